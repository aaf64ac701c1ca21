"""How far a fitted model says that animals range."""

from collections.abc import Sequence

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.models.likelihood import Likelihood
from scr_core.models.open.movement import MovementModel
from scr_core.survey import Survey

FAINT = 0.05
HALF_NORMAL_RADIUS = 2.45
"""In σ."""
_RATIOS = np.geomspace(1, 100, 1000)


def sigmas(model: Likelihood, theta: Floats) -> Floats:
    """σ in metres, for each combination of class, state and covariates."""
    return np.exp(model.detection.linear(theta)[1])


def range_radius(model: Likelihood, theta: Floats, sessions: Sequence[int] | None = None) -> float:
    """Where detection has fallen to 5% of its peak, at the median σ. Half-normal: the 95% home range's radius."""
    sigma = sigmas(model, theta)
    if sessions is not None:
        sigma = np.concatenate([sigma[model.detection.spans[session]] for session in sessions])
    z = float(np.exp(model.detection.linear(theta)[2, 0]))
    strong = int((model.detection.shape.curve(_RATIOS, 1.0, 1.0, z) > FAINT).sum())
    return float(_RATIOS[min(strong, len(_RATIOS) - 1)] * np.median(sigma))


def shortest_step(model: Likelihood, theta: Floats) -> float:
    """The SD of a walk over the shortest gap between sessions, which the cells must resolve."""
    moves = model.part(MovementModel)
    return moves.step_sd(theta) * moves.shortest_gap**0.5


def area_sampled(model: Likelihood, theta: Floats, session: int) -> float:
    """The effective area a = Σ p·(m) × cell area, averaged over the classes, in km²."""
    shares = np.exp(model.classes.log_shares(theta))
    return float(shares @ model.p_detected(theta, session) @ model.session_cells(session).area)


def busiest_sessions(survey: Survey) -> list[int]:
    """Each site's session with the most effort."""
    return [
        max(survey.sessions_at(site), key=lambda session: survey.sessions[session].effort.amount.sum())
        for site in survey.sites
    ]


def _hull(xy: Floats) -> Floats:
    """The points that lie farthest in each of 32 directions."""
    angles = np.linspace(0, 2 * np.pi, 32, endpoint=False)
    return xy[(xy @ np.array([np.cos(angles), np.sin(angles)])).argmax(axis=0)]


def diameter(xy: Floats) -> float:
    """The greatest distance between two of the points, to within 0.5%."""
    outer = _hull(xy) if len(xy) > 32 else xy
    return float(np.linalg.norm(outer[:, None] - outer, axis=2).max(initial=0.0))
