"""The classes into which a population is split, as a finite mixture (Pledger 2000; Efford and Mowat 2014).

Each variable that describes animals splits them, and a class is one level of every split. A class's share π_c is
the product of its levels' shares. An animal's likelihood sums over the classes that its records allow.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from math import log, prod
from typing import TYPE_CHECKING

import numpy as np

from scr_core.base.arrays import Bools, Floats, Ints, Values
from scr_core.base.errors import EstimationError
from scr_core.kernels.layout import NOWHERE
from scr_core.models.component import Component
from scr_core.models.parameters import PROPORTION, formulas_of
from scr_core.models.proportions import Proportions
from scr_core.models.quantities import Quantities
from scr_core.models.terms.formula import atoms_in, names_in
from scr_core.models.terms.variables import Variable, as_text, gaps, is_numeric
from scr_core.models.validity import age_variable, changes_between_sessions, is_measurement, meanings_of
from scr_core.study import Model
from scr_core.survey import Habitat, Survey
from scr_core.survey.survey import FEMALE, MALE, SEXES, UNKNOWN

if TYPE_CHECKING:
    from scr_core.models.likelihood import Likelihood

MOST_CLASSES = 2000
MOST_LEVELS = 30


@dataclass(frozen=True, eq=False)
class Split:
    name: str
    levels: tuple[str, ...]
    known: Ints
    """(animals, sessions or 1): each animal's level, or UNKNOWN."""
    numbers: dict[str, Floats] = field(default_factory=dict)
    """The value at each level of any variables that are numbers."""

    @property
    def changes(self) -> bool:
        return self.known.shape[1] > 1


def animal_variables(survey: Survey, habitat: Habitat | None, spec: Model) -> tuple[list[str], list[str]]:
    """The classes that the formulas name, with sex and h2 first; and the measurements, such as weight."""
    classes, measurements = dict[str, None](), dict[str, None]()
    for formula in formulas_of(spec):
        atoms = atoms_in(getattr(spec, formula))
        known = meanings_of(survey, habitat, spec, formula) if atoms else {}
        for atom in atoms:
            for meaning in (known[name] for name in atom.names if name in known):
                if meaning.source in ("animal", "latent"):
                    (measurements if is_measurement(survey, atom, meaning) else classes)[meaning.name] = None
    if both := classes.keys() & measurements.keys():
        raise EstimationError(f"“{min(both)}” is a number in one formula and a class in another. Choose one.")
    return sorted(classes, key=lambda name: (name != "sex", name != "h2")), list(measurements)


def _sexes(survey: Survey) -> Split:
    if codes := survey.animals.unread_sexes:
        raise EstimationError(
            f"This model uses sex, but nothing says what the codes {', '.join(f'“{code}”' for code in codes[:5])} "
            "stand for. Answer the question about sex on the Data tab."
        )
    if not all((survey.animals.sex == sex).any() for sex in (FEMALE, MALE)):
        raise EstimationError(
            "A model with “sex” needs some animals known to be female and some known to be male. "
            "Add the sexes to the data, or choose “Two unseen classes” in place of sex."
        )
    return Split("sex", SEXES, survey.animals.sex[:, None])


def _first_known(values: Values) -> Values:
    """(animals, 1)."""
    return np.take_along_axis(values, (~gaps(values)).argmax(axis=1)[:, None], axis=1)


def _ages(survey: Survey, spec: Model, name: str) -> Split:
    """An animal's first known age counts, from its first detection on. Its later ages follow from that."""
    values = as_text(survey.animals.covariates[name])
    detected = np.zeros(survey.animals.covariates[name].shape, bool)
    for index, session in enumerate(survey.sessions):
        detected[session.detections.animal, index] = True
    usable = detected & (values != "")
    first = usable & (usable.cumsum(axis=1) == 1)
    known = np.full(values.shape, UNKNOWN)
    known[first] = [spec.ages.index(value) for value in values[first]]
    numbers = {name: np.array(spec.ages, float)} if is_numeric(survey.animals.covariates[name]) else {}
    return Split(name, spec.ages, known, numbers)


