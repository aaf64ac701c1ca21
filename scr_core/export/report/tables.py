"""The report's tables, rounded and in words."""

import re
from collections.abc import Sequence
from dataclasses import replace
from math import isfinite
from pathlib import PureWindowsPath

from scr_core.export.gis import crs
from scr_core.export.headings import NOT_AMOUNTS, heading, in_words, interval_headings
from scr_core.export.sheets import Cell, Sheet
from scr_core.export.tables import flagged, further_tables
from scr_core.results.animals import animal_tables
from scr_core.results.headline import DensityUnit, density_unit, headline
from scr_core.results.intervals import is_inflated
from scr_core.results.merit import flag, verdict_title
from scr_core.results.ranking import NEGLIGIBLE
from scr_core.results.records import Average, ModelResult, Results, ResultTable
from scr_core.results.shown import COUNTS, Shown, holds_for, shown_estimates
from scr_core.results.trend import site_table
from scr_core.results.wording import group_title, interval, number
from scr_core.survey import Survey
from scr_core.survey.summary import summary_table

_MOST_ANIMALS = 60
_MOST_ESTIMATES = 40
_MOST_COLUMNS = 16
_BY_SESSION = ("c_hat", "density_change", "abundance", "total_abundance")
_IN_THE_SITE_TABLE = ("density", "realised_abundance", "total_realised_abundance", "mean_density")
_EDGES = {True: "fenced", False: "open", None: ""}
_GROWTH = ("trend", "growth", "overall_growth")


def _table(title: str, columns: Sequence[str], rows: Sequence[Sequence[Cell]]) -> Sheet:
    """Numbers become text, and a column with nothing in it is dropped."""
    cells = [
        [_rounded(cell, name not in NOT_AMOUNTS) for name, cell in zip(columns, row, strict=True)]
        for row in rows
    ]
    return Sheet("", title, columns, cells).without_empty_columns()


def _rounded(cell: Cell, grouped: bool = True) -> str:
    if isinstance(cell, str):
        return cell
    return format(cell, ",.0f" if grouped else ".0f") if float(cell).is_integer() else number(cell)


def _fixed(value: float, decimals: int) -> str:
    return f"{value:.{decimals}f}" if isfinite(value) else ""


def overview(results: Results, models: Sequence[ModelResult]) -> Sheet:
    rows = [(r.model.name, headline(results, r), verdict_title(r)) for r in models]
    return _table("What each model says", ("Model", "Result", "Verdict"), rows)


def rounded(table: ResultTable, without: Sequence[str] = ()) -> Sheet:
    """With its columns headed in words, and two columns of limits joined as one interval."""
    columns: dict[int, tuple[str, Sequence[Cell]]] = {}
    cells = list(zip(*table.rows, strict=True)) or [()] * len(table.columns)
    for index, name in enumerate(table.columns):
        if name.endswith("upper") and index > 1 and table.columns[index - 1].endswith("lower"):
            triples = zip(*cells[index - 2 : index + 1], strict=True)
            columns[index - 1] = "95% interval", [_interval(*triple) for triple in triples]
        elif name not in without:
            columns[index] = heading(name), [in_words(name, cell) for cell in cells[index]]
    names, kept = zip(*columns.values(), strict=True)
    return _table(table.title, names, list(zip(*kept, strict=True)))


def _interval(value: Cell, lower: Cell, upper: Cell) -> str:
    if isinstance(lower, str) or isinstance(upper, str):
        return " to ".join(filter(None, map(_rounded, (lower, upper))))
    if all(float(limit).is_integer() for limit in (lower, upper)):
        return f"{lower:,.0f} to {upper:,.0f}"
    return interval(lower, upper, None if isinstance(value, str) else value)


def _in_unit(table: ResultTable, unit: DensityUnit) -> ResultTable:
    """A column of densities, and the two of its limits, in the unit of the report."""
    if "density_per_km2" not in table.columns:
        return table
    at = table.columns.index("density_per_km2")
    rows = tuple(
        (*r[:at], *(float(v) * unit.factor for v in r[at : at + 3]), *r[at + 3 :]) for r in table.rows
    )
    return replace(
        table, columns=(*table.columns[:at], f"Per {unit.area}", *table.columns[at + 1 :]), rows=rows
    )


def _estimates(
    results: Results, source: ModelResult | Average, title: str, elsewhere: Sequence[str] = ()
) -> Sheet:
    """Where the inflated interval is the one to report, it comes first and says so."""
    inflated = holds_for(results, source, is_inflated)
    centre = ("Mean", "SD") if holds_for(results, source, lambda result: result.draws) else ("Estimate", "SE")
    intervals = interval_headings(inflated)
    rows = [
        (
            *(r.label, r.session, group_title(r.group), r.estimate, r.se),
            *((r.inflated, r.interval) if inflated else (r.interval, r.inflated)),
            *(r.profile, r.unit, _fixed(r.source.r_hat, 3), _fixed(r.source.ess_bulk, 0), r.note),
        )
        for r in _worth_printing(results, source, elsewhere)
    ]
    columns = ("Quantity", "Session", "Group", *centre, *intervals, "Profile", "Unit", "R-hat", "ESS", "Note")
    return _table(title + ". Report the inflated intervals" * inflated, columns, rows)


def _worth_printing(
    results: Results, source: ModelResult | Average, elsewhere: Sequence[str] = ()
) -> list[Shown]:
    """It leaves out the survey's own counts, what another table has, and rates of growth that repeat each other."""
    shown, left = shown_estimates(results, source), {*_BY_SESSION, *elsewhere}
    rows = [
        row
        for row in shown
        if row.source.parameter not in left
        or not (row.session or "year=" in row.group)
        or "region=" in row.group
    ]
    if len(rows) > _MOST_ESTIMATES:
        rows = [row for row in rows if not row.session and not re.search("(site|year)=", row.group)]
    rates = {(r.session, r.group, r.interval): r for r in reversed(rows) if r.source.parameter in _GROWTH}
    return [
        row
        for row in rows
        if row.source.parameter not in COUNTS
        and (row.source.parameter not in _GROWTH or row in rates.values())
    ]


