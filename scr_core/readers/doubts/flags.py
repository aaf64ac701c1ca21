"""What the files say against themselves: blurred places, wrong clocks, and ids that no person has checked."""

import re
from collections.abc import Iterator

import numpy as np
import shapely

from scr_core.base.arrays import Bools
from scr_core.base.words import counted
from scr_core.readers.crs import usable_crs
from scr_core.readers.doubts.doubt import Doubt
from scr_core.readers.fieldwork.gather import Fieldwork
from scr_core.readers.fieldwork.stations import Stations
from scr_core.readers.formats.packages import PRECISION
from scr_core.readers.notes import Option, leaving_out, quoted
from scr_core.readers.tables.contents import WIDEST
from scr_core.readers.values.numbers import numbers
from scr_core.readers.values.points import spacing_of
from scr_core.readers.values.words import as_switch
from scr_core.survey import Survey

_METRES_PER_DEGREE = 111_000
_LOST = re.compile(
    r"\b(stolen|theft|lost$|destroyed|malfunction\w*|fail(ed|ure)|not (deployed|working|set)|rou?bad[ao]|"
    r"^perdid[ao]|volée?|perdue?|gestohlen|defekt|stulen|stjålet|hilang|dicuri|rusak)\b",
    re.IGNORECASE,
)
_BLUR = 0.6
"""The width of the doubt about a place, as a share of the detectors' spacing, at which it starts to distort σ."""


def _flagged(stations: Stations, header: str) -> Bools:
    return stations.live & stations.column(header).map(as_switch).test("1".__eq__)


def _about_stations(
    kind: str, stations: Stations, which: Bools, message: str, remedy: str
) -> Iterator[Doubt]:
    """`message` has a place for the names."""
    if names := stations.name.distinct(which):
        every = len(names) == len(stations.name.distinct(stations.live))
        leave = Option("Leave these detectors out", leaving_out("detector", names, kind.replace("_", " ")))
        options = () if every else (leave,)
        yield Doubt(
            kind, tuple(names), message.format(quoted(names)), remedy, options, stations=np.flatnonzero(which)
        )


def blurred_places(work: Fieldwork) -> Iterator[Doubt]:
    stations = work.stations
    degrees = np.fmax(numbers(stations.column(PRECISION)), _rounding(stations))
    rounding = _METRES_PER_DEGREE * np.clip(degrees, 0, 360)
    # The stated uncertainty includes any rounding, but as the radius of the worst case.
    width = np.fmax(rounding, numbers(stations.column("coordinateUncertainty")))
    wide = stations.live & (width > _BLUR * min(spacing_of(stations.xy[stations.live]), 5000))
    extent = f", by up to {width[wide].max():,.0f} m" if wide.any() else ""
    yield from _about_stations(
        "blurred_places",
        stations,
        wide | _flagged(stations, "fuzzed"),
        f"The coordinates of {{}} are rounded or blurred{extent}. Public downloads often hide the true places. "
        "Distances between detectors are then wrong, and so are σ and density.",
        "Ask the owner of the data for the exact coordinates.",
    )


def _rounding(stations: Stations) -> float:
    """In degrees, if the coordinates are degrees and none has more than two decimals."""
    written = np.column_stack([numbers(stations.labels(role)) for role in "xy"])[stations.live]
    if not (np.abs(written) <= 180).all():
        return np.nan
    if not spacing_of(stations.xy[stations.live]) > _METRES_PER_DEGREE / 10 * spacing_of(written):
        return np.nan
    return next((10.0**-places for places in range(3) if (written == written.round(places)).all()), np.nan)


def wrong_clocks(work: Fieldwork) -> Iterator[Doubt]:
    stations, corrected = work.stations, {rule.detector for rule in work.data.clock}
    yield from _about_stations(
        "wrong_clocks",
        stations,
        _flagged(stations, "timestampIssues") & ~stations.name.test(corrected.__contains__),
        "The file says that the clocks of {} were wrong (timestampIssues). "
        "Their records may lie on the wrong occasions or in the wrong session, and their effort may be wrong too.",
        "Correct each clock with a rule. An error of a few hours hardly matters.",
    )


def lost_detectors(work: Fieldwork, survey: Survey) -> Iterator[Doubt]:
    """A remark says that it was lost, and it has no record, yet it has as much effort as the others."""
    stations, idle = work.stations, set[str]()
    for session in survey.sessions:
        effort = session.effort.per_detector()
        full = np.flatnonzero(effort >= 0.8 * np.median(effort[effort > 0]))
        idle |= {session.detectors.ids[n] for n in np.setdiff1d(full, session.detections.detector)}
    idle -= set(work.records.detector.values)  # A record of any species shows that it worked.
    remarked = np.zeros(len(stations), bool)
    for number, source in enumerate(stations.sources):
        for column in source.spare()[:WIDEST]:
            remarked[stations.file == number] |= source.table.labels(column).test(_LOST.search)
    yield from _about_stations(
        "lost_detectors",
        stations,
        remarked & stations.live & stations.name.test(idle.__contains__),
        "The file says that {} failed or went missing, yet each is taken to have run as long as the others. "
        "Effort that never took place makes density too low.",
        "Give the last day on which each is known to have worked, or leave it out.",
    )


def scattered_stations(work: Fieldwork) -> Iterator[Doubt]:
    stations = work.stations
    scattered = np.zeros(len(stations), bool)
    for number, source in enumerate(stations.sources):
        if (shapes := source.table.shapes) is not None and source.table.dimension == 0:
            for row in np.flatnonzero(shapely.get_num_geometries(shapes) > 1):
                xy = stations.frame.project(
                    shapely.get_coordinates(shapes[row]), usable_crs(source.table.crs)
                )
                scattered[np.searchsorted(stations.file, number) + row] = (
                    np.hypot(*np.ptp(xy, axis=0)) > stations.tolerance
                )
    yield from _about_stations(
        "several_points",
        stations,
        scattered & stations.live,
        "In the layer, {} consists of several points that lie far apart. "
        "It was placed midway between them, where no detector stood.",
        "Give each detector one point in your GIS.",
    )


def machine_identities(work: Fieldwork) -> Iterator[Doubt]:
    records = work.records
    unchecked = records.live & records.column("classificationMethod").test(
        lambda text: text.casefold() == "machine"
    )
    if unchecked.any():
        rule = {"column": "classificationMethod", "value": "machine", "reason": "no person has checked it"}
        yield Doubt(
            "machine_identities",
            tuple(source.file for source, _ in records.split(unchecked)),
            f"The animal in {counted(unchecked.sum(), 'record')} was named by a classifier, and by no person. "
            "Each wrong name can add an animal that does not exist, which makes density too high.",
            "Check these identifications, or leave them out.",
            ()
            if unchecked[records.live].all()
            else (Option("Leave these records out", {"leave_out": (rule,)}),),
            animals=tuple(records.animal.distinct(unchecked)),
        )
