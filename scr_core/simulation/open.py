"""Surveys of a population that survives, recruits and moves between sessions (Gardner et al. 2018)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.random import Generator

from scr_core.base.arrays import Floats
from scr_core.simulation.closed import observe
from scr_core.simulation.movement import walk
from scr_core.simulation.population import Population, expected_number, place, populate
from scr_core.simulation.setting import Detection, Layout
from scr_core.study.model import Movement
from scr_core.survey import Mask, Survey


@dataclass(frozen=True, eq=False)
class Dynamics:
    """Rates are per unit of time, and are numbers or arrays that broadcast to (classes, gaps).

    Over a gap Δt, survival is φ^Δt and the population is expected to grow by (φ + f)^Δt.
    """

    survival: float | Floats
    recruitment: float | Floats
    movement: Movement = "constant"
    movement_sigma: float = 0.0
    """The SD per axis of a `walk` over one unit of time, in metres."""
    entrants: Literal["expected", "per_head", "replace_dead"] = "expected"
    """The number of entrants is Poisson. Its mean follows the `expected` population, as the Jolly-Seber
    model has it; or the animals actually alive; or, as in Gardner et al., the deaths, whatever f is."""


def live(
    rng: Generator,
    mask: Mask,
    density: float | Floats,
    dynamics: Dynamics,
    times: Sequence[float] | Floats,
    *,
    fixed_n: bool = False,
    shares: Sequence[float] | Floats = (1.0,),
    at_centres: bool = False,
) -> list[Population]:
    """Who is alive at each of `times`. `density`, `fixed_n` and `shares` describe the first."""
    gaps = np.diff(np.asarray(times, float))
    classes = len(shares)
    survival = np.broadcast_to(dynamics.survival, (classes, len(gaps))) ** gaps
    growth = np.broadcast_to(np.add(dynamics.survival, dynamics.recruitment), survival.shape) ** gaps
    expected = expected_number(mask, density) * np.asarray(shares) / np.sum(shares)
    populations = [populate(rng, mask, density, fixed_n=fixed_n, shares=shares, at_centres=at_centres)]
    born = len(populations[0])
    for t, gap in enumerate(gaps):
        before = populations[-1]
        survives = rng.random(len(before)) < survival[before.kind, t]
        gain = growth[:, t] - survival[:, t]
        mean = {
            "expected": expected * gain,
            "per_head": np.bincount(before.kind, minlength=classes) * gain,
            "replace_dead": np.bincount(before.kind[~survives], minlength=classes),
        }[dynamics.entrants]
        kind = np.repeat(np.arange(classes), rng.poisson(mean))
        alive = before.where(survives)
        xy = alive.xy
        if dynamics.movement == "independent":
            xy = place(rng, mask, len(alive), density, at_centres=at_centres)
        elif dynamics.movement == "walk":
            xy = walk(rng, mask, xy, dynamics.movement_sigma * np.sqrt(gap), at_centres=at_centres)
        populations.append(
            Population(
                np.concatenate([xy, place(rng, mask, len(kind), density, at_centres=at_centres)]),
                np.concatenate([alive.kind, kind]),
                np.concatenate([alive.identity, born + np.arange(len(kind))]),
            )
        )
        born += len(kind)
        expected = expected * growth[:, t]
    return populations


def dated(layouts: Sequence[Layout], times: Sequence[float] | Floats) -> list[Layout]:
    """The layouts at their times. Unless their labels already differ, the times label them."""
    distinct = len({layout.session.label for layout in layouts}) == len(layouts) > 1
    return [
        replace(
            each, session=replace(each.session, time=t, label=each.session.label if distinct else f"{t:g}")
        )
        for each, t in zip(layouts, map(float, times), strict=True)
    ]


def simulate_open(
    seed: int | Generator,
    mask: Mask,
    density: float | Floats,
    layout: Layout | Sequence[Layout],
    detection: Detection | Sequence[Detection],
    dynamics: Dynamics,
    times: Sequence[float] | Floats,
    *,
    fixed_n: bool = False,
    shares: Sequence[float] | Floats = (1.0,),
    sexed: float = 0.0,
    at_centres: bool = False,
) -> Survey:
    """A session at each of `times`. `layout` and `detection` are the same for all, or given for each."""
    rng = np.random.default_rng(seed)
    populations = live(
        rng, mask, density, dynamics, times, fixed_n=fixed_n, shares=shares, at_centres=at_centres
    )
    layouts = [layout] * len(times) if isinstance(layout, Layout) else layout
    detections = [detection] * len(times) if isinstance(detection, Detection) else detection
    return observe(rng, populations, dated(layouts, times), detections, sexed=sexed)
