"""Closed populations: each session is a separate census, and sessions may share parameters."""

from collections.abc import Sequence

import numpy as np

from scr_core.base.arrays import Floats, Ints
from scr_core.base.threads import spread
from scr_core.kernels.closed import Posterior, Prior, Scratch, sum_histories
from scr_core.kernels.histories import Scene, Slopes
from scr_core.kernels.lanes import LANES
from scr_core.kernels.layout import Tiles, aligned
from scr_core.models.density import on_coefficients
from scr_core.models.likelihood import Likelihood
from scr_core.models.observing.histories import Roster
from scr_core.models.observing.observer import SHARED_WORK, pieces
from scr_core.models.quantities import Quantities
from scr_core.models.states import Probes, SessionState
from scr_core.models.terms.levels import slopes_of
from scr_core.study import Model
from scr_core.survey import Habitat, Survey

NOTHING = np.zeros((0, 0))
NO_SLOPES = Slopes(NOTHING, NOTHING)


def scratch_for(tiles: Tiles, classes: int) -> Scratch:
    size = classes * len(tiles.x)
    return Scratch(
        np.empty(tiles.box.shape[1]),
        np.empty(size // LANES, np.int64),
        np.empty(size // LANES),
        aligned(size),
    )


def _roster(survey: Survey, session: int) -> Roster:
    seen, animals = survey.sessions[session].detections, survey.animals
    animal, history = np.unique(seen.animal, return_inverse=True)
    last = survey.sessions[session].occasions - 1
    until = np.where(animals.death_session[animal] == session, animals.death_occasion[animal], last)
    return Roster(animal, until, np.arange(len(seen)), history)


class ClosedModel(Likelihood):
    def __init__(self, survey: Survey, habitat: Habitat, model: Model) -> None:
        sessions = range(len(survey.sessions))
        rosters = [_roster(survey, session) for session in sessions]
        super().__init__(survey, habitat, model, [habitat.cells(session) for session in sessions], rosters)
        self.possible = [self.classes.log_possible[roster.animal] for roster in rosters]
        self.constant = sum(observer.constant.sum() for observer in self.detection.observers)

    def _prior(self, theta: Floats, session: int, log_shares: Floats) -> tuple[Prior, Floats]:
        """Also the expected centres per cell."""
        cells = self.cells[session]
        log_density = self.density.predictor.values(theta, self.density_rows[session])
        log_cell, centres = cells.log_area + log_density, cells.area * np.exp(log_density)
        return Prior(log_cell, log_cell.max(), self.possible[session] + log_shares), centres

    def _scene(self, linear: Floats, session: int) -> Scene:
        return self.detection.observers[session].scene(
            self.cells[session], linear[:, self.detection.spans[session]]
        )

    def _sum(
        self,
        session: int,
        scene: Scene,
        prior: Prior,
        *,
        slopes: bool = False,
        probes: Floats | None = None,
        ranges: Sequence[tuple[int, int]] | None = None,
    ) -> tuple[Posterior, Slopes]:
        observer, cells = self.detection.observers[session], len(self.cells[session])
        histories, classes = prior.log_class.shape
        mapped = slopes or probes is not None
        probes = NOTHING if probes is None else probes
        log_total, probed = np.zeros(histories), np.zeros((histories, classes, len(probes)))

        def run(span: tuple[int, int]) -> tuple[Posterior, Slopes]:
            posterior = Posterior(
                log_total, np.zeros((classes, cells)) if mapped else NOTHING, probes, probed
            )
            collected = observer.no_slopes(scene) if slopes else NO_SLOPES
            sum_histories(scene, prior, *span, scratch_for(scene.tiles, classes), posterior, collected)
            return posterior, collected

        (posterior, collected), *others = spread(
            run, ranges or pieces(histories, observer.work(self.cells[session])) or [(0, 0)]
        )
        for more, more_slopes in others:
            for mine, theirs in zip(
                (posterior.by_cell, *collected), (more.by_cell, *more_slopes), strict=True
            ):
                mine += theirs
        return posterior, collected

    def _evaluate(self, theta: Floats, gradient: Floats | None) -> float:
        linear, log_shares = self.detection.linear(theta), self.classes.log_shares(theta)
        shares = np.exp(log_shares)[:, None]

        def session_terms(session: int) -> tuple[float, Floats, Floats, Floats]:
            observer, scene = self.detection.observers[session], self._scene(linear, session)
            prior, centres = self._prior(theta, session, log_shares)
            posterior, slopes = self._sum(session, scene, prior, slopes=gradient is not None)
            present = shares * centres
            detected = present * -np.expm1(-observer.naive(scene.fields))
            value, by_present, by_detected = self.law(len(prior.log_class), centres.sum(), detected.sum())
            value += posterior.log_total.sum()
            if gradient is None:
                return value, NOTHING, NOTHING, NOTHING
            observer.naive(slopes.by_field)[:] += by_detected * (present - detected)
            by_log = posterior.by_cell + by_detected * detected + by_present * present
            by_density = on_coefficients(by_log.sum(axis=0), self.density_rows[session])
            return (
                value,
                observer.gradient(self.cells[session], scene, slopes),
                by_density,
                by_log.sum(axis=1),
            )

        sessions = range(len(self.cells))
        terms = spread(session_terms, sessions, len(sessions) > 1 and self.work > SHARED_WORK)
        values, by_linear, by_density, by_share = zip(*terms, strict=True)
        if gradient is not None:
            self.detection.add_gradient(by_linear, gradient)
            gradient[self.density.predictor.span] += sum(by_density)
            self.classes.add_gradient(theta, sum(by_share[1:], by_share[0]), gradient)
        return float(sum(values) + self.constant)

    def start_population(self, theta: Floats) -> None:
        if self.model.distribution == "binomial" and not self.density.predictor.fixed:
            seen = [len(possible) for possible in self.possible]
            least = max((n + 0.5) / cells.area.sum() for n, cells in zip(seen, self.cells, strict=True))
            self.density.predictor.start(theta, max(theta[self.density.predictor.span][0], np.log(least)))

    def expected_centres(self, theta: Floats, session: int) -> Floats:
        log_shares = self.classes.log_shares(theta)
        return np.exp(log_shares)[:, None] * self._prior(theta, session, log_shares)[1]

    def states(self, theta: Floats) -> list[SessionState]:
        linear, log_shares = self.detection.linear(theta), self.classes.log_shares(theta)
        states = []
        for session, (cells, observer) in enumerate(zip(self.cells, self.detection.observers, strict=True)):
            scene, prior = self._scene(linear, session), self._prior(theta, session, log_shares)[0]
            probes, expected = Probes(self.habitat, cells), self.expected_centres(theta, session)
            posterior, _ = self._sum(session, scene, prior, probes=probes.values)
            missed = expected * np.exp(-observer.naive(scene.fields))
            states.append(
                probes.state(observer.roster.animal, posterior.probed, posterior.by_cell, missed, expected)
            )
        return states

    def centre_maps(self, theta: Floats, animals: Ints) -> list[Floats]:
        linear, log_shares = self.detection.linear(theta), self.classes.log_shares(theta)
        maps = [np.zeros((len(animals), len(cells.index))) for cells in self.cells]
        for session, (cells, observer) in enumerate(zip(self.cells, self.detection.observers, strict=True)):
            scene, prior = self._scene(linear, session), self._prior(theta, session, log_shares)[0]
            _, asked, histories = np.intersect1d(animals, observer.roster.animal, return_indices=True)
            for row, history in zip(asked, histories.tolist(), strict=True):
                posterior, _ = self._sum(
                    session, scene, prior, probes=NOTHING, ranges=[(history, history + 1)]
                )
                maps[session][row] = cells.scatter(posterior.by_cell.sum(axis=0))
        return maps

    def _abundance(self, thetas: Floats, areas: Sequence[Floats]) -> list[Floats]:
        shares = np.exp(self.classes.log_shares(thetas))[:, :, None]
        return [shares * self.density.abundance(thetas, s, area)[:, None, :] for s, area in enumerate(areas)]

    def _population_quantities(self) -> list[Quantities]:
        density, several = self.density, len(self.cells) > 1
        same_cells = not density.varies_in_space or not self.habitat.session_cells
        pooled = several and same_cells and not density.varies_in_time
        slopes = [slopes_of(density.predictor, "density")] if density.predictor.columns else []
        return [self._abundance_quantities(pooled, density.varies_in_time), *slopes]
