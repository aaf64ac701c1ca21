"""What is known of each animal's life, for an open model."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from scr_core.base.arrays import Bools, Ints
from scr_core.base.errors import EstimationError
from scr_core.models.observing.histories import Roster
from scr_core.study import Model
from scr_core.survey import Survey
from scr_core.survey.survey import ALIVE

UNSEEN = -1


@dataclass(frozen=True)
class RollCall:
    """The rows of `Lives` that have each part to play in one session."""

    new: Ints
    """First detected in it."""
    moving: Ints
    """Known to be alive in it and in the one before."""
    listed: Ints
    """On its roster."""
    missed: Ints
    """Moving, but not listed."""
    leaving: Ints
    """Never heard of after it."""
    history: Ints
    """The place on the roster of each that is listed."""


@dataclass(frozen=True)
class Lives:
    """Each array has a row per animal that was detected."""

    animal: Ints
    first: Ints
    """The session of its first detection."""
    last: Ints
    """The last session in which it is known to have lived."""
    silent: Bools
    """Whether its fate after that is unknown."""
    found_dead: Bools
    """Whether it died in the following gap, and not at the survey's hands."""
    history: Ints
    """(animals, sessions): its place in that session's roster, or UNSEEN."""
    opening: Ints
    """CJS only: the place, in its first session's roster, of the part of its history that is given."""

    def __len__(self) -> int:
        return len(self.animal)

    def at(self, rows: slice | Ints) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @cached_property
    def calls(self) -> list[RollCall]:
        """One per session."""
        calls = []
        for t, history in enumerate(self.history.T):
            moving, listed = (self.first < t) & (t <= self.last), history != UNSEEN
            call = RollCall(
                new=np.flatnonzero(self.first == t),
                moving=np.flatnonzero(moving),
                listed=np.flatnonzero(listed),
                missed=np.flatnonzero(moving & ~listed),
                leaving=np.flatnonzero((self.last == t) & self.silent),
                history=history[listed],
            )
            calls.append(call)
        return calls


def _refuse_ghosts(survey: Survey) -> None:
    animals = survey.animals
    for t, session in enumerate(survey.sessions):
        seen = session.detections
        death, occasion = animals.death_session[seen.animal], animals.death_occasion[seen.animal]
        ghost = (death != ALIVE) & ((death < t) | ((death == t) & (occasion < seen.occasion)))
        if ghost.any():
            raise EstimationError(
                f"Animal “{animals.ids[seen.animal[ghost][0]]}” was detected in session “{session.label}”, after "
                "its death. Correct the identity or the death."
            )


def lives_of(survey: Survey, model: Model) -> tuple[Lives, list[Roster]]:
    """Animals come in order of first session.

    For CJS, each roster ends with the histories on which it conditions: up to the first detection or, in
    the classical non-spatial model, the whole first session.
    """
    _refuse_ghosts(survey)
    animals, sessions = survey.animals, len(survey.sessions)
    seen = np.zeros((len(animals), sessions), bool)
    for t, session in enumerate(survey.sessions):
        seen[session.detections.animal, t] = True
    detected, first = seen.any(axis=1), seen.argmax(axis=1)
    last = np.maximum(sessions - 1 - seen[:, ::-1].argmax(axis=1), animals.death_session)
    history, opening, rosters = np.full(seen.shape, UNSEEN), np.zeros(len(animals), np.int64), []
    for t, session in enumerate(survey.sessions):
        found, dying = session.detections, animals.death_session == t
        listed = np.flatnonzero(seen[:, t] | (dying & detected))
        history[listed, t] = np.arange(len(listed))
        until = np.where(dying[listed], animals.death_occasion[listed], session.occasions - 1)
        roster = Roster(listed, until, np.arange(len(found)), history[found.animal, t])
        if model.kind == "cjs":
            new = np.flatnonzero(detected & (first == t))
            opening[new] = len(listed) + np.arange(len(new))
            end = np.zeros(len(animals), np.int64)
            end[listed] = until
            if model.spatial:
                np.minimum.at(end, found.animal, found.occasion)
            cut = np.flatnonzero((first[found.animal] == t) & (found.occasion <= end[found.animal]))
            more = (new, end[new], cut, opening[found.animal[cut]])
            roster = Roster(*map(np.append, vars(roster).values(), more))
        rosters.append(roster)
    silent = animals.death_session == ALIVE
    found_dead = ~silent & ~animals.removed & (last < sessions - 1)
    lives = Lives(np.arange(len(animals)), first, last, silent, found_dead, history, opening)
    return lives.at(np.flatnonzero(detected)[np.lexsort((last[detected], first[detected]))]), rosters
