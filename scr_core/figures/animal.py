"""Where one animal was detected, over all the sessions at its site."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scr_core.base.arrays import Floats
from scr_core.figures import maps, style
from scr_core.figures.scope import Scope
from scr_core.figures.survey import draw_detectors
from scr_core.results.merit import flag
from scr_core.results.records import ModelResult
from scr_core.survey import Habitat, Survey
from scr_core.survey.summary import moves


def draw_background(axes: Axes, look: style.Theme, scope: Scope, habitat: Habitat | None) -> list[maps.Entry]:
    entries = [maps.draw_habitat(axes, look, scope.cells(habitat))] if habitat else []
    if any(session.detectors.areas for session in scope.sessions):
        entries += draw_detectors(axes, look, scope.sessions, look.muted)
    else:
        xy = np.unique(np.concatenate([session.detectors.xy for session in scope.sessions]), axis=0)
        entries += maps.draw_points(
            axes, xy, "Detector", "P", maps.marker_size(len(xy)), color=look.muted, mec="none"
        )
    return entries + maps.draw_regions(axes, look, scope.regions(habitat) if habitat else [])


def background_map(survey: Survey, habitat: Habitat | None, site: str) -> Figure:
    """A site's habitat and detectors, on which a page can mark any of its animals."""
    scope = Scope.of(survey, site=site)
    _, axes = maps.new_map(style.LIGHT, "")
    entries = draw_background(axes, style.LIGHT, scope, habitat)
    maps.close_in(axes, scope)
    return maps.finish_map(axes, style.LIGHT, entries)


def centres_of(result: ModelResult | None, animal: int) -> Floats:
    """(sessions, 2): its mean activity centre in each session in which it is known to have lived."""
    centres = result.centres if result else None
    return np.zeros((0, 2)) if centres is None else centres.xy[centres.animal == animal]


def animal_map(survey: Survey, animal: int, result: ModelResult | None = None, dark: bool = False) -> Figure:
    """Each session has its own colour. With a `result`, the animal's activity centres show too."""
    seen = [session for session in survey.sessions if animal in session.detections.animal]
    look, scope = style.theme(dark), Scope.of(survey, site=(seen or survey.sessions)[0].site)
    centres = centres_of(result, animal)
    title = scope.titled(f"Animal {survey.animals.ids[animal]}")
    _, axes = maps.new_map(look, title, flag(result) if result and len(centres) else "")
    entries = draw_background(axes, look, scope, None)
    for session, colour in zip(seen, cycle(look.colours)):
        steps = moves(session)
        ends = np.stack([steps.start, steps.end], axis=1)[steps.animal == animal]
        maps.draw_lines(axes, ends, "", colour, 1.6, zorder=4)
        places = session.places()[session.detections.animal == animal]
        label = session.label if len(survey.sessions) > 1 else "Detected"
        entries += maps.draw_points(axes, places, label, "o", 8, color=colour, mec=look.paper, zorder=5)
    entries += maps.draw_points(
        axes, centres, "Activity centre", "D", 6, color="white", mec="black", zorder=6
    )
    maps.close_in(axes, scope)
    return maps.finish_map(axes, look, entries)
