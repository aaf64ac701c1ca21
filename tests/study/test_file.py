from datetime import date, datetime

import pytest

from scr_core.base.errors import InputError
from scr_core.study import Model, Study
from scr_core.study.file import load_study, save_study
from scr_core.study.paths import missing_paths, named_paths, relocate

TEXT = """\
# Valley survey, kept by the field team
format = 1

[data]
detections = "data/records.csv"  # from the photo library
detectors = { 2023 = "data/a.shp", 2024 = "data/b.csv" }
date_order = { "data/b.csv" = "dmy" }

[[data.leave_out]]
file = "data/records.csv"
row = 7

[habitat]
buffer_m = 8000  # four times sigma
exclude = ["lakes.gpkg"]
covariates.cover = { layer = "cover.shp", field = "class" }

[[region]]
layer = "park.shp"

[[model]]
name = "basic"  # the one that we report

[[model]]
name = "response"  # asked for by the reviewer
baseline = "~ bk"
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "study.toml").write_text(TEXT, "utf-8")
    return tmp_path / "study.toml"


def faults(path, old, new):
    path.write_text(TEXT.replace(old, new), "utf-8")
    with pytest.raises(InputError) as caught:
        load_study(path)
    return caught.value.findings


def test_saving_an_unchanged_study_changes_nothing(path):
    save_study(load_study(path), path)
    assert path.read_text("utf-8") == TEXT


def test_edits_keep_comments(path):
    study = load_study(path)
    models = (study.models[1].but(sigma="~ sex"), Model(name="new"))
    saved = save_study(study.but(habitat=study.habitat.but(buffer_m=9000), models=models), path)
    text = path.read_text("utf-8")
    assert load_study(path) == saved
    assert "buffer_m = 9000  # four times sigma" in text
    assert ("asked for by the reviewer" in text, "the one that we report" in text) == (True, False)


def test_saving_elsewhere_keeps_every_path_pointing_at_the_same_file(path):
    (path.parent / "copy").mkdir()
    saved = save_study(load_study(path), path.parent / "copy" / "study.toml", source=path)
    assert named_paths(saved) == tuple(f"../{name}" for name in named_paths(load_study(path)))
    assert len(named_paths(saved)) == 6
    assert (saved.data.leave_out[0].file, saved.data.date_order) == (
        "../data/records.csv",
        {"../data/b.csv": "dmy"},
    )
    assert "kept by the field team" in (saved.folder / "study.toml").read_text("utf-8")


def test_dates_and_rules_survive_a_round_trip(tmp_path):
    data = {
        "detections": "a.csv",
        "first_day": date(2021, 3, 1),
        "detection_columns": {"session": ("Site", "Year"), "sex": ""},
        "clock": [
            {"detector": 'A "1"', "showed": datetime(2000, 1, 1), "actual": datetime(2021, 3, 1, 9, 30)}
        ],
        "sessions": [{"label": "2021", "covariates": {"ban": 1.5, "kind": "wet"}}],
    }
    study = Study(data=data, folder=tmp_path)
    save_study(study, tmp_path / "new.toml")
    assert load_study(tmp_path / "new.toml") == study


def test_relocating_one_file_brings_its_neighbours(path):
    (moved := path.parent / "moved").mkdir()
    for name in ("records.csv", "b.csv"):
        (moved / name).touch()
    study = relocate(load_study(path), "data/records.csv", moved / "records.csv")
    assert study.data.detectors["2024"] == "moved/b.csv"
    assert set(missing_paths(study)) == {"data/a.shp", "lakes.gpkg", "cover.shp", "park.shp"}


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("buffer_m", "bufer_m", 14, "Did you mean “buffer_m”?"),
        ("baseline", "basline", 26, "Did you mean “baseline”?"),
        ("field =", "feild =", 16, "Did you mean “field”?"),
        ("row = 7", "row = 7\n[analysis]\nspacing_m = 5", 13, "belongs under [habitat]"),
        ("8000", "-5", 14, "greater than 0"),
        ("8000", '"8 km"', 14, "number"),
        ('baseline = "~ bk"', 'kind = "close"', 26, "Did you mean “closed”?"),
        ('"dmy"', '"dym"', 7, "dmy"),
        ('"park.shp"', "“park.shp”", 19, "straight quotes"),
        ('"response"', '"BASIC"', 21, "Rename one"),
    ],
)
def test_a_fault_is_named_with_its_line(path, old, new, line, words):
    (fault,) = faults(path, old, new)
    assert (fault.file, fault.rows) == ("study.toml", (line,))
    assert words in str(fault)


def test_every_fault_is_reported_at_once(path):
    assert len(faults(path, "layer =", "layr =")) == 4


def test_formats(path):
    assert "newer SCR Desk" in faults(path, "format = 1", "format = 2\nnovelty = true")[0].message
    assert "format is missing" in faults(path, "format = 1", "")[0].message


def test_a_study_cannot_choose_its_folder(path):
    assert "“folder”" in faults(path, "format = 1", 'format = 1\nfolder = "/"')[0].message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_by_notepad(path, encoding):
    path.write_bytes(
        TEXT.replace("format = 1", 'format = 1\ntitle = "Río"').replace("\n", "\r\n").encode(encoding)
    )
    assert load_study(path).title == "Río"


def test_a_rule_about_a_packaged_table_follows_the_package(tmp_path):
    data = {"detections": "datapackage.json", "leave_out": [{"file": "observations.csv", "row": 2}]}
    (tmp_path / "copy").mkdir()
    saved = save_study(Study(data=data, folder=tmp_path), tmp_path / "copy" / "study.toml")
    assert (saved.data.leave_out[0].file, named_paths(saved)) == (
        "../observations.csv",
        ("../datapackage.json",),
    )


def test_a_site_that_does_without_a_shared_layer_still_does_once_saved(tmp_path):
    habitat = {"exclude": ["lakes.gpkg"], "barriers": ["fence.shp"]}
    study = Study(data={"detections": "records.csv"}, habitat=habitat, folder=tmp_path)
    save_study(study.with_site("North", exclude=(), barriers=()), tmp_path / "study.toml")
    north, south = map(load_study(tmp_path / "study.toml").habitat.at, ("North", "South"))
    assert (north.exclude, north.barriers) == ((), ())
    assert (south.exclude, south.barriers) == (("lakes.gpkg",), ("fence.shp",))
