"""How targets start and move. Each kind is handed the present `motion` table, which a slider may change."""

from typing import Any

import numpy as np

from swarmsim.numerics.arrays import Floats
from swarmsim.numerics.randomness import Random
from swarmsim.numerics.vectors import unit
from swarmsim.scenario.motions import Evade, Routes, Sweep, Wander
from swarmsim.world.layout import Layout


class Targets:
    """Targets that stand still. `velocity` is the last step's displacement."""

    def __init__(self, layout: Layout, random: Random, runs: int) -> None:
        self._walls = layout.terrain.walls if layout.terrain else None
        self.position = self._start(layout, random, runs)
        self.velocity: Floats = np.zeros_like(self.position)

    def move(self, motion: Any, agents: Floats, random: Random) -> None:
        """Take one step."""

    def place(self, row: int, point: Floats) -> None:
        """Put a target somewhere else, to carry on from there."""
        self.position = self.position.copy()
        self.position[row] = point

    def _start(self, layout: Layout, random: Random, runs: int) -> Floats:
        assert layout.target_spawner
        return layout.target_spawner.place(random, runs)

    def _go(self, wanted: Floats) -> None:
        self.velocity = self._walls.slide(self.position, wanted)[0] if self._walls else wanted
        self.position = self.position + self.velocity


class Evading(Targets):
    def move(self, motion: Evade, agents: Floats, random: Random) -> None:
        self._go(unit(self.position - agents, motion.speed))


class Wandering(Targets):
    def _start(self, layout: Layout, random: Random, runs: int) -> Floats:
        self._heading = 2 * np.pi * random.uniform("heading")
        return super()._start(layout, random, runs)

    def move(self, motion: Wander, agents: Floats, random: Random) -> None:
        self._heading = self._heading + motion.turn * random.normal("turn")
        wanted = motion.speed * np.column_stack((np.cos(self._heading), np.sin(self._heading)))
        self._go(wanted)
        if self._walls:
            # Removing the blocked part twice reflects the heading in the wall.
            bounce = 2 * self.velocity - wanted
            blocked = np.flatnonzero((self.velocity != wanted).any(axis=1))
            self._heading[blocked] = np.arctan2(bounce[blocked, 1], bounce[blocked, 0])


class _OnPaths(Targets):
    def _start(self, layout: Layout, random: Random, runs: int) -> Floats:
        assert layout.paths
        self._paths = layout.paths
        self._path = np.tile(np.arange(layout.scenario.agents.count) % len(self._paths), runs)
        self._segment = np.zeros(len(self._path), np.int64)
        self._shift: Floats | None = None
        self._progress = self._first_progress(layout, random, runs)
        return self._paths.at(self._path, self._progress, self._segment)

    def _first_progress(self, layout: Layout, random: Random, runs: int) -> Floats:
        return np.zeros(len(self._path))

    def place(self, row: int, point: Floats) -> None:
        self._shift = np.zeros_like(self.position) if self._shift is None else self._shift
        self._shift[row] += point - self.position[row]
        super().place(row, point)

    def _follow(self) -> None:
        point = self._paths.at(self._path, self._progress, self._segment)
        if self._shift is None:
            self.position, self.velocity = point, point - self.position
        else:  # a path that was dragged aside has not been checked against the walls
            wanted = point + self._shift - self.position
            before = self.position
            self._go(wanted)
            undragged = ~self._shift.any(axis=1)
            self.position[undragged] = point[undragged]
            self.velocity = self.position - before


class Replaying(_OnPaths):
    def move(self, motion: Any, agents: Floats, random: Random) -> None:
        self._progress = self._progress + 1
        self._follow()


class Patrolling(_OnPaths):
    def _first_progress(self, layout: Layout, random: Random, runs: int) -> Floats:
        motion, count = layout.scenario.targets.motion, layout.scenario.agents.count
        self._lap = np.maximum(self._paths.ends[self._path], 1e-300)
        if isinstance(motion, Routes) and motion.random_phase:
            return layout.free_start(self._path, random.uniform("phase") * self._lap)
        turn, path = np.divmod(np.arange(count), len(self._paths))
        return layout.free_start(self._path, np.tile(turn / np.bincount(path)[path], runs) * self._lap)

    def move(self, motion: Routes | Sweep, agents: Floats, random: Random) -> None:
        self._progress = (self._progress + motion.speed) % self._lap
        self._follow()


TARGETS: dict[str, type[Targets]] = {
    "static": Targets,
    "evade": Evading,
    "wander": Wandering,
    "route": Patrolling,
    "sweep": Patrolling,
    "recorded": Replaying,
}
