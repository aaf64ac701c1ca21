"""Runs the kernels for one session: from detection parameters to the probability of its histories."""

from collections.abc import Sequence
from functools import lru_cache
from math import log, pi
from typing import TYPE_CHECKING

import numpy as np

from scr_core.base.arrays import Bools, Floats
from scr_core.base.threads import can_spread, spread
from scr_core.kernels.exposure import (
    add_cumulative_gradient,
    add_cumulative_hazards,
    add_hazards_and_slopes,
    add_slope_gradient,
    fill_chances,
    fill_rates,
)
from scr_core.kernels.hazards import HazardGradient
from scr_core.kernels.histories import SessionHazards, fill_competing
from scr_core.kernels.lanes import LANES
from scr_core.kernels.layout import NEGATIVE_BINOMIAL, DetectorPoints, Rates, aligned, padded
from scr_core.models.cells import Cells
from scr_core.models.observing.contexts import NO_TABLE
from scr_core.models.observing.histories import HistoryIndex, HistoryTable

if TYPE_CHECKING:
    from scr_core.models.observing.detection import DetectionModel

SHARED_WORK = 300_000
"""Pairs of cell and point (or detection) from which a second thread repays waking it."""
NO_CUBE = np.zeros((0, 0, 0))
NO_GRADIENT = HazardGradient(NO_TABLE, NO_TABLE, NO_TABLE)


