"""The numbers that a model reports, as functions of its coefficients."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from scr_core.base.arrays import Floats

Link = Literal["identity", "log", "logit"]
Z95 = 1.959963984540054
"""Standard errors from an estimate to either end of its 95% interval."""


def to_link(link: str, value: Floats | float) -> Floats:
    value = np.asarray(value, float)
    with np.errstate(divide="ignore"):
        return value if link == "identity" else np.log(value if link == "log" else value / (1 - value))


def from_link(link: str, value: Floats | float) -> Floats:
    value = np.asarray(value, float)
    if link == "identity":
        return value
    return np.exp(np.minimum(value, 700)) if link == "log" else 1 / (1 + np.exp(np.minimum(-value, 700)))


def group_of(parts: Iterable[str]) -> str:
    return ";".join(sorted(filter(None, parts)))


@dataclass(frozen=True)
class Label:
    parameter: str
    session: str = ""
    group: str = ""
    unit: str = ""
    link: Link = "log"


@dataclass(frozen=True)
class Quantities:
    """`derive` maps (sets, coefficients) to (sets, labels), each on its label's link scale."""

    labels: tuple[Label, ...]
    derive: Callable[[Floats], Floats]


def joined(parts: Sequence[Quantities]) -> Quantities:
    labels = tuple(label for part in parts for label in part.labels)
    return Quantities(labels, lambda thetas: np.hstack([part.derive(thetas) for part in parts]))
