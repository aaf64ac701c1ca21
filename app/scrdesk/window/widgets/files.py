"""Controls that hold files."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QWidget

from scr_core.study.paths import relative_name
from scrdesk.window.widgets import dialogs
from scrdesk.window.widgets.entries import Entry, EntryList
from scrdesk.window.widgets.layout import STRETCH, button, column, row

LAYER_FILES = (
    "Layers (*.shp *.gpkg *.geojson *.json *.kml *.kmz *.zip *.tif *.tiff *.asc *.csv *.txt);;All files (*)"
)


class FileList(QWidget):
    """The files are named relative to `folder`."""

    def __init__(self, folder: Path, none: str, add: str = "Add layers…", kinds: str = LAYER_FILES) -> None:
        super().__init__()
        self._folder, self._kinds, self._title = folder, kinds, add.rstrip("…")
        self._names: tuple[str, ...] = ()
        self._list = EntryList(none)
        self.setLayout(column(self._list, row(button(add, self._choose), STRETCH), gap=4))

    def _choose(self) -> None:
        paths = dialogs.open_files(self, self._title, self._kinds)
        self.set_value([*self._names, *(relative_name(path, self._folder) for path in paths)])

    def value(self) -> tuple[str, ...]:
        return self._names

    def set_value(self, value: Sequence[str]) -> None:
        self._show(value)

    def _show(self, names: Sequence[str]) -> None:
        self._names = names = tuple(dict.fromkeys(names))
        self._list.show_entries(
            [Entry(name, "", partial(self._show, [n for n in names if n != name])) for name in names]
        )


class OneFile(FileList):
    """Its value is a name or None, and a new choice replaces the old."""

    def _choose(self) -> None:
        if path := dialogs.open_file(self, self._title, self._kinds):
            self.set_value(relative_name(path, self._folder))

    def value(self) -> Any:
        return next(iter(self._names), None)

    def set_value(self, value: Any) -> None:
        self._show([value] if value else [])
