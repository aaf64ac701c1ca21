"""What a formula's names stand for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from scr_core.base.arrays import Bools, Ints, Values
from scr_core.base.errors import EstimationError
from scr_core.base.names import suggestion
from scr_core.survey import Survey


@dataclass(frozen=True)
class Variable:
    """A value for each row of a design: a number, or an index into `levels`."""

    values: Values
    levels: tuple[str, ...] = ()
    by_session: bool = False
    """Whether the session alone fixes it."""

    @classmethod
    def of(cls, values: Values, by_session: bool = False) -> Self:
        if values.dtype.kind in "fiub":
            return cls(values.astype(float), (), by_session)
        levels, codes = np.unique(values.astype(str), return_inverse=True)
        return cls(codes, tuple(map(str, levels)), by_session)

    def at(self, rows: Ints | Bools) -> Self:
        return replace(self, values=self.values[rows])


Frame = dict[str, Variable]


def gaps(values: Values) -> Bools:
    return ~np.isfinite(values) if values.dtype.kind in "fiub" else values == ""


def require_known(names: Iterable[str], known: Sequence[str], formula: str) -> None:
    for name in names:
        if name not in known:
            hint = suggestion(name, known) or "It can only be “~ 1” here."
            raise EstimationError(f"The {formula} formula names “{name}”, which it cannot use here. {hint}")


def session_names(survey: Survey) -> tuple[str, ...]:
    covariates = (name for session in survey.sessions for name in session.covariates)
    return tuple(dict.fromkeys(("session", "trend", *covariates)))


def session_times(survey: Survey, purpose: str) -> list[float]:
    times = [session.time for session in survey.sessions if session.time is not None]
    if len(times) < len(survey.sessions):
        labels = ", ".join(f"“{session.label}”" for session in survey.sessions[:6])
        raise EstimationError(
            f"{purpose} needs to know when each session took place, and the labels ({labels}) do not say. "
            "Label the sessions by year, or give each a time in the study."
        )
    return times


def session_variable(survey: Survey, name: str, session: Ints) -> Variable:
    """One of `session_names`, for rows that belong to these sessions."""
    if len(survey.sessions) == 1:
        raise EstimationError(f"“{name}” compares sessions, and this survey has only one. Remove that term.")
    if name == "session":
        return Variable(session, tuple(s.label for s in survey.sessions), True)
    if name == "trend":
        times = np.array(session_times(survey, "A trend"))
        return Variable((times - times.min())[session], (), True)
    needed, row = np.unique(session, return_inverse=True)
    values = [survey.sessions[index].covariates.get(name, "") for index in needed]
    for index, value in zip(needed, values, strict=True):
        if value == "" or value != value:
            raise EstimationError(
                f"Session “{survey.sessions[index].label}” has no value of “{name}”. Give it one in the study."
            )
    return Variable.of(np.array(values), True).at(row)
