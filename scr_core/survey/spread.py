"""How far animals moved, straight from their detections."""

import numpy as np

from scr_core.base.arrays import Floats, Ints
from scr_core.survey.survey import Survey


def spread_within(group: Ints, xy: Floats) -> float | None:
    """The SD per axis of places about their own group's mean. None if no group has two different places."""
    anchor = np.zeros((group.max(initial=0) + 1, 2))
    anchor[group] = xy
    offset = xy - anchor[group]
    if not offset.any():
        return None
    counts = np.bincount(group)
    sums = sum(np.bincount(group, axis) ** 2 for axis in offset.T)
    squares = (offset**2).sum() - (sums / np.maximum(counts, 1)).sum()
    return float(np.sqrt(squares / (2 * (len(group) - np.count_nonzero(counts)))))


def pooled_spread(survey: Survey) -> float | None:
    """The SD per axis of detections about each animal's mean within a session: a rough σ.

    None if no animal was detected in two places in one session.
    """
    sessions, animals = survey.sessions, len(survey.animals)
    group = np.concatenate([n * animals + session.detections.animal for n, session in enumerate(sessions)])
    return spread_within(group, np.concatenate([session.places() for session in sessions]))
