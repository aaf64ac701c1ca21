"""The detection shapes: how detection falls off with distance from an activity centre.

A shape is a profile k(d) with k(0) = 1, scaled by either a probability g0 or a hazard λ0. The compiled
form of each profile is in `profiles.py`. This module needs no compiler, so that the simulator and the
figures can use it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from scr_core.base.arrays import Floats

INSIDE = 0.95
"""The share of a profile's volume that a home range holds."""


@dataclass(frozen=True, order=True)
class Profile:
    code: int
    """Its number in the kernels."""
    curve: Callable[[Floats, float | Floats], Floats]
    """k, from d/σ and z."""
    radius: float | Callable[[Floats], Floats]
    """Of a home range, in σ. A function of z if the profile has one."""
    spread: float = 1.0
    """The SD of detections about a centre along one axis, in σ: good enough to start a fit."""
    pointed: bool = False
    """Whether it has a sharp peak and a long tail, which need finer cells and a wider buffer."""

    def log_home_range(self, log_sigma: Floats, z: Floats) -> Floats:
        """In km²."""
        radius = self.radius(z) if callable(self.radius) else self.radius
        return np.log(np.pi / 1e6) + 2 * (log_sigma + np.log(radius))


def _gaussian(ratio: Floats, z: float | Floats) -> Floats:
    return np.exp(-0.5 * ratio * ratio)


def _exponential(ratio: Floats, z: float | Floats) -> Floats:
    return np.exp(-ratio)


def _hazard_rate(ratio: Floats, z: float | Floats) -> Floats:
    with np.errstate(divide="ignore", over="ignore"):
        return -np.expm1(-(np.asarray(ratio, float) ** -z))


def _hazard_rate_radius(z: Floats) -> Floats:
    """By bisection on its log."""
    from scipy.special import gamma, gammaincc

    a = 1 - 2 / np.where(z > 2, z, np.nan)  # The profile has no finite volume until z passes 2.
    low, high = np.full(z.shape, -1.0), np.full(z.shape, 30.0)
    for _ in range(56):
        middle = (low + high) / 2
        v = np.exp(np.minimum(-z * middle, 50))
        inside = np.exp(2 * middle) * -np.expm1(-v) / gamma(a) + gammaincc(a, v)
        low, high = np.where(inside < INSIDE, middle, low), np.where(inside < INSIDE, high, middle)
    return np.exp(np.where((z > 2) & (low < 29), low, np.nan))


# The radii solve exp(-r²/2) = 0.05 and (1 + r) exp(-r) = 0.05.
GAUSSIAN = Profile(0, _gaussian, 2.447746830680816)
EXPONENTIAL = Profile(1, _exponential, 4.743864518390579, spread=3**0.5, pointed=True)
HAZARD_RATE = Profile(2, _hazard_rate, _hazard_rate_radius)


@dataclass(frozen=True)
class Shape:
    profile: Profile
    baseline: Literal["g0", "lambda0"]
    secr: str
    """Its `detectfn` in secr."""
    label: str
    """For a menu."""
    phrase: str
    """For a paper's methods."""

    @property
    def has_z(self) -> bool:
        return callable(self.profile.radius)

    def curve(
        self, distance: Floats, baseline: float | Floats, sigma: float | Floats, z: float | Floats = 5
    ) -> Floats:
        """g(d) or λ(d), whichever the shape scales."""
        return baseline * self.profile.curve(distance / sigma, z)

    def hazard(
        self, distance: Floats, baseline: float | Floats, sigma: float | Floats, z: float | Floats = 5
    ) -> Floats:
        """The rate of detection per occasion at unit effort."""
        curve = self.curve(distance, baseline, sigma, z)
        return -np.log1p(-curve) if self.baseline == "g0" else curve


SHAPES = {
    "hazard_half_normal": Shape(
        GAUSSIAN, "lambda0", "HHN", "Bell curve (hazard half-normal)", "a half-normal detection hazard"
    ),
    "half_normal": Shape(
        GAUSSIAN, "g0", "HN", "Bell curve (half-normal)", "a half-normal detection probability"
    ),
    "hazard_exponential": Shape(
        EXPONENTIAL,
        "lambda0",
        "HEX",
        "Long tail (hazard exponential)",
        "a negative exponential detection hazard",
    ),
    "exponential": Shape(
        EXPONENTIAL, "g0", "EX", "Long tail (exponential)", "a negative exponential detection probability"
    ),
    "hazard_rate": Shape(
        HAZARD_RATE, "g0", "HR", "Flat top, long tail (hazard rate)", "a hazard-rate detection probability"
    ),
}


def simplest_shape(profile: Profile) -> str:
    """The name of the first shape with this profile: the hazard form where there is one, which is the quicker."""
    return next(name for name, shape in SHAPES.items() if shape.profile == profile)
