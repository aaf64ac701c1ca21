"""One simulated survey, and a writer for each layout that it could come in."""

import json
import zipfile
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np
import pyproj
import shapely

CRS = "EPSG:32643"
FIRST_DAY = datetime(2021, 3, 6)
DAYS = 12


@dataclass(frozen=True)
class Station:
    name: str
    x: float
    y: float
    first: int
    last: int
    broken: int | None

    def ran(self, day):
        return int(self.first <= day <= self.last and day != self.broken)

    @property
    def usage(self):
        return [self.ran(day) for day in range(DAYS)]

    @property
    def lon_lat(self):
        return _TO_DEGREES.transform(self.x, self.y)

    @property
    def spells(self):
        """Unbroken runs of days."""
        return (
            [(self.first, self.last)]
            if self.broken is None
            else [(self.first, self.broken - 1), (self.broken + 1, self.last)]
        )


_TO_DEGREES = pyproj.Transformer.from_crs(CRS, 4326, always_xy=True)


@dataclass(frozen=True)
class Photo:
    animal: str
    sex: str
    station: Station
    day: int
    minute: int

    @property
    def time(self):
        return FIRST_DAY + timedelta(days=self.day, minutes=self.minute)


@dataclass(frozen=True)
class Field:
    stations: list[Station]
    photos: list[Photo]

    def moved(self, east, north):
        stations = {s: replace(s, x=s.x + east, y=s.y + north) for s in self.stations}
        return Field(list(stations.values()), [replace(p, station=stations[p.station]) for p in self.photos])


