"""Running a peer, or ourselves, in a process of its own. R is `Rscript` on the path, or RSCRIPT."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path

RSCRIPT = os.environ.get("RSCRIPT", "Rscript")
CASES = Path(os.environ.get("CASES") or Path(__file__).resolve().parents[2] / "shared" / "cases")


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
    began = time.perf_counter()
    with tempfile.TemporaryFile("w+", errors="replace") as errors:
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=errors, env=os.environ | environment
        ) as child:
            assert child.stdout
            output = child.stdout.read().decode(errors="replace")
            _, child.returncode, usage = os.wait4(child.pid, 0)
        if child.returncode:
            errors.seek(0)
            sys.exit(f"{' '.join(command)} failed:\n{errors.read()[-2000:]}")
    peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Finished(output.strip().rpartition("\n")[2], time.perf_counter() - began, peak)
