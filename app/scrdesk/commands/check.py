"""`scrdesk check`: read a study's data and say what was understood, without fitting."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scr_core.base.errors import OutputError
from scrdesk import terminal

if TYPE_CHECKING:
    from scr_core.readers.importing import Imported, Inspection
    from scr_core.study import Study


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
    from scr_core.study.file import load_study
    from scrdesk.printing.reading import read_study, show_reading

    loaded = load_study(study)
    reading = read_study(loaded)
    terminal.show(loaded.title or study.name, "bold")
    if rows:
        _save_rows(loaded, reading.inspection, rows, study)
    imported = show_reading(reading, study)
    if figures:
        _save_figures(imported, figures)


def _save_rows(study: "Study", inspection: "Inspection", path: Path, study_file: Path) -> None:
    """If the data are refused, no row has been used yet, and a row that an error names carries that error."""
    from scr_core.base.atomic import whole_file
    from scr_core.export.names import files_of
    from scr_core.export.sheets import Sheet, write_csv

    ledger, refused = inspection.ledger, inspection.imported is None
    inputs = [study_file, *files_of(study, (account.file for account in ledger.accounts))]
    if path.exists() and any(own.exists() and path.samefile(own) for own in inputs):
        raise OutputError(f"Could not write {path}. The study reads that file. Choose another name.")
    errors = {
        (f.file, row): f.message for f in inspection.findings if f.severity == "error" for row in f.rows
    }

    def fate(file: str, row: int, outcome: tuple[str, str]) -> tuple[str, str]:
        if (file, row) in errors:
            return "refused", errors[file, row]
        return ("not used yet", "The data were refused.") if refused and outcome[0] == "used" else outcome

    rows = [
        (account.file, account.kind, row, *fate(account.file, row, account.outcomes[outcome]))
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
