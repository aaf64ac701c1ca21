"""The bundles of arrays that kernels take.

A *tile* is LANES nearby cells, and a *block* is LANES nearby tiles. A *site* is a detector in one context
(an occasion, a lure), and an animal's *state* there is NAIVE, SEEN before, or seen before HERE. A *rate
set* is the detection parameters of one class, state and context. A *field* is a weighted sum of the
hazards at all sites, such as the whole exposure of a naive animal: one value per cell, shared by all animals.
"""

from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scr_core.base.arrays import Floats
from scr_core.kernels.jit import IndexMatrix, Indices, Matrix, Vector
from scr_core.kernels.lanes import LANES

NAIVE, SEEN, HERE = 0, 1, 2
PROXIMITY, COUNT, MULTI = 0, 1, 2
BASELINE, LOG_BASELINE, LOG_PEAK, INVERSE_VARIANCE, Z, REACH = range(6)
"""The columns of `Rates.table`. The peak is the hazard at distance 0, and the reach is in m²."""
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


def tiles_of(x: Floats, y: Floats) -> Tiles:
    """The points keep their order. The nearer that neighbours in it are, the more tiles can be skipped."""
    xy = aligned(2, len(x) + -len(x) % LANES)
    xy[:] = padded(np.array([x, y]))
    x, y = xy
    box = np.ascontiguousarray(padded(_bounds(x, x, y, y)))
    return Tiles(x, y, box, _bounds(*box))


class Sites(NamedTuple):
    x: Vector
    y: Vector
    context: Indices
    start: Indices
    """(sites + 1,): each site's span of `row` and `weight`."""
    row: Indices
    weight: Vector
    rows: int
    """Fields per class and state. The field of `row` is (class × levels + state) × rows + row."""
    levels: int
    """States that have fields: 2 if SEEN differs from NAIVE, else 1."""


class Rates(NamedTuple):
    table: Matrix
    """(classes × states × contexts, 6)."""
    profile: int
    scales_probability: bool
    classes: int
    states: int
    contexts: int


class Histories(NamedTuple):
    """Each history is the all-zero one, corrected at the few sites where the animal was seen."""

    detector_kind: int
    exposure_field: IndexMatrix
    """(histories, parts): fields, within a class, whose weighted sum is the history's exposure."""
    exposure_weight: Matrix
    start: Indices
    """(histories + 1,): each history's span of the detections below."""
    site: Indices
    state: Indices
    effort: Vector
    repeats: Vector
    rival_field: Indices
    """Multi-catch only: the field that, weighted, is the summed hazard on the detection's occasion."""
    rival_weight: Vector
    swap_start: Indices
    """Spans of the swaps below: one per history's exposure, then one per detection's rivals."""
    swap_site: Indices
    swap_effort: Vector
    """Effort that a sum must count in the state HERE instead."""
