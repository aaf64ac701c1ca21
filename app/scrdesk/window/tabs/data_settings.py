"""The Data tab's side panel: the files, how records become occasions, and the corrections."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QWidget

from scr_core.readers.edits import describe_rules, tables_of, without_rule
from scr_core.study.rules import ClockShift, LeaveOut, Merge
from scr_core.study.section import Section
from scrdesk.window.state import edits, wording
from scrdesk.window.tabs.bound import BoundForm, edit_settings
from scrdesk.window.widgets import schema_editor
from scrdesk.window.widgets.entries import Entries, Entry
from scrdesk.window.widgets.forms import Choice, Number, Text
from scrdesk.window.widgets.layout import STRETCH, Card, button, column, menu_button, row, scrolling
from scrdesk.window.workspace import Workspace

RULES: dict[str, tuple[str, type[Section]]] = {
    "leave_out": ("Leave out an animal, a station or a value", LeaveOut),
    "merge": ("Merge two identities", Merge),
    "clock": ("Correct a camera's clock", ClockShift),
}
DATED_KEYS = ("occasion_days", "day_starts_at", "independence_minutes", "first_day", "last_day")


class DataSettings(QWidget):
    def __init__(
        self, workspace: Workspace, add_files: Callable[[], object], check: Callable[[], object]
    ) -> None:
        super().__init__()
        self._workspace = workspace
        self.files = Entries()
        self.rules = Entries("Leave out, merge, or shift a clock. Your files stay as they are.", wrap=True)
        files = Card("Files", self.files, row(button("Columns and dates…", check), STRETCH))
        files.header.addWidget(button("Add…", add_files, quiet=True))
        corrections = Card("Corrections", self.rules)
        add, menu = menu_button("Add", quiet=True)
        for key, (title, _) in RULES.items():
            menu.addAction(f"{title}…", partial(self.add_rule, key))
        corrections.header.addWidget(add)
        self.form = self._survey_form()
        sessions = button("Session dates and covariates…", partial(self._edit, "Sessions", "sessions"))
        everything = button("All data settings…", partial(self._edit, "All data settings"))
        self.setLayout(column(scrolling(files, corrections, Card("Survey", self.form, sessions), everything)))

    def _survey_form(self) -> BoundForm:
        form = BoundForm(self._workspace, "data")
        form.bind("detector_type", Choice(wording.DETECTOR_TYPES))
        form.bind("occasion_days", Number("days"), "Length of an occasion")
        form.bind("day_starts_at", Number("o'clock"), "A day starts at")
        form.bind("independence_minutes", Number("minutes"), "Bursts of photos")
        form.bind("sessions_by", Choice(wording.SESSIONS_BY))
        form.bind("year_starts_in", Choice(wording.MONTHS), "A year starts in")
        form.bind("first_day", Text("From the start, or such as 2024-03-31"))
        form.bind(
            "last_day", Text("To the end"), help="A shorter window keeps the population closer to closed."
        )
        form.bind("species", Text("Every record"))
        form.bind("flank", Choice(wording.FLANKS))
        return form

    def _edit(self, title: str, *keys: str) -> None:
        edit_settings(self, self._workspace, title, "data", *keys)

    def add_rule(self, key: str) -> None:
        title, kind = RULES[key]
        if rule := schema_editor.edit_section(
            self, title, kind.model_construct(), self._workspace.study.folder
        ):
            self._workspace.edit("correction", lambda study: edits.add_rule(study, key, rule))

    def refresh(self) -> None:
        workspace, form = self._workspace, self.form
        study, survey = workspace.study, workspace.survey
        form.refresh()
        dated = survey is None or any(session.occasion_edges is not None for session in survey.sessions)
        form.show_keys(dated, *DATED_KEYS)
        form.show_keys(study.data.sessions_by in ("year", "column_and_year"), "year_starts_in")
        self.files.show_entries([self._file(kind, file) for kind, file in tables_of(study)])
        self.rules.show_entries(
            [
                Entry(
                    rule.text,
                    rule.reason,
                    partial(workspace.edit, "removal", partial(without_rule, rule=rule)),
                )
                for rule in describe_rules(study)
            ]
        )

    def _file(self, kind: str, file: str) -> Entry:
        workspace = self._workspace
        remove = partial(
            workspace.edit, "removal of a file", lambda study: edits.without_file(study, kind, file)
        )
        needed = kind == "detections" and len(workspace.study.data.detection_files) == 1
        return Entry(file, wording.TABLE_KINDS[kind], None if needed else remove)
