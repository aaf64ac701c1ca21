"""Maps of a fitted model."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from scr_core.base.arrays import Floats
from scr_core.figures import maps, style
from scr_core.figures.scope import Scope
from scr_core.figures.survey import draw_detectors
from scr_core.results.headline import density_unit
from scr_core.results.merit import flag
from scr_core.results.records import Centres, LandscapeMaps, ModelResult, Results, Surface
from scr_core.survey import Mask


@dataclass(frozen=True)
class MapKind:
    """One of the maps that a fit gives, as the figures, the rasters and the QGIS project all show it."""

    field: str
    """Of a Surface, or of LandscapeMaps."""
    name: str
    """The stem of its files."""
    title: str
    quantity: str
    """What the colours stand for."""
    is_density: bool = True
    power: float = 1.0
    """Of the colour scale. One below 1 keeps a few sharp peaks from washing out the rest."""
    note: str = ""
    check: str = ""
    """The key of the verdict that it illustrates, if any."""

    def values(self, surface: Surface) -> Floats:
        return np.asarray(getattr(surface, self.field), float)

    def is_in(self, holder: Surface | LandscapeMaps) -> bool:
        return getattr(holder, self.field) is not None


REALISED = MapKind(
    "realised",
    "activity_centres",
    "Activity centres",
    "Density",
    power=0.6,
    note="The map shows where activity centres probably are, not which habitat animals prefer.",
)
EXPECTED = MapKind("expected", "expected_density", "Density expected by the model", "Density")
EXTRAPOLATED = MapKind(
    "extrapolated",
    "extrapolated",
    "Where density is extrapolated",
    "1 where a covariate lies outside its sampled range",
    is_density=False,
    check="extrapolation",
)
SURFACE_KINDS = (
    REALISED,
    EXPECTED,
    EXTRAPOLATED,
    MapKind("sd", "activity_centres_sd", "Uncertainty of the activity centres", "Posterior SD", power=0.6),
)


def surfaces_at(results: Results, result: ModelResult, site: str) -> list[Surface]:
    return [surface for surface in result.surfaces if results.survey.sessions[surface.session].site == site]


def surface_map(
    results: Results, result: ModelResult, session: int = 0, kind: MapKind = REALISED, dark: bool = False
) -> Figure:
    """A surface under the detectors, after Blanc et al. (2013)."""
    assert results.habitat is not None
    look, scope = style.theme(dark), Scope.of(results.survey, session)
    surface = next(surface for surface in result.surfaces if surface.session == session)
    _, axes = maps.new_map(look, scope.titled(f"{kind.title}: {result.model.name}"), flag(result))
    if kind is EXTRAPOLATED:
        entries = _draw_extrapolation(axes, look, results.habitat.mask_of(session), surface)
    else:
        entries = _draw_surface(axes, look, results, result, surface, kind)
    entries += draw_detectors(axes, look, scope.sessions, look.colours[kind is not EXTRAPOLATED])
    if kind is REALISED and result.centres is not None:
        entries += _draw_centres(axes, look, result.centres, session)
    entries += maps.draw_regions(axes, look, scope.regions(results.habitat))
    if kind.power < 1:
        maps.close_in(axes, scope)
    return maps.finish_map(axes, look, entries, kind.note)


def _draw_surface(
    axes: Axes, look: style.Theme, results: Results, result: ModelResult, surface: Surface, kind: MapKind
) -> list[maps.Entry]:
    """The sessions of a site share one scale."""
    assert results.habitat is not None
    unit = density_unit(results)
    at_site = surfaces_at(results, result, results.survey.sessions[surface.session].site)
    factor = unit.factor if kind.is_density else 1.0
    values = kind.values(surface) * factor
    top = max(np.nanmax(kind.values(own), initial=0) for own in filter(kind.is_in, at_site)) * factor or 1
    flat = np.ptp(values) <= 1e-9 * top and len(at_site) == 1
    scale = PowerNorm(kind.power, 0, 2 * top if flat and kind is EXPECTED else top)
    mask = results.habitat.mask_of(surface.session)
    image = maps.draw_cells(axes, mask, surface.cells, values, cmap=look.ramp, norm=scale)
    who = results.study.report.animal_name + (" detected," if surface.expected is None else "")
    maps.add_key(axes, look, image, kind.quantity + f", {who} per {unit.area}" * kind.is_density)
    return []


def _draw_extrapolation(axes: Axes, look: style.Theme, mask: Mask, surface: Surface) -> list[maps.Entry]:
    classes = {
        "Habitat like that which was sampled": look.land,
        "Sampled by the detectors": look.sampled,
        "Extrapolated: a covariate is outside its sampled range": look.colours[4],
    }
    codes = np.where(EXTRAPOLATED.values(surface), 2.0, 0.0 if surface.sampled is None else surface.sampled)
    maps.draw_cells(
        axes, mask, surface.cells, codes, cmap=ListedColormap(list(classes.values())), norm=Normalize(0, 2)
    )
    return [
        (Patch(color=colour), label) for code, (label, colour) in enumerate(classes.items()) if code in codes
    ]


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
    title = Scope.of(results.survey, session).titled(f"Residuals at the detectors: {result.model.name}")
    _, axes = maps.new_map(look, title, flag(result))
    size = 1.5 * maps.marker_size(len(xy))
    dots = axes.scatter(
        xy[:, 0],
        xy[:, 1],
        s=np.where(np.abs(residual) > 2, max(1.4 * size, 4), size) ** 2,
        c=residual,
        cmap=look.diverging,
        norm=Normalize(-3, 3),
        edgecolors=look.muted,
        rasterized=len(xy) > maps.MOST_VECTORS,
        linewidths=0.5 if len(xy) < 2000 else 0.1,
    )
    maps.add_key(axes, look, dots, "Pearson residual (red: more than expected)", extend="both")
    return maps.finish_map(axes, look)
