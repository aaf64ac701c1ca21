"""The rows of abundance and density that a model reports, for each session and group."""

from typing import TYPE_CHECKING

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.models.parameters import DENSITY
from scr_core.models.quantities import Label, Quantities
from scr_core.models.terms.formula import atoms_in, names_in
from scr_core.study import Model

if TYPE_CHECKING:
    from scr_core.models.likelihood import Likelihood

MOST_COMPARED = 10
"""Up to this many sessions at a site, every two are compared. Beyond it, each with the first and with the next."""


def hides_trend(model: Model, of_one_site: bool) -> bool:
    """Whether a random effect pulls the densities of the years together, so that their trend is too flat and too sure.

    A term for the trend or the year protects the trend of all sites together, but not that of one among several.
    """
    atoms = () if model.is_open else atoms_in(model.density)
    random = {atom.names[0] for atom in atoms if atom.function == "random"}
    free = set(names_in(model.density)) - random
    if of_one_site and "session" in random:
        return True
    return bool(random & {"session", "year"}) and not free & {"session", "year", "trend"}


def compared_sessions(likelihood: "Likelihood") -> list[tuple[int, int]]:
    """The pairs of sessions between which the change in density is reported."""
    survey = likelihood.survey
    if not likelihood.spec.is_open and not likelihood.density.varies_in_time:
        return []
    if hides_trend(likelihood.spec, of_one_site=len(survey.sites) > 1):
        return []
    return [
        (earlier, later)
        for sessions in map(survey.sessions_at, survey.sites)
        for place, earlier in enumerate(sessions)
        for later in sessions[place + 1 : None if not place or len(sessions) <= MOST_COMPARED else place + 2]
    ]


def _has_one_density(likelihood: "Likelihood") -> bool:
    """Whether several sessions of a closed model have the same mean density."""
    density, habitat = likelihood.density, likelihood.habitat
    if likelihood.spec.is_open or len(likelihood.survey.sessions) == 1 or density.varies_in_time:
        return False
    return not density.varies_in_space or not (
        habitat.parts or habitat.session_cells or habitat.session_masks
    )


def _proportions(
    likelihood: "Likelihood", keys: list[tuple[str, str]]
) -> tuple[list[Label], list[int], Floats]:
    """For classes that have densities of their own: the labels, their rows, and the rows of the other classes."""
    prefixes = tuple(f"{name}=" for name in likelihood.classes.in_density)
    rows = [row for row, (_, group) in enumerate(keys) if group.startswith(prefixes) and ";" not in group]
    kinds = [(keys[row][0], keys[row][1].partition("=")[0]) for row in rows]
    others = np.array([[a == b for b in kinds] for a in kinds]).reshape(len(rows), len(rows)) - np.eye(
        len(rows)
    )
    return [Label("proportion", *keys[row], "", "logit") for row in rows], rows, others


def abundance_quantities(likelihood: "Likelihood") -> Quantities:
    survey, spatial = likelihood.survey, likelihood.spec.spatial
    shown = [
        (session, group) for session in range(len(survey.sessions)) for group in likelihood.groups(session)
    ]
    keys = [(survey.session_key(session), group.name) for session, group in shown]
    areas = {b: likelihood.density.counted(b.sessions[0]).areas.sum(axis=0) for b in likelihood.blocks}
    log_areas = np.log([areas[likelihood.block_of(session)][group.place] for session, group in shown])
    whole = {session: row for row, (session, group) in enumerate(shown) if not group.name}
    common = [row for row, (session, group) in enumerate(shown) if not session and not group.place]
    common = common if _has_one_density(likelihood) else []
    pairs = [(whole[earlier], whole[later]) for earlier, later in compared_sessions(likelihood)]
    earlier, later = np.array(pairs, int).reshape(-1, 2).T
    shares, share_rows, other_rows = _proportions(likelihood, keys)
    labels = [Label("abundance", *key, "animals") for key in keys]
    if spatial:
        labels = [
            *(Label("density", "", keys[row][1], DENSITY.unit) for row in common),
            *(Label("density", *key, DENSITY.unit) for key in keys),
            *labels,
            *(Label("density_change", keys[a][0], f"to={keys[b][0]}", "ratio") for a, b in pairs),
        ]

    def derive(thetas: Floats) -> Floats:
        expected = likelihood.by_session(lambda block: block.abundance(thetas))
        counts = np.column_stack(
            [expected[session][:, :, group.place] @ group.classes for session, group in shown]
        )
        logs = np.log(counts)
        logits = logs[:, share_rows] - np.log(counts[:, share_rows] @ other_rows)
        if not spatial:
            return np.hstack([logs, logits])
        density = logs - log_areas
        return np.hstack([density[:, common], density, logs, density[:, later] - density[:, earlier], logits])

    return Quantities((*labels, *shares), derive)
