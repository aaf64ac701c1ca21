"""Running a peer, or ourselves, in a process of its own. R is `Rscript` on the path, or RSCRIPT."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

RSCRIPT = os.environ.get("RSCRIPT", "Rscript")
CASES = Path(os.environ.get("CASES") or Path(__file__).resolve().parents[2] / "shared" / "cases")
_WATCHER = """
import resource, subprocess, sys, time
began = time.perf_counter()
status = subprocess.call(sys.argv[1:])
print(f"\\n{time.perf_counter() - began} {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss}")
sys.exit(status)
"""
"""A small parent, since a process's peak memory starts from its parent's."""


@cache
def installed(package: str) -> bool:
    """Whether R has this package, and jsonlite, through which we talk to it."""
    question = (
        f'quit(status = !all(nzchar(sapply(c("{package}", "jsonlite"), \\(p) system.file(package = p)))))'
    )
    return bool(shutil.which(RSCRIPT)) and subprocess.run([RSCRIPT, "-e", question]).returncode == 0


@dataclass(frozen=True)
class Finished:
    last_line: str
    seconds: float
    peak_mb: float


def measured(command: list[str], **environment: str) -> Finished:
    """Exits, with what the process complained of, if it fails."""
    watched = [sys.executable, "-S", "-c", _WATCHER, *command]
    done = subprocess.run(
        watched, capture_output=True, text=True, errors="replace", env=os.environ | environment
    )
    if done.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{done.stderr[-2000:]}")
    *_, last_line, figures = filter(str.strip, ["-", *done.stdout.splitlines()])
    seconds, peak = map(float, figures.split())
    return Finished(last_line, seconds, peak / (2**20 if sys.platform == "darwin" else 2**10))
