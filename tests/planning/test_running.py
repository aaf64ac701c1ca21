"""The same table from one worker or many, after a resume, after a kill, and from a cluster."""

import csv
import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import partial

import pytest

import scr_core
from scr_core.base.errors import Cancelled, InputError
from scr_core.kernels.warm import load_kernels
from scr_core.planning.running import journal, workers
from scr_core.planning.running.journal import Journal
from scr_core.planning.running.runner import Run
from scr_core.planning.scenarios.plan import make_plan
from scrdesk.cli import execute
from tests.planning.builders import SMALL, example, finished

DESIGN = example("how_long", 20, {"duration_days": [3, 40]}, detectors=25)


@pytest.fixture(autouse=True)
def _compiled():
    load_kernels()


@pytest.fixture
def design_file(tmp_path):
    (path := tmp_path / "design.toml").write_text(SMALL)
    return path


def text_of(done):
    return json.dumps([sorted(each.items()) for each in done])


def stop_after(run, count):
    def progress(message, share):
        if run.finished >= count:
            raise Cancelled

    return progress


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def files_in(folder):
    return {name: (folder / name).read_bytes() for name in ("summary.csv", "replicates.csv")}


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_two_processes_give_what_one_thread_gives():
    run = Run(make_plan(DESIGN))
    run.finish(partial(workers.processes, 2))
    assert text_of(run.done) == text_of(finished(DESIGN).done)
    assert text_of(run.done) != text_of(finished(DESIGN.but(seed=2)).done)


def test_python_writes_what_the_command_writes(design_file, tmp_path):
    simulation = scr_core.simulate_design(scr_core.load_design(design_file))
    scr_core.write_simulation(simulation, tmp_path / "python")
    assert execute(["simulate", str(design_file), "--out", str(tmp_path / "command"), "--workers", "1"]) == 0
    assert files_in(tmp_path / "python") == files_in(tmp_path / "command")
    assert simulation.summary[0].settings == {"duration_days": 30}


def test_a_scenario_does_not_depend_on_the_others():
    alone = finished(DESIGN.but(vary={"duration_days": [40.0]}))
    assert text_of(alone.done) == text_of(finished(DESIGN).done[1:])


def test_cancel_keeps_what_is_done_and_a_torn_journal_resumes(tmp_path):
    kept, plan = Journal(tmp_path / "journal"), make_plan(DESIGN)
    first = Run(plan, kept)
    with pytest.raises(Cancelled):
        first.finish(progress=stop_after(first, 15))
    assert 15 <= first.finished == Run(plan, kept).finished < plan.total
    assert all(first.done)
    kept.path.write_bytes(kept.path.read_bytes()[:-20])
    second = Run(plan, kept)
    assert 0 < second.finished < first.finished
    second.finish()
    assert text_of(second.done) == text_of(Run(plan, kept).done) == text_of(finished(DESIGN).done)


def test_only_the_same_settings_resume(tmp_path):
    kept = Journal(tmp_path / "journal")
    Run(make_plan(DESIGN), kept).finish()
    same = [DESIGN.but(title="x", replicates=30), DESIGN.with_settings(detector_price=5)]
    other = [
        DESIGN.but(seed=2),
        DESIGN.with_settings(survival=0.5),
        DESIGN.with_settings(buffer_m=5000),
        DESIGN.but(estimators=[{"name": "spatial", "baseline": "~ bk"}]),
    ]
    assert [Run(make_plan(design), kept).finished for design in same + other] == [40, 40, 0, 0, 0, 0]


