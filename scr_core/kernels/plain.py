"""The plainest closed model, with exact first and second derivatives, for fitting replicates.

It is a second likelihood beside `closed.py` because Newton's method needs three passes where the general search
needs twenty, and most design simulations fit nothing else.

One class of animal, a half-normal curve that is the same everywhere, and proximity or count detectors. `jets.py`
defines v, q and the derivatives.
"""

import math
from typing import NamedTuple

from scr_core.kernels.elementary import exp, hazard_of, hazard_over, log, saturation
from scr_core.kernels.exposure import DEPTH
from scr_core.kernels.jets import Sums, load_jet, plus, plus_exponential, scaled, store_jet, totals, zero
from scr_core.kernels.jit import Indices, Matrix, Vector, inline, kernel, piece
from scr_core.kernels.lanes import LANES, Lanes, fill, largest, load, total, where_less
from scr_core.kernels.layout import Tiles
from scr_core.kernels.nearby import blocks_of, next_tile, tiles_near

HEADROOM = 10.0
"""Sums are kept relative to a high value seen so far, and rescaled only when one is e^HEADROOM times higher."""


class Plain(NamedTuple):
    tiles: Tiles
    share: Vector
    """Each cell's, of the mask's area."""
    site_x: Vector
    site_y: Vector
    effort: Vector
    scales_probability: bool
    counts: bool


class Visits(NamedTuple):
    """Detections pooled by animal, site and effort. Animal i has entries start[i] to start[i + 1]."""

    start: Indices
    site: Indices
    effort: Vector
    times: Vector


@inline
def _square(model: Plain, tile: int, site: int, precision: float) -> Lanes:
    dx, dy = load(model.tiles.x, tile) - model.site_x[site], load(model.tiles.y, tile) - model.site_y[site]
    return (dx * dx + dy * dy) * precision


@inline
def _reach(model: Plain, site: int, log_baseline: float, precision: float) -> float:
    """In m²."""
    return 2 * (DEPTH + max(0.0, log_baseline + math.log(model.effort[site]))) / precision


