"""The forward and backward passes over the sessions in which some animals are known to have lived."""

from collections.abc import Iterator, Sequence

import numpy as np

from scr_core.base.arrays import Floats, Ints
from scr_core.kernels.histories import Scene, Slopes, add_history_gradient, add_history_logs
from scr_core.kernels.rows import enter_logs, leave_logs
from scr_core.models.open.chain import TINY, Chain, ChainSlopes
from scr_core.models.open.lives import Lives
from scr_core.models.open.movement import MoveSlopes, Stay


def rescaled(logs: Floats, rows: Ints) -> tuple[Floats, Floats]:
    """Some rows of `logs` (animals, cells) as values whose largest in each row is 1, and their log scales."""
    values, scales = np.empty((len(rows), logs.shape[1])), np.empty(len(rows))
    leave_logs(logs, rows, values, scales)
    return values, scales


class Paths:
    """Some animals, supposed to be of one class. Work is in logs, so no history can underflow."""

    def __init__(
        self, lives: Lives, kind: int, chain: Chain, scenes: Sequence[Scene], log_entry: Floats
    ) -> None:
        """`log_entry` (sessions, cells) weights an animal's centre in the session of its first detection."""
        self.lives, self.kind, self.chain, self.scenes = lives, kind, chain, scenes
        self.sessions = range(lives.first.min(), lives.last.max() + 1)
        self._steps: dict[int, tuple[Floats, Floats]] = {}
        logs = log_entry[lives.first]
        for t in self.sessions:
            call = lives.calls[t]
            if len(call.moving) and not isinstance(move := chain.moves[t - 1], Stay):
                mass, scales = rescaled(logs, call.moving)
                moved = move.push(mass)
                moved += TINY
                enter_logs(logs, call.moving, moved, scales)
                self._steps[t] = mass, moved
            add_history_logs(scenes[t], call.history, kind, call.listed, logs)
            logs[call.missed] -= chain.exposure[t]
            logs[call.leaving] += chain.log_silence[t]
        self._where, scales = rescaled(logs, np.arange(len(logs)))
        self._total = self._where.sum(axis=1)
        lived = np.append(0.0, np.log(chain.stay).cumsum())
        self.log_total = scales + np.log(self._total) + lived[lives.last] - lived[lives.first]
        if chain.reported:
            died = lives.found_dead
            self.log_total[died] += np.log((1 - chain.stay[lives.last[died]]) * chain.reported)

    def backward(
        self, share: Floats, slopes: MoveSlopes | None, first_row: int = 0
    ) -> Iterator[tuple[int, Floats]]:
        """Latest session first: each living animal's posterior over cells, summing to its `share`.

        It runs once. Rows before `first_row` stay as they are in the last session of their known lives.
        """
        where = self._where
        where *= (share / self._total)[:, None]
        for t in reversed(self.sessions):
            yield t, where
            if t in self._steps:
                moving = self.lives.calls[t].moving
                skipped = moving.searchsorted(first_row)
                moving, (mass, moved) = moving[skipped:], (part[skipped:] for part in self._steps[t])
                where[moving] = mass * self.chain.moves[t - 1].pull(where[moving] / moved, mass, slopes)

    def add_slopes(
        self, share: Floats, slopes: ChainSlopes, detection: Sequence[Slopes], entered: bool
    ) -> None:
        """`entered` says whether `log_entry` was the chain's unseen animals, or a constant."""
        lives, chain = self.lives, self.chain
        for t, where in self.backward(share, slopes.moves):
            call = lives.calls[t]
            add_history_gradient(self.scenes[t], call.history, self.kind, call.listed, where, detection[t])
            slopes.by_exposure[t] -= where[call.missed].sum(axis=0)
            slopes.by_silence[t] += where[call.leaving].sum(axis=0) / (chain.silence[t] + TINY)
            if entered:
                slopes.by_unseen[t] += where[call.new].sum(axis=0) / (chain.unseen[t] + TINY)
            if t < len(chain.stay):
                slopes.by_stay[t] += share[lives.calls[t + 1].moving].sum() / chain.stay[t]
                if died := share[lives.found_dead & (lives.last == t)].sum():
                    slopes.by_stay[t] -= died / (1 - chain.stay[t])

    def smoothed(self, share: Floats, entered: bool) -> Iterator[tuple[int, Ints, Floats]]:
        """Sessions, rows of `lives`, and the probability of being alive in each cell. Each pair comes once."""
        lives, chain = self.lives, self.chain
        for t, where in self.backward(share, None):
            rows = np.flatnonzero((lives.first <= t) & (t <= lives.last))
            yield t, rows, where[rows]
            if len(rows := lives.calls[t].leaving):
                onward = where[rows]
                for later in range(t + 1, len(self.scenes)):
                    yield later, rows, (onward := chain.later(later - 1, onward))
            if entered and len(rows := lives.calls[t].new):
                back = where[rows]
                for earlier in reversed(range(t)):
                    yield earlier, rows, (back := chain.earlier(earlier, back))
