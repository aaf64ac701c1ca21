"""Layers that say something about every place: polygons, rasters and tables of cell centres."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import shapely

from scr_core.base.arrays import Bools, Floats, Values
from scr_core.base.errors import InputError
from scr_core.base.names import suggestion
from scr_core.readers.crs import LON_LAT, Frame, crs_name, is_geographic, usable_crs
from scr_core.readers.files import Files
from scr_core.readers.formats.dispatch import named_sheet, read_tables
from scr_core.readers.formats.raster import Raster, is_raster, read_raster
from scr_core.readers.formats.table import Table
from scr_core.readers.layouts.headers import is_known_header
from scr_core.readers.notes import Notes, quoted
from scr_core.readers.tables.coordinates import has_sound_coordinates
from scr_core.readers.values.labels import fold
from scr_core.readers.values.numbers import covariate, number


class Cover(Protocol):
    def values(self, xy: Floats) -> Values:
        """(places,): NaN or "" where the layer has nothing."""


@dataclass(frozen=True, eq=False)
class Polygons:
    file: str
    shapes: Values
    field: Values
    """(shapes,)."""

    @property
    def bounds(self) -> Floats:
        return shapely.total_bounds(self.shapes)

    def values(self, xy: Floats) -> Values:
        """Where polygons overlap, the later one counts, as it is drawn on top."""
        owner, order = np.full(len(xy), -1), np.argsort(xy[:, 0], kind="stable")
        x, y = xy[order].T
        boxes = shapely.bounds(self.shapes)
        first, last = np.searchsorted(x, boxes[:, 0]), np.searchsorted(x, boxes[:, 2], "right")
        shapely.prepare(self.shapes)
        for n in np.flatnonzero(last > first):
            strip = y[first[n] : last[n]]
            near = first[n] + np.flatnonzero((strip >= boxes[n, 1]) & (strip <= boxes[n, 3]))
            owner[order[near[shapely.intersects_xy(self.shapes[n], x[near], y[near])]]] = n
        return np.append(self.field, np.nan if self.field.dtype.kind == "f" else "")[owner]


@dataclass(frozen=True, eq=False)
class Pixels:
    file: str
    raster: Raster
    crs: str | None
    frame: Frame

    @property
    def bounds(self) -> Floats:
        outline = self.frame.project_shapes(np.array([shapely.Polygon(self.raster.corners())]), self.crs)
        return shapely.total_bounds(outline)

    def values(self, xy: Floats) -> Values:
        return self.raster.sample(self.frame.unproject(xy, self.crs))


def present(values: Values) -> Bools:
    return ~np.isnan(values) if values.dtype.kind == "f" else values != ""


def among(values: Values, classes: tuple[float | str, ...]) -> Bools:
    if values.dtype.kind == "f":
        return np.isin(values, [number(c) if isinstance(c, str) else c for c in classes])
    wanted = {fold(c if isinstance(c, str) else f"{c:g}") for c in classes}
    return np.isin(values, [value for value in np.unique(values) if fold(value) in wanted])


def warn_of_absent_classes(values: Values, classes: tuple[float | str, ...], file: str, notes: Notes) -> None:
    if absent := [
        f"{own:g}" if isinstance(own, float) else own for own in classes if not among(values, (own,)).any()
    ]:
        message = f"Nothing in it is of the class {quoted(absent)}."
        notes.add(
            "warning", "habitat_classes", message, "Check the spelling of classes under [habitat].", file
        )


@dataclass(frozen=True, eq=False)
class Layers:
    """Opens layers, and brings them into the survey's frame."""

    files: Files
    frame: Frame
    notes: Notes

    def open(self, name: str, sheet: str | None = None) -> Pixels | Table:
        file = self.files.open(name)
        if is_raster(file):
            raster = read_raster(file)
            if raster.bands > 1:
                message = f"Only the first of its {raster.bands} bands was read."
                self.notes.add(
                    "warning", "raster_bands", message, "If it is a picture, use the classes behind it.", name
                )
            return Pixels(name, raster, self.crs_of(name, raster.crs, raster.corners()), self.frame)
        tables = read_tables(file, is_known_header)
        if sheet:
            return named_sheet(tables, sheet)
        areas = [t for t in tables if t.dimension == 2]
        named = [t for t in tables if fold(t.sheet).startswith(("habitat", "mask"))]
        placed = [t for t in tables if t.shapes is not None or sum(map(is_known_header, t.headers)) >= 2]
        tables = areas or named or placed or tables
        if len(tables) > 1:
            message = f"Which of its layers is meant: {quoted((t.sheet for t in tables), 12)}?"
            remedy = f'Add sheet = "{tables[0].sheet}" beside its name. A layer to exclude needs a file of its own.'
            raise InputError.of(message, remedy, file=name, code="sheet")
        return tables[0]

    def crs_of(self, name: str, stated: str | None, xy: Floats) -> str | None:
        """None means the same coordinates as the detectors'."""
        crs, degrees = usable_crs(stated), bool(len(xy)) and bool((np.abs(xy) <= (360, 90.5)).all())
        if crs and is_geographic(crs) and not degrees:
            crs = None
        if self.frame.crs is None:
            if crs:
                message = (
                    f"It is in {crs_name(crs)}, but the detectors state no system, "
                    "so its numbers were used as they are."
                )
                self.notes.add(
                    "warning", "crs", message, "Set crs under [data] to the detectors' system.", name
                )
            return crs
        if crs is None:
            crs = LON_LAT if degrees and self.frame.unit == 1 else None
            message = (
                f"It states no coordinate system, so it was read in {crs_name(crs or self.frame.assumed)}."
            )
            self.notes.add("note", "layer_crs", message, "", name)
        return crs

    def polygons(self, table: Table, field: str | None = None) -> Polygons:
        shapes = table.shapes
        rows = (
            np.flatnonzero(shapely.get_dimensions(shapes) == 2)
            if shapes is not None
            else np.zeros(0, np.int64)
        )
        if shapes is None or not len(rows):
            remedy = "Use polygons or a raster. A GIS can turn a boundary line into a polygon."
            raise InputError.of("It holds no polygons.", remedy, file=table.file, code="shapes")
        if len(rows) < len(table):
            message = "These features are not polygons, and were ignored."
            self.notes.add("warning", "shapes", message, "", table.file, np.delete(table.rows, rows))
        if not (sound := has_sound_coordinates(shapes[rows]) | shapely.is_empty(shapes[rows])).all():
            message = "These polygons have a corner whose coordinates are impossible."
            raise InputError.of(
                message,
                "Correct them in your GIS.",
                file=table.file,
                rows=table.rows[rows[~sound]],
                code="coordinates",
            )
        crs = self.crs_of(table.file, table.crs, shapely.total_bounds(shapes[rows]).reshape(2, 2))
        shapes = self.frame.project_shapes(shapes[rows], crs)
        invalid = ~shapely.is_valid(shapes)
        if invalid.any():
            message = "These polygons cross themselves, and were repaired."
            self.notes.add(
                "warning",
                "invalid_polygon",
                message,
                "Check them on the map.",
                table.file,
                table.rows[rows[invalid]],
            )
            shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
        values = np.ones(len(table)) if field is None else covariate(table.labels(field_column(table, field)))
        kept = ~shapely.is_empty(shapes)
        if not kept.any():
            raise InputError.of(
                "Its polygons have no area.", "Draw them again.", file=table.file, code="shapes"
            )
        return Polygons(table.file, shapes[kept], values[rows][kept])


def field_column(table: Table, field: str) -> int:
    if (column := table.find(field)) is None:
        remedy = suggestion(field, table.titles[:30])
        raise InputError.of(f"It has no field “{field}”.", remedy, file=table.file, code="missing_column")
    return column


def marked(values: Values, classes: tuple[float | str, ...]) -> Bools:
    if classes:
        return among(values, classes)
    return present(values) & (values != 0) if values.dtype.kind == "f" else present(values)
