"""Realised abundance: the animals seen, plus those estimated to have been missed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.inference.fit import Fit
from scr_core.models.blocks import Block
from scr_core.models.likelihood import Likelihood
from scr_core.models.states import SessionState
from scr_core.results.records import Estimate
from scr_core.results.session_numbers import SessionNumbers
from scr_core.results.totals import totals_over_sites
from scr_core.results.wald import ALONG_FLAT, CONFOUNDED, count_interval, linearise

SURE = 0.999


@dataclass(frozen=True)
class Headcount:
    """One session and group. Given the coefficients, its number is a sum of Bernoullis and the animals missed."""

    session: str
    group: str
    members: Floats
    """(animals seen,): the probability that each one counts."""
    missed: float
    missed_dispersion: float
    """The variance of the number missed over its mean: 1, unless whole groups are missed together."""

    @property
    def mean(self) -> float:
        return float(self.members.sum()) + self.missed

    @property
    def known(self) -> float:
        """The animals that are certain to count."""
        return float((self.members > SURE).sum())

    @property
    def variance(self) -> float:
        return float((self.members * (1 - self.members)).sum()) + self.missed * self.missed_dispersion


def _in_session(block: Block, session: int, state: SessionState) -> list[Headcount]:
    shares = [np.ones(len(state.cells)), *(region.share[state.cells] for region in block.regions)]
    return [
        Headcount(
            block.survey.session_key(session),
            group,
            np.clip(state.membership[:, :, place] @ classes, 0, 1),
            float(classes @ (state.missed @ shares[place] + state.beyond[:, place])),
            state.missed_dispersion,
        )
        for group, classes, place in block.groups
    ]


def headcounts(likelihood: Likelihood, states: Sequence[SessionState]) -> list[Headcount]:
    return [
        count
        for session, state in enumerate(states)
        for count in _in_session(likelihood.block_of(session), session, state)
    ]


def _jacobian(likelihood: Likelihood, fit: Fit) -> Floats:
    """(coefficients, headcounts): of their means. Each block is moved only in the few directions that it feels."""

    def of_block(block: Block) -> list[Floats]:
        def means(theta: Floats) -> list[float]:
            pairs = zip(block.sessions, block.states(theta), strict=True)
            return [count.mean for pair in pairs for count in _in_session(block, *pair)]

        found = linearise(lambda thetas: np.array([means(theta) for theta in thetas]), fit, block.directions)
        return np.hsplit(found.jacobian, len(block.sessions))

    return np.hstack(likelihood.coarse().by_session(of_block))


def _left_out(likelihood: Likelihood, states: Sequence[SessionState]) -> dict[str, float]:
    """By session: the 1/N by which a binomial distribution lowers the variance of log density.

    The animals missed are counted as Poisson, which is right only with that part put back.
    """
    keys = [likelihood.survey.session_key(session) for session in range(len(states))]
    if likelihood.spec.distribution != "binomial" or likelihood.density.predictor.fixed:
        return dict.fromkeys(keys, 0.0)
    sizes = [float(state.expected.sum()) for state in states]
    if not likelihood.density.varies_in_time:
        return dict.fromkeys(keys, 1 / sum(sizes))
    return {key: 1 / max(size, 1.0) for key, size in zip(keys, sizes, strict=True)}


def realised_estimates(
    likelihood: Likelihood, fit: Fit, states: Sequence[SessionState], c_hat: float
) -> list[Estimate]:
    """The variance is that of predicting the true number: from the coefficients, plus chance given them.

    With several sites, their total follows.
    """
    jacobian, left_out = _jacobian(likelihood, fit), _left_out(likelihood, states)
    counts, spread, rows = headcounts(likelihood, states), fit.covariance @ jacobian, []
    chance = np.array([count.missed**2 * left_out[count.session] + count.variance for count in counts])
    variances = np.maximum(np.einsum("ij,ij->j", jacobian, spread), 0) + chance
    for count, gradient, variance in zip(counts, jacobian.T, variances.tolist(), strict=True):
        row = Estimate("realised_abundance", count.session, count.group, unit="animals", link="log")
        if fit.flat is not None and np.linalg.norm(fit.flat @ gradient) > ALONG_FLAT * (1 + count.missed):
            rows.append(replace(row, note=CONFOUNDED))
        else:
            rows.append(count_interval(replace(row, estimate=count.mean), count.known, variance, c_hat))

    def numbers(at: list[int]) -> SessionNumbers:
        covariance = jacobian[:, at].T @ spread[:, at] + np.diag(chance[at])
        known = np.array([counts[index].known for index in at])
        return SessionNumbers(np.array([rows[index].estimate for index in at]), covariance, known=known)

    return rows + totals_over_sites(likelihood.survey, likelihood.habitat, rows, numbers, c_hat)
