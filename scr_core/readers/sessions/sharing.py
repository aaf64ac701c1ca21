"""Sharing records and detectors out among sessions: by column, by file, by year or by range of dates."""

from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

import numpy as np

from scr_core.base.arrays import Ints
from scr_core.base.errors import InputError
from scr_core.readers import limits
from scr_core.readers.fieldwork.records import Records
from scr_core.readers.fieldwork.stations import Stations
from scr_core.readers.layouts.headers import header_key
from scr_core.readers.notes import Notes, Option, quoted
from scr_core.readers.sessions.period import Period
from scr_core.readers.values.dates import ALWAYS, DAY, NEVER, day_of, is_year, seconds_of
from scr_core.readers.values.ids import match_names
from scr_core.readers.values.labels import Labels
from scr_core.readers.values.spans import Spans
from scr_core.study import Data


@dataclass(frozen=True, eq=False)
class Sharing:
    """`periods` shares the rows out. `dated` says whether the records are read by date."""

    records: Records
    stations: Stations
    running: Spans
    """When each row of `stations` was out, if that is known."""
    dated: bool
    data: Data
    notes: Notes

    def periods(self) -> list[Period]:
        by = self.data.sessions_by
        ranged = by == "dates" or (by == "auto" and any(s.first_day for s in self.data.sessions))
        if (ranged or "year" in by or self.data.first_day or self.data.last_day) and not self.dated:
            message = "The study chooses sessions or a window by date, but the records are not read by date."
            raise InputError.of(message, "Use dated records, or a column of sessions.", code="sessions")
        whole = Period("", np.flatnonzero(self.stations.live), np.flatnonzero(self.records.live))
        periods = (
            self._by_column(whole) if by in ("auto", "column", "column_and_year") and not ranged else [whole]
        )
        if "year" in by:
            periods = [self._cut(p, *year) for p in periods for year in self._years(p)]
        elif ranged:
            periods = [self._cut(whole, *days, stated=True) for days in self._ranges()]
        if self.data.first_day or self.data.last_day:
            first, end = self._bounds(self.data.first_day, self.data.last_day)
            cut = (self._cut(p, "", first, end, p.stated or self._cuts_into(p, first)) for p in periods)
            periods = [period for period in cut if period.start < period.end and self._has_effort(period)]
        self._check_count(len(periods))
        outside = self.records.live.copy()
        for period in periods:
            outside[period.records] = False
        chosen = ranged or self.data.first_day or self.data.last_day
        if chosen:
            self.records.report(
                outside, "note", "outside_dates", "Records outside the chosen dates were left out."
            )
            self.records.settle(outside, "left out", "outside the chosen dates")
        return periods if chosen or not outside.any() else self._with_strays(periods, outside)

    def _with_strays(self, periods: list[Period], outside: np.ndarray) -> list[Period]:
        """Records of a year in which nothing ran join the first session, to be found off effort there."""
        if not periods:
            raise InputError.of("No detector ever ran.", "Check the first and last days.", code="no_effort")
        return [
            replace(periods[0], records=np.append(periods[0].records, np.flatnonzero(outside))),
            *periods[1:],
        ]

    def _check_count(self, count: int) -> None:
        if count > limits.SESSIONS:
            message = f"The data make {count:,} sessions; the limit is {limits.SESSIONS:,}."
            remedy = "Check which column holds the session, and look for a mistyped year."
            raise InputError.of(message, remedy, file=self.records.first_file, code="limit")

    def _bounds(self, first: date | None, last: date | None) -> tuple[int, int]:
        dawn = self.data.day_start_seconds
        return seconds_of(first) + dawn if first else NEVER, seconds_of(last) + dawn + DAY if last else ALWAYS

    def _ranges(self) -> list[tuple[str, int, int]]:
        ranges = [
            (s.label, *self._bounds(s.first_day, s.last_day)) for s in self.data.sessions if s.first_day
        ]
        ranges.sort(key=lambda days: days[1])
        if not ranges or len(ranges) < len(self.data.sessions):
            message = "Sessions are chosen by date, but not every session has its dates."
            raise InputError.of(
                message, "Give each [[data.session]] a first_day and a last_day.", code="sessions"
            )
        for earlier, later in pairwise(ranges):
            if later[1] < earlier[2]:
                message = f"The sessions “{earlier[0]}” and “{later[0]}” overlap."
                raise InputError.of(message, "A day can belong to only one.", code="sessions")
        return ranges

    def _moments(self, records: Ints) -> Ints:
        """A bare date belongs to the survey day that starts on it."""
        dawn = self.data.day_start_seconds
        return self.records.time[records] + np.where(self.records.timed[records], 0, dawn)

    def _cut(self, period: Period, label: str, start: int, end: int, stated: bool = False) -> Period:
        time, rows = self._moments(period.records), period.stations
        own = self.stations.session.take(rows)
        if label and (found := match_names([label], own.distinct()).get(label)) and not len(self.running):
            rows = rows[own.test(lambda name: name == found)]
        start, end = max(start, period.start), min(end, period.end)
        label = " ".join(filter(None, (period.label, label)))
        return Period(label, rows, period.records[(time >= start) & (time < end)], start, end, stated)

    def _activity(self, period: Period) -> Spans:
        """When anything ran, or failing that when anything was recorded."""
        if not len(self.running):
            time = self._moments(period.records)
            return Spans.of(np.zeros_like(time), time, time + 1)
        own = np.isin(self.running.key, period.stations)
        start, end = (
            np.maximum(self.running.start[own], period.start),
            np.minimum(self.running.end[own], period.end),
        )
        return Spans.of(np.zeros_like(start), start, end)

    def _cuts_into(self, period: Period, time: int) -> bool:
        if not period.label:
            return time > period.start
        return bool((self._activity(period).start[:1] < time).any())

    def _has_effort(self, period: Period) -> bool:
        return bool(len(period.records) or len(self._activity(period)))

    def _year(self, year: int) -> tuple[str, int, int]:
        month = self.data.year_starts_in
        start, end = (self._bounds(date(y, month, 1), None)[0] for y in (year, year + 1))
        return str(year) if month == 1 else f"{year}-{(year + 1) % 100:02}", start, end

    def _years(self, period: Period) -> list[tuple[str, int, int]]:
        active = self._activity(period)
        if not len(active):
            return []
        first, last = (int(day_of(t)[:4]) for t in (active.start[0], active.end[-1]))
        years = [self._year(year) for year in range(first - 1, last + 1)]
        # The hours before the first survey day starts do not make a year of their own.
        least = self.data.day_start_seconds if len(self.running) else 0
        overlap = (np.minimum(active.end, end) - np.maximum(active.start, start) for _, start, end in years)
        return [year for year, seconds in zip(years, overlap, strict=True) if (seconds > least).any()]

    def _by_column(self, whole: Period) -> list[Period]:
        records, stations = self.records, self.stations
        theirs = [label for label in stations.session.distinct(stations.live) if label]
        found = match_names(records.session.values, theirs)
        records.session = records.session.map(lambda label: found.get(label, label))
        if self._year_is_part_of_date() and not theirs:
            return [whole]
        if theirs and not records.session.test(bool)[records.live].all():
            self._sessions_from_stations(theirs)
        counted = records.live | records.placeholder
        ours = [label for label in records.session.distinct(counted) if label]
        labels = list(dict.fromkeys([*theirs, *ours, *(s.label for s in self.data.sessions if s.occasions)]))
        self._check_count(len(labels))
        if not labels:
            if self.data.sessions_by != "auto":
                message = "The study asks for sessions by a column, but none was found."
                remedy = 'Name it under [data.detection_columns], as in session = "its header".'
                self.notes.add("warning", "sessions", message, remedy, records.first_file)
            return [whole]
        self._check_labels(theirs, labels)
        periods = [
            Period(
                label,
                np.flatnonzero(stations.live & stations.session.test({label, ""}.__contains__)),
                np.flatnonzero(records.live & records.session.test(label.__eq__)),
            )
            for label in labels
        ]
        shared = len(periods) > 1 and not theirs and len(self.running)
        return self._share_time(periods, whole) if shared else periods

    def _year_is_part_of_date(self) -> bool:
        """A column called Year should not split a survey that runs straight through New Year."""
        records, live = self.records, self.records.live
        guessed = self.data.detection_columns.session is None and self.data.sessions_by == "auto"
        if not (
            self.dated and guessed and header_key(records.sources[0].header("session")) in ("year", "yr")
        ):
            return False
        order = np.argsort(records.time[live])
        changes = np.diff(records.session.codes[live][order]) != 0
        return bool((np.diff(records.time[live][order])[changes] < 30 * DAY).any())

    def _check_labels(self, theirs: list[str], labels: list[str]) -> None:
        records = self.records
        blank = records.session.test(lambda label: not label)
        if len(labels) == 1:
            records.session = Labels.same(labels[0], len(records))
        elif not theirs:
            records.report(blank, "error", "no_session", "This record has no session.", "Fill it in.")
        if theirs and self.stations.session.test(bool)[self.stations.live].all():
            unknown = records.session.test(lambda label: label and label not in theirs) & records.live
            message = f"There are no detectors for the session {quoted(records.session.distinct(unknown))}."
            records.report(
                unknown, "error", "unknown_session", message, f"The detectors have {quoted(theirs, 12)}."
            )
        self.notes.stop_if_refused()

    def _sessions_from_stations(self, labels: list[str]) -> None:
        """A record without a session takes the one in which its detector was out."""
        records, stations = self.records, self.stations
        name = stations.codes_of(records.detector)
        listed, running = np.zeros((2, len(labels), len(records)), bool)
        for n, label in enumerate(labels):
            own = stations.session.test(label.__eq__)
            listed[n] = np.isin(name, stations.name.codes[own]) | (stations.shapes is not None)
            mine = own[self.running.key]
            keys = stations.name.codes[self.running.key[mine]] * (stations.shapes is None)
            spans = Spans.of(keys, self.running.start[mine] // DAY * DAY, self.running.end[mine] + 60)
            running[n] = spans.holds(name * (stations.shapes is None), records.time)
            if not len(self.running) and self.dated and is_year(label):
                _, start, end = self._year(int(label))
                running[n] = listed[n] & (records.time >= start) & (records.time < end)
        fits = np.where(running.any(axis=0), running, listed)
        blank = records.session.test(lambda label: not label)
        unclear = blank & ((running.sum(axis=0) > 1) if len(self.running) else (fits.sum(axis=0) != 1))
        message = "The session of this record cannot be told from its detector or its date."
        records.report(unclear, "error", "no_session", message, "Add a column of sessions to the detections.")
        records.session = Labels.of(
            np.where(blank, np.array(labels, object)[fits.argmax(axis=0)], records.session.text())
        )

    def _share_time(self, periods: list[Period], whole: Period) -> list[Period]:
        """The records name sessions but the detectors only have dates: look for the pauses between sessions."""
        active, time = self._activity(whole), self.records.time
        seen = [period for period in periods if len(period.records)]
        yearly = all(is_year(period.label) for period in periods)
        for pause in (90 * DAY, 20 * DAY, 5 * DAY, 0):
            blocks = Spans.of(active.key, active.start, active.end + pause)
            block = [
                np.unique(np.searchsorted(blocks.start[1:] // DAY * DAY, time[p.records], "right"))
                for p in seen
            ]
            taken = np.concatenate([np.arange(own[0], own[-1] + 1) for own in block])
            if len(seen) == len(periods) and len(set(taken)) == len(taken) == len(blocks):
                ends = [(int(blocks.start[own[0]]), int(blocks.end[own[-1]]) - pause) for own in block]
                return [replace(p, start=start, end=end) for p, (start, end) in zip(seen, ends, strict=True)]
        if yearly and all(
            len(self._cut(p, *self._year(int(p.label))).records) == len(p.records) for p in periods
        ):
            return [self._cut(whole, *year) for year in self._years(whole)]
        self.notes.add(
            "error",
            "sessions",
            f"The records have the sessions {quoted(p.label for p in periods)}, but it is unclear which detectors "
            "and days belong to each.",
            "Add a column of sessions to the detectors, or give each [[data.session]] a first_day and a last_day.",
            self.stations.first_file,
            options=[
                Option("One session", {"sessions_by": "none"}),
                Option("By year", {"sessions_by": "year"}),
            ],
        )
        raise InputError(*self.notes.findings)
