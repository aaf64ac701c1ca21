"""Survival and recruitment between sessions, in the form of Pradel (1996).

With survival φ and recruits per head f in one unit of time, a gap Δ has survival s = φ^Δ and growth g = (φ + f)^Δ.
For a class whose expected size is n_t, relative to the population in the first session,

    n_1 = π,    e_1 = π,    e_(t+1) = n_t (g_t − s_t),    n_(t+1) = n_t s_t + e_(t+1),

where e are the entrants. In the code s is `stay`, g − s is `gain`, n is `size` and e is `entrants`. If a class can
change, survivors and entrants are shared out by the matrices of `transitions.py`.
"""

from dataclasses import dataclass
from itertools import pairwise
from math import log
from typing import TYPE_CHECKING

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.base.errors import EstimationError
from scr_core.models.component import Component
from scr_core.models.open.transitions import Transitions
from scr_core.models.parameters import RECRUITMENT, SURVIVAL
from scr_core.models.quantities import Label, Quantities, from_link, to_link
from scr_core.models.terms.formula import names_in
from scr_core.models.terms.levels import levels_of, slopes_of
from scr_core.models.terms.variables import session_times, session_variable
from scr_core.models.validity import meanings_of
from scr_core.study import Model
from scr_core.survey import Habitat, Survey

if TYPE_CHECKING:
    from scr_core.models.likelihood import Likelihood

START_SURVIVAL, USUAL_RECRUITS = 0.65, 0.3
"""Over the median gap."""


@dataclass(frozen=True)
class Flows:
    """Of one site. Leading axes are sets of coefficients."""

    survival: Floats
    """(gaps, classes), per unit of time."""
    recruitment: Floats
    stay: Floats
    gain: Floats
    size: Floats
    """(sessions, classes)."""
    entrants: Floats
    mixing: list[Floats] | None
    """For each gap, how survivors change their class, if they can. See `Transitions.matrices`."""
    recruits: Floats | None


def _gaps(survey: Survey, times: Floats, sessions: tuple[int, ...]) -> Floats:
    for earlier, later in pairwise(sessions):
        if times[later] <= times[earlier]:
            raise EstimationError(
                f"Sessions “{survey.sessions[earlier].label}” and “{survey.sessions[later].label}” do not follow one "
                "another in time, as an open model needs. If they are different sites, give each session its site."
            )
    return np.diff(times[list(sessions)])


