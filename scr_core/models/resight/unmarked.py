"""The count of unmarked detections, and the parameters that mark-resight adds.

The unmarked animals are a Poisson process with ν(m) expected in cell m, and each gives Λ(m) records on average. By
Campbell's theorem (Kingman 1993, section 3.2) their total Y in a session has

    mean M = Σ ν Λ,    variance M + X,    X = Σ ν Λ².

X is what one animal's being counted many times adds. We take Y as negative binomial with that mean and variance, whose
size is M²/X. Efford and Hunter (2018) allow for the same overdispersion by simulation.

If a mark is read in only a share ρ of its records, the detection curve describes those, and Λ is 1/ρ times as large.
The records that were read and not read then give ρ a binomial term.
"""

from collections.abc import Iterator
from math import inf, lgamma, log, log1p
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from scr_core.base.arrays import Bools, Floats, Ints
from scr_core.base.words import counted
from scr_core.models.classes import animal_variables
from scr_core.models.component import Component, Simulated, Simulator
from scr_core.models.parameters import MARK_READ, MARKED
from scr_core.models.quantities import Quantities, from_link, to_link
from scr_core.models.terms.formula import names_in
from scr_core.models.terms.levels import Levels
from scr_core.models.terms.predictor import Predictor
from scr_core.models.validity import detector_types, meanings_of
from scr_core.study import Model
from scr_core.survey import Detections, Habitat, Survey

if TYPE_CHECKING:
    from scr_core.models.likelihood import Likelihood


def count_term(count: int, mean: float, extra: float) -> tuple[float, float, float]:
    """log Pr(Y), with its slopes on M and X."""
    from scipy.special import digamma

    if not (0 < mean < inf and 0 < extra < inf and 0 < (size := mean * mean / extra) < 1e12):
        return -inf, 0.0, 0.0
    value = (
        lgamma(count + size)
        - lgamma(size)
        - lgamma(count + 1)
        - size * log1p(mean / size)
        - count * log1p(size / mean)
    )
    by_size = (
        float(digamma(count + size) - digamma(size)) - log1p(mean / size) + (mean - count) / (size + mean)
    )
    return (
        value,
        (count - mean) * size / (mean * (size + mean)) + 2 * by_size * size / mean,
        -by_size * size / extra,
    )


def given_count(unmarked: Floats, each: Floats, count: int | None, mean: float, variance: float) -> Floats:
    """ν once Y is known, by the best linear prediction: the animals in a cell have the covariance ν Λ with Y."""
    if count is None or not variance > 0:
        return unmarked
    return unmarked * np.maximum(1 + each * (count - mean) / variance, 0)


def cameras(survey: Survey, session: int) -> Bools:
    """The detectors that see animals without holding them, and so cannot tag them."""
    return np.isin(survey.detector_types(session), ("proximity", "count"))


def has_tags(survey: Survey) -> bool:
    """Whether its marks seem to be tags: it has dates of tagging, or traps that hold the animal."""
    return any(own.tags for own in survey.sessions) or not detector_types(survey).isdisjoint(
        ("multi", "single")
    )


def at_cameras(survey: Survey, session: int, seen: Detections | None) -> int:
    return 0 if seen is None else int(cameras(survey, session)[seen.detector].sum())


def _total(survey: Survey, records: str) -> int:
    """At the cameras of all sessions. `records` names a field of a session."""
    return sum(at_cameras(survey, index, getattr(own, records)) for index, own in enumerate(survey.sessions))


def first_occasions(seen: Detections, chosen: Bools, animals: Ints, never: int) -> Ints:
    """Each of these animals' first among the `chosen` detections. `animals` are in order, and hold all of `seen`."""
    first = np.full(len(animals), never)
    np.minimum.at(first, animals.searchsorted(seen.animal[chosen]), seen.occasion[chosen])
    return first


def tag_windows(survey: Survey, index: int) -> tuple[Ints, Ints, Ints, Bools]:
    """Each tagged animal, the first and last occasions of its tag, and whether this session's traps gave it.

    Those that are not among the survey's animals have negative numbers.
    """
    session = survey.sessions[index]
    seen = session.detections
    tags = session.tags
    sighted = cameras(survey, index)[session.detections.detector]
    listed = (
        seen.animal[:0] if tags is None else np.append(tags.animal, -1 - np.arange(len(tags.unseen_first)))
    )
    animals = np.union1d(seen.animal, listed)
    trapped, first_seen = (
        first_occasions(seen, rows, animals, session.occasions) for rows in (~sighted, sighted)
    )
    by_traps = (trapped <= first_seen) & (trapped < session.occasions)
    since, until = np.where(by_traps, trapped, 0), np.full(len(animals), session.occasions - 1)
    if tags is not None:
        rows, first = animals.searchsorted(listed), np.append(tags.first, tags.unseen_first)
        by_traps[rows] &= first >= trapped[rows]
        since[rows] = np.where(by_traps[rows], trapped[rows], np.maximum(first, 0))
        until[rows] = np.append(tags.last, tags.unseen_last)
    np.maximum.at(until, animals.searchsorted(seen.animal[sighted]), seen.occasion[sighted])
    return animals, np.minimum(since, first_seen), until, by_traps


