"""One session's detections of a population."""

import numpy as np
from numpy.random import Generator

from scr_core.base.arrays import Bools, Ints, repeated
from scr_core.simulation import areas, encounters
from scr_core.simulation.encounters import Chances
from scr_core.simulation.population import Population
from scr_core.simulation.setting import NAIVE, Detection, Layout, look_up
from scr_core.survey import Detections


def detect(
    rng: Generator, population: Population, layout: Layout, detection: Detection, cohesion: float = 0.0
) -> Detections:
    """Detections whose `animal` is a row of `population`. `cohesion` ties the members of its groups."""
    chances = _chances(rng, population, layout, detection, cohesion)
    if population.present is not None:
        start, end = population.present[chances.animal].T
        when = chances.occasion + chances.moment
        chances = chances.where((start <= when) & (when < end))
    chances = chances.where(np.lexsort((chances.moment, chances.occasion)))
    if any(table.shape[1] > 1 for table in detection.tables):
        chances = _with_responses(chances, population, layout, detection)
    else:
        chances = _recorded(_taken(chances, NAIVE, population, layout, detection), layout)
    return Detections(chances.animal, chances.detector, chances.occasion, chances.xy)


def _chances(
    rng: Generator, population: Population, layout: Layout, detection: Detection, cohesion: float
) -> Chances:
    draw = areas.in_areas if layout.detector_type == "area" else encounters.at_points
    if population.group is None or not cohesion:
        return draw(rng, population.xy, population.kind, layout, detection)
    _, leaders, group = np.unique(population.group, return_index=True, return_inverse=True)
    own = draw(rng, population.xy, None, layout, detection)
    shared = draw(rng, population.xy[leaders], None, layout, detection)
    return encounters.follow_groups(rng, own, shared, group, cohesion, layout)


def _taken(
    chances: Chances, state: Ints | int, population: Population, layout: Layout, detection: Detection
) -> Chances:
    if chances.hurdle is None or chances.distance is None:
        return chances
    index = (population.kind[chances.animal], state, chances.detector, chances.occasion)
    baseline, sigma = (look_up(table, *index) for table in detection.tables)
    if layout.detector_type == "area":
        return chances.where(chances.hurdle < areas.intensity(detection, chances.distance, baseline, sigma))
    return chances.where(chances.hurdle < detection.hazard(chances.distance, baseline, sigma))


def _with_responses(
    chances: Chances, population: Population, layout: Layout, detection: Detection
) -> Chances:
    """Occasion by occasion, since what was recorded on one sets the rates of the next."""
    pairs, pair = np.unique(chances.animal * len(layout.xy) + chances.detector, return_inverse=True)
    seen, seen_here = np.zeros(len(population), np.int64), np.zeros(len(pairs), np.int64)
    parts = []
    for rows in np.split(np.arange(len(chances)), np.flatnonzero(np.diff(chances.occasion)) + 1):
        now = chances.where(rows)
        state = seen[now.animal] + seen_here[pair[rows]]
        now = _recorded(_taken(now, state, population, layout, detection), layout)
        seen[now.animal] = 1
        seen_here[np.searchsorted(pairs, now.animal * len(layout.xy) + now.detector)] = 1
        parts.append(now)
    return Chances.join(parts)


def _recorded(visits: Chances, layout: Layout) -> Chances:
    """What each type of detector keeps of visits that are in order of time."""
    detectors, occasions = layout.effort.shape
    animal = visits.animal * occasions + visits.occasion
    match layout.detector_type:
        case "proximity":
            return visits.where(~repeated(animal * detectors + visits.detector))
        case "multi":
            return visits.where(~repeated(animal))
        case "single":
            return visits.where(_first_come(animal, visits.detector * occasions + visits.occasion))
    return visits


def _first_come(animals: Ints, traps: Ints) -> Bools:
    """The visits at which both the animal and the trap were still free."""
    held, shut = set(), set()
    caught = np.zeros(len(animals), bool)
    for visit, (animal, trap) in enumerate(zip(animals.tolist(), traps.tolist(), strict=True)):
        if animal not in held and trap not in shut:
            held.add(animal)
            shut.add(trap)
            caught[visit] = True
    return caught
