"""Did animals come or go during a session?

If they did, each one's detections bunch in time (Otis et al. 1978). We keep how often each animal was
detected at each detector, and redraw only the occasions, among those on which that detector ran and in
proportion to its effort and to how good the occasion was. So neither moved cameras, nor weather, nor
differences between animals can mimic a breach of closure.
"""

from dataclasses import dataclass
from math import nan

import numpy as np
from numpy.random import Generator

from scr_core.base.arrays import Bools, Floats, Ints
from scr_core.base.charts import Chart, Series
from scr_core.diagnostics import remedies
from scr_core.diagnostics.charts import envelope, null_chart
from scr_core.diagnostics.inquiry import ALPHA, Inquiry, Judgement, tail_share
from scr_core.diagnostics.words import p_value
from scr_core.models.resight.unmarked import tag_windows
from scr_core.results.records import Level
from scr_core.results.wording import percent
from scr_core.survey import Detections, Session, Survey

DRAWS, FEWEST_DRAWS, NUMBERS = 399, 79, 60_000
SWEEPS, REDRAWS = 8, 6
FEWEST_ANIMALS = 3
MATTERS = 0.95
"""A huge survey can prove a shortfall that is too small to matter."""
ROTATED = 0.6
"""If detectors ran for less of the session than this, the test misses most breaches."""
LONG_DAYS = 150
"""About the 0.4 year past which Dupont et al. (2019) found that bias grows."""


@dataclass(frozen=True, eq=False)
class _Redrawable:
    """A session's detections, one per animal, detector and occasion, in order of animal."""

    animal: Ints
    entry: Ints
    """Into the effort."""
    low: Ints
    high: Ints
    """With `low`, the entries of the effort on which the detection might have fallen instead."""
    exclusive: Ints
    """Detections with the same value cannot share an occasion."""


def _redrawable(survey: Survey, index: int, responds: bool, tagged: bool = False) -> _Redrawable:
    """If animals respond to being detected, each one's first detection at a detector stays where it is.

    If they are `tagged`, their catches stay, and a camera can identify one only while it wears its tag.
    """
    session = survey.sessions[index]
    seen, effort = session.detections, session.effort
    seen, entries = seen.where(survey.animals.death_session[seen.animal] != index), max(len(effort.amount), 1)
    animal, entry = np.divmod(
        np.unique(seen.animal * entries + effort.find(seen.detector, seen.occasion)), entries
    )
    detector = effort.detector[entry]
    low, high = (np.searchsorted(effort.detector, detector, side) for side in ("left", "right"))
    _, first, pair = np.unique(animal * effort.shape[0] + detector, return_index=True, return_inverse=True)
    if responds:
        low = entry[first][pair] + 1
        low[first], high[first] = entry[first], entry[first] + 1
    is_trap = np.isin(survey.detector_types(index), ("multi", "single"))[detector]
    if tagged:
        animals, since, until, _ = tag_windows(survey, index)
        row, keys = animals.searchsorted(animal), effort.detector * session.occasions + effort.occasion
        low = np.where(is_trap, entry, keys.searchsorted(detector * session.occasions + since[row]))
        high = np.where(is_trap, entry + 1, keys.searchsorted(detector * session.occasions + until[row] + 1))
    return _Redrawable(animal, entry, low, high, np.where(is_trap, animal, len(survey.animals) + pair))


def _weights(session: Session, detections: _Redrawable) -> Floats:
    """Each entry's effort, times a factor for its occasion that gives the detections seen on it."""
    effort, free = session.effort, detections.high - detections.low > 1
    low, high, size = detections.low[free], detections.high[free], len(effort.amount) + 1
    seen = np.bincount(effort.occasion[detections.entry[free]], minlength=session.occasions)
    weights = np.array(effort.amount)
    for _ in range(SWEEPS):
        running = np.append(0, weights.cumsum())
        share = 1 / (running[high] - running[low])
        cover = (np.bincount(low, share, size) - np.bincount(high, share, size)).cumsum()[:-1]
        expected = np.bincount(effort.occasion, weights * cover, session.occasions)
        weights *= ((seen + 1e-3) / (expected + 1e-3))[effort.occasion]
    return weights


