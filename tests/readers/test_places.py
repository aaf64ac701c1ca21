import zipfile

import numpy as np
import pyproj
import pytest
import shapely

from tests.readers.looking import apart, codes, effort, finding, seen
from tests.readers.samples import CAPTURES, RECORDS, TRAPS, corner, projected, table


def true_to_scale(imported, metres=1000):
    return [apart(imported), apart(imported, "A", "C")] == pytest.approx([metres] * 2, rel=0.0025)


@pytest.mark.parametrize(
    ("lon", "lat", "metres"),
    [(76.1, 12, 1000), (77.995, -12, 1000), (179.996, -17, 1000), (10, 60, 900_000), (20, 88, 1000)],
)
def test_degrees_anywhere_become_true_metres(folder, lon, lat, metres):
    imported = folder.read(CAPTURES, table(corner(lon, lat, metres)))
    assert true_to_scale(imported, metres)
    assert pyproj.CRS(imported.survey.crs).is_projected


def test_degrees_under_x_and_y_are_not_taken_for_metres(folder):
    for crs in (None, "EPSG:32643"):
        imported = folder.read(CAPTURES, table(corner(76.1, 12), "x,y"), crs=crs)
        assert true_to_scale(imported)
        assert imported.survey.crs == "EPSG:32643"
        assert "degrees" in codes(imported)


def test_a_small_grid_in_metres_is_not_taken_for_degrees(folder):
    imported = folder.read(CAPTURES, table([(10.5, 10), (20.5, 10), (10.5, 20)], "x,y"))
    assert (apart(imported), imported.survey.crs) == (10, None)
    assert "not be placed" in finding(imported, "no_crs").message


@pytest.mark.parametrize(("lon", "crs"), [(101.5, None), (76.1, "EPSG:32643")])
def test_swapped_latitude_and_longitude(folder, lon, crs):
    imported = folder.read(CAPTURES, table(corner(lon, 12), "lat,lon"), crs=crs)
    assert (true_to_scale(imported), "swapped" in codes(imported)) == (True, True)


@pytest.mark.parametrize("form", ["{d}°{m}'{s:.3f}″{h}", "{h} {d} {minutes:.5f}", "{d}° {minutes:.5f}' {h}"])
def test_degrees_and_minutes(folder, form):
    def spell(value, h):
        d, minutes = divmod(abs(value) * 60, 60)
        return form.format(d=int(d), m=int(minutes), s=minutes % 1 * 60, minutes=minutes, h=h)

    imported = folder.read(CAPTURES, table([(spell(x, "W"), spell(y, "S")) for x, y in corner(-56.5, -17.2)]))
    assert (true_to_scale(imported), imported.survey.crs) == (True, "EPSG:32721")


def test_kilometres_and_feet(folder):
    kilometres = [(600, 1300), (601, 1300), (600, 1301)]
    assert apart(folder.answered("ambiguous_unit", 0, CAPTURES, table(kilometres, "x,y"))) == 1000
    assert apart(folder.read(CAPTURES, table(kilometres, "x (km),y (km)"))) == 1000
    assert apart(folder.read(CAPTURES, TRAPS, coordinate_unit="ft")) == pytest.approx(304.8)
    assert true_to_scale(
        folder.read(CAPTURES, table(projected(corner(-120, 37.5), 2227), "x,y"), crs="EPSG:2227")
    )


def test_web_mercator_metres_are_not_metres(folder):
    name = folder.layer("traps.gpkg", shapely.points(projected(corner(10, 60), 3857)), 3857, trap=list("ABC"))
    imported = folder.read(CAPTURES, name)
    assert (true_to_scale(imported), imported.survey.crs) == (True, "EPSG:32632")


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "kml", "gpx", "zip", "kmz"])
def test_detector_layers(folder, suffix):
    inner = {"zip": "shp", "kmz": "kml"}.get(suffix, suffix)
    folder.layer(f"traps.{inner}", shapely.points(corner(76.1, 12)), 4326, name=list("ABC"))
    if inner != suffix:
        parts = list(folder.path.glob("traps.*"))
        with zipfile.ZipFile(folder.path / f"traps.{suffix}", "w") as archive:
            for part in parts:
                archive.write(part, f"layers/{part.name}")
    imported = folder.read(CAPTURES, f"traps.{suffix}")
    assert true_to_scale(imported)
    assert suffix != "shp" or "traps.dbf" in imported.checksums


def test_a_shapefile_without_prj(folder):
    name = folder.layer("metres.shp", shapely.points(projected(corner(76.1, 12), 32643)), trap=list("ABC"))
    assert folder.read(CAPTURES, name).survey.crs is None
    assert folder.read(CAPTURES, name, crs="EPSG:32643").survey.crs == "EPSG:32643"
    assert true_to_scale(
        folder.read(CAPTURES, folder.layer("degrees.shp", shapely.points(corner(76.1, 12)), trap=list("ABC")))
    )


