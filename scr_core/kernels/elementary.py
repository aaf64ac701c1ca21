"""exp, log and their kin for `Lanes`, as polynomials. Each has a relative error under 1e-12."""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from scr_core.kernels.jit import Vector, inline, piece
from scr_core.kernels.lanes import (
    Lanes,
    exponent,
    if_less,
    largest,
    load,
    low_bits_as_exponent,
    mantissa,
    polynomial,
    store,
)

LOG_2 = math.log(2)
EXP_FLOOR = -300.0
"""Smaller arguments count as this, so that no product of two results is subnormal, which is slow."""
SMALL, TINY = 1 / 4, 1 / 256
"""Most tiles are far from most detectors. A chance or hazard under these needs only a short polynomial."""
_ROUNDER = 1.5 * 2.0**52 + 1023
"""Adding this rounds to a whole number, and leaves that number's biased exponent in the lowest bits."""


def _economised(taylor: list[float], low: float, high: float, degree: int) -> tuple[float, ...]:
    """A long series that starts with 1, as a polynomial that does too and is near the best on an interval."""
    rest = Polynomial(taylor[1:]).convert((low, high), Chebyshev).cutdeg(degree - 1)
    return 1.0, *map(float, rest.convert(kind=Polynomial).coef)


_EXPM1_RATIO = _economised([1 / math.factorial(k + 1) for k in range(14)], -LOG_2 / 2, LOG_2 / 2, 8)
_SMALL_HAZARD_RATIO = _economised([1 / (k + 1) for k in range(24)], 0.0, SMALL, 10)
_TINY_HAZARD_RATIO = _economised([1 / (k + 1) for k in range(8)], 0.0, TINY, 4)
_GREGORY = [1.0]
"""The series of p/−log(1 − p), whose coefficients are Gregory's."""
for _order in range(1, 30):
    _GREGORY.append(-sum(_GREGORY[_order - k] / (k + 1) for k in range(1, _order + 1)))
_LOG_HAZARD_SLOPE = np.cumsum(_GREGORY).tolist()
_SMALL_SLOPE, _TINY_SLOPE = (_economised(_LOG_HAZARD_SLOPE, 0.0, *each) for each in ((SMALL, 10), (TINY, 4)))
_LOG_RATIO = [2 * term / k for k, term in enumerate(_LOG_HAZARD_SLOPE) if k]
_SMALL_LOG_RATIO, _TINY_LOG_RATIO = (_economised(_LOG_RATIO, 0.0, *each) for each in ((SMALL, 9), (TINY, 3)))
_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6, -3617 / 510, 43867 / 798)
_ODDS_SLOPE = [12 * number / math.factorial(2 * k) for k, number in enumerate(_BERNOULLI, 1)]
_ODDS_RATIO_SLOPE = _economised(_ODDS_SLOPE, 0.0, 1.0, 5)
_LOG_ODDS_RATIO = _economised([term / k for k, term in enumerate(_ODDS_SLOPE, 1)], 0.0, 1.0, 5)
_ATANH_RATIO = tuple(2 / (2 * k + 1) for k in range(8))


@inline
def at_least(value: Lanes, floor: Lanes) -> Lanes:
    return if_less(floor, value, value, floor)


@inline
def all_under(value: Lanes, limit: float) -> bool:
    return bool(largest(value) < limit)


@inline
def add_to(array: Vector, tile: int, value: Lanes) -> None:
    store(array, tile, load(array, tile) + value)


@inline
def _reduce(x: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """2^n, r and (e^r - 1)/r, where x = n log 2 + r and |r| is at most half of log 2."""
    x = at_least(x, EXP_FLOOR)
    shifted = x * (1 / LOG_2) + _ROUNDER
    r = x - (shifted - _ROUNDER) * LOG_2
    return low_bits_as_exponent(shifted), r, polynomial(r, _EXPM1_RATIO)


@inline
def exp(x: Lanes) -> Lanes:
    """For x under 700."""
    power, r, series = _reduce(x)
    return power * (1.0 + r * series)


@inline
def saturation(x: Lanes) -> Lanes:
    """(1 - e^-x)/x, which is 1 at 0: a probability of detection over its hazard x."""
    if all_under(x, SMALL):
        return polynomial(0.0 - x, _EXPM1_RATIO)
    power, r, series = _reduce(0.0 - x)
    return if_less(power, 1.0, (1.0 - power * (1.0 + r * series)) / x, series)


@inline
def log(x: Lanes) -> Lanes:
    """For x above 0."""
    m = mantissa(x)
    s = (m - 1.0) / (m + 1.0)
    return exponent(x) * LOG_2 + s * polynomial(s * s, _ATANH_RATIO)


@inline
def hazard_of(chance: Lanes) -> Lanes:
    """-log(1 - p), for p under 1."""
    if all_under(chance, TINY):
        return chance * polynomial(chance, _TINY_HAZARD_RATIO)
    if all_under(chance, SMALL):
        return chance * polynomial(chance, _SMALL_HAZARD_RATIO)
    missed = 1.0 - chance
    rounding = chance - (1.0 - missed)  # What that subtraction took from a tiny p.
    return rounding - log(missed)


@inline
def log1p(x: Lanes) -> Lanes:
    """log(1 + x), for x of 0 or more."""
    whole = 1.0 + x
    return log(whole) + (x - (whole - 1.0)) / whole


@inline
def hazard_over(chance: Lanes) -> Lanes:
    """-log(1 - p)/p, for p between 0 and 1."""
    return polynomial(chance, _SMALL_HAZARD_RATIO) if all_under(chance, SMALL) else hazard_of(chance) / chance


@inline
def log_hazard_over(chance: Lanes) -> Lanes:
    """The log of `hazard_over`. Its error is under 1e-12."""
    if all_under(chance, TINY):
        return chance * polynomial(chance, _TINY_LOG_RATIO) * 0.5
    if all_under(chance, SMALL):
        return chance * polynomial(chance, _SMALL_LOG_RATIO) * 0.5
    return _log_large_hazard_over(chance)


@piece
def _log_large_hazard_over(chance: Lanes) -> Lanes:
    return log(hazard_over(chance))


@inline
def log_hazard_slope(chance: Lanes) -> Lanes:
    """The slope of the log of the hazard on log p."""
    if all_under(chance, TINY):
        return polynomial(chance, _TINY_SLOPE)
    if all_under(chance, SMALL):
        return polynomial(chance, _SMALL_SLOPE)
    return _large_log_hazard_slope(chance)


@piece
def _large_log_hazard_slope(chance: Lanes) -> Lanes:
    return 1.0 / (hazard_over(chance) * (1.0 - chance))


@inline
def log_odds_over(x: Lanes) -> Lanes:
    """log((e^x - 1)/x): the odds of a detection over its hazard x, as a log. Its error is under 1e-12."""
    if all_under(x, 1.0):
        square = x * x
        return x * 0.5 + square * polynomial(square, _LOG_ODDS_RATIO) * (1 / 24)
    return _log_large_odds_over(x)


@piece
def _log_large_odds_over(x: Lanes) -> Lanes:
    return x + log(saturation(x))


@inline
def log_odds_slope(x: Lanes) -> Lanes:
    """The derivative of `log_odds_over`."""
    series = 0.5 + x * polynomial(x * x, _ODDS_RATIO_SLOPE) * (1 / 12)
    return series if all_under(x, 1.0) else if_less(x, 1.0, series, _large_log_odds_slope(x))


@piece
def _large_log_odds_slope(x: Lanes) -> Lanes:
    return 1.0 / (1.0 - exp(0.0 - x)) - 1.0 / x
