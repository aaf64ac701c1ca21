"""What goes into the summary and the technical report."""

from typing import Any

from PySide6.QtWidgets import QWidget

from scr_core.study import Study
from scr_core.study.report import SECTIONS, ReportSettings
from scrdesk.window.widgets.figure_width import FigureWidth
from scrdesk.window.widgets.files import FileList, OneFile
from scrdesk.window.widgets.forms import CheckBox, Choice, Form, Paragraphs, Text, TickList
from scrdesk.window.widgets.layout import Card, row, scrolling
from scrdesk.window.widgets.settings_dialog import SettingsDialog

PICTURES = "Pictures (*.png *.jpg *.jpeg)"
FORMATS = {"pdf": "PDF", "svg": "SVG drawings", "png": "PNG images"}


class Included(TickList):
    """The user ticks what is wanted. Its value is the rest."""

    def __init__(self, options: dict[Any, str], rows: int) -> None:
        super().__init__(rows)
        self._all = list(options)
        self.set_options(options)

    def value(self) -> tuple[Any, ...]:
        ticked = super().value()
        return tuple(each for each in self._all if each not in ticked)

    def set_value(self, values: Any) -> None:
        super().set_value([each for each in self._all if each not in values])


class ReportDialog(SettingsDialog[ReportSettings]):
    def __init__(self, parent: QWidget, study: Study) -> None:
        super().__init__(parent, "Contents of the reports", study.report)
        self._models = models = {model.name: model.name for model in study.models_to_fit}
        front, parts, maps = Form(), Form(), Form()
        self.bind(front, "authors", "Authors", Text("Names and institutions"))
        self.bind(front, "logo", "Logo", OneFile(study.folder, "", "Choose a logo…", PICTURES))
        self.bind(front, "notes", "Your own notes", Paragraphs(), "They follow the main result.")
        self.bind(
            front, "model", "Lead with", Choice({None: "The best model, or the one I chose to see"} | models)
        )
        self.bind(parts, "leave_out_models", "Models to include", Included(models, 4))
        self.bind(parts, "leave_out", "Sections of the technical report", Included(SECTIONS, len(SECTIONS)))
        for key, title, help in (
            ("withhold_locations", "Withhold locations", "No map or coordinate is then written."),
            ("station_labels", "Name the stations on maps", ""),
        ):
            self.bind(maps, key, title, CheckBox(title), help)
        layers = FileList(study.folder, "Such as roads, rivers or boundaries.")
        self.bind(maps, "map_layers", "Your layers on the maps", layers)
        width, help = FigureWidth("Do not write them"), "They are part of Export > Everything."
        self.bind(maps, "figure_width_mm", "Figures for a journal", width, help)
        self.bind(maps, "figure_format", "Write those figures as", Choice(FORMATS))
        self.bind(maps, "word", title := "Everything includes Word files", CheckBox(title))
        cards = (("First page", front), ("Contents", parts), ("Maps and files", maps))
        self.set_body((row(*((Card(title, (scrolling(form), 1)), 1) for title, form in cards), gap=12), 1))
        self.resize(1080, 600)

    def write(self, changes: dict[str, Any]) -> ReportSettings:
        left_out = self.controls["leave_out_models"].value()
        if len(left_out) == len(self._models):
            raise ValueError("Tick at least one model.")
        if self.controls["model"].value() in left_out:
            raise ValueError("Tick the model with which the reports lead.")
        return super().write(changes)
