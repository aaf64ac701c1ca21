"""Getting the kernels compiled and loaded."""

import multiprocessing
import threading
from contextlib import suppress
from importlib import import_module

from scr_core.base.progress import Progress, silent
from scr_core.kernels.cache import cache_folder

MESSAGE = "Compiling the calculations for this computer (first use only)"
_MODULES = ("exposure", "histories", "closed", "batches", "rows", "meetings", "visitors", "plain")
_MARKER = "complete"
_lock = threading.Lock()
_loaded = threading.Event()


def is_compiled() -> bool:
    folder = cache_folder()
    return _loaded.is_set() or (folder is not None and (folder / _MARKER).exists())


def load_kernels(progress: Progress = silent) -> None:
    """Load every kernel into this process, compiling those that the cache lacks."""
    if _loaded.is_set():
        return
    with _lock:
        if _loaded.is_set():
            return
        message = "Loading the calculations" if is_compiled() else MESSAGE
        progress(message, None)
        for name in _MODULES:
            import_module(f"{__package__}.{name}")
        from scr_core.kernels.jit import KERNELS

        for compiled, argument_types in KERNELS:
            progress(message, None)
            with suppress(OSError):  # A full disk costs the cache, not the kernel: it is in memory by then.
                compiled.compile(argument_types)
        for compiled, _ in KERNELS:
            compiled.disable_compile()
        if (folder := cache_folder()) is not None:
            with suppress(OSError):
                (folder / _MARKER).touch()
        _loaded.set()


def compile_kernels(progress: Progress = silent) -> None:
    """Fill the cache from a child process, because compiling on a thread would stall a window."""
    if is_compiled() or cache_folder() is None:
        return
    child = multiprocessing.get_context("spawn").Process(target=load_kernels, daemon=True)
    child.start()
    try:
        while child.is_alive():
            progress(MESSAGE, None)
            child.join(0.1)
    finally:
        child.terminate()
        child.join()
