"""`scrdesk check`: read a study's data and say what was understood, without fitting."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich import box
from rich.table import Table

from scr_core.base.errors import InputError, OutputError
from scrdesk import terminal

if TYPE_CHECKING:
    from scr_core.readers.importing import Imported, Inspection
    from scr_core.readers.ledger import Ledger
    from scr_core.study import Study

_ROWS_NAMED = 4


def check(
    study: Annotated[Path, typer.Argument(help="The study file.", readable=False)],
    rows: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the fate of every row as CSV.", readable=False)
    ] = None,
    figures: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Save the map of moves and the chart of effort.", readable=False),
    ] = None,
) -> None:
    """Read the data and print what was understood, without fitting."""
    from scr_core.readers.importing import inspect_data
    from scr_core.study.file import load_study

    loaded = load_study(study)
    with terminal.progress_bar() as progress:
        inspection = inspect_data(loaded, progress)
    _print(loaded.title or study.name, "bold")
    _show_files(inspection)
    terminal.show_findings(finding for finding in inspection.findings if finding.severity != "error")
    if inspection.imported is None:
        raise InputError(*inspection.findings)
    _show_survey(inspection.imported)
    _show_habitat(loaded, inspection.imported)
    if rows:
        _save_rows(loaded, inspection.ledger, rows, study)
    if figures:
        _save_figures(inspection.imported, figures)


def _print(text: str, style: str = "") -> None:
    terminal.out.print(terminal.plain(text, style), soft_wrap=True)


def _show_files(inspection: "Inspection") -> None:
    from scr_core.readers.layouts.headers import ROLE_NAMES
    from scr_core.readers.notes import counted

    for source in inspection.sources:
        sheet = f", sheet {source.table.sheet}" if source.table.sheet else ""
        _print(
            f"\n{source.kind.capitalize()}: {source.file}{sheet} ({source.layout.name}), {counted(len(source), 'row')}",
            "bold",
        )
        roles = [f"{name} = {source.header(role)}" for role, name in ROLE_NAMES.items() if source.has(role)]
        roles += (
            [f"usage in {counted(len(source.columns['usage']), 'column')}"] if source.has("usage") else []
        )
        _print(f"  Columns: {'; '.join(roles) or 'none needed'}")
        for tally in source.account.tallies():
            if tally.fate != "used":
                named = ", ".join(map(str, tally.rows[:_ROWS_NAMED])) + (
                    ", ..." if len(tally.rows) > _ROWS_NAMED else ""
                )
                _print(
                    f"  {len(tally.rows):,} {tally.fate}: {tally.reason} (row{'s' * (len(tally.rows) > 1)} {named})"
                )
            elif inspection.imported:
                _print(f"  {len(tally.rows):,} used")
    _print("")


def _show_survey(imported: "Imported") -> None:
    from scr_core.readers.crs import crs_name
    from scr_core.readers.notes import counted
    from scr_core.survey.summary import summary_table
    from scr_core.survey.survey import ALIVE, FEMALE, MALE

    survey, sex = imported.survey, imported.survey.animals.sex
    counts = {
        "animal": len(survey.animals),
        "detection": sum(len(session.detections) for session in survey.sessions),
        "detector": len({name for session in survey.sessions for name in session.detectors.ids}),
        "session": len(survey.sessions),
    }
    _print(f"\n{', '.join(counted(count, noun) for noun, count in counts.items())}", "bold")
    _print(f"Detector type: {survey.detector_type}. Coordinates: {crs_name(survey.crs)}.")
    if (sex >= 0).any():
        _print(
            f"Sex: {(sex == FEMALE).sum():,} female, {(sex == MALE).sum():,} male, {(sex < 0).sum():,} unknown."
        )
    if dead := (survey.animals.death_session != ALIVE).sum():
        _print(f"Known deaths: {dead:,}.")
    _list(
        "Detector covariates", (name for session in survey.sessions for name in session.detectors.covariates)
    )
    headers, rows = summary_table(survey)
    for first in range(0, len(rows), 5):
        _show_table(list(zip(headers, *rows[first : first + 5], strict=True)))


def _list(title: str, names: Iterable[str]) -> None:
    if distinct := dict.fromkeys(names):
        _print(f"{title}: {', '.join(distinct)}.")


def _show_table(rows: Sequence[Sequence[str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for number, heading in enumerate(rows[0]):
        table.add_column(terminal.plain(heading), justify="right" if number else "left", overflow="fold")
    for row in rows[1:]:
        table.add_row(*map(terminal.plain, row))
    terminal.out.print()
    terminal.out.print(table)


def _show_habitat(study: "Study", imported: "Imported") -> None:
    from scr_core.readers.habitat import read_habitat

    sources, settings = read_habitat(study, imported), study.habitat
    terminal.show_findings(sources.findings)
    if sources.fixed_cells or (settings.buffer_m and settings.spacing_m):
        mask = sources.build(settings.buffer_m, settings.spacing_m).mask
        _print(
            f"\nHabitat: {len(mask):,} cells, {mask.spacing:,.4g} m apart, {mask.area_km2:,.6g} km² in all."
        )
        _list("Habitat covariates", mask.covariates)
    else:
        _print("\nHabitat: the buffer or spacing is left to be chosen from the data when a model is fitted.")
        _list("Habitat covariates", sources.covariates)
    _list("Regions", (outline.name for outline in sources.outlines))


def _save_rows(study: "Study", ledger: "Ledger", path: Path, study_file: Path) -> None:
    from scr_core.base.atomic import whole_file
    from scr_core.export.sheets import Sheet, write_csv
    from scr_core.study.paths import locate, named_paths

    names = {*named_paths(study), *(account.file for account in ledger.accounts)}
    inputs = [study_file, *(locate(study.folder, name) for name in names)]
    if path.exists() and any(own.exists() and path.samefile(own) for own in inputs):
        raise OutputError(f"Could not write {path}. The study reads that file. Choose another name.")
    rows = [
        (account.file, account.kind, row, *account.outcomes[outcome])
        for account in ledger.accounts
        for row, outcome in zip(account.rows.tolist(), account.outcome.tolist(), strict=True)
    ]
    with whole_file(path) as temporary:
        write_csv(Sheet("rows", "Rows", ("file", "table", "row", "fate", "reason"), rows), temporary)


def _save_figures(imported: "Imported", folder: Path) -> None:
    from scr_core.base.atomic import whole_set
    from scr_core.figures.catalogue import survey_figures
    from scr_core.figures.save import save_figure

    with whole_set(folder, "check") as staging:
        for picture in survey_figures(imported.survey, None):
            save_figure(picture.draw(False), staging / f"{picture.name}.png")
