"""Runs the exported R script in secr, and compares its estimates with ours.

    python -m benchmarks.secr_export [STUDY] [--model NAME]...

Without a study, it takes two years of the ridge example on coarse cells, with a model of each kind.

Rscript must be on PATH, or named by the variable RSCRIPT.
"""

import argparse
import csv
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.running import RSCRIPT
from scr_core.analysis.quick import quick_fit
from scr_core.analysis.run import Prepared, prepare
from scr_core.examples import copy_example
from scr_core.export.secr import write_secr
from scr_core.models.terms.formula import names_in
from scr_core.study import Model, Study
from scr_core.study.file import load_study

AGREEMENT = 0.01
OUR_NAMES = {"phi": "survival", "f": "recruitment", "move.a": "movement_sigma"}


MODELS = (
    Model(name="each year", density="~ session"),
    Model(name="b", baseline="~ b"),
    Model(name="bk", baseline="~ bk", detection="half_normal"),
    *(
        Model(name=movement, kind="jolly_seber", movement=movement)
        for movement in ("constant", "independent", "walk")
    ),
    *(Model(name=f"open {term}", kind="jolly_seber", baseline=f"~ {term}") for term in ("b", "bk")),
    *(Model(name=f"non-spatial {kind}", kind=kind, spatial=False) for kind in ("jolly_seber", "cjs")),
)


def small_study(folder: Path) -> Study:
    """Cameras were added between these years, so the sessions' masks differ."""
    study = load_study(copy_example("ridge", folder))
    data = study.data.but(
        first_day="2021-01-01", last_day="2022-12-31", occasion_days=29, detector_type="proximity"
    )
    return study.but(data=data, habitat=study.habitat.but(buffer_m=5000, spacing_m=2800), models=MODELS)


def from_r(prepared: Prepared, names: Sequence[str]) -> list[dict[str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        write_secr(prepared.study, prepared.imported.survey, prepared.habitat, Path(folder))
        command = [RSCRIPT, "fit.R", *names]
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if run.returncode:
            sys.exit(run.stderr)
        with (Path(folder) / "estimates_from_r.csv").open(encoding="utf-8") as file:
            return [row for row in csv.DictReader(file) if row["estimate"] != "NA"]


def differences(study: Study, names: Sequence[str]) -> Iterator[tuple[str, list[float]]]:
    """For each model, the relative difference in every estimate that both report for the same animals."""
    prepared = prepare(study)
    rows = from_r(prepared, names)
    for model in study.models_to_fit:
        if not (theirs := [row for row in rows if row["model"] == model.name]):
            continue
        result, found = quick_fit(prepared.imported.survey, prepared.habitat, model), []
        formulas = {"g0": model.baseline, "lambda0": model.baseline, "sigma": model.sigma}
        for row in theirs:
            parameter = OUR_NAMES.get(row["parameter"], row["parameter"])
            ours = result.find(parameter, row["session"]) or result.find(parameter)
            if ours and set(names_in(formulas.get(parameter, "~ 1"))) <= {"b", "bk"}:
                found.append(abs(ours.estimate / float(row["estimate"]) - 1))
        yield model.name, found


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?")
    parser.add_argument("--model", action="append", default=[])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        study = load_study(options.study) if options.study else small_study(Path(folder))
        compared = dict(differences(study, options.model))
    print("| Model | Estimates compared | Largest difference |\n| --- | ---: | ---: |")
    for name, found in compared.items():
        print(f"| {name} | {len(found)} | {max(found, default=1.0):.3%} |")
    return not (compared and all(found and max(found) <= AGREEMENT for found in compared.values()))


if __name__ == "__main__":
    sys.exit(main())
