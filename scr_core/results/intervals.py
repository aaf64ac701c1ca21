"""Which of an estimate's intervals we advise the user to report, and how low one for a count can go."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import isnan

from scr_core.results.records import Estimate, ModelResult
from scr_core.survey import Survey
from scr_core.survey.survey import SEXES

OVERDISPERSION = "overdispersion"
"""The key of the verdict on ĉ."""


def is_inflated(result: ModelResult) -> bool:
    """Whether ĉ is beyond chance and large enough to matter, so that its verdict advises the inflated intervals.

    A model of groups has none, since its plain intervals already allow for the groups.
    """
    verdict = None if result.model.groups else result.verdict(OVERDISPERSION)
    return verdict is not None and verdict.level == "caution" and verdict.value > 1


def _inflates(result: ModelResult, estimate: Estimate) -> bool:
    return is_inflated(result) and not isnan(estimate.lower_inflated)


def advised(result: ModelResult, estimate: Estimate) -> tuple[float, float]:
    if _inflates(result, estimate):
        return estimate.lower_inflated, estimate.upper_inflated
    return estimate.lower, estimate.upper


def interval_name(result: ModelResult, estimate: Estimate) -> str:
    """Of the advised interval, such as "95% interval" or "inflated 95% credible interval"."""
    credible = "credible " * (result.model.method == "bayes")
    return f"{'inflated ' * _inflates(result, estimate)}95% {credible}interval"


def numbers_seen(survey: Survey) -> dict[tuple[str, str], float]:
    """The animals detected, by the session and group of a row of estimates."""
    seen = {}
    for index, session in enumerate(survey.sessions):
        key, sexes = survey.session_key(index), survey.animals.sex[session.animals]
        seen[key, ""] = float(len(sexes))
        seen |= {(key, f"sex={sex}"): float((sexes == code).sum()) for code, sex in enumerate(SEXES)}
    return seen


def at_least_seen(rows: Iterable[Estimate], seen: Mapping[tuple[str, str], float]) -> tuple[Estimate, ...]:
    """For a non-spatial model, whose abundance is the size of the population: no limit lies below those seen."""

    def raised(row: Estimate) -> Estimate:
        least = min(seen.get((row.session, row.group), 0.0), row.estimate)
        low = [name for name in ("lower", "lower_inflated", "lower_profile") if getattr(row, name) < least]
        return replace(row, **dict.fromkeys(low, least))  # type: ignore[arg-type]

    return tuple(raised(row) if row.parameter == "abundance" else row for row in rows)
