"""A session's detection histories, in the form that the kernels read.

An animal centred in cell m meets detector k on occasion t with hazard h_kt(m), which may depend on its class and
state. With effort u_kt, the probability of its history ω is a product over occasions (Borchers and Efford 2008;
Efford, Borchers and Byrom 2009; Efford, Borchers and Mowat 2013), in which a detector gives

    proximity           1 − exp(−u h) if it detected the animal, else exp(−u h)
    count               (u h)^y exp(−u h) / y!
    binomial count      C(u, y) p^y (1 − p)^(u − y), with p = 1 − exp(−h) and u trials
    multi-catch traps   (u h / H)(1 − exp(−H)) for the one that caught it, else exp(−H), with H = Σ_k u h.

Every factor holds exp(−u h). Taking that out of all of them leaves

    log Pr(ω|m) = − Σ_k Σ_t u_kt h_kt(m) + Σ_detections (a term in h, listed in `kernels/histories.py`) + a constant.

The first sum is the history's *exposure*. It is a weighted sum of a few cumulative hazards that all animals share:
that of a naive animal, corrected for the occasions after a first detection (b), just after any detection (B), and
after a death. *Local* responses (bk, Bk) then correct it at the few detectors that the animal visited.
"""

from dataclasses import dataclass
from functools import cached_property
from math import lgamma

import numpy as np

from scr_core.base.arrays import Bools, Floats, Ints
from scr_core.base.errors import EstimationError
from scr_core.kernels.layout import COUNT, MULTI, PROXIMITY, DetectorPoints, Histories
from scr_core.models.observing.contexts import Contexts, EffortPatterns, ranges, spans
from scr_core.models.observing.responses import Responses

_lgamma = np.vectorize(lgamma, otypes=[float])


@dataclass(frozen=True)
class HistoryIndex:
    """Which detections make up each history."""

    animal: Ints
    """(histories,)."""
    until: Ints
    """(histories,): the last occasion on which the animal was at risk."""
    sign: Ints
    """(histories,): how often its constant counts: 1, or -1 for a history on which the likelihood conditions."""
    detection: Ints
    """Into the session's detections."""
    history: Ints
    """The history of each of `detection`."""
    since: Ints | None = None
    """(histories,): the first occasion on which the animal was at risk, if not all were from the start."""


@dataclass(frozen=True)
class Counts:
    """Each history's count y at each detector and occasion at which it is above 0."""

    sign: Ints
    entry: Ints
    """Of the session's effort."""
    count: Ints


def _earliest(owner: Ints, owners: int, occasion: Ints) -> Ints:
    first = np.full(owners, np.iinfo(np.int64).max)
    np.minimum.at(first, owner, occasion)
    return first


def _distinct_sets(multi: Bools, row: Ints, weight: Floats) -> tuple[Ints, Ints, Floats]:
    """For the detections in multi-catch traps: each one's set of competing traps, and each set's row and weight."""
    known: dict[tuple[int, float], int] = {}
    which = np.zeros(len(multi), np.int64)
    pairs = zip(row[multi].tolist(), weight[multi].tolist(), strict=True)
    which[multi] = [known.setdefault(pair, len(known)) for pair in pairs]
    return (
        which,
        np.array([row for row, _ in known], np.int64),
        np.array([weight for _, weight in known], float),
    )