def _clashes(exclusive: Ints, occasion: Ints) -> Bools:
    """In each row, the detections that share an occasion with an earlier one that excludes them."""
    keys = exclusive * (occasion.max() + 1) + occasion
    order = np.argsort(keys, axis=1, kind="stable")
    clash = np.zeros(keys.shape, bool)
    np.put_along_axis(clash, order[:, 1:], np.diff(np.take_along_axis(keys, order, 1)) == 0, 1)
    return clash


def _spans(
    session: Session, detections: _Redrawable, rng: Generator, draws: int
) -> tuple[float, Floats, int]:
    """The occasions from first to last detection, summed over animals: as seen, and as redrawn.

    Also returns how many animals the redrawing can affect.
    """
    again = np.bincount(detections.animal)[detections.animal] > 1
    if not again.any():
        return 0.0, np.zeros(draws), 0
    running, occasion_of = np.append(0, _weights(session, detections).cumsum()), session.effort.occasion
    animal, low, high = detections.animal[again], detections.low[again], detections.high[again]
    drawn, pending = np.zeros((draws, len(animal)), np.int64), np.ones((draws, len(animal)), bool)
    for _ in range(REDRAWS):
        a, b = (ends[pending.nonzero()[1]] for ends in (low, high))
        point = running[a] + rng.random(len(a)) * (running[b] - running[a])
        drawn[pending] = occasion_of[np.clip(np.searchsorted(running, point, "right") - 1, a, b - 1)]
        if not (pending := _clashes(detections.exclusive[again], drawn)).any():
            break
    both = np.vstack([occasion_of[detections.entry[again]], drawn])
    starts = np.unique(animal, return_index=True)[1]
    spans = np.maximum.reduceat(both, starts, axis=1) - np.minimum.reduceat(both, starts, axis=1)
    return float(spans[0].sum()), spans[1:].sum(axis=1).astype(float), len(np.unique(animal[high - low > 1]))


def _first_occasions(seen: Detections) -> tuple[Ints, Ints]:
    order = np.lexsort((seen.occasion, seen.animal))
    animal, first = np.unique(seen.animal[order], return_index=True)
    return animal, seen.occasion[order[first]]


def _new_animals_chart(inquiry: Inquiry) -> Chart:
    """Simulated curves are scaled to end where the real one does, so that only their shapes differ."""
    sessions, replicas = inquiry.case.survey.sessions, inquiry.replicas
    occasions = max(session.occasions for session in sessions)
    observed, simulated = np.zeros(occasions), np.zeros((replicas.count, occasions))
    for session, theirs in zip(sessions, replicas.detections, strict=True):
        observed += np.bincount(_first_occasions(session.detections)[1], minlength=occasions)
        animal, first = _first_occasions(theirs)
        np.add.at(simulated, (replicas.replica[animal], first), 1)
    x, curves = np.arange(1.0, occasions + 1), simulated.cumsum(axis=1)
    curves *= observed.sum() / np.maximum(curves[:, -1:], 1)
    series = envelope(x, curves), Series("line", x, observed.cumsum(), "This survey")
    y_label = "Different animals seen so far" + (", summed over sessions" if len(sessions) > 1 else "")
    return Chart("new_animals", "The curve of new animals", "Occasion", y_label, series)


def _share_running(survey: Survey) -> float:
    """The median over detections of the share of the session from its detector's first occasion to its last."""
    shares = []
    for session in survey.sessions:
        effort, detector = session.effort, session.detections.detector
        first, after = (np.searchsorted(effort.detector, detector, side) for side in ("left", "right"))
        shares.append(
            (effort.occasion[after - 1] - effort.occasion[first] + 1) / (np.ptp(effort.occasion) + 1)
        )
    return float(np.median(np.concatenate(shares)))


