"""How the cost grows when detection differs on every occasion.

    SCRDESK_THREADS=1 python -m benchmarks.occasions

Each simulated survey has about as many detections, however many occasions share them. Times are the processor's.
"""

import time
from typing import Any

from scr_core.base.threads import serial_blas
from scr_core.inference.fitting import fit_model
from scr_core.models.build import build_model
from scr_core.simulation import Detection, Layout, grid, simulate_closed
from scr_core.study import Model
from scr_core.survey import Habitat, Mask

MASK = Mask.rectangle(-7500, -7500, 7500, 7500, 300)
PAIRS: dict[str, tuple[tuple[int, dict[str, Any]], ...]] = {
    "`t`, 100 occasions against 10": ((10, {"baseline": "~ t"}), (100, {"baseline": "~ t"})),
    "The same with g0": tuple((n, {"baseline": "~ t", "detection": "half_normal"}) for n in (10, 100)),
    "Bayes, 30 parameters against 3": (
        (28, {"method": "bayes"}),
        (28, {"method": "bayes", "baseline": "~ t"}),
    ),
}


def seconds(seed: int, occasions: int, settings: dict[str, Any]) -> float:
    layout = Layout.of(grid(8, 8, 1000.0), occasions, "proximity")
    survey = simulate_closed(seed, MASK, 0.5, layout, Detection(1.5 / occasions, 1000))
    began = time.process_time()
    with serial_blas():  # As in an analysis.
        fit = fit_model(build_model(survey, Habitat(MASK), Model(name="m", **settings)))
    assert fit.converged
    return time.process_time() - began


def main() -> None:
    seconds(0, 10, {"method": "bayes"})  # Compiles the kernels.
    print("| Fit | Smaller, s | Larger, s | Ratio |\n| --- | --- | --- | --- |")
    for label, pair in PAIRS.items():
        small, large = (sum(seconds(seed, *each) for seed in range(3)) / 3 for each in pair)
        print(f"| {label} | {small:.2f} | {large:.2f} | {large / small:.1f}× |", flush=True)


if __name__ == "__main__":
    main()
