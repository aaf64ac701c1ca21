"""Values and names as R code. Nothing that a user wrote reaches a script except through these."""

import re
from collections.abc import Iterable, Sequence

from scr_core.base.arrays import Values
from scr_core.survey import Habitat, Survey
from scr_core.survey.covariates import is_numeric


def string(text: str) -> str:
    """Nothing but letters, digits and a few marks stands unescaped."""
    return '"' + re.sub(r"[^A-Za-z0-9 _.()+-]", lambda mark: f"\\U{{{ord(mark[0]) or 32:x}}}", text) + '"'


def vector(values: Iterable[float | str]) -> str:
    """Empty text and NaN are NA."""
    cells = ("NA" if v == "" or v != v else string(v) if isinstance(v, str) else f"{v:.12g}" for v in values)
    return f"c({', '.join(cells)})"


def call(function: str, /, *values: str, **named: str) -> str:
    """A named argument that is empty is left out."""
    arguments = [*values, *(f"{name} = {value}" for name, value in named.items() if value)]
    return f"{function}({', '.join(arguments)})"


def long_call(function: str, /, first: str, **named: str) -> str:
    """With a line for each argument."""
    lines = [first, *(f"{name} = {value}" for name, value in named.items() if value)]
    return f"{function}(\n    " + ",\n    ".join(lines) + "\n)"


def tokens(names: Sequence[str]) -> list[str]:
    """Distinct words that R reads from a table as they stand: no spaces, quotes, # or /."""
    found: dict[str, None] = {}
    for name in names:
        token = re.sub(r"[^A-Za-z0-9_.-]|^-", "_", name)
        while token in found or token in ("", "NA", "NONE"):
            token += "_"
        found[token] = None
    return list(found)


class Columns:
    """The user's covariates, under names and with levels that R allows and that secr has not taken for its own."""

    def __init__(self, survey: Survey, habitat: Habitat | None) -> None:
        tables = [survey.animals.covariates]
        for index, session in enumerate(survey.sessions):
            tables += [session.detectors.covariates, session.occasion_covariates]
            tables += [habitat.mask_of(index).covariates] if habitat else []
        levels: dict[str, set[str]] = {name: set() for s in survey.sessions for name in s.covariates}
        for name, values in (column for table in tables for column in table.items()):
            levels.setdefault(name, set()).update(() if is_numeric(values) else values.ravel().tolist())
        self.names = dict(
            zip(levels, tokens([re.sub(r"\W", "_", f"v_{n}", flags=re.A) for n in levels]), strict=True)
        )
        self._levels = {name: self._spelled(sorted(own - {""})) for name, own in levels.items()}

    @staticmethod
    def _spelled(levels: list[str]) -> dict[str, str]:
        """The letter keeps a class that is coded by a number, or by T and F, from being read as something else."""
        safe = re.compile(r"(?!(t|f|true|false|inf|nan)$)[a-z]", re.I)
        return dict(zip(levels, tokens([v if safe.match(v) else f"c{v}" for v in levels]), strict=True))

    def of_traps(self, name: str, values: Values) -> list[str]:
        """A covariate that changes has a column for each occasion."""
        own = self.names[name]
        return [f"{own}_{n + 1}" for n in range(values.shape[1])] if values.ndim > 1 else [own]

    def cells(self, name: str, values: Values) -> list[str]:
        """For a text file. A level is spelled alike in every session."""
        if is_numeric(values):
            return numbers(values)
        return [self._levels[name].get(value, "NA") for value in values.tolist()]


def numbers(values: Values) -> list[str]:
    return ["NA" if value != value else f"{value:.12g}" for value in values.tolist()]
