"""An open population at one site (Gardner et al. 2018), with the centres summed out as in Glennie et al. (2019).

`paths.py` gives each detected animal's L_i, and `chain.py` the number Λ expected to be detected. Jolly-Seber has

    log L = Σ_i log L_i − Λ − log n!

CJS conditions on each history up to its first detection, including where that was. Its L_i starts from π μ in place
of U, and it has log L = Σ_i log L_i − Σ_i log Σ_c Σ_m π_c μ(m) Pr(that opening | c, m).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import isfinite, lgamma
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.random import Generator

from scr_core.base.arrays import Floats, Ints
from scr_core.base.errors import EstimationError
from scr_core.base.threads import spread
from scr_core.kernels.histories import SessionHazards, add_history_gradient, add_history_logs
from scr_core.models.blocks import Block
from scr_core.models.component import Simulated, Simulator
from scr_core.models.observing.session import summed
from scr_core.models.open.chain import TINY, Chain, ChainGradient
from scr_core.models.open.demography import Demography, Flows
from scr_core.models.open.lifetimes import Lifetimes, draw_alive
from scr_core.models.open.lives import Lives, lives_of
from scr_core.models.open.movement import MovementModel
from scr_core.models.open.paths import KnownTerm, Paths, by_row, rescaled
from scr_core.models.open.recovery import Recovery
from scr_core.models.open.transients import Transients, add_first_gap_gradient, first_gap_terms
from scr_core.models.parameters import RECRUITMENT
from scr_core.models.quantities import Label, Quantities
from scr_core.models.states import CellFeatures, SessionState
from scr_core.simulation import Dynamics, live
from scr_core.study import Model
from scr_core.survey import Habitat, Survey

if TYPE_CHECKING:
    from scr_core.models.likelihood import Likelihood

NUMBERS_AT_ONCE = 100_000
"""Animals × cells in one batch: few enough to stay in the processor's cache."""
MOST_GROUPS = 8


@dataclass(frozen=True)
class SharedTerms:
    """What all animals share at one set of coefficients."""

    hazards: list[SessionHazards]
    flows: Flows
    chain: Chain
    log_entry: Floats
    centre_terms: list[Floats]
    residents: float


class _SiteGradient:
    """Slopes collected over animals."""

    def __init__(self, site: "OpenSite", shared: SharedTerms) -> None:
        self.chain = ChainGradient.zeros(*shared.chain.exposure.shape)
        self.detection = [own.zero_gradient(h) for own, h in zip(site.detection, shared.hazards, strict=True)]
        self.by_log_share, self.by_log_residents = np.zeros(len(site.classes)), 0.0
        self.by_term = [np.zeros(values.shape) for values in shared.centre_terms]

    def add(self, other: "_SiteGradient") -> None:
        self.chain.add(other.chain)
        self.by_log_share += other.by_log_share
        self.by_log_residents += other.by_log_residents
        for pair in zip(self.detection, other.detection, strict=True):
            summed(pair)
        for mine, theirs in zip(self.by_term, other.by_term, strict=True):
            mine += theirs


