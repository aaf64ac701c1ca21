"""The pictures of a design: its answer, and its layout on a map."""

from itertools import cycle
from math import ceil, pi, sqrt
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from scr_core.base.charts import Chart, Series
from scr_core.base.words import counted
from scr_core.figures import maps, style
from scr_core.figures.style import Theme, tick_text
from scr_core.planning.answering.answers import Answer
from scr_core.planning.answering.charts import HeatMap
from scr_core.planning.answering.kept import Kept
from scr_core.planning.scenarios.scenario import Scenario
from scr_core.planning.scenarios.schedule import blocks_of, trap_layout
from scr_core.planning.scenarios.sites import Places
from scr_core.planning.settings.dates import YEAR_DAYS, spoken
from scr_core.planning.settings.tables import RANGE_PER_SIGMA2

MOST_IN_LEGEND = 16
HIGHEST_SHOWN = 500
"""Per cent. One wild scenario must not flatten the others."""


def answer_figure(answer: Answer | Kept, dark: bool = False) -> Figure:
    """Its charts stand in pairs, or one above the other in a narrow column."""
    look = style.theme(dark)
    figure = style.blank_figure(look, 4.0)
    across = 2 if figure.get_figwidth() > 4.5 else 1
    rows = ceil(len(answer.charts) / across)
    figure.set_figheight(max(figure.get_figheight(), 0.6 + 1.5 * rows))
    entries: dict[str, Any] = {}
    for index, heat in enumerate(answer.heat_maps):
        axes = _panel(figure, look, (len(answer.heat_maps), 1, index + 1), heat.title)
        entries |= _draw_heat_map(axes, look, heat, last=index + 1 == len(answer.heat_maps))
    for index, chart in enumerate(answer.charts):
        axes = _panel(figure, look, (rows, across, index + 1), chart.title)
        entries |= _draw_chart(axes, look, chart, last=index + across >= len(answer.charts))
    if answer.charts and all(chart.name.startswith("coverage") for chart in answer.charts):
        for axes in figure.axes:
            axes.set_ylim(min(each.get_ylim()[0] for each in figure.axes), 101)
    note = "Bands show Monte Carlo error; dashed lines, the ideal or the target." if answer.charts else ""
    legend = [(handle, label) for label, handle in entries.items() if label][:MOST_IN_LEGEND]
    if legend:
        style.add_legend(figure, look, legend, note)
    elif note:
        figure.supxlabel(note, size=style.TEXT_SIZE - 1, color=look.muted)
    return style.finish(figure)


def _panel(figure: Figure, look: Theme, place: tuple[int, int, int], title: str) -> Axes:
    axes = style.add_axes(figure, look, *place)
    axes.set_title(
        style.shortened(title, 80), loc="left", size=9.5, weight="bold", color=look.ink, y=1.0, pad=5
    )
    return axes


