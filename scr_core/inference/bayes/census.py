"""Realised abundance: for each draw of the coefficients, a draw of the animals that were really there."""

import numpy as np
from numpy.random import Generator

from scr_core.base.arrays import Floats, Ints
from scr_core.base.threads import spread
from scr_core.inference.bayes.target import BATCH, Points, Target
from scr_core.models.likelihood import Likelihood
from scr_core.models.open.lifetimes import MOST_MISSED
from scr_core.models.quantities import Label
from scr_core.models.states import SessionState


def _shown(model: Likelihood) -> list[tuple[int, str, Floats, int]]:
    """The session, name, classes and place of each count."""
    if model.model.kind == "cjs":
        return []
    indices = model.density.indices
    return [
        (session, name, classes, place)
        for session in range(len(model.survey.sessions))
        for name, classes, place in model.groups()
        if not place or model.habitat.regions[place - 1].share[indices[min(session, len(indices) - 1)]].any()
    ]


def count_labels(model: Likelihood) -> tuple[Label, ...]:
    key = model.survey.session_key
    return tuple(Label("realised_abundance", key(s), name, "animals") for s, name, _, _ in _shown(model))


def _unseen(rng: Generator, bound: int | None, seen: Ints | int, missed: Floats, present: Floats) -> Ints:
    """How many were never detected, if `missed` of the `present` are expected to be."""
    missed = np.clip(missed, 0, MOST_MISSED)
    if bound is None:
        return rng.poisson(missed)
    return rng.binomial(bound - seen, np.clip(missed / np.maximum(bound - present + missed, 1e-300), 0, 1))


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.clip(part / np.maximum(whole, 1e-300), 0, 1)


def _session(model: Likelihood, state: SessionState, luck: Floats, rng: Generator) -> Floats:
    """(repeats, classes, 1 + regions), from `luck` (2, repeats, animals), which settles the animals seen."""
    regions = model.habitat.regions if model.model.spatial else ()
    alive = state.membership[:, :, 0]
    above, (being, place) = alive.cumsum(axis=1), luck[:, :, state.animals, None]
    member = (above - alive <= being) & (being < above)
    inside = place[..., None] < _ratio(state.membership, alive[..., None])
    counts = (member[..., None] & inside).sum(axis=1)

    missed = state.missed.sum(axis=1)
    total = np.full(len(counts), missed.sum())
    bound, present = model.model.priors.max_abundance, state.expected.sum()
    unseen = _unseen(rng, bound, len(state.animals), total, present)
    if len(missed) > 1:
        unseen = rng.multinomial(unseen, (missed + 1e-300) / (missed + 1e-300).sum())
    unseen = unseen.reshape(len(counts), -1)
    counts[:, :, 0] += unseen
    for index, region in enumerate(regions, 1):
        counts[:, :, index] += rng.binomial(unseen, _ratio(state.missed @ region.share[state.cells], missed))
    return counts


def draw_counts(target: Target, draws: Points, rng: Generator) -> Floats:
    """(draws, counts). Each count has its exact law. Counts of different sessions are only partly linked."""
    model, shown = target.model, _shown(target.model)
    if not shown:
        return np.zeros((len(draws), 0))
    if draws.alive.size:
        return np.column_stack([draws.alive[:, session] @ classes for session, _, classes, _ in shown])
    thetas = target.space.coefficients(draws.at)
    if len(model.groups()) == 1 and draws.missed.size:
        seen = np.array([len(session.animals) for session in model.survey.sessions])
        bound = model.model.priors.max_abundance
        areas = np.array([cells.area.sum() for cells in model.cells])
        present = np.exp(thetas[:, model.density.predictor.span][:, :1]) * areas if bound else draws.missed
        return (seen + _unseen(rng, bound, seen, draws.missed, present)).astype(float)

    moved = np.flatnonzero(np.append(True, (thetas[1:] != thetas[:-1]).any(axis=1)))
    runs = list(zip(moved.tolist(), [*moved[1:].tolist(), len(thetas)], strict=True))
    batches = [runs[first : first + BATCH] for first in range(0, len(runs), BATCH)]
    counts = np.zeros((len(thetas), len(shown)))

    def count(job: tuple[list[tuple[int, int]], Generator]) -> None:
        batch, own = job
        for first, last in batch:
            target.tick()
            luck = own.random((2, last - first, len(model.survey.animals)))
            found = [_session(model, state, luck, own) for state in model.states(thetas[first])]
            for column, (session, _, classes, place) in enumerate(shown):
                counts[first:last, column] = found[session][:, :, place] @ classes

    spread(count, list(zip(batches, rng.spawn(len(batches)), strict=True)), target.threaded)
    return counts
