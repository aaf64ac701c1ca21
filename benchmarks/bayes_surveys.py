"""The two simulated surveys that are given to JAGS and NIMBLE, and our models of them with the same priors.

A survey is kept as the plain table that the peers read, in km and counted from 1.
"""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from scr_core.base.arrays import Floats
from scr_core.simulation import Detection, Dynamics, Layout, simulate_closed, simulate_open
from scr_core.study import DetectorType, Model
from scr_core.survey import Animals, Detections, Habitat, Mask, Survey

OCCASIONS = 5
DETECTORS: dict[str, DetectorType] = {"closed": "proximity", "walk": "count"}
CELL_M = {"closed": 700, "walk": 400}

Table = dict[str, Any]
"""A survey as JSON."""


def square_grid(side: int, spacing: float = 1000.0) -> Floats:
    return (np.indices((side, side)).reshape(2, -1).T - (side - 1) / 2) * spacing


def square_mask(edge: float, spacing: float) -> Mask:
    return Mask.rectangle(-edge, -edge, edge, edge, spacing)


def uniform(upper: float) -> dict[str, str | float]:
    return {"distribution": "uniform", "lower": 0, "upper": upper}


def simulated(name: str) -> Table:
    """ "closed" is the size of Dupont et al.'s simulations, and "walk" that of Gardner et al.'s."""
    side, edge, sigma, bound = (10, 7000, 1000.0, 120) if name == "closed" else (7, 5000, 500.0, 130)
    mask, layout = square_mask(edge, 100), Layout.of(square_grid(side), OCCASIONS, DETECTORS[name])
    density = 40 / mask.area_km2
    if name == "closed":
        survey = simulate_closed(1, mask, density, layout, Detection(0.1, sigma, "half_normal"), fixed_n=True)
    else:
        dynamics = Dynamics(0.75, 0.25, "walk", movement_sigma=500.0)
        survey = simulate_open(
            1, mask, density, layout, Detection(0.5, sigma), dynamics, range(5), fixed_n=True
        )
    tally = Counter(
        (t + 1, int(animal) + 1, int(trap) + 1)
        for t, session in enumerate(survey.sessions)
        for animal, trap in zip(session.detections.animal, session.detections.detector, strict=True)
    )
    x, y = (square_grid(side) / 1000).T.tolist()
    table: Table = {
        "edge": edge / 1000,
        "most_sigma": sigma / 200,
        "M": bound,
        "K": OCCASIONS,
        "S": len(survey.sessions),
    }
    table |= dict(zip(("session", "animal", "trap"), map(list, zip(*tally, strict=True)), strict=True))
    return table | {"times": list(tally.values()), "trap_x": x, "trap_y": y}


def survey_of(name: str, table: Table) -> Survey:
    """Which occasion a detection fell on makes no difference to these models."""
    xy = np.column_stack([table["trap_x"], table["trap_y"]]) * 1000
    empty = Layout.of(xy, table["K"], DETECTORS[name]).session
    session, animal, trap = (
        np.repeat(table[key], table["times"]) - 1 for key in ("session", "animal", "trap")
    )
    detections = Detections(animal, trap, np.concatenate([np.arange(n) % table["K"] for n in table["times"]]))
    sessions = tuple(
        replace(empty, label=str(t + 1), time=float(t), detections=detections.where(session == t))
        for t in range(table["S"])
    )
    return Survey(DETECTORS[name], Animals.living(tuple(f"A{i}" for i in range(animal.max() + 1))), sessions)


def habitat_of(name: str, table: Table) -> Habitat:
    return Habitat(square_mask(table["edge"] * 1000, CELL_M[name]))


def model_of(name: str, table: Table, **more: object) -> Model:
    scale = uniform(table["most_sigma"] * 1000)
    if name == "closed":
        priors = {"g0": uniform(1), "sigma": scale, "max_abundance": table["M"]}
        return Model(name=name).but(method="bayes", detection="half_normal", priors=priors, **more)
    priors = {"density": uniform(10), "lambda0": uniform(5), "sigma": scale, "movement_sigma": scale}
    priors |= {"survival": uniform(1), "recruitment": uniform(1)}
    return Model(name=name).but(method="bayes", kind="jolly_seber", movement="walk", priors=priors, **more)
