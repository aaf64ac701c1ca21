"""A `Jet` is a value with its derivatives on a = log(baseline) and s = log σ: value, a, s, aa, as, ss.

Each term of a half-normal model is a function of v = a − q/2, with q = (d/σ)².
"""

from scr_core.kernels.jit import Vector, inline
from scr_core.kernels.lanes import Lanes, fill, load, store, total

Jet = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]
Sums = tuple[float, float, float, float, float, float]
"""A jet of plain numbers."""


@inline
def plus(jet: Jet, weight: float, value: Lanes, first: Lanes, second: Lanes, q: Lanes) -> Jet:
    """Adds `weight` times a function of v with these derivatives on v."""
    by_q = q * weight
    return (
        jet[0] + value * weight,
        jet[1] + first * weight,
        jet[2] + first * by_q,
        jet[3] + second * weight,
        jet[4] + second * by_q,
        jet[5] + (second * q - (first + first)) * by_q,
    )


@inline
def plus_exponential(jet: Jet, weight: Lanes, power: Jet) -> Jet:
    """Adds `weight`, which is in proportion to exp(power)."""
    return (
        jet[0] + weight,
        jet[1] + weight * power[1],
        jet[2] + weight * power[2],
        jet[3] + weight * (power[3] + power[1] * power[1]),
        jet[4] + weight * (power[4] + power[1] * power[2]),
        jet[5] + weight * (power[5] + power[2] * power[2]),
    )


@inline
def zero() -> Jet:
    return fill(0.0), fill(0.0), fill(0.0), fill(0.0), fill(0.0), fill(0.0)


@inline
def load_jet(jets: Vector, tile: int) -> Jet:
    at = 6 * tile
    return (
        load(jets, at),
        load(jets, at + 1),
        load(jets, at + 2),
        load(jets, at + 3),
        load(jets, at + 4),
        load(jets, at + 5),
    )


@inline
def store_jet(jets: Vector, tile: int, jet: Jet) -> None:
    at = 6 * tile
    store(jets, at, jet[0])
    store(jets, at + 1, jet[1])
    store(jets, at + 2, jet[2])
    store(jets, at + 3, jet[3])
    store(jets, at + 4, jet[4])
    store(jets, at + 5, jet[5])


@inline
def scaled(jet: Jet, factor: float) -> Jet:
    return (
        jet[0] * factor,
        jet[1] * factor,
        jet[2] * factor,
        jet[3] * factor,
        jet[4] * factor,
        jet[5] * factor,
    )


@inline
def totals(jet: Jet) -> Sums:
    return total(jet[0]), total(jet[1]), total(jet[2]), total(jet[3]), total(jet[4]), total(jet[5])
