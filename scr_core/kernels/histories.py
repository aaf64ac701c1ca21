"""log Pr(ω|m): the log-probability of a detection history ω per class and cell m, and its gradient.

`models/observing/histories.py` derives it. It is minus the history's cumulative hazard, plus for each detection

    count               log h
    negative binomial   log v − log(1 + v/κ)
    proximity           log h + log((e^H − 1)/H),  where H = u h
    multi-catch         the same, where H is the sum of u h over the traps that compete on that occasion.

log h is taken from the profile directly, so a detection however far from a cell never has probability 0.
"""

from typing import NamedTuple

from scr_core.kernels.elementary import (
    add_to,
    hazard_of,
    log_hazard_over,
    log_hazard_slope,
    log_odds_over,
    log_odds_slope,
)
from scr_core.kernels.hazards import (
    HazardGradient,
    add_distance_gradient,
    add_rate_gradient,
    curve,
    hazard,
    hazard_slopes,
    log_variance_ratio,
    profile_at,
    rate_set,
)
from scr_core.kernels.jit import Cube, Indices, Matrix, inline, kernel, piece
from scr_core.kernels.lanes import LANES, Lanes, fill, largest, load, store
from scr_core.kernels.layout import (
    BASELINE,
    COMPETING,
    EFFORT,
    HAZARD,
    INVERSE_VARIANCE,
    LOG_BASELINE,
    MULTI,
    NEGATIVE_BINOMIAL,
    POINT,
    PROBABILITY,
    PROXIMITY,
    RECORD,
    REPEATS,
    SHARED_STATE,
    STATE,
    DetectorPoints,
    Histories,
    Rates,
    Tiles,
    Z,
)

NEGLIGIBLE = 1e-12
"""A tile whose cells all have less posterior probability than this adds nothing to a gradient."""


class SessionHazards(NamedTuple):
    """Everything that fixes the probability of a session's histories."""

    tiles: Tiles
    points: DetectorPoints
    rates: Rates
    histories: Histories
    cumulative: Matrix
    """(cumulative hazards, cells)."""
    competing: Cube
    """(classes × sets of competing traps, 2, cells): log((e^H − 1)/H), which the animals share, and its slope on H."""
    slopes: Cube
    """From `add_hazards_and_slopes`, or empty."""


@inline
def _local_rows(session: SessionHazards, class_index: int, entry: int) -> tuple[int, int, int]:
    """A local response's point, the rate set that holds there, and the one in which it was counted."""
    points, rates, histories = session.points, session.rates, session.histories
    point = histories.local[entry, POINT]
    return (
        point,
        rate_set(rates, points, class_index, histories.local[entry, STATE], point),
        rate_set(rates, points, class_index, histories.local[entry, SHARED_STATE], point),
    )


@inline
def _same_sigma(rates: Rates, row: int, other: int) -> bool:
    return bool(rates.table[row, INVERSE_VARIANCE] == rates.table[other, INVERSE_VARIANCE])


@piece
def _local_change(session: SessionHazards, class_index: int, span: int, tile: int) -> Lanes:
    """What the local responses add to a cumulative hazard."""
    tiles, points, rates, histories = session[:4]
    change = fill(0.0)
    for entry in range(histories.local_start[span], histories.local_start[span + 1]):
        point, own, counted = _local_rows(session, class_index, entry)
        k = profile_at(tiles, tile, points, point, rates, own)[0]
        difference = hazard(rates, own, k * rates.table[own, BASELINE])
        if not _same_sigma(rates, own, counted):
            k = profile_at(tiles, tile, points, point, rates, counted)[0]
        difference -= hazard(rates, counted, k * rates.table[counted, BASELINE])
        change += difference * histories.local_effort[entry]
    return change


@piece
def _add_local_gradient(
    session: SessionHazards, class_index: int, span: int, tile: int, weight: Lanes, gradient: HazardGradient
) -> None:
    tiles, points, rates, histories = session[:4]
    for entry in range(histories.local_start[span], histories.local_start[span + 1]):
        point, own, counted = _local_rows(session, class_index, entry)
        k, _, by_sigma, k_by_z = profile_at(tiles, tile, points, point, rates, own)
        for row, sign in ((own, 1.0), (counted, -1.0)):
            if not _same_sigma(rates, own, row):
                k, _, by_sigma, k_by_z = profile_at(tiles, tile, points, point, rates, row)
            slope, by_z = hazard_slopes(rates, row, k * rates.table[row, BASELINE], k_by_z)
            by_log = weight * slope * (sign * histories.local_effort[entry])
            add_rate_gradient(gradient, rates, row, by_log, by_log * by_sigma, by_log * by_z)
            add_distance_gradient(gradient, points, point, tile, by_log * by_sigma)


