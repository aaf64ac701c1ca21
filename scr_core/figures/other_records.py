"""Maps of what a survey holds beside its known animals: flanks, unmarked animals, collars and groups."""

from collections.abc import Callable, Iterator
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from scr_core.base.words import counted
from scr_core.figures import maps, style
from scr_core.figures.animal import draw_background
from scr_core.figures.scope import Scope
from scr_core.survey import Habitat, Session
from scr_core.survey.survey import BOTH, LEFT, RIGHT

_MOST_FIXES_DRAWN = 20_000
_MOST_NAMED = 8
_LEFT_HALF = np.array([(0, 1), (-1.3, 0), (0, -1), (0, 1)])
"""A marker that lies to one side of its place, so that a left and a right at one detector both show."""

Drawer = Callable[[Axes, style.Theme, Scope], list[maps.Entry]]


def kinds_of_record(scope: Scope) -> Iterator[tuple[str, str, Drawer]]:
    """The name, title and drawing of each that these sessions have."""
    if scope.survey.by_flank:
        yield "flanks", "Animals known by one flank or by both", _draw_flanks
    if any(session.unmarked or session.unidentified for session in scope.sessions):
        yield "unmarked", "Detections that name no animal", _draw_unnamed
    if any(session.fixes for session in scope.sessions):
        yield "collars", "Where collared animals were", _draw_fixes


def records_map(
    scope: Scope, habitat: Habitat | None, title: str, draw: Drawer, dark: bool = False
) -> Figure:
    look = style.theme(dark)
    _, axes = maps.new_map(look, scope.titled(title))
    entries = draw_background(axes, look, scope, habitat)
    entries += draw(axes, look, scope)
    if draw is not _draw_fixes:
        maps.close_in(axes, scope)
    return maps.finish_map(axes, look, entries)


def _mean_places(session: Session) -> np.ndarray:
    """(animals of the session, 2)."""
    index = np.searchsorted(session.animals, session.detections.animal)
    return (
        np.column_stack([np.bincount(index, axis) for axis in session.places().T])
        / np.bincount(index)[:, None]
    )


def _draw_flanks(axes: Axes, look: style.Theme, scope: Scope) -> list[maps.Entry]:
    """Each at the mean of its detections. A left and a right that lie together may be one animal."""
    survey = scope.survey.by_flank
    assert survey is not None and survey.animals.side is not None
    sessions, entries = [survey.sessions[index] for index in scope.indices], []
    animals = np.concatenate([s.animals for s in sessions])
    xy = np.vstack([_mean_places(s) for s in sessions])
    sides = ((BOTH, "Both flanks", "o"), (LEFT, "Left only", _LEFT_HALF), (RIGHT, "Right only", -_LEFT_HALF))
    for (side, name, marker), colour in zip(sides, look.colours[2::-1], strict=True):
        own = survey.animals.side[animals] == side
        label = f"{name} ({len(np.unique(animals[own]))})"
        entries += maps.draw_points(
            axes,
            xy[own],
            label,
            marker,
            8 if side == BOTH else 15,
            color=colour,
            mec=look.paper,
            alpha=0.8,
            zorder=5,
        )
    return entries


def _draw_unnamed(axes: Axes, look: style.Theme, scope: Scope) -> list[maps.Entry]:
    """The area of a ring is in proportion to the count."""
    kinds = {"Known animals": "detections", "Unmarked": "unmarked", "Not identified": "unidentified"}
    counts = {}
    for name, field in kinds.items():
        if places := [s.detectors.xy[own.detector] for s in scope.sessions if (own := getattr(s, field))]:
            counts[name] = np.unique(np.concatenate(places), axis=0, return_counts=True)
    most, entries = max(count.max() for _, count in counts.values()), list[maps.Entry]()
    for (name, (xy, count)), colour in zip(counts.items(), look.colours, strict=False):
        axes.scatter(
            xy[:, 0],
            xy[:, 1],
            s=260 * count / most,
            facecolors="none",
            edgecolors=colour,
            linewidths=1.1,
            zorder=5,
        )
        ring = Line2D([], [], marker="o", linestyle="none", color=colour, mfc="none")
        entries.append((ring, f"{name}: {counted(count.sum(), 'detection')}"))
    return entries


def _draw_fixes(axes: Axes, look: style.Theme, scope: Scope) -> list[maps.Entry]:
    collars: dict[str, list[np.ndarray]] = {}
    every = 1 + sum(len(s.fixes.xy) for s in scope.sessions if s.fixes) // _MOST_FIXES_DRAWN
    for fixes in (session.fixes for session in scope.sessions if session.fixes):
        collar, xy = fixes.collar[::every], fixes.xy[::every]
        for index, name in enumerate(fixes.ids):
            collars.setdefault(name, []).append(xy[collar == index])
    entries, size = [], max(1.5, maps.marker_size(sum(len(xy) for own in collars.values() for xy in own)))
    for (name, places), colour in zip(collars.items(), cycle(look.colours)):
        entries += maps.draw_points(
            axes, np.concatenate(places), name, "o", size, color=colour, mec="none", alpha=0.6
        )
    return _named_if_few(entries, f"Fixes of {len(entries)} collars, by colour")


def _named_if_few(entries: list[maps.Entry], all_together: str) -> list[maps.Entry]:
    return entries if len(entries) <= _MOST_NAMED else [(entries[0][0], all_together)]


def draw_groups(column: str, axes: Axes, look: style.Theme, scope: Scope) -> list[maps.Entry]:
    """Each animal at the mean of its detections in the last session, joined to the middle of its group."""
    session = scope.sessions[-1]
    group = scope.survey.animals.covariates[column][session.animals, scope.indices[-1]]
    xy = _mean_places(session)
    known, entries = (group == group) & (group != ""), []
    for name, colour in zip(np.unique(group[known]), cycle(look.colours)):
        own = xy[group == name]
        maps.draw_lines(
            axes, np.stack([own, np.broadcast_to(own.mean(axis=0), own.shape)], axis=1), "", colour, 1
        )
        entries += maps.draw_points(axes, own, str(name), "o", 6, color=colour, mec=look.paper, zorder=5)
    entries = _named_if_few(entries, f"{len(entries)} groups, joined by lines")
    return entries + maps.draw_points(
        axes, xy[~known], "No known group", "o", 6, color=look.muted, mfc="none"
    )
