"""The posterior density that the chains explore."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.random import Generator

from scr_core.base.arrays import Floats, Ints
from scr_core.base.threads import spread
from scr_core.inference.bayes.space import Space
from scr_core.models.distributions import bounded, poisson
from scr_core.models.likelihood import Likelihood

THREADED_WORK = 400_000
"""From this much work in an evaluation, a second thread gains more than it loses by waiting for the interpreter."""
BATCH = 24
"""The most evaluations that share a thread and a stream of random numbers."""
WORK_AT_ONCE, MOST_AT_ONCE = 20_000_000, 192
"""Points go to a kernel together where they can, but few enough that Cancel acts at once."""


@dataclass(frozen=True, eq=False)
class Samples:
    """Points with their log posterior, and with what its evaluation says of realised abundance."""

    at: Floats
    value: Floats
    summaries: tuple[Floats, ...]
    """From `Likelihood.evaluate_many`."""

    def __len__(self) -> int:
        return len(self.at)

    def __getitem__(self, rows: Ints | slice) -> "Samples":
        return Samples(self.at[rows], self.value[rows], tuple(summary[rows] for summary in self.summaries))

    @staticmethod
    def joined(parts: Sequence["Samples"]) -> "Samples":
        at, value, *summaries = map(
            np.concatenate, zip(*((p.at, p.value, *p.summaries) for p in parts), strict=True)
        )
        return Samples(at, value, tuple(summaries))


class Target:
    """`tick` is called before each evaluation, so that the work can be counted and cancelled."""

    def __init__(
        self, likelihood: Likelihood, tick: Callable[[], None], precision: Floats | None = None
    ) -> None:
        bound = likelihood.spec.priors.max_abundance
        self.space, self.tick = Space(likelihood, precision), tick
        self.likelihood = likelihood.with_distribution(bounded(bound) if bound else poisson)
        self.size = len(likelihood.names)
        self._level, self._tilt = 0.0, np.zeros(self.size)
        self._require_one_likelihood()

    def _require_one_likelihood(self) -> None:
        """A fast path that has fallen behind the likelihood must never give a posterior."""
        theta = self.space.coefficients(self.space.starts[0])
        fast = self.likelihood.evaluate_many(theta[None], np.random.default_rng(0))[0][0]
        if not np.isclose(
            fast, general := self.likelihood.evaluate(theta, gradient=False)[0], rtol=1e-8, atol=1e-6
        ):
            raise RuntimeError(f"The likelihood is {general}, but its path for many points gives {fast}.")

    @property
    def threaded(self) -> bool:
        return self.likelihood.work > THREADED_WORK

    def coarse(self) -> Self:
        """A cheaper approximation, good for tuning and for steering, but never for accepting a move."""
        if (likelihood := self.likelihood.coarse()) is self.likelihood:
            return self
        other = copy(self)
        other.likelihood = likelihood
        return other

    def matched(self, to: "Target", point: Floats) -> tuple[Self, Floats]:
        """With a plane added, so that it agrees with `to` in value and gradient at one point. Also its slope."""
        (mine, my_gradient), (theirs, their_gradient) = self.log_density(point), to.log_density(point)
        other = copy(self)
        other._tilt = their_gradient - my_gradient
        other._level = theirs - mine - float(point @ other._tilt)
        return other, other._tilt

    def log_density(self, point: Floats) -> tuple[float, Floats]:
        """The log posterior and its gradient."""
        self.tick()
        value, gradient = self.space.with_prior(self.likelihood, point)
        return value + self._level + float(point @ self._tilt), gradient + self._tilt

    def evaluate(self, at: Floats, rng: Generator | None = None) -> Samples:
        """Points that may become draws need `rng`, with which some models count their animals as they go."""
        likelihood, thetas = self.likelihood, self.space.coefficients(at)
        priors = self.space.log_prior(at) + self._level + at @ self._tilt
        batched = likelihood.evaluates_batches
        size = min(1 + WORK_AT_ONCE // likelihood.work, MOST_AT_ONCE if batched else BATCH)
        batches = [slice(first, first + size) for first in range(0, len(at), size)]
        rngs = rng.spawn(len(batches)) if rng and not batched else [None] * len(batches)

        def run(job: tuple[slice, Generator | None]) -> Samples:
            rows, own = job
            for _ in thetas[rows]:
                self.tick()
            values, summaries = likelihood.evaluate_many(thetas[rows], own)
            return Samples(at[rows], priors[rows] + values, tuple(summaries))

        return Samples.joined(spread(run, list(zip(batches, rngs, strict=True)), batched or self.threaded))

    def draw_counts(self, draws: Samples, rng: Generator) -> Floats:
        """(draws, `Likelihood.count_labels`): realised abundance."""
        thetas = self.space.coefficients(draws.at)
        return self.likelihood.draw_counts(thetas, draws.summaries, rng, self.tick, self.threaded)
