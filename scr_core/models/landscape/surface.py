"""The covariates of resistance on one raster for each landscape, and the formula that makes costs of them."""

from dataclasses import dataclass
from math import ceil, pi

import numpy as np
from scipy.ndimage import distance_transform_edt

from scr_core.base.arrays import Bools, Floats, Values, end_to_end
from scr_core.base.errors import EstimationError
from scr_core.models.density import require_values
from scr_core.models.landscape.lattices import nearest_cell, position_on, rescaled
from scr_core.models.parameters import RESISTANCE
from scr_core.models.terms.formula import names_in
from scr_core.models.terms.predictor import Coefficients, Predictor
from scr_core.models.terms.variables import Variable, gaps, is_numeric, joined_values
from scr_core.survey import Habitat, Mask, Survey
from scr_core.survey.mask import Grid, Lattice

SAMPLED, SEARCHED = 4.0, 8.0
"""In σ, as judged from the data: how far from a detector the data inform the costs, and how far a search goes."""
MOST_STEPS = 10_000_000
"""If the searches from all detectors would visit more cells than this, cells are merged."""
WIDEST_MERGED = 0.25
"""In σ: cells are never merged to be wider."""
MOST_NODES = 6_000_000
MOST_DESIGN_ROWS = 200_000
_BARRIER_SPLIT = 3
"""With barriers alone, the raster is the mask's lattice with each cell split this many times along each side."""


@dataclass(frozen=True, eq=False)
class CostRaster:
    """The ground that some sessions share."""

    sessions: tuple[int, ...]
    lattice: Lattice
    shape: tuple[int, int]
    covariates: Floats
    """(nodes, coefficients). The cost per metre is exp(covariates @ coefficients)."""
    merged: int
    """How many cells of the covariates' own raster, along each side, make one of this."""


def _grid_of_mask(mask: Mask, name: str) -> Grid:
    own = mask.covariates[name]
    row, column = mask.row - mask.row.min(), mask.column - mask.column.min()
    shape = (row.max() + 1, column.max() + 1)
    values = np.full(shape, np.nan) if is_numeric(own) else np.zeros(shape, own.dtype)
    values[row, column] = own
    return Grid(rescaled(mask.lattice, np.array([mask.row.min(), mask.column.min()]), 1), values)


def _without_gaps(name: str, values: Values) -> Values:
    """Each gap takes the nearest value."""
    if (missing := gaps(values)).all():
        raise EstimationError(
            f"The habitat covariate “{name}” has no values near the detectors. Check its layer."
        )
    return values[tuple(distance_transform_edt(missing, return_distances=False, return_indices=True))]


@dataclass(frozen=True, eq=False)
class _Layers:
    """Covariates on the finest of their rasters, over the mask and the detectors with a margin."""

    sessions: tuple[int, ...]
    lattice: Lattice
    values: dict[str, Values]
    """Each (nodes,)."""
    sampled: Bools
    """(rows, columns): whether a node is near a detector."""
    merged: int
    """It divides the numbers of rows and columns."""


def _merging(lattice: Lattice, nodes: float, detectors: int, sigma: float) -> int:
    steps = detectors * min(nodes, pi * (SEARCHED * sigma) ** 2 / lattice.cell_area)
    return max(1, min(ceil((steps / MOST_STEPS) ** 0.5), int(WIDEST_MERGED * sigma / max(lattice.steps))))


