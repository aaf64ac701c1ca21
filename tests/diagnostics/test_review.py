"""The checks together, on real and awkward surveys."""

import subprocess
import sys
from dataclasses import replace
from math import isnan

import numpy as np
import pytest

from benchmarks.scenarios import BASIC, OPEN
from benchmarks.worlds import closed, over_years
from scr_core.analysis.run import run_study
from scr_core.base.errors import Cancelled, EstimationError
from scr_core.base.progress import silent
from scr_core.diagnostics import review as reviewing
from scr_core.diagnostics.review import CHECKS, Check, review
from scr_core.results.remedies import applied
from scr_core.simulation import Detection
from scr_core.study.file import load_study
from scr_core.study.model import Fixed
from tests.diagnostics.cases import fitted, with_settings
from tests.models.surveys import random_survey


def by_key(result):
    return {verdict.check: verdict for verdict in result.verdicts}


def real(shared, name, model, **analysis):
    study = load_study(shared / "cases" / name / "study.toml")
    study = study.but(analysis=study.analysis.but(**analysis), folder=study.folder)
    return run_study(study, [model])


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("tigers", "hazard"),
        ("hares", "Mb"),
        ("possums", "shore"),
        ("bears", "sex"),
        ("ovenbirds-open", "walk"),
    ],
)
def test_every_verdict_on_a_real_survey_has_a_figure_a_picture_and_advice(shared, name, model):
    results = real(shared, name, model)
    verdicts = [verdict for verdict in results[model].verdicts if verdict.check in {c.key for c in CHECKS}]
    for verdict in verdicts:
        assert not isnan(verdict.value), verdict.sentence
        assert verdict.charts
        assert verdict.level == "ok" or verdict.advice
    names = [chart.name for chart in (*results[model].charts, *(c for v in verdicts for c in v.charts))]
    assert len(set(names)) == len(names) > 5


def test_the_bears_long_move_is_traced_to_its_row(shared):
    found = by_key(real(shared, "bears", "sex")["sex"])["long_move"]
    assert (found.level, "16.7 km" in found.sentence, "samples.csv, row" in found.advice) == (
        "caution",
        True,
        True,
    )


def test_the_tigers_moved_cameras_are_not_taken_for_turnover(shared):
    found = by_key(real(shared, "tigers", "hazard")["hazard"])["closure"]
    assert (found.level, "cannot tell" in found.sentence) == ("note", True)


def test_slow_checks_are_offered_until_they_are_run():
    case, result = fitted()
    before = by_key(review(case, result, silent))
    assert before["slow_checks_not_run"].level == "note"
    assert applied(case.study, before["slow_checks_not_run"].remedies[0], "basic")[0].analysis.slow_checks
    after = by_key(review(with_settings(case, slow_checks=True), result, silent))
    assert set(before) ^ set(after) == {"slow_checks_not_run", "goodness_of_fit", "closure_window"}


def test_the_seed_alone_fixes_the_figures():
    case, result = fitted()
    first, again, other = (review(with_settings(case, seed=seed), result, silent) for seed in (5, 5, 6))
    assert [v.sentence for v in first.verdicts] == [v.sentence for v in again.verdicts]
    assert first.overdispersion == again.overdispersion != other.overdispersion


@pytest.mark.parametrize(
    ("error", "level"), [(EstimationError("Too few."), "note"), (ZeroDivisionError(), "caution")]
)
def test_a_failing_check_says_so_and_keeps_the_fit(monkeypatch, error, level):
    def fail(inquiry):
        raise error

    monkeypatch.setattr(reviewing, "CHECKS", (Check("failing", "Failing", fail), CHECKS[0]))
    case, result = fitted()
    checked = review(case, result, silent)
    assert [(v.check, v.level) for v in checked.verdicts] == [("failing", level), ("convergence", "ok")]
    assert "could not be made" in checked.verdicts[0].sentence
    assert checked.estimates == result.estimates


@pytest.mark.parametrize("during", ["buffer", "overdispersion", "goodness of fit", "window"])
def test_cancel_acts_inside_a_check(during):
    case, result = fitted()
    calls = []

    def progress(message, share):
        assert 0 <= share <= 1
        calls.extend([message] * (during in message))
        if len(calls) == 2:
            raise Cancelled

    with pytest.raises(Cancelled):
        review(with_settings(case, slow_checks=True), result, progress)


def test_a_posterior_from_few_data_is_cautioned_but_not_condemned():
    survey = closed(np.random.default_rng(2), detection=Detection(0.012, 1000))
    case, result = fitted(survey, BASIC.but(method="bayes"))
    found = by_key(review(case, result, silent))
    assert (found["recaptures"].level, "prior" in found["recaptures"].advice) == ("caution", True)
    assert not {"convergence", "identifiability"} & set(found)
    assert not any("fault in the program" in verdict.sentence for verdict in found.values())


AWKWARD = {
    "count": ("count", (2020,), BASIC.but(baseline="~ t + b")),
    "area": ("area", (2020,), BASIC),
    "multi by sex": ("multi", (2020, 2021), BASIC.but(sigma="~ sex", density="~ session")),
    "binomial": ("proximity", (2020,), BASIC.but(distribution="binomial", detection="hazard_rate")),
    "all fixed": ("proximity", (2020,), BASIC.but(fixed=Fixed(density=50, lambda0=0.2, sigma=100))),
    "Mh": ("proximity", (2020, 2021), BASIC.but(spatial=False, baseline="~ h2")),
    "CJS walk": ("proximity", (2020, 2021, 2023), OPEN.but(kind="cjs", movement="walk", baseline="~ lure")),
    "Jolly-Seber": ("multi", (2020, 2021, 2023), OPEN.but(survival="~ session")),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_no_check_breaks_on_tiny_awkward_surveys(name):
    """They have uneven effort, deaths and, with three sessions, an empty one."""
    kind, times, model = AWKWARD[name]
    survey = random_survey(kind, times, empty=1 if len(times) > 2 else None)
    case, result = fitted(survey, model, buffer=400.0, spacing=80.0)
    result = review(with_settings(case, slow_checks=model.kind == "closed", sensitivity=True), result, silent)
    assert not [verdict.check for verdict in result.verdicts if "fault in the program" in verdict.sentence]
    assert name == "all fixed" or result.level in ("caution", "unreliable")


def test_an_empty_session_has_no_c_hat_and_spoils_no_other():
    survey = over_years(np.random.default_rng(1), times=(1, 2, 3))
    first, second, third = survey.sessions
    empty = replace(second, detections=second.detections.where(np.zeros(0, int)))
    result = review(
        *fitted(replace(survey, sessions=(first, empty, third)), BASIC.but(density="~ session")), silent
    )
    assert [isnan(row.p_value) for row in result.overdispersion] == [False, False, True, False]
    assert "ensity in 2 (0) is at its bound" in by_key(result)["identifiability"].sentence


def test_an_estimate_is_checked_and_printed_before_any_slow_library_loads(shared):
    script = (
        "import sys, scr_core; from scrdesk.printing.results import show_results\n"
        "show_results(scr_core.run_study(scr_core.load_study(sys.argv[1]), ['hazard']), {})\n"
        "slow = {'numba', 'scipy', 'matplotlib', 'pandas', 'rasterio', 'jinja2', 'typst', 'docx'} & set(sys.modules)\n"
        "sys.exit(' '.join(slow) or 0)"
    )
    study = shared / "cases" / "tigers" / "study.toml"
    done = subprocess.run([sys.executable, "-X", "utf8", "-c", script, study], capture_output=True)
    assert done.returncode == 0 and b"12.6 animals" in done.stdout, done.stderr
