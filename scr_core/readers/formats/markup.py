"""GeoJSON, KML and GPX. Each can name a URL, so they are parsed here and never shown to GDAL."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import shapely

from scr_core.base.errors import InputError
from scr_core.readers.crs import LON_LAT
from scr_core.readers.files import UserFile
from scr_core.readers.formats.layers import feature_table, unsafe
from scr_core.readers.formats.table import Table
from scr_core.readers.formats.text import as_utf8

Feature = tuple[Any, dict[str, Any]]
_MALFORMED = (ValueError, TypeError, LookupError, AttributeError, RecursionError, shapely.errors.ShapelyError)


def is_markup(file: UserFile) -> bool:
    return bool(re.match(rb'\s*(<[?!A-Za-z][^>]*>|<[A-Za-z]+\s|\{\s*")', as_utf8(file.head)))


def read_json(file: UserFile) -> dict[str, Any]:
    try:
        document = json.loads(as_utf8(file.content))
    except (ValueError, RecursionError) as error:
        raise _damaged(file, error) from error
    return document if isinstance(document, dict) else {}


def read_markup(file: UserFile) -> list[Table]:
    try:
        if as_utf8(file.head).lstrip().startswith(b"{"):
            return [_geojson(file)]
        if re.search(rb"<!ENTITY", as_utf8(file.content)):
            raise unsafe(file)
        root = ElementTree.fromstring(file.content.lstrip())
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
        if root.tag not in ("gpx", "kml"):
            raise unsafe(file)
        layers: dict[str, list[Feature]] = defaultdict(list)
        for name, feature in _gpx(root) if root.tag == "gpx" else _kml(root):
            layers[name].append(feature)
    except (ElementTree.ParseError, *_MALFORMED) as error:
        raise _damaged(file, error) from error
    return [feature_table(file.name, name, features, LON_LAT) for name, features in layers.items()]


def _damaged(file: UserFile, error: Exception) -> InputError:
    return InputError.of(
        f"The file is damaged ({error}).", "Export it again.", file=file.name, code="unreadable"
    )


def _geojson(file: UserFile) -> Table:
    document = read_json(file)
    if "features" in document:
        features = document["features"]
    elif "geometry" in document:
        features = [document]
    elif "coordinates" in document or "geometries" in document:
        features = [{"geometry": document}]
    else:
        raise unsafe(file)
    name = str(((document.get("crs") or {}).get("properties") or {}).get("name", ""))
    code = re.search(r"EPSG\D.*?(\d{4,6})$", name)
    found = []
    for feature in features:
        shape = feature["geometry"] and shapely.force_2d(shapely.geometry.shape(feature["geometry"]))
        attributes = feature.get("properties") or {key: feature[key] for key in ("id",) if key in feature}
        found.append((shape or None, dict(attributes)))
    in_degrees = not (abs(shapely.get_coordinates([shape for shape, _ in found])) > 360).any()
    return feature_table(file.name, "", found, f"EPSG:{code[1]}" if code else LON_LAT if in_degrees else None)


def _children(element: Element, *tags: str) -> dict[str, Any]:
    return {tag: text.strip() for tag in tags if (text := element.findtext(tag))}


def _gpx(root: Element) -> Iterator[tuple[str, Feature]]:
    def place(point: Element) -> tuple[float, float]:
        return float(point.attrib["lon"]), float(point.attrib["lat"])

    for point in root.iter("wpt"):
        yield "waypoints", (shapely.Point(place(point)), _children(point, "name", "type"))
    for track in (*root.iter("trk"), *root.iter("rte")):
        for segment in track.findall("trkseg") or [track]:
            points = [*segment.iter("trkpt"), *segment.iter("rtept")]
            previous: list[Element] = []
            # An hour at a time, so that each piece falls in one occasion in any time zone.
            for _, hour in groupby(points, lambda point: (point.findtext("time") or "").strip()[:13]):
                piece = list(hour)
                if len(line := previous + piece) > 1:
                    attributes = _children(track, "name") | _children(piece[0], "time")
                    yield "tracks", (shapely.LineString([place(point) for point in line]), attributes)
                previous = piece[-1:]


def _kml(root: Element) -> Iterator[tuple[str, Feature]]:
    for mark in root.iter("Placemark"):
        attributes = _children(mark, "name")
        attributes |= {data.get("name", ""): data.findtext("value") for data in mark.iter("Data")}
        attributes |= {data.get("name", ""): data.text for data in mark.iter("SimpleData")}
        for tag, header in (("when", "time"), ("begin", "start"), ("end", "end")):
            if text := mark.findtext(f".//{tag}"):
                attributes.setdefault(header, text.strip())
        if polygons := [_kml_polygon(polygon) for polygon in mark.iter("Polygon")]:
            yield "polygons", (shapely.MultiPolygon(polygons), attributes)
        elif lines := [_kml_places(line) for line in (*mark.iter("LineString"), *mark.iter("Track"))]:
            yield "lines", (shapely.MultiLineString([line for line in lines if len(line) > 1]), attributes)
        elif (point := mark.find(".//Point")) is not None:
            yield "points", (shapely.Point(_kml_places(point)[0]), attributes)


def _kml_places(element: Element) -> list[tuple[float, float]]:
    listed = re.sub(r"\s*,\s*", ",", element.findtext(".//coordinates") or "").split()
    places = [place.split(",") for place in listed] or [(c.text or "").split() for c in element.iter("coord")]
    return [(float(place[0]), float(place[1])) for place in places]


def _kml_polygon(polygon: Element) -> Any:
    rings = [*polygon.findall("outerBoundaryIs/LinearRing"), *polygon.findall("innerBoundaryIs/LinearRing")]
    return shapely.Polygon(_kml_places(rings[0]), [_kml_places(ring) for ring in rings[1:]])
