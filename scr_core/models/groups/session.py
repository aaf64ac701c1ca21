"""A closed session of animals that live in groups (Bischof et al. 2020, equations 5 and 6).

At a detector and occasion where one animal is detected with probability p, each member of a group takes the group's
record with probability γ, and otherwise its own. The probability that s given members of k are detected is

    F(s, k, p) = p (γ + (1 − γ)p)^s ((1 − γ)(1 − p))^(k − s) + (1 − p) ((1 − γ)p)^s (1 − (1 − γ)p)^(k − s).

Groups of size k have their centres in a cell m at the rate μ(m) u(k), where μ is the animals expected there and
`structure.py` gives u. Z(m, k) is the sum of log F(0, k, p) over all detectors and occasions. X_g(m, k) is that of
log F(s, k, p) − log F(0, k, p) over those at which group g was seen, with n_g different members in all. Then

    log L = Σ_g log Σ_m Σ_k μ(m) u(k) k!/(k − n_g)! exp(Z + X_g) − Σ_m Σ_k μ(m) u(k) (1 − exp Z) − log G!

for G groups seen. A loner is a group with k = 1. The slope on each log in the first sum is its posterior probability.
In the code Z is `log_unseen`, and a table is log F at every node and every k, for one s and one effort.
"""

from dataclasses import dataclass, replace
from math import lgamma, log
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.random import Generator

from scr_core.base.arrays import Floats, Ints
from scr_core.models.cells import Cells
from scr_core.models.closed import ClosedSession
from scr_core.models.component import Simulated, Simulator
from scr_core.models.groups.distances import NODES, TableCounts, node_distances
from scr_core.models.groups.membership import IN_A_GROUP, NOT_KNOWN
from scr_core.models.groups.structure import GroupStructure
from scr_core.models.quantities import from_link
from scr_core.models.states import CellFeatures, SessionState
from scr_core.simulation import Population
from scr_core.simulation.population import draw_index
from scr_core.study import Model
from scr_core.survey import Habitat, Survey

if TYPE_CHECKING:
    from scr_core.models.likelihood import Likelihood

EFFORT_STEP = 0.1
"""Efforts whose logs lie in one step of this width share a table, at their mean."""
SIGMA_RANGE = 2.0
"""The nodes, and the cells that a group may live in, are laid out for a σ within this factor of the one in use."""
DEPTH = 12.0
"""A cell is left out for a group if the log-probability of its detections is this far below the best cell's."""
_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class _UnitCells:
    """The units of one kind, each with the cells that it may live in. A row is one unit in one cell."""

    kind: int
    units: Ints
    when_seen: Any
    """(rows, outcomes × nodes), which turns tables into X."""
    unit: Ints
    """Each row's entry in `units`, in order."""
    cell: Ints
    starts: Ints
    """Each unit's first row."""


@dataclass(frozen=True, eq=False)
class _Sums:
    sigma: float
    everywhere: Any
    """(cells, efforts × nodes), which turns tables into Z."""
    kinds: list[_UnitCells]


@dataclass(frozen=True, eq=False)
class _Terms:
    """The parts of the likelihood at one set of coefficients."""

    sums: _Sums
    present: Floats
    """μ: (cells,)."""
    units: Floats
    """u: (2, sizes), of groups and of loners."""
    log_unseen: Floats
    """(cells, sizes)."""
    log_ratios: Floats
    """(outcomes × nodes, sizes): the terms of X."""
    by_hazard: Floats
    """(outcomes, nodes, sizes), like the next: the slopes of log F on the log hazard, and on logit γ."""
    by_cohesion: Floats


