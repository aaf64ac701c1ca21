"""Short dialogs for a habitat layer, a covariate and a region. Each looks inside the layer for its choices."""

from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from PySide6.QtWidgets import QWidget

from scr_core.readers.values.dates import year_in
from scr_core.study import HabitatSettings, RegionSettings, Study
from scr_core.study.habitat import CovariateLayer
from scr_core.study.paths import relative_name
from scrdesk.window.state.edits import changed, free_name, term_name
from scrdesk.window.state.layers import LayerContents, layer_contents
from scrdesk.window.state.refusals import why_refused
from scrdesk.window.state.wording import MEASURES, class_title
from scrdesk.window.widgets import dialogs
from scrdesk.window.widgets.files import LAYER_FILES
from scrdesk.window.widgets.forms import CheckBox, Choice, Form, Number, Text, TickList
from scrdesk.window.widgets.labels import Line, heading, hint, label
from scrdesk.window.widgets.layout import STRETCH, Card, Item, button, column, empty_out, row, scrolling

ANY_SHEET = "Automatic"
NAME_STARTS = {"distance": "distance_to_", "mean": "mean_", "share": "share_of_", "slope": "slope_of_"}
MEASURE_HELP = {
    "value": "Such as elevation, or the class of land cover.",
    "distance": "To the nearest road, river or village, or to the nearest patch of some classes.",
    "mean": "Animals answer to their whole range. A radius of about 2σ covers most of one.",
    "share": "From 0 to 1, such as how much of the land around is forest.",
    "slope": "The layer must hold elevation in metres.",
}


class LayerDialog(dialogs.WorkingDialog):
    """`field` offers the layer's fields, and `classes` the values of the chosen one, or a raster's codes."""

    def __init__(
        self,
        parent: QWidget,
        title: str,
        study: Study,
        layer: str,
        sheet: str | None,
        no_field: str,
        field: str | None,
        classes: Sequence[float | str] = (),
    ) -> None:
        super().__init__(parent, title)
        self.contents: LayerContents | None = None
        self._no_field, self._first = no_field, (field, tuple(classes))
        self.form, self.field, self.classes = Form(), Choice({None: no_field}), TickList()
        self.field.set_value(field)
        self.field.edited.connect(self._list_classes)
        self.classes.setParent(self.form)
        self.classes.hide()
        self.ok.setEnabled(False)
        self.setMinimumWidth(480)
        self._study, self._layer = study, layer
        self.sheet = self.form.add("Sheet or layer within the file", Choice({None: ANY_SHEET}))
        self.sheet.set_value(sheet)
        self.sheet.edited.connect(self._look)
        self.form.show_row(self.sheet, sheet is not None)
        self._look(sheet)

    def _look(self, sheet: str | None) -> None:
        self.work(lambda _: layer_contents(self._study, self._layer, sheet), self._looked, "contents")

    def add_classes(self, title: str, help: str) -> None:
        self.form.add(title, self.classes, help).show()
        self.form.show_row(self.classes, False)

    def _looked(self, contents: LayerContents) -> None:
        self.contents, before = contents, self.field.value()
        self.field.set_options({None: self._no_field} | {name: name for name in contents.fields})
        self.field.set_value(before)
        sheets = filter(None, (*contents.sheets, self.sheet.value()))
        self.sheet.set_options({None: ANY_SHEET} | {name: name for name in sheets})
        self.form.show_row(self.sheet, len(contents.sheets) > 1 or self.sheet.value() is not None)
        self.ok.setEnabled(True)
        self.offer(contents)
        self._list_classes()

    def _list_classes(self) -> None:
        """A class that was chosen earlier stays on the list, even if the layer no longer has it."""
        field = self.field.value()
        chosen = self._first[1] if field == self._first[0] else ()
        held = self.contents.classes(field) if self.contents else ()
        by_title = {class_title(value): value for value in (*held, *chosen)}
        self.classes.set_options({value: title for title, value in by_title.items()})
        self.classes.set_value(chosen)
        self.arrange()

    def offer(self, contents: LayerContents) -> None:
        """Fill further controls, once the layer has been read."""

    def arrange(self) -> None:
        """Show the rows that apply."""
        self.form.show_row(self.field, self.field.count() > 1)


