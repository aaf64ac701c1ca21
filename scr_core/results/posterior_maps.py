"""The posterior map of Blanc et al. (2013): the density of centres, its SD, and each animal's likely region.

Given the coefficients these are known exactly, so a modest number of draws is enough to average over.
"""

from dataclasses import replace

import numpy as np
import shapely

from scr_core.base.arrays import Floats, Ints
from scr_core.base.progress import Progress, part
from scr_core.inference.fit import Fit
from scr_core.models.blocks import Block
from scr_core.models.likelihood import Likelihood
from scr_core.models.states import SessionState
from scr_core.results.outlines import outline_of
from scr_core.results.records import Centres, ModelResult, Surface
from scr_core.results.surfaces import centres_of, surfaces_of
from scr_core.survey import Mask

SURFACE_DRAWS, REGION_DRAWS, FEWEST_DRAWS = 200, 50, 8
CELLS_IN_ALL = 50_000_000
"""Animals × sessions × cells × draws, which sets the number of draws on a large survey."""
NUMBERS_AT_ONCE = 4_000_000
CREDIBLE = 0.95


def representative_draws(fit: Fit, size: int) -> Floats:
    """Draws at evenly spaced quantiles of the posterior's longest axis, which represent it better than chance."""
    assert fit.draws is not None
    draws = fit.draws.reshape(-1, len(fit.names))
    order = np.argsort(draws @ np.linalg.eigh(fit.covariance)[1][:, -1], kind="stable")
    size = min(size, len(draws))
    return draws[order[((np.arange(size) + 0.5) * len(draws) / size).astype(int)]]


class _StateSums:
    """One session's states, added up over draws."""

    def __init__(self, first: SessionState) -> None:
        self.first, self.draws = first, 0
        self.seen, self.missed, self.expected = np.zeros((3, *first.seen.shape))
        self.membership, self.square = np.zeros(first.membership.shape), np.zeros(len(first.cells))
        self.offset, self.moment = np.zeros(first.centre.shape), np.zeros(first.centre_covariance.shape)

    def add(self, state: SessionState) -> None:
        self.draws += 1
        for name in ("seen", "missed", "expected", "membership"):
            getattr(self, name)[...] += getattr(state, name)
        self.square += (state.seen + state.missed).sum(axis=0) ** 2
        offset = state.centre - self.first.centre
        self.offset += offset
        self.moment += state.centre_covariance + offset[:, :, None] * offset[:, None, :]

    def mean(self) -> SessionState:
        first, n, offset = self.first, self.draws, self.offset / self.draws
        covariance = self.moment / n - offset[:, :, None] * offset[:, None, :]
        means = {name: getattr(self, name) / n for name in ("seen", "missed", "expected", "membership")}
        return replace(first, centre=first.centre + offset, centre_covariance=covariance, **means)

    def variance(self, squared_chances: Floats) -> Floats:
        """Of the centres in each cell: that of their mean over draws, plus their scatter about that mean."""
        mean = (self.seen + self.missed).sum(axis=0) / self.draws
        return np.maximum(self.square / self.draws - mean**2, 0) + np.maximum(mean - squared_chances, 0)


def credible_region(mask: Mask, cells: Ints, chances: Floats) -> bytes:
    """The fewest cells that hold 95% of the probability, as the WKB of a multipolygon."""
    likely = np.flatnonzero(chances > 1e-3 * chances.sum() / len(chances))
    likely = likely[np.argsort(-chances[likely], kind="stable")]
    kept = cells[likely[: np.searchsorted(chances[likely].cumsum(), CREDIBLE * chances.sum()) + 1]]
    return bytes(shapely.multipolygons(shapely.get_parts(outline_of(mask.where(kept)))).wkb)


def _regions(
    block: Block, thetas: Floats, centres: Centres, progress: Progress
) -> tuple[dict[int, bytes], list[Floats]]:
    """Each entry's region, and per session the mean over draws of Σ over animals of (chance of the cell)²."""
    entries, cells, regions = np.flatnonzero(np.isin(centres.session, block.sessions)), block.cells.index, {}
    animals, squares = np.unique(centres.animal[entries]), np.zeros((len(block.sessions), len(cells)))
    size = max(1, NUMBERS_AT_ONCE // squares.size)
    for first in range(0, len(animals), size):
        some = animals[first : first + size]
        sums = np.zeros((len(block.sessions), len(some), len(cells)))
        for done, theta in enumerate(thetas):
            progress("Mapping each animal", (first + len(some) * done / len(thetas)) / len(animals))
            for total, square, chances in zip(sums, squares, block.centre_maps(theta, some), strict=True):
                total += chances
                square += np.einsum("ij,ij->j", chances, chances) / len(thetas)
        for entry in entries[np.isin(centres.animal[entries], some)].tolist():
            at = block.sessions.index(centres.session[entry]), np.searchsorted(some, centres.animal[entry])
            regions[entry] = credible_region(block.mask, cells, sums[at])
    return regions, list(squares)


def _matched(values: Floats, area: float, result: ModelResult, parameter: str, session: str) -> Floats:
    """Scaled to sum to the estimate, which rests on all the draws."""
    row = result.find(parameter, session)
    return values * row.estimate / (values.sum() * area) if row and row.estimate > 0 else values


def posterior_maps(
    likelihood: Likelihood, fit: Fit, result: ModelResult, progress: Progress
) -> tuple[tuple[Surface, ...], Centres]:
    survey, blocks = likelihood.survey, likelihood.blocks
    seen = [
        np.unique(np.concatenate([survey.sessions[s].animals for s in block.sessions])) for block in blocks
    ]
    sizes = (
        len(own) * len(block.sessions) * len(block.cells.index)
        for own, block in zip(seen, blocks, strict=True)
    )
    affordable = CELLS_IN_ALL // sum(sizes)
    thetas = representative_draws(fit, min(SURFACE_DRAWS, 8 * max(FEWEST_DRAWS, affordable)))
    sums = [_StateSums(state) for state in likelihood.states(fit.coefficients)]
    for done, theta in enumerate(thetas):
        progress("Mapping activity centres", 0.5 * done / len(thetas))
        for total, state in zip(sums, likelihood.states(theta), strict=True):
            total.add(state)
    states = [total.mean() for total in sums]
    centres = centres_of(states)
    few = representative_draws(fit, min(REGION_DRAWS, max(FEWEST_DRAWS, affordable)))
    regions, squares, surfaces = dict[int, bytes](), dict[int, Floats](), []
    share = 0.5 / len(blocks)
    for done, block in enumerate(blocks):
        own, of_block = _regions(
            block, few, centres, part(progress, 0.5 + done * share, 0.5 + (done + 1) * share)
        )
        regions |= own
        squares |= dict(zip(block.sessions, of_block, strict=True))
    for surface, total in zip(surfaces_of(likelihood, fit.coefficients, states), sums, strict=True):
        area, square = likelihood.habitat.mask_of(surface.session).cell_area / 1e6, squares[surface.session]
        key, expected = survey.session_key(surface.session), surface.expected
        realised = _matched(surface.realised, area, result, "realised_abundance", key)
        expected = None if expected is None else _matched(expected, area, result, "abundance", key)
        sd = np.sqrt(total.variance(square)) / area
        surfaces.append(replace(surface, realised=realised, expected=expected, sd=sd))
    return tuple(surfaces), replace(centres, regions=tuple(regions[entry] for entry in range(len(regions))))
