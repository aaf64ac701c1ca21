"""The term `k` as secr fits it, so that its results can be reproduced.

Once a detector has caught an animal, it has changed for every animal, seen or not. secr lets it change only for those
that were detected at some time: its Λ, the number expected to be detected, is worked out with k = 0 throughout. That
is not the likelihood of any process, and where detectors improve it puts both the effect and density too high.
`exact_k` turns this block off, and the window sets it in every model to which it adds `k`.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from scr_core.base.arrays import Floats, Ints
from scr_core.models.classes import animal_variables
from scr_core.models.closed import ClosedSession
from scr_core.models.observing.histories import HistoryIndex
from scr_core.models.observing.session import SessionDetection
from scr_core.models.terms.formula import names_in
from scr_core.models.terms.variables import Variable
from scr_core.models.validity import meanings_of
from scr_core.study import Model
from scr_core.survey import Habitat, Survey

if TYPE_CHECKING:
    from scr_core.models.likelihood import Likelihood


def _has_a_peak(survey: Survey) -> bool:
    """It has none unless more detections than animals came from detectors that had caught nothing before.

    Otherwise it rises without end as density grows and the rate at such detectors falls.
    """
    spare = 0
    for session in survey.sessions:
        seen, first = session.detections, np.full(len(session.detectors), session.occasions)
        np.minimum.at(first, seen.detector, seen.occasion)
        spare += int((seen.occasion == first[seen.detector]).sum()) - len(session.animals)
    return spare > 0


def has_secr_k(survey: Survey, spec: Model) -> bool:
    """It is only for the ordinary closed model, and where it has a peak. Every other has the exact likelihood."""
    if spec.exact_k or "k" not in names_in(spec.baseline, spec.sigma) or spec.is_open or not spec.spatial:
        return False
    special = spec.groups or spec.unmarked != "ignore" or animal_variables(survey, None, spec)[1]
    return (
        meanings_of(survey, None, spec, "baseline")["k"].is_built_in and not special and _has_a_peak(survey)
    )


class SecrKSession(ClosedSession):
    def __init__(self, likelihood: "Likelihood", session: int) -> None:
        super().__init__(likelihood, session)
        model, nobody = self.detection_model, np.zeros(0, np.int64)
        self._unchanged = SessionDetection(model, session, HistoryIndex(*[nobody] * 5))
        rows: Ints = np.arange(len(model.session))[model.spans[session]]
        matrix = model.matrix[:, rows]
        for block, predictor in zip(matrix, (model.baseline, model.sigma), strict=False):
            frame = {name: variable.at(rows) for name, variable in predictor.frame.items()}
            columns = slice(predictor.span.start - model.span.start, predictor.span.stop - model.span.start)
            block[:, columns] = predictor.encode(frame | {"k": Variable(0 * rows, ("0", "1"))}, len(rows))
        self._unchanged.matrix = matrix.reshape(self._unchanged.matrix.shape)

    @classmethod
    def applies(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> bool:
        return has_secr_k(survey, spec)

    @classmethod
    def sentences(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> Iterator[str]:
        yield from super().sentences(survey, habitat, spec)
        yield "As in secr, a detector's earlier catches were taken not to affect the animals that were never detected."

    @property
    def directions(self) -> Floats | None:
        return None

    @property
    def undetected(self) -> SessionDetection:
        return self._unchanged
