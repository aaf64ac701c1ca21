"""Maps of a fitted model."""

from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure

from scr_core.figures import maps, style
from scr_core.figures.survey import draw_detectors, titled
from scr_core.results.headline import density_unit
from scr_core.results.merit import caveat
from scr_core.results.records import Centres, ModelResult, Results

Layer = Literal["realised", "expected", "sd"]
TITLES: dict[Layer, str] = {
    "realised": "Activity centres",
    "expected": "Density expected by the model",
    "sd": "Uncertainty of the activity centres",
}
NOT_PREFERENCE = "Shows where activity centres probably are, not which habitat animals prefer."
POWERS: dict[Layer, float] = {"realised": 0.6, "expected": 1.0, "sd": 0.6}
"""Of the colour scale. One below 1 keeps a few sharp peaks from washing out the rest."""


def highest(result: ModelResult, layer: Layer) -> float:
    """Over all sessions, so that they share one scale."""
    return max(np.nanmax(getattr(surface, layer), initial=0) for surface in result.surfaces)


def centres_map(
    results: Results, result: ModelResult, session: int = 0, layer: Layer = "realised", dark: bool = False
) -> Figure:
    """Density of centres, each animal's mean centre and the detectors, after Blanc et al. (2013)."""
    assert results.habitat is not None
    look, unit = style.theme(dark), density_unit(results)
    surface = next(surface for surface in result.surfaces if surface.session == session)
    values = getattr(surface, layer) * unit.factor
    title = titled(f"{TITLES[layer]}: {result.model.name}", results.survey, session)
    _, axes = maps.new_map(look, title, caveat(result))
    top = highest(result, layer) * unit.factor or 1
    flat = np.ptp(values) <= 1e-9 * top and len(result.surfaces) == 1
    scale = PowerNorm(POWERS[layer], 0, 2 * top if flat and layer == "expected" else top)
    image = maps.draw_cells(axes, results.habitat.mask, surface.cells, values, cmap=look.ramp, norm=scale)
    who = results.study.report.animal_name + (" detected," if surface.expected is None else "")
    maps.add_key(
        axes, look, image, f"{'Posterior SD,' if layer == 'sd' else 'Density,'} {who} per {unit.area}"
    )
    entries = draw_detectors(axes, look, (results.survey.sessions[session],), look.colours[1])
    if layer == "realised" and result.centres is not None:
        entries += _draw_centres(axes, look, result.centres, session)
    entries += maps.draw_regions(axes, look, results.habitat)
    if layer != "expected":
        maps.close_in(axes, results.survey, session)
    return maps.finish_map(axes, look, entries, NOT_PREFERENCE if layer == "realised" else "")


def _draw_centres(axes: Axes, look: style.Theme, centres: Centres, session: int) -> list[maps.Entry]:
    here = np.flatnonzero(centres.session == session)
    size = max(2.5, 0.85 * maps.marker_size(3 * len(here)))
    entries = maps.draw_points(
        axes, centres.xy[here], "Mean centre of an animal", "o", size, color="white", mec="black", zorder=5
    )
    rings = maps.outlines([centres.regions[entry] for entry in here] if centres.regions else [])
    return entries + maps.draw_lines(axes, rings, "95% credible region", look.ink, 0.5, alpha=0.45)


def residual_map(results: Results, result: ModelResult, session: int = 0, dark: bool = False) -> Figure:
    """Where more or fewer animals were seen than the model expects."""
    look = style.theme(dark)
    counts = next(counts for counts in result.detector_counts if counts.session == session)
    residual = counts.residuals
    order = np.argsort(np.abs(residual))[: np.count_nonzero(np.isfinite(residual))]
    residual, xy = residual[order], results.survey.sessions[session].detectors.xy[order]
    title = titled(f"Residuals at the detectors: {result.model.name}", results.survey, session)
    _, axes = maps.new_map(look, title, caveat(result))
    size = 1.5 * maps.marker_size(len(xy))
    dots = axes.scatter(
        xy[:, 0],
        xy[:, 1],
        s=np.where(np.abs(residual) > 2, max(1.4 * size, 4), size) ** 2,
        c=residual,
        cmap=look.diverging,
        norm=Normalize(-3, 3),
        edgecolors=look.muted,
        linewidths=0.5 if len(xy) < 2000 else 0.1,
    )
    maps.add_key(axes, look, dots, "Pearson residual (red: more than expected)", extend="both")
    return maps.finish_map(axes, look)
