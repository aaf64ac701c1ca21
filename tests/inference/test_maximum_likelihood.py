from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from scr_core.analysis.candidates import candidate_models, classical_models
from scr_core.analysis.quick import quick_fit
from scr_core.base.errors import Cancelled
from scr_core.base.progress import silent
from scr_core.inference.fitting import fit_model
from scr_core.inference.search import curvature, point_at
from scr_core.models.build import build_model
from scr_core.models.offers import offered_terms
from scr_core.results.averaging import average
from scr_core.results.describe import describe
from scr_core.results.profiles import with_profiles
from scr_core.results.ranking import SEX_TERM, rank
from scr_core.simulation import Detection, Dynamics, Layout, by_class, grid, simulate_closed, simulate_open
from scr_core.study import Model
from scr_core.survey import Habitat, Mask, Region
from tests.models import naive
from tests.models.surveys import somewhere

MASK = Mask.rectangle(-1500, -1500, 1500, 1500, 60)
WEST = Region("West", b"", (MASK.xy[:, 0] < 0) * 1.0)
HABITAT = Habitat(MASK, regions=(WEST,))
LAYOUT = Layout.of(grid(7, 7, 250.0), 6, "proximity")
SURVEY = simulate_closed(
    1, MASK, 16, LAYOUT, Detection(0.2, by_class(120, 220)), shares=(0.6, 0.4), sexed=0.8
)
YEARS = simulate_open(
    2, MASK, 12, LAYOUT, Detection(0.2, 160), Dynamics(0.7, 0.3), times=[2020, 2021, 2022, 2023]
)


def fitted(survey=SURVEY, habitat=HABITAT, name="m", **settings):
    model = Model(name=name, **settings)
    likelihood = build_model(survey, habitat, model)
    return likelihood, describe(model, survey, likelihood, fit_model(likelihood))


def keeping(survey, keep):
    sessions = tuple(
        replace(s, detections=s.detections.where(keep(i, s.detections)))
        for i, s in enumerate(survey.sessions)
    )
    return replace(survey, sessions=sessions)


@pytest.mark.parametrize(
    ("survey", "settings", "is_known"),
    [
        (SURVEY, {"density": "~ x + sex", "baseline": "~ b"}, True),
        (YEARS, {"density": "~ session"}, True),
        (SURVEY, {"distribution": "binomial"}, False),
        (SURVEY, {"fixed": {"density": 16}}, False),
        (YEARS, {"kind": "jolly_seber"}, False),
    ],
)
def test_the_curvature_on_the_level_of_density_needs_no_evaluation(survey, settings, is_known):
    likelihood, theta = somewhere(survey, HABITAT, **settings)
    at = point_at(likelihood.evaluate, theta)
    known = likelihood.level_curvature(at.gradient)
    assert bool(known) == is_known
    hessian = naive.gradient(lambda theta: likelihood.evaluate(theta)[1], theta, 1e-4)
    np.testing.assert_allclose(
        curvature(likelihood.evaluate, at, known=known), -hessian, rtol=1e-3, atol=0.02
    )


def test_many_occasions_with_their_own_detection_need_only_one_hessian():
    survey = simulate_closed(1, MASK, 16, Layout.of(grid(7, 7, 250.0), 40, "proximity"), Detection(0.04, 160))
    likelihood, result = fitted(survey, baseline="~ t")
    assert result.fit.converged and result.fit.evaluations < 2 * 41
    assert np.abs(likelihood.evaluate(result.fit.coefficients)[1]).max() < 1e-3


@pytest.mark.parametrize(
    "settings", [{}, {"detection": "hazard_rate"}, {"sigma": "~ sex", "baseline": "~ bk"}], ids=str
)
def test_the_peak_and_its_curvature_are_those_that_a_general_optimiser_finds(settings):
    likelihood, result = fitted(**settings)
    best = minimize(
        lambda theta: -likelihood.evaluate(theta)[0], result.fit.coefficients + 0.2, method="BFGS"
    )
    np.testing.assert_allclose(result.fit.coefficients, best.x, atol=2e-4)
    assert result.fit.log_likelihood == pytest.approx(-best.fun, abs=1e-5)
    hessian = naive.gradient(lambda theta: likelihood.evaluate(theta)[1], best.x, 1e-4)
    np.testing.assert_allclose(np.diag(result.fit.covariance), np.diag(np.linalg.inv(-hessian)), rtol=3e-3)


def test_binomial_n_lowers_the_variance_of_log_density_by_one_over_n():
    poisson, binomial = (fitted(distribution=law)[1].find("abundance") for law in ("poisson", "binomial"))
    assert binomial.estimate == pytest.approx(poisson.estimate, rel=0.01)
    drop = (poisson.se / poisson.estimate) ** 2 - (binomial.se / binomial.estimate) ** 2
    assert drop == pytest.approx(1 / poisson.estimate, rel=0.03)


