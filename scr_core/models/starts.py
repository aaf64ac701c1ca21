"""Starting values from the data, and the order of latent classes."""

from math import log

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.base.errors import EstimationError
from scr_core.models.likelihood import Likelihood
from scr_core.models.observing.detection import START_Z
from scr_core.models.quantities import from_link, to_link
from scr_core.models.terms.predictor import Predictor

TRIAL_RATE = 0.1
LATENT_STARTS = ((0.7, 0.0), (1.5, 1.5), (1.5, -1.5))
"""The difference between the latent classes on the link scale, and the logit of the first one's share."""


def _rate_factor(exposure: Floats, area: Floats, per_animal: float) -> float:
    """By how much the exposure must grow to give this many detections per animal seen."""
    factor, mean = 1.0, float(area @ exposure)
    for _ in range(4):
        missed = np.exp(-factor * exposure)
        seen = float(area @ (1 - missed))
        excess = factor * mean / max(seen, 1e-300) - 1
        if not excess > 1e-9:
            break
        slope = (excess + 1) * (1 - factor * float(area @ (exposure * missed)) / seen) / excess
        step = log((per_animal - 1) / excess) / max(slope, 0.5)
        factor *= np.exp(np.clip(step, -8, 8))
        if abs(step) < 0.3:
            break
    return factor


def _first_guess(model: Likelihood) -> Floats:
    """Match the number of animals seen, and of detections per animal."""
    detection, sessions = model.detection, model.survey.sessions
    theta = np.zeros(len(model.names))
    link = detection.baseline.link
    detection.baseline.start(theta, float(to_link(link, TRIAL_RATE)))
    detection.sigma.start(theta, log(detection.rough_sigma))
    detection.z.start(theta, log(START_Z))
    linear, exposures, areas = detection.linear(theta), [], []
    for session, observer in enumerate(detection.observers):
        cells = model.session_cells(session)
        exposures.append(observer.scene(cells, linear[:, detection.spans[session]]).fields[0])
        areas.append(cells.area)
    exposure, area = np.concatenate(exposures), np.concatenate(areas)
    if not exposure.max() > 1e-100:
        raise EstimationError(
            f"With σ near {detection.rough_sigma:.3g} m, no cell of the habitat is within range of a detector. "
            "Check that the cells are smaller than σ, and that the habitat covers the detectors."
        )
    seen = sum(len(session.animals) for session in sessions)
    per_animal = max(sum(len(session.detections) for session in sessions) / seen, 1.05)
    factor = 1.0 if detection.baseline.fixed else _rate_factor(exposure, area, per_animal)
    rate = TRIAL_RATE * factor
    detection.baseline.start(
        theta, float(to_link(link, rate if link == "log" else min(rate / (1 + rate / 4), 0.8)))
    )
    model.density.predictor.start(theta, log(seen / max(float(area @ -np.expm1(-factor * exposure)), 1e-12)))
    model.start_population(theta)
    return theta


def latent_predictors(model: Likelihood) -> list[Predictor]:
    """The parameters that differ by latent class. The first orders the classes."""
    predictors = [p for p in model.coefficients.predictors.values() if "h2" in p.frame]
    return sorted(predictors, key=lambda predictor: predictor.parameter != "sigma")


def _match(theta: Floats, predictor: Predictor, values: Floats) -> None:
    theta[predictor.span] = np.linalg.lstsq(predictor.matrix, values)[0]


def starts(model: Likelihood) -> list[Floats]:
    """One set of coefficients, or several for a mixture, whose likelihood can have several peaks."""
    guess, latent = _first_guess(model), latent_predictors(model)
    if not latent:
        return [guess]
    found = []
    for difference, logit in LATENT_STARTS:
        for others in (1, -1)[: len(latent)]:
            theta = guess.copy()
            model.coefficients.predictors["proportion_h2"].start(theta, logit)
            for index, predictor in enumerate(latent):
                side = predictor.frame["h2"].values - from_link("logit", -logit)
                step = difference * (0.5 if predictor.parameter == "sigma" else 1) * (others if index else 1)
                _match(theta, predictor, predictor.values(guess) + step * side)
            found.append(theta)
    return found


def in_order(model: Likelihood, theta: Floats) -> Floats:
    """The same fit with class 1 the latent class of smaller σ, or failing that of lower baseline."""
    latent = latent_predictors(model)
    if not latent or (share := model.coefficients.predictors["proportion_h2"]).fixed:
        return theta
    values, second = latent[0].values(theta), latent[0].frame["h2"].values == 1
    if values[second].mean() >= values[~second].mean():
        return theta
    swapped = theta.copy()
    swapped[share.span] *= -1
    for predictor in latent:
        values, second = predictor.values(theta), predictor.frame["h2"].values == 1
        values[second], values[~second] = values[~second], values[second]
        _match(swapped, predictor, values)
    return swapped
