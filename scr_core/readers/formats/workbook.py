"""Excel and OpenDocument workbooks."""

import io
import re
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from scr_core.base.errors import InputError
from scr_core.readers.files import UserFile, open_archive, unpack
from scr_core.readers.formats.table import Known, Table, check_size, table_from_grid
from scr_core.readers.values.labels import texts


def is_workbook(file: UserFile) -> bool:
    return file.head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def cell_text(value: Any) -> str:
    """A cell or an attribute as the user sees it."""
    if isinstance(value, str):
        return value
    if value is None or value != value:
        return ""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(float(value))
    if isinstance(value, datetime):
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    return str(value)


def read_workbook(file: UserFile, known: Known) -> list[Table]:
    """A table for each sheet."""
    from python_calamine import CalamineWorkbook

    if file.head.startswith(b"PK"):
        _check_extent(file)
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(file.content))
        sheets = {name: _rows(workbook.get_sheet_by_name(name)) for name in workbook.sheet_names}
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust reader is no Exception
        remedy = "Remove any password, or save it again as .xlsx or CSV."
        raise InputError.of(
            f"The workbook cannot be read ({error}).", remedy, file=file.name, code="unreadable"
        ) from None
    tables = []
    for name, rows in sheets.items():
        grid = [texts(map(cell_text, column)) for column in zip(*rows, strict=True)]
        tables.append(replace(table_from_grid(file.name, grid, known), sheet=name, decimal_hint="."))
    return tables


def _rows(sheet: Any) -> list[list[Any]]:
    """A cell that is merged down one column, as an animal's id may be beside its records, fills every row."""
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right and top < len(rows) and left < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return rows


def _check_extent(file: UserFile) -> None:
    """A sheet is read as a full rectangle, so one stray cell in a far corner could take all the memory."""
    archive = open_archive(file)
    for member in archive.namelist():
        if "worksheets/" in member and member.endswith(".xml"):
            filled = rb"""[<:]c [^>]*?\br=["']([A-Z]{1,7})([0-9]{1,12})["'][^>]*(?<!/)>"""
            rows, letters = 0, b""
            for cell in re.finditer(filled, unpack(archive, member, file.name).replace(b"c r=", b"c  r=")):
                rows = max(rows, int(cell[2]))
                letters = max(letters, cell[1].rjust(7))
            columns = sum((letter - 64) * 26**n for n, letter in enumerate(reversed(letters.strip())))
            check_size(file.name, rows, columns)
