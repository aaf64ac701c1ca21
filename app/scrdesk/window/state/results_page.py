"""All that the Results tab shows for one model and site, gathered off the Qt thread."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from scr_core.base.findings import Finding
from scr_core.base.words import counted
from scr_core.export.sheets import Sheet
from scr_core.figures.catalogue import Picture, result_figures
from scr_core.figures.chart import chart_figure
from scr_core.results.changes import changes_between, what_changed
from scr_core.results.headline import DensityUnit, density_unit, headline, verdict_summary
from scr_core.results.intervals import is_inflated
from scr_core.results.merit import best_model, flag, in_order_of_merit
from scr_core.results.projection import Projection, date_sentence, project
from scr_core.results.ranking import NEGLIGIBLE
from scr_core.results.records import LEVELS, Average, ModelResult, Results
from scr_core.results.shown import source_caveat
from scr_core.results.trend import trend_sentence
from scr_core.results.wording import capital
from scrdesk.tables import programme_tables, readable
from scrdesk.window.state import tables

_LONG_REMARK = re.compile(r" \(([^()]{40,})\)")


@dataclass(frozen=True, eq=False)
class ResultsPage:
    name: str
    choices: dict[str, str]
    """The models and averages on offer, with their titles."""
    result: ModelResult | None
    """None for an average."""
    headline: str
    verdict: str
    level: str
    estimates: Sheet
    comparison: Sheet
    trend: str = ""
    by_site: Sequence[Sheet] = ()
    """The numbers of each site and year, and the trends."""
    tables: Sequence[Sheet] = ()
    pictures: Sequence[Picture] = ()
    warnings: Sequence[Finding] = ()
    """About the data and the habitat."""
    changes: tuple[str, Sheet] | None = None
    """What changed when files were added, in sentences and as a table."""
    projection: tuple[str, Sheet | None] | None = None
    """Sessions within one season have no table, but can still give density on a day."""


def page_of(
    results: Results, wanted: str | None, site: str = "", earlier: Results | None = None
) -> ResultsPage:
    """Of the wanted model or average, or else of the best model. `earlier` are the results of fewer files."""
    page = _page(results, wanted, site)
    if earlier and page.result:
        before = next((r for r in earlier.models if r.model.name == page.name and r.fit), None)
        changes = (
            what_changed(before.estimates, results, page.result)
            if before
            else changes_between(earlier, results)
        )
        if changes:
            table = tables.changes_table(results, changes, flag(page.result))
            page = replace(page, changes=(" ".join(changes.sentences), table))
    if page.result and (ahead := project(results, page.result, site)):
        page = _with_projection(page, ahead, date_sentence(results, page.result, site), density_unit(results))
    elif page.result and page.result.projection_starts:
        page = replace(page, projection=(date_sentence(results, page.result, site), None))
    warnings = [finding for finding in results.findings if finding.severity == "warning"]
    more = [f"{counted(len(warnings), 'warning')} about the data"] if warnings else []
    if page.level == "note" and (notes := tables.notes_in(page.result)):
        more.append(counted(notes, "note"))
    if not more:
        return page
    verdict = f"{page.verdict} Please read {' and '.join(more)}."
    return replace(
        page, warnings=warnings, verdict=verdict, level="note" if page.level == "ok" else page.level
    )


def _with_projection(page: ResultsPage, ahead: Projection, on_a_day: str, unit: DensityUnit) -> ResultsPage:
    assert page.result
    chart, table = ahead.chart, readable(ahead.table)
    picture = Picture(chart.name, chart.title, partial(chart_figure, chart, unit, flag(page.result)))
    rows = [(year, *(round(n) if n > 1 else n for n in map(float, figures))) for year, *figures in table.rows]
    return replace(
        page,
        projection=(f"{ahead.sentence} {on_a_day}".rstrip(), replace(table, rows=rows)),
        pictures=[*(each for each in page.pictures if not each.name.startswith(chart.name)), picture],
    )


def split_headline(text: str) -> tuple[str, str]:
    """The sentence with the numbers, and whatever qualifies it."""
    first, *rest = re.split(r"(?<=[\d)])\. (?=[A-Z])", text, maxsplit=1)
    remarks = [capital(remark) + "." for remark in _LONG_REMARK.findall(first)]
    return _LONG_REMARK.sub("", first), " ".join((*remarks, *rest))


def _choices(results: Results) -> dict[str, str]:
    choices = {result.model.name: f"Model: {result.model.name}" for result in in_order_of_merit(results)}
    several = len(results.averages) > 1
    return choices | {
        a.name: f"Average: {a.comparison_set}" if several else "Model average" for a in results.averages
    }


def _page(results: Results, wanted: str | None, site: str) -> ResultsPage:
    choices, ranking = _choices(results), tables.comparison_table(results)
    comparison = tables.in_brief(ranking)
    name = wanted if wanted and wanted in choices else (best_model(results) or results.models[0]).model.name
    if average := next((each for each in results.averages if each.name == name), None):
        estimates = tables.estimates_table(results, average, site)
        words = _of_average(results, average, site)
        return ResultsPage(
            name, choices, None, *words, tables.in_brief(estimates), comparison, tables=[estimates, ranking]
        )
    result = results[name]
    if result.fit is None:
        words = ("No estimate from this model", result.error, "unreliable")
        return ResultsPage(name, choices, result, *words, Sheet("", "", (), ()), comparison)
    estimates, pictures = tables.estimates_table(results, result, site), result_figures(results, result)
    if site:
        pictures = [p for p in pictures if p.site == site] + [p for p in pictures if not p.site]
    elif len(results.survey.sites) > 1:
        pictures = [p for p in pictures if p.session or not p.site]
    return ResultsPage(
        name,
        choices,
        result,
        headline(results, result, site),
        verdict_summary(result),
        tables.shown_level(result),
        tables.in_brief(estimates),
        comparison,
        trend_sentence(results, result, site),
        [tables.at_site(sheet, site) for sheet in programme_tables(results, result)],
        [estimates, ranking, *tables.further_tables(results, result)],
        pictures,
    )


def _of_average(results: Results, average: Average, site: str) -> tuple[str, str, str]:
    """Its headline, verdict and level, which are those of the worst model that weighs in it."""
    members = [r for r in results.ranking if r.comparison_set == average.comparison_set and r.weight > 0]
    ranks = [rank for rank in members if rank.weight > NEGLIGIBLE]
    weighing = members if source_caveat(results, average) else ranks  # Several slight ones may add up.
    worst = max((results[r.model] for r in weighing), key=lambda r: (LEVELS.index(r.level), is_inflated(r)))
    shares = ", ".join(f"{rank.model} {rank.weight:.0%}" for rank in sorted(ranks, key=lambda r: -r.weight))
    doubt = f" For {worst.model.name}: {verdict_summary(worst)}" if worst.level in LEVELS[2:] else ""
    sentence = headline(results, replace(worst, estimates=average.estimates), site)
    return sentence, f"Averaged by AIC weight: {shares}.{doubt}", worst.level if doubt else "note"
