"""Runs the chains until they agree and hold enough effective samples, or until the budget ends."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from math import ceil, nan
from time import perf_counter

import numpy as np
from numpy.random import Generator

from scr_core.base.arrays import Floats
from scr_core.base.errors import EstimationError
from scr_core.base.progress import Progress, silent
from scr_core.inference.bayes.mixing import Mixing, mixing_of
from scr_core.inference.bayes.reported import reported
from scr_core.inference.bayes.samplers import HamiltonianSampler, IndependenceSampler
from scr_core.inference.bayes.target import Samples, Target
from scr_core.inference.bayes.tuning import IMPOSSIBLE, Tuner
from scr_core.inference.fit import Fit
from scr_core.models.likelihood import Likelihood
from scr_core.study.bayes import Sampling

BURN_IN = 10
"""Draws discarded from each chain. The first that is accepted already forgets where the chain began."""
LEAST_EFFICIENCY = 0.15
"""Of the proposal, below which the independence sampler is not even tried."""
LEAST_YIELDS = (0.18, 0.1, 0.05)
"""Effective samples per draw below which each attempt with the independence sampler is given up, and learnt from."""
MOST_LEARNT = 10_000


class _Meter:
    """Counts evaluations, and turns them into progress that never goes back."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._counter = progress, count(1)
        self.evaluations, self._share = 0, 0.0
        self.expect("Tuning the sampler", 300, 0.15)

    def expect(self, message: str, evaluations: int, share_of_rest: float) -> None:
        self._message, self._from = message, (self.evaluations, self._share)
        self._expected, self._width = evaluations, (1 - self._share) * share_of_rest

    def tick(self) -> None:
        self.evaluations = done = next(self._counter)
        self._share = self._from[1] + self._width * min(1.0, (done - self._from[0]) / self._expected)
        self._progress(self._message, self._share)

    def total(self) -> int:
        return next(self._counter) - 1


@dataclass(frozen=True, eq=False)
class _Run:
    draws: Floats
    counts: Floats
    mixing: Mixing


def _enough(mixing: Mixing, settings: Sampling) -> bool:
    return mixing.worst_r_hat <= settings.max_r_hat and mixing.least_samples >= settings.effective_samples


def _longer(length: int, mixing: Mixing, settings: Sampling) -> int:
    short = max(
        settings.effective_samples / max(mixing.least_samples, 1.0),
        (mixing.worst_r_hat - 1) / (settings.max_r_hat - 1),
    )
    return min(ceil(length * min(max(1.1 * short, 1.2), 2.5)), settings.max_draws)


def _run(
    target: Target,
    sampler: IndependenceSampler | HamiltonianSampler,
    lasts: Sequence[Samples],
    rngs: Sequence[Generator],
    meter: _Meter,
    least_yield: float,
) -> _Run | None:
    """None if it is given up."""
    likelihood = target.likelihood
    settings = target.likelihood.spec.sampling
    cheap = isinstance(sampler, IndependenceSampler)
    length = min(max(20, ceil(1.5 * settings.effective_samples / settings.chains)), settings.max_draws)
    chains, tallies, counted = [last[:0] for last in lasts], [], 0
    while True:
        more = length - len(chains[0])
        meter.expect(
            f"Sampling {length:,} draws in each chain", more * len(chains) * (1 if cheap else 20), 0.6
        )
        chains = [
            Samples.joined(pair) for pair in zip(chains, sampler.advance_all(lasts, rngs, more), strict=True)
        ]
        lasts, draws = [chain[-1:] for chain in chains], np.array([chain.at for chain in chains])
        draws = target.space.coefficients(draws)
        meter.expect("Counting the animals missed", more * len(chains), 0.5)
        tallies.append([target.draw_counts(c[counted:], rng) for c, rng in zip(chains, rngs, strict=True)])
        counts, counted = np.concatenate(tallies, axis=1), length
        mixing = mixing_of(np.concatenate([draws, reported(likelihood, draws, counts)[1]], axis=2))
        if _enough(mixing, settings) or length == settings.max_draws:
            return _Run(draws, counts, mixing)
        if mixing.least_samples < least_yield * length * len(chains):
            return None
        length = _longer(length, mixing, settings)


