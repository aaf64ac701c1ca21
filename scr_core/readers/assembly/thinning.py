"""From records to detections: duplicates, bursts, and what each type of detector can record."""

import numpy as np

from scr_core.base.arrays import Bools, Ints
from scr_core.base.words import counted
from scr_core.readers.effort.sites import Sampled
from scr_core.readers.fieldwork.gather import Fieldwork
from scr_core.readers.notes import Option
from scr_core.readers.sessions.period import Period
from scr_core.readers.values.dates import ALWAYS, DAY, NEVER
from scr_core.readers.values.labels import is_gap
from scr_core.readers.values.numbers import whole_number
from scr_core.survey import Detections

_BURST = 30 * 60
_MOST_IN_A_ROW = 1000


def off_effort(work: Fieldwork, off: Ints) -> None:
    """Records made when their detector was not running."""
    records = work.records
    if work.data.off_effort == "leave_out":
        message = "Records from when their detector was not running were left out, as the study asks."
        records.report(off, "warning", "off_effort", message)
    else:
        options = [Option("Leave these records out", {"off_effort": "leave_out"})]
        time, start = records.time[off], work.stations.start[work.stations.start != NEVER]
        reset = (time != NEVER) & (time < start.min(initial=ALWAYS) - 730 * DAY) & bool(len(start))
        message = "This record is dated years before the survey, as if the camera's clock had been reset."
        remedy = "Add a [[data.clock]] rule with what the clock showed and the actual time."
        records.report(off[reset], "error", "clock", message, remedy, options=options)
        message = "Nothing was running at this record's place on its date or occasion."
        remedy = 'Correct the record or the effort, or set off_effort = "leave_out" under [data].'
        records.report(off[~reset], "error", "off_effort", message, remedy, options=options)
    records.settle(off, "left out", "its detector was not running")


def _same_as_before(*keys: np.ndarray) -> Bools:
    """Which rows have the same keys as the row before."""
    same = np.ones(len(keys[0]), bool)
    for key in keys:
        same[1:] &= key[1:] == key[:-1]
    same[:1] = False
    return same


def thin(work: Fieldwork, period: Period, sampled: Sampled) -> tuple[Ints, Detections]:
    """The records that stand for the detections, and those detections with `records.animal` codes."""
    records, kind, own = work.records, work.data.detector_type, period.records
    animal, time, site, occasion = (
        records.animal.codes[own],
        records.time[own],
        sampled.detector,
        sampled.occasion,
    )
    visit = (animal * sampled.effort.shape[0] + site) * sampled.effort.shape[1] + occasion
    order = np.flatnonzero(records.live[own])
    searched = work.stations.shapes is not None
    places = records.xy[own[order]].T if searched else ()
    removals_first = records.occasion[own[order]]
    order = order[np.lexsort((removals_first, *places, time[order], visit[order]))]

    def merge(repeat: Bools, reason: str) -> Ints:
        records.settle(own[order[repeat]], "merged", reason)
        return order[~repeat]

    order = merge(_same_sample(work, own[order]), "the same sample again")
    timed = records.timed[own]
    places = records.xy[own[order]].T if searched else ()
    twice = _same_as_before(visit[order], time[order], *places)
    exact = timed[order] | (len(places) > 0 and not records.has("sample"))
    if kind == "count" and records.has("time") and not records.has("sample"):
        message = "These records repeat an animal, detector and date. With no time of day, each was counted."
        records.report(own[order[twice & ~exact]], "warning", "bursts", message, "Remove any duplicates.")
    order = merge(twice & exact, "an exact duplicate")
    if not searched:
        gap = np.diff(time[order], prepend=NEVER)
        follows = _same_as_before(animal[order], site[order]) & timed[order] & np.roll(timed[order], 1)
        if kind == "count" and "independence_minutes" not in work.data.model_fields_set:
            _warn_of_bursts(work, own[order[follows & (gap < _BURST)]])
        order = merge(follows & (gap < work.data.independence_minutes * 60), "part of the same burst")
    if kind in ("proximity", "multi", "single"):
        order = merge(_same_as_before(visit[order]), "the same animal, detector and occasion")
    if kind in ("multi", "single"):
        order = order[np.lexsort((time[order], occasion[order], animal[order]))]
        order = _one_trap(work, own, order, _same_as_before(animal[order], occasion[order]))
    order = np.sort(order)
    order = np.repeat(order, _counts(work, own[order]))
    index = own[order]
    return index, Detections(
        animal[order],
        site[order],
        occasion[order],
        records.xy[index] if kind == "area" else None,
        time[order].astype("datetime64[s]") if records.has("time") and (time[order] != NEVER).all() else None,
        records.file[index],
        records.row[index],
    )


def _same_sample(work: Fieldwork, index: Ints) -> Bools:
    """A sample that was run twice has two rows but is one detection."""
    records = work.records
    repeat = np.zeros(len(index), bool)
    if records.has("sample"):
        sample = records.labels("sample").take(index)
        keys = [sample.codes, records.animal.codes[index], records.detector.codes[index], records.time[index]]
        keys += [records.occasion[index], *np.nan_to_num(records.xy[index]).T]
        order = np.lexsort(keys)
        repeat[order] = _same_as_before(*(key[order] for key in keys))
        repeat &= ~sample.test(is_gap)
    return repeat


def _warn_of_bursts(work: Fieldwork, close: Ints) -> None:
    work.records.report(
        close,
        "warning",
        "bursts",
        f"{counted(len(close), 'record')} came within 30 minutes of the same animal's last at that detector, and "
        "each counts as a detection of its own. Bursts make the estimate look more precise than it is.",
        "Set independence_minutes = 30 under [data] to count a visit once, or 0 to keep them.",
        options=[
            Option(label, {"independence_minutes": n})
            for label, n in (("Count a visit once", 30), ("Keep them", 0))
        ],
    )


def _one_trap(work: Fieldwork, own: Ints, order: Ints, again: Bools) -> Ints:
    """A trap holds the animal, so it cannot be in another on the same occasion."""
    records = work.records
    later = again & (np.diff(records.time[own[order]], prepend=NEVER) > 0)
    unclear = again & ~later
    records.report(
        own[order[unclear | np.roll(unclear, -1)]],
        "error",
        "two_traps",
        "An animal is in two traps on one occasion, though these traps hold it.",
        'Correct or leave out one record. If animals are let go within an occasion, use detector_type = "proximity".',
        options=[Option("Treat them as proximity detectors", {"detector_type": "proximity"})],
    )
    message = "The animal had already been caught on this occasion, so only its first capture was kept."
    records.report(own[order[later]], "warning", "two_traps", message, "Use shorter occasions to keep both.")
    records.settle(own[order[later]], "left out", "a second capture on one occasion")
    return order[~again]


def _counts(work: Fieldwork, index: Ints) -> Ints:
    """How many detections each row stands for. Beside a date, a count is one of animals, not of visits."""
    records = work.records
    chosen = work.data.detection_columns.count or not records.has("time")
    if work.data.detector_type != "count" or not records.has("count") or not chosen:
        return np.ones(len(index), np.int64)
    counts = (
        records.labels("count")
        .take(index)
        .each(lambda text: 1 if is_gap(text) else whole_number(text), np.int64)
    )
    wrong = (counts < 1) | (counts > _MOST_IN_A_ROW)
    records.report(
        index[wrong],
        "error",
        "count",
        f"A count must be a whole number from 1 to {_MOST_IN_A_ROW:,}.",
        "Correct it.",
    )
    records.report(
        index[counts > 1], "note", "count", "These rows were counted as several detections each, as they say."
    )
    return np.where(wrong, 1, counts)
