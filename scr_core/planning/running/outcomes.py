"""What is kept of each replicate. These are named tuples, so that they store and travel cheaply."""

from math import nan
from typing import NamedTuple


class Score(NamedTuple):
    """One estimator's answer for one parameter. If it has none, `error` says why."""

    estimator: str
    parameter: str
    truth: float
    estimate: float = nan
    se: float = nan
    lower: float = nan
    upper: float = nan
    lower_inflated: float = nan
    upper_inflated: float = nan
    c_hat: float = nan
    error: str = ""


class Replicate(NamedTuple):
    number: int
    population: int
    """Alive at the start."""
    animals: int
    detections: int
    spatial_recaptures: int
    scores: tuple[Score, ...]


Done = list[dict[int, Replicate]]
"""For each scenario of a plan, the finished replicates by number."""
