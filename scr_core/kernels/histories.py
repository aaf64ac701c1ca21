"""The log-probability of a detection history per class and cell, and its gradient.

With effort u and hazard h, it is minus the whole exposure, plus for each detection

    count       log(u h)
    proximity   log(u h) + H + log((1 - e^-H)/H),  where H = u h
    multi       the same, where H is the sum of u h over the occasion's detectors.

log h is taken from the profile directly, so a detection however far from a cell never has probability 0.
"""

from typing import NamedTuple

from scr_core.kernels.elementary import add_to, log, saturation
from scr_core.kernels.hazards import add_slopes, curve, hazard, hazard_ratio, hazard_slope, rate_set
from scr_core.kernels.jit import Indices, Matrix, inline, kernel, piece
from scr_core.kernels.lanes import LANES, Lanes, fill, if_less, largest, load
from scr_core.kernels.layout import (
    COUNT,
    HERE,
    LOG_BASELINE,
    MULTI,
    PROXIMITY,
    Histories,
    Rates,
    Sites,
    Tiles,
)

NEGLIGIBLE = 1e-12
"""A tile whose cells all have less posterior probability than this adds nothing to a gradient."""
FACTORS_PER_LOG = 8


class Scene(NamedTuple):
    """Everything that fixes the probability of a session's histories."""

    tiles: Tiles
    sites: Sites
    rates: Rates
    histories: Histories
    fields: Matrix


class Slopes(NamedTuple):
    """Where a gradient is collected."""

    by_field: Matrix
    """(fields, cells)."""
    by_rate: Matrix
    """(3, rate sets)."""


@piece
def _swapped(scene: Scene, kind: int, span: int, tile: int) -> Lanes:
    """What the local response adds to a sum of hazards."""
    tiles, sites, rates, histories, _ = scene
    change = fill(0.0)
    for swap in range(histories.swap_start[span], histories.swap_start[span + 1]):
        site = histories.swap_site[swap]
        for state, sign in ((HERE, 1.0), (sites.levels - 1, -1.0)):
            row = rate_set(rates, sites, kind, state, site)
            value = curve(tiles, tile, sites.x[site], sites.y[site], rates, row)[0]
            change += hazard(rates, value) * (sign * histories.swap_effort[swap])
    return change


@piece
def _add_swap_slopes(scene: Scene, kind: int, span: int, tile: int, weight: Lanes, by_rate: Matrix) -> None:
    tiles, sites, rates, histories, _ = scene
    for swap in range(histories.swap_start[span], histories.swap_start[span + 1]):
        site = histories.swap_site[swap]
        for state, sign in ((HERE, 1.0), (sites.levels - 1, -1.0)):
            row = rate_set(rates, sites, kind, state, site)
            value, _, by_sigma, by_z = curve(tiles, tile, sites.x[site], sites.y[site], rates, row)
            by_log = weight * hazard_slope(rates, value) * (sign * histories.swap_effort[swap])
            add_slopes(by_rate, rates, row, by_log, by_log * by_sigma, by_log * by_z)


@inline
def _has_swaps(histories: Histories, span: int) -> bool:
    return histories.swap_start[span] < histories.swap_start[span + 1]


@inline
def _rivals(scene: Scene, kind: int, detection: int, tile: int) -> Lanes:
    """The summed hazard on the occasion of a multi-catch detection."""
    histories = scene.histories
    field = kind * scene.sites.levels * scene.sites.rows + histories.rival_field[detection]
    rivals = load(scene.fields[field], tile) * histories.rival_weight[detection]
    span = len(histories.start) - 1 + detection
    return rivals + _swapped(scene, kind, span, tile) if _has_swaps(histories, span) else rivals


