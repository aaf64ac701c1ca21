"""Do the data agree with what the model forces to be equal between years or sites?

The animals seen in session s, n[s], are Poisson with the mean E[s] that the model gives, and n − E is the score
for a free density in each session. Sessions that see the same animals are correlated: Cov(n[s], n[t]) is the
number seen in both. The test is the generalised least-squares misfit of n − E, once the changes in abundance that
the model can make are taken out, which is χ² with a degree of freedom for each session that it cannot follow.
With natural marks or both flanks, E is scaled to the total seen, since n counts only a share of the animals.
With tags, n and E count the tagged animals, whose number follows the trapping and not the cameras.
"""

from collections.abc import Sequence

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.base.charts import Chart, Series
from scr_core.base.errors import EstimationError
from scr_core.diagnostics import remedies
from scr_core.diagnostics.inquiry import ALPHA, Inquiry, Judgement, chi_square_p
from scr_core.diagnostics.words import p_value
from scr_core.inference.fit import Fit
from scr_core.inference.ml import maximise
from scr_core.models.build import build_model
from scr_core.models.groups.membership import Membership
from scr_core.models.quantities import Z95
from scr_core.models.resight.tagged import TaggedSession
from scr_core.results.animals import count_correlations
from scr_core.results.constraints import Constraint, constraints, constraints_note
from scr_core.results.dispersion import pooled_c_hat
from scr_core.results.records import Remedy
from scr_core.results.sites import Panel
from scr_core.results.wald import linearise, wald_estimates
from scr_core.results.wording import group_title, listed, number, session_title
from scr_core.study import Model
from scr_core.survey import Survey

FREE = 0.3
"""A change in abundance is one that the model can make if its standard error is this share of that of the counts."""
RECOUNTED = 1.2
"""Sessions per animal above which it matters that a closed model counts each animal anew in every session."""


def _misfit(residuals: Floats, design: Floats) -> tuple[float, int]:
    """The sum of squares that the design leaves, and its degrees of freedom."""
    basis, sizes, _ = np.linalg.svd(design, full_matrices=False)
    basis = basis[:, sizes > FREE]
    return float(residuals @ residuals - ((residuals @ basis) ** 2).sum()), len(residuals) - basis.shape[1]


def _counts_chart(survey: Survey, seen: Floats, expected: Floats) -> Chart:
    panel = Panel(survey)
    order, x = np.lexsort((panel.year, panel.site)), np.arange(len(seen), dtype=float)
    lower, upper = (np.maximum(expected[order] ** 0.5 + side * Z95 / 2, 0) ** 2 for side in (-1, 1))
    series = (
        Series("points", x, expected[order], "Expected, with its 95% range", lower, upper, reference=True),
        Series("points", x, seen[order], "Seen"),
    )
    ticks = tuple(survey.sessions[session].label for session in order)
    return Chart(
        "equal_values", "Animals seen, against those that the model expects", "", "Animals", series, ticks
    )


def _dispersion(inquiry: Inquiry) -> float:
    """The variance of n over its mean. A Poisson number of groups, with m of each seen, gives Σ m² / Σ m."""
    survey, column = inquiry.case.survey, inquiry.spec.groups
    if not column:
        return float(np.fmax(pooled_c_hat(inquiry.result), 1))
    members = np.concatenate([Membership.of(survey, column, s).seen for s in range(len(survey.sessions))])
    return float(members @ members / members.sum())


def _test_counts(inquiry: Inquiry, held: Sequence[Constraint]) -> tuple[float, str, Chart]:
    """If years are held equal, a steady change is tested too, since it is the likeliest fault and the gravest."""
    likelihood, survey, theta = inquiry.case.model.coarse(), inquiry.case.survey, inquiry.theta
    seen, expected = np.zeros((2, len(survey.sessions)))
    for index, session in enumerate(survey.sessions):
        inquiry.tick()
        if isinstance(block := likelihood.block_of(index), TaggedSession):
            seen[index], mean = len(block.tagged), block.expected_tagged(theta)
        else:
            centres = likelihood.expected_centres(theta, index) * likelihood.p_detected(theta, index)
            seen[index], mean = len(session.animals), centres.sum()
        expected[index] = max(mean, 1e-3)
    if inquiry.spec.unmarked == "natural" or inquiry.spec.flanks == "joint":
        expected *= seen.sum() / expected.sum()
    quantities = likelihood.quantities()
    sizes = [
        i for i, label in enumerate(quantities.labels) if (label.parameter, label.group) == ("abundance", "")
    ]
    variances, axes = np.linalg.eigh(inquiry.case.fit.covariance)
    jacobian = linearise(quantities.derive, inquiry.case.fit).jacobian[:, sizes]
    changes = np.column_stack([np.ones(len(seen)), jacobian.T @ axes * np.maximum(variances, 0) ** 0.5])
    whiten = np.linalg.inv(np.linalg.cholesky(count_correlations(survey))) / _dispersion(inquiry) ** 0.5
    residuals = whiten @ ((seen - expected) / expected**0.5)
    whiten = whiten * expected**0.5
    misfit, freedom = _misfit(residuals, whiten @ changes)
    if not freedom:
        raise EstimationError("There are too few sessions to test it.")
    p, times = chi_square_p(misfit, freedom), Panel(survey).times
    if freedom > 1 and any(each.key == "years" for each in held) and np.isfinite(times).all():
        left, _ = _misfit(
            residuals, whiten @ np.column_stack([changes, (times - times.mean()) / times.std()])
        )
        p = min(1.0, 2 * p, 2 * chi_square_p(misfit - left, 1))
    worst = int(np.argmax(np.abs(seen - expected) / expected**0.5))
    what = "had tags" if inquiry.spec.unmarked == "tagged" else "were seen"
    example = (
        f" In {session_title(survey.sessions[worst].label)}, {seen[worst]:,.0f} animals {what} where it expects "
        f"{number(expected[worst])}."
    )
    return p, example, _counts_chart(survey, seen, expected)


