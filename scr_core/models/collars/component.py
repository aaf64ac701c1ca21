"""Collars share σ with the detectors, and a collared animal that was detected has one centre in both kinds of data.

`tracks.py` splits the density of a track into g × N(ŝ; s, σ²/W). An animal that was not detected in the session adds
log Σ_c π_c g_c over the classes that it may belong to, with their shares π scaled to sum to 1: its centre has a flat
prior, and who gets a collar says nothing of the population. One that was detected has both factors inside its sum over
classes and cells. A variance σ²/W that is small beside the cells would fall between their centres, so it is
raised smoothly to at least a quarter of a cell's area.
"""

from collections.abc import Iterator
from math import log, pi
from typing import TYPE_CHECKING

import numpy as np

from scr_core.base.arrays import Bools, Floats, Ints
from scr_core.base.errors import EstimationError
from scr_core.base.words import counted
from scr_core.kernels.shapes import GAUSSIAN, SHAPES
from scr_core.models.cells import Cells
from scr_core.models.classes import Split
from scr_core.models.collars.tracks import Tracks, worth
from scr_core.models.component import CentreTerm
from scr_core.models.parameters import Parameter
from scr_core.models.quantities import Label, Quantities
from scr_core.models.terms.formula import names_in
from scr_core.models.terms.levels import Levels
from scr_core.models.terms.variables import gaps, is_numeric
from scr_core.models.validity import meanings_of
from scr_core.study import Model
from scr_core.survey import Habitat, Survey
from scr_core.survey.survey import UNKNOWN, Fixes

if TYPE_CHECKING:
    from scr_core.models.likelihood import Likelihood

NO_MEMORY = 1e-12
"""A τ in days, after which no fix depends on the one before."""
CORRELATION_TIME = Parameter(
    "correlation_time",
    "log",
    "days",
    "Time to cross a home range, τ",
    "the correlation time of fixes",
    lambda model: model.telemetry == "correlated",
    30,
    help="After this long, the correlation between two fixes of a collar has fallen to 37%.",
)
INDEPENDENT_FIXES = Label("independent_fixes", unit="fixes")


def fixes_by_session(survey: Survey) -> dict[int, Fixes]:
    sessions = enumerate(survey.sessions)
    return {
        index: session.fixes for index, session in sessions if session.fixes and len(session.fixes.collar)
    }


def _levels(part: Split, fixes: Fixes, session: int) -> Ints:
    """(collars,): from the animal's records if it was ever detected, and else from what is said of the collar."""
    own = np.full(len(fixes.ids), UNKNOWN)
    if part.name == "sex":
        own = fixes.sex
    elif (values := fixes.covariates.get(part.name)) is not None:
        names = [format(value, ".12g") if is_numeric(values) else str(value) for value in values]
        numbers = part.numbers.get(part.name)  # The levels of a measurement are not named by their values.
        levels = part.levels if numbers is None else tuple(format(value, ".12g") for value in numbers)
        own = np.array([levels.index(name) if name in levels else UNKNOWN for name in names])
        own[gaps(values)] = UNKNOWN
    recorded = np.append(part.known[:, session * part.changes], UNKNOWN)[fixes.animal]
    return np.where(recorded != UNKNOWN, recorded, own)


