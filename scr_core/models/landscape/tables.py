"""Tables of least-cost distance from a session's detectors to its cells."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.spatial import KDTree

from scr_core.base.arrays import Floats, Ints, end_to_end
from scr_core.base.threads import thread_count
from scr_core.kernels.least_cost import Pairs, fill_distances, sum_by_pair
from scr_core.models.cells import Cells
from scr_core.models.landscape.cache import Cache
from scr_core.models.landscape.moves import longest_moves
from scr_core.models.landscape.network import Network
from scr_core.models.landscape.routes import Routes
from scr_core.models.landscape.surface import CostRaster
from scr_core.survey import Habitat, Survey

FAR = 1e12
"""The distance, in metres, beyond the reach of detection or behind a barrier."""


@dataclass(frozen=True, eq=False)
class _Detectors:
    xy: Floats
    source: Ints


class DistanceTables:
    """For the sessions that share one surface, and so share their searches."""

    def __init__(
        self, survey: Survey, habitat: Habitat, surface: CostRaster, across_sessions: bool, knots: Cache
    ) -> None:
        """`across_sessions` says that an animal keeps its centre from one session to the next."""
        sessions = surface.sessions
        self.surface, self.mask = surface, habitat.mask_of(sessions[0])
        self.network = Network(surface.lattice, surface.shape, habitat.barriers_of(sessions[0]))
        places = [survey.sessions[index].detectors.xy for index in sessions]
        nodes, cells = self.network.nodes_of(np.vstack(places)), self.network.nodes_of(self.mask.xy)
        sources, source = np.unique(nodes, return_inverse=True)
        longest = np.zeros(len(sources))
        np.maximum.at(
            longest, source, longest_moves(survey, sessions, across_sessions, self.network, nodes, cells)
        )
        self.routes = Routes(self.network, surface.covariates, sources, cells, longest, knots)
        arrays = dict[bytes, _Detectors]()  # Sessions with the same detectors share their tables.
        self._detectors = {
            session: arrays.setdefault(xy.tobytes(), _Detectors(np.array(xy, order="C"), source[span].copy()))
            for session, xy, span in zip(sessions, places, end_to_end(list(map(len, places))), strict=True)
        }
        self._columns = Cache(4 * len(sessions))
        self._tables = Cache(len(sessions) + thread_count())

    def _columns_of(self, cells: Cells) -> Ints:
        """A cell of a coarse layout takes the paths of its member nearest to its centre."""
        offset = self.mask.xy[cells.index] - np.column_stack([cells.tiles.x, cells.tiles.y])[cells.place]
        order = np.argsort(np.hypot(*offset.T), kind="stable")
        places, first = np.unique(cells.place[order], return_index=True)
        columns = np.full(len(self.mask), -1)
        columns[cells.index[order[first]]] = places
        return columns

    def _pairs(self, level: int, session: int, cells: Cells) -> Pairs:
        near = self.routes.neighbourhood(level)
        columns = self._columns.get(cells, partial(self._columns_of, cells))
        return Pairs(near.start, near.cell, near.detour, self._detectors[session].source, columns)

    def table(self, beta: Floats, reach: float, session: int, cells: Cells) -> Floats:
        """(detectors, cells). It is the same array for as long as β and the radius of the searches are the same."""
        level, detectors = self.routes.level_for(reach, beta), self._detectors[session]

        def make() -> Floats:
            table = np.empty((len(detectors.xy), len(cells)))
            mean_cost = np.exp(self.routes.log_costs(level, beta).values[0])
            pairs, tiles = self._pairs(level, session, cells), cells.tiles
            fill_distances(pairs, mean_cost, detectors.xy, tiles.x, tiles.y, FAR, table)
            return table

        return self._tables.get((detectors, cells, level, beta.tobytes()), make)

    def gradient(
        self, beta: Floats, reach: float, session: int, cells: Cells, by_log_distance: Floats
    ) -> Floats:
        """With respect to β, from that with respect to the log of each entry of the table."""
        level = self.routes.level_for(reach, beta)
        pairs = self._pairs(level, session, cells)
        by_pair = np.zeros(len(pairs.cell))
        sum_by_pair(pairs, np.ascontiguousarray(by_log_distance), by_pair)
        return self.routes.log_costs(level, beta).values[1:] @ by_pair

    @cached_property
    def _centres(self) -> KDTree:
        return KDTree(self.mask.xy)

    def between(self, beta: Floats, reach: float, session: int, xy: Floats) -> Floats:
        """(points, detectors). A point takes the detour and the mean cost of the mask's nearest cell."""
        level, detectors = self.routes.level_for(reach, beta), self._detectors[session]
        near = self.routes.neighbourhood(level)
        mean_cost = np.exp(self.routes.log_costs(level, beta).values[0])
        cell, distances = self._centres.query(xy)[1], np.full((len(detectors.xy), len(xy)), FAR)
        for row, place, source in zip(distances, detectors.xy, detectors.source, strict=True):
            own, pair_of_cell = np.arange(*near.start[source : source + 2]), np.full(len(self.mask), -1)
            pair_of_cell[near.cell[own]] = own
            joined = np.flatnonzero(pair_of_cell[cell] >= 0)
            pair = pair_of_cell[cell[joined]]
            row[joined] = (np.hypot(*(xy[joined] - place).T) + near.detour[pair]) * mean_cost[pair]
        return distances.T
