"""A fit's coefficients in the user's units, and how many of them AIC counts."""

from math import nan

import numpy as np

from scr_core.base.arrays import Bools, Floats
from scr_core.inference.fit import Fit
from scr_core.models.likelihood import Likelihood
from scr_core.models.starts import starts
from scr_core.results.records import ModelResult, ResultTable, UnscaledCoefficients
from scr_core.results.wald import ALONG_FLAT

ALONE = 0.99
"""How much of a flat direction must lie in one parameter's coefficients to be that parameter's alone."""


def _undetermined(fit: Fit, matrix: Floats) -> Bools:
    """Which rows, as combinations of the coefficients, change along a direction in which the likelihood does not."""
    if fit.flat is None:
        return np.zeros(len(matrix), bool)
    return np.asarray(
        np.linalg.norm(matrix @ fit.flat.T, axis=1) > ALONG_FLAT * np.linalg.norm(matrix, axis=1)
    )


def unscaled(likelihood: Likelihood, fit: Fit) -> UnscaledCoefficients:
    """The fit's own are those of centred and scaled covariates, of which these are linear combinations."""
    matrix, links = np.eye(len(fit.names)), ["identity"] * len(fit.names)
    for predictor in likelihood.coefficients.predictors.values():
        span = predictor.span
        matrix[span, span] = predictor.in_own_units()
        links[span] = [predictor.link] * (span.stop - span.start)
    covariance, unknown = matrix @ fit.covariance @ matrix.T, _undetermined(fit, matrix)
    covariance[unknown] = covariance[:, unknown] = nan
    return UnscaledCoefficients(fit.names, tuple(links), matrix @ fit.coefficients, covariance)


def count_at_bounds(likelihood: Likelihood, fit: Fit) -> int:
    """The flat directions of the likelihood that were estimated all the same, and so count in AIC.

    A direction is left out if it trades one parameter against another, as the last survival and the last chance
    of detection do, or if the likelihood is flat along it everywhere, as for the first p of CJS. What remains
    moves one parameter alone, and is flat only because these data took that parameter to a bound.
    """
    if fit.flat is None:
        return 0
    alone = []
    for predictor in likelihood.coefficients.predictors.values():
        if not predictor.fixed:
            _, shares, directions = np.linalg.svd(fit.flat[:, predictor.span], full_matrices=False)
            alone += [
                (direction @ np.eye(len(fit.names))[predictor.span])
                for direction in directions[shares > ALONE]
            ]
    if not alone:
        return 0
    coarse, rng = likelihood.coarse(), np.random.default_rng(0)
    ordinary = starts(coarse)[0] + rng.normal(0, 0.3, (len(alone) + 2, len(fit.names)))
    gradients = np.array([coarse.evaluate(theta)[1] for theta in ordinary]) @ np.array(alone).T
    return int((np.linalg.svd(gradients, compute_uv=False) > 1e-3).sum())


def coefficient_tables(result: ModelResult) -> tuple[ResultTable, ...]:
    """The coefficients and their covariance matrix. Empty if nothing was estimated."""
    if (fit := result.fit) is None or not fit.names:
        return ()
    found, scale = result.coefficients, "per unit of each covariate"
    if found is None:
        covariance, unknown = fit.covariance.copy(), _undetermined(fit, np.eye(len(fit.names)))
        covariance[unknown] = covariance[:, unknown] = nan
        found = UnscaledCoefficients(fit.names, ("",) * len(fit.names), fit.coefficients, covariance)
        scale = "standardised covariates: fit the model again for their own units"
    errors = np.sqrt(np.abs(found.covariance.diagonal())).tolist()
    rows = tuple(
        (name, value, error, "not identified" * bool(np.isnan(error)), link, scale)
        for name, value, error, link in zip(
            found.names, found.values.tolist(), errors, found.links, strict=True
        )
    )
    matrix = tuple((name, *row) for name, row in zip(found.names, found.covariance.tolist(), strict=True))
    return (
        ResultTable(
            "coefficients", "Coefficients", ("coefficient", "estimate", "se", "note", "link", "scale"), rows
        ),
        ResultTable("covariance", "Covariance of the coefficients", ("coefficient", *found.names), matrix),
    )