def simulate(uneven=True):
    rng, stations, photos = np.random.default_rng(11), [], []
    for n in range(25):
        days = (n % 3, DAYS - 1 - n % 2, 5 if n % 4 == 0 else None) if uneven else (0, DAYS - 1, None)
        stations.append(Station(f"Río{n}", 610_000.5 + n % 5 * 1000, 1_320_000.25 + n // 5 * 1000, *days))
    for n, (x, y) in enumerate(rng.uniform(-2500, 6500, (60, 2)) + np.array([610_000, 1_320_000])):
        for station in stations:
            chance = 0.15 * np.exp(-((station.x - x) ** 2 + (station.y - y) ** 2) / 2 / 700**2)
            days = [day for day in range(DAYS) if rng.random() < chance * station.ran(day)]
            photos += [Photo(f"T{n}", "FM"[n % 2], station, day, int(rng.integers(1440))) for day in days]
    return Field(stations, photos)


def day(number):
    return (FIRST_DAY + timedelta(days=number)).date()


def spreadsheet(field):
    return {
        "detections": [
            ["Tiger ID", "Camera station", "Date", "Time", "Sex"],
            *([p.animal, p.station.name, p.time.date(), p.time.time(), p.sex] for p in field.photos),
        ],
        "detectors": [
            ["Station", "Easting", "Northing", "First day", "Last day"],
            *([s.name, s.x, s.y, day(s.first), day(s.last)] for s in field.stations),
        ],
        "outages": [
            ["Station", "From", "To"],
            *([s.name, day(s.broken), day(s.broken)] for s in field.stations if s.broken),
        ],
    }


def secr(field):
    return {
        "detections": [
            ["# Session", "ID", "Occasion", "Detector", "Sex"],
            *(["valley", p.animal, p.day + 1, p.station.name, p.sex] for p in field.photos),
        ],
        "detectors": [[s.name, s.x, s.y, "".join(map(str, s.usage)), "/trail"] for s in field.stations],
    }


def secr_xy(field):
    return {
        "detections": [
            ["valley", p.animal, p.day + 1, p.station.x, p.station.y, p.sex] for p in field.photos
        ],
        "detectors": [[s.name, s.x, s.y, *s.usage] for s in field.stations],
    }


def spacecap(field):
    number = {station: n for n, station in enumerate(field.stations, 1)}
    return {
        "detections": [
            ["LOC_ID", "ANIMAL_ID", "SO"],
            *([number[p.station], p.animal[1:], p.day + 1] for p in field.photos),
        ],
        "detectors": [
            ["LOC_ID", "X_COORD", "Y_COORD", *range(1, DAYS + 1)],
            *([number[s], s.x, s.y, *s.usage] for s in field.stations),
        ],
    }


def oscr(field):
    return {
        "detections": [
            ["session", "individual", "occasion", "trap", "sex"],
            *([1, p.animal, p.day + 1, p.station.name, p.sex] for p in field.photos),
        ],
        "detectors": [
            ["trap", "X", "Y", *(f"n{n}b" for n in range(DAYS)), "sep", "trail"],
            *([s.name, s.x, s.y, *s.usage, "/", 1] for s in field.stations),
        ],
    }


def camtrapr(field):
    headers = [
        "Station",
        "Camera",
        "utm_x",
        "utm_y",
        "Setup_date",
        "Retrieval_date",
        "Problem1_from",
        "Problem1_to",
    ]
    rows = [
        [s.name, c, s.x, s.y, day(s.first), day(s.last), *[day(s.broken) if s.broken else ""] * 2]
        for s in field.stations
        for c in "ab"
    ]
    return {
        "detections": [
            ["Station", "Species", "Individual", "DateTimeOriginal"],
            *([p.station.name, "Tiger", p.animal, p.time] for p in field.photos for _ in "ab"),
        ],
        "detectors": [headers, *rows],
    }


def _deployments(field):
    """By id: the station, and when it was put out and taken in."""
    return {
        f"d{n}-{first}": (s, FIRST_DAY + timedelta(days=first), FIRST_DAY + timedelta(days=last + 1))
        for n, s in enumerate(field.stations)
        for first, last in s.spells
    }


def _deployment_of(photo, deployments):
    return next(
        name
        for name, (s, start, end) in deployments.items()
        if s == photo.station and start <= photo.time < end
    )


def camtrap_dp(field):
    deployments, rows = _deployments(field), []
    for n, p in enumerate(field.photos):
        utc = f"{(p.time - timedelta(hours=5.5)).isoformat()}Z"
        rows += [
            [
                f"o{n}{level}",
                _deployment_of(p, deployments),
                f"e{n}",
                utc,
                utc,
                level,
                "Panthera tigris",
                p.animal,
            ]
            for level in ("media", "event")
        ]
    headers = [
        "observationID",
        "deploymentID",
        "eventID",
        "eventStart",
        "eventEnd",
        "observationLevel",
        "scientificName",
        "individualID",
    ]
    return {
        "detections": [headers, *rows],
        "detectors": [
            [
                "deploymentID",
                "locationID",
                "locationName",
                "longitude",
                "latitude",
                "deploymentStart",
                "deploymentEnd",
            ],
            *(
                [name, f"id-{s.name}", s.name, *s.lon_lat, *(f"{t.isoformat()}+05:30" for t in ends)]
                for name, (s, *ends) in deployments.items()
            ),
        ],
    }


def wildlife_insights(field):
    deployments = _deployments(field)
    return {
        "detections": [
            [
                "project_id",
                "deployment_id",
                "image_id",
                "location",
                "genus",
                "species",
                "timestamp",
                "individual_id",
            ],
            *(
                [
                    7,
                    _deployment_of(p, deployments),
                    n,
                    f"gs://bucket/{n}.jpg",
                    "Panthera",
                    "tigris",
                    p.time,
                    p.animal,
                ]
                for n, p in enumerate(field.photos)
            ),
        ],
        "detectors": [
            ["project_id", "deployment_id", "placename", "longitude", "latitude", "start_date", "end_date"],
            *(
                [7, name, s.name, *s.lon_lat, start.date(), (end - timedelta(days=1)).date()]
                for name, (s, start, end) in deployments.items()
            ),
        ],
    }


def wildbook(field):
    parts = ("decimalLongitude", "decimalLatitude", "year", "month", "day", "hour", "minutes")
    rows = ([p.animal, *p.station.lon_lat, *p.time.timetuple()[:5]] for p in field.photos)
    return spreadsheet(field) | {
        "detections": [["Name0.value", *(f"Encounter.{part}" for part in parts)], *rows]
    }


def hair_snags(field):
    """Each snag is visited every morning, and yields what was left the day before."""
    return {
        "detections": [
            ["Sample", "Genotype", "Snag", "Collected"],
            *([n, p.animal, p.station.name, day(p.day + 1)] for n, p in enumerate(field.photos)),
        ],
        "detectors": [["Snag", "x", "y"], *([s.name, s.x, s.y] for s in field.stations)],
        "visits": [
            ["Snag", "Date"],
            *([s.name, day(n)] for s in field.stations for n in range(s.first, s.last + 2)),
        ],
        "outages": spreadsheet(field)["outages"],
    }


TABLES = (
    spreadsheet,
    secr,
    secr_xy,
    spacecap,
    oscr,
    camtrapr,
    camtrap_dp,
    wildlife_insights,
    wildbook,
    hair_snags,
)


@dataclass(frozen=True)
class Dialect:
    separator: str = ","
    decimal: str = "."
    encoding: str = "utf-8"
    newline: str = "\n"
    dates: str = "%Y-%m-%d"
    upper: bool = False
    title: bool = False
    blanks: bool = False

    def cell(self, value):
        if hasattr(value, "year"):
            value = value.strftime(self.dates + " %H:%M:%S" * isinstance(value, datetime))
        text = str(value).replace(".", self.decimal) if isinstance(value, float) else str(value)
        text = text.upper() if self.upper else text
        quoted = self.separator in text or (not text and self.separator == " ")
        return f'"{text}"' if quoted and not text.startswith("#") else text

    def text(self, rows):
        lines = [self.separator.join(map(self.cell, row)) for row in rows]
        if self.blanks:
            lines = [*lines[:3], "", self.separator * (len(rows[0]) - 1), *lines[3:], "", ""]
        return self.newline.join(["Valley tigers, spring", ""] * self.title + lines).encode(self.encoding)


PLAIN = Dialect()


def write(folder, tables, dialect=PLAIN):
    """The keys of [data] for these tables."""
    return {kind: folder.write(f"{kind}.txt", dialect.text(rows)) for kind, rows in tables.items()}


def as_workbook(folder, field):
    sheets = spreadsheet(field)
    name = folder.workbook(
        "survey.xlsx", Photos=sheets["detections"], Stations=sheets["detectors"], Breakdowns=sheets["outages"]
    )
    return {"detections": name, "outages": name}


def as_package(folder, field):
    resources = [{"name": name, "path": f"data/{name}.csv"} for name in ("observations", "deployments")]
    with zipfile.ZipFile(folder.path / "package.zip", "w") as archive:
        archive.writestr("datapackage.json", json.dumps({"resources": resources}))
        for resource, rows in zip(resources, camtrap_dp(field).values(), strict=True):
            archive.writestr(resource["path"], PLAIN.text(rows))
    return {"detections": "package.zip"}


def as_download(folder, field):
    tables = wildlife_insights(field)
    folder.write("deployments.csv", PLAIN.text(tables["detectors"]))
    return {"detections": folder.write("images.csv", PLAIN.text(tables["detections"]))}


def as_layer(folder, field):
    names, first, last = zip(
        *((s.name, str(day(s.first)), str(day(s.last))) for s in field.stations), strict=True
    )
    points = shapely.points([s.lon_lat for s in field.stations])
    return write(folder, spreadsheet(field)) | {
        "detectors": folder.layer("stations.shp", points, 4326, Station=names, Start=first, End=last)
    }


PACKAGES = (as_workbook, as_package, as_download, as_layer)


def truth(field):
    found = {}
    for photo in field.photos:
        found.setdefault(photo.animal, []).append(((photo.station.x, photo.station.y), photo.day))
    return {(s.x, s.y): s.usage for s in field.stations}, sorted(map(sorted, found.values()))


FIELD = simulate()
