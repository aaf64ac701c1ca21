"""Effective samples of N per second, beside JAGS and NIMBLE on the same data, priors and single core.

    python -m benchmarks.bayes                 about four minutes
    python -m benchmarks.bayes --references    longer JAGS runs, saved for the tests to compare with
    python -m benchmarks.bayes --wolverines    our time for 460 effective samples on a national survey

Seconds are processor time. Ours cover the whole default fit, from building the model to the table of
estimates. A peer's leave out its compiling, adapting and burn-in. Both sides' effective sizes are the bulk
ESS of arviz-stats; with several years, the median over years.
"""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from arviz_stats.base import array_stats

from benchmarks.bayes_surveys import Table, habitat_of, model_of, simulated, survey_of
from benchmarks.running import CASES, RSCRIPT, installed, measured
from scr_core.analysis.quick import quick_fit
from scr_core.analysis.run import prepare
from scr_core.base.arrays import Floats
from scr_core.base.threads import thread_count
from scr_core.inference.fitting import fit_model
from scr_core.models.build import build_model
from scr_core.results.describe import tabulate
from scr_core.study.file import load_study

HERE = Path(__file__).resolve().parent
RACES = (("closed", "jags", 25), ("closed", "nimble", 10), ("walk", "jags", 90))
REFERENCE_SECONDS = {"closed": 80, "walk": 360}
PEERS = {"jags": ("JAGS", "rjags"), "nimble": ("NIMBLE", "nimble")}
FITS = {"closed": 41, "walk": 3}
AGREEMENT = 4

Draws = dict[str, Floats]


def peer_draws(peer: str, name: str, table: Table, seconds: float) -> tuple[Draws, float, float]:
    """Its draws (1, iterations) under our names and units, the seconds that they took, and its peak MB."""
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "survey.json"), Path(folder, "draws.json")
        given.write_text(json.dumps(table), encoding="utf-8")
        process = measured([RSCRIPT, *map(str, (HERE / "bayes.R", peer, name, seconds, given, found))])
        run = json.loads(found.read_text(encoding="utf-8"))
    draws = {
        key.replace("N", "realised_abundance"): np.array([values]) * (1000.0 if "sigma" in key else 1.0)
        for key, values in run["draws"].items()
    }
    if draws.pop("ever", np.zeros(1)).max() >= table["M"]:
        sys.exit("The augmentation was too small.")
    return draws, run["seconds"], process.peak_mb


def summary(draws: Floats) -> dict[str, float]:
    """The mean and SD, each with its Monte Carlo error."""
    errors = {f"{of}_error": float(array_stats.mcse(draws, method=of)) for of in ("mean", "sd")}
    return {"mean": float(draws.mean()), "sd": float(draws.std())} | errors


def rate(draws: Draws, seconds: float) -> float:
    counts = [values for key, values in draws.items() if key.startswith("realised_abundance")]
    return float(np.median([array_stats.ess(values, method="bulk") for values in counts])) / seconds


def our_draws(name: str, table: Table, seed: int) -> tuple[Draws, float]:
    survey, habitat, model = survey_of(name, table), habitat_of(name, table), model_of(name, table)
    began = time.process_time()
    result = quick_fit(survey, habitat, model, seed)
    return result.draws, time.process_time() - began


def largest_gap(summaries: dict[str, dict[str, float]], theirs: Draws) -> float:
    """Between posterior means, in Monte Carlo errors."""
    pairs = [(summaries[key], summary(values)) for key, values in theirs.items()]
    return max(abs(a["mean"] - b["mean"]) / np.hypot(a["mean_error"], b["mean_error"]) for a, b in pairs)


def ours(name: str) -> None:
    """Prints the median rate over several seeds, and the first fit's summaries."""
    table = simulated(name)
    our_draws("closed", simulated("closed"), 0)  # Loads the kernels.
    runs = [our_draws(name, table, seed) for seed in range(FITS[name])]
    summaries = {key: summary(values) for key, values in runs[0][0].items()}
    print(json.dumps([float(np.median([rate(*run) for run in runs])), summaries]))


def race() -> None:
    print("| Model | Peer | Its rate | Ours | Ratio | Largest gap | Peak MB (ours / its) |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    gaps = []
    for name, peer, seconds in RACES:
        process = measured([sys.executable, "-m", "benchmarks.bayes", "--ours", name])
        (fast, summaries), (title, package) = json.loads(process.last_line), PEERS[peer]
        if not installed(package):
            print(f"| {name} | {title} is not installed | | {fast:,.0f} |", flush=True)
            continue
        theirs, used, peak = peer_draws(peer, name, simulated(name), seconds)
        slow = rate(theirs, used)
        gaps.append(largest_gap(summaries, theirs))
        figures = f"{slow:.3g} | {fast:,.0f} | {fast / slow:,.0f}× | {gaps[-1]:.1f}"
        print(f"| {name} | {title} | {figures} | {process.peak_mb:.0f} / {peak:.0f} |", flush=True)
    if max(gaps, default=0) > AGREEMENT:
        sys.exit(f"Some posterior means differ from the peer's by more than {AGREEMENT} Monte Carlo errors.")


def references() -> None:
    for name, seconds in REFERENCE_SECONDS.items():
        table = simulated(name)
        draws, used, _ = peer_draws("jags", name, table, seconds)
        lines = {"survey": table, "jags": {key: summary(values) for key, values in draws.items()}}
        path = HERE.parent / "tests" / "bayes" / f"jags_{name}.json"
        path.write_text(json.dumps(lines) + "\n", encoding="utf-8")
        print(f"{path.name}: {rate(draws, used):.3g} effective samples of N per second", flush=True)


def wolverines() -> None:
    study = load_study(CASES / "wolverines" / "study.toml")
    prepared, model = prepare(study), study.models[0].but(method="bayes", sampling={"effective_samples": 460})
    build_model(prepared.imported.survey, prepared.habitat, model)  # Loads the kernels.
    began, busy = time.perf_counter(), time.process_time()
    likelihood = build_model(prepared.imported.survey, prepared.habitat, model)
    row = tabulate(model, likelihood, fit_model(likelihood)).find("realised_abundance")
    seconds, busy = time.perf_counter() - began, time.process_time() - busy
    assert row is not None and prepared.habitat is not None
    print("| Cells | Threads | Seconds | Processor seconds | ESS of N | N (95% interval) |")
    print("| --- | --- | --- | --- | --- | --- |")
    figures = f"{row.ess_bulk:.0f} | {row.estimate:.0f} ({row.lower:.0f} to {row.upper:.0f}) {row.note}"
    print(f"| {len(prepared.habitat.mask):,} | {thread_count()} | {seconds:.1f} | {busy:.1f} | {figures}|")


if __name__ == "__main__":
    flag, *arguments = sys.argv[1:] or [""]
    commands: dict[str, Callable[..., None]] = {
        "": race,
        "--ours": ours,
        "--references": references,
        "--wolverines": wolverines,
    }
    commands[flag](*arguments)
