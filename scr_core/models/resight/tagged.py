"""A closed session with tagged animals, in which the tagging is modelled too (Whittington et al. 2018).

Traps tag the animals that they catch, and cameras identify an animal only while it wears a tag. A share ψ were tagged
in some other way, such as before the session, and are taken to be a random sample of the animals in the mask. With
q(m) the chance of never being trapped, and μ as in `closed.py`,

    log L = Σ_i log Σ μ ψ_i Pr(trap history) Pr(camera history while tagged) − Σ (μ − ν) + log Pr(Y),

where ψ_i is 1 − ψ for an animal that the traps tagged and ψ for any other, and ν = (1 − ψ) μ q are the animals never
tagged. Y is as in `unmarked.py`. To its mean and variance each tagged animal adds those of its own records from before
it was tagged and after it lost the tag, over the posterior w_i of its centre.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import lgamma
from typing import TYPE_CHECKING

import numpy as np

from scr_core.base.arrays import Bools, Floats, Ints
from scr_core.base.errors import EstimationError
from scr_core.kernels.histories import SessionHazards, add_history_gradient, add_history_logs
from scr_core.models.closed import ClosedSession
from scr_core.models.expected_records import MOST_NUMBERS
from scr_core.models.observing.histories import HistoryIndex
from scr_core.models.observing.session import SessionDetection
from scr_core.models.observing.visitors import expected_visitors
from scr_core.models.open.paths import by_row, rescaled
from scr_core.models.resight.sightings import Sightings
from scr_core.models.resight.unmarked import (
    Unmarked,
    at_cameras,
    cameras,
    count_term,
    given_count,
    tag_windows,
)
from scr_core.models.states import CellFeatures, SessionState
from scr_core.study import Model
from scr_core.survey import Habitat, Survey

if TYPE_CHECKING:
    from scr_core.models.likelihood import Likelihood


@dataclass(frozen=True)
class _Tagged:
    """A session at one set of coefficients."""

    hazards: tuple[SessionHazards, ...]
    """Of the traps, and of the cameras."""
    present: Floats
    """μ (classes, cells)."""
    untagged: Floats
    """ν."""
    log_total: Floats
    """(tagged animals,)."""
    where: Floats
    """w (tagged animals, classes, cells)."""


class TaggedSession(ClosedSession):
    def __init__(self, likelihood: "Likelihood", session: int) -> None:
        super().__init__(likelihood, session)
        survey, self.marks = self.survey, likelihood.part(Unmarked)
        own, seeing = survey.sessions[session], cameras(survey, session)
        self.count = None if own.unmarked is None else at_cameras(survey, session, own.unmarked)
        self.tagged, since, until, self.by_traps = tag_windows(survey, session)
        if len(self.tagged) * len(self.classes) * len(self.cells) > MOST_NUMBERS:
            raise EstimationError(
                f"One session has {len(self.tagged):,} tagged animals on {len(self.cells):,} cells, which would need "
                "too much memory. Use wider cells, or divide the survey into sites."
            )
        known = self.tagged >= 0
        dies = known & (survey.animals.death_session[self.tagged * known] == session)
        alive = np.where(dies, survey.animals.death_occasion[self.tagged * known], own.occasions - 1)
        until, history = np.minimum(until, alive), self.tagged.searchsorted(own.detections.animal)

        def part(detectors: Bools, first: Ints, last: Ints) -> SessionDetection:
            rows = np.flatnonzero(detectors[own.detections.detector])
            index = HistoryIndex(self.tagged, last, np.ones(len(last), np.int64), rows, history[rows], first)
            return SessionDetection(self.detection_model, session, index, detectors)

        self._parts = part(~seeing, 0 * since, alive), part(seeing, since, until)
        self._rows = np.arange(len(self.tagged))
        self._log_class = self.classes.log_possible(self.tagged * known, session) * known[:, None]
        self._term_row = self.terms[0].rows_of(self.tagged)
        t = np.arange(own.occasions)
        without_tag = ((t < since[:, None]) | (t > until[:, None])) & (t <= alive[:, None])
        sets, which = np.unique(np.vstack([t >= 0, without_tag]), axis=0, return_inverse=True)
        self._sightings = Sightings(self._parts[1].contexts, seeing, sets)
        self._always = which[0]
        self._set = which[1:]

    @classmethod
    def applies(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> bool:
        return spec.unmarked == "tagged"

    @classmethod
    def sentences(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> Iterator[str]:
        yield "The trapping and tagging of animals were modelled beside their resighting (Whittington et al. 2018)."
        if any(not tag_windows(survey, index)[3].all() for index in range(len(survey.sessions))):
            yield "Animals that were tagged in any other way were taken to be a random sample of those in the mask."

    def _tagged(self, theta: Floats) -> _Tagged:
        hazards = tuple(part.hazards(theta, self.cells) for part in self._parts)
        share = self.marks.marked_share(theta)
        log_present = (
            self.cells.log_area + self.cell_density.logs(theta) + self.classes.log_shares(theta)[:, None]
        )
        logs = (
            log_present
            + (self._log_class + np.log(np.where(self.by_traps, 1 - share, share))[:, None])[..., None]
        )
        for own in hazards:
            add_history_logs(own, self._rows, self._rows, by_row(logs))
        logs[self._term_row >= 0] += self.terms[0].values(theta, self.cells)[
            self._term_row[self._term_row >= 0]
        ]
        where, scales = rescaled(logs, self._rows)
        present, total = np.exp(log_present), where.sum(axis=(1, 2))
        untagged = (1 - share) * present * np.exp(-self._parts[0].naive(hazards[0].cumulative))
        return _Tagged(hazards, present, untagged, np.log(total) + scales, where / total[:, None, None])

    def _moments(self, theta: Floats, at: _Tagged) -> tuple[float, float, Floats, Floats, Floats]:
        """M and X; Λ (classes, cells); each tagged animal's Λ while it had no tag; and its posterior mean of that."""
        expected = self._sightings.expected(at.hazards[1]) / self.marks.read_share(theta)
        each, own = expected[:, self._always], expected[:, self._set].transpose(1, 0, 2)
        means = (at.where * own).sum(axis=(1, 2))
        extra = (at.untagged * each * each).sum() + (at.where * own * own).sum() - means @ means
        return (at.untagged * each).sum() + means.sum(), extra, each, own, means[:, None, None]

    def unmarked_moments(self, theta: Floats) -> tuple[float, float]:
        """The mean and variance of `count`."""
        mean, extra, *_ = self._moments(theta, self._tagged(theta))
        return float(mean), float(mean + extra)

    def expected_tagged(self, theta: Floats) -> float:
        """The mean number of `tagged` animals, Σ (μ − ν)."""
        at = self._tagged(theta)
        return float((at.present - at.untagged).sum())

    def unmarked_centres(self, theta: Floats) -> Floats:
        """(classes, cells): the animals expected to give the unmarked records. A tagged one counts in part."""
        at = self._tagged(theta)
        _, _, each, own, _ = self._moments(theta, at)
        return np.asarray(at.untagged + (at.where * own).sum(axis=0) / np.maximum(each, 1e-300))

    def log_likelihood(self, theta: Floats, gradient: Floats | None) -> float:
        at = self._tagged(theta)
        mean, extra, each, own, means = self._moments(theta, at)
        value, by_mean, by_extra = (
            (0.0, 0.0, 0.0) if self.count is None else count_term(self.count, mean, extra)
        )
        value += at.log_total.sum() - (at.present - at.untagged).sum() - lgamma(len(self.tagged) + 1)
        value += sum(part.outside_the_sum(theta, gradient) for part in self._parts)
        if gradient is None:
            return float(value)
        by_where = own * (by_mean + by_extra * (own - 2 * means))
        weights = at.where * (1 + by_where - (at.where * by_where).sum(axis=(1, 2), keepdims=True))
        by_log_untagged = at.untagged * (1 + each * (by_mean + by_extra * each))
        by_each = at.untagged * (by_mean + 2 * by_extra * each)
        by_own = at.where * (by_mean + 2 * by_extra * (own - means))
        by_expected = np.zeros((max(self._always, self._set.max(initial=0)) + 1, *each.shape))
        np.add.at(by_expected, np.append(self._always, self._set), np.concatenate([by_each[None], by_own]))
        collected = [
            part.zero_gradient(hazards) for part, hazards in zip(self._parts, at.hazards, strict=True)
        ]
        self._parts[0].naive(collected[0].by_cumulative)[:] -= by_log_untagged
        self._sightings.add_gradient(
            at.hazards[1], by_expected.transpose(1, 0, 2) / self.marks.read_share(theta), collected[1]
        )
        for part, hazards, slopes in zip(self._parts, at.hazards, collected, strict=True):
            add_history_gradient(hazards, self._rows, self._rows, by_row(weights), slopes)
            part.add_gradient(theta, self.cells, hazards, slopes, gradient)
        by_log = weights.sum(axis=0) - at.present + by_log_untagged
        self.cell_density.add_gradient(by_log, gradient)
        self._add_share_gradient(theta, by_log, gradient)
        self.terms[0].add_gradient(theta, self.cells, weights[self._term_row >= 0], gradient)
        share = self.marks.marked_share(theta)
        by_marked = (~self.by_traps).sum() / max(share, 1e-300) - (
            self.by_traps.sum() + by_log_untagged.sum()
        ) / (1 - share)
        self.marks.add_gradient(theta, by_marked, (by_each * each).sum() + (by_own * own).sum(), gradient)
        return float(value)

    def states(self, theta: Floats) -> list[SessionState]:
        """Untagged animals count among those missed, and so do tagged ones that were never detected."""
        at = self._tagged(theta)
        features = CellFeatures(self.regions, self.cells)
        seen = np.isin(self.tagged, self.animals)
        mean, extra, each, *_ = self._moments(theta, at)
        untagged = given_count(at.untagged, each, self.count, mean, mean + extra)
        where, missed = at.where[seen], untagged + at.where[~seen].sum(axis=0)
        means = where @ features.values.T
        return [
            features.state(self.animals, means, where.sum(axis=0), missed, at.present, self._beyond(theta))
        ]

    def centre_maps(self, theta: Floats, animals: Ints) -> list[Floats]:
        maps = np.zeros((len(animals), len(self.cells.index)))
        _, asked, rows = np.intersect1d(animals, self.tagged, return_indices=True)
        maps[asked] = self.cells.scatter(self._tagged(theta).where[rows].sum(axis=1))
        return [maps]

    def visitors(self, theta: Floats, session: int, cluster: Ints | None = None) -> Floats:
        """Cameras see only the tagged animals, and for a part of the time.

        Their pattern is scaled to the survey's total.
        """
        at, seeing = self._tagged(theta), cameras(self.survey, session)
        tagged = expected_visitors(self.detection[0], theta, self.cells, at.present - at.untagged, cluster)
        if cluster is not None:
            return self._scaled_to_survey(tagged, cluster)
        return np.where(
            seeing, self._scaled_to_survey(tagged * seeing, None, seeing), super().visitors(theta, session)
        )