def _test_survival(inquiry: Inquiry, held: Sequence[Constraint]) -> tuple[float, str, Chart]:
    """By likelihood ratio against a model in which it may differ."""
    case, spec, several = inquiry.case, inquiry.spec, len(inquiry.case.survey.sites) > 1
    terms = ["site" if each.key == "survival_sites" else "year" if several else "session" for each in held]

    def fitted(model: Model) -> tuple[Fit, Chart]:
        likelihood = build_model(case.survey, case.model.habitat if spec.spatial else None, model)
        fit = maximise(likelihood, lambda *_: inquiry.tick())
        rows = [row for row in wald_estimates(likelihood.quantities(), fit) if row.parameter == "survival"]
        y, lower, upper = np.array([(row.estimate, row.lower, row.upper) for row in rows]).T
        series = Series("points", np.arange(len(y), dtype=float), y, "", lower, upper)
        ticks = tuple(f"{row.session} {group_title(row.group)}".strip() for row in rows)
        return fit, Chart(
            "equal_values", "Survival, when it is free to differ", "", "Survival", (series,), ticks
        )

    held_fit = fitted(spec)[0] if inquiry.bayesian else case.fit
    free, chart = fitted(
        spec.but(survival=" + ".join([spec.survival, *terms]), fixed=spec.fixed.but(survival=None))
    )
    if not free.converged or (freedom := len(free.names) - len(held_fit.names)) < 1:
        raise EstimationError("A model in which survival differs could not be fitted.")
    return chi_square_p(2 * (free.log_likelihood - held_fit.log_likelihood), freedom), "", chart


def _advice(model: Model, held: Sequence[Constraint]) -> str:
    keys = {each.key for each in held}
    if not model.estimates_abundance:
        return "Let survival depend on session or site, and report that model."
    closed = "a closed model whose density depends on session"
    if not model.is_open:
        return f"Report {closed}. If it is detection that differs, let detection depend on session too."
    freed = [*["year"] * ("steady" in keys), *["site"] * ("parallel" in keys)]
    return (
        f"Report {closed}"
        + f", or let recruitment and survival depend on {listed(freed)}" * bool(freed)
        + "."
    )


def _freed(inquiry: Inquiry, held: Sequence[Constraint]) -> tuple[Remedy, ...]:
    if not inquiry.spec.estimates_abundance:
        term = "site" if held[0].key == "survival_sites" else "session"
        return remedies.with_terms(inquiry, f"Let survival differ by {term}", f"by {term}", survival=term)
    label = "Give each session its own density"
    return remedies.with_settings(inquiry, label, "by session", kind="closed", density="~ session", fixed={})


def _recounted(inquiry: Inquiry) -> str:
    seen = np.concatenate([session.animals for session in inquiry.case.survey.sessions])
    if inquiry.spec.is_open or len(seen) < RECOUNTED * len(np.unique(seen)):
        return ""
    return (
        "Many animals were seen in several sessions, and a closed model counts them anew in each. Its interval for "
        "density is therefore too narrow when sessions share one. An open model allows for that."
    )


def equal_values(inquiry: Inquiry) -> Judgement | None:
    """The value is the p-value."""
    survey, spec, habitat = inquiry.case.survey, inquiry.spec, inquiry.case.model.habitat
    if not (held := constraints(survey, spec, habitat)):
        return None
    p, example, chart = (_test_counts if spec.estimates_abundance else _test_survival)(inquiry, held)
    if np.isnan(p):
        raise EstimationError("The fit gives no usable numbers to test.")
    assumed = constraints_note(survey, spec, habitat)
    if p <= ALPHA:
        sentence = f"{assumed} The data contradict that ({p_value(p)}).{example}"
        return Judgement(
            "caution", sentence, _advice(spec, held), p, (chart,), remedies=_freed(inquiry, held)
        )
    sentence = (
        f"{assumed} The data do not contradict that ({p_value(p)}), but they could miss a real difference."
    )
    advice = f"Do not report the equal values as a finding. {_recounted(inquiry)}".rstrip()
    return Judgement("note", sentence, advice, p, (chart,))
