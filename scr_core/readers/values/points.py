"""How a set of points lies: their spacing, and which are far out."""

import numpy as np

from scr_core.base.arrays import Floats


def spacing_of(xy: Floats) -> float:
    """The usual distance from a place to its nearest neighbour. Infinite if there is only one."""
    xy = np.unique(finite(xy), axis=0)
    return float(np.median(neighbour_distances(xy))) if len(xy) > 1 else np.inf


def neighbour_distances(xy: Floats) -> Floats:
    from scipy.spatial import KDTree

    return KDTree(xy).query(xy, k=2)[0][:, 1]


def from_middle(xy: Floats) -> Floats:
    """Each point's distance from the median place, which no stray point can drag away."""
    return np.hypot(*(xy - np.median(xy, axis=0)).T)


def finite(xy: Floats) -> Floats:
    """The points that have both coordinates."""
    return xy[np.isfinite(xy).all(axis=1)]
