"""A rough CV of density from a survey's expectations alone.

With n animals seen, C detections and R = C − n recaptures, the variance of log density is about

    1/n + (n/C)² / R + (2 − mean z)² / (R var z).

The terms come from the number seen, from the detection rate, and from σ. Here z = d²/2σ² for the distance d
between two detections of one animal, which fall on a pair of detectors with weight exp(−z/2). The rule of
thumb 1/√min(n, R) lacks the last term, and so favours detectors too close together to measure a range.
"""

import math
from typing import Any

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.planning.settings.design import Design

TINY = 1e-12
PAIR_REACH = 8
"""In units of σ."""
MOST_ANCHORS = 500


def typical_sigma(design: Design) -> float:
    return math.sqrt(design.species.reach_km2 * 1e6 / (2 * math.pi))


def pair_moments(distance: Floats, sigma: float) -> Floats:
    """(3, ...): each pair's weight times z to the power of 0, 1 and 2."""
    z = distance**2 / (2 * sigma**2)
    weight = np.exp(-z / 2)
    return np.array([weight, weight * z, weight * z * z])


def own_pair(design: Design) -> Floats:
    """The moments of a detector with itself. Unless it counts, it needs two occasions to see an animal twice."""
    occasions = design.survey.duration_days / design.survey.occasion / design.layout.blocks
    return np.array([1.0 if design.layout.detector_type == "count" else max(1 - 1 / occasions, 0.0), 0, 0])


def layout_moments(design: Design, sites: Floats) -> Floats:
    """Summed over ordered pairs of sites, or in a large layout over a sample of them."""
    from scipy.spatial import cKDTree

    anchors, sigma = sites[:: math.ceil(len(sites) / MOST_ANCHORS)], typical_sigma(design)
    near = cKDTree(anchors).sparse_distance_matrix(cKDTree(sites), PAIR_REACH * sigma, output_type="ndarray")
    return pair_moments(near["v"], sigma).sum(axis=1) + len(anchors) * (own_pair(design) - [1, 0, 0])


def log_variance(animals: Any, detections: Any, moments: Any) -> Any:
    """Of numbers, or of arrays that broadcast."""
    animals, recaptures = np.maximum(animals, TINY), np.maximum(detections - animals, TINY)
    mean, square = moments[1:] / np.maximum(moments[0], TINY)
    from_sigma = (2 - mean) ** 2 / np.maximum(square - mean**2, TINY)
    return 1 / animals + ((animals / (animals + recaptures)) ** 2 + from_sigma) / recaptures
