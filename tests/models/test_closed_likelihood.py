from dataclasses import replace

import numpy as np
import pytest
from scipy.special import softmax

from scr_core.base.threads import one_thread
from scr_core.kernels.lanes import LANES
from scr_core.kernels.shapes import SHAPES
from scr_core.survey import Detections, Detectors, Effort, Habitat, Mask
from tests.models import naive
from tests.models.surveys import ragged_habitat, random_survey, somewhere

KINDS = ["proximity", "count", "multi"]
FORMULAS = [
    {"baseline": "~ b"},
    {"baseline": "~ B + rain"},
    {"baseline": "~ Bk", "sigma": "~ k", "exact_k": True},
    {"baseline": "~ b + B + K", "sigma": "~ bk + Bk"},
    {"baseline": "~ B + bk", "density": "~ sex * session"},
    {"baseline": "~ t"},
    {"baseline": "~ t", "sigma": "~ bk"},
    {"baseline": "~ b + bk + lure", "sigma": "~ b + trail"},
    {"baseline": "~ sex * bk", "sigma": "~ sex + h2"},
    {"baseline": "~ t + b", "sigma": "~ session", "density": "~ session + height"},
    {"baseline": "~ era", "density": "~ trend", "distribution": "binomial", "fixed": {"sigma": 90}},
]


