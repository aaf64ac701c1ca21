"""Known truths to simulate from, shared by the validation commands and the tests.

σ is 1 km throughout. Centres lie anywhere in the habitat, not only where a fit's cells put them.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from zlib import crc32

import numpy as np
from numpy.random import Generator

from scr_core.base.arrays import Floats
from scr_core.simulation import Detection, Dynamics, Layout, grid, simulate_closed, simulate_open
from scr_core.survey import Mask, Survey

SIGMA, RATE, DENSITY, OCCASIONS = 1000.0, 0.1, 0.35, 10
SITES = grid(8, 8, 1500.0)
LAYOUT = Layout.of(SITES, OCCASIONS)
DETECTION = Detection(RATE, SIGMA)

YEARS = (2020.0, 2021.0, 2022.0, 2023.0, 2024.0)
SURVIVAL, RECRUITMENT, STEP = 0.75, 0.3, 1000.0
OPEN_LAYOUT = Layout.of(grid(7, 7, 1500.0), 5)
OPEN_DETECTION = Detection(0.25, SIGMA)


def around(sites: Floats, buffer: float, spacing: float = 750.0) -> Mask:
    return Mask.rectangle(*(sites.min(axis=0) - buffer), *(sites.max(axis=0) + buffer), spacing)


LAND = around(SITES, 5250.0)
OPEN_LAND = around(OPEN_LAYOUT.xy, 4500.0)


def closed(
    rng: Generator,
    layout: Layout = LAYOUT,
    detection: Detection = DETECTION,
    density: float | Floats = DENSITY,
    land: Mask = LAND,
    **options,
) -> Survey:
    """By default about 55 animals and 140 detections."""
    return simulate_closed(rng, land, density, layout, detection, **options)


def seen_with(
    baseline=RATE, sigma=SIGMA, shape="hazard_half_normal", layout=LAYOUT, **options
) -> Callable[[Generator], Survey]:
    """A simulator of `closed` surveys."""
    return lambda rng: closed(rng, layout, Detection(baseline, sigma, shape), **options)


def over_years(
    rng: Generator,
    movement: str = "constant",
    step: float = STEP,
    times: Sequence[float] = YEARS,
    land: Mask = OPEN_LAND,
    **options,
) -> Survey:
    """About 45 animals seen in the first year."""
    dynamics = Dynamics(SURVIVAL, RECRUITMENT, movement, step)
    return simulate_open(rng, land, DENSITY, OPEN_LAYOUT, OPEN_DETECTION, dynamics, times, **options)


def with_covariates(layout: Layout, **covariates: np.ndarray) -> Layout:
    detectors = replace(layout.session.detectors, covariates=covariates)
    return replace(layout, session=replace(layout.session, detectors=detectors))


def stream(name: str, seed: int) -> Generator:
    """Each row of a table has its own, so that it can be run alone to the same figures."""
    return np.random.default_rng([seed, crc32(name.encode())])


def markdown(headers: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
