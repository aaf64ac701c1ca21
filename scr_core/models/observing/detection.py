"""The detection part of a model, which closed and open populations share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scr_core.base.arrays import Floats, Ints, end_to_end
from scr_core.base.errors import EstimationError
from scr_core.kernels.layout import HERE, NAIVE
from scr_core.kernels.shapes import SHAPES
from scr_core.models.classes import LEVELS, Classes
from scr_core.models.observing.histories import Responses, Roster
from scr_core.models.observing.observer import Observer
from scr_core.models.observing.sites import SiteTable
from scr_core.models.quantities import Label, Link, Quantities, from_link
from scr_core.models.terms.formula import names_in
from scr_core.models.terms.levels import levels_of, slopes_of
from scr_core.models.terms.predictor import Coefficients
from scr_core.models.terms.variables import Variable, require_known, session_names, session_variable
from scr_core.study import Model
from scr_core.survey import Survey
from scr_core.survey.spread import pooled_spread

BEHAVIOUR = ("t", "b", "bk")
START_Z = 5.0


@dataclass(frozen=True)
class RateArrays:
    """Parameters in their own units. Each broadcasts to (classes, 3 states, detectors, occasions)."""

    baseline: Floats
    sigma: Floats
    z: float


def detector_names(survey: Survey) -> tuple[str, ...]:
    taken = {*BEHAVIOUR, *LEVELS, *session_names(survey)}
    return tuple({n: None for s in survey.sessions for n in s.detectors.covariates if n not in taken})


def rough_sigma(survey: Survey, model: Model) -> float:
    if model.fixed.sigma:
        return model.fixed.sigma
    if spread := pooled_spread(survey):
        return spread / SHAPES[model.detection].profile.spread
    raise EstimationError(
        "No animal was detected in two different places within a session, so how far animals range (σ) cannot "
        "be estimated, and nor can density. Survey for longer or with detectors closer together, or fix σ at a "
        "value known from collars."
    )


class Detection:
    """Its rows are the rate sets of every session in turn."""

    def __init__(
        self,
        survey: Survey,
        model: Model,
        classes: Classes,
        coefficients: Coefficients,
        rosters: Sequence[Roster],
    ) -> None:
        self.survey, self.model, self.classes = survey, model, classes
        self.shape = SHAPES[model.detection]
        known = (*BEHAVIOUR, *LEVELS, *session_names(survey), *detector_names(survey))
        require_known(names_in(model.baseline), known, "baseline")
        require_known(names_in(model.sigma), known, "sigma")
        names = names_in(model.baseline, model.sigma)
        self.rough_sigma = rough_sigma(survey, model)
        contextual = [name for name in names if name in ("t", *detector_names(survey))]
        smooth = 0.5 if self.shape.profile.pointed else 1.0
        area_sigma = smooth * self.rough_sigma if survey.detector_type == "area" else None
        responses = Responses("b" in names, "bk" in names)
        self.observers = [
            Observer(
                SiteTable(session, contextual, area_sigma),
                roster,
                survey.detector_type,
                responses,
                self.shape,
                len(classes),
            )
            for session, roster in zip(survey.sessions, rosters, strict=True)
        ]
        sizes = [observer.rate_sets for observer in self.observers]
        self.spans = end_to_end(sizes)
        self.session = np.repeat(np.arange(len(sizes)), sizes)
        frame = {name: self._variable(name) for name in names}
        self.used = None
        if "t" in frame and (responses.anywhere or responses.here):
            first = np.array([session.effort.occasion.min() for session in survey.sessions])
            self.used = (self._index(1) == NAIVE) | (frame["t"].values > first[self.session])

        self.baseline_name = self.shape.baseline if model.spatial else "p"
        link: Link = "logit" if self.shape.baseline == "g0" else "log"
        fixed, rows = model.fixed, len(self.session)
        held = getattr(fixed, self.baseline_name)
        self.baseline = coefficients.add(
            "baseline", link, formula=model.baseline, frame=frame, rows=rows, used=self.used, fixed=held
        )
        self.sigma = coefficients.add(
            "sigma", "log", formula=model.sigma, frame=frame, rows=rows, used=self.used, fixed=fixed.sigma
        )
        self.z = coefficients.add("z", "log", rows=rows, fixed=fixed.z if self.shape.has_z else START_Z)
        self._span = slice(self.baseline.span.start, self.z.span.stop)
        self._matrix = np.zeros((3, rows, self._span.stop - self._span.start))
        for block, predictor in zip(self._matrix, (self.baseline, self.sigma, self.z), strict=True):
            block[:, predictor.span.start - self._span.start : predictor.span.stop - self._span.start] = (
                predictor.matrix
            )
        self._offset = np.array([[self.baseline.offset], [self.sigma.offset], [self.z.offset]])

    def _index(self, axis: int) -> Ints:
        """Each row's class (0), state (1) or context (2)."""
        return np.concatenate(
            [np.indices((o.classes, o.states, o.table.contexts))[axis].ravel() for o in self.observers]
        )

    def _variable(self, name: str) -> Variable:
        if name in LEVELS:
            return self.classes.variable(name, self._index(0))
        if name in ("b", "bk"):
            return Variable(
                (self._index(1) > NAIVE if name == "b" else self._index(1) == HERE) * 1, ("0", "1")
            )
        if name in session_names(self.survey):
            return session_variable(self.survey, name, self.session)
        values = [np.tile(o.table.context_values[name], o.classes * o.states) for o in self.observers]
        if name == "t":
            occasions = max(session.occasions for session in self.survey.sessions)
            return Variable(np.concatenate(values), tuple(str(t + 1) for t in range(occasions)))
        if len({column.dtype.kind in "fiub" for column in values}) > 1:
            raise EstimationError(
                f"“{name}” holds numbers in some sessions and words in others. Use one kind."
            )
        return Variable.of(np.concatenate(values))

    def linear(self, theta: Floats) -> Floats:
        """(3, rows): the baseline, σ and z on their link scales."""
        return self._matrix @ theta[self._span] + self._offset

    def linear_of_many(self, thetas: Floats) -> Floats:
        """(3, rows, sets)."""
        return self._matrix @ thetas[:, self._span].T + self._offset[..., None]

    def add_gradient(self, by_linear: Sequence[Floats], gradient: Floats) -> None:
        """From each session's gradient on its rows."""
        flat = np.concatenate(by_linear, axis=1).ravel()
        gradient[self._span] += flat @ self._matrix.reshape(len(flat), -1)

    def rate_arrays(self, theta: Floats, session: int) -> RateArrays:
        observer, linear = self.observers[session], self.linear(theta)[:, self.spans[session]]
        table, effort = observer.table, observer.table.session.effort
        context = np.zeros(effort.shape if table.contexts > 1 else (1, 1), np.int64)
        if table.contexts > 1:
            context[effort.detector, effort.occasion] = table.context[table.of_entry]
        baseline, log_sigma = linear[:2].reshape(2, observer.classes, observer.states, -1)[..., context]
        return RateArrays(
            from_link(self.baseline.link, baseline), np.exp(log_sigma), float(np.exp(linear[2, 0]))
        )

    def quantities(self) -> list[Quantities]:
        baseline = levels_of(self.survey, [self.baseline], self.session, self.used)
        unit = "per occasion" if self.baseline.link == "log" else ""
        parts = [
            baseline.values(self.baseline, Label(self.baseline_name, unit=unit, link=self.baseline.link))
        ]
        if self.model.spatial:
            sigma = levels_of(self.survey, [self.sigma], self.session, self.used)
            sigmas = sigma.values(self.sigma, Label("sigma", unit="m"))
            z = levels_of(self.survey, [self.z], self.session).values(self.z, Label("z"))

            def home_range(thetas: Floats) -> Floats:
                return self.shape.profile.log_home_range(sigmas.derive(thetas), np.exp(z.derive(thetas)))

            parts += [sigmas, *([z] if self.shape.has_z else [])]
            parts.append(Quantities(sigma.labels(Label("home_range_95", unit="km2")), home_range))
        slopes = [slopes_of(p, p.parameter) for p in (self.baseline, self.sigma) if p.columns]
        return parts + self.classes.quantities() + slopes
