"""Who was alive in each session, from the same pass that gives the likelihood. Classes must not change.

What happens to an animal before its first detection and after its last depends only on where it was then.
So those stretches are tabulated once for every cell, and all animals share the tables.
"""

import numpy as np
from numpy.random import Generator

from scr_core.base.arrays import Floats, Ints
from scr_core.models.counting import MOST_MISSED
from scr_core.models.open.chain import TINY, Chain
from scr_core.models.open.paths import Paths


class Lifetimes:
    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._already = [chain.unseen[:1]]
        """Per session, (sessions so far, classes, cells).

        The animals not yet detected that were alive back then too.
        """
        for t, move in enumerate(chain.moves):
            carried = move.push(self._already[-1] * (chain.stay[t] * chain.p_undetected[t]))
            self._already.append(np.concatenate([carried, chain.unseen[t + 1 : t + 2]]))
        self._still = [chain.chi[-1:]]
        """Per session, (sessions from it on, classes, cells).

        The chance of living that long and never being seen again.
        """
        for t in reversed(range(len(chain.moves))):
            onward = chain.moves[t].pull(self._still[0] * (chain.stay[t] * chain.p_undetected[t + 1]))
            self._still.insert(0, np.concatenate([chain.chi[t : t + 1], onward]))

    def alive(self, paths: Paths) -> Floats:
        """(classes, animals, sessions): the probability that each animal was of that class, and alive."""
        lives, sessions, alive = paths.lives, np.arange(len(self._still)), np.zeros((0, 0, 0))

        def means(where: Floats, tables: Floats, whole: Floats) -> Floats:
            return where.transpose(1, 0, 2) @ (tables / (whole + TINY)).transpose(1, 2, 0)

        for t, where in paths.backward(first_row=len(lives.rows[0].new)):
            if t == paths.sessions[-1]:  # So far each animal's row is for the last session of its known life.
                known = (lives.first[:, None] <= sessions) & (sessions <= lives.last[:, None])
                alive = known * (where.sum(axis=2).T[..., None] if where.shape[1] > 1 else np.ones((1, 1, 1)))
                for last, table in enumerate(self._still[:-1]):
                    rows = lives.rows[last].leaving
                    alive[:, rows, last + 1 :] = means(where[rows], table[1:], table[0])
            rows = lives.rows[t].new
            alive[:, rows, :t] = means(where[rows], self._already[t][:-1], self._already[t][-1])
            if t <= 1:
                break
        return alive

    def cohorts(self) -> Floats:
        """(classes, first session, last session): the expected animals that lived just then and were never detected."""
        chain, size = self._chain.unreported(), len(self._already) + 1
        both = np.zeros((len(chain.chi[0]), size, size))
        for t, table in enumerate(self._already):
            both[:, 1 : t + 2, t] = np.vecdot(table, chain.p_undetected[t] * chain.chi[t]).T
        return np.triu(both[:, 1:, :-1] - both[:, :-1, :-1] - both[:, 1:, 1:] + both[:, :-1, 1:])


def draw_alive(rng: Generator, first: Ints, alive: Floats, cohorts: Floats) -> Floats:
    """(sessions, classes): realised abundance, from `Lifetimes` and the session of each animal's `first` detection."""
    rows = np.arange(len(first))
    sessions = np.arange(alive.shape[2])
    sort, birth, death = rng.random((3, len(first), 1))
    share = alive[:, rows, first].T
    class_index = (share[:, :-1].cumsum(axis=1) < sort).sum(axis=1)
    luck = np.where(sessions < first[:, None], birth, death)
    lived = luck * share[rows, class_index, None] < alive[class_index, rows]
    missed = rng.poisson(np.clip(cohorts, 0, MOST_MISSED))
    present = missed.sum(axis=2).cumsum(axis=1) - missed.sum(axis=1).cumsum(axis=1) + missed.sum(axis=1)
    return (present + (class_index == np.arange(len(cohorts))[:, None]) * 1.0 @ lived).T
