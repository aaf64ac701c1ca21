"""What a killed write leaves in the user's folder and in the cache, and when that goes."""

import os
import subprocess
import sys
import time

import pytest

from scr_core.base import atomic, disk, unfinished
from tests.outside import linux_only

KILLED = """
import os, sys
from scr_core.base import atomic
out, write, moment = sys.argv[1:]
def reach(now):
    if now == moment:
        os._exit(9)
flush, rename = os.fsync, os.replace
os.fsync = lambda file: reach("flushing") or flush(file)
os.replace = lambda one, other: (str(other).endswith("a.csv") and reach("renaming")) or rename(one, other)
if write == "set":
    with atomic.whole_set(out, "results") as folder:
        (folder / "a.csv").write_text("new")
        reach("drafting")
else:
    with atomic.whole_file(f"{out}/a.csv") as path:
        path.write_text("new")
        reach("drafting")
"""
each_write = pytest.mark.parametrize("write", ["set", "file"])


@pytest.fixture
def out(tmp_path, monkeypatch):
    monkeypatch.setenv("SCRDESK_CACHE", str(tmp_path / "cache"))
    with atomic.whole_set(tmp_path / "out", "results") as folder:
        (folder / "a.csv").write_text("old")
    (tmp_path / "out" / "notes.txt").write_text("mine")
    return tmp_path / "out"


def contents(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def kill(out, write, moment):
    assert subprocess.run([sys.executable, "-c", KILLED, out, write, moment], check=False).returncode == 9


@each_write
@pytest.mark.parametrize("moment", ["drafting", pytest.param("flushing", marks=linux_only)])
def test_a_kill_during_the_long_part_leaves_nothing_in_the_users_folder(out, write, moment):
    before = contents(out)
    kill(out, write, moment)
    assert contents(out) == before


@each_write
@pytest.mark.parametrize("moment", ["drafting", "flushing", "renaming"])
def test_what_a_kill_leaves_anywhere_is_cleared_up(out, write, moment):
    before = contents(out.parent)
    kill(out, write, moment)
    assert contents(out.parent) != before
    atomic.clear_up()
    assert contents(out.parent) == before


def test_a_save_to_another_place_clears_up_too(out):
    before = contents(out)
    kill(out, "set", "renaming")
    assert any(out.glob("INCOMPLETE*"))
    atomic.write_text(out.parent / "study.toml", "")
    assert contents(out) == before


def test_a_write_that_is_running_is_not_cleared_up(out):
    with atomic.whole_set(out, "results") as folder:
        (folder / "a.csv").write_text("new")
        atomic.clear_up()
    assert (out / "a.csv").read_text() == "new"


@pytest.mark.parametrize("fault", ["read-only", "nearly full", "without locks"])
def test_drafts_go_to_the_users_folder_if_the_cache_will_not_do(out, monkeypatch, fault):
    if fault == "read-only":
        monkeypatch.setenv("SCRDESK_CACHE", str(out / "notes.txt"))
    elif fault == "nearly full":
        monkeypatch.setattr(unfinished, "ROOM_FOR_DRAFTS", 1 << 70)
    else:
        monkeypatch.setattr(disk, "lock", lambda _: True)
    before = set(contents(out.parent))
    with atomic.whole_set(out, "results") as folder:
        assert folder.is_relative_to(out)
        (folder / "a.csv").write_text("new")
    with atomic.whole_file(out / "notes.txt") as path:
        assert path.parent == out
        path.write_text("changed")
    assert [(out / name).read_text() for name in ("a.csv", "notes.txt")] == ["new", "changed"]
    assert set(contents(out.parent)) == before


def test_a_set_may_have_more_files_than_are_kept_open(out, monkeypatch):
    monkeypatch.setattr(atomic, "_MOST_NAMELESS", 2)
    with atomic.whole_set(out, "results") as folder:
        for name in "abcd":
            (folder / f"{name}.csv").write_text(name)
    assert {path.stem: path.read_text() for path in out.glob("*.csv")} == {name: name for name in "abcd"}


def test_a_save_removes_what_another_computer_abandoned_long_ago(tmp_path):
    old = (".scrdesk-0123abcd-lock", ".scrdesk-0123abcd-unfinished.pdf", ".scrdesk-results.json", "notes.txt")
    for name in old:
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (time.time() - 7200,) * 2)
    (tmp_path / ".scrdesk-4567abcd-unfinished").touch()
    atomic.write_text(tmp_path / "a.toml", "new")
    left = sorted(path.name for path in tmp_path.iterdir())
    assert left == [".scrdesk-4567abcd-unfinished", ".scrdesk-results.json", "a.toml", "notes.txt"]
