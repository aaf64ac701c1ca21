"""A model without sex is ranked as if it explained the sexes of all the histories in its likelihood."""

from dataclasses import replace

import numpy as np
import pytest

from scr_core.inference.fit import Fit
from scr_core.results.ranking import rank
from scr_core.results.records import ModelResult
from tests.models.surveys import somewhere
from tests.models.test_flanks import HABITAT, two_sided
from tests.models.test_mark_resight import tagged_survey


def with_a_tagged_animal_unseen():
    survey = tagged_survey(0)
    (session,) = survey.sessions
    seen = session.detections
    return replace(survey, sessions=(replace(session, detections=seen.where(seen.animal != 3)),))


@pytest.mark.parametrize(
    ("survey", "settings", "females"),
    [
        (two_sided("proximity", 0), {"flanks": "joint"}, 3 / 5),
        (with_a_tagged_animal_unseen(), {"unmarked": "tagged"}, 1 / 3),
    ],
    ids=["sides that the rule drops", "tags"],
)
def test_it_ties_with_a_model_in_which_sex_has_no_effect(survey, settings, females):
    plain, theta = somewhere(survey, HABITAT, **settings)
    sexed, _ = somewhere(survey, HABITAT, sigma="~ sex", **settings)
    values = dict(zip(plain.names, theta, strict=True)) | {"proportion_sex": np.log(females / (1 - females))}
    results = []
    for likelihood in (plain, sexed):
        own = np.array([values.get(name, 0.0) for name in likelihood.names])
        fit = Fit(likelihood.names, own, np.eye(len(own)), likelihood.evaluate(own)[0], True, 0.0, 0)
        results.append(ModelResult(likelihood.spec, fit, uses_sex=likelihood is sexed))
    without, with_sex = rank(survey, results)
    assert without.log_likelihood == pytest.approx(with_sex.log_likelihood, abs=1e-6)
