"""How a survivor's activity centre moves between sessions (Gardner et al. 2018, section 2.1)."""

import numpy as np
from numpy.random import Generator

from scr_core.base.arrays import Floats
from scr_core.simulation.population import draw_index, within_cells
from scr_core.survey import Mask

TRIES = 60
FARTHEST = 15
"""In SDs: a longer step has a chance under 1e-9."""


def _log_density(ratio: Floats, shape: str) -> Floats:
    """Up to a constant, for a step of `ratio` SDs."""
    return -(3**0.5) * ratio if shape == "laplace" else -0.5 * ratio**2


def _anywhere(rng: Generator, shape: str, number: int) -> Floats:
    """(number, 2) steps with an SD of 1. A Laplace step is a Gaussian one whose variance has a gamma distribution."""
    steps = rng.standard_normal((number, 2))
    return steps * np.sqrt(rng.gamma(1.5, 1 / 1.5, (number, 1))) if shape == "laplace" else steps


def _between_cells(rng: Generator, mask: Mask, step: float, shape: str, number: int) -> Floats:
    """(number, 2) steps of whole cells, each as likely as the density at its end."""
    sides = np.array([mask.lattice.across, mask.lattice.down])
    reach = np.minimum(
        np.ceil(FARTHEST * step * np.hypot(*np.linalg.inv(sides))), [np.ptp(mask.column), np.ptp(mask.row)]
    )
    steps = (np.indices((2 * reach + 1).astype(int)).reshape(2, -1).T - reach) @ sides
    return steps[draw_index(rng, np.exp(_log_density(np.hypot(*steps.T) / step, shape)), number)]


def walk(
    rng: Generator, mask: Mask, xy: Floats, step: float, *, at_centres: bool = False, shape: str = "normal"
) -> Floats:
    """A Gaussian or "laplace" step with SD `step` per axis, drawn again until it ends in the mask.

    With `at_centres` it goes from the centre of one cell to that of another, as a fit assumes.
    """
    moved, pending = xy.copy(), np.arange(len(xy) if step else 0)
    for _ in range(TRIES):
        if not (number := len(pending)):
            break
        steps = (
            _between_cells(rng, mask, step, shape, number)
            if at_centres
            else step * _anywhere(rng, shape, number)
        )
        moved[pending] = xy[pending] + steps
        pending = pending[~mask.holds(moved[pending])]
    for animal in pending:  # the step is far wider than the habitat, and so nearly flat over a cell
        logs = _log_density(np.hypot(*(mask.xy - xy[animal]).T) / step, shape)
        cell = draw_index(rng, np.exp(logs - logs.max()), 1)
        moved[animal] = (mask.xy[cell] if at_centres else within_cells(rng, mask, cell))[0]
    return moved
