"""What a fitted landscape looks like: its resistance, its connectivity, and a home range in it.

With k(d) the detection profile, an animal centred at s uses a place u in proportion to k(d(s, u)). Then

    potential connectivity(u) = Σ_s a k(d(s, u))                (Sutherland et al. 2015)
    density-weighted connectivity(u) = Σ_s a D(s) k(d(s, u))    (Morin et al. 2017)

where s runs over the cells of the mask, each of area a. The first is in km² and the second in animals.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil

import numpy as np

from scr_core.base.arrays import Floats, Ints
from scr_core.base.progress import Progress, silent
from scr_core.kernels.shapes import INSIDE, SHAPES
from scr_core.models.landscape.distance import LeastCost
from scr_core.models.landscape.lattices import rescaled
from scr_core.models.landscape.network import Searcher
from scr_core.models.likelihood import Likelihood
from scr_core.survey.mask import Grid

MOST_STEPS = 30_000_000
"""If searches from every cell of the mask would visit more cells than this, neighbours share a search."""
_FAINTEST = 1e-4
"""A search ends where the profile falls below this."""


@dataclass(frozen=True, eq=False)
class Connectivity:
    potential: Grid
    density_weighted: Grid | None
    """None for a model that does not estimate density."""


@dataclass(frozen=True, eq=False)
class SpaceUse:
    centre: tuple[float, float]
    use: Grid
    """The profile k, which is 1 at the centre, over a rectangle that holds the range."""
    level: float
    """The contour of `use` that holds 95% of it."""
    area_km2: float
    """Inside that contour."""


class FittedLandscape:
    """One session's, for a likelihood that has a `LeastCost`. Maps are on the raster of the paths, NaN in a barrier.

    Where σ differs between classes, use is the mean over the classes, weighted by their numbers. Each has its σ at
    first detection, averaged over the detectors and occasions.
    """

    def __init__(self, likelihood: Likelihood, theta: Floats, session: int = 0) -> None:
        distance = likelihood.find(LeastCost)
        assert distance is not None
        tables = distance.tables[session]
        detection = likelihood.detection
        cells = likelihood.session_cells(session)
        self._network, self._has_density = tables.network, likelihood.spec.estimates_abundance
        self._graph = self._network.graph(tables.surface.covariates, distance.beta(theta))
        self._nodes, self._cell_area = tables.routes.cells[cells.index], tables.mask.cell_area / 1e6
        centres = cells.scatter(likelihood.expected_centres(theta, session))
        self._centres = centres.sum(axis=0)
        linear = detection.linear(theta)[1:, detection.spans[session]]
        sigma, z = np.exp(
            linear.reshape(2, len(centres), detection.responses.states, -1)[:, :, 0].mean(axis=2)
        )
        self._distances = sigma.max() * np.append(0, np.geomspace(1e-3, 100, 2000))
        curves = SHAPES[likelihood.spec.detection].profile.curve(self._distances[:, None] / sigma, z)
        self._profile = curves @ centres.sum(axis=1) / centres.sum()
        self._limit = float(self._distances[self._profile >= _FAINTEST].max())

    def _grid(self, values: Floats) -> Grid:
        network = self._network
        return Grid(network.lattice, np.where(network.is_blocked, np.nan, values).reshape(network.shape))

    def resistance(self) -> Grid:
        """The cost per metre."""
        return self._grid(self._graph.cost)

    def _use_from(self, sources: Ints) -> Iterator[tuple[Ints, Floats]]:
        """For each source, the nodes that an animal centred there uses, and k at each."""
        network = self._network
        searcher = Searcher(network, self._graph)
        for source, cell in zip(sources, network.cells_of(sources), strict=True):
            with searcher.paths_from(source, limit=self._limit) as paths:
                nodes = paths.reached.copy()
                distance = paths.distance[nodes]
            offsets = network.cells_of(nodes[1:]) - cell
            distance[1:] *= network.straight_length(offsets) / network.grid_length(offsets)
            yield nodes, np.interp(distance, self._distances, self._profile)

    def connectivity(self, progress: Progress = silent) -> Connectivity:
        network = self._network
        trial = self._nodes[:: ceil(len(self._nodes) / 20)]
        steps = len(self._nodes) * np.mean([len(nodes) for nodes, _ in self._use_from(trial)])
        area = self._cell_area * 1e6 * steps / MOST_STEPS  # For each search, in m².
        width = ceil((area / network.lattice.cell_area) ** 0.5) if steps > MOST_STEPS else 1
        block, within = np.divmod(network.cells_of(self._nodes), width)
        order = np.argsort(np.hypot(*(within - (width - 1) / 2).T), kind="stable")
        _, first, group = np.unique(block[order], axis=0, return_index=True, return_inverse=True)
        weights = np.array([np.bincount(group) * self._cell_area, np.bincount(group, self._centres[order])]).T
        potential, weighted = np.zeros((2, network.size))
        for index, (nodes, use) in enumerate(self._use_from(self._nodes[order[first]])):
            if index % 200 == 0:
                progress("Mapping connectivity", index / len(first))
            potential[nodes] += weights[index, 0] * use
            weighted[nodes] += weights[index, 1] * use
        return Connectivity(self._grid(potential), self._grid(weighted) if self._has_density else None)

    def home_ranges(self, xy: Floats) -> list[SpaceUse]:
        """Of an animal centred at each of these points."""
        network, found = self._network, []
        for (x, y), (nodes, use) in zip(xy.tolist(), self._use_from(network.nodes_of(xy)), strict=True):
            cells = network.cells_of(nodes)
            first = cells.min(axis=0) - 1
            values = np.zeros(np.ptp(cells, axis=0) + 3)
            values[tuple((cells - first).T)] = use
            ranked = np.sort(use)[::-1]
            inside = int(np.searchsorted(np.cumsum(ranked), INSIDE * ranked.sum()))
            grid = Grid(rescaled(network.lattice, first, 1), values)
            found.append(
                SpaceUse((x, y), grid, float(ranked[inside]), (inside + 1) * network.lattice.cell_area / 1e6)
            )
        return found
