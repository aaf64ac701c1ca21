"""The AIC table."""

from collections.abc import Sequence
from dataclasses import replace
from math import isnan, log, nan

import numpy as np

from scr_core.base.arrays import Ints
from scr_core.models.resight.unmarked import tag_windows
from scr_core.results.known import records_of
from scr_core.results.records import ModelResult, Ranking
from scr_core.study import Model
from scr_core.survey import Survey
from scr_core.survey.survey import FEMALE, MALE

NEGLIGIBLE = 0.01
"""Models with no more weight than this may lack a quantity, or be unreliable, without spoiling an average."""
SEX_TERM = "includes a term for the observed sexes, so that it can be compared with models that use sex"


def comparison_set(result: ModelResult) -> str:
    """Models share a set only if their likelihoods are of the same observations under the same distribution of N."""
    model = result.model
    kind = {"closed": "closed", "jolly_seber": "Jolly-Seber", "cjs": "CJS"}[model.kind]
    distribution = " binomial" if model.distribution == "binomial" else ""
    return ", ".join(
        (f"{'spatial' if model.spatial else 'non-spatial'} {kind}{distribution}", *result.explains)
    )


def _history_sexes(survey: Survey, model: Model) -> Ints:
    """A closed model has a history for each animal in each session, and an open one for each animal.

    With both flanks every side has one, and with tags so has a tagged animal that the session missed.
    """
    survey = records_of(survey, model)
    if model.unmarked == "tagged":
        tagged = np.concatenate([tag_windows(survey, index)[0] for index in range(len(survey.sessions))])
        return survey.animals.sex[tagged[tagged >= 0]]
    seen = np.concatenate([session.animals for session in survey.sessions])
    return survey.animals.sex[np.unique(seen) if model.is_open else seen]


def _row(survey: Survey, result: ModelResult, with_sex: bool) -> Ranking:
    fit, name = result.fit, result.model.name
    if fit is None:
        return Ranking(name, note=result.error)
    if result.model.method == "bayes":
        return Ranking(
            name, fit.parameters, converged=fit.converged, seconds=fit.seconds, note="Bayesian: no AIC"
        )
    sexes, size, value, note = _history_sexes(survey, result.model), result.parameters, fit.log_likelihood, ""
    if with_sex and not result.uses_sex:
        counts = [int((sexes == sex).sum()) for sex in (FEMALE, MALE)]
        value += sum(count * log(count / sum(counts)) for count in counts if count)
        size, note = size + 1, SEX_TERM
    aic, spare = 2 * size - 2 * value, len(sexes) - size - 1
    aicc = aic + 2 * size * (size + 1) / spare if spare > 0 else nan
    row = Ranking(
        name, size, value, aic, comparison_set(result), converged=fit.converged, seconds=fit.seconds
    )
    return replace(row, aicc=aicc, note=note if fit.converged else "not converged: not ranked")


def _weighed(row: Ranking, members: Sequence[Ranking], criterion: str) -> tuple[float, float]:
    """The difference from the best, and the Akaike weight."""
    own = getattr(row, criterion)
    if not row.converged or isnan(own):
        return nan, nan
    values = np.array([getattr(member, criterion) for member in members if member.converged])
    best = np.nanmin(values)
    return float(own - best), float(np.exp((best - own) / 2) / np.nansum(np.exp((best - values) / 2)))


def rank(survey: Survey, results: Sequence[ModelResult]) -> tuple[Ranking, ...]:
    """In the order given."""
    sexed = {comparison_set(r) for r in results if r.uses_sex and r.model.method == "ml"}
    rows = [_row(survey, result, comparison_set(result) in sexed) for result in results]
    ranked = []
    for row in rows:
        members = [other for other in rows if other.comparison_set == row.comparison_set]
        (delta, weight), (small_delta, small_weight) = (
            _weighed(row, members, name) for name in ("aic", "aicc")
        )
        ranked.append(
            replace(row, delta_aic=delta, weight=weight, delta_aicc=small_delta, weight_aicc=small_weight)
        )
    return tuple(ranked)
