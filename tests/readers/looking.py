"""Ways to look at what was read."""

import numpy as np
import pytest

from scr_core.base.errors import InputError


def finding(result, code):
    found = [own for own in result.findings if own.code == code]
    assert found, [str(own) for own in result.findings]
    return found[0]


def codes(result):
    return {own.code for own in result.findings}


def seen(imported, session=0):
    """Each detection as (animal, detector, occasion from 1)."""
    survey = imported.survey
    own = survey.sessions[session]
    found = zip(own.detections.animal, own.detections.detector, own.detections.occasion, strict=True)
    return sorted((survey.animals.ids[a], own.detectors.ids[d], int(o) + 1) for a, d, o in found)


def effort(imported, detector, session=0):
    own = imported.survey.sessions[session]
    return own.effort.table()[own.detectors.ids.index(detector)].round(6).tolist()


def apart(imported, one="A", other="B"):
    detectors = imported.survey.sessions[0].detectors
    return float(
        np.hypot(*(detectors.xy[detectors.ids.index(one)] - detectors.xy[detectors.ids.index(other)]))
    )


def fates(imported, kind="detections"):
    return {int(row): t.fate for t in imported.ledger.tallies() if t.kind == kind for row in t.rows}


def histories(imported):
    """The survey without its names: each detector's effort and each animal's detections, by place."""
    (session,) = imported.survey.sessions
    places = [tuple(xy) for xy in session.detectors.xy.round(2).tolist()]
    found = [[] for _ in imported.survey.animals.ids]
    for animal, detector, occasion in zip(
        session.detections.animal, session.detections.detector, session.detections.occasion, strict=True
    ):
        found[animal].append((places[detector], int(occasion)))
    return dict(zip(places, session.effort.table().tolist(), strict=True)), sorted(map(sorted, found))


def first_error(action, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        action(*arguments, **keywords)
    return next(own for own in caught.value.findings if own.severity == "error")
