"""What several sessions give beyond their own estimates: trends over time, and totals or means."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from math import nan

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.inference.fit import Fit
from scr_core.models.abundance import hides_trend
from scr_core.models.likelihood import Likelihood
from scr_core.models.quantities import Label
from scr_core.results.animals import count_correlations
from scr_core.results.constraints import constraints
from scr_core.results.dispersion import pooled_c_hat
from scr_core.results.posterior import draw_name
from scr_core.results.records import Estimate, ModelResult
from scr_core.results.session_numbers import (
    TINY,
    SessionNumbers,
    derived_estimates,
)
from scr_core.results.sites import Panel
from scr_core.results.totals import mean_densities, totals_over_sites
from scr_core.results.wald import linearise

NEWTON_STEPS = 30
STEEPEST = 5.0
"""On the log scale, over the shortest gap between sessions: a trend this steep has run to its bound."""


def mean_of_sessions(numbers: SessionNumbers, areas: Floats, c_hat: float) -> list[Estimate]:
    """For sessions that are neither sites nor a series, and so can be neither added nor put in order."""
    label = Label("mean_density", unit="animals/km2")
    return derived_estimates(
        [label], lambda sets: sets.sum(axis=1, keepdims=True) / areas.sum(), numbers, c_hat
    )


def log_linear_slope(series: Sequence[tuple[Floats, Floats]]) -> Floats:
    """(sets,): the b of N[site, t] ≈ exp(a[site] + bt), from each site's times and (sets, times) numbers.

    It solves Σ t (N − fitted) = 0, as a Poisson regression does. So a site counts by its animals, a session with
    none does no harm, and numbers that follow the curve give its slope exactly. NaN if there is no solution.
    """
    limit = STEEPEST / min(float(np.diff(times).min()) for times, _ in series)
    reach = 1 / max(float(np.ptp(times)) for times, _ in series)
    slope, step = np.zeros((2, len(series[0][1])))
    for _ in range(NEWTON_STEPS):
        score, information = np.zeros((2, len(slope)))
        for times, numbers in series:
            centred, total = times - times.mean(), numbers.sum(axis=1)
            weights = np.exp(np.outer(slope, centred))
            weights /= weights.sum(axis=1, keepdims=True)
            mean = weights @ centred
            score += numbers @ centred - total * mean
            information += total * (weights @ centred**2 - mean**2)
        step = np.clip(score / (information + TINY), -2 * reach, 2 * reach)
        slope += step
        if np.abs(step).max() < 1e-12:
            break
    return np.where((np.abs(slope) < limit) & (np.abs(step) < 1e-6), slope, nan)


def trend_estimates(panel: Panel, numbers: SessionNumbers, areas: Floats, c_hat: float) -> list[Estimate]:
    """The ratio from one unit of time to the next: of all sites together, and then of each.

    It is the trend of density, so an array that grew, and its mask with it, does not pass for a rise. Sessions
    whose numbers the data do not determine are left out.
    """
    known = {site: own[~np.isnan(numbers.value[own])] for site, own in panel.series.items()}
    known = {site: own for site, own in known.items() if len(own) > 1}
    if not known:
        return []
    named = list(known) if len(panel.sites) > 1 else []

    def derive(sets: Floats) -> Floats:
        series = [(panel.times[own], sets[:, own] * areas[own].mean() / areas[own]) for own in known.values()]
        subsets = [series, *([one] for one in series[: len(named)])]
        return np.exp(np.column_stack([log_linear_slope(subset) for subset in subsets]))

    labels = [
        Label("trend", "", group, "per unit time") for group in ("", *(f"site={site}" for site in named))
    ]
    return derived_estimates(labels, derive, numbers, c_hat)


def _drawn(result: ModelResult, rows: Sequence[Estimate], at: list[int]) -> SessionNumbers:
    """A row that never varies has no draws."""
    shape, chosen = next(iter(result.draws.values())).shape, [rows[index] for index in at]
    draws = np.column_stack(
        [result.draws.get(draw_name(row), np.full(shape, row.estimate)).ravel() for row in chosen]
    )
    known = draws.min(axis=0) if rows[0].parameter == "realised_abundance" else None
    return SessionNumbers(np.array([row.estimate for row in chosen]), draws=draws, known=known)


def _by_delta_method(
    likelihood: Likelihood, fit: Fit, rows: Sequence[Estimate]
) -> Callable[[list[int]], SessionNumbers]:
    quantities, value = likelihood.quantities(), np.array([row.estimate for row in rows])
    column = {(label.parameter, label.session, label.group): i for i, label in enumerate(quantities.labels)}
    of_logs = linearise(quantities.derive, fit).jacobian[:, [column[row.key] for row in rows]]
    jacobian = np.nan_to_num(of_logs * value)
    return lambda at: SessionNumbers(value[at], jacobian[:, at].T @ fit.covariance @ jacobian[:, at])


def _with_returning_animals(likelihood: Likelihood, numbers: SessionNumbers) -> SessionNumbers:
    """A closed model takes its sessions as independent, which understates what they say of a change.

    Where each has its own density, N = n / p, so two of them share the covariance of their counts n.
    That does not hold with unmarked animals, whose records also say how large N is.
    """
    spec, survey = likelihood.spec, likelihood.survey
    is_free = (
        not spec.is_open
        and spec.distribution == "poisson"
        and spec.unmarked == "ignore"
        and "session" in likelihood.density.predictor.frame
    )
    if numbers.covariance is None or not is_free:
        return numbers
    seen = np.array([max(len(session.animals), 1) for session in survey.sessions])
    spread = np.nan_to_num(numbers.value) / seen**0.5
    shared = np.outer(spread, spread) * (count_correlations(survey) - np.eye(len(seen)))
    return replace(numbers, covariance=numbers.covariance + shared)


def over_sessions(likelihood: Likelihood, result: ModelResult) -> list[Estimate]:
    """Totals over sites, and trends. For maximum likelihood, the totals present come with `realised_estimates`."""
    survey, habitat, spec, c_hat = likelihood.survey, likelihood.habitat, result.model, pooled_c_hat(result)
    if len(survey.sessions) == 1 or result.fit is None:
        return []
    sizes, present = (
        [e for e in result.estimates if e.parameter == name] for name in ("abundance", "realised_abundance")
    )
    numbers = (
        partial(_drawn, result, sizes) if result.draws else _by_delta_method(likelihood, result.fit, sizes)
    )
    panel, whole = Panel(survey), numbers([index for index, row in enumerate(sizes) if not row.group])
    whole = _with_returning_animals(likelihood, whole)
    areas = np.array(
        [likelihood.session_cells(session).area.sum() for session in range(len(survey.sessions))]
    )
    rows = (
        totals_over_sites(survey, habitat, present, partial(_drawn, result, present), c_hat)
        if result.draws
        else []
    )
    if spec.spatial and len(panel.sites) > 1:
        totals = totals_over_sites(survey, habitat, sizes, numbers, c_hat)
        rows += totals + mean_densities(panel, totals, areas)
    elif spec.spatial and not panel.series and not result.find("density"):
        rows += mean_of_sessions(whole, areas, c_hat)
    if all(constraint.key != "years" for constraint in constraints(survey, spec, habitat)):
        trends = trend_estimates(panel, whole, areas, c_hat)
        rows += [row for row in trends if not hides_trend(spec, of_one_site=bool(row.group))]
    return rows
