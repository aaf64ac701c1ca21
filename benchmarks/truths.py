"""For each model term, a way to simulate it and the values that a fit should recover."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from math import exp, log
from typing import Unpack

import numpy as np
import shapely
from numpy.random import Generator

from benchmarks.worlds import (
    DENSITY,
    DETECTION,
    LAND,
    LAYOUT,
    OCCASIONS,
    OPEN_DETECTION,
    OPEN_LAND,
    OPEN_LAYOUT,
    RATE,
    RECRUITMENT,
    SIGMA,
    SITES,
    STEP,
    SURVIVAL,
    YEARS,
    Options,
    around,
    closed,
    over_years,
    seen_with,
    with_covariates,
)
from scr_core.base.arrays import Floats
from scr_core.simulation import (
    Detection,
    Dynamics,
    Layout,
    by_class,
    by_state,
    grid,
    live,
    observe,
    populate,
    simulate_open,
    strangers,
)
from scr_core.simulation.open import dated
from scr_core.study import DetectorType, Model
from scr_core.study.model import Fixed, Movement
from scr_core.survey import Detectors, Habitat, Mask, Survey
from scr_core.survey.mask import Region

Values = dict[str, float]
"""By "parameter|session|group", less any empty parts at the end."""


@dataclass(frozen=True)
class Truth:
    name: str
    simulate: Callable[[Generator], Survey | tuple[Survey, Values]]
    """Also returns any values that differ from one survey to the next."""
    model: Model
    values: Values
    """The main estimate first."""
    habitat: Habitat = field(default=Habitat(LAND))
    profile: bool = False
    share: float = 1.0
    """Of the surveys asked for: less where each is slow."""


def model(**settings: object) -> Model:
    return Model(name="m").but(**settings)


def three_years(densities: Sequence[float] | Floats) -> Callable[[Generator], Survey]:
    def simulate(rng: Generator) -> Survey:
        populations = strangers([populate(rng, LAND, density) for density in densities])
        return observe(rng, populations, dated([LAYOUT] * 3, (2020, 2021, 2023)), [DETECTION] * 3)

    return simulate


BASIC = {"density": DENSITY, "lambda0": RATE, "sigma": SIGMA}
HALVES = (0.5, 0.5)
_BY_OCCASION = RATE * np.array([1, 2, 0.6, 1, 1.5, 1, 0.7, 1, 1.2, 1])
_LURE = (np.add.outer(np.arange(64), np.arange(OCCASIONS) // 5) % 2).astype(float)
_COVER = np.sin(LAND.xy[:, 0] / 2500) + LAND.xy[:, 1] / 10_000
_BY_COVER = DENSITY * np.exp(0.6 * _COVER)
_PLOTS = [shapely.box(x - 2000, y - 2000, x + 2000, y + 2000) for x, y in grid(2, 2, 4500.0)]
_SEARCH = Layout.of(
    Detectors(tuple("abcd"), grid(2, 2, 4500.0), areas=tuple(shapely.to_wkb(_PLOTS))), 5, "area"
)
_WIDE = around(SITES, 8250.0)
_PARK = shapely.box(-3000, -4500, 7500, 6000)
_WITH_PARK = Habitat(LAND, regions=(Region("Park", _PARK.wkb, shapely.contains_xy(_PARK, LAND.xy) * 1.0),))


def _counted(rng: Generator) -> tuple[Survey, Values]:
    population = populate(rng, LAND, DENSITY)
    inside = shapely.contains_xy(_PARK, population.xy).sum()
    values = {"realised_abundance": len(population), "realised_abundance||region=Park": inside}
    return observe(rng, [population], [LAYOUT], [DETECTION]), values


def _shape(shape: str, rate: float, sigma: float) -> Truth:
    values = {"density": DENSITY, "lambda0" if shape.endswith("_exponential") else "g0": rate, "sigma": sigma}
    values |= {"z": 5.0} if shape == "hazard_rate" else {}
    land = LAND if shape == "half_normal" else _WIDE
    simulate = seen_with(rate, sigma, shape, land=land)
    return Truth(f"shape `{shape}`", simulate, model(detection=shape), values, Habitat(land), share=0.5)


def _detector(kind: DetectorType, values: Values) -> Truth:
    return Truth(f"`{kind}` detectors", seen_with(layout=Layout.of(SITES, OCCASIONS, kind)), model(), values)


CLOSED = (
    Truth(
        "`t`",
        seen_with(_BY_OCCASION),
        model(baseline="~ t"),
        {"density": DENSITY, "lambda0||t=1": RATE, "lambda0||t=2": 2 * RATE},
        share=0.5,
    ),
    Truth(
        "`b`",
        seen_with(by_state(RATE, 2 * RATE, 2 * RATE)),
        model(baseline="~ b"),
        BASIC | {"lambda0||b=1": 2 * RATE},
    ),
    Truth(
        "`bk`",
        seen_with(by_state(RATE, RATE, 3 * RATE)),
        model(baseline="~ bk"),
        BASIC | {"lambda0||bk=1": 3 * RATE},
    ),
    Truth(
        "`h2` on σ",
        seen_with(2 * RATE, by_class(700, 1400), shares=(0.6, 0.4)),
        model(sigma="~ h2"),
        {"density": DENSITY, "sigma||h2=1": 700, "sigma||h2=2": 1400, "proportion||h2=1": 0.6},
        share=0.5,
    ),
    Truth(
        "`sex`, 30% unknown",
        seen_with(by_class(1.5 * RATE, RATE), by_class(800, 1300), shares=(0.6, 0.4), sexed=0.7),
        model(baseline="~ sex", sigma="~ sex"),
        {
            "density": DENSITY,
            "density||sex=F": 0.6 * DENSITY,
            "sigma||sex=F": 800,
            "sigma||sex=M": 1300,
            "lambda0||sex=M": RATE,
            "proportion||sex=F": 0.6,
        },
    ),
    Truth(
        "`session`",
        three_years((0.3, 0.45, 0.2)),
        model(density="~ session"),
        {"density|2020": 0.3, "density|2021": 0.45, "density|2023": 0.2, "density_change|2020|to=2021": 1.5},
    ),
    Truth(
        "`trend`, unequal gaps",
        three_years(0.45 * np.exp(-0.2 * np.array([0, 1, 3]))),
        model(density="~ trend"),
        {"density|2023": 0.45 * exp(-0.6), "beta_density_trend": -0.2},
    ),
    Truth(
        "a lure that changes by occasion",
        seen_with(RATE * (1 + _LURE), layout=with_covariates(LAYOUT, lure=_LURE)),
        model(baseline="~ lure"),
        {"density": DENSITY, "lambda0||lure=0": RATE, "beta_baseline_lure": log(2)},
    ),
    Truth(
        "`sex * lure`",
        seen_with(
            RATE * (1 + by_class(0, 2) * _LURE),
            layout=with_covariates(LAYOUT, lure=_LURE),
            shares=HALVES,
            sexed=0.9,
        ),
        model(baseline="~ sex * lure"),
        {"density": DENSITY, "lambda0||lure=1;sex=F": RATE, "beta_baseline_sex:lure||sex=M": log(3)},
        share=0.5,
    ),
    Truth(
        "a habitat covariate",
        seen_with(density=_BY_COVER),
        model(density="~ cover"),
        {"density": float(_BY_COVER.mean()), "beta_density_cover": 0.6},
        Habitat(replace(LAND, covariates={"cover": _COVER})),
    ),
    _shape("half_normal", RATE, SIGMA),
    _shape("exponential", 2.5 * RATE, 700),
    _shape("hazard_exponential", 2.5 * RATE, 700),
    replace(
        _shape("hazard_exponential", 2.5 * RATE, 700),
        name="shape `hazard_exponential`, cells of 375 m",
        habitat=Habitat(around(SITES, 8250.0, 375.0)),
    ),
    _shape("hazard_rate", RATE, 1300),
    _detector("count", BASIC),
    _detector("multi", BASIC),
    _detector("single", {"density": DENSITY, "sigma": SIGMA}),
    Truth("an `area` search", seen_with(0.7, layout=_SEARCH), model(), BASIC | {"lambda0": 0.7}, share=0.3),
    Truth(
        "binomial N",
        seen_with(fixed_n=True),
        model(distribution="binomial"),
        BASIC | {"density": round(DENSITY * LAND.area_km2) / LAND.area_km2},
    ),
    Truth("σ fixed", closed, model(fixed=Fixed(sigma=SIGMA)), {"density": DENSITY, "lambda0": RATE}),
    Truth(
        "realised abundance, and a region",
        _counted,
        model(),
        {
            "realised_abundance": 0,
            "realised_abundance||region=Park": 0,
            "abundance||region=Park": DENSITY * _PARK.area / 1e6,
        },
        _WITH_PARK,
    ),
    Truth("profile intervals", closed, model(), BASIC, profile=True),
)

_SPOT = Mask.rectangle(-500, -500, 500, 500, 1000)
_EVERYWHERE = 1e9
"""A σ with which position does not matter."""


def _classical(t: bool, b: bool, h: bool) -> Truth:
    """Effects add on the logit scale, over 10 occasions, for a Poisson number of animals with mean 200."""
    logit = -1.4 + t * np.log(_BY_OCCASION / RATE) + b * by_state(0, 0.7, 0.7) + h * by_class(-0.4, 1.4)
    detection = Detection(1 / (1 + np.exp(-logit)), _EVERYWHERE, "half_normal")
    layout = Layout.of(np.zeros((1, 2)), OCCASIONS)
    terms = [term for term, used in zip(("t", "b", "h2"), (t, b, h), strict=True) if used]
    return Truth(
        f"M{''.join(term[0] for term in terms) or 0}",
        lambda rng: closed(rng, layout, detection, 200, _SPOT, shares=HALVES),
        model(spatial=False, baseline=f"~ {' + '.join(terms) or 1}"),
        {"abundance": 200},
        share=0.4 if h else 1,
    )


NON_SPATIAL = tuple(_classical(t, b, h) for h, b, t in product((False, True), repeat=3))


def _living(dynamics: Dynamics, **options: Unpack[Options]) -> Callable[[Generator], Survey]:
    return lambda rng: simulate_open(
        rng, OPEN_LAND, DENSITY, OPEN_LAYOUT, OPEN_DETECTION, dynamics, YEARS, **options
    )


def _before_and_after(rng: Generator) -> Survey:
    survey = _living(Dynamics(np.array([0.6, 0.6, 0.85, 0.85]), RECRUITMENT))(rng)
    sessions = (replace(s, covariates={"policy": float(t >= 2)}) for t, s in enumerate(survey.sessions))
    return replace(survey, sessions=tuple(sessions))


def _found_dead(rng: Generator) -> Survey:
    """Of the animals that were detected and then died, 40% are found."""
    populations = live(rng, OPEN_LAND, DENSITY, Dynamics(SURVIVAL, RECRUITMENT), YEARS)
    survey = observe(rng, populations, dated([OPEN_LAYOUT] * 5, YEARS), [OPEN_DETECTION] * 5)
    identity = np.array([int(name[1:]) - 1 for name in survey.animals.ids])
    last = np.max([np.where(np.isin(identity, p.identity), t, 0) for t, p in enumerate(populations)], axis=0)
    found = (last < 4) & (rng.random(len(last)) < 0.4)
    animals = replace(survey.animals, death_session=np.where(found, last, -1), death_occasion=found * 4)
    return replace(survey, animals=animals)


def _no_space(rng: Generator) -> Survey:
    layout, detection = Layout.of(np.zeros((1, 2)), 5), Detection(0.2, _EVERYWHERE, "half_normal")
    return simulate_open(rng, _SPOT, 100, layout, detection, Dynamics(SURVIVAL, RECRUITMENT), YEARS)


def _open(
    name: str, simulate: Callable[[Generator], Survey], values: Values, share: float = 0.4, **settings: object
) -> Truth:
    return Truth(
        name, simulate, model(**{"kind": "jolly_seber"} | settings), values, Habitat(OPEN_LAND), share=share
    )


def _moving(kind: str, movement: Movement) -> Truth:
    values = (RATES if kind == "jolly_seber" else {"survival": SURVIVAL}) | {"sigma": SIGMA}
    values |= {"movement_sigma": STEP} if movement == "walk" else {}
    name = f"{'CJS' if kind == 'cjs' else 'Jolly-Seber'}, `{movement}`"
    return _open(name, lambda rng: over_years(rng, movement), values, kind=kind, movement=movement)


RATES = {
    "survival": SURVIVAL,
    "recruitment": RECRUITMENT,
    "overall_growth": SURVIVAL + RECRUITMENT,
    "density|2020": DENSITY,
}
_MOVEMENTS: tuple[Movement, ...] = ("constant", "independent", "walk")
OPEN = (
    *(_moving(*each) for each in product(("jolly_seber", "cjs"), _MOVEMENTS)),
    _open(
        "unequal gaps, `walk`",
        lambda rng: over_years(rng, "walk", times=(2020, 2021, 2023, 2024, 2027)),
        RATES | {"movement_sigma": STEP, "density|2027": DENSITY * (SURVIVAL + RECRUITMENT) ** 7},
        movement="walk",
    ),
    _open(
        "rates by `sex`",
        _living(Dynamics(np.array([[0.8], [0.6]]), np.array([[0.25], [0.4]])), shares=HALVES, sexed=0.8),
        {
            "survival||sex=F": 0.8,
            "survival||sex=M": 0.6,
            "recruitment||sex=F": 0.25,
            "recruitment||sex=M": 0.4,
        },
        survival="~ sex",
        recruitment="~ sex",
    ),
    _open(
        "rates by `session`",
        _living(Dynamics(np.array([0.8, 0.5, 0.7, 0.7]), np.array([0.3, 0.6, 0.3, 0.3]))),
        {"survival|2021": 0.5, "survival|2022": 0.7, "recruitment|2021": 0.6, "growth|2020": 1.1},
        survival="~ session",
        recruitment="~ session",
    ),
    _open(
        "survival by a session covariate",
        _before_and_after,
        {"survival|2020": 0.6, "survival|2023": 0.85, "beta_survival_policy": log(0.85 / 0.15 / 1.5)},
        survival="~ policy",
    ),
    _open("known deaths", _found_dead, RATES | {"recovery": 0.4}),
    _open("non-spatial CJS", _no_space, {"survival": SURVIVAL, "p": 0.2}, 1, kind="cjs", spatial=False),
    _open(
        "non-spatial Jolly-Seber",
        _no_space,
        {"survival": SURVIVAL, "recruitment": RECRUITMENT, "abundance|2020": 100, "p": 0.2},
        1,
        spatial=False,
    ),
)
