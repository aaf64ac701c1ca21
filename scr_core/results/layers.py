"""The survey and its results as GeoDataFrames. geopandas is imported on first use, and opens no file."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from scr_core.base.errors import InputError
from scr_core.base.names import suggestion
from scr_core.results.dispersion import animals_seen
from scr_core.results.frames import verdict_word
from scr_core.results.intervals import advised
from scr_core.results.merit import best_model, flag, in_order_of_merit
from scr_core.results.outlines import outline_of
from scr_core.results.records import Estimate, ModelResult, Results
from scr_core.survey.summary import moves
from scr_core.survey.survey import SEXES

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

Layers = dict[str, "GeoDataFrame"]
"""By name. A layer with nothing in it is left out."""

_UNNAMED = ("unmarked", "unidentified")
_LON_LAT = "EPSG:4326"


def gis_layers(results: Results, site: str | None = None) -> Layers:
    """The layers of one site, in its own coordinate system, or else those of all sites together."""
    sites = results.survey.sites
    if site is not None and site not in sites:
        raise InputError.of(f"The survey has no site called “{site}”.", suggestion(site, filter(None, sites)))
    if site is not None or len(sites) == 1:
        return _SiteLayers(results, site or sites[0]).frames()
    return joined([_SiteLayers(results, name).frames() for name in sites])


def joined(sites: Sequence[Layers]) -> Layers:
    """If the sites' coordinate systems differ, those that are on the Earth are given in longitude and latitude."""
    from pandas import concat

    if any(layers["detectors"].crs != sites[0]["detectors"].crs for layers in sites):
        placed = (layers for layers in sites if layers["detectors"].crs)
        sites = [{name: frame.to_crs(_LON_LAT) for name, frame in layers.items()} for layers in placed]
    names = dict.fromkeys(name for layers in sites for name in layers)
    return {name: concat([own[name] for own in sites if name in own], ignore_index=True) for name in names}


@dataclass(frozen=True, eq=False)
class _Features:
    """Shapely geometries and their fields. A field is an array, or one value that holds for all."""

    shapes: Any
    fields: dict[str, Any]


