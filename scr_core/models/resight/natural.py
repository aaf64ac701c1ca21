"""A closed session in which a share π of the animals have natural marks (Rich et al. 2014; Efford and Hunter 2018).

The marked follow `closed.py` with π μ in place of μ. The others add the term of `unmarked.py`, with ν = (1 − π) μ.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from scr_core.base.arrays import Floats, Ints
from scr_core.kernels.closed import CentrePosterior, CentrePrior
from scr_core.kernels.hazards import HazardGradient
from scr_core.kernels.histories import SessionHazards
from scr_core.models.closed import ClosedSession
from scr_core.models.resight.sightings import Sightings
from scr_core.models.resight.unmarked import Unmarked, at_cameras, cameras, count_term, given_count
from scr_core.models.states import SessionState
from scr_core.study import Model
from scr_core.survey import Habitat, Survey

if TYPE_CHECKING:
    from scr_core.models.likelihood import Likelihood


def _moments(unmarked: Floats, each: Floats) -> tuple[float, float]:
    return float((unmarked * each).sum()), float((unmarked * each * (1 + each)).sum())


class NaturalMarkSession(ClosedSession):
    def __init__(self, likelihood: "Likelihood", session: int) -> None:
        super().__init__(likelihood, session)
        survey, self.marks = self.survey, likelihood.part(Unmarked)
        own = survey.sessions[session]
        self.count = None if own.unmarked is None else at_cameras(survey, session, own.unmarked)
        """None if the unmarked were not counted in this session."""
        self._sightings = Sightings(
            self.detection[0].contexts, cameras(survey, session), np.ones((1, own.occasions), bool)
        )

    @classmethod
    def applies(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> bool:
        return spec.unmarked == "natural"

    @classmethod
    def sentences(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> Iterator[str]:
        yield "A share of the animals, which we estimated, had natural marks (Efford and Hunter 2018)."

    def _log_shares(self, theta: Floats) -> Floats:
        return super()._log_shares(theta) + np.log(self.marks.marked_share(theta))

    def _add_share_gradient(self, theta: Floats, by_log: Floats, gradient: Floats) -> None:
        super()._add_share_gradient(theta, by_log, gradient)
        self.marks.add_gradient(theta, by_log.sum() / self.marks.marked_share(theta), 0.0, gradient)

    def _unmarked(self, theta: Floats, hazards: SessionHazards) -> tuple[Floats, Floats]:
        """ν and Λ, each (classes, cells)."""
        each = self._sightings.expected(hazards)[:, 0] / self.marks.read_share(theta)
        return self.unmarked_centres(theta), each

    def unmarked_moments(self, theta: Floats) -> tuple[float, float]:
        """The mean and variance of `count`."""
        return _moments(*self._unmarked(theta, self.detection[0].hazards(theta, self.cells)))

    def unmarked_centres(self, theta: Floats) -> Floats:
        """(classes, cells): the animals expected to give the unmarked records."""
        return (1 - self.marks.marked_share(theta)) * self.expected_centres(theta)[0]

    def _history_term(
        self, theta: Floats, hazards: SessionHazards, prior: CentrePrior, gradient: Floats | None
    ) -> tuple[float, CentrePosterior, HazardGradient]:
        histories, posterior, collected = super()._history_term(theta, hazards, prior, gradient)
        if self.count is None:
            return histories, posterior, collected
        unmarked, each = self._unmarked(theta, hazards)
        value, by_mean, by_extra = count_term(
            self.count, (unmarked * each).sum(), (unmarked * each * each).sum()
        )
        if gradient is not None:
            by_log = unmarked * each * (by_mean + by_extra * each)
            by_each = unmarked * (by_mean + 2 * by_extra * each)
            self._sightings.add_gradient(hazards, by_each[:, None] / self.marks.read_share(theta), collected)
            self.cell_density.add_gradient(by_log, gradient)
            super()._add_share_gradient(theta, by_log, gradient)
            by_marked = -by_log.sum() / (1 - self.marks.marked_share(theta))
            self.marks.add_gradient(theta, by_marked, (by_each * each).sum(), gradient)
        return histories + value, posterior, collected

    def states(self, theta: Floats) -> list[SessionState]:
        """Every unmarked animal counts among those missed."""
        (state,), share = super().states(theta), self.marks.marked_share(theta)
        unmarked, each = self._unmarked(theta, self.detection[0].hazards(theta, self.cells))
        unmarked = self.cells.scatter(given_count(unmarked, each, self.count, *_moments(unmarked, each)))
        return [replace(state, missed=state.missed + unmarked, expected=state.expected / share)]

    def visitors(self, theta: Floats, session: int, cluster: Ints | None = None) -> Floats:
        return self.marks.marked_share(theta) * super().visitors(theta, session, cluster)
