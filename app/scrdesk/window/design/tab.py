"""Simulate my design: settings on the left, and what they would give on the right."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from scr_core.base.errors import Cancelled, ScrDeskError
from scr_core.base.places import cache_root
from scr_core.base.progress import Progress
from scr_core.export.design import write_proposal, write_simulation
from scr_core.export.design_layout import save_layout
from scr_core.planning.answering.kept import Kept, kept_answers, with_answer
from scr_core.planning.scenarios.plan import Plan
from scr_core.planning.scenarios.scenario import Scenario
from scr_core.planning.settings.collars import with_collars
from scr_core.planning.settings.design import QUESTIONS, Design
from scr_core.planning.settings.file import STARTER, load_design, save_design, shipped_design, shipped_designs
from scr_core.planning.settings.pilot import with_pilot
from scr_core.planning.simulate import Simulation
from scr_core.results.records import Results
from scr_core.survey import Habitat, Survey
from scrdesk.window.design import edits, work
from scrdesk.window.design.controls import LAYERS
from scrdesk.window.design.dialogs import DesignDialog, PilotDialog, ProposalDialog
from scrdesk.window.design.fields import TITLES
from scrdesk.window.design.panel import SettingsPanel
from scrdesk.window.design.view import DesignView
from scrdesk.window.design.work import Outcome
from scrdesk.window.exports import DOCUMENTS, results_folder_name
from scrdesk.window.state.refusals import why_refused
from scrdesk.window.widgets import dialogs
from scrdesk.window.widgets.activity import ActivityBar
from scrdesk.window.widgets.jobs import Runner, explain
from scrdesk.window.widgets.labels import Line
from scrdesk.window.widgets.layout import button, column, literal, menu_button, row, split

DESIGNS = "Design (*.toml)"
STALE = "The settings have changed since this answer was simulated."


class DesignTab(QWidget):
    def __init__(self, parent: QWidget | None = None, folder: Path | None = None) -> None:
        """`folder` keeps the last design and the finished replicates between runs of the program."""
        super().__init__(parent)
        self._folder = folder or cache_root() / "designs"
        self.design = self._unchanged = work.recall(self._folder)
        self._on_file = shipped_design(STARTER)
        """As it was last opened or saved."""
        self.outcome: Outcome | None = None
        self._outcomes: dict[str, Outcome] = {}
        """The last for each question."""
        self._mapped: tuple[Scenario, str | None] | None = None
        self._survey: Survey | None = None
        self._habitat: Habitat | None = None
        self._results: Results | None = None
        self._note, self._started = "", False
        self.simulation, self.chores = Runner(self), Runner(self)
        self.panel, self.view = SettingsPanel(), DesignView()
        self.run_button = button("Simulate", self.simulate, primary=True)
        self.activity = ActivityBar(self.simulation, self.chores)
        self.status = Line(role="hint")
        bar = row(self.run_button, (self.activity, 4), (self.status, 1), *self._menus())
        self.setLayout(column(split(self.panel, column((self.view, 1), bar), 400)))
        self.panel.edited.connect(self.edit)
        self.panel.use_study.clicked.connect(self.use_study)
        self.panel.use_pilot.clicked.connect(self.use_pilot)
        self.panel.use_collars.clicked.connect(self.use_collars)
        self.panel.pilot.clicked.connect(self._edit_pilot)
        self.panel.dialog_wanted.connect(self._edit_in)
        self.simulation.changed.connect(self._enable)
        self.panel.show_design(self.design)
        self._enable()

    def _menus(self) -> tuple[QWidget, QWidget]:
        design_button, menu = menu_button("Design")
        menu.addAction("New", partial(self._open_shipped, STARTER))
        menu.addAction("Open…", self._open)
        menu.addAction("Save as…", self._save)
        papers = menu.addMenu("From the papers")
        for name in shipped_designs():
            if name != STARTER:
                papers.addAction(literal(name), partial(self._open_shipped, name))
        export_button, menu = menu_button("Export")
        self._of_answer = (
            menu.addAction("Proposal…", self.export_report),
            menu.addAction("Tables and report, to a folder…", self.export_tables),
        )
        self._of_layout = menu.addAction("The layout on the map, for GPS or GIS…", self.export_layout)
        menu.addSeparator()
        menu.addAction(f"{ProposalDialog.heading}…", partial(self._edit_in, ProposalDialog))
        return design_button, export_button

    def set_study_context(
        self, survey: Survey | None, habitat: Habitat | None, results: Results | None
    ) -> None:
        self._survey, self._habitat, self._results = survey, habitat, results
        self._enable()

    def shutdown(self) -> None:
        for runner in (self.simulation, self.chores):
            runner.shutdown()
        if self.design != self._unchanged:
            work.remember(self.design, self._folder)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        if not self._started:
            self.set_design(self.design)

    def _enable(self) -> None:
        outcome = self.outcome
        self.panel.use_study.setEnabled(self._survey is not None)
        self.panel.use_pilot.setEnabled(self._results is not None)
        source = "the collars" if self._has_fixes else "a file of fixes…"
        self.panel.use_collars.setText(f"Take the range from {source}")
        paused = outcome and not outcome.complete and outcome.answer.plan.design.same_as(self.design)
        self.run_button.setText("Carry on" if paused and not self.simulation.busy else "Simulate")
        self.run_button.setEnabled(not self.simulation.busy)
        for action in self._of_answer:
            action.setEnabled(bool(outcome and outcome.answer.judged))
        self._of_layout.setEnabled(self._mapped is not None)

    def edit(self, key: str, value: Any) -> None:
        try:
            self.set_design(edits.write(self.design, key, value))
        except ValidationError as error:
            self.panel.show_design(self.design)
            self.view.notice.show_message(f"That was not changed. {why_refused(error, TITLES)}", "caution")

    def set_design(self, design: Design, note: str = "") -> None:
        if design.cases and not note:
            note = f"The expectations are for “{design.cases[0].name}”, the first case under “Settings to compare”."
        another = not self._started or (design.question, design.asked) != (
            self.design.question,
            self.design.asked,
        )
        self.design, self._note, self._started = design, note, True
        if another:
            self._show_last_answer()
        self.panel.show_design(design)
        self.status.setText("")
        self.chores.submit(
            partial(work.look_ahead, design), self._show_preview, self._refuse_preview, key="preview"
        )
        self._enable()

    def _kept(self) -> Kept | None:
        question = QUESTIONS[self.design.question]
        return next((own for own in kept_answers(self.design) if own.question == question), None)

    def _show_last_answer(self) -> None:
        outcome, kept = self._outcomes.get(self.design.question), self._kept()
        own = outcome and (
            outcome.answer.plan.design.same_as(self.design)
            or (kept and kept.sentence == outcome.answer.sentence)
        )
        self.outcome = outcome if own else None
        if self.outcome:
            self.view.show_answer(self.outcome.answer, self.outcome.table)
        elif kept:
            self.view.show_kept(kept)
        else:
            self.view.show_answer(None)

    def _show_preview(self, found: tuple[Plan, dict[str, str]]) -> None:
        plan, expected = found
        self.view.show_expected(expected)
        self._show_layout(plan, plan.scenarios[0])
        self._show_notices(plan)

    def _refuse_preview(self, error: Exception) -> None:
        self._mapped = None
        self.view.show_expected({})
        self.view.map.clear()
        self.view.notice.show_message(explain(error), "unreliable")
        self._enable()

    def _show_layout(self, plan: Plan, scenario: Scenario, title: str = "") -> None:
        self._mapped = (scenario, plan.places.crs)
        self.view.show_layout(scenario, plan.places, title)
        self._enable()

    def _show_notices(self, plan: Plan) -> None:
        kept = self._kept()
        stale = (
            not self.outcome.answer.plan.design.same_as(self.design)
            if self.outcome
            else kept and not kept.current
        )
        warnings = [*([STALE] if stale else []), *map(str, plan.findings[:3])]
        self.view.notice.show_message(
            " ".join([self._note, *warnings]).strip(), "caution" if warnings else "note"
        )

    def simulate(self) -> None:
        if self.simulation.busy:
            return

        def show(outcome: Outcome) -> None:
            self.simulation.post(lambda: None if job.superseded else self._show_outcome(outcome))

        self._note = ""
        self.status.setText("")
        self.view.pages.setCurrentIndex(1)
        task = partial(work.simulate, self.design, self._folder, show)
        job = self.simulation.submit(task, None, self._stopped, title="Starting the simulation")

    def _show_outcome(self, outcome: Outcome) -> None:
        answer = outcome.answer
        self._outcomes[answer.plan.design.question] = outcome
        if outcome.complete:
            self.design = with_answer(self.design, answer)
        if answer.plan.design.question != self.design.question:
            return
        self.outcome = outcome
        self.view.show_answer(answer, outcome.table)
        self._show_notices(answer.plan)
        if answer.best and answer.plan.design.same_as(self.design) and self.design.question == "layout":
            self._show_layout(answer.plan, answer.best.scenario, "The layout that the answer names")
        self._enable()

    def _stopped(self, error: Exception) -> None:
        if isinstance(error, Cancelled):
            self.status.setText("Stopped. The finished replicates are kept.")
        else:
            self.view.notice.show_message(explain(error), "unreliable")

    def use_study(self) -> None:
        if self._survey:
            self._take(partial(work.with_ground, survey=self._survey, habitat=self._habitat))

    def use_pilot(self) -> None:
        if results := self._results:
            self._take(partial(with_pilot, results=results))

    @property
    def _has_fixes(self) -> bool:
        return bool(self._survey and any(own.fixes for own in self._survey.sessions))

    def use_collars(self) -> None:
        collars = (
            self._survey
            if self._has_fixes
            else dialogs.open_file(self, "Choose the fixes of collars", LAYERS)
        )
        if collars:
            self._take(partial(with_collars, collars=collars))

    def _take(self, change: Callable[[Design], tuple[Design, str]]) -> None:
        def refused(error: Exception) -> None:
            why = (
                f"The study cannot be used. {why_refused(error)}"
                if isinstance(error, ValidationError)
                else explain(error)
            )
            self.view.notice.show_message(why, "caution")

        design = self.design
        self.chores.submit(lambda _: change(design), lambda found: self.set_design(*found), refused)

    def _edit_in(self, kind: type[DesignDialog]) -> None:
        if design := kind(self, self.design).edited():
            self.set_design(design.but(asked=self.design.asked) if self.design.asked else design)

    def _edit_pilot(self) -> None:
        dialog = PilotDialog(self, self.design.pilot)
        if (pilot := dialog.edited()) or dialog.removed:
            self.set_design(self.design.but(pilot=pilot))

    def _replace(self, design: Design) -> None:
        """This tab has no Undo, so the user is asked before unsaved work is lost."""
        text = "Its settings and answers will be lost. To keep them, cancel and choose Design > Save as."
        if self.design == self._on_file or dialogs.ask(self, "Replace this design?", text, "Replace") == 0:
            self._on_file = design
            self.simulation.drop()
            self.set_design(design)

    def _open_shipped(self, name: str) -> None:
        self._replace(shipped_design(name))

    def _open(self) -> None:
        if path := dialogs.open_file(self, "Open a design", DESIGNS):
            try:
                self._replace(load_design(path))
            except ScrDeskError as error:
                dialogs.tell(self, "The design was not opened", explain(error))

    def _save(self) -> None:
        if path := dialogs.save_file(self, "Save the design", "design.toml", DESIGNS):
            design = self.design

            def save(_: Progress) -> None:
                save_design(design, path)
                self._on_file = design

            self._write(path, save)

    def export_report(self) -> None:
        if (outcome := self.outcome) and (
            path := dialogs.save_file(self, "Save the proposal", "proposal.pdf", DOCUMENTS)
        ):
            answer = outcome.answer.presented_as(self.design)
            self._write(path, lambda _: write_proposal([answer], path))

    def export_tables(self) -> None:
        if (outcome := self.outcome) and (
            folder := dialogs.choose_folder(self, "Where to put the folder of results")
        ):
            folder /= results_folder_name(self.design.title or "Design")
            simulation = Simulation(outcome.answer.presented_as(self.design), outcome.done)
            self._write(folder, lambda _: write_simulation(simulation, folder))

    def export_layout(self) -> None:
        kinds = "GPX, for a GPS (*.gpx);;GeoPackage, for a GIS (*.gpkg)"
        if (mapped := self._mapped) and (
            path := dialogs.save_file(self, "Save the layout", "layout.gpx", kinds)
        ):
            self._write(path, lambda _: save_layout(*mapped, path))

    def _write(self, path: Path, write: Callable[[Progress], object]) -> None:
        self.chores.submit(
            write,
            lambda _: self.status.setText(f"Saved {path.name}."),
            lambda error: dialogs.tell(self, "Nothing was saved", explain(error)),
            title=f"Writing {path.name}",
        )
