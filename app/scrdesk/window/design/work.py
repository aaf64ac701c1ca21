"""The design tab's long work. It runs off the Qt thread."""

import hashlib
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from scr_core.base.errors import InputError, OutputError
from scr_core.base.progress import Progress
from scr_core.kernels.warm import DESIGNS, compile_kernels
from scr_core.planning.answering.answers import Answer
from scr_core.planning.answering.wording import expectations, table
from scr_core.planning.running import workers
from scr_core.planning.running.journal import Journal
from scr_core.planning.running.outcomes import Done
from scr_core.planning.running.runner import Run
from scr_core.planning.scenarios.plan import Plan, make_plan, preview
from scr_core.planning.settings.design import Design
from scr_core.planning.settings.file import STARTER, load_design, save_design, shipped_design
from scr_core.planning.settings.pilot import ground_from_study, pilot_session
from scr_core.planning.simulate import Simulation
from scr_core.survey import Habitat, Survey

LAST_DESIGN = "last-design.toml"
JOURNALS_KEPT = 20
REFRESH_SECONDS, LONGEST_WAIT = 1.0, 4.0
"""The chart is redrawn less and less often, since drawing takes a core from the replicates."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """A simulation as far as it has got."""

    answer: Answer
    done: Done
    table: tuple[Sequence[str], Sequence[Sequence[Any]]]
    """Headers and rows."""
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


def look_ahead(design: Design, progress: Progress) -> tuple[Plan, dict[str, str]]:
    plan = preview(design, progress)
    return plan, expectations(plan.scenarios[0])


def with_ground(design: Design, survey: Survey, habitat: Habitat | None) -> tuple[Design, str]:
    ground, session = ground_from_study(survey, habitat), survey.session_key(pilot_session(survey))
    taken = "sites and habitat" if ground["outline"] else "sites"
    source = f"the study's session “{session}”" if session else "the study"
    return design.with_settings(**ground), f"The {taken} are those of {source}."


def simulate(design: Design, folder: Path, show: Callable[[Outcome], None], progress: Progress) -> None:
    """Calls `show` as replicates finish, and once more at the end, however that comes."""
    remember(design, folder)
    plan = make_plan(design, progress)
    run = Run(plan, Journal(_journal_path(plan, folder)) if folder.is_dir() else None)
    due, shown, started = 0.0, -1, time.monotonic()

    def publish() -> None:
        nonlocal due, shown
        began, shown = time.monotonic(), run.finished
        so_far = Simulation.of(run)
        show(Outcome(so_far.answer, so_far.done, table(so_far.answer), run.complete))
        now = time.monotonic()
        due = now + max(REFRESH_SECONDS, min((now - started) / 2, LONGEST_WAIT), 10 * (now - began))

    def report(message: str, share: float | None) -> None:
        progress(message, share)
        if run.finished > shown and time.monotonic() >= due:
            publish()

    try:
        compile_kernels(progress, DESIGNS)
        run.finish(partial(workers.processes, workers.default_workers()), report)
    finally:
        publish()


def _journal_path(plan: Plan, folder: Path) -> Path:
    """A file per plan. Only the latest few are kept."""
    with suppress(OSError):
        newest_first = sorted(folder.glob("replicates-*.jsonl"), key=lambda path: -path.stat().st_mtime)
        for old in newest_first[JOURNALS_KEPT:]:
            old.unlink()
    name = hashlib.sha256("".join(scenario.fingerprint for scenario in plan.scenarios).encode()).hexdigest()
    return folder / f"replicates-{name[:16]}.jsonl"
