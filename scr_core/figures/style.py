"""Colours and the parts that every figure shares.

Figures are drawn on several threads at once, so nothing here touches pyplot or matplotlib's global settings.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from textwrap import fill, wrap
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.text import Text

from scr_core.figures.lettering import families_for, in_reading_order
from scr_core.results.merit import IN_DOUBT

TEXT_SIZE = 9
USUAL_WIDTH = 6.4
"""Inches."""


@dataclass(frozen=True)
class Page:
    """Where a figure is to stand. Its lettering has the same size at any width."""

    inches: float = USUAL_WIDTH
    titles: bool = True
    notes: bool = True
    """Titles and notes are left out where a caption gives them. A warning never is."""
    height: float = 1.0
    """As a share of the usual."""


_NARROWEST_SCREEN = 0.7
"""The window may show a figure at this share of the usual width, and its legend must still fit."""
_PAGE: ContextVar[Page] = ContextVar("page")


@dataclass(frozen=True)
class Theme:
    paper: str
    ink: str
    muted: str
    grid: str
    land: str
    sampled: str
    alarm: str
    caution: str
    colours: tuple[str, ...]
    """After Okabe and Ito: they stay distinct in each kind of colour blindness."""
    ramp: str
    diverging: str
    cost: str


LIGHT = Theme(
    *("#ffffff", "#1f2933", "#6b7683", "#e4e8ec", "#e3eee6", "#9ccbe8", "#b42318", "#9a6000"),
    colours=("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#3d3d3d", "#b8a900"),
    ramp="YlGnBu",
    diverging="RdBu_r",
    cost="YlOrBr",
)
DARK = Theme(
    *("#22272e", "#e3e8ee", "#98a3b0", "#39414b", "#31413b", "#2f6f96", "#ff9b8f", "#e6b84f"),
    colours=("#56b4e9", "#f0863a", "#2fc39b", "#e09ac2", "#f0e442", "#3f8fd0", "#d9d9d9", "#e6b84f"),
    ramp="viridis",
    diverging="berlin",
    cost="copper",
)


def theme(dark: bool) -> Theme:
    return DARK if dark else LIGHT


@contextmanager
def on_page(page: Page) -> Iterator[None]:
    """For the figures that this thread makes meanwhile."""
    earlier = _PAGE.set(page)
    try:
        yield
    finally:
        _PAGE.reset(earlier)


def _page() -> Page:
    return _PAGE.get(Page())


def blank_figure(look: Theme, height: float) -> Figure:
    """`height` is at the usual width. A narrower figure is not lower in proportion, as its words need room."""
    page = _page()
    height *= page.height * (0.25 + 0.75 * page.inches / USUAL_WIDTH)
    return Figure((page.inches, height), facecolor=look.paper, layout="constrained")


def letters(figure: Figure | SubFigure, usual: int) -> int:
    """How many fit across this figure, if `usual` fit across one of the usual width."""
    return int(usual * figure.bbox.width / figure.dpi / USUAL_WIDTH)


def new_figure(look: Theme, height: float = 3.8) -> tuple[Figure, Axes]:
    figure = blank_figure(look, height)
    return figure, add_axes(figure, look)


def add_axes(figure: Figure, look: Theme, *place: int) -> Axes:
    axes: Axes = figure.add_subplot(*place, facecolor="none")
    style_axes(axes, look)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def style_axes(axes: Axes, look: Theme) -> None:
    axes.spines[:].set_color(look.muted)
    axes.tick_params(color=look.muted, labelcolor=look.ink, labelsize=TEXT_SIZE, length=3)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set(color=look.ink, size=TEXT_SIZE)
        axis.offsetText.set(color=look.ink, size=TEXT_SIZE)


def set_title(axes: Axes, look: Theme, title: str, flag: str = "", note: str = "") -> None:
    """A result's flag is part of the title, so that it travels with the picture. A note stands under it."""
    page, doubted = _page(), flag == IN_DOUBT
    notes = wrap(note * page.notes, min(letters(axes.figure, 92) - 10, 68))
    lines = wrap(title * page.titles, letters(axes.figure, 76) - 9)
    lines += [f"{flag.capitalize()}: {'use with caution' if doubted else 'do not report'}"] * bool(flag)
    colour = look.ink if not flag else look.caution if doubted else look.alarm
    room = 8 + 1.25 * (TEXT_SIZE - 0.5) * len(notes)
    axes.set_title("\n".join(lines), loc="left", size=10, weight="bold", color=colour, y=1.0, pad=room)
    if notes and isinstance(figure := axes.figure, Figure):
        figure.set_figheight(figure.get_figheight() + room / 72)
        above: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points", "va": "bottom"}
        axes.annotate("\n".join(notes), (0, 1), (0, 4), **above, size=TEXT_SIZE - 0.5, color=look.caution)


def _legend_columns(labels: Sequence[str], room: int) -> int:
    """The fewest that give as few rows as there is room for. A symbol takes the room of six letters."""
    for rows in range(1, len(labels)):
        columns = np.array_split(list(map(len, labels)), -(-len(labels) // rows))
        if sum(column.max() + 6 for column in columns) <= room:
            return len(columns)
    return 1


def add_legend(figure: Figure, look: Theme, entries: list[tuple[Any, str]], note: str = "") -> None:
    """Beneath the picture, where it hides nothing."""
    if not entries:
        return
    handles, labels = zip(*entries, strict=True)
    room = letters(figure, 96 if _PAGE.get(None) else int(96 * _NARROWEST_SCREEN))
    legend = figure.legend(
        handles,
        [fill(shortened(label, 80), room - 8) for label in labels],
        loc="outside lower center",
        ncols=_legend_columns(labels, room),
        title=fill(note * _page().notes, room + 6) or None,
        title_fontsize=TEXT_SIZE - 1,
        fontsize=TEXT_SIZE - 0.5,
        labelcolor=look.ink,
        frameon=False,
        handletextpad=0.5,
        columnspacing=1.4,
    )
    legend.get_title().set_color(look.muted)


def tick_text(value: float) -> str:
    """Years stay without a thousands separator."""
    return format(round(value, 12) + 0.0, ",.7g" if abs(value) >= 1e4 else ".7g").replace("-", "−")


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"


def finish(figure: Figure) -> Figure:
    """Call last. Makes all text literal, so that a name such as `$x_{` is never read as mathematics."""
    for text in figure.findobj(_is_written):
        assert isinstance(text, Text)
        text.set_parse_math(False)
        if max(written := text.get_text()) > "\u058f":
            text.set(text=in_reading_order(written), fontfamily=families_for(written))
    return figure


def _is_written(artist: Artist) -> bool:
    return isinstance(artist, Text) and bool(artist.get_text())
