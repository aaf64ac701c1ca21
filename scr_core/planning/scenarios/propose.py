"""A layout of a given number of detectors that should give a precise density.

The search lowers the rough CV of `precision.py` by moving one detector at a time to the best free site,
from several starting grids.
"""

from typing import Any

import numpy as np

from scr_core.base.arrays import Floats, Ints
from scr_core.base.errors import InputError
from scr_core.base.progress import Progress, silent
from scr_core.planning.scenarios.precision import (
    layout_moments,
    log_variance,
    own_pair,
    pair_moments,
    typical_sigma,
)
from scr_core.planning.scenarios.schedule import detection_of
from scr_core.planning.scenarios.sites import Places, habitat_mask
from scr_core.planning.settings.design import Design

MOST_PROPOSED = 500
STARTING_SPACINGS = (1.5, 2.0, 2.5, 3.0)
"""In units of σ."""
MOST_SWEEPS = 6
REACH = 4.5


def propose_sites(design: Design, places: Places, progress: Progress = silent) -> Floats:
    count, sigma = design.layout.detectors, min(design.species.sigmas)
    if count > MOST_PROPOSED:
        raise InputError.of(f"A layout can be proposed for at most {MOST_PROPOSED} detectors.", "Use a grid.")
    for spacing in (sigma / 2, sigma / 4, sigma / 8):
        if len(candidates := places.offered(spacing, 50 * count + 200)) >= 2 * count:
            break
    if len(candidates) < count:
        raise InputError.of(
            f"The accessible habitat has room for only {len(candidates):,} of {count:,} detectors.",
            "Use fewer detectors, or check the accessible area.",
        )
    search = _Search(design, places, candidates)
    starts = [search.start(places.offered(times * sigma, count), count) for times in STARTING_SPACINGS]
    best = min((search.improve(start, progress) for start in starts), key=search.variance)
    xy = candidates[best]
    return xy[np.lexsort(xy.T)]


class _Search:
    """`chance` is sparse, (candidates, cells of each class): that a site sees an animal living in a cell."""

    def __init__(self, design: Design, places: Places, candidates: Floats) -> None:
        from scipy import sparse
        from scipy.spatial import cKDTree

        species, detection = design.species, detection_of(design)
        effort = design.survey.duration_days / design.survey.occasion / design.layout.blocks
        effort *= 1 - design.layout.failing_detectors / 2
        self.design, self.xy, self.tree = design, candidates, cKDTree(candidates)
        self.detections = np.zeros(len(candidates))
        parts, weights = [], []
        for share, sigma in zip(species.shares, species.sigmas, strict=True):
            mask = habitat_mask(candidates, places, design.habitat.buffer_m or 4 * sigma, sigma)
            near = self.tree.sparse_distance_matrix(cKDTree(mask.xy), REACH * sigma, output_type="ndarray")
            hazard = detection.hazard(near["v"], detection.tables[0].max(), sigma)
            seen = np.minimum(-np.expm1(-effort * hazard), 1 - 1e-9)
            records = effort * (hazard if design.layout.detector_type == "count" else -np.expm1(-hazard))
            animals = share * species.density * mask.cell_area / 1e6
            self.detections += animals * np.bincount(near["i"], records, len(candidates))
            parts.append(sparse.csr_array((seen, (near["i"], near["j"])), (len(candidates), len(mask))))
            weights.append(np.full(len(mask), animals))
        self.chance: Any = sparse.hstack(parts, format="csr")
        self.by_cell: Any = self.chance.tocsc()
        self.weight = np.concatenate(weights)

    def start(self, xy: Floats, count: int) -> Ints:
        """The candidates nearest to `xy`, made up to `count` with others from all over."""
        nearest = self.tree.query(xy)[1] if len(xy) else []
        spread = np.linspace(0, len(self.xy) - 1, count).astype(int)
        return np.array(list(dict.fromkeys([*nearest, *spread]))[:count])

    def variance(self, chosen: Ints) -> float:
        rows = self.chance[chosen]
        animals = self.weight @ -np.expm1(np.bincount(rows.indices, np.log1p(-rows.data), len(self.weight)))
        return log_variance(
            animals, self.detections[chosen].sum(), layout_moments(self.design, self.xy[chosen])
        )

    def improve(self, chosen: Ints, progress: Progress) -> Ints:
        chosen, tally = chosen.copy(), _Tally(self)
        for site in chosen:
            tally.change(site, 1)
        for _ in range(MOST_SWEEPS):
            before = chosen.copy()
            for slot, site in enumerate(before):
                progress(f"Proposing a layout of {len(chosen)} detectors", None)
                tally.change(site, -1)
                variance = tally.variance_with_each()
                variance[np.delete(chosen, slot)] = np.inf
                if variance[best := int(np.argmin(variance))] < variance[site] * (1 - 0.01 / len(chosen)):
                    chosen[slot] = best
                tally.change(chosen[slot], 1)
            if (chosen == before).all():
                break
        return chosen


class _Tally:
    """A layout's expectations, and what each candidate would add to them, kept up as sites come and go."""

    def __init__(self, search: _Search) -> None:
        self._search, self._sigma = search, typical_sigma(search.design)
        self._log_missed = np.zeros(len(search.weight))
        self._new_animals = search.chance @ search.weight
        self._detections, self._moments = 0.0, np.zeros((3, 1))
        self._new_moments = np.outer(own_pair(search.design), np.ones(len(search.xy)))

    def change(self, site: int, sign: int) -> None:
        """Add the site if `sign` is 1, and remove it if -1."""
        search, log_missed = self._search, self._log_missed
        row = slice(*search.chance.indptr[site : site + 2])
        cells = search.chance.indices[row]
        before = np.exp(log_missed[cells])
        log_missed[cells] += sign * np.log1p(-search.chance.data[row])
        self._new_animals += search.by_cell[:, cells] @ (
            search.weight[cells] * (np.exp(log_missed[cells]) - before)
        )
        self._detections += sign * search.detections[site]
        own = self._new_moments[:, [site]]
        self._new_moments += 2 * sign * pair_moments(np.hypot(*(search.xy - search.xy[site]).T), self._sigma)
        self._moments += own if sign > 0 else -self._new_moments[:, [site]]

    def variance_with_each(self) -> Floats:
        animals = self._search.weight @ -np.expm1(self._log_missed) + self._new_animals
        return log_variance(
            animals, self._detections + self._search.detections, self._moments + self._new_moments
        )
