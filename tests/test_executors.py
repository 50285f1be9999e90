"""The same bytes from one worker, a pool, a cluster, and a command that keeps being killed."""

import json
import os
import signal
import subprocess
import sys

import pytest

from swarmsim.studies import cluster as dask
from tests.support import COMMAND, python, wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses fork and signals")

# It needs a controller's file and a table of tracks, and the controller can kill its worker once.
STUDY = """
runs = 250
set = { steps = 20, agents.count = 2 }
[variants]
Ours = {}
Mine = { controller = "mine.py", targets.motion = { kind = "recorded", file = "t.csv" } }
"""
DIES_ONCE = """
import contextlib, os, swarmsim

class Mine(swarmsim.Controller):
    def start(self):
        with contextlib.suppress(FileNotFoundError):
            os.remove(os.environ.get("TRAP", "none"))
            os.kill(os.getpid(), 9)

    def step(self, sensors):
        return sensors.random.normal("move", 2) * sensors.target.read()[:, None] / 100
"""
FATAL = """
import os, swarmsim

class Fatal(swarmsim.Controller):
    def step(self, sensors):
        os._exit(1)
"""
BATCH = "batch s.toml --no-report --out"


@pytest.fixture
def expected(cli, here):
    (here / "mine.py").write_text(DIES_ONCE)
    (here / "t.csv").write_text("0,a,0,0\n20,a,50,0\n0,b,0,90\n20,b,50,99\n")
    (here / "s.toml").write_text(STUDY)
    cli(f"{BATCH} one --workers 1")
    return (here / "one/runs.csv").read_bytes()


def test_a_pool_of_two_outlives_a_dead_worker(cli, here, expected, monkeypatch):
    (here / "trap").touch()
    monkeypatch.setenv("TRAP", str(here / "trap"))
    cli(f"{BATCH} two --workers 2")
    assert not (here / "trap").exists()
    assert (here / "two/runs.csv").read_bytes() == expected


def test_ctrl_c_ends_a_pool_quietly(here):
    (here / "s.toml").write_text("runs = 100000\nset.steps = 100")
    command = [*COMMAND, *f"{BATCH} o --workers 2".split()]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        wait_until(lambda: any(here.glob("o/chunks/*/*.chunk")))
        os.killpg(process.pid, signal.SIGINT)
        said = process.communicate(timeout=60)[1]  # returns only when no worker holds the pipe
    assert process.returncode == 130
    assert "the same command resumes" in said
    assert "Traceback" not in said


KILLS = """
import os, random, shutil, time
from pathlib import Path
from swarmsim.cli.main import execute

def batch(out):
    return execute(f"batch s.toml --no-report --workers 1 --out {out}".split())

def forked(out):
    child = os.fork()  # a fork has its imports and kernels ready, so every kill lands in real work
    if not child:
        os._exit(batch(out))
    return child

batch("warm")
started = time.monotonic()
os.waitpid(forked("timed"), 0)
whole, moments, kills = time.monotonic() - started, random.Random(0), 0
while kills < 20:
    shutil.rmtree("killed", ignore_errors=True)
    child = forked("killed")
    time.sleep(moments.uniform(0, whole))
    os.kill(child, 9)
    kills += os.WIFSIGNALED(os.waitpid(child, 0)[1])
    assert batch("killed") == 0
    for table in ("runs.csv", "steps.csv"):
        assert Path("killed", table).read_bytes() == Path("one", table).read_bytes()
"""


def test_twenty_kills_at_random_moments(expected):
    done = python(KILLS)
    assert done.returncode == 0, done.stderr
    assert "Reusing" in done.stderr


def test_a_dask_cluster_whose_workers_cannot_see_our_files(cli, here, expected, monkeypatch, cluster):
    from swarmsim.studies.runner import Plan

    carry_out = Plan.carry_out

    def without_the_files(plan, *arguments):
        (here / "mine.py").unlink()
        (here / "t.csv").unlink()
        carry_out(plan, *arguments)

    monkeypatch.setattr(Plan, "carry_out", without_the_files)
    for _ in range(2):
        cluster.worker()
    cli(f"{BATCH} dask {cluster.option}")
    assert (here / "dask/runs.csv").read_bytes() == expected


def test_dask_workers_that_are_unfit_or_lost(cli, here, monkeypatch, cluster):
    (here / "s.toml").write_text("runs = 1\nset.steps = 1")
    bare = cluster.worker(has_swarmsim=False)
    assert "cannot import swarmsim" in cli(f"{BATCH} o {cluster.option}", 1).err
    assert bare.poll() is None
    bare.kill()

    cluster.worker()
    with monkeypatch.context() as patch:
        patch.setattr(dask, "engine_digest", lambda: "another")
        assert "has another version of swarmsim" in cli(f"{BATCH} o {cluster.option}", 1).err

    (here / "fatal.py").write_text(FATAL)
    (here / "s.toml").write_text("runs = 1\nset = { steps = 1, controller = 'fatal.py' }")
    for name in ("_ROLL_CALL_SECONDS", "_RESTART_SECONDS", "_DESERTED_SECONDS"):
        monkeypatch.setattr(dask, name, 0.1)
    said = cli(f"{BATCH} o {cluster.option}", 1).err
    assert "Every worker has left" in said
    assert "the same command resumes" in said


def test_on_dask_only_the_cell_that_kills_its_worker_is_dropped(cli, here, monkeypatch, cluster):
    (here / "fatal.py").write_text(FATAL)
    (here / "s.toml").write_text("runs = 1\nvariants = { Bad.controller = 'fatal.py', Good.steps = 3000 }")
    workers, threads = [cluster.worker(threads=2)], dask.Cluster._threads

    def with_a_nanny(self):
        if workers[-1].poll() is not None:
            workers.append(cluster.worker(threads=2))
        return threads(self)

    monkeypatch.setattr(dask.Cluster, "_threads", with_a_nanny)
    assert "Bad: seed 0: the worker died each time" in cli(f"{BATCH} o {cluster.option}", 1).err
    assert [cell["name"] for cell in json.loads((here / "o/summary.json").read_text())["cells"]] == ["Good"]


def test_an_address_that_is_none_is_refused(cli, here):
    (here / "s.toml").write_text("runs = 1\nset.steps = 1")
    assert "--scheduler: cannot reach" in cli(f"{BATCH} o --scheduler nonsense://", 2).err
    assert not (here / "o").exists()
