"""The classical models, as the spatial ones with a single cell on top of a single detector."""

import numpy as np

from scr_core.base.errors import EstimationError
from scr_core.models.classes import LEVELS
from scr_core.models.terms.formula import names_in
from scr_core.models.terms.variables import require_known, session_names
from scr_core.study import Model
from scr_core.survey import Detections, Detectors, Effort, Habitat, Mask, Session, Survey

_EVERYWHERE = Detectors(("all",), np.zeros((1, 2)))
_ONE_KM2 = Habitat(Mask.rectangle(-500, -500, 500, 500, 1000))


def _pooled(session: Session) -> Session:
    seen, occasions = session.detections, session.occasions
    ran = np.zeros((1, occasions))
    ran[0, session.effort.occasion] = 1
    animal, occasion = np.divmod(np.unique(seen.animal * occasions + seen.occasion), occasions)
    detections = Detections(animal, np.zeros_like(animal), occasion)
    return Session(
        session.label, _EVERYWHERE, Effort.from_table(ran), detections, session.time, session.covariates
    )


def without_space(survey: Survey, model: Model) -> tuple[Survey, Habitat, Model]:
    """Detections are pooled over detectors. Every occasion on which any detector ran counts the same."""
    require_known(
        names_in(model.baseline), ("t", "b", *LEVELS, *session_names(survey)), "non-spatial baseline"
    )
    if names_in(model.sigma):
        raise EstimationError("A non-spatial model has no σ. Put the effect in the baseline formula instead.")
    if model.kind == "closed" and all(session.occasions == 1 for session in survey.sessions):
        raise EstimationError("A non-spatial model needs at least two occasions, and this survey has one.")
    sessions = tuple(map(_pooled, survey.sessions))
    several = model.kind == "closed" and len(sessions) > 1 and not names_in(model.density)
    model = model.but(
        detection="half_normal",
        movement="constant",
        density="~ session" if several else model.density,
        fixed=model.fixed.but(sigma=1.0),
    )
    return Survey("proximity", survey.animals, sessions), _ONE_KM2, model
