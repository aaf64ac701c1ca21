"""Searched polygons as weighted points, so that an integral over them is a sum over sites."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from scr_core.base.arrays import Floats, Ints
from scr_core.base.errors import EstimationError

SQUARE = 0.5
"""In σ: the width of the squares into which a polygon is cut."""
MOST_SQUARES = 1_000_000
_GAUSS = np.array([(-1, -1), (-1, 1), (1, -1), (1, 1)]) / (2 * 3**0.5)
_SIXTEENTHS = np.stack(np.meshgrid(*[np.arange(-1.5, 2) / 4] * 2), axis=-1).reshape(-1, 2)


def _points(polygon: Any, sigma: float) -> tuple[Floats, Floats]:
    """Four Gauss points in each whole square. Squares on the edge are cut finer, and give their centroids."""
    import shapely

    def boxes(centres: Floats, size: Floats) -> Any:
        return shapely.box(*(centres - size / 2).T, *(centres + size / 2).T)

    low, high = np.reshape(polygon.bounds, (2, 2))
    counts = np.maximum(np.ceil((high - low) / (SQUARE * sigma)), 1)
    if counts.prod() > MOST_SQUARES:
        raise EstimationError(
            f"A searched area is too large beside the animals' range (σ near {sigma:.3g} m) to integrate over. "
            "Check the coordinates, or divide the search into grid cells."
        )
    size = (high - low) / counts
    centres = low + (np.indices(counts.astype(int)).reshape(2, -1).T + 0.5) * size
    shapely.prepare(polygon)
    squares = boxes(centres, size * (1 - 1e-6))
    whole = shapely.contains(polygon, squares)
    edge = centres[~whole & shapely.intersects(polygon, squares)]
    pieces = shapely.intersection(
        boxes((edge[:, None] + _SIXTEENTHS * size).reshape(-1, 2), size / 4), polygon
    )
    pieces = pieces[shapely.area(pieces) > 0]
    inner = (centres[whole, None] + _GAUSS * size).reshape(-1, 2)
    places = np.vstack([inner, shapely.get_coordinates(shapely.centroid(pieces))])
    return places, np.append(np.full(len(inner), size.prod() / 4), shapely.area(pieces))


def quadrature(areas: Sequence[bytes], sigma: float) -> tuple[Ints, Floats, Floats]:
    """The polygon, position (points, 2) and area in m² of each point."""
    import shapely

    parts, owner = shapely.get_parts(shapely.from_wkb(list(areas)), return_index=True)
    places, weights = zip(*(_points(part, sigma) for part in parts), strict=True)
    return np.repeat(owner, [len(part) for part in weights]), np.vstack(places), np.concatenate(weights)
