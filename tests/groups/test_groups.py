"""Groups: against a slow twin, against the ordinary model, and by recovering a known truth."""

from dataclasses import replace
from itertools import combinations
from math import comb, lgamma, log, perm

import numpy as np
import pytest

from benchmarks import worlds
from benchmarks.groups import in_groups
from scr_core.analysis.grouping import suggest_groups
from scr_core.analysis.quick import quick_fit
from scr_core.base.errors import EstimationError
from scr_core.kernels.shapes import SHAPES
from scr_core.models.build import build_model
from scr_core.models.groups.structure import GroupStructure
from scr_core.models.quantities import from_link
from scr_core.results.intervals import OVERDISPERSION, is_inflated
from scr_core.results.realised import realised_estimates
from scr_core.results.records import ModelResult, Verdict
from scr_core.study import Model
from scr_core.survey import Habitat
from tests.models import naive
from tests.models.surveys import ragged_habitat, random_survey, somewhere

SMALL, LAND = ragged_habitat(spacing=90), Habitat(worlds.LAND)
PACKS = Model(name="packs", groups="pack")


def labelled(survey, labels):
    """Efforts are made whole or half, which the model does not round."""
    packs = np.tile(np.array(labels.split(","))[:, None], len(survey.sessions))
    sessions = tuple(
        replace(s, effort=replace(s.effort, amount=np.where(s.effort.amount < 0.9, 0.5, 1.0)))
        for s in survey.sessions
    )
    return replace(survey, animals=replace(survey.animals, covariates={"pack": packs}), sessions=sessions)


def chance(seen, size, p, cohesion):
    """By whether the group's own record is a detection."""
    return sum(
        weight * each**seen * (1 - each) ** (size - seen)
        for weight, each in ((p, cohesion + (1 - cohesion) * p), (1 - p, (1 - cohesion) * p))
    )


def slow_twin(likelihood, theta):
    survey, mask, structure = likelihood.survey, likelihood.habitat.mask, likelihood.part(GroupStructure)
    detection, shape = likelihood.detection, SHAPES[likelihood.spec.detection]
    cohesion, alone, known = (
        float(from_link("logit", own.values(theta)[0]))
        for own in (structure.cohesion, structure.loners, structure.known)
    )
    shares, sizes = structure.size_shares(theta[None])[0], range(1, len(structure.sizes) + 1)
    groups = {
        kept: (1 - alone)
        / (shares @ structure.sizes)
        * sum(
            shares[k - 1] * comb(k, kept) * known**kept * (1 - known) ** (k - kept)
            for k in sizes
            if k >= kept
        )
        for kept in sizes
    }
    total = 0.0
    for index, session in enumerate(survey.sessions):
        baseline, log_sigma, log_z = detection.linear(theta)[:, detection.spans[index]]
        contexts, effort, seen = detection.contexts[index], session.effort, session.detections
        context = contexts.context[contexts.pair_of_entry]
        distance = np.linalg.norm(mask.xy[:, None] - session.detectors.xy[effort.detector], axis=2)
        rate = (
            from_link(detection.baseline.link, baseline)[context],
            np.exp(log_sigma)[context],
            np.exp(log_z[0]),
        )
        p = -np.expm1(-effort.amount * shape.hazard(distance, *rate))
        present = naive.centres(naive.Reported(likelihood, theta), mask, survey.session_key(index))
        labels, units = survey.animals.covariates["pack"][:, index], {}
        for animal in session.animals[labels[session.animals] != ""]:
            units.setdefault(animal if labels[animal] == "loner" else labels[animal], []).append(animal)
        for name, members in units.items():
            entries = [
                np.unique(effort.find(seen.detector, seen.occasion)[seen.animal == own]) for own in members
            ]
            together = np.bincount(np.concatenate(entries), minlength=len(effort.amount))
            rates = groups if isinstance(name, str) else {1: alone * known}
            total += log(
                sum(
                    rate * perm(k, len(members)) * present @ chance(together, k, p, cohesion).prod(axis=1)
                    for k, rate in rates.items()
                    if k >= len(members)
                )
            )
        for k, rate in [*groups.items(), (1, alone * known)]:
            total -= rate * present @ (1 - chance(0, k, p, cohesion).prod(axis=1))
        unknown = (labels[session.animals] == "").sum()
        total += (len(session.animals) - unknown) * log(known) + (unknown and unknown * log(1 - known))
        total -= lgamma(len(units) + 1)
    return total - ((structure.spread.values(theta)[0] - log(0.35)) / 0.75) ** 2 / 2


