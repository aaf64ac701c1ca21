"""The parts of which a likelihood is made.

The log-likelihood is the sum of its components' terms. A component that only supplies parameters to the others,
as density does, has no term of its own. docs/architecture.md shows how to add one.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.random import Generator

from scr_core.base.arrays import Floats, Ints
from scr_core.models.cells import Cells
from scr_core.models.quantities import Quantities
from scr_core.simulation import Population
from scr_core.study import Model
from scr_core.survey import Detections, Habitat, Survey

if TYPE_CHECKING:
    from scr_core.models.likelihood import Likelihood


@dataclass
class Simulated:
    """Many surveys at once, as one population that many times as dense. Each component adds its part in turn."""

    surveys: int
    tick: Callable[[], None]
    populations: dict[int, Population] = field(default_factory=dict)
    """By session. Identities differ between blocks, and count from 0."""
    detections: dict[int, Detections] = field(default_factory=dict)
    """By session. An `animal` is an identity."""
    born: int = 0
    """The identities used so far."""
    cohesion: float = 0.0
    """How closely the members of a group keep together."""
    other: dict[str, Any] = field(default_factory=dict)
    """Further kinds of data, under names that their components choose."""


Simulator = Callable[[Generator, Simulated], None]


class Component:
    """It is immutable once made, so any thread may evaluate it."""

    def __init__(self, likelihood: "Likelihood") -> None:
        """Take parameters from `likelihood.coefficients`. The components listed earlier are there already."""

    @classmethod
    def applies(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> bool:
        return True

    @classmethod
    def refusals(cls, survey: Survey, spec: Model) -> Iterator[str]:
        """Why it cannot be part of this model, for which it `applies`. The window offers nothing that is refused."""
        return iter(())

    @classmethod
    def create(cls, likelihood: "Likelihood") -> Sequence[Self]:
        return [cls(likelihood)]

    @classmethod
    def is_plain(cls, spec: Model) -> bool:
        """Whether `kernels/plain.py`, the fast path for design replicates, holds all that it does in this model."""
        return False

    @classmethod
    def sentences(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> Iterator[str]:
        """For the methods section of a paper."""
        return iter(())

    def start(self, theta: Floats) -> None:
        """Put starting values for its own coefficients into `theta`."""

    def log_likelihood(self, theta: Floats, gradient: Floats | None) -> float:
        """Return its term, and add the term's gradient to `gradient`."""
        return 0.0

    @property
    def has_term(self) -> bool:
        return type(self).log_likelihood is not Component.log_likelihood

    def log_likelihoods(self, thetas: Floats) -> Floats:
        """Its term at (sets, coefficients)."""
        return np.array([self.log_likelihood(theta, None) for theta in thetas])

    @property
    def directions(self) -> Floats | None:
        """(directions, coefficients), orthonormal: the only ways in which its term changes. None for any way."""
        return None

    @property
    def poisson_count(self) -> int | None:
        """n, if multiplying density everywhere by c changes its term only by n log c − (c − 1) Λ."""
        return None

    def quantities(self) -> list[Quantities]:
        return []

    def simulator(self, theta: Floats) -> Simulator | None:
        return None

    @property
    def is_simulated_whole(self) -> bool:
        """Whether a simulated survey holds all the data that it needs, so that the model can be fitted to one."""
        return True

    def data_explained(self) -> tuple[str, ...]:
        """What its term explains beyond the detections. Models can be ranked by AIC only if they agree in this."""
        return ()


class CentreTerm(Component, ABC):
    """Data that say where a detected animal's centre is, or of which class it is, such as the fixes of a collar.

    Its term is added to log Pr(history | class, cell), inside the sum over cells.
    """

    @abstractmethod
    def animals(self, session: int) -> Ints:
        """Those that have a term, in order. Each was detected in the session."""

    @abstractmethod
    def centre_term(self, theta: Floats, session: int, cells: Cells) -> Floats:
        """It broadcasts to (animals, classes, cells)."""

    @abstractmethod
    def add_centre_gradient(
        self, theta: Floats, session: int, cells: Cells, posterior: Floats, gradient: Floats
    ) -> None:
        """Add the gradient of Σ posterior × term, where `posterior` is (animals, classes, cells)."""


class Distance(Component, ABC):
    """A measure of distance that takes the place of the straight line."""

    @abstractmethod
    def table(self, theta: Floats, session: int, cells: Cells) -> Floats:
        """(detectors, cells), in metres and finite. The same array is returned while its values are the same."""

    @abstractmethod
    def add_distance_gradient(
        self, theta: Floats, session: int, cells: Cells, by_log_distance: Floats, gradient: Floats
    ) -> None: ...

    @abstractmethod
    def between(self, theta: Floats, session: int, xy: Floats) -> Floats:
        """(points, detectors)."""
