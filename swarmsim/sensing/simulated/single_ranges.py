"""Ranges with at most one row an agent: to its own target or beacon, and to the nearest wall."""

import math

import numpy as np

from swarmsim.numerics.arrays import Bools, Floats
from swarmsim.numerics.kernel import lean_kernel
from swarmsim.numerics.randomness import Random
from swarmsim.numerics.vectors import scale, unit
from swarmsim.sensing.ranges import ObjectiveRanges
from swarmsim.sensing.simulated.ranges import NO_OFFSETS, Access, SensorLog, SimulatedRanges
from swarmsim.world.state import World


class TargetRanges(SimulatedRanges):
    """Each agent's distance to its own target: one row an agent.

    A target beyond `sensing.target_radius` is not measured: its row is not `fresh`, and reads that radius. Nor is one
    that has been captured.
    """

    _of = "target"

    def __init__(self, access: Access, random: Random) -> None:
        world = access.world()
        self.agent, self.random = world.rows, random
        super().__init__(access, SensorLog(self._of, self.agent, None))
        if self._is_ideal:
            return
        sensing, self._own.fresh = world.settings.sensing, world.alive
        if not (sensing.target_radius or world.captures or (sensing.period and access.takes_turns)):
            if sensing.period:
                self._latest = access.held[self._of] = self._measure_once(world)
            return
        radius = sensing.target_radius or math.inf
        due = self._due(world, self._links(world), world.rows, self._of)
        if world.captures:
            due = due & ~world.captures.caught[world.assignment.row]
        in_range = self._distance(world, NO_OFFSETS, 0.0) < radius
        self._own.fresh = due & in_range
        if sensing.period:
            values, held = np.where(in_range, self._measure_once(world), radius), access.held
            self._latest = held[self._of] = np.where(due, values, held.get(self._of, 0.0))
            self._hold_vectors(world, due)

    def _as_measured(self, world: World, distance: Floats, side: int) -> Floats:
        values, radius = super()._as_measured(world, distance, side), world.settings.sensing.target_radius
        return np.where(self.fresh, values, radius) if radius and self._latest is None else values

    def _links(self, world: World) -> Random:
        return world.random.at(0).numbered(world.assignment.number)

    def _blocked(self, world: World) -> Bools:
        if not world.walls:
            return super()._blocked(world)
        return world.walls.obstructed(world.position, world.goals, arena_too=True)

    def _distance(self, world: World, offsets: Floats, sign: float) -> Floats:
        goals, velocity, out = world.targets.position, world.targets.velocity, np.empty(len(world.rows))
        if not world.assignment.is_one_each:
            goals, velocity = world.goals, world.assignment.of_own(velocity)
        _row_distances(world.iterates, goals, velocity, offsets, sign, self._access.probed, out)
        return out

    def _displacement(self, world: World) -> Floats:
        return world.iterates - world.goals


class ObjectiveValues(TargetRanges, ObjectiveRanges):
    _of = "objective"

    def __init__(self, access: Access, random: Random) -> None:
        super().__init__(access, random)
        self._is_ideal = False  # even an exact value is not the distance

    def gradient(self) -> Floats:
        world = self._access.world()
        exact = self.displacement() if world.layout.squared_objective else unit(self.displacement())
        noisy = exact + self._error(world, exact, 1, "gradient")
        if self._own.fresh is None:
            return noisy
        held = self._access.held
        held["gradient"] = np.where(self._own.fresh[:, None], noisy, held.get("gradient", 0.0))
        return held["gradient"].copy()

    def _with_noise(self, world: World, distance: Floats, side: int) -> Floats:
        on_value = world.settings.sensing.noise.on_value
        distance = distance if on_value else super()._with_noise(world, distance, side)
        value = 0.5 * distance * distance if world.layout.squared_objective else distance
        return value + self._error(world, value, side, self._of) if on_value else value


class ObstacleRanges(SimulatedRanges):
    """A row for each agent with an obstacle within the sensing radius: the distance to the nearest."""

    def __init__(self, access: Access, random: Random) -> None:
        world = access.world()
        self._radius = world.settings.sensing.radius
        super().__init__(access, SensorLog("obstacle", world.rows, None))
        nearest = world.walls.distance(world.position, self._radius) if world.walls else np.empty(0)
        seen, due, held = nearest < self._radius, None, access.held
        is_periodic = world.walls and world.settings.sensing.period
        if is_periodic and access.takes_turns:
            due = self._due(world, self._links(world), world.rows, "obstacle")
            seen = np.where(due, seen, held.setdefault("obstacle", np.full(len(seen), np.nan)) >= 0)
        self._own.agent = rows = np.flatnonzero(seen & world.alive if world.walls and world.alive is not None else seen)
        self._nearest, self._origin = nearest[rows], world.position.take(rows, axis=0)
        self.agent, self.random = rows.copy(), random.pairs(rows, rows)
        if due is not None:
            self._own.fresh = due[rows]
            self._latest = np.where(due[rows], self._measure_once(world), held["obstacle"][rows])
            held["obstacle"] = np.full(len(seen), np.nan)
            held["obstacle"][rows] = self._latest
            self._hold_vectors(world, due[rows])
        elif is_periodic:
            self._latest = self._measure_once(world)

    def _links(self, world: World) -> Random:
        return world.random.at(0).rows(self._own.agent)

    def _noise_random(self, world: World) -> Random:
        return world.random.rows(self._own.agent)

    def _distance(self, world: World, offsets: Floats, sign: float) -> Floats:
        if sign == 0 or not world.walls:
            return self._nearest.copy()
        offsets = sign * offsets
        points = self._origin + offsets
        distance = world.walls.distance(points, self._radius)
        # A probe that reaches into an obstacle reads zero, not the way out again.
        squares, probed = np.einsum("ij,ij->i", offsets, offsets), self._access.probed
        probed[self._own.agent] = np.fmax(probed[self._own.agent], squares)
        long = np.flatnonzero(squares >= self._nearest**2)
        if len(long):
            distance[long[world.walls.obstructed(self._origin[long], points[long])]] = 0
        return distance

    def _displacement(self, world: World) -> Floats:
        if not world.walls:
            return np.empty((0, 2))
        return scale(world.walls.away(self._origin, self._radius), self._nearest)


@lean_kernel
def _row_distances(
    position: Floats, goal: Floats, velocity: Floats, offsets: Floats, sign: float, probed: Floats, out: Floats
) -> None:
    assert 2 == position.shape[1] == goal.shape[1] == velocity.shape[1] == offsets.shape[1]
    if sign == 0:
        for row in range(len(out)):
            out[row] = math.sqrt((position[row, 0] - goal[row, 0]) ** 2 + (position[row, 1] - goal[row, 1]) ** 2)
    else:
        for row in range(len(out)):
            x = position[row, 0] + sign * offsets[row, 0] - (goal[row, 0] + 0.5 * velocity[row, 0])
            y = position[row, 1] + sign * offsets[row, 1] - (goal[row, 1] + 0.5 * velocity[row, 1])
            out[row] = math.sqrt(x * x + y * y)
            probed[row] = max(probed[row], (sign * offsets[row, 0]) ** 2 + (sign * offsets[row, 1]) ** 2)
