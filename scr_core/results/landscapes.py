"""The maps of a least-cost model: resistance, connectivity, and the home ranges that result."""

from dataclasses import replace

import numpy as np
import shapely

from scr_core.base.arrays import Floats
from scr_core.base.progress import Progress, part
from scr_core.models.landscape.distance import LeastCost
from scr_core.models.likelihood import Likelihood
from scr_core.results.outlines import outline_of
from scr_core.results.records import HomeRange, LandscapeMaps, ModelResult
from scr_core.survey import Mask

MOST_RANGES = 6
"""On one raster: those of the animals that were detected most often in its last session."""


def with_landscapes(
    likelihood: Likelihood, theta: Floats, result: ModelResult, progress: Progress
) -> ModelResult:
    """The same result, unless the model has resistance or barriers."""
    if (distance := likelihood.find(LeastCost)) is None:
        return result
    from scr_core.models.landscape.maps import FittedLandscape  # Its kernels are slow to load.

    groups = list(dict.fromkeys(tuple(tables.surface.sessions) for tables in distance.tables.values()))
    landscapes, ranges = [], []
    for done, sessions in enumerate(groups):
        last = sessions[-1]
        fitted = FittedLandscape(likelihood, theta, last)
        found = fitted.connectivity(part(progress, done / len(groups), (done + 1) / len(groups)))
        landscapes.append(
            LandscapeMaps(sessions, fitted.resistance(), found.potential, found.density_weighted)
        )
        seen, counts = np.unique(likelihood.survey.sessions[last].detections.animal, return_counts=True)
        animals = np.sort(seen[np.argsort(-counts, kind="stable")[:MOST_RANGES]])
        block = likelihood.block_of(last)
        # The mean centre could lie in a barrier, so the likeliest cell is taken.
        cells = block.cells.index[
            block.centre_maps(theta, animals)[block.sessions.index(last)].argmax(axis=1)
        ]
        for animal, own in zip(animals.tolist(), fitted.home_ranges(block.mask.xy[cells]), strict=True):
            outline = outline_of(Mask.on(own.use.lattice, *np.nonzero(own.use.values >= own.level)))
            wkb = bytes(shapely.multipolygons(shapely.get_parts(outline)).wkb)
            ranges.append(HomeRange(last, animal, own.centre, own.use, own.area_km2, wkb))
    return replace(result, landscapes=tuple(landscapes), home_ranges=tuple(ranges))
