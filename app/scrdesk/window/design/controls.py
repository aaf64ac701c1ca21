"""Controls that only a design needs. Like the others they have `value`, `set_value` and `edited`."""

import re
from pathlib import Path
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from scrdesk.window.widgets import dialogs
from scrdesk.window.widgets.forms import Number, Text
from scrdesk.window.widgets.labels import Line
from scrdesk.window.widgets.layout import button, row

LAYERS = "Layers and tables (*.shp *.gpkg *.geojson *.json *.kml *.kmz *.gpx *.zip *.csv *.txt *.xlsx);;All files (*)"
_THOUSANDS = re.compile(r"(?<=(?<![\w.-])[1-9]),(?=\d{3}\b)|(?<=\d),(?=0\d\d\b)")
"""The commas of 1,500 and of 10,000. That of 90,120 parts two values, and the box then shows them apart."""


class Percent(Number):
    """Holds a share, and shows it in per cent."""

    def __init__(self, unit: str = "%") -> None:
        super().__init__(unit)

    def value(self) -> float | None:
        shown = super().value()
        return shown and round(shown / 100, 12)

    def _written(self, value: Any) -> str:
        return "" if value is None else f"{100 * value:.6g}"


class Values(Text):
    """Several values, parted by commas, semicolons or spaces. Blank is an empty tuple."""

    def __init__(self, placeholder: str = "", in_percent: bool = False) -> None:
        super().__init__(placeholder)
        self._in_percent = in_percent

    def _scaled(self, values: Any, factor: float) -> tuple[float | str, ...]:
        return tuple(
            round(v * factor, 12) if self._in_percent and not isinstance(v, str) else v for v in values
        )

    def value(self) -> tuple[float | str, ...]:
        return self._scaled(
            map(_value, filter(None, re.split(r"[,;\s]+", _THOUSANDS.sub("", self.text())))), 0.01
        )

    def _written(self, value: Any) -> str:
        return listed(self._scaled(value or (), 100))


def listed(values: Any) -> str:
    return ", ".join(value if isinstance(value, str) else f"{value:g}" for value in values)


def _value(text: str) -> float | str:
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        return text


class LayerChoice(QWidget):
    """A file's name, with Choose and Clear. It gives an absolute path, or None."""

    edited = Signal(object)

    def __init__(self, title: str, nothing: str) -> None:
        super().__init__()
        self._title, self._nothing = title, nothing
        self.name = Line(role="hint")
        self.choose = button("Choose…", self._choose, quiet=True)
        self.clear = button("Clear", lambda: self.edited.emit(None), quiet=True)
        self.choose.setAccessibleName(title)
        self.setLayout(row((self.name, 1), self.choose, self.clear, gap=0))

    def _choose(self) -> None:
        if path := dialogs.open_file(self, self._title, LAYERS):
            self.edited.emit(str(path.absolute()))

    def set_value(self, value: str | None) -> None:
        self.name.setText(Path(value).name if value else self._nothing)
        self.clear.setVisible(bool(value))
