"""Density over cells and sessions."""

from collections.abc import Sequence

import numpy as np

from scr_core.base.arrays import Floats, Ints, end_to_end
from scr_core.base.errors import EstimationError
from scr_core.models.cells import Cells
from scr_core.models.terms.formula import names_in
from scr_core.models.terms.predictor import Coefficients
from scr_core.models.terms.variables import Variable, gaps, require_known, session_names, session_variable
from scr_core.survey import Habitat, Survey

NUMBERS_AT_ONCE = 2_000_000


def on_coefficients(by_log_density: Floats, rows: Floats) -> Floats:
    """A gradient, from its slope in each cell. `rows` are from `Density.matrix`."""
    return by_log_density @ rows if len(rows) > 1 else by_log_density.sum() * rows[0]


class Density:
    """Log density, in animals per km², for each of `indices`: the cells of a session."""

    def __init__(
        self,
        survey: Survey,
        habitat: Habitat,
        indices: Sequence[Ints],
        formula: str,
        fixed: float | None,
        coefficients: Coefficients,
    ) -> None:
        self.habitat, self.indices = habitat, indices
        names, covariates = names_in(formula), habitat.mask.covariates
        of_session = session_names(survey) if len(indices) == len(survey.sessions) else ()
        require_known(names, (*of_session, *covariates), "density")
        self.varies_in_space = any(name not in of_session for name in names)
        self.varies_in_time = any(name in of_session for name in names)
        sizes = [len(index) if self.varies_in_space else 1 for index in indices]
        self._spans = end_to_end(sizes)
        frame = {
            name: session_variable(survey, name, np.repeat(np.arange(len(sizes)), sizes))
            if name in of_session
            else self._covariate(name)
            for name in names
        }
        self.predictor = coefficients.add(
            "density", "log", formula=formula, frame=frame, rows=sum(sizes), fixed=fixed
        )

    def _covariate(self, name: str) -> Variable:
        mask, cells = self.habitat.mask, np.concatenate(self.indices)
        values = mask.covariates[name][cells]
        if (missing := gaps(values)).any():
            x, y = mask.xy[cells[missing][0]]
            raise EstimationError(
                f"The habitat covariate “{name}” has no value in {len(np.unique(cells[missing])):,} of the mask's "
                f"{len(mask):,} cells, such as the one at {x:.0f}, {y:.0f}. Extend the layer over the whole mask, "
                "or exclude those cells from the habitat."
            )
        return Variable.of(values)

    def matrix(self, session: int, cells: Cells) -> Floats:
        """(cells, coefficients), or one row if density is the same everywhere."""
        rows = self.predictor.matrix[self._spans[session]]
        return cells.gather(rows).T if self.varies_in_space else rows

    def region_areas(self, session: int) -> Floats:
        """(covered cells, 1 + regions): km² of each cell in the whole mask and in each region."""
        index = self.indices[session]
        shares = [np.ones(len(index)), *(region.share[index] for region in self.habitat.regions)]
        return np.array(shares).T * (self.habitat.mask.cell_area / 1e6)

    def abundance(self, thetas: Floats, session: int, areas: Floats) -> Floats:
        """(sets, columns of `areas`)."""
        rows = self.predictor.matrix[self._spans[session]]
        if not self.varies_in_space:
            return np.exp(self.predictor.values(thetas, rows)) * areas.sum(axis=0)
        parts = np.array_split(thetas, 1 + len(thetas) * len(rows) // NUMBERS_AT_ONCE)
        return np.vstack([np.exp(self.predictor.values(part, rows)) @ areas for part in parts])