class HistoryTable:
    """Works out the kernels' `points` and `histories`, and the `constant` that no parameter affects."""

    def __init__(self, contexts: Contexts, index: HistoryIndex, responses: Responses) -> None:
        self._contexts, self._index, self._responses = contexts, index, responses
        session, self._size = contexts.session, len(index.animal)
        self._occasions, self._history = session.occasions, index.history
        self._detector = session.detections.detector[index.detection]
        self._occasion = session.detections.occasion[index.detection]
        self._entry = session.effort.find(self._detector, self._occasion)
        self._patterns = EffortPatterns(contexts)
        self.points, self.histories = self._tabulate()
        self.constant = self._constant()

    @cached_property
    def _first(self) -> Ints:
        return _earliest(self._history, self._size, self._occasion)

    @cached_property
    def _visits(self) -> tuple[Ints, Ints, Ints, Ints]:
        """For each pair of history and detector: those two and its first occasion. Also each detection's pair."""
        detectors = len(self._contexts.record)
        pairs, pair = np.unique(self._history * detectors + self._detector, return_inverse=True)
        return *np.divmod(pairs, detectors), _earliest(pair, len(pairs), self._occasion), pair

    def _follows(self, owners: Ints, owner: Ints, occasion: Ints) -> Bools:
        """Whether each `owner` had a detection on the occasion before. `owners` holds that of each detection."""
        if self._responses.states < 6:
            return np.zeros(len(owner), bool)
        stride = self._occasions + 1
        return np.isin(owner * stride + occasion, owners * stride + self._occasion + 1)

    def _states(self, visit: Ints, occasion: Ints) -> tuple[Ints, Ints, Bools]:
        """At these pairs and occasions: the state, the shared state's place, and whether a local response holds."""
        owner, _, first_here, pair = self._visits
        responses, history = self._responses, owner[visit]
        earlier, recent = occasion > self._first[history], self._follows(self._history, history, occasion)
        earlier_here, recent_here = occasion > first_here[visit], self._follows(pair, visit, occasion)
        return (
            responses.state(earlier, recent, earlier_here, recent_here),
            responses.shared(earlier, recent),
            (earlier_here & responses.bk) | (recent_here & responses.Bk),
        )

    def _exposure(self) -> tuple[Ints, Ints, Ints, Floats]:
        """The history, shared state, pattern and weight of each part of the exposures."""
        everyone, until, (earlier, recent) = np.arange(self._size), self._index.until, self._responses.later
        parts = [(everyone, 0, np.zeros(self._size, np.int64), np.ones(self._size))]
        if self._responses.b:
            pattern, weight = self._patterns.after(np.minimum(self._first, until))
            parts += [(everyone, 0, pattern, -weight), (everyone, earlier, pattern, weight)]
        if self._responses.B:
            history, occasion = np.divmod(
                np.unique(self._history * self._occasions + self._occasion), self._occasions
            )
            at_risk = occasion < until[history]
            pattern, weight = self._patterns.on(occasion[at_risk] + 1)
            parts += [
                (history[at_risk], earlier, pattern, -weight),
                (history[at_risk], recent, pattern, weight),
            ]
        if len(dead := np.flatnonzero(until < self._occasions - 1)):
            pattern, weight = self._patterns.after(until[dead])
            parts.append((dead, earlier, pattern, -weight))
        if self._index.since is not None and len(late := np.flatnonzero(self._index.since)):
            parts += [
                (late, 0, 0 * late, -np.ones(len(late))),
                (late, 0, *self._patterns.after(self._index.since[late] - 1)),
            ]
        if len(parts) == 1:
            return everyone, parts[0][2], parts[0][2], parts[0][3]
        history, shared, pattern, weight = map(
            np.concatenate, zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
        )
        order = np.flatnonzero(weight)[np.argsort(history[weight != 0], kind="stable")]
        return history[order], shared[order], pattern[order], weight[order]

    def _local(self, kept: Ints) -> tuple[Ints, Ints, Floats]:
        """The local responses' spans, table and effort, for the detections that are `kept`."""
        contexts, effort, size = self._contexts, self._contexts.session.effort, self._size + len(kept)
        if not self._responses.are_local:
            return np.zeros(size + 1, np.int64), np.zeros((0, 3), np.int64), np.zeros(0)
        owner, detector, _, _ = self._visits
        start = spans(effort.detector, effort.shape[0])
        entry, visit = ranges(start[detector], start[detector + 1])
        state, shared, local = self._states(visit, effort.occasion[entry])
        rows = np.flatnonzero(local & (effort.occasion[entry] <= self._index.until[owner[visit]]))
        span = owner[visit[rows]]
        if len(caught := np.flatnonzero(contexts.record[self._detector[kept]] == MULTI)):
            keys = (self._history * self._occasions + self._occasion)[kept[caught]]
            order, wanted = np.argsort(keys), span * self._occasions + effort.occasion[entry[rows]]
            found = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), len(keys) - 1)]
            competes = (keys[found] == wanted) & (contexts.record[detector[visit[rows]]] == MULTI)
            rows, span = (
                np.append(rows, rows[competes]),
                np.append(span, self._size + caught[found[competes]]),
            )
        shape = (max(size, 1), max(len(contexts.point_pair), 1), 6, 3)
        point = contexts.point_of_pair[contexts.pair_of_entry[entry[rows]]]
        keys, which = np.unique(
            np.ravel_multi_index((span, point, state[rows], shared[rows]), shape), return_inverse=True
        )
        span, point, state, shared = np.unravel_index(keys, shape)
        table = np.column_stack([point, state, self._responses.shared_states[shared]])
        return spans(span, size), table, np.bincount(which, contexts.effort[entry[rows]]).astype(float)

    def _tabulate(self) -> tuple[DetectorPoints, Histories]:
        contexts, responses, history = self._contexts, self._responses, self._history
        pair, binomial = contexts.pair_of_entry[self._entry], contexts.binomial[self._detector]
        # A binomial count is that many detections, each in a trial of unit effort.
        record = np.where(binomial, PROXIMITY, contexts.record[self._detector])
        effort = np.where(binomial | (record == COUNT), 1.0, contexts.effort[self._entry])
        state = shared = np.zeros(len(history), np.int64)
        if responses.states > 1:
            state, shared, _ = self._states(self._visits[3], self._occasion)
        owner, exposed_state, exposed_pattern, exposed_weight = self._exposure()
        competing, weight = np.zeros(len(history), np.int64), np.zeros(len(history))
        if (multi := record == MULTI).any():
            competing[multi], weight[multi] = self._patterns.competing_on(self._occasion[multi])
        point, finds = contexts.point_of_pair[pair], np.flatnonzero(contexts.searched[self._detector])
        point[finds] = len(contexts.point_pair) + np.arange(len(finds))
        places = contexts.session.places()[self._index.detection[finds]] if len(finds) else None
        points = self._patterns.points(responses.shared_states, places, pair[finds])
        competing, set_row, set_weight = _distinct_sets(multi, competing + shared * points.patterns, weight)

        # Detections that contribute the same term are merged.
        distinction = np.where(multi & responses.are_local, self._occasion, competing)
        keys = np.array([history, point, state, np.where(multi, 0.0, effort), distinction], float)
        order = np.lexsort(keys[::-1])
        differs = np.ones(len(order) + 1, bool)
        differs[1:-1] = (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0)
        edges = np.flatnonzero(differs)
        kept = order[edges[:-1]]
        return points, Histories(
            spans(owner, self._size),
            exposed_state * points.patterns + exposed_pattern,
            exposed_weight,
            spans(history[kept], self._size),
            np.column_stack([point, state, record, competing])[kept],
            np.column_stack([effort[kept], np.diff(edges)]),
            set_row,
            set_weight,
            *self._local(kept),
        )

    @cached_property
    def counts(self) -> Counts:
        entries = max(len(self._contexts.effort), 1)
        keys, count = np.unique(self._history * entries + self._entry, return_counts=True)
        return Counts(self._index.sign[keys // entries], keys % entries, count)

    def _constant(self) -> float:
        """Σ y log u − log y!, or for binomial counts Σ log C(u, y)."""
        contexts = self._contexts
        if not (contexts.record == COUNT).any():
            return float(self._index.sign[self._history] @ np.log(contexts.effort[self._entry]))
        counts, session = self.counts, contexts.session
        y, u = counts.count, contexts.effort[counts.entry]
        terms = y * np.log(u)
        if (binomial := contexts.binomial[session.effort.detector[counts.entry]]).any():
            if len(over := np.flatnonzero(binomial & (y > np.ceil(u - 1e-9)))):
                entry = counts.entry[over[0]]
                raise EstimationError(
                    f"A binomial count cannot be more than its number of trials, but one animal has {y[over[0]]} "
                    f"detections at “{session.detectors.ids[session.effort.detector[entry]]}” on occasion "
                    f"{session.effort.occasion[entry] + 1}, which had {u[over[0]]:.3g}. Raise the number of trials in "
                    "one unit of effort, or use Poisson counts."
                )
            terms[binomial] = _lgamma(u[binomial] + 1) - _lgamma((u - y)[binomial] + 1)
        return float(counts.sign @ (terms - _lgamma(y + 1)))
