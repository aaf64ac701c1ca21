"""Flanks, unmarked animals, and records in which identification failed."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.scenarios import BASIC, with_failures
from benchmarks.unidentified import LAND, density
from scr_core import load_study, run_study
from scr_core.analysis.candidates import starting_models
from scr_core.analysis.quick import quick_fit
from scr_core.base.errors import EstimationError
from scr_core.models.build import build_model
from scr_core.models.offers import adapted
from scr_core.models.unidentified import moments
from scr_core.survey import Habitat
from tests.models.surveys import somewhere

USE = BASIC.but(unidentified="use")


@pytest.mark.parametrize("terms", [{}, {"baseline": "~ T", "sigma": "~ h2"}], ids=str)
def test_the_moments_of_the_failures_are_those_of_drawing_every_centre(terms):
    rng, survey = np.random.default_rng(1), with_failures(np.random.default_rng(1))
    likelihood, theta = somewhere(survey, Habitat(LAND), unidentified="use", **terms)
    (block,), (session,) = likelihood.blocks, survey.sessions
    layout, detection = likelihood.detection.simulated(theta, 0)
    distance = np.linalg.norm(LAND.xy[:, None] - layout.xy, axis=2)[..., None]
    hazard = (
        detection.hazard(distance, *(table[:, :1] for table in detection.tables)) * session.effort.table()
    )
    rates, seen = hazard.sum(axis=3).reshape(-1, 64), session.detections
    missed = block.cells.scatter(block.expected_centres(theta)[0]).ravel() * np.exp(-rates.sum(axis=1))
    centres = rng.poisson(missed, (4000, len(missed)))
    for animal in session.animals:
        own = seen.where(seen.animal == animal)
        chance = missed * hazard[:, :, own.detector, own.occasion].prod(axis=2).ravel()
        centres[np.arange(4000), rng.choice(len(chance), 4000, p=chance / chance.sum())] += 1
    mean, covariance, _ = moments(block, theta)
    assert (centres @ rates).mean(axis=0) == pytest.approx(mean, rel=0.03)
    assert np.cov((centres @ rates).T) == pytest.approx(covariance, abs=0.1 * covariance.max())


def test_a_posterior_with_the_failures_agrees_with_maximum_likelihood():
    survey, land = with_failures(np.random.default_rng(2)), Habitat(LAND)
    without, used, sampled = (
        quick_fit(survey, land, model).find("sigma") for model in (BASIC, USE, USE.but(method="bayes"))
    )
    assert used.se < 0.99 * without.se
    assert (sampled.estimate, sampled.se) == pytest.approx((used.estimate, used.se), abs=0.15 * used.se)


def test_failures_where_no_animal_was_identified_raise_density():
    survey = with_failures(np.random.default_rng(1))
    (session,) = survey.sessions
    lost, counts = session.unidentified, np.bincount(session.detections.detector, minlength=64)
    without, used = density(survey, False), density(survey, True)
    assert used.link_se < without.link_se
    moved = replace(
        lost,
        detector=np.where(
            np.arange(len(lost)) % 3, lost.detector, np.resize(np.argsort(counts)[:15], len(lost))
        ),
    )
    assert (
        density(replace(survey, sessions=(replace(session, unidentified=moved),)), True).estimate
        > used.estimate
    )


@pytest.mark.parametrize(
    ("model", "reason"),
    [(USE.but(baseline="~ bk"), "remove the term “bk”"), (USE.but(spatial=False), "spatial")],
)
def test_a_model_that_cannot_use_failures_is_refused(model, reason):
    with pytest.raises(EstimationError, match=reason):
        build_model(with_failures(np.random.default_rng(1)), Habitat(LAND), model)


def test_the_rule_for_flanks_is_cautioned_with_its_size_and_the_joint_model_lists_pairs(shared):
    study = load_study(shared / "cases" / "ocelots" / "study.toml")
    results = run_study(
        study.but(models=(BASIC, BASIC.but(name="joint", flanks="joint")), folder=study.folder)
    )
    rule, joint = results.models
    found = rule.verdict("flanks")
    assert (found.level, found.remedies[0].model.flanks, joint.verdict("flanks")) == (
        "caution",
        "joint",
        None,
    )
    assert found.value == pytest.approx(
        rule.find("density").estimate / joint.find("density").estimate - 1, abs=1e-3
    )
    chances = [
        row[-1] for row in next(table for table in joint.tables if table.name == "probable_pairs").rows
    ]
    assert chances == sorted(chances, reverse=True)
    assert 0.05 <= chances[-1] < chances[0] <= 1
    assert [model.flanks for model in starting_models(results.survey)] == ["joint"]
    assert not [v.check for result in results.models for v in result.verdicts if "fault in the" in v.sentence]


def test_a_model_that_is_made_open_stops_using_the_failures():
    assert adapted(USE.but(kind="jolly_seber")).unidentified == "ignore"
