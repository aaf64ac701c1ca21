"""Do the priors, or their limits, decide the answer?"""

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.diagnostics import remedies
from scr_core.diagnostics.inquiry import Inquiry, Judgement
from scr_core.inference.bayes.marginals import Marginal
from scr_core.inference.bayes.space import Space
from scr_core.models.quantities import from_link
from scr_core.results.posterior_charts import parameters_estimated
from scr_core.results.records import Level, ResultTable
from scr_core.results.wording import capital, listed, number, percent

UNLEARNT = 0.5
"""If the posterior keeps this share of the prior's variance, the prior tells as much as the survey."""
SHIFT = 0.5
"""In posterior SDs: a shift of the main estimate by a prior that matters."""
CONFLICT = 0.005
"""The prior probability, beyond the posterior median, below which the two disagree."""
NEAR_LIMIT, SOME_AT_LIMIT, MANY_AT_LIMIT = 0.05, 0.01, 0.075
"""The share of a range that is near its limit, and the shares of draws there that give a caution and worse."""


def _main_draws(inquiry: Inquiry) -> tuple[str, Floats | None]:
    """The estimate that matters most, and its draws."""
    order = ("overall_growth", "survival") if inquiry.spec.is_open else ("density", "abundance")
    for parameter in order:
        for key, draws in inquiry.result.draws.items():
            if key.partition("[")[0] == parameter:
                return parameter.replace("_", " "), np.log(np.maximum(draws.ravel(), 1e-300))
    return "", None


def _spread(values: Floats) -> float:
    """A variance that long tails cannot inflate."""
    return float(np.diff(np.quantile(values, (0.1, 0.9)))[0] ** 2)


def _shift(marginal: Marginal, draws: Floats, main: Floats | None) -> float:
    """To first order, how many SDs the main estimate would move if this prior were flat on the link scale.

    A uniform prior is the flat one that its author chose, so only its limits are judged.
    """
    if main is None or marginal.limits or not main.std():
        return 0.0
    log_prior = marginal.distribution.log_density((draws - marginal.shift) / marginal.scale)[0]
    return float(-np.cov(main, log_prior)[0, 1] / main.std())


def prior(inquiry: Inquiry) -> Judgement:
    likelihood, fit = inquiry.case.model, inquiry.case.fit
    assert fit.draws is not None
    space, (what, main) = Space(likelihood, fit.precision), _main_draws(inquiry)
    before, after = space.draw(inquiry.rng("prior"), 4000), fit.draws.reshape(-1, len(fit.names))
    parameters = {parameter.index: parameter for parameter in parameters_estimated(likelihood)}
    rows, shifting, conflicting, unlearnt, yours = [], [], [], list[str](), list[str]()
    penalised = {index for term in likelihood.coefficients.penalised for index in term.indices.tolist()}
    for index, marginal in enumerate(space.marginals):
        if index in penalised:  # Their prior is part of the model, and was fitted to the survey.
            continue
        formula, _, term = fit.names[index].partition(".")
        name = parameters[index].name if index in parameters else f"the effect of {term} on {formula}"
        kept = _spread(after[:, index]) / _spread(before[:, index])
        shift = _shift(marginal, after[:, index], main)
        below = float(marginal.below(np.array(np.median(after[:, index]))))
        rows.append((name, "yours" if marginal.key else "default", kept, shift))
        if marginal.limits is None and min(below, 1 - below) < CONFLICT:
            conflicting.append(name)
        if abs(shift) > SHIFT:
            shifting.append(name)
        if kept > UNLEARNT:
            (yours if marginal.key else unlearnt).append(name)
    columns = ("parameter", "prior", "share_of_prior_variance_left", "shift_without_prior_in_sd")
    tables = (ResultTable("prior_influence", "How much each prior matters", columns, tuple(rows)),)
    findings: list[tuple[Level, list[str], str]] = [
        ("caution", conflicting, "The survey disagrees with the prior for {}."),
        ("caution", shifting, f"The prior for {{}} moves {what} by more than half its SD."),
        ("caution", unlearnt, "The survey says little about {}, so the default prior decides it."),
        ("note", yours, "Your prior says more about {} than the survey does."),
    ]
    found = [(level, text.format(listed(names))) for level, names, text in findings if names]
    value = max(row[2] for row in rows)
    if not found:
        return Judgement("ok", "The survey, not the priors, decides the estimates.", "", value, tables=tables)
    advice = (
        "Look at the charts of prior and posterior, and check the units of your priors. Give priors that you can "
        "defend from other studies, refit with wider ones, and report both results."
    )
    return Judgement(
        found[0][0],
        " ".join(text for _, text in found),
        advice,
        value,
        tables=tables,
        remedies=remedies.default_priors(inquiry),
    )


def prior_limits(inquiry: Inquiry) -> Judgement | None:
    """Limits of 0, and of 1 for a probability, are nature's and do not count."""
    likelihood, fit, found = inquiry.case.model, inquiry.case.fit, []
    assert fit.draws is not None
    marginals = Space(likelihood, fit.precision).marginals
    for parameter in parameters_estimated(likelihood):
        if (limits := (marginal := marginals[parameter.index]).limits) is None:
            continue
        share = marginal.below(fit.draws[..., parameter.index])
        lower, upper = from_link(parameter.link, marginal.bounds).tolist()
        name = f"limit of {parameter.name} ({{}} {parameter.unit}".rstrip() + ")"
        if marginal.key == "max_abundance":
            found.append(
                (
                    (share > 1 - NEAR_LIMIT).mean(),
                    f"the bound on N ({likelihood.spec.priors.max_abundance:,})",
                )
            )
        elif limits.link == "log" or limits.upper < 1:
            found.append(((share > 1 - NEAR_LIMIT).mean(), f"the upper {name.format(number(upper))}"))
        if limits.lower:  # On a wide range that starts near 0, every sensible value is in the lowest 5%.
            near = (share < NEAR_LIMIT) & (
                from_link(parameter.link, fit.draws[..., parameter.index]) < 1.1 * lower
            )
            found.append((near.mean(), f"the lower {name.format(number(lower))}"))
    if not found:
        return None
    at_limit = float(max(share for share, _ in found))
    if at_limit <= SOME_AT_LIMIT:
        return Judgement("ok", "The posterior stays clear of the limits that the priors set.", "", at_limit)
    parts = [
        f"{percent(share)} of the draws lie against {limit}"
        for share, limit in found
        if share > SOME_AT_LIMIT
    ]
    sentence = f"{capital(listed(parts))}, so the answer depends on where the limit was put."
    advice = "Widen the limit until the estimate stops changing, or remove it: no bound is needed."
    return Judgement(
        "unreliable" if at_limit > MANY_AT_LIMIT else "caution",
        sentence,
        advice,
        at_limit,
        remedies=remedies.default_priors(inquiry),
    )
