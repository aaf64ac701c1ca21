"""Cumulative hazards, H(m) = Σ_k u_k h_k(m) over points k with effort u, and their gradient."""

import math

from scr_core.kernels.elementary import add_to, saturation
from scr_core.kernels.hazards import (
    HazardGradient,
    add_distance_gradient,
    add_rate_gradient,
    curve,
    has_third,
    hazard,
    hazard_slopes,
)
from scr_core.kernels.jit import Cube, Matrix, kernel
from scr_core.kernels.lanes import LANES, fill, load, store
from scr_core.kernels.layout import (
    BASELINE,
    HAZARD,
    INVERSE_VARIANCE,
    LOG_BASELINE,
    LOG_PEAK,
    PROBABILITY,
    REACH,
    DetectorPoints,
    Rates,
    Tiles,
    Z,
)
from scr_core.kernels.nearby import blocks_of, next_tile, tiles_near_point
from scr_core.kernels.profiles import reach
from scr_core.kernels.runs import add_run, add_run_gradient, run_at, variant_row

DEPTH = 18.0
"""A term is skipped only if it is below e^-DEPTH (1.5e-8) of what it would be added to."""
LINK_LIMIT = 30.0


@kernel
def fill_rates(linear: Matrix, log_effort: float, rates: Rates) -> None:
    """From (3, rate sets) values of the baseline, σ and z on their link scales.

    `log_effort` is that of the busiest point, so that the reach bounds its cumulative hazard too.
    """
    for row in range(linear.shape[1]):
        link = min(linear[0, row], LINK_LIMIT)
        log_baseline = log_peak = link
        if rates.scale == PROBABILITY:
            peak = math.log1p(math.exp(link))
            log_baseline, log_peak = link - peak, math.log(peak) if link > -LINK_LIMIT else link
        inverse_variance, z = math.exp(-2 * linear[1, row]), math.exp(linear[2, row])
        depth = DEPTH + max(0.0, log_peak + log_effort)
        rates.table[row, BASELINE] = math.exp(log_baseline)
        rates.table[row, LOG_BASELINE] = log_baseline
        rates.table[row, LOG_PEAK] = log_peak
        rates.table[row, INVERSE_VARIANCE] = inverse_variance
        rates.table[row, Z] = z
        rates.table[row, REACH] = reach(rates.profile, depth, z) / inverse_variance


@kernel
def add_cumulative_hazards(
    tiles: Tiles, points: DetectorPoints, rates: Rates, first: int, last: int, cumulative: Matrix
) -> None:
    """Add every point's hazard to `cumulative` (rows, cells), in tiles `first` to `last`."""
    for variant in range(rates.classes * len(points.shared_states)):
        own, end = cumulative[variant * points.patterns :], 0
        for point in range(len(points.x)):
            start, stop = points.start[point], points.start[point + 1]
            if start == stop or point < end:
                continue
            run = run_at(points, rates, variant, point)
            if run.powers:
                add_run(tiles, points, rates, run, first, last, own)
                end = run.end
                continue
            row = variant_row(points, rates, variant, point)
            for block in blocks_of(first, last):
                near = tiles_near_point(tiles, block, points, point, rates.table[row, REACH], first, last)
                while near:
                    tile, near = next_tile(block, near)
                    rate = hazard(rates, row, curve(tiles, tile, points, point, rates, row)[0])
                    for entry in range(start, stop):
                        add_to(own[points.pattern[entry]], tile, rate * points.effort[entry])


