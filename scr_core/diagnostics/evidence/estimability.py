"""Did the search reach a peak, and do the data pin each parameter down?"""

from collections.abc import Sequence
from math import isnan, sqrt

import numpy as np

from scr_core.base.charts import Chart, Series
from scr_core.diagnostics import remedies
from scr_core.diagnostics.inquiry import Inquiry, Judgement
from scr_core.diagnostics.words import named
from scr_core.models.parameters import PARAMETERS
from scr_core.results.merit import main_parameter
from scr_core.results.records import LEVELS, Estimate, Level
from scr_core.results.wald import AT_BOUND, CONFOUNDED, FIXED
from scr_core.results.wording import capital, group_title, is_of_one_occasion, listed, percent

NEAR_BOUND = 3.0
"""A standard error on the logit scale with which an interval runs from almost 0 to almost 1."""
VAGUE, MEANINGLESS = 0.5, 1.0
"""Standard errors of the main estimate, as a share of it."""
MOST_BARS = 25


def _peak_chart(inquiry: Inquiry) -> Chart:
    """A cut through the likelihood along the direction in which the data say least."""
    fit, likelihood = inquiry.case.fit, inquiry.case.model.coarse()
    values, vectors = np.linalg.eigh(fit.covariance)
    direction = vectors[:, -1] * sqrt(max(values[-1], 0.0)) if fit.flat is None else fit.flat[0]
    x, fine, heights = np.linspace(-2, 2, 5), np.linspace(-2, 2, 41), []
    for errors in x:
        inquiry.tick()
        heights.append(likelihood.evaluate(inquiry.theta + errors * direction, gradient=False)[0])
    series = (
        Series("line", fine, -(fine**2) / 2, "The peak that the intervals assume", reference=True),
        Series("points", x, np.array(heights) - heights[2], "This fit"),
    )
    x_label = "Standard errors from the estimate, in its least certain direction"
    return Chart("convergence", "The peak of the likelihood", x_label, "Change in log-likelihood", series)


def convergence(inquiry: Inquiry) -> Judgement | None:
    """The value is how far the search stopped from the peak, in standard errors."""
    fit = inquiry.case.fit
    if not fit.names:
        return None
    gradient, chart = inquiry.refitter.point.gradient, _peak_chart(inquiry)
    distance = sqrt(max(float(gradient @ fit.covariance @ gradient), 0.0))
    if fit.converged:
        return Judgement("ok", "The search reached a peak of the likelihood.", "", distance, (chart,))
    sentence = "The search stopped before it reached a peak, so these numbers are not estimates."
    advice = "Fit a simpler model, with fewer terms or a half-normal shape, or fix a parameter that you know."
    return Judgement("unreliable", sentence, advice, distance, (chart,), remedies=remedies.simpler(inquiry))


def _main_rows(inquiry: Inquiry) -> list[Estimate]:
    """Survival may be given only by class."""
    rows = [row for row in inquiry.result.estimates if row.parameter == main_parameter(inquiry.spec)]
    return [row for row in rows if not row.group] or rows


def _at_bound(row: Estimate) -> bool:
    near = row.link == "logit" and row.link_se > NEAR_BOUND and not 0.05 < row.estimate < 0.95
    return AT_BOUND in row.note or near


def _errors_chart(rows: Sequence[Estimate]) -> Chart:
    """The least certain, if there are many."""
    errors = np.array([np.inf if CONFOUNDED in r.note or AT_BOUND in r.note else r.link_se for r in rows])
    shown = np.sort(np.argsort(-np.nan_to_num(errors), kind="stable")[:MOST_BARS])
    errors, x = errors[shown], np.arange(len(shown), dtype=float)
    series = [Series("bars", x, np.where(np.isinf(errors), np.nan, np.minimum(errors, NEAR_BOUND)))]
    if (unknown := np.isinf(errors)).any():
        series.append(Series("points", x[unknown], np.full(unknown.sum(), NEAR_BOUND), "No standard error"))
    title, ticks = "How well each parameter is known", tuple(named(rows[index]) for index in shown)
    return Chart(
        "identifiability", title, "", "Standard error on the log or logit scale", tuple(series), ticks
    )


