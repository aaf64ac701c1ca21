"""The changes to a model that checks advise. Each is offered only if it changes something, and the data allow it."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from scr_core.base.errors import EstimationError
from scr_core.diagnostics.inquiry import Inquiry
from scr_core.inference.ml import maximise
from scr_core.models.build import build_model
from scr_core.models.offers import adapted
from scr_core.models.parameters import FORMULAS
from scr_core.models.terms.editing import with_term
from scr_core.readers.layouts.headers import is_group_header
from scr_core.results.records import Estimate, Remedy
from scr_core.results.remedies import study_remedy
from scr_core.results.stale import same_settings
from scr_core.results.wald import wald_estimates

Remedies = tuple[Remedy, ...]
LONGEST_STEM = 36
"""Of a model's name, so that what is added to it still fits."""
SHORTEST_PERIOD, LONGEST_PERIOD, FEWEST_PERIODS = 10, 90, 3
"""In days, and in periods to a session."""


def _name(inquiry: Inquiry, ending: str) -> str:
    return f"{inquiry.spec.name[:LONGEST_STEM].strip()} + {ending}"


def with_settings(inquiry: Inquiry, label: str, ending: str, **changes: Any) -> Remedies:
    """A copy of the model, whose name gets this `ending`."""
    case = inquiry.case
    try:
        model = adapted(inquiry.spec.but(name=_name(inquiry, ending), **changes))
        if same_settings(model, inquiry.spec):
            return ()
        build_model(case.survey, case.model.habitat if model.spatial else None, model)
    except EstimationError:
        return ()
    return (Remedy(label, model),)


def with_terms(inquiry: Inquiry, label: str, ending: str, **terms: str) -> Remedies:
    formulas = {key: with_term(getattr(inquiry.spec, key), term, True) for key, term in terms.items()}
    return with_settings(inquiry, label, ending, **formulas)


def response(inquiry: Inquiry) -> Remedies:
    label, ending = "Allow for a response to detection", "trap response"
    return with_terms(inquiry, label, ending, baseline="bk") or with_terms(
        inquiry, label, ending, baseline="b"
    )


def random_detectors(inquiry: Inquiry) -> Remedies:
    return with_terms(inquiry, "Allow for good and poor detectors", "detectors", baseline="(1 | detector)")


def groups(inquiry: Inquiry) -> Remedies:
    """If a column names each animal's pack, pride or herd."""
    column = next(filter(is_group_header, inquiry.case.survey.animals.covariates), None)
    return (
        with_settings(inquiry, "Allow for animals that move in groups", "groups", groups=column)
        if column
        else ()
    )


def walk(inquiry: Inquiry) -> Remedies:
    return with_settings(inquiry, "Let centres shift a little", "walk", movement="walk")


def stay(inquiry: Inquiry) -> Remedies:
    changes = {"movement": "constant", "step": "normal", "step_size": "~ 1"}
    return with_settings(inquiry, "Let centres stay where they are", "fixed centres", **changes)


def bayesian(inquiry: Inquiry) -> Remedies:
    return with_settings(inquiry, "Fit it by the Bayesian method", "Bayesian", method="bayes")


def default_priors(inquiry: Inquiry) -> Remedies:
    return with_settings(inquiry, "Compare with the default priors", "default priors", priors={})


def simpler(inquiry: Inquiry) -> Remedies:
    """Density keeps its terms while others can go, so that years and sites are not forced equal."""
    label, others = "Fit a simpler model", {key: "~ 1" for key in FORMULAS if key != "density"}
    shape = {"detection": "hazard_half_normal"} if inquiry.spec.detection == "hazard_rate" else {}
    found = with_settings(inquiry, label, "simpler", **others, **shape)
    return found or with_settings(inquiry, label, "simpler", density="~ 1")


def _between_animals(inquiry: Inquiry, formula: str, what: str) -> Remedies:
    by_sex = with_terms(inquiry, f"Let {what} differ by sex", "sex", **{formula: "sex"})
    return by_sex or with_terms(
        inquiry, f"Let {what} differ between two unseen classes", "classes", **{formula: "h2"}
    )


def for_misfit(inquiry: Inquiry, keys: Iterable[str]) -> Remedies:
    """For the statistics, by key, that the model does not reproduce."""
    found: list[Remedy] = []
    for key in keys:
        if key == "animals":
            found += _between_animals(inquiry, "baseline", "detection") + response(inquiry)
        elif key == "detectors":
            found += random_detectors(inquiry)
        elif key == "moves":
            found += with_settings(
                inquiry, "Use an exponential shape", "exponential", detection="hazard_exponential"
            )
            found += _between_animals(inquiry, "sigma", "σ")
        elif key == "shifts":
            found += walk(inquiry) or stay(inquiry)
        else:
            found += with_settings(inquiry, "Allow for transients", "transients", transients=True)
    return tuple(found)


def periods(inquiry: Inquiry) -> Remedies:
    """Cut one long, dated survey into periods, between which animals may arrive and leave."""
    survey, spec = inquiry.case.survey, inquiry.spec
    lengths = [session.days for session in survey.sessions if session.days is not None]
    if len(lengths) < len(survey.sessions) or spec.is_open:
        return ()
    days = int(min(lengths)) // FEWEST_PERIODS
    if days < SHORTEST_PERIOD:
        return ()
    days, density = min(days, LONGEST_PERIOD), "~ site" if len(survey.sites) > 1 else "~ 1"
    model = adapted(spec.but(name=_name(inquiry, "open"), kind="jolly_seber", density=density))
    label = f"Let animals come and go between periods of {days} days"
    return (replace(study_remedy(label, data={"period_days": days}), model=model),)


def density_with(inquiry: Inquiry, **changes: Any) -> float:
    """Mean density over the sessions, by maximum likelihood, if the model had these settings. NaN if that fails."""
    likelihood = build_model(inquiry.case.survey, inquiry.case.model.habitat, inquiry.spec.but(**changes))
    fit = maximise(likelihood, lambda *_: inquiry.tick())
    return mean_density(wald_estimates(likelihood.quantities(), fit)) if fit.converged else np.nan


def own_density(inquiry: Inquiry) -> float:
    """To compare with `density_with`. A posterior mean would also differ from that by its priors and its skew."""
    return density_with(inquiry) if inquiry.bayesian else mean_density(inquiry.result.estimates)


def mean_density(rows: Iterable[Estimate]) -> float:
    densities = [row.estimate for row in rows if (row.parameter, row.group) == ("density", "")]
    return float(np.mean(densities)) if densities else np.nan
