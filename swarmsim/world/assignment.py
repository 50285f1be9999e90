"""Which agent is after which target."""

import numpy as np

from swarmsim.geometry.nearness import nearest
from swarmsim.numerics.arrays import Bools, Floats, Ints
from swarmsim.numerics.kernel import lean_kernel
from swarmsim.scenario.schema import Settings


class Assignment:
    """Under `fixed`, agent i of a run has its target i mod count. Under `free`, nearness stands in for that."""

    def __init__(self, settings: Settings, runs: int) -> None:
        self.is_free, self._runs = settings.targets.assignment == "free", runs
        agents, targets = settings.agents.count, settings.target_count
        self.is_one_each = agents == targets
        self.number: Ints = np.tile(np.arange(agents) % targets, runs)
        """Of each agent's target, within its run."""
        self.row: Ints = self.number + targets * np.arange(runs).repeat(agents)

    def of_own(self, target_rows: Floats) -> Floats:
        """From a row a target to a row an agent."""
        return target_rows if self.is_one_each else target_rows.take(self.row, axis=0)

    def pursuers(self, targets: Floats, agents: Floats, alive: Bools | None) -> Floats:
        """For each target, where the nearest of its live agents is. One that has none is given its own place."""
        if alive is None and self.is_one_each and not self.is_free:
            return agents
        agents, row = (agents, self.row) if alive is None else (agents[alive], self.row[alive])
        if self.is_free and len(agents):
            return agents.take(nearest(targets, agents, self._runs), axis=0)
        found = targets.copy()
        _nearest_assigned(targets, agents, row, np.full(len(targets), np.inf), found)
        return found


@lean_kernel
def _nearest_assigned(targets: Floats, agents: Floats, target_of: Ints, least: Floats, found: Floats) -> None:
    for agent, target in enumerate(target_of):
        square = (agents[agent, 0] - targets[target, 0]) ** 2 + (agents[agent, 1] - targets[target, 1]) ** 2
        if square < least[target]:
            least[target], found[target, 0], found[target, 1] = square, agents[agent, 0], agents[agent, 1]
