"""The shortcuts that the checks take, each against the long way round."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist, pdist

from benchmarks import worlds
from benchmarks.scenarios import BASIC, MOVED, OPEN
from benchmarks.truths import CLOSED
from scr_core.diagnostics.assumptions import closure, overdispersion
from scr_core.diagnostics.assumptions.overdispersion import clusters_of
from scr_core.diagnostics.mask.stability import quartered
from scr_core.inference.fitting import fit_model
from scr_core.masks.reach import diameter
from scr_core.masks.refit import Refitter, coefficient_map, with_known_values
from scr_core.models.build import build_model
from scr_core.models.replicas import simulate_replicas
from scr_core.results.dispersion import animals_seen, fletcher
from scr_core.simulation import Layout
from scr_core.survey import Animals, Detections, Habitat, Survey
from tests.diagnostics.cases import fitted
from tests.models.test_mark_resight import tagged_survey


def nothing(*_):
    pass


def covered(mask):
    """With a number, and a class whose first level lies only in the far west."""
    kind = np.where(mask.xy[:, 0] < -8000, "bog", np.where(mask.xy[:, 1] < 0, "field", "wood"))
    return Habitat(replace(mask, covariates={"east": mask.xy[:, 0] ** 2, "kind": kind}))


def test_following_a_fit_to_another_mask_equals_refitting_there():
    survey, spec = worlds.closed(np.random.default_rng(2)), BASIC.but(density="~ east + kind")
    narrow = covered(worlds.around(worlds.SITES, 1500.0))
    model = build_model(survey, narrow, spec)
    other = build_model(survey, with_known_values(covered(worlds.LAND), narrow), spec)
    anchor = Refitter(model, fit_model(model), nothing)
    watch = anchor.track(("density", "sigma"))
    refitted = coefficient_map(other, model) @ fit_model(other).coefficients
    assert np.abs(watch.changes(refitted)).max() > 0.02
    assert watch.changes(anchor.follow(other)) == pytest.approx(watch.changes(refitted), abs=0.001)


def test_coefficients_carry_over_when_the_first_class_is_lost():
    survey, spec = worlds.closed(np.random.default_rng(2)), BASIC.but(density="~ east + kind")
    inner = worlds.LAND.xy[:, 0] > -7000
    whole, part = (build_model(survey, covered(m), spec) for m in (worlds.LAND, worlds.LAND.where(inner)))
    theta = np.random.default_rng(0).normal(size=len(whole.names))
    carried = part.density.predictor.values(coefficient_map(whole, part) @ theta)
    assert carried == pytest.approx(whole.density.predictor.values(theta)[inner])


def test_quartered_cells_cover_the_same_ground():
    mask = quartered(Habitat(worlds.LAND)).mask
    finer = worlds.around(worlds.SITES, 5250.0, 375.0)
    assert mask.area_km2 == pytest.approx(worlds.LAND.area_km2)
    assert np.unique(mask.xy, axis=0) == pytest.approx(np.unique(finer.xy, axis=0))
    assert mask.lattice.centres(mask.row, mask.column) == pytest.approx(mask.xy)


@pytest.mark.parametrize(
    "name",
    [
        "`bk`",
        "`sex * lure`",
        "a habitat covariate",
        "`session`",
        "`multi` detectors",
        "an `area` search",
        "walk",
    ],
)
def test_replicas_see_as_many_animals_as_the_likelihood_expects(name):
    rng = np.random.default_rng(4)
    if name == "walk":
        model = fitted(worlds.over_years(rng, "walk"), OPEN.but(movement="walk"))[0].model
    else:
        truth = next(truth for truth in CLOSED if truth.name == name)
        model = build_model(truth.simulate(rng), truth.habitat, truth.model)
    theta, last = fit_model(model).coefficients, len(model.survey.sessions) - 1
    replicas, expected = simulate_replicas(model, theta, rng, nothing, 150), model.visitors(theta, last)
    counts = replicas.animals_at(last, np.arange(len(expected)))
    assert (np.abs(counts.mean(axis=0) - expected) < 4.5 * np.sqrt(expected / 150)).all()
    assert counts.sum(axis=1).mean() == pytest.approx(expected.sum(), rel=0.05)
    assert (counts.var(axis=0) / expected).mean() == pytest.approx(1, abs=0.2)
    survey = next(replicas.surveys(model, rng))
    assert np.array_equal(animals_seen(survey.sessions[last]), counts[0])


def test_the_null_is_fletchers_c_hat_of_each_survey():
    rng = np.random.default_rng(0)
    expected = [rng.uniform(0.2, 3, size) for size in (7, 12)]
    counts = [overdispersion._UnitCounts(0, e, e, rng.poisson(e, (20, len(e))) * 1.0) for e in expected]
    scales = rng.uniform(0.5, 2, (20, 2))
    slow = [
        fletcher(
            np.concatenate([c.simulated[i] for c in counts]),
            np.concatenate([e * s for e, s in zip(expected, scales[i], strict=True)]),
            parameters=3,
        )
        for i in range(20)
    ]
    assert overdispersion._null(counts, scales, 3) == pytest.approx(slow)


@pytest.mark.parametrize("seed", range(5))
def test_clusters_are_the_connected_components(seed):
    xy = np.unique(np.random.default_rng(seed).integers(0, 150, (700, 2)), axis=0) * 100.0
    count, slow = connected_components(cdist(xy, xy) <= 550)
    fast = clusters_of(xy, 550, count)
    assert np.array_equal(fast[:, None] == fast, slow[:, None] == slow)
    assert clusters_of(xy, 550, count - 1) is None
    assert diameter(xy) == pytest.approx(pdist(xy).max(), rel=0.005)


def test_redrawn_spans_have_the_mean_that_enumeration_gives():
    """Each pair of the occasions 2 to 7, on which alone the detector ran, is taken by one animal."""
    pairs = np.array(list(combinations(range(2, 8), 2)))
    session = Layout.of(np.zeros((1, 2)), np.array([[0.0, 0, 1, 1, 1, 1, 1, 1, 0]])).session
    seen = Detections(np.repeat(np.arange(len(pairs)), 2), np.zeros(pairs.size, int), pairs.ravel())
    survey = Survey("proximity", Animals.living(tuple(map(str, pairs))), (replace(session, detections=seen),))
    slots = closure._redrawable(survey, 0, responds=False)
    observed, null, animals = closure._spans(survey.sessions[0], slots, np.random.default_rng(0), 4000)
    assert (observed, animals) == (np.diff(pairs).sum(), len(pairs))
    assert null.mean() == pytest.approx(observed, rel=0.01)


def test_a_detection_is_only_redrawn_to_when_its_detector_ran():
    survey = worlds.closed(np.random.default_rng(1), MOVED)
    effort, slots = survey.sessions[0].effort, closure._redrawable(survey, 0, responds=False)
    assert (slots.high - slots.low == 10).all()
    assert np.array_equal(effort.detector[slots.low], effort.detector[slots.entry])
    assert np.array_equal(effort.detector[slots.high - 1], effort.detector[slots.entry])


def test_closure_redraws_a_sighting_only_while_the_animal_wore_its_tag():
    survey = tagged_survey(0)
    effort, slots = survey.sessions[0].effort, closure._redrawable(survey, 0, responds=False, tagged=True)
    found = (
        slots.animal,
        effort.detector[slots.entry],
        effort.occasion[slots.low],
        effort.occasion[slots.high - 1],
    )
    windows = {
        (animal, detector): (first, last) for animal, detector, first, last in zip(*found, strict=True)
    }
    assert [windows[key] for key in ((1, 0), (2, 2), (3, 5))] == [(1, 3), (0, 1), (0, 3)]
    assert [windows[key] for key in ((1, 1), (1, 3))] == [(1, 1), (3, 3)]
