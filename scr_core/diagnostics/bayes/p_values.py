"""Bayesian p-values: the data beside surveys that are simulated from draws of the posterior."""

from collections.abc import Callable
from dataclasses import dataclass
from math import nan

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.base.charts import Chart
from scr_core.base.errors import EstimationError
from scr_core.diagnostics import remedies
from scr_core.diagnostics.charts import histogram, upright
from scr_core.diagnostics.features import (
    animals_per_detector,
    detections_per_animal,
    distances_moved,
    sessions_per_animal,
    tail_weight,
)
from scr_core.diagnostics.inquiry import ALPHA, Inquiry, Judgement
from scr_core.models.replicas import simulate_replicas
from scr_core.results.posterior_maps import representative_draws
from scr_core.results.records import ResultTable
from scr_core.results.wording import listed
from scr_core.survey import Survey

SURVEYS, FEWEST_SURVEYS = 200, 60
WORK_IN_ALL = 2e9
"""Sets the number of surveys when each is large."""


@dataclass(frozen=True)
class _Discrepancy:
    key: str
    name: str
    of: Callable[[Survey, Floats], float]
    """Of a survey, given the animals expected at each detector."""
    advice: str


def _detectors(survey: Survey, expected: Floats) -> float:
    """Freeman and Tukey's statistic, given the total."""
    seen = animals_per_detector(survey)
    return float(((seen**0.5 - (expected * seen.sum() / expected.sum()) ** 0.5) ** 2).sum())


def _animals(survey: Survey, expected: Floats) -> float:
    """The variance in detections per animal, over the mean number of recaptures."""
    counts = detections_per_animal(survey)
    return float(counts.var() / (counts.mean() - 1)) if counts.max(initial=0) > 1 else nan


def _moves(survey: Survey, expected: Floats) -> float:
    return tail_weight(distances_moved(survey))


def _returns(survey: Survey, expected: Floats) -> float:
    """The share of animals seen in only one session."""
    sessions = sessions_per_animal(survey)
    return float((sessions == 1).mean()) if len(sessions) else nan


_ANIMALS = _Discrepancy(
    "animals",
    "detections per animal",
    _animals,
    "Let detection differ between animals, or after a detection.",
)
_SPATIAL = (
    _Discrepancy("detectors", "animals per detector", _detectors, "Try a detector or habitat covariate."),
    _Discrepancy(
        "moves",
        "distances moved",
        _moves,
        "Try another detection shape, or a σ that differs between animals.",
    ),
)
_RETURNS = _Discrepancy("returns", "animals seen in one session only", _returns, "Look for transients.")


def _chart(discrepancy: _Discrepancy, real: Floats, simulated: Floats, p: float) -> Chart:
    title = f"Bayesian p-value for {discrepancy.name}: {p:.2f}"
    series = histogram(simulated - real, "Simulated surveys", reference=True), upright(0.0, "This survey")
    axis = "Misfit of a simulated survey, less that of this one"
    return Chart(f"bayesian_p_{discrepancy.key}", title, axis, "Draws from the posterior", series)


def bayesian_p(inquiry: Inquiry) -> Judgement:
    likelihood, spec, rng = inquiry.case.model, inquiry.spec, inquiry.rng("bayesian_p")
    discrepancies = [
        _ANIMALS,
        *(_SPATIAL if spec.spatial else ()),
        *((_RETURNS,) if spec.is_open else ()),
    ]
    number = int(np.clip(WORK_IN_ALL / likelihood.work, FEWEST_SURVEYS, SURVEYS))
    thetas = representative_draws(inquiry.case.fit, number)
    pairs = []
    sessions = range(len(likelihood.survey.sessions))
    for done, theta in enumerate(thetas):
        inquiry.tick(done / len(thetas))
        try:
            replicas = simulate_replicas(likelihood, theta, rng, lambda share: inquiry.tick(), count=1)
        except EstimationError:  # A draw far out in a long tail.
            continue
        surveys = likelihood.survey, next(replicas.surveys(likelihood, rng))
        expected = (
            np.concatenate([likelihood.visitors(theta, s) for s in sessions]) if spec.spatial else np.zeros(0)
        )
        pairs.append(
            [[discrepancy.of(survey, expected) for survey in surveys] for discrepancy in discrepancies]
        )
    rows, charts, poor = [], [], []
    for discrepancy, values in zip(
        discrepancies, np.array(pairs).reshape(-1, len(discrepancies), 2).swapaxes(0, 1), strict=True
    ):
        real, simulated = values[np.isfinite(values).all(axis=1)].T
        if len(real) >= len(thetas) / 2:
            p = float((1 + np.sign(simulated - real)).mean() / 2)
            rows.append((discrepancy.name, p))
            charts.append(_chart(discrepancy, real, simulated, p))
            poor += [discrepancy] * (min(p, 1 - p) <= ALPHA)
    if not rows:
        raise EstimationError("Too few of the simulated surveys had any recaptures.")
    tables = (ResultTable("bayesian_p_values", "Bayesian p-values", ("aspect", "p_value"), tuple(rows)),)
    figures = f"The Bayesian p-values are {listed([f'{p:.2f} for {name}' for name, p in rows])}."
    value = min((p for _, p in rows), key=lambda p: min(p, 1 - p))
    if not poor:
        sentence = (
            f"The data resemble surveys simulated from the model. {figures} Only those near 0 or 1 are bad."
        )
        return Judgement("ok", sentence, "", value, tuple(charts), tables=tables)
    sentence = (
        f"The model does not reproduce the {listed([discrepancy.name for discrepancy in poor])}. {figures}"
    )
    advice = " ".join(each.advice for each in poor)
    offered = remedies.for_misfit(inquiry, [e.key for e in poor])
    return Judgement("caution", sentence, advice, value, tuple(charts), tables=tables, remedies=offered)
