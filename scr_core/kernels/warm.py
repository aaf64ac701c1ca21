"""Compiling kernels before they are called."""

from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

from scr_core.base.progress import Progress, silent
from scr_core.kernels.cache import BUNDLED, SOURCES, Source, kept_code, write_code
from scr_core.kernels.jit import KERNELS
from scr_core.kernels.loading import compile_apart, entry_of
from scr_core.kernels.processors import KINDS

Groups = tuple[tuple[str, ...], ...]
"""Modules of kernels, in groups that take about as long to compile."""
FITS: Groups = (("closed",), ("exposure", "visitors"))
"""What every fit, with its checks and its choice of mask, needs."""
DESIGNS: Groups = (("plain",), ("meetings",))


def _kernels(modules: tuple[str, ...]) -> list[Source]:
    names = [import_module(f"{__package__}.{name}").__name__ for name in modules]
    return [kernel for kernel in KERNELS if kernel.__module__ in names]


def every_kernel() -> list[Source]:
    return _kernels(tuple(module.name for module in iter_modules([str(SOURCES)]) if not module.ispkg))


def _missing(groups: Groups) -> list[list[Source]]:
    groups = () if BUNDLED.is_dir() else groups
    return [[kernel for kernel in _kernels(group) if not kept_code(kernel)] for group in groups]


def is_compiled(groups: Groups = FITS) -> bool:
    return not any(_missing(groups))


def compile_kernels(progress: Progress = silent, groups: Groups = FITS) -> None:
    """Put these kernels into the cache, on two cores. Others are compiled when they are first called."""
    compile_apart(_missing(groups), progress)


def load_kernels(progress: Progress = silent) -> None:
    """Link every kernel into this process, so that nothing that is timed later includes compiling."""
    for kernel in every_kernel():
        progress("Loading the calculations", None)
        entry_of(kernel)


def compile_for_bundle(folder: Path) -> None:
    """Write every kernel for every kind of processor."""
    from scr_core.kernels.compiling.compiler import machine_code

    for kernel in every_kernel():
        for kind in KINDS:
            write_code(folder / kind, kernel, machine_code(kernel, kind))
