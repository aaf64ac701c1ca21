"""The classes into which a population is split: sex, two latent classes, both or neither."""

from collections.abc import Collection
from itertools import product

import numpy as np

from scr_core.base.arrays import Floats, Ints
from scr_core.base.errors import EstimationError
from scr_core.kernels.layout import NOWHERE
from scr_core.models.quantities import Label, Quantities
from scr_core.models.terms.predictor import Coefficients
from scr_core.models.terms.variables import Variable
from scr_core.survey import Survey
from scr_core.survey.survey import FEMALE, MALE, SEXES, UNKNOWN

LEVELS = {"sex": SEXES, "h2": ("1", "2")}


class Classes:
    """Sex and latent class are independent, and whether sex is known depends on neither."""

    def __init__(
        self, survey: Survey, names: Collection[str], fixed: float | None, coefficients: Coefficients
    ) -> None:
        self.splits = tuple(name for name in LEVELS if name in names)
        self.codes = np.array(list(product((0, 1), repeat=len(self.splits))), dtype=np.int64)
        """(classes, splits)."""
        self._first = (self.codes == 0).astype(float)
        sex = survey.animals.sex
        if "sex" in self.splits and not ((sex == FEMALE).any() and (sex == MALE).any()):
            raise EstimationError(
                "A model with “sex” needs some animals known to be female and some known to be male. "
                "Add the sexes to the data, or use “h2” for two classes that were not observed."
            )
        self.predictors = [
            coefficients.add(f"proportion_{name}", "logit", fixed=None if index else fixed)
            for index, name in enumerate(self.splits)
        ]
        self.log_possible = np.zeros((len(sex), len(self)))
        """(animals, classes): NOWHERE if the animal's sex rules the class out."""
        if "sex" in self.splits:
            self.log_possible[(sex[:, None] != UNKNOWN) & (sex[:, None] != self.codes[:, 0])] = NOWHERE

    def __len__(self) -> int:
        return len(self.codes)

    def variable(self, name: str, kind: Ints) -> Variable:
        return Variable(self.codes[kind, self.splits.index(name)], LEVELS[name])

    def groups(self) -> dict[str, Floats]:
        """The groups by which abundance is reported, each with (classes,) ones and zeros."""
        groups = {"": np.ones(len(self))}
        if "sex" in self.splits:
            groups |= {f"sex={label}": (self.codes[:, 0] == code) * 1.0 for code, label in enumerate(SEXES)}
        return groups

    def _logits(self, theta: Floats) -> Floats:
        return np.concatenate([predictor.values(theta) for predictor in self.predictors], axis=-1)

    def log_shares(self, theta: Floats) -> Floats:
        """(classes,), or (sets, classes)."""
        if not self.splits:
            return np.zeros((*theta.shape[:-1], 1))
        logits = self._logits(theta)
        return logits @ self._first.T - np.logaddexp(0, logits).sum(axis=-1, keepdims=True)

    def add_gradient(self, theta: Floats, by_log_share: Floats, gradient: Floats) -> None:
        if self.splits:
            by_logit = by_log_share @ (self._first - np.exp(self.log_shares(theta)) @ self._first)
            for predictor, slope in zip(self.predictors, by_logit, strict=True):
                gradient[predictor.span] += slope

    def quantities(self) -> list[Quantities]:
        if not self.splits:
            return []
        labels = (
            Label("proportion", "", f"{name}={LEVELS[name][code]}", "", "logit")
            for code in (0, 1)
            for name in self.splits
        )
        return [
            Quantities(tuple(labels), lambda thetas: np.hstack([self._logits(thetas), -self._logits(thetas)]))
        ]
