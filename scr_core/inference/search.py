"""Maximising a smooth function of a few coefficients, each of order 1."""

from collections.abc import Callable
from dataclasses import dataclass
from math import isfinite
from typing import NamedTuple

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.base.threads import spread

Objective = Callable[[Floats], tuple[float, Floats]]
"""Returns the value and gradient, or -inf."""

LONGEST_STEP = 2.0
FORWARD_STEP, CENTRAL_STEP = 1e-5, 1e-4


@dataclass(frozen=True)
class Point:
    theta: Floats
    value: float
    gradient: Floats


def point_at(objective: Objective, theta: Floats) -> Point:
    return Point(theta, *objective(theta))


def curvature(
    objective: Objective, at: Point, *, threads: bool = False, known: tuple[int, float] | None = None
) -> Floats:
    """Minus the Hessian, from forward differences of the gradient.

    `known` is the index and value of one entry on the diagonal. By symmetry, its row then needs no evaluation.
    """
    size = len(at.theta)
    rows = [row for row in range(size) if not known or row != known[0]]
    steps, matrix = np.eye(size)[rows] * FORWARD_STEP, np.zeros((size, size))
    ahead = spread(lambda theta: objective(theta)[1], list(at.theta + steps), threads)
    matrix[rows] = (at.gradient - np.array(ahead).reshape(len(rows), size)) / FORWARD_STEP
    if known:
        index, value = known
        matrix[index] = matrix[:, index]
        matrix[index, index] = value
    return (matrix + matrix.T) / 2


def curvature_along(objective: Objective, at: Point, directions: Floats, *, threads: bool = False) -> Floats:
    """`directions` times minus the Hessian, from central differences, which are more exact."""
    offsets = np.vstack([-directions, directions]) * CENTRAL_STEP
    behind, ahead = np.split(
        np.array(spread(lambda theta: objective(theta)[1], list(at.theta + offsets), threads)), 2
    )
    return (behind - ahead) / (2 * CENTRAL_STEP)


def curvature_within(objective: Objective, theta: Floats, directions: Floats) -> Floats:
    """`curvature` (directions, directions) of the objective as a function of the steps along them."""

    def along(step: Floats) -> tuple[float, Floats]:
        value, gradient = objective(theta + step @ directions)
        return value, directions @ gradient

    return curvature(along, point_at(along, np.zeros(len(directions))))


class Eigen(NamedTuple):
    """A symmetric matrix, as its eigenvalues in rising order and its eigenvectors in columns."""

    values: Floats
    vectors: Floats

    @classmethod
    def of(cls, matrix: Floats) -> "Eigen":
        return cls(*np.linalg.eigh(matrix))

    def safe_inverse(self, floor: float) -> Floats:
        """The inverse of a nearby positive-definite matrix, so that a step along it climbs."""
        return (self.vectors / np.maximum(np.abs(self.values), floor)) @ self.vectors.T


def safe_inverse(matrix: Floats, floor: float) -> Floats:
    return Eigen.of(matrix).safe_inverse(floor)


def _line_search(objective: Objective, start: Point, direction: Floats) -> Point | None:
    length = min(1.0, LONGEST_STEP / np.abs(direction).max())
    slope = float(start.gradient @ direction)
    for _ in range(25):
        trial = point_at(objective, start.theta + length * direction)
        gain = trial.value - start.value
        if gain >= 1e-4 * length * slope:
            return trial
        if length * slope < 1e-9:
            break
        peak = length * slope / (2 * (length * slope - gain)) if isfinite(gain) else 0.0
        length *= min(0.5, max(0.1, peak))
    return None


def bfgs(
    objective: Objective, at: Point, inverse: Floats, tolerance: float, steps: int = 300
) -> tuple[Point, Floats]:
    """BFGS from an estimate of the inverse curvature, until twice the gain in sight is under `tolerance`."""
    for _ in range(steps):
        direction = inverse @ at.gradient
        if at.gradient @ direction < tolerance or (reached := _line_search(objective, at, direction)) is None:
            break
        moved, change = reached.theta - at.theta, at.gradient - reached.gradient
        if (bend := float(moved @ change)) > 1e-10 * float(np.abs(moved) @ np.abs(change)):
            turned = inverse @ change
            cross = np.outer(turned, moved)
            inverse = (
                inverse + (np.outer(moved, moved) * (1 + change @ turned / bend) - cross - cross.T) / bend
            )
        else:  # The function is not concave here, so longer steps are safe to try.
            inverse = 2 * inverse
        at = reached
    return at, inverse
