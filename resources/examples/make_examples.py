"""Simulate the built-in examples again: `python resources/examples/make_examples.py`.

The study files are written by hand, and state the truth that is set here.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from numpy.random import Generator
from pyogrio import raw
from pyproj import Transformer

from scr_core.base.arrays import Floats, Ints
from scr_core.simulation import Detection, Dynamics, Layout, by_class, grid, simulate_closed, simulate_open
from scr_core.survey import Detectors, Mask, Survey

HERE = Path(__file__).parent
DAY = np.timedelta64(1, "D")


def blob(rng: Generator, centre: Floats, radii: tuple[float, float]) -> shapely.Polygon:
    """A wavy ellipse."""
    angle = np.linspace(0, 2 * np.pi, 72, endpoint=False)
    radius = 1 + sum(0.2 / k * np.cos(k * angle + rng.uniform(0, 2 * np.pi)) for k in (3, 4, 5, 9))
    return shapely.Polygon(centre + radii * (radius * np.array([np.cos(angle), np.sin(angle)])).T)


def land(centre: Floats, half_width: float) -> Mask:
    (west, south), (east, north) = centre - half_width, centre + half_width
    return Mask.rectangle(west, south, east, north, 200)


def write_polygon(path: Path, name: str, polygon: shapely.Polygon, crs: str) -> None:
    to_degrees = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    outline = shapely.transform(polygon, to_degrees.transform, interleaved=False)
    geometry, names = np.array([outline.wkb], object), np.array([name], object)
    options = {"COORDINATE_PRECISION": "5"}
    raw.write(
        path, geometry, [names], ["name"], geometry_type="Polygon", crs="EPSG:4326", layer_options=options
    )


def deploy(rng: Generator, cameras: int, days: int) -> tuple[Ints, Ints, Floats]:
    """First days, last days, and effort, when setting out and collecting each take five days."""
    first = np.arange(cameras) * 5 // cameras
    last = days - 5 + first
    last[rng.choice(cameras, 3, replace=False)] -= rng.integers(10, 25, 3)
    day = np.arange(days)
    return first, last, ((first[:, None] <= day) & (day <= last[:, None])).astype(float)


def photos(rng: Generator, survey: Survey, starts: list[np.datetime64], prefix: str) -> pd.DataFrame:
    """A row per photograph, with animals numbered as they were first seen."""
    parts = []
    for session, start in zip(survey.sessions, starts, strict=True):
        seen = session.detections
        minutes = rng.normal(0, 240, len(seen)).astype(int) % 1440  # mostly at night
        columns = {
            "animal": seen.animal,
            "station": np.array(session.detectors.ids)[seen.detector],
            "datetime": start + seen.occasion * DAY + minutes.astype("timedelta64[m]"),
            "sex": np.array(["F", "M", ""])[survey.animals.sex[seen.animal]],
        }
        parts.append(pd.DataFrame(columns))
    table = pd.concat(parts).sort_values("datetime", kind="stable")
    return table.assign(animal=[f"{prefix}{n + 1:02}" for n in pd.factorize(table["animal"])[0]])


def write_table(table: pd.DataFrame, path: Path) -> None:
    table.to_csv(path, index=False, lineterminator="\n", date_format="%Y-%m-%d %H:%M")


def valley(folder: Path) -> None:
    rng, crs, centre = np.random.default_rng(1), "EPSG:32644", np.array([480_000.0, 2_450_000.0])
    park = blob(rng, centre, (13_000, 9_000))
    lake = blob(rng, centre + np.array([8_000, -7_000]), (4_500, 2_200))
    xy = grid(14, 11, 2200.0, tuple(centre))
    xy = np.round(xy + rng.normal(0, 300, xy.shape))
    xy = xy[shapely.contains_xy(park.buffer(-500).difference(lake.buffer(300)), *xy.T)]
    first, last, effort = deploy(rng, len(xy), 60)
    stations = Detectors(tuple(f"C{k + 1:02}" for k in range(len(xy))), xy)
    mask = land(centre, 30_000)
    survey = simulate_closed(
        rng,
        mask.where(~shapely.contains_xy(lake, *mask.xy.T)),
        0.08,
        Layout.of(stations, effort, "count"),
        Detection(0.03, by_class(1500, 2500)),
        fixed_n=True,
        shares=(0.6, 0.4),
        sexed=0.9,
    )
    start = np.datetime64("2024-01-08")
    write_table(photos(rng, survey, [start], "T"), folder / "photos.csv")
    raw.write(
        folder / "stations.shp",
        shapely.to_wkb(shapely.points(xy)),
        [np.array(stations.ids, object), start + first * DAY, start + last * DAY],
        ["station", "start", "end"],
        geometry_type="Point",
        crs=crs,
        layer_options={"DBF_DATE_LAST_UPDATE": "2024-04-01"},
    )
    write_polygon(folder / "park.geojson", "Valley Park", park, crs)
    write_polygon(folder / "lake.geojson", "Lake", lake, crs)


def ridge(folder: Path) -> None:
    rng, centre, years = np.random.default_rng(2), np.array([420_000.0, 5_010_000.0]), range(2020, 2025)
    xy = grid(9, 6, 3000.0, tuple(centre))
    xy = np.round(xy + rng.normal(0, 400, xy.shape))
    ids = tuple(f"R{k + 1:02}" for k in range(len(xy)))
    starts = [np.datetime64(f"{year}-02-01") for year in years]
    layouts, deployments = [], []
    for year, start in zip(years, starts, strict=True):
        used = 45 if year < 2022 else 54  # a row of cameras was added
        first, last, effort = deploy(rng, used, 56)
        layouts.append(Layout.of(Detectors(ids[:used], xy[:used]), effort, "count"))
        x, y = xy[:used].T.astype(int)
        dates = {"start": (start + first * DAY).astype(str), "end": (start + last * DAY).astype(str)}
        deployments.append(pd.DataFrame({"station": ids[:used], "year": year, "x": x, "y": y} | dates))
    survey = simulate_open(
        rng,
        land(centre, 30_000),
        0.05,
        layouts,
        Detection(0.03, 2000.0),
        Dynamics(0.75, 0.33, "walk", 1500.0),
        years,
        fixed_n=True,
        shares=(0.5, 0.5),
        sexed=0.85,
    )
    table = photos(rng, survey, starts, "L")
    write_table(table.assign(year=table["datetime"].dt.year), folder / "photos.csv")
    write_table(pd.concat(deployments), folder / "stations.csv")


if __name__ == "__main__":
    valley(HERE / "valley")
    ridge(HERE / "ridge")