class HabitatLayerDialog(LayerDialog):
    def __init__(
        self, parent: QWidget, study: Study, settings: HabitatSettings, layer: str, for_several_sites: bool
    ) -> None:
        self._same, self._several = settings.layer == layer, for_several_sites
        old = settings if self._same else HabitatSettings()
        super().__init__(parent, "Habitat", study, layer, old.sheet, "Keep all of it", old.field, old.classes)
        self.form.add("Keep only some classes of this field", self.field)
        self.add_classes("Classes that are habitat", "In a raster with none ticked, all but zero is habitat.")
        self.site_field = self.form.add("Field that names each polygon's site", Choice())
        self._site_field = old.site_field
        self.form.show_row(self.site_field, False)
        self.cell_area = self.form.add("Area of a cell", Number("km²", "Measured from the cells' centres"))
        self.cell_area.set_value(old.cell_area_km2)
        self.form.show_row(self.cell_area, False)
        self.set_body(heading(layer), self.form, STRETCH)

    def offer(self, contents: LayerContents) -> None:
        by_place = {None: "None: match polygons to sites by place"}
        self.site_field.set_options(by_place | {name: name for name in contents.fields})
        self.site_field.set_value(self._site_field)
        self.form.show_row(self.site_field, self._several and contents.geometry == "polygons")
        self.form.show_row(self.cell_area, contents.geometry == "points" or bool(self.cell_area.value()))

    def arrange(self) -> None:
        super().arrange()
        self.form.show_row(self.classes, self.classes.count() > 0)

    def accept(self) -> None:
        if self.field.value() and not self.classes.value():
            self.fault.setText("Tick the classes that are habitat, or choose to keep all of it.")
        elif not self.cell_area.valid:
            self.fault.setText("The area of a cell must be a number.")
        else:
            super().accept()

    def settings(self) -> dict[str, Any]:
        """Values for [habitat]. A new layer inherits nothing from the old."""
        fresh: dict[str, Any] = {} if self._same else {"fenced": None}
        fresh |= {"sheet": self.sheet.value(), "cell_area_km2": self.cell_area.value()}
        by_site = {"site_field": self.site_field.value()} if self._several else {}
        return fresh | by_site | {"field": self.field.value(), "classes": self.classes.value() or None}


class LayersByYear(QWidget):
    """A covariate's files. Once there are several, each has its year or session."""

    def __init__(self, folder: Path, layer: str | dict[str, str], periods: Sequence[str]) -> None:
        super().__init__()
        self._folder, self._periods, self._list = folder, periods, column(gap=4)
        self._files: list[tuple[str, Choice]] = []
        self._rows = [(layer, None)] if isinstance(layer, str) else [(f, key) for key, f in layer.items()]
        add = button("Add files for other years…", self._choose, quiet=True)
        self.setLayout(column(self._list, row(add, STRETCH), gap=2))
        add.setVisible(len(periods) > 1)
        self._show()

    def _choose(self) -> None:
        paths = dialogs.open_files(self, "The same layer in other years", LAYER_FILES)
        self._replace([*self._chosen(), *((relative_name(path, self._folder), None) for path in paths)])

    def _chosen(self) -> list[tuple[str, Any]]:
        return [(file, choice.value()) for file, choice in self._files]

    def _replace(self, rows: list[tuple[str, Any]]) -> None:
        self._rows = rows
        self._show()

    def _remove(self, index: int) -> None:
        self._replace([each for at, each in enumerate(self._chosen()) if at != index])

    def _show(self) -> None:
        empty_out(self._list)
        self._files = []
        for index, (file, period) in enumerate(self._rows):
            choice = Choice({None: "Which year?"} | {each: each for each in self._periods}).snug()
            choice.setAccessibleName(f"Year of {file}")
            choice.set_value(period or year_in(Path(file).stem) or None)
            remove = button("✕", partial(self._remove, index), quiet=True)
            remove.setAccessibleName(f"Remove {file}")
            self._list.addLayout(row((Line(file), 1), choice, remove))
            for control in (choice, remove):
                control.setVisible(len(self._rows) > 1)
            self._files.append((file, choice))

    def value(self) -> str | dict[str, str] | None:
        """None while a file has no year of its own."""
        chosen = self._chosen()
        if len(chosen) == 1:
            return chosen[0][0]
        by_period = {period: file for file, period in chosen if period}
        return by_period if len(by_period) == len(chosen) else None


