"""Open populations (Gardner et al. 2018): Jolly-Seber, and CJS, which conditions on first detection."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import lgamma, log

import numpy as np

from scr_core.base.arrays import Floats, Ints
from scr_core.base.errors import EstimationError
from scr_core.base.threads import spread
from scr_core.kernels.histories import Scene, Slopes, add_history_gradient, add_history_logs
from scr_core.models.density import on_coefficients
from scr_core.models.likelihood import Likelihood
from scr_core.models.open.chain import TINY, Chain, ChainSlopes
from scr_core.models.open.demography import Demography, Flows
from scr_core.models.open.lives import Lives, lives_of
from scr_core.models.open.movement import Move, Redraw, Stay, Walk, rough_step
from scr_core.models.open.paths import Paths, rescaled
from scr_core.models.quantities import Label, Quantities, from_link, to_link
from scr_core.models.states import Probes, SessionState
from scr_core.models.terms.levels import levels_of, slopes_of
from scr_core.study import Model
from scr_core.survey import Habitat, Survey

NUMBERS_AT_ONCE = 100_000
"""Animals × cells in one batch: few enough to stay in the processor's cache."""
MOST_GROUPS = 8
MOST_LATTICE_CELLS = 10_000_000


@dataclass(frozen=True)
class Setting:
    """What all animals share at one set of coefficients."""

    scenes: list[Scene]
    flows: Flows
    chains: list[Chain]
    log_entry: list[Floats]


class _Tally:
    """Slopes collected over animals."""

    def __init__(self, model: "OpenModel", setting: Setting) -> None:
        self.chains = [ChainSlopes.zeros(*chain.exposure.shape) for chain in setting.chains]
        self.detection = [
            o.no_slopes(s) for o, s in zip(model.detection.observers, setting.scenes, strict=True)
        ]
        self.by_log_share = np.zeros(len(setting.chains))

    def add(self, other: "_Tally") -> None:
        for mine, theirs in zip(self.chains, other.chains, strict=True):
            mine.add(theirs)
        self.detection = [
            Slopes(*map(np.add, a, b)) for a, b in zip(self.detection, other.detection, strict=True)
        ]
        self.by_log_share += other.by_log_share


def _mixed(log_by_class: Floats) -> tuple[Floats, Floats]:
    """From (animals, classes), each animal's log total and its share in each class."""
    total = np.logaddexp.reduce(log_by_class, axis=1)
    return total, np.exp(log_by_class - total[:, None])