def _draw_chart(axes: Axes, look: Theme, chart: Chart, last: bool) -> dict[str, Any]:
    data = [series for series in chart.series if not series.reference]
    labels = list(dict.fromkeys(series.label for series in data))
    entries: dict[str, Any] = {}
    for series in data:
        order = labels.index(series.label)
        nudge = 0.5 * (order - (len(labels) - 1) / 2) / len(labels) if chart.x_ticks else 0.0
        dashes = ("-", ":", "-.")[order // len(look.colours) % 3]
        handle = _draw_series(axes, series, look.colours[order % len(look.colours)], dashes, nudge)
        entries.setdefault(series.label, handle)
    for series in chart.series:
        if series.reference:
            axes.axhline(series.y[0], color=look.muted, linestyle="--", linewidth=1, zorder=1)
    _frame(axes, chart, data)
    axes.grid(axis="y", color=look.grid, linewidth=0.8)
    axes.set_axisbelow(True)
    axes.set_xlabel(chart.x_label if last else "")
    axes.locator_params(axis="y", nbins=5)
    axes.yaxis.set_major_formatter(lambda value, _: f"{tick_text(value)}%")
    return entries


def _draw_series(axes: Axes, series: Series, colour: str, dashes: str, nudge: float) -> Any:
    assert series.lower is not None and series.upper is not None
    x = series.x + nudge
    if series.kind == "points" or len(x) == 1:
        axes.vlines(x, series.lower, series.upper, color=colour, linewidth=1.2)
        return axes.plot(x, series.y, "D", color=colour, markersize=5, zorder=4)[0]
    axes.fill_between(x, series.lower, series.upper, color=colour, alpha=0.16, linewidth=0)
    return axes.plot(x, series.y, dashes, marker="o", color=colour, markersize=3, linewidth=1.6)[0]


def _frame(axes: Axes, chart: Chart, data: list[Series]) -> None:
    """Fit the axes to the values rather than to their bands."""
    values = np.concatenate([series.y for series in chart.series])
    values = np.clip(
        np.append(values[np.isfinite(values)], 5.0 if chart.name == "relative_bias" else []),
        -100,
        HIGHEST_SHOWN,
    )
    low, high = (values.min(), values.max()) if len(values) else (0.0, 100.0)
    if chart.name.startswith("coverage"):
        axes.set_ylim(max(min(low - 6, 75), -2), 101)
    elif chart.name == "power":
        axes.set_ylim(0, 102)
    elif chart.name == "relative_bias":
        axes.set_ylim(min(low, 0) - 2 - 0.15 * (high - low), high + 0.15 * (high - low))
    else:
        axes.set_ylim(0, 1.15 * high or 1)
    x = np.unique(np.concatenate([series.x for series in data]))
    if chart.x_ticks:
        axes.set_xticks(range(len(chart.x_ticks)), [style.shortened(tick, 16) for tick in chart.x_ticks])
        axes.set_xlim(-0.5, len(chart.x_ticks) - 0.5)
        return
    if len(x) > 2 and x[0] > 0 and np.allclose(x[1:] / x[:-1], 2):
        axes.set_xscale("log")
        axes.set_xticks(x)
        axes.minorticks_off()
    else:
        axes.locator_params(axis="x", nbins=7, integer=bool((x == np.rint(x)).all()))
    axes.xaxis.set_major_formatter(lambda value, _: tick_text(value))


def _draw_heat_map(axes: Axes, look: Theme, heat: HeatMap, last: bool) -> dict[str, Any]:
    """A column per start date, on a true calendar, so that the seasons can be drawn above."""
    starts = np.array(heat.starts, float)
    edges = np.append(starts, min(starts[-1] + (np.diff(starts).max() if len(starts) > 1 else 30), YEAR_DAYS))
    known = heat.percent[np.isfinite(heat.percent)]
    top = min(max(np.abs(known).max(initial=0), 25), HIGHEST_SHOWN)
    scale = Normalize(-top, top) if heat.signed else Normalize(known.min(initial=top), top)
    rows = len(heat.durations)
    mesh = axes.pcolormesh(
        edges,
        np.arange(rows + 1),
        heat.percent,
        cmap=look.diverging if heat.signed else look.ramp,
        norm=scale,
    )
    middles, roomy = (edges[1:] + edges[:-1]) / 2, np.diff(edges) > np.median(np.diff(edges)) / 3
    for (row, column), value in np.ndenumerate(
        heat.percent if heat.percent.size <= 120 else np.zeros((0, 0))
    ):
        if np.isfinite(value) and roomy[column]:
            ink = "#111111" if np.dot(mesh.cmap(scale(value))[:3], (0.3, 0.59, 0.11)) > 0.5 else "#ffffff"
            text = tick_text(round(value)) if value < 1000 else "999+"
            axes.text(middles[column], row + 0.5, text, ha="center", va="center", size=8, color=ink)
    entries = _draw_seasons(axes, look, heat)
    if heat.best:
        row, column = heat.best
        box = Rectangle((edges[column], row), edges[column + 1] - edges[column], 1, fill=False, linewidth=2.5)
        box.set(edgecolor=look.colours[4], clip_on=False, zorder=5)
        entries["Best window"] = axes.add_patch(box)
    every = ceil(len(starts) / 12)
    axes.set_xticks(middles[roomy][::every], [spoken(day, True) for day in starts[roomy][::every]], size=8)
    axes.set_yticks(np.arange(rows) + 0.5, [f"{days:.0f} days" for days in heat.durations])
    axes.set(xlim=(0, YEAR_DAYS), xlabel="Start date" if last else "")
    axes.spines[:].set_visible(False)
    return entries


def _draw_seasons(axes: Axes, look: Theme, heat: HeatMap) -> dict[str, Any]:
    rows, entries = len(heat.durations), {}
    height = 0.06 * rows
    for index, ((name, first, end), colour) in enumerate(
        zip(heat.seasons, cycle((look.colours[2], look.muted)))
    ):
        spans = [(first + year * YEAR_DAYS, end - first) for year in (-1, 0, 1)]
        axes.broken_barh(spans, (rows + (1.3 * index + 0.3) * height, height), color=colour, linewidth=0)
        entries[name] = Patch(color=colour)
    axes.set_ylim(0, rows + 1.3 * len(heat.seasons) * height)
    return entries


def layout_map(scenario: Scenario, places: Places, dark: bool = False, title: str = "") -> Figure:
    look = style.theme(dark)
    _, axes = maps.new_map(look, title)
    entries = [maps.draw_habitat(axes, look, [(scenario.mask, np.arange(len(scenario.mask)))])]
    sites, size = scenario.sites, maps.marker_size(len(scenario.sites))
    block = blocks_of(scenario.design, sites)
    for index, colour in zip(range(block.max() + 1), cycle(look.colours)):
        label = f"Block {index + 1}" if block.any() else f"{len(sites):,} detectors"
        entries += maps.draw_points(axes, sites[block == index], label, "o", size, color=colour)[: index < 6]
    if scenario.design.layout.traps:
        traps = trap_layout(scenario.design, sites).xy
        entries += maps.draw_points(
            axes, traps, counted(len(traps), "live trap"), "s", size + 3, color=look.ink, mfc="none"
        )
    radius = sqrt(RANGE_PER_SIGMA2 / pi) * min(scenario.design.species.sigmas)
    middle = sites[np.hypot(*(sites - sites.mean(axis=0)).T).argmin()]
    ring = shapely.Point(middle).buffer(radius)
    entries += maps.draw_lines(
        axes, [shapely.get_coordinates(ring)], "One home range", look.muted, 1, linestyle="--"
    )
    if places.accessible is not None:
        near = shapely.clip_by_rect(places.accessible, *shapely.MultiPoint(scenario.mask.xy).bounds)
        entries += maps.draw_lines(axes, maps.outlines([near.wkb]), "Accessible", look.colours[3], 1)
    return maps.finish_map(axes, look, entries)
