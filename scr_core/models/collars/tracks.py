"""The density of a track: the fixes of one collar in one session.

Along each axis an animal moves about its centre s as an Ornstein-Uhlenbeck process (Dunn and Gipson 1977). After a
time Δt, with ρ = exp(−Δt/τ), the next fix is normal with mean s + ρ(x − s) and variance σ²(1 − ρ²). The first fix has
ρ = 0, and so has every fix if they are taken as independent. Write e = x − ρ x_before for each of the n fixes, and

    W = Σ (1 − ρ)/(1 + ρ),    ŝ = Σ e/(1 + ρ) / W,    S = Σ |e|²/(1 − ρ²) − W |ŝ|².

Then the density of the fixes is g × N(ŝ; s, σ²/W), where g does not depend on the centre:

    log g = −(n − 1) log(2πσ²) − Σ log(1 − ρ²) − log W − S / 2σ².

In the code W is `weight`, ŝ is `centre`, S is `squares`, and u = 1 − ρ is `decay`. Steps of one track that took the
same time to within 0.5% are summed once, so an evaluation costs little however many fixes there are.
"""

from dataclasses import dataclass

import numpy as np

from scr_core.base.arrays import Floats, Ints
from scr_core.survey.survey import Fixes

SAME_TIME = 0.005
_DAY = np.timedelta64(1, "D")


def in_order(fixes: Fixes) -> Ints:
    """By collar and then by time. Of fixes that share a moment, only the first is kept."""
    order = np.lexsort((fixes.time, fixes.collar))
    collar, time = fixes.collar[order], fixes.time[order]
    return order[np.append(True, (collar[1:] != collar[:-1]) | (time[1:] != time[:-1]))[: len(order)]]


@dataclass(frozen=True, eq=False)
class Summary:
    """Of each track, at one τ; or the slopes of these on log τ."""

    weight: Floats
    centre: Floats
    """(tracks, 2)."""
    squares: Floats
    log_scale: Floats
    """Σ log(1 − ρ²) + log W."""


class Tracks:
    """Those of one session. A track is a collar that has fixes."""

    def __init__(self, fixes: Fixes, correlated: bool) -> None:
        order = in_order(fixes) if correlated else np.argsort(fixes.collar, kind="stable")
        self.collar, first, track, self.count = np.unique(
            fixes.collar[order], return_index=True, return_inverse=True, return_counts=True
        )
        self._mean = np.add.reduceat(fixes.xy[order], first) / self.count[:, None]
        xy, days = fixes.xy[order] - self._mean[track], np.full(len(order), np.inf)
        if correlated:
            days[1:] = np.diff(fixes.time[order]) / _DAY
            days[first] = np.inf
        before = np.where(np.isfinite(days)[:, None], np.roll(xy, 1, axis=0), 0.0)
        level = np.rint(np.log(np.minimum(days, 1e9)) / SAME_TIME).astype(np.int64)
        _, example, which = np.unique(track * 100_000 + level, return_index=True, return_inverse=True)

        def total(values: Floats) -> Floats:
            return np.asarray(np.bincount(which, values), float)

        step = xy - before
        self._track, self._steps = track[example], total(np.ones(len(xy)))
        self._days = total(np.minimum(days, 1e9)) / self._steps
        self._step, self._before = (
            np.column_stack([total(axis) for axis in each.T]) for each in (step, before)
        )
        self._products = [
            total((a * b).sum(axis=1)) for a, b in ((step, step), (step, before), (before, before))
        ]

    def __len__(self) -> int:
        return len(self.collar)

    def _sum(self, values: Floats) -> Floats:
        """Over each track's kinds of step."""
        return np.asarray(np.add.reduceat(values, self._track.searchsorted(np.arange(len(self)))))

    def _decay(self, tau: float) -> tuple[Floats, Floats]:
        """u, and its slope on log τ."""
        scaled = self._days / tau
        return -np.expm1(-scaled), -scaled * np.exp(-scaled)

    def summary(self, tau: float) -> tuple[Summary, Summary]:
        """With its slopes."""
        (decay, slope), (step_step, step_before, before_before) = self._decay(tau), self._products
        rest = 2 - decay
        variance, by_variance = decay * rest, 2 * (1 - decay) * slope / (decay * rest)
        scaled = (step_step + 2 * decay * step_before + decay**2 * before_before) / variance
        by_scaled = 2 * (step_before + decay * before_before) * slope / variance - scaled * by_variance
        weight = self._sum(self._steps * decay / rest)
        by_weight = self._sum(2 * self._steps * slope / rest**2)
        pull = self._sum((self._step + decay[:, None] * self._before) / rest[:, None])
        by_pull = self._sum((self._step + 2 * self._before) * (slope / rest**2)[:, None])
        centre = pull / weight[:, None]
        return (
            Summary(
                weight,
                self._mean + centre,
                self._sum(scaled) - (pull * centre).sum(axis=1),
                self._sum(self._steps * np.log(variance)) + np.log(weight),
            ),
            Summary(
                by_weight,
                (by_pull - centre * by_weight[:, None]) / weight[:, None],
                self._sum(by_scaled) - (centre * (2 * by_pull - centre * by_weight[:, None])).sum(axis=1),
                self._sum(self._steps * by_variance) + by_weight / weight,
            ),
        )

    def information(self, tau: float) -> Floats:
        """(3, tracks): Fisher's information per axis on log σ, between log σ and log τ, and on log τ."""
        decay, slope = self._decay(tau)
        variance = decay * (2 - decay)
        by_variance = 2 * (1 - decay) * slope / variance
        on_tau = by_variance**2 / 2 + slope**2 / variance
        return np.array(
            [2.0 * (self.count - 1), self._sum(self._steps * by_variance), self._sum(self._steps * on_tau)]
        )

    def squared_steps(self) -> tuple[float, float]:
        """The sums of the squared steps from one fix to the next, and of the days that they took."""
        timed = self._days < 1e8
        return float(self._products[0][timed].sum()), float((self._steps * self._days)[timed].sum())


def worth(information: Floats) -> float:
    """The independent fixes that would say as much about σ as these tracks do, given that τ is not known."""
    on_sigma, between, on_tau = information.sum(axis=1)
    return float(information.shape[1] + (on_sigma - between**2 / max(on_tau, 1e-12)) / 2)
