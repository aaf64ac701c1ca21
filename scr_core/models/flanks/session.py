"""A closed session in which some animals are known by the left side alone, and some by the right.

Write f(ω) = Σ_c Σ_m μ_c(m) Pr(ω|c, m), as in `closed.py`, and w_lr = f(l and r together) / (f(l) f(r)). Then

    log L = Σ_linked log f + Σ_l log f(l) + Σ_r log f(r) + log Z − Λ,

where `matching.py` gives Z from the w. It is the model of Augustine et al. (2018), with the identities summed out and
not sampled. Its gradient is that of the closed model, with each pair's history weighted by the probability that it is
one animal, and each side's own history by the probability that it has no partner.

Some sides are linked by other means than a photograph of both at once. Where that is common, it happens to a share ψ of
the animals that were seen from both sides. Each such animal has the factor ψ, and each w the factor 1 − ψ.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.random import Generator

from scr_core.base.arrays import Floats, Ints
from scr_core.base.errors import EstimationError
from scr_core.kernels.closed import CentrePosterior, CentrePrior
from scr_core.kernels.hazards import HazardGradient
from scr_core.kernels.histories import SessionHazards, add_history_logs
from scr_core.kernels.layout import NOWHERE
from scr_core.models.closed import ClosedSession, histories_of
from scr_core.models.component import CentreTerm
from scr_core.models.counting import draw_undetected
from scr_core.models.flanks.channels import CHANNELS
from scr_core.models.flanks.matching import Matchings
from scr_core.models.observing.contexts import NO_TABLE, ranges, spans
from scr_core.models.observing.histories import HistoryIndex
from scr_core.models.open.paths import by_row, rescaled
from scr_core.models.parameters import LINKED
from scr_core.models.quantities import Quantities
from scr_core.models.states import CellFeatures, SessionState
from scr_core.models.terms.levels import Levels
from scr_core.models.terms.predictor import Predictor
from scr_core.study import Model
from scr_core.survey import Habitat, Survey
from scr_core.survey.survey import ALIVE, BOTH, LEFT, RIGHT, UNKNOWN

if TYPE_CHECKING:
    from scr_core.models.likelihood import Likelihood

FARTHEST = {False: 8.0, True: 16.0}
"""In SDs of the gap between two sides' mean positions, by whether the shape has a long tail.

