"""Figures that are derived from a fit, against what theory says they must be."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.truths import three_years
from benchmarks.worlds import LAND, closed
from scr_core.analysis.run import recollect
from scr_core.inference.fitting import fit_model
from scr_core.models.build import build_model
from scr_core.results.describe import describe
from scr_core.results.records import Estimate, Results, Verdict
from scr_core.results.shown import source_caveat
from scr_core.results.wald import inflated
from scr_core.study import Model, Study
from scr_core.survey import Habitat


def described(survey, **settings):
    spec = Model(name="m", **settings)
    model = build_model(survey, Habitat(LAND), spec)
    return describe(spec, survey, model, fit_model(model))


@pytest.mark.parametrize(("years", "density"), [(1, "~ 1"), (3, "~ 1"), (3, "~ session")])
def test_realised_abundance_is_as_uncertain_under_either_law_of_n(years, density):
    rng = np.random.default_rng(1)
    survey = closed(rng) if years == 1 else three_years([0.35] * 3)(rng)
    key = ("realised_abundance", survey.session_key(0))
    poisson, binomial = (
        described(survey, density=density, distribution=law) for law in ("poisson", "binomial")
    )
    assert binomial.find(*key).se == pytest.approx(poisson.find(*key).se, rel=0.005)
    if years == 1:
        assert binomial.find(*key).se == pytest.approx(binomial.find("abundance").se, rel=0.005)


def test_c_hat_widens_a_posterior_whose_mean_lies_beyond_its_interval():
    row = Estimate("abundance", estimate=500, se=9000, lower=50, upper=400, link="log", median=100)
    wider = inflated(row, 4.0)
    assert (wider.lower_inflated, wider.upper_inflated) == pytest.approx((25, 1600))


@pytest.mark.parametrize(("doubtful", "caveat"), [(1, ""), (2, "unreliable")])
def test_an_average_is_unreliable_by_the_joint_weight_of_unreliable_models(doubtful, caveat):
    """Each doubtful model has a weight of 0.7%."""
    survey = closed(np.random.default_rng(1))
    sound = described(survey)
    poor = replace(
        sound,
        fit=replace(sound.fit, log_likelihood=sound.fit.log_likelihood - 5),
        verdicts=(Verdict("buffer", "Buffer", "unreliable", ""),),
    )
    models = [sound, *(replace(poor, model=Model(name=f"poor {n}")) for n in range(doubtful))]
    results = recollect(Results(Study(data={"detections": "simulated.csv"}), survey, None, ()), models)
    (average,) = results.averages
    assert source_caveat(results, average) == caveat
    assert ("unreliable" in average.estimates[0].note) == bool(caveat)
