"""The hidden Markov chain of one class: not yet entered, alive in a cell, gone.

Before an animal's first detection and after its last, its history is the all-zero one. Those two stretches
are computed once here, and every animal shares them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.models.open.movement import Move, MoveSlopes

TINY = 1e-280


@dataclass
class ChainSlopes:
    """Slopes of the log-likelihood on a chain's arrays."""

    by_unseen: Floats
    by_silence: Floats
    by_exposure: Floats
    by_stay: Floats
    moves: MoveSlopes

    @classmethod
    def zeros(cls, sessions: int, cells: int) -> Self:
        by_unseen, by_silence, by_exposure = np.zeros((3, sessions, cells))
        return cls(by_unseen, by_silence, by_exposure, np.zeros(sessions - 1), MoveSlopes(np.zeros(cells)))

    def add(self, other: Self) -> None:
        self.by_unseen += other.by_unseen
        self.by_silence += other.by_silence
        self.by_exposure += other.by_exposure
        self.by_stay += other.by_stay
        self.moves.by_log_centres += other.moves.by_log_centres
        self.moves.by_log_step += other.moves.by_log_step


class Chain:
    """Arrays are (sessions, cells). `reported` is the chance that a known animal's death comes to light."""

    def __init__(
        self,
        centres: Floats,
        entrants: Floats,
        stay: Floats,
        moves: Sequence[Move],
        exposure: Floats,
        reported: float,
    ) -> None:
        self.centres, self.entrants, self.stay, self.moves = centres, entrants, stay, moves
        self.exposure, self.reported = exposure, reported
        self.escape = np.exp(-exposure)
        self.unseen = entrants[:, None] * centres
        """The expected animals alive and not detected in any earlier session."""
        self.silence = np.ones(exposure.shape)
        """The probability that nothing more is heard of an animal after this session."""
        self._carried, self._onward = np.empty((2, len(moves), len(centres)))
        for t, move in enumerate(moves):
            self._carried[t] = move.push((self.unseen[t] * self.escape[t])[None])
            self.unseen[t + 1] += stay[t] * self._carried[t]
        for t in reversed(range(len(moves))):
            self._onward[t] = moves[t].pull((self.escape[t + 1] * self.silence[t + 1])[None])
            self.silence[t] = (1 - stay[t]) * (1 - reported) + stay[t] * self._onward[t]
        self.log_silence = np.log(self.silence + TINY)

    def unreported(self) -> "Chain":
        """For animals that are never detected: only a known animal's death is reported."""
        if not self.reported:
            return self
        return Chain(self.centres, self.entrants, self.stay, self.moves, self.exposure, reported=0.0)

    def expected_seen(self) -> float:
        return float(np.vdot(self.unseen, -np.expm1(-self.exposure)))

    def add_expected_seen_slopes(self, weight: float, slopes: ChainSlopes) -> None:
        slopes.by_unseen -= weight * np.expm1(-self.exposure)
        slopes.by_exposure += weight * self.unseen * self.escape

    def carry_back(self, slopes: ChainSlopes) -> tuple[Floats, float]:
        """Complete `slopes`, and return those on the entrants and on `reported`."""
        by_reported = 0.0
        for t, move in enumerate(self.moves):
            by_silence, value = slopes.by_silence[t], self.escape[t + 1] * self.silence[t + 1]
            slopes.by_stay[t] += by_silence @ (self._onward[t] - (1 - self.reported))
            by_reported -= by_silence.sum() * (1 - self.stay[t])
            mass = by_silence[None] * self.stay[t]
            move.pull(value[None], mass, slopes.moves)
            by_value = move.push(mass)[0]
            slopes.by_silence[t + 1] += by_value * self.escape[t + 1]
            slopes.by_exposure[t + 1] -= by_value * value
        for t in reversed(range(len(self.moves))):
            by_next, mass = slopes.by_unseen[t + 1], self.unseen[t] * self.escape[t]
            slopes.by_stay[t] += by_next @ self._carried[t]
            by_mass = self.moves[t].pull(by_next[None] * self.stay[t], mass[None], slopes.moves)[0]
            slopes.by_unseen[t] += by_mass * self.escape[t]
            slopes.by_exposure[t] -= by_mass * mass
        slopes.moves.by_log_centres += (self.entrants @ slopes.by_unseen) * self.centres
        return slopes.by_unseen @ self.centres, by_reported

    def earlier(self, t: int, where: Floats) -> Floats:
        """From where so-far-unseen animals are in session t + 1, where they were in t, if alive."""
        value = self.moves[t].pull(where / (self.unseen[t + 1] + TINY))
        return value * (self.stay[t] * self.unseen[t] * self.escape[t])

    def later(self, t: int, where: Floats) -> Floats:
        """From where never-again-seen animals are in session t, where they are in t + 1, if alive."""
        mass = self.moves[t].push(where / (self.silence[t] + TINY))
        return mass * (self.stay[t] * self.escape[t + 1] * self.silence[t + 1])
