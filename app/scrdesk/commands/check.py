"""`scrdesk check`: read a study's data and say what was understood, without fitting."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scr_core.base.errors import InputError, OutputError
from scrdesk import terminal

if TYPE_CHECKING:
    from scr_core.readers.importing import Imported
    from scr_core.readers.ledger import Ledger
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
    from scr_core.readers.habitat import read_habitat
    from scr_core.readers.importing import inspect_data
    from scr_core.study.file import load_study
    from scrdesk.printing.survey import show_files, show_habitat, show_survey

    loaded = load_study(study)
    with terminal.progress_bar() as progress:
        inspection = inspect_data(loaded, progress)
    terminal.show(loaded.title or study.name, "bold")
    show_files(inspection)
    terminal.show_findings(finding for finding in inspection.findings if finding.severity != "error")
    if inspection.imported is None:
        raise InputError(*inspection.findings)
    show_survey(inspection.imported.survey)
    show_habitat(read_habitat(loaded, inspection.imported), loaded.habitat)
    if rows:
        _save_rows(loaded, inspection.ledger, rows, study)
    if figures:
        _save_figures(inspection.imported, figures)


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
