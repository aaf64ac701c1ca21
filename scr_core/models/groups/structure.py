"""How a population divides into groups and loners, and how closely a group keeps together.

A group has k members with probability q(k) ∝ exp(−(log k − log m)² / 2v²) / k, for k from 1 to a limit well above the
largest group seen. That is a log-normal on the whole numbers, so packs of nearly one size and herds of very different
sizes both fit. Few groups say little about v, so log v has a weak normal penalty, and v is at least NARROWEST.

A share ψ of the animals are loners, if the data name any. For each animal per km² there are then (1 − ψ) q(k) / E[k]
groups of size k, and ψ loners.

If some animals' group is not known, each animal's is taken to be known with probability r, whatever its detections.
Those animals are a thinned population, in which a group of k has k′ ~ Binomial(k, r) members, and they alone enter the
spatial likelihood. The others add n_known log r + n_unknown log(1 − r).
"""

from collections.abc import Iterator
from math import log
from typing import TYPE_CHECKING

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.base.errors import EstimationError
from scr_core.models.component import Component
from scr_core.models.groups.membership import ALONE, IN_A_GROUP, NOT_KNOWN, Membership, group_column
from scr_core.models.parameters import Parameter
from scr_core.models.quantities import Label, Quantities, from_link, to_link
from scr_core.models.terms.formula import names_in
from scr_core.models.terms.levels import Levels
from scr_core.models.validity import detector_types, meanings_of
from scr_core.study import Model
from scr_core.survey import Habitat, Survey
from scr_core.survey.survey import ALIVE

if TYPE_CHECKING:
    from scr_core.models.likelihood import Likelihood

NARROWEST, USUAL_SPREAD, SPREAD_DOUBT = 0.1, 0.35, 0.75
"""The least v; and the centre and log-scale SD of the penalty on the rest of it."""
LARGEST_GROUP = 100
_STEP = 1e-5


def _has_groups(model: Model) -> bool:
    return bool(model.groups)


GROUP_SIZE = Parameter(
    "group_size", "log", "animals", "Animals in a group", "the size of a group", _has_groups, 5
)
SIZE_SPREAD = Parameter(
    "group_size_spread", "log", "", "How much groups differ in size", "the spread of sizes", _has_groups, 30
)
COHESION = Parameter(
    "cohesion",
    "logit",
    "",
    "How closely a group keeps together, γ",
    "cohesion",
    _has_groups,
    help="At 1 the members are always detected together. At 0 they share only their home range.",
)
LONERS = Parameter(
    "loners", "logit", "", "Share of animals that live alone", "the share of loners", _has_groups
)
GROUP_KNOWN = Parameter(
    "group_known",
    "logit",
    "",
    "Share of animals whose group is known",
    "the share of known group",
    _has_groups,
)


