"""One session's detectors. Rows of one name in one place are one detector; in two places, it was moved."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely

from scr_core.base.arrays import Bools, Floats, Ints, Times, Values
from scr_core.base.errors import InputError
from scr_core.readers import limits
from scr_core.readers.fieldwork.covariates import by_occasion
from scr_core.readers.fieldwork.gather import Fieldwork
from scr_core.readers.fieldwork.records import Records
from scr_core.readers.fieldwork.stations import Stations
from scr_core.readers.notes import quoted
from scr_core.readers.sessions.period import Period
from scr_core.study import Data
from scr_core.survey import Detectors, Effort

_EDGE = 0.01
"""A find this far outside its polygon, in metres, is only rounded."""


@dataclass(frozen=True, eq=False)
class Sampled:
    """A session's effort, and where each of its records falls in it."""

    detectors: Detectors
    effort: Effort
    detector: Ints
    """(records,), -1 where the detector was off."""
    occasion: Ints
    edges: Ints | None = None

    @property
    def edge_times(self) -> Times | None:
        return None if self.edges is None else self.edges.astype("datetime64[s]")


class Sites:
    """Some rows of `Stations`, grouped into the places that act as detectors."""

    def __init__(self, stations: Stations, rows: Ints) -> None:
        self.stations, self.rows = stations, rows
        self.name: Ints = stations.name.codes[rows]
        self.rank: Ints = _place_ranks(stations, rows)
        """(rows,): 0 for a name's first place, 1 for its second."""
        key = self.name * (self.rank.max(initial=0) + 1) + self.rank
        _, first, back = np.unique(key, return_index=True, return_inverse=True)
        self.first: Ints = np.sort(first)
        """(sites,): into `rows`."""
        self.of_row: Ints = np.argsort(np.argsort(first))[back]

    def __len__(self) -> int:
        return len(self.first)

    def report_moves(self, clash: Bools) -> None:
        """`clash` marks the rows that ran while another of their name ran elsewhere."""
        stations, moved = self.stations, np.isin(self.name, self.name[self.rank > 0])
        if stations.shapes is not None:
            return
        clash = np.isin(self.name, self.name[clash])
        names = quoted(stations.name.distinct(self.rows[clash]))
        remedy = (
            "Correct the coordinates, or add each one's dates or session. If names repeat between sites, "
            "name the site as session."
        )
        stations.report(
            self.rows[clash], "error", "duplicate_detector", f"{names}: in two places at once.", remedy
        )
        names = quoted(stations.name.distinct(self.rows[moved & ~clash]))
        stations.report(
            self.rows[moved & ~clash],
            "note",
            "moved",
            f"{names}: moved, so each place is a detector of its own.",
        )

    def find(self, records: Records, own: Ints, running: Callable[[Ints, Ints], Bools]) -> Ints:
        """Each record's site, or -1: the first that it could be at which was `running(records, sites)`."""
        site = np.full(len(own), -1)
        for asked, candidate in self._candidates(records, own):
            asked, candidate = asked[site[asked] < 0], candidate[site[asked] < 0]
            fits = running(asked, candidate)
            site[asked[fits]] = candidate[fits]
        return site

    def _candidates(self, records: Records, own: Ints) -> list[tuple[Ints, Ints]]:
        if self.stations.shapes is not None:
            tree = shapely.STRtree(self.stations.shapes[self.rows[self.first]])
            find, site = tree.query(shapely.points(records.xy[own]), "dwithin", _EDGE)
            message = "This find lies outside every searched polygon."
            records.report(
                np.delete(own, find), "error", "outside_area", message, "Correct it, or leave it out."
            )
            rank = np.arange(len(find)) - np.searchsorted(find, find)
            return [(find[rank == n], site[rank == n]) for n in np.unique(rank)]
        name = self.stations.codes_of(records.detector.take(own))
        candidates = []
        for rank in np.unique(self.rank):
            site_of = np.full(len(self.stations.name.values) + 1, -1)
            site_of[self.name[self.rank == rank]] = self.of_row[self.rank == rank]
            asked = np.flatnonzero(site_of[name] >= 0)
            candidates.append((asked, site_of[name[asked]]))
        return candidates

    def detectors(self, occasions: int, row_in_use: Callable[[], Ints]) -> Detectors:
        """`row_in_use` gives the (sites, occasions) row whose covariates apply, if they differ between rows."""
        stations, rows = self.stations, self.rows
        names = stations.name.take(rows[self.first]).text()
        ids = tuple(
            f"{name} ({n + 1})" if n else name for name, n in zip(names, self.rank[self.first], strict=True)
        )
        covariates: dict[str, Values] = {}
        for name, values in by_occasion(
            {k: v[rows] for k, v in stations.covariates.items()}, occasions
        ).items():
            steady = np.array_equal(
                values[self.first][self.of_row], values, equal_nan=values.dtype.kind == "f"
            )
            covariates[name] = values[self.first] if steady or values.ndim > 1 else values[row_in_use()]
        if stations.shapes is not None:
            shapes = stations.shapes[rows[self.first]]
            inside = shapely.get_coordinates(shapely.point_on_surface(shapes))
            return Detectors(ids, inside, covariates, tuple(shapely.to_wkb(shapes)))
        return Detectors(ids, self._mean_places(), covariates)

    def _mean_places(self) -> Floats:
        xy = self.stations.xy[self.rows]
        offset = xy - xy[self.first][self.of_row]
        mean = (
            np.column_stack([np.bincount(self.of_row, axis) for axis in offset.T])
            / np.bincount(self.of_row)[:, None]
        )
        return xy[self.first] + mean


