"""In one pass over an open model: its likelihood, and a draw of who was alive in each session.

What happens to an animal before its first detection and after its last depends only on where it was then.
So those stretches are tabulated once for every cell, and all animals share the tables.
"""

from math import inf, isfinite

import numpy as np
from numpy.random import Generator

from scr_core.base.arrays import Floats
from scr_core.models.likelihood import is_sane
from scr_core.models.open.chain import TINY, Chain
from scr_core.models.open.model import OpenModel
from scr_core.models.open.paths import Paths

MOST_MISSED = 1e15


def _already(chain: Chain) -> list[Floats]:
    """Per session, (sessions so far, cells): the animals not yet detected that were alive back then too."""
    tables = [chain.unseen[:1]]
    for t, move in enumerate(chain.moves):
        carried = move.push(tables[-1] * (chain.stay[t] * chain.escape[t]))
        tables.append(np.vstack([carried, chain.unseen[t + 1]]))
    return tables


def _still(chain: Chain) -> list[Floats]:
    """Per session, (sessions from it on, cells): the chance of living that long and never being seen again."""
    tables = [chain.silence[-1:]]
    for t in reversed(range(len(chain.moves))):
        onward = chain.moves[t].pull(tables[-1] * (chain.stay[t] * chain.escape[t + 1]))
        tables.append(np.vstack([chain.silence[t], onward]))
    return tables[::-1]


def _alive(paths: Paths, already: list[Floats], still: list[Floats]) -> Floats:
    """(animals, sessions): the probability that each was alive, if it is of this class."""
    lives, sessions = paths.lives, np.arange(len(still))
    alive = ((lives.first[:, None] <= sessions) & (sessions <= lives.last[:, None])).astype(float)
    for t, where in paths.backward(np.ones(len(lives)), None, first_row=len(lives.calls[0].new)):
        if t == paths.sessions[-1]:  # So far each animal's row is for the last session of its known life.
            for last, table in enumerate(still[:-1]):
                rows = lives.calls[last].leaving
                alive[rows, last + 1 :] = where[rows] @ (table[1:] / (table[0] + TINY)).T
        rows = lives.calls[t].new
        alive[rows, :t] = where[rows] @ (already[t][:-1] / (already[t][-1] + TINY)).T
        if t <= 1:
            break
    return alive


def _cohorts(chain: Chain, already: list[Floats]) -> Floats:
    """(first session, last session): the expected animals that lived just then and were never detected."""
    chain = chain.unreported()
    both = np.zeros((len(already) + 1, len(already) + 1))
    for t, table in enumerate(already):
        both[1 : t + 2, t] = table @ (chain.escape[t] * chain.silence[t])
    return np.triu(both[1:, :-1] - both[:-1, :-1] - both[1:, 1:] + both[:-1, 1:])


def lifetimes(model: OpenModel, theta: Floats) -> tuple[float, Floats, Floats, Floats]:
    """The Jolly-Seber log-likelihood; for the animals seen, in the order of `model.lives`, the probability of
    each class (animals, classes) and of being alive (animals, classes, sessions); and each class's `_cohorts`.
    """
    setting = model.setting(theta)
    already, still = [*map(_already, setting.chains)], [*map(_still, setting.chains)]
    value, shares, alive = model.constant - sum(chain.expected_seen() for chain in setting.chains), [], []
    for lives in model.batches:
        paths, total, share = model.follow(setting, lives)
        value += total.sum()
        shares.append(share)
        alive.append(np.stack([*map(_alive, paths, already, still)], axis=1))
    return (
        float(value),
        np.vstack(shares),
        np.vstack(alive),
        np.array([*map(_cohorts, setting.chains, already)]),
    )


def evaluate_and_count(model: OpenModel, theta: Floats, rng: Generator) -> tuple[float, Floats]:
    """The log-likelihood, and a draw (sessions, classes) of realised abundance."""
    counts = np.zeros((len(model.survey.sessions), len(model.classes)))
    if not is_sane(theta):
        return -inf, counts
    with np.errstate(all="ignore"):
        value, share, alive, cohorts = lifetimes(model, theta)
    if not isfinite(value + cohorts.sum()):
        return -inf, counts
    sessions, (sort, birth, death) = np.arange(len(counts)), rng.random((3, len(share), 1))
    kind = (share[:, :-1].cumsum(axis=1) < sort).sum(axis=1)
    luck = np.where(sessions < model.lives.first[:, None], birth, death)
    lived = luck < alive[np.arange(len(kind)), kind]
    missed = rng.poisson(np.clip(cohorts, 0, MOST_MISSED))
    present = missed.sum(axis=2).cumsum(axis=1) - missed.sum(axis=1).cumsum(axis=1) + missed.sum(axis=1)
    return value, (present + (kind == np.arange(len(cohorts))[:, None]) * 1.0 @ lived).T
