"""Dialogs for the corrections. Animals, detectors, columns and values are chosen from those in the files."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import chain
from typing import Any

from pydantic import ValidationError
from PySide6.QtCore import QDate, QDateTime, QTime, QTimeZone
from PySide6.QtWidgets import QDateTimeEdit, QWidget

from scr_core.readers.formats.table import Table
from scr_core.readers.tables.source import Source
from scr_core.readers.values.labels import natural
from scr_core.study.rules import ClockShift, LeaveOut, Merge
from scr_core.study.section import Section
from scrdesk.window.state.refusals import why_refused
from scrdesk.window.widgets.dialogs import WorkingDialog
from scrdesk.window.widgets.forms import CheckBox, Choice, Form, Number, Text, TickList
from scrdesk.window.widgets.labels import hint, label
from scrdesk.window.widgets.layout import STRETCH, column, panel, row

MOST_VALUES = 500


def _in_order(values: Iterable[str]) -> list[str]:
    return sorted(set(values) - {""}, key=natural)


def _names(sources: Sequence[Source], role: str) -> list[str]:
    return _in_order(name for source in sources if source.has(role) for name in source.labels(role).values)


def _offer(choice: Choice, none: str, names: Sequence[str]) -> None:
    choice.set_options({None: none} | {name: name for name in names})


class CorrectionDialog(WorkingDialog):
    """`rule` holds the correction once the dialog has been accepted."""

    key: str
    """Of [data], under which the rule is kept."""
    heading: str
    about: str

    def __init__(self, parent: QWidget, sources: Sequence[Source], animal: str | None) -> None:
        super().__init__(parent, self.heading)
        self.sources = sources
        self.rule: Section | None = None
        self.form, self.animal, self.detector = Form(), Choice(), Choice()
        self.add_controls()
        self.reason = self.form.add(
            "Reason", Text(), "It is saved with the study. Your files are not changed."
        )
        self.set_body(hint(self.about), self.form, STRETCH)
        self.setMinimumWidth(500)

        def offer(found: tuple[list[str], ...]) -> None:
            self.offer(*found)
            self.animal.set_value(animal if animal in found[0] else None)

        self.work(lambda _: tuple(_names(sources, role) for role in ("animal", "detector", "camera")), offer)

    def add_controls(self) -> None:
        raise NotImplementedError

    def offer(self, animals: list[str], detectors: list[str], cameras: list[str]) -> None:
        raise NotImplementedError

    def build_rule(self, **reason: Any) -> Section | str:
        """The rule, or what the user has still to do."""
        raise NotImplementedError

    def accept(self) -> None:
        try:
            rule = self.build_rule(**_given(reason=self.reason.value()))
        except ValidationError as error:
            rule = why_refused(error)
        if isinstance(rule, str):
            self.fault.setText(rule)
        else:
            self.rule = rule
            super().accept()


def _given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value}


class LeaveOutDialog(CorrectionDialog):
    key, heading = "leave_out", "Leave out an animal, a station or a value"
    about = "Choose only what you need. A record is left out if it meets every choice."

    def add_controls(self) -> None:
        self.form.add("Animal", self.animal)
        self.form.add("Detector", self.detector, "If you choose only a detector, its effort is left out too.")
        self.column = self.form.add("Column", Choice(), "Such as Age, to leave out cubs.")
        self.values = self.form.add("Values to leave out", TickList(4))
        self.form.show_row(self.values, False)
        self.column.edited.connect(self._list_values)

    def _tables(self) -> list[Table]:
        return [source.table for source in self.sources if source.kind in ("detections", "animals")]

    def offer(self, animals: list[str], detectors: list[str], cameras: list[str]) -> None:
        _offer(self.animal, "Any animal", animals)
        _offer(self.detector, "Any detector", detectors)
        _offer(self.column, "No column", [title for table in self._tables() for title in table.titles])

    def _list_values(self, title: str | None) -> None:
        def values(_: object) -> list[str]:
            own = (table.labels(title).values for table in self._tables() if title in table.titles)
            return _in_order(chain.from_iterable(own))[:MOST_VALUES]

        self.form.show_row(self.values, title is not None)
        self.work(values, lambda found: self.values.set_options({value: value for value in found}), "values")

    def build_rule(self, **reason: Any) -> Section | str:
        title = self.column.value()
        if title and not self.values.value():
            return "Tick the values to leave out."
        conditions = _given(animal=self.animal.value(), detector=self.detector.value(), column=title)
        conditions |= _given(value=title and self.values.value())
        return LeaveOut(**conditions, **reason) if conditions else "Choose an animal, a detector or a column."


class CollarDialog(CorrectionDialog):
    key, heading = "leave_out", "Leave out a collar"
    about = "All the fixes of this animal in this file are left out. Its detections are kept."

    def add_controls(self) -> None:
        self.collar = self.form.add("Collared animal", Choice())

    def offer(self, animals: list[str], detectors: list[str], cameras: list[str]) -> None:
        with_records = {source.file for source in self.sources if source.kind == "detections"}
        files = (own for own in self.sources if own.kind == "telemetry" and own.file not in with_records)
        collars = {
            (own.file, name): f"{name}, in {own.file}" for own in files for name in _names([own], "animal")
        }
        self.collar.set_options(
            {None: "Choose…" if collars else "The study has no separate file of fixes"} | collars
        )

    def build_rule(self, **reason: Any) -> Section | str:
        if not (chosen := self.collar.value()):
            return "Choose the collar."
        return LeaveOut(file=chosen[0], animal=chosen[1], **reason)


class MergeDialog(CorrectionDialog):
    key, heading = "merge", "Merge two identities"
    about = "For two names that turned out to be one animal. Type the first letters of a name to find it."

    def add_controls(self) -> None:
        self.form.add("This animal", self.animal)
        self.same_as = self.form.add("Is the same as", Choice(), "The merged animal keeps this name.")

    def offer(self, animals: list[str], detectors: list[str], cameras: list[str]) -> None:
        for choice in (self.animal, self.same_as):
            _offer(choice, "Choose…", animals)

    def build_rule(self, **reason: Any) -> Section | str:
        one, other = self.animal.value(), self.same_as.value()
        return (
            Merge(animal=one, same_as=other, **reason)
            if one and other and one != other
            else "Choose two animals."
        )


class MomentBox(QDateTimeEdit):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.setTimeZone(QTimeZone.utc())  # So that this computer's summer time cannot alter a moment.
        self.setDisplayFormat("yyyy-MM-dd HH:mm")
        self.setCalendarPopup(True)
        self.setAccessibleName(name)
        self.setDateTime(QDateTime(QDate.currentDate(), QTime(0, 0), QTimeZone.utc()))

    def value(self) -> datetime:
        return datetime.fromisoformat(self.dateTime().toString("yyyy-MM-dd HH:mm"))


class ClockDialog(CorrectionDialog):
    key, heading = "clock", "Correct a camera's clock"
    about = "The records of this detector are moved in time by the error of its clock."

    def add_controls(self) -> None:
        self.form.add("Detector", self.detector)
        self.camera = self.form.add("Camera", Choice())
        ways = {True: "How many hours to add", False: "What the clock showed at a known time"}
        self.by_hours = self.form.add("I know", Choice(ways))
        self.hours = self.form.add(
            "Hours to add", Number("hours"), "A negative number moves the records earlier."
        )
        self.showed, self.actual = MomentBox("The clock showed"), MomentBox("The true time was")
        self.since, self.until = MomentBox("Wrong since"), MomentBox("Wrong until")
        self._moments = self._pair(self.showed, self.actual)
        self.limited = self.form.add("", CheckBox("It was wrong for only part of the survey"))
        self._period = self._pair(self.since, self.until, "Give both as the wrong clock showed them.")
        for control in (self.by_hours, self.limited):
            control.edited.connect(self._arrange)
        self._arrange()

    def _pair(self, first: MomentBox, second: MomentBox, help: str = "") -> QWidget:
        sides = [(column(label(box.accessibleName()), box, gap=3), 1) for box in (first, second)]
        return self.form.add("", panel(row(*sides)), help)

    def _arrange(self) -> None:
        self.form.show_row(self.hours, self.by_hours.value())
        self.form.show_row(self._moments, not self.by_hours.value())
        self.form.show_row(self._period, self.limited.value())

    def offer(self, animals: list[str], detectors: list[str], cameras: list[str]) -> None:
        _offer(self.detector, "Choose…", detectors)
        _offer(self.camera, "Every camera there", cameras)
        self.form.show_row(self.camera, bool(cameras))

    def build_rule(self, **reason: Any) -> Section | str:
        if not self.detector.value():
            return "Choose the detector."
        if self.by_hours.value() and not (self.hours.valid and self.hours.value()):
            return "Give the number of hours."
        if self.limited.value() and self.until.value() <= self.since.value():
            return "The end of the period must come after its start."
        moments = {"showed": self.showed.value(), "actual": self.actual.value()}
        keys: dict[str, Any] = _given(hours=self.hours.value()) if self.by_hours.value() else moments
        keys |= {"since": self.since.value(), "until": self.until.value()} if self.limited.value() else {}
        return ClockShift(
            detector=self.detector.value(), **_given(camera=self.camera.value()), **keys, **reason
        )


CORRECTIONS = (LeaveOutDialog, MergeDialog, ClockDialog, CollarDialog)
