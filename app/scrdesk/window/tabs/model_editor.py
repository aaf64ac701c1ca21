"""One model, built from choices in plain words. Only what can be fitted is offered."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget
from shiboken6 import isValid

from scr_core.models.parameters import FORMULAS, PARAMETERS, formulas_of
from scr_core.study import Fixed, Model
from scrdesk.window.state import edits, wording
from scrdesk.window.state.changes import ChangeTracker
from scrdesk.window.state.model_choices import ModelChoices, readable_atoms, settable_parameters, with_formula
from scrdesk.window.tabs.formula_card import FormulaCard
from scrdesk.window.tabs.priors import PriorsCard
from scrdesk.window.widgets.focus import in_reading_order
from scrdesk.window.widgets.forms import Choice, Form, Number, Text
from scrdesk.window.widgets.labels import Banner, hint
from scrdesk.window.widgets.layout import Card, column, scrolling
from scrdesk.window.workspace import Workspace

MAIN = ("kind", "movement", "step", "method")
FURTHER_DATA = ("flanks", "telemetry", "unmarked", "unidentified", "groups")
DETAILS = ("detection", "counts", "binomial_size", "ages", "transients", "exact_k", "distribution", "spatial")
LISTED = tuple(
    key for key in (*MAIN, *FURTHER_DATA, *DETAILS) if key not in ("method", "binomial_size", "exact_k")
)
"""Those whose values depend on the data and on the rest of the model."""
FIRST_FORMULAS = ("density", "baseline", "sigma")
INDEPENDENT = (
    "With independent centres, survival depends on the buffer. Run the sensitivity check on the result."
)


class KnownValuesCard(Card):
    edited = Signal(object)
    """A function from the model to the changed model."""

    def __init__(self) -> None:
        self._form = Form()
        super().__init__(
            "Known values", hint("A value given here is held fixed, such as σ from collars."), self._form
        )
        self.numbers = {
            name: self._form.add(parameter.label, Number(wording.unit_title(parameter.unit), "Estimated"))
            for name, parameter in PARAMETERS.items()
            if name in Fixed.model_fields
        }
        for key, number in self.numbers.items():
            number.edited.connect(partial(self._fix, key))

    def _fix(self, key: str, value: float | None) -> None:
        self.edited.emit(lambda model: model.but(fixed=edits.changed(model.fixed, **{key: value})))

    def show_values(self, model: Model, parameters: Collection[str]) -> None:
        for key, number in self.numbers.items():
            number.set_value(value := getattr(model.fixed, key))
            varies = bool(readable_atoms(getattr(model, PARAMETERS[key].formula, "~ 1")))
            free = key in parameters and not varies and getattr(model.priors, key) is None
            self._form.show_row(number, free or value is not None)


class ModelEditor(QWidget):
    edited = Signal(object)
    """A function from the model to the changed model."""
    setting_chosen = Signal(str, object)

    def __init__(self) -> None:
        super().__init__()
        main, further, details = Form(), Form(), Form()
        self.controls: dict[str, Any] = {}
        self._forms: dict[str, Form] = {}
        own = {"name": Text(), "method": Choice(wording.METHODS), "binomial_size": Number(whole=True)}
        own["exact_k"] = Choice(wording.MODEL_SETTINGS["exact_k"])
        for form, keys in ((main, ("name", *MAIN)), (further, FURTHER_DATA), (details, DETAILS)):
            for key in keys:
                self._add(key, own[key] if key in own else Choice(), form)
        self._further = Card("What else to use", further)
        self.formulas = {key: FormulaCard(key) for key in dict.fromkeys((*FIRST_FORMULAS, *FORMULAS))}
        for key, card in self.formulas.items():
            card.edited.connect(partial(self._set_formula, key))
        self.warning, self.priors, self.known = Banner(), PriorsCard(), KnownValuesCard()
        for own_card in (self.priors, self.known):
            own_card.edited.connect(self.edited)
        cards = (
            Card("", main),
            self._further,
            *self.formulas.values(),
            self.priors,
            Card("Details", details),
        )
        self._area = scrolling(*cards, self.known)
        self.setLayout(column(self.warning, (self._area, 1)))

    def bring_into_view(self, card: QWidget) -> None:
        if first := next(in_reading_order(card), None):
            first.setFocus()
        self._area.verticalScrollBar().setValue(card.y())

    def _add(self, key: str, control: Any, form: Form) -> None:
        self._forms[key] = form
        self.controls[key] = form.add(
            wording.key_title("Model", key), control, wording.key_help("Model", key)
        )
        control.edited.connect(partial(self.setting_chosen.emit if key in LISTED else self._set, key))

    def _set(self, key: str, value: Any) -> None:
        self.edited.emit(lambda model: edits.changed(model, **{key: value}))

    def _set_formula(self, key: str, formula: str) -> None:
        self.edited.emit(lambda model: with_formula(model, key, formula))

    def show_model(self, model: Model, choices: ModelChoices) -> None:
        """What does not apply is hidden, unless the model has it set."""
        shown = {"binomial_size": model.counts == "binomial" or model.binomial_size != 1}
        shown["exact_k"] = any(
            "k" in atom.names for atom in readable_atoms(model.baseline) + readable_atoms(model.sigma)
        )
        for key in LISTED:
            value, default = getattr(model, key), Model.model_fields[key].default
            offered = choices.settings.get(key, ())
            titles = {each: wording.setting_title(key, each) for each in (*offered, value)}
            self.controls[key].set_options(titles)
            shown[key] = len(titles) > 1 or value != default
        for key, applies in shown.items():
            self._forms[key].show_row(self.controls[key], applies)
        self._further.setVisible(any(shown[key] for key in FURTHER_DATA))
        for key, control in self.controls.items():
            control.set_value(getattr(model, key))
        caution = INDEPENDENT if model.centres_move and model.movement == "independent" else ""
        self.warning.show_message(choices.refusal or caution, "unreliable" if choices.refusal else "caution")
        of_formula = {parameter.formula: parameter for parameter in PARAMETERS.values()} | formulas_of(model)
        for key, card in self.formulas.items():
            formula, offers = getattr(model, key), choices.terms.get(key, ())
            card.show_formula(of_formula[key], formula, offers, choices.redundant)
            card.setVisible(bool(offers or readable_atoms(formula) or card.fault.text()))
        parameters = settable_parameters(model)
        self.priors.show_priors(model, parameters)
        self.known.show_values(model, parameters)


class StudyModelEditor(ModelEditor):
    """Edits one model of the open study."""

    def __init__(self, workspace: Workspace, index: int = 0) -> None:
        super().__init__()
        self._workspace, self.index = workspace, index
        self._choices, self._tracker = ModelChoices(), ChangeTracker()
        self.edited.connect(self._change)
        self.setting_chosen.connect(self._choose_setting)

    @property
    def model(self) -> Model:
        models = self._workspace.study.models_to_fit
        self.index = min(self.index, len(models) - 1)
        return models[self.index]

    def _change(self, change: Callable[[Model], Model]) -> None:
        model = self.model
        self._workspace.edit(
            "change of model", lambda study: edits.replace_model(study, self.index, change(model))
        )

    def _choose_setting(self, key: str, value: Any) -> None:
        if rules := self._workspace.model_rules:
            self._change(lambda model: rules.with_setting(model, key, value))

    def refresh(self) -> None:
        """The last choices stand in while those for this model are worked out."""
        workspace, model, key = self._workspace, self.model, f"choices {id(self)}"
        rules = workspace.model_rules

        def arrived(choices: ModelChoices) -> None:
            self._choices = choices
            if workspace.document and isValid(self):
                self.show_model(self.model, choices)

        if self._tracker.changed("choices", model, rules):
            self._choices = replace(self._choices, refusal="") if rules else ModelChoices()
            workspace.background.drop(key)
            if rules:
                failed = workspace.report_failure("The choices for this model could not be listed")
                workspace.background.submit(lambda _: rules.choices(model), arrived, failed, key=key)
        self.show_model(model, self._choices)