class Unmarked(Component):
    """`marked` is the share with natural marks, or with tags that this session's traps did not give."""

    def __init__(self, likelihood: "Likelihood") -> None:
        self.survey, self.natural = survey, natural = likelihood.survey, likelihood.spec.unmarked == "natural"
        self.read, self.unread, self.unmarked = (
            _total(survey, name) for name in ("detections", "unidentified", "unmarked")
        )
        otherwise = natural or any(
            not tag_windows(survey, index)[3].all() for index in range(len(survey.sessions))
        )
        self.marked = likelihood.coefficients.add(MARKED) if otherwise else None
        self.mark_read = likelihood.coefficients.add(MARK_READ) if self.unread else None

    @classmethod
    def applies(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> bool:
        return spec.unmarked != "ignore"

    @classmethod
    def refusals(cls, survey: Survey, spec: Model) -> Iterator[str]:
        types, known = detector_types(survey), meanings_of(survey, None, spec, "baseline")
        if all(session.unmarked is None for session in survey.sessions):
            yield "Mark-resight needs the detections of unmarked animals. Add them to the data."
        if spec.is_open or not spec.spatial or spec.distribution == "binomial" or spec.priors.max_abundance:
            yield "Mark-resight needs a closed spatial model with a Poisson number of animals."
        if "area" in types or not types & {"proximity", "count"} or spec.counts == "negative_binomial":
            yield "Mark-resight needs cameras or other points for sightings, with Poisson or binomial counts."
        if spec.groups or spec.unidentified == "use" or animal_variables(survey, None, spec)[1]:
            yield (
                "Mark-resight cannot be fitted together with groups or measurements of animals, and it uses the "
                "records of unread marks in its own way."
            )
        for name in names_in(spec.baseline, spec.sigma):
            if name in known and known[name].source == "response":
                yield f"Nobody knows whether an unmarked animal was detected before, so remove the term “{name}”."

    @classmethod
    def sentences(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> Iterator[str]:
        unmarked, unread = (_total(survey, name) for name in ("unmarked", "unidentified"))
        yield (
            f"We also used {counted(unmarked, 'detection')} of unmarked animals in a spatial mark-resight model, so "
            "density is that of marked and unmarked animals together. Their number in a session was negative "
            "binomial, with the variance that follows from one animal's being detected many times. We assumed that "
            "marks did not affect detection."
        )
        if unread:
            yield (
                f"We took {counted(unread, 'unidentified record')} to be of marked animals, and estimated how often "
                "a mark could be read."
            )

    def data_explained(self) -> tuple[str, ...]:
        return ("natural marks" if self.natural else "tags",)

    @property
    def is_simulated_whole(self) -> bool:
        return False

    @staticmethod
    def _share(predictor: Predictor | None, theta: Floats, otherwise: float) -> float:
        return float(from_link("logit", theta[predictor.span.start])) if predictor else otherwise

    def marked_share(self, theta: Floats) -> float:
        return self._share(self.marked, theta, 0.0)

    def read_share(self, theta: Floats) -> float:
        """ρ."""
        return self._share(self.mark_read, theta, 1.0)

    def start(self, theta: Floats) -> None:
        marked = self.read + self.unread + 0.5
        if self.marked:
            self.marked.start(theta, float(to_link("logit", marked / (marked + self.unmarked + 0.5))))
        if self.mark_read:
            self.mark_read.start(theta, log((self.read + 0.5) / self.unread))

    def log_likelihood(self, theta: Floats, gradient: Floats | None) -> float:
        if not self.mark_read:
            return 0.0
        logit = theta[self.mark_read.span.start]
        if gradient is not None:
            gradient[self.mark_read.span] += self.read - (self.read + self.unread) * self.read_share(theta)
        return float(self.read * logit - (self.read + self.unread) * np.logaddexp(0, logit))

    def add_gradient(
        self, theta: Floats, by_marked: float, by_log_sightings: float, gradient: Floats
    ) -> None:
        """From the slopes on the marked share, and on the log of a factor of every Λ."""
        if self.marked:
            gradient[self.marked.span] += (
                by_marked * self.marked_share(theta) * (1 - self.marked_share(theta))
            )
        if self.mark_read:
            gradient[self.mark_read.span] -= by_log_sightings * (1 - self.read_share(theta))

    def quantities(self) -> list[Quantities]:
        return [Levels().values(predictor) for predictor in (self.marked, self.mark_read) if predictor]

    def simulator(self, theta: Floats) -> Simulator:
        """It moves the records of unmarked animals to `other["unmarked"]`. No tag is lost, and every mark is read."""

        def simulate(rng: Generator, simulated: Simulated) -> None:
            marked = rng.random(simulated.born) < self.marked_share(theta)
            everyone = np.arange(simulated.born)
            for session, seen in simulated.detections.items():
                known = marked[seen.animal]
                if not self.natural:
                    trapped = ~cameras(self.survey, session)[seen.detector]
                    known |= (
                        seen.occasion
                        >= first_occasions(seen, trapped, everyone, np.iinfo(np.int64).max)[seen.animal]
                    )
                simulated.detections[session] = seen.where(known)
                simulated.other.setdefault("unmarked", {})[session] = seen.where(~known)

        return simulate