def _duration(survey: Survey) -> str:
    days = max((session.days or 0 for session in survey.sessions), default=0)
    if days <= LONG_DAYS:
        return ""
    return (
        f"A session lasted {days:,.0f} days. That is harmless for long-lived, slow-breeding species, but for "
        "others it inflates density, above all if it spans the breeding season (Dupont et al. 2019)."
    )


def closure(inquiry: Inquiry) -> Judgement:
    survey, rng = inquiry.case.survey, inquiry.rng("closure")
    duration = _duration(survey)
    if all(session.occasions < 3 for session in survey.sessions):
        advice = f"Judge it from the length of the survey and the species' life history. {duration}"
        return Judgement("note", "Closure cannot be tested with fewer than three occasions.", advice.strip())
    responses = inquiry.case.model.detection.responses
    if responses.B or responses.Bk:
        sentence = "Closure cannot be tested in this model, because a brief response looks like a breach."
        return Judgement(
            "note", sentence, f"See the test in a model without that response. {duration}".strip()
        )
    if inquiry.spec.groups:
        sentence = (
            "Closure cannot be tested in this model, because the test needs animals that move independently."
        )
        return Judgement("note", sentence, f"Judge it from the species' life history. {duration}".strip())
    responds, tagged = responses.b or responses.bk, inquiry.spec.unmarked == "tagged"
    size = max(len(session.detections) for session in survey.sessions)
    draws = int(np.clip(NUMBERS // size // 40 * 40 - 1, FEWEST_DRAWS, DRAWS))
    observed, null, animals = 0.0, np.zeros(draws), 0
    for index, session in enumerate(survey.sessions):
        inquiry.tick()
        seen, drawn, free = _spans(session, _redrawable(survey, index, responds, tagged), rng, draws)
        observed, null, animals = observed + seen, null + drawn, animals + free
    curve = (_new_animals_chart(inquiry),) if inquiry.can_simulate else ()
    if animals < FEWEST_ANIMALS or not null.any():
        advice = f"Judge it from the curve of new animals and the species' life history. {duration}"
        return Judgement("note", "There are too few recaptures to test closure.", advice.strip(), nan, curve)
    p, ratio = tail_share(-null, -observed), float(observed / null.mean())
    x_label = "Occasions from first to last detection, summed over animals"
    charts = (null_chart("closure", "Closure test", x_label, null, observed), *curve)
    sentence = f"Animals' detections span {percent(ratio)} of the time expected in a closed population ({p_value(p)})"
    periods = remedies.periods(inquiry)
    if p > ALPHA and (share := _share_running(survey)) < ROTATED:
        sentence = (
            f"This test cannot tell whether the population was closed, because a typical detector ran for only "
            f"{percent(share)} of its session. {sentence}."
        )
        advice = f"Judge it from the length of the survey and the species' life history. {duration}"
        return Judgement("note", sentence, advice.strip(), ratio, charts, remedies=periods * bool(duration))
    if p > ALPHA:
        blind = "With a response to detection in the model, only departures can show. " * responds
        advice = f"{blind}The test misses a slow turnover, so keep surveys short. {duration}"
        return Judgement(
            "note" if duration else "ok",
            f"{sentence}: no clear sign of coming or going.",
            advice.strip(),
            ratio,
            charts,
            remedies=periods,
        )
    mimic = "" if responds else " A response to being detected looks alike, so also try a model with one."
    advice = (
        "Density may be too high, since it counts animals that were not there together. Shorten the survey, or "
        f"split it into sessions and fit an open model.{mimic} {duration}"
    )
    sentence += ", so some seem to have arrived, left or shifted their ranges during the survey."
    offered = periods + (() if responds else remedies.response(inquiry))
    level: Level = "caution" if ratio < MATTERS else "note"
    return Judgement(level, sentence, advice.strip(), ratio, charts, remedies=offered)
