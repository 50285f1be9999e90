"""A small scenario that needs the same kernels as a user's, so that they can be compiled side by side."""

import numpy as np

from swarmsim.controllers.interface import Controller
from swarmsim.engine.loading import resolve
from swarmsim.engine.scenario import Scenario
from swarmsim.numerics.arrays import Floats
from swarmsim.scenario.declare import Kind, walk
from swarmsim.scenario.guards import is_built_in
from swarmsim.scenario.overrides import Override
from swarmsim.sensing.sensors import Sensors
from swarmsim.world.dynamics import Unicycle

_STEPS = 4
_MOST_AGENTS, _MOST_BYTES = 32, 20_000  # that plain Python steps, and loads again, in about a second


class _StandsStill(Controller):
    tasks, chooses_targets = ("tracking", "coverage", "rendezvous"), True

    def step(self, sensors: Sensors) -> Floats:
        sensors.neighbours.read()
        sensors.targets.read()
        return np.zeros((self.team.size, 2))


def stand_in(scenario: Scenario) -> Scenario:
    """It runs none of a user's code, which may print or write, and shares nothing with the scenario."""
    prepared, parts = scenario.prepared, [type(value) for _, _, value in walk(scenario) if isinstance(value, Kind)]
    is_small = max(scenario.agents.count, scenario.target_count) <= _MOST_AGENTS
    is_small &= sum(map(len, prepared.files.values())) <= _MOST_BYTES
    changes: list[Override] = [] if is_built_in(prepared.controller) else [("controller.kind", _StandsStill)]
    if is_small and all(map(is_built_in, [*parts, *prepared.metrics])):
        found = resolve(scenario, changes)
    else:
        has_robots, kind = isinstance(scenario.agents.dynamics, Unicycle), scenario.controller.kind
        name = "lab" if has_robots else "obstacles" if prepared.layout.has_obstacles else scenario.task
        found = resolve(name, changes or [("controller.kind", kind)])
    return found.model_copy(update={"steps": _STEPS})
