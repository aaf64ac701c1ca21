"""Maximum-likelihood fits beside secr and openCR, on the same data, mask, model and threads.

    python -m benchmarks.peers [CASE[:MODEL]]...
    SCRDESK_THREADS=1 R_ENABLE_JIT=0 python -m benchmarks.peers terms

The real surveys are read from the folder CASES (default ../shared/cases). Each side runs in a process of
its own. "Fit" is from data in memory to estimates with standard errors: for us the median of several fits
with nothing cached but the compiled kernels, for the peer one fit. With one thread, both are timed by the
processor's clock, which other work on the machine disturbs less.
"""

import json
import os
import statistics
import sys
import tempfile
import time
from dataclasses import replace
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.running import CASES, RSCRIPT, Finished, installed, measured
from scr_core.analysis.run import Prepared, prepare
from scr_core.base.arrays import Values
from scr_core.base.threads import serial_blas, thread_count
from scr_core.inference.fitting import fit_model
from scr_core.kernels.processors import processor
from scr_core.kernels.shapes import SHAPES
from scr_core.models.build import build_model
from scr_core.models.quantities import from_link
from scr_core.models.resight.unmarked import Unmarked
from scr_core.models.starts import starts
from scr_core.models.terms.formula import names_in
from scr_core.results.wald import wald_estimates
from scr_core.study import Model
from scr_core.study.file import load_study
from scr_core.survey import Effort, Survey

DEFAULT = ("tigers", "stoats", "hares", "bears", "possums", "lizards", "ovenbirds", "ovenbirds-open")
TERMS = (
    "deermice",
    "deermice:K",
    "deermice-animals",
    "possums-curved:parabola",
    "stoats:binomial",
    "collared-bears:collars",
    "cats:half_normal",
)
FURTHER_MODELS = {
    "deermice:K": {"baseline": "~ K"},
    "stoats:binomial": {"counts": "binomial"},
    "wolverines:smooth": {"density": "~ s(x, y, k = 30)"},
}
"""Each is the case's first model, with these changes."""
MOVEMENTS = {"constant": "static", "independent": "IND", "walk": "BVN"}
DETECTORS = {"area": "polygon", "single": "multi"}
COARSE_SPACING = {"cats": 500}
"""In metres, for both sides. On the case's own mask secr takes half an hour."""
AGREEMENT = {"ignore": 0.01, "natural": 0.05}
"""By the model's `unmarked`. secr takes their counts as Poisson at each detector, and we take their total."""

Json = dict[str, Any]


def as_totals(survey: Survey) -> Survey:
    """Each animal's count at each detector over a whole session, out of as many trials as it had occasions."""
    (session,) = survey.sessions
    effort = Effort.from_table(session.effort.per_detector()[:, None])
    seen = replace(session.detections, occasion=np.zeros_like(session.detections.occasion))
    return replace(
        survey, detector_type="count", sessions=(replace(session, effort=effort, detections=seen),)
    )


def load(case: str, name: str) -> tuple[Prepared, Model]:
    study = load_study(CASES / case / "study.toml")
    if case in COARSE_SPACING:
        study = study.but(habitat=study.habitat.but(spacing_m=COARSE_SPACING[case]))
    prepared, changes = prepare(study), FURTHER_MODELS.get(f"{case}:{name}")
    model = study.models[0].but(**changes) if changes else next(m for m in study.models if m.name == name)
    if model.counts == "binomial":
        prepared = replace(
            prepared, imported=replace(prepared.imported, survey=as_totals(prepared.imported.survey))
        )
    return prepared, model


def ours(case: str, name: str) -> Json:
    prepared, model = load(case, name)
    assert prepared.habitat is not None
    times: list[float] = []
    clock = time.process_time if thread_count() == 1 else time.perf_counter
    while len(times) < int(os.environ["REPEATS"]):
        habitat = replace(prepared.habitat, mask=replace(prepared.habitat.mask))  # It has no cached layout.
        began = clock()
        with serial_blas():  # As in an analysis.
            likelihood = build_model(prepared.imported.survey, habitat, model)
            rows = wald_estimates(likelihood.quantities(), fit_model(likelihood))
        times.append(clock() - began)
    first = {row.parameter: row.estimate for row in reversed(rows)}
    sigmas = [row.estimate for row in rows if row.parameter == "sigma"]
    figure = first["density" if model.kind == "closed" else "survival"]
    return {
        "seconds": statistics.median(times),
        "figure": figure,
        "sigmas": sigmas,
        "step": first.get("movement_sigma", 0),
    }


