"""From [model.priors], and the scale of the survey, to a prior for every coefficient."""

from dataclasses import replace
from math import isfinite, log, log1p, sqrt

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.base.errors import EstimationError
from scr_core.inference.bayes.marginals import Limits, LogGamma, LogitBeta, Marginal, Normal
from scr_core.models.build import parameters_of
from scr_core.models.likelihood import Likelihood
from scr_core.models.open.model import OpenModel
from scr_core.models.quantities import Z95, Link, to_link
from scr_core.models.terms.predictor import Predictor
from scr_core.study.bayes import Prior

FACTORS = {"density": 100, "baseline": 100, "sigma": 10, "z": 5, "movement_sigma": 10, "recruitment": 30}
"""A default prior is 95% sure that the parameter, or its odds, lies within this factor of a rough value."""
RECRUITS_PER_GAP = 0.3
TOO_SMALL = 20
"""A prior that puts σ at under a twentieth of the spread of detections cannot be meant."""


def _likely(prior: Prior, link: Link) -> Normal | LogitBeta:
    if prior.lower and prior.upper:
        lower, upper = to_link(link, np.array([prior.lower, prior.upper])).tolist()
        return Normal((lower + upper) / 2, (upper - lower) / (2 * Z95))
    assert prior.mean and prior.sd
    if link == "logit":
        size = prior.mean * (1 - prior.mean) / prior.sd**2 - 1
        return LogitBeta(prior.mean * size, (1 - prior.mean) * size)
    variance = log1p((prior.sd / prior.mean) ** 2)
    return Normal(log(prior.mean) - variance / 2, sqrt(variance))


def marginal_of(prior: Prior, link: Link) -> Marginal:
    if prior.distribution == "likely":
        return Marginal(_likely(prior, link))
    if prior.shape and prior.rate:
        return Marginal(LogGamma(prior.shape, prior.rate))
    assert prior.lower is not None and prior.upper
    power = 2 if prior.distribution == "uniform_square" else 1
    return Marginal(LogitBeta(), Limits(prior.lower**power, prior.upper**power, link), 1 / power)


def _from_home_range(model: Likelihood, prior: Prior) -> Marginal:
    shape, z = model.detection.shape, model.model.fixed.z
    at_unit_sigma = float(shape.profile.log_home_range(np.zeros(1), np.array([z or 0.0]))[0])
    if not isfinite(at_unit_sigma):
        raise EstimationError(
            "With the hazard-rate shape, the size of a home range does not settle σ unless z is fixed above 2. "
            "Give the prior for sigma, or choose another shape."
        )
    area = marginal_of(prior, "log")
    return replace(area, scale=area.scale / 2, shift=-at_unit_sigma / 2, key="home_range_95")


def _from_bound(model: Likelihood, bound: int) -> Marginal:
    if model.model.kind != "closed" or model.density.predictor.columns or model.density.predictor.fixed:
        raise EstimationError(
            "max_abundance is for a closed model with one unknown density. Remove it: no bound is needed. "
            "To rule out high values, give density a uniform prior."
        )
    seen = max(len(session.animals) for session in model.survey.sessions)
    if bound <= seen:
        raise EstimationError(
            f"max_abundance is {bound:,}, but {seen:,} animals were detected, which leaves no room for any that "
            "were missed. Raise it, or remove it: no bound is needed."
        )
    area = max(float(cells.area.sum()) for cells in model.cells)
    return Marginal(LogitBeta(), Limits(0.0, bound / area, "log"), key="max_abundance")


def _default(model: Likelihood, parameter: str, rough: float) -> Marginal:
    gap = float(np.median(model.demography.gaps)) if isinstance(model, OpenModel) else 1.0
    if parameter not in FACTORS:  # Survival is uniform over the usual gap, whatever the unit of time.
        return Marginal(LogitBeta(gap if parameter == "survival" else 1.0))
    centre = log(RECRUITS_PER_GAP / gap) if parameter == "recruitment" else rough
    return Marginal(Normal(centre, log(FACTORS[parameter]) / Z95))


def key_of(model: Likelihood, predictor: Predictor) -> str:
    """The parameter's name in [model.priors] and in the estimates."""
    if predictor.parameter == "baseline":
        return model.detection.baseline_name
    return "proportion" if predictor in model.classes.predictors[:1] else predictor.parameter


def _intercept(model: Likelihood, predictor: Predictor, rough: float) -> Marginal:
    priors, key = model.model.priors, key_of(model, predictor)
    if key == "sigma" and priors.home_range_95:
        return _from_home_range(model, priors.home_range_95)
    if key == "density" and priors.max_abundance:
        return _from_bound(model, priors.max_abundance)
    if prior := getattr(priors, key, None):
        return replace(marginal_of(prior, predictor.link), key=key)
    return _default(model, predictor.parameter, rough)


def _refuse_idle(model: Likelihood) -> None:
    """A prior that would have no effect is refused, since its author expects one."""
    spec, mine = model.model, parameters_of(model.model)
    for key, prior in spec.priors:
        name = "sigma" if key == "home_range_95" else key
        if isinstance(prior, Prior) and name not in mine:
            raise EstimationError(
                f"There is a prior for {key}, but this model has no {name}. It has: {', '.join(sorted(mine))}."
            )
        if isinstance(prior, Prior) and getattr(spec.fixed, name) is not None:
            raise EstimationError(
                f"{name} is fixed, and there is a prior for {key} too. Keep one of the two."
            )
    if spec.priors.max_abundance:
        _from_bound(model, spec.priors.max_abundance)


def _refuse_tiny_range(model: Likelihood, sigma: Marginal) -> None:
    """It is nearly always a slip of units."""
    rough = model.detection.rough_sigma
    if sigma.key and sigma.below(np.array(log(rough / TOO_SMALL))) > 0.975:
        raise EstimationError(
            f"The prior for {sigma.key} says that σ is under {rough / TOO_SMALL:.3g} m, but the moves between "
            f"detections suggest about {rough:,.0f} m. Give sigma in metres, or home_range_95 in km²."
        )


def marginals_of(model: Likelihood, rough: Floats) -> list[Marginal]:
    """One for each coefficient. `rough` holds the values, guessed from the data, that scale the defaults."""
    _refuse_idle(model)
    priors = model.model.priors
    effect = Marginal(
        Normal(0.0, priors.effect_sd), key="effect_sd" * ("effect_sd" in priors.model_fields_set)
    )
    marginals = [effect] * len(rough)
    for predictor in model.coefficients.predictors.values():
        if not predictor.fixed:
            marginals[predictor.span.start] = _intercept(model, predictor, float(rough[predictor.span.start]))
    if not model.detection.sigma.fixed:
        _refuse_tiny_range(model, marginals[model.detection.sigma.span.start])
    return marginals
