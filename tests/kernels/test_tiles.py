import numpy as np
import pytest
from scipy.special import logsumexp

from scr_core.kernels.jit import Indices, kernel
from scr_core.kernels.lanes import COLUMNS, LANES, ROWS, load, total
from scr_core.kernels.layout import Tiles
from scr_core.kernels.nearby import blocks_of, next_tile, tiles_near
from scr_core.kernels.rows import enter_logs, leave_logs
from scr_core.models.cells import lay_out
from scr_core.models.open.moves import LAPLACE, MoveGradient, Walk
from scr_core.simulation.movement import walk as simulated_walk
from scr_core.survey import Lattice, Mask
from tests.models.surveys import ragged_habitat


@kernel
def list_near(tiles: Tiles, x: float, y: float, reach: float, first: int, last: int, found: Indices) -> int:
    count = 0
    for block in blocks_of(first, last):
        near = tiles_near(tiles, block, x, y, reach, first, last)
        while near:
            tile, near = next_tile(block, near)
            found[count] = tile
            count += 1
    return count


@pytest.mark.parametrize(("first", "last"), [(0, 157), (31, 33), (32, 64), (70, 70), (100, 157)])
@pytest.mark.parametrize("reach", [0.0, 90.0, 400.0, np.inf])
def test_the_tiles_near_a_point_are_those_whose_bounds_are(first, last, reach):
    mask = Mask.rectangle(0, 0, 1000, 500, 10)
    tiles = lay_out(mask, np.arange(len(mask))).tiles
    x, y = tiles.x.reshape(-1, LANES), tiles.y.reshape(-1, LANES)
    assert len(x) == 157
    dx, dy = (np.clip(at, v.min(axis=1), v.max(axis=1)) - at for at, v in ((333.0, x), (201.0, y)))
    expected = [tile for tile in range(first, last) if np.hypot(dx[tile], dy[tile]) <= reach]
    found = np.zeros(len(x), np.int64)
    assert found[: list_near(tiles, 333.0, 201.0, reach**2, first, last, found)].tolist() == expected


def test_rows_leave_and_enter_logs_without_loss():
    logs = np.random.default_rng(1).normal(-5000, 30, (5, 3 * LANES))
    rows, values, scales = np.array([3, 1]), np.empty((2, 3 * LANES)), np.empty(2)
    leave_logs(logs, rows, values, scales)
    np.testing.assert_allclose(np.log(values.sum(axis=1)) + scales, logsumexp(logs[rows], axis=1), rtol=1e-14)
    back = np.zeros_like(logs)
    enter_logs(back, rows, values, scales)
    np.testing.assert_allclose(back[rows], logs[rows], rtol=1e-14)
    assert not back[[0, 2, 4]].any()


def hexagonal(size, width):
    row, column = np.divmod(np.arange(size * size), size)
    return Mask.on(Lattice((0.0, 0.0), (width, 0.0), (width / 2, width * 3**0.5 / 2)), row, column)


@pytest.mark.parametrize("mask", [ragged_habitat().mask, hexagonal(15, 45.0)], ids=["square", "hexagonal"])
def test_a_walk_is_the_matrix_of_steps_between_cells(mask):
    cells = lay_out(mask, np.arange(len(mask)))
    xy = np.column_stack([cells.tiles.x, cells.tiles.y])

    def steps(sd):
        weights = np.exp(-((xy[:, None] - xy) ** 2).sum(axis=2) / (2 * sd**2)) * cells.area
        return (cells.area > 0)[:, None] * weights / weights.sum(axis=1, keepdims=True)

    mass, value = np.random.default_rng(2).random((2, 3, 1, len(cells)))
    walk, slopes = Walk(cells, 70.0), MoveGradient.zeros(1, len(cells))
    np.testing.assert_allclose(walk.push(mass), mass @ steps(70.0), rtol=1e-10)
    np.testing.assert_allclose(walk.pull(value, mass, slopes), value @ steps(70.0).T, rtol=1e-10)
    change = (steps(70 * np.exp(1e-5)) - steps(70 * np.exp(-1e-5))) / 2e-5
    assert slopes.by_log_step[0] == pytest.approx(np.vdot(mass @ change, value), rel=1e-6)


