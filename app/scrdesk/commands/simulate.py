"""`scrdesk simulate`: run a design's replicates and write what they show."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scr_core.base.atomic import check_folder, recover
from scr_core.base.errors import Cancelled, EstimationError, InputError
from scrdesk import terminal

if TYPE_CHECKING:
    from scr_core.planning.answering.answers import Answer

MOST_ROWS_SHOWN = 50


def simulate(
    design: Annotated[
        Path,
        typer.Argument(help="A design file, or the name of a shipped one such as bischof.", readable=False),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.", readable=False)],
    replicates: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=1_000_000, help="Replicates of each scenario.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="S", min=0, max=2**63 - 1, help="The random seed.")
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="W", min=1, max=512, help="Processes to use. By default one per core, up to 8."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers instead.")
    ] = None,
    pilot: Annotated[
        Path | None,
        typer.Option(metavar="STUDY", help="Fit this study, and take the species from it.", readable=False),
    ] = None,
    collars: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Take the home range from this file of collar fixes.", readable=False
        ),
    ] = None,
    word: Annotated[bool, typer.Option(help="Write the proposal for Word too.")] = False,
) -> None:
    """Simulate a survey design. An interrupted run carries on when the command is given again."""
    from scr_core.planning.running import journal
    from scr_core.planning.running import workers as pools
    from scr_core.planning.running.runner import Run
    from scr_core.planning.scenarios.plan import make_plan
    from scr_core.planning.settings.file import load_design
    from scr_core.planning.simulate import Simulation, pool_for

    if scheduler is not None and (workers or not scheduler.strip()):
        raise InputError.of(
            "--scheduler needs an address, and takes the place of --workers.", "Give one of them."
        )
    flags = {name: value for name, value in (("replicates", replicates), ("seed", seed)) if value is not None}
    loaded = load_design(design).model_copy(update=flags)
    check_folder(out)
    recover(out, "simulation")
    with terminal.progress_bar() as progress:
        if pilot:
            from scr_core import load_study, run_study
            from scr_core.planning.settings.pilot import with_pilot

            loaded, note = with_pilot(loaded, run_study(load_study(pilot), progress=progress))
            terminal.say(note, "note")
        if collars:
            from scr_core import with_collars

            loaded, note = with_collars(loaded, collars)
            terminal.say(note, "note")
        plan = make_plan(loaded, progress)
        terminal.show_findings(plan.findings)
        run = Run(plan, kept := journal.Journal(out / journal.NAME))
        if run.finished:
            terminal.say(f"Carrying on from {run.finished:,} finished replicates.", "note")
        count = min(workers or pools.default_workers(), plan.total)
        try:
            run.finish(pool_for(count, scheduler, progress), progress)
        except KeyboardInterrupt:
            raise Cancelled(f"Cancelled after {run.finished:,} replicates. {pools.RESUME}") from None
        progress("Writing the results", 1.0)
        from scr_core.export.design import REPORT, write_simulation

        write_simulation(simulation := Simulation.of(run), out, word)
        kept.remove()
    _show(simulation.answer)
    terminal.say(f"The results are in {out}. Start with {REPORT}.")
    _refuse_useless(simulation.answer)


def _show(answer: "Answer") -> None:
    from scr_core.planning.answering.wording import table

    headers, rows = table(answer)
    if len(rows) <= MOST_ROWS_SHOWN:
        terminal.show_table(headers, rows, text_columns=len({"Scenario", "Estimator"} & set(headers)))
        terminal.show("")
    for line in (answer.question, answer.sentence, *answer.details):
        terminal.show(line)


def _refuse_useless(answer: "Answer") -> None:
    for estimator in answer.plan.design.estimators_to_fit:
        rows = [row for row in answer.summary if row.estimator == estimator.name]
        if rows and all(row.failed == row.replicates for row in rows):
            raise EstimationError(
                f"“{estimator.name}” could not be estimated in any replicate. {rows[0].commonest_failure}"
            )
