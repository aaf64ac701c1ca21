import runpy
from importlib.resources import files

import pytest

from scr_core.analysis.run import run_study
from scr_core.base.errors import InputError
from scr_core.examples import copy_example, list_examples
from scr_core.study.file import load_study

TRUTH = {
    ("valley", "range by sex"): {
        ("density", "", ""): 0.08,
        ("sigma", "", "sex=F"): 1500,
        ("sigma", "", "sex=M"): 2500,
    },
    ("ridge", "open with moving centres"): {
        ("density", "2020", ""): 0.05,
        ("survival", "", ""): 0.75,
        ("overall_growth", "", ""): 1.08,
        ("movement_sigma", "", ""): 1500,
    },
}


@pytest.mark.parametrize(("name", "model"), TRUTH)
def test_an_example_recovers_the_truth_that_it_states(tmp_path, name, model):
    study = load_study(copy_example(name, tmp_path))
    assert study.title == {example.name: example.title for example in list_examples()}[name]
    assert "(simulated)" in study.title
    results = run_study(study)
    assert all(result.fit and result.fit.converged for result in results.models)
    for key, truth in TRUTH[name, model].items():
        row = results[model].find(*key)
        assert row.estimate == pytest.approx(truth, abs=3 * row.se)


def test_the_script_makes_the_shipped_records(tmp_path):
    shipped = files("scr_core.resources") / "examples"
    script = runpy.run_path(str(shipped / "make_examples.py"))
    for example in list_examples():
        script[example.name](tmp_path)
        assert (tmp_path / "photos.csv").read_text() == (shipped / example.name / "photos.csv").read_text()


def test_a_copy_replaces_nothing(tmp_path):
    first = copy_example("valley", tmp_path)
    assert copy_example("valley", tmp_path) == first == tmp_path / "study.toml"
    first.write_text("mine")
    assert copy_example("valley", tmp_path) == tmp_path / "valley-2" / "study.toml"
    assert first.read_text() == "mine"
    with pytest.raises(InputError, match="Did you mean “valley”"):
        copy_example("valey", tmp_path)
