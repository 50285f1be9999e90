"""Agent-steps a second of other simulators on one core, as JSON. Runs in their own environment, without swarmsim.

Each has 20 agents that head for known goals. Making the world is not timed, and neither are the first steps.
"""

import json
import os
import statistics
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MPLBACKEND": "Agg"}

import irsim
import mesa
import numpy as np
import torch
import vmas
from mesa.experimental.continuous_space import ContinuousSpace, ContinuousSpaceAgent

AGENTS = 20


def rate(step: Callable[[], object], agents: int, steps: int) -> float:
    def once() -> float:
        started = time.perf_counter()
        for _ in range(steps):
            step()
        return agents * steps / (time.perf_counter() - started)

    once()
    return statistics.median(once() for _ in range(3))


def vmas_rate(collisions: bool) -> float:
    size = {"world_spawning_x": 3, "world_spawning_y": 3}
    world = vmas.make_env("navigation", 100, seed=0, n_agents=AGENTS, collisions=collisions, **size)

    def step() -> None:
        world.step([(agent.goal.state.pos - agent.state.pos).clamp(-1, 1) for agent in world.agents])

    with torch.no_grad():
        return rate(step, 100 * AGENTS, 10 if collisions else 50)


class Walker(ContinuousSpaceAgent):
    def step(self) -> None:
        way = self.goal - self.position
        self.position = self.position + way / max(np.hypot(*way), 1)
        self.model.touching += len(self.get_neighbors_in_radius(3)[0])


def mesa_rate() -> float:
    model, random = mesa.Model(), np.random.default_rng(0)
    space = ContinuousSpace([[-500, 500], [-500, 500]], random=model.random, n_agents=AGENTS)
    model.touching = 0
    for _ in range(AGENTS):
        walker = Walker(space, model)
        walker.position, walker.goal = random.uniform(-100, 100, 2), random.uniform(200, 400, 2)
    return rate(lambda: model.agents.do("step"), AGENTS, 250)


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
    Path("irsim.yaml").write_text(json.dumps({"world": world, "robot": robots}))  # JSON is YAML
    return rate(irsim.make("irsim.yaml", display=False, disable_all_plot=True, log_level="ERROR").step, AGENTS, 60)


torch.set_num_threads(1)
found = {
    f"VMAS {version('vmas')}, no collisions": vmas_rate(False),
    f"VMAS {version('vmas')}, collisions": vmas_rate(True),
    f"Mesa {version('mesa')}": mesa_rate(),
    f"IR-SIM {version('ir-sim')}": irsim_rate(),
}
print(json.dumps(found))
