"""Λ(m): the records that one animal centred in cell m is expected to give, over some sets of occasions."""

import numpy as np

from scr_core.base.arrays import Bools, Floats
from scr_core.kernels.hazards import HazardGradient
from scr_core.kernels.histories import SessionHazards
from scr_core.kernels.layout import PROXIMITY, Rates, Tiles
from scr_core.kernels.sightings import SightingPoints, add_sighting_gradient, add_sightings
from scr_core.models.expected_records import distinct_efforts
from scr_core.models.observing.contexts import Contexts, EffortPatterns, spans


class Sightings:
    def __init__(self, contexts: Contexts, detectors: Bools, occasions: Bools) -> None:
        """At these `detectors`. `occasions` is (sets, occasions)."""
        effort = contexts.session.effort
        entry = np.flatnonzero(detectors[effort.detector])
        binomial = contexts.binomial[effort.detector[entry]]  # Each trial is then an occasion of unit effort.
        amount = np.where(binomial, 1.0, contexts.effort[entry])
        repeats = np.where(binomial, contexts.effort[entry], 1.0)
        pair, amount, which = distinct_efforts(contexts.pair_of_entry[entry], amount)
        counts = np.array(
            [np.bincount(which, repeats * own[effort.occasion[entry]], len(pair)) for own in occasions]
        ).T
        point, pattern = np.nonzero(counts)
        detector = contexts.detector[pair]
        x, y = contexts.session.detectors.xy[detector].T.copy()
        points = (
            EffortPatterns(contexts)
            .points(np.zeros(1, np.int64))
            ._replace(
                x=x,
                y=y,
                context=contexts.context[pair],
                start=spans(point, len(pair)),
                pattern=pattern.copy(),
                effort=counts[point, pattern].astype(float),
                patterns=len(occasions),
                detector=detector,
            )
        )
        binary = (contexts.record[detector] == PROXIMITY) | contexts.binomial[detector]
        self._sighting = SightingPoints(points, amount, binary.astype(np.int64))

    def _at(self, hazards: SessionHazards) -> tuple[Tiles, SightingPoints, Rates]:
        square, nearest = hazards.points.square_distance, hazards.points.nearest
        points = self._sighting.points._replace(square_distance=square, nearest=nearest)
        return hazards.tiles, self._sighting._replace(points=points), hazards.rates

    def expected(self, hazards: SessionHazards) -> Floats:
        """(classes, sets, cells)."""
        expected = np.zeros((hazards.rates.classes, self._sighting.points.patterns, len(hazards.tiles.x)))
        add_sightings(*self._at(hazards), expected.reshape(-1, expected.shape[2]))
        return expected

    def add_gradient(self, hazards: SessionHazards, by_expected: Floats, collected: HazardGradient) -> None:
        slopes = np.ascontiguousarray(by_expected).reshape(-1, by_expected.shape[2])
        add_sighting_gradient(*self._at(hazards), collected._replace(by_cumulative=slopes))
