"""A model bound to its data: a list of components, and what inference, results and diagnostics may ask of it."""

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from functools import cached_property
from math import inf, isfinite
from typing import Self, TypeVar

import numpy as np
from numpy.random import Generator

from scr_core.base.arrays import Bools, Floats, Ints
from scr_core.base.threads import spread
from scr_core.models.abundance import abundance_quantities
from scr_core.models.blocks import Block, Group
from scr_core.models.cells import Cells
from scr_core.models.classes import Classes
from scr_core.models.component import Component
from scr_core.models.counting import count_from_states
from scr_core.models.density import Density
from scr_core.models.distributions import Distribution
from scr_core.models.observing.detection import DetectionModel
from scr_core.models.observing.session import SHARED_WORK
from scr_core.models.parameters import PARAMETERS
from scr_core.models.quantities import Label, Quantities, joined
from scr_core.models.states import SessionState
from scr_core.models.terms.predictor import Coefficients
from scr_core.study import Model
from scr_core.survey import Habitat, Survey

COARSE_CELL = 1.0
"""In σ: how wide a cell may be in the mask on which a search starts."""

Part = TypeVar("Part", bound=Component)
Value = TypeVar("Value")


def is_sane(thetas: Floats) -> Bools:
    """Whether each set of coefficients is small enough for its exponentials to stay finite."""
    return np.abs(thetas).max(axis=-1, initial=0.0) < 100


