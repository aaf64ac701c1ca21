"""The test of equal densities, where the animals seen are not a plain Poisson count."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import term_truths
from benchmarks.direct import centres, counts, detections_of, half_normal, multi_catch, straight, survey_of
from benchmarks.trends import described
from benchmarks.worlds import DETECTION, LAND, LAYOUT, RATE, SIGMA, SITES
from scr_core.base.progress import silent
from scr_core.diagnostics.review import CHECKS, run_checks
from scr_core.simulation import Population, observe
from scr_core.simulation.open import dated
from scr_core.simulation.population import place
from scr_core.study import Model
from scr_core.survey import Detections, Effort, Habitat


def years_of_groups(seed, densities, size):
    """Each year has animals of its own."""
    rng, populations, born = np.random.default_rng(seed), [], 0
    for density in densities:
        groups = rng.poisson(density * LAND.area_km2 / size)
        group = np.repeat(np.arange(groups), size)
        xy, identity = place(rng, LAND, groups, density)[group], born + np.arange(len(group))
        populations.append(Population(xy, np.zeros(len(group), np.int64), identity, group))
        born += len(group)
    layouts = dated([LAYOUT] * len(densities), np.arange(len(densities), dtype=float))
    survey = observe(rng, populations, layouts, [DETECTION] * len(densities), cohesion=0.75)
    packs = np.array([[str((int(name[1:]) - 1) // size)] * len(densities) for name in survey.animals.ids])
    return replace(survey, animals=replace(survey.animals, covariates={"pack": packs}))


def verdict_on(survey, model):
    programme = type("Programme", (), {"survey": survey, "habitat": Habitat(LAND)})
    checks = [check for check in CHECKS if check.key == "equal_values"]
    return run_checks(*described(programme, model), checks, silent).verdict("equal_values")


def test_groups_that_come_and_go_by_chance_are_not_taken_for_a_change():
    model = Model(name="packs", groups="pack")
    levels = [verdict_on(years_of_groups(seed, [1.0] * 4, 8), model).level for seed in range(8)]
    assert levels.count("note") >= 7
    assert verdict_on(years_of_groups(0, [2.0, 2.0, 0.3, 0.3], 8), model).level == "caution"


def test_only_the_marked_animals_are_expected_among_those_identified():
    survey = years_of_groups(0, [0.3] * 3, 1)
    sessions = []
    for session in survey.sessions:
        seen = session.detections
        unmarked = Detections(np.full(2 * len(seen), -1), seen.detector.repeat(2), seen.occasion.repeat(2))
        sessions.append(replace(session, unmarked=unmarked))
    verdict = verdict_on(replace(survey, sessions=tuple(sessions)), Model(name="m", unmarked="natural"))
    expected, seen = (series.y for series in verdict.charts[0].series)
    assert expected == pytest.approx(np.mean(seen), rel=0.01)


def tagged_anew(rng, nights, densities):
    """Each year has animals of its own. Traps run for that year's `nights`, and then cameras for ten."""
    types = tuple("multi" if index % 3 == 0 else "proximity" for index in range(len(SITES)))
    is_trap, years, efforts = np.equal(types, "multi"), [], []
    for own, density in zip(nights, densities, strict=True):
        profile = half_normal(straight(centres(rng, LAND, density), SITES), SIGMA)
        trapped = counts(rng, profile.shape, own, lambda _, p=profile: 0.12 * p * is_trap, multi_catch)
        sighted = counts(rng, profile.shape, 10, lambda _, p=profile: RATE * p * ~is_trap)
        seen, tagged = np.concatenate([trapped, sighted], axis=2), trapped.any(axis=(1, 2))
        years.append((seen[tagged], detections_of(seen[~tagged], named=False)))
        efforts.append(Effort.from_table((is_trap[:, None] == (np.arange(own + 10) < own)) * 1.0))
    ends = np.cumsum([len(seen) for seen, _ in years])
    padded = [
        np.pad(seen, ((end - len(seen), ends[-1] - end), (0, 0), (0, 0)))
        for (seen, _), end in zip(years, ends, strict=True)
    ]
    survey = survey_of(padded, replace(term_truths.ARRAY, types=types, covariates={"kind": np.array(types)}))
    sessions = (
        replace(session, effort=effort, unmarked=unmarked)
        for session, effort, (_, unmarked) in zip(survey.sessions, efforts, years, strict=True)
    )
    return replace(survey, sessions=tuple(sessions))


def test_fewer_nights_of_trapping_are_not_taken_for_fewer_animals():
    model = Model(name="tags", unmarked="tagged", baseline="~ kind")

    def level(seed, nights, densities):
        return verdict_on(tagged_anew(np.random.default_rng(seed), nights, densities), model).level

    assert [level(seed, (8, 2, 2), [0.5] * 3) for seed in range(8)].count("note") >= 7
    assert level(0, (2, 8, 8), [1.2, 0.3, 0.3]) == "caution"
