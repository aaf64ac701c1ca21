"""A Chart as SVG for a web page.

This second renderer, beside `chart.py`, is here for speed alone. The report on three models holds 39 charts, and
matplotlib takes 80 ms over each, as PNG or as SVG, where this takes under 1 ms. With matplotlib, a `scrdesk run`
would take about three times as long as importing its libraries; `benchmarks/startup.py` holds it to two.
What is drawn, where and in which colour is decided once for both, in `marks.py`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from textwrap import wrap

import numpy as np
from matplotlib.ticker import MaxNLocator

from scr_core.base.arrays import Floats
from scr_core.base.charts import Chart
from scr_core.figures import marks
from scr_core.figures.marks import Mark
from scr_core.figures.style import LIGHT, shortened
from scr_core.results.headline import DensityUnit

WIDTH, PLOT_HEIGHT, LINE, LETTER = 460, 190, 15, 6.3


@dataclass(frozen=True)
class _Scale:
    """From data to the page."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, value: Floats | float) -> Floats:
        return self.start + (np.asarray(value) - self.low) / (self.high - self.low) * (self.end - self.start)


def chart_svg(chart: Chart, unit: DensityUnit, caveat: str = "") -> str:
    series = marks.marks(chart, LIGHT, unit)
    x_range, y_range = _ranges(chart, series)
    titles = wrap(chart.title, 58) + ([f"{caveat.capitalize()}: do not report"] if caveat else [])
    y_ticks, y_label = _ticks(*y_range), wrap(marks.y_label(chart, unit), 34)
    left = 14 + LINE * len(y_label) + LETTER * max((len(name) for _, name in y_ticks), default=0)
    top = LINE * len(titles) + 14
    x, y = _Scale(*x_range, left, WIDTH - 16), _Scale(*y_range, top + PLOT_HEIGHT, top)
    colour = LIGHT.alarm if caveat else LIGHT.ink
    style = f'font-weight="bold" font-size="13" fill="{colour}"'
    parts = [_text(4, LINE * row, line, style) for row, line in enumerate(titles, 1)]
    parts += _y_axis(x, y, y_ticks, y_label)
    parts += [shape for mark in series for shape in _shapes(mark, x, y)]
    bottom = _x_axis(parts, chart, x, y.start)
    bottom = _legend(parts, series, bottom)
    return (
        f'<svg viewBox="0 0 {WIDTH} {bottom + 8:.0f}" role="img" aria-label="{escape(chart.title)}" '
        f'font-size="11.5" fill="{LIGHT.ink}">{"".join(parts)}</svg>'
    )


def _ranges(chart: Chart, series: list[Mark]) -> tuple[tuple[float, float], tuple[float, float]]:
    xs = [mark.x + side * mark.width / 2 for mark in series if mark.kind != "horizontal" for side in (-1, 1)]
    ys = [values for mark in series if mark.kind != "vertical" for values in (mark.y, *(mark.band or ()))]
    x_range = (-0.5, len(chart.x_ticks) - 0.5) if chart.x_ticks else _padded(xs, False)
    return x_range, _padded(ys, marks.starts_at_zero(chart))


def _padded(arrays: list[Floats], with_zero: bool) -> tuple[float, float]:
    values = np.concatenate([[0.0] * with_zero, *arrays])
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    pad = 0.05 * (high - low if high - low > 1e-9 * abs(high) else abs(high) or 1)
    return low if with_zero and low == 0 else low - pad, high + pad


def _ticks(low: float, high: float, whole: bool = False) -> list[tuple[float, str]]:
    values = MaxNLocator(6, steps=[1, 2, 5, 10], integer=whole).tick_values(low, high)
    return [(value, marks.tick_text(value)) for value in values if low <= value <= high]