def _layers(
    survey: Survey, habitat: Habitat, names: tuple[str, ...], sessions: tuple[int, ...], sigma: float
) -> _Layers:
    mask, given = habitat.mask_of(sessions[0]), habitat.grids_of(sessions[0])
    for name in names:
        if name not in mask.covariates:
            raise EstimationError(
                f"Session “{survey.sessions[sessions[0]].label}” has no habitat covariate “{name}”, on which "
                "resistance depends. Give every site that layer."
            )
        require_values(name, mask.covariates[name], mask.xy)
    grids = {name: given.get(name) or _grid_of_mask(mask, name) for name in names}
    split = rescaled(mask.lattice, np.zeros(2), 1 / _BARRIER_SPLIT)
    lattice = min((grid.lattice for grid in grids.values()), key=lambda each: each.cell_area, default=split)
    detectors = np.unique(np.vstack([survey.sessions[index].detectors.xy for index in sessions]), axis=0)
    position = position_on(lattice, np.vstack([mask.xy, detectors]))
    margin = 2 + 0.05 * np.ptp(position, axis=0)
    first, last = np.floor(position.min(axis=0) - margin), np.ceil(position.max(axis=0) + margin)
    merged = _merging(lattice, (last - first + 1).prod(), len(detectors), sigma)
    first -= first % merged
    rows, columns = (ceil(size / merged) * merged for size in last - first + 1)
    if rows * columns > MOST_NODES:
        raise EstimationError(
            f"Least-cost paths would need a raster of {rows:,} by {columns:,} cells of {max(lattice.steps):,.0f} m, "
            f"and the limit is {MOST_NODES:,} cells. Use a coarser layer, or split the survey into sites."
        )
    lattice = rescaled(lattice, first, 1)
    centres, values = lattice.centres(*np.divmod(np.arange(rows * columns), columns)), {}
    for name, grid in grids.items():
        cells = nearest_cell(grid.lattice, grid.values.shape, centres)
        values[name] = _without_gaps(name, grid.values[tuple(cells.T)].reshape(rows, columns)).ravel()
    elsewhere = np.ones((rows, columns), bool)
    elsewhere[tuple(nearest_cell(lattice, (rows, columns), detectors).T)] = False
    sampled = distance_transform_edt(elsewhere, lattice.steps[::-1]) <= SAMPLED * sigma
    return _Layers(sessions, lattice, values, sampled, merged)


def _sessions_by_ground(survey: Survey, habitat: Habitat, names: tuple[str, ...]) -> list[tuple[int, ...]]:
    """Those that have the same site and the same layers."""
    groups = dict[tuple[int, ...], list[int]]()
    for session in range(len(survey.sessions)):
        grids, covariates = habitat.grids_of(session), habitat.mask_of(session).covariates
        layers = (habitat.site_of(session), *(grids.get(name) or covariates.get(name) for name in names))
        groups.setdefault(tuple(map(id, layers)), []).append(session)
    return [tuple(sessions) for sessions in groups.values()]


def _surface(layers: _Layers, covariates: Floats) -> CostRaster:
    merged = layers.merged
    rows, columns = (size // merged for size in layers.sampled.shape)
    means = covariates.reshape(rows, merged, columns, merged, covariates.shape[1]).mean(axis=(1, 3))
    lattice = rescaled(layers.lattice, np.full(2, (merged - 1) / 2), merged)
    return CostRaster(
        layers.sessions,
        lattice,
        (rows, columns),
        means.reshape(rows * columns, means.shape[2]),
        merged,
    )


def surfaces_of(
    survey: Survey, habitat: Habitat, formula: str, sigma: float, coefficients: Coefficients
) -> tuple[list[CostRaster], Predictor | None]:
    """With the predictor of log cost, if the formula has terms. `sigma` is a rough value."""
    names = names_in(formula)
    every = [
        _layers(survey, habitat, names, group, sigma) for group in _sessions_by_ground(survey, habitat, names)
    ]
    if not names:
        return [_surface(layers, np.zeros((layers.sampled.size, 0))) for layers in every], None
    frame = {
        name: Variable.of(joined_values(name, [layers.values[name] for layers in every])) for name in names
    }
    sampled = np.concatenate([layers.sampled.ravel() for layers in every])
    rows = np.flatnonzero(sampled)[:: ceil(sampled.sum() / MOST_DESIGN_ROWS)]
    near = {name: variable.at(rows) for name, variable in frame.items()}
    predictor = coefficients.add(
        RESISTANCE, formula=formula, frame=near, weights=np.ones(len(rows)), intercept=False
    )
    covariates = predictor.encode(frame, len(sampled))
    spans = end_to_end([each.sampled.size for each in every])
    return [_surface(layers, covariates[span]) for layers, span in zip(every, spans, strict=True)], predictor
