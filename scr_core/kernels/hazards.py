"""The hazard of detection at one point, for one tile of cells.

The detection curve is v = baseline × k(d/σ). The hazard h is minus the log of the chance of no detection at unit
effort:

    HAZARD              h = v
    PROBABILITY         h = −log(1 − v)
    NEGATIVE_BINOMIAL   h = κ log(1 + v/κ), for a count with mean v and size κ
"""

from typing import NamedTuple

from scr_core.kernels.elementary import add_to, at_least, hazard_of, log1p
from scr_core.kernels.jit import Matrix, inline, piece
from scr_core.kernels.lanes import Lanes, load, total
from scr_core.kernels.layout import (
    BASELINE,
    HAZARD,
    INVERSE_VARIANCE,
    NEGATIVE_BINOMIAL,
    PROBABILITY,
    DetectorPoints,
    Rates,
    Tiles,
    Z,
)
from scr_core.kernels.profiles import gaussian_on_grid, has_z, is_gaussian, profile


class HazardGradient(NamedTuple):
    """Where a gradient is collected."""

    by_cumulative: Matrix
    """(cumulative hazards, cells)."""
    by_rate: Matrix
    """(3, rate sets): on the link scales of the baseline, σ and z."""
    by_log_distance: Matrix
    """(detectors, cells). Empty if distances are straight."""


@inline
def rate_set(rates: Rates, points: DetectorPoints, class_index: int, state: int, point: int) -> int:
    """The row of `rates.table`."""
    return (class_index * rates.states + state) * rates.contexts + points.context[point]


@inline
def profile_at(
    tiles: Tiles, tile: int, points: DetectorPoints, point: int, rates: Rates, row: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """k, log k, and the slopes of log k on log σ and log z."""
    if points.square_distance.size:
        square = load(points.square_distance[points.detector[point]], tile)
    else:
        dx, dy = load(tiles.x, tile) - points.x[point], load(tiles.y, tile) - points.y[point]
        if tile < tiles.grids and is_gaussian(rates.profile):
            return gaussian_on_grid(dx, dy, rates.table[row, INVERSE_VARIANCE])
        square = dx * dx + dy * dy
    square *= rates.table[row, INVERSE_VARIANCE]
    return profile(rates.profile, square, rates.table[row, Z])


@inline
def curve(
    tiles: Tiles, tile: int, points: DetectorPoints, point: int, rates: Rates, row: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """As `profile_at`, with v in place of k."""
    k, log_k, by_sigma, by_z = profile_at(tiles, tile, points, point, rates, row)
    return k * rates.table[row, BASELINE], log_k, by_sigma, by_z


@piece
def log_variance_ratio(mean: Lanes, size: float) -> Lanes:
    """log(1 + v/κ): the log of a negative binomial's variance over its mean."""
    return log1p(mean * (1 / size))


@inline
def hazard(rates: Rates, row: int, value: Lanes) -> Lanes:
    if rates.scale == HAZARD:
        return value
    if rates.scale == PROBABILITY:
        return hazard_of(value)
    return log_variance_ratio(value, rates.table[row, Z]) * rates.table[row, Z]


@inline
def hazard_slopes(rates: Rates, row: int, value: Lanes, by_z: Lanes) -> tuple[Lanes, Lanes]:
    """∂h/∂log v, and ∂h/∂log z (or log κ) as a multiple of that. `by_z` is from `curve`."""
    if rates.scale == HAZARD:
        return value, by_z
    if rates.scale == PROBABILITY:
        return value / (1.0 - value), by_z
    size = rates.table[row, Z]
    slope = value * size / (value + size)
    return slope, log_variance_ratio(value, size) * size / at_least(slope, 1e-300) - 1.0


@inline
def has_third(rates: Rates) -> bool:
    """Whether there is a z or a κ."""
    return has_z(rates.profile) or rates.scale == NEGATIVE_BINOMIAL


@inline
def add_rate_gradient(
    gradient: HazardGradient, rates: Rates, row: int, by_log: Lanes, by_sigma: Lanes, by_z: Lanes
) -> None:
    """From slopes on the logs of the baseline, σ and z."""
    link = 1.0 - rates.table[row, BASELINE] if rates.scale == PROBABILITY else 1.0
    gradient.by_rate[0, row] += link * total(by_log)
    gradient.by_rate[1, row] += total(by_sigma)
    if has_third(rates):
        gradient.by_rate[2, row] += total(by_z)


@inline
def add_distance_gradient(
    gradient: HazardGradient, points: DetectorPoints, point: int, tile: int, by_sigma: Lanes
) -> None:
    """The curve depends on d/σ alone, so its slope on log d is minus that on log σ."""
    if gradient.by_log_distance.size:
        add_to(gradient.by_log_distance[points.detector[point]], tile, 0.0 - by_sigma)
