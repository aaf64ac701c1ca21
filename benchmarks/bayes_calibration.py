"""Simulation-based calibration (Talts et al. 2018) of a closed model and of an open one with “walk”.

    python -m benchmarks.bayes_calibration [CLOSED_SURVEYS OPEN_SURVEYS]

The truth is drawn from the prior and a survey from the truth. If the posterior is right, the truth's rank
among the draws is uniform. Surveys without recaptures cannot be fitted, which leaves that so.
"""

import sys
from collections import defaultdict

import numpy as np
from numpy.random import Generator
from scipy import stats

from benchmarks.bayes_surveys import square_grid, square_mask
from scr_core.analysis.quick import quick_fit
from scr_core.base.arrays import Floats
from scr_core.simulation import Detection, Dynamics, Layout, live, observe, populate
from scr_core.simulation.open import dated
from scr_core.study import Model
from scr_core.survey import Habitat, Survey

MASK = square_mask(4000, 1000)
HABITAT, LAYOUT = Habitat(MASK), Layout.of(square_grid(4), 4, "proximity")
SAMPLING = {"chains": 2, "effective_samples": 50, "max_r_hat": 1.1}
CLOSED = {
    "density": ({"lower": 0.15, "upper": 0.6}, stats.lognorm(np.log(4) / 3.92, scale=0.3)),
    "lambda0": ({"distribution": "gamma", "shape": 6, "rate": 20}, stats.gamma(6, scale=1 / 20)),
    "sigma": ({"distribution": "uniform", "lower": 600, "upper": 1400}, stats.uniform(600, 800)),
}
OPEN = CLOSED | {
    "survival": ({"mean": 0.7, "sd": 0.1}, stats.beta(14, 6)),
    "recruitment": ({"distribution": "uniform", "lower": 0, "upper": 0.6}, stats.uniform(0, 0.6)),
    "movement_sigma": ({"lower": 500, "upper": 2000}, stats.lognorm(np.log(4) / 3.92, scale=1000)),
}
"""Each prior as a user writes it, and as SciPy draws it."""


def _trial(name: str, rng: Generator) -> tuple[Survey, dict[str, float]]:
    """A survey, and the truth under the names of the draws."""
    truth = {
        key: law.rvs(random_state=rng) for key, (_, law) in (CLOSED if name == "closed" else OPEN).items()
    }
    if name == "closed":
        populations = [populate(rng, MASK, truth["density"], at_centres=True)]
        layouts, truth["realised_abundance"] = [LAYOUT], len(populations[0])
    else:
        dynamics = Dynamics(truth["survival"], truth["recruitment"], "walk", truth["movement_sigma"])
        populations = live(rng, MASK, truth["density"], dynamics, [1, 2, 3], at_centres=True)
        layouts, truth["density[1]"] = dated([LAYOUT] * 3, [1, 2, 3]), truth.pop("density")
        truth |= {f"realised_abundance[{t}]": len(each) for t, each in enumerate(populations, 1)}
    detection = Detection(truth["lambda0"], truth["sigma"])
    return observe(rng, populations, layouts, [detection] * len(layouts)), truth


def ranks(name: str, surveys: int, **other_priors: object) -> dict[str, Floats]:
    """For each quantity, the truth's rank in each survey, from 0 to 1, with ties broken at random."""
    priors = {key: given for key, (given, _) in (CLOSED if name == "closed" else OPEN).items()} | other_priors
    kind = {} if name == "closed" else {"kind": "jolly_seber", "movement": "walk"}
    model = Model(name=name).but(method="bayes", priors=priors, sampling=SAMPLING, **kind)
    found: defaultdict[str, list[float]] = defaultdict(list)
    for seed in range(surveys):
        rng = np.random.default_rng([len(name), seed])
        survey, truth = _trial(name, rng)
        draws = quick_fit(survey, HABITAT, model, seed).draws
        for key, value in truth.items() if draws else ():
            below, ties = (draws[key] < value).sum(), (draws[key] == value).sum()
            found[key].append((below + rng.random() * (ties + 1)) / (draws[key].size + 1))
    return {key: np.array(values) for key, values in found.items()}


def uniformity(shares: Floats) -> float:
    """The p-value of the Kolmogorov-Smirnov test."""
    return stats.kstest(shares, "uniform").pvalue


def main(closed: int = 1000, walk: int = 600) -> None:
    print("| Model | Quantity | Surveys | Uniform ranks, p | In the 50% interval | In the 90% interval |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name, surveys in (("closed", closed), ("walk", walk)):
        for key, shares in ranks(name, surveys).items():
            half, most = ((abs(shares - 0.5) < level / 2).mean() for level in (0.5, 0.9))
            print(
                f"| {name} | {key} | {len(shares)} | {uniformity(shares):.2f} | {half:.0%} | {most:.0%} |",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
