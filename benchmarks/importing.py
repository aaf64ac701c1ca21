"""Importing photo records, beside pandas.read_csv and its date parsing on the same file.

    python -m benchmarks.importing [ROWS]...

Each figure is the best of three, in processor time, from a process of its own with its libraries loaded.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

STATIONS, ANIMALS, DAYS = 500, 2000, 120
SPELLINGS = {"ISO": "%Y-%m-%d %H:%M:%S", "day first": "%d/%m/%Y %H:%M:%S"}


def write_survey(folder: Path, rows: int, spelling: str) -> None:
    """Bursts of three photographs, every one of an identified animal near its home station."""
    rng, first = np.random.default_rng(1), np.datetime64("2021-03-01T00:00:00")
    number = np.arange(STATIONS)
    names = np.array([f"CT{n:03}" for n in number])
    places = {"Easting": 600_000 + number % 25 * 1500, "Northing": 1_300_000 + number // 25 * 1500}
    days = {"Start": "2021-03-01", "End": str((first + np.timedelta64(DAYS, "D")).astype("datetime64[D]"))}
    pd.DataFrame({"Station": names, **places, **days}).to_csv(folder / "stations.csv", index=False)
    visit = np.arange(rows) // 3
    animal = rng.integers(ANIMALS, size=rows)[visit]
    station = np.clip(animal % STATIONS + rng.choice([0, 0, 25, -25], rows)[visit], 0, STATIONS - 1)
    seconds = rng.integers(DAYS * 86_400, size=rows)[visit] + np.arange(rows) % 3
    records = {
        "File": [f"IMG_{n:07}.JPG" for n in range(rows)],
        "Station": names[station],
        "Species": "Panthera pardus",
        "Individual": np.array([f"L{n}" for n in range(ANIMALS)])[animal],
        "Sex": np.array(["F", "M"])[animal % 2],
        "DateTime": first + seconds.astype("timedelta64[s]"),
    }
    pd.DataFrame(records).to_csv(folder / "records.csv", index=False, date_format=SPELLINGS[spelling])


def peak_megabytes() -> float:
    try:
        import resource
    except ImportError:  # Windows
        return float("nan")
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure(side: str, folder: Path, spelling: str) -> None:
    from scr_core.readers.importing import read_survey
    from scr_core.study import Data, Study

    data = Data(detections="records.csv", detectors="stations.csv", crs="EPSG:32643", independence_minutes=30)
    study, times = Study(data=data, folder=folder), []
    for _ in range(3):
        start = time.process_time()
        if side == "ours":
            rows = sum(len(t.rows) for t in read_survey(study).ledger.tallies() if t.kind == "detections")
        else:
            rows = len(
                pd.to_datetime(pd.read_csv(folder / "records.csv")["DateTime"], format=SPELLINGS[spelling])
            )
        times.append(time.process_time() - start)
    print(json.dumps([min(times), peak_megabytes(), rows]))


def in_child(*arguments: object) -> Any:
    command = [sys.executable, "-m", "benchmarks.importing", *map(str, arguments)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout or "null")


def main(sizes: list[int]) -> None:
    print("| Rows | Dates | pandas (s) | SCR Desk (s) | Ratio | Peak memory (MB) |")
    print("| ---: | --- | ---: | ---: | ---: | ---: |")
    for spelling in SPELLINGS:
        for rows in sizes:
            with tempfile.TemporaryDirectory() as folder:
                in_child("--write", folder, spelling, rows)
                theirs, _, _ = in_child("--measure", folder, spelling, "pandas")
                ours, memory, accounted = in_child("--measure", folder, spelling, "ours")
            if accounted != rows:
                sys.exit(f"{accounted:,} of {rows:,} rows were accounted for")
            print(
                f"| {rows:,} | {spelling} | {theirs:.2f} | {ours:.2f} | {ours / theirs:.1f} | {memory:,.0f} |"
            )


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--write", folder, spelling, rows]:
            write_survey(Path(folder), int(rows), spelling)
        case ["--measure", folder, spelling, side]:
            measure(side, Path(folder), spelling)
        case sizes:
            main([int(size) for size in sizes] or [100_000, 1_000_000])
