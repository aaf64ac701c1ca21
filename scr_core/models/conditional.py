"""A closed session whose animals differ by a number, such as weight, that nobody knows for the animals missed.

Each value v that occurs is a class. With n_v animals detected and Λ_v expected if all had that value, the likelihood
conditional on detection (Borchers and Efford 2008, section 2.2) replaces G of `closed.py` with −Σ_v n_v log Λ_v.

That says nothing of the level of density. The Horvitz-Thompson estimate of abundance is q times the model's, where
q = Σ_v n_v/Λ_v, and its squared CV is 1/k with k = q² / Σ_v n_v/Λ_v², beside the part that comes from detection. So we
add k (1 − log q − 1/q), the log-likelihood of k Poisson counts less its maximum. It is 0 with slope 0 at q = 1, so it
moves no other estimate, and its curvature is k. Density then has the Horvitz-Thompson estimate and variance, and can
follow a formula across sessions, or be sampled, like any other parameter.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from scr_core.base.arrays import Floats, Ints
from scr_core.models.classes import animal_variables
from scr_core.models.closed import ClosedSession
from scr_core.study import Model
from scr_core.survey import Habitat, Survey


class ConditionalSession(ClosedSession):
    @classmethod
    def applies(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> bool:
        return not spec.is_open and bool(animal_variables(survey, habitat, spec)[1])

    @classmethod
    def sentences(cls, survey: Survey, habitat: Habitat | None, spec: Model) -> Iterator[str]:
        measured = " and ".join(animal_variables(survey, habitat, spec)[1])
        yield (
            f"Since {measured} was known only for the animals detected, "
            "the likelihood was conditional on detection, and abundance was a Horvitz-Thompson estimate "
            "(Borchers and Efford 2008)."
        )

    @cached_property
    def _value(self) -> Ints:
        """Of each class."""
        return self.classes.codes[:, -1]

    @cached_property
    def _seen(self) -> Floats:
        """n_v."""
        return np.bincount(
            self._value[self.log_possible.argmax(axis=1)], minlength=self._value.max() + 1
        ).astype(float)

    def _expected(self, detected: Floats) -> Floats:
        """Λ_v. Each value has an equal share of μ."""
        return np.maximum(len(self._seen) * np.bincount(self._value, detected.sum(axis=1)), 1e-150)

    def _usual_shares(self) -> Floats:
        """Of the values among the animals of all sessions, which stand in where a session has none."""
        return np.bincount(self._value, self.classes.weights) / self.classes.weights.sum()

    def _number_term(self, present: Floats, detected: Floats) -> tuple[float, float, Floats | float]:
        seen, expected = self._seen, self._expected(detected)
        if not len(self.animals):
            by_expected = -self._usual_shares()
            value = by_expected @ expected
        else:
            q, square = (seen / expected).sum(), (seen / expected**2).sum()
            k, deviance = q * q / square, 1 - np.log(q) - 1 / q
            by_q = k * (1 - q) / q**2 + 2 * deviance * k / q
            value = k * deviance - seen @ np.log(expected / len(seen))
            by_expected = (2 * deviance * k / (square * expected**2) - by_q / expected - 1) * seen / expected
        return float(value), 0.0, len(seen) * by_expected[self._value, None]

    def _class_weights(self, theta: Floats) -> Floats:
        """An animal that was detected stands for 1/Λ_v like it."""
        logs = self.cell_density.logs(theta) + self.classes.log_shares(theta)[:, None]
        detected = np.exp(logs) * self.cells.area * self.p_detected(theta, self.session)
        shares = self._seen / self._expected(detected) if len(self.animals) else self._usual_shares()
        return (len(shares) * shares / shares.sum())[self._value, None]
