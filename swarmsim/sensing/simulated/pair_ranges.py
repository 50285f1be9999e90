"""Ranges with a row for each pair: to neighbours, and to all targets in range."""

import math

import numpy as np

from swarmsim.geometry.nearness import pairs_between
from swarmsim.geometry.neighbours import Pairs
from swarmsim.numerics.arrays import Bools, Floats, Ints
from swarmsim.numerics.kernel import lean_kernel
from swarmsim.numerics.randomness import Random
from swarmsim.sensing.simulated.ranges import Access, SensorLog, SimulatedRanges
from swarmsim.world.state import World


class _PairRanges(SimulatedRanges):
    """`agent[k]` reads its distance to `other[k]`. Rows are sorted by `agent`, then `other`.

    Under a period, a pair has a row only when it is measured.
    """

    def __init__(self, access: Access, of: str, pairs: Pairs) -> None:
        self._pairs = agent, other, _ = pairs
        # Copies, so that a controller's slip cannot send a kernel outside its arrays.
        self.agent, self.other = (agent.copy(), other.copy()) if len(agent) else (agent, other)
        super().__init__(access, SensorLog(of, agent, other))
        if not self._is_ideal and access.world().settings.sensing.period:
            self._latest = self._measure_once(access.world())

    def _others(self, world: World) -> tuple[Floats, Floats]:
        """The positions and last moves of the things that `other` numbers."""
        raise NotImplementedError

    def _ends(self, world: World) -> tuple[Floats, Floats]:
        return world.position.take(self._pairs.agent, axis=0), self._others(world)[0].take(self._pairs.other, axis=0)

    def _blocked(self, world: World) -> Bools:
        return world.walls.obstructed(*self._ends(world), arena_too=True) if world.walls else super()._blocked(world)

    def _distance(self, world: World, offsets: Floats, sign: float) -> Floats:
        agent, other, distance = self._pairs
        if sign == 0:
            return distance.copy()
        (others, velocity), out = self._others(world), np.empty(len(agent))
        _pair_distances(world.position, others, velocity, agent, other, offsets, sign, self._access.probed, out)
        return out

    def _displacement(self, world: World) -> Floats:
        here, there = self._ends(world)
        return here - there


class NeighbourRanges(_PairRanges):
    """A row for each neighbour that was detected."""

    def __init__(self, access: Access, random: Random) -> None:
        pairs = access.world().detected
        self.random = random.pairs(pairs.agent, pairs.other)
        super().__init__(access, "neighbour", pairs)

    def _others(self, world: World) -> tuple[Floats, Floats]:
        return world.position, world.velocity

    def _links(self, world: World) -> Random:
        return world.links(self._pairs.agent, self._pairs.other)

    def _noise_random(self, world: World) -> Random:
        return world.random.pairs(self._pairs.agent, self._pairs.other)


class AllTargetRanges(_PairRanges):
    """A row for each agent and each target within `sensing.target_radius`. `other` is a target's row."""

    def __init__(self, access: Access, random: Random) -> None:
        world, count = access.world(), access.world().layout.target_count
        radius = world.settings.sensing.target_radius or math.inf
        pairs = pairs_between(world.position, world.targets.position, world.runs, radius)
        if world.captures:
            pairs = pairs.select(np.flatnonzero(~world.captures.caught[pairs.other]))
        self._pairs = pairs
        if access.takes_turns:
            pairs = pairs.select(np.flatnonzero(self._due(world, self._links(world), pairs.agent, "target")))
        self.random = random.rows(pairs.agent).numbered(pairs.other % count)
        super().__init__(access, "target", pairs)

    def _others(self, world: World) -> tuple[Floats, Floats]:
        return world.targets.position, world.targets.velocity

    def _links(self, world: World) -> Random:
        return world.random.at(0).rows(self._pairs.agent).numbered(self._pairs.other % world.layout.target_count)

    def _noise_random(self, world: World) -> Random:
        agent, other, _ = self._pairs
        numbers = other % world.layout.target_count
        if world.settings.sensing.period:  # its own target has one measurement, whichever sensor shows it
            numbers[other == world.assignment.row[agent]] = -1
        return world.random.rows(agent).numbered(numbers)


@lean_kernel
def _pair_distances(
    position: Floats,
    others: Floats,
    velocity: Floats,
    agent: Ints,
    other: Ints,
    offsets: Floats,
    sign: float,
    probed: Floats,
    out: Floats,
) -> None:
    assert 2 == position.shape[1] == others.shape[1] == velocity.shape[1] == offsets.shape[1]
    for k in range(len(out)):
        a, b = agent[k], other[k]
        x = position[a, 0] + sign * offsets[k, 0] - (others[b, 0] + 0.5 * velocity[b, 0])
        y = position[a, 1] + sign * offsets[k, 1] - (others[b, 1] + 0.5 * velocity[b, 1])
        out[k] = math.sqrt(x * x + y * y)
        probed[a] = max(probed[a], (sign * offsets[k, 0]) ** 2 + (sign * offsets[k, 1]) ** 2)
