"""A record, in the user's cache, of each write that is under way, so that a killed one can be cleared up.

A record is a file that its process keeps locked, and beside it a folder for drafts. The system releases the lock
however the process ends. So a record that can be locked was abandoned, and its note says what else was left where.
"""

import json
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from scr_core.base import disk
from scr_core.base.places import cache_root

ROOM_FOR_DRAFTS = 1 << 30
"""With fewer bytes free, drafts go where the user chose, which may be another disk."""


def _root() -> Path:
    return cache_root().absolute() / "unfinished"


@dataclass(frozen=True)
class Record:
    """It does nothing, and has no room for drafts, if the cache cannot keep it."""

    file: BinaryIO | None = None

    def drafts(self) -> Path | None:
        """A new, empty folder that lasts as long as the record."""
        with suppress(OSError, UnicodeEncodeError):
            if self.file and shutil.disk_usage(_root()).free >= ROOM_FOR_DRAFTS:
                folder = Path(self.file.name).with_suffix("")
                os.path.realpath(folder).encode("utf-8")  # as the GIS libraries need
                folder.mkdir()
                return folder
        return None

    def note(self, *words: str) -> None:
        """Say, once, what must be undone if this process is killed from now on."""
        with suppress(OSError):
            if self.file:
                self.file.write(json.dumps(words).encode())


@contextmanager
def recorded(label: str = "") -> Iterator[Record]:
    path, record = _root() / f"{label}-{os.urandom(4).hex()}.lock", Record()
    with ExitStack() as afterwards:
        with suppress(OSError):
            path.parent.mkdir(0o700, parents=True, exist_ok=True)
            afterwards.callback(_remove, path)
            file = afterwards.enter_context(path.open("xb", buffering=0))
            if disk.lock(file.fileno()) and _is_locked(path):  # Some network disks ignore locks.
                file.write(b"\n")  # Only now may others try the lock.
                record = Record(file)
        yield record


def is_running(label: str) -> bool:
    with suppress(OSError):
        return any(path.stat().st_size and _is_locked(path) for path in _root().glob(f"{label}-*.lock"))
    return False


def clear_abandoned(undo: Callable[[list[str]], None]) -> None:
    """Remove the records and drafts of killed writes, and pass their notes to `undo`."""
    with suppress(OSError):
        for path in _root().glob("*.lock"):
            with suppress(OSError):
                if (path.stat().st_size or disk.is_stale(path)) and not _is_locked(path):
                    with suppress(ValueError):  # There is no note.
                        undo(json.loads(path.read_bytes()))
                    _remove(path)


def _is_locked(path: Path) -> bool:
    with path.open("r+b") as file:
        return not disk.lock(file.fileno())


def _remove(path: Path) -> None:
    """The record stays for as long as any draft does."""
    shutil.rmtree(path.with_suffix(""), ignore_errors=True)
    with suppress(OSError):
        if not path.with_suffix("").exists():
            path.unlink()
