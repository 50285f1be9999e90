"""Agent-steps a second of other simulators on one core, as JSON. Runs in their own environment, without swarmsim.

Each has 20 agents, but for the one with `lab`'s eight robots. Making the world is not timed, and neither are the first
steps. One that is missing is left out.
"""

import json
import os
import statistics
import time
from collections.abc import Callable
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MPLBACKEND": "Agg", "JAX_PLATFORMS": "cpu"}
if hasattr(os, "sched_setaffinity"):  # XLA starts a thread for each core that it may use
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

import numpy as np

AGENTS = 20


def rate(step: Callable[[], object], agents: int, steps: int) -> float:
    def once() -> float:
        started = time.perf_counter()
        for _ in range(steps):
            step()
        return agents * steps / (time.perf_counter() - started)

    once()
    return statistics.median(once() for _ in range(3))


def jaxmarl_rate(worlds: int = 100, steps: int = 100) -> float:
    """Jitted and scanned. `step_env` spares it the reset that `step` computes every time, in case an episode ends."""
    import jax
    import jaxmarl

    env = jaxmarl.make("MPE_simple_spread_v3", num_agents=AGENTS, num_landmarks=AGENTS)
    keys = jax.random.split(jax.random.key(0), worlds)
    actions = jax.random.randint(jax.random.key(1), (steps, AGENTS, worlds), 0, 5)

    def step(carried: tuple, moves: jax.Array) -> tuple:
        seen, state, rewards, _, _ = jax.vmap(env.step_env)(keys, carried[1], dict(zip(env.agents, moves, strict=True)))
        return (seen, state), rewards  # what is not returned would not be computed

    start = jax.jit(jax.vmap(env.reset))(keys)
    rollout = jax.jit(lambda start, actions: jax.lax.scan(step, start, actions))
    return rate(lambda: jax.block_until_ready(rollout(start, actions)), worlds * AGENTS * steps, 1)


def vmas_rate(collisions: bool) -> float:
    import torch
    import vmas

    torch.set_num_threads(1)
    size = {"world_spawning_x": 3, "world_spawning_y": 3}
    world = vmas.make_env("navigation", 100, seed=0, n_agents=AGENTS, collisions=collisions, **size)

    def step() -> None:
        world.step([(agent.goal.state.pos - agent.state.pos).clamp(-1, 1) for agent in world.agents])

    with torch.no_grad():
        return rate(step, 100 * AGENTS, 10 if collisions else 50)


def mesa_rate() -> float:
    import mesa
    from mesa.experimental.continuous_space import ContinuousSpace, ContinuousSpaceAgent

    class Walker(ContinuousSpaceAgent):
        def step(self) -> None:
            way = self.goal - self.position
            self.position = self.position + way / max(np.hypot(*way), 1)
            self.model.touching += len(self.get_neighbors_in_radius(3)[0])

    model, random = mesa.Model(), np.random.default_rng(0)
    space = ContinuousSpace([[-500, 500], [-500, 500]], random=model.random, n_agents=AGENTS)
    model.touching = 0
    for _ in range(AGENTS):
        walker = Walker(space, model)
        walker.position, walker.goal = random.uniform(-100, 100, 2), random.uniform(200, 400, 2)
    return rate(lambda: model.agents.do("step"), AGENTS, 250)


def irsim_world(world: dict, robots: list[dict]) -> Any:
    import irsim

    Path("irsim.yaml").write_text(json.dumps({"world": world, "robot": robots}))  # JSON is YAML
    return irsim.make("irsim.yaml", display=False, disable_all_plot=True, log_level="ERROR", seed=0)


def irsim_rate() -> float:
    random = np.random.default_rng(0)
    robots = [
        {
            "kinematics": {"name": "omni"},
            "shape": {"name": "circle", "radius": 1.5},
            "state": [*random.uniform(0, 200, 2).tolist(), 0],
            "goal": [*random.uniform(300, 500, 2).tolist(), 0],
            "behavior": {"name": "dash"},
        }
        for _ in range(AGENTS)
    ]
    world = {"width": 500, "height": 500, "step_time": 1, "collision_mode": "unobstructed"}
    return rate(irsim_world(world, robots).step, AGENTS, 60)


def irsim_lab() -> Any:
    """`lab`'s room, step, bodies, limits and sensing radius. A robot that arrives is given another goal."""
    avoiding = {"name": "rvo", "vxmax": 0.22, "vymax": 0.22, "acce": 0.25, "neighbor_threshold": 2}
    robots = [
        {
            "kinematics": {"name": "diff"},
            "shape": {"name": "circle", "radius": 0.1},
            "state": [1 + 3 * (number % 2), 1.5 + number, 0],
            "goal": [7 + number / 2, 8.5 - number, 0],
            "vel_min": [-0.22, -2.84],
            "vel_max": [0.22, 2.84],
            "behavior": {**avoiding, "wander": True, "range_low": [7, 1, -3.14], "range_high": [11, 9, 3.14]},
        }
        for number in range(8)
    ]
    # By default a robot that touches another stops for good, and would have nothing more to work out.
    return irsim_world({"width": 14, "height": 10, "step_time": 0.1, "collision_mode": "unobstructed"}, robots)


def irsim_lab_rate(steps: int = 1200) -> float:
    """Three whole runs, each in a new world."""
    irsim_lab().step()

    def once() -> float:
        world, started = irsim_lab(), time.perf_counter()
        for _ in range(steps):
            world.step()
        return len(world.robot_list) * steps / (time.perf_counter() - started)

    return statistics.median(once() for _ in range(3))


found = []  # the name, the worlds that it steps at once, its speed, and our scenario if it is not `tracking`
if find_spec("jaxmarl"):
    found.append((f"JaxMARL {version('jaxmarl')}, `MPE_simple_spread`", 100, jaxmarl_rate()))
if find_spec("vmas"):
    found.append((f"VMAS {version('vmas')}, `navigation`", 100, vmas_rate(False)))
    found.append((f"VMAS {version('vmas')}, with collisions", 100, vmas_rate(True)))
if find_spec("mesa"):
    found.append((f"Mesa {version('mesa')}", 1, mesa_rate()))
if find_spec("irsim"):
    found.append((f"IR-SIM {version('ir-sim')}", 1, irsim_rate()))
    found.append((f"IR-SIM {version('ir-sim')}, 8 differential drives with RVO", 1, irsim_lab_rate(), "lab"))
print(json.dumps(found))
