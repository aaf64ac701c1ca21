"""Runs the exported R script in secr, and compares its estimates with ours.

    python -m benchmarks.secr_export STUDY[:MODEL]...

Rscript must be on PATH, or named by the variable RSCRIPT.
"""

import csv
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from scr_core.analysis.quick import quick_fit
from scr_core.analysis.run import prepare
from scr_core.export.secr import write_secr
from scr_core.models.terms.formula import names_in
from scr_core.study.file import load_study

AGREEMENT = 0.01
OUR_NAMES = {"phi": "survival", "f": "recruitment", "move.a": "movement_sigma"}


def from_r(prepared, names):
    with tempfile.TemporaryDirectory() as folder:
        write_secr(prepared.study, prepared.imported.survey, prepared.habitat, Path(folder))
        command = [os.environ.get("RSCRIPT", "Rscript"), "fit.R", *names]
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        if run.returncode:
            sys.exit(run.stderr)
        with (Path(folder) / "estimates_from_r.csv").open(encoding="utf-8") as file:
            return [row for row in csv.DictReader(file) if row["estimate"] != "NA"]


def differences(target):
    """For each model, the relative difference in every estimate that both report for the same animals."""
    path, _, name = target.partition(".toml:")
    prepared = prepare(load_study(f"{path}.toml" if name else path))
    rows = from_r(prepared, [name] if name else [])
    for model in prepared.study.models_to_fit:
        theirs = [row for row in rows if row["model"] == model.name]
        result = quick_fit(prepared.imported.survey, prepared.habitat, model) if theirs else None
        found = []
        for row in theirs:
            parameter = OUR_NAMES.get(row["parameter"], row["parameter"])
            formula = {"g0": model.baseline, "lambda0": model.baseline, "sigma": model.sigma}.get(
                parameter, "~ 1"
            )
            ours = result.find(parameter, row["session"]) or result.find(parameter)
            if ours and set(names_in(formula)) <= {"b", "bk"}:
                found.append(abs(ours.estimate / float(row["estimate"]) - 1))
        if theirs:
            yield prepared.study.title, model.name, found


if __name__ == "__main__":
    print("| Study | Model | Estimates compared | Largest difference |\n| --- | --- | ---: | ---: |")
    worst = 0.0
    for title, name, found in (row for target in sys.argv[1:] for row in differences(target)):
        worst = max(worst, max(found, default=1.0))
        print(f"| {title} | {name} | {len(found)} | {max(found, default=1.0):.3%} |", flush=True)
    sys.exit(worst > AGREEMENT)
