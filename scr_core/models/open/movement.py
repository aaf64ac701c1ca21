"""How a survivor's activity centre moves from one session to the next.

Each rule is a linear map of arrays (animals, cells), with its transpose and its gradient.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.kernels.rows import from_lattice, to_lattice
from scr_core.models.cells import Cells
from scr_core.survey import Survey


@dataclass
class MoveSlopes:
    by_log_centres: Floats
    """(cells,)."""
    by_log_step: float = 0.0


class Move(Protocol):
    def push(self, mass: Floats) -> Floats:
        """Where the mass is next."""

    def pull(self, value: Floats, mass: Floats | None = None, slopes: MoveSlopes | None = None) -> Floats:
        """The mean of next session's `value` from each cell.

        Given `mass`, also add the gradient of Σ value × push(mass) to `slopes`.
        """


class Stay:
    def push(self, mass: Floats) -> Floats:
        return mass

    def pull(self, value: Floats, mass: Floats | None = None, slopes: MoveSlopes | None = None) -> Floats:
        return value


class Redraw:
    """The centre is drawn afresh, like a recruit's."""

    def __init__(self, centres: Floats) -> None:
        self.share = centres / centres.sum()

    def push(self, mass: Floats) -> Floats:
        return mass.sum(axis=1, keepdims=True) * self.share

    def pull(self, value: Floats, mass: Floats | None = None, slopes: MoveSlopes | None = None) -> Floats:
        mean = value @ self.share
        if mass is not None and slopes is not None:
            moved = mass.sum(axis=1)
            slopes.by_log_centres += (moved @ value - moved @ mean) * self.share
        return np.broadcast_to(mean[:, None], value.shape)


def _gaussian(size: int, step: float) -> tuple[Floats, Floats]:
    """Weights between the cells along one axis, `step` SDs apart, and their slopes on the log SD."""
    offset = np.arange(size) * step
    square = (offset[:, None] - offset) ** 2
    weights = np.exp(-0.5 * square) * (square < 360)  # Smaller ones would only make products subnormal.
    return weights, weights * square


class Walk:
    """A Gaussian step, renormalised over the mask. It is a blur along x and then y, never cells × cells.

    A lattice is (rows, animals, columns), so that either blur is one product of matrices.
    """

    def __init__(self, cells: Cells, step_sd: float) -> None:
        self._cells = cells
        self._x, self._x_slope = _gaussian(int(cells.column.max()) + 1, cells.steps[0] / step_sd)
        self._y, self._y_slope = _gaussian(int(cells.row.max()) + 1, cells.steps[1] / step_sd)
        self._room, ones = cells.area / cells.area.max(), np.ones((1, len(cells)))
        total = self._blur(ones, self._room, ones[0])[0]
        self._inverse_total = np.divide(1.0, total, out=np.zeros(len(cells)), where=self._room > 0)

    def _lattice(self, values: Floats, weight: Floats) -> Floats:
        lattice = np.zeros((len(self._y), len(values), len(self._x)))
        to_lattice(np.ascontiguousarray(values), weight, self._cells.row, self._cells.column, lattice)
        return lattice

    def _values(self, lattice: Floats, weight: Floats) -> Floats:
        values = np.zeros((lattice.shape[1], len(weight)))
        from_lattice(values, weight, self._cells.row, self._cells.column, lattice)
        return values

    def _blur(self, values: Floats, before: Floats, after: Floats) -> Floats:
        return self._values(_along_y(self._y, _along_x(self._x, self._lattice(values, before))), after)

    def _mean_with_slope(self, value: Floats) -> tuple[Floats, Floats]:
        """As `pull`, and its slope on the log SD if the weights were not renormalised."""
        lattice = self._lattice(value, self._room)
        halfway = _along_x(self._x, lattice)
        slope = _along_y(self._y_slope, halfway) + _along_y(self._y, _along_x(self._x_slope, lattice))
        mean = _along_y(self._y, halfway)
        return self._values(mean, self._inverse_total), self._values(slope, self._inverse_total)

    @cached_property
    def _total_slope(self) -> Floats:
        return self._mean_with_slope(np.ones((1, len(self._room))))[1]

    def push(self, mass: Floats) -> Floats:
        return self._blur(mass, self._inverse_total, self._room)

    def pull(self, value: Floats, mass: Floats | None = None, slopes: MoveSlopes | None = None) -> Floats:
        if mass is None or slopes is None:
            return self._blur(value, self._room, self._inverse_total)
        mean, slope = self._mean_with_slope(value)
        slope -= mean * self._total_slope
        slopes.by_log_step += float(np.vdot(mass, slope))
        return mean


def _along_x(weights: Floats, lattice: Floats) -> Floats:
    return (lattice.reshape(-1, len(weights)) @ weights).reshape(lattice.shape)


def _along_y(weights: Floats, lattice: Floats) -> Floats:
    return (weights @ lattice.reshape(len(weights), -1)).reshape(lattice.shape)


def rough_step(survey: Survey, gaps: Floats, sigma: float) -> float:
    """The SD of a step in unit time: how far animals' mean positions moved, less what ranging explains."""
    excess, before = [], dict[int, tuple[Floats, int, float]]()
    for time, session in zip(np.append(0, gaps.cumsum()), survey.sessions, strict=True):
        places, animal = session.places(), session.detections.animal
        for one in np.unique(animal).tolist():
            mine = places[animal == one]
            if one in before:
                mean, count, then = before[one]
                noise = sigma**2 * (1 / count + 1 / len(mine))
                excess.append((((mine.mean(axis=0) - mean) ** 2).mean() - noise) / (time - then))
            before[one] = mine.mean(axis=0), len(mine), time
    return float(max(np.mean(excess or 0.0), 0.0)) ** 0.5
