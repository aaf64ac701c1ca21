"""Which values of a parameter are reported: one for each level of its formula, and its slopes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scr_core.base.arrays import Bools, Floats, Ints
from scr_core.models.quantities import Label, Quantities, group_of
from scr_core.models.terms.predictor import Predictor
from scr_core.models.terms.variables import Frame
from scr_core.survey import Survey

_UNMARKED = {"b=0", "bk=0"}


@dataclass(frozen=True)
class Levels:
    keys: tuple[tuple[str, str], ...]
    """The session and group of each."""
    frame: Frame

    def labels(self, like: Label) -> tuple[Label, ...]:
        return tuple(replace(like, session=session, group=group) for session, group in self.keys)

    def matrix(self, predictor: Predictor) -> Floats:
        return predictor.encode(self.frame, len(self.keys))

    def values(self, predictor: Predictor, like: Label) -> Quantities:
        matrix = self.matrix(predictor)
        return Quantities(self.labels(like), lambda thetas: predictor.values(thetas, matrix))


def levels_of(
    survey: Survey, predictors: Sequence[Predictor], session: Ints, used: Bools | None = None
) -> Levels:
    """The combinations that occur among the predictors' rows. A number with many values is held at its mean."""
    frame = {name: variable for predictor in predictors for name, variable in predictor.frame.items()}
    if not frame:
        return Levels((("", ""),), {})
    rows = np.arange(len(session)) if used is None else np.flatnonzero(used)
    by_session = any(variable.by_session for variable in frame.values())
    named = []
    for name, variable in frame.items():
        if variable.by_session:
            continue
        if variable.levels or len(np.unique(variable.values[rows])) <= 2:
            named.append(name)
        else:
            frame[name] = replace(variable, values=np.full(len(session), variable.values[rows].mean()))
    table = np.column_stack([session * by_session, *(frame[name].values for name in named)])
    rows = rows[np.unique(table[rows], axis=0, return_index=True)[1]]

    def part(name: str, row: int) -> str:
        variable = frame[name]
        value = variable.values[row]
        text = f"{name}={variable.levels[value] if variable.levels else format(value, '.12g')}"
        return "" if text in _UNMARKED else text

    keys = tuple(
        (survey.session_key(session[row]) if by_session else "", group_of(part(name, row) for name in named))
        for row in rows.tolist()
    )
    return Levels(keys, {name: variable.at(rows) for name, variable in frame.items()})


def slopes_of(predictor: Predictor, formula: str) -> Quantities:
    """`beta_FORMULA_NAME`, in NAME's own units. Occasions are reported as levels only."""
    shown = [i for i, column in enumerate(predictor.columns) if all(name != "t" for name, _ in column)]
    labels = []
    for index in shown:
        column = predictor.columns[index]
        classes = predictor.level_names(tuple(pair for pair in column if pair[1] is not None))
        name = f"beta_{formula}_{':'.join(name for name, _ in column)}"
        labels.append(Label(name, "", group_of(classes), f"{predictor.link} scale", "identity"))
    places = np.array(shown, dtype=int)
    scale = predictor.scale[places]
    return Quantities(tuple(labels), lambda thetas: thetas[:, predictor.span.start + 1 + places] / scale)
