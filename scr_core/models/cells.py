"""A mask, laid out in tiles for the kernels, and coarsened if wanted."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from scr_core.base.arrays import Floats, Ints
from scr_core.kernels.lanes import COLUMNS, LANES, ROWS
from scr_core.kernels.layout import NOWHERE, Tiles, padded, tiles_of
from scr_core.survey import Mask

ROUNDING_M = 1e-8
"""Coordinates that differ by no more are the same."""


@dataclass(frozen=True, eq=False)
class Cells:
    """Vectors in this layout are padded to whole tiles with cells of no area."""

    index: Ints
    """The mask's cells that are covered."""
    place: Ints
    """Where each of those went. Several share a place in a coarse layout."""
    members: Floats
    tiles: Tiles
    area: Floats
    """In km²."""
    log_area: Floats
    row: Ints
    """Of each real cell on the layout's own lattice, from 0."""
    column: Ints
    sides: Floats
    """(2, 2): the step from one column to the next, and from one row to the next, in metres."""

    def __len__(self) -> int:
        return len(self.area)

    def gather(self, values: Floats) -> Floats:
        """From (covered cells, columns) to (columns, cells), by averaging."""
        sums = np.array([np.bincount(self.place, column, len(self)) for column in values.T])
        return sums.reshape(-1, len(self)) / self.members

    def scatter(self, amounts: Floats) -> Floats:
        """From (..., cells) to (..., covered cells), by sharing out."""
        return (amounts / self.members)[..., self.place]


_made: WeakKeyDictionary[Mask, dict[tuple[bytes, int], Cells]] = WeakKeyDictionary()


def lay_out(mask: Mask, index: Ints, factor: int = 1) -> Cells:
    """`factor` × `factor` cells of the lattice become one. Layouts last as long as their mask."""
    made, key = _made.setdefault(mask, {}), (index.tobytes(), factor)
    if key not in made:
        made[key] = _lay_out(mask, index, factor)
    return made[key]


def _spaced_bits(values: Ints) -> Ints:
    for shift, pattern in (
        (16, 0x0000FFFF0000FFFF),
        (8, 0x00FF00FF00FF00FF),
        (4, 0x0F0F0F0F0F0F0F0F),
        (2, 0x3333333333333333),
        (1, 0x5555555555555555),
    ):
        values = (values | values << shift) & pattern
    return values


def _sort_keys(row: Ints, column: Ints, factor: int) -> Ints:
    """Cells with the same key are joined. They sort patch by patch, and row by row in each patch.

    The patches are in Z-order, which keeps those that are near on the ground near in memory.
    """
    line = np.arange(max(row.max(), column.max()) + 1) // factor
    patch = _spaced_bits(np.arange(line[-1] // ROWS + 1)) * LANES
    by_row = 2 * patch[line // ROWS] + line % ROWS * COLUMNS
    by_column = patch[line // COLUMNS] + line % COLUMNS
    return np.asarray(by_row[row] + by_column[column])


def _grids_first(patch: Ints, x: Floats, y: Floats) -> tuple[Ints, int]:
    """An order of the sorted cells that starts with the patches that are whole grids, and the number of those."""
    whole = np.flatnonzero(patch[LANES - 1 :] == patch[: max(len(patch) - LANES + 1, 0)])
    cells = whole + np.arange(LANES).reshape(ROWS, COLUMNS, 1)
    x, y = x[cells], y[cells]
    askew = np.abs(x - x[:1]) + np.abs(y - y[:, :1])
    grids = whole[askew.max(axis=(0, 1), initial=0.0) <= ROUNDING_M]
    is_other = np.ones(len(patch), bool)
    is_other[cells := (grids[:, None] + np.arange(LANES)).ravel()] = False
    return np.concatenate([cells, np.flatnonzero(is_other)]), len(grids)


def _lay_out(mask: Mask, index: Ints, factor: int) -> Cells:
    """The lattice is cut into patches of one tile. The cells of broken patches are packed into the last tiles."""
    row, column = (own - own.min() for own in (mask.row[index], mask.column[index]))
    key = _sort_keys(row, column, factor)
    by_key = key.argsort(kind="stable")
    key = key[by_key]
    starts = np.flatnonzero(np.concatenate([[True], key[1:] != key[:-1]]))
    members, xy = np.diff(starts, append=len(key)), mask.xy.take(index[by_key], axis=0)
    x, y = xy.T if len(starts) == len(key) else np.add.reduceat(xy, starts).T / members
    order, grids = _grids_first(key[starts] // LANES, x, y)
    tiles, first = tiles_of(x[order], y[order], grids), by_key[starts[order]]
    rank, place = np.empty_like(order), np.empty_like(by_key)
    rank[order] = np.arange(len(order))
    place[by_key] = rank.repeat(members)
    members = padded(members[order].astype(float))
    area = members * (mask.cell_area / 1e6)
    log_area = np.log(area)
    area[len(first) :], log_area[len(first) :] = 0.0, NOWHERE
    sides = np.array([mask.lattice.across, mask.lattice.down]) * factor
    row, column = (own[first].astype(np.int64) // factor for own in (row, column))
    return Cells(index, place, members, tiles, area, log_area, row, column, sides)
