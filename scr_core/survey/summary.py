"""A survey in a few figures per session."""

from dataclasses import dataclass
from math import isnan, nan

import numpy as np

from scr_core.base.arrays import Floats, Ints
from scr_core.survey.survey import Session, Survey


@dataclass(frozen=True, eq=False)
class Moves:
    """The steps between each animal's consecutive detections, some of length 0. Arrays are (moves, ...)."""

    animal: Ints
    start: Floats
    end: Floats
    detection: Ints
    """The later of the two."""

    @property
    def distance(self) -> Floats:
        return np.hypot(*(self.end - self.start).T)


@dataclass(frozen=True)
class SessionSummary:
    label: str
    animals: int
    detections: int
    recaptures: int
    spatial_recaptures: int
    """For each animal, the places at which it was detected, less one."""
    detectors: int
    """Those that ran."""
    occasions: int
    effort: float
    """In detector-occasions."""
    mean_move: float
    """In metres, between consecutive detections. NaN without recaptures."""
    max_move: float
    mmdm: float
    """The mean, over recaptured animals, of the greatest distance between two of their detections."""
    first_day: str = ""
    last_day: str = ""


def moves(session: Session) -> Moves:
    seen, xy = session.detections, session.places()
    time = seen.occasion if seen.time is None else seen.time.astype(np.int64)
    ties = (xy[:, 1], xy[:, 0]) if seen.time is None else ()
    order = np.lexsort((*ties, time, seen.animal * session.occasions + seen.occasion))
    follows = np.diff(seen.animal[order]) == 0
    earlier, later = order[:-1][follows], order[1:][follows]
    return Moves(seen.animal[later], xy[earlier], xy[later], later)


def ranges(session: Session) -> tuple[Floats, int]:
    """Each recaptured animal's greatest distance, and the number of spatial recaptures."""
    seen = session.detections
    again = np.bincount(seen.animal)[seen.animal] > 1
    if seen.xy is None:
        pairs = np.unique(seen.animal[again] * len(session.detectors) + seen.detector[again])
        animal, xy = pairs // len(session.detectors), session.detectors.xy[pairs % len(session.detectors)]
    else:
        animal, xy = seen.animal[again], seen.xy[again]
    places = np.unique(np.column_stack([animal, xy]), axis=0)
    groups = np.split(places[:, 1] + 1j * places[:, 2], np.flatnonzero(np.diff(places[:, 0])) + 1)
    widest = [_diameter(own) for own in groups if len(own)]
    return np.array(widest), len(places) - len(widest)


def _diameter(places: np.ndarray) -> float:
    if len(places) > 50:
        import shapely

        hull = shapely.get_coordinates(
            shapely.multipoints(np.column_stack([places.real, places.imag])).convex_hull
        )
        places = hull[:, 0] + 1j * hull[:, 1]
    return float(np.abs(places[:, None] - places).max())


def _summarise(session: Session) -> SessionSummary:
    seen, steps, edges = session.detections, moves(session).distance, session.occasion_edges
    widest, spatial = ranges(session)
    return SessionSummary(
        label=session.label,
        animals=len(np.unique(seen.animal)),
        detections=len(seen),
        recaptures=len(steps),
        spatial_recaptures=spatial,
        detectors=int(np.count_nonzero(session.effort.per_detector())),
        occasions=session.occasions,
        effort=float(session.effort.amount.sum()),
        mean_move=float(steps.mean()) if len(steps) else nan,
        max_move=float(steps.max()) if len(steps) else nan,
        mmdm=float(widest.mean()) if len(steps) else nan,
        first_day="" if edges is None else str(edges[0].astype("datetime64[D]")),
        last_day="" if edges is None else str((edges[-1] - np.timedelta64(1, "s")).astype("datetime64[D]")),
    )


def summarise(survey: Survey) -> tuple[SessionSummary, ...]:
    return tuple(map(_summarise, survey.sessions))


def summary_table(survey: Survey) -> tuple[tuple[str, ...], tuple[tuple[str, ...], ...]]:
    """Headers, and a row of text per session."""
    summaries = summarise(survey)
    columns = {
        "label": "Session",
        "first_day": "First day",
        "last_day": "Last day",
        "animals": "Animals",
        "detections": "Detections",
        "recaptures": "Recaptures",
        "spatial_recaptures": "Spatial recaptures",
        "detectors": "Detectors",
        "occasions": "Occasions",
        "effort": "Effort",
        "mean_move": "Mean move (m)",
        "max_move": "Longest move (m)",
        "mmdm": "MMDM (m)",
    }
    shown = [name for name in columns if any(getattr(summary, name) != "" for summary in summaries)]
    rows = tuple(tuple(_text(getattr(summary, name)) for name in shown) for summary in summaries)
    return tuple(columns[name] for name in shown), rows


def _text(value: str | float) -> str:
    if isinstance(value, str):
        return value
    return "" if isnan(value) else f"{value:,.1f}".removesuffix(".0")
