"""A simulation's summary as pictures, in plain data."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import nan

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.base.charts import Chart, Series
from scr_core.models.quantities import Z95
from scr_core.planning.answering.advice import POWER_WANTED
from scr_core.planning.answering.summary import Performance, Rows
from scr_core.planning.settings.dates import day_of_year
from scr_core.planning.settings.variants import described

AXIS_NAMES = {
    "duration_days": "Length of the survey (days)",
    "spacing_m": "Spacing (m)",
    "group_size": "Animals in a group",
    "years": "Years",
    "cameras": "Cameras at a site",
    "collars": "Collars",
    "trapping_nights": "Nights of trapping",
    "traps": "Live traps",
    "case": "",
}
FIGURE_NAMES = {
    "relative_bias": "Bias",
    "cv": "Precision (CV)",
    "cv_inflated": "Precision (CV), widened by ĉ",
    "relative_rmse": "Overall error (RMSE)",
    "coverage": "Coverage of the 95% interval",
    "coverage_inflated": "Coverage when widened by ĉ",
    "power": "Power to detect the decline",
}
_IDEAL = {"relative_bias": 0.0, "coverage": 0.95, "coverage_inflated": 0.95, "power": POWER_WANTED}


@dataclass(frozen=True, eq=False)
class HeatMap:
    title: str
    starts: tuple[int, ...]
    """Days of the year, ascending."""
    durations: tuple[float, ...]
    percent: Floats
    """(durations, starts)."""
    signed: bool
    best: tuple[int, int] | None
    seasons: tuple[tuple[str, float, float], ...]
    """Each one's name, first day and last day."""


def by_line(rows: Iterable[Performance], *along: str) -> dict[str, list[Performance]]:
    """Rows that differ only in the settings `along`, under a label that says what they share."""
    rows = list(rows)
    several = len({row.estimator for row in rows}) > 1
    lines = defaultdict(list)
    for row in rows:
        shared = described({key: value for key, value in row.scenario.settings.items() if key not in along})
        lines[", ".join(filter(None, (shared, row.estimator if several else "")))].append(row)
    return lines


def _series(rows: Rows, x: Sequence[float], figure: str, label: str) -> Series:
    """In per cent, with a band of 95% Monte Carlo error."""
    order = np.argsort(x, kind="stable")
    y, se = (
        np.array([100 * getattr(r, name, nan) for r in rows])[order] for name in (figure, f"{figure}_se")
    )
    floor = -np.inf if figure == "relative_bias" else 0
    ceiling = 100 if figure.startswith(("coverage", "power")) else np.inf
    band = np.clip([y - Z95 * se, y + Z95 * se], floor, ceiling)
    return Series("line", np.array(x, float)[order], y, label, band[0], band[1])


def _ideal(figure: str, target: float | None) -> list[Series]:
    value = _IDEAL.get(figure, target)
    return (
        [] if value is None else [Series("horizontal", np.zeros(1), np.array([100 * value]), reference=True)]
    )


def curves(rows: Rows, along: str, figure: str, target: float | None = None, title: str = "") -> Chart:
    """A figure against one setting, with a line for each combination of the others."""
    values = list(dict.fromkeys(row.scenario.settings.get(along, "") for row in rows))
    named = any(isinstance(value, str | bool) for value in values)
    marks = []
    for label, line in by_line(rows, along).items():
        settings = [row.scenario.settings.get(along, "") for row in line]
        mark = _series(line, [values.index(v) if named else float(v) for v in settings], figure, label)
        marks.append(replace(mark, kind="points") if named else mark)
    marks += _ideal(figure, target)
    ticks = tuple(map(str, values)) if named else ()
    return Chart(
        figure, title or FIGURE_NAMES[figure], AXIS_NAMES.get(along, along), "%", tuple(marks), ticks
    )


def layout_curves(rows: Rows, figure: str, target: float | None = None) -> Chart:
    """A figure against spacing. A layout without one spacing is a point at its typical gap."""
    from scipy.spatial import cKDTree

    marks = []
    for label, line in by_line(rows, "spacing_m", "arrangement").items():
        if regular := [row for row in line if "spacing_m" in row.scenario.settings]:
            marks.append(
                _series(regular, [float(r.scenario.settings["spacing_m"]) for r in regular], figure, label)
            )
        for row in line:
            if row not in regular:
                sites = row.scenario.sites
                gap = float(np.median(cKDTree(sites).query(sites, 2)[0][:, 1]))
                marks.append(replace(_series([row], [gap], figure, label or "as given"), kind="points"))
    marks += _ideal(figure, target)
    x_label = "Spacing (m); ◆ is a proposed or given layout"
    return Chart(figure, FIGURE_NAMES[figure], x_label, "%", tuple(marks))


def heat_map(rows: Rows, figure: str, best: Performance | None, label: str = "") -> HeatMap:
    def window(row: Performance) -> tuple[float, int]:
        timing = row.scenario.design.survey
        return timing.duration_days, day_of_year(timing.start)

    durations = tuple(sorted({window(row)[0] for row in rows}))
    starts = tuple(sorted({window(row)[1] for row in rows}))
    cell = {row: (durations.index(window(row)[0]), starts.index(window(row)[1])) for row in rows}
    percent = np.full((len(durations), len(starts)), nan)
    for row in rows:
        percent[cell[row]] = 100 * getattr(row, figure)
    species = rows[0].scenario.design.species
    seasons = tuple(
        (name, day_of_year(peak) - days / 2, day_of_year(peak) + days / 2)
        for name, peak, days, happens in (
            ("Breeding season", species.breeding_peak, species.breeding_days, species.breeding_share > 0),
            ("Season of deaths", species.mortality_peak, species.mortality_days, species.survival < 1),
        )
        if peak and happens
    )
    title = f"{FIGURE_NAMES[figure]}, %" + (f": {label}" if label else "")
    return HeatMap(
        title, starts, durations, percent, figure == "relative_bias", cell[best] if best else None, seasons
    )
