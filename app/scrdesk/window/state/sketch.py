"""A picture of a model that has no fit yet."""

import numpy as np

from scr_core.base.charts import Chart, Series
from scr_core.kernels.shapes import SHAPES


def shape_sketch(detection: str) -> Chart:
    """The chosen shape, beside the half-normal for comparison."""
    distance = np.linspace(0, 5, 120)

    def curve(name: str, reference: bool) -> Series:
        shape = SHAPES[name]
        return Series("line", distance, shape.curve(distance, 1, 1), shape.label, reference=reference)

    series = [curve(detection, False)]
    if SHAPES[detection].profile != SHAPES["half_normal"].profile:
        series.append(curve("half_normal", True))
    x_label = "Distance from the activity centre, in σ"
    return Chart(
        "detection_shape",
        "The shape of detection",
        x_label,
        "Share of detection at the centre",
        tuple(series),
    )
