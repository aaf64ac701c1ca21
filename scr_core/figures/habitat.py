"""The mask, and its covariates."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize, to_hex
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from scr_core.base.arrays import Ints
from scr_core.figures import maps, style
from scr_core.figures.scope import Scope
from scr_core.figures.survey import draw_detectors
from scr_core.results.wording import number
from scr_core.survey import Habitat, Mask, Survey
from scr_core.survey.covariates import present

_MOST_CLASSES = 15


def mask_map(
    survey: Survey,
    habitat: Habitat,
    covariate: str | None = None,
    session: int | None = None,
    dark: bool = False,
    *,
    site: str | None = None,
) -> Figure:
    look, scope = style.theme(dark), Scope.of(survey, session, site)
    parts = scope.cells(habitat)
    area = sum(len(cells) * mask.cell_area / 1e6 for mask, cells in parts)
    size = f"{number(area)} km² in {sum(len(cells) for _, cells in parts):,} cells"
    _, axes = maps.new_map(look, scope.titled(f"Habitat: {covariate or size}"))
    entries = [maps.draw_habitat(axes, look, parts)]
    if covariate is not None:
        entries = _draw_covariate(axes, look, [p for p in parts if covariate in p[0].covariates], covariate)
    entries += draw_detectors(axes, look, scope.sessions, look.colours[0 if covariate is None else 1])
    return maps.finish_map(axes, look, entries + maps.draw_regions(axes, look, scope.regions(habitat)))


def _draw_covariate(
    axes: Axes, look: style.Theme, parts: list[tuple[Mask, Ints]], name: str
) -> list[maps.Entry]:
    known = [(mask, cells[present(mask.covariates[name][cells])]) for mask, cells in parts]
    whole = parts and all(len(some) == len(cells) for (_, some), (_, cells) in zip(known, parts, strict=True))
    entries: list[maps.Entry] = [] if whole else [(Patch(color=look.land), "No value")]
    drawn = [(mask, cells, mask.covariates[name][cells]) for mask, cells in known if len(cells)]
    if not drawn:
        return entries
    levels = np.unique(np.concatenate([values for _, _, values in drawn]))
    if levels.dtype.kind in "fiu":
        scale = Normalize(levels[0], levels[-1])
        images = [maps.draw_cells(axes, *part, cmap=look.ramp, norm=scale) for part in drawn]
        maps.add_key(axes, look, images[0], name)
        return entries
    colours = [to_hex(colour) for colour in colormaps[look.ramp](np.linspace(0.2, 0.85, len(levels)))]
    scale = Normalize(-0.5, len(levels) - 0.5)
    for mask, cells, values in drawn:
        codes = levels.searchsorted(values).astype(float)
        maps.draw_cells(axes, mask, cells, codes, cmap=ListedColormap(colours), norm=scale)
    named = [(Patch(color=colour), str(label)) for colour, label in zip(colours, levels, strict=True)]
    if len(named) > _MOST_CLASSES:
        named[_MOST_CLASSES:] = [(Patch(color="none"), f"and {len(named) - _MOST_CLASSES} more")]
    return named + entries
