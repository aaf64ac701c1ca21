"""Detector covariates: the columns of a detector table that play no other role."""

import re
from collections import defaultdict

import numpy as np

from scr_core.base.arrays import Values
from scr_core.readers.tables.columns import holds_dates, is_period_header
from scr_core.readers.tables.source import Source
from scr_core.readers.values.labels import Labels, is_gap
from scr_core.readers.values.numbers import covariate
from scr_core.study import Data

_FORMULA_TERMS = ("t", "b", "bk", "h2", "sex", "session", "trend")
_MOST_CLASSES = 30


def term_name(header: str) -> str:
    """A header as a name that a formula can use."""
    name = re.sub(r"\W+", "_", header).strip("_")
    return f"_{name}" if name[:1].isdigit() else f"{name}_" if name in _FORMULA_TERMS else name


def read_covariates(sources: list[Source], data: Data) -> dict[str, Values]:
    """Each (rows,) over all the sources. Free text, dates and empty columns are no covariates."""
    found: dict[str, dict[int, Labels]] = defaultdict(dict)
    spelling: dict[str, str] = {}
    for index, source in enumerate(sources):
        for n in source.spare():
            header, allowed = source.table.headers[n], source.layout.covariates
            wanted = allowed is None or n in map(source.table.find, allowed)
            name = term_name(header)
            if wanted and name and not is_period_header(header) and not holds_dates(source.table, n):
                found[spelling.setdefault(name.casefold(), name)][index] = source.with_points(
                    n, data, "warning"
                )
    covariates = {}
    for name, parts in found.items():
        column = Labels.stack([parts.get(n, Labels.same("", len(s))) for n, s in enumerate(sources)])
        values = covariate(column, ".")
        few = values.dtype.kind == "f" or len(column.values) <= _MOST_CLASSES
        if few and not column.test(is_gap).all():
            covariates[name] = values
    return covariates


def by_occasion(covariates: dict[str, Values], occasions: int) -> dict[str, Values]:
    """Join lure_1, lure_2 and so on, one per occasion, into lure."""
    joined = dict(covariates)
    for first in covariates:
        if match := re.fullmatch(r"(.*[^\W\d_])(_?)1", first):
            names = [f"{match[1]}{match[2]}{n}" for n in range(1, occasions + 1)]
            if (
                match[1] not in joined
                and match[1] != "T"
                and occasions > 1
                and all(n in joined for n in names)
            ):
                columns = [joined.pop(name) for name in names]
                if len({column.dtype.kind for column in columns}) > 1:
                    columns = [np.char.replace(column.astype(str), "nan", "") for column in columns]
                joined[term_name(match[1])] = np.column_stack(columns)
                joined = {n: v for n, v in joined.items() if not re.fullmatch(rf"{match[1]}{match[2]}\d+", n)}
    return joined