class Likelihood:
    """log L is the sum of its components' terms. It is immutable, so any thread may evaluate it."""

    def __init__(
        self,
        survey: Survey,
        habitat: Habitat,
        spec: Model,
        types: Iterable[type[Component]],
        like: "Likelihood | None" = None,
    ) -> None:
        self.survey, self.habitat, self.spec = survey, habitat, spec
        self.coefficients: Coefficients = Coefficients(like.coefficients if like else None)
        self.components: list[Component] = []
        for component in types:
            self.components += component.create(self)
        self._index()

    def _index(self) -> None:
        self.blocks = [component for component in self.components if isinstance(component, Block)]
        self.terms = [component for component in self.components if component.has_term]
        self.work = sum(block.work for block in self.blocks)
        """Roughly how many hazards one evaluation computes."""
        self._block_of = {session: block for block in self.blocks for session in block.sessions}

    def _with_blocks(self, change: Callable[[Block], Block]) -> Self:
        other = copy(self)
        other.components = [change(each) if isinstance(each, Block) else each for each in self.components]
        other._index()
        return other

    def with_term(self, component: Component) -> Self:
        """With one more term, which brings no coefficients of its own."""
        other = copy(self)
        other.components = [*self.components, component]
        other._index()
        return other

    def find(self, wanted: type[Part]) -> Part | None:
        return next((component for component in self.components if isinstance(component, wanted)), None)

    def part(self, wanted: type[Part]) -> Part:
        found = self.find(wanted)
        assert found is not None, f"This model has no {wanted.__name__}"
        return found

    @cached_property
    def classes(self) -> Classes:
        return self.part(Classes)

    @cached_property
    def density(self) -> Density:
        return self.part(Density)

    @cached_property
    def detection(self) -> DetectionModel:
        return self.part(DetectionModel)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.coefficients.names)

    def block_of(self, session: int) -> Block:
        return self._block_of[session]

    def by_session(self, ask: Callable[[Block], Iterable[Value]]) -> list[Value]:
        """Each block's answers for its own sessions, in the survey's order."""
        found = {
            s: value for block in self.blocks for s, value in zip(block.sessions, ask(block), strict=True)
        }
        return [found[session] for session in range(len(found))]

    def session_cells(self, session: int) -> Cells:
        return self.block_of(session).cells

    def groups(self, session: int) -> list[Group]:
        return self.block_of(session).groups

    def coarse(self) -> Self:
        """The same model on cells about σ wide, which is nearly exact. Itself if its own are that wide."""

        def coarsened(block: Block) -> Block:
            factor = int(COARSE_CELL * block.finest_scale() / block.mask.spacing + 0.25)
            factor = min(factor, int((len(block.cells) / 100) ** 0.5))
            return block.coarse(factor) if factor > 1 else block

        other = self._with_blocks(coarsened)
        return self if other.blocks == self.blocks else other

    def with_distribution(self, distribution: Distribution) -> Self:
        return self._with_blocks(lambda block: block.with_distribution(distribution))

    def evaluate(
        self, theta: Floats, gradient: bool = True, terms: Sequence[Component] | None = None
    ) -> tuple[float, Floats]:
        """The log-likelihood, or the sum of some `terms`, and its gradient. It is -inf where it is undefined.

        The gradient is zero if it is not asked for.
        """

        def run(group: Sequence[Component]) -> tuple[float, Floats]:
            own = np.zeros(len(theta))
            with np.errstate(all="ignore"):
                return sum(term.log_likelihood(theta, own if gradient else None) for term in group), own

        if not is_sane(theta):
            return -inf, np.zeros(len(theta))
        terms = self.terms if terms is None else terms
        if len(terms) > 1 and self.work > SHARED_WORK:
            values, gradients = zip(
                *spread(run, [terms[start::8] for start in range(min(8, len(terms)))]), strict=True
            )
            value, slopes = sum(values), sum(gradients[1:], gradients[0])
        else:
            value, slopes = run(terms)
        return (value, slopes) if isfinite(value + slopes.sum()) else (-inf, np.zeros(len(theta)))

    def level_curvature(self, gradient: Floats) -> tuple[int, float] | None:
        """The index of density's intercept, and minus the second derivative on it, if the gradient gives that.

        Where the number n of animals seen is Poisson with mean Λ, the slope is n − Λ and the curvature is Λ.
        """
        counts, predictor = [term.poisson_count for term in self.terms], self.density.predictor
        if None in counts or predictor.fixed:
            return None
        return predictor.span.start, sum(filter(None, counts)) - gradient[predictor.span.start]

    @property
    def evaluates_batches(self) -> bool:
        return all(block.evaluates_batches for block in self.blocks)

    def evaluate_many(self, thetas: Floats, rng: Generator | None = None) -> tuple[Floats, list[Floats]]:
        """The log-likelihood at (sets, coefficients), and each block's summary for `draw_counts`."""
        sane = is_sane(thetas)
        thetas = np.where(sane[:, None], thetas, 0.0)
        with np.errstate(all="ignore"):
            terms, summaries = zip(*(block.evaluate_many(thetas, rng) for block in self.blocks), strict=True)
            others = [term.log_likelihoods(thetas) for term in self.terms if not isinstance(term, Block)]
            values = np.sum([*terms, *others], axis=0)
        return np.where(sane & np.isfinite(values), values, -inf), list(summaries)

    def count_labels(self) -> tuple[Label, ...]:
        sessions = range(len(self.survey.sessions)) if self.spec.estimates_abundance else ()
        key = self.survey.session_key
        return tuple(
            Label("realised_abundance", key(s), g.name, "animals") for s in sessions for g in self.groups(s)
        )

    def draw_counts(
        self,
        thetas: Floats,
        summaries: Sequence[Floats],
        rng: Generator,
        tick: Callable[[], None],
        threads: bool,
    ) -> Floats:
        """(sets, `count_labels`): a draw of realised abundance for each set of coefficients."""
        if not self.spec.estimates_abundance:
            return np.zeros((len(thetas), 0))
        summary_of = dict(zip(self.blocks, summaries, strict=True))

        def counts(block: Block) -> Floats:
            if summary_of[block].size:
                return block.count_from(summary_of[block], rng).transpose(1, 0, 2)
            return count_from_states(block, thetas, rng, tick, threads).transpose(1, 0, 2)

        return np.hstack(self.by_session(counts))

    def quantities(self) -> Quantities:
        """Abundance first, then the parameters in the order of their table, and last the slopes."""
        order = {name: place for place, name in enumerate(PARAMETERS)}
        parts, places = [part for component in self.components for part in component.quantities()], [-1]
        for part in parts:
            name = part.labels[0].parameter
            places.append(len(order) if name.startswith("beta_") else order.get(name, places[-1]))
        parts = [parts[index] for index in np.argsort(places[1:], kind="stable")]
        return joined([abundance_quantities(self), *parts] if self.spec.estimates_abundance else parts)

    @property
    def is_simulated_whole(self) -> bool:
        return all(component.is_simulated_whole for component in self.components)

    def data_explained(self) -> tuple[str, ...]:
        return tuple(
            dict.fromkeys(name for component in self.components for name in component.data_explained())
        )

    def expected_centres(self, theta: Floats, session: int) -> Floats:
        """(classes, cells), in the layout of `session_cells`. For CJS only their proportions mean anything."""
        block = self.block_of(session)
        return block.expected_centres(theta)[block.sessions.index(session)]

    def p_detected(self, theta: Floats, session: int, cells: Cells | None = None) -> Floats:
        return self.block_of(session).p_detected(theta, session, cells)

    def visitors(self, theta: Floats, session: int, cluster: Ints | None = None) -> Floats:
        """The different animals expected at each of a session's detectors, or in each cluster of them."""
        return self.block_of(session).visitors(theta, session, cluster)

    def states(self, theta: Floats) -> list[SessionState]:
        return self.by_session(lambda block: block.states(theta))

    def centre_maps(self, theta: Floats, animals: Ints) -> list[Floats]:
        return self.by_session(lambda block: block.centre_maps(theta, animals))