@inline
def _hazard(model: Plain, curve: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The hazard and its two derivatives on v."""
    if not model.scales_probability:
        return curve, curve, curve
    odds = 1.0 / (1.0 - curve)
    return hazard_of(curve), curve * odds, curve * odds * odds


@inline
def _is_unit(model: Plain, effort: float) -> bool:
    """Whether the chance of a detection is the curve itself."""
    return model.scales_probability and effort == 1 and not model.counts


@inline
def _detection(model: Plain, v: Lanes, effort: float) -> tuple[Lanes, Lanes, Lanes]:
    """The log odds of a detection against none, up to a constant, and its two derivatives on v."""
    curve = exp(v)
    if _is_unit(model, effort):
        odds = 1.0 / (1.0 - curve)
        return v + curve * hazard_over(curve), odds, curve * odds * odds
    rate, first, second = _hazard(model, curve)
    exposure = fill(0.0) if model.counts else rate * effort
    eased = saturation(exposure)
    chance = rate * eased
    inverse = 1.0 / chance
    slope = first * inverse
    return (
        v + log(chance / curve if model.scales_probability else eased) + exposure,
        slope,
        second * inverse - slope * slope * (1.0 - exposure * eased),
    )


@kernel
def plain_unseen(model: Plain, log_baseline: float, precision: float, jets: Matrix) -> Sums:
    """The chance of being missed, where `precision` is 1/σ².

    `jets` (2, 6 × cells) gets its log from each cell, and each cell's part of it.
    """
    unseen = jets[0]
    unseen[:] = 0.0
    last = len(model.share) // LANES
    for site in range(len(model.effort)):
        reach = _reach(model, site, log_baseline, precision)
        for block in blocks_of(0, last):
            near = tiles_near(model.tiles, block, model.site_x[site], model.site_y[site], reach, 0, last)
            while near:
                tile, near = next_tile(block, near)
                q = _square(model, tile, site, precision)
                rate, first, second = _hazard(model, exp(log_baseline - 0.5 * q))
                store_jet(
                    unseen, tile, plus(load_jet(unseen, tile), -model.effort[site], rate, first, second, q)
                )
    missed = zero()
    for tile in range(last):
        jet = load_jet(unseen, tile)
        weight = load(model.share, tile) * exp(jet[0])
        store_jet(jets[1], tile, plus_exponential(zero(), weight, jet))
        missed = plus_exponential(missed, weight, jet)
    return totals(missed)


@piece
def _history(
    model: Plain, visits: Visits, animal: int, log_baseline: float, precision: float, unseen: Vector
) -> Sums:
    """In proportion to its probability."""
    shift, weighted = -1e300, zero()
    for tile in range(len(model.share) // LANES):
        jet = load_jet(unseen, tile)
        for entry in range(visits.start[animal], visits.start[animal + 1]):
            q = _square(model, tile, visits.site[entry], precision)
            value, first, second = _detection(model, log_baseline - 0.5 * q, visits.effort[entry])
            jet = plus(jet, visits.times[entry], value, first, second, q)
        if where_less(shift + HEADROOM, jet[0]):
            peak = largest(jet[0])
            shift, weighted = peak, scaled(weighted, math.exp(shift - peak))
        weighted = plus_exponential(weighted, load(model.share, tile) * exp(jet[0] - shift), jet)
    return totals(weighted)


@piece
def _seen_once(model: Plain, site: int, log_baseline: float, precision: float, missed: Vector) -> Sums:
    """As `_history`, for one detection at unit effort, which needs no logs."""
    sums = zero()
    for tile in range(len(model.share) // LANES):
        q = _square(model, tile, site, precision)
        curve = exp(log_baseline - 0.5 * q)
        inverse = 1.0 / (1.0 - curve)
        odds = curve * inverse
        first = odds * inverse
        second = first * (inverse + odds)
        none = load_jet(missed, tile)
        by_a, by_s = none[0] * second + none[1] * first, none[2] * first
        sums = (
            sums[0] + none[0] * odds,
            sums[1] + none[1] * odds + none[0] * first,
            sums[2] + none[2] * odds + none[0] * first * q,
            sums[3] + none[3] * odds + none[1] * first + by_a,
            sums[4] + none[4] * odds + by_s + by_a * q,
            sums[5] + none[5] * odds + (2.0 * (by_s - none[0] * first) + none[0] * second * q) * q,
        )
    return totals(sums)


@kernel
def plain_histories(
    model: Plain, visits: Visits, log_baseline: float, precision: float, jets: Matrix
) -> tuple[float, float, float, float, float]:
    """The derivatives of Σ log Pr(history), given the `jets` of `plain_unseen`."""
    by_a = by_s = by_aa = by_as = by_ss = 0.0
    for animal in range(len(visits.start) - 1):
        entry = visits.start[animal]
        if (
            visits.start[animal + 1] == entry + 1
            and visits.times[entry] == 1
            and _is_unit(model, visits.effort[entry])
        ):
            sums = _seen_once(model, visits.site[entry], log_baseline, precision, jets[1])
        else:
            sums = _history(model, visits, animal, log_baseline, precision, jets[0])
        a, s = sums[1] / sums[0], sums[2] / sums[0]
        by_a += a
        by_s += s
        by_aa += sums[3] / sums[0] - a * a
        by_as += sums[4] / sums[0] - a * s
        by_ss += sums[5] / sums[0] - s * s
    return by_a, by_s, by_aa, by_as, by_ss


@kernel
def plain_visitors(model: Plain, log_baseline: float, precision: float, out: Vector) -> None:
    """For each site, the chance that it sees an animal that lives anywhere in the mask."""
    last = len(model.share) // LANES
    for site in range(len(model.effort)):
        seen, reach = fill(0.0), _reach(model, site, log_baseline, precision)
        for block in blocks_of(0, last):
            near = tiles_near(model.tiles, block, model.site_x[site], model.site_y[site], reach, 0, last)
            while near:
                tile, near = next_tile(block, near)
                chance = exp(log_baseline - 0.5 * _square(model, tile, site, precision))
                if model.effort[site] != 1 or not model.scales_probability:
                    exposure = _hazard(model, chance)[0] * model.effort[site]
                    chance = exposure * saturation(exposure)
                seen += load(model.share, tile) * chance
        out[site] = total(seen)


@kernel
def pool_visits(pair: Indices, effort: Vector, order: Indices, visits: Visits, visitors: Vector) -> int:
    """Fill `visits`, and add the different animals at each site to `visitors`. Return the number of animals.

    Each detection's `pair` is animal × sites + site. `order` sorts them by that, and then by effort.
    """
    entry, animals, before = -1, 0, -1
    for row in order:
        site, new_pair = pair[row] % len(visitors), pair[row] != before
        if new_pair or effort[row] != visits.effort[entry]:
            entry += 1
            visits.site[entry], visits.effort[entry], visits.times[entry] = site, effort[row], 0.0
        visits.times[entry] += 1
        visitors[site] += new_pair
        animals += pair[row] // len(visitors) != before // len(visitors)
        visits.start[animals], before = entry + 1, pair[row]
    return animals


@kernel
def harmonic_sums(start: float, terms: int) -> tuple[float, float]:
    """Σ 1/x and Σ 1/x² over x = start + 1 to start + terms: differences of the digamma function and its slope."""
    first = second = 0.0
    for term in range(1, terms + 1):
        first += 1 / (start + term)
        second += 1 / (start + term) ** 2
    return first, second