class Demography(Component):
    """Its rows go site by site, gap by gap, then class by class.

    A rate takes its covariates from the earlier session.
    """

    def __init__(self, likelihood: "Likelihood") -> None:
        survey, spec = self.survey, self.spec = likelihood.survey, likelihood.spec
        self.classes, self.transitions = likelihood.classes, likelihood.find(Transitions)
        times = np.array(session_times(survey, "An open model"))
        self.gaps = {site: _gaps(survey, times, survey.sessions_at(site)) for site in survey.sites}
        self.usual_gap = float(np.median(np.concatenate(list(self.gaps.values()))))
        earlier = [session for site in survey.sites for session in survey.sessions_at(site)[:-1]]
        self.session = np.repeat(earlier, len(self.classes))
        class_index = np.tile(np.arange(len(self.classes)), len(earlier))
        names = names_in(spec.survival, spec.recruitment)
        known = meanings_of(survey, None, spec, "survival") if names else {}
        frame = {
            name: session_variable(survey, name, self.session)
            if known[name].source == "session"
            else self.classes.variable(name, class_index)
            for name in names
        }
        weights, add = self.classes.weights[class_index], likelihood.coefficients.add
        # By default survival is uniform over the usual gap, whatever the unit of time.
        self.survival = add(
            SURVIVAL,
            formula=spec.survival,
            frame=frame,
            weights=weights,
            fixed=spec.fixed.survival,
            prior_beta=(self.usual_gap, 1.0),
        )
        self.recruitment = add(
            RECRUITMENT,
            formula=spec.recruitment,
            frame=frame,
            weights=weights,
            fixed=spec.fixed.recruitment if spec.estimates_abundance else 0.0,
            prior_centre=log(USUAL_RECRUITS / self.usual_gap),
        )
        stops = np.cumsum([len(gaps) * len(self.classes) for gaps in self.gaps.values()])
        self.matrices = {
            site: (self.survival.matrix[start:stop], self.recruitment.matrix[start:stop])
            for site, start, stop in zip(survey.sites, [0, *stops], stops, strict=False)
        }

    @classmethod
    def applies(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> bool:
        return spec.is_open

    def start(self, theta: Floats) -> None:
        survival = START_SURVIVAL ** (1 / self.usual_gap)
        self.survival.start(theta, float(to_link("logit", survival)))
        self.recruitment.start(theta, log(1 - survival))

    def flows(self, theta: Floats, site: str) -> Flows:
        gaps, (by_survival, by_recruitment) = self.gaps[site][:, None], self.matrices[site]
        shape = (*theta.shape[:-1], len(gaps), len(self.classes))
        survival = from_link("logit", self.survival.values(theta, by_survival)).reshape(shape)
        recruitment = np.exp(self.recruitment.values(theta, by_recruitment)).reshape(shape)
        stay, first = survival**gaps, np.exp(self.classes.log_shares(theta))[..., None, :]
        gain = stay * np.expm1(gaps * np.log1p(recruitment / survival))
        size = np.concatenate([first, stay + gain], axis=-2).cumprod(axis=-2)
        entrants = np.concatenate([first, size[..., :-1, :] * gain], axis=-2)
        if self.transitions is None:
            return Flows(survival, recruitment, stay, gain, size, entrants, None, None)
        survivors, recruits = self.transitions.matrices(theta)
        mixing = self.transitions.over_gaps(survivors, self.gaps[site])
        for t, change in enumerate(mixing):
            now, then = np.s_[..., t : t + 1, :], np.s_[..., t + 1 : t + 2, :]
            entrants[then] = (size[now] * gain[now]) @ recruits
            size[then] = (size[now] * stay[now]) @ change + entrants[then]
        return Flows(survival, recruitment, stay, gain, size, entrants, mixing, recruits)

    def add_gradient(
        self,
        theta: Floats,
        site: str,
        flows: Flows,
        by_stay: Floats,
        by_entrants: Floats,
        by_survivors: Floats,
        gradient: Floats,
    ) -> Floats:
        """Run the recursion backwards, from the chain's slopes on s, e and ψ. Return the slopes on log π."""
        size, stay, gain, gaps = flows.size, flows.stay, flows.gain, self.gaps[site][:, None]
        by_size, (by_survivor, by_recruit) = np.zeros(size.shape), np.empty((2, *stay.shape))
        for t in reversed(range(len(gaps))):
            by_survivor[t], by_recruit[t] = by_size[t + 1], by_size[t + 1] + by_entrants[t + 1]
            if flows.mixing:
                by_survivor[t] = flows.mixing[t] @ by_survivor[t]
                by_recruit[t] = flows.recruits @ by_recruit[t]
            by_size[t] = stay[t] * by_survivor[t] + gain[t] * by_recruit[t]
        by_arrivals, by_gain = by_size[1:] + by_entrants[1:], size[:-1] * by_recruit
        by_stay = by_stay + size[:-1] * by_survivor - by_gain
        by_growth = by_gain * (stay + gain) * gaps / (flows.survival + flows.recruitment)
        by_logit = (by_growth * flows.survival + by_stay * stay * gaps) * (1 - flows.survival)
        gradient[self.survival.span] += by_logit.ravel() @ self.matrices[site][0]
        gradient[self.recruitment.span] += (by_growth * flows.recruitment).ravel() @ self.matrices[site][1]
        if self.transitions:
            by_survivors = by_survivors + (size[:-1] * stay).T @ by_size[1:]
            self.transitions.add_gradient(theta, by_survivors, (size[:-1] * gain).T @ by_arrivals, gradient)
        return (by_size[0] + by_entrants[0]) * size[0]

    def quantities(self) -> list[Quantities]:
        survival, recruitment = self.survival, self.recruitment
        parts = [levels_of(self.survey, [survival], self.session).values(survival)]
        if self.spec.estimates_abundance:
            both = levels_of(self.survey, [survival, recruitment], self.session)
            logit, log_rate = both.values(survival).derive, both.values(recruitment).derive
            parts += [
                levels_of(self.survey, [recruitment], self.session).values(recruitment),
                Quantities(
                    both.labels(Label("growth", unit=RECRUITMENT.unit)),
                    lambda thetas: np.logaddexp(-np.logaddexp(0, -logit(thetas)), log_rate(thetas)),
                ),
            ]
        return parts + slopes_of(survival) + slopes_of(recruitment)
