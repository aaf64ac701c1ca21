"""What inference, results and diagnostics may ask of any model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from math import inf, isfinite
from typing import Self

import numpy as np

from scr_core.base.arrays import Bools, Floats, Ints
from scr_core.models.cells import Cells, lay_out
from scr_core.models.classes import Classes
from scr_core.models.counts import LAWS, CountLaw
from scr_core.models.density import Density
from scr_core.models.observing.detection import Detection
from scr_core.models.observing.histories import Roster
from scr_core.models.observing.visitors import expected_visitors
from scr_core.models.quantities import Label, Quantities, group_of, joined
from scr_core.models.states import SessionState
from scr_core.models.terms.formula import names_in
from scr_core.models.terms.predictor import Coefficients
from scr_core.study import Model
from scr_core.survey import Habitat, Survey

COARSE_CELL = 1.0
"""In σ: how wide a cell may be in the mask on which a search starts."""


def is_sane(thetas: Floats) -> Bools:
    """Whether each set of coefficients is small enough for its exponentials to stay finite."""
    return np.abs(thetas).max(axis=-1, initial=0.0) < 100


class Likelihood(ABC):
    """A model bound to its data. It is immutable, so any thread may evaluate it."""

    law: CountLaw

    def __init__(
        self,
        survey: Survey,
        habitat: Habitat,
        model: Model,
        indices: Sequence[Ints],
        rosters: Sequence[Roster],
    ) -> None:
        """`indices` holds the cells of each session, or of all sessions at once."""
        self.survey, self.habitat, self.model = survey, habitat, model
        self.coefficients = Coefficients()
        self.law = LAWS[model.distribution]
        names = names_in(model.density, model.baseline, model.sigma, model.survival, model.recruitment)
        self.classes = Classes(survey, names, model.fixed.proportion, self.coefficients)
        held = 1.0 if model.kind == "cjs" else model.fixed.density
        self.density = Density(survey, habitat, indices, model.density, held, self.coefficients)
        self.detection = Detection(survey, model, self.classes, self.coefficients, rosters)
        self._use_cells(1)

    def _use_cells(self, factor: int) -> None:
        self.cells = [lay_out(self.habitat.mask, index, factor) for index in self.density.indices]
        self.density_rows = [self.density.matrix(i, cells) for i, cells in enumerate(self.cells)]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.coefficients.names)

    @property
    def work(self) -> int:
        """Roughly how many hazards one evaluation computes."""
        return sum(
            observer.work(self.session_cells(i)) for i, observer in enumerate(self.detection.observers)
        )

    def session_cells(self, session: int) -> Cells:
        return self.cells[min(session, len(self.cells) - 1)]

    def finest_scale(self) -> float:
        """The shortest distance that the mask must resolve, judged from the data."""
        return self.detection.rough_sigma

    def coarse(self) -> Self:
        """The same model on cells about σ wide, which is nearly exact. Itself if its own are that wide."""
        factor = int(COARSE_CELL * self.finest_scale() / self.habitat.mask.spacing + 0.25)
        factor = min(factor, int((min(len(cells) for cells in self.cells) / 100) ** 0.5))
        if factor < 2:
            return self
        other = copy(self)
        other._use_cells(factor)
        return other

    def with_law(self, law: CountLaw) -> Self:
        other = copy(self)
        other.law = law
        return other

    def evaluate(self, theta: Floats, gradient: bool = True) -> tuple[float, Floats]:
        """The log-likelihood and its gradient, which is zero if not asked for. -inf where it is undefined."""
        slopes = np.zeros(len(theta))
        if not is_sane(theta):
            return -inf, slopes
        with np.errstate(all="ignore"):
            value = self._evaluate(theta, slopes if gradient else None)
        return (value, slopes) if isfinite(value + slopes.sum()) else (-inf, np.zeros(len(theta)))

    def visitors(self, theta: Floats, session: int, cluster: Ints | None = None) -> Floats:
        """The different animals expected at each of a session's detectors, or in each cluster of them."""
        linear = self.detection.linear(theta)[:, self.detection.spans[session]]
        centres = self.expected_centres(theta, session)
        return expected_visitors(
            self.detection.observers[session], self.session_cells(session), linear, centres, cluster
        )

    def groups(self) -> list[tuple[str, Floats, int]]:
        """Each group for which abundance is reported: its name, its classes, and 0 or 1 + its region."""
        regions = self.habitat.regions if self.model.spatial else ()
        places = ["", *(f"region={region.name}" for region in regions)]
        return [
            (group_of((place, name)), classes, index)
            for index, place in enumerate(places)
            for name, classes in self.classes.groups().items()
        ]

    def quantities(self) -> Quantities:
        return joined(self._population_quantities() + self.detection.quantities())

    def _abundance_quantities(self, pooled: bool, changes: bool) -> Quantities:
        """Abundance and density per session and group; if `pooled`, one density for all sessions too."""
        survey, groups = self.survey, self.groups()
        sessions = range(len(survey.sessions))
        areas = [self.density.region_areas(i) for i in range(len(self.density.indices))]
        totals = np.array([areas[min(s, len(areas) - 1)].sum(axis=0) for s in sessions])
        shown = [(s, g) for s in sessions for g, (_, _, place) in enumerate(groups) if totals[s, place] > 0]
        keys = [(survey.session_key(s), groups[g][0]) for s, g in shown]
        log_areas = np.log([totals[s, groups[g][2]] for s, g in shown])
        whole = [index for index, (_, g) in enumerate(shown) if g == 0]
        common = [index for index, (s, g) in enumerate(shown) if pooled and s == 0 and groups[g][2] == 0]
        pairs = [(a, b) for a in whole for b in whole if a < b and changes]
        labels = [Label("abundance", *key, "animals") for key in keys]
        if self.model.spatial:
            labels = [
                *(Label("density", "", keys[index][1], "animals/km2") for index in common),
                *(Label("density", *key, "animals/km2") for key in keys),
                *labels,
                *(Label("density_change", keys[a][0], f"to={keys[b][0]}", "ratio") for a, b in pairs),
            ]
        earlier, later = np.array(pairs, int).reshape(-1, 2).T

        def derive(thetas: Floats) -> Floats:
            counts = self._abundance(thetas, areas)
            logs = np.log(np.column_stack([counts[s][:, :, groups[g][2]] @ groups[g][1] for s, g in shown]))
            if not self.model.spatial:
                return logs
            density = logs - log_areas
            return np.hstack([density[:, common], density, logs, density[:, later] - density[:, earlier]])

        return Quantities(tuple(labels), derive)

    @abstractmethod
    def _evaluate(self, theta: Floats, gradient: Floats | None) -> float:
        """Return the log-likelihood, and add its gradient to `gradient`."""

    @abstractmethod
    def _abundance(self, thetas: Floats, areas: Sequence[Floats]) -> list[Floats]:
        """Per session, (sets, classes, 1 + regions) expected centres."""

    @abstractmethod
    def _population_quantities(self) -> list[Quantities]: ...

    @abstractmethod
    def start_population(self, theta: Floats) -> None:
        """Put starting values for the parameters that only this kind of model has into `theta`."""

    @abstractmethod
    def expected_centres(self, theta: Floats, session: int) -> Floats:
        """(classes, cells), in the layout of `session_cells`."""

    @abstractmethod
    def states(self, theta: Floats) -> list[SessionState]:
        """One per session."""

    @abstractmethod
    def centre_maps(self, theta: Floats, animals: Ints) -> list[Floats]:
        """Per session, (animals, its cells): the probability that each animal's centre is in each cell."""
