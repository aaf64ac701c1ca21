"""Each parameter as a linear function of the coefficients."""

from dataclasses import dataclass, field, replace

import numpy as np

from scr_core.base.arrays import Floats, Ints
from scr_core.base.errors import EstimationError
from scr_core.models.parameters import Parameter
from scr_core.models.quantities import Link, to_link
from scr_core.models.terms.design import Column, Encoding, design_of
from scr_core.models.terms.formula import parse
from scr_core.models.terms.variables import Frame, Variable

_INTERCEPT_ONLY = Encoding()


@dataclass(frozen=True, eq=False)
class Predictor:
    """One parameter on its link scale, for each row of `frame`: offset + matrix @ theta[span].

    Unless the parameter is fixed, the first coefficient is its typical value, and the others belong to `columns`.
    """

    parameter: str
    """The name of its formula, if it has one: "baseline" for g0, λ0 and p alike."""
    declared: Parameter
    span: slice
    matrix: Floats
    offset: float = 0.0
    frame: Frame = field(default_factory=dict)
    design: Encoding = _INTERCEPT_ONLY
    weights: Floats = field(default_factory=lambda: np.ones(1))
    """(rows,): how much of the survey each row stands for."""
    prior_centre: float | None = None
    """Of the default prior, on the link scale. None leaves it to the starting value."""
    prior_beta: tuple[float, float] = (1.0, 1.0)
    """The shapes of the default prior of a share."""
    intercept: bool = True
    """Without one, every coefficient belongs to a column, and the value is 0 where they all are."""

    @property
    def link(self) -> Link:
        return self.declared.link

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.design.columns

    @property
    def fixed(self) -> bool:
        return self.span.start == self.span.stop

    def values(self, theta: Floats, matrix: Floats | None = None) -> Floats:
        """(rows,) for one set of coefficients, or (sets, rows) for several."""
        return theta[..., self.span] @ (self.matrix if matrix is None else matrix).T + self.offset

    def encode(self, frame: Frame, rows: int) -> Floats:
        """The matrix for other values of the same variables."""
        ones = np.ones((rows, int(self.intercept and not self.fixed)))
        return np.hstack([ones, self.design.encode(frame, rows)]) if self.columns else ones

    def level_names(self, column: Column) -> list[str]:
        def name_of(label: str, level: int | None) -> str:
            if level is None:
                return label
            if label in self.design.smooths:
                return f"{label}.{level + 1}"
            first_row = {name: variable.at(np.arange(1)) for name, variable in self.frame.items()}
            return (
                f"{self.design.atoms[label].names[0]}={self.design.variable(label, first_row).levels[level]}"
            )

        return [name_of(*pair) for pair in column]

    def start(self, theta: Floats, value: float) -> None:
        """Put a starting value, on the link scale, into `theta`."""
        theta[self.span][: self.intercept] = value

    def is_class(self, name: str) -> bool:
        return bool(self.frame[name].levels) or name in self.design.factors

    def is_random(self, name: str) -> bool:
        return any(atom.function == "random" and atom.names == (name,) for atom in self.design.atoms.values())

    def typical(self, name: str, rows: int = 1) -> Variable:
        """A variable held at its mean over the survey, or at its commonest class. A random effect is held at 0."""
        variable = self.frame[name]
        if variable.levels and self.is_random(name):
            value = -1
        elif self.is_class(name):
            values, which = np.unique(variable.values, return_inverse=True)
            value = values[np.bincount(which, self.weights).round(9).argmax()]
        else:
            value = np.average(variable.values, weights=self.weights)
        return replace(variable, values=np.full(rows, value), sampled=None)

    def in_own_units(self) -> Floats:
        """The matrix that turns theta[span] into an intercept at zero, and slopes in the variables' own units."""
        design, size = self.design, len(self.columns)
        slopes = (np.eye(size) if design.rotation is None else design.rotation) / design.scale[:, None]
        if not self.intercept:
            return slopes
        matrix = np.eye(self.span.stop - self.span.start)
        if size:
            matrix[0, 1:], matrix[1:, 1:] = -design.centre @ slopes, slopes
        return matrix


@dataclass(frozen=True, eq=False)
class PenalisedTerm:
    """Coefficients that are taken as independent draws from one normal distribution with mean 0."""

    parameter: str
    label: str
    indices: Ints


class Coefficients:
    """Hands each parameter its span of the coefficient vector."""

    def __init__(self, like: "Coefficients | None" = None) -> None:
        """With `like`, each smooth keeps the knots that it has there."""
        self._designs = (
            {name: p.design for name, p in like.predictors.items() if p.design.smooths} if like else {}
        )
        self.names: list[str] = []
        self.predictors: dict[str, Predictor] = {}
        self.penalised: list[PenalisedTerm] = []

    def add(
        self,
        declared: Parameter,
        *,
        name: str = "",
        formula: str = "~ 1",
        frame: Frame | None = None,
        weights: Floats | None = None,
        fixed: float | None = None,
        prior_centre: float | None = None,
        prior_beta: tuple[float, float] = (1.0, 1.0),
        intercept: bool = True,
    ) -> Predictor:
        """`weights` has an entry for each row, which is 0 if the row cannot occur. Without it there is one row.

        Without an `intercept`, a column is centred only if its range does not hold 0.
        """
        terms, first, name = parse(formula), len(self.names), name or declared.formula or declared.name
        weights = np.ones(1) if weights is None else weights
        design, offset, mine = _INTERCEPT_ONLY, 0.0, {}
        if fixed is not None:
            if terms:
                raise EstimationError(
                    f"{name} is fixed at {fixed:g} and also has the formula “{formula}”. Keep one of the two."
                )
            offset = float(np.clip(to_link(declared.link, fixed), -40, 40))
            matrix = np.zeros((len(weights), 0))
        else:
            matrix = np.ones((len(weights), int(intercept)))
            if terms and frame:
                mine = {each: frame[each] for term in terms for atom in term for each in atom.names}
                design = self._designs.get(name) or design_of(name, terms, mine, weights)
                if not intercept:
                    raw = design.raw(mine, len(weights))
                    design = replace(design, centre=design.centre * (raw.min(axis=0) * raw.max(axis=0) > 0))
                matrix = np.hstack([matrix, design.encode(mine, len(weights))])
        span = slice(first, first + matrix.shape[1])
        predictor = Predictor(
            name, declared, span, matrix, offset, mine, design, weights, prior_centre, prior_beta, intercept
        )
        if not predictor.fixed:
            self.names += [
                *[name] * intercept,
                *(f"{name}.{':'.join(predictor.level_names(c))}" for c in design.columns),
            ]
            self.penalised += [
                PenalisedTerm(name, label, first + intercept + columns)
                for label, columns in design.penalised().items()
            ]
        self.predictors[name] = predictor
        return predictor
