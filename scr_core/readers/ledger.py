"""What became of every row that was read."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from scr_core.base.arrays import Bools, Ints

Fate = Literal["used", "merged", "left out"]


@dataclass(frozen=True, eq=False)
class Tally:
    file: str
    kind: str
    fate: Fate
    reason: str
    rows: Ints


@dataclass(eq=False)
class Account:
    """One table's rows. Each is used until it is given another fate, and its first such fate stands."""

    file: str
    kind: str
    rows: Ints
    outcome: Ints = field(init=False)
    """(rows,): into `outcomes`."""
    outcomes: list[tuple[Fate, str]] = field(default_factory=lambda: [("used", "")])

    def __post_init__(self) -> None:
        self.outcome = np.zeros(len(self.rows), np.int64)

    def settle(self, which: Bools | Ints, fate: Fate, reason: str) -> None:
        if (fate, reason) not in self.outcomes:
            self.outcomes.append((fate, reason))
        before = self.outcome[which]
        self.outcome[which] = np.where(before == 0, self.outcomes.index((fate, reason)), before)

    def counted(self) -> Bools:
        """Which rows were used or merged."""
        return np.array([fate != "left out" for fate, _ in self.outcomes])[self.outcome]

    def tallies(self) -> list[Tally]:
        every = (
            Tally(self.file, self.kind, *o, self.rows[self.outcome == n]) for n, o in enumerate(self.outcomes)
        )
        return [tally for tally in every if len(tally.rows)]


@dataclass(frozen=True, eq=False)
class Ledger:
    accounts: tuple[Account, ...] = ()

    def tallies(self) -> list[Tally]:
        return [tally for account in self.accounts for tally in account.tallies()]

    def count(self, fate: Fate, kind: str = "detections") -> int:
        return sum(len(t.rows) for t in self.tallies() if (t.fate, t.kind) == (fate, kind))