@kernel
def add_cumulative_gradient(
    tiles: Tiles, points: DetectorPoints, rates: Rates, first: int, last: int, gradient: HazardGradient
) -> None:
    """Carry the gradient on the cumulative hazards back to the rates and distances, in tiles `first` to `last`."""
    for variant in range(rates.classes * len(points.shared_states)):
        own, end = gradient.by_cumulative[variant * points.patterns :], 0
        for point in range(len(points.x)):
            start, stop = points.start[point], points.start[point + 1]
            if start == stop or point < end:
                continue
            run = run_at(points, rates, variant, point)
            if run.powers:
                add_run_gradient(tiles, points, rates, run, first, last, own, gradient)
                end = run.end
                continue
            row = variant_row(points, rates, variant, point)
            sum_log, sum_sigma, sum_z = fill(0.0), fill(0.0), fill(0.0)
            for block in blocks_of(first, last):
                near = tiles_near_point(tiles, block, points, point, rates.table[row, REACH], first, last)
                while near:
                    tile, near = next_tile(block, near)
                    weight = load(own[points.pattern[start]], tile) * points.effort[start]
                    for entry in range(start + 1, stop):
                        weight += load(own[points.pattern[entry]], tile) * points.effort[entry]
                    value, _, by_sigma, by_z = curve(tiles, tile, points, point, rates, row)
                    slope, by_z = hazard_slopes(rates, row, value, by_z)
                    weight *= slope
                    sum_log += weight
                    sum_sigma += weight * by_sigma
                    sum_z += weight * by_z
                    add_distance_gradient(gradient, points, point, tile, weight * by_sigma)
            add_rate_gradient(gradient, rates, row, sum_log, sum_sigma, sum_z)


@kernel
def add_hazards_and_slopes(
    tiles: Tiles,
    points: DetectorPoints,
    rates: Rates,
    first: int,
    last: int,
    cumulative: Matrix,
    slopes: Cube,
) -> None:
    """As `add_cumulative_hazards`, where there is one context and one pattern, and distances are straight.

    Each row then has one rate set. Its `slopes` (rows, 3, cells) on the logs of the baseline, σ and z are summed here
    too, so that the gradient needs no second pass over the points. A sum of hazards is its own first slope.
    """
    for variant in range(len(cumulative)):
        row, own = variant_row(points, rates, variant, 0), slopes[variant]
        for point in range(len(points.x)):
            if points.start[point] == points.start[point + 1]:
                continue
            effort = points.effort[points.start[point]]
            for block in blocks_of(first, last):
                near = tiles_near_point(tiles, block, points, point, rates.table[row, REACH], first, last)
                while near:
                    tile, near = next_tile(block, near)
                    value, _, by_sigma, by_z = curve(tiles, tile, points, point, rates, row)
                    slope, by_z = hazard_slopes(rates, row, value, by_z)
                    slope *= effort
                    add_to(own[1], tile, slope * by_sigma)
                    if rates.scale != HAZARD:
                        add_to(own[0], tile, slope)
                    if has_third(rates):
                        add_to(own[2], tile, slope * by_z)
                    add_to(cumulative[variant], tile, hazard(rates, row, value) * effort)


@kernel
def add_slope_gradient(
    points: DetectorPoints, rates: Rates, cumulative: Matrix, slopes: Cube, gradient: HazardGradient
) -> None:
    """As `add_cumulative_gradient`, from the results of `add_hazards_and_slopes`."""
    for variant in range(len(cumulative)):
        own = slopes[variant]
        by_log = cumulative[variant] if rates.scale == HAZARD else own[0]
        sum_log, sum_sigma, sum_z = fill(0.0), fill(0.0), fill(0.0)
        for tile in range(len(by_log) // LANES):
            weight = load(gradient.by_cumulative[variant], tile)
            sum_log += weight * load(by_log, tile)
            sum_sigma += weight * load(own[1], tile)
            sum_z += weight * load(own[2], tile)
        add_rate_gradient(gradient, rates, variant_row(points, rates, variant, 0), sum_log, sum_sigma, sum_z)


@kernel
def fill_chances(cumulative: Matrix, chances: Matrix) -> None:
    """1 − exp(−H) in `chances` (classes, cells), from the first of each class's cumulative hazards."""
    for class_index in range(len(chances)):
        naive = cumulative[class_index * (len(cumulative) // len(chances))]
        for tile in range(len(naive) // LANES):
            store(chances[class_index], tile, load(naive, tile) * saturation(load(naive, tile)))
