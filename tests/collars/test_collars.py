"""Collars: against the density of all the fixes at once, by recovering a known truth, and their checks."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import multivariate_normal

from benchmarks import worlds
from benchmarks.diagnostics import STUDY
from scr_core.analysis.quick import quick_fit
from scr_core.base.errors import EstimationError
from scr_core.diagnostics import collars as checks
from scr_core.diagnostics.inquiry import FittedModel, Inquiry
from scr_core.inference.ml import maximise
from scr_core.models.build import build_model
from scr_core.models.collars.component import Collars
from scr_core.readers.habitat import plain_habitat
from scr_core.results.describe import tabulate
from scr_core.simulation.collars import simulate_fixes
from scr_core.study import Model
from scr_core.survey import Habitat
from scr_core.survey.survey import FEMALE, MALE, UNKNOWN
from tests.models import naive
from tests.models.surveys import described, ragged_habitat, random_survey, somewhere

LAND, SMALL = Habitat(worlds.LAND), ragged_habitat(spacing=25, keep=1)
UNEVEN = np.array([0, 0.1, 0.2, 0.3, 1.0, 1.5, 4.0, 4.1])
HOURLY = np.arange(60 * 24) / 24
CORRELATED = Model(name="m", telemetry="correlated")


def collared(survey, fixes):
    return replace(survey, sessions=(replace(survey.sessions[0], fixes=fixes), *survey.sessions[1:]))


def small_survey(times=(2020,)):
    survey = random_survey(times=times)
    animal = np.array([survey.sessions[0].animals[1], UNKNOWN, UNKNOWN])
    centres, sex = np.array([[60.0, 90], [300, 10], [0, 0]]), np.array([UNKNOWN, MALE, UNKNOWN])
    return collared(
        survey, simulate_fixes(np.random.default_rng(1), centres, 70, UNEVEN, 0.5, animal=animal, sex=sex)
    )


def log_density(xy, centres, sigma, tau):
    """Of all of a track's fixes at once, for each centre."""
    covariance = sigma**2 * np.exp(-np.abs(UNEVEN[:, None] - UNEVEN) / tau)
    return sum(
        multivariate_normal(cov=covariance).logpdf(xy[:, axis] - centres[:, axis, None]) for axis in (0, 1)
    )


@pytest.mark.parametrize("telemetry", ["independent", "correlated"])
def test_the_terms_are_the_normal_density_of_the_whole_track(telemetry):
    survey = small_survey()
    likelihood, theta = somewhere(survey, SMALL, telemetry=telemetry, sigma="~ sex")
    collars, reported = likelihood.part(Collars), naive.Reported(likelihood, theta)
    sigmas = [reported.get("sigma", "", [f"sex={sex}"]) for sex in "FM"]
    tracks, tau = survey.sessions[0].fixes.xy.reshape(3, -1, 2), collars.tau_at(theta)
    everywhere = np.mgrid[-600:900:10, -600:900:10].reshape(2, -1).T
    flat = [
        [logsumexp(log_density(xy, everywhere, sigma, tau)) + np.log(100) for sigma in sigmas]
        for xy in tracks
    ]
    expected = flat[1][MALE] + logsumexp(flat[2] + likelihood.classes.log_shares(theta))
    assert collars.log_likelihood(theta, None) == pytest.approx(expected, abs=1e-6)
    cells, sex = likelihood.session_cells(0), max(survey.animals.sex[collars.animals(0)[0]], FEMALE)
    term = collars.centre_term(theta, 0, replace(cells, area=0 * cells.area))[0, sex]
    assert term == pytest.approx(log_density(tracks[0], np.column_stack(cells.tiles[:2]), sigmas[sex], tau))


@pytest.mark.parametrize(
    "settings",
    [
        {"telemetry": "independent"},
        {"telemetry": "correlated", "sigma": "~ sex", "baseline": "~ bk + trail"},
        {"telemetry": "correlated", "sigma": "~ h2 + session", "kind": "jolly_seber", "movement": "walk"},
    ],
    ids=str,
)
def test_the_gradient(settings):
    likelihood, theta = somewhere(small_survey((2020, 2021)), ragged_habitat(spacing=70), **settings)
    differences = naive.gradient(lambda at: likelihood.evaluate(at, gradient=False)[0], theta)
    np.testing.assert_allclose(likelihood.evaluate(theta)[1], differences, rtol=1e-5, atol=1e-4)


