"""Finding each record's detector: by name, by deployment, or by where it lay."""

import numpy as np

from scr_core.base.names import nearest
from scr_core.readers.fieldwork.records import Records
from scr_core.readers.fieldwork.stations import Stations
from scr_core.readers.notes import Notes, quoted
from scr_core.readers.tables.coordinates import read_places
from scr_core.readers.values.ids import match_names
from scr_core.readers.values.labels import Labels
from scr_core.study import Data


def station_names(names: Labels, stations: Stations) -> Labels:
    """In the detector table's spelling, where they can be found in it."""
    found = match_names(names.values, stations.name.values)
    return names.map(lambda name: found.get(name, name))


def locate_records(records: Records, stations: Stations, data: Data) -> None:
    """Read the records' own coordinates, and require them."""
    places = [read_places(source, data, stations.frame) for source in records.sources]
    records.xy = np.concatenate([stations.frame.project(found.xy, found.crs) for found in places])
    message = "This record has no coordinates that can be read."
    remedy = "Add them, or leave the record out. If the columns were not recognised, name x and y."
    records.report(np.isnan(records.xy.sum(axis=1)), "error", "coordinates", message, remedy)


def match_detectors(records: Records, stations: Stations, data: Data, notes: Notes) -> None:
    """Afterwards every live record has the name of a detector, or an error."""
    if not all(source.has("detector") or source.has("deployment") for source in records.sources):
        _by_place(records, stations, data)
        return
    for source in stations.sources:
        source.require("detector")
    notes.stop_if_refused()
    typed, known = records.detector, set(stations.name.values)
    records.detector = _by_other_name(typed, stations, notes) or station_names(typed, stations)
    respelled = set(match_names(typed.values, stations.name.values)) - known
    changed = typed.test(respelled.__contains__) & records.live
    pairs = (
        f"{a}” as “{b}"
        for a, b in zip(typed.take(changed).text(), records.detector.take(changed).text(), strict=True)
    )
    records.report(
        changed,
        "note",
        "detector_spelling",
        f"Detectors were matched despite their spelling: {quoted(pairs)}.",
    )
    records.report(
        typed.test(lambda name: not name), "error", "no_detector", "This record names no detector.", "Add it."
    )
    unknown = records.detector.test(lambda name: name and name not in known) & records.live
    if names := records.detector.distinct(unknown):
        hint = nearest(names[0], stations.name.values[:5000])
        message = f"Not among the detectors in {stations.first_file}: {quoted(names)}."
        remedy = f"{hint} Correct the name, or add the detector.".lstrip()
        records.report(unknown, "error", "unknown_detector", message, remedy)


def _by_other_name(typed: Labels, stations: Stations, notes: Notes) -> Labels | None:
    """Records may know a station by another of its columns, such as its camera's number."""
    source, names = stations.sources[0], list(filter(None, typed.values))
    if not names or match_names(names, stations.name.values):
        return None
    for column in (*source.columns.get("camera", ()), *source.spare()[:30]):
        title = source.table.titles[column]
        other = stations.column(title)
        pairs = set(zip(other.text(), stations.name.text(), strict=True))
        found, station_of = match_names(names, other.values), dict(pairs)
        if len(found) > 0.8 * len(names) and len(pairs) == len(station_of):
            notes.add(
                "note", "guessed_column", f"The records name detectors by their “{title}”.", "", source.file
            )
            renamed = {name: station_of[found[name]] if name in found else name for name in typed.values}
            return typed.map(renamed.__getitem__)
    return None


def name_by_deployment(records: Records, stations: Stations) -> None:
    station_of = dict(zip(stations.labels("deployment").text(), stations.name.text(), strict=True))
    named = records.labels("deployment").map(lambda name: station_of.get(name, name) if name else "")
    records.detector = Labels.of(np.where(named.test(bool), named.text(), records.detector.text()))


def _by_place(records: Records, stations: Stations, data: Data) -> None:
    from scipy.spatial import KDTree

    locate_records(records, stations, data)
    known = np.flatnonzero(np.isfinite(stations.xy).all(axis=1))
    placed = np.isfinite(records.xy).all(axis=1)
    distance, closest = KDTree(stations.xy[known]).query(np.nan_to_num(records.xy))
    records.detector = stations.name.take(known[closest])
    records.report(
        placed & (distance > 2 * stations.tolerance),
        "error",
        "unknown_detector",
        f"This record names no detector, and lies more than {2 * stations.tolerance:,.0f} m from the nearest.",
        "Correct its coordinates. For samples found along tracks, give the tracks as the detectors.",
    )