@inline
def _has_local(histories: Histories, span: int) -> bool:
    return histories.local_start[span] < histories.local_start[span + 1]


@inline
def first_row(points: DetectorPoints, class_index: int) -> int:
    """Of a class's cumulative hazards. It holds that of an animal that is never detected."""
    return class_index * len(points.shared_states) * points.patterns


@inline
def _chance_is_curve(rates: Rates, record: int, effort: float) -> bool:
    """If so, the whole term is log v + h."""
    return record == PROXIMITY and rates.scale == PROBABILITY and effort == 1


@inline
def _competing_hazard(session: SessionHazards, class_index: int, traps: int, tile: int) -> Lanes:
    """H for a set of competing traps, before any local response."""
    row = first_row(session.points, class_index) + session.histories.competing_row[traps]
    return load(session.cumulative[row], tile) * session.histories.competing_weight[traps]


@inline
def _competing_index(session: SessionHazards, class_index: int, traps: int) -> int:
    return class_index * len(session.histories.competing_row) + traps


@kernel
def fill_competing(session: SessionHazards) -> None:
    """Fill `session.competing` from the cumulative hazards."""
    for class_index in range(session.rates.classes):
        for traps in range(len(session.histories.competing_row)):
            terms = session.competing[_competing_index(session, class_index, traps)]
            for tile in range(terms.shape[1] // LANES):
                summed = _competing_hazard(session, class_index, traps, tile)
                store(terms[0], tile, log_odds_over(summed))
                store(terms[1], tile, log_odds_slope(summed))


@piece
def _own_competing_term(session: SessionHazards, class_index: int, traps: int, span: int, tile: int) -> Lanes:
    summed = _competing_hazard(session, class_index, traps, tile)
    return log_odds_over(summed + _local_change(session, class_index, span, tile))


@piece
def _own_competing_slope(
    session: SessionHazards, class_index: int, traps: int, span: int, tile: int
) -> Lanes:
    summed = _competing_hazard(session, class_index, traps, tile)
    return log_odds_slope(summed + _local_change(session, class_index, span, tile))


@inline
def _competing_term(session: SessionHazards, class_index: int, detection: int, tile: int) -> Lanes:
    """log((e^H − 1)/H), for a multi-catch detection. Only a local response makes it the animal's own."""
    histories = session.histories
    traps, span = histories.detections[detection, COMPETING], len(histories.start) - 1 + detection
    if _has_local(histories, span):
        return _own_competing_term(session, class_index, traps, span, tile)
    return load(session.competing[_competing_index(session, class_index, traps), 0], tile)


@inline
def _add_competing_gradient(
    session: SessionHazards,
    class_index: int,
    detection: int,
    tile: int,
    weight: Lanes,
    gradient: HazardGradient,
) -> None:
    histories = session.histories
    traps, span = histories.detections[detection, COMPETING], len(histories.start) - 1 + detection
    if _has_local(histories, span):
        slope = weight * _own_competing_slope(session, class_index, traps, span, tile)
        _add_local_gradient(session, class_index, span, tile, slope, gradient)
    else:
        slope = weight * load(session.competing[_competing_index(session, class_index, traps), 1], tile)
    row = first_row(session.points, class_index) + histories.competing_row[traps]
    add_to(gradient.by_cumulative[row], tile, slope * histories.competing_weight[traps])


@inline
def _proximity_hazard(rates: Rates, value: Lanes, effort: float) -> Lanes:
    """H = u h."""
    return (hazard_of(value) if rates.scale == PROBABILITY else value) * effort


@inline
def _is_log_curve(rates: Rates, record: int) -> bool:
    """If so, the term needs log v but not v, which spares an exponential."""
    return rates.scale == HAZARD and record != PROXIMITY


@inline
def _beyond_log_curve(rates: Rates, row: int, record: int, effort: float, value: Lanes) -> Lanes:
    """A detection's term, less log v and what competing traps add."""
    if rates.scale == NEGATIVE_BINOMIAL:
        return 0.0 - log_variance_ratio(value, rates.table[row, Z])
    if _chance_is_curve(rates, record, effort):
        return hazard_of(value)
    term = log_hazard_over(value) if rates.scale == PROBABILITY else fill(0.0)
    return term + log_odds_over(_proximity_hazard(rates, value, effort)) if record == PROXIMITY else term


@inline
def _slope_on_log_curve(rates: Rates, row: int, record: int, effort: float, value: Lanes) -> Lanes:
    """Of log v + `_beyond_log_curve`."""
    if rates.scale == NEGATIVE_BINOMIAL:
        return 1.0 / (1.0 + value * (1 / rates.table[row, Z]))
    if _chance_is_curve(rates, record, effort):
        return 1.0 / (1.0 - value)
    slope = log_hazard_slope(value) if rates.scale == PROBABILITY else fill(1.0)
    if record == PROXIMITY:
        summed = _proximity_hazard(rates, value, effort)
        slope *= 1.0 + summed * log_odds_slope(summed)
    return slope


@inline
def history_log(session: SessionHazards, history: int, class_index: int, tile: int) -> Lanes:
    """Omits the terms that do not depend on the cell."""
    tiles, points, rates, histories, cumulative = session[:5]
    result, first = fill(0.0), first_row(points, class_index)
    for part in range(histories.exposure_start[history], histories.exposure_start[history + 1]):
        result -= (
            load(cumulative[first + histories.exposure_row[part]], tile) * histories.exposure_weight[part]
        )
    if _has_local(histories, history):
        result -= _local_change(session, class_index, history, tile)
    for detection in range(histories.start[history], histories.start[history + 1]):
        point, record = histories.detections[detection, POINT], histories.detections[detection, RECORD]
        effort, repeats = histories.amounts[detection, EFFORT], histories.amounts[detection, REPEATS]
        row = rate_set(rates, points, class_index, histories.detections[detection, STATE], point)
        if _is_log_curve(rates, record):
            term = curve(tiles, tile, points, point, rates, row)[1]
        else:
            value, term, _, _ = curve(tiles, tile, points, point, rates, row)
            term += _beyond_log_curve(rates, row, record, effort, value)
        if record == MULTI:
            term += _competing_term(session, class_index, detection, tile)
        result += (term + rates.table[row, LOG_BASELINE]) * repeats
    return result


@inline
def add_tile_gradient(
    session: SessionHazards,
    history: int,
    class_index: int,
    tile: int,
    weight: Lanes,
    gradient: HazardGradient,
) -> None:
    """Add the gradient of `history_log`, summed over the tile's cells with these weights."""
    tiles, points, rates, histories = session[:4]
    first = first_row(points, class_index)
    for part in range(histories.exposure_start[history], histories.exposure_start[history + 1]):
        target = gradient.by_cumulative[first + histories.exposure_row[part]]
        add_to(target, tile, weight * -histories.exposure_weight[part])
    if _has_local(histories, history):
        _add_local_gradient(session, class_index, history, tile, 0.0 - weight, gradient)
    for detection in range(histories.start[history], histories.start[history + 1]):
        point, record = histories.detections[detection, POINT], histories.detections[detection, RECORD]
        by_log = weight * histories.amounts[detection, REPEATS]
        row = rate_set(rates, points, class_index, histories.detections[detection, STATE], point)
        if record == MULTI:
            _add_competing_gradient(session, class_index, detection, tile, by_log, gradient)
        if _is_log_curve(rates, record):
            _, _, by_sigma, by_z = curve(tiles, tile, points, point, rates, row)
        else:
            value, _, by_sigma, by_z = curve(tiles, tile, points, point, rates, row)
            by_log *= _slope_on_log_curve(rates, row, record, histories.amounts[detection, EFFORT], value)
            if rates.scale == NEGATIVE_BINOMIAL:
                by_z = value * (1 / rates.table[row, Z])
        add_rate_gradient(gradient, rates, row, by_log, by_log * by_sigma, by_log * by_z)
        add_distance_gradient(gradient, points, point, tile, by_log * by_sigma)


@kernel
def add_history_logs(session: SessionHazards, chosen: Indices, rows: Indices, logs: Matrix) -> None:
    """Add each chosen history to its animal's rows of `logs` (animals × classes, cells)."""
    classes = session.rates.classes
    for index in range(len(chosen)):
        for class_index in range(classes):
            target = logs[rows[index] * classes + class_index]
            for tile in range(logs.shape[1] // LANES):
                add_to(target, tile, history_log(session, chosen[index], class_index, tile))


@kernel
def add_history_gradient(
    session: SessionHazards, chosen: Indices, rows: Indices, weights: Matrix, gradient: HazardGradient
) -> None:
    """Add the gradient of the sum of `weights` × `logs`. The weights are probabilities, all of one sign."""
    classes = session.rates.classes
    for index in range(len(chosen)):
        for class_index in range(classes):
            for tile in range(weights.shape[1] // LANES):
                weight = load(weights[rows[index] * classes + class_index], tile)
                if largest(weight * weight) > NEGLIGIBLE**2:
                    add_tile_gradient(session, chosen[index], class_index, tile, weight, gradient)
