"""A study from a stranger opens nothing but plain local files, and nothing vast."""

import gzip
import json
import re
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing

import pytest
import shapely
import xlsxwriter

from scr_core import Study, run_study, save_study
from scr_core.readers import limits
from scr_core.readers.files import Files
from scrdesk.cli import execute
from scrdesk.support import diagnostics_text
from tests.readers import layouts
from tests.readers.looking import finding, first_error
from tests.readers.samples import CAPTURES, TRAPS

LISTENER = """
import socket
server = socket.create_server(("127.0.0.1", 0))
print(server.getsockname()[1], flush=True)
while True:
    connection, _ = server.accept()
    print("contacted", flush=True)
    connection.close()
"""


@pytest.fixture
def url():
    """A listener of our own, in another process since GDAL holds the interpreter. Nothing may call it."""
    with subprocess.Popen([sys.executable, "-c", LISTENER], stdout=subprocess.PIPE, text=True) as listener:
        yield f"http://127.0.0.1:{listener.stdout.readline().strip()}/x"
        listener.terminate()
        assert listener.stdout.read() == ""


def test_addresses_are_refused_before_any_disk_is_touched(folder, url, monkeypatch):
    monkeypatch.setattr("pathlib.Path.is_file", lambda path: pytest.fail(f"looked at {path}"))
    names = [
        url,
        f"/vsicurl/{url}",
        "/vsizip/a.zip",
        "/a/../vsimem/a",
        r"\\127.0.0.1\share\a.csv",
        "//127.0.0.1/a",
        "zip://a.zip",
        "WFS:a",
    ]
    assert {first_error(Files(folder.path).open, name).code for name in names} == {"remote_path"}


def test_files_that_point_elsewhere_are_refused_under_any_name(folder, url):
    source = f"<SourceFilename>/vsicurl/{url}</SourceFilename>"
    contents = [
        f'<VRTDataset rasterXSize="1" rasterYSize="1"><VRTRasterBand><SimpleSource>{source}</SimpleSource>'
        "</VRTRasterBand></VRTDataset>",
        f'<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>{url}</SrcDataSource></OGRVRTLayer>'
        "</OGRVRTDataSource>",
        f"<OGRWFSDataSource><URL>{url}</URL></OGRWFSDataSource>",
        json.dumps({"type": "gdal_streamed_alg", "command_line": f"gdal vector pipeline ! read {url}"}),
        f'<!DOCTYPE kml [<!ENTITY a SYSTEM "{url}">]><kml>&a;</kml>',
    ]
    for content in contents:
        with zipfile.ZipFile(folder.path / "layer.zip", "w") as archive:
            archive.writestr("layer.shp", content)
        for name in (folder.write("layer.tif", content), folder.write("layer.gpkg", content), "layer.zip"):
            assert first_error(folder.habitat, layer=name).code == "unsafe_format"
            folder.refusal("unsafe_format", CAPTURES, name)


def test_links_inside_sound_files_are_not_followed(folder, url):
    park = shapely.box(-500, -500, 1500, 1500)
    document = {
        "crs": {"type": "link", "properties": {"href": url}},
        "features": [{"geometry": park.__geo_interface__}],
    }
    raster = folder.raster("park.tif", [[1.0]], -500, 1500, 2000)
    for suffix in (".ovr", ".msk", ".aux.xml"):
        folder.write(
            raster + suffix,
            f"<GDAL_WMS><Service name='TiledWMS'><ServerUrl>{url}</ServerUrl></Service></GDAL_WMS>",
        )
    shapefile = folder.layer("park.shp", [park])
    folder.write("park.prj", url)
    for name in (folder.write("park.geojson", json.dumps(document)), raster, shapefile):
        assert folder.habitat(layer=name).build(5000, 100).mask.area_km2 == 4
    folder.refusal("crs", crs=url)


def test_a_package_reads_only_its_own_folder(folder, url):
    (folder.path / "package").mkdir()
    folder.write("secret.csv", CAPTURES)
    for path in (url, "../secret.csv", str(folder.path / "secret.csv"), ["a.csv", "b.csv"]):
        folder.write(
            "package/datapackage.json", json.dumps({"resources": [{"name": "observations", "path": path}]})
        )
        folder.refusal("missing_resource", "package/datapackage.json", None)


def test_other_databases_are_refused(folder):
    with closing(sqlite3.connect(folder.path / "traps.gpkg")) as database:
        database.execute("create table a (b)")
    folder.refusal("unsafe_format", CAPTURES, "traps.gpkg")


def test_the_unzipped_size_is_limited(folder, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10_000)
    with zipfile.ZipFile(folder.path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("records.csv", CAPTURES * 1000)
    for name in ("big.zip", folder.write("big.csv.gz", gzip.compress(CAPTURES.encode() * 1000))):
        folder.refusal("limit", name, TRAPS)
    assert (
        folder.read(folder.write("small.csv.gz", gzip.compress(CAPTURES.encode())), TRAPS).ledger.count(
            "used"
        )
        == 3
    )


def test_a_stray_cell_in_the_far_corner_of_a_workbook(folder):
    with xlsxwriter.Workbook(folder.path / "far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "animal")
        sheet.write("XFD1048576", "oops")
    assert "stray cell" in folder.refusal("limit", "far.xlsx", TRAPS).remedy


@pytest.mark.parametrize(
    "limit", ["ROWS", "COLUMNS", "DETECTORS", "OCCASIONS", "SESSIONS", "DETECTOR_OCCASIONS"]
)
def test_other_limits(folder, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    folder.refusal("limit", "a T1 1 A\nb T1 3 B\nc T1 1 C\n", TRAPS)


def test_ordinary_names_are_not_taken_for_addresses(folder):
    assert folder.read(folder.write("vsites.csv", CAPTURES), TRAPS).ledger.count("used") == 3


def test_where_the_detectors_lie_is_withheld_from_results_log_and_diagnostics(folder, monkeypatch, caplog):
    monkeypatch.setenv("SCRDESK_LOG_DIR", str(folder.path / "log"))
    caplog.set_level("INFO", "scrdesk")
    data = layouts.as_layer(folder, layouts.FIELD)
    study = Study(data=data, habitat={"buffer_m": 2500, "spacing_m": 500}, folder=folder.path)
    save_study(study, folder.path / "study.toml")
    results = run_study(study)
    latitude = re.search(r"\d+\.\d+°N", finding(results, "reprojected").message)[0]
    command = [
        "run",
        str(folder.path / "study.toml"),
        "--out",
        str(folder.path / "out"),
        "--withhold-locations",
    ]
    assert execute(command) == 0
    written = {path.name: path.read_bytes() for path in (folder.path / "out").rglob("*") if path.is_file()}
    with zipfile.ZipFile(folder.path / "out" / "results.xlsx") as book:
        written |= {name: book.read(name) for name in book.namelist()}
    written |= {"diagnostics": diagnostics_text(study, results).encode(), "log": caplog.text.encode()}
    assert written["report.html"] and written["log"]
    assert [
        name for name, content in written.items() if latitude.encode() in content or b"UTM zone" in content
    ] == []
