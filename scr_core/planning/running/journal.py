"""Finished replicates on disk as they come, so that an interrupted run can resume.

Each line is one batch, as JSON after its checksum. A line that a kill left torn is passed over, and its
replicates are simply run again.
"""

import json
import zlib
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from scr_core.base.atomic import explained
from scr_core.base.errors import OutputError
from scr_core.planning.running.outcomes import Done, Replicate, Score
from scr_core.planning.scenarios.plan import Plan

NAME = ".scrdesk-replicates.jsonl"


class Journal:
    def __init__(self, path: Path) -> None:
        if path.is_symlink():
            raise OutputError(f"Could not write {path}. It is a link. Remove it.")
        self.path = path

    def read(self, plan: Plan) -> Done:
        """What the file holds of this plan. Replicates of other settings, seeds or versions do not count."""
        found: dict[str, dict[int, Replicate]] = defaultdict(dict)
        with explained(self.path):
            lines = self.path.read_bytes().splitlines() if self.path.exists() else []
        for line in lines:
            checksum, _, text = line.partition(b" ")
            with suppress(ValueError, TypeError):
                if int(checksum) == zlib.crc32(text):
                    fingerprint, rows = json.loads(text)
                    kept = [Replicate._make((*row[:-1], tuple(map(Score._make, row[-1])))) for row in rows]
                    found[fingerprint] |= {r.number: r for r in kept if r.number < plan.design.replicates}
        return [dict(found[scenario.fingerprint]) for scenario in plan.scenarios]

    def add(self, fingerprint: str, replicates: list[Replicate]) -> None:
        text = json.dumps([fingerprint, replicates], separators=(",", ":")).encode()
        with explained(self.path):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("ab") as file:
                file.write(b"\n%d %s" % (zlib.crc32(text), text))

    def remove(self) -> None:
        with suppress(OSError):
            self.path.unlink()
