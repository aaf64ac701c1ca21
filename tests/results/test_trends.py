"""The trend of fitted models in which a session's density does not rest on its own count alone."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.trends import Programme, described, results_of, simulate
from benchmarks.worlds import DENSITY, OPEN_DETECTION, OPEN_LAND, OPEN_LAYOUT, YEARS
from scr_core.results.trend import trend_sentence
from scr_core.simulation import Dynamics, simulate_open
from scr_core.study import Model
from scr_core.survey import Animals, Habitat


def long_lived(rng, years):
    return simulate_open(
        rng, OPEN_LAND, DENSITY, OPEN_LAYOUT, OPEN_DETECTION, Dynamics(0.95, 0.05), YEARS[:years]
    )


def partly_marked(rng, share, survey):
    """The same survey, if only this share of the animals had natural marks."""
    marked = rng.random(len(survey.animals)) < share
    number, sessions = marked.cumsum() - 1, []
    for session in survey.sessions:
        seen = session.detections
        named, others = seen.where(marked[seen.animal]), seen.where(~marked[seen.animal])
        named, others = (
            replace(named, animal=number[named.animal]),
            replace(others, animal=0 * others.animal - 1),
        )
        sessions.append(replace(session, detections=named, unmarked=others))
    animals = Animals.living(tuple(map(str, range(marked.sum()))))
    return replace(survey, animals=animals, sessions=tuple(sessions))


@pytest.mark.parametrize("share", [0.3, 0.7])
def test_marked_animals_that_return_do_not_take_away_the_error_of_the_trend(share):
    """Over one year, the trend is the ratio of the two densities."""
    rng = np.random.default_rng(0)
    survey = partly_marked(rng, share, long_lived(rng, 2))
    programme = Programme(survey, Habitat(OPEN_LAND), np.zeros(0), np.zeros(0))
    _, result = described(programme, Model(name="marks", density="~ session", unmarked="natural"))
    (change,) = (row for row in result.estimates if row.parameter == "density_change")
    trend = result.find("trend")
    assert (trend.estimate, trend.se) == pytest.approx((change.estimate, change.se), rel=1e-3)


def test_a_trend_that_a_random_effect_has_flattened_is_not_given():
    programme = simulate(np.random.default_rng(0), sites=2, years=5, growth=0.9, missed=0)

    def trends(density):
        _, result = described(programme, Model(name="any", density=density))
        found = {row.group: row.estimate for row in result.estimates if row.parameter == "trend"}
        return found, trend_sentence(results_of(programme, result), result)

    free, _ = trends("~ session")
    for density in ("~ site + (1 | session)", "~ site + (1 | year)"):
        found, sentence = trends(density)
        assert not found and sentence.startswith("This model cannot show a trend, because its random effect")
    assert len(free) == 3
    for density, is_given in (("~ session", True), ("~ site + (1 | session)", False)):
        _, result = described(programme, Model(name="any", density=density))
        assert any(row.parameter == "density_change" for row in result.estimates) == is_given
    assert trends("~ site + trend + (1 | session)")[0] == pytest.approx({"": free[""]}, abs=0.01)
