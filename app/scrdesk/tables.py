"""Tables for the eye, as the window and the terminal both show them."""

from math import isfinite
from typing import Any, Self

from scr_core.export.headings import NOT_AMOUNTS, heading, in_words
from scr_core.export.sheets import Cell, Sheet
from scr_core.results.headline import DensityUnit, density_unit
from scr_core.results.merit import flag
from scr_core.results.records import ModelResult, Results, ResultTable
from scr_core.results.trend import site_table, trend_table
from scr_core.results.wording import capital, interval, number

ALL_SITES = "All sites"


class Rounded(float):
    """A cell that reads well on screen and still pastes into a spreadsheet as a number."""

    text: str

    def __new__(cls, value: float, text: str) -> Self:
        made = super().__new__(cls, value)
        made.text = text
        return made


def rounded(value: float, text: str) -> Rounded | str:
    return Rounded(value, text) if isfinite(value) else text


def decimals(value: float, places: int) -> Rounded | str:
    return Rounded(value, f"{value:.{places}f}") if isfinite(value) else ""


def as_number(text: str) -> Rounded | str:
    """Of text that we wrote ourselves, never of a user's."""
    try:
        return rounded(float(text.replace(",", "")), text)
    except ValueError:
        return text


def readable(table: ResultTable | Sheet) -> Sheet:
    """A table of the result files, in the words of the reports."""

    def shown(name: str, title: str, cell: Cell) -> Cell:
        return (
            decimals(cell, 0) if title in NOT_AMOUNTS and not isinstance(cell, str) else in_words(name, cell)
        )

    titles = list(map(heading, table.columns))
    rows = [tuple(map(shown, table.columns, titles, row)) for row in table.rows]
    return Sheet(table.name, table.title, titles, rows)


def _records(table: ResultTable) -> list[dict[str, Any]]:
    return [dict(zip(table.columns, row, strict=True)) for row in table.rows]


def _with_limits(value: float, lower: float, upper: float) -> tuple[Rounded | str, str]:
    return rounded(value, number(value)), interval(lower, upper, value)


def _numbers(table: ResultTable, unit: DensityUnit, warning: str) -> Sheet:
    """The totals come first. A warning stands in the cell of each estimate."""
    rows = []
    for r in sorted(_records(table), key=lambda r: bool(r["session"])):
        keys = {name: (name, f"{name}_lower", f"{name}_upper") for name in ("inside", "present")}
        counts = [_with_limits(*(r[key] for key in own)) for name, own in keys.items() if name in r]
        density = _with_limits(
            *(r[key] * unit.factor for key in ("density_per_km2", "density_lower", "density_upper"))
        )
        figures = [
            cell for value, limits in (counts[0], density) for cell in (_flagged(value, warning), limits)
        ]
        whole = [_flagged(value, warning) for value, _ in counts[1:]]
        rows.append(
            (r.get("site", ""), r.get("year") or r["session"], r["seen"], *figures, *whole, r.get("note", ""))
        )
    period, bounded = "Year" if "year" in table.columns else "Session", "inside" in table.columns
    columns = (
        *("Site", period, "Seen", "Inside" if bounded else "Present", "95% interval"),
        *(f"Per {unit.area}", "95% interval", *["Whole mask"] * bounded, "Note"),
    )
    return Sheet(table.name, table.title, columns, rows).without_empty_columns()


def _trends(table: ResultTable, warning: str) -> Sheet:
    def change(percent: float) -> str:
        return f"{percent:+.1f}%".replace("-", "−") if isfinite(percent) else ""

    rows = [
        (
            r["site"],
            capital(r["trend"]),
            _flagged(rounded(r["change_percent"], change(r["change_percent"])), warning),
            " to ".join(filter(None, (change(r["lower"]), change(r["upper"])))),
            change(r["detectable_decline_percent"]).lstrip("+"),
            r.get("note", ""),
        )
        for r in sorted(_records(table), key=lambda r: r["site"] != ALL_SITES)
    ]
    columns = ("Site", "Trend", "Change", "95% interval", "Decline it could show", "Note")
    return Sheet(table.name, table.title, columns, rows).without_empty_columns()


def _flagged(cell: Rounded | str, warning: str) -> Rounded | str:
    return f"{getattr(cell, 'text', cell)} ({warning})" if warning and cell != "" else cell


def programme_tables(results: Results, result: ModelResult) -> list[Sheet]:
    """The numbers of each site and year with their totals, and the trend at each site."""
    numbers, trends = site_table(results, result), trend_table(results, result)
    return [
        *([_numbers(numbers, density_unit(results), flag(result))] if numbers else []),
        *([_trends(trends, flag(result))] if trends else []),
    ]