@lru_cache(maxsize=256)
def pieces(size: int, work: int) -> tuple[tuple[int, int], ...]:
    """Cut `size` items into ranges for threads. The cut depends on the work alone."""
    count = min(size, 1 if work < SHARED_WORK else 2 if work < 20 * SHARED_WORK else 8)
    return tuple((size * index // count, size * (index + 1) // count) for index in range(count))


def summed(gradients: Sequence[HazardGradient]) -> HazardGradient:
    """The first, with the others added to it."""
    for other in gradients[1:]:
        for mine, theirs in zip(gradients[0], other, strict=True):
            mine += theirs
    return gradients[0]


class SessionDetection:
    """One session's share of the detection model, with its histories."""

    def __init__(
        self, detection: "DetectionModel", session: int, index: HistoryIndex, detectors: Bools | None = None
    ) -> None:
        """With `detectors`, the histories are those at these alone."""
        self.session, self.index, self.distance = session, index, detection.distance
        contexts, self.responses = detection.contexts[session], detection.responses
        self.contexts = contexts if detectors is None else contexts.only(detectors)
        self.table = HistoryTable(self.contexts, index, self.responses)
        self.classes, self.span = len(detection.classes), detection.span
        self.matrix = detection.matrix[:, detection.spans[session]].reshape(
            3 * self.classes * self.responses.states * len(self.contexts), -1
        )
        """(3 × rate sets, the coefficients of `span`)."""
        self._offset = detection.offset
        self._sizes = (
            detection.shape.profile.code,
            detection.scale,
            self.classes,
            self.responses.states,
            len(self.contexts),
        )
        points = self.table.points
        self._log_effort = log(max(points.effort.max(initial=0.0), 1e-300))
        self._rows = len(points.shared_states) * points.patterns
        hazards = len(points.x)
        if points.one_profile and len(self.contexts) > 1 and detection.scale != NEGATIVE_BINOMIAL:
            # A detector's contexts are summed together, as `kernels/runs.py` explains.
            places = 1 + np.count_nonzero((np.diff(points.x) != 0) | (np.diff(points.y) != 0))
            hazards = min(hazards, 2 * int(places) * points.patterns)
        self._work = self.classes * (
            hazards * len(points.shared_states) + 2 * len(self.table.histories.amounts)
        )
        searched = self.contexts.searched_context
        self._searched = np.resize(searched, len(self.matrix) // 3) if searched.any() else None
        self._distances: tuple[Floats, Floats, Floats] | None = None

    def work(self, cells: Cells) -> int:
        return len(cells) * self._work

    @property
    def needs_only_rates(self) -> bool:
        """Whether the table of rates is all that changes with the coefficients."""
        return self.distance is None and self._sizes[1] != NEGATIVE_BINOMIAL

    def linear(self, theta: Floats) -> Floats:
        """(3, rate sets): the baseline, σ and z on their link scales."""
        return (self.matrix @ theta[self.span]).reshape(3, -1) + self._offset

    def rates(self, theta: Floats) -> Rates:
        """For (sets, coefficients), the table holds the rate sets of each in turn."""
        if theta.ndim == 1:
            linear = self.linear(theta)
        else:
            linear = (theta[:, self.span] @ self.matrix.T).reshape(len(theta), 3, -1) + self._offset
            linear = np.ascontiguousarray(linear.transpose(1, 0, 2).reshape(3, -1))
        if self._searched is not None:
            # λ0 is spread over the range, whose volume is 2πσ² for both shapes allowed.
            linear[0] -= (2 * linear[1] + log(2 * pi)) * np.resize(self._searched, linear.shape[1])
        rates = Rates(np.empty((linear.shape[1], 6)), *self._sizes)
        fill_rates(linear, self._log_effort, rates)
        return rates

    def with_distances(self, points: DetectorPoints, theta: Floats, cells: Cells) -> DetectorPoints:
        if self.distance is None:
            return points
        table, known = self.distance.table(theta, self.session, cells), self._distances
        if known is None or known[0] is not table:
            square = np.ascontiguousarray(table * table)
            nearest = np.ascontiguousarray(padded(square.reshape(len(square), -1, LANES).min(axis=2)))
            self._distances = known = table, square, nearest
        return points._replace(square_distance=known[1], nearest=known[2])

    def _tile_ranges(self, cells: Cells) -> tuple[tuple[int, int], ...]:
        """For work in which each tile is filled by itself, so that the cut changes no digit."""
        return pieces(len(cells) // LANES, self.work(cells) * can_spread())

    def cumulative(self, cells: Cells, points: DetectorPoints, rates: Rates) -> Floats:
        hazards = np.zeros((self.classes * len(points.shared_states) * points.patterns, len(cells)))
        ranges = self._tile_ranges(cells)
        spread(lambda tiles: add_cumulative_hazards(cells.tiles, points, rates, *tiles, hazards), ranges)
        return hazards

    def _with_slopes(self, cells: Cells, points: DetectorPoints, rates: Rates) -> tuple[Floats, Floats]:
        rows = self.classes * self._rows
        memory = aligned(4 * rows, len(cells))
        memory.fill(0.0)
        sums = memory[:rows], memory[rows:].reshape(rows, 3, -1)
        ranges = self._tile_ranges(cells)
        spread(lambda tiles: add_hazards_and_slopes(cells.tiles, points, rates, *tiles, *sums), ranges)
        return sums

    def hazards(self, theta: Floats, cells: Cells, for_gradient: bool = False) -> SessionHazards:
        """`for_gradient` changes no result, but may spare `add_gradient` most of its work."""
        rates, points = self.rates(theta), self.with_distances(self.table.points, theta, cells)
        if for_gradient and len(self.contexts) == points.patterns == 1 and self.distance is None:
            cumulative, slopes = self._with_slopes(cells, points, rates)
        else:
            cumulative, slopes = self.cumulative(cells, points, rates), NO_CUBE
        hazards = self.with_room(cells, points, rates, cumulative, slopes)
        if hazards.competing.size:
            fill_competing(hazards)
        return hazards

    def with_room(
        self, cells: Cells, points: DetectorPoints, rates: Rates, cumulative: Floats, slopes: Floats = NO_CUBE
    ) -> SessionHazards:
        """The terms of competing traps are not yet filled in."""
        histories = self.table.histories
        competing = np.empty((self.classes * len(histories.competing_row), 2, len(cells)))
        return SessionHazards(cells.tiles, points, rates, histories, cumulative, competing, slopes)

    def naive(self, cumulative: Floats) -> Floats:
        """A view (classes, cells) of the rows that hold the cumulative hazard of an animal never detected."""
        return cumulative[:: self._rows]

    def chances(self, hazards: SessionHazards) -> Floats:
        """(classes, cells): p·, the chance of any detection."""
        chances = np.empty((self.classes, hazards.cumulative.shape[1]))
        fill_chances(hazards.cumulative, chances)
        return chances

    def zero_gradient(self, hazards: SessionHazards) -> HazardGradient:
        by_distance = NO_TABLE if self.distance is None else np.zeros(hazards.points.square_distance.shape)
        return HazardGradient(
            np.zeros(hazards.cumulative.shape), np.zeros((3, len(self.matrix) // 3)), by_distance
        )

    def add_gradient(
        self,
        theta: Floats,
        cells: Cells,
        hazards: SessionHazards,
        collected: HazardGradient,
        gradient: Floats,
    ) -> None:
        """Carry what the kernels have collected back to the coefficients."""

        def carry(tiles: tuple[int, int]) -> Floats:
            own = HazardGradient(
                collected.by_cumulative, np.zeros(collected.by_rate.shape), collected.by_log_distance
            )
            add_cumulative_gradient(cells.tiles, hazards.points, hazards.rates, *tiles, own)
            return own.by_rate

        by_rate = collected.by_rate
        if hazards.slopes.size:
            add_slope_gradient(hazards.points, hazards.rates, hazards.cumulative, hazards.slopes, collected)
        else:
            by_rate = sum(spread(carry, pieces(len(cells) // LANES, self.work(cells))), by_rate)
        if self._searched is not None:
            by_rate[1] -= 2 * by_rate[0] * self._searched
        gradient[self.span] += by_rate.ravel() @ self.matrix
        if self.distance is not None:
            self.distance.add_distance_gradient(
                theta, self.session, cells, collected.by_log_distance, gradient
            )

    def outside_the_sum(self, theta: Floats, gradient: Floats | None) -> float:
        """The part of the histories' log-probabilities that is the same in every cell and class.

        A negative-binomial count y has mean u v and size u κ, so that joining occasions changes nothing. Beside what
        the kernels and the constant hold, it has log Γ(y + uκ) − log Γ(uκ) − y log(uκ).
        """
        if self._sizes[1] != NEGATIVE_BINOMIAL:
            return self.table.constant
        from scipy.special import digamma, gammaln

        counts = self.table.counts
        y, size = counts.count, self.contexts.effort[counts.entry] * np.exp(self.linear(theta)[2, 0])
        # For a large size the difference of logs would be mostly rounding, so its series is used.
        large = size > 1e5
        series = y * (y - 1) / (2 * size)
        if gradient is not None:
            slopes = np.where(large, -series, size * (digamma(y + size) - digamma(size)) - y)
            gradient[self.span] += (counts.sign @ slopes) * self.matrix[-1]
        values = np.where(large, series, gammaln(y + size) - gammaln(size) - y * np.log(size))
        return self.table.constant + float(counts.sign @ values)
