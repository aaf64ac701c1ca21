"""The one sentence that a result comes to, and the unit in which it is said."""

from dataclasses import dataclass
from math import isfinite

from scr_core.results.merit import caveat, in_order_of_merit
from scr_core.results.records import Estimate, ModelResult, Results
from scr_core.results.wording import group_title, interval, number


@dataclass(frozen=True)
class DensityUnit:
    key: str
    factor: float
    """Multiplies animals per km²."""
    area: str


UNITS = {
    unit.key: unit
    for unit in (
        DensityUnit("ha", 0.01, "ha"),
        DensityUnit("km2", 1, "km²"),
        DensityUnit("100km2", 100, "100 km²"),
        DensityUnit("1000km2", 1000, "1,000 km²"),
    )
}


def density_unit(results: Results) -> DensityUnit:
    """The study's choice, or else the unit in which density reads most easily."""
    if (key := results.study.report.density_unit) != "auto":
        return UNITS[key]
    estimates = (e for result in in_order_of_merit(results) for e in result.estimates)
    density = next((e.estimate for e in estimates if e.parameter == "density" and e.estimate > 0), 1.0)
    return UNITS[
        "ha" if density >= 100 else "km2" if density >= 1 else "100km2" if density >= 0.005 else "1000km2"
    ]


def headline(results: Results, result: ModelResult) -> str:
    """Such as "12.6 tigers per 100 km², 95% interval 8.6 to 18.5"."""
    if result.fit is None:
        return f"No estimate. {result.error}".rstrip()
    animals, unit = results.study.report.animal_name, density_unit(results)
    step = "year" if is_yearly(results) else "unit of time"
    parts = []
    if growth := _latest(result, "overall_growth"):
        parts.append(_phrase(result, growth, "growth rate {value} per {what}", step))
    if density := _latest(result, "density"):
        parts.append(_phrase(result, density, "{value} {what}", f"{animals} per {unit.area}", unit.factor))
    elif abundance := _latest(result, "abundance"):
        parts.append(_phrase(result, abundance, "{value} {what}", animals))
    elif survival := _latest(result, "survival") or _latest(result, "survival", any_group=True):
        parts.append(_phrase(result, survival, "survival {value} per {what}", step))
    sentence = "; ".join(parts) or "the data do not identify the main quantities"
    if warning := caveat(result):
        sentence = f"{warning}, do not report: {sentence}"
    return sentence[0].upper() + sentence[1:]


def is_yearly(results: Results) -> bool:
    """Whether time between sessions is in years: they are dated, or labelled by year."""
    return all(s.occasion_edges is not None or (s.time or 0) > 1000 for s in results.survey.sessions)


def _latest(result: ModelResult, parameter: str, any_group: bool = False) -> Estimate | None:
    """The value that holds for all sessions, or else the last session's."""
    rows = [e for e in result.estimates if e.parameter == parameter and isfinite(e.estimate)]
    rows = [e for e in rows if any_group or not e.group]
    return next((e for e in rows if not e.session), rows[-1] if rows else None)


def _phrase(result: ModelResult, e: Estimate, pattern: str, what: str, factor: float = 1) -> str:
    value = e.estimate * factor
    text = pattern.format(value=number(value), what=what)
    text += f" in {e.session}" if e.session else ""
    text += f" for {group_title(e.group)}" if e.group else ""
    if limits := interval(e.lower * factor, e.upper * factor, value):
        text += f", 95% {'credible ' if result.model.method == 'bayes' else ''}interval {limits}"
    return text + (f" ({e.note})" if e.note and e.note != caveat(result) else "")


def verdict_summary(result: ModelResult) -> str:
    """What the diagnostics come to, in a sentence."""
    if result.fit is None:
        return "This model could not be estimated."
    if not result.fit.converged:
        return f"The fit did not converge, so its numbers must not be reported. {result.fit.stopped}".rstrip()
    worst = "; ".join(v.title for v in result.verdicts if v.level == result.level)
    if result.level == "unreliable":
        return f"These numbers should not be trusted. See: {worst}."
    if result.level == "caution":
        return f"Use with caution. See: {worst}."
    return "No check found a problem." if result.verdicts else "No checks were run."
