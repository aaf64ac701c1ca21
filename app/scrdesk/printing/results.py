"""Results in brief, on the terminal."""

import csv
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from scr_core.export.headings import interval_headings
from scr_core.export.sheets import Sheet
from scr_core.results.animals import animal_tables
from scr_core.results.changes import what_changed
from scr_core.results.headline import headline, verdict_summary
from scr_core.results.intervals import is_inflated
from scr_core.results.merit import flag, in_order_of_merit
from scr_core.results.projection import date_sentence, project
from scr_core.results.records import Estimate, ModelResult, Results
from scr_core.results.shown import COUNTS, shown_estimates
from scr_core.results.trend import trend_sentence
from scr_core.results.wording import group_title, number
from scrdesk.tables import programme_tables, readable
from scrdesk.terminal import say, show, show_table

_MAIN = {"density", "abundance", "sigma", "survival", "recruitment", "overall_growth", "movement_sigma"}
_BY_SESSION = ("density", "abundance")
MOST_SESSIONS = 12
"""With more sessions, only the best model is given session by session."""
Earlier = dict[str, list[Estimate]]


def earlier_estimates(folder: Path) -> Earlier:
    """What an earlier run left in this folder, by model. Nothing, if it cannot be read."""
    earlier: Earlier = {}
    numbers = [field.name for field in fields(Estimate) if field.type is float]
    try:
        with (folder / "estimates.csv").open(encoding="utf-8-sig", newline="") as file:
            for row in csv.DictReader(file):
                texts: dict[str, Any] = {
                    key: row[key].removeprefix("'") for key in ("parameter", "session", "group", "unit")
                }
                values: dict[str, Any] = {key: float(row[key]) for key in numbers if row.get(key)}
                earlier.setdefault(row["model"], []).append(Estimate(**values | texts))
    except (OSError, ValueError, KeyError, AttributeError, csv.Error):
        return {}
    return earlier


def show_results(results: Results, earlier: Earlier) -> None:
    fitted = [result for result in in_order_of_merit(results) if result.fit]
    for result in fitted:
        best = result is fitted[0]
        show(f"\n{result.model.name}: {headline(results, result)}", "bold")
        for line in filter(None, (trend_sentence(results, result), verdict_summary(result))):
            show(line)
        sheets = programme_tables(results, result) if best else []
        _show_estimates(results, result, not sheets and len(results.survey.sessions) <= MOST_SESSIONS)
        for sheet in sheets:
            _show_sheet(sheet)
        if "projection" in results.study.model_fields_set:
            ahead = project(results, result)
            for line in filter(None, (ahead.sentence if ahead else "", date_sentence(results, result))):
                show(line)
        for verdict in result.verdicts:
            if verdict.level == "unreliable" or (verdict.level == "caution" and best):
                say(f"{result.model.name}: {verdict.sentence} {verdict.advice}".rstrip(), verdict.level)
    if len(results.survey.sessions) <= MOST_SESSIONS:
        for table in animal_tables(results.survey)[1:]:
            _show_sheet(readable(table))
    ranked = [rank for rank in results.ranking if number(rank.delta_aic)]
    if len(ranked) > 1:
        rows = [
            (r.model, r.comparison_set, f"{r.delta_aic:.2f}", f"{r.weight:.2f}", flag(results[r.model]))
            for r in sorted(ranked, key=lambda r: (r.comparison_set, r.delta_aic))
        ]
        show("")
        _show_table(("Model", "Compared within", "ΔAIC", "Weight", "Note"), rows)
    if fitted and earlier:
        _show_changes(results, next((r for r in fitted if r.model.name in earlier), fitted[0]), earlier)


def _show_changes(results: Results, result: ModelResult, earlier: Earlier) -> None:
    """Only after a change of the data. A change of model is the user's own doing."""
    before = earlier.get(result.model.name) or next(iter(earlier.values()))
    counts = [
        {e.key: e.estimate for e in rows if e.parameter in COUNTS} for rows in (before, result.estimates)
    ]
    if counts[0] != counts[1] and (changes := what_changed(before, results, result)):
        show(f"\n{changes.table.title}, since the earlier results in this folder", "bold")
        for sentence in changes.sentences:
            show(sentence)


def _show_estimates(results: Results, result: ModelResult, by_session: bool) -> None:
    inflated = is_inflated(result)
    titles, rows = interval_headings(inflated), []
    for r in shown_estimates(results, result):
        detail = r.source.parameter in _BY_SESSION and (r.group or (r.session and not by_session))
        if r.source.parameter in _MAIN and not detail:
            advised, other = (r.inflated or r.interval, r.interval) if inflated else (r.interval, r.inflated)
            quantity = ", ".join(filter(None, (r.label, r.session, group_title(r.group))))
            rows.append((quantity, r.estimate, advised, "" if other == advised else other, r.unit, r.note))
    _show_table(("Quantity", "Estimate", *titles, "Unit", "Note"), rows)


def _show_sheet(sheet: Sheet) -> None:
    show(f"\n{sheet.title}", "bold")
    show_table(sheet.columns, [[getattr(cell, "text", cell) for cell in row] for row in sheet.rows])


def _show_table(columns: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    sheet = Sheet("", "", columns, rows).without_empty_columns()
    show_table(sheet.columns, sheet.rows)
