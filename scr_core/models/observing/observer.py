"""Runs the kernels for one session: from detection parameters to the probability of its histories."""

from functools import lru_cache
from math import log, pi

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.base.threads import spread
from scr_core.kernels.exposure import add_field_gradient, add_fields, fill_rates
from scr_core.kernels.histories import Scene, Slopes
from scr_core.kernels.lanes import LANES
from scr_core.kernels.layout import Rates, Sites
from scr_core.kernels.shapes import Shape
from scr_core.models.cells import Cells
from scr_core.models.observing.histories import Responses, Roster, tabulate
from scr_core.models.observing.sites import SiteTable
from scr_core.study import DetectorType

SHARED_WORK = 300_000
"""Pairs of cell and site (or detection) from which a second thread repays waking it."""


@lru_cache(maxsize=256)
def pieces(size: int, work: int) -> tuple[tuple[int, int], ...]:
    """Cut `size` items into ranges for threads. The cut depends on the work alone."""
    count = min(size, 1 if work < SHARED_WORK else 2 if work < 20 * SHARED_WORK else 8)
    return tuple((size * index // count, size * (index + 1) // count) for index in range(count))


class Observer:
    def __init__(
        self,
        table: SiteTable,
        roster: Roster,
        detector_type: DetectorType,
        responses: Responses,
        shape: Shape,
        classes: int,
    ) -> None:
        self.table, self.roster, self.shape, self.classes = table, roster, shape, classes
        self.states = 3 if responses.anywhere or responses.here else 1
        self.searched = detector_type == "area"
        self.sites, self.histories, self.constant = tabulate(table, roster, detector_type, responses)
        self._log_effort = log(max(self.sites.weight.max(initial=0.0), 1e-300))

    @property
    def rate_sets(self) -> int:
        return self.classes * self.states * self.table.contexts

    def work(self, cells: Cells) -> int:
        return (
            len(cells) * self.classes * (len(self.sites.x) * self.sites.levels + 2 * len(self.histories.site))
        )

    def rates(self, linear: Floats) -> Rates:
        """A row of the table for each column of `linear`."""
        linear = np.array(linear, order="C")
        if self.searched:  # λ0 is spread over the range, whose volume is 2πσ² for both shapes allowed.
            linear[0] -= 2 * linear[1] + log(2 * pi)
        table, shape = np.empty((linear.shape[1], 6)), self.shape
        rates = Rates(
            table, shape.profile.code, shape.baseline == "g0", self.classes, self.states, self.table.contexts
        )
        fill_rates(linear, self._log_effort, rates)
        return rates

    def fields(self, cells: Cells, sites: Sites, rates: Rates) -> Floats:
        fields = np.zeros((self.classes * sites.levels * sites.rows, len(cells)))
        ranges = pieces(len(cells) // LANES, self.work(cells))
        spread(lambda tiles: add_fields(cells.tiles, sites, rates, *tiles, fields), ranges)
        return fields

    def scene(self, cells: Cells, linear: Floats) -> Scene:
        """`linear` is (3, rate sets): the baseline, σ and z on their link scales."""
        rates = self.rates(linear)
        return Scene(cells.tiles, self.sites, rates, self.histories, self.fields(cells, self.sites, rates))

    def naive(self, fields: Floats) -> Floats:
        """A view (classes, cells) of the rows of `fields` that hold the exposure of an animal never seen."""
        return fields[:: self.sites.levels * self.sites.rows]

    def no_slopes(self, scene: Scene) -> Slopes:
        return Slopes(np.zeros(scene.fields.shape), np.zeros((3, self.rate_sets)))

    def gradient(self, cells: Cells, scene: Scene, slopes: Slopes) -> Floats:
        """The gradient on `linear`, from the slopes collected."""

        def carry(tiles: tuple[int, int]) -> Floats:
            by_rate = np.zeros((3, self.rate_sets))
            add_field_gradient(cells.tiles, self.sites, scene.rates, *tiles, slopes.by_field, by_rate)
            return by_rate

        gradient = sum(spread(carry, pieces(len(cells) // LANES, self.work(cells))), slopes.by_rate)
        if self.searched:
            gradient[1] -= 2 * gradient[0]
        return gradient