class OpenModel(Likelihood):
    def __init__(self, survey: Survey, habitat: Habitat, model: Model) -> None:
        self.entered = model.kind == "jolly_seber"
        self.lives, rosters = lives_of(survey, model)
        super().__init__(survey, habitat, model, [np.arange(len(habitat.mask))], rosters)
        self.demography = Demography(survey, model, self.classes, self.coefficients)
        if not (self.lives.last > self.lives.first).any() and model.fixed.survival is None:
            raise EstimationError(
                "No animal was detected in two sessions, so survival cannot be estimated. Check that animals keep "
                "their names from one session to the next."
            )
        walks, mask = model.movement == "walk", habitat.mask
        if walks and (np.ptp(mask.row) + 1) * (np.ptp(mask.column) + 1) > MOST_LATTICE_CELLS:
            raise EstimationError(
                "The mask is too far-flung for “walk”. Use larger cells, or one site at a time."
            )
        self.step = self.coefficients.add(
            "movement_sigma", "log", fixed=model.fixed.movement_sigma if walks else 1.0
        )
        self.reported = self.coefficients.add(
            "recovery", "logit", fixed=None if self.lives.found_dead.any() else 0.0
        )
        self.constant = -lgamma(len(self.lives) + 1) if self.entered else 0.0
        for t, observer in enumerate(self.detection.observers):
            openings = self.lives.opening[(self.lives.first == t) & (not self.entered)]
            self.constant += observer.constant.sum() - 2 * observer.constant[openings].sum()

    def _use_cells(self, factor: int) -> None:
        super()._use_cells(factor)
        self.batches = self._in_batches(self.lives)

    @cached_property
    def _rough_step(self) -> float:
        sigma, gaps = self.detection.rough_sigma, self.demography.gaps
        least = max(sigma / 2, self.habitat.mask.spacing) / float(gaps.min()) ** 0.5
        return self.model.fixed.movement_sigma or max(rough_step(self.survey, gaps, sigma), least)

    def finest_scale(self) -> float:
        step = (
            self._rough_step * self.demography.gaps.min() ** 0.5 if self.model.movement == "walk" else np.inf
        )
        return min(super().finest_scale(), step)

    def start_population(self, theta: Floats) -> None:
        survival = 0.65 ** (1 / np.median(self.demography.gaps))
        self.demography.survival.start(theta, float(to_link("logit", survival)))
        self.demography.recruitment.start(theta, log(1 - survival))
        if not self.step.fixed:
            self.step.start(theta, log(self._rough_step))
        self.reported.start(theta, -1.0)

    def _centres(self, theta: Floats) -> Floats:
        return self.cells[0].area * np.exp(self.density.predictor.values(theta, self.density_rows[0]))

    def _moves(self, theta: Floats, centres: Floats) -> Sequence[Move]:
        gaps = self.demography.gaps.tolist()
        if self.model.movement != "walk":
            return [Stay() if self.model.movement == "constant" else Redraw(centres)] * len(gaps)
        step = float(np.exp(self.step.values(theta)[0]))
        walks = {gap: Walk(self.cells[0], step * gap**0.5) for gap in set(gaps)}
        return [walks[gap] for gap in gaps]

    def setting(self, theta: Floats) -> Setting:
        linear, observers, cells = self.detection.linear(theta), self.detection.observers, self.cells[0]
        scenes = [
            o.scene(cells, linear[:, span]) for o, span in zip(observers, self.detection.spans, strict=True)
        ]
        exposure = np.stack(
            [o.naive(scene.fields) for o, scene in zip(observers, scenes, strict=True)], axis=1
        )
        centres, flows = self._centres(theta), self.demography.flows(theta)
        moves = self._moves(theta, centres)
        reported = 0.0 if self.reported.fixed else float(from_link("logit", self.reported.values(theta)[0]))
        chains = [
            Chain(centres, flows.entrants[c], flows.stay[c], moves, exposure[c], reported)
            for c in range(len(exposure))
        ]
        padding = np.where(cells.area > 0, 0.0, cells.log_area)
        entries = [
            c.unseen if self.entered else np.tile(c.entrants[0] * centres, (len(scenes), 1)) for c in chains
        ]
        return Setting(scenes, flows, chains, [np.log(entry + TINY) + padding for entry in entries])

    def _in_batches(self, lives: Lives) -> list[Lives]:
        size = max(1, NUMBERS_AT_ONCE // len(self.cells[0]))
        return [lives.at(slice(start, start + size)) for start in range(0, len(lives), size)]

    def follow(self, setting: Setting, lives: Lives) -> tuple[list[Paths], Floats, Floats]:
        paths = [
            Paths(lives, c, chain, setting.scenes, setting.log_entry[c])
            for c, chain in enumerate(setting.chains)
        ]
        by_class = (
            np.column_stack([path.log_total for path in paths]) + self.classes.log_possible[lives.animal]
        )
        return paths, *_mixed(by_class)

    def _openings(self, setting: Setting, lives: Lives, tally: _Tally | None) -> float:
        """The log-probability of each history up to its first detection, on which CJS conditions."""
        value = 0.0
        for t in np.unique(lives.first):
            chosen, scene = lives.opening[lives.calls[t].new], setting.scenes[t]
            rows, parts = np.arange(len(chosen)), []
            for c, entry in enumerate(setting.log_entry):
                logs = np.tile(entry[t], (len(rows), 1))
                add_history_logs(scene, chosen, c, rows, logs)
                parts.append(rescaled(logs, rows))
            total, share = _mixed(
                np.column_stack([np.log(where.sum(axis=1)) + scale for where, scale in parts])
            )
            value += total.sum()
            if tally:
                tally.by_log_share -= share.sum(axis=0)
                for c, (where, _) in enumerate(parts):
                    where *= -(share[:, c] / where.sum(axis=1))[:, None]
                    add_history_gradient(scene, chosen, c, rows, where, tally.detection[t])
        return value

    def _evaluate(self, theta: Floats, gradient: Floats | None) -> float:
        setting, batches = self.setting(theta), self.batches

        def run(group: list[Lives]) -> tuple[float, _Tally | None]:
            value, tally = 0.0, None if gradient is None else _Tally(self, setting)
            for lives in group:
                paths, total, share = self.follow(setting, lives)
                value += total.sum() - (0.0 if self.entered else self._openings(setting, lives, tally))
                if tally:
                    tally.by_log_share += 0.0 if self.entered else share.sum(axis=0)
                    for c, path in enumerate(paths):
                        path.add_slopes(share[:, c], tally.chains[c], tally.detection, self.entered)
            return value, tally

        parts = spread(run, [batches[start::MOST_GROUPS] for start in range(min(MOST_GROUPS, len(batches)))])
        tallies = [tally for _, tally in parts if tally]
        if gradient is not None:
            for other in tallies[1:]:
                tallies[0].add(other)
            self._add_gradient(theta, setting, tallies[0], gradient)
        expected = sum(chain.expected_seen() for chain in setting.chains) if self.entered else 0.0
        return float(sum(value for value, _ in parts) - expected + self.constant)

    def _add_gradient(self, theta: Floats, setting: Setting, tally: _Tally, gradient: Floats) -> None:
        observers, reported = self.detection.observers, setting.chains[0].reported
        by_entrants, rows = np.zeros(setting.flows.entrants.shape), self.density_rows[0]
        gradient[self.reported.span] += self.lives.found_dead.sum() * (1 - reported)
        for c, (chain, slopes) in enumerate(zip(setting.chains, tally.chains, strict=True)):
            if self.entered:
                chain.add_expected_seen_slopes(-1.0, slopes)
            by_entrants[c], by_reported = chain.carry_back(slopes)
            gradient[self.reported.span] += by_reported * reported * (1 - reported)
            gradient[self.step.span] += slopes.moves.by_log_step
            gradient[self.density.predictor.span] += on_coefficients(slopes.moves.by_log_centres, rows)
            for observer, detection, by_exposure in zip(
                observers, tally.detection, slopes.by_exposure, strict=True
            ):
                observer.naive(detection.by_field)[c] += by_exposure
        by_stay = np.array([slopes.by_stay for slopes in tally.chains])
        by_log_share = self.demography.add_gradient(setting.flows, by_stay, by_entrants, gradient)
        self.classes.add_gradient(theta, by_log_share + tally.by_log_share, gradient)
        by_linear = [
            o.gradient(self.cells[0], s, d)
            for o, s, d in zip(observers, setting.scenes, tally.detection, strict=True)
        ]
        self.detection.add_gradient(by_linear, gradient)

    def _population(self, theta: Floats) -> Floats:
        """(sessions, classes, cells): the expected centres."""
        centres, flows = self._centres(theta), self.demography.flows(theta)
        present = flows.entrants.T[:, :, None] * centres
        for t, move in enumerate(self._moves(theta, centres)):
            present[t + 1] += flows.stay[:, t, None] * move.push(present[t])
        return present

    def expected_centres(self, theta: Floats, session: int) -> Floats:
        """CJS has no abundance, so for it only their proportions mean anything."""
        return self._population(theta)[session]

    def _smoothed(self, setting: Setting, lives: Lives) -> Iterator[tuple[int, int, Ints, Floats]]:
        """Session, class, animals, and their probabilities of being alive in each cell."""
        for batch in self._in_batches(lives):
            paths, _, share = self.follow(setting, batch)
            for c, path in enumerate(paths):
                for t, rows, where in path.smoothed(share[:, c], self.entered):
                    yield t, c, batch.animal[rows], where

    def states(self, theta: Floats) -> list[SessionState]:
        setting, expected, probes = (
            self.setting(theta),
            self._population(theta),
            Probes(self.habitat, self.cells[0]),
        )
        seen, missed = np.zeros((2, *expected.shape))
        probed = np.zeros((len(expected), len(self.survey.animals), len(self.classes), len(probes.values)))
        for t, c, animals, where in self._smoothed(setting, self.lives):
            seen[t, c] += where.sum(axis=0)
            probed[t, animals, c] = where @ probes.values.T
        for c, chain in enumerate(setting.chains if self.entered else ()):
            unknown = chain.unreported()
            missed[:, c] = unknown.unseen * unknown.escape * unknown.silence
        animals = np.sort(self.lives.animal)
        return [
            probes.state(animals, probed[t, animals], seen[t], missed[t], expected[t])
            for t in range(len(expected))
        ]

    def centre_maps(self, theta: Floats, animals: Ints) -> list[Floats]:
        row = np.zeros(len(self.survey.animals), np.int64)
        row[animals] = np.arange(len(animals))
        maps = np.zeros((len(self.survey.sessions), len(animals), len(self.cells[0])))
        lives = self.lives.at(np.flatnonzero(np.isin(self.lives.animal, animals)))
        for t, _, some, where in self._smoothed(self.setting(theta), lives):
            maps[t, row[some]] += where
        return list(self.cells[0].scatter(maps))

    def _abundance(self, thetas: Floats, areas: Sequence[Floats]) -> list[Floats]:
        if self.model.movement == "walk" and self.habitat.regions:  # Walking changes each region's share.
            shares = self.cells[0].gather(areas[0] / areas[0][:, :1]).T
            return list(np.stack([self._population(theta) @ shares for theta in thetas], axis=1))
        first, size = self.density.abundance(thetas, 0, areas[0]), self.demography.flows(thetas).size
        return [size[:, :, t, None] * first[:, None, :] for t in range(size.shape[2])]

    def _population_quantities(self) -> list[Quantities]:
        parts = [self._abundance_quantities(pooled=False, changes=True)] if self.entered else []
        parts += self.demography.quantities()
        only = levels_of(self.survey, [], np.zeros(1, np.int64))
        if self.model.movement == "walk":
            parts.append(only.values(self.step, Label("movement_sigma", unit="m")))
        if not self.reported.fixed:
            parts.append(only.values(self.reported, Label("recovery", link="logit")))
        return [*parts, slopes_of(self.density.predictor, "density")]