def assert_matches_twin(likelihood, theta, tolerance=1e-6):
    def twin(at):
        return naive.closed(
            likelihood.survey, likelihood.habitat, likelihood.spec, naive.Reported(likelihood, at)
        )

    value, gradient = likelihood.evaluate(theta)
    assert value == pytest.approx(twin(theta), abs=tolerance)
    assert likelihood.evaluate(theta, gradient=False)[0] == value
    differences = naive.gradient(lambda at: likelihood.evaluate(at)[0], theta)
    np.testing.assert_allclose(gradient, differences, rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("baseline", ["~ 1", "~ bk"])
def test_every_detector_and_shape(kind, shape, baseline):
    assert_matches_twin(*somewhere(random_survey(kind), ragged_habitat(), detection=shape, baseline=baseline))


@pytest.mark.parametrize("settings", FORMULAS, ids=str)
@pytest.mark.parametrize("kind", KINDS)
def test_every_term(kind, settings):
    habitat = ragged_habitat()
    habitat = replace(habitat, session_cells=(np.arange(200), np.arange(30, len(habitat.mask))))
    likelihood, theta = somewhere(
        random_survey(kind, (2020, 2022)), habitat, detection="half_normal", **settings
    )
    theta[likelihood.density.predictor.span.start] += 1
    assert_matches_twin(likelihood, theta)


@pytest.mark.parametrize("shape", ["half_normal", "hazard_half_normal"])
@pytest.mark.parametrize(
    "settings", [{}, {"baseline": "~ t"}, {"baseline": "~ bk", "sigma": "~ bk"}], ids=str
)
@pytest.mark.parametrize("kind", KINDS)
def test_cells_that_form_grids(kind, settings, shape):
    likelihood, theta = somewhere(random_survey(kind), ragged_habitat(keep=0.99), detection=shape, **settings)
    tiles = likelihood.session_cells(0).tiles
    assert 0 < tiles.grids < len(tiles.x) // LANES
    assert_matches_twin(likelihood, theta)


@pytest.mark.parametrize(
    "settings", [*({"detection": shape} for shape in SHAPES), {"counts": "negative_binomial"}], ids=str
)
def test_slopes_that_are_summed_with_the_hazards_give_the_gradient_of_a_second_pass(settings):
    survey = random_survey("count")
    survey = replace(survey, animals=replace(survey.animals, death_session=np.full(8, -1)))
    likelihood, theta = somewhere(survey, ragged_habitat(keep=0.99), sigma="~ sex", **settings)
    (block,), gradients = likelihood.blocks, np.zeros((2, len(theta)))
    for with_slopes, gradient in zip((False, True), gradients, strict=True):
        hazards = block.detection[0].hazards(theta, block.cells, with_slopes)
        assert bool(hazards.slopes.size) == with_slopes
        collected = block.detection[0].zero_gradient(hazards)
        collected.by_cumulative[:] = np.random.default_rng(0).random(hazards.cumulative.shape)
        block.detection[0].add_gradient(theta, block.cells, hazards, collected, gradient)
    assert gradients[0, likelihood.detection.span].all()
    np.testing.assert_allclose(*gradients, rtol=1e-11)
    if "detection" in settings:
        assert_matches_twin(likelihood, theta)


def test_a_session_without_detections():
    assert_matches_twin(
        *somewhere(random_survey("multi", (2020, 2021), empty=1), ragged_habitat(), baseline="~ bk + b")
    )


@pytest.mark.parametrize("shape", ["hazard_half_normal", "hazard_exponential"])
def test_area_search(shape):
    likelihood, theta = somewhere(random_survey("area"), ragged_habitat(80), detection=shape, baseline="~ b")
    assert_matches_twin(likelihood, theta, tolerance=0.01)  # The two integrate over the plots differently.


def line_survey(kind, animal, detector, occasion):
    survey = random_survey(kind)
    detectors = Detectors(tuple(map(str, range(40))), np.column_stack([np.arange(40) * 200.0, np.zeros(40)]))
    seen = Detections(*map(np.array, (animal, detector, occasion)))
    session = replace(
        survey.sessions[0], detectors=detectors, effort=Effort.from_table(np.ones((40, 3))), detections=seen
    )
    return replace(survey, sessions=(session,), animals=survey.animals.living(survey.animals.ids))


@pytest.mark.parametrize("shape", ["half_normal", "hazard_exponential", "hazard_rate"])
@pytest.mark.parametrize("sigma", [60, 150, 50_000])
@pytest.mark.parametrize("baseline", [-6, 0, 4])
def test_skipping_far_cells_changes_nothing_even_with_one_very_long_move(shape, sigma, baseline):
    survey = line_survey("proximity", [1, 1, 2, 2, 3], [0, 39, 20, 21, 5], [0, 1, 0, 0, 2])
    habitat = Habitat(Mask.rectangle(-2000, -2000, 10_000, 2000, 150))
    likelihood, theta = somewhere(survey, habitat, detection=shape, fixed={"sigma": sigma})
    theta[:2] = 0, baseline
    reported = naive.Reported(likelihood, theta)
    assert likelihood.evaluate(theta)[0] == pytest.approx(
        naive.closed(survey, habitat, likelihood.spec, reported), abs=1e-5
    )


def test_a_vanishing_chance_of_detection_keeps_its_precision():
    likelihood, theta = somewhere(random_survey(), ragged_habitat(), detection="half_normal")
    theta[:2] = 30, -29
    assert_matches_twin(likelihood, theta)


def test_an_animal_with_900_detections_does_not_underflow():
    survey = line_survey("count", [1] * 900, [3, 4, 5] * 300, [0, 1] * 450)
    assert_matches_twin(*somewhere(survey, Habitat(Mask.rectangle(0, -500, 2000, 500, 50))), tolerance=1e-5)


def test_threads_change_no_digit():
    likelihood, theta = somewhere(random_survey("multi"), ragged_habitat(spacing=5), baseline="~ bk")
    with one_thread():
        alone = likelihood.evaluate(theta)
    together = likelihood.evaluate(theta)
    assert likelihood.work > 300_000
    assert alone[0] == together[0]
    assert alone[1].tolist() == together[1].tolist()


def test_centres_and_missed_animals():
    survey, habitat = random_survey(), ragged_habitat()
    likelihood, theta = somewhere(survey, habitat, sigma="~ sex", density="~ height")
    reported, xy, (state,) = naive.Reported(likelihood, theta), habitat.mask.xy, likelihood.states(theta)

    def log_joint(animal):
        return np.array(
            [
                np.log(share * naive.centres(reported, habitat.mask, ""))
                + naive.log_history(survey, 0, likelihood.spec, reported, xy, animal, facts)
                - (0 if animal is None or naive.possible(survey, animal, facts) else np.inf)
                for facts, share in reported.classes()
            ]
        )

    where = np.array([softmax(log_joint(animal)) for animal in state.animals])
    np.testing.assert_allclose(state.seen, where.sum(axis=0), atol=1e-7)
    np.testing.assert_allclose(state.missed, np.exp(log_joint(None)), atol=1e-7)
    np.testing.assert_allclose(state.membership[:, :, 0], where.sum(axis=2), atol=1e-7)
    np.testing.assert_allclose(state.centre, where.sum(axis=1) @ xy, atol=1e-3)
    np.testing.assert_allclose(
        state.centre_covariance[0], np.cov(xy.T, aweights=where[0].sum(axis=0), ddof=0), rtol=1e-4
    )
    np.testing.assert_allclose(
        likelihood.centre_maps(theta, state.animals[::-1])[0], where.sum(axis=1)[::-1], atol=1e-7
    )


@pytest.mark.parametrize("baseline", ["~ lure", "~ b"])
@pytest.mark.parametrize("kind", KINDS)
def test_animals_expected_at_each_detector(kind, baseline):
    survey, habitat = random_survey(kind), ragged_habitat()
    likelihood, theta = somewhere(survey, habitat, baseline=baseline)
    reported, session = naive.Reported(likelihood, theta), survey.sessions[0]
    effort, lure = session.effort.table(), session.detectors.covariates["lure"]
    distance = np.linalg.norm(session.detectors.xy[:, None] - habitat.mask.xy, axis=2)
    unseen, elsewhere = np.ones(distance.shape), np.zeros(distance.shape)
    for t in range(session.occasions):
        chances = []
        for facts in (["b=1"], []):
            peak = np.array([[reported.get("lambda0", "", [*facts, f"lure={v:g}"])] for v in lure[:, t]])
            rate = effort[:, t, None] * peak * np.exp(-(distance**2) / (2 * reported.get("sigma") ** 2))
            summed = rate.sum(axis=0)
            chances.append(rate / summed * -np.expm1(-summed) if kind == "multi" else -np.expm1(-rate))
        elsewhere = elsewhere * (1 - chances[0]) + unseen * (1 - np.exp(-summed) - chances[1])
        unseen = unseen * np.exp(-summed)
    centres = naive.centres(reported, habitat.mask, "")
    np.testing.assert_allclose(likelihood.visitors(theta, 0), (1 - unseen - elsewhere) @ centres, rtol=1e-6)
    np.testing.assert_allclose(
        likelihood.visitors(theta, 0, np.zeros(6, int)), (1 - unseen[0]) @ centres, rtol=1e-6
    )
