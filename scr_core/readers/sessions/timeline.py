"""Placing the sessions in time, and in order."""

import re
from itertools import pairwise

from scr_core.base.arrays import Ints
from scr_core.base.names import suggestion
from scr_core.readers.fieldwork.gather import Fieldwork
from scr_core.readers.notes import quoted
from scr_core.readers.values.dates import DAY, year_in
from scr_core.readers.values.labels import natural


def session_times(work: Fieldwork, labels: list[str], edges: list[Ints | None]) -> list[float | None]:
    """From the study; else the years in the labels; else the dates; else labels that count 1, 2, 3."""
    stated = {s.label: s.time for s in work.data.sessions}
    for label in set(stated) - set(labels) - {s.label for s in work.data.sessions if s.first_day}:
        if not (work.data.first_day or work.data.last_day):
            message = f"The study describes the session “{label}”, which is not in the data."
            work.notes.add("error", "unknown_session", message, suggestion(label, labels))
    if any(time is not None for time in stated.values()):
        if missing := [label for label in labels if stated.get(label) is None]:
            work.notes.add(
                "error",
                "sessions",
                f"No time is given for {quoted(missing)}.",
                "Give every session a time, or none.",
            )
        return [stated.get(label) for label in labels]
    years = [float(year) for year in map(year_in, labels) if year]
    spans = [(int(own[0]), int(own[-1])) for own in edges if own is not None]
    by_year = len(years) == len(labels) and (len(set(years)) == len(years) or "year" in work.data.sessions_by)
    if (
        len(spans) == len(labels)
        and not by_year
        and all(a[1] <= b[0] + DAY for a, b in pairwise(sorted(spans)))
    ):
        return [1970 + (start + end) / 2 / (365.2425 * DAY) for start, end in spans]
    if len(years) == len(labels):
        return list(years)
    numbers = [int(label) for label in labels if re.fullmatch("[0-9]{1,6}", label)]
    if (
        len(numbers) == len(labels)
        and not spans
        and sorted(numbers) == list(range(min(numbers), min(numbers) + len(labels)))
    ):
        return [float(number) for number in numbers]
    return [None] * len(labels)


def session_order(labels: list[str], times: list[float | None]) -> list[int]:
    return sorted(range(len(labels)), key=lambda n: (times[n] or 0, natural(labels[n])))
