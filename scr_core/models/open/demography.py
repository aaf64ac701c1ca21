"""Survival and recruitment between sessions."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.base.errors import EstimationError
from scr_core.models.classes import LEVELS, Classes
from scr_core.models.quantities import Label, Quantities, from_link
from scr_core.models.terms.formula import names_in
from scr_core.models.terms.levels import levels_of, slopes_of
from scr_core.models.terms.predictor import Coefficients
from scr_core.models.terms.variables import require_known, session_names, session_times, session_variable
from scr_core.study import Model
from scr_core.survey import Survey


@dataclass(frozen=True)
class Flows:
    """Numbers are relative to the whole population in the first session. Leading axes are coefficient sets."""

    survival: Floats
    """(classes, gaps), per unit of time."""
    recruitment: Floats
    stay: Floats
    """(classes, gaps): survival over the whole gap."""
    size: Floats
    """(classes, sessions)."""
    entrants: Floats
    """(classes, sessions)."""


def _gaps(survey: Survey) -> Floats:
    if len(survey.sessions) < 2:
        raise EstimationError(
            "An open model follows animals from one session to the next, and this survey has only one session. "
            "Divide the records into sessions, such as years, or use a closed model."
        )
    gaps = np.diff(session_times(survey, "An open model"))
    for gap, (earlier, later) in zip(gaps, pairwise(survey.sessions), strict=True):
        if gap <= 0:
            raise EstimationError(
                f"Sessions “{earlier.label}” and “{later.label}” do not follow one another in time, as an open "
                "model needs. If they are different sites, make a session of each year that holds all sites."
            )
    return gaps


class Demography:
    """A rate between two sessions takes its covariates from the earlier one."""

    def __init__(self, survey: Survey, model: Model, classes: Classes, coefficients: Coefficients) -> None:
        self.survey, self.classes, self.recruits = survey, classes, model.kind == "jolly_seber"
        self.gaps = _gaps(survey)
        kind, self.session = np.divmod(np.arange(len(classes) * len(self.gaps)), len(self.gaps))
        for formula in ("survival", "recruitment"):
            require_known(names_in(getattr(model, formula)), (*session_names(survey), *LEVELS), formula)
        frame = {
            name: classes.variable(name, kind)
            if name in LEVELS
            else session_variable(survey, name, self.session)
            for name in names_in(model.survival, model.recruitment)
        }
        held = model.fixed.recruitment if self.recruits else 0.0
        self.survival = coefficients.add(
            "survival",
            "logit",
            formula=model.survival,
            frame=frame,
            rows=len(kind),
            fixed=model.fixed.survival,
        )
        self.recruitment = coefficients.add(
            "recruitment", "log", formula=model.recruitment, frame=frame, rows=len(kind), fixed=held
        )

    def flows(self, theta: Floats) -> Flows:
        shape = (*theta.shape[:-1], len(self.classes), len(self.gaps))
        survival = from_link("logit", self.survival.values(theta)).reshape(shape)
        recruitment = np.exp(self.recruitment.values(theta)).reshape(shape)
        stay, first = survival**self.gaps, np.exp(self.classes.log_shares(theta))[..., None]
        size = np.concatenate([first, (survival + recruitment) ** self.gaps], axis=-1).cumprod(axis=-1)
        arrivals = size[..., :-1] * stay * np.expm1(self.gaps * np.log1p(recruitment / survival))
        return Flows(survival, recruitment, stay, size, np.concatenate([first, arrivals], axis=-1))

    def add_gradient(self, flows: Flows, by_stay: Floats, by_entrants: Floats, gradient: Floats) -> Floats:
        """Return the gradient on the log of each class's share."""
        by_size = by_entrants.copy()
        by_size[:, :-1] -= by_entrants[:, 1:] * flows.stay
        by_stay = by_stay - by_entrants[:, 1:] * flows.size[:, :-1]
        onward = (by_size * flows.size)[:, ::-1].cumsum(axis=1)[:, ::-1]
        by_growth = onward[:, 1:] * self.gaps / (flows.survival + flows.recruitment)
        by_logit = (by_growth * flows.survival + by_stay * flows.stay * self.gaps) * (1 - flows.survival)
        gradient[self.survival.span] += by_logit.ravel() @ self.survival.matrix
        gradient[self.recruitment.span] += (by_growth * flows.recruitment).ravel() @ self.recruitment.matrix
        return onward[:, 0]

    def _overall_growth(self, thetas: Floats) -> Floats:
        size = self.flows(thetas).size.sum(axis=1)
        return np.log(size[:, -1:] / size[:, :1]) / self.gaps.sum()

    def quantities(self) -> list[Quantities]:
        survival, recruitment, unit = self.survival, self.recruitment, "per unit time"
        parts = [
            levels_of(self.survey, [survival], self.session).values(
                survival, Label("survival", unit=unit, link="logit")
            )
        ]
        if self.recruits:
            both = levels_of(self.survey, [survival, recruitment], self.session)
            logit, log_rate = (
                both.values(predictor, Label("")).derive for predictor in (survival, recruitment)
            )
            parts += [
                levels_of(self.survey, [recruitment], self.session).values(
                    recruitment, Label("recruitment", unit=unit)
                ),
                Quantities(
                    both.labels(Label("growth", unit=unit)),
                    lambda thetas: np.logaddexp(-np.logaddexp(0, -logit(thetas)), log_rate(thetas)),
                ),
                Quantities((Label("overall_growth", unit=unit),), self._overall_growth),
            ]
        return parts + [slopes_of(p, p.parameter) for p in (survival, recruitment) if p.columns]
