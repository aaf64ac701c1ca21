"""A design: a planned survey, the question asked of it, and the settings to try."""

import hashlib
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from scr_core.base.names import suggestion
from scr_core.planning.settings.presets import preset_values
from scr_core.planning.settings.tables import (
    ALTERNATIVES,
    Costs,
    Estimator,
    Ground,
    LayoutSettings,
    Pilot,
    Species,
    Timing,
    refuse_alternatives,
)
from scr_core.results.records import Level
from scr_core.study.section import Section

FORMAT = 1
Value = bool | int | float | str
Settings = dict[str, Value]
Question = Literal["how_long", "when", "layout", "groups", "years", "cameras", "collars", "tags", "compare"]

QUESTIONS: dict[Question, str] = {
    "how_long": "How long should the survey run?",
    "when": "When should it start?",
    "layout": "How many detectors, how far apart?",
    "groups": "Do groups matter?",
    "years": "How many years?",
    "cameras": "One camera or two at each station?",
    "collars": "How many collars?",
    "tags": "How much trapping and tagging?",
    "compare": "How do these settings compare?",
}

ASKS_ABOUT: dict[Question, tuple[str, ...]] = {
    "how_long": ("duration_days",),
    "when": ("start", "duration_days"),
    "layout": ("arrangement", "spacing_m", "detectors"),
    "groups": ("group_size", "cohesion"),
    "years": ("years",),
    "cameras": ("cameras", "detectors"),
    "collars": ("collars",),
    "tags": ("trapping_nights", "traps"),
    "compare": (),
}
"""The settings that each question varies."""

_TABLES: dict[str, type[Section]] = {
    "layout": LayoutSettings,
    "habitat": Ground,
    "species": Species,
    "survey": Timing,
    "costs": Costs,
}
TABLE_OF = {key: name for name, table in _TABLES.items() for key in table.model_fields}
_PLACES = {"points", "detector_layer", "accessible_layer", "layer", "exclude", "outline", "crs", "currency"}
VARIABLE = (TABLE_OF.keys() - _PLACES) | {"preset"}


LIFE_HISTORY = ("survival", "breeding_share", "litter_size", "breeding_peak", "breeding_days")
SEASONS = ("breeding_peak", "mortality_peak")
"""A ready-made life history has dates too, but they are those of another calendar."""
CHANGE_NO_ANSWER = {"title", "notes", "authors", "withhold_locations", "asked"}
"""The keys that affect only what the proposal says."""
_ESSENTIAL = (("density_per_100km2",), ALTERNATIVES[0], ALTERNATIVES[2])
Tried = dict[str, Annotated[tuple[Value, ...], Field(min_length=1, max_length=400)]]


def round_length(metres: float) -> float:
    return float(f"{metres:.2g}")


def _borrowed_seasons(settings: dict[str, Any]) -> tuple[str, ...]:
    values = preset_values(settings["preset"]) if "preset" in settings else {}
    return tuple(key for key in SEASONS if values.get(key) and key not in settings)


class Case(Section):
    """A [[case]] table: settings that change together."""

    name: Annotated[str, Field(min_length=1, max_length=80)]
    settings: Settings = {}


class Asked(Section):
    """An [asked.QUESTION] table: what was typed for a question, and its last answer."""

    vary: Tried = {}
    sentence: str = ""
    details: tuple[str, ...] = ()
    level: Level = "note"
    table: tuple[tuple[str, ...], ...] = ()
    """Headers, and then a row for each scenario."""
    pictures: str = ""
    """The answer's charts, as `answering/kept.py` encodes them."""
    settings: str = ""
    """A checksum of the design that was answered."""


