"""What we need of a file system that Python offers no portable way to ask for."""

import ctypes
import errno
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_FROM_HERE, _EXCHANGE = -100, 2  # AT_FDCWD; and RENAME_EXCHANGE on Linux, RENAME_SWAP on macOS


def lock(descriptor: int) -> bool:
    """Take a lock that ends when the file closes or the process dies. False if another has it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # Some network disks have no locks at all.
        return error.errno not in (errno.EAGAIN, errno.EACCES, errno.EDEADLK)
    return True


def exchange(one: Path, other: Path) -> bool:
    """Swap the names of two folders in a single step. False, with nothing done, where that is impossible."""
    if sys.platform == "win32":
        return False
    system, first, second = ctypes.CDLL(None), os.fsencode(one), os.fsencode(other)
    if hasattr(system, "renameat2"):
        return system.renameat2(_FROM_HERE, first, _FROM_HERE, second, _EXCHANGE) == 0
    return hasattr(system, "renamex_np") and system.renamex_np(first, second, _EXCHANGE) == 0


def flush(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def is_stale(path: Path) -> bool:
    """Whether it is an hour since this file was written, which is longer than any save takes."""
    return time.time() - path.lstat().st_mtime > 3600


@contextmanager
def nameless(folder: Path, content: Callable[[], bytes]) -> Iterator[Callable[[Path], None]]:
    """Yield a function that makes a file of this content, safely on disk, in or below `folder`.

    Linux can put the content on disk first, in a file without a name, of which a killed process leaves no trace.
    """

    def name(path: Path) -> None:
        if written is not None:
            with suppress(OSError):  # src_dir_fd is unused, but only with it does Python follow the link.
                return os.link(f"/proc/self/fd/{written}", path, src_dir_fd=written)
        path.write_bytes(content())
        flush(path)

    written: int | None = None
    with ExitStack() as afterwards:
        if sys.platform == "linux":
            with suppress(OSError):
                descriptor = os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
                afterwards.callback(os.close, descriptor)
                with open(descriptor, "wb", closefd=False) as file:
                    file.write(content())
                os.fsync(descriptor)
                written = descriptor
        yield name
