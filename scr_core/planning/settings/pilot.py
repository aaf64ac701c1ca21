"""A design's settings, taken from a real survey."""

import math
from typing import Any

import numpy as np
import shapely

from scr_core.base.errors import InputError
from scr_core.kernels.shapes import SHAPES, Shape
from scr_core.planning.settings.tables import RANGE_PER_SIGMA2
from scr_core.results.merit import caveat, in_order_of_merit
from scr_core.results.outlines import outline_of
from scr_core.results.records import ModelResult, Results
from scr_core.survey import Habitat, Session, Survey

_SEXES = ("sex=F", "sex=M")


def species_from_pilot(results: Results) -> tuple[dict[str, Any], str]:
    """Density, range and detection rate from the best trustworthy fit, and a sentence on what was taken.

    Any detection shape becomes the half-normal with the same 95% range and the same detections.
    """
    for result in in_order_of_merit(results):
        if (
            result.fit
            and result.model.spatial
            and not caveat(result)
            and (found := _species(result, results.survey))
        ):
            note = f"Density, home range and detection rate are those of the model “{result.model.name}”."
            if results.survey.sessions[-1].occasion_edges is None:
                note += " Its records have no dates, so each occasion was taken to be a day."
            return found, note
    raise InputError.of(
        "No fitted model gives a density, a range and a detection rate that can be trusted.",
        "Fit a spatial model first, or type the values in.",
    )


def _value(result: ModelResult, parameter: str, sex: str = "") -> float | None:
    """For the last session, at first capture, and for this sex where the sexes differ."""
    rows = [e for e in result.estimates if e.parameter == parameter and math.isfinite(e.estimate)]
    own = [e for e in rows if e.group == sex] or [e for e in rows if not e.group]
    return own[-1].estimate if own else None


def _species(result: ModelResult, survey: Survey) -> dict[str, Any] | None:
    shape, density = SHAPES[result.model.detection], _value(result, "density")
    if not density:
        return None
    female = _value(result, "proportion", _SEXES[0]) or 0.5
    ranges, reach = [], 0.0
    for sex, share in zip(_SEXES, (female, 1 - female), strict=True):
        baseline, sigma, area = (
            _value(result, name, sex) for name in (shape.baseline, "sigma", "home_range_95")
        )
        if not (baseline and sigma and area):
            return None
        if survey.detector_type == "area":
            reach += share * baseline * _mean_plot_km2(survey.sessions[-1])
        else:
            reach += share * _reach_km2(shape, baseline, sigma, _value(result, "z") or 5.0)
        ranges.append(area)
    per_day = reach / _occasion_days(survey.sessions[-1])
    mean_range = female * ranges[0] + (1 - female) * ranges[1]
    values = {
        "density_per_100km2": 100 * density,
        "home_range_km2": ranges[0],
        "lambda0_per_day": per_day / (2 * np.pi * mean_range / RANGE_PER_SIGMA2),
        "male_home_range_km2": ranges[1] if ranges[0] != ranges[1] else None,
        "female_share": female,
    }
    return {key: value and float(f"{value:.3g}") for key, value in values.items()}


def _reach_km2(shape: Shape, baseline: float, sigma: float, z: float) -> float:
    """The volume under the hazard: a detector's detections in an occasion, at one animal per km²."""
    radius = sigma * np.geomspace(1e-3, 1e3, 4000)
    return float(np.trapezoid(2 * np.pi * radius * shape.hazard(radius, baseline, sigma, z), radius)) / 1e6


def _mean_plot_km2(session: Session) -> float:
    """A design has a counting detector for each plot, where λ0 is for a search of an animal's whole range."""
    areas = shapely.area(shapely.from_wkb(list(session.detectors.areas)))
    return float(areas[session.effort.per_detector() > 0].mean()) / 1e6


def _occasion_days(session: Session) -> float:
    edges = session.occasion_edges
    return 1.0 if edges is None else float(np.median(np.diff(edges) / np.timedelta64(1, "D")))


def ground_from_study(survey: Survey, habitat: Habitat | None) -> dict[str, Any]:
    """The last session's detectors, and the outline of its habitat, as settings that need no other file."""
    session = survey.sessions[-1]
    xy = session.detectors.xy[session.effort.per_detector() > 0]
    settings = {
        "arrangement": "given",
        "points": np.round(xy, 1).tolist(),
        "detectors": max(len(xy), 2),
        "detector_layer": None,
        "detector_type": "count" if survey.detector_type == "area" else survey.detector_type,
        "crs": survey.crs or "local",
    }
    if habitat is None:
        return settings
    outline = outline_of(habitat.mask.where(habitat.cells(len(survey.sessions) - 1)), tolerance=0.75)
    return settings | {"outline": shapely.to_wkt(outline, rounding_precision=1), "layer": None, "exclude": ()}
