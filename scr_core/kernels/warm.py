"""Getting the kernels compiled and loaded."""

import multiprocessing
import threading
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from functools import partial
from importlib import import_module
from itertools import chain
from typing import Any

from scr_core.base.progress import Progress, silent
from scr_core.kernels.cache import cache_folder

MESSAGE = "Compiling the calculations for this computer (first use only)"
_HALVES = (("exposure", "closed", "batches", "rows"), ("histories", "visitors", "plain", "meetings"))
"""Every module of kernels, in two groups that take about as long to compile."""
_MARKER = "complete"
_lock = threading.Lock()
_loaded = threading.Event()


def is_compiled() -> bool:
    folder = cache_folder()
    return _loaded.is_set() or (folder is not None and (folder / _MARKER).exists())


def _compile(modules: Iterable[str], tick: Callable[[], None] = lambda: None) -> list[Any]:
    """The kernels of these modules, from the cache or else into it."""
    from scr_core.kernels.jit import KERNELS

    names = [import_module(f"{__package__}.{name}").__name__ for name in modules]
    wanted = [(compiled, types) for compiled, types in KERNELS if compiled.__module__ in names]
    for compiled, argument_types in wanted:
        tick()
        with suppress(OSError):  # A full disk costs the cache, not the kernel: it is in memory by then.
            compiled.compile(argument_types)
    return [compiled for compiled, _ in wanted]


def _mark_compiled() -> None:
    if (folder := cache_folder()) is not None:
        with suppress(OSError):
            (folder / _MARKER).touch()


def load_kernels(progress: Progress = silent) -> None:
    """Load every kernel into this process, compiling those that the cache lacks."""
    if _loaded.is_set():
        return
    with _lock:
        if _loaded.is_set():
            return
        tick = partial(progress, "Loading the calculations" if is_compiled() else MESSAGE, None)
        tick()
        for compiled in _compile(chain(*_HALVES), tick):
            compiled.disable_compile()
        _mark_compiled()
        _loaded.set()


def compile_kernels(progress: Progress = silent) -> None:
    """Fill the cache from child processes, because compiling on a thread would stall a window."""
    if is_compiled() or cache_folder() is None:
        return
    context = multiprocessing.get_context("spawn")
    children = [context.Process(target=_compile, args=(half,), daemon=True) for half in _HALVES]
    with ExitStack() as afterwards:
        for child in children:
            child.start()
            afterwards.callback(child.join)
            afterwards.callback(child.terminate)
        for child in children:
            while child.is_alive():
                progress(MESSAGE, None)
                child.join(0.1)
    if not any(child.exitcode for child in children):
        _mark_compiled()