class GroupStructure(Component):
    def __init__(self, likelihood: "Likelihood") -> None:
        from scipy.special import comb

        survey, name, add = likelihood.survey, likelihood.spec.groups, likelihood.coefficients.add
        assert name
        self.survey, self.density = survey, likelihood.density
        self.memberships = [Membership.of(survey, name, session) for session in range(len(survey.sessions))]
        self._seen = np.concatenate([own.seen[own.kind == IN_A_GROUP] for own in self.memberships])
        self._counts = sum(np.bincount(own.kind, own.seen, 3) for own in self.memberships) + np.zeros(3)
        if likelihood.detection.distance is not None:
            raise EstimationError(
                "A model of groups measures straight distances, so it cannot have barriers."
            )
        first = len(likelihood.coefficients.names)
        self.size = add(GROUP_SIZE, prior_centre=log(self._seen.mean() + 0.5))
        self.spread = add(SIZE_SPREAD, prior_centre=log(USUAL_SPREAD))
        self.loners = add(LONERS, fixed=None if self._counts[ALONE] else 0.0)
        self.known = add(GROUP_KNOWN, fixed=None if self._counts[NOT_KNOWN] else 1.0)
        self.span = slice(first, len(likelihood.coefficients.names))
        """Of the coefficients on which the numbers of groups depend."""
        self.cohesion = add(COHESION)
        largest = self._seen.max() * self._counts.sum() / (self._counts.sum() - self._counts[NOT_KNOWN])
        self.sizes = np.arange(1.0, max(2 * min(largest, LARGEST_GROUP), largest) + 9)
        """k."""
        self._ways = comb(self.sizes[:, None], self.sizes)

    @classmethod
    def applies(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> bool:
        return _has_groups(spec)

    @classmethod
    def refusals(cls, survey: Survey, spec: Model) -> Iterator[str]:
        name = spec.groups or ""
        if spec.is_open or not spec.spatial or spec.distribution != "poisson" or spec.counts != "poisson":
            yield "Groups can be fitted only in a closed spatial model, with the Poisson distribution and plain counts."
        if not detector_types(survey) <= {"proximity", "count"}:
            yield "Groups need detectors that can record several animals at once, such as cameras or hair snags."
        if names_in(spec.resistance) or (spec.telemetry, spec.flanks, spec.unmarked) != (
            "none",
            "rule",
            "ignore",
        ):
            yield "A model of groups cannot also use collars, joint flanks, unmarked animals or least-cost distance."
        known = meanings_of(survey, None, spec, "baseline")
        for term in names_in(spec.density, spec.baseline, spec.sigma):
            if term in known and known[term].source in ("animal", "latent", "response"):
                yield f"In a model of groups, the members of a group are all alike, so it cannot have “{term}”."
        if group_column(survey, name) is None:
            yield f"The animals have no column “{name}”. Add one that names each animal's group."
            return
        memberships = [Membership.of(survey, name, session) for session in range(len(survey.sessions))]
        seen = np.concatenate([own.seen[own.kind == IN_A_GROUP] for own in memberships])
        if len(seen) < 2 or seen.max() < 2:
            yield f"A model of groups needs at least two groups in “{name}”, one of them with two members detected."
        elif seen.max() > LARGEST_GROUP:
            yield f"One group in “{name}” has {seen.max():,} members, but the most is {LARGEST_GROUP}. Check them."

    @classmethod
    def sentences(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> Iterator[str]:
        yield (
            "Groups were taken as a Poisson process. Their members shared an activity centre, and at each detector and "
            "occasion followed the group with an estimated probability (Bischof et al. 2020). Group sizes were "
            "log-normal, with a weak penalty on their spread."
        )
        if "count" in detector_types(survey):
            yield "Counts were reduced to whether an animal was detected on an occasion."
        if (survey.animals.death_session != ALIVE).any():
            yield "An animal that died during a session was treated as a member of its group until the session ended."
        name, sessions = spec.groups or "", range(len(survey.sessions))
        if group_column(survey, name) and not all(
            Membership.of(survey, name, s).is_known.all() for s in sessions
        ):
            yield "Animals whose group was not known were taken to be a random sample of those detected."

    def data_explained(self) -> tuple[str, ...]:
        return ("as groups",)

    def start(self, theta: Floats) -> None:
        shares = self._counts / self._counts.sum()
        self.size.start(theta, log(self._seen.mean() + 0.5))
        self.spread.start(theta, log(USUAL_SPREAD))
        self.loners.start(theta, float(to_link("logit", shares[ALONE] / (1 - shares[NOT_KNOWN]))))
        self.known.start(theta, float(to_link("logit", 1 - shares[NOT_KNOWN])))

    def size_shares(self, thetas: Floats) -> Floats:
        """q: (sets, sizes)."""
        variance = NARROWEST**2 + np.exp(2 * self.spread.values(thetas))
        logs = -((np.log(self.sizes) - self.size.values(thetas)) ** 2) / (2 * variance) - np.log(self.sizes)
        shares = np.exp(logs - logs.max(axis=1, keepdims=True))
        return np.asarray(shares / shares.sum(axis=1, keepdims=True))

    def units_per_animal(self, thetas: Floats, thinned: bool = True) -> Floats:
        """(sets, 2, sizes): the groups, and the loners, with each number of members whose group is known."""
        shares, alone = self.size_shares(thetas), from_link("logit", self.loners.values(thetas))
        groups = from_link("logit", -self.loners.values(thetas)) * shares / (shares @ self.sizes)[:, None]
        units = np.stack([groups, alone * (self.sizes == 1)], axis=1)
        if self.known.fixed or not thinned:
            return units
        known = from_link("logit", self.known.values(thetas))[:, :, None]
        lost = self.sizes[:, None] - self.sizes
        return np.asarray(units @ (self._ways * known**self.sizes * (1 - known) ** np.maximum(lost, 0)))

    def add_gradient(self, theta: Floats, by_units: Floats, gradient: Floats) -> None:
        """From slopes (2, sizes) on `units_per_animal`, which is cheap enough for central differences."""
        steps = _STEP * np.eye(len(theta))[self.span]
        ahead, behind = np.split(self.units_per_animal(theta + np.vstack([steps, -steps])), 2)
        gradient[self.span] += ((ahead - behind) * by_units).sum(axis=(1, 2)) / (2 * _STEP)

    def log_likelihood(self, theta: Floats, gradient: Floats | None) -> float:
        error = (float(self.spread.values(theta)[0]) - log(USUAL_SPREAD)) / SPREAD_DOUBT
        logit = float(self.known.values(theta)[0])
        unknown = self._counts[NOT_KNOWN]
        animals = self._counts.sum()
        if gradient is not None:
            gradient[self.spread.span] -= error / SPREAD_DOUBT
            gradient[self.known.span] += animals * from_link("logit", -logit) - unknown
        return float(-(error**2) / 2 - animals * np.logaddexp(0, -logit) - unknown * logit)

    def quantities(self) -> list[Quantities]:
        survey, sessions = self.survey, range(len(self.survey.sessions))

        def mean_size(thetas: Floats) -> Floats:
            return np.asarray(np.log(self.size_shares(thetas) @ self.sizes)[:, None])

        def group_density(thetas: Floats) -> Floats:
            animals = [
                self.density.totals(thetas, s)[:, 0, 0] / self.density.counted(s).areas[:, 0].sum()
                for s in sessions
            ]
            return np.asarray(
                np.log(np.column_stack(animals))
                - np.logaddexp(0, self.loners.values(thetas))
                - mean_size(thetas)
            )

        labels = tuple(
            Label("group_density", survey.session_key(session), "", "groups/km2") for session in sessions
        )
        shares = [own for own in (self.cohesion, self.loners, self.known) if not own.fixed]
        return [
            Quantities(labels, group_density),
            Quantities((GROUP_SIZE.row,), mean_size),
            *map(Levels().values, shares),
        ]