def test_files_in_two_utm_zones(folder):
    places = corner(77.995, 12)
    west = folder.layer("west.shp", shapely.points(projected(places[[0, 2]], 32643)), 32643, trap=["A", "C"])
    east = folder.layer("east.shp", shapely.points(projected(places[[1]], 32644)), 32644, trap=["B"])
    assert true_to_scale(folder.read(CAPTURES, (west, east)))


def test_a_table_with_a_column_of_utm_zones(folder):
    places, zones = corner(77.995, 12), [43, 44, 43]
    rows = [(*projected(places[[n]], 32600 + zone)[0], zone) for n, zone in enumerate(zones)]
    traps = "trap,Easting,Northing,UTM zone\n" + "".join(
        f"{n},{x},{y},{z}N\n" for n, (x, y, z) in zip("ABC", rows, strict=True)
    )
    assert true_to_scale(folder.read(CAPTURES, traps))
    assert true_to_scale(folder.read(CAPTURES, traps.replace("N\n", "\n"), crs="EPSG:32643"))
    folder.refusal("crs", CAPTURES, traps.replace("N\n", "\n"))


def test_one_station_far_away_through_a_typo(folder):
    assert finding(folder.read(CAPTURES, TRAPS + "D,1000,1000\nE,2000,100000\n"), "far_detector").rows == (6,)


def test_bad_coordinates_and_unknown_systems(folder):
    assert folder.refusal("coordinates", CAPTURES, TRAPS + "D,12o0,5\n").rows == (5,)
    folder.refusal("crs", CAPTURES, TRAPS, crs="EPSG:1")
    folder.refusal("crs", CAPTURES, TRAPS, crs="EPSG:4326")


def test_one_table_alone_warns_of_missing_stations(folder):
    rows = "".join(f"T1,2021-03-0{n + 1},{y},{x}\n" for n, (x, y) in enumerate(corner(76.1, 12)[[0, 1, 1]]))
    imported = folder.read("Individual,Date,Latitude,Longitude\n" + rows, None)
    assert len(imported.survey.sessions[0].detectors) == 2
    assert "biases density" in finding(imported, "no_detectors").message


def test_records_that_give_only_coordinates_find_their_detector(folder):
    assert seen(folder.read("s T1 1 0 0\ns T1 2 1000 0\n", TRAPS)) == [("T1", "A", 1), ("T1", "B", 2)]
    assert folder.refusal(
        "unknown_detector", "animal,occasion,x,y\nT1,1,3,0\nT1,2,500,500\n", TRAPS
    ).rows == (3,)


FINDS = "animal,occasion,x,y\nL1,1,10,10\nL1,2,250,20\n"


def test_an_area_search(folder):
    plots = folder.layer(
        "plots.shp", [shapely.box(0, 0, 100, 100), shapely.box(200, 0, 300, 100)], plot=["p", "q"]
    )
    imported = folder.read(FINDS, plots, detector_type="area")
    session = imported.survey.sessions[0]
    assert seen(imported) == [("L1", "p", 1), ("L1", "q", 2)]
    assert session.detections.xy.tolist() == [[10, 10], [250, 20]]
    assert shapely.area(shapely.from_wkb(list(session.detectors.areas))).tolist() == [10_000, 10_000]
    assert folder.refusal("outside_area", FINDS + "L2,1,150,20\n", plots, detector_type="area").rows == (4,)
    folder.refusal("shapes", FINDS, TRAPS, detector_type="area")


def test_secr_polygons(folder):
    imported = folder.read(
        "s L1 1 10 10\ns L1 2 250 20\n", "p 0 0\np 300 0\np 300 100\np 0 100\n", detector_type="area"
    )
    assert shapely.from_wkb(imported.survey.sessions[0].detectors.areas[0]).area == 30_000


def test_overlapping_searched_polygons_are_refused(folder):
    plots = folder.layer("plots.shp", [shapely.box(0, 0, 200, 100), shapely.box(100, 0, 300, 100)])
    folder.refusal("shapes", FINDS, plots, detector_type="area")


SCATS = "Sample,Individual,x,y\n1,W1,150,60\n2,W1,240,105\n3,,10,50\n"


def test_tracks_become_effort_on_a_grid(folder):
    tracks = folder.layer(
        "tracks.gpkg", [shapely.LineString([(50, 50), (250, 50)]), shapely.LineString([(110, 10), (110, 40)])]
    )
    imported = folder.read(SCATS, tracks, search_cell_m=100, detector_type="count")
    assert [effort(imported, cell) for cell in ("0_0", "1_0", "2_0")] == [[0.05], [0.13], [0.05]]
    assert seen(imported) == [("W1", "1_0", 1), ("W1", "2_0", 1)]
    assert folder.refusal("off_effort", SCATS + "4,W2,900,900\n", tracks, search_cell_m=100).rows == (5,)
    assert "search_grid" in codes(folder.read(SCATS, tracks))