def _confounded(inquiry: Inquiry, unknown: Sequence[Estimate]) -> tuple[Level, str, str]:
    main = _main_rows(inquiry)
    lost = sum(isnan(row.estimate) for row in main)
    names = listed([named(row) for row in unknown])
    sentence = f"The data cannot determine {names}, so no value is given."
    if len(unknown) > 1:
        sentence = f"The data cannot separate {names}. They are confounded, so no values are given."
    advice = "Fit a simpler model, or fix one of these at a value that you know."
    if inquiry.spec.is_open and any(row.session for row in unknown):
        advice = (
            "When survival and detection both vary freely by session, this always happens at the ends of the study. "
            "The other estimates hold. To get these too, keep one of the rates constant or give it a covariate."
        )
    survey = inquiry.case.survey
    firsts = {survey.sessions[survey.sessions_at(site)[0]].label for site in survey.sites}
    if not inquiry.spec.estimates_abundance and all(
        row.parameter == "p" and row.session in firsts for row in unknown
    ):
        return (
            "note",
            sentence,
            "A model of survival alone starts from each animal's first session, so this harms no other estimate.",
        )
    if all(row.parameter == "z" for row in unknown):
        return "note", sentence, "Detection drops like a cliff, which harms no other estimate."
    if all(row.parameter == "dispersion" for row in unknown):
        return (
            "note",
            sentence,
            "The counts vary no more than Poisson counts do, which harms no other estimate.",
        )
    return "unreliable" if lost == len(main) else "caution", sentence, advice


def _bound_of(row: Estimate) -> str:
    """A count is bounded by the animals seen, and all else by 0 or 1."""
    return "every animal was seen" if row.link == "log" and row.estimate else str(round(row.estimate))


def _bounded(bound: Sequence[Estimate]) -> tuple[Level, str, str]:
    names = [f"{named(row)} ({_bound_of(row)})" for row in bound]
    sentence = capital(f"{listed(names)} {'is at its bound' if len(bound) == 1 else 'are at their bounds'}.")
    if all(is_of_one_occasion(row.group) and row.estimate < 0.5 for row in bound):
        return "note", sentence, "Nothing was detected then, which harms no other estimate."
    advice = (
        "Such a value has no usable interval, and the other intervals take it as known, so they may be too narrow. "
        "Do not report it as an estimate. Fit a simpler model, or a Bayesian one."
    )
    return "caution", sentence, advice


def identifiability(inquiry: Inquiry) -> Judgement | None:
    others = PARAMETERS.keys() - {"density"}
    rows = [*_main_rows(inquiry), *(row for row in inquiry.result.estimates if row.parameter in others)]
    rows = [row for row in dict.fromkeys(rows) if FIXED not in row.note]
    unknown, bound = [row for row in rows if CONFOUNDED in row.note], [row for row in rows if _at_bound(row)]
    if not rows:
        return None
    charts = (_errors_chart(rows),)
    faults = [*([_confounded(inquiry, unknown)] if unknown else []), *([_bounded(bound)] if bound else [])]
    if not faults and inquiry.case.fit.flat is not None:
        faults = [
            ("caution", "The data say nothing about one of the model's effects.", "Fit a simpler model.")
        ]
    if not faults:
        return Judgement("ok", "The data determine every parameter, and none is at a bound.", "", 0, charts)
    levels, sentences, advice = zip(*faults, strict=True)
    worst = max(levels, key=LEVELS.index)
    value, offered = len(unknown) + len(bound), remedies.simpler(inquiry) + remedies.bayesian(inquiry)
    return Judgement(worst, " ".join(sentences), " ".join(advice), value, charts, remedies=offered)


def precision(inquiry: Inquiry) -> Judgement | None:
    """With several sessions the middle one decides, so that one thin year does not condemn the rest."""
    rows = [row for row in _main_rows(inquiry) if row.se > 0 and row.estimate > 0 and not _at_bound(row)]
    rows = [row for row in rows if not row.session] or rows
    if not rows:
        return None
    errors = np.array([row.se / row.estimate for row in rows])
    error, name = float(np.median(errors)), rows[0].parameter
    y, lower, upper = np.array([(row.estimate, row.lower, row.upper) for row in rows]).T
    series = (
        Series("points", np.arange(len(y), dtype=float), y, "Estimate, with its 95% interval", lower, upper),
    )
    ticks = tuple(
        " ".join(filter(None, (row.session, group_title(row.group)))) or "This survey" for row in rows
    )
    chart = Chart("precision", "Precision", "", name.capitalize(), series, ticks, name == "density")
    sentence = (
        f"The standard error of {name} is {'typically ' * (len(rows) > 1)}{percent(error)} of the estimate."
    )
    if error <= VAGUE:
        if vague := [named(row) for row, own in zip(rows, errors, strict=True) if own > VAGUE]:
            advice = f"It is over 50% for {listed(vague)}: report the intervals there, not the estimates."
            return Judgement("note", sentence, advice, error, (chart,))
        return Judgement("ok", sentence, "", error, (chart,))
    advice = (
        "Report the interval, never the estimate alone. More detectors or a simpler model would narrow it."
    )
    verdict: Level = "unreliable" if error > MEANINGLESS and not inquiry.bayesian else "caution"
    return Judgement(
        verdict,
        f"{sentence} That is too vague to act on.",
        advice,
        error,
        (chart,),
        remedies=remedies.simpler(inquiry),
    )
