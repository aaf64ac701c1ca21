"""How near the inner loop comes to this processor's arithmetic limit, on one core.

    python -m benchmarks.arithmetic

The limit is measured: a loop of nothing but independent fused multiply-adds.
"""

import re
import time
from collections.abc import Callable
from functools import partial
from inspect import unwrap

import numpy as np

from scr_core.kernels.compiling.compiler import optimised
from scr_core.kernels.exposure import add_cumulative_hazards
from scr_core.kernels.histories import SessionHazards
from scr_core.kernels.jit import Vector, kernel
from scr_core.kernels.lanes import LANES, load, store
from scr_core.kernels.processors import processor, target_machine
from scr_core.models.build import build_model
from scr_core.simulation import Detection, Layout, grid, simulate_closed
from scr_core.study import Fixed, Model
from scr_core.study.model import Shape
from scr_core.survey import Habitat, Mask

ROUNDS = 200_000
OPERATIONS: dict[Shape, int] = {"hazard_half_normal": 22, "half_normal": 35}
"""Floating-point instructions per cell and detector, counted from the source for g0 = 0.1. A multiply-add is one."""


@kernel
def multiply_add(values: Vector, rounds: int) -> None:
    a, b, c = load(values, 0), load(values, 1), load(values, 2)
    for _ in range(rounds):
        a, b, c = a * 0.5 + 1.0, b * 0.5 + 1.0, c * 0.5 + 1.0
    store(values, 0, a + b + c)


@kernel
def multiply_add_one_tile(values: Vector, rounds: int) -> None:
    """Three tiles do not fit in the registers of AVX2."""
    a = load(values, 0)
    for _ in range(rounds):
        a = a * 0.5 + 1.0
    store(values, 0, a)


def quickest(function: Callable[[], object], repeats: int = 30) -> float:
    times = []
    for _ in range(repeats):
        began = time.thread_time()
        function()
        times.append(time.thread_time() - began)
    return min(times)


def main() -> None:
    values = np.ones(3 * LANES)
    three, one = (quickest(partial(loop, values, ROUNDS)) for loop in (multiply_add, multiply_add_one_tile))
    limit = LANES * ROUNDS * max(3 / three, 1 / one)
    print(f"Limit: {limit / 1e9:.1f} thousand million multiply-adds a second.\n")
    print(
        f"| Shape | ns per cell and detector | Share of the limit | On a grid, ns | numpy, ns |\n{'| --- ' * 5}|"
    )
    mask = Mask.rectangle(-2000, -2000, 2000, 2000, 62.5)
    survey = simulate_closed(1, mask, 5, Layout.of(grid(12, 12, 200.0), 5, "proximity"), Detection(0.1, 300))
    for shape, operations in OPERATIONS.items():
        # So wide a σ that no tile is skipped.
        model = build_model(survey, Habitat(mask), Model(name="m", detection=shape, fixed=Fixed(sigma=5000)))
        hazards = model.blocks[0].detection[0].hazards(np.array([0, np.log(1 / 9)]), model.session_cells(0))
        tiles, pairs = len(mask) // LANES, len(mask) * len(hazards.points.x)

        rest = (hazards.points, hazards.rates, 0, tiles, hazards.cumulative)
        ours, on_grid = (
            quickest(partial(add_cumulative_hazards, own, *rest)) / pairs
            for own in (hazards.tiles._replace(grids=0), hazards.tiles)
        )

        def with_numpy(s: SessionHazards = hazards, probability: bool = shape == "half_normal") -> None:
            for x, y in zip(s.points.x, s.points.y, strict=True):
                curve = 0.1 * np.exp(-((s.tiles.x - x) ** 2 + (s.tiles.y - y) ** 2) * 2e-8)
                s.cumulative[0] += 5 * (-np.log1p(-curve) if probability else curve)

        theirs = quickest(with_numpy) / pairs
        share = operations / ours / limit
        print(f"| {shape} | {ours * 1e9:.2f} | {share:.0%} | {on_grid * 1e9:.2f} | {theirs * 1e9:.2f} |")
    machine = target_machine(processor())
    code = machine.emit_assembly(optimised(unwrap(add_cumulative_hazards), machine))
    packed = len(re.findall(r"vfn?m(?:add|sub)\d+pd|fml[as]\s+v", code))
    calls = len(re.findall(r"\b_?(?:exp|log|log1p|expm1)\b(?!\.)", code))
    print(f"\nThe generated code has {packed} vector multiply-adds and {calls} calls to a scalar exp or log.")


if __name__ == "__main__":
    main()
