"""A session's detections, in the form that the kernels read."""

from dataclasses import dataclass
from math import lgamma

import numpy as np

from scr_core.base.arrays import Floats, Ints
from scr_core.kernels.layout import COUNT, HERE, MULTI, PROXIMITY, SEEN, Histories, Sites
from scr_core.models.observing.sites import Rows, SiteTable, ranges, spans
from scr_core.study import DetectorType

KINDS = {"proximity": PROXIMITY, "count": COUNT, "area": COUNT, "multi": MULTI, "single": MULTI}


@dataclass(frozen=True)
class Roster:
    """Which detections make up each history."""

    animal: Ints
    """(histories,)."""
    until: Ints
    """(histories,): the last occasion on which the animal was at risk."""
    detection: Ints
    """Into the session's detections."""
    history: Ints
    """The history of each of `detection`."""


@dataclass(frozen=True)
class Responses:
    anywhere: bool
    """Whether a first detection alters the parameters at every detector (b)."""
    here: bool
    """Whether it does at that detector (bk)."""


def _first(owner: Ints, owners: int, occasion: Ints) -> Ints:
    first = np.full(owners, np.iinfo(np.int64).max)
    np.minimum.at(first, owner, occasion)
    return first


def _exposure(rows: Rows, first: Ints | None, until: Ints) -> list[tuple[int, Ints, Floats]]:
    """Parts of (state, row, weight): all effort, re-counted after a first detection, less that after death."""
    parts = [(0, np.zeros(len(until), np.int64), np.ones(len(until)))]
    if first is not None:
        row, weight = rows.after(np.minimum(first, until))
        parts += [(0, row, -weight), (1, row, weight)]
    if (until < rows.table.session.occasions - 1).any():
        row, weight = rows.after(until)
        parts.append((int(first is not None), row, -weight))
    return parts


def _swaps(
    table: SiteTable,
    history: Ints,
    detector: Ints,
    first: Ints,
    until: Ints,
    rivals: tuple[Ints, Ints] | None,
) -> tuple[Ints, Ints, Floats]:
    """The sum, site and effort of each swap, from each pair of history and detector with its first occasion.

    `rivals` holds the history and occasion of each multi-catch detection.
    """
    effort, sites = table.session.effort, len(table.detector)
    start = spans(effort.detector, effort.shape[0])
    entry, pair = ranges(start[detector], start[detector + 1])
    keep = (effort.occasion[entry] > first[pair]) & (effort.occasion[entry] <= until[history[pair]])
    entry, span = entry[keep], history[pair[keep]]
    if rivals is not None and len(entry):
        keys = rivals[0] * effort.shape[1] + rivals[1]
        order, wanted = np.argsort(keys), span * effort.shape[1] + effort.occasion[entry]
        detection = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), len(keys) - 1)]
        caught = keys[detection] == wanted
        entry, span = np.append(entry, entry[caught]), np.append(span, len(until) + detection[caught])
    pooled, which = np.unique(span * sites + table.of_entry[entry], return_inverse=True)
    return *np.divmod(pooled, sites), np.bincount(which, effort.amount[entry]).astype(float)


def _log_orderings(history: Ints, entry: Ints, entries: int, histories: int) -> Floats:
    """Σ log y! over each history's counts."""
    cell, counts = np.unique(history * entries + entry, return_counts=True)
    return np.bincount(cell // entries, [lgamma(count + 1) for count in counts.tolist()], histories).astype(
        float
    )


def tabulate(
    table: SiteTable, roster: Roster, detector_type: DetectorType, responses: Responses
) -> tuple[Sites, Histories, Floats]:
    """Also returns the part of each history's log-probability that no parameter affects."""
    session, kind, count = table.session, KINDS[detector_type], len(roster.animal)
    seen, history = session.detections, roster.history
    detector, occasion = seen.detector[roster.detection], seen.occasion[roster.detection]
    entry = session.effort.find(detector, occasion)
    site, effort = table.of_entry[entry], session.effort.amount[entry]
    constant = np.bincount(history, np.log(effort), count).astype(float)
    if kind == COUNT:
        constant -= _log_orderings(history, entry, len(session.effort.amount), count)

    rows, levels = Rows(table), 1 + responses.anywhere
    first = _first(history, count, occasion) if responses.anywhere else None
    state = np.zeros(len(history), np.int64) if first is None else (occasion > first[history]) * SEEN
    parts = _exposure(rows, first, roster.until)
    rival_state = state
    rival_row, rival_weight = rows.on(occasion) if kind == MULTI else (state * 0, effort)
    if responses.here:
        pairs, pair = np.unique(history * len(session.detectors) + detector, return_inverse=True)
        first_here = _first(pair, len(pairs), occasion)
        state = np.where(occasion > first_here[pair], HERE, state)
    if seen.xy is None:
        sites = rows.sites(levels)
    else:
        sites = rows.sites(levels, seen.xy[roster.detection], table.context[site])
        site = len(table.point_site) + np.arange(len(site))
    rival_field = rival_state * sites.rows + rival_row

    # Detections that contribute the same term are merged.
    alike: list[Ints | Floats] = [history, site, state]
    if kind != COUNT:
        alike += [rival_weight, occasion if kind == MULTI and responses.here else rival_field]
    keys = np.array(alike, float)
    order = np.lexsort(keys[::-1])
    differs = np.ones(len(order) + 1, bool)
    differs[1:-1] = (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0)
    edges = np.flatnonzero(differs)
    kept, repeats = order[edges[:-1]], np.diff(edges).astype(float)

    swap_span, swap_site, swap_effort = np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0)
    if responses.here:
        rivals = (history[kept], occasion[kept]) if kind == MULTI else None
        owner, place = np.divmod(pairs, len(session.detectors))
        swap_span, swap_site, swap_effort = _swaps(table, owner, place, first_here, roster.until, rivals)
    histories = Histories(
        detector_kind=kind,
        exposure_field=np.column_stack([level * sites.rows + row for level, row, _ in parts]),
        exposure_weight=np.column_stack([weight for _, _, weight in parts]),
        start=spans(history[kept], count),
        site=site[kept],
        state=state[kept],
        effort=effort[kept],
        repeats=repeats,
        rival_field=rival_field[kept],
        rival_weight=rival_weight[kept],
        swap_start=spans(swap_span, count + len(kept)),
        swap_site=swap_site,
        swap_effort=swap_effort,
    )
    return sites, histories, constant
