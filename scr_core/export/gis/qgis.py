"""A QGIS project that opens the rasters and the GeoPackage already styled."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from scr_core.export.gis import crs
from scr_core.export.gis.layers import GEOPACKAGE
from scr_core.export.gis.rasters import FILES, layers_of, per_pixel_area
from scr_core.export.templates import render
from scr_core.figures.results import NOT_PREFERENCE, POWERS, TITLES, Layer, highest
from scr_core.figures.style import LIGHT
from scr_core.results.headline import density_unit
from scr_core.results.merit import caveat, in_order_of_merit
from scr_core.results.records import ModelResult, Results
from scr_core.results.wording import number


@dataclass(frozen=True)
class Node:
    """A group if it has children; otherwise a layer, drawn in the template's `style` of that name."""

    name: str
    shown: bool = True
    children: tuple["Node", ...] = ()
    one_at_a_time: bool = False
    id: str = ""
    source: str = ""
    style: str = ""
    band: int = 0
    ramp: list[tuple[float, str, str]] = field(default_factory=list)
    """Each value with its colour and label."""

    def layers(self) -> Iterator["Node"]:
        """From the top of the map down."""
        if self.id:
            yield self
        for child in self.children:
            yield from child.layers()


def write_project(results: Results, layers: set[str], path: Path) -> None:
    """`layers` are those that the GeoPackage holds."""
    survey, root = results.survey, _Tree(results, layers).root()
    xy = np.concatenate(
        [results.habitat.mask.xy] if results.habitat else [s.places() for s in survey.sessions]
    )
    xy = np.concatenate([xy, *(session.detectors.xy for session in survey.sessions)])
    margin = 0.05 * np.ptp(xy, axis=0).max() or 100.0
    project = render(
        "qgis/project.qgs",
        title=(results.study.title or "SCR Desk results")
        + ("" if survey.crs else " (local grid, not placed)"),
        root=root,
        wkt=crs.wkt(survey.crs) or "",
        authority=crs.authority_code(survey.crs),
        coordinates=crs.described(survey.crs),
        extent=[*(xy.min(axis=0) - margin), *(xy.max(axis=0) + margin)],
        abstract=NOT_PREFERENCE,
    )
    path.write_text(project, "utf-8")


class _Tree:
    """A group per session, and in it a group per model. The last session and the leading model show."""

    def __init__(self, results: Results, layers: set[str]) -> None:
        self.results, self.available = results, layers
        self.models = [result for result in in_order_of_merit(results) if result.surfaces]
        self.ids = (f"scrdesk_layer_{number:05}" for number in count(1))

    def root(self) -> Node:
        sessions = self.results.survey.sessions
        nodes = self._vector("Regions", "regions") + self._vector("Edge of the habitat", "mask_outline")
        if len(sessions) == 1:
            nodes += self._session(0)
        else:
            groups = [Node(s.label, s is sessions[-1], self._session(i)) for i, s in enumerate(sessions)]
            nodes += (Node("Sessions", children=tuple(groups), one_at_a_time=True),)
        return Node("", children=nodes + self._vector("Habitat cells", "mask", shown=False))

    def _session(self, index: int) -> tuple[Node, ...]:
        key, where = self.results.survey.session_key(index), f"session_number = {index + 1}"
        tail = f" {key}" if key else ""
        areas = self._vector(f"Areas searched{tail}", "searched_areas", where)
        nodes = self._vector(f"Detectors{tail}", "detectors", where, shown=not areas) + areas
        if leading := next((result for result in self.models if result.detector_counts), None):
            name = _flagged(f"Residuals{tail}, {leading.model.name}", leading)
            nodes += self._vector(name, "detectors", where, shown=False, style="residuals")
        nodes += self._vector(f"Detections{tail}", "detections", where, shown=bool(areas))
        nodes += self._vector(f"Moves{tail}", "moves", where, shown=not self.models)
        groups = [
            Node(
                _flagged(result.model.name, result),
                result is self.models[0],
                self._model(result, index, tail),
            )
            for result in self.models
        ]
        return nodes + ((Node("Models", children=tuple(groups), one_at_a_time=True),) if groups else ())

    def _model(self, result: ModelResult, index: int, tail: str) -> tuple[Node, ...]:
        where = f"session_number = {index + 1} AND model = '{result.model.name}'"
        nodes = self._vector(_flagged(f"Mean centres{tail}", result), "centres", where)
        if result.centres is not None and result.centres.regions:
            nodes += self._vector(
                _flagged(f"Credible regions{tail}", result), "credible_regions", where, False
            )
        bands = [band for band, surface in enumerate(result.surfaces, 1) if surface.session == index]
        return nodes + tuple(
            Node(
                _flagged(TITLES[layer] + tail, result),
                shown=layer == "realised",
                id=next(self.ids),
                source=f"./{result.model.name}/{FILES[layer]}",
                band=band,
                ramp=self._ramp(result, layer),
            )
            for layer in layers_of(result)
            for band in bands
        )

    def _ramp(self, result: ModelResult, layer: Layer) -> list[tuple[float, str, str]]:
        """As in the figures. The file holds animals per km²; the labels are in the report's unit."""
        assert self.results.habitat is not None
        top = highest(result, layer) * per_pixel_area(self.results.habitat.mask) or 1
        unit, shares = density_unit(self.results), np.linspace(0, 1, 7)
        return [
            (value, to_hex(colormaps[LIGHT.ramp](share)), f"{number(value * unit.factor)} per {unit.area}")
            for share, value in zip(shares, top * shares ** (1 / POWERS[layer]), strict=True)
        ]

    def _vector(
        self, name: str, layer: str, where: str = "", shown: bool = True, style: str = ""
    ) -> tuple[Node, ...]:
        if layer not in self.available:
            return ()
        source = f"./{GEOPACKAGE}|layername={layer}" + (f"|subset={where}" if where else "")
        return (Node(name, shown, id=next(self.ids), source=source, style=style or layer),)


def _flagged(name: str, result: ModelResult) -> str:
    return f"{name} ({caveat(result)})" if caveat(result) else name
