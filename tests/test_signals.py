"""Ctrl-C is always heard, and SIGTERM and SIGHUP end a command as it does."""

import ctypes
import os
import signal
import subprocess
import sys
import threading
import weakref

import numpy as np
import psutil
import pytest

from swarmsim.geometry import cells
from swarmsim.interrupts import as_ctrl_c, interruptible
from swarmsim.progress import working_on
from tests.support import COMMAND, read_video, wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses signals")


def stopped(line, is_under_way, number):
    """Signals the command and all its children, as Slurm does. Returns what it said."""
    with subprocess.Popen([*COMMAND, *line.split()], stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_until(lambda: is_under_way() or process.poll() is not None)
            for each in [*psutil.Process(process.pid).children(recursive=True), process]:
                each.send_signal(number)
            said = process.communicate(timeout=60)[1]  # returns only when no child holds the pipe
        finally:
            process.kill()
    assert process.returncode == 128 + number, said
    assert not any(word in said for word in ("Traceback", "leaked", "error:", "resource_tracker")), said
    return said


def test_a_video_is_left_playable(here):
    line = "run tracking --set steps=1000000 --steps-per-frame 1 --size 320x180 --video v.mp4"
    stopped(line, lambda: any(path.stat().st_size for path in here.glob(".swarmsim-*/frames.mp4")), signal.SIGTERM)
    assert [path.name for path in here.iterdir()] == ["v.mp4"]
    assert read_video(here / "v.mp4")[1]


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP"])
def test_a_batch_says_how_to_resume(here, name):
    (here / "s.toml").write_text("runs = 100000\nset.steps = 100")
    said = stopped("batch s.toml --out o --workers 2", lambda: any(here.glob("o/*/*/*.chunk")), getattr(signal, name))
    assert "the same command resumes" in said


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_run_takes_its_workers_with_it(here, name):
    (here / "mine.py").write_text(
        "import multiprocessing, pathlib, numpy, swarmsim\n"
        "class Mine(swarmsim.Controller):\n"
        "    def step(self, sensors):\n"
        "        if multiprocessing.parent_process():\n"
        "            pathlib.Path('started').touch()\n"
        "        return numpy.zeros((self.team.size, 2))\n"
    )
    line = "run tracking --runs 100000 --workers 2 --controller mine.py:Mine"
    stopped(line, (here / "started").exists, getattr(signal, name))


def test_a_repeat_does_not_cut_the_tidying_short_and_nohup_is_obeyed():
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with as_ctrl_c() as received:
            os.kill(os.getpid(), signal.SIGHUP)
            with pytest.raises(KeyboardInterrupt):
                signal.raise_signal(signal.SIGTERM)
            signal.raise_signal(signal.SIGTERM)
    finally:
        signal.signal(signal.SIGHUP, before)
    assert received == [signal.SIGTERM]
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def in_a_callback_from_c(call):
    ctypes.CFUNCTYPE(None)(call)()


def in_a_finaliser(call):
    type("Doomed", (), {"__del__": lambda self: call()})()


def in_a_weak_reference(call):
    doomed = set()
    reference = weakref.ref(doomed, lambda _: call())
    del doomed
    return reference


@pytest.mark.parametrize("place", [in_a_callback_from_c, in_a_finaliser, in_a_weak_reference])
@pytest.mark.parametrize(("block", "name"), [(as_ctrl_c, "SIGTERM"), (lambda: working_on("Job"), "SIGINT")])
def test_a_signal_that_python_drops_is_raised_again_once_locks_are_released(place, block, name):
    done, hook = [], sys.unraisablehook

    class Lock:
        def __enter__(self):
            pass

        def __exit__(self, *_):
            done.append("released")

    def work():
        with Lock():
            place(lambda: signal.raise_signal(getattr(signal, name)))
        done.append("went on")

    with pytest.raises(KeyboardInterrupt), block():
        work()
    assert done == ["released"]
    assert (sys.unraisablehook, sys.getprofile()) == (hook, None)


def test_other_dropped_errors_are_reported_as_before(monkeypatch):
    monkeypatch.setattr(sys, "unraisablehook", (dropped := []).append)
    with working_on("Job"):
        in_a_finaliser(lambda: 1 / 0)
    assert [each.exc_type for each in dropped] == [ZeroDivisionError]


def test_ctrl_c_does_not_wait_for_a_long_call():
    release, ended = threading.Event(), []

    @interruptible
    def deaf():
        os.kill(os.getpid(), signal.SIGINT)
        try:
            release.wait(30)
        finally:
            ended.append(True)

    with pytest.raises(KeyboardInterrupt):
        deaf()
    assert not ended
    release.set()


def test_a_large_map_is_traced_by_another_process_to_the_same_polygons(monkeypatch):
    free = np.random.default_rng(0).random((30, 40)) < 0.7
    expected = cells.floor_of(free, 0.05, (1, 2, 0.3))
    monkeypatch.setattr(cells, "_MOST_WALLS_HERE", 0)
    monkeypatch.delattr(cells.shapely, "polygonize")
    assert [part.wkb for part in cells.floor_of(free, 0.05, (1, 2, 0.3))] == [part.wkb for part in expected]
