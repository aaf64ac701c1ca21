"""Any file as tables, by its content rather than its name."""

from scr_core.base.errors import InputError
from scr_core.base.names import suggestion
from scr_core.readers.files import UserFile
from scr_core.readers.formats.layers import is_binary_layer, read_binary_layers
from scr_core.readers.formats.markup import is_markup, read_markup
from scr_core.readers.formats.raster import is_raster
from scr_core.readers.formats.table import Known, Table
from scr_core.readers.formats.text import read_text_table
from scr_core.readers.formats.workbook import is_workbook, read_workbook


def read_tables(file: UserFile, known: Known) -> list[Table]:
    """A table for each sheet or layer that has any rows; failing that, the first empty one."""
    if is_raster(file):
        remedy = "A raster can serve as habitat or as a covariate."
        raise InputError.of(
            "This is a raster, not a table or shapes.", remedy, file=file.name, code="unreadable"
        )
    if is_workbook(file):
        tables = read_workbook(file, known)
    elif is_binary_layer(file):
        tables = read_binary_layers(file)
    elif is_markup(file):
        tables = read_markup(file)
    else:
        tables = [read_text_table(file, known)]
    if not any(len(table) or any(table.headers) for table in tables):
        raise InputError.of(
            "The file is empty.", "Check that it is the right one.", file=file.name, code="empty"
        )
    return [table for table in tables if len(table) or any(table.headers)]


def named_sheet(tables: list[Table], sheet: str) -> Table:
    """A file without sheets has only one table, whatever is asked for."""
    for table in tables:
        if not table.sheet or table.sheet.strip().casefold() == sheet.strip().casefold():
            return table
    remedy = suggestion(sheet, [table.sheet for table in tables])
    raise InputError.of(
        f"It has no sheet or layer “{sheet}” with data.", remedy, file=tables[0].file, code="sheet"
    )
