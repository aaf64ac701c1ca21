"""Maximum likelihood: search on a coarse mask, finish on the real one, and take the Hessian there."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import isfinite
from time import perf_counter

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.base.errors import EstimationError
from scr_core.base.progress import Progress, silent
from scr_core.base.threads import spread
from scr_core.inference.fit import Fit
from scr_core.inference.penalties import START_SD, best_sds, penalised, precision_of
from scr_core.inference.search import (
    Eigen,
    Point,
    bfgs,
    curvature,
    curvature_along,
    curvature_within,
    point_at,
    safe_inverse,
)
from scr_core.models.component import Component
from scr_core.models.likelihood import Likelihood
from scr_core.models.observing.session import SHARED_WORK
from scr_core.models.starts import in_order, starts

ROUGH, CLOSE, CAREFUL, SETTLED = 1e-3, 3e-5, 1e-8, 1e-4
"""Squared distances from the peak, in standard errors: where each search ends, and what counts as converged."""
WEAK = 0.5
"""Below this curvature the search is repeated with care, as the peak may be a ridge or lie at infinity."""
FLAT = 2e-3
"""Below this curvature (a standard error of 22 on the link scale) the data say nothing."""
FEW_COEFFICIENTS, MANY_COLUMNS = 5, 20
STEPS_OF_A_SEARCH = 10
SD_SETTLED, MOST_SD_ROUNDS = 0.02, 12


@dataclass(frozen=True)
class _Surface:
    """The log-likelihood, less any penalty, as the search sees it."""

    likelihood: Likelihood
    tick: Callable[[], None]
    precision: Floats | None

    def _terms(self, terms: Sequence[Component] | None, theta: Floats) -> tuple[float, Floats]:
        self.tick()
        return self.likelihood.evaluate(theta, terms=terms)

    def __call__(self, theta: Floats) -> tuple[float, Floats]:
        return penalised(partial(self._terms, None), self.precision)(theta)

    def _own_information(self, term: Component, theta: Floats) -> tuple[Floats, Floats]:
        """A term's directions, and minus its Hessian along them."""
        directions = np.eye(len(theta)) if term.directions is None else term.directions
        return directions, curvature_within(partial(self._terms, [term]), theta, directions)

    def first_information(self, at: Point) -> Floats:
        """To start a search. Where baseline detection has very many columns X, they are not differenced one by one.

        As in a Poisson regression that starts level, their information is that of the intercept times X'WX, where W
        holds each row's share of the effort.
        """
        likelihood, baseline = self.likelihood, self.likelihood.detection.baseline
        if len(baseline.columns) <= MANY_COLUMNS or self.precision is not None or len(likelihood.blocks) > 1:
            return self.information(at)
        intercept, size = baseline.span.start, len(at.theta)
        own, columns = slice(intercept + 1, baseline.span.stop), baseline.matrix[:, 1:]
        others = np.delete(np.eye(size), own, axis=0)
        matrix = others.T @ curvature_within(self, at.theta, others) @ others
        matrix[own, own] = matrix[intercept, intercept] * (columns.T * baseline.weights) @ columns
        matrix[own, own] /= baseline.weights.sum()
        return matrix

    def careful_information(self, at: Point) -> Eigen:
        """With central differences along the weak directions, where a small error could hide that one is flat."""
        found = Eigen.of(matrix := self.information(at))
        if not (weak := found.vectors[:, found.values < WEAK].T).size:
            return found
        change = curvature_along(self, at, weak, threads=self.likelihood.work > SHARED_WORK) - weak @ matrix
        within = change @ weak.T
        return Eigen.of(
            matrix + weak.T @ change + change.T @ weak - weak.T @ ((within + within.T) / 2) @ weak
        )

    def information(self, at: Point) -> Floats:
        """Minus the Hessian. Where each block feels few of the coefficients, it is summed block by block.

        The work then grows in proportion to the sessions, and not as their square.
        """
        likelihood, size = self.likelihood, len(at.theta)
        threads = likelihood.work > SHARED_WORK
        few = size <= FEW_COEFFICIENTS or len(likelihood.blocks) == 1
        if few or any(
            block.directions is None or len(block.directions) + 1 >= size for block in likelihood.blocks
        ):
            return curvature(self, at, threads=threads, known=likelihood.level_curvature(at.gradient))
        parts = spread(lambda term: self._own_information(term, at.theta), likelihood.terms, threads)
        matrix = np.vstack([directions for directions, _ in parts]).T @ np.vstack(
            [own @ d for d, own in parts]
        )
        return matrix if self.precision is None else matrix + np.diag(self.precision)


