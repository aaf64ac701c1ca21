"""Choosing the kind of survey, and checking that the files hold what it needs."""

from collections.abc import Callable
from functools import partial

import numpy as np

from scr_core.readers.effort.dated import deployments, sample_dated
from scr_core.readers.effort.numbered import has_dated_columns, sample_numbered
from scr_core.readers.effort.searches import cell_size, sample_searches
from scr_core.readers.effort.sites import Sampled, no_effort
from scr_core.readers.effort.visits import sample_visits, visited
from scr_core.readers.fieldwork.gather import Fieldwork
from scr_core.readers.fieldwork.stations import Stations
from scr_core.readers.notes import quoted
from scr_core.readers.sessions.period import Period
from scr_core.readers.sessions.sharing import Sharing
from scr_core.readers.values.dates import NEVER
from scr_core.readers.values.spans import Spans

Sampler = Callable[[Fieldwork, Period], Sampled]


def plan_sessions(work: Fieldwork) -> tuple[list[Period], Sampler]:
    """The sessions, and the way in which this kind of survey finds its occasions and effort."""
    records, stations, data = work.records, work.stations, work.data
    searched = stations.shapes is not None and data.detector_type != "area"
    tabled = any(usage is not None and usage.amounts.ndim == 2 for usage in stations.usage)
    timed = all(source.has("time") for source in records.sources)
    numbered = all(source.has("occasion") for source in records.sources)
    chosen = data.detection_columns.occasion and not data.detection_columns.time
    asks_for_dates = stations.dated or work.visits or "occasion_days" in data.model_fields_set
    dated = timed and not (numbered and (tabled or chosen or not asks_for_dates))
    sampler: Sampler = sample_numbered
    running = Spans.none()
    if dated and work.visits:
        sampler, running = sample_visits, visited(stations, work.visits)
    elif dated and not has_dated_columns(work):
        sampler, running = sample_dated, deployments(stations)
    _check_needs(work, dated or has_dated_columns(work), tabled, searched)
    work.notes.stop_if_refused()
    if searched:
        sampler = partial(sample_searches, size=cell_size(work), dated=dated)
    periods = Sharing(
        records, stations, running, sampler is not sample_numbered and dated, data, work.notes
    ).periods()
    for period in periods:
        if not len(period.stations):
            raise no_effort(work, period)
    return periods, sampler


def _check_needs(work: Fieldwork, dated: bool, tabled: bool, searched: bool) -> None:
    records, stations, notes = work.records, work.stations, work.notes
    file = stations.first_file
    if dated:
        records.report(
            records.time == NEVER,
            "error",
            "bad_date",
            "This record has no date.",
            "Add it, or leave the record out.",
        )
        if tabled and not has_dated_columns(work) and not stations.dated:
            message = "Effort is given by occasion number, but the records have only dates."
            notes.add(
                "error",
                "usage",
                message,
                "Add occasion numbers to the records, or head these columns with dates.",
                file,
            )
        hair = any("snag" in source.header("detector").lower() for source in records.sources)
        if hair and not work.visits:
            message = "Hair samples carry the day of collection, but with no table of visits each was put on that day."
            notes.add(
                "warning",
                "no_visits",
                message,
                "Name a table of each snag's visits as visits under [data].",
                file,
            )
        return
    _check_separate_files(stations)
    for source in records.sources if not searched else ():
        if source.has("time"):  # Another file has only occasions.
            source.require("occasion")
        elif records.has("time"):
            source.require("time")
        else:
            source.require("time", "occasion")
    if all(source.has("occasion") for source in records.sources):
        wrong = (records.occasion == 0) & records.live
        message = (
            "An occasion must be a whole number from 1, "
            f"not {quoted(records.labels('occasion').distinct(wrong))}."
        )
        records.report(wrong, "error", "occasion", message, "Correct it; if they count from 0, add 1 to all.")
    if work.visits or any(len(events.index) for events in work.outages):
        message = "Breakdowns and visits have dates, so they cannot be applied to numbered occasions."
        notes.add(
            "error",
            "usage",
            message,
            "Give the records dates, or the detectors a 0/1 column per occasion.",
            file,
        )
    elif stations.dated and not tabled and not searched and records.has("occasion"):
        message = "The detectors have dates but the records have occasion numbers, so all were taken to run throughout."
        notes.add(
            "warning",
            "assumed_effort",
            message,
            "Give the records dates, or the detectors a 0/1 column per occasion.",
            file,
        )


def _check_separate_files(stations: Stations) -> None:
    """Undated files that list the same detectors are sessions, and must not be pooled."""
    keys = stations.name.join(stations.session, "|").codes
    again = stations.file != stations.file[np.unique(keys, return_index=True)[1]][keys]
    message = (
        "These detectors are also in another of the files, and nothing says which session each file is for."
    )
    remedy = 'Give each file its session, as in detectors = { 1 = "a.csv", 2 = "b.csv" }.'
    stations.report(again & (stations.shapes is None), "error", "duplicate_detector", message, remedy)
