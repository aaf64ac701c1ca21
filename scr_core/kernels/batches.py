"""A closed session at many sets of coefficients in one call, since calling a kernel costs as much as a small one."""

from typing import NamedTuple

from scr_core.kernels.closed import CentrePrior, TileBuffers, sum_history
from scr_core.kernels.elementary import exp, saturation
from scr_core.kernels.exposure import add_cumulative_hazards
from scr_core.kernels.histories import SessionHazards, fill_competing, first_row
from scr_core.kernels.jit import Cube, Matrix, Vector, kernel
from scr_core.kernels.lanes import LANES, fill, load, total
from scr_core.kernels.layout import Rates


class Batch(NamedTuple):
    """The first axis of each array is the set of coefficients."""

    table: Cube
    """As in `Rates`."""
    log_cell: Cube
    """This and the next two are as in `CentrePrior`."""
    log_cell_peak: Vector
    log_class: Cube
    share: Matrix
    """(sets, classes)."""


@kernel
def sum_batch(
    like: SessionHazards, terms: CentrePrior, batch: Batch, buffers: TileBuffers, sums: Matrix
) -> None:
    """Add to `sums` (3, sets): Σ log Pr(history), and the animals expected in the mask and to be detected.

    The cumulative hazards and competing terms of `like` are overwritten, and its table of rates is ignored.
    Of `terms`, only the terms count.
    """
    tiles, points, sizes, histories, cumulative, competing, slopes = like
    count = len(tiles.x) // LANES
    for row in range(len(batch.table)):
        rates = Rates(
            batch.table[row], sizes.profile, sizes.scale, sizes.classes, sizes.states, sizes.contexts
        )
        cumulative[:] = 0.0
        add_cumulative_hazards(tiles, points, rates, 0, count, cumulative)
        session = SessionHazards(tiles, points, rates, histories, cumulative, competing, slopes)
        fill_competing(session)
        log_cell = batch.log_cell[row]
        prior = CentrePrior(
            log_cell, batch.log_cell_peak[row], batch.log_class[row], terms.term_row, terms.terms
        )
        for history in range(len(prior.log_class)):
            sums[0, row] += sum_history(session, prior, history, buffers)[0]
        present, detected = fill(0.0), fill(0.0)
        for class_index in range(rates.classes):
            for tile in range(count):
                centres = exp(load(log_cell[min(class_index, len(log_cell) - 1)], tile))
                centres *= batch.share[row, class_index]
                hazard = load(cumulative[first_row(points, class_index)], tile)
                present += centres
                detected += centres * hazard * saturation(hazard)
        sums[1, row] += total(present)
        sums[2, row] += total(detected)
