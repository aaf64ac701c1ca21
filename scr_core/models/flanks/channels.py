"""Detection of each flank (Augustine et al. 2018).

A station with c cameras running has three channels. The left and the right each have the hazard c λ_single k(d), and
both sides at once have λ_both k(d) while two cameras run. Each occasion becomes three, one for each channel, and the
ordinary detection model then applies, with the channel as a covariate of its baseline.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from scr_core.base.arrays import Floats, repeated
from scr_core.models.classes import animal_variables
from scr_core.models.component import Simulated, Simulator
from scr_core.models.observing.detection import DetectionModel
from scr_core.models.observing.responses import RESPONSES
from scr_core.models.quantities import Quantities
from scr_core.models.terms.editing import write
from scr_core.models.terms.formula import Atom, names_in, parse
from scr_core.models.validity import detector_types, meanings_of
from scr_core.study import Model
from scr_core.survey import Detections, Effort, Habitat, Session, Survey
from scr_core.survey.survey import BOTH, LEFT, RIGHT, UNKNOWN

if TYPE_CHECKING:
    from scr_core.models.likelihood import Likelihood

CHANNELS = 3
_NAMES = np.array(["single", "single", "both"])
_CONTRAST = "beta_baseline_flank"


def _channel_detections(survey: Survey, index: int) -> Detections:
    """A record of unknown flank goes to its animal's one known side. Either will do for a linked animal."""
    seen, side = survey.sessions[index].detections, survey.animals.side
    assert side is not None
    flank = np.full(len(seen), UNKNOWN) if seen.flank is None else seen.flank
    flank = np.where(flank == UNKNOWN, np.where(side[seen.animal] == RIGHT, RIGHT, LEFT), flank)
    seen = replace(seen, occasion=CHANNELS * seen.occasion + flank)
    binary = (np.array(survey.detector_types(index)) == "proximity")[seen.detector]
    return seen.where(~(binary & repeated(np.column_stack([seen.animal, seen.detector, seen.occasion]))))


def _channel_session(session: Session, seen: Detections, simultaneous: bool) -> Session:
    effort, (detectors, occasions) = session.effort, session.effort.shape
    paired = np.zeros(len(effort.amount))
    if simultaneous:
        paired = (
            np.minimum(effort.amount, 1.0) if session.paired_effort is None else session.paired_effort.copy()
        )
        both = seen.occasion % CHANNELS == BOTH
        entry = effort.find(seen.detector[both], seen.occasion[both] // CHANNELS)
        paired[entry] = np.where(paired[entry] > 0, paired[entry], np.minimum(effort.amount[entry], 1.0))
    amount = np.column_stack([effort.amount, effort.amount, paired]).ravel()
    entry, channel = np.divmod(np.flatnonzero(amount), CHANNELS)
    shape = (detectors, CHANNELS * occasions)
    changing = {
        n: np.repeat(v, CHANNELS, axis=1) for n, v in session.detectors.covariates.items() if v.ndim == 2
    }
    covariates = {"T": np.arange(occasions, dtype=float)} | session.occasion_covariates
    covariates = {name: np.repeat(values, CHANNELS) for name, values in covariates.items()}
    return Session(
        session.label,
        replace(session.detectors, covariates=session.detectors.covariates | changing),
        Effort(
            effort.detector[entry], CHANNELS * effort.occasion[entry] + channel, amount[amount > 0], shape
        ),
        seen,
        session.time,
        session.covariates,
        site=session.site,
        year=session.year,
        occasion_covariates=covariates | {"flank": np.tile(_NAMES, occasions)},
    )


class FlankDetection(DetectionModel):
    """Its `survey` has the animals of both sides, and an occasion for each channel."""

    @classmethod
    def applies(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> bool:
        return spec.flanks == "joint"

    @classmethod
    def is_plain(cls, spec: Model) -> bool:
        return False

    @classmethod
    def refusals(cls, survey: Survey, spec: Model) -> Iterator[str]:
        if survey.by_flank is None:
            yield "Fitting both flanks needs a column that says which side was photographed. Add one to the records."
        if spec.is_open or not spec.spatial or spec.distribution == "binomial" or spec.priors.max_abundance:
            yield "Both flanks can be fitted in a closed spatial model with a Poisson number of animals, and no other."
        if not detector_types(survey) <= {"proximity", "count"} or spec.counts == "binomial":
            yield "Both flanks can be fitted only for cameras, which record presence or count detections."
        if spec.unmarked != "ignore" or spec.groups or animal_variables(survey, None, spec)[1]:
            yield "Both flanks cannot be fitted together with unmarked animals, groups or measurements of animals."
        known = meanings_of(survey, None, spec, "baseline")
        for name in set(names_in(spec.baseline, spec.sigma)) & {*RESPONSES, "t", "k", "K"}:
            if name in known and known[name].is_built_in:
                yield f"Both flanks cannot be fitted with the term “{name}”. Remove that term, or use one flank."

    def _observed(self, likelihood: "Likelihood") -> tuple[Survey, Model]:
        """An animal that died lived through every channel of its last occasion."""
        survey, spec = likelihood.survey.by_flank, likelihood.spec
        assert survey is not None and survey.animals.side is not None
        kept = survey.animals.side[: len(likelihood.survey.animals)]
        self._kept_channels = np.unique(kept[kept != BOTH])
        seen = [_channel_detections(survey, index) for index in range(len(survey.sessions))]
        simultaneous = any((own.occasion % CHANNELS == BOTH).any() for own in seen)
        sessions = tuple(
            _channel_session(*pair, simultaneous) for pair in zip(survey.sessions, seen, strict=True)
        )
        baseline = write([*parse(spec.baseline), (Atom(("flank",)),)]) if simultaneous else spec.baseline
        animals = replace(survey.animals, death_occasion=CHANNELS * (survey.animals.death_occasion + 1) - 1)
        return replace(survey, animals=animals, sessions=sessions), spec.but(baseline=baseline)

    def quantities(self) -> list[Quantities]:
        """The two rates are reported, so their contrast is not."""
        return [
            own for own in super().quantities() if {label.parameter for label in own.labels} != {_CONTRAST}
        ]

    @property
    def is_simulated_whole(self) -> bool:
        return False

    def simulator(self, theta: Floats) -> Simulator:
        """It gives the detections that the study's rule on flanks would keep."""
        by_channel = super().simulator(theta)

        def simulate(rng: Generator, simulated: Simulated) -> None:
            by_channel(rng, simulated)
            for session, seen in simulated.detections.items():
                occasion, channel = np.divmod(seen.occasion, CHANNELS)
                kept = np.isin(seen.animal, seen.animal[channel == BOTH]) | np.isin(
                    channel, self._kept_channels
                )
                seen = replace(seen, occasion=occasion).where(kept)
                binary = (np.array(self.survey.detector_types(session)) == "proximity")[seen.detector]
                again = repeated(np.column_stack([seen.animal, seen.detector, seen.occasion]))
                simulated.detections[session] = seen.where(~(binary & again))

        return simulate
