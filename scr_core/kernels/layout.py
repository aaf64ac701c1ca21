"""The bundles of arrays that kernels take.

A *tile* is LANES nearby cells, and a *block* is LANES nearby tiles. A *point* is a detector in one context (an
occasion, a lure); a searched polygon is many weighted points. An animal's *state* says where and when it was detected
earlier in the session. A *rate set* is the detection parameters of one class, state and context. A *cumulative
hazard* is a sum of effort × hazard over points: one value per cell, shared by all animals.
"""

from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scr_core.base.arrays import Floats
from scr_core.kernels.jit import IndexMatrix, Indices, Matrix, Vector
from scr_core.kernels.lanes import LANES

NAIVE = 0
PROXIMITY, COUNT, MULTI = range(3)
HAZARD, PROBABILITY, NEGATIVE_BINOMIAL = range(3)
POINT, STATE, RECORD, COMPETING = range(4)
SHARED_STATE = 2
EFFORT, REPEATS = range(2)
BASELINE, LOG_BASELINE, LOG_PEAK, INVERSE_VARIANCE, Z, REACH = range(6)
"""The columns of `Rates.table`. The peak is the hazard at distance 0, and the reach is in m².

Z is the hazard-rate shape's z, or the size κ of a negative binomial.
"""
WEST, EAST, SOUTH, NORTH = range(4)
NOWHERE = -1e30
"""The log of zero, kept finite."""


class Tiles(NamedTuple):
    x: Vector
    """(tiles × LANES,). The last tile is padded with copies of its last cell."""
    y: Vector
    box: Matrix
    """(4, blocks × LANES): each tile's bounds, padded likewise."""
    block_box: Matrix
    """(4, blocks)."""
    grids: int
    """So many tiles, from the first on, are grids: each column has one x, and each row has one y."""


def aligned(*shape: int) -> Floats:
    """An empty array that starts on a cache line, so that no vector straddles two. Kernels gain up to a third."""
    size = prod(shape)
    memory = np.empty(size + 7)
    first = -memory.ctypes.data % 64 // 8
    return memory[first : first + size].reshape(shape)


def padded(values: NDArray[Any]) -> NDArray[Any]:
    """With the last axis filled to whole tiles by copies of its end."""
    return np.concatenate([values, np.repeat(values[..., -1:], -values.shape[-1] % LANES, axis=-1)], axis=-1)


def _bounds(west: Floats, east: Floats, south: Floats, north: Floats) -> Floats:
    sides = ((west, np.min), (east, np.max), (south, np.min), (north, np.max))
    return np.array([extreme(side.reshape(-1, LANES), axis=1) for side, extreme in sides])


def tiles_of(x: Floats, y: Floats, grids: int = 0) -> Tiles:
    """The points keep their order. The nearer that neighbours in it are, the more tiles can be skipped."""
    xy = aligned(2, len(x) + -len(x) % LANES)
    xy[:] = padded(np.array([x, y]))
    x, y = xy
    box = np.ascontiguousarray(padded(_bounds(x, x, y, y)))
    return Tiles(x, y, box, _bounds(*box), grids)


class DetectorPoints(NamedTuple):
    x: Vector
    y: Vector
    context: Indices
    start: Indices
    """(points + 1,): each point's span of `pattern` and `effort`."""
    pattern: Indices
    """A pattern is a set of occasions, such as all of them, over which a cumulative hazard is needed."""
    effort: Vector
    patterns: int
    shared_states: Indices
    """The states that hold at all detectors alike, and so have cumulative hazards. The first is the naive one.

    The row of a cumulative hazard is (class × shared states + place in this list) × patterns + pattern.
    """
    one_profile: bool
    """Whether contexts differ only in their baseline, so that the points at one place share k(d/σ)."""
    detector: Indices
    """Each point's row of the two tables below, which are empty if distances are straight."""
    square_distance: Matrix
    """(detectors, cells), in m²."""
    nearest: Matrix
    """(detectors, blocks × LANES): the least of `square_distance` in each tile."""


class Rates(NamedTuple):
    table: Matrix
    """(classes × states × contexts, 6)."""
    profile: int
    scale: int
    """What the detection curve gives: a HAZARD, a PROBABILITY, or the mean of a NEGATIVE_BINOMIAL count."""
    classes: int
    states: int
    contexts: int


class Histories(NamedTuple):
    """Each history is the all-zero one, corrected at the few points where the animal was detected."""

    exposure_start: Indices
    """(histories + 1,): each history's span of the two arrays below."""
    exposure_row: Indices
    """Cumulative hazards, within a class, whose weighted sum is that of the history."""
    exposure_weight: Vector
    start: Indices
    """(histories + 1,): each history's span of the detections."""
    detections: IndexMatrix
    """(detections, 4): the POINT, the animal's STATE there, the RECORD that the detector keeps, and for multi-catch
    traps the set of those COMPETING on that occasion."""
    amounts: Matrix
    """(detections, 2): the EFFORT, and the number of like detections (REPEATS)."""
    competing_row: Indices
    """(sets of competing traps,): their summed hazard is this cumulative hazard, times the weight below."""
    competing_weight: Vector
    local_start: Indices
    """Spans of the local responses: one for each history, then one for each detection's competing traps."""
    local: IndexMatrix
    """(local responses, 3): a POINT, the animal's STATE there, and the SHARED_STATE in which it was counted."""
    local_effort: Vector
