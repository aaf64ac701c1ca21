"""Kill the process at random moments of saving, exporting and simulating, and open what it leaves.

    python -m benchmarks.kills [KILLS]

A child writes two versions by turns into one folder until it is killed. The folder must then hold one
version whole. Every other kill is followed by what a start of SCR Desk does, which must leave no temporary file there.
After the rest, the next child starts on whatever the last one left.
"""

import io
import multiprocessing
import random
import sqlite3
import sys
import time
import zipfile
from collections import Counter
from contextlib import closing, redirect_stderr, redirect_stdout
from dataclasses import dataclass, replace
from itertools import count
from multiprocessing.connection import Connection
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from scr_core.analysis.run import recollect, run_study
from scr_core.base.atomic import clear_up, recover
from scr_core.base.errors import InputError
from scr_core.examples import copy_example
from scr_core.export.folder import write_results
from scr_core.results.records import Results
from scr_core.results.store import load_results, save_results
from scr_core.study.file import load_study, save_study
from scrdesk.cli import execute

TASKS = ("save", "export", "export beside other files", "simulation")
PRELOADED = ("scr_core.analysis.run", "scr_core.export.folder", "scr_core.export.design", "scrdesk.cli")
"""Imported before the clock starts, so that kills fall on the work itself."""
WHOLE, RESTORED, BROKEN = "whole", "marked incomplete, then restored", "broken"
UNTIDY = "temporary files until the next start"


@dataclass(frozen=True)
class Task:
    name: str
    versions: tuple[Results, Results]

    def write(self, folder: Path, version: int) -> None:
        results = self.versions[version]
        if self.name == "save":
            save_study(results.study, folder / "study.toml")
            save_results(results, folder / "study.scrfits")
        elif self.name == "simulation":
            flags = ["--replicates", "6", "--workers", "1", "--seed", str(version), "--out", str(folder)]
            with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as messages:
                assert execute(["simulate", "example", *flags]) == 0, messages.getvalue()
        else:
            write_results(results, folder)

    def read(self, folder: Path) -> list[Any]:
        """The parts that must each be as one version wrote them."""
        if self.name == "save":
            fits = load_results(folder / "study.scrfits")
            return [load_study(folder / "study.toml").title, [result.model.name for result in fits.models]]
        names = (path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
        return [{name: _content(folder / name) for name in names if not name.startswith(".")}]


def _content(path: Path) -> object:
    """Workbooks and GeoPackages record when they were made, so they are opened instead of compared."""
    if path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as book:
            return book.testzip(), book.read("xl/sharedStrings.xml")
    if path.suffix == ".gpkg":
        with closing(sqlite3.connect(path)) as database:
            layers = database.execute("SELECT * FROM gpkg_ogr_contents").fetchall()
            return layers, database.execute("PRAGMA integrity_check").fetchall()
    return path.read_bytes()


def _write_for_ever(task: Task, folder: Path, first: int, started: Connection) -> None:
    started.send(True)
    for turn in count(first):
        task.write(folder, turn % 2)


def _kill_once(task: Task, folder: Path, first: int, delay: float) -> None:
    quick = "forkserver" in multiprocessing.get_all_start_methods()
    context: Any = multiprocessing.get_context("forkserver" if quick else "spawn")
    if quick:
        context.set_forkserver_preload(list(PRELOADED))
    listen, started = context.Pipe(duplex=False)
    child = context.Process(target=_write_for_ever, args=(task, folder, first, started))
    child.start()
    started.close()
    listen.recv()
    time.sleep(delay)
    assert child.is_alive(), f"{task.name} failed on what an earlier kill had left"
    child.kill()
    child.join()


def state(task: Task, folder: Path, wanted: list[list[Any]]) -> str:
    marked = any(folder.glob("INCOMPLETE*"))
    if marked:
        recover(folder, "simulation" if task.name == "simulation" else "results")
    try:
        whole = all(part in pair for part, *pair in zip(task.read(folder), *wanted, strict=True))
    except (OSError, InputError, sqlite3.Error, zipfile.BadZipFile):
        whole = False
    return BROKEN if not whole else RESTORED if marked else WHOLE


def temporary_files(folder: Path) -> set[Path]:
    near = (*folder.rglob(".scrdesk-*"), *folder.parent.glob(f".scrdesk-*-twin-{folder.name}"))
    lasting = (".json", ".jsonl")  # the list of our files, and the replicates from which a design resumes
    return {path for path in near if path.suffix not in lasting}


def kill_often(task: Task, folder: Path, kills: int, rng: random.Random) -> Counter[str]:
    """How many kills left each state, and how many of them also left temporary files in the user's folder."""
    folder.mkdir()
    if task.name == "export beside other files":
        (folder / "notes.txt").write_text("The user's own.", "utf-8")
    wanted = []
    for version in (0, 1):
        start = time.monotonic()
        task.write(folder, version)
        seconds = time.monotonic() - start
        wanted.append(task.read(folder))
    assert wanted[0] != wanted[1]
    states: Counter[str] = Counter()
    for kill in range(kills):
        _kill_once(task, folder, kill, rng.uniform(0, 3 * seconds))
        states[UNTIDY] += bool(temporary_files(folder))
        states[state(task, folder, wanted)] += 1
        if kill % 2:
            clear_up()
            assert not temporary_files(folder), f"{task.name} was not cleared up"
    task.write(folder, 1)
    assert task.read(folder) == wanted[1], f"{task.name} gave another result after being killed"
    left = [*temporary_files(folder), *folder.glob("*.jsonl")]
    assert not left, f"{task.name} left {left}"
    return states


def run(place: Path, kills: int, seed: int = 1) -> dict[str, Counter[str]]:
    one = run_study(load_study(copy_example("valley", place / "valley")))
    other = replace(recollect(one, one.models[:1]), study=one.study.but(title="Another title"))
    rng, share = random.Random(seed), -(-kills // len(TASKS))
    return {name: kill_often(Task(name, (one, other)), place / name, share, rng) for name in TASKS}


def main() -> int:
    with TemporaryDirectory() as place:
        outcome = run(Path(place), int(sys.argv[1]) if sys.argv[1:] else 200)
    columns = (WHOLE, RESTORED, BROKEN, UNTIDY)
    print(f"| Killed during | Kills | Left {' | Left '.join(columns)} |\n{'| --- ' * 6}|")
    for name, states in outcome.items():
        counts = (states.total() - states[UNTIDY], *(states[column] for column in columns))
        print(f"| {name} | {' | '.join(map(str, counts))} |")
    return int(any(states[BROKEN] for states in outcome.values()))


if __name__ == "__main__":
    sys.exit(main())
