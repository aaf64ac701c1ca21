"""Telling what a table is: detections, detectors, outages, animals or visits."""

import re

import numpy as np

from scr_core.base.errors import InputError
from scr_core.readers.formats.table import Table
from scr_core.readers.layouts.headers import Kind
from scr_core.readers.notes import Notes
from scr_core.readers.tables.columns import make_source
from scr_core.readers.tables.source import COLUMN_KEYS
from scr_core.readers.values.labels import fold
from scr_core.study import Data

_SHEET_NAMES: dict[Kind, str] = {
    "outages": "outage|breakdown|problem|fail|malfunction|downtime|gap",
    "visits": "visit|check",
    "animals": "animal|individual",
    "detectors": "trap|station|detector|deploy|camera|snag|site|track",
    "detections": "capt|record|detection|photo|sample|obs",
}


def fitness(table: Table, kind: Kind, data: Data) -> int:
    """How well a table would serve as this kind: 0 if not at all."""
    try:
        source = make_source(table.take(np.arange(min(len(table), 300))), kind, data, Notes())
    except InputError:
        return 0
    has = {*source.undecided, *(role for role in source.columns if source.has(role))}
    placed = {"x", "y"} <= has or table.shapes is not None
    if kind == "detections":
        fits = "animal" in has and has & {"time", "occasion"} and (placed or has & {"detector", "deployment"})
    elif kind == "detectors":
        fits = placed and (source.layout.name != "secr" or _numeric(table))
    elif kind == "animals":
        fits = "animal" in has and len(has) > 1
    else:
        fits = not placed and has >= (
            {"detector", "time"} if kind == "visits" else {"detector", "start", "end"}
        )
    if kind == "detections" and source.layout.name == "secr":
        fits = fits and not (_numeric(table) and len(set(table.cells[0][:300])) > 0.5 * len(source))
    return int(bool(fits)) * (1 + bool(re.search(_SHEET_NAMES[kind], fold(table.sheet))))


def _numeric(table: Table) -> bool:
    return all(re.fullmatch(r"[-+\d.,eE ]+", cell) for column in table.cells[1:3] for cell in column[:20])


def kind_of(table: Table, data: Data) -> Kind | None:
    """What a table most likely is. Detections may carry coordinates, so they are tried first."""
    scores = {kind: fitness(table, kind, data) for kind in COLUMN_KEYS}
    only_named = table.find("name", "id") is not None and table.shapes is not None
    if only_named and make_source(table, "detections", data, Notes()).header("animal").lower() in (
        "name",
        "id",
    ):
        scores["detections"] = 0
    return next((kind for kind, score in scores.items() if score), None)