def records_for(survey: Survey, trait: Values | None) -> Json:
    columns: Json = {}
    for index, session in enumerate(survey.sessions):
        seen, animals = session.detections, survey.animals
        dies = (animals.death_session[seen.animal] == index) & (
            animals.death_occasion[seen.animal] == seen.occasion
        )
        part = {
            "session": [session.label] * len(seen),
            "animal": seen.animal + 1,
            "occasion": (seen.occasion + 1) * np.where(dies, -1, 1),
        }
        part |= (
            {"detector": seen.detector + 1} if seen.xy is None else dict(zip("xy", seen.xy.T, strict=True))
        )
        part |= {} if trait is None else {"trait": trait[seen.animal]}
        for name, values in part.items():
            columns.setdefault(name, []).extend(np.asarray(values).tolist())
    return columns


def trait_for(survey: Survey, model: Model) -> tuple[str, Values | None, str]:
    """The name and values of what describes the animals in this model, and the term that stands for it in secr."""
    traits = {name: values[:, 0] for name, values in survey.animals.covariates.items()}
    traits["sex"] = np.array(["F", "M"])[survey.animals.sex]
    for name in set(names_in(model.baseline, model.sigma)) & set(traits):
        if (values := traits[name]).dtype.kind == "f":
            return name, (values - values.mean()) / values.std(), "trait"
        return name, values, f"h{len(set(values))}"
    return "sex", None, ""


def further_data_for(survey: Survey, model: Model) -> Json:
    """The counts of unmarked animals, or the fixes of collars. An animal never detected has a number of its own."""
    session = survey.sessions[0]
    if model.unmarked != "ignore" and (seen := session.unmarked) is not None:
        table = np.zeros(session.effort.shape, int)
        np.add.at(table, (seen.detector, seen.occasion), 1)
        return {"unmarked": table.tolist()}
    if model.telemetry != "none" and (fixes := session.fixes) is not None:
        animal = np.where(fixes.animal < 0, len(survey.animals) + np.arange(len(fixes.ids)), fixes.animal)
        columns = {"animal": animal[fixes.collar] + 1, "x": fixes.xy[:, 0], "y": fixes.xy[:, 1]}
        return {"fixes": {name: values.tolist() for name, values in columns.items()}}
    return {}


def job_for(prepared: Prepared, model: Model, mine: Json) -> Json:
    """The peer is given our starting values, and our fitted σ or step so that it can cut its sums short."""
    import shapely

    assert prepared.habitat is not None
    survey, mask, first = (
        prepared.imported.survey,
        prepared.habitat.mask,
        prepared.imported.survey.sessions[0],
    )
    described, trait, term = trait_for(survey, model)
    places = (
        shapely.get_coordinates(shapely.from_wkb(first.detectors.areas[0]))
        if first.detectors.areas
        else first.detectors.xy
    )
    cells = dict(zip("xy", mask.xy.T.tolist(), strict=True))
    density = model.density.replace("trend", "Session")
    for name, values in mask.covariates.items():
        if name in density:
            cells["covariate"] = ((values - values.mean()) / values.std()).tolist()
            density = density.replace(name, "covariate")
    baseline = "lambda0" if model.detection.startswith("hazard") else "g0"
    effort, plot = first.effort.table(), {"polyID": [1] * len(places)} if first.detectors.areas else {}
    likelihood = build_model(survey, prepared.habitat, model)
    guess, predictors = starts(likelihood)[0], likelihood.coefficients.predictors
    start = {
        theirs: float(from_link(predictors[name].link, predictors[name].values(guess).mean())) / unit
        for name, theirs, unit in (("density", "D", 100), ("baseline", baseline, 1), ("sigma", "sigma", 1))
        if name in predictors
    }
    # With too few animals for the unmarked counts, secr has no likelihood.
    if marks := likelihood.find(Unmarked):
        start["D"] /= marks.marked_share(guess)
    return further_data_for(survey, model) | {
        "program": "secr" if model.kind == "closed" else "openCR",
        "threads": thread_count(),
        "detector": DETECTORS.get(survey.detector_type, survey.detector_type),
        "detectors": plot | dict(zip("xy", places.T.tolist(), strict=True)),
        "effort": None if (effort == 1).all() else effort.tolist(),
        "occasions": [session.occasions for session in survey.sessions],
        "records": records_for(survey, trait),
        "trait": term,
        "binomial": model.counts == "binomial",
        "mask": cells,
        "spacing": mask.cell_area**0.5,
        "shape": SHAPES[model.detection].secr,
        "formulas": [
            f"{left} {right}".replace(described, term)
            for left, right in (("D", density), (baseline, model.baseline), ("sigma", model.sigma))
        ],
        "start": {name: value for name, value in start.items() if name != "D" or term != "trait"},
        "open_start": {"phi": 0.65, "f": 0.35} | ({"move.a": mine["step"]} if mine["step"] else {}),
        # secr's `maxdistance`, which gives a wrong answer for an area search.
        "reach": max(mine["sigmas"]) * (12 if "exponential" in model.detection else 5)
        if not plot and model.telemetry == "none"
        else None,
        "movement": MOVEMENTS[model.movement],
        "radius": max(1, ceil(3.25 * mine["step"] / mask.spacing)),
    }


