"""The survey and its results as GIS layers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from scr_core.export.gis.geopackage import write_layer
from scr_core.export.tables import verdict_word
from scr_core.results.merit import in_order_of_merit
from scr_core.results.outlines import outline_of
from scr_core.results.records import Results
from scr_core.survey import Habitat, Survey
from scr_core.survey.summary import moves
from scr_core.survey.survey import SEXES

GEOPACKAGE = "results.gpkg"


@dataclass(frozen=True, eq=False)
class Features:
    """Shapely geometries and their fields. A field is an array, or one value that holds for all."""

    shapes: Any
    fields: dict[str, Any]


def write_geopackage(results: Results, path: Path) -> set[str]:
    """Returns the names of the layers written. A layer with nothing in it is left out."""
    survey, habitat = results.survey, results.habitat
    layers = (
        ("detectors", "Point", "Detectors in each session, with Pearson residuals.", _detectors(results)),
        ("searched_areas", "MultiPolygon", "The areas searched.", _searched_areas(survey)),
        ("detections", "Point", "The detections that the models used.", _detections(survey)),
        ("moves", "LineString", "From each detection of an animal to its next.", _moves(survey)),
        ("centres", "Point", "Each animal's mean activity centre.", _centres(results, False)),
        ("credible_regions", "MultiPolygon", "95% regions of the centres.", _centres(results, True)),
        ("mask", "Point", "The centres of the habitat cells.", _cells(habitat)),
        ("mask_outline", "MultiPolygon", "The edge of the habitat.", _outline(habitat)),
        ("regions", "MultiPolygon", "Where abundance is reported.", _regions(habitat)),
    )
    written = set()
    for name, geometry_type, description, parts in layers:
        if whole := _joined(parts):
            shapes = shapely.to_wkb(whole.shapes)
            write_layer(path, name, shapes, geometry_type, whole.fields, survey.crs, description)
            written.add(name)
    return written


def _joined(parts: Iterable[Features]) -> Features | None:
    full = [part for part in parts if len(part.shapes)]
    if not full:
        return None
    fields = {
        name: np.concatenate([np.broadcast_to(part.fields[name], len(part.shapes)) for part in full])
        for name in full[0].fields
    }
    return Features(np.concatenate([part.shapes for part in full]), fields)


def _session(survey: Survey, index: Any) -> dict[str, Any]:
    return {"session": np.array([s.label for s in survey.sessions])[index], "session_number": index + 1}


def _animal(survey: Survey, index: Any) -> dict[str, Any]:
    sex = np.array([*SEXES, ""])[survey.animals.sex[index]]
    return {"animal": np.array(survey.animals.ids, object)[index], "sex": sex}


def _detectors(results: Results) -> Iterator[Features]:
    """Residuals are those of the leading model."""
    result = next((result for result in in_order_of_merit(results) if result.detector_counts), None)
    counts = {counts.session: counts for counts in result.detector_counts} if result else {}
    for index, session in enumerate(results.survey.sessions):
        seen, size = session.detections, len(session.detectors)
        fields = {
            "detector": np.array(session.detectors.ids, object),
            **_session(results.survey, index),
            "effort": session.effort.per_detector(),
            "detections": np.bincount(seen.detector, minlength=size),
            "animals": np.bincount(np.unique(seen.animal * size + seen.detector) % size, minlength=size),
        }
        if result:
            own = counts.get(index)
            fields |= {"model": result.model.name, "verdict": verdict_word(result)}
            fields["expected"] = own.expected if own else np.nan
            fields["residual"] = own.residuals if own else np.nan
        yield Features(shapely.points(session.detectors.xy), fields)


def _searched_areas(survey: Survey) -> Iterator[Features]:
    for index, session in enumerate(survey.sessions):
        fields = {"detector": np.array(session.detectors.ids, object), **_session(survey, index)}
        yield Features(shapely.from_wkb(np.array(session.detectors.areas, object)), fields)


def _detections(survey: Survey) -> Iterator[Features]:
    for index, session in enumerate(survey.sessions):
        seen = session.detections
        fields = {
            **_animal(survey, seen.animal),
            **_session(survey, index),
            "detector": np.array(session.detectors.ids, object)[seen.detector],
            "occasion": seen.occasion + 1,
            "time": "" if seen.time is None else np.datetime_as_string(seen.time, unit="s"),
            "file": "" if seen.file is None else np.array(survey.files, object)[seen.file],
            "row": 0 if seen.row is None else seen.row,
        }
        yield Features(shapely.points(session.places()), fields)


def _moves(survey: Survey) -> Iterator[Features]:
    for index, session in enumerate(survey.sessions):
        steps = moves(session)
        away = steps.distance > 0
        fields = {**_animal(survey, steps.animal[away]), **_session(survey, index)}
        lines = shapely.linestrings(np.stack([steps.start, steps.end], axis=1)[away])
        yield Features(lines, fields | {"metres": steps.distance[away]})


def _centres(results: Results, as_regions: bool) -> Iterator[Features]:
    for result in results.models:
        if (centres := result.centres) is not None:
            fields = {
                **_animal(results.survey, centres.animal),
                **_session(results.survey, centres.session),
                "model": result.model.name,
                "verdict": verdict_word(result),
                "sd_x": np.sqrt(np.abs(centres.covariance[:, 0, 0])),
                "sd_y": np.sqrt(np.abs(centres.covariance[:, 1, 1])),
            }
            regions = np.array(centres.regions, object)
            yield Features(shapely.from_wkb(regions) if as_regions else shapely.points(centres.xy), fields)


def _cells(habitat: Habitat | None) -> Iterator[Features]:
    if habitat:
        mask = habitat.mask
        yield Features(shapely.points(mask.xy), {"cell_area_km2": mask.cell_area / 1e6, **mask.covariates})


def _outline(habitat: Habitat | None) -> Iterator[Features]:
    if habitat:
        yield Features([outline_of(habitat.mask)], {"area_km2": habitat.mask.area_km2})


def _regions(habitat: Habitat | None) -> Iterator[Features]:
    if habitat:
        for region in habitat.regions:
            fields = {"region": region.name, "habitat_km2": region.share.sum() * habitat.mask.cell_area / 1e6}
            yield Features([shapely.from_wkb(region.outline)], fields)