class GroupSession(ClosedSession):
    """Each member alone follows the ordinary model, so all that concerns only expectations is inherited."""

    def __init__(self, likelihood: "Likelihood", session: int) -> None:
        from scipy.special import gammaln

        super().__init__(likelihood, session)
        self.structure = likelihood.part(GroupStructure)
        self.members = self.structure.memberships[session]
        self._tally_effort()
        self._tally_detections()
        sizes, seen = self.structure.sizes, self.members.seen[:, None]
        ways = gammaln(sizes + 1) - gammaln(np.maximum(sizes - seen, 0) + 1)
        self._log_ways = np.where(sizes >= seen, ways, -np.inf)
        self._made: WeakKeyDictionary[Cells, dict[int, _Sums]] = WeakKeyDictionary()

    @classmethod
    def applies(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> bool:
        return bool(spec.groups) and not spec.is_open

    @property
    def is_simulated_whole(self) -> bool:
        return False

    def _tally_effort(self) -> None:
        """An effort, here, is an amount in one context of the detection model."""
        contexts, own = self.detection[0].contexts, self.survey.sessions[self.session]
        context, amount = contexts.context[contexts.pair_of_entry], own.effort.amount
        keys = np.column_stack([context, np.rint(np.log(amount) / EFFORT_STEP).astype(np.int64)])
        distinct, self._effort_of = np.unique(keys, axis=0, return_inverse=True)
        self._context = distinct[:, 0]
        self._amount = np.bincount(self._effort_of, amount) / np.bincount(self._effort_of)
        pairs, times = np.unique(
            np.column_stack([own.effort.detector, self._effort_of]), axis=0, return_counts=True
        )
        self._running = TableCounts(own.detectors.xy[pairs[:, 0]], pairs[:, 1], times.astype(float))

    def _tally_detections(self) -> None:
        """An outcome is an effort and the number s of members detected. The first have s = 0, one for each effort."""
        own, efforts = self.survey.sessions[self.session], len(self._amount)
        seen = own.detections
        records = np.column_stack(
            [self.animals.searchsorted(seen.animal), own.effort.find(seen.detector, seen.occasion)]
        )
        animal, entry = np.unique(records, axis=0).T
        visits, together = np.unique(
            np.column_stack([self.members.unit[animal], entry]), axis=0, return_counts=True
        )
        keys = np.append(np.arange(efforts), together * efforts + self._effort_of[visits[:, 1]])
        distinct, outcome = np.unique(keys, return_inverse=True)
        self._together, self._outcome_effort = np.divmod(distinct, efforts)
        keys = np.column_stack([visits[:, 0], own.effort.detector[visits[:, 1]], outcome[efforts:]])
        distinct, times = np.unique(keys, axis=0, return_counts=True)
        self._visits = [
            TableCounts(own.detectors.xy[distinct[mine, 1]], distinct[mine, 2], times[mine].astype(float))
            for mine in (distinct[:, 0] == unit for unit in range(len(self.members.kind)))
        ]

    def _sums(self, theta: Floats) -> _Sums:
        rough = 1.1 * self.detection_model.rough_sigma
        widest = self.detection[0].linear(theta)[1].max()
        level = round(float(np.clip((widest - log(rough)) / (2 * log(SIGMA_RANGE)), -2, 3)))
        made = self._made.setdefault(self.cells, {})
        if level not in made:
            made[level] = self._lay_out(rough * SIGMA_RANGE ** (2 * level))
        return made[level]

    def _lay_out(self, sigma: float) -> _Sums:
        tiles = self.cells.tiles
        xy = np.column_stack([tiles.x, tiles.y])[: len(self.cells.row)]
        everywhere = self._running.summed(xy, sigma, len(self._amount))
        is_full = everywhere.nnz > 0.1 * np.prod(everywhere.shape)
        kinds = [self._unit_cells(kind, xy, sigma) for kind in np.unique(self.members.kind).tolist()]
        return _Sums(sigma, everywhere.toarray() if is_full else everywhere, kinds)

    def _unit_cells(self, kind: int, xy: Floats, sigma: float) -> _UnitCells:
        from scipy.sparse import vstack

        units, cells, parts = np.flatnonzero(self.members.kind == kind), [], []
        for visits in (self._visits[unit] for unit in units):
            curve = self.detection_model.shape.profile.curve(
                visits.distances(xy) / (SIGMA_RANGE * sigma), 2.0
            )
            score = np.log(curve + 1e-300) @ visits.times
            cells.append(np.flatnonzero(score >= score.max() - DEPTH))
            parts.append(visits.summed(xy[cells[-1]], sigma, len(self._together)))
        lengths = np.array([len(own) for own in cells])
        unit = np.repeat(np.arange(len(units)), lengths)
        return _UnitCells(
            kind, units, vstack(parts, "csr"), unit, np.concatenate(cells), lengths.cumsum() - lengths
        )

    def _log_hazards(self, linear: Floats, sigma: float) -> Floats:
        """(..., efforts, nodes), from the (..., 3, contexts) parameters of detection on their link scales."""
        baseline, log_sigma, log_z = np.moveaxis(linear[..., self._context, None], -3, 0)
        model = self.detection_model
        hazard = model.shape.hazard(
            node_distances(sigma), from_link(model.baseline.link, baseline), np.exp(log_sigma), np.exp(log_z)
        )
        return np.asarray(np.log(np.clip(hazard * self._amount[:, None], 1e-200, 500)))

    def _tables(self, theta: Floats, sigma: float) -> tuple[Floats, Floats, Floats]:
        """log F (outcomes, nodes, sizes), with its slopes on the log hazard and on logit γ."""
        hazard = np.exp(self._log_hazards(self.detection[0].linear(theta), sigma))[
            self._outcome_effort, :, None
        ]
        logit = float(self.structure.cohesion.values(theta)[0])
        follows, strays = float(from_link("logit", logit)), float(from_link("logit", -logit))
        p, missed = -np.expm1(-hazard), np.exp(-hazard)
        s = self._together[:, None, None]
        rest = np.maximum(self.structure.sizes - s, 0)
        with_group, unseen_alone = follows + strays * p, follows + strays * missed
        group_seen = np.log(p) + s * np.log(with_group) + rest * (log(strays) - hazard)
        group_missed = s * np.log(strays * p) - hazard + rest * np.log(unseen_alone)
        table = np.logaddexp(group_seen, group_missed)
        weight, slope = np.exp(group_seen - table), hazard * missed
        by_hazard = weight * (slope / p + s * strays * slope / with_group - rest * hazard)
        by_hazard += (1 - weight) * (s * slope / p - hazard - rest * (strays * slope / unseen_alone))
        by_cohesion = weight * (s * missed * strays / with_group - rest)
        by_cohesion += (1 - weight) * (rest * (p * strays / unseen_alone) - s)
        return table, by_hazard, follows * by_cohesion

    def _terms(self, theta: Floats) -> _Terms:
        sums = self._sums(theta)
        table, by_hazard, by_cohesion = self._tables(theta, sums.sigma)
        sizes, unseen = table.shape[2], table[: len(self._amount)]
        return _Terms(
            sums,
            np.exp(self.cells.log_area + self.cell_density.logs(theta))[0, : len(self.cells.row)],
            self.structure.units_per_animal(theta[None])[0],
            np.minimum(sums.everywhere @ unseen.reshape(-1, sizes), 0),
            (table - unseen[self._outcome_effort]).reshape(-1, sizes),
            by_hazard,
            by_cohesion,
        )

    def _posterior(self, terms: _Terms, rows: _UnitCells) -> tuple[Floats, Floats]:
        """Each unit's term of log L, and the posterior (rows, sizes), which sums to 1 for each.

        Loners have only the first size. An animal of unknown group is placed as a loner would be.
        """
        sizes = len(self.structure.sizes) if rows.kind == IN_A_GROUP else 1
        rates = 1.0 if rows.kind == NOT_KNOWN else terms.units[rows.kind, :sizes]
        logs = rows.when_seen @ terms.log_ratios[:, :sizes]
        logs += (terms.log_unseen[:, :sizes] + np.log(terms.present)[:, None])[rows.cell]
        logs += (np.log(rates + 1e-300) + self._log_ways[rows.units, :sizes])[rows.unit]
        peaks = np.maximum.reduceat(logs.ravel(), rows.starts * sizes)
        shares = np.exp(np.maximum(logs - peaks[rows.unit, None], -200))
        totals = np.add.reduceat(shares.ravel(), rows.starts * sizes)
        return peaks + np.log(totals), shares / totals[rows.unit, None]

    def log_likelihood(self, theta: Floats, gradient: Floats | None) -> float:
        terms, posteriors = self._terms(theta), {}
        value = terms.present @ np.expm1(terms.log_unseen) @ terms.units.sum(axis=0)
        for rows in (rows for rows in terms.sums.kinds if rows.kind != NOT_KNOWN):
            log_totals, posteriors[rows] = self._posterior(terms, rows)
            value += log_totals.sum()
        if gradient is not None:
            self._add_gradient(theta, terms, posteriors, gradient)
        return float(value - lgamma(self.members.is_known.sum() + 1))

    def _add_gradient(
        self, theta: Floats, terms: _Terms, posteriors: dict[_UnitCells, Floats], gradient: Floats
    ) -> None:
        sums, efforts, rates = terms.sums, len(self._amount), terms.units.sum(axis=0)
        (cells, sizes), seen = terms.log_unseen.shape, -np.expm1(terms.log_unseen)
        by_cell, by_table = np.zeros((cells, sizes)), np.zeros(terms.by_hazard.shape)
        by_units = np.tile(-terms.present @ seen, (2, 1))
        for rows, shares in posteriors.items():
            own = slice(shares.shape[1])
            by_cell[:, own] += _gather(rows.cell, cells) @ shares
            by_table.reshape(-1, sizes)[:, own] += rows.when_seen.T @ shares
            by_units[rows.kind, own] += shares.sum(axis=0) / (terms.units[rows.kind, own] + 1e-80)
        by_density = self._padded(by_cell.sum(axis=1) - terms.present * (seen @ rates))
        self.cell_density.add_gradient(by_density, gradient)
        self.structure.add_gradient(theta, by_units, gradient)
        to_effort = np.eye(efforts)[:, self._outcome_effort]
        by_unseen = sums.everywhere.T @ (by_cell + terms.present[:, None] * (1 - seen) * rates)
        by_table[:efforts] += by_unseen.reshape(-1, NODES, sizes) - np.tensordot(to_effort, by_table, 1)
        by_hazard = (by_table * terms.by_hazard).sum(axis=2)
        gradient[self.structure.cohesion.span] += (by_table * terms.by_cohesion).sum()
        detection, steps = self.detection[0], _STEP * np.eye(3)[:, :, None]
        ahead, behind = (
            self._log_hazards(detection.linear(theta) + side * steps, sums.sigma) for side in (1, -1)
        )
        by_effort = ((ahead - behind) * (to_effort @ by_hazard)).sum(axis=2) / (2 * _STEP)
        by_linear = [np.bincount(self._context, own, len(detection.contexts)) for own in by_effort]
        gradient[detection.span] += np.concatenate(by_linear) @ detection.matrix

    def _padded(self, values: Floats) -> Floats:
        """(1, cells), in the layout of `cells`."""
        return np.pad(values, (0, len(self.cells) - len(values)))[None]

    def _centres(self, terms: _Terms) -> tuple[Any, Any, float]:
        """Sparse (units, cells): where each unit lives, and its members that were missed. Then their variance."""
        from scipy.sparse import csr_array

        shape = len(self.members.kind), len(terms.present)
        where, missed, variance = csr_array(shape), csr_array(shape), 0.0
        for rows in terms.sums.kinds:
            shares, entries = self._posterior(terms, rows)[1], (rows.units[rows.unit], rows.cell)
            others = np.maximum(
                self.structure.sizes[: shares.shape[1]] - self.members.seen[entries[0], None], 0
            )
            first, second = ((shares * others**power).sum(axis=1) for power in (1, 2))
            where += csr_array((shares.sum(axis=1), entries), shape)
            missed += csr_array((first, entries), shape)
            variance += second.sum() - (np.bincount(rows.unit, first) ** 2).sum()
        return where, missed, variance

    def states(self, theta: Floats) -> list[SessionState]:
        """Those missed are the other members of the groups seen, and the groups not seen, so they come in clumps."""
        terms, features = self._terms(theta), CellFeatures(self.regions, self.cells)
        (where, others, variance), sizes = self._centres(terms), self.structure.sizes
        unseen = terms.present[:, None] * np.exp(terms.log_unseen) * terms.units.sum(axis=0)
        missed, variance = unseen @ sizes + others.sum(axis=0), variance + unseen.sum(axis=0) @ sizes**2
        known = float(from_link("logit", self.structure.known.values(theta)[0]))
        state = features.state(
            self.animals,
            (where @ features.values.T[: len(missed)])[self.members.unit, None],
            self._padded(self.members.seen @ where),
            self._padded(missed / known),
            self._padded(terms.present),
            self.density.totals_beyond(theta[None], self.session)[0],
        )
        dispersion = variance / max(missed.sum(), 1e-300) / known
        return [replace(state, missed_dispersion=max(float(dispersion), 1.0))]

    def centre_maps(self, theta: Floats, animals: Ints) -> list[Floats]:
        maps = np.zeros((len(animals), len(self.cells.index)))
        _, asked, own = np.intersect1d(animals, self.animals, return_indices=True)
        if len(asked):
            where = self._centres(self._terms(theta))[0][self.members.unit[own]].toarray()
            maps[asked] = self.cells.scatter(np.vstack([self._padded(row) for row in where]))
        return [maps]

    def simulator(self, theta: Floats) -> Simulator:
        weights, index = self._within_reach(theta)[0], self.cells.index
        rates = self.structure.units_per_animal(theta[None], thinned=False)[0].sum(axis=0)

        def simulate(rng: Generator, simulated: Simulated) -> None:
            groups = rng.poisson(simulated.surveys * weights.sum() * rates.sum())
            sizes = 1 + draw_index(rng, rates, groups)
            xy = self.mask.xy[index[draw_index(rng, weights, groups)]]
            group, first = np.repeat(np.arange(groups), sizes), simulated.born + sizes.cumsum() - sizes
            identity = simulated.born + np.arange(len(group))
            population = Population(xy[group], np.zeros(len(group), np.int64), identity, first[group])
            simulated.populations[self.session], simulated.born = population, simulated.born + len(group)
            simulated.cohesion = float(from_link("logit", self.structure.cohesion.values(theta)[0]))

        return simulate


def _gather(owner: Ints, owners: int) -> Any:
    """A sparse (owners, rows) matrix that adds each row to its owner."""
    from scipy.sparse import csc_array

    return csc_array((np.ones(len(owner)), owner, np.arange(len(owner) + 1)), (owners, len(owner)))