def _observed(survey: Survey, spec: Model, name: str) -> Split:
    if name == age_variable(survey, spec):
        return _ages(survey, spec, name)
    values = survey.animals.covariates[name]
    values = values if changes_between_sessions(survey, name) else _first_known(values)
    distinct = np.unique(values[~gaps(values)])
    if not 2 <= len(distinct) <= MOST_LEVELS:
        raise EstimationError(
            f"“{name}” puts the animals in {len(distinct):,} class(es), but a model needs from 2 to {MOST_LEVELS}. "
            "Correct that column, or remove the term."
        )
    known = np.where(gaps(values), UNKNOWN, np.searchsorted(distinct, values))
    if is_numeric(values):
        return Split(name, tuple(format(value, ".12g") for value in distinct), known, {name: distinct})
    return Split(name, tuple(map(str, distinct)), known)


def _measured(survey: Survey, spec: Model, names: list[str]) -> Split:
    """A level for each combination that occurs. A gap takes the animal's value from the nearest session."""
    animal = np.concatenate([session.animals for session in survey.sessions])
    session = np.repeat(np.arange(len(survey.sessions)), [len(each.animals) for each in survey.sessions])
    if spec.is_open:  # An animal keeps the value that it had when it was first detected.
        animal, first = np.unique(animal, return_index=True)
        session = session[first]
    columns = []
    for name in names:
        values = survey.animals.covariates[name][animal]
        if len(lacking := np.unique(animal[gaps(values).all(axis=1)])):
            raise EstimationError(
                f"“{name}” is not known for {len(lacking):,} animal(s), among them "
                f"{', '.join(f'“{survey.animals.ids[each]}”' for each in lacking[:5])}. A number must be known for "
                "every animal. Fill the gaps, or divide the animals into classes, which may be unknown."
            )
        apart = np.where(gaps(values), np.inf, np.abs(np.arange(values.shape[1]) - session[:, None]))
        columns.append(values[np.arange(len(animal)), apart.argmin(axis=1)])
    distinct, level = np.unique(np.column_stack(columns), axis=0, return_inverse=True)
    known = np.full((len(survey.animals), 1 if spec.is_open else len(survey.sessions)), UNKNOWN)
    known[animal, session * (not spec.is_open)] = level
    return Split(
        ", ".join(names),
        tuple(map(str, range(len(distinct)))),
        known,
        dict(zip(names, distinct.T, strict=True)),
    )


