"""Gets a kernel's machine code, from the cache or else the compiler, and links it into this process.

Importing numba and loading through it takes longer than all the rest of a small analysis. Linking needs only llvmlite.
"""

import ctypes
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import Any

from scr_core.base.errors import ScrDeskError
from scr_core.base.progress import Progress, silent
from scr_core.kernels.cache import BUNDLED, Source, keep_code, kept_code, name_of
from scr_core.kernels.processors import processor, target_machine

MESSAGE = "Compiling the calculations for this computer (first use only)"
Entry = Callable[[tuple[Any, ...], type, type], Any]
"""Takes the arguments, the type of an array, and the exception to raise."""

_ENTRY = ctypes.PYFUNCTYPE(*[ctypes.py_object] * 4)
_lock = threading.Lock()
_linked: dict[Source, tuple[Entry, Any]] = {}
"""Each entry, with the linker that owns its memory."""
_thread = threading.local()
stay_responsive = threading.Event()
"""Set this to have child processes do all compiling, which on a thread would stall a window."""


@contextmanager
def announcing(progress: Progress) -> Iterator[None]:
    """If this thread must wait for the compiler, it says so here, and can be cancelled."""
    before, _thread.progress = getattr(_thread, "progress", silent), progress
    try:
        yield
    finally:
        _thread.progress = before


def _compiled(kernel: Source) -> bytes:
    from scr_core.kernels.compiling.compiler import machine_code

    keep_code(kernel, code := machine_code(kernel, processor()))
    return code


def _compile_named(names: Sequence[tuple[str, str]]) -> None:
    for module, name in names:
        _compiled(getattr(import_module(module), name).__wrapped__)


def compile_apart(groups: Sequence[Sequence[Source]], progress: Progress) -> None:
    """Fill the cache from a child process for each group."""
    import multiprocessing

    context, children = multiprocessing.get_context("spawn"), []
    with ExitStack() as afterwards:
        for group in filter(None, groups):
            progress(MESSAGE, None)
            names = [(kernel.__module__, kernel.__name__) for kernel in group]
            children.append(context.Process(target=_compile_named, args=(names,), daemon=True))
            children[-1].start()
            afterwards.callback(children[-1].join)
            afterwards.callback(children[-1].terminate)
        for child in children:
            while child.is_alive():
                progress(MESSAGE, None)
                child.join(0.1)


def _code(kernel: Source, progress: Progress) -> bytes:
    if code := kept_code(kernel):
        return code
    if BUNDLED.is_dir():
        raise ScrDeskError("One of the files of SCR Desk is damaged or missing. Install SCR Desk again.")
    progress(MESSAGE, None)
    if stay_responsive.is_set():
        compile_apart([[kernel]], progress)
    return kept_code(kernel) or _compiled(kernel)


def _use_pythons_mathematics() -> None:
    """Windows has two C libraries, whose last digits differ. A run that has compiled uses Python's, so all must."""
    if sys.platform == "win32":
        from llvmlite import binding

        for name in ("exp", "log", "log1p"):  # All that the kernels call.
            function = getattr(ctypes.cdll.ucrtbase, name)
            binding.add_symbol(name, ctypes.cast(function, ctypes.c_void_p).value)


def _link(kernel: Source, code: bytes) -> tuple[Entry, Any]:
    from llvmlite import binding

    _use_pythons_mathematics()
    linker = binding.create_mcjit_compiler(binding.parse_assembly(""), target_machine(processor()))
    linker.add_object_file(binding.ObjectFileRef.from_data(code))
    linker.finalize_object()
    return _ENTRY(linker.get_function_address(name_of(kernel))), linker


def entry_of(kernel: Source) -> Entry:
    progress = getattr(_thread, "progress", silent)
    while not _lock.acquire(timeout=0.5):
        progress(MESSAGE, None)
    try:
        if kernel not in _linked:
            _linked[kernel] = _link(kernel, _code(kernel, progress))
        return _linked[kernel][0]
    finally:
        _lock.release()