def test_track_lengths_agree_with_cutting_each_cell(folder):
    line = shapely.LineString([(150, 60), *np.random.default_rng(1).uniform(-500, 500, (30, 2)), (240, 105)])
    session = folder.read(SCATS, folder.layer("track.gpkg", [line]), search_cell_m=100).survey.sessions[0]
    cells = shapely.box(*(session.detectors.xy - 50).T, *(session.detectors.xy + 50).T)
    np.testing.assert_allclose(
        session.effort.amount * 1000, shapely.length(shapely.intersection(line, cells))
    )
    assert session.effort.amount.sum() * 1000 == pytest.approx(line.length)


def test_searched_polygons_become_shares_of_cells(folder):
    imported = folder.read(
        SCATS, folder.layer("areas.gpkg", [shapely.box(100, 0, 250, 100)]), search_cell_m=100
    )
    assert [effort(imported, cell) for cell in ("0_0", "1_0")] == [[1], [0.5]]


def test_dated_gpx_tracks_give_occasions(folder):
    (a, b, c), gpx = corner(76.1, 12), '<gpx xmlns="http://www.topografix.com/GPX/1/1">'
    for day, ends in ((1, (a, b)), (3, (a, c))):
        points = (
            f'<trkpt lon="{x}" lat="{y}"><time>2021-03-0{day}T0{8 + n}:30:00Z</time></trkpt>'
            for n, (x, y) in enumerate(ends)
        )
        gpx += f"<trk><trkseg>{''.join(points)}</trkseg></trk>"
    scats = f"Individual,Date,Lon,Lat\nW1,2021-03-01,{b[0]},{b[1]}\nW1,2021-03-03,{c[0]},{c[1]}\n"
    session = folder.read(
        scats, folder.write("walks.gpx", gpx + "</gpx>"), search_cell_m=250
    ).survey.sessions[0]
    assert session.effort.table().sum(axis=0) == pytest.approx([1, 0, 1], rel=0.002)
    assert session.detections.occasion.tolist() == [0, 2]


def test_gps_readings_of_one_station_are_joined_but_finds_are_no_stations(folder):
    header = "Individual,Date,Latitude,Longitude\n"
    imported = folder.read(
        header + "T1,2021-03-01,12.01,76.1\nT1,2021-03-02,12.01004,76.1\nT1,2021-03-03,12.02,76.1\n", None
    )
    assert imported.survey.sessions[0].detections.detector.tolist() == [0, 0, 1]
    finds = header + "".join(f"T1,2021-03-01,12.{n + 10},76.1\n" for n in range(20))
    assert "tracks" in folder.refusal("no_detectors", finds, None).remedy


@pytest.mark.parametrize(("headers", "unit"), [("x (ft),y (ft)", None), ("x,y", "ft")])
def test_feet_in_a_system_of_feet_are_converted_once(folder, headers, unit):
    traps = table(projected(corner(-120, 37.5), 2227), headers)
    assert true_to_scale(folder.read(CAPTURES, traps, crs="EPSG:2227", coordinate_unit=unit))


def test_the_time_at_which_a_waypoint_was_saved_is_no_deployment(folder):
    saved = ["2021-02-20 10:00"] * 3
    name = folder.layer("traps.gpkg", shapely.points(corner(76.1, 12)), 4326, name=list("ABC"), saved=saved)
    assert seen(folder.read(RECORDS, name)) == [("T1", "A", 1), ("T1", "B", 3), ("T2", "C", 4)]


def test_timed_tracks_at_midnight_and_in_a_year_without_finds(folder):
    track = shapely.LineString([(50, 50), (250, 50)])
    name = folder.layer("tracks.gpkg", [track] * 2, start=["2020-03-01 00:00", "2021-03-01 09:00"])
    scats = "Individual,Date,x,y\nW1,2020-03-01,150,60\n"
    survey = folder.read(scats, name, search_cell_m=100, sessions_by="year").survey
    assert [(s.label, len(s.detections)) for s in survey.sessions] == [("2020", 1), ("2021", 0)]


def test_a_track_at_midnight_utc(folder):
    track = shapely.LineString([(50, 50), (250, 50)])
    name = folder.layer("tracks.gpkg", [track], start=["2020-03-01T00:00:00Z"])
    imported = folder.read("Individual,Date,x,y\nW1,2020-03-01,150,60\n", name, search_cell_m=100)
    assert effort(imported, "1_0") == [0.1]
