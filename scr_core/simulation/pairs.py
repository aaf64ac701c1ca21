"""Which animal meets which detector. The work grows with the pairs in reach, and none of them is stored."""

from math import log
from weakref import WeakKeyDictionary

import numpy as np
from numpy.random import Generator

from scr_core.base.arrays import Floats, Ints
from scr_core.kernels.lanes import LANES
from scr_core.kernels.layout import Tiles, padded, tiles_of
from scr_core.kernels.meetings import Meetings, expect_meetings, place_meetings
from scr_core.kernels.shapes import SHAPES
from scr_core.kernels.warm import load_kernels
from scr_core.simulation.setting import NEGLIGIBLE, Detection, Layout, refuse_flood

_tiled: WeakKeyDictionary[Layout, tuple[Tiles, Ints, Floats]] = WeakKeyDictionary()


def _in_tiles(layout: Layout) -> tuple[Tiles, Ints, Floats]:
    """The detectors' tiles, and the detector and effort in each place."""
    if layout not in _tiled:
        index = padded(np.arange(len(layout.xy)))
        effort = np.where(index == np.arange(len(index)), layout.total_effort[index], 0.0)
        _tiled[layout] = tiles_of(*layout.xy.T), index, effort
    return _tiled[layout]


def _meetings(layout: Layout, ceiling: Detection, highest: float) -> Meetings:
    (tiles, index, effort), shape = _in_tiles(layout), SHAPES[ceiling.shape]
    baseline, sigma = (table[:, 0, :, 0] for table in ceiling.tables)
    tables = np.empty((2, max(len(baseline), len(sigma)), len(index)))
    tables[0], tables[1] = (t[:, index] if t.shape[1] > 1 else t for t in (baseline, sigma**-2))
    return Meetings(
        detectors=tiles,
        effort=effort,
        baseline=tables[0],
        precision=tables[1],
        profile=shape.profile.code,
        z=float(ceiling.z),
        scales_probability=shape.baseline == "g0",
        highest=highest,
        widest=float(sigma.max()),
        depth=log(1 + float(baseline.max()) * float(effort.sum()) / NEGLIGIBLE),
    )


def draw_pairs(
    rng: Generator, xy: Floats, kind: Ints, layout: Layout, ceiling: Detection, highest: float
) -> tuple[Ints, Ints]:
    """The animal and detector of each meeting, in a Poisson process at the hazards of `ceiling`, up to `highest`.

    Its tables may vary by class and by detector.
    """
    load_kernels()
    meetings, xy, expected = (
        _meetings(layout, ceiling, highest),
        np.array(xy, float, order="C"),
        np.empty(len(xy)),
    )
    kind = np.array(kind, np.int64) * (len(meetings.baseline) > 1)
    if kind.max(initial=0) >= len(meetings.baseline):  # A kernel would not notice.
        raise IndexError("An animal's class has no detection parameters.")
    expect_meetings(meetings, xy, kind, expected)
    running = np.append(0.0, expected.cumsum())
    refuse_flood(running[-1])
    drawn = rng.random(rng.poisson(running[-1])) * running[-1]
    animal, detector = running.searchsorted(drawn, "right") - 1, np.empty(len(drawn), np.int64)
    place_meetings(meetings, xy[animal], kind[animal], drawn - running[animal], np.empty(LANES), detector)
    return animal, detector
