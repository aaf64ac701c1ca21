"""A session before its occasions are known."""

from dataclasses import dataclass

from scr_core.base.arrays import Ints
from scr_core.readers.values.dates import ALWAYS, NEVER


@dataclass(frozen=True, eq=False)
class Period:
    """A session before its occasions are known."""

    label: str
    stations: Ints
    records: Ints
    start: int = NEVER
    end: int = ALWAYS
    stated: bool = False
    """Whether the user chose `start`, so that occasions are counted from it."""
