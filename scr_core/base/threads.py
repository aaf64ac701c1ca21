"""Splitting one fit over the processor's cores.

Kernels release the GIL, so a plain pool is enough. How work is cut up never depends on the number of
threads, and so neither does any result.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_state = threading.local()
_blas_lock = threading.Lock()
_blas_users: list[Any] = []


def cores() -> int:
    """Those on which this process may run."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def thread_count() -> int:
    """The cores that we may use, or SCRDESK_THREADS."""
    if (asked := os.environ.get("SCRDESK_THREADS", "")).isdecimal():
        return max(1, int(asked))
    return cores()


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(thread_count() - 1, thread_name_prefix="scr")


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep the enclosed work on the calling thread, because the other cores are in use."""
    before = getattr(_state, "alone", False)
    _state.alone = True
    try:
        yield
    finally:
        _state.alone = before


def can_spread() -> bool:
    """Whether `spread`, called from here, could use another core."""
    return thread_count() > 1 and not getattr(_state, "alone", False)


def spread(
    function: Callable[[Item], Result], items: Sequence[Item], worthwhile: bool = True
) -> list[Result]:
    """`map` over the cores. Calls to `spread` from inside `function` stay on their own thread."""
    if not worthwhile or len(items) < 2 or not can_spread():
        return [function(item) for item in items]
    waiting = list(enumerate(items))[::-1]
    results: list[Any] = [None] * len(items)

    def work() -> None:
        with one_thread():
            try:
                while True:
                    try:
                        index, item = waiting.pop()
                    except IndexError:
                        return
                    results[index] = function(item)
            finally:
                waiting.clear()

    others = [_pool().submit(work) for _ in range(min(thread_count(), len(items)) - 1)]
    try:
        work()
    finally:
        others = [other for other in others if not other.cancel()]
        wait(others)
    for other in others:
        other.result()
    return results


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def serial_blas() -> Iterator[None]:
    """Stop BLAS from starting threads of its own, which would spin against ours. Safe to overlap."""
    with _blas_lock:
        _blas_users.append(None if _blas_users else _blas().limit(limits=1))
    try:
        yield
    finally:
        with _blas_lock:
            if (limit := _blas_users.pop()) is not None:
                limit.restore_original_limits()
