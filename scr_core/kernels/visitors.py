"""How many different animals each detector is expected to see."""

from typing import NamedTuple

from scr_core.kernels.elementary import saturation
from scr_core.kernels.hazards import curve, hazard, rate_set
from scr_core.kernels.jit import Indices, Matrix, Vector, inline, kernel
from scr_core.kernels.lanes import LANES, Lanes, fill, load, total
from scr_core.kernels.layout import NAIVE, REACH, SEEN, Rates, Sites, Tiles
from scr_core.kernels.nearby import blocks_of, next_tile, tiles_near


class Chances(NamedTuple):
    """Each detector's chances to detect, in order of time."""

    start: Indices
    """(detectors + 1,)."""
    site: Indices
    effort: Vector
    occasion: Indices
    box: Matrix
    """(4, detectors): the bounds of each one's sites."""
    rivals: Matrix
    """(states × occasions, cells): the summed hazard for multi-catch detectors. Otherwise empty."""
    unseen: Matrix
    """(occasions, cells): the probability of no earlier detection, if that alters behaviour. Otherwise empty."""


@inline
def _chance(
    tiles: Tiles, tile: int, sites: Sites, rates: Rates, row: int, chances: Chances, entry: int, rival: int
) -> Lanes:
    site = chances.site[entry]
    rate = (
        hazard(rates, curve(tiles, tile, sites.x[site], sites.y[site], rates, row)[0]) * chances.effort[entry]
    )
    return rate * saturation(load(chances.rivals[rival], tile) if chances.rivals.size else rate)


@kernel
def add_visitors(
    tiles: Tiles, sites: Sites, rates: Rates, kind: int, chances: Chances, centres: Vector, expected: Vector
) -> None:
    """Add to `expected` (detectors,), for a class with `centres` (cells,) expected in each cell."""
    occasions, last, limit = len(chances.unseen), len(centres) // LANES, 0.0
    for row in range(len(rates.table)):
        limit = max(limit, rates.table[row, REACH])
    for detector in range(len(expected)):
        west, east, south, north = chances.box[:, detector]
        x, y = (west + east) / 2, (south + north) / 2
        within = (limit**0.5 + ((east - x) ** 2 + (north - y) ** 2) ** 0.5) ** 2
        summed = fill(0.0)
        for block in blocks_of(0, last):
            near = tiles_near(tiles, block, x, y, within, 0, last)
            while near:
                tile, near = next_tile(block, near)
                visited = fill(0.0)
                for entry in range(chances.start[detector], chances.start[detector + 1]):
                    site, occasion = chances.site[entry], chances.occasion[entry]
                    row = rate_set(rates, sites, kind, NAIVE, site)
                    chance = _chance(tiles, tile, sites, rates, row, chances, entry, occasion)
                    if occasions:
                        row = rate_set(rates, sites, kind, SEEN, site)
                        later = _chance(tiles, tile, sites, rates, row, chances, entry, occasions + occasion)
                        unseen = load(chances.unseen[occasion], tile)
                        visited += unseen * chance + (1.0 - visited - unseen) * later
                    else:
                        visited += (1.0 - visited) * chance
                summed += visited * load(centres, tile)
        expected[detector] += total(summed)