def _rough_peak(surface: _Surface, theta: Floats) -> tuple[Point, Floats]:
    at = point_at(surface, theta)
    if not isfinite(at.value):
        return at, np.eye(len(theta))
    return bfgs(surface, at, safe_inverse(surface.first_information(at), 1.0), ROUGH)


def _choose_penalty(surface: _Surface, at: Point) -> tuple[_Surface, Point, Floats]:
    """From the peak at START_SD, to the one with the best SDs. Also the inverse of the information there."""
    terms = surface.likelihood.coefficients.penalised
    sds = np.full(len(terms), START_SD)
    for _ in range(MOST_SD_ROUNDS):
        matrix, before = surface.information(at), precision_of(terms, sds, len(at.theta))
        sds, last = best_sds(terms, sds, at, matrix), sds
        precision = precision_of(terms, sds, len(at.theta))
        surface = replace(surface, precision=precision)
        inverse = safe_inverse(matrix + np.diag(precision - before), 0.1)
        at, _ = bfgs(surface, point_at(surface, at.theta), inverse, ROUGH)
        if np.abs(sds - last).max() < SD_SETTLED:
            break
    return surface, at, inverse


def _settle(surface: _Surface, at: Point, inverse: Floats) -> tuple[Point, Eigen, bool]:
    """The peak, the curvature there, and whether the search got there."""
    at, inverse = bfgs(surface, at, inverse, CLOSE)
    if with_care := np.linalg.eigvalsh(inverse).max(initial=0.0) > 1 / WEAK:
        at, _ = bfgs(surface, at, inverse, CAREFUL)
    information = surface.careful_information(at)
    for _ in range(6):
        (values, vectors), inverse = information, information.safe_inverse(1e-6)
        near = at.gradient @ inverse @ at.gradient < SETTLED
        if near and values.min(initial=np.inf) > (-FLAT if with_care else WEAK):
            return at, information, True
        if values[0] < -FLAT:  # A saddle: step off it.
            aside = max(
                (point_at(surface, at.theta + s * vectors[:, 0]) for s in (-0.5, 0.5)), key=lambda p: p.value
            )
            at = aside if aside.value > at.value else at
        at, _ = bfgs(surface, at, inverse, CAREFUL)
        information, with_care = surface.careful_information(at), True
    return at, information, False


def maximise(likelihood: Likelihood, progress: Progress = silent, start: Floats | None = None) -> Fit:
    """`start`, such as the fit to similar data, takes the place of the usual starting values."""
    began, calls, terms = perf_counter(), [], likelihood.coefficients.penalised

    def tick(message: str, share: float) -> None:
        calls.append(share)
        progress(message, share)

    coarse, size = likelihood.coarse(), len(likelihood.coefficients.names)
    precision = precision_of(terms, np.full(len(terms), START_SD), size) if terms else None
    rough = _Surface(coarse, partial(tick, "Searching", 0.1), precision)
    guesses: Sequence[Floats] = starts(coarse) if start is None else [start]
    peaks = spread(
        lambda guess: _rough_peak(rough, guess), guesses, coarse.work * STEPS_OF_A_SEARCH > SHARED_WORK
    )
    at, inverse = max(peaks, key=lambda peak: peak[0].value)
    theta = in_order(likelihood, at.theta)
    reordered = theta is not at.theta
    at = point_at(rough, theta) if reordered else at
    if terms and isfinite(at.value):
        rough, at, inverse = _choose_penalty(rough, at)
    elif reordered:
        inverse = safe_inverse(rough.information(at), 0.1)
    exact = _Surface(likelihood, partial(tick, "Refining", 0.6), rough.precision)
    at = at if coarse is likelihood else point_at(exact, at.theta)
    if not isfinite(at.value):
        raise EstimationError(
            "The model cannot explain these detections at all. Check any fixed parameters, and that the habitat "
            "covers the detectors."
        )
    at, (values, vectors), converged = _settle(exact, at, inverse)
    known = values > FLAT
    covariance = (vectors[:, known] / values[known]) @ vectors[:, known].T
    last_step = covariance @ at.gradient * converged
    theta = at.theta + last_step
    penalty = 0.0 if exact.precision is None else float(exact.precision @ theta**2) / 2
    return Fit(
        names=likelihood.names,
        coefficients=theta,
        covariance=covariance,
        log_likelihood=at.value + float(at.gradient @ last_step) / 2 + penalty,
        converged=converged,
        seconds=perf_counter() - began,
        evaluations=len(calls),
        flat=None if known.all() else vectors[:, ~known].T,
        stopped="The search converged." if converged else "The search stopped before it reached a peak.",
        precision=exact.precision,
    )