@inline
def history_log(scene: Scene, history: int, kind: int, tile: int) -> Lanes:
    """Omits the terms that no parameter affects."""
    tiles, sites, rates, histories, fields = scene
    result, product = fill(0.0), fill(1.0)
    for part in range(histories.exposure_field.shape[1]):
        field = kind * sites.levels * sites.rows + histories.exposure_field[history, part]
        result -= load(fields[field], tile) * histories.exposure_weight[history, part]
    if _has_swaps(histories, history):
        result -= _swapped(scene, kind, history, tile)
    factors = 0
    for detection in range(histories.start[history], histories.start[history + 1]):
        site, repeats = histories.site[detection], histories.repeats[detection]
        row = rate_set(rates, sites, kind, histories.state[detection], site)
        x, y, effort = sites.x[site], sites.y[site], histories.effort[detection]
        if (
            histories.detector_kind == COUNT and not rates.scales_probability
        ):  # The commonest cases are simplest.
            result += (curve(tiles, tile, x, y, rates, row)[1] + rates.table[row, LOG_BASELINE]) * repeats
            continue
        value, log_k, _, _ = curve(tiles, tile, x, y, rates, row)
        term = log_k + rates.table[row, LOG_BASELINE]
        if histories.detector_kind == PROXIMITY and rates.scales_probability and effort == 1:
            result += (term + hazard(rates, value)) * repeats
            continue
        factor = hazard_ratio(rates, value)
        if histories.detector_kind != COUNT:
            multi = histories.detector_kind == MULTI
            summed = _rivals(scene, kind, detection, tile) if multi else value * factor * effort
            factor *= saturation(summed)
            term += summed
        result += term * repeats
        if factors + repeats <= FACTORS_PER_LOG:
            factors += int(repeats)
            for _ in range(int(repeats)):
                product *= factor
        else:
            result += log(factor) * repeats
    return result + log(product) if factors else result


@inline
def add_history_slopes(
    scene: Scene, history: int, kind: int, tile: int, weight: Lanes, slopes: Slopes
) -> None:
    """Add the gradient of `history_log`, summed over the tile's cells with these weights."""
    tiles, sites, rates, histories, _ = scene
    first_field = kind * sites.levels * sites.rows
    for part in range(histories.exposure_field.shape[1]):
        by_field = slopes.by_field[first_field + histories.exposure_field[history, part]]
        add_to(by_field, tile, weight * -histories.exposure_weight[history, part])
    if _has_swaps(histories, history):
        _add_swap_slopes(scene, kind, history, tile, 0.0 - weight, slopes.by_rate)
    for detection in range(histories.start[history], histories.start[history + 1]):
        site, repeated = histories.site[detection], weight * histories.repeats[detection]
        row = rate_set(rates, sites, kind, histories.state[detection], site)
        value, _, by_sigma, by_z = curve(tiles, tile, sites.x[site], sites.y[site], rates, row)
        ratio = hazard_ratio(rates, value)
        divisor = ratio * (1.0 - value) if rates.scales_probability else ratio
        if histories.detector_kind == PROXIMITY:
            divisor *= saturation(value * ratio * histories.effort[detection])
        elif histories.detector_kind == MULTI:
            summed = _rivals(scene, kind, detection, tile)
            share = saturation(summed)
            by_sum = repeated * if_less(
                summed, 1e-4, 0.5 + summed * (1 / 12), (1.0 - share) / (share * summed)
            )
            by_field = slopes.by_field[first_field + histories.rival_field[detection]]
            add_to(by_field, tile, by_sum * histories.rival_weight[detection])
            span = len(histories.start) - 1 + detection
            if _has_swaps(histories, span):
                _add_swap_slopes(scene, kind, span, tile, by_sum, slopes.by_rate)
        by_log = repeated / divisor
        add_slopes(slopes.by_rate, rates, row, by_log, by_log * by_sigma, by_log * by_z)


@kernel
def add_history_logs(scene: Scene, chosen: Indices, kind: int, rows: Indices, logs: Matrix) -> None:
    """Add each chosen history, for one class, to its row of `logs` (animals, cells)."""
    for index in range(len(chosen)):
        for tile in range(logs.shape[1] // LANES):
            add_to(logs[rows[index]], tile, history_log(scene, chosen[index], kind, tile))


@kernel
def add_history_gradient(
    scene: Scene, chosen: Indices, kind: int, rows: Indices, weights: Matrix, slopes: Slopes
) -> None:
    """Add the gradient of the sum of `weights` × `logs`. The weights are probabilities, all of one sign."""
    for index in range(len(chosen)):
        for tile in range(weights.shape[1] // LANES):
            weight = load(weights[rows[index]], tile)
            if largest(weight * weight) > NEGLIGIBLE**2:
                add_history_slopes(scene, chosen[index], kind, tile, weight, slopes)