def test_the_command_writes_the_contracts_tables(design_file, tmp_path, capsys):
    (out := tmp_path / "out").mkdir()
    (out / "mine.txt").write_text("mine")
    assert (
        execute(["simulate", str(design_file), "--out", str(out), "--replicates", "4", "--workers", "1"]) == 0
    )
    summary = table(out / "summary.csv")
    assert list(summary[0])[:11] == [
        *("duration_days", "estimator", "parameter", "replicates", "failed", "relative_bias"),
        *("median_relative_bias", "cv", "rmse", "coverage", "coverage_inflated"),
    ]
    assert [(row["duration_days"], row["parameter"], row["replicates"]) for row in summary] == [
        (days, parameter, "4") for days in ("30", "60") for parameter in ("density", "abundance", "sigma")
    ]
    rows = [
        r for r in table(out / "replicates.csv") if (r["duration_days"], r["parameter"]) == ("30", "density")
    ]
    bias = sum(float(row["estimate"]) / float(row["truth"]) - 1 for row in rows) / 4
    assert float(summary[0]["relative_bias"]) == pytest.approx(bias)
    assert "Run for about" in capsys.readouterr().out
    assert (out / "mine.txt").exists()
    assert not (out / journal.NAME).exists()


@pytest.mark.parametrize(
    ("text", "flags", "status", "message"),
    [
        ("[species]\nlitter_size = 900\nbreeding_share = 1", [], 2, "explodes"),
        ("", ["--replicates", "0"], 2, "--replicates"),
        ("", ["--workers", "1", "--scheduler", ""], 2, "needs an address"),
        ('replicates = 2\n[[estimator]]\nname = "a"\nsigma = "~ moon"', ["--workers", "1"], 3, "moon"),
    ],
)
def test_the_command_fails_with_a_message(design_file, tmp_path, capsys, text, flags, status, message):
    design_file.write_text(text)
    assert execute(["simulate", str(design_file), "--out", str(tmp_path / "out"), *flags]) == status
    assert message in capsys.readouterr().err
    assert (tmp_path / "out").exists() == (status == 3)


def test_a_killed_run_leaves_earlier_results_whole_and_resumes(design_file, tmp_path, capsys):
    def command(folder, *flags):
        return ["simulate", str(design_file), "--out", str(tmp_path / folder), *flags]

    assert execute(command("out", "--workers", "1")) == 0
    earlier, kept = files_in(tmp_path / "out"), tmp_path / "out" / journal.NAME
    longer = ("--replicates", "400", "--seed", "5")
    arguments = [sys.executable, "-m", "scrdesk", *command("out", *longer, "--workers", "2")]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        wait_until(lambda: kept.exists() and kept.stat().st_size > 20_000)
        process.kill()
        process.communicate(timeout=30)  # The workers hold the pipe too, so this waits for them to end.
    assert files_in(tmp_path / "out") == earlier
    assert execute(command("out", *longer, "--workers", "1")) == 0
    assert "Carrying on from" in capsys.readouterr().err
    assert execute(command("whole", *longer, "--workers", "1")) == 0
    assert files_in(tmp_path / "out") == files_in(tmp_path / "whole")


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two worker processes, on loopback only."""
    with ExitStack() as stack:

        def start(*arguments):
            local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
            command = [sys.executable, "-m", "dask", *arguments, *local]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        contact = tmp_path / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", str(contact))
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        yield address, [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]


def test_a_cluster_that_loses_a_worker_gives_the_local_table(cluster):
    from distributed import Client

    address, processes = cluster
    design = DESIGN.but(replicates=600)
    run, killed_at = Run(make_plan(design)), []

    def kill_midway(message, share):
        if run.finished > 50 and not killed_at and all(client.processing().values()):  # Both hold work.
            killed_at.append(run.finished)
            processes[0].kill()

    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=60)
        run.finish(partial(workers.cluster, address), kill_midway)
        assert len(client.nthreads()) == 1
    assert killed_at[0] < run.plan.total
    assert text_of(run.done) == text_of(finished(design).done)


def test_a_scheduler_that_does_not_answer_is_explained(monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.5)
    with socket.socket() as deaf, pytest.raises(InputError, match="No Dask scheduler answers"):
        deaf.bind(("127.0.0.1", 0))
        Run(make_plan(DESIGN)).finish(partial(workers.cluster, f"tcp://127.0.0.1:{deaf.getsockname()[1]}"))
