"""What each check says, and that its figure is right."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import worlds
from benchmarks.further_truths import FLANKS
from benchmarks.scenarios import BASIC, CLUSTERED, CLUSTERED_LAND, OPEN, misread, once_a_year
from benchmarks.worlds import closed, over_years
from scr_core.base.progress import silent
from scr_core.diagnostics.review import review
from scr_core.simulation import Detection, Layout
from scr_core.study.model import Fixed
from scr_core.survey.summary import summarise
from tests.diagnostics.cases import checked, fitted, verdict


def rng(seed=1):
    return np.random.default_rng(seed)


def density(survey, model=BASIC, **mask):
    return fitted(survey, model, **mask)[1].find("density").estimate


def test_the_buffer_figure_is_what_a_refit_gives():
    survey = closed(rng())
    found = verdict("buffer", survey, buffer=1500.0)
    assert found.value == pytest.approx(
        density(survey, buffer=7500.0) / density(survey, buffer=1500.0) - 1, abs=0.002
    )
    assert found.level in ("caution", "unreliable")
    assert "Widen the buffer" in found.advice


def test_the_cell_figure_is_what_a_refit_gives():
    survey = closed(rng())
    found = verdict("cell_size", survey, spacing=2500.0)
    assert found.value == pytest.approx(
        density(survey, spacing=1250.0) / density(survey, spacing=2500.0) - 1, abs=0.003
    )


def test_c_hat_gets_its_null_per_session_and_pooled():
    result = checked("overdispersion", over_years(rng()), OPEN)
    assert [row.session for row in result.overdispersion] == ["", "2020", "2021", "2022", "2023", "2024"]
    assert all(
        0.4 < row.null_lower < 1 < row.null_upper < 2 and 0 < row.p_value <= 1
        for row in result.overdispersion
    )
    assert result.verdicts[0].value == pytest.approx(result.find("c_hat").estimate)
    assert "merely cluster" in result.verdicts[0].advice


def test_only_detectors_in_clusters_get_a_row_for_clusters():
    result = checked("cluster_overdispersion", closed(rng(), CLUSTERED, land=CLUSTERED_LAND))
    assert [(row.basis, row.units) for row in result.overdispersion] == [("detector", 108), ("cluster", 12)]
    assert checked("cluster_overdispersion").verdicts == ()


def test_spatial_recaptures_are_counted_as_in_the_summary():
    survey = closed(rng())
    assert verdict("recaptures", survey).value == summarise(survey)[0].spatial_recaptures
    known = BASIC.but(fixed=Fixed(sigma=1000))
    assert verdict("recaptures", survey, known).value == summarise(survey)[0].recaptures


def test_a_handful_of_recaptures_makes_the_result_unreliable():
    survey = closed(rng(2), detection=Detection(0.012, 1000))
    assert 0 < summarise(survey)[0].spatial_recaptures < 5
    assert review(*fitted(survey), silent).level == "unreliable"


def test_the_misread_animal_is_named():
    survey = misread(rng())
    seen, xy = survey.sessions[0].detections, survey.sessions[0].places()
    culprit = max(np.unique(seen.animal), key=lambda one: np.hypot(*np.ptp(xy[seen.animal == one], axis=0)))
    found = verdict("long_move", survey)
    assert f"“{survey.animals.ids[culprit]}”" in found.sentence
    assert found.value < -0.1


def test_an_unconverged_search_is_unreliable():
    case, result = fitted()
    fit = replace(case.fit, converged=False, coefficients=case.fit.coefficients + 0.2)
    found = review(replace(case, fit=fit), replace(result, fit=fit), silent).verdicts[0]
    assert (found.check, found.level) == ("convergence", "unreliable")
    assert found.value > 1


@pytest.mark.parametrize(
    ("kind", "more", "names"),
    [
        ("cjs", {}, ["survival in 2023", "p in 2024"]),
        (
            "jolly_seber",
            {"recruitment": "~ session"},
            ["abundance in 2020", "survival in 2023", "recruitment in 2023", "p in 2024"],
        ),
    ],
)
def test_confounded_parameters_are_named_and_not_printed(kind, more, names):
    model = OPEN.but(kind=kind, spatial=False, survival="~ session", baseline="~ session", **more)
    result = checked("identifiability", once_a_year(rng()), model)
    assert result.verdicts[0].level == "caution"
    for name in names:
        assert name in result.verdicts[0].sentence
        assert np.isnan(result.find(*name.split(" in ")).estimate)
    assert "survival in 2021" not in result.verdicts[0].sentence
    assert 0.5 < result.find("survival", "2021").estimate < 1


def test_survival_at_its_bound_is_a_caution():
    survey = once_a_year(rng(1), 1.0, 3)
    found = verdict("identifiability", survey, OPEN.but(kind="cjs"))
    assert found.level == "caution"
    assert "Survival (1) is at its bound" in found.sentence


def test_a_class_whose_name_ends_in_t_is_not_taken_for_an_occasion():
    survey = over_years(rng())
    sessions = np.bincount(np.concatenate([session.animals for session in survey.sessions]))
    cohort = np.where((sessions == 1) & (np.arange(len(sessions)) % 2 == 0), "cub", "adult")
    animals = replace(survey.animals, covariates={"cohort": cohort[:, None].repeat(5, axis=1)})
    found = verdict(
        "identifiability", replace(survey, animals=animals), OPEN.but(kind="cjs", survival="~ cohort")
    )
    assert (found.level, found.sentence) == ("caution", "Survival (cohort: cub) (0) is at its bound.")


def test_a_density_that_ran_down_to_the_animals_seen_is_not_called_zero():
    island = worlds.around(worlds.SITES, 375.0)
    survey = closed(rng(), detection=Detection(0.8, 1000), land=island)
    found = verdict("identifiability", survey, BASIC.but(distribution="binomial"), cells=island, buffer=None)
    assert found.sentence == "Density (every animal was seen) is at its bound."


def test_closure_says_when_it_cannot_be_tested():
    found = verdict("closure", closed(rng(), Layout.of(worlds.SITES), Detection(0.8, 1000)))
    assert (found.level, "cannot be tested" in found.sentence) == ("note", True)


def test_a_long_dated_survey_is_pointed_out():
    survey = closed(rng())
    edges = np.datetime64("2024-01-01", "s") + np.arange(11) * np.timedelta64(30, "D")
    survey = replace(survey, sessions=(replace(survey.sessions[0], occasion_edges=edges),))
    assert "300 days" in verdict("closure", survey).advice


def test_the_growing_window_ends_at_the_estimate():
    result = checked("closure_window")
    points = result.verdicts[0].charts[0].series[0]
    assert (points.x[-1], points.y[-1]) == pytest.approx((10, result.find("density").estimate), rel=1e-3)
    assert points.upper[0] / points.lower[0] > points.upper[-1] / points.lower[-1]


def test_independent_always_warns_and_a_vague_step_does():
    assert (
        verdict("movement", over_years(rng(), "independent"), OPEN.but(movement="independent")).level
        == "caution"
    )
    few = once_a_year(rng(), 0.3, 2)
    assert verdict("movement", few, OPEN.but(movement="walk")).level == "caution"


def test_steps_that_differ_by_sex_are_judged_by_the_less_certain():
    survey = over_years(rng(), "walk", shares=(0.5, 0.5), sexed=1.0)
    result = checked("movement", survey, OPEN.but(movement="walk", step_size="~ sex"))
    females, males = (result.find("movement_sigma", "", f"sex={sex}") for sex in "FM")
    assert males.link_se < females.link_se < 0.35
    assert result.verdicts[0].level == "ok"
    assert result.verdicts[0].sentence.startswith(f"The step SD (females) is {females.estimate:.0f} m")


def test_sensitivity_shows_gardners_drift_under_independent_alone():
    survey, model = over_years(rng(), "independent"), OPEN.but(movement="independent")
    result = checked("sensitivity", survey, model)
    (table,), (found,) = result.tables, result.verdicts
    rows = [dict(zip(table.columns, row, strict=True)) for row in table.rows]
    assert [(row["movement"], row["buffer_m"]) for row in rows[3:6]] == [
        ("independent", b) for b in (3000, 4500, 6000)
    ]
    assert rows[3]["survival"] + 0.02 < rows[4]["survival"] < rows[5]["survival"] - 0.02
    assert rows[4]["survival"] == pytest.approx(result.find("survival").estimate, abs=1e-3)
    assert rows[4]["survival_lower"] == pytest.approx(result.find("survival").lower, abs=1e-3)
    assert rows[0]["survival"] == pytest.approx(rows[2]["survival"], abs=0.005)
    assert (found.level, [chart.y_density for chart in found.charts]) == ("caution", [False, True])


@pytest.mark.parametrize(
    ("key", "simulate", "baseline"), [("flanks", FLANKS[0].simulate, "~ 1"), ("approximate_k", closed, "~ k")]
)
def test_the_pull_of_a_prior_is_not_blamed_on_an_approximation(key, simulate, baseline):
    survey, model = simulate(rng()), BASIC.but(baseline=baseline)
    bayesian = model.but(method="bayes", priors={"density": {"mean": 0.6, "sd": 0.05}})
    assert verdict(key, survey, bayesian).value == pytest.approx(verdict(key, survey, model).value, abs=1e-3)
