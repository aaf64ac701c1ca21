"""The exported script, run by R. Rscript is found on PATH, or named by the variable RSCRIPT."""

import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
import shapely

from benchmarks.running import RSCRIPT, installed
from benchmarks.secr_export import TERMS, agreements, simulated
from scr_core.export.secr import write_secr
from scr_core.study import Model
from tests.outside import program

LEFT_OUT = {
    "secr has no random effect of detectors": Model(name="random", baseline="~ (1 | detector)"),
    "secr has no least-cost distance of its own": Model(name="least cost", resistance="~ height"),
    "secr has no negative-binomial counts": Model(name="bursts", counts="negative_binomial"),
    "secr divides animals into classes in only one way": Model(name="both", sigma="~ sex + age"),
    "secr allows unknown classes only if": Model(name="sex ratio", density="~ sex * session"),
    "secr.fit has no model without space": Model(name="M0", spatial=False),
    "with several sessions, secr 5.5 misplaces": Model(name="lure", baseline="~ lure"),
    "its setting for unmarked is not translated": Model(name="resight", unmarked="natural"),
    "it cannot be estimated as it stands": Model(name="misspelt", density="~ heigth"),
}


def test_r_alone_can_read_the_files_and_build_every_formula(tmp_path):
    write_secr(*simulated([*TERMS, *LEFT_OUT.values()]), tmp_path)
    command = [program(RSCRIPT), Path(__file__).with_name("without_secr.R")]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=100)
    assert run.returncode == 0, run.stderr
    found = {name: rest for name, *rest in (line.split("\t") for line in run.stdout.splitlines())}
    wanted = {model.name: "secr.fit" for model in TERMS} | {
        model.name: "left out" for model in LEFT_OUT.values()
    }
    assert {name: rest[0] for name, rest in found.items()} == wanted
    assert all(rank == width for _, rank, width in found.values())
    widths = {"null": 1, "bowl": 4, "parabola": 3, "three classes": 3, "class in density": 6, "weight": 0}
    assert {name: int(found[name][2]) for name in widths} == widths


@pytest.mark.parametrize(("why", "model"), LEFT_OUT.items(), ids=[model.name for model in LEFT_OUT.values()])
def test_the_script_says_why_it_leaves_a_model_out(tmp_path, why, model):
    write_secr(*simulated([model]), tmp_path)
    assert f'left_out("{model.name}",\n    "{why}' in (tmp_path / "fit.R").read_text()


def test_no_spatial_model_is_given_to_secr_if_the_habitat_has_a_barrier(tmp_path):
    study, survey, habitat = simulated([Model(name="null")])
    fence = shapely.LineString([(609_000, 1_324_000), (612_000, 1_324_000)])
    write_secr(study, survey, replace(habitat, barriers=(fence.wkb,)), tmp_path)
    assert 'left_out("null",\n    "secr would measure' in (tmp_path / "fit.R").read_text()


def test_secr_finds_our_estimates_and_our_differences_in_likelihood():
    """secr takes long to build, so this skips without it even in CI. The benchmark runs every term."""
    if not installed("secr"):
        pytest.skip("R with secr is not installed")
    names = ("null", "baseline rain", "parabola")
    found = dict(agreements(simulated(TERMS), names))
    assert tuple(found) == names
    for agreement in found.values():
        assert len(agreement.differences) >= 3 and all(gap < 0.002 for gap in agreement.differences)
        assert agreement.likelihood_gap == pytest.approx(found["null"].likelihood_gap, abs=0.005)