class CovariateDialog(LayerDialog):
    """With no `name`, the covariate is new, and its name follows the choices until the user types one."""

    def __init__(
        self,
        parent: QWidget,
        study: Study,
        covariate: CovariateLayer,
        name: str | None,
        taken: Collection[str],
        periods: Sequence[str],
    ) -> None:
        file = covariate.files[0]
        super().__init__(
            parent, "Covariate", study, file, covariate.sheet, "None", covariate.field, covariate.classes
        )
        self.covariate, self._taken = covariate, taken
        self._is_new, self._named = name is None, name is not None
        self.files = LayersByYear(study.folder, covariate.layer, periods)
        self.measure = self.form.add(
            "What to measure", Choice({covariate.measure: MEASURES[covariate.measure]})
        )
        self._help = self.form.add("", hint())
        self.radius = self.form.add("Radius", Number("m"))
        self.form.add("Field to use", self.field)
        self.add_classes("Classes that count", "With none ticked, the whole layer counts.")
        self.categorical = self.form.add("", CheckBox("Numbers are codes for classes"), "As in land cover.")
        use = Form()
        self.name = use.add("Name", Text(), "It appears under this name on the Models tab.")
        self.at_detectors = use.add(
            "", CheckBox("Also measure it at each detector"), "Detection can then vary with it too."
        )
        self.name.set_value(name)
        self.radius.set_value(covariate.radius_m)
        self.categorical.set_value(covariate.categorical)
        self.at_detectors.set_value(covariate.at_detectors)
        self.measure.edited.connect(lambda _: self.arrange())
        self.name.edited.connect(lambda _: setattr(self, "_named", True))
        sides: list[Item] = [(Card("", self.form, STRETCH), 1)]
        sides.append((Card("", use, 6, label("Layer"), (scrolling(self.files), 1)), 1))
        self.set_body((row(*sides, gap=12), 1))
        self.resize(780, 380)
        self.arrange()

    def offer(self, contents: LayerContents) -> None:
        self.measure.set_options({measure: MEASURES[measure] for measure in contents.measures})
        self.measure.set_value(contents.measures[0] if self._is_new else self.covariate.measure)

    def arrange(self) -> None:
        super().arrange()
        measure = self.measure.value()
        self._help.setText(MEASURE_HELP[measure])
        self.form.show_row(self.radius, measure in ("mean", "share"))
        self.form.show_row(self.classes, measure in ("distance", "share") and self.classes.count() > 0)
        self.form.show_row(self.categorical, measure == "value")
        if not self._named:
            subject = self.field.value() if measure in ("value", "mean") else None
            wanted = term_name(NAME_STARTS.get(measure, "") + (subject or Path(self.covariate.files[0]).stem))
            self.name.set_value(free_name(wanted, self._taken))

    def accept(self) -> None:
        name, layer, measure = self.name.value(), self.files.value(), self.measure.value()
        controls: dict[str, Any] = {
            "radius_m": self.radius,
            "classes": self.classes,
            "categorical": self.categorical,
        }
        values = {key: c.value() or None if c.isVisibleTo(self) else None for key, c in controls.items()}
        if not name or "`" in name or name in self._taken:
            self.fault.setText(f"Give it a name of its own, such as {term_name(name or 'cover')}_2.")
        elif layer is None:
            self.fault.setText("Choose a different year for each file.")
        elif self.radius.isVisibleTo(self) and not (self.radius.valid and values["radius_m"]):
            self.fault.setText("Give the radius, in metres.")
        else:
            values |= {"measure": None if measure == "value" else measure, "field": self.field.value()}
            try:
                self.covariate = changed(
                    self.covariate,
                    layer=layer,
                    sheet=self.sheet.value(),
                    at_detectors=self.at_detectors.value() or None,
                    **values,
                )
            except ValidationError as error:
                self.fault.setText(why_refused(error))
            else:
                super().accept()


class RegionDialog(LayerDialog):
    def __init__(self, parent: QWidget, study: Study, region: RegionSettings) -> None:
        super().__init__(
            parent,
            "Regions",
            study,
            region.layer,
            region.sheet,
            "The whole layer is one region",
            region.field,
        )
        self._region = region
        self.form.add("One region for each value of", self.field)
        self.name = self.form.add("Name of the region", Text("The file's name"))
        self.name.set_value(region.name)
        self.set_body(heading(region.layer), self.form, STRETCH)

    def arrange(self) -> None:
        super().arrange()
        self.form.show_row(self.name, self.field.value() is None)

    def region(self) -> RegionSettings:
        field = self.field.value()
        name = None if field else self.name.value() or None
        return changed(self._region, sheet=self.sheet.value(), field=field, name=name)