class Classes(Component):
    """Splits are independent of each other, and whether an animal's level is known depends on none of them."""

    def __init__(self, likelihood: "Likelihood") -> None:
        survey, spec = likelihood.survey, likelihood.spec
        if spec.flanks == "joint" and survey.by_flank:  # Its first animals are the survey's own.
            survey = survey.by_flank
        names, measurements = animal_variables(survey, likelihood.habitat, spec)
        latent = Split("h2", ("1", "2"), np.full((len(survey.animals), 1), UNKNOWN))
        self.parts = [
            _sexes(survey) if n == "sex" else latent if n == "h2" else _observed(survey, spec, n)
            for n in names
        ]
        self.splits = tuple(names)
        self.measured = _measured(survey, spec, measurements) if measurements else None
        """The last of `parts`, if numbers describe the animals. It has no shares."""
        self.parts += [self.measured] if self.measured else []
        if (count := prod(len(part.levels) for part in self.parts)) > MOST_CLASSES:
            raise EstimationError(
                f"These terms divide the animals into {count:,} kinds, and the most is {MOST_CLASSES:,}. "
                "Remove a term, or round the numbers that describe the animals."
            )
        self.codes = np.array(list(product(*(range(len(part.levels)) for part in self.parts))), np.int64)
        """(classes, parts)."""
        in_density = meanings_of(survey, likelihood.habitat, spec, "density") if names else {}
        self.in_density = tuple(
            n for n in names if n in names_in(spec.density) and in_density[n].source == "animal"
        )
        """Their levels have densities, and so need no shares."""
        self.shares: dict[str, Proportions] = {}
        for part in self.parts[: len(names)]:
            if part.name not in self.in_density:
                fixed = None if self.shares else spec.fixed.proportion
                self.shares[part.name] = Proportions(
                    likelihood.coefficients, PROPORTION, f"proportion_{part.name}", part.levels, fixed
                )
        self._level = {name: self.codes[:, names.index(name)] for name in self.shares}
        self._log_base = np.zeros(count)
        self.weights: Floats = np.ones(count)
        """How much of the survey each class stands for, as far as a typical measurement goes."""
        if self.measured:
            self._log_base -= log(len(self.measured.levels))
            animals = np.bincount(self.measured.known[self.measured.known != UNKNOWN])
            self.weights = animals[self.codes[:, -1]].astype(float)

    def __len__(self) -> int:
        return len(self.codes)

    def log_possible(self, animals: Ints, session: int, parts: list[Split] | None = None) -> Floats:
        """(animals, classes): NOWHERE where what is known of an animal, in all or some `parts`, rules a class out."""
        ruled_out = np.zeros((len(animals), len(self)), bool)
        for part, codes in zip(self.parts, self.codes.T, strict=True):
            if parts is None or part in parts:
                known = part.known[animals, session * part.changes, None]
                ruled_out |= (known != UNKNOWN) & (known != codes)
        return ruled_out * NOWHERE

    def variable(self, name: str, class_index: Ints) -> Variable:
        part, codes = next(
            pair
            for pair in zip(self.parts, self.codes.T, strict=True)
            if name in (pair[0].name, *pair[0].numbers)
        )
        if name in part.numbers:
            return Variable(part.numbers[name][codes[class_index]])
        return Variable(codes[class_index], part.levels)

    def groups(self) -> dict[str, Floats]:
        """The groups by which abundance is reported, each with (classes,) ones and zeros."""
        groups = {"": np.ones(len(self))}
        for part, codes in zip(self.parts, self.codes.T, strict=True):
            if part.name != "h2" and part is not self.measured:
                groups |= {
                    f"{part.name}={level}": (codes == code) * 1.0 for code, level in enumerate(part.levels)
                }
        return groups

    def alike_but_for(self, part: Split) -> Bools:
        """(classes, classes): the pairs that differ in no other split."""
        others = np.delete(self.codes, self.parts.index(part), axis=1)
        return (others[:, None] == others).all(axis=2)

    def log_shares(self, theta: Floats) -> Floats:
        """log π_c: (classes,), or (sets, classes)."""
        logs = self._log_base if theta.ndim == 1 else np.tile(self._log_base, (len(theta), 1))
        for name, shares in self.shares.items():
            logs = logs + shares.logs(theta)[..., self._level[name]]
        return logs

    def add_gradient(self, theta: Floats, by_log_share: Floats, gradient: Floats) -> None:
        for name, shares in self.shares.items():
            shares.add_gradient(theta, np.bincount(self._level[name], by_log_share).astype(float), gradient)

    def start(self, theta: Floats) -> None:
        for shares in self.shares.values():
            shares.start(theta)

    def quantities(self) -> list[Quantities]:
        return [
            self.shares[part.name].quantities("proportion", [f"{part.name}={level}" for level in part.levels])
            for part in self.parts
            if part.name in self.shares
        ]

    def data_explained(self) -> tuple[str, ...]:
        """Sex is left out, because a ranking can add its term to the other models."""
        classes = tuple(sorted(name for name in self.splits if name not in ("sex", "h2")))
        return (*(f"with {name}" for name in classes), *["conditional on detection"] * bool(self.measured))

    @classmethod
    def is_plain(cls, spec: Model) -> bool:
        return not atoms_in(spec.density, spec.baseline, spec.sigma)

    @classmethod
    def sentences(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> Iterator[str]:
        names, measurements = animal_variables(survey, habitat, spec)
        if observed := [name for name in names if name != "h2"]:
            yield f"Animals whose {' or '.join(observed)} was not known were included as a mixture of the classes."
        if measurements and spec.is_open:
            yield f"Each animal kept the {' and '.join(measurements)} that it had when it was first detected."
