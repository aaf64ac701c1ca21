"""log Σ_c Σ_m μ_c(m) Pr(ω|c, m): sums each animal's class c and cell m out of its history ω, within one session."""

import math
from typing import NamedTuple

from scr_core.kernels.elementary import add_to, exp
from scr_core.kernels.exposure import DEPTH
from scr_core.kernels.hazards import HazardGradient, rate_set
from scr_core.kernels.histories import NEGLIGIBLE, SessionHazards, add_tile_gradient, history_log
from scr_core.kernels.jit import Cube, Indices, Matrix, Vector, inline, kernel, piece
from scr_core.kernels.lanes import LANES, fill, largest, load, store, total
from scr_core.kernels.layout import INVERSE_VARIANCE, LOG_PEAK, NOWHERE, POINT, REPEATS, STATE, Z
from scr_core.kernels.nearby import point_gaps
from scr_core.kernels.profiles import profile


class CentrePrior(NamedTuple):
    """log μ_c(m), as the sum of a part for the cell and a part for the class."""

    log_cell: Matrix
    """(classes or 1, cells). NOWHERE in padding."""
    log_cell_peak: float
    log_class: Matrix
    """(histories, classes). NOWHERE if the animal is known not to be of that class."""
    term_row: Indices
    """(histories,): each one's row of `terms`, or -1. It is empty if no history has one."""
    terms: Cube
    """(rows, classes, cells): what other data add to the log-probability. None of it is above 0."""


class CentrePosterior(NamedTuple):
    log_total: Vector
    """(histories,): each one's log-likelihood."""
    weight: Vector
    """(histories,): how much each counts in all that follows, and in the gradient. It is empty if all count once."""
    by_cell: Matrix
    """(classes, cells): summed over histories."""
    by_term: Cube
    """Like `CentrePrior.terms`: the posterior of each history that has a term."""
    features: Matrix
    """(features, cells): given values whose posterior means are wanted."""
    means: Cube
    """(histories, classes, features): each mean within a class, times the class's probability."""


class TileBuffers(NamedTuple):
    ceiling: Vector
    """(blocks × LANES,)."""
    visited: Indices
    """(classes × tiles,)."""
    peak: Vector
    """(classes × tiles,)."""
    values: Vector
    """(classes × cells,)."""


@inline
def _fill_ceiling(session: SessionHazards, history: int, class_index: int, ceiling: Vector) -> int:
    """Bound `history_log` in every tile by the product of its hazards. Return the most promising tile."""
    tiles, points, rates, histories = session[:4]
    best, best_block = -math.inf, 0
    for block in range(tiles.block_box.shape[1]):
        bound = fill(0.0)
        for detection in range(histories.start[history], histories.start[history + 1]):
            point = histories.detections[detection, POINT]
            row = rate_set(rates, points, class_index, histories.detections[detection, STATE], point)
            square = point_gaps(tiles, block, points, point) * rates.table[row, INVERSE_VARIANCE]
            log_k = profile(rates.profile, square, rates.table[row, Z])[1]
            bound += (log_k + rates.table[row, LOG_PEAK]) * histories.amounts[detection, REPEATS]
        store(ceiling, block, bound)
        if largest(bound) > best:
            best, best_block = largest(bound), block
    for tile in range(best_block * LANES, (best_block + 1) * LANES):
        if ceiling[tile] == best:
            return tile
    return 0


@inline
def _term_row(prior: CentrePrior, history: int) -> int:
    return prior.term_row[history] if len(prior.term_row) else -1


@inline
def _visit(
    session: SessionHazards, prior: CentrePrior, history: int, buffers: TileBuffers
) -> tuple[int, float]:
    """Store the joint log-probability in each tile that can matter. Return their number, and its maximum."""
    tiles, term = len(session.tiles.x) // LANES, _term_row(prior, history)
    visits, best = 0, NOWHERE
    for class_index in range(session.rates.classes):
        log_class = prior.log_class[history, class_index]
        if log_class <= NOWHERE:
            continue
        first = _fill_ceiling(session, history, class_index, buffers.ceiling)
        headroom = log_class + prior.log_cell_peak + DEPTH
        log_cell = prior.log_cell[min(class_index, len(prior.log_cell) - 1)]
        for step in range(first, first + tiles):
            tile = step if step < tiles else step - tiles
            if buffers.ceiling[tile] + headroom < best:
                continue
            joint = history_log(session, history, class_index, tile) + load(log_cell, tile) + log_class
            if term >= 0:
                joint += load(prior.terms[term, class_index], tile)
            store(buffers.values, visits, joint)
            buffers.visited[visits] = class_index * tiles + tile
            buffers.peak[visits] = largest(joint)
            best = max(best, buffers.peak[visits])
            visits += 1
    return visits, best


@piece
def sum_history(
    session: SessionHazards, prior: CentrePrior, history: int, buffers: TileBuffers
) -> tuple[float, int, float]:
    """A history's log-likelihood, the number of tiles that matter to it, and the sum of their values.

    Those come first in `buffers`, with values in proportion to the posterior.
    """
    visits, best = _visit(session, prior, history, buffers)
    kept, summed = 0, fill(0.0)
    for visit in range(visits):
        if buffers.peak[visit] + DEPTH >= best:
            value = exp(load(buffers.values, visit) - best)
            store(buffers.values, kept, value)
            buffers.visited[kept] = buffers.visited[visit]
            kept += 1
            summed += value
    return best + math.log(total(summed)), kept, total(summed)


@kernel
def sum_histories(
    session: SessionHazards,
    prior: CentrePrior,
    first: int,
    last: int,
    buffers: TileBuffers,
    posterior: CentrePosterior,
    gradient: HazardGradient,
) -> None:
    """For histories `first` to `last`. The posterior and the gradient are skipped if their arrays are empty."""
    tiles = len(session.tiles.x) // LANES
    for history in range(first, last):
        share = posterior.weight[history] if len(posterior.weight) else 1.0
        if share < NEGLIGIBLE:
            continue
        posterior.log_total[history], visits, summed = sum_history(session, prior, history, buffers)
        if posterior.by_cell.size == 0:
            continue
        scale, term = share / summed, _term_row(prior, history)
        for visit in range(visits):
            class_index, tile = buffers.visited[visit] // tiles, buffers.visited[visit] % tiles
            weight = load(buffers.values, visit) * scale
            add_to(posterior.by_cell[class_index], tile, weight)
            if term >= 0:
                store(posterior.by_term[term, class_index], tile, weight)
            for feature in range(len(posterior.features)):
                mean = total(weight * load(posterior.features[feature], tile))
                posterior.means[history, class_index, feature] += mean
            if gradient.by_rate.size:
                add_tile_gradient(session, history, class_index, tile, weight, gradient)