class _SessionCollars:
    def __init__(self, likelihood: "Likelihood", session: int, fixes: Fixes) -> None:
        classes, detection = likelihood.classes, likelihood.detection
        self.fixes, self.tracks = fixes, Tracks(fixes, likelihood.spec.telemetry == "correlated")
        span = detection.spans[session]
        self.sigma_rows = detection.sigma.matrix[span][:: (span.stop - span.start) // len(classes)]
        """(classes, coefficients of σ)."""
        self.possible: Bools = np.ones((len(self.tracks), len(classes)), bool)
        for part, codes in zip(classes.parts, classes.codes.T, strict=True):
            level = _levels(part, fixes, session)[self.tracks.collar, None]
            self.possible &= (level == UNKNOWN) | (level == codes)
        animal = fixes.animal[self.tracks.collar]
        detected = np.flatnonzero(np.isin(animal, likelihood.survey.sessions[session].animals))
        self.animals, first = np.unique(animal[detected], return_index=True)
        self.linked = detected[first]
        """The track of each of `animals`."""
        self.apart = np.setdiff1d(np.arange(len(self.tracks)), self.linked)


class Collars(CentreTerm):
    def __init__(self, likelihood: "Likelihood") -> None:
        if likelihood.detection.distance is not None:
            raise EstimationError(
                "Collars measure σ in straight lines, so this model cannot also have barriers."
            )
        self.classes, self.sigma = likelihood.classes, likelihood.detection.sigma
        self.sessions = {
            session: _SessionCollars(likelihood, session, fixes)
            for session, fixes in fixes_by_session(likelihood.survey).items()
        }
        self.count = sum(int(own.tracks.count.sum()) for own in self.sessions.values())
        """The fixes that are used."""
        correlated = CORRELATION_TIME.belongs_to(likelihood.spec)
        self._rough_tau = self._first_tau() if correlated else NO_MEMORY
        self.tau = likelihood.coefficients.add(
            CORRELATION_TIME, fixed=None if correlated else NO_MEMORY, prior_centre=log(self._rough_tau)
        )

    @classmethod
    def applies(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> bool:
        return spec.telemetry != "none"

    @classmethod
    def refusals(cls, survey: Survey, spec: Model) -> Iterator[str]:
        every = fixes_by_session(survey).values()
        if not any(np.bincount(fixes.collar).max() > 2 for fixes in every):
            yield "This model uses collars, but no collar has three fixes or more. Add a file of fixes to the data."
        if not spec.spatial or SHAPES[spec.detection].profile is not GAUSSIAN or names_in(spec.resistance):
            yield "Collars can share σ only with a spatial model whose shape is a bell curve of the straight distance."
        known = meanings_of(survey, None, spec, "sigma")
        for name in names_in(spec.sigma):
            if name in known and known[name].source in ("detector", "occasion", "response"):
                yield f"With collars, σ is the size of an animal's range, so it cannot depend on “{name}”."
        if spec.telemetry == "correlated" and any(np.isnat(fixes.time).any() for fixes in every):
            yield "Some fixes have no date, so their correlation cannot be fitted. Give every fix its date and time."

    @classmethod
    def sentences(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> Iterator[str]:
        every = fixes_by_session(survey).values()
        collars = len({fixes.ids[collar] for fixes in every for collar in np.unique(fixes.collar)})
        yield (
            f"The {sum(len(fixes.collar) for fixes in every):,} fixes of {counted(collars, 'collared animal')} "
            "shared σ with the detections. A collared animal that was also detected had one activity centre in both "
            "kinds of data."
        )
        if spec.telemetry == "correlated":
            yield (
                "To allow for the correlation between fixes, each track was an Ornstein-Uhlenbeck process, with one "
                "correlation time for all animals."
            )
        else:
            yield "Fixes were taken as independent."

    def data_explained(self) -> tuple[str, ...]:
        return (f"with {self.count:,} fixes",)

    @property
    def is_simulated_whole(self) -> bool:
        return False

    def _rough_variance(self) -> float:
        every = [Tracks(own.fixes, correlated=False) for own in self.sessions.values()]
        squares = sum(tracks.summary(NO_MEMORY)[0].squares.sum() for tracks in every)
        if not squares > 0:
            raise EstimationError(
                "No collar ever moved. Check the columns of coordinates in the file of fixes."
            )
        return float(squares / sum(2 * (tracks.count - 1).sum() for tracks in every))

    def _first_tau(self) -> float:
        """A short step of Δt has a mean square of 4σ²Δt/τ."""
        squares, days = np.sum([own.tracks.squared_steps() for own in self.sessions.values()], axis=0)
        if not squares > 0:
            raise EstimationError(
                "No collar has fixes at different times and places. Check their dates and times."
            )
        return float(4 * self._rough_variance() * days / squares)

    def start(self, theta: Floats) -> None:
        self.sigma.start(theta, log(self._rough_variance()) / 2)
        self.tau.start(theta, log(self._rough_tau))

    def tau_at(self, theta: Floats) -> float:
        return float(np.exp(self.tau.values(theta)[0]))

    def information(self, theta: Floats) -> Floats:
        """As `Tracks.information`, for the tracks of all sessions."""
        return np.hstack([own.tracks.information(self.tau_at(theta)) for own in self.sessions.values()])

    def quantities(self) -> list[Quantities]:
        if self.tau.fixed:
            return []

        def log_worth(thetas: Floats) -> Floats:
            return np.log([[worth(self.information(theta))] for theta in thetas])

        return [Levels().values(self.tau), Quantities((INDEPENDENT_FIXES,), log_worth)]

    def _log_g(self, theta: Floats, own: _SessionCollars, tracks: Ints) -> Floats:
        """(3, tracks, classes): log g, and its slopes on log σ and log τ."""
        at, slope = own.tracks.summary(self.tau_at(theta))
        log_sigma = self.sigma.values(theta, own.sigma_rows)
        steps, precision = own.tracks.count[tracks, None] - 1, np.exp(-2 * log_sigma)
        scaled = at.squares[tracks, None] * precision
        return np.array(
            [
                -steps * (log(2 * pi) + 2 * log_sigma) - at.log_scale[tracks, None] - scaled / 2,
                scaled - 2 * steps,
                -slope.log_scale[tracks, None] - slope.squares[tracks, None] * precision / 2,
            ]
        )

    def _add(self, own: _SessionCollars, by_sigma: Floats, by_tau: Floats, gradient: Floats) -> None:
        """From slopes (tracks, classes)."""
        gradient[self.sigma.span] += by_sigma.sum(axis=0) @ own.sigma_rows
        gradient[self.tau.span] += by_tau.sum()

    def log_likelihood(self, theta: Floats, gradient: Floats | None) -> float:
        value = 0.0
        for own in self.sessions.values():
            log_g, by_sigma, by_tau = self._log_g(theta, own, own.apart)
            prior = np.where(own.possible[own.apart], self.classes.log_shares(theta), -np.inf)
            prior -= np.logaddexp.reduce(prior, axis=1, keepdims=True)
            totals = np.logaddexp.reduce(prior + log_g, axis=1, keepdims=True)
            value += totals.sum()
            if gradient is not None:
                posterior = np.exp(prior + log_g - totals)
                self._add(own, posterior * by_sigma, posterior * by_tau, gradient)
                self.classes.add_gradient(theta, (posterior - np.exp(prior)).sum(axis=0), gradient)
        return float(value)

    def animals(self, session: int) -> Ints:
        return self.sessions[session].animals if session in self.sessions else np.zeros(0, np.int64)

    def _about_centre(
        self, theta: Floats, own: _SessionCollars, cells: Cells
    ) -> tuple[Floats, Floats, Floats]:
        """The offsets (2, tracks, 1, cells) of the cells from ŝ; σ²/W (tracks, classes, 1); and that, raised."""
        at = own.tracks.summary(self.tau_at(theta))[0]
        offsets = (
            np.array([cells.tiles.x, cells.tiles.y])[:, None, None] - at.centre[own.linked].T[..., None, None]
        )
        variance = (np.exp(2 * self.sigma.values(theta, own.sigma_rows)) / at.weight[own.linked, None])[
            ..., None
        ]
        return offsets, variance, np.hypot(variance, 1e6 * cells.area.max() / 4)

    def centre_term(self, theta: Floats, session: int, cells: Cells) -> Floats:
        """A class that the collar rules out is put far below the others."""
        own = self.sessions[session]
        offsets, _, variance = self._about_centre(theta, own, cells)
        log_g, possible = self._log_g(theta, own, own.linked)[0], own.possible[own.linked]
        best = np.where(possible, log_g, -np.inf).max(axis=1, keepdims=True)
        log_g = np.where(possible, log_g, best - 1000)
        return np.asarray(
            log_g[..., None] - np.log(2 * pi * variance) - (offsets**2).sum(axis=0) / (2 * variance)
        )

    def add_centre_gradient(
        self, theta: Floats, session: int, cells: Cells, posterior: Floats, gradient: Floats
    ) -> None:
        own = self.sessions[session]
        (at, slope), linked = own.tracks.summary(self.tau_at(theta)), own.linked
        offsets, exact, variance = self._about_centre(theta, own, cells)
        by_variance = (
            posterior * ((offsets**2).sum(axis=0) / (2 * variance) - 1) * (exact / variance) ** 2
        ).sum(axis=2)
        by_centre = np.einsum("tcm,atm,ta->tc", posterior / variance, offsets[:, :, 0], slope.centre[linked])
        _, by_sigma, by_tau = self._log_g(theta, own, linked) * posterior.sum(axis=2)
        by_tau += by_centre - by_variance * (slope.weight / at.weight)[linked, None]
        self._add(own, by_sigma + 2 * by_variance, by_tau, gradient)
