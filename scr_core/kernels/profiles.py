"""The compiled form of the detection profiles in `shapes.py`."""

import math

from scr_core.kernels.elementary import EXP_FLOOR, at_least, exp, log, saturation
from scr_core.kernels.jit import inline
from scr_core.kernels.lanes import Lanes, along_rows, fill, first_of_rows, if_less, in_every_row, sqrt
from scr_core.kernels.shapes import EXPONENTIAL, GAUSSIAN, HAZARD_RATE

_GAUSSIAN, _EXPONENTIAL, _HAZARD_RATE = GAUSSIAN.code, EXPONENTIAL.code, HAZARD_RATE.code


@inline
def profile(code: int, square: Lanes, z: float) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """k, log k, and the slopes of log k on log σ and log z, where `square` is (d/σ)²."""
    if code == _GAUSSIAN:
        log_k = square * -0.5
        return exp(log_k), log_k, square, fill(0.0)
    if code == _EXPONENTIAL:
        ratio = sqrt(square)
        return exp(0.0 - ratio), 0.0 - ratio, ratio, fill(0.0)
    log_v = log(at_least(square, 1e-200)) * (-0.5 * z)
    log_v = if_less(log_v, 4.0, log_v, 4.0)  # Beyond this, k is 1 to the last digit.
    v = exp(log_v)
    share = saturation(v)
    slope = (1.0 - v * share) / share
    return v * share, log_v + log(share), slope * z, slope * log_v


@inline
def gaussian_on_grid(dx: Lanes, dy: Lanes, inverse_variance: float) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """As `profile`, for cells that form a grid and lie (dx, dy) from the point.

    exp(−(dx² + dy²)/2σ²) is a factor for the column times a factor for the row, which spares most of the exponentials.
    """
    dy = first_of_rows(dy)
    across, down = dx * dx * inverse_variance, dy * dy * inverse_variance
    k = in_every_row(_gaussian_factor(across)) * along_rows(_gaussian_factor(down))
    square = in_every_row(across) + along_rows(down)
    return k, square * -0.5, square, fill(0.0)


@inline
def _gaussian_factor(square: Lanes) -> Lanes:
    return exp(at_least(square * -0.5, EXP_FLOOR / 2))


@inline
def reach(code: int, depth: float, z: float) -> float:
    """The (d/σ)² beyond which k, and about the share of its volume left, is under e^-depth."""
    if code == _GAUSSIAN:
        return 2 * depth
    if code == _EXPONENTIAL:
        return depth * depth
    return math.exp(2 * depth / (z - 2)) if z > 2.1 else math.inf


@inline
def is_gaussian(code: int) -> bool:
    return code == _GAUSSIAN


@inline
def has_z(code: int) -> bool:
    return code == _HAZARD_RATE
