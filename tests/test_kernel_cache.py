"""No fault in the kernel cache stops a run, and kernels also run as plain Python."""

import errno
import json
import os
import time
from contextlib import ExitStack, nullcontext
from types import SimpleNamespace

import numba
import numpy as np
import pytest

import swarmsim
from swarmsim.engine.rehearsal import stand_in
from swarmsim.numerics import compiling, randomness
from swarmsim.numerics.kernel import kernel
from swarmsim.progress import shown_by
from tests.support import ROOT, python, wait_until


def double(number):
    return 2 * number


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    compiling.expect(lambda: None, lambda: 1)  # in place of an earlier test's scenario
    return tmp_path


def comes_from_the_cache():
    compiled = kernel(double)
    assert compiled(21) == 42
    return bool(compiled.stats.cache_hits)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda whole: whole[: len(whole) // 2], lambda whole: whole[:100] + bytes(200) + whole[300:]],
    ids=["empty", "cut", "hole"],
)
def test_a_damaged_file_is_made_again(cache, suffix, damage):
    assert not comes_from_the_cache()
    (file,) = cache.rglob(f"*.{suffix}")
    file.write_bytes(damage(file.read_bytes()))
    assert not comes_from_the_cache()
    assert comes_from_the_cache()


def test_a_cache_that_cannot_be_written(cache, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", full)
        assert not comes_from_the_cache()
    assert not comes_from_the_cache()
    next(cache.rglob("*.nbi")).write_bytes(b"")
    monkeypatch.setattr(os, "replace", full)
    assert not comes_from_the_cache()


def short_runs():
    numbers = []
    for name in ("tracking", "lab", "pursuit"):
        sim = swarmsim.Simulation(swarmsim.load(name, {"steps": 8}))
        for _ in range(8):
            sim.step()
        numbers += np.concatenate([sim.state.agents, sim.state.targets, *sim.so_far().values()], axis=None).tolist()
    return numbers


def test_without_the_compiler_the_numbers_are_the_same():
    code = "import json, tests.test_kernel_cache as here; print(json.dumps(here.short_runs()))"
    done = python(code, cwd=ROOT, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert (done.returncode, done.stderr) == (0, "")
    np.testing.assert_allclose(json.loads(done.stdout), short_runs(), rtol=1e-9, atol=1e-12)


def test_a_kernel_that_another_process_holds_is_waited_for(cache, monkeypatch):
    mine, theirs, naps = kernel(double), kernel(double), []
    with ExitStack() as held:
        assert held.enter_context(theirs._cache.claim())

        def finish(seconds):
            naps.append(seconds)
            theirs.compile((numba.int64,))
            held.close()

        monkeypatch.setattr(compiling, "time", SimpleNamespace(monotonic=time.monotonic, sleep=finish))
        assert mine(21) == 42
    assert len(naps) == 1 and mine.stats.cache_hits and not mine.stats.cache_misses


def test_a_process_that_never_lets_go_is_not_waited_for_for_ever(cache, monkeypatch):
    monkeypatch.setattr(compiling, "_PATIENCE_SECONDS", 0.1)
    with kernel(double)._cache.claim():
        assert kernel(double)(21) == 42


def halve(number):
    return number / 2


def test_a_rehearsal_compiles_what_is_to_come_and_counts_up_to_the_whole(cache):
    first, second, shares = kernel(double), kernel(halve), []
    compiling.expect(lambda: shares.append(second(first(1.5)) - 1.5), lambda: 1)
    with shown_by(lambda label: nullcontext(shares.append)):
        assert first(21) == 42
    assert (set(first.signatures), second.signatures) == ({(numba.int64,), (numba.float64,)}, [(numba.float64,)])
    assert sum(shares) == pytest.approx(1) and 0 < max(shares) < 0.5


def test_a_helper_leaves_its_work_in_the_cache(cache, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(cache))
    need = compiling.Need(kernel(randomness._mixed.py_func), (numba.int64,))
    assert not need.is_met
    with compiling._helping([need], 1):
        wait_until(lambda: need.is_met)
    assert need.kernel(7) == randomness._mixed(7) and need.kernel.stats.cache_hits


class Noisy(swarmsim.Controller):
    def step(self, sensors):
        raise AssertionError


class Loud(swarmsim.Noise):
    def error(self, measurement):
        raise AssertionError


@pytest.mark.parametrize(
    ("name", "keys", "like"),
    [
        ("pursuit", {}, "pursuit"),
        ("lab", {"controller.kind": Noisy}, "lab"),
        ("pursuit", {"sensing.noise": {"kind": Loud}}, "lab"),
        ("swarm-1000", {}, "tracking"),
        ("rendezvous", {"sensing.noise": {"kind": Loud}}, "rendezvous"),
    ],
)
def test_a_rehearsal_is_small_and_runs_no_code_of_the_users(name, keys, like):
    scenario = swarmsim.load(name, keys)
    small = stand_in(scenario)
    assert (small.name, small.steps) == (like, 4) and small.prepared.layout is not scenario.prepared.layout
    swarmsim.run(small)
