"""Agent-steps a second on one core: of the main scenarios, and beside other simulators."""

import json
import statistics
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import Cells, figure, median_of, process, rate
from swarmsim import load


def rows() -> Iterator[Cells]:
    """The scenarios are measured in turn, so that a busy spell slows them all."""
    names = "tracking", "lab", "pursuit"
    rounds = [{name: rate(load(name)) for name in names} for _ in range(3)]
    for name in names:
        share = statistics.median(each[name] / each["tracking"] for each in rounds)
        yield Cells(
            {
                "scenario": f"`{name}`",
                "one seed": figure(median_of(3, partial(rate, load(name), 1))),
                "100 seeds": figure(statistics.median(each[name] for each in rounds)),
                "share of `tracking`'s": f"1/{1 / share:.0f}" if name != "tracking" else "",
            }
        )


def _environment_rate(steps: int = 500) -> float:
    """Of `vector_env` with its observations and rewards, under random actions that were drawn beforehand."""
    from swarmsim.rl import vector_env

    envs = vector_env("tracking", runs=100)
    actions = np.random.default_rng(0).uniform(-1, 1, (steps, envs.num_envs, 2)).astype(np.float32)
    envs.reset(seed=0)
    envs.step(actions[0])
    started = time.perf_counter()
    for moves in actions:
        envs.step(moves)
    return envs.num_envs * steps / (time.perf_counter() - started)


def beside_peers(python: Path) -> Iterator[Cells]:
    """Ours are measured before and after theirs. A peer that steps one world is compared with one seed."""

    def ours() -> list[tuple[float, ...]]:
        return [(rate(load()), rate(load(), 1), _environment_rate(), rate(load("lab"), 1)) for _ in range(3)]

    before = ours()
    theirs = json.loads(process(python, Path(__file__).with_name("peers.py")).out.splitlines()[-1])
    many, one, environment, lab = np.median(before + ours(), axis=0)

    def row(name: str, worlds: int, speed: float, ratio: str = "") -> Cells:
        columns = "simulator", "worlds at once", "agent-steps a second", "swarmsim is faster by"
        return Cells(dict(zip(columns, (name, str(worlds), figure(speed), ratio), strict=True)))

    yield row("swarmsim, `tracking`", 100, many)
    yield row("swarmsim, `vector_env`", 100, environment)
    yield row("swarmsim, `tracking`", 1, one)
    yield row("swarmsim, `lab`", 1, lab)
    for name, worlds, speed, *is_like_lab in theirs:
        ratio = f"{figure((lab if is_like_lab else many if worlds > 1 else one) / speed)} ×"
        ratio += ", with `lab`" if is_like_lab else ""
        if name.startswith("JaxMARL"):
            ratio += f"; `vector_env` {figure(environment / speed)} ×"
        yield row(name, worlds, speed, ratio)
