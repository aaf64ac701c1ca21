"""Charts of what a model says: detection against distance, and the effect of each covariate."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.base.charts import Chart, Series
from scr_core.inference.fit import Fit
from scr_core.kernels.shapes import GAUSSIAN
from scr_core.models.likelihood import Likelihood
from scr_core.models.quantities import Z95, from_link
from scr_core.models.terms.levels import levels_of
from scr_core.models.terms.predictor import Predictor
from scr_core.results.wald import linearise
from scr_core.results.wording import group_title

POINTS = 60
MOST_CURVES = 6
MOST_DRAWS = 1000
_TITLES = {
    "density": "Density",
    "baseline": "Detection at the centre",
    "sigma": "How far animals range, σ (m)",
    "survival": "Survival",
    "recruitment": "Recruits per head",
}


def _band(fit: Fit, link: str, derive: Callable[[Floats], Floats]) -> tuple[Floats, Floats, Floats]:
    """The value and its 95% limits, from a function on the link scale."""
    if fit.draws is not None:
        draws = fit.draws.reshape(-1, len(fit.names))
        values = from_link(link, derive(draws[:: 1 + len(draws) // MOST_DRAWS]))
        return values.mean(axis=0), np.quantile(values, 0.025, axis=0), np.quantile(values, 0.975, axis=0)
    found = linearise(derive, fit)
    centre, reach = np.where(found.unknown, np.nan, found.value), Z95 * np.sqrt(found.variance)
    return from_link(link, centre), from_link(link, centre - reach), from_link(link, centre + reach)


def detection_curve(model: Likelihood, fit: Fit) -> Chart:
    detection = model.detection
    predictors = (detection.baseline, detection.sigma, detection.z)
    levels = levels_of(model.survey, predictors, detection.session, detection.used)
    matrices = [levels.matrix(predictor)[:MOST_CURVES] for predictor in predictors]
    sigmas = np.exp(detection.sigma.values(fit.coefficients, matrices[1]))
    farthest = min(sigmas.max(), 20 * detection.rough_sigma) * (
        3.5 if detection.shape.profile == GAUSSIAN else 5
    )
    distance, series = np.linspace(0, farthest, POINTS), []
    for index, (session, group) in enumerate(levels.keys[:MOST_CURVES]):

        def log_curve(thetas: Floats, index: int = index) -> Floats:
            baseline, sigma, z = (
                from_link(p.link, p.values(thetas, matrix[index : index + 1]))
                for p, matrix in zip(predictors, matrices, strict=True)
            )
            return np.log(np.maximum(detection.shape.curve(distance, baseline, sigma, z), 1e-300))

        value, lower, upper = _band(fit, "log", log_curve)
        label = ", ".join(filter(None, (session, group_title(group)))) or (
            "first detection" if len(levels.keys) > 1 else ""
        )
        ceiling = 1.0 if detection.shape.baseline == "g0" else np.inf
        series.append(Series("line", distance, value, label, lower, np.minimum(upper, ceiling)))
    what = (
        "Chance of detection per occasion" if detection.shape.baseline == "g0" else "Detections per occasion"
    )
    shown = f" (first {MOST_CURVES} of {len(levels.keys)} levels)" if len(levels.keys) > MOST_CURVES else ""
    title = f"Detection falls off with distance{shown}"
    return Chart("detection_curve", title, "Distance from the activity centre (m)", what, tuple(series))


def _effect(predictor: Predictor, name: str, number: int, fit: Fit) -> Chart:
    """Other numbers are held at their mean, and other classes at their commonest level."""
    variable = predictor.frame[name]
    x = np.unique(variable.values)
    x = x if variable.levels else np.linspace(x[0], x[-1], POINTS)
    frame = {
        other: replace(
            v, values=np.full(len(x), np.bincount(v.values).argmax() if v.levels else v.values.mean())
        )
        for other, v in predictor.frame.items()
    }
    matrix = predictor.encode(frame | {name: replace(variable, values=x)}, len(x))
    value, lower, upper = _band(fit, predictor.link, lambda thetas: predictor.values(thetas, matrix))
    ticks = tuple(variable.levels[level] for level in x) if variable.levels else ()
    series = Series(
        "points" if ticks else "line", np.arange(len(x), dtype=float) if ticks else x, value, "", lower, upper
    )
    parameter = predictor.parameter
    title = f"Effect of {name} on {parameter}"
    return Chart(
        f"effect_{parameter}_{number}",
        title,
        name,
        _TITLES[parameter],
        (series,),
        ticks,
        parameter == "density",
    )


def charts_of(model: Likelihood, fit: Fit) -> tuple[Chart, ...]:
    charts = [detection_curve(model, fit)] if model.model.spatial else []
    for predictor in model.coefficients.predictors.values():
        if model.model.spatial or predictor.parameter != "density":
            names = [name for name in predictor.frame if name not in ("b", "bk", "h2")]
            charts += [_effect(predictor, name, number, fit) for number, name in enumerate(names, 1)]
    return tuple(charts)
