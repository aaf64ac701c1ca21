"""A closed population in one session. Sessions are independent, and may share parameters.

Activity centres of class c are a Poisson process, with μ_c(m) = a D_c(m) π_c expected in a cell m of area a. With
Pr(ω_i|c, m) the probability of animal i's history, and p·_c(m) = 1 − exp(−H_c(m)) that of any detection,

    log L = Σ_i log Σ_c Σ_m μ_c(m) Pr(ω_i|c, m) + G(n, N, Λ),    N = Σ μ_c(m),    Λ = Σ μ_c(m) p·_c(m)

(Borchers and Efford 2008, equations 1 and 2), where `distributions.py` gives G: −Λ − log n! if N is Poisson.
Write w_c(m) for the sum over animals of their posterior probabilities of (c, m). Then

    ∂ log L / ∂ log μ_c(m) = w_c(m) + μ_c(m) (∂G/∂N + p·_c(m) ∂G/∂Λ),
    ∂ log L / ∂ H_c(m)     = μ_c(m) (1 − p·_c(m)) ∂G/∂Λ,  beside what the histories add with the same posteriors.

In the code μ is `present`, μ p· is `detected`, H is `naive(cumulative)` and w is `posterior.by_cell`.
"""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.random import Generator

from scr_core.base.arrays import Bools, Floats, Ints
from scr_core.base.threads import spread
from scr_core.kernels.batches import Batch, sum_batch
from scr_core.kernels.closed import CentrePosterior, CentrePrior, TileBuffers, sum_histories
from scr_core.kernels.hazards import HazardGradient
from scr_core.kernels.histories import SessionHazards
from scr_core.kernels.lanes import LANES
from scr_core.kernels.layout import Tiles, aligned
from scr_core.models.blocks import Block
from scr_core.models.component import Simulated, Simulator
from scr_core.models.counting import draw_undetected
from scr_core.models.distributions import poisson
from scr_core.models.observing.contexts import NO_TABLE
from scr_core.models.observing.histories import HistoryIndex
from scr_core.models.observing.session import NO_CUBE, NO_GRADIENT, SessionDetection, pieces, summed
from scr_core.models.states import CellFeatures, SessionState
from scr_core.simulation import Population
from scr_core.simulation.population import draw_index
from scr_core.study import Model
from scr_core.survey import Habitat, Survey

if TYPE_CHECKING:
    from scr_core.models.likelihood import Likelihood

OUT_OF_REACH = 1e-4
"""The share of expected sightings that a simulation may lose by leaving out the remotest cells."""
_NO_ROWS, _ALL_ONCE = np.zeros(0, np.int64), np.zeros(0)