def estimates(results: Results, result: ModelResult, elsewhere: Sequence[str] = ()) -> Sheet:
    return _estimates(results, result, f"Estimates of the model “{result.model.name}”", elsewhere)


def of_model(results: Results, result: ModelResult) -> list[Sheet]:
    unit = density_unit(results)
    sheets = [estimates(results, result, _IN_THE_SITE_TABLE * bool(site_table(results, result)))]
    for table in further_tables(results, result):
        twice = ["session"] * ("year" in table.columns)
        sheets.append(rounded(flagged(_in_unit(table, unit), result), twice))
    return sheets


def animals(survey: Survey) -> list[Sheet]:
    """The monitors' tables. A long list of animals is left to the other files."""
    listed, *others = animal_tables(survey)
    if len(listed.rows) <= _MOST_ANIMALS and len(listed.columns) <= _MOST_COLUMNS:
        others.append(listed)
    return [rounded(table) for table in others]


def comparison(results: Results, models: Sequence[ModelResult]) -> list[Sheet]:
    """Of these models: what each says, then the AIC table and any averages that do not just repeat one model.

    Empty for one model.
    """
    if len(models) < 2:
        return []
    ranks = {rank.model: rank for rank in results.ranking if isfinite(rank.aic)}
    ranked = [ranks[r.model.name] for r in models if r.model.name in ranks]
    sets = [rank.comparison_set for rank in ranked]
    ranked.sort(key=lambda rank: (sets.index(rank.comparison_set), rank.aic))
    if len(ranked) < 2:
        return [overview(results, models)]
    rows: list[Sequence[Cell]] = [
        (
            r.model,
            r.comparison_set,
            r.parameters,
            *(_fixed(value, 2) for value in (r.log_likelihood, r.aic, r.delta_aic, r.weight, r.delta_aicc)),
            "; ".join(filter(None, dict.fromkeys((flag(results[r.model]), r.note)))),
        )
        for r in ranked
    ]
    columns = ("Model", "Set", "Parameters", "Log-likelihood", "AIC", "ΔAIC", "Weight", "ΔAICc", "Note")
    averages = [
        _estimates(results, a, f"Estimates averaged by AIC weight over the set “{a.comparison_set}”")
        for a in results.averages
        if len(models) == len(results.models)
        and not any(r.comparison_set == a.comparison_set and r.weight > 1 - NEGLIGIBLE for r in ranked)
    ]
    return [
        overview(results, models),
        _table("The models ranked by AIC, which compares only those of one set", columns, rows),
        *averages,
    ]


def survey_table(survey: Survey) -> Sheet:
    """With whatever the survey holds beside the detections of known animals."""
    names, rows = summary_table(survey)
    columns: dict[str, Sequence[Cell]] = dict(zip(names, zip(*rows, strict=True), strict=True))
    for name in (name for name in names if name.endswith("(m)")):
        columns[name] = [cell and number(float(str(cell).replace(",", ""))) for cell in columns[name]]
    sessions = survey.sessions
    columns |= {
        "Unmarked": ["" if s.unmarked is None else len(s.unmarked) for s in sessions],
        "Not identified": [len(s.unidentified) if s.unidentified else "" for s in sessions],
        "Collars": [len(s.fixes.ids) if s.fixes else "" for s in sessions],
        "Fixes": [len(s.fixes.xy) if s.fixes else "" for s in sessions],
    }
    if len(sessions) == 1:
        del columns[names[0]]
    title = "The survey" + "s" * (len(sessions) > 1)
    title += ", with each lone flank counted as an animal" * (survey.animals.side is not None)
    return _table(title, list(columns), list(zip(*columns.values(), strict=True)))


def setting(results: Results) -> Sheet:
    """A row for each site, on its mask and its coordinates."""
    survey, rows = results.survey, []
    for site in survey.sites:
        first = survey.sessions_at(site)[0]
        row: list[Cell] = [site, "", "", "", "", ""]
        if results.habitat:
            own = results.habitat.site_of(first)
            row[1:] = (
                own.mask.area_km2,
                len(own.mask),
                own.mask.spacing,
                own.buffer_m or "none",
                _EDGES[own.fenced],
            )
        withheld, system = results.study.report.withhold_locations, survey.crs_of(first)
        rows.append([*row, "" if withheld else crs.described(system) if system else "A local grid"])
    columns = ("Site", "Habitat (km²)", "Cells", "Spacing (m)", "Buffer (m)", "Edge", "Coordinates")
    return _table("The habitat" + " of each site" * (len(rows) > 1), columns, rows)


def checksums(results: Results) -> Sheet:
    """With locations withheld, so are the names of the files."""
    withheld = results.study.report.withhold_locations
    rows = [
        (f"input {index} ({PureWindowsPath(name).suffix})" if withheld else name, checksum)
        for index, (name, checksum) in enumerate(results.checksums.items(), 1)
    ]
    return Sheet("", "The files that were read", ("File", "SHA-256 checksum"), rows)


def provenance(results: Results) -> Sheet:
    """What is needed to repeat the analysis."""
    files = ((f"SHA-256 of {name}", checksum) for name, checksum in checksums(results).rows)
    rows = [*results.versions.items(), ("Random seed", str(results.study.analysis.seed)), *files]
    return Sheet("provenance", "", ("Item", "Value"), rows)
