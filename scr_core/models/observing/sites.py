"""A session's effort, pooled wherever occasions share their parameters."""

from collections.abc import Sequence

import numpy as np

from scr_core.base.arrays import Bools, Floats, Ints, Values
from scr_core.base.errors import EstimationError
from scr_core.kernels.layout import Sites
from scr_core.models.observing.areas import quadrature
from scr_core.models.terms.variables import Variable, gaps
from scr_core.survey import Session


def spans(owner: Ints, owners: int) -> Ints:
    """Where each owner's entries start and end in a list sorted by owner."""
    return np.searchsorted(owner, np.arange(owners + 1))


def ranges(start: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """Every index from each start to its stop, and which range each belongs to."""
    lengths = stop - start
    which = np.repeat(np.arange(len(start)), lengths)
    return np.arange(len(which)) + (stop - np.cumsum(lengths))[which], which


def _values_when_running(session: Session, name: str) -> Values:
    effort = session.effort
    if name == "t":
        return effort.occasion
    if name not in session.detectors.covariates:
        raise EstimationError(f"The detectors of session “{session.label}” have no column “{name}”. Add it.")
    table = session.detectors.covariates[name]
    values = table[effort.detector] if table.ndim == 1 else table[effort.detector, effort.occasion]
    if (missing := gaps(values)).any():
        ids = [session.detectors.ids[index] for index in np.unique(effort.detector[missing])]
        raise EstimationError(
            f"“{name}” has no value for {len(ids)} detector(s) that ran, among them "
            f"{', '.join(f'“{id}”' for id in ids[:5])}. Fill the gaps, or remove that term."
        )
    return values


class SiteTable:
    """The pairs of detector and context that occur. A context is a combination of the values of `names`."""

    def __init__(self, session: Session, names: Sequence[str], area_sigma: float | None) -> None:
        self.session = session
        effort = session.effort
        self.context_values: dict[str, Values] = {}
        self.contexts = 1
        self.detector = np.arange(len(session.detectors))
        self.context = np.zeros(len(self.detector), np.int64)
        self.of_entry = np.array(effort.detector, np.int64)
        """The site of each entry of the effort."""
        if names and len(effort.amount):
            values = {name: _values_when_running(session, name) for name in names}
            table = np.column_stack([Variable.of(column).values for column in values.values()])
            _, first, context = np.unique(table, axis=0, return_index=True, return_inverse=True)
            self.contexts = len(first)
            self.context_values = {name: column[first] for name, column in values.items()}
            pairs, self.of_entry = np.unique(effort.detector * len(first) + context, return_inverse=True)
            self.detector, self.context = np.divmod(pairs, len(first))
        elif names:
            raise EstimationError(f"No detector ran in session “{session.label}”. Leave that session out.")
        self.point_site = np.arange(len(self.detector))
        """What the kernels call sites: the same, or for an area search, many weighted points to each."""
        self.point_xy, self.point_weight = session.detectors.xy[self.detector], np.ones(len(self.detector))
        if area_sigma is not None:
            owner, xy, weight = quadrature(session.detectors.areas, area_sigma)
            start = spans(owner, len(session.detectors))
            point, self.point_site = ranges(start[self.detector], start[self.detector + 1])
            self.point_xy, self.point_weight = xy[point], weight[point]

    def effort_where(self, entries: Bools | float = 1.0) -> Floats:
        """(sites,)."""
        return np.bincount(self.of_entry, self.session.effort.amount * entries, len(self.detector)).astype(
            float
        )


class Rows:
    """The sums of hazards that are needed. Sums that differ only by a factor share one field."""

    def __init__(self, table: SiteTable) -> None:
        self.table = table
        self._weights: list[Floats] = [table.effort_where()]
        self._known: dict[bytes, int] = {}

    def _register(self, weights: Floats) -> tuple[int, float]:
        """The row, and the factor by which its field must be multiplied."""
        if not weights.any():
            return 0, 0.0
        if not self._known:
            self._known[self._pattern(self._weights[0])] = 0
        row = self._known.setdefault(self._pattern(weights), len(self._weights))
        if row == len(self._weights):
            self._weights.append(weights)
        return row, weights.max() / self._weights[row].max()

    @staticmethod
    def _pattern(weights: Floats) -> bytes:
        return np.round(weights / weights.max(), 12).tobytes()

    def _each(self, occasions: Ints, select: np.ufunc) -> tuple[Ints, Floats]:
        distinct, which = np.unique(occasions, return_inverse=True)
        of_entry = self.table.session.effort.occasion
        found = [self._register(self.table.effort_where(select(of_entry, occasion))) for occasion in distinct]
        return np.array([row for row, _ in found], np.int64)[which], np.array([f for _, f in found], float)[
            which
        ]

    def on(self, occasions: Ints) -> tuple[Ints, Floats]:
        return self._each(occasions, np.equal)

    def after(self, occasions: Ints) -> tuple[Ints, Floats]:
        return self._each(occasions, np.greater)

    def sites(self, levels: int, extra_xy: Floats | None = None, extra_context: Ints | None = None) -> Sites:
        """Row 0 is all effort. Extra sites, the places of finds, have none and come last."""
        table = self.table
        weights = np.array(self._weights).T[table.point_site] * table.point_weight[:, None]
        point, row = np.nonzero(weights)
        xy, context = table.point_xy, table.context[table.point_site]
        if extra_xy is not None and extra_context is not None:
            xy, context = np.vstack([xy, extra_xy]), np.concatenate([context, extra_context])
        x, y = np.array(xy.T, float, order="C")
        return Sites(
            x, y, context, spans(point, len(x)), row.copy(), weights[point, row], len(self._weights), levels
        )