def _place_ranks(stations: Stations, rows: Ints) -> Ints:
    """Each pass gives every name's earliest remaining row, and the rows near it, the next rank."""
    name, xy = stations.name.codes[rows], stations.xy[rows]
    rank, left = np.zeros(len(rows), np.int64), np.lexsort((*xy.T, stations.start[rows], name))
    while len(left):
        anchor = left[np.searchsorted(name[left], name[left])]
        if stations.shapes is None:
            same = np.hypot(*(xy[left] - xy[anchor]).T) <= stations.tolerance
        else:
            same = shapely.equals_exact(stations.shapes[rows[left]], stations.shapes[rows[anchor]], _EDGE)
        left = left[~same & (left != anchor)]
        rank[left] += 1
        if rank.max() > 1000:
            message = f"“{stations.name.values[name[left[0]]]}” is in more than a thousand places."
            raise InputError.of(
                message, "Check which column names the detectors.", file=stations.first_file, code="limit"
            )
    return rank


def check_size(detectors: int, occasions: int, file: str, rows: Ints | tuple[()], cause: str) -> None:
    if occasions > limits.OCCASIONS or detectors * occasions > limits.DETECTOR_OCCASIONS:
        message = (
            f"This makes {occasions:,} occasions at {detectors:,} detectors; the limits are {limits.OCCASIONS:,} "
            f"occasions and {limits.DETECTOR_OCCASIONS:,} detector-occasions."
        )
        raise InputError.of(message, cause, file=file, rows=rows, code="limit")


def effort_from(detector: Ints, occasion: Ints, amount: Floats, shape: tuple[int, int]) -> Effort:
    """Amounts at the same detector and occasion are added."""
    keys, back = np.unique(detector * shape[1] + occasion, return_inverse=True)
    total = np.bincount(back, amount, len(keys)).astype(float)
    return Effort(*np.divmod(keys[total > 0], shape[1]), total[total > 0], shape)


def unroll(counts: Ints) -> tuple[Ints, Ints]:
    """For counts 2, 3: the owners 0, 0, 1, 1, 1 and the positions 0, 1, 0, 1, 2."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def stated_occasions(period: Period, data: Data) -> int | None:
    return next((s.occasions for s in data.sessions if s.label == period.label), None)


def no_effort(work: Fieldwork, period: Period) -> InputError:
    message = f"No detector ran{f' in the session “{period.label}”' if period.label else ''}."
    remedy = "Check its dates, and those of the detectors."
    return InputError.of(message, remedy, file=work.stations.first_file, code="no_effort")
