"""Paths in old encodings, and the network shares of Windows."""

import os
from pathlib import Path

import pytest

from scr_core import InputError, check_study, load_study, save_study, study_from_files
from scr_core.examples import copy_example
from scr_core.study import Study, paths
from scrdesk.cli import execute
from tests.readers.samples import CAPTURES, TRAPS


@pytest.mark.parametrize("command", ["run", "export-secr", "simulate"])
def test_a_path_that_is_not_utf8_is_refused_before_the_work(command, tmp_path, capsys, monkeypatch):
    study = "example" if command == "simulate" else str(copy_example("valley", tmp_path / "valley"))
    out = str(tmp_path / "r\udce9sultats")
    monkeypatch.setattr("scr_core.readers.files.Files.open", lambda *_: pytest.fail("the work began"))
    assert execute([command, study, "--out", out]) == 1
    assert "old encoding" in capsys.readouterr().err


@pytest.fixture
def share(tmp_path, monkeypatch):
    """A folder of this computer, reached through the share that Windows gives each drive."""
    folder = tmp_path / "data"
    folder.mkdir()
    share = Path(f"//localhost/{folder.drive[:1]}$", *folder.parts[1:])
    if os.name != "nt" or not share.exists():
        pytest.skip("needs Windows, and its share of this drive")
    monkeypatch.setattr(paths, "shares_file", lambda: tmp_path / "settings" / "shares.txt")
    (folder / "captures.csv").write_text(CAPTURES)
    (folder / "traps.csv").write_text(TRAPS)
    return share


def test_files_from_a_windows_share_are_read_after_saving_elsewhere(share, tmp_path):
    save_study(study_from_files([share / "captures.csv", share / "traps.csv"]), tmp_path / "study.toml")
    saved = load_study(tmp_path / "study.toml")
    assert saved.data.detections.startswith("//localhost/")
    assert check_study(saved).sessions[0].detections == 3


def test_a_strangers_study_waits_until_the_user_chooses_a_file_on_its_share(share, tmp_path):
    names = {"detections": str(share / "captures.csv"), "detectors": str(share / "traps.csv")}
    study = Study(data=names, folder=tmp_path)
    assert paths.missing_paths(study) == tuple(names.values())
    with pytest.raises(InputError) as refusal:
        check_study(study)
    assert refusal.value.findings[0].code == "remote_path"
    found = paths.relocate(study, names["detections"], share / "captures.csv")
    assert check_study(found).sessions[0].detections == 3
