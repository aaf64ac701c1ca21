"""Maps of activity centres."""

from collections.abc import Sequence

import numpy as np

from scr_core.models.likelihood import Likelihood
from scr_core.models.states import SessionState
from scr_core.results.records import Centres, Surface

CERTAIN = 1 - 1e-6


def surfaces_of(model: Likelihood, states: Sequence[SessionState]) -> tuple[Surface, ...]:
    area, predicts = model.habitat.mask.cell_area / 1e6, model.model.kind != "cjs"
    return tuple(
        Surface(
            session,
            state.cells,
            (state.seen + state.missed).sum(axis=0) / area,
            state.expected.sum(axis=0) / area if predicts else None,
        )
        for session, state in enumerate(states)
    )


def centres_of(states: Sequence[SessionState]) -> Centres:
    parts = []
    for session, state in enumerate(states):
        lived = state.membership[:, :, 0].sum(axis=1) > CERTAIN
        sessions = np.full(lived.sum(), session)
        parts.append((state.animals[lived], sessions, state.centre[lived], state.centre_covariance[lived]))
    animal, session_of, xy, covariance = map(np.concatenate, zip(*parts, strict=True))
    return Centres(animal, session_of, xy, covariance)
