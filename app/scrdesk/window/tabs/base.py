"""What the tabs share: following the workspace, and controls that are bound to the study."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedLayout, QWidget

from scrdesk.window.state.wording import key_help, key_title, section_name
from scrdesk.window.widgets import schema_editor
from scrdesk.window.widgets.forms import Check, Control, Form
from scrdesk.window.widgets.labels import Empty, Line, hint, label, tip
from scrdesk.window.widgets.layout import button, column, empty_out, row
from scrdesk.window.workspace import Workspace


class Memory:
    """Tells whether what a part shows has changed since it was last asked, so that little is redone."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[object, ...]] = {}

    def changed(self, part: str, *inputs: object) -> bool:
        differs, self._last[part] = self._last.get(part) != inputs, inputs
        return differs


class Tab(QWidget):
    """Its content is built when first needed, and refreshed only while it is in sight."""

    title = ""
    manual_page = "first-analysis"
    without_study = ("", "")
    """The heading and text shown while no study is open."""
    data_wanted = Signal()

    def __init__(self, workspace: Workspace, empty: QWidget | None = None) -> None:
        super().__init__()
        self.workspace = workspace
        self.memory = Memory()
        self._content: QWidget | None = None
        self._stack = QStackedLayout(self)
        start = button("Start with your files", self.data_wanted.emit, primary=True)
        self._stack.addWidget(empty or Empty(*self.without_study, start))
        workspace.changed.connect(self._follow)

    def build(self) -> QWidget:
        raise NotImplementedError

    def refresh(self) -> None:
        raise NotImplementedError

    def has_subject(self) -> bool:
        return self.workspace.document is not None

    def _built(self) -> QWidget:
        if self._content is None:
            self._content = self.build()
            self._stack.addWidget(self._content)
        return self._content

    def build_ahead(self) -> None:
        """Making widgets and loading their fonts takes long enough to notice, so it can be done at start-up."""
        self._built().grab()

    def _follow(self) -> None:
        if not self.isVisible():
            return
        if self.has_subject():
            self._built()
            self.refresh()
        self._stack.setCurrentIndex(int(self.has_subject()))

    def showEvent(self, event: QShowEvent) -> None:
        self._follow()


class BoundForm(Form):
    """Controls for keys of one of the study's tables."""

    def __init__(self, workspace: Workspace, table: str, gap: int = 10) -> None:
        super().__init__(gap)
        self._workspace, self._table = workspace, table
        self.controls: dict[str, Any] = {}

    def bind(self, key: str, control: Control, title: str | None = None, help: str | None = None) -> Control:
        section = section_name(self._table)
        title = ("" if isinstance(control, Check) else key_title(section, key)) if title is None else title
        self.controls[key] = self.add(title, control, key_help(section, key) if help is None else help)
        self.controls[key].edited.connect(partial(self._edited, key))
        return control

    def _edited(self, key: str, value: Any) -> None:
        self._workspace.set(self._table, key, None if value == "" else value)

    def refresh(self) -> None:
        section = getattr(self._workspace.study, self._table)
        for key, control in self.controls.items():
            control.set_value(getattr(section, key))

    def show_keys(self, shown: bool, *keys: str) -> None:
        """A key that is set stays in sight, even where it seems not to apply."""
        section = getattr(self._workspace.study, self._table)
        for key in keys:
            is_set = getattr(section, key) != type(section).model_fields[key].default
            self.show_row(self.controls[key], shown or is_set)


@dataclass(frozen=True)
class Entry:
    text: str
    detail: str = ""
    remove: Callable[[], object] | None = None
    edit: Callable[[], object] | None = None


class Entries(QWidget):
    """A short list of files or rules, each of which may be edited or removed."""

    MOST = 30

    def __init__(self, none: str = "", wrap: bool = False) -> None:
        super().__init__()
        self._none, self._wrap = none, wrap
        self.entries: Sequence[Entry] = ()
        self._column = column(gap=6)
        self._memory = Memory()
        self.setLayout(self._column)

    def show_entries(self, entries: Sequence[Entry]) -> None:
        self.entries = entries
        if not self._memory.changed("entries", *((entry.text, entry.detail) for entry in entries)):
            return
        empty_out(self._column)
        for index, entry in enumerate(entries[: self.MOST]):
            self._add(index, entry)
        if len(entries) > self.MOST:
            self._column.addWidget(hint(f"{len(entries) - self.MOST:,} more are listed under All settings."))
        elif not entries and self._none:
            self._column.addWidget(hint(self._none))
        self.setVisible(bool(entries or self._none))

    def _add(self, index: int, entry: Entry) -> None:
        text = label(entry.text) if self._wrap else Line(entry.text)
        tip(text, entry.text)
        line = row((column(text, *([hint(entry.detail)] if entry.detail else []), gap=0), 1), gap=0)
        for action, word, name in (("edit", "Edit…", "Edit"), ("remove", "✕", "Remove")):
            if getattr(entry, action):
                tool = button(word, partial(self._act, index, action), quiet=True)
                tool.setAccessibleName(f"{name} {entry.text}")
                tip(tool, name)
                line.addWidget(tool)
        self._column.addLayout(line)

    def _act(self, index: int, action: str) -> None:
        getattr(self.entries[index], action)()


def edit_settings(parent: QWidget, workspace: Workspace, title: str, table: str = "", *keys: str) -> None:
    """Open the editor of every key on the whole study, on one of its tables, or on some keys of that."""
    study = workspace.study
    section = getattr(study, table) if table else study
    edited = schema_editor.edit_section(
        parent, title, section, study.folder, lambda k: not keys or k.name in keys
    )
    if edited is not None:
        workspace.edit("change of settings", lambda now: now.but(**{table: edited}) if table else edited)