@pytest.mark.parametrize(
    ("survey", "labels", "settings"),
    [
        (random_survey(), "a,a,a,b,b,c,c,c", {}),
        (
            random_survey("count"),
            "a,a,,b,b,loner,loner,a",
            {"detection": "half_normal", "density": "~ height"},
        ),
        (
            random_survey(times=(2020, 2021), empty=1),
            "a,a,a,b,b,c,c,c",
            {"baseline": "~ trail", "sigma": "~ t"},
        ),
        (random_survey(), "a,a,a,b,b,c,c,c", {"detection": "hazard_rate"}),
    ],
    ids=["plain", "loners and unknowns", "covariates and an empty session", "hazard rate"],
)
def test_the_likelihood_and_its_gradient_match_the_slow_twin(survey, labels, settings):
    likelihood, theta = somewhere(labelled(survey, labels), SMALL, groups="Pack", **settings)
    value, gradient = likelihood.evaluate(theta)
    assert value == pytest.approx(slow_twin(likelihood, theta), abs=0.003)
    differences = naive.gradient(lambda at: likelihood.evaluate(at, gradient=False)[0], theta)
    np.testing.assert_allclose(gradient, differences, rtol=1e-5, atol=1e-4)


def test_size_cohesion_and_density_are_recovered_with_a_wider_interval():
    survey, truth = in_groups(np.random.default_rng(1), density=2.0, loners=0.2, unknown=0.1)
    result, ordinary = (quick_fit(survey, LAND, model) for model in (PACKS, Model(name="m")))
    for name, value in truth.items():
        row = result.find(name)
        assert abs(row.estimate - value) < 3 * row.se < 0.6 * value, name
    assert result.find("density").se > 1.8 * ordinary.find("density").se


def test_the_animals_seen_and_missed_add_up_to_those_expected():
    survey, _ = in_groups(np.random.default_rng(2))
    result, likelihood = quick_fit(survey, LAND, PACKS), build_model(survey, LAND, PACKS)
    (state,) = likelihood.states(result.fit.coefficients)
    assert state.seen.sum() == pytest.approx(len(survey.animals))
    assert state.seen.sum() + state.missed.sum() == pytest.approx(result.find("abundance").estimate, rel=0.01)
    assert state.missed_dispersion == pytest.approx(8, rel=0.2)
    first, second = np.flatnonzero(
        survey.animals.covariates["pack"][:, 0] == survey.animals.covariates["pack"][0, 0]
    )[:2]
    (maps,) = likelihood.centre_maps(result.fit.coefficients, np.array([first, second]))
    assert maps.sum(axis=1) == pytest.approx(1) and (maps[0] == maps[1]).all()


def test_the_interval_of_the_number_present_allows_for_whole_groups_being_missed():
    """Its error is that of the expected number, less the chance variation of a population in groups of 8."""
    survey, _ = in_groups(np.random.default_rng(2))
    result, likelihood = quick_fit(survey, LAND, PACKS), build_model(survey, LAND, PACKS)
    (present,) = realised_estimates(
        likelihood, result.fit, likelihood.states(result.fit.coefficients), np.nan
    )
    expected = result.find("abundance")
    assert present.se**2 == pytest.approx(expected.se**2 - 8 * expected.estimate, rel=0.1)


def test_a_model_of_groups_never_claims_inflated_intervals():
    verdicts = (Verdict(OVERDISPERSION, "", "caution", "", value=3.0),)
    assert is_inflated(ModelResult(Model(name="m"), verdicts=verdicts))
    assert not is_inflated(ModelResult(PACKS, verdicts=verdicts))


@pytest.mark.parametrize(
    ("labels", "settings", "reason"),
    [
        ("a,a,a,b,b,c,c,c", {"sigma": "~ sex"}, "all alike"),
        ("a,a,a,b,b,c,c,c", {"groups": "herd"}, "no column “herd”"),
        ("a,b,c,d,e,f,g,h", {}, "two members"),
        ("a,a,a,b,b,c,c,c", {"distribution": "binomial"}, "Poisson"),
    ],
)
def test_what_the_model_cannot_do_is_refused(labels, settings, reason):
    with pytest.raises(EstimationError, match=reason):
        build_model(labelled(random_survey(), labels), SMALL, PACKS.but(**settings))


def test_groups_are_suggested_only_where_animals_move_together():
    survey, _ = in_groups(np.random.default_rng(1))
    pack = dict(zip(survey.animals.ids, survey.animals.covariates["pack"][:, 0], strict=True))
    suggested = suggest_groups(survey)
    right = [pack[one] == pack[other] for group in suggested for one, other in combinations(group.animals, 2)]
    assert np.mean(right) > 0.8
    assert sum(len(group.animals) for group in suggested) > 0.8 * len(pack)
    assert suggest_groups(in_groups(np.random.default_rng(1), cohesion=0.0)[0]) == []