class Design(Section):
    format: Literal[1] = 1
    title: str = ""
    notes: str = ""
    """Where the settings come from. It is printed in the report."""
    authors: str = ""
    withhold_locations: bool = False
    """Whether the proposal leaves out where the detectors stand."""
    assumed: tuple[str, ...] = ()
    """The keys that still hold an example's values, and not the user's own."""
    question: Question = "compare"
    replicates: Annotated[int, Field(ge=1, le=1_000_000)] = 200
    """Simulated surveys for each scenario."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    target_cv: Annotated[float, Field(gt=0, le=1)] = 0.2
    """The precision wanted: the standard error of density as a share of the estimate."""
    parameter: Literal["density", "abundance", "sigma", "survival", "overall_growth"] | None = None
    """What the charts judge: by default density, or growth over several years. The tables have them all."""
    layout: LayoutSettings = Field(default_factory=LayoutSettings)
    habitat: Ground = Field(default_factory=Ground)
    species: Species = Field(default_factory=Species)
    survey: Timing = Field(default_factory=Timing)
    costs: Costs = Field(default_factory=Costs)
    pilot: Pilot | None = None
    vary: Tried = {}
    """Values to try for any setting. Every combination is a scenario."""
    cases: Annotated[tuple[Case, ...], Field(max_length=400)] = Field(default=(), alias="case")
    estimators: Annotated[tuple[Estimator, ...], Field(max_length=20)] = Field(default=(), alias="estimator")
    asked: dict[Question, Asked] = {}
    """Kept for each question while another is asked."""
    folder: Path = Field(default_factory=Path.cwd, exclude=True)
    """What paths are relative to. It is the design file's folder, and no key of that file."""

    @model_validator(mode="before")
    @classmethod
    def _presets_assume_seasons(cls, data: Any) -> Any:
        species = data.get("species") if isinstance(data, dict) else None
        if isinstance(species, dict) and "preset" in species and "assumed" not in data:
            return data | {"assumed": _borrowed_seasons(species)}
        return data

    @field_validator("cases", "estimators")
    @classmethod
    def _names_differ(cls, tables: tuple[Case | Estimator, ...]) -> tuple[Case | Estimator, ...]:
        names = [table.name for table in tables]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"The name “{twice[0]}” is used twice. Rename one")
        return tables

    @model_validator(mode="after")
    def _values_fit_their_settings(self) -> Self:
        for key, values in self.vary.items():
            tried = [self._tables_with({key: value}, "[vary]") for value in values]
            if any(tried.count(each) > 1 for each in tried):
                raise ValueError(f"[vary] gives the same {key} twice. Remove one")
        for case in self.cases:
            self._tables_with(case.settings, f"case “{case.name}”")
            if both := case.settings.keys() & self.vary.keys():
                raise ValueError(f"{min(both)} is set by case “{case.name}” and by [vary]. Keep one")
        for settings in [case.settings for case in self.cases] or [{}]:
            refuse_alternatives({*settings, *self.vary})
        return self

    def _tables_with(self, settings: Settings, place: str) -> dict[str, Section]:
        if unknown := settings.keys() - VARIABLE:
            raise ValueError(f"{place} cannot change “{min(unknown)}”. {suggestion(min(unknown), VARIABLE)}")
        try:
            tables = self._changed(settings)
        except ValidationError as error:
            fault = error.errors()[0]
            what = f"{fault['loc'][0]} = {fault['input']}: " if fault["loc"] else ""
            raise ValueError(f"In {place}, {what}{fault['msg'].removeprefix('Value error, ')}") from None
        for key, value in settings.items():
            if key != "preset" and isinstance(value, str) != isinstance(
                getattr(tables[TABLE_OF[key]], key), str
            ):
                raise ValueError(f"In {place}, write {key} = {value} without quotation marks")
        return tables

    def _changed(self, settings: dict[str, Any]) -> dict[str, Section]:
        settings = (preset_values(settings["preset"]) if "preset" in settings else {}) | settings
        displaced = {key: None for keys in ALTERNATIVES if settings.keys() & set(keys) for key in keys}
        changes: dict[str, dict[str, Any]] = {}
        for key, value in (displaced | settings).items():
            if key != "preset":
                changes.setdefault(TABLE_OF[key], {})[key] = value
        return {name: getattr(self, name).but(**values) for name, values in changes.items()}

    def with_settings(self, **settings: Any) -> Self:
        """A copy with keys of any table changed. A key takes the place of its alternatives in other units."""
        if unknown := settings.keys() - TABLE_OF.keys() - {"preset"}:
            raise ValueError(
                f"No table of a design has “{min(unknown)}”. {suggestion(min(unknown), TABLE_OF)}"
            )
        given = {*settings, *(preset_values(settings["preset"]) if "preset" in settings else ())}
        given |= {key for keys in ALTERNATIVES if given.intersection(keys) for key in keys}
        assumed = (*(key for key in self.assumed if key not in given), *_borrowed_seasons(settings))
        return self.model_copy(
            update=self._changed(settings) | ({"assumed": assumed} if assumed != self.assumed else {})
        )

    def with_question(self, question: Question) -> Self:
        """What was typed for the present question is kept, and what was typed for the new one comes back."""
        own = {key: values for key, values in self.vary.items() if key in ASKS_ABOUT[self.question]}
        shared = {key: values for key, values in self.vary.items() if key not in own}
        asked = self.asked
        if own or self.question in asked:
            asked = asked | {self.question: asked.get(self.question, Asked()).but(vary=own)}
        return self.but(question=question, asked=asked, vary=shared | asked.get(question, Asked()).vary)

    def same_as(self, other: "Design") -> bool:
        """Whether they would get the same answer."""
        mine, theirs = (own.model_dump(exclude=CHANGE_NO_ANSWER) for own in (self, other))
        return mine == theirs and self.folder == other.folder

    def checksum(self, question: Question) -> str:
        """Of all that the answer to this question rests on."""
        settings = self.with_question(question).model_dump_json(exclude=CHANGE_NO_ANSWER)
        return hashlib.sha256(settings.encode()).hexdigest()[:16]

    def answer_is_current(self, question: Question) -> bool:
        """Whether the settings are still those for which the kept answer was simulated."""
        try:
            return self.asked[question].settings == self.checksum(question)
        except ValidationError:  # What was typed for that question cannot go with a setting that came later.
            return False

    @property
    def assumed_keys(self) -> tuple[str, ...]:
        """Those that an answer rests on, and that hold an example's value or a default."""
        unset = [keys[0] for keys in _ESSENTIAL if not any(self._states(key) for key in keys)]
        return tuple(dict.fromkeys((*unset, *(key for key in self.assumed if key in TABLE_OF))))

    def _states(self, key: str) -> bool:
        return key in self.species.model_fields_set and getattr(self.species, key) is not None

    def setting(self, key: str) -> Any:
        return getattr(getattr(self, TABLE_OF[key]), key)

    @property
    def spacing(self) -> float:
        return self.layout.spacing_m or round_length(1.5 * min(self.species.sigmas))

    @property
    def cluster_gap(self) -> float:
        return self.layout.cluster_gap_m or 5 * max(self.species.sigmas)

    @property
    def estimators_to_fit(self) -> tuple[Estimator, ...]:
        return self.estimators or (Estimator(name="spatial"),)
