"""Camtrap DP, the TDWG exchange format: observations and deployments, listed in datapackage.json."""

import numpy as np

from scr_core.base.arrays import Bools, Ints, repeated
from scr_core.base.errors import InputError
from scr_core.readers.files import UserFile
from scr_core.readers.formats.markup import read_json
from scr_core.readers.formats.table import Table
from scr_core.readers.layouts.headers import Kind
from scr_core.readers.layouts.layout import Layout
from scr_core.readers.values.dates import NEVER, parse_dates
from scr_core.readers.values.labels import is_gap, texts
from scr_core.readers.values.spans import Spans
from scr_core.study import Data

_RESOURCES: dict[Kind, str] = {"detections": "observations", "detectors": "deployments"}
_LOCATION = "Location"


def _recognises(table: Table, kind: Kind) -> bool:
    if kind == "detectors":
        return table.has("deploymentID", "deploymentStart") or table.has("deploymentID", "locationID")
    return kind == "detections" and table.has("deploymentID", "observationID")


def _package(file: UserFile, table: Table | None) -> dict[Kind, UserFile]:
    if table is not None:
        deployments = _recognises(table, "detections") and file.beside("deployments.csv")
        return {"detections": file, "detectors": deployments} if deployments else {}
    resources = read_json(file).get("resources") if file.suffix == ".json" else None
    if not isinstance(resources, list):
        return {}
    paths = {str(r.get("name")): r.get("path") for r in resources if isinstance(r, dict)}
    return {kind: _resource(file, name, paths.get(name)) for kind, name in _RESOURCES.items()}


def _resource(file: UserFile, name: str, path: object) -> UserFile:
    path = path[0] if isinstance(path, list) and len(path) == 1 else path
    if isinstance(path, str) and (found := file.beside(path)):
        return found
    message = f"The package's “{name}” table is not one file in its own folder (its path is “{path or ''}”)."
    remedy = "Web addresses are never opened. Put the table beside datapackage.json and name it there."
    raise InputError.of(message, remedy, file=file.name, code="missing_resource")


def _adapt(table: Table, kind: Kind, data: Data) -> Table:
    """A location is known by its name if that tells locations apart, else by its id, else by where it is."""
    if kind != "detectors":
        return table
    ids, names = (
        table.labels(h).map(lambda t: "" if is_gap(t) else t).text() for h in ("locationID", "locationName")
    )
    places = texts(f"place {n + 1}" for n in table.labels("latitude").join(table.labels("longitude")).codes)
    ids = np.where(ids != "", ids, np.where(names != "", names, places))
    named = all(names) and len({*zip(ids, names, strict=True)}) == len({*ids}) == len({*names})
    return table.with_column(_LOCATION, names if named else ids)


def _repeats(table: Table) -> Bools:
    """An animal counts once per event, however many rows describe the event and its media."""
    who = table.labels("deploymentID").join(table.labels("individualID"), "|")
    event, level = table.labels("eventID"), table.labels("observationLevel")
    media = level.test(lambda text: text.casefold() == "media")
    start, end = _moments(table, "eventStart"), _moments(table, "eventEnd")
    order = np.lexsort((start, media))
    repeat = np.zeros(len(table), bool)
    repeat[order] = repeated((who.codes * len(event.values) + event.codes)[order])
    repeat &= ~event.test(is_gap)
    whole = ~media & (start != NEVER)
    events = Spans.of(who.codes[whole], start[whole], np.maximum(start, end)[whole] + 1)
    loose = media & event.test(is_gap) & (start != NEVER)
    repeat[loose] = events.holds(who.codes[loose], start[loose])
    return repeat & ~table.labels("individualID").test(is_gap)


def _moments(table: Table, header: str) -> Ints:
    if (column := table.find(header)) is None:
        return np.full(len(table), NEVER)
    dates = parse_dates(table.cells[column])
    seconds = dates.seconds("ymd")
    return np.where((seconds != NEVER) & (dates.offset != NEVER), seconds - dates.offset, seconds)


LAYOUT = Layout(
    "Camtrap DP",
    _recognises,
    adapt=_adapt,
    repeats=_repeats,
    package=_package,
    columns={
        "detections": {
            "animal": "individualID",
            "deployment": "deploymentID",
            "time": "eventStart",
            "count": "",
        },
        "detectors": {"detector": _LOCATION, "deployment": "deploymentID"},
    },
    covariates=("baitUse", "featureType", "cameraModel", "cameraHeight", "detectionDistance"),
)
