"""The posterior density that the chains explore."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass
from math import inf, lgamma, log, log1p
from typing import Self

import numpy as np
from numpy.random import Generator

from scr_core.base.arrays import Floats, Ints
from scr_core.base.threads import spread
from scr_core.inference.bayes.space import Space
from scr_core.models.batches import evaluate_many
from scr_core.models.closed import ClosedModel
from scr_core.models.counts import CountLaw, poisson
from scr_core.models.likelihood import Likelihood
from scr_core.models.open.lifetimes import evaluate_and_count
from scr_core.models.open.model import OpenModel

THREADED_WORK = 400_000
"""From this much work in an evaluation, a second thread gains more than it loses by waiting for the interpreter."""
BATCH = 24
"""Evaluations that share a thread and a stream of random numbers."""
WORK_AT_ONCE, MOST_AT_ONCE = 20_000_000, 192
"""A closed model's points go to its kernel together, but few enough that Cancel acts at once."""


def bounded(bound: int) -> CountLaw:
    """Each of `bound` animals exists with the same chance, as in data augmentation."""

    def law(seen: int, abundance: float, expected: float) -> tuple[float, float, float]:
        if not expected < bound:
            return -inf, 0.0, 0.0
        ways = lgamma(bound + 1) - lgamma(bound - seen + 1) - lgamma(seen + 1) - seen * log(bound)
        return ways + (bound - seen) * log1p(-expected / bound), 0.0, -(bound - seen) / (bound - expected)

    return law


@dataclass(frozen=True, eq=False)
class Points:
    """Points with their log posterior, and with what its evaluation says of realised abundance."""

    at: Floats
    value: Floats
    missed: Floats
    """Closed models: (points, sessions), the expected number of animals never detected."""
    alive: Floats
    """Jolly-Seber models: (points, sessions, classes), a draw of the number alive. Else it has no sessions."""

    def __len__(self) -> int:
        return len(self.at)

    def __getitem__(self, rows: Ints | slice) -> "Points":
        return Points(self.at[rows], self.value[rows], self.missed[rows], self.alive[rows])

    @staticmethod
    def joined(parts: Sequence["Points"]) -> "Points":
        return Points(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


class Target:
    """`tick` is called before each evaluation, so that the work can be counted and cancelled."""

    def __init__(self, model: Likelihood, tick: Callable[[], None]) -> None:
        bound = model.model.priors.max_abundance
        self.space, self.tick = Space(model), tick
        self.model = model.with_law(bounded(bound) if bound else poisson)
        self.size = len(model.names)
        self._level, self._lean = 0.0, np.zeros(self.size)

    @property
    def threaded(self) -> bool:
        return self.model.work > THREADED_WORK

    def coarse(self) -> Self:
        """A cheaper likeness, good for tuning and for steering, but never for accepting a move."""
        if (model := self.model.coarse()) is self.model:
            return self
        other = copy(self)
        other.model = model
        return other

    def matched(self, to: "Target", point: Floats) -> tuple[Self, Floats]:
        """With a plane added, so that it agrees with `to` in value and gradient at one point. Also its slope."""
        (mine, my_gradient), (theirs, their_gradient), other = self.slope(point), to.slope(point), copy(self)
        other._lean = their_gradient - my_gradient
        other._level = theirs - mine - float(point @ other._lean)
        return other, other._lean

    def slope(self, point: Floats) -> tuple[float, Floats]:
        """The log posterior and its gradient."""
        self.tick()
        value, gradient = self.space.with_prior(self.model, point)
        return value + self._level + float(point @ self._lean), gradient + self._lean

    def _fill(self, points: Points, thetas: Floats, rows: slice, rng: Generator | None) -> None:
        model = self.model
        if isinstance(model, ClosedModel):
            for _ in thetas[rows]:
                self.tick()
            values, points.missed[rows] = evaluate_many(model, thetas[rows])
            points.value[rows] += values
            return
        assert isinstance(model, OpenModel)
        for row in range(len(thetas))[rows]:
            self.tick()
            if rng:
                value, points.alive[row] = evaluate_and_count(model, thetas[row], rng)
            else:
                value = model.evaluate(thetas[row], gradient=False)[0]
            points.value[row] += value

    def evaluate(self, at: Floats, rng: Generator | None = None) -> Points:
        """Points that may become draws need `rng`, with which a Jolly-Seber model counts its animals."""
        model, thetas = self.model, self.space.coefficients(at)
        sessions, regions = len(model.survey.sessions), model.model.spatial and model.habitat.regions
        closed = model.model.kind == "closed"
        counting = rng is not None and model.model.kind == "jolly_seber" and not regions
        points = Points(
            at,
            self.space.log_prior(at) + self._level + at @ self._lean,
            np.zeros((len(at), sessions * closed)),
            np.zeros((len(at), sessions * counting, len(model.classes))),
        )
        size = min(1 + WORK_AT_ONCE // model.work, MOST_AT_ONCE) if closed else BATCH
        batches = [slice(first, first + size) for first in range(0, len(at), size)]
        rngs = rng.spawn(len(batches)) if rng and counting else [None] * len(batches)
        jobs = list(zip(batches, rngs, strict=True))
        spread(lambda job: self._fill(points, thetas, *job), jobs, closed or self.threaded)
        return points