@pytest.mark.parametrize("step", ["normal", "laplace"])
@pytest.mark.parametrize("shear", [0.5, 0.13])
def test_a_step_is_as_long_in_every_direction_on_a_slanted_mask(shear, step):
    mask = hexagonal(81, 500.0)
    mask = Mask.on(Lattice((0.0, 0.0), (500.0, 0.0), (500 * shear, 433.0)), mask.row, mask.column)
    cells, middle = lay_out(mask, np.arange(len(mask))), len(mask) // 2
    mass = 1.0 * (np.arange(len(cells)) == cells.place[middle])
    walk = Walk(cells, 1500.0, LAPLACE) if step == "laplace" else Walk(cells, 1500.0)
    spread = np.cov(mask.xy.T, aweights=cells.scatter(walk.push(mass)), ddof=0)
    assert np.linalg.eigvalsh(spread) ** 0.5 == pytest.approx([1500, 1500], rel=0.012)
    start = np.tile(mask.xy[middle], (20_000, 1))
    drawn = simulated_walk(np.random.default_rng(0), mask, start, 1500.0, at_centres=True, shape=step)
    assert np.linalg.eigvalsh(np.cov(drawn.T)) ** 0.5 == pytest.approx([1500, 1500], rel=0.03)


def test_the_laplace_step_is_an_exponential_of_distance():
    ratios = np.append(0, np.linspace(0.1, 12, 200))
    mixture = sum(peak * np.exp(-(ratios**2) / (6 * sd**2)) for peak, sd in LAPLACE)
    np.testing.assert_allclose(mixture, np.exp(-ratios), rtol=0.021)


def test_lanes_refuse_an_array_that_they_would_misread():
    from numba.core.errors import TypingError

    @kernel
    def misread(values: Indices) -> float:
        return total(load(values, 0))

    with pytest.raises(TypingError, match="contiguous vector of float64"):
        misread(np.zeros(LANES, np.int64))


@pytest.mark.parametrize("factor", [1, 3])
@pytest.mark.parametrize("keep", [1.0, 0.99, 0.5])
@pytest.mark.parametrize("slant", [0.0, 1e-6], ids=["square", "slanted"])
def test_a_layout_joins_the_right_cells_and_calls_only_true_grids_so(factor, keep, slant):
    row, column = np.divmod(np.arange(50 * 70), 70)
    mask = Mask.on(Lattice((5e5, 4e6), (30.0, slant), (0.0, -30.0)), row + 3, column + 5)
    index = np.flatnonzero((np.random.default_rng(0).random(len(mask)) < keep) | (row + column == 0))
    cells = lay_out(mask, index, factor)
    joined = np.column_stack([row[index], column[index]]) // factor
    assert (np.column_stack([cells.row, cells.column])[cells.place] == joined).all()
    assert len(cells.row) == len(np.unique(joined, axis=0))
    np.testing.assert_allclose(
        cells.area, np.bincount(cells.place, minlength=len(cells)) * 900 / 1e6, rtol=1e-6
    )
    means = cells.gather(mask.xy[index])[:, : len(cells.row)]
    np.testing.assert_allclose(np.array(cells.tiles[:2])[:, : len(cells.row)], means, rtol=1e-14)
    x, y = (axis.reshape(-1, ROWS, COLUMNS)[: cells.tiles.grids] for axis in cells.tiles[:2])
    assert np.abs(x - x[:, :1]).max(initial=0) < 1e-8 > np.abs(y - y[:, :, :1]).max(initial=0)
    if keep == 1:
        assert cells.tiles.grids == (0 if slant else np.prod((joined.max(axis=0) + 1) // [ROWS, COLUMNS]))
