"""Quick versions of `python -m benchmarks.recovery`."""

import numpy as np
import pytest

from benchmarks.recovery import BASIC, BASIC_SURVEYS, recover
from benchmarks.truths import CLOSED, NON_SPATIAL, OPEN


def test_density_is_unbiased_and_its_interval_covers_in_2000_surveys():
    found = recover(BASIC, BASIC_SURVEYS)
    assert len(found.error) == 2000
    assert 57 < found.animals.mean() < 63
    assert np.quantile(found.recaptures, 0.01) >= 45
    assert found.failed == 0
    assert abs(found.bias[0]) < 0.025
    assert 0.93 <= found.coverage[0] <= 0.975


@pytest.mark.parametrize("truth", [*CLOSED, *NON_SPATIAL, *OPEN], ids=lambda truth: truth.name)
def test_a_term_recovers_its_truth(truth):
    """Honest intervals miss more than a third of these surveys about once in a thousand estimates."""
    surveys = 6 if truth in OPEN else 12
    found = recover(truth, surveys)
    assert found.failed <= 1
    assert (found.coverage >= 0.66).all()
    assert (np.abs(found.bias) < 0.04 + 3.5 * found.bias_error).all()
