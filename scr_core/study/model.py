"""A [[model]] table."""

import re
from typing import Annotated, Literal
from unicodedata import category

from pydantic import Field, field_validator

from scr_core.study.bayes import Priors, Sampling
from scr_core.study.section import Positive, Section

Shape = Literal["half_normal", "exponential", "hazard_rate", "hazard_half_normal", "hazard_exponential"]
Movement = Literal["constant", "independent", "walk"]
Share = Annotated[float, Field(gt=0, lt=1)]

AVERAGE = "average"
"""The name under which model-averaged estimates are reported, with underscores added if it is taken."""

_PORTABLE = re.compile(r"\w([\w +()-]{0,62}[\w)])?")
WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)[\d¹²³]", re.IGNORECASE)


class Fixed(Section):
    """Parameters held at a known value, in the units of `estimates.csv`."""

    density: Positive | None = None
    g0: Share | None = None
    lambda0: Positive | None = None
    p: Share | None = None
    sigma: Positive | None = None
    z: Positive | None = None
    proportion: Share | None = None
    """Of females if the model has `sex`, else of the first latent class."""
    survival: Annotated[float, Field(gt=0, le=1)] | None = None
    recruitment: Annotated[float, Field(ge=0)] | None = None
    movement_sigma: Positive | None = None
    dispersion: Positive | None = None
    """The size κ of negative-binomial counts."""


class Model(Section):
    name: str
    kind: Literal["closed", "jolly_seber", "cjs"] = "closed"
    spatial: bool = True
    method: Literal["ml", "bayes"] = "ml"
    distribution: Literal["poisson", "binomial"] = "poisson"
    detection: Shape = "hazard_half_normal"
    density: str = "~ 1"
    baseline: str = "~ 1"
    sigma: str = "~ 1"
    survival: str = "~ 1"
    recruitment: str = "~ 1"
    resistance: str = "~ 1"
    """Habitat covariates that make movement easier or harder, so that distance follows the least costly path."""
    movement: Movement = "constant"
    step: Literal["normal", "laplace", "stay_or_move"] = "normal"
    """The distribution of the step of a walk."""
    step_size: str = "~ 1"
    """Classes of animals whose centres take longer or shorter steps."""
    ages: tuple[str, ...] = ()
    """The levels of a class that animals grow through, youngest first."""
    transients: bool = False
    """Whether some of the animals detected for the first time are only passing through."""
    telemetry: Literal["none", "independent", "correlated"] = "none"
    """Whether the fixes of collars inform σ, and whether one fix depends on the one before."""
    flanks: Literal["rule", "joint"] = "rule"
    """Whether to follow `data.flank`, or to use both sides and sum over which are the same animal."""
    unmarked: Literal["ignore", "natural", "tagged"] = "ignore"
    """Whether to use detections of unmarked animals, and how the others came to be marked."""
    unidentified: Literal["ignore", "use"] = "ignore"
    """Whether to use the records in which identification failed."""
    groups: str | None = None
    """The column that names each animal's pack, pride or herd."""
    exact_k: bool = False
    """Whether the term k also holds for animals that were never detected. Without it, k is fitted as in secr."""
    counts: Literal["poisson", "binomial", "negative_binomial"] = "poisson"
    """The distribution of an animal's count at a detector that counts, on one occasion."""
    binomial_size: Annotated[int, Field(ge=1, le=100_000)] = 1
    """For binomial counts: the number of trials in one unit of effort."""
    fixed: Fixed = Field(default_factory=Fixed)
    priors: Priors = Field(default_factory=Priors)
    sampling: Sampling = Field(default_factory=Sampling)

    @property
    def is_open(self) -> bool:
        """Whether it follows animals from one session to the next."""
        return self.kind != "closed"

    @property
    def estimates_abundance(self) -> bool:
        """A model that conditions on each animal's first detection says nothing of those never detected."""
        return self.kind != "cjs"

    @property
    def centres_move(self) -> bool:
        return self.spatial and self.is_open and self.movement != "constant"

    @field_validator("name")
    @classmethod
    def _names_a_folder(cls, name: str) -> str:
        # Accents and the vowel signs of Indian scripts are marks, which a pattern does not count as letters.
        letters = "".join("a" if n and category(c) in ("Mn", "Mc") else c for n, c in enumerate(name))
        if not _PORTABLE.fullmatch(letters) or WINDOWS_DEVICE.fullmatch(name):
            raise ValueError(
                f"“{name}” cannot name a folder on every computer. Use up to 64 letters, digits, spaces, "
                "brackets, +, - or _, starting with a letter or digit"
            )
        return name
