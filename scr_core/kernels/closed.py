"""Sums each animal's activity centre and class out of its history, within one session."""

import math
from typing import NamedTuple

from scr_core.kernels.elementary import add_to, exp
from scr_core.kernels.exposure import DEPTH
from scr_core.kernels.hazards import rate_set
from scr_core.kernels.histories import NEGLIGIBLE, Scene, Slopes, add_history_slopes, history_log
from scr_core.kernels.jit import Cube, Indices, Matrix, Vector, inline, kernel, piece
from scr_core.kernels.lanes import LANES, fill, largest, load, store, total
from scr_core.kernels.layout import INVERSE_VARIANCE, LOG_PEAK, NOWHERE, Z
from scr_core.kernels.nearby import gaps
from scr_core.kernels.profiles import profile

LOG_NEGLIGIBLE = math.log(NEGLIGIBLE)


class Prior(NamedTuple):
    log_cell: Vector
    """(cells,): the log of the expected number of centres. NOWHERE in padding."""
    log_cell_peak: float
    log_class: Matrix
    """(histories, classes): the log of each class's share. NOWHERE if the animal is known not to be of it."""


class Posterior(NamedTuple):
    log_total: Vector
    """(histories,): each one's log-likelihood."""
    by_cell: Matrix
    """(classes, cells): summed over histories."""
    probes: Matrix
    """(probes, cells): given values whose posterior means are wanted."""
    probed: Cube
    """(histories, classes, probes): each mean within a class, times the class's probability."""


class Scratch(NamedTuple):
    ceiling: Vector
    """(blocks × LANES,)."""
    visited: Indices
    """(classes × tiles,)."""
    peak: Vector
    """(classes × tiles,)."""
    values: Vector
    """(classes × cells,)."""


@inline
def _fill_ceiling(scene: Scene, history: int, kind: int, ceiling: Vector) -> int:
    """Bound `history_log` in every tile by the product of its hazards. Return the most promising tile."""
    tiles, sites, rates, histories, _ = scene
    best, best_block = -math.inf, 0
    for block in range(tiles.block_box.shape[1]):
        bound = fill(0.0)
        for detection in range(histories.start[history], histories.start[history + 1]):
            site = histories.site[detection]
            row = rate_set(rates, sites, kind, histories.state[detection], site)
            square = gaps(tiles, block, sites.x[site], sites.y[site]) * rates.table[row, INVERSE_VARIANCE]
            log_k = profile(rates.profile, square, rates.table[row, Z])[1]
            bound += (log_k + rates.table[row, LOG_PEAK]) * histories.repeats[detection]
        store(ceiling, block, bound)
        if largest(bound) > best:
            best, best_block = largest(bound), block
    for tile in range(best_block * LANES, (best_block + 1) * LANES):
        if ceiling[tile] == best:
            return tile
    return 0


@inline
def _visit(scene: Scene, prior: Prior, history: int, scratch: Scratch) -> tuple[int, float]:
    """Store the joint log-probability in each tile that can matter. Return their number, and its maximum."""
    tiles = len(scene.tiles.x) // LANES
    visits, best = 0, NOWHERE
    for kind in range(scene.rates.classes):
        log_class = prior.log_class[history, kind]
        if log_class <= NOWHERE:
            continue
        first = _fill_ceiling(scene, history, kind, scratch.ceiling)
        headroom = log_class + prior.log_cell_peak + DEPTH
        for step in range(first, first + tiles):
            tile = step if step < tiles else step - tiles
            if scratch.ceiling[tile] + headroom < best:
                continue
            joint = history_log(scene, history, kind, tile) + load(prior.log_cell, tile) + log_class
            store(scratch.values, visits, joint)
            scratch.visited[visits] = kind * tiles + tile
            scratch.peak[visits] = largest(joint)
            best = max(best, scratch.peak[visits])
            visits += 1
    return visits, best


@piece
def weigh(scene: Scene, prior: Prior, history: int, scratch: Scratch) -> tuple[float, int, float]:
    """A history's log-likelihood, the number of tiles that matter to it, and the sum of their values.

    Those come first in `scratch`, with values in proportion to the posterior.
    """
    visits, best = _visit(scene, prior, history, scratch)
    kept, summed = 0, fill(0.0)
    for visit in range(visits):
        if scratch.peak[visit] > best + LOG_NEGLIGIBLE:
            value = exp(load(scratch.values, visit) - best)
            store(scratch.values, kept, value)
            scratch.visited[kept] = scratch.visited[visit]
            kept += 1
            summed += value
    return best + math.log(total(summed)), kept, total(summed)


@kernel
def sum_histories(
    scene: Scene, prior: Prior, first: int, last: int, scratch: Scratch, posterior: Posterior, slopes: Slopes
) -> None:
    """For histories `first` to `last`. The posterior and slopes are skipped if their arrays are empty."""
    tiles = len(scene.tiles.x) // LANES
    for history in range(first, last):
        posterior.log_total[history], visits, summed = weigh(scene, prior, history, scratch)
        if posterior.by_cell.size == 0:
            continue
        scale = 1 / summed
        for visit in range(visits):
            kind, tile = scratch.visited[visit] // tiles, scratch.visited[visit] % tiles
            weight = load(scratch.values, visit) * scale
            add_to(posterior.by_cell[kind], tile, weight)
            for probe in range(len(posterior.probes)):
                posterior.probed[history, kind, probe] += total(weight * load(posterior.probes[probe], tile))
            if slopes.by_rate.size:
                add_history_slopes(scene, history, kind, tile, weight, slopes)