def our_process(case: str, name: str, repeats: int, kind: str = "") -> Finished:
    command = [sys.executable, "-m", "benchmarks.peers", "--ours", case, name]
    return measured(command, REPEATS=str(repeats), SCRDESK_PROCESSOR=kind or processor())


def processors() -> dict[str, str]:
    """By their usual names. A computer with AVX-512 is also timed with AVX2 alone, which is what most laptops have."""
    kinds = ["x86-64-v3", processor()] if processor() == "x86-64-v4" else [processor()]
    return {{"x86-64-v3": "AVX2", "x86-64-v4": "AVX-512"}.get(kind, kind): kind for kind in kinds}


def peer_process(job: Json) -> Finished:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "job.json")).write_text(json.dumps(job), encoding="utf-8")
        return measured([RSCRIPT, str(Path(__file__).with_suffix(".R")), str(path)])


def compare(case: str, name: str) -> tuple[str, list[float], float] | None:
    """The peer, the ratio of the times on each of `processors`, and the difference as a share of what is allowed."""
    fits = [json.loads(our_process(case, name, 9, kind).last_line) for kind in processors().values()]
    mine, once = fits[0], our_process(case, name, 1)
    times = " | ".join(f"{fit['seconds'] * 1000:,.1f}" for fit in fits)
    prepared, model = load(case, name)
    job = job_for(prepared, model, mine)
    if not installed(job["program"]):
        print(f"| {case}: {name} | {job['program']} is not installed | {times} |", flush=True)
        return None
    peer = peer_process(job)
    theirs = json.loads(peer.last_line)
    if isinstance(theirs["sigma"], str):  # R writes a missing number as "NA".
        sys.exit(f"The peer gave no estimate for {case}, so there is nothing to compare.")
    sigma = min(abs(value / theirs["sigma"] - 1) for value in mine["sigmas"])
    difference = max(abs(mine["figure"] / theirs["figure"] - 1), sigma)
    ratios = [theirs["seconds"] / fit["seconds"] for fit in fits]
    print(
        f"| {case}: {name} | {job['program']} {theirs['version']} "
        f"| {times} | {theirs['seconds']:.1f} | {' | '.join(f'{ratio:,.0f}×' for ratio in ratios)} "
        f"| {difference:.2%} | {once.seconds:.1f} / {peer.seconds:.1f} "
        f"| {once.peak_mb:.0f} / {peer.peak_mb:.0f} |",
        flush=True,
    )
    return job["program"], ratios, difference / AGREEMENT[model.unmarked]


def main(targets: list[str]) -> None:
    times, ratios = ([f"{what}, {name}" for name in processors()] for what in ("Our ms", "Ratio"))
    columns = ["Case", "Peer", *times, "Its fit, s", *ratios, "Difference", "Process, s", "Peak MB"]
    print(f"| {' | '.join(columns)} |\n{'| --- ' * len(columns)}|")
    rows: list[tuple[str, list[float], float]] = []
    for case, _, name in (
        target.partition(":") for target in (TERMS if targets == ["terms"] else targets or DEFAULT)
    ):
        names = (
            [name] if name else [m.name for m in load_study(CASES / case / "study.toml").models if m.spatial]
        )
        rows += filter(None, [compare(case, each) for each in names])
    for index, name in enumerate(processors()):
        if closed := [own[index] for program, own, _ in rows if program == "secr"]:
            mean = statistics.geometric_mean(closed)
            print(f"\nClosed fits with {name}: geometric mean {mean:,.0f}×, least {min(closed):,.0f}×.")
    if any(difference > 1 for _, _, difference in rows):
        sys.exit("Some answers differ from the peer's by more than is allowed.")


if __name__ == "__main__":
    print(json.dumps(ours(*sys.argv[2:]))) if sys.argv[1:2] == ["--ours"] else main(sys.argv[1:])
