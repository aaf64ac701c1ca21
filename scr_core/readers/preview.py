"""One table as it was understood, for a user to check and correct, even when the data are refused."""

from dataclasses import dataclass

import numpy as np

from scr_core.base.errors import InputError
from scr_core.base.findings import Finding
from scr_core.readers.crs import crs_name
from scr_core.readers.edits import tables_of
from scr_core.readers.files import Files
from scr_core.readers.formats.dispatch import read_tables
from scr_core.readers.formats.raster import is_raster, read_raster
from scr_core.readers.formats.table import Table
from scr_core.readers.importing import Inspection, inspect_data
from scr_core.readers.layouts.headers import PATTERNS, ROLE_NAMES, Kind, is_known_header
from scr_core.readers.notes import Notes, Question
from scr_core.readers.tables.loader import Loader
from scr_core.readers.tables.source import Source
from scr_core.study import Study
from scr_core.study.data import DateOrder

_MOST_CLASSES = 100


@dataclass(frozen=True, eq=False)
class Preview:
    kind: Kind
    file: str
    layout: str
    sheets: tuple[str, ...]
    table: Table
    rows: tuple[tuple[str, ...], ...]
    """The first few."""
    columns: dict[str, str]
    """The header in use for each role that has one."""
    date_orders: tuple[DateOrder, ...]
    """Those that are possible: none if no date here depends on it, several if the user must choose."""
    crs: str
    findings: tuple[Finding, ...]
    questions: tuple[Question, ...]

    @property
    def sheet(self) -> str:
        return self.table.sheet

    @property
    def headers(self) -> tuple[str, ...]:
        return self.table.titles

    @property
    def row_numbers(self) -> tuple[int, ...]:
        return tuple(self.table.rows[: len(self.rows)].tolist())

    @property
    def total_rows(self) -> int:
        return len(self.table)

    @property
    def roles(self) -> dict[str, str]:
        """What can be chosen, each with its name in plain words."""
        placed = ("x", "y") if self.table.shapes is not None else ()
        return {role: ROLE_NAMES[role].capitalize() for role in PATTERNS[self.kind] if role not in placed}

    @property
    def date_order(self) -> DateOrder | None:
        return self.date_orders[0] if len(self.date_orders) == 1 else None


def tables_in_use(study: Study) -> list[tuple[Kind, str]]:
    """Every table in use, under the name by which findings and the ledger know it."""
    if study.data.detectors and not any(
        file.lower().endswith((".json", ".zip")) for _, file in tables_of(study)
    ):
        return tables_of(study)
    loader = Loader(study.data, Files(study.folder), Notes())
    loader.load()
    return list(dict.fromkeys((source.kind, source.file) for source in loader.sources)) or tables_of(study)


def preview_table(study: Study, kind: Kind, file: str | None = None, rows: int = 50) -> Preview:
    """Raises InputError only if the file itself cannot be read."""
    inspection = inspect_data(study)
    sources = [source for source in inspection.sources if source.kind == kind]
    named = [source for source in sources if source.file == file]
    in_package = file is None or file.lower().endswith((".json", ".zip")) or (study.folder / file).is_dir()
    if not named and not (sources and in_package):
        faults = [f for f in inspection.findings if f.file == file] or inspection.findings
        raise InputError(*faults) if faults else InputError.of(f"The study has no table of {kind}.")
    return _preview((named or sources)[0], inspection, rows)


def _preview(source: Source, inspection: Inspection, rows: int) -> Preview:
    table = source.table
    dates = [
        d for d in inspection.dates if d.source is source and any(c.needs_order for c in d.dates.values())
    ]
    return Preview(
        source.kind,
        source.file,
        source.layout.name,
        source.sheets,
        table,
        tuple(zip(*(column[:rows] for column in table.cells), strict=True)),
        {role: source.header(role) for role in PATTERNS[source.kind] if source.has(role)},
        tuple(dates[0].orders) if dates else (),
        crs_name(inspection.frame.crs) if inspection.frame else "",
        tuple(finding for finding in inspection.findings if finding.file in (source.file, "")),
        tuple(q for q in inspection.questions if q.finding.file in (source.file, "")),
    )


def layer_fields(study: Study, name: str) -> tuple[str, ...]:
    """The fields of a layer's shapes, or the columns of a table. A raster has none."""
    file = Files(study.folder).open(name)
    tables = [] if is_raster(file) else read_tables(file, is_known_header)
    return tuple(dict.fromkeys(title for table in tables for title in table.titles))


def raster_classes(study: Study, name: str) -> tuple[float, ...]:
    """The values in a raster of classes, from a fine sample if it is large. Any other layer has none."""
    file = Files(study.folder).open(name)
    if not is_raster(file):
        return ()
    raster = read_raster(file)
    row, column = np.meshgrid(*(np.arange(0, size, size // 1500 + 1) + 0.5 for size in raster.shape))
    values = np.unique(raster.sample(raster.places(column.ravel(), row.ravel())))
    values = values[~np.isnan(values)]
    return tuple(values.tolist()) if len(values) <= _MOST_CLASSES and not (values % 1).any() else ()