@pytest.mark.parametrize("seed", range(4))
def test_binomial_n_never_falls_below_the_animals_seen(seed):
    fenced = Mask.rectangle(-700, -700, 700, 700, 70)
    survey = simulate_closed(seed, fenced, 6, LAYOUT, Detection(0.8, 200))
    for spatial in (True, False):
        _, result = fitted(survey, Habitat(fenced), distribution="binomial", spatial=spatial)
        row = result.find("abundance")
        assert (row.estimate, row.note) == (pytest.approx(len(survey.animals)), "at its bound")
        assert result.fit.converged


def test_groups_add_up_and_the_map_sums_to_realised_abundance():
    _, result = fitted(sigma="~ sex")
    for parameter in ("abundance", "realised_abundance"):
        for whole, parts in (
            ("", ("sex=F", "sex=M")),
            ("region=West", ("region=West;sex=F", "region=West;sex=M")),
        ):
            total = sum(result.find(parameter, group=group).estimate for group in parts)
            assert total == pytest.approx(result.find(parameter, group=whole).estimate)
    animals = result.surfaces[0].realised * MASK.cell_area / 1e6
    assert animals.sum() == pytest.approx(result.find("realised_abundance").estimate)
    assert animals @ WEST.share == pytest.approx(
        result.find("realised_abundance", group="region=West").estimate
    )
    assert result.find("realised_abundance").lower > result.find("animals").estimate
    assert result.find("density", group="region=West").estimate == pytest.approx(
        result.find("density").estimate
    )


def test_a_fixed_parameter_is_reported_as_such_and_not_counted():
    _, result = fitted(fixed={"sigma": 170})
    sigma = result.find("sigma")
    assert (sigma.estimate, sigma.note, result.fit.parameters) == (pytest.approx(170), "fixed", 2)
    assert np.isnan(sigma.lower)


def test_every_parameter_may_be_fixed():
    _, result = fitted(fixed={"sigma": 170, "lambda0": 0.2, "density": 16})
    assert result.fit.converged
    assert result.find("abundance").estimate == pytest.approx(16 * 9)


def test_latent_classes_come_in_order_of_range_from_any_start():
    likelihood, result = fitted(sigma="~ h2")
    assert result.find("sigma", group="h2=1").estimate < result.find("sigma", group="h2=2").estimate
    mirrored = result.fit.coefficients * [-1 if "h2" in name else 1 for name in likelihood.names]
    np.testing.assert_allclose(
        fit_model(likelihood, start=mirrored).coefficients, result.fit.coefficients, atol=1e-3
    )


@pytest.mark.parametrize("empty", [0, 2])
def test_a_session_without_detections_has_density_zero_and_spoils_no_other(empty):
    _, result = fitted(keeping(YEARS, lambda i, seen: np.full(len(seen), i != empty)), density="~ session")
    row = result.find("density", YEARS.sessions[empty].label)
    assert (row.estimate, row.note, result.fit.converged) == (0, "at its bound", True)
    _, without = fitted(
        replace(YEARS, sessions=YEARS.sessions[:empty] + YEARS.sessions[empty + 1 :]), density="~ session"
    )
    for key in (
        ("density", "2021"),
        ("realised_abundance", "2021"),
        ("sigma",),
        ("density_change", "2021", "to=2023"),
    ):
        assert result.find(*key).upper == pytest.approx(without.find(*key).upper, rel=2e-3)


def test_confounded_parameters_are_named_instead_of_printed():
    once = simulate_open(
        3,
        MASK,
        60,
        Layout.of(grid(7, 7, 250.0), 1, "proximity"),
        Detection(0.6, 160),
        Dynamics(0.7, 0.3),
        times=[1, 2, 3, 4],
    )
    _, result = fitted(once, kind="cjs", spatial=False, survival="~ session", baseline="~ session")
    unknown = {(row.parameter, row.session) for row in result.estimates if row.note == "not identifiable"}
    assert {key for key in unknown if not key[0].startswith("beta")} == {
        ("survival", "3"),
        ("p", "4"),
        ("p", "1"),
    }
    assert np.isnan(result.find("survival", "3").estimate)
    assert result.fit.parameters == 5


@pytest.mark.parametrize(
    ("keep", "message"),
    [
        (lambda i, seen: np.unique(seen.animal, return_index=True)[1], "no recaptures"),
        (
            lambda i, seen: (
                seen.detector == seen.detector[np.unique(seen.animal, return_index=True)[1]][seen.animal]
            ),
            "two different places",
        ),
        (lambda i, seen: seen.animal < 0, "No animal was detected,"),
    ],
)
def test_too_little_data_gives_no_number(keep, message):
    result = quick_fit(keeping(SURVEY, keep), HABITAT, Model(name="m"))
    assert message in result.error
    assert not result.estimates