class _SiteLayers:
    def __init__(self, results: Results, site: str) -> None:
        self.results, self.survey, self.site = results, results.survey, site
        self.sessions = {index: self.survey.sessions[index] for index in self.survey.sessions_at(site)}
        self.first = min(self.sessions)
        self.labels = np.array([session.label for session in self.survey.sessions], object)
        self.animal_ids = np.array(self.survey.animals.ids, object)

    def frames(self) -> Layers:
        layers = {
            "sites": self._site(),
            "detectors": self._detectors(),
            "searched_areas": self._searched_areas(),
            "detections": self._detections(),
            "moves": self._moves(),
            "fixes": self._fixes(),
            "centres": self._centres(as_regions=False),
            "credible_regions": self._centres(as_regions=True),
            "home_ranges": self._home_ranges(),
            **self._habitat(),
        }
        full = {name: [part for part in parts if len(part.shapes)] for name, parts in layers.items()}
        return {name: self._frame(parts) for name, parts in full.items() if parts}

    def _frame(self, parts: list[_Features]) -> "GeoDataFrame":
        from geopandas import GeoDataFrame

        fields: dict[str, Any] = {"site": self.site} if self.site else {}
        for name in parts[0].fields:
            values = np.concatenate([np.broadcast_to(part.fields[name], len(part.shapes)) for part in parts])
            fields[_unused(name, fields)] = values
        shapes = np.concatenate([part.shapes for part in parts])
        return GeoDataFrame(fields, geometry=shapes, crs=self.survey.crs_of(self.first))

    def _session(self, index: Any) -> dict[str, Any]:
        return {"session": np.asarray(self.labels[index], object), "session_number": index + 1}

    def _animal(self, index: Any) -> dict[str, Any]:
        return {
            "animal": self.animal_ids[index],
            "sex": np.array([*SEXES, ""])[self.survey.animals.sex[index]],
        }

    @staticmethod
    def _model(result: ModelResult) -> dict[str, Any]:
        return {"model": result.model.name, "verdict": verdict_word(result), "caveat": flag(result)}

    def _site(self) -> Iterator[_Features]:
        """Only one of several, at the middle of its detectors, with the intervals that we advise."""
        if len(self.survey.sites) == 1:
            return
        index, last = max(self.sessions), self.sessions[max(self.sessions)]
        fields = {**self._session(index), "animals": len(last.animals)}
        if result := best_model(self.results):
            fields |= self._model(result)
            for name in ("density", "abundance"):
                row = result.find(name, last.label) or result.find(name) or Estimate(name)
                fields[name] = row.estimate
                fields[f"{name}_lower"], fields[f"{name}_upper"] = advised(result, row)
        yield _Features([shapely.Point(last.detectors.xy.mean(axis=0))], fields)

    def _detectors(self) -> Iterator[_Features]:
        """Residuals are those of the leading model."""
        result = next((result for result in in_order_of_merit(self.results) if result.detector_counts), None)
        counts = {counts.session: counts for counts in result.detector_counts} if result else {}
        for index, session in self.sessions.items():
            seen, size = session.detections, len(session.detectors)
            fields = {
                "detector": np.array(session.detectors.ids, object),
                **self._session(index),
                "effort": session.effort.per_detector(),
                "detections": np.bincount(seen.detector, minlength=size),
                "animals": animals_seen(session).astype(np.int64),
            }
            for name in (name for name in _UNNAMED if any(getattr(s, name) for s in self.sessions.values())):
                others = getattr(session, name)
                fields[name] = np.bincount(others.detector, minlength=size) if others else 0
            if result:
                own = counts.get(index)
                fields |= self._model(result)
                fields["expected"] = own.expected if own else np.nan
                fields["residual"] = own.residuals if own else np.nan
            yield _Features(shapely.points(session.detectors.xy), fields)

    def _searched_areas(self) -> Iterator[_Features]:
        for index, session in self.sessions.items():
            fields = {"detector": np.array(session.detectors.ids, object), **self._session(index)}
            yield _Features(shapely.from_wkb(np.array(session.detectors.areas, object)), fields)

    def _detections(self) -> Iterator[_Features]:
        for index, session in self.sessions.items():
            seen = session.detections
            fields = {
                **self._animal(seen.animal),
                **self._session(index),
                "detector": np.array(session.detectors.ids, object)[seen.detector],
                "occasion": seen.occasion + 1,
                "time": "" if seen.time is None else np.datetime_as_string(seen.time, unit="s"),
                "file": "" if seen.file is None else np.array(self.survey.files, object)[seen.file],
                "row": 0 if seen.row is None else seen.row,
            }
            yield _Features(shapely.points(session.places()), fields)

    def _moves(self) -> Iterator[_Features]:
        for index, session in self.sessions.items():
            steps = moves(session)
            away = steps.distance > 0
            fields = {**self._animal(steps.animal[away]), **self._session(index)}
            lines = shapely.linestrings(np.stack([steps.start, steps.end], axis=1)[away])
            yield _Features(lines, fields | {"metres": steps.distance[away]})

    def _fixes(self) -> Iterator[_Features]:
        for index, fixes in ((index, s.fixes) for index, s in self.sessions.items() if s.fixes):
            time = np.where(np.isnat(fixes.time), "", np.datetime_as_string(fixes.time, unit="s"))
            fields = {
                "collar": np.array(fixes.ids, object)[fixes.collar],
                **self._session(index),
                "time": time,
            }
            yield _Features(shapely.points(fixes.xy), fields)

    def _centres(self, as_regions: bool) -> Iterator[_Features]:
        for result in self.results.models:
            if (centres := result.centres) is None or (as_regions and not centres.regions):
                continue
            own = np.flatnonzero(np.isin(centres.session, list(self.sessions)))
            fields = {
                **self._animal(centres.animal[own]),
                **self._session(centres.session[own]),
                **self._model(result),
                "sd_x": np.sqrt(np.abs(centres.covariance[own, 0, 0])),
                "sd_y": np.sqrt(np.abs(centres.covariance[own, 1, 1])),
            }
            if as_regions:
                yield _Features(shapely.from_wkb(np.array([centres.regions[n] for n in own], object)), fields)
            else:
                yield _Features(shapely.points(centres.xy[own]), fields)

    def _home_ranges(self) -> Iterator[_Features]:
        for result in self.results.models:
            for own in (own for own in result.home_ranges if own.session in self.sessions):
                fields = {**self._animal([own.animal]), **self._session(own.session), **self._model(result)}
                yield _Features([shapely.from_wkb(own.outline)], fields | {"area_km2": own.area_km2})

    def _habitat(self) -> dict[str, list[_Features]]:
        if (habitat := self.results.habitat) is None:
            return {}
        mask = habitat.mask_of(self.first)
        cells: dict[str, Any] = {"cell_area_km2": mask.cell_area / 1e6}
        for name, values in mask.covariates.items():
            cells[_unused(name, cells)] = values
        return {
            "mask": [_Features(shapely.points(mask.xy), cells)],
            "mask_outline": [_Features([outline_of(mask)], {"area_km2": mask.area_km2})],
            "regions": [
                _Features(
                    [shapely.from_wkb(region.outline)],
                    {"region": region.name, "habitat_km2": region.share.sum() * mask.cell_area / 1e6},
                )
                for region in habitat.regions_of(self.first)
            ],
        }


def _unused(name: str, taken: Iterable[str]) -> str:
    """A user's covariate may be called anything, but a GeoPackage's fields differ in more than letter case."""
    folded = {"fid", "geom", "geometry", *map(str.casefold, taken)}
    while name.casefold() in folded:
        name += "_"
    return name
