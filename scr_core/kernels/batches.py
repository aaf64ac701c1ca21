"""A closed session at many sets of coefficients in one call, since calling a kernel costs as much as a small one."""

from typing import NamedTuple

from scr_core.kernels.closed import Prior, Scratch, weigh
from scr_core.kernels.elementary import exp, saturation
from scr_core.kernels.exposure import add_fields
from scr_core.kernels.histories import Scene
from scr_core.kernels.jit import Cube, Matrix, Vector, kernel
from scr_core.kernels.lanes import LANES, fill, load, total
from scr_core.kernels.layout import Rates


class Batch(NamedTuple):
    """The first axis of each array is the set of coefficients."""

    table: Cube
    """As in `Rates`."""
    log_cell: Matrix
    """This and the next two are as in `Prior`."""
    log_cell_peak: Vector
    log_class: Cube
    share: Matrix
    """(sets, classes)."""


@kernel
def sum_batch(like: Scene, batch: Batch, scratch: Scratch, sums: Matrix) -> None:
    """Add to `sums` (3, sets): Σ log Pr(history), and the animals expected in the mask and to be detected.

    The fields of `like` are overwritten, and its table of rates is ignored.
    """
    tiles, sites, kinds, histories, fields = like
    count = len(tiles.x) // LANES
    for row in range(len(batch.table)):
        rates = Rates(
            batch.table[row],
            kinds.profile,
            kinds.scales_probability,
            kinds.classes,
            kinds.states,
            kinds.contexts,
        )
        fields[:] = 0.0
        add_fields(tiles, sites, rates, 0, count, fields)
        scene, log_cell = Scene(tiles, sites, rates, histories, fields), batch.log_cell[row]
        prior = Prior(log_cell, batch.log_cell_peak[row], batch.log_class[row])
        for history in range(len(prior.log_class)):
            sums[0, row] += weigh(scene, prior, history, scratch)[0]
        present, detected = fill(0.0), fill(0.0)
        for tile in range(count):
            centres = exp(load(log_cell, tile))
            present += centres
            for kind in range(rates.classes):
                exposure = load(fields[kind * sites.levels * sites.rows], tile)
                detected += centres * exposure * saturation(exposure) * batch.share[row, kind]
        sums[1, row] += total(present)
        sums[2, row] += total(detected)