class OpenSite(Block):
    def __init__(self, likelihood: "Likelihood", site: str) -> None:
        sessions = likelihood.survey.sessions_at(site)
        self.site, self.entered = site, likelihood.spec.estimates_abundance
        self.lives, histories = lives_of(likelihood.survey, sessions, likelihood.spec, likelihood.classes)
        self.demography, self.movement = likelihood.part(Demography), likelihood.part(MovementModel)
        self.recovery, self.gaps = likelihood.find(Recovery), self.demography.gaps[site]
        self.transients = likelihood.find(Transients)
        super().__init__(likelihood, sessions, histories)

    @classmethod
    def applies(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> bool:
        return spec.is_open

    @classmethod
    def create(cls, likelihood: "Likelihood") -> Sequence[Self]:
        sites = [cls(likelihood, site) for site in likelihood.survey.sites]
        if likelihood.spec.fixed.survival is None and not any(
            (s.lives.last > s.lives.first).any() for s in sites
        ):
            raise EstimationError(
                "No animal was detected in two sessions, so survival cannot be estimated. Check that animals keep "
                "their names from one session to the next."
            )
        return sites

    @classmethod
    def sentences(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> Iterator[str]:
        if len(survey.sites) > 1:
            yield "Each site was a separate population, and the sites shared whatever the formulas did not let differ."

    def _use_cells(self, factor: int) -> None:
        super()._use_cells(factor)
        self.batches = self._in_batches(self.lives)

    def _in_batches(self, lives: Lives) -> list[Lives]:
        size = max(1, NUMBERS_AT_ONCE // len(self.cells))
        return [lives.at(slice(start, start + size)) for start in range(0, len(lives), size)]

    def finest_scale(self) -> float:
        return min(super().finest_scale(), self.movement.rough_step * self.movement.shortest_gap**0.5)

    def _design_rows(self, size: int) -> list[tuple[slice, Floats]]:
        spans = (self.demography.survival.span, self.demography.recruitment.span)
        return [*super()._design_rows(size), *zip(spans, self.demography.matrices[self.site], strict=True)]

    def _centres(self, theta: Floats) -> Floats:
        """μ (classes or 1, cells), before the shares of classes."""
        return self.cells.area * np.exp(self.cell_density.logs(theta))

    def shared_terms(self, theta: Floats, for_gradient: bool = False) -> SharedTerms:
        cells, centres, flows = self.cells, self._centres(theta), self.demography.flows(theta, self.site)
        hazards = [own.hazards(theta, cells, for_gradient) for own in self.detection]
        exposure = np.array(
            [own.naive(each.cumulative) for own, each in zip(self.detection, hazards, strict=True)]
        )
        moves = self.movement.moves(theta, cells, self.gaps, centres)
        mixing = flows.mixing
        reported = self.recovery.chance(theta) if self.recovery else 0.0
        chain = Chain(centres, flows.entrants, flows.stay, moves, mixing, exposure, reported)
        entry = chain.unseen if self.entered else np.tile(chain.unseen[0], (len(hazards), 1, 1))
        log_entry = np.log(entry + TINY) + np.where(cells.area > 0, 0.0, cells.log_area)
        terms = [own.values(theta, cells) for own in self.terms] if any(self.terms) else []
        return SharedTerms(
            hazards, flows, chain, log_entry, terms, self.transients.share(theta) if self.transients else 1.0
        )

    def _term_rows(self, t: int, lives: Lives) -> tuple[Ints, Ints]:
        """The rows of `lives` that have a centre term in this session, and their rows of that term."""
        rows = self.terms[t].rows_of(lives.animal)
        return np.flatnonzero(rows >= 0), rows[rows >= 0]

    def follow(self, shared: SharedTerms, lives: Lives) -> Paths:
        terms: list[list[KnownTerm]] = [[] for _ in self.sessions]
        for t, values in enumerate(shared.centre_terms):
            rows, own = self._term_rows(t, lives)
            terms[t].append(KnownTerm(rows, values[own]))
        if transitions := self.demography.transitions:
            for t, session in enumerate(self.sessions):
                rows = np.flatnonzero((lives.first <= t) & (t <= lives.last))
                logs = self.classes.log_possible(lives.animal[rows], session, [transitions.split])
                terms[t].append(KnownTerm(rows, logs[..., None]))
        for t in range(len(self.gaps) if self.transients else 0):
            terms[t] += first_gap_terms(lives, t, shared.chain.chi[t], shared.residents)
        return Paths(lives, shared.chain, shared.hazards, shared.log_entry, terms)

    def _openings(self, shared: SharedTerms, lives: Lives, collected: _SiteGradient | None) -> float:
        """The log-probability of each history up to its first detection, on which CJS conditions."""
        value, measured = 0.0, self.classes.measured
        for t in np.unique(lives.first):
            new = lives.rows[t].new
            chosen, rows = lives.opening[new], np.arange(len(new))
            logs = np.tile(shared.log_entry[t], (len(rows), 1, 1))
            if measured:  # An animal's measurements are given too.
                logs += self.classes.log_possible(lives.animal[new], 0, [measured])[..., None]
            add_history_logs(shared.hazards[t], chosen, rows, by_row(logs))
            where, scales = rescaled(logs, rows)
            total = where.sum(axis=(1, 2))
            value += (np.log(total) + scales).sum()
            if collected:
                where /= -total[:, None, None]
                collected.by_log_share += where.sum(axis=(0, 2))
                add_history_gradient(shared.hazards[t], chosen, rows, by_row(where), collected.detection[t])
        return value

    def _outside_the_paths(self, theta: Floats, shared: SharedTerms, gradient: Floats | None) -> float:
        value = sum(own.outside_the_sum(theta, gradient) for own in self.detection)
        return value - (shared.chain.expected_seen() + lgamma(len(self.lives) + 1) if self.entered else 0.0)

    def log_likelihood(self, theta: Floats, gradient: Floats | None) -> float:
        shared, batches = self.shared_terms(theta, gradient is not None), self.batches

        def run(group: list[Lives]) -> tuple[float, _SiteGradient | None]:
            value, collected = 0.0, None if gradient is None else _SiteGradient(self, shared)
            for lives in group:
                paths = self.follow(shared, lives)
                value += paths.log_total.sum() - (
                    0.0 if self.entered else self._openings(shared, lives, collected)
                )
                if collected is None:
                    continue
                for t, where in paths.add_gradient(collected.chain, collected.detection, self.entered):
                    if not self.entered and self.classes.shares:
                        collected.by_log_share += where[lives.rows[t].new].sum(axis=(0, 2))
                    if self.transients and t < len(self.gaps):
                        chi, by_chi = shared.chain.chi[t], collected.chain.by_chi[t]
                        collected.by_log_residents += add_first_gap_gradient(
                            lives, t, chi, shared.residents, where, by_chi
                        )
                    if collected.by_term:
                        rows, own = self._term_rows(t, lives)
                        collected.by_term[t][own] = where[rows]
            return value, collected

        groups = [batches[start::MOST_GROUPS] for start in range(min(MOST_GROUPS, len(batches)))]
        values, parts = zip(*spread(run, groups or [[]]), strict=True)
        if gradient is not None:
            for other in parts[1:]:
                parts[0].add(other)
            self._add_gradient(theta, shared, parts[0], gradient)
        return float(sum(values) + self._outside_the_paths(theta, shared, gradient))

    def _add_gradient(
        self, theta: Floats, shared: SharedTerms, collected: _SiteGradient, gradient: Floats
    ) -> None:
        chain, by_chain = shared.chain, collected.chain
        if self.entered:
            chain.subtract_expected_seen(by_chain)
        by_entrants, by_reported = chain.carry_back(by_chain)
        if self.recovery:
            gradient[self.recovery.predictor.span] += by_reported * chain.reported * (1 - chain.reported)
        self.movement.add_gradient(by_chain.moves, gradient)
        if self.transients:
            gradient[self.transients.predictor.span] += collected.by_log_residents * (1 - shared.residents)
        self.cell_density.add_gradient(by_chain.moves.by_log_centres, gradient)
        by_log_share = self.demography.add_gradient(
            theta, self.site, shared.flows, by_chain.by_stay, by_entrants, by_chain.by_mixing, gradient
        )
        self.classes.add_gradient(theta, by_log_share + collected.by_log_share, gradient)
        for t, (own, by_hazard) in enumerate(zip(self.detection, collected.detection, strict=True)):
            own.naive(by_hazard.by_cumulative)[:] += by_chain.by_exposure[t]
            own.add_gradient(theta, self.cells, shared.hazards[t], by_hazard, gradient)
        for terms, posterior in zip(self.terms, collected.by_term, strict=False):
            terms.add_gradient(theta, self.cells, posterior, gradient)

    def lifetimes(self, theta: Floats) -> tuple[float, Floats, Floats]:
        """Its term, and `Lifetimes.alive` for the animals in the order of `lives`, and `Lifetimes.cohorts`."""
        shared = self.shared_terms(theta)
        tables, value = Lifetimes(shared.chain), self._outside_the_paths(theta, shared, None)
        alive = [np.zeros((len(self.classes), 0, len(self.sessions)))]
        for lives in self.batches:
            paths = self.follow(shared, lives)
            value += paths.log_total.sum()
            alive.append(tables.alive(paths))
        return float(value), np.concatenate(alive, axis=1), tables.cohorts()

    def evaluate_many(self, thetas: Floats, rng: Generator | None) -> tuple[Floats, Floats]:
        """The summary is a draw of realised abundance in each session and class."""
        if rng is None or not self.entered or self.regions or self.demography.transitions:
            return super().evaluate_many(thetas, rng)
        values, counts = np.empty(len(thetas)), np.zeros((len(thetas), len(self.sessions), len(self.classes)))
        for row, theta in enumerate(thetas):
            values[row], alive, cohorts = self.lifetimes(theta)
            if isfinite(values[row] + cohorts.sum()):
                counts[row] = draw_alive(rng, self.lives.first, alive, cohorts)
            else:
                values[row] = -np.inf
        return values, counts.reshape(len(thetas), -1)

    def count_from(self, summary: Floats, rng: Generator) -> Floats:
        counts = summary.reshape(len(summary), len(self.sessions), -1)
        return counts @ np.array([group.classes for group in self.groups]).T

    def expected_centres(self, theta: Floats) -> Floats:
        centres, flows = self._centres(theta), self.demography.flows(theta, self.site)
        present = flows.entrants[..., None] * centres
        for t, move in enumerate(self.movement.moves(theta, self.cells, self.gaps, centres)):
            survivors = flows.stay[t, :, None] * move.push(present[t : t + 1])[0]
            present[t + 1] += flows.mixing[t].T @ survivors if flows.mixing else survivors
        return present

    def abundance(self, thetas: Floats) -> list[Floats]:
        first = self.sessions[0]
        size = self.demography.flows(thetas, self.site).size.transpose(1, 0, 2)[..., None]
        if not (self.movement.walks and self.regions):
            return list(size * self.density.totals(thetas, first))
        # Walking changes the share of the animals that each region holds.
        shares = CellFeatures(self.regions, self.cells).values[: 1 + len(self.regions)].T
        inside = np.stack([self.expected_centres(theta) @ shares for theta in thetas], axis=1)
        return list(inside + size * self.density.totals_beyond(thetas, first))

    def quantities(self) -> list[Quantities]:
        if not self.entered or not len(self.gaps):
            return []

        def overall_growth(thetas: Floats) -> Floats:
            size = self.demography.flows(thetas, self.site).size
            if self.classes.in_density:
                size = size * self.density.totals(thetas, self.sessions[0])[:, None, :, 0]
            return np.log(size[:, -1:].sum(axis=2) / size[:, :1].sum(axis=2)) / self.gaps.sum()

        group = f"site={self.site}" if len(self.survey.sites) > 1 else ""
        return [Quantities((Label("overall_growth", "", group, RECRUITMENT.unit),), overall_growth)]

    def _smoothed(self, shared: SharedTerms, lives: Lives) -> Iterator[tuple[int, Ints, Floats]]:
        """Session, animals, and their probabilities of being alive in each class and cell."""
        for batch in self._in_batches(lives):
            for t, rows, where in self.follow(shared, batch).smoothed(self.entered, shared.residents):
                yield t, batch.animal[rows], where

    def states(self, theta: Floats) -> list[SessionState]:
        shared, expected = self.shared_terms(theta), self.expected_centres(theta)
        features, animals = CellFeatures(self.regions, self.cells), np.sort(self.lives.animal)
        seen, missed = np.zeros((2, *expected.shape))
        means = np.zeros((len(expected), len(animals), len(self.classes), len(features.values)))
        for t, some, where in self._smoothed(shared, self.lives):
            seen[t] += where.sum(axis=0)
            means[t, animals.searchsorted(some)] = (by_row(where) @ features.values.T).reshape(
                len(some), *means.shape[2:]
            )
        if self.entered:
            unknown = shared.chain.unreported()
            missed = unknown.unseen * unknown.p_undetected * unknown.chi
        beyond = shared.flows.size[..., None] * self.density.totals_beyond(theta[None], self.sessions[0])
        return [
            features.state(animals, *parts)
            for parts in zip(means, seen, missed, expected, beyond, strict=True)
        ]

    def centre_maps(self, theta: Floats, animals: Ints) -> list[Floats]:
        order, maps = np.argsort(animals), np.zeros((len(self.sessions), len(animals), len(self.cells)))
        if len(lives := self.lives.at(np.flatnonzero(np.isin(self.lives.animal, animals)))):
            for t, some, where in self._smoothed(self.shared_terms(theta), lives):
                maps[t, order[animals.searchsorted(some, sorter=order)]] += where.sum(axis=1)
        return list(self.cells.scatter(maps))

    def _to_simulate(self, theta: Floats) -> tuple[Floats, Flows, Floats]:
        """The first session's centres, the flows, and each session's size as a multiple of the first.

        CJS has no abundance, so it gets the sizes, and the recruitment, that give the animals seen in each session.
        """
        first, flows = self.expected_centres(theta)[0], self.demography.flows(theta, self.site)
        if self.entered:
            sizes = flows.size @ (first.sum(axis=1) / flows.size[0])
            return first, flows, sizes / sizes[0]
        seen = np.array([len(self.survey.sessions[session].animals) for session in self.sessions])
        reached = np.array([(first * self.p_detected(theta, session)).sum() for session in self.sessions])
        implied = np.maximum(seen, 0.5) / np.maximum(reached, 1e-3 * reached.max())
        growth = (implied[1:] / implied[:-1]) ** (1 / self.gaps)
        flows = replace(flows, recruitment=np.maximum(growth[:, None] - flows.survival, 0))
        return first * implied[0], flows, implied / implied[0]

    def simulated_size(self, theta: Floats) -> float:
        first, _, sizes = self._to_simulate(theta)
        return float(first.sum() * sizes.sum())

    def simulator(self, theta: Floats) -> Simulator:
        first, flows, _ = self._to_simulate(theta)
        density = self.cells.scatter(first) / (self.mask.cell_area / 1e6)
        dynamics = Dynamics(
            flows.survival.T,
            flows.recruitment.T,
            self.spec.movement,
            np.exp(self.movement.step.values(theta)),
            transitions=np.array(flows.mixing) if flows.mixing else None,
            recruit_classes=flows.recruits if self.entered else None,
            step=self.spec.step,
            fidelity=self.movement.fidelity_at(theta),
        )
        times, shares = np.append(0, self.gaps.cumsum()), first.sum(axis=1) / first.sum()
        patterns = density if self.classes.in_density else None

        def simulate(rng: Generator, simulated: Simulated) -> None:
            whole = simulated.surveys * density.sum(axis=0)
            populations = live(
                rng, self.mask, whole, dynamics, times, shares=shares, at_centres=True, patterns=patterns
            )
            for session, own in zip(self.sessions, populations, strict=True):
                simulated.populations[session] = replace(own, identity=simulated.born + own.identity)
            simulated.born += 1 + max(own.identity.max(initial=0) for own in populations)

        return simulate
