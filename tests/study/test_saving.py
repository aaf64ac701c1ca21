"""Saving to awkward folders, and away from the network share that holds the data."""

import os
from pathlib import Path

import pytest

from scr_core import InputError, OutputError, check_study, load_study, save_study, study_from_files
from scr_core.base.atomic import check_folder, whole_file, whole_set, write_text
from scr_core.readers.importing import inspect_data
from scr_core.study import Study, paths
from tests.outside import posix_only
from tests.readers.samples import CAPTURES, TRAPS


def names_in(folder):
    return [path.name for path in folder.iterdir()]


def test_a_save_that_is_still_running_is_left_alone(tmp_path):
    with whole_file(tmp_path / "a.toml") as temporary:
        temporary.write_text("slow")
        write_text(tmp_path / "a.toml", "quick")
    assert ((tmp_path / "a.toml").read_text(), names_in(tmp_path)) == ("slow", ["a.toml"])


def test_a_folder_that_refuses_files_is_tried_once(tmp_path, monkeypatch):
    tries = []

    def refuse(path, *_):
        tries.append(path)
        raise PermissionError

    with monkeypatch.context() as patch, pytest.raises(OutputError, match="read-only"):
        patch.setattr(os, "open", refuse)
        check_folder(tmp_path / "out")
    assert len(tries) == 1


@posix_only
def test_a_path_that_is_not_utf8_is_refused_before_any_work(tmp_path):
    folder = tmp_path / os.fsdecode(b"r\xe9sultats")
    with pytest.raises(OutputError, match=r"r\?sultats.*old encoding"):
        check_folder(folder)
    with pytest.raises(OutputError, match="old encoding"), whole_set(folder, "results"):
        pass
    assert names_in(tmp_path) == []


@pytest.fixture
def share(tmp_path, monkeypatch):
    """A folder of this computer under a name like //server/share, which POSIX reads as a plain path."""
    monkeypatch.setattr(paths, "shares_file", lambda: tmp_path / "settings" / "shares.txt")
    (tmp_path / "captures.csv").write_text(CAPTURES)
    (tmp_path / "traps.csv").write_text(TRAPS)
    return Path(f"/{tmp_path}")


@posix_only
def test_a_share_is_opened_only_once_this_user_has_chosen_a_file_on_it(share, tmp_path):
    names = {"detections": f"{share}/captures.csv", "detectors": f"{share}/traps.csv"}
    study = Study(data=names, folder=tmp_path)
    with pytest.raises(InputError) as refusal:
        check_study(study)
    assert refusal.value.findings[0].code == "remote_path"
    paths.relocate(study, names["detections"], share / "captures.csv")
    assert check_study(study).sessions[0].detections == 3
    assert all(map(paths.is_remote, (f"{share}/../x.csv", "//other/share/x.csv", "//?/UNC/a/b", "s3://a/b")))


@posix_only
def test_files_dropped_from_a_share_are_read_after_saving_elsewhere(share, tmp_path, monkeypatch):
    study = study_from_files([share / "captures.csv", share / "traps.csv"]).but(folder=share)
    monkeypatch.setattr(
        paths, "relative_name", lambda path, folder: path.as_posix()
    )  # as across Windows drives
    save_study(study, tmp_path / "study.toml")
    saved = load_study(tmp_path / "study.toml")
    assert saved.data.detections.startswith("//")
    assert check_study(saved).sessions[0].detections == 3


def test_occasions_still_count_from_zero_once_the_study_is_saved_elsewhere(tmp_path):
    (tmp_path / "captures.csv").write_text("animal,trap,occasion\nT1,A,0\nT1,B,1\nT2,C,2\n")
    (tmp_path / "traps.csv").write_text(TRAPS)
    data = {"detections": "captures.csv", "detectors": "traps.csv", "occasions_from_zero": ["captures.csv"]}
    (tmp_path / "elsewhere").mkdir()
    save_study(Study(data=data | {"crs": "local"}, folder=tmp_path), tmp_path / "elsewhere" / "study.toml")
    (session,) = inspect_data(load_study(tmp_path / "elsewhere" / "study.toml")).imported.survey.sessions
    assert sorted(session.detections.occasion) == [0, 1, 2]
