"""Maximum likelihood: search on a coarse mask, finish on the real one, and take the Hessian there."""

from collections.abc import Sequence
from math import isfinite
from time import perf_counter

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.base.errors import EstimationError
from scr_core.base.progress import Progress, silent
from scr_core.base.threads import spread
from scr_core.inference.fit import Fit
from scr_core.inference.search import Objective, Point, climb, curvature, point_at, safe_inverse
from scr_core.models.likelihood import Likelihood
from scr_core.models.observing.observer import SHARED_WORK
from scr_core.models.starts import in_order, starts

ROUGH, CLOSE, SETTLED = 1e-2, 1e-5, 1e-4
"""Squared distances from the peak, in standard errors: where each search ends, and what counts as converged."""
WEAK = 0.5
"""Below this curvature the search is repeated with care, as the peak may be a ridge or lie at infinity."""
FLAT = 2e-3
"""Below this curvature (a standard error of 22 on the link scale) the data say nothing."""


def _rough_peak(objective: Objective, theta: Floats) -> tuple[Point, Floats]:
    at = point_at(objective, theta)
    if not isfinite(at.value):
        return at, np.eye(len(theta))
    return climb(objective, at, safe_inverse(curvature(objective, at), 1.0), ROUGH)


def _settle(objective: Objective, at: Point, inverse: Floats, threads: bool) -> tuple[Point, Floats, bool]:
    """The peak, the curvature there, and whether the search got there."""
    at, _ = climb(objective, at, inverse, CLOSE)
    matrix = curvature(objective, at, threads=threads)
    for attempt in range(6):
        values, vectors = np.linalg.eigh(matrix)
        inverse = safe_inverse(matrix, 1e-6)
        near = at.gradient @ inverse @ at.gradient < SETTLED
        if near and values.min(initial=np.inf) > (-FLAT if attempt else WEAK):
            return at, matrix, True
        if values[0] < -FLAT:  # A saddle: step off it.
            aside = max(
                (point_at(objective, at.theta + s * vectors[:, 0]) for s in (-0.5, 0.5)),
                key=lambda p: p.value,
            )
            at = aside if aside.value > at.value else at
        at, _ = climb(objective, at, inverse, 1e-8)
        matrix = curvature(objective, at, central=True, threads=threads)
    return at, matrix, False


def maximise(model: Likelihood, progress: Progress = silent, start: Floats | None = None) -> Fit:
    """`start`, such as the fit to similar data, takes the place of the usual starting values."""
    began, calls = perf_counter(), []

    def objective_of(likelihood: Likelihood, message: str, share: float) -> Objective:
        def objective(theta: Floats) -> tuple[float, Floats]:
            calls.append(share)
            progress(message, share)
            return likelihood.evaluate(theta)

        return objective

    coarse = model.coarse()
    rough, exact = objective_of(coarse, "Searching", 0.1), objective_of(model, "Refining", 0.6)
    guesses: Sequence[Floats] = starts(coarse) if start is None else [start]
    peaks = spread(lambda guess: _rough_peak(rough, guess), guesses, coarse.work > SHARED_WORK)
    at, inverse = max(peaks, key=lambda peak: peak[0].value)
    theta = in_order(model, at.theta)
    if coarse is not model or theta is not at.theta:
        at = at if theta is at.theta else point_at(rough, theta)
        inverse = safe_inverse(curvature(rough, at, threads=coarse.work > SHARED_WORK), 0.1)
        at = point_at(exact, theta)
    if not isfinite(at.value):
        raise EstimationError(
            "The model cannot explain these detections at all. Check any fixed parameters, and that the habitat "
            "covers the detectors."
        )
    at, matrix, converged = _settle(exact, at, inverse, model.work > SHARED_WORK)
    values, vectors = np.linalg.eigh(matrix)
    known = values > FLAT
    covariance = (vectors[:, known] / values[known]) @ vectors[:, known].T
    last_step = covariance @ at.gradient * converged
    return Fit(
        names=model.names,
        coefficients=at.theta + last_step,
        covariance=covariance,
        log_likelihood=at.value + float(at.gradient @ last_step) / 2,
        converged=converged,
        seconds=perf_counter() - began,
        evaluations=len(calls),
        flat=None if known.all() else vectors[:, ~known].T,
        stopped="The search converged." if converged else "The search stopped before it reached a peak.",
    )
