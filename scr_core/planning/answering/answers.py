"""A design's question, answered by pictures and sentences from whatever replicates have finished."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from scr_core.base.charts import Chart
from scr_core.planning.answering import advice, caveats
from scr_core.planning.answering.advice import Advice, percent
from scr_core.planning.answering.charts import HeatMap, by_line, curves, heat_map, layout_curves
from scr_core.planning.answering.summary import Performance, Rows, summarise
from scr_core.planning.running.outcomes import Done
from scr_core.planning.scenarios.plan import Plan
from scr_core.planning.scenarios.scenario import PILOT, Scenario
from scr_core.planning.settings.design import ASKS_ABOUT, CHANGE_NO_ANSWER, QUESTIONS, Design
from scr_core.results.records import Level

FEW_REPLICATES = 50
MOST_HEAT_MAPS = 3


@dataclass(frozen=True, eq=False)
class Answer:
    plan: Plan
    summary: tuple[Performance, ...]
    judged: tuple[Performance, ...]
    """Of the summary, one row per scenario and estimator: that of the parameter in the pictures."""
    sentence: str
    details: tuple[str, ...] = ()
    level: Level = "note"
    best: Performance | None = None
    charts: tuple[Chart, ...] = ()
    heat_maps: tuple[HeatMap, ...] = ()

    @property
    def brief_details(self) -> str:
        """At most six, always with the last two, which qualify the rest."""
        return " ".join((*self.details[:4], *self.details[4:][-2:]))

    @property
    def question(self) -> str:
        return QUESTIONS[self.plan.design.question]

    def presented_as(self, design: Design) -> "Answer":
        """With the title, notes, withholding and other answers that `design` has gained since this was simulated."""
        own = self.plan.design.model_copy(update={key: getattr(design, key) for key in CHANGE_NO_ANSWER})
        return replace(self, plan=replace(self.plan, design=own))


def answer(plan: Plan, done: Done) -> Answer:
    design = plan.design
    summary = tuple(summarise(plan, done))
    if not (rows := _judged([row for row in summary if not row.scenario.is_pilot])):
        return Answer(plan, summary, (), "No replicate has finished yet.")
    survival = [row for row in summary if row.parameter == "survival"]
    advisers: dict[str, Callable[[Rows, Design], Advice]] = {
        "how_long": advice.how_long,
        "when": advice.when,
        "layout": advice.layout,
        "groups": advice.groups,
        "years": partial(advice.years, survival=survival),
        "cameras": advice.cameras,
        "collars": advice.collars,
        "tags": advice.tags,
        "compare": advice.compare,
    }
    lines = by_line(rows, *(ASKS_ABOUT[design.question] or plan.varied))
    said = {label: advisers[design.question](line, design) for label, line in lines.items()}
    if any(estimator.period_days for estimator in design.estimators_to_fit):
        said = dict(sorted(said.items(), key=lambda item: caveats.merit(item[1])))
    sentences = [f"{label}: {each.sentence}" if label else each.sentence for label, each in said.items()]
    first = next(iter(said.values()))
    check, differs = caveats.pilot_check(design, summary)
    details = [*check, *(first.details if len(said) == 1 else sentences[1:]), *caveats.periods(design, rows)]
    details += [*caveats.bad_luck(first.best), *_stand_ins(rows), *_failures(rows)]
    sentences[0], assumed = caveats.with_assumptions(sentences[0], design, rows)
    level: Level = "caution" if differs or assumed or any(each.doubtful for each in said.values()) else "ok"
    if (finished := sum(map(len, done))) < plan.total:
        sentences[0] = f"Unfinished ({finished:,} of {plan.total:,} replicates). {sentences[0]}"
        level = "note"
    elif design.replicates < FEW_REPLICATES:
        details.append(f"With only {design.replicates} replicates a scenario, chance may have decided this.")
        level = "caution"
    maps = _heat_maps(lines, said) if design.question == "when" else ()
    charts = () if maps else _charts(plan, rows, survival)
    return Answer(plan, summary, rows, sentences[0], tuple(details), level, first.best, charts, maps)


def _asked(row: Performance) -> str:
    design = row.scenario.design
    return design.parameter or ("density" if design.survey.years == 1 else "overall_growth")


def _is_asked(row: Performance) -> bool:
    return row.parameter.removeprefix("realised_") == _asked(row)


def _judged(summary: Rows) -> tuple[Performance, ...]:
    """Abundance is the realised one where the estimator gives it. Failing the parameter, the first is taken."""
    chosen: dict[tuple[Scenario, str], Performance] = {}
    for row in summary:
        if (key := (row.scenario, row.estimator)) not in chosen or _is_asked(row):
            chosen[key] = row
    return tuple(chosen.values())


def _stand_ins(rows: Rows) -> list[str]:
    """Says so wherever the figures are not of the parameter that was asked for."""
    others = {(row.estimator, _asked(row), row.parameter): None for row in rows if not _is_asked(row)}
    return [
        f"Where “{estimator}” gives no {asked.replace('_', ' ')}, its figures are for {given.replace('_', ' ')}."
        for estimator, asked, given in others
    ]


def _failures(rows: Rows) -> list[str]:
    failed, fits = sum(row.failed for row in rows), sum(row.replicates for row in rows)
    if not failed:
        return [f"None of the {fits:,} fits failed."]
    worst = max(rows, key=lambda row: row.failed_share)
    most = percent(worst.failed_share) if worst.failed_share >= 0.005 else "under 1%"
    return [
        f"{failed:,} of {fits:,} fits failed ({most} in the worst scenario) and are left out of the figures."
    ]


def _heat_maps(lines: dict[str, list[Performance]], said: dict[str, Advice]) -> tuple[HeatMap, ...]:
    figures = ("relative_bias", "relative_rmse") if len(lines) == 1 else ("relative_bias",)
    return tuple(
        heat_map(line, figure, said[label].best, label)
        for label, line in list(lines.items())[:MOST_HEAT_MAPS]
        for figure in figures
    )


def _charts(plan: Plan, rows: Rows, survival: Rows) -> tuple[Chart, ...]:
    question, target = plan.design.question, plan.design.target_cv
    along = next(
        (key for key in ASKS_ABOUT[question] or plan.varied if key in plan.varied and key != PILOT), "case"
    )
    if question == "years":
        precision = curves(
            survival or rows, along, "cv", title="Precision of survival (CV)" if survival else ""
        )
        return curves(rows, along, "power"), precision
    if question == "groups":
        return tuple(curves(rows, along, figure) for figure in ("coverage", "coverage_inflated"))
    cv = "cv_inflated" if any(row.widened for row in rows) else "cv"
    if question == "layout":
        return layout_curves(rows, cv, target), layout_curves(rows, "relative_rmse")
    targets = {"relative_bias": None, cv: target, "relative_rmse": None, cv.replace("cv", "coverage"): None}
    return tuple(curves(rows, along, figure, value) for figure, value in targets.items())
