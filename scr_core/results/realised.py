"""Realised abundance: the animals seen, plus those estimated to have been missed."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, isnan, log1p, nan, sqrt

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.inference.fit import Fit
from scr_core.models.likelihood import Likelihood
from scr_core.models.quantities import Z95
from scr_core.models.states import SessionState
from scr_core.results.records import Estimate
from scr_core.results.wald import ALONG_FLAT, CONFOUNDED, linearise

SURE = 0.999


@dataclass(frozen=True)
class Headcount:
    """One session and group. Given the coefficients, its number is a sum of Bernoullis and a Poisson."""

    session: str
    group: str
    members: Floats
    """(animals seen,): the probability that each one counts."""
    missed: float

    @property
    def mean(self) -> float:
        return float(self.members.sum()) + self.missed

    @property
    def variance(self) -> float:
        return float((self.members * (1 - self.members)).sum()) + self.missed


def headcounts(model: Likelihood, states: Sequence[SessionState]) -> list[Headcount]:
    counts = []
    for session, state in enumerate(states):
        shares = [np.ones(len(state.cells)), *(region.share[state.cells] for region in model.habitat.regions)]
        for group, classes, place in model.groups():
            if shares[place].any():
                members = np.clip(state.membership[:, :, place] @ classes, 0, 1)
                missed = float(classes @ state.missed @ shares[place])
                counts.append(Headcount(model.survey.session_key(session), group, members, missed))
    return counts


def _interval(count: Headcount, variance: float) -> tuple[float, float]:
    """Log-normal for the part that is in doubt, so it never falls below the animals known to be there."""
    known = float((count.members > SURE).sum())
    doubtful = count.mean - known
    if doubtful < 1e-3:
        return count.mean, count.mean
    factor = exp(Z95 * sqrt(log1p(variance / doubtful**2)))
    return known + doubtful / factor, known + doubtful * factor


def _left_out(model: Likelihood, states: Sequence[SessionState]) -> dict[str, float]:
    """By session: the 1/N by which a binomial law lowers the variance of log density.

    The animals missed are counted as Poisson, which is right only with that part put back.
    """
    keys = [model.survey.session_key(session) for session in range(len(states))]
    if model.model.distribution != "binomial" or model.density.predictor.fixed:
        return dict.fromkeys(keys, 0.0)
    sizes = [float(state.expected.sum()) for state in states]
    if not model.density.varies_in_time:
        return dict.fromkeys(keys, 1 / sum(sizes))
    return {key: 1 / max(size, 1.0) for key, size in zip(keys, sizes, strict=True)}


def realised_estimates(
    model: Likelihood, fit: Fit, states: Sequence[SessionState], c_hat: float
) -> list[Estimate]:
    """The variance is that of predicting the true number: from the coefficients, plus chance given them."""
    coarse = model.coarse()

    def means(thetas: Floats) -> Floats:
        return np.array(
            [[count.mean for count in headcounts(coarse, coarse.states(theta))] for theta in thetas]
        )

    found, left_out, rows = linearise(means, fit), _left_out(model, states), []
    for index, count in enumerate(headcounts(model, states)):
        key = ("realised_abundance", count.session, count.group)
        unplaced = 0.0 if fit.flat is None else np.linalg.norm(fit.flat @ found.slopes[:, index])
        if unplaced > ALONG_FLAT * (1 + count.missed):
            rows.append(Estimate(*key, unit="animals", link="log", note=CONFOUNDED))
            continue
        variance = float(found.variance[index]) + count.missed**2 * left_out[count.session] + count.variance
        wider = (nan, nan) if isnan(c_hat) else _interval(count, variance * max(c_hat, 1.0))
        rows.append(
            Estimate(*key, count.mean, sqrt(variance), *_interval(count, variance), "animals", "log", *wider)
        )
    return rows
