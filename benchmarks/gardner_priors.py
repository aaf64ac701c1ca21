"""Why Gardner et al.'s survival under `independent` lies below the maximum-likelihood estimate.

    python -m benchmarks.gardner_priors [SURVEYS]

When centres are drawn afresh each year, every animal has the same chance of being seen in a year: the mean
over the state space. With λ0 and σ known, the paper's model is then a non-spatial one, whose posterior can be
integrated directly. This uses no code of SCR Desk.
"""

import sys

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

YEARS, POOL, ALIVE, SURVIVAL = 5, 150, 40, 0.75
SIGMA, HAZARD = 0.5, 5 * 0.5
BUFFERS = (3, 4, 5)
"""In σ. The animals live within 4."""
PHI = np.linspace(0.5, 0.995, 100)
DRAWS = 400


def chance_seen(buffer: float) -> float:
    edge = 3 + buffer * SIGMA
    along = np.exp(
        -((np.arange(-edge + 0.025, edge, 0.05)[:, None] - np.arange(-3, 4)) ** 2) / (2 * SIGMA**2)
    )
    return -np.expm1(-HAZARD * np.outer(along.sum(axis=1), along.sum(axis=1))).mean()


def histories(rng: Generator) -> NDArray[np.bool_]:
    """(animals seen, years). Recruits from the pool replace the dead, on average."""
    alive, born = np.zeros((POOL, YEARS), bool), ALIVE
    alive[:ALIVE, 0] = True
    for year in range(1, YEARS):
        alive[:, year] = alive[:, year - 1] & (rng.random(POOL) < SURVIVAL)
        dead = alive[:, year - 1].sum() - alive[:, year].sum()
        recruits = rng.binomial(POOL - born, min(1, dead / (POOL - born)))
        alive[born : born + recruits, year] = True
        born += recruits
    seen = alive & (rng.random(alive.shape) < chance_seen(4))
    return seen[seen.any(axis=1)]


def recapture_likelihood(seen: NDArray[np.bool_], p: float) -> NDArray[np.float64]:
    """At each PHI, given when each animal was first seen."""
    first, years_after = seen.argmax(axis=1), seen[:, ::-1].argmax(axis=1)
    never_again = [np.ones(len(PHI))]
    for _ in range(YEARS - 1):
        never_again.append(1 - PHI + PHI * (1 - p) * never_again[-1])
    logs = (YEARS - 1 - years_after - first).sum() * np.log(PHI) + np.log(never_again)[years_after].sum(
        axis=0
    )
    return np.exp(logs - logs.max())


def entry_likelihood(rng: Generator, seen: NDArray[np.bool_], p: float) -> NDArray[np.float64]:
    """At each PHI, that of the first sightings, averaged over a uniform prior on each year's chance of entry.

    A high survival leaves so many unseen survivors that recruits would have to be negative, and so loses weight.
    """
    new = np.bincount(seen.argmax(axis=1), minlength=YEARS)
    unseen = rng.dirichlet([*(new + 1), POOL - len(seen) + 1], DRAWS)[:, :YEARS] / p
    entering = unseen - PHI[:, None, None] * (1 - p) * np.pad(unseen[:, :-1], ((0, 0), (1, 0)))
    waiting = 1 - entering.cumsum(axis=2)
    possible = ((entering >= 0) & (waiting > 0)).all(axis=2)
    return (possible / np.where(possible, waiting[:, :, :-1].prod(axis=2), 1)).mean(axis=1)


def main(surveys: str = "1000") -> None:
    rng, chances = np.random.default_rng(1), [chance_seen(buffer) for buffer in BUFFERS]
    estimates = np.zeros((int(surveys), len(BUFFERS), 2))
    for survey in estimates:
        seen = histories(rng)
        for row, p in zip(survey, chances, strict=True):
            likelihood = recapture_likelihood(seen, p)
            posterior = likelihood * entry_likelihood(rng, seen, p)
            row[:] = PHI[likelihood.argmax()], posterior @ PHI / posterior.sum()
    errors = estimates.std(axis=0).max(axis=1) / np.sqrt(len(estimates))
    for buffer, (peak, mean), error in zip(BUFFERS, estimates.mean(axis=0), errors, strict=True):
        print(f"{buffer}σ: maximum {peak:.3f}, posterior mean {mean:.3f}, each ± {error:.3f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