def test_a_sigma_given_in_kilometres_is_refused():
    assert "σ is in metres" in quick_fit(SURVEY, HABITAT, Model(name="m", fixed={"sigma": 0.17})).error


def test_a_fit_can_be_cancelled():
    def cancel(message, share):
        if message == "Refining":
            raise Cancelled

    with pytest.raises(Cancelled):
        fit_model(build_model(SURVEY, HABITAT, Model(name="m")), cancel)


@pytest.mark.parametrize("parameter", ["density", "sigma"])
def test_profile_limits_lower_the_likelihood_by_half_of_chi_square(parameter):
    few = keeping(SURVEY, lambda i, seen: seen.animal < 12)
    likelihood, result = fitted(few)
    row = with_profiles(likelihood, result, silent).find(parameter)
    for limit in (row.lower_profile, row.upper_profile):
        held = fitted(few, fixed={parameter: limit})[1]
        assert 2 * (result.fit.log_likelihood - held.fit.log_likelihood) == pytest.approx(3.8415, abs=0.005)
    assert row.lower_profile < row.estimate < row.upper_profile


def test_models_without_sex_are_given_its_term_and_other_likelihoods_rank_apart():
    results = [fitted(name="a")[1], fitted(name="b", sigma="~ sex")[1], fitted(name="c", spatial=False)[1]]
    plain, sexed, classical = rank(SURVEY, results)
    likelihood = build_model(SURVEY, HABITAT, Model(name="b", sigma="~ sex"))
    free = np.array([name != "sigma.sex=M" for name in likelihood.names])
    no_effect = minimize(lambda theta: -likelihood.evaluate(theta * free)[0], results[1].fit.coefficients)
    assert (plain.log_likelihood, plain.parameters, plain.note) == (
        pytest.approx(-no_effect.fun, abs=1e-4),
        4,
        SEX_TERM,
    )
    assert plain.weight + sexed.weight == pytest.approx(1)
    assert (sexed.delta_aic, classical.weight) == (0, 1)
    assert plain.aicc - plain.aic == pytest.approx(2 * 4 * 5 / (len(SURVEY.animals) - 5))


def test_the_average_is_weighted_and_includes_the_spread_between_models():
    results = [fitted(YEARS, name="average")[1], fitted(YEARS, name="b", density="~ trend")[1]]
    ranking = rank(YEARS, results)
    (averaged,) = average(results, ranking)
    rows, weights = (
        [result.find("density", "2023") for result in results],
        np.array([row.weight for row in ranking]),
    )
    logs, spreads = np.log([row.estimate for row in rows]), np.array([row.se / row.estimate for row in rows])
    found = next(
        row
        for row in averaged.estimates
        if (row.parameter, row.session, row.group) == ("density", "2023", "")
    )
    assert np.log(found.estimate) == pytest.approx(weights @ logs)
    assert (found.se / found.estimate) ** 2 == pytest.approx(
        weights @ (spreads**2 + (logs - weights @ logs) ** 2)
    )
    assert averaged.name == "average_"


def test_strip_density_is_abundance_over_the_widened_outline():
    _, result = fitted(spatial=False)
    places, animal = SURVEY.sessions[0].places(), SURVEY.sessions[0].detections.animal
    mine = [places[animal == one] for one in np.unique(animal) if (animal == one).sum() > 1]
    width = np.mean([max(np.hypot(*(a - b)) for a in xy for b in xy) for xy in mine]) / 2000
    expected = result.find("abundance").estimate / (1.5**2 + 6 * width + np.pi * width**2)
    assert result.find("strip_density", group="strip=half_mmdm").estimate == pytest.approx(expected, rel=1e-4)
    assert result.find("density") is None


def test_the_eight_classical_models_nest():
    values = {m.name: quick_fit(SURVEY, None, m).fit.log_likelihood for m in classical_models()}
    assert list(values) == ["M0", "Mt", "Mb", "Mh", "Mtb", "Mth", "Mbh", "Mtbh"]
    for small in values:
        assert all(
            values[large] > values[small] - 1e-3 for large in values if set(small) - {"0"} <= set(large)
        )


@pytest.mark.parametrize("survey", [SURVEY, YEARS], ids=["one session", "years"])
def test_every_candidate_can_be_fitted(survey):
    results = [quick_fit(survey, HABITAT, model) for model in candidate_models(survey, HABITAT)]
    assert len(results) >= 4
    assert [(r.model.name, r.error) for r in results if not (r.fit and r.fit.converged)] == []
    offered = [offer.name for offer in offered_terms(survey, HABITAT, Model(name="any"))["density"]]
    assert ("trend" in offered) == (survey is YEARS)
