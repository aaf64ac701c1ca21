"""What the window and the suggestions may offer for a model: only what `build_model` accepts with these data."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from scr_core.base.arrays import Values
from scr_core.base.errors import EstimationError
from scr_core.models.build import refusals
from scr_core.models.classes import MOST_LEVELS as MOST_CLASS_LEVELS
from scr_core.models.observing.contexts import values_when_running
from scr_core.models.parameters import FORMULAS, formulas_of
from scr_core.models.terms.design import MOST_COLUMNS, MOST_LEVELS
from scr_core.models.terms.formula import Atom, names_in
from scr_core.models.terms.variables import gaps, is_numeric, joined_values, session_variable
from scr_core.models.terms.vocabulary import Meaning, Source
from scr_core.models.validity import is_measurement, meanings_of, term_refusal
from scr_core.study import Model
from scr_core.survey import Habitat, Survey
from scr_core.survey.survey import UNKNOWN

MOST_FACTOR_LEVELS = 12
FEWEST_FOR_A_SMOOTH = 8
SETTINGS = (
    *("kind", "spatial", "distribution", "detection", "counts"),
    *("movement", "step", "transients", "telemetry", "flanks", "unmarked", "unidentified"),
)
_CLOSED_SPATIAL = ("flanks", "unmarked", "unidentified", "groups")
"""The settings that only a closed spatial model has."""


@dataclass(frozen=True)
class Offer:
    """One variable that a formula can use."""

    name: str
    source: Source
    label: str
    help: str
    is_built_in: bool
    levels: int
    """How many classes it has, or 0 if it is a number."""
    forms: dict[str, str]
    """The ways in which it can enter: the text for a formula, and the words for a menu. The plainest is first."""

    @property
    def text(self) -> str:
        return next(iter(self.forms))


def _describing_sessions(survey: Survey, spec: Model, formula: str) -> list[int]:
    """The sessions whose values a formula meets."""
    sites = [survey.sessions_at(site) for site in survey.sites]
    if formula in ("survival", "recruitment"):
        return [session for sessions in sites for session in sessions[:-1]]
    return [
        session
        for sessions in sites
        for session in sessions[: 1 if spec.is_open and formula == "density" else None]
    ]


def _values(survey: Survey, habitat: Habitat | None, spec: Model, formula: str, meaning: Meaning) -> Values:
    """Those that occur. Raises if any that is needed is missing."""
    name, sessions = meaning.name, _describing_sessions(survey, spec, formula)
    if meaning.source == "session":
        variable = session_variable(survey, name, np.array(sessions, np.int64))
        return np.array(variable.levels)[variable.values] if variable.levels else variable.values
    if meaning.source in ("response", "latent"):
        repeated = meaning.source == "latent" or any(session.occasions > 1 for session in survey.sessions)
        return np.array(["0", "1"][: 1 + repeated])
    if name == "sex":
        sex = survey.animals.sex
        return sex[(sex != UNKNOWN) & (not survey.animals.unread_sexes)].astype(str)
    if meaning.source == "animal":
        return survey.animals.covariates[name][~gaps(survey.animals.covariates[name])]
    if meaning.source != "habitat":
        values = joined_values(
            name, [np.unique(values_when_running(own, meaning)) for own in survey.sessions]
        )
        return values.astype(str) if meaning.is_built_in and name in ("t", "k", "K") else values
    columns = []
    for session in sessions if habitat else ():
        assert habitat
        mask, cells = habitat.mask_of(session), slice(None) if spec.is_open else habitat.cells(session)
        own = (
            mask.xy[:, "xy".index(name)]
            if meaning.is_built_in
            else mask.covariates.get(name, np.full(len(mask), np.nan))
        )
        columns.append(np.unique(own[cells]))
    values = joined_values(name, columns or [np.zeros(0)])
    return values[: 0 if gaps(values).any() else None]


def _forms(meaning: Meaning, values: Values) -> Iterator[tuple[Atom, str]]:
    names, count = (meaning.name,), len(values)
    if not is_numeric(values):
        most = {"animal": MOST_CLASS_LEVELS, "session": MOST_LEVELS}.get(meaning.source, MOST_COLUMNS)
        if count <= most:
            yield Atom(names), "A value for each class"
        if 5 <= count < MOST_LEVELS and meaning.source in ("detector", "session"):
            yield Atom(names, "random"), "Values that vary at random"
        return
    yield Atom(names), "A straight line"
    if count > 2:
        yield Atom(names, "power", 2), "Its square"
        if values[0] >= 0 and meaning.name not in ("x", "y"):
            yield Atom(names, "sqrt"), "Its square root"
            if values[0] > 0:
                yield Atom(names, "log"), "Its logarithm"
    if count <= MOST_FACTOR_LEVELS and (count > 2 or meaning.source == "animal") and not meaning.is_built_in:
        yield Atom(names, "factor"), "A value for each number"
    if count >= FEWEST_FOR_A_SMOOTH:
        yield Atom(names, "s"), "A smooth curve"


def _offer(
    survey: Survey, habitat: Habitat | None, spec: Model, formula: str, meaning: Meaning
) -> Offer | None:
    try:
        values = np.unique(_values(survey, habitat, spec, formula, meaning))
    except EstimationError:
        return None
    if len(values) < 2:
        return None
    incomplete = meaning.source == "animal" and not meaning.is_built_in
    incomplete = incomplete and bool(gaps(survey.animals.covariates[meaning.name]).all(axis=1).any())
    forms = {
        atom.text: words
        for atom, words in _forms(meaning, values)
        if not term_refusal(survey, habitat, spec, formula, atom, meaning)
        and not (incomplete and is_measurement(survey, atom, meaning))
    }
    hint = (
        meaning.help
        or f"The covariate {meaning.name} of each {meaning.source.replace('habitat', 'cell')}, from your files."
    )
    levels = 0 if is_numeric(values) else len(values)
    label = meaning.label or meaning.name
    return (
        Offer(meaning.name, meaning.source, label, hint, meaning.is_built_in, levels, forms)
        if forms
        else None
    )


def offered_terms(survey: Survey, habitat: Habitat | None, spec: Model) -> dict[str, tuple[Offer, ...]]:
    """For each formula that this model has. A variable that is constant, or has gaps that matter, is left out."""
    offered = {}
    for formula in formulas_of(spec):
        meanings = meanings_of(survey, habitat, spec, formula).values()
        offers = [offer for meaning in meanings if (offer := _offer(survey, habitat, spec, formula, meaning))]
        axes = [offer for offer in offers if offer.is_built_in and offer.text in ("x", "y")]
        if len(axes) == 2 and all(f"s({axis.name})" in axis.forms for axis in axes):
            hint = "A surface that rises and falls across the study area, as smoothly as the data suggest."
            forms = {Atom(("x", "y"), "s").text: "A smooth surface"}
            offers.append(Offer("x, y", axes[0].source, "A smooth surface", hint, True, 0, forms))
        offered[formula] = tuple(offers)
    return offered


def offered_settings(survey: Survey, spec: Model) -> dict[str, tuple[Any, ...]]:
    """The values that each of SETTINGS can take, given the others. A setting with one value does not apply.

    Where `kind`, `spatial` or `movement` changes, `adapted` brings the rest into line.
    """
    bare = spec.but(fixed={}, ages=(), binomial_size=1, **dict.fromkeys(FORMULAS, "~ 1"))
    timed = all(session.time is not None for session in survey.sessions)
    timed = timed and len({(session.site, session.time) for session in survey.sessions}) == len(
        survey.sessions
    )
    offered = {}
    for key in SETTINGS:
        values = get_args(Model.model_fields[key].annotation) or (True, False)
        trials = [(value, bare.but(**{key: value})) for value in values]
        if key in ("kind", "spatial") or (key == "movement" and spec.centres_move):
            trials = [
                (value, adapted(trial))
                for value, trial in trials
                if timed or not trial.is_open or key != "kind"
            ]
        elif key in ("detection", "movement") and not spec.spatial:
            trials = [(getattr(spec, key), bare)]
        offered[key] = tuple(
            value for value, trial in trials if not next(refusals(survey, None, trial), None)
        )
    return offered


def _fewest_trials(survey: Survey) -> int:
    """In one unit of effort, for every count to be binomial."""
    fewest = 1
    for session in survey.sessions:
        seen, effort = session.detections, session.effort
        (_, entry), counts = np.unique(
            [seen.animal, effort.find(seen.detector, seen.occasion)], axis=1, return_counts=True
        )
        fewest = max(fewest, int(((counts - 1) / effort.amount[entry]).max(initial=0)) + 1)
    return fewest


def adapted(spec: Model, survey: Survey | None = None) -> Model:
    """After an edit: without what a model of its kind does not have, and with enough binomial trials and an exact k."""
    if "k" in names_in(spec.baseline, spec.sigma) and "exact_k" not in spec.model_fields_set:
        spec = spec.but(exact_k=True)
    if survey and spec.counts == "binomial":
        spec = spec.but(binomial_size=max(spec.binomial_size, _fewest_trials(survey)))
    idle = [key for key in FORMULAS if key not in formulas_of(spec)]
    idle += ["distribution", *_CLOSED_SPATIAL] if spec.is_open else ["movement", "ages"]
    idle += ["binomial_size"] * (spec.counts != "binomial")
    idle += ["step"] * ("step_size" in idle) + ["transients"] * spec.estimates_abundance
    idle += [] if spec.spatial else ["counts", "binomial_size", "telemetry", *_CLOSED_SPATIAL]
    return Model(**{key: getattr(spec, key) for key in spec.model_fields_set - set(idle)})
