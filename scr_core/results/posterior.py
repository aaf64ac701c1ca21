"""Estimates from the draws of a Bayesian fit."""

from dataclasses import replace
from itertools import pairwise
from math import inf, isnan

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.inference.bayes.mixing import mixing_of
from scr_core.inference.bayes.reported import reported
from scr_core.inference.fit import Fit
from scr_core.models.abundance import hides_trend
from scr_core.models.likelihood import Likelihood
from scr_core.models.quantities import Label, Quantities, from_link
from scr_core.results.constraints import constraints
from scr_core.results.intervals import numbers_seen
from scr_core.results.merit import main_parameter
from scr_core.results.records import Estimate
from scr_core.results.wald import FIXED, UNDEFINED, inflated, wald_estimates

BINS = 200


def draw_name(of: Label | Estimate) -> str:
    """Such as density[2021,sex=F], which is how R's posterior package names the parts of a variable."""
    indices = ",".join(filter(None, (of.session, of.group)))
    return f"{of.parameter}[{indices}]" if indices else of.parameter


def smoothed(values: Floats, edges: Floats) -> Floats:
    """A kernel estimate of the density in each of some equal bins, mirrored at their ends.

    The kernel is as wide as suits finding a peak, which is wider than is usual.
    """
    step, (low, high) = edges[1] - edges[0], np.quantile(values, (0.25, 0.75))
    width = min(values.std(), (high - low) / 1.34) * len(values) ** (-1 / 7) / step
    reach = int(min(3 * width, len(edges) - 2)) + 1
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(width, 1e-3)) ** 2)
    heights = np.histogram(values, len(edges) - 1, (edges[0], edges[-1]))[0] / (len(values) * step)
    mirrored = np.concatenate([heights[:reach][::-1], heights, heights[-reach:][::-1]])
    return np.convolve(mirrored, kernel / kernel.sum(), "valid")


def mode_of(values: Floats) -> float:
    """The peak of the smoothed draws. It is a whole number if they all are."""
    low, (middle, high) = values.min(), np.quantile(values, (0.5, 0.99))
    high, whole = min(high, low + 12 * (middle - low)), bool((values == np.round(values)).all())
    if high - low <= 1e-9 * abs(low):
        return float(middle)
    by_one = whole and high - low < BINS
    edges = np.arange(low - 0.5, high + 1) if by_one else np.linspace(low, high, BINS + 1)
    peak = smoothed(values, edges).argmax()
    mode = float(edges[peak] + edges[peak + 1]) / 2
    return float(round(mode)) if whole else mode


def summary(label: Label, values: Floats, counted: bool) -> Estimate:
    """A `counted` quantity that never varies was not fixed: every animal was found."""
    row = Estimate(label.parameter, label.session, label.group, unit=label.unit, link=label.link)
    if not np.abs(values).max() < 1e150:
        return replace(row, note=UNDEFINED)
    if np.ptp(values) <= 1e-10 * abs(values[0]) and not counted:
        return replace(row, estimate=float(f"{values[0]:.11g}"), note=FIXED)
    lower, median, upper = np.quantile(values, (0.025, 0.5, 0.975)).tolist()
    mean, sd = float(values.mean()), float(values.std(ddof=1))
    return replace(row, estimate=mean, se=sd, lower=lower, upper=upper, median=median, mode=mode_of(values))


def _declines(likelihood: Likelihood, draws: dict[str, Floats]) -> list[Estimate]:
    """At each site, from its first session to its last, and then from each to the next."""
    survey, spec = likelihood.survey, likelihood.spec
    if not spec.estimates_abundance or any(
        constraint.key == "years" for constraint in constraints(survey, spec, likelihood.habitat)
    ):
        return []
    if hides_trend(spec, of_one_site=len(survey.sites) > 1):
        return []
    labels = [session.label for session in survey.sessions]
    sizes = [draws.get(draw_name(Label(main_parameter(spec), s))) for s in labels]
    keys = []
    for site in survey.sites:
        own = survey.sessions_at(site)
        keys += [("", f"site={site}" * (len(survey.sites) > 1), own[0], own[-1])] * (len(own) > 1)
        keys += [(labels[a], f"to={labels[b]}", a, b) for a, b in pairwise(own) if len(own) > 2]
    return [
        Estimate("decline_probability", session, group, float((later < earlier).mean()))
        for session, group, a, b in keys
        if (earlier := sizes[a]) is not None and (later := sizes[b]) is not None
    ]


def widened(row: Estimate, c_hat: float, seen: float = -inf) -> Estimate:
    """Inflated by ĉ, but never to fewer animals than were `seen`."""
    if not row.se > 0:
        return row if isnan(c_hat) else replace(row, lower_inflated=row.lower, upper_inflated=row.upper)
    row = inflated(row, c_hat)
    return replace(row, lower_inflated=seen) if row.lower_inflated < seen else row


def posterior_estimates(
    likelihood: Likelihood, fit: Fit, c_hat: float
) -> tuple[list[Estimate], dict[str, Floats]]:
    """The rows of `estimates.csv`, and the draws of those that vary."""
    assert fit.draws is not None
    labels, values = reported(likelihood, fit.draws, fit.counts)
    mixing, seen, rows, draws = mixing_of(values), numbers_seen(likelihood.survey), [], {}
    counted = [
        "realised_abundance",
        *(["abundance", "density"] * (likelihood.spec.distribution == "binomial")),
    ]
    for index, label in enumerate(labels):
        mine = np.ascontiguousarray(values[..., index])
        is_present = label.parameter == "realised_abundance"
        least = seen.get((label.session, label.group), 0) if is_present else -inf
        row = widened(summary(label, mine.ravel(), label.parameter in counted), c_hat, least)
        if not row.note:
            r_hat, bulk, tail = (float(each[index]) for each in (mixing.r_hat, mixing.bulk, mixing.tail))
            row, draws[draw_name(label)] = replace(row, r_hat=r_hat, ess_bulk=bulk, ess_tail=tail), mine
        rows.append(row)
    return rows + _declines(likelihood, draws), draws


def estimates_of(quantities: Quantities, fit: Fit, c_hat: float) -> list[Estimate]:
    """Of further quantities, from a fit of either kind."""
    if not quantities.labels:
        return []
    if fit.draws is None:
        return [inflated(row, c_hat) for row in wald_estimates(quantities, fit)]
    linked = quantities.derive(fit.draws.reshape(-1, len(fit.names))).T
    pairs = zip(quantities.labels, linked, strict=True)
    return [widened(summary(label, from_link(label.link, own), False), c_hat) for label, own in pairs]