def with_collars(seed=1, sigma=1000.0, collars=5, days=HOURLY, tau=1.0):
    rng = np.random.default_rng(seed)
    fixes = simulate_fixes(rng, rng.uniform(-5000, 5000, (collars, 2)), sigma, days, tau)
    return collared(worlds.closed(rng), fixes)


def test_hourly_fixes_give_honest_intervals_only_if_they_are_taken_as_correlated():
    surveys, covered = [with_collars(seed) for seed in range(30)], {}
    for telemetry in ("independent", "correlated"):
        results = [quick_fit(survey, LAND, Model(name="m", telemetry=telemetry)) for survey in surveys]
        covered[telemetry] = sum(r.find("sigma").lower < 1000 < r.find("sigma").upper for r in results)
    assert covered["independent"] <= 15 and covered["correlated"] >= 26
    assert np.median([r.find("correlation_time").estimate for r in results]) == pytest.approx(1, rel=0.05)
    assert np.median([r.find("independent_fixes").estimate for r in results]) == pytest.approx(
        5 * 60, rel=0.1
    )


@pytest.mark.parametrize("kind", ["closed", "jolly_seber"])
def test_many_fixes_of_a_detected_animal_place_its_centre_between_wide_cells(kind):
    rng = np.random.default_rng(1)
    survey = worlds.over_years(rng, times=(1, 2))
    session = survey.sessions[0]
    animal = np.bincount(session.detections.animal).argmax()
    centre = session.places()[session.detections.animal == animal].mean(axis=0) + 333
    fixes = simulate_fixes(rng, centre[None], 1000, np.arange(20_000.0), animal=np.array([animal]))
    likelihood = build_model(
        collared(survey, fixes), LAND, Model(name="m", kind=kind, telemetry="independent")
    )
    fit = maximise(likelihood)
    state = likelihood.states(fit.coefficients)[0]
    assert np.exp(likelihood.detection.sigma.values(fit.coefficients)[0]) == pytest.approx(1000, rel=0.01)
    assert fit.converged and np.hypot(*state.centre[state.animals == animal][0] - centre) < 200


def judged(survey, model=CORRELATED):
    likelihood = build_model(survey, LAND, model)
    fit = maximise(likelihood)
    inquiry = Inquiry(
        FittedModel(STUDY, survey, plain_habitat(survey), likelihood, fit), tabulate(model, likelihood, fit)
    )
    every = (
        checks.bad_fixes,
        checks.dispersers,
        checks.correlation,
        checks.between_animals,
        checks.agreement,
    )
    return {check.__name__: found for check in every if (found := check(inquiry)) and found.level != "ok"}


def moved(survey, rows, metres):
    fixes = survey.sessions[0].fixes
    xy = fixes.xy.copy()
    xy[rows] += metres
    return collared(survey, replace(fixes, xy=xy))


def test_each_check_finds_its_own_fault_and_sound_collars_pass():
    survey = with_collars()
    assert judged(survey) == {}
    assert set(judged(survey, Model(name="m", telemetry="independent"))) == {"correlation"}
    assert judged(moved(survey, [77], 9000))["bad_fixes"].tables[0].rows[0][0] == "C1"
    assert "“C1” by" in judged(moved(survey, np.arange(900, len(HOURLY)), 8000))["dispersers"].sentence
    assert set(judged(with_collars(sigma=1500.0))) == {"agreement"}
    assert set(judged(with_collars(sigma=np.array([700, 800, 1000, 1100, 1300.0])))) == {"between_animals"}


@pytest.mark.parametrize(
    ("settings", "reason"),
    [({"detection": "exponential"}, "bell curve"), ({"sigma": "~ trail"}, "cannot depend on “trail”")],
)
def test_what_collars_cannot_share_is_refused(settings, reason):
    with pytest.raises(EstimationError, match=reason):
        build_model(small_survey(), SMALL, CORRELATED.but(**settings))
    with pytest.raises(EstimationError, match="Add a file of fixes"):
        build_model(random_survey(), SMALL, CORRELATED)


def test_a_collar_takes_the_class_of_its_own_measurement():
    survey = described(small_survey(), age="2 3 5 2 3 5 2 3")
    fixes = replace(survey.sessions[0].fixes, covariates={"age": np.array([np.nan, 2.0, 1.0])})
    likelihood = build_model(collared(survey, fixes), SMALL, CORRELATED.but(sigma="~ age"))
    assert likelihood.part(Collars).sessions[0].possible[1:].tolist() == [[True, False, False], [True] * 3]
