"""Where compiled kernels are kept: in the bundle, or else in a folder of the user's.

Each file holds a checksum and then machine code, so a damaged one is noticed before it can run.
"""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from scr_core.base.atomic import write_bytes
from scr_core.base.errors import OutputError
from scr_core.base.places import cache_root
from scr_core.kernels.processors import processor

Source = Callable[..., Any]
SOURCES = Path(__file__).parent
BUNDLED = SOURCES / "compiled"
"""Only the bundle has this folder, with one inside it for each kind of processor."""


@cache
def cache_folder() -> Path:
    """A kernel holds the code of all that it calls, so the folder is named by a hash of every source."""
    if BUNDLED.is_dir():
        return BUNDLED / processor()
    import llvmlite

    digest = hashlib.sha256(f"{sys.version} {sys.platform} {llvmlite.__version__} {processor()}".encode())
    for path in sorted(SOURCES.rglob("*.py")):
        digest.update(path.read_bytes())
    return cache_root() / "kernels" / digest.hexdigest()[:16]


def name_of(kernel: Source) -> str:
    return f"{kernel.__module__.rpartition('.')[2]}_{kernel.__name__}"


def _is_ours(kernel: Source) -> bool:
    """The hash does not cover a kernel from elsewhere, such as a test, so that is never kept."""
    return kernel.__module__.startswith(f"{__package__}.")


def _checksum(kernel: Source, code: bytes) -> bytes:
    return hashlib.sha256(name_of(kernel).encode() + code).digest()


def kept_code(kernel: Source) -> bytes | None:
    """None if it is missing or damaged."""
    try:
        stored = (cache_folder() / name_of(kernel)).read_bytes() if _is_ours(kernel) else b""
    except OSError:
        return None
    return stored[32:] if stored[:32] == _checksum(kernel, stored[32:]) else None


def write_code(folder: Path, kernel: Source, code: bytes) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    write_bytes(folder / name_of(kernel), _checksum(kernel, code) + code)


def keep_code(kernel: Source, code: bytes) -> None:
    """A cache that cannot be written only costs time."""
    if _is_ours(kernel):
        with suppress(OSError, OutputError):
            write_code(cache_folder(), kernel, code)
