"""What the checks count and measure in a survey, whether it is real or simulated."""

from math import nan

import numpy as np

from scr_core.base.arrays import Floats, Ints
from scr_core.results.dispersion import animals_seen
from scr_core.survey import Survey
from scr_core.survey.summary import moves


def detections_per_animal(survey: Survey) -> Ints:
    """An animal has an entry for each session in which it was seen."""
    return np.concatenate([np.unique(s.detections.animal, return_counts=True)[1] for s in survey.sessions])


def places_per_animal(survey: Survey) -> Ints:
    """An animal has an entry for each session in which it was seen."""
    visits = (np.unique(np.column_stack([s.detections.animal, s.places()]), axis=0) for s in survey.sessions)
    return np.concatenate([np.unique(each[:, 0], return_counts=True)[1] for each in visits])


def sessions_per_animal(survey: Survey) -> Ints:
    seen = np.concatenate([session.animals for session in survey.sessions])
    return np.unique(seen, return_counts=True)[1]


def animals_per_detector(survey: Survey) -> Floats:
    """The detectors of each session in turn."""
    return np.concatenate([animals_seen(session) for session in survey.sessions])


def distances_moved(survey: Survey) -> Floats:
    """Metres between an animal's consecutive detections within a session."""
    return np.concatenate([moves(session).distance for session in survey.sessions])


def tail_weight(metres: Floats) -> float:
    """How long-tailed some distances are, whatever their scale. NaN if all are 0."""
    return float((metres**3).mean() / (metres**2).mean() ** 1.5) if metres.any() else nan


def shifts(survey: Survey) -> Floats:
    """Metres between an animal's mean positions in each session and the last one in which it was seen."""
    size, found = len(survey.animals), []
    before = np.full((size, 2), nan)
    for session in survey.sessions:
        animal = session.detections.animal
        counts = np.bincount(animal, minlength=size)
        sums = np.column_stack([np.bincount(animal, axis, size) for axis in session.places().T])
        seen = counts > 0
        now = sums[seen] / counts[seen, None]
        found.append(np.hypot(*(now - before[seen]).T))
        before[seen] = now
    metres = np.concatenate(found)
    return metres[~np.isnan(metres)]
