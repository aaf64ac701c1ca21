"""How many different animals a model expects at each detector, with which ĉ compares the data."""

import numpy as np

from scr_core.base.arrays import Floats, Ints
from scr_core.kernels.layout import MULTI
from scr_core.kernels.visitors import DetectorOccasions, add_visitors
from scr_core.models.cells import Cells
from scr_core.models.observing.contexts import EffortPatterns, spans
from scr_core.models.observing.session import NO_CUBE, SessionDetection


def _runs(
    detection: SessionDetection, unit: Ints, point: Ints, effort: Floats, units: int
) -> DetectorOccasions:
    """Entries that neither compete nor depend on earlier ones. Each is of a `unit`, and those are in order."""
    start, box = spans(unit, units), np.zeros((4, units))
    ran = start[:-1] < start[1:]
    for side, extreme in enumerate((np.minimum, np.maximum) * 2):
        box[side, ran] = extreme.reduceat(detection.contexts.point_xy[point, side // 2], start[:-1][ran])
    occasion, competes = np.zeros(len(point), np.int64), np.zeros(units, np.int64)
    return DetectorOccasions(
        start, point, effort, occasion, competes, box, NO_CUBE, NO_CUBE, detection.responses.later
    )


def expected_visitors(
    detection: SessionDetection, theta: Floats, cells: Cells, centres: Floats, cluster: Ints | None = None
) -> Floats:
    """Different animals expected at each detector, from `centres` (classes, cells).

    With `cluster`, each detector's cluster from 0, they are counted per cluster instead. That assumes no animal visits
    two clusters. Local responses at other detectors are ignored, and so are all responses in a searched area.
    """
    contexts, rates, shared = detection.contexts, detection.rates(theta), detection.responses.shared_states
    effort, competes = contexts.session.effort, contexts.record == MULTI
    units = len(competes) if cluster is None else int(cluster.max()) + 1
    expected = np.zeros(units)
    by_occasion = ~contexts.searched & (cluster is None and (competes.any() or len(shared) > 1))

    detector = contexts.detector[contexts.point_pair]
    if len(point := np.flatnonzero(~by_occasion[detector])):
        unit = detector if cluster is None else cluster[detector]
        point = point[np.argsort(unit[point], kind="stable")]
        amount = contexts.effort_where()[contexts.point_pair] * contexts.point_weight
        runs = _runs(detection, unit[point], point, amount[point], units)
        points = detection.with_distances(detection.table.points, theta, cells)
        for index, own in enumerate(centres):
            add_visitors(cells.tiles, points, rates, index, runs, np.array(own), expected)

    if len(entry := np.flatnonzero(by_occasion[effort.detector])):
        point = contexts.point_of_pair[contexts.pair_of_entry[entry]]
        runs = _runs(detection, effort.detector[entry], point, contexts.effort[entry], units)
        runs = runs._replace(
            occasion=effort.occasion[entry].astype(np.int64), competes=competes.astype(np.int64)
        )
        patterns, occasions = EffortPatterns(contexts), np.arange(effort.shape[1])
        traps, everywhere = (
            patterns.competing_on(occasions),
            patterns.on(occasions[: len(occasions) * (len(shared) > 1)]),
        )
        points = detection.with_distances(patterns.points(shared), theta, cells)
        hazards = detection.cumulative(cells, points, rates).reshape(
            len(centres), len(shared), points.patterns, -1
        )
        for index, own in enumerate(centres):
            competing, whole = (
                np.ascontiguousarray(hazards[index][:, pattern] * factor[:, None]) if wanted else NO_CUBE
                for (pattern, factor), wanted in ((traps, competes.any()), (everywhere, len(shared) > 1))
            )
            runs = runs._replace(competing=competing, detected=-np.expm1(-whole))
            add_visitors(cells.tiles, points, rates, index, runs, np.array(own), expected)
    return expected
