import shutil
import subprocess
import sys
from inspect import unwrap

import pytest

from scr_core.base.errors import Cancelled, ScrDeskError
from scr_core.kernels import cache, loading, processors, warm
from scr_core.kernels.plain import harmonic_sums

SMALLEST = unwrap(harmonic_sums)


@pytest.fixture
def fresh_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SCRDESK_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(loading, "stay_responsive", loading.threading.Event())
    cache.cache_folder.cache_clear()
    yield tmp_path
    cache.cache_folder.cache_clear()


def first_call(monkeypatch):
    """Call a kernel as a new process would. Return what was announced."""
    monkeypatch.setattr(loading, "_linked", {})
    messages = []
    with loading.announcing(lambda message, _: messages.append(message)):
        assert loading.entry_of(SMALLEST)((0.0, 2), type, TypeError) == (1.5, 1.25)
    return set(messages)


def test_a_change_to_any_kernel_source_gives_another_folder(fresh_cache, monkeypatch):
    monkeypatch.setattr(cache, "SOURCES", shutil.copytree(cache.SOURCES, fresh_cache / "kernels"))
    before = cache.cache_folder.__wrapped__()
    assert cache.cache_folder.__wrapped__() == before
    (cache.SOURCES / "compiling" / "vectors.py").write_text("", encoding="utf-8")
    assert cache.cache_folder.__wrapped__() != before


def test_only_the_kernel_that_is_called_is_compiled_and_only_once(fresh_cache, monkeypatch):
    assert first_call(monkeypatch) == {loading.MESSAGE}
    assert [path.name for path in cache.cache_folder().iterdir()] == ["plain_harmonic_sums"]
    assert not first_call(monkeypatch)


def test_a_kept_kernel_runs_without_numba(fresh_cache, monkeypatch):
    first_call(monkeypatch)
    script = "import sys; from scr_core.kernels.plain import harmonic_sums as h; print(h(1, 1), 'numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "(0.5, 0.25) False"


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-9], lambda data: data[:200] + bytes(300) + data[500:]],
    ids=["empty", "cut short", "overwritten"],
)
def test_a_damaged_cache_is_compiled_again(fresh_cache, monkeypatch, damage):
    first_call(monkeypatch)
    (path,) = cache.cache_folder().iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert first_call(monkeypatch) == {loading.MESSAGE}
    assert not first_call(monkeypatch)


def test_a_cache_that_cannot_be_made_is_done_without(fresh_cache, monkeypatch):
    (fresh_cache / "cache").touch()
    assert first_call(monkeypatch) == first_call(monkeypatch) == {loading.MESSAGE}


def test_the_window_compiles_in_another_process(fresh_cache, monkeypatch):
    loading.stay_responsive.set()
    monkeypatch.setattr(loading, "_compiled", None)
    assert first_call(monkeypatch) == {loading.MESSAGE}


def test_compiling_is_announced_and_can_be_cancelled(fresh_cache):
    messages = []

    def cancel(message, share):
        messages.append(message)
        if len(messages) > 2:
            raise Cancelled

    with pytest.raises(Cancelled):
        warm.compile_kernels(cancel)
    assert set(messages) == {loading.MESSAGE}
    assert not warm.is_compiled()


def test_the_bundle_has_code_for_every_processor_and_never_compiles(fresh_cache, monkeypatch):
    monkeypatch.setattr(warm, "every_kernel", lambda: [SMALLEST])
    warm.compile_for_bundle(folder := fresh_cache / "compiled")
    for module in (cache, loading, warm):
        monkeypatch.setattr(module, "BUNDLED", folder)
    kinds = list(processors.KINDS)
    for kind in kinds[kinds.index(processors.processor()) :]:
        monkeypatch.setattr(cache, "processor", lambda kind=kind: kind)
        cache.cache_folder.cache_clear()
        assert warm.is_compiled() and not first_call(monkeypatch)
    shutil.rmtree(folder / kinds[-1])
    with pytest.raises(ScrDeskError, match="Install SCR Desk again"):
        first_call(monkeypatch)


def test_a_processor_that_this_is_not_is_refused(monkeypatch):
    monkeypatch.setenv("SCRDESK_PROCESSOR", "abacus")
    with pytest.raises(ScrDeskError, match="not a “abacus”"):
        processors.processor.__wrapped__()


def test_a_kept_kernel_uses_the_exponential_that_a_new_one_does():
    """Windows has two C libraries, whose last digits differ. numba chooses Python's, but only where it is imported."""
    script = """if True:
        import math, sys, numpy as np
        from scr_core.kernels.exposure import fill_rates
        from scr_core.kernels.layout import BASELINE, HAZARD, Rates
        linear = np.random.default_rng(0).normal(size=(3, 50_000))
        fill_rates(linear, 0.0, rates := Rates(np.empty((50_000, 6)), 0, HAZARD, 1, 1, 1))
        print((rates.table[:, BASELINE] != list(map(math.exp, linear[0]))).sum(), "numba" in sys.modules)
    """
    runs = [subprocess.check_output([sys.executable, "-c", script], text=True).split() for _ in range(2)]
    assert runs[0][0] == "0" and runs[1] == ["0", "False"]
