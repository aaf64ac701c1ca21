"""Surveys whose occasions are numbered, or are the dated columns of a usage table."""

import numpy as np

from scr_core.base.arrays import Floats, Ints
from scr_core.base.errors import InputError
from scr_core.readers.effort.sites import Sampled, Sites, check_size, stated_occasions
from scr_core.readers.fieldwork.gather import Fieldwork
from scr_core.readers.sessions.period import Period
from scr_core.readers.values.dates import DAY, NEVER, ORDERS, parse_dates
from scr_core.survey import Effort


def sample_numbered(work: Fieldwork, period: Period) -> Sampled:
    records, sites = work.records, Sites(work.stations, period.stations)
    edges = _dated_columns(work, period)
    if edges is None:
        occasion = np.abs(records.occasion[period.records]) - 1
    else:
        dawn = np.where(records.timed[period.records], 0, edges[0] % DAY)
        occasion = np.searchsorted(edges, records.time[period.records] + dawn, "right") - 1
    by_row = usage_table(work, period, count_occasions(work, period, len(sites)))
    table = np.zeros((len(sites), by_row.shape[1]))
    np.maximum.at(table, sites.of_row, by_row)
    if sites.rank.any():
        places = np.zeros((sites.name.max() + 1, table.shape[1]), np.int64)
        np.add.at(places, sites.name[sites.first], table > 0)
        sites.report_moves(places.max(axis=1)[sites.name] > 1)
    within = (occasion >= 0) & (occasion < table.shape[1])
    occasion = np.where(within, occasion, 0)
    site = sites.find(records, period.records, lambda n, site: within[n] & (table[site, occasion[n]] > 0))

    def row_in_use() -> Ints:
        rows = np.repeat(sites.first[:, None], table.shape[1], axis=1)
        row, used = np.nonzero(by_row)
        rows[sites.of_row[row], used] = row
        return rows

    return Sampled(
        sites.detectors(table.shape[1], row_in_use), Effort.from_table(table), site, occasion, edges
    )


def count_occasions(work: Fieldwork, period: Period, detectors: int) -> int:
    """As the usage columns or the study state; else the highest number on any of the session's rows."""
    usage = [work.stations.usage[n] for n in np.unique(work.stations.file[period.stations])]
    widths = [u.amounts.shape[1] for u in usage if u is not None and u.amounts.ndim == 2]
    records = work.records
    own = records.session.test(period.label.__eq__) if period.label else np.ones(len(records), bool)
    numbers = np.where(own & (records.live | records.placeholder), np.abs(records.occasion), 0)
    highest = int(numbers.argmax())
    count = max(widths, default=0) or stated_occasions(period, work.data) or max(int(numbers[highest]), 1)
    file = records.sources[records.file[highest]].file
    check_size(detectors, count, file, records.row[[highest]], "Is this occasion mistyped, or a date?")
    if not widths and count > 3 * (second := int(numbers[numbers < count].max(initial=0))) + 20 and second:
        message = f"Occasion {count:,} is far beyond the others, yet it sets the length of the session."
        records.report(
            np.flatnonzero(numbers == count), "warning", "occasion", message, "Check for a typing error."
        )
    return count


def usage_table(work: Fieldwork, period: Period, occasions: int) -> Floats:
    """(rows, occasions)."""
    stations, rows = work.stations, period.stations
    check_size(len(rows), occasions, stations.first_file, (), "Give each detector one row.")
    table = np.ones((len(rows), occasions))
    for number in np.unique(stations.file[rows]):
        if (usage := stations.usage[number]) is None:
            continue
        own = stations.file[rows] == number
        amounts = usage.amounts[rows[own] - np.searchsorted(stations.file, number)]
        if amounts.ndim == 1:
            table[own] = amounts[:, None] / occasions
            if occasions > 1:
                message = "Each detector's effort was read as a total, and spread evenly over the occasions."
                work.notes.add("note", "effort", message, "", stations.sources[number].file)
        else:
            table[own] = np.pad(amounts, ((0, 0), (0, occasions - amounts.shape[1])))
    return table


def has_dated_columns(work: Fieldwork) -> bool:
    return all(u is not None and u.days is not None for u in work.stations.usage) and work.records.has("time")


def _dated_columns(work: Fieldwork, period: Period) -> Ints | None:
    """The occasions' edges: the one reading of the headers that runs forwards in even steps."""
    if not has_dated_columns(work):
        return None
    number = work.stations.file[period.stations[0]]
    usage, file = work.stations.usage[number], work.stations.sources[number].file
    assert usage is not None and usage.days is not None
    dates, stated = parse_dates(usage.days), work.data.date_order_of(file)
    readings = [dates.seconds(order) for order in ([stated] if stated else ORDERS)]
    even = [t for t in readings if (t != NEVER).all() and t[1] > t[0] and np.ptp(np.diff(t)) == 0]
    if not even or len(set(work.stations.file[period.stations])) > 1:
        message = "The dates that head the usage columns do not run forwards in equal steps, in one file per session."
        raise InputError.of(
            message, "Give every day a column, with zeros if nothing ran.", file=file, code="usage"
        )
    days = min(even, key=np.ptp)
    return np.append(days, 2 * days[-1] - days[-2]) + work.data.day_start_seconds
