"""Groups of detectors that stand apart from one another."""

import numpy as np

from scr_core.base.arrays import Floats, Ints

GRAIN = 8
"""Detectors closer together than the gap over this count as one point."""
AT_ONCE = 256


def _near(frontier: Floats, others: Floats, gap: float) -> Ints:
    """Those of `others` within `gap` of any of `frontier`."""
    boxed = (others >= frontier.min(axis=0) - gap) & (others <= frontier.max(axis=0) + gap)
    close = np.flatnonzero(boxed[:, 0] & boxed[:, 1])
    dx, dy = (others[close, axis, None] - frontier[:, axis] for axis in (0, 1))
    return close[(dx * dx + dy * dy <= gap * gap).any(axis=1)]


def clusters_of(xy: Floats, gap: float, most: int) -> Ints | None:
    """Each point's cluster from 0, joining points within `gap` of each other. None if there are over `most`."""
    cell = np.floor((xy - xy.min(axis=0)) * (GRAIN / gap)).astype(np.int64)
    _, first, back = np.unique(cell[:, 0] << 32 | cell[:, 1], return_index=True, return_inverse=True)
    points, label, free = xy[first], np.zeros(len(first), np.int64), np.arange(len(first))
    for cluster in range(most):
        waiting, free = free[:1], free[1:]
        while len(waiting):
            frontier, waiting = waiting[:AT_ONCE], waiting[AT_ONCE:]
            label[frontier] = cluster
            reached = _near(points[frontier], points[free], gap)
            waiting, free = np.append(waiting, free[reached]), np.delete(free, reached)
        if not len(free):
            return label[back]
    return None