def _buffers(tiles: Tiles, classes: int) -> TileBuffers:
    size = classes * len(tiles.x)
    return TileBuffers(
        np.empty(tiles.box.shape[1]),
        np.empty(size // LANES, np.int64),
        np.empty(size // LANES),
        aligned(size),
    )


def histories_of(survey: Survey, session: int) -> HistoryIndex:
    seen, animals = survey.sessions[session].detections, survey.animals
    animal, history = np.unique(seen.animal, return_inverse=True)
    last = survey.sessions[session].occasions - 1
    until = np.where(animals.death_session[animal] == session, animals.death_occasion[animal], last)
    return HistoryIndex(animal, until, np.ones(len(animal), np.int64), np.arange(len(seen)), history)


class ClosedSession(Block):
    def __init__(self, likelihood: "Likelihood", session: int, histories: HistoryIndex | None = None) -> None:
        super().__init__(likelihood, [session], [histories or histories_of(likelihood.survey, session)])
        self.session, self.animals = session, self.detection[0].index.animal
        self.log_possible = self.classes.log_possible(self.animals, session)
        self._term_row = self.terms[0].rows_of(self.animals) if self.terms[0] else _NO_ROWS

    @classmethod
    def applies(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> bool:
        return not spec.is_open

    @classmethod
    def create(cls, likelihood: "Likelihood") -> Sequence[Self]:
        return [cls(likelihood, session) for session in range(len(likelihood.survey.sessions))]

    @classmethod
    def is_plain(cls, spec: Model) -> bool:
        """Neither fast path knows what a subclass changes."""
        return cls is ClosedSession

    @classmethod
    def sentences(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> Iterator[str]:
        if spec.distribution == "binomial":
            yield "The number of animals was taken as fixed rather than Poisson."

    @property
    def undetected(self) -> SessionDetection:
        """How the animals that were never detected could have been. It is nearly always the same as for the others."""
        return self.detection[0]

    def _log_shares(self, theta: Floats) -> Floats:
        """Of the population: the animals of each class that can have a history."""
        return self.classes.log_shares(theta)

    def _add_share_gradient(self, theta: Floats, by_log: Floats, gradient: Floats) -> None:
        """From the slopes on log μ."""
        if self.classes.shares:
            self.classes.add_gradient(theta, by_log.sum(axis=1), gradient)

    def _prior(self, theta: Floats) -> tuple[CentrePrior, Floats, float]:
        """Also μ (classes, cells), and what was taken out of the centre terms to keep them at 0 or below."""
        log_density, log_shares = self.cell_density.logs(theta), self._log_shares(theta)
        log_cell = self.cells.log_area + log_density
        terms, taken = NO_CUBE, 0.0
        if self.terms[0]:
            terms = self.terms[0].values(theta, self.cells)
            peaks = terms.max(axis=(1, 2), keepdims=True)
            terms, taken = terms - peaks, float(peaks.sum())
        prior = CentrePrior(log_cell, log_cell.max(), self.log_possible + log_shares, self._term_row, terms)
        return prior, np.exp(log_density + log_shares[:, None]) * self.cells.area, taken

    def _sum(
        self,
        hazards: SessionHazards,
        prior: CentrePrior,
        *,
        gradient: bool = False,
        features: Floats | None = None,
        weights: Floats = _ALL_ONCE,
    ) -> tuple[CentrePosterior, HazardGradient]:
        """The first term of log L, history by history. With `features`, or a `gradient`, also the posterior."""
        histories, classes = prior.log_class.shape
        shape = (classes, len(self.cells)) if gradient or features is not None else (0, 0)
        features = NO_TABLE if features is None else features
        log_total, means = np.zeros(histories), np.zeros((histories, classes, len(features)))
        by_term = np.zeros(prior.terms.shape)

        def run(span: tuple[int, int]) -> tuple[CentrePosterior, HazardGradient]:
            posterior = CentrePosterior(log_total, weights, np.zeros(shape), by_term, features, means)
            collected = self.detection[0].zero_gradient(hazards) if gradient else NO_GRADIENT
            sum_histories(hazards, prior, *span, _buffers(hazards.tiles, classes), posterior, collected)
            return posterior, collected

        posteriors, gradients = zip(*spread(run, pieces(histories, self.work) or [(0, 0)]), strict=True)
        for other in posteriors[1:]:
            posteriors[0].by_cell[:] += other.by_cell
        return posteriors[0], summed(gradients)

    def _history_term(
        self, theta: Floats, hazards: SessionHazards, prior: CentrePrior, gradient: Floats | None
    ) -> tuple[float, CentrePosterior, HazardGradient]:
        """The first term of log L, with the posterior and what the kernels have collected of the gradient."""
        posterior, collected = self._sum(hazards, prior, gradient=gradient is not None)
        return posterior.log_total.sum(), posterior, collected

    def _number_term(self, present: Floats, detected: Floats) -> tuple[float, float, Floats | float]:
        """G, and its slopes on μ and on μ p·."""
        return self.distribution(len(self.animals), present.sum(), detected.sum())

    @property
    def poisson_count(self) -> int | None:
        return len(self.animals) if type(self) is ClosedSession and self.distribution is poisson else None

    def log_likelihood(self, theta: Floats, gradient: Floats | None) -> float:
        detection, (prior, present, taken) = self.detection[0], self._prior(theta)
        hazards = detection.hazards(theta, self.cells, gradient is not None)
        histories, posterior, collected = self._history_term(theta, hazards, prior, gradient)
        undetected, apart = self.undetected, self.undetected is not detection
        naive = undetected.hazards(theta, self.cells) if apart else hazards
        detected = present * undetected.chances(naive)
        value, by_present, by_detected = self._number_term(present, detected)
        if gradient is not None:
            by_naive = undetected.zero_gradient(naive) if apart else collected
            undetected.naive(by_naive.by_cumulative)[:] += by_detected * (present - detected)
            if apart:
                undetected.add_gradient(theta, self.cells, naive, by_naive, gradient)
            detection.add_gradient(theta, self.cells, hazards, collected, gradient)
            by_log = posterior.by_cell + by_detected * detected
            if by_present:
                by_log += by_present * present
            self.cell_density.add_gradient(by_log, gradient)
            self._add_share_gradient(theta, by_log, gradient)
            self.terms[0].add_gradient(theta, self.cells, posterior.by_term, gradient)
        return float(value + histories + taken + detection.outside_the_sum(theta, gradient))

    @property
    def evaluates_batches(self) -> bool:
        return type(self) is ClosedSession and not self.terms[0] and self.detection[0].needs_only_rates

    def evaluate_many(self, thetas: Floats, rng: Generator | None) -> tuple[Floats, Floats]:
        """The summary holds N and N − Λ."""
        if not self.evaluates_batches:
            return super().evaluate_many(thetas, rng)
        detection, cells, classes = self.detection[0], self.cells, len(self.classes)
        rates, points, log_shares = (
            detection.rates(thetas),
            detection.table.points,
            self.classes.log_shares(thetas),
        )
        log_cell = cells.log_area + self.cell_density.logs(thetas)
        table, log_class = rates.table.reshape(len(thetas), -1, 6), self.log_possible + log_shares[:, None]
        batch = Batch(
            table,
            log_cell,
            log_cell.max(axis=(1, 2)),
            np.ascontiguousarray(log_class),
            np.exp(log_shares, order="C"),
        )
        cumulative = aligned(classes * len(points.shared_states) * points.patterns, len(cells))
        like = detection.with_room(cells, points, rates, cumulative)
        log_total, present, detected = sums = np.zeros((3, len(thetas)))
        no_terms = CentrePrior(NO_TABLE, 0.0, NO_TABLE, _NO_ROWS, NO_CUBE)
        sum_batch(like, no_terms, batch, _buffers(cells.tiles, classes), sums)
        pairs = zip(present.tolist(), detected.tolist(), strict=True)
        values = log_total + [self.distribution(len(self.animals), *pair)[0] for pair in pairs]
        summary = np.column_stack([present, present - detected])
        return values + detection.table.constant, summary[:, : 2 * (len(self.groups) == 1)]

    def count_from(self, summary: Floats, rng: Generator) -> Floats:
        seen, (present, missed) = len(self.animals), summary.T
        return (
            seen
            + draw_undetected(rng, self.spec.priors.max_abundance, seen, missed, present)[:, None, None] * 1.0
        )

    def abundance(self, thetas: Floats) -> list[Floats]:
        return [
            np.exp(self.classes.log_shares(thetas))[:, :, None] * self.density.totals(thetas, self.session)
        ]

    def _class_weights(self, theta: Floats) -> Floats | float:
        """What μ must be multiplied by, to describe the animals that were not detected too."""
        return 1.0

    def expected_centres(self, theta: Floats) -> Floats:
        logs = self.cell_density.logs(theta) + self.classes.log_shares(theta)[:, None]
        return (np.exp(logs) * self.cells.area * self._class_weights(theta))[None]

    def _beyond(self, theta: Floats) -> Floats:
        return (
            np.exp(self.classes.log_shares(theta))[:, None]
            * self.density.totals_beyond(theta[None], self.session)[0]
        )

    def _scaled_to_survey(
        self, visitors: Floats, cluster: Ints | None, detectors: Bools | None = None
    ) -> Floats:
        """Expected `visitors`, with as many in all as the survey has, at all `detectors` or at some."""
        seen = self.survey.sessions[self.session].detections
        seen = seen if detectors is None else seen.where(detectors[seen.detector])
        unit = seen.detector if cluster is None else cluster[seen.detector]
        return visitors * (len(np.unique(seen.animal * len(visitors) + unit)) / max(visitors.sum(), 1e-300))

    def states(self, theta: Floats) -> list[SessionState]:
        detection, features = self.detection[0], CellFeatures(self.regions, self.cells)
        hazards, (prior, present, _) = detection.hazards(theta, self.cells), self._prior(theta)
        posterior, weights = (
            self._sum(hazards, prior, features=features.values)[0],
            self._class_weights(theta),
        )
        expected = present * weights
        naive = hazards if self.undetected is detection else self.undetected.hazards(theta, self.cells)
        missed = expected * np.exp(-self.undetected.naive(naive.cumulative))
        beyond = self._beyond(theta) * weights
        return [features.state(self.animals, posterior.means, posterior.by_cell, missed, expected, beyond)]

    def centre_maps(self, theta: Floats, animals: Ints) -> list[Floats]:
        maps = np.zeros((len(animals), len(self.cells.index)))
        _, asked, histories = np.intersect1d(animals, self.animals, return_indices=True)
        if len(asked):
            hazards, prior = self.detection[0].hazards(theta, self.cells), self._prior(theta)[0]
            for row, history in zip(asked, histories.tolist(), strict=True):
                alone = 1.0 * (np.arange(len(self.animals)) == history)
                posterior, _ = self._sum(hazards, prior, features=NO_TABLE, weights=alone)
                maps[row] = self.cells.scatter(posterior.by_cell.sum(axis=0))
        return [maps]

    def posterior_means(self, theta: Floats, values: Floats) -> Floats:
        """(animals, columns): the mean of `values` (classes, cells, columns) over each animal's class and centre."""
        classes, cells, columns = values.shape
        features = np.ascontiguousarray(values.transpose(0, 2, 1)).reshape(-1, cells)
        hazards, prior = self.detection[0].hazards(theta, self.cells), self._prior(theta)[0]
        means = self._sum(hazards, prior, features=features)[0].means
        return np.asarray(np.einsum("iccj->ij", means.reshape(-1, classes, classes, columns)))

    def _within_reach(self, theta: Floats) -> Floats:
        """(classes, covered cells): the expected centres, but for cells too remote to matter."""
        centres = self.expected_centres(theta)[0]
        seen = (centres * self.p_detected(theta, self.session)).ravel()
        order = np.argsort(seen)
        centres.ravel()[order[seen[order].cumsum() <= OUT_OF_REACH * seen.sum()]] = 0
        return self.cells.scatter(centres)

    def simulated_size(self, theta: Floats) -> float:
        return float(self._within_reach(theta).sum())

    def simulator(self, theta: Floats) -> Simulator:
        weights, index = self._within_reach(theta), self.cells.index

        def simulate(rng: Generator, simulated: Simulated) -> None:
            number = rng.poisson(simulated.surveys * weights.sum())
            class_index, cell = np.divmod(draw_index(rng, weights.ravel(), number), len(index))
            identity = simulated.born + np.arange(number)
            simulated.populations[self.session] = Population(self.mask.xy[index[cell]], class_index, identity)
            simulated.born += number

        return simulate