No pair is farther apart.
"""
MOST_SIDES, MOST_PAIRS = 2000, 400_000
"""In one session."""
MOST_AT_ONCE = 500_000
"""Sides × classes × cells."""
FEWEST_LINKED = 3
"""With fewer animals linked by other means, their share cannot be estimated."""


@dataclass(frozen=True)
class Pair:
    """A left side and a right side that may be one animal. Both are animals of `Survey.by_flank`."""

    left: int
    right: int
    probability: float


def _linked_otherwise(survey: Survey, session: int) -> int:
    """The animals seen from both sides in this session, but never from both at once. `survey` is by channel."""
    seen = survey.sessions[session].detections
    left, right, both = (
        set(seen.animal[seen.occasion % CHANNELS == side].tolist()) for side in (LEFT, RIGHT, BOTH)
    )
    return len(left & right - both)


def _require_few(count: int, most: int, what: str) -> None:
    if count > most:
        raise EstimationError(
            f"One session has {count:,} {what}, and the model of both flanks takes at most {most:,}. Divide the "
            "survey into sites, or use one flank."
        )


def _possible_pairs(likelihood: "Likelihood", session: int, single: HistoryIndex) -> tuple[Ints, Ints]:
    """Rows of `single`. An animal that died or wore a collar was examined, so both of its sides are known."""
    detection = likelihood.detection
    animals, places = detection.survey.animals, detection.survey.sessions[session].places()
    assert animals.side is not None
    examined = animals.death_session[single.animal] != ALIVE
    if collars := likelihood.find(CentreTerm):
        examined |= np.isin(single.animal, collars.animals(session))
    side = np.where(examined, BOTH, animals.side[single.animal])
    lefts, rights = np.flatnonzero(side == LEFT), np.flatnonzero(side == RIGHT)
    _require_few(max(len(lefts), len(rights)), MOST_SIDES, "animals that are known by the same single flank")
    left, right = (each.ravel() for each in np.meshgrid(lefts, rights))
    counts, profile = np.bincount(single.history), detection.shape.profile
    x, y = (np.bincount(single.history, axis) / counts for axis in places.T)
    # A detector's first detection says most of what it will about the centre, so count detectors and not records.
    stride = len(detection.survey.sessions[session].detectors)
    detectors = np.bincount(
        np.unique(single.history * stride + detection.survey.sessions[session].detections.detector) // stride
    )
    sd = detection.rough_sigma * profile.spread * np.sqrt(1 / detectors[left] + 1 / detectors[right])
    near = (
        np.hypot(x[left] - x[right], y[left] - y[right])
        <= FARTHEST[profile.pointed or detection.shape.has_z] * sd
    )
    left, right, sex = left[near], right[near], animals.sex[single.animal]
    possible = likelihood.classes.log_possible(single.animal, session) > NOWHERE
    alike = (possible[left] & possible[right]).any(axis=1) & (
        (sex[left] == sex[right]) | (np.minimum(sex[left], sex[right]) == UNKNOWN)
    )
    _require_few(int(alike.sum()), MOST_PAIRS, "pairs of a left and a right flank that could be one animal")
    return left[alike], right[alike]


def _with_pairs(single: HistoryIndex, left: Ints, right: Ints) -> HistoryIndex:
    """The constants of a pair cancel in its w."""
    order, both = np.argsort(single.history, kind="stable"), np.append(left, right)
    start = spans(single.history[order], len(single.animal))
    rows, which = ranges(start[both], start[both + 1])
    return HistoryIndex(
        np.append(single.animal, np.minimum(single.animal[left], single.animal[right])),
        np.append(single.until, single.until[left]),
        np.append(single.sign, 0 * left),
        np.append(single.detection, single.detection[order[rows]]),
        np.append(single.history, len(single.animal) + which % max(len(left), 1)),
    )


class FlankSession(ClosedSession):
    """Its histories are those of each animal or side in turn, and then those of the pairs."""

    def __init__(self, likelihood: "Likelihood", session: int, linking: Predictor | None = None) -> None:
        survey = likelihood.detection.survey
        single = histories_of(survey, session)
        self._left, self._right = left, right = _possible_pairs(likelihood, session, single)
        super().__init__(likelihood, session, _with_pairs(single, left, right))
        self._owner, self.animals = self.animals, single.animal
        self._singles, self._matchings = len(single.animal), Matchings(left, right)
        self.log_possible[self._singles :] = np.minimum(self.log_possible[left], self.log_possible[right])
        self._linking, self._linked = linking, _linked_otherwise(survey, session)
        self._sides = [np.unique(side, return_inverse=True) for side in (left, right)]
        self._log_agreement = np.zeros(len(left))
        if "sex" not in self.classes.splits:  # Two animals would have the same sex only by chance.
            sex, known = survey.animals.sex[single.animal], survey.animals.sex[survey.animals.sex != UNKNOWN]
            both = np.minimum(sex[left], sex[right]) != UNKNOWN
            self._log_agreement[both] = np.log(len(known) / np.bincount(known)[sex[left[both]]])

    @classmethod
    def applies(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> bool:
        return spec.flanks == "joint"

    @classmethod
    def create(cls, likelihood: "Likelihood") -> Sequence[Self]:
        sessions = range(len(likelihood.survey.sessions))
        linked = sum(_linked_otherwise(likelihood.detection.survey, session) for session in sessions)
        linking = likelihood.coefficients.add(LINKED) if linked >= FEWEST_LINKED else None
        return [cls(likelihood, session, linking) for session in sessions]

    @classmethod
    def sentences(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> Iterator[str]:
        assert survey.by_flank and survey.by_flank.animals.side is not None
        left, right, both = np.bincount(survey.by_flank.animals.side, minlength=3)[[LEFT, RIGHT, BOTH]]
        yield (
            f"We used {both:,} histories of both flanks, {left:,} of the left only and {right:,} of the right only. "
            "The likelihood summed over the ways in which a left and a right flank could belong to one animal within "
            "a session (Augustine et al. 2018), unless their sexes differed. Each camera photographed the two flanks "
            "equally often, and photographs of both flanks at once, where there were any, had a rate of their own."
        )

    def data_explained(self) -> tuple[str, ...]:
        return ("both flanks",)

    def quantities(self) -> list[Quantities]:
        return [Levels().values(self._linking)] if self._linking and not self.session else []

    def _log_histories(self, theta: Floats, hazards: SessionHazards, prior: CentrePrior) -> Floats:
        """log f of every history.

        The sides are detected independently, so Pr(l and r) = Pr(l) Pr(r) e^H. With b = Pr(ω) √(μ e^H) in each class
        and cell, f(l and r together) = b_l · b_r. In a small survey that one product is quicker than the kernel.
        """
        if self.terms[0] or not 0 < self._singles * len(self.classes) * len(self.cells) <= MOST_AT_ONCE:
            return self._sum(hazards, prior)[0].log_total
        rows, hazard = np.arange(self._singles), self.detection[0].naive(hazards.cumulative)
        log_present = prior.log_cell + self._log_shares(theta)[:, None]
        logs = (log_present + hazard) / 2 + self.log_possible[rows, :, None]
        add_history_logs(hazards, rows, rows, by_row(logs))
        values, scales = rescaled(logs, rows)
        values = values.reshape(self._singles, -1)
        singles = np.log(values @ np.exp((log_present - hazard) / 2).ravel()) + scales
        (lefts, left), (rights, right) = self._sides
        pairs = np.log(np.maximum(values[lefts] @ values[rights].T, 1e-300))[left, right]
        return np.append(singles, pairs + scales[self._left] + scales[self._right])

    def _weights(self, theta: Floats, hazards: SessionHazards, prior: CentrePrior) -> tuple[float, Floats]:
        """The terms of log L but Λ, and the probability that each history is that of a whole animal."""
        logs, value = self._log_histories(theta, hazards, prior), 0.0
        log_weight = logs[self._singles :] - logs[self._left] - logs[self._right] + self._log_agreement
        if self._linking:
            logit = theta[self._linking.span.start]
            log_weight, value = log_weight - np.logaddexp(0, logit), -self._linked * np.logaddexp(0, -logit)
        log_sum, chance = self._matchings.sum(log_weight)
        paired = np.bincount(np.append(self._left, self._right), np.tile(chance, 2), self._singles)
        return value + logs[: self._singles].sum() + log_sum, np.append(1 - paired, chance)

    def _history_term(
        self, theta: Floats, hazards: SessionHazards, prior: CentrePrior, gradient: Floats | None
    ) -> tuple[float, CentrePosterior, HazardGradient]:
        value, weights = self._weights(theta, hazards, prior)
        if gradient is not None and self._linking:
            share = 1 / (1 + np.exp(-theta[self._linking.span]))
            gradient[self._linking.span] += (
                self._linked * (1 - share) - share * weights[self._singles :].sum()
            )
        return value, *self._sum(
            hazards, prior, gradient=gradient is not None, weights=weights * (gradient is not None)
        )

    def _posterior(self, theta: Floats) -> tuple[SessionHazards, CentrePrior, Floats]:
        hazards, prior = self.detection[0].hazards(theta, self.cells), self._prior(theta)[0]
        return hazards, prior, self._weights(theta, hazards, prior)[1]

    def pairs(self, theta: Floats) -> list[Pair]:
        """The likeliest first."""
        chance = self._posterior(theta)[2][self._singles :]
        left = self.animals[self._left]
        right = self.animals[self._right]
        return [
            Pair(int(left[row]), int(right[row]), float(chance[row]))
            for row in np.argsort(-chance, kind="stable")
        ]

    def evaluate_many(self, thetas: Floats, rng: Generator | None) -> tuple[Floats, Floats]:
        """The summary holds N − Λ, and the probability that each left side has a partner."""
        if len(self.groups) > 1 or self.terms[0]:
            return super().evaluate_many(thetas, rng)
        detection, lefts = self.detection[0], self._sides[0][0]
        values, summary = np.empty(len(thetas)), np.empty((len(thetas), 1 + len(lefts)))
        for row, theta in enumerate(thetas):
            hazards, (prior, present, _) = detection.hazards(theta, self.cells), self._prior(theta)
            value, weights = self._weights(theta, hazards, prior)
            detected = present * detection.chances(hazards)
            values[row] = (
                value + self._number_term(present, detected)[0] + detection.outside_the_sum(theta, None)
            )
            summary[row] = np.append((present - detected).sum(), 1 - weights[lefts])
        return values, summary

    def count_from(self, summary: Floats, rng: Generator) -> Floats:
        """The sides are taken to find partners independently, which slightly overstates the variance."""
        pairs = (rng.random(summary[:, 1:].shape) < summary[:, 1:]).sum(axis=1)
        return (self._singles - pairs + draw_undetected(rng, None, 0, summary[:, 0], 0.0))[
            :, None, None
        ] * 1.0

    def states(self, theta: Floats) -> list[SessionState]:
        """Of the survey's own animals. A side that the survey's rule leaves out counts among those missed."""
        (hazards, prior, weights), features = self._posterior(theta), CellFeatures(self.regions, self.cells)
        kept, expected = self._owner < len(self.survey.animals), self.expected_centres(theta)[0]
        own = self._sum(hazards, prior, features=features.values, weights=weights * kept)[0]
        others = self._sum(hazards, prior, features=NO_TABLE, weights=weights * ~kept)[0]
        animals = self.animals[kept[: self._singles]]
        means = np.zeros((len(animals), *own.means.shape[1:]))
        np.add.at(means, animals.searchsorted(self._owner[kept]), own.means[kept])
        missed = expected * np.exp(-self.detection[0].naive(hazards.cumulative)) + others.by_cell
        return [features.state(animals, means, own.by_cell, missed, expected, self._beyond(theta))]

    def centre_maps(self, theta: Floats, animals: Ints) -> list[Floats]:
        hazards, prior, weights = self._posterior(theta)
        maps = np.zeros((len(animals), len(self.cells.index)))
        for row in np.flatnonzero(np.isin(animals, self.animals)):
            own = self._sum(
                hazards, prior, features=NO_TABLE, weights=weights * (self._owner == animals[row])
            )[0]
            maps[row] = self.cells.scatter(own.by_cell.sum(axis=0))
        return [maps]

    def visitors(self, theta: Floats, session: int, cluster: Ints | None = None) -> Floats:
        """The survey holds only some of the sides, so the pattern is scaled to its own total."""
        return self._scaled_to_survey(super().visitors(theta, session, cluster), cluster)
