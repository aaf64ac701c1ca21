"""Known truths to simulate from, shared by the validation commands and the tests.

σ is 1 km throughout. Centres lie anywhere in the habitat, not only where a fit's cells put them.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypedDict, Unpack
from zlib import crc32

import numpy as np
from numpy.random import Generator

from scr_core.base.arrays import Floats, Values
from scr_core.simulation import Detection, Dynamics, Layout, grid, simulate_closed, simulate_open
from scr_core.study.model import Movement
from scr_core.survey import Mask, Survey

SIGMA, RATE, DENSITY, OCCASIONS = 1000.0, 0.1, 0.35, 10
SITES = grid(8, 8, 1500.0)
LAYOUT = Layout.of(SITES, OCCASIONS)
DETECTION = Detection(RATE, SIGMA)

YEARS = (2020.0, 2021.0, 2022.0, 2023.0, 2024.0)
SURVIVAL, RECRUITMENT, STEP = 0.75, 0.3, 1000.0
OPEN_LAYOUT = Layout.of(grid(7, 7, 1500.0), 5)
OPEN_DETECTION = Detection(0.25, SIGMA)


class Options(TypedDict, total=False):
    """What is passed on to `simulate_open` or `simulate_closed`."""

    fixed_n: bool
    shares: Sequence[float] | Floats
    sexed: float
    at_centres: bool


class ClosedOptions(Options, total=False):
    group_size: int
    cohesion: float


def around(sites: Floats, buffer: float, spacing: float = 750.0) -> Mask:
    (west, south), (east, north) = sites.min(axis=0) - buffer, sites.max(axis=0) + buffer
    return Mask.rectangle(west, south, east, north, spacing)


LAND = around(SITES, 5250.0)
OPEN_LAND = around(OPEN_LAYOUT.xy, 4500.0)


def closed(
    rng: Generator,
    layout: Layout = LAYOUT,
    detection: Detection = DETECTION,
    density: float | Floats = DENSITY,
    land: Mask = LAND,
    **options: Unpack[ClosedOptions],
) -> Survey:
    """By default about 55 animals and 140 detections."""
    return simulate_closed(rng, land, density, layout, detection, **options)


def seen_with(
    baseline: float | Floats = RATE,
    sigma: float | Floats = SIGMA,
    shape: str = "hazard_half_normal",
    layout: Layout = LAYOUT,
    *,
    density: float | Floats = DENSITY,
    land: Mask = LAND,
    **options: Unpack[ClosedOptions],
) -> Callable[[Generator], Survey]:
    """A simulator of `closed` surveys."""
    return lambda rng: closed(rng, layout, Detection(baseline, sigma, shape), density, land, **options)


def over_years(
    rng: Generator,
    movement: Movement = "constant",
    step: float = STEP,
    times: Sequence[float] = YEARS,
    land: Mask = OPEN_LAND,
    **options: Unpack[Options],
) -> Survey:
    """About 45 animals seen in the first year."""
    dynamics = Dynamics(SURVIVAL, RECRUITMENT, movement, step)
    return simulate_open(rng, land, DENSITY, OPEN_LAYOUT, OPEN_DETECTION, dynamics, times, **options)


def with_covariates(layout: Layout, **covariates: Values) -> Layout:
    detectors = replace(layout.session.detectors, covariates=covariates)
    return replace(layout, session=replace(layout.session, detectors=detectors))


def stream(name: str, seed: int) -> Generator:
    """Each row of a table has its own, so that it can be run alone to the same figures."""
    return np.random.default_rng([seed, crc32(name.encode())])


def markdown(headers: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
