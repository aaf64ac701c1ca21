"""The design tab's long work. It runs off the Qt thread, and imports the engine only then."""

import hashlib
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scr_core.base.errors import InputError, OutputError
from scr_core.base.progress import Progress
from scr_core.planning.settings.design import Design
from scr_core.planning.settings.file import STARTER, load_design, save_design, shipped_design

if TYPE_CHECKING:
    from scr_core.planning.answering.answers import Answer
    from scr_core.planning.running.outcomes import Done
    from scr_core.planning.scenarios.plan import Plan
    from scr_core.planning.scenarios.scenario import Scenario
    from scr_core.results.records import Results
    from scr_core.survey import Habitat, Survey

LAST_DESIGN = "last-design.toml"
JOURNALS_KEPT = 20
REFRESH_SECONDS = 1.0


@dataclass(frozen=True, eq=False)
class Outcome:
    """A simulation as far as it has got."""

    answer: "Answer"
    done: "Done"
    table: Any
    complete: bool


def recall(folder: Path) -> Design:
    """The design that was last worked on, or else the example."""
    with suppress(InputError):
        return load_design(folder.absolute() / LAST_DESIGN)
    return shipped_design(STARTER)


def remember(design: Design, folder: Path) -> None:
    """A convenience, so that a failure stops nothing."""
    with suppress(OSError, OutputError, InputError):
        folder.mkdir(parents=True, exist_ok=True)
        save_design(design, folder / LAST_DESIGN)


def look_ahead(design: Design, progress: Progress) -> tuple["Plan", dict[str, str]]:
    from scr_core.planning.answering.wording import expectations
    from scr_core.planning.scenarios.plan import preview

    plan = preview(design, progress)
    return plan, expectations(plan.scenarios[0])


def ground_of(survey: "Survey", habitat: "Habitat | None") -> tuple[dict[str, Any], str]:
    from scr_core.planning.settings.pilot import ground_from_study

    return ground_from_study(survey, habitat), "The sites and habitat are those of the study's last session."


def species_of(results: "Results") -> tuple[dict[str, Any], str]:
    from scr_core.planning.settings.pilot import species_from_pilot

    return species_from_pilot(results)


def simulate(design: Design, folder: Path, show: Callable[[Outcome], None], progress: Progress) -> None:
    """Calls `show` as replicates finish, and once more at the end, however that comes."""
    from scr_core.kernels.warm import compile_kernels
    from scr_core.planning.answering.answers import answer
    from scr_core.planning.answering.wording import table
    from scr_core.planning.running import workers
    from scr_core.planning.running.journal import Journal
    from scr_core.planning.running.runner import Run
    from scr_core.planning.scenarios.plan import make_plan

    remember(design, folder)
    plan = make_plan(design, progress)
    run = Run(plan, Journal(_journal_path(plan, folder)) if folder.is_dir() else None)
    due, shown = 0.0, -1

    def publish() -> None:
        nonlocal due, shown
        began, shown = time.monotonic(), run.finished
        answered = answer(plan, run.done)
        show(Outcome(answered, [dict(each) for each in run.done], table(answered), run.complete))
        due = time.monotonic() + max(REFRESH_SECONDS, 10 * (time.monotonic() - began))

    def report(message: str, share: float | None) -> None:
        progress(message, share)
        if run.finished > shown and time.monotonic() >= due:
            publish()

    try:
        compile_kernels(progress)
        run.finish(partial(workers.processes, workers.default_workers()), report)
    finally:
        publish()


def _journal_path(plan: "Plan", folder: Path) -> Path:
    """A file per plan. Only the latest few are kept."""
    with suppress(OSError):
        for old in sorted(folder.glob("replicates-*.jsonl"), key=lambda path: -path.stat().st_mtime)[
            JOURNALS_KEPT:
        ]:
            old.unlink()
    name = hashlib.sha256("".join(scenario.fingerprint for scenario in plan.scenarios).encode()).hexdigest()
    return folder / f"replicates-{name[:16]}.jsonl"


def write_tables(outcome: Outcome, folder: Path, progress: Progress) -> None:
    from scr_core.export.design import write_simulation
    from scr_core.planning.simulate import Simulation

    write_simulation(Simulation(outcome.answer, outcome.done), folder)


def write_layout(scenario: "Scenario", crs: str | None, path: Path, progress: Progress) -> None:
    from scr_core.export.design_layout import save_layout

    save_layout(scenario, crs, path)


def write_report(outcome: Outcome, path: Path, progress: Progress) -> None:
    from scr_core.base.atomic import write_text
    from scr_core.export.design_report import design_report
    from scrdesk.window.pdf import write_pdf

    html = design_report(outcome.answer)
    if path.suffix.lower() == ".pdf":
        write_pdf(html, path, progress)
    else:
        write_text(path, html)
