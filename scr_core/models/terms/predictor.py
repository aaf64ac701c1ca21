"""A formula over a table of variables, as a design matrix."""

from dataclasses import dataclass, field
from itertools import product
from math import prod

import numpy as np

from scr_core.base.arrays import Bools, Floats
from scr_core.base.errors import EstimationError
from scr_core.models.quantities import Link, to_link
from scr_core.models.terms.formula import Term, parse
from scr_core.models.terms.variables import Frame

MOST_COLUMNS = 200

Column = tuple[tuple[str, int | None], ...]
"""A product of variables, each with the level that it indicates, or None if it is a number."""


@dataclass(frozen=True, eq=False)
class Predictor:
    """One parameter on its link scale, for each row of `frame`: offset + matrix @ theta[span].

    Unless the parameter is fixed, the first coefficient is its mean over the rows. The other columns are
    centred, and those that hold a number are divided by their SD, so every coefficient is of order 1.
    """

    parameter: str
    link: Link
    span: slice
    matrix: Floats
    offset: float = 0.0
    frame: Frame = field(default_factory=dict)
    columns: tuple[Column, ...] = ()
    centre: Floats = field(default_factory=lambda: np.zeros(0))
    scale: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def fixed(self) -> bool:
        return self.span.start == self.span.stop

    def values(self, theta: Floats, matrix: Floats | None = None) -> Floats:
        """(rows,) for one set of coefficients, or (sets, rows) for several."""
        return theta[..., self.span] @ (self.matrix if matrix is None else matrix).T + self.offset

    def encode(self, frame: Frame, rows: int) -> Floats:
        """The matrix for other values of the same variables."""
        if self.fixed:
            return np.zeros((rows, 0))
        return _with_intercept((_raw(self.columns, frame, rows) - self.centre) / self.scale)

    def level_names(self, column: Column) -> list[str]:
        return [name if i is None else f"{name}={self.frame[name].levels[i]}" for name, i in column]

    def start(self, theta: Floats, value: float) -> None:
        """Put a starting value, on the link scale, into `theta`."""
        theta[self.span][:1] = value


def _with_intercept(matrix: Floats) -> Floats:
    return np.hstack([np.ones((len(matrix), 1)), matrix])


def _raw(columns: tuple[Column, ...], frame: Frame, rows: int) -> Floats:
    matrix = np.ones((rows, len(columns)))
    for index, column in enumerate(columns):
        for name, level in column:
            matrix[:, index] *= frame[name].values if level is None else frame[name].values == level
    return matrix


def _columns(terms: tuple[Term, ...], frame: Frame, used: Bools) -> tuple[Column, ...]:
    """A class is contrasted with its first level wherever the rest of its term is in the formula too."""
    present = {frozenset(term) for term in ((), *terms)}
    columns: list[Column] = []
    for term in terms:
        choices: list[list[tuple[str, int | None]]] = []
        for name in term:
            values = np.unique(frame[name].values[used])
            if len(values) < 2:
                raise EstimationError(
                    f"“{name}” has the same value throughout, so its effect cannot be estimated. Remove that term."
                )
            contrasted = frozenset(term) - {name} in present
            levels = [int(level) for level in values[contrasted:]] if frame[name].levels else [None]
            choices.append([(name, level) for level in levels])
        if len(columns) + prod(map(len, choices)) > MOST_COLUMNS:
            raise EstimationError(
                f"“{':'.join(term)}” would need more than {MOST_COLUMNS} coefficients. "
                "Use fewer classes or longer occasions."
            )
        columns += product(*choices)
    return tuple(columns)


def _independent(matrix: Floats) -> list[int]:
    """The columns that are no combination of earlier ones."""
    remainder = matrix.T @ matrix
    size, kept = remainder.diagonal().copy(), []
    for index in range(len(size)):
        if remainder[index, index] > 1e-9 * size[index]:
            kept.append(index)
            remainder = remainder - np.outer(remainder[index], remainder[index]) / remainder[index, index]
    return kept


class Coefficients:
    """Hands each parameter its span of the coefficient vector."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.predictors: dict[str, Predictor] = {}

    def add(
        self,
        parameter: str,
        link: Link,
        *,
        formula: str = "~ 1",
        frame: Frame | None = None,
        rows: int = 1,
        used: Bools | None = None,
        fixed: float | None = None,
    ) -> Predictor:
        """`used` marks the rows that can occur, if not all can."""
        terms, first = parse(formula), len(self.names)
        if fixed is not None:
            if terms:
                raise EstimationError(
                    f"{parameter} is fixed at {fixed:g} and also has the formula “{formula}”. Keep one of the two."
                )
            offset = float(np.clip(to_link(link, fixed), -40, 40))
            predictor = Predictor(parameter, link, slice(first, first), np.zeros((rows, 0)), offset)
        elif terms and frame:
            mine = {name: frame[name] for term in terms for name in term}
            predictor = _design(
                parameter, link, first, terms, mine, np.ones(rows, bool) if used is None else used
            )
        else:
            predictor = Predictor(parameter, link, slice(first, first + 1), np.ones((rows, 1)))
        if not predictor.fixed:
            self.names.append(parameter)
            self.names += [f"{parameter}.{':'.join(predictor.level_names(c))}" for c in predictor.columns]
        self.predictors[parameter] = predictor
        return predictor


def _design(
    parameter: str, link: Link, first: int, terms: tuple[Term, ...], frame: Frame, used: Bools
) -> Predictor:
    columns = _columns(terms, frame, used)
    raw = _raw(columns, frame, len(used))
    centre, spread = raw[used].mean(axis=0), raw[used].std(axis=0)
    numeric = np.array([any(level is None for _, level in column) for column in columns])
    scale = np.where(numeric & (spread > 0), spread, 1.0)
    matrix = (raw - centre) / scale
    kept = _independent(matrix[used])
    for term in terms:
        if not any(tuple(name for name, _ in columns[index]) == term for index in kept):
            raise EstimationError(
                f"In the formula for {parameter}, “{':'.join(term)}” says nothing that the other terms do not. "
                "Remove one of them."
            )
    span = slice(first, first + 1 + len(kept))
    columns = tuple(columns[index] for index in kept)
    return Predictor(
        parameter,
        link,
        span,
        _with_intercept(matrix[:, kept]),
        0.0,
        frame,
        columns,
        centre[kept],
        scale[kept],
    )
