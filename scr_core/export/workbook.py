"""Tables as one formatted Excel workbook."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from io import BytesIO
from math import isfinite, isnan
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook

from scr_core.export.headings import heading, in_words
from scr_core.export.sheets import Cell, Sheet
from scr_core.results.records import Results
from scr_core.results.shown import coefficient_label, own_columns, parameter_label

_WARNINGS = ("unreliable", "not converged", "not estimated", "do not report")
_WIDEST = 70


Wordings = Mapping[str, Callable[[str], str]]
"""By the name of a column: the words for the keys that it holds."""


def wordings_of(results: Results) -> Wordings:
    columns = own_columns(results)
    titles = {verdict.check: verdict.title for result in results.models for verdict in result.verdicts}
    return {
        "parameter": cache(partial(parameter_label, columns=columns)),
        "coefficient": partial(coefficient_label, columns=columns),
        "check": titles.__getitem__,
    }


def write_workbook(sheets: Sequence[Sheet], path: Path, wordings: Wordings | None = None) -> None:
    """Text is stored as text, so that nothing in it is ever a formula or a link."""
    data = BytesIO()
    with Workbook(data, {"in_memory": True}) as book:
        styles, taken = _Styles(book), {"history"}
        for sheet in sheets:
            _fill(book.add_worksheet(_tab_name(sheet.title, taken)), _in_words(sheet, wordings or {}), styles)
    path.write_bytes(data.getvalue())


class _Styles:
    def __init__(self, book: Workbook) -> None:
        self._book = book
        self._made: dict[tuple[str, bool], Any] = {}
        self.heading = book.add_format({"bold": True, "font_color": "#ffffff", "bg_color": "#1f6f63"})

    def of(self, cell: Cell, warned: bool) -> Any:
        key = "@" if isinstance(cell, str) else _number_format(float(cell)), warned
        if key not in self._made:
            look = {"num_format": key[0], "valign": "top", "text_wrap": key[0] == "@"}
            self._made[key] = self._book.add_format(look | ({"font_color": "#b42318"} if warned else {}))
        return self._made[key]


def _number_format(value: float) -> str:
    """About four figures show. The cell holds them all."""
    if value.is_integer() or abs(value) >= 1000:
        return "0"
    sizes = ((100, "0.0"), (10, "0.00"), (1, "0.000"), (0.01, "0.0000"), (1e-4, "0.000000"))
    return next((pattern for size, pattern in sizes if abs(value) >= size), "0.00E+00")


def _in_words(sheet: Sheet, wordings: Wordings) -> Sheet:
    """What the CSV files give as keys."""
    rows = [
        [
            wordings[name](cell) if name in wordings and isinstance(cell, str) else in_words(name, cell)
            for name, cell in zip(sheet.columns, row, strict=True)
        ]
        for row in sheet.rows
    ]
    return replace(sheet, rows=rows)


def _fill(page: Any, sheet: Sheet, styles: _Styles) -> None:
    for column, name in enumerate(sheet.columns):
        words = heading(name)
        page.write_string(0, column, words, styles.heading)
        longest = max((len(cell) for row in sheet.rows if isinstance(cell := row[column], str)), default=0)
        page.set_column(column, column, min(max(len(words) + 4, longest + 2, 10), _WIDEST))
    for index, row in enumerate(sheet.rows, 1):
        warned = any(cell.lower() in _WARNINGS for cell in row if isinstance(cell, str))
        for column, cell in enumerate(row):
            _write(page, index, column, cell, styles.of(cell, warned))
    page.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})  # Such as an animal named 007.
    page.freeze_panes(1, 1)
    page.autofilter(0, 0, len(sheet.rows), len(sheet.columns) - 1)
    page.set_landscape()
    page.fit_to_pages(1, 0)


def _write(page: Any, row: int, column: int, cell: Cell, style: Any) -> None:
    if isinstance(cell, bool):
        page.write_boolean(row, column, cell, style)
    elif isinstance(cell, str) and cell.startswith("<r>") and cell.endswith("</r>"):
        # XlsxWriter would take this text for XML, unless it is given in pieces.
        page.write_rich_string(row, column, cell[:1], cell[1:-1], cell[-1:], style)
    elif isinstance(cell, str):
        if cell:
            page.write_string(row, column, cell, style)
    elif isfinite(cell):
        page.write_number(row, column, cell, style)
    elif not isnan(cell):
        page.write_string(row, column, str(cell), style)


def _tab_name(title: str, taken: set[str]) -> str:
    """Excel allows 31 characters, not all kinds, and no two names alike."""
    base = name = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", title)[:31].strip() or "Table"
    while name.casefold() in taken:
        name = f"{base[:25]} {len(taken)}"
        base = base[:-1]
    taken.add(name.casefold())
    return name
