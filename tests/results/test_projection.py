"""Projections, against what a branching process is known to do."""

from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import pytest
from scipy.stats import binom

from benchmarks.scenarios import OPEN
from benchmarks.trends import described, results_of, simulate
from scr_core.results.projection import date_sentence, density_on, project
from scr_core.results.records import ProjectionStart
from scr_core.study.study import ProjectionSettings


@cache
def fitted(sites=1):
    programme = simulate(np.random.default_rng(3), sites, 4, 0.9, 0.0, 0.3 * (sites > 1))
    result = described(programme, OPEN.but(density="~ site" if sites > 1 else "~ 1"))[1]
    return results_of(programme, result), result


def known(survival, recruitment, **settings):
    """The table for 200 animals whose rates are known exactly."""
    results, result = fitted()
    start = ProjectionStart(
        3, np.full(1000, 200.0), np.full((1000, 1), survival), np.full((1000, 1), recruitment)
    )
    table = project(
        results, replace(result, projection_starts=(start,)), "", ProjectionSettings(**settings)
    ).table
    return dict(zip(table.columns, np.array(table.rows).T, strict=True))


def test_without_recruits_the_survivors_are_binomial():
    found, survivors = known(0.9, 0.0, years=5, threshold=115), binom(200, 0.9**5)
    assert found["year"].tolist() == list(range(2018, 2024))
    assert [found[name][-1] for name in ("lower", "median", "upper")] == pytest.approx(
        survivors.ppf([0.025, 0.5, 0.975]), abs=1
    )
    assert found["chance_of_having_fallen_below"][-1] == pytest.approx(survivors.cdf(114), abs=0.025)


@pytest.mark.parametrize("change", [-10, 10])
def test_animals_removed_or_added_take_their_offspring_with_them(change):
    found = known(0.8, 0.3, years=4, yearly_change=change)
    assert found["median_without_change"][-1] == pytest.approx(200 * 1.1**4, rel=0.01)
    assert found["median"][-1] == pytest.approx(200 * 1.1**4 + change * (1.1**4 - 1) / 0.1, rel=0.01)


def test_it_starts_from_the_number_present_and_carries_the_doubt_about_growth():
    results, result = fitted()
    projection, present, growth = (
        project(results, result),
        result.find("realised_abundance", "2018"),
        result.find("growth"),
    )
    (_, start, low, high), (_, end, lower, upper) = projection.table.rows[0], projection.table.rows[-1]
    assert (low, high) == pytest.approx((present.lower, present.upper), rel=0.08)
    assert end == pytest.approx(start * growth.estimate**10, rel=0.15)
    assert lower <= start * growth.lower**10 < start * growth.upper**10 <= upper
    assert "It assumes that survival" in projection.chart.note


def test_animals_that_were_removed_in_the_last_session_are_not_projected():
    programme, (_, intact) = simulate(np.random.default_rng(3), 1, 4, 0.9, 0.0, 0.0), fitted()
    survey, last = programme.survey, programme.survey.sessions[-1]
    taken = np.isin(np.arange(len(survey.animals)), last.animals[:10])
    animals = replace(
        survey.animals,
        death_session=np.where(taken, 3, -1),
        death_occasion=taken * (last.occasions - 1),
        removed=taken,
    )
    _, result = described(replace(programme, survey=replace(survey, animals=animals)), OPEN)
    before, after = (each.projection_starts[0].present.mean() for each in (intact, result))
    assert before - after == pytest.approx(10, abs=0.2)


def test_a_programme_is_projected_as_a_whole_and_by_site():
    results, result = fitted(3)
    total = result.find("total_realised_abundance", "", "year=2018")
    assert project(results, result).table.rows[0][1] == pytest.approx(total.estimate, rel=0.08)
    assert " at Site 2," in project(results, result, "Site 2").sentence


def test_density_on_a_day_lies_on_the_curve_between_the_sessions():
    results, result = fitted()
    dated = tuple(
        replace(
            s, occasion_edges=np.datetime64(f"{s.year}-06-01", "s") + np.arange(6) * np.timedelta64(1, "D")
        )
        for s in results.survey.sessions
    )
    study = results.study.but(projection={"density_on": date(2030, 1, 1)})
    results = replace(results, survey=replace(results.survey, sessions=dated), study=study)
    ends = [result.find("density", year).estimate for year in ("2015", "2016")]
    assert density_on(results, result, date(2015, 6, 3)).estimate == pytest.approx(ends[0])
    assert density_on(results, result, date(2015, 12, 3)).estimate == pytest.approx(np.prod(ends) ** 0.5)
    assert "cannot be given" in date_sentence(results, result)
