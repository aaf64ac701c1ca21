"""Charts of the chains: traces, ranks, and each prior beside its posterior."""

from dataclasses import dataclass

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.base.charts import Chart, Series
from scr_core.inference.bayes.priors import key_of
from scr_core.inference.bayes.space import Space
from scr_core.inference.fit import Fit
from scr_core.models.likelihood import Likelihood
from scr_core.models.quantities import from_link, to_link
from scr_core.results.posterior import smoothed
from scr_core.results.wording import capital

TRACE_POINTS, RANK_BINS, CURVE_POINTS = 500, 10, 120


@dataclass(frozen=True)
class EstimatedParameter:
    """A parameter that is estimated, at its typical value if it has a formula."""

    key: str
    name: str
    unit: str
    link: str
    index: int
    """Of its coefficient."""

    @property
    def axis(self) -> str:
        name = capital(self.name.removeprefix("the "))
        return f"{name} ({self.unit})" if self.unit else name


def parameters_estimated(likelihood: Likelihood) -> list[EstimatedParameter]:
    found, spec = [], likelihood.spec
    for predictor in likelihood.coefficients.predictors.values():
        declared = predictor.declared
        if predictor.fixed or declared.link == "identity":  # Resistance has slopes, but no level.
            continue
        key = key_of(likelihood, predictor)
        name = declared.phrase
        unit = declared.unit.replace("/km2", " per km²")
        if key == "density" and not spec.spatial:
            key, name, unit = "abundance", "abundance", "animals"
        name = name if key in (declared.name, "abundance") else f"{name} ({key.partition('_')[2]})"
        name = f"typical {name}" if predictor.columns else name
        name = f"first-session {name}" if predictor is likelihood.density.predictor and spec.is_open else name
        found.append(EstimatedParameter(key, name, unit, predictor.link, predictor.span.start))
    return found


def _trace(parameter: EstimatedParameter, chains: Floats) -> Chart:
    kept = np.arange(0, chains.shape[1], 1 + (chains.shape[1] - 1) // TRACE_POINTS)
    series = tuple(Series("line", kept + 1.0, chain[kept], f"Chain {n}") for n, chain in enumerate(chains, 1))
    title, density = f"Trace of {parameter.name}: the chains should overlap", parameter.key == "density"
    axis = "Density" if density else parameter.axis
    return Chart(f"trace_{parameter.key}", title, "Draw", axis, series, y_density=density)


def _ranks(parameter: EstimatedParameter, chains: Floats) -> Chart:
    edges = np.quantile(chains, np.linspace(0, 1, RANK_BINS + 1)[1:-1])
    x, series = np.linspace(0, 100, RANK_BINS + 1), []
    for number, chain in enumerate(chains, 1):
        shares = 100 * np.bincount(np.searchsorted(edges, chain), minlength=RANK_BINS) / len(chain)
        series.append(Series("steps", x, np.append(shares, shares[-1]), f"Chain {number}"))
    even = np.full(2, 100 / RANK_BINS)
    reach = 3 * np.sqrt(even * (100 - even) / chains.shape[1])
    label = "Even, with the scatter of independent draws"
    series.append(Series("line", x[[0, -1]], even, label, np.maximum(even - reach, 0), even + reach, True))
    title, axis = f"Ranks of {parameter.name}: every chain should be about level", "Rank among all draws (%)"
    return Chart(f"ranks_{parameter.key}", title, axis, "Share of the chain's draws (%)", tuple(series))


def _prior(parameter: EstimatedParameter, chains: Floats, space: Space) -> Chart:
    values, marginal = chains.ravel(), space.marginals[parameter.index]
    low, high = np.quantile(values, (0.002, 0.99))
    low, high = max(0.0, low - (high - low) / 2), high + (high - low) / 2 + 1e-9 * high
    limits = from_link(parameter.link, marginal.bounds)
    edges = np.linspace(max(low, limits[0]), min(high, limits[1]), CURVE_POINTS + 1)
    x = (edges[1:] + edges[:-1]) / 2
    prior = np.diff(marginal.below(to_link(parameter.link, edges))) / np.diff(edges)
    posterior = smoothed(values, edges)
    series = (
        Series("line", x, posterior / posterior.max(), "Posterior"),
        Series("line", x, prior / posterior.max(), "Prior", reference=True),
    )
    title = f"What the survey added to the prior for {parameter.name}"
    return Chart(f"prior_{parameter.key}", title, parameter.axis, "Relative probability", series)


def posterior_charts(likelihood: Likelihood, fit: Fit) -> list[Chart]:
    assert fit.draws is not None
    space, charts = Space(likelihood, fit.precision), []
    for parameter in parameters_estimated(likelihood):
        chains = from_link(parameter.link, fit.draws[..., parameter.index])
        charts += [_prior(parameter, chains, space), _trace(parameter, chains), _ranks(parameter, chains)]
    return charts
