"""Suggests who lives with whom, from who is detected with whom.

Neighbours also meet by chance. At a detector that ran on T occasions, two animals seen there on a and b of them are
expected together on ab/T. Nothing is suggested unless a session's meetings clearly exceed that.

A pair could have met on the detections of the one that was seen less often. Its meetings are taken as binomial: at the
rate expected by chance if they are neighbours, and at a higher rate if they are in a group. That rate and the share of
such pairs are fitted by EM, which gives each pair's probability of being in a group. Sets of animals are then joined
while the mean of that between them is at least a half, so that one visitor does not chain two groups together.
"""

from dataclasses import dataclass

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.models.quantities import from_link, to_link
from scr_core.survey import Session, Survey

CLEAR_EXCESS = 3.0
"""In standard deviations of a Poisson count."""
_ROUNDS = 50


@dataclass(frozen=True)
class SuggestedGroup:
    session: str
    """Its label."""
    animals: tuple[str, ...]
    meetings: int
    """How often two of them were at one detector on one occasion, summed over pairs."""
    by_chance: float
    """How often that would be, if they only shared their ranges."""


def _meetings(session: Session) -> tuple[Floats, Floats]:
    """(animals, animals): those observed, and those expected."""
    from scipy.sparse import csr_array

    seen, effort, count = session.detections, session.effort, len(session.animals)
    records = [session.animals.searchsorted(seen.animal), effort.find(seen.detector, seen.occasion)]
    animal, entry = np.unique(records, axis=1)
    detector, ones = effort.detector[entry], np.ones(len(animal))
    when = csr_array((ones, (animal, entry)), (count, len(effort.amount)))
    where = csr_array(
        (np.bincount(effort.detector)[detector] ** -0.5, (animal, detector)), (count, effort.shape[0])
    )
    return (when @ when.T).toarray(), (where @ where.T).toarray()


def _chance_of_one_group(met: Floats, expected: Floats, could: Floats) -> Floats:
    by_chance = np.minimum(expected / could, 0.99)
    share, rate, posterior = 0.2, 0.6, np.zeros(len(met))
    for _ in range(_ROUNDS):
        together = np.clip(rate, by_chance, 0.99)
        log_ratio = met * np.log(together / by_chance) + (could - met) * np.log(
            (1 - together) / (1 - by_chance)
        )
        posterior = from_link("logit", log_ratio + to_link("logit", share))
        share = (posterior.sum() + 1) / (len(met) + 2)
        rate = float(posterior @ met + 1) / float(posterior @ could + 2)
    return posterior


def _in_session(survey: Survey, session: Session) -> list[SuggestedGroup]:
    from scipy.cluster.hierarchy import fcluster, linkage

    if len(session.animals) < 2:
        return []
    observed, expected = _meetings(session)
    pairs = np.triu_indices(len(observed), 1)
    met, by_chance, totals = observed[pairs], expected[pairs], observed.diagonal()
    if met.sum() - by_chance.sum() <= CLEAR_EXCESS * np.sqrt(by_chance.sum() + 1):
        return []
    near, together = by_chance > 0, np.zeros(len(met))
    could = np.minimum(totals[pairs[0]], totals[pairs[1]])
    together[near] = _chance_of_one_group(met[near], by_chance[near], could[near])
    labels = fcluster(linkage(1 - together, "average"), 0.5, "distance")
    groups = []
    for label in np.flatnonzero(np.bincount(labels) > 1):
        members = np.flatnonzero(labels == label)
        meetings, chance = (
            np.triu(table[np.ix_(members, members)], 1).sum() for table in (observed, expected)
        )
        names = tuple(survey.animals.ids[animal] for animal in session.animals[members])
        groups.append(SuggestedGroup(session.label, names, int(meetings), float(chance)))
    return sorted(groups, key=lambda group: -group.meetings)


def suggest_groups(survey: Survey) -> list[SuggestedGroup]:
    """For the user to confirm. An animal that was seldom detected is the likeliest to be missed or misplaced."""
    return [group for session in survey.sessions for group in _in_session(survey, session)]
