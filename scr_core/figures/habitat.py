"""The mask, and its covariates."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize, to_hex
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from scr_core.base.arrays import Ints
from scr_core.figures import maps, style
from scr_core.figures.survey import draw_detectors, titled
from scr_core.results.wording import number
from scr_core.survey import Habitat, Mask, Survey

_MOST_CLASSES = 15


def mask_map(
    survey: Survey,
    habitat: Habitat,
    covariate: str | None = None,
    session: int | None = None,
    dark: bool = False,
) -> Figure:
    look, mask = style.theme(dark), habitat.mask
    cells = np.arange(len(mask)) if session is None else habitat.cells(session)
    size = f"{number(len(cells) * mask.cell_area / 1e6)} km² in {len(cells):,} cells"
    _, axes = maps.new_map(look, titled(f"Habitat: {covariate or size}", survey, session))
    entries = [maps.draw_habitat(axes, look, habitat, session)]
    if covariate is not None:
        entries = _draw_covariate(axes, look, mask, cells, covariate)
    sessions = survey.sessions if session is None else (survey.sessions[session],)
    entries += draw_detectors(axes, look, sessions, look.colours[0 if covariate is None else 1])
    return maps.finish_map(axes, look, entries + maps.draw_regions(axes, look, habitat))


def _draw_covariate(axes: Axes, look: style.Theme, mask: Mask, cells: Ints, name: str) -> list[maps.Entry]:
    values, entries = mask.covariates[name][cells], []
    known = np.isfinite(values) if values.dtype.kind in "fiu" else values != ""
    if not known.all():
        entries.append((Patch(color=look.land), "No value"))
    if not known.any():
        return entries
    if values.dtype.kind in "fiu":
        maps.add_key(
            axes, look, maps.draw_cells(axes, mask, cells[known], values[known], cmap=look.ramp), name
        )
        return entries
    classes, codes = np.unique(values[known], return_inverse=True)
    colours = [to_hex(colour) for colour in colormaps[look.ramp](np.linspace(0.2, 0.85, len(classes)))]
    scale = Normalize(-0.5, len(classes) - 0.5)
    maps.draw_cells(axes, mask, cells[known], codes.astype(float), cmap=ListedColormap(colours), norm=scale)
    named = [(Patch(color=colour), str(label)) for colour, label in zip(colours, classes, strict=True)]
    if len(named) > _MOST_CLASSES:
        named[_MOST_CLASSES:] = [(Patch(color="none"), f"and {len(named) - _MOST_CLASSES} more")]
    return named + entries
