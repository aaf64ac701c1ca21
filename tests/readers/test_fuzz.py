import pytest

from tests.readers.fuzzing import fuzz

RUNS = {
    "tables": 120,
    "layers": 25,
    "packages": 20,
    "gis files": 15,
    "study": 100,
    "dates": 40,
    "programme": 60,
    "roles": 5,
    "derived layers": 15,
    "formulas": 500,
    "further keys": 30,
    "designs": 30,
    "stored fits": 20,
}


@pytest.mark.parametrize(("target", "runs"), RUNS.items())
def test_damaged_input_raises_only_our_own_error(target, runs):
    for seed in range(runs):
        try:
            fuzz(target, seed)
        except Exception as error:
            pytest.fail(f"seed {seed}: {error!r}")


@pytest.mark.parametrize(("target", "seed"), [("packages", 700459), ("gis files", 700430)])
def test_a_huge_precision_or_scale_does_not_overflow(target, seed):
    fuzz(target, seed)
