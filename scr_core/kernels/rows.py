"""Steps of an open model's forward pass, on arrays with a row per animal and a column per cell."""

import numpy as np

from scr_core.kernels.elementary import at_least, exp, log
from scr_core.kernels.jit import Cube, Indices, Matrix, Vector, kernel
from scr_core.kernels.lanes import LANES, largest, load, store


@kernel
def leave_logs(logs: Matrix, rows: Indices, values: Matrix, scales: Vector) -> None:
    """Fill `values` from some `rows` of `logs`, scaled so that the largest in each is 1, and their log `scales`."""
    tiles = logs.shape[1] // LANES
    for index in range(len(rows)):
        row = logs[rows[index]]
        peak = load(row, 0)
        for tile in range(1, tiles):
            peak = at_least(load(row, tile), peak)
        scales[index] = scale = largest(peak)
        for tile in range(tiles):
            store(values[index], tile, exp(load(row, tile) - scale))


@kernel
def enter_logs(logs: Matrix, rows: Indices, values: Matrix, scales: Vector) -> None:
    """The reverse of `leave_logs`, for values above 0."""
    for index in range(len(rows)):
        for tile in range(logs.shape[1] // LANES):
            store(logs[rows[index]], tile, log(load(values[index], tile)) + scales[index])


@kernel
def to_lattice(values: Matrix, weight: Vector, row: Indices, column: Indices, lattice: Cube) -> None:
    """Put `values` × `weight` into `lattice` (rows, animals, columns), at each cell's `row` and `column`."""
    for animal in range(len(values)):
        for cell in range(len(row)):  # An unsigned index needs no test for counting from the end.
            lattice[np.uint64(row[cell]), animal, np.uint64(column[cell])] = (
                values[animal, cell] * weight[cell]
            )


@kernel
def from_lattice(values: Matrix, weight: Vector, row: Indices, column: Indices, lattice: Cube) -> None:
    """Take `values` from `lattice` × `weight`. Padding is left as it is."""
    for animal in range(len(values)):
        for cell in range(len(row)):
            values[animal, cell] = (
                lattice[np.uint64(row[cell]), animal, np.uint64(column[cell])] * weight[cell]
            )