def _first_points(independent: IndependenceSampler, rng: Generator, chains: int) -> list[Samples]:
    """Chains start far apart, and on every peak, so that their agreement means something."""
    peaks, points = independent.proposal.mixture, []
    for chain in range(chains):
        for _ in range(50):
            if np.isfinite(
                (point := independent.target.evaluate(peaks[chain % len(peaks)].draw(rng, 1), rng)).value[0]
            ):
                break
        else:
            raise EstimationError(IMPOSSIBLE)
        points.append(point)
    return points


def _best_run(target: Target, seed: int, meter: _Meter) -> _Run:
    """The independence sampler if it does well, or else the Hamiltonian one.

    Draws made before a change of either are discarded.
    """
    settings = target.likelihood.spec.sampling
    rng, *rngs = np.random.default_rng(seed).spawn(1 + settings.chains)
    tuner = Tuner(target, settings.effective_samples)
    tuner.tune(rng)
    promising = tuner.efficiency >= LEAST_EFFICIENCY
    for least_yield in (*LEAST_YIELDS * promising, None):
        independent = IndependenceSampler(target, tuner.proposal)
        lasts = [
            chain[-1:]
            for chain in independent.advance_all(_first_points(independent, rng, len(rngs)), rngs, BURN_IN)
        ]
        if least_yield is None:
            break
        if run := _run(target, independent, lasts, rngs, meter, least_yield):
            return run
        tuner.learn(Samples.joined(independent.offers)[:MOST_LEARNT])
    meter.expect("Learning the shape of the posterior", 3000 * settings.chains, 0.3)
    hamiltonian, lasts = HamiltonianSampler(independent, tuner.rough, tuner.proposal.mixture[0]).warmed(
        lasts, rngs
    )
    run = _run(target, hamiltonian, lasts, rngs, meter, 0.0)
    assert run
    return run


def _stopped(run: _Run, settings: Sampling) -> str:
    state = (
        f"R-hat is at most {run.mixing.worst_r_hat:.3f} (wanted: {settings.max_r_hat:g}), and the effective "
        f"sample size at least {int(run.mixing.least_samples):,} (wanted: {settings.effective_samples:,})."
    )
    chains, length = run.draws.shape[:2]
    if _enough(run.mixing, settings):
        return f"The {chains} chains converged after {length:,} draws each. {state}"
    return f"The {chains} chains had not converged when their budget of {length:,} draws each ended. {state}"


def _keep_freed_memory() -> None:
    """Once it has freed a large block, glibc keeps smaller ones for reuse. Else every evaluation faults them in."""
    np.empty(30_000_000, np.uint8)


def sample(
    likelihood: Likelihood, progress: Progress = silent, seed: int = 0, precision: Floats | None = None
) -> Fit:
    """The same seed gives the same draws, whatever the number of threads."""
    if not likelihood.names:
        raise EstimationError(
            "Every parameter is fixed, so there is no posterior to sample. Free at least one."
        )
    began, settings, meter = perf_counter(), likelihood.spec.sampling, _Meter(progress)
    _keep_freed_memory()
    target = Target(likelihood, meter.tick, precision)
    run = _best_run(target, seed, meter)
    flat = run.draws.reshape(-1, target.size)
    return Fit(
        names=likelihood.names,
        coefficients=flat.mean(axis=0),
        covariance=np.atleast_2d(np.cov(flat.T)),
        log_likelihood=nan,
        converged=_enough(run.mixing, settings),
        seconds=perf_counter() - began,
        evaluations=meter.total(),
        draws=run.draws,
        stopped=_stopped(run, settings),
        counts=run.counts,
        precision=precision,
    )