def _text(x: float | Floats, y: float | Floats, words: str, style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {style}>{escape(words)}</text>'


def _y_axis(x: _Scale, y: _Scale, ticks: list[tuple[float, str]], label: list[str]) -> Iterator[str]:
    for value, name in ticks:
        yield f'<path d="M{x.start:.1f} {y(value):.1f}H{x.end}" stroke="{LIGHT.grid}"/>'
        yield _text(x.start - 6, y(value) + 4, name, 'text-anchor="end"')
    for row, line in enumerate(label, 1):
        yield _text(-(y.start + y.end) / 2, LINE * row, line, 'text-anchor="middle" transform="rotate(-90)"')
    yield f'<path d="M{x.start:.1f} {y.end}V{y.start}H{x.end}" fill="none" stroke="{LIGHT.muted}"/>'


def _x_axis(parts: list[str], chart: Chart, x: _Scale, base: float) -> float:
    """Add the axis to `parts`, and return how far down the page it reaches."""
    ticks = marks.named_ticks(chart) or _ticks(x.low, x.high, marks.whole_x(chart))
    longest = min(max((len(name) for _, name in ticks), default=0), 22)
    slanted = longest * len(ticks) * LETTER > x.end - x.start
    for value, name in ticks:
        turn = f'text-anchor="end" transform="rotate(-40 {x(value):.1f} {base + 12})"'
        parts.append(f'<path d="M{x(value):.1f} {base}v4" stroke="{LIGHT.muted}"/>')
        parts.append(
            _text(x(value), base + 16, shortened(name, 22), turn if slanted else 'text-anchor="middle"')
        )
    base += 19 + slanted * longest * LETTER * 0.6
    for line in wrap(chart.x_label, 64):
        base += LINE
        parts.append(_text((x.start + x.end) / 2, base, line, 'text-anchor="middle"'))
    return base


def _legend(parts: list[str], series: list[Mark], base: float) -> float:
    at, base = float(WIDTH), base + 4
    for mark in (mark for mark in series if mark.label):
        label = shortened(mark.label, 66)
        if at + 26 + LETTER * len(label) > WIDTH:
            at, base = 12, base + LINE
        if mark.kind == "points":
            parts.append(f'<circle cx="{at + 8:.1f}" cy="{base - 4:.1f}" r="3.5" fill="{mark.colour}"/>')
        else:
            style = f'stroke="{mark.colour}" stroke-width="9" opacity="{_opacity(mark)}"'
            parts.append(
                f'<path d="M{at:.1f} {base - 4:.1f}h16" {style if mark.kind == "bars" else _pen(mark)}/>'
            )
        parts.append(_text(at + 21, base, label))
        at += 34 + LETTER * len(label)
    return base


def _pen(mark: Mark) -> str:
    dashes = ' stroke-dasharray="5 3"' if mark.reference else ""
    return f'fill="none" stroke="{mark.colour}" stroke-width="{0.6 if len(mark.x) > 300 else 1.8}"{dashes}'


def _opacity(mark: Mark) -> float:
    return 0.45 if mark.reference else 0.75


def _shapes(mark: Mark, x: _Scale, y: _Scale) -> Iterator[str]:
    across, up, band = x(mark.x), y(mark.y), [y(limit) for limit in mark.band or ()]
    if mark.kind == "vertical":
        yield _path(f"M{{:.1f}} {y.start}V{y.end}", _pen(mark), across)
    elif mark.kind == "horizontal":
        yield _path(f"M{x.start:.1f} {{:.1f}}H{x.end}", _pen(mark), up)
    elif mark.kind in ("line", "steps"):
        yield from _curves(mark, across, up, band)
    else:
        if mark.kind == "bars":
            style = (
                f'stroke="{mark.colour}" stroke-width="{x(mark.width) - x(0):.2f}" opacity="{_opacity(mark)}"'
            )
            yield _path(f"M{{:.1f}} {y(0):.1f}V{{:.1f}}", style, across, up)
        else:
            style = (
                f'stroke="{mark.colour}" stroke-width="{3 if len(up) > 100 else 7}" stroke-linecap="round"'
            )
            yield _path("M{:.1f} {:.1f}h0", style, across, up)
        if band:
            yield _path("M{:.1f} {:.1f}V{:.1f}", f'stroke="{mark.colour}" stroke-width="1.4"', across, *band)


def _path(piece: str, style: str, *columns: Floats) -> str:
    """A path with one `piece` for each row of the columns that has no gap."""
    rows = np.column_stack(columns)
    return f'<path d="{"".join(piece.format(*row) for row in rows[np.isfinite(rows).all(axis=1)])}" {style}/>'


def _curves(mark: Mark, across: Floats, up: Floats, band: list[Floats]) -> Iterator[str]:
    if mark.kind == "steps":
        across = np.repeat(across, 2)[1:]
        up, *band = (np.repeat(values, 2)[:-1] for values in (up, *band))
    for run in _runs(across, *band) if band else ():
        edge = _points(np.concatenate([run[:, (0, 1)], run[::-1, (0, 2)]]))
        yield f'<polygon points="{edge}" fill="{mark.colour}" opacity="0.18"/>'
    for run in _runs(across, up):
        yield f'<polyline points="{_points(run)}" {_pen(mark)}/>'


def _runs(*columns: Floats) -> list[Floats]:
    """The stretches between gaps, each (points, columns)."""
    rows = np.column_stack(columns)
    whole = np.flatnonzero(np.isfinite(rows).all(axis=1))
    return np.split(rows[whole], np.flatnonzero(np.diff(whole) > 1) + 1) if whole.size else []


def _points(xy: Floats) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in xy.tolist())
