"""Fixed anchors: the agents' ranges to them, and their own ranges to targets, which they send by radio."""

import numpy as np

from swarmsim import limits
from swarmsim.geometry.neighbours import TooCrowded
from swarmsim.numerics.arrays import Bools, Floats
from swarmsim.numerics.randomness import Random
from swarmsim.numerics.vectors import unit
from swarmsim.sensing.noises import Measurement, SignalPaths
from swarmsim.sensing.ranges import AnchorTargets, anchor_rows, numbered_by_anchor
from swarmsim.sensing.simulated.ranges import NO_OFFSETS, Access, SensorLog, SimulatedRanges
from swarmsim.world.state import World


class AnchorRanges(SimulatedRanges):
    """A row for each agent and anchor. Under `sensing.line_of_sight`, one that an obstacle hides is not `fresh`."""

    def __init__(self, access: Access, random: Random) -> None:
        world = access.world()
        agent, anchor = anchor_rows(len(world.rows), len(world.layout.anchors))
        self.agent, self.other, self.random = agent.copy(), anchor.copy(), numbered_by_anchor(random, agent, anchor)
        super().__init__(access, SensorLog("anchor", agent, anchor))
        self._is_ideal, self._random = False, numbered_by_anchor(world.random, agent, anchor)
        self._ends = world.position.take(agent, axis=0), world.layout.anchors.take(anchor, axis=0)
        self._true, sensing = _lengths(self._displacement(world)), world.settings.sensing
        in_sight = ~_obstructed(world, *self._ends) if sensing.line_of_sight else np.ones(len(agent), bool)
        reach = world.settings.radio.range
        self.in_earshot: Bools = in_sight & (self._true < (np.inf if reach is None else reach))
        self._own.fresh = fresh = in_sight & self._due(world, self._links(world), agent, "anchor")
        values = self._measure_once(world) if sensing.period else self._with_noise(world, self._true, -1)
        self.measured = access.held["anchor"] = np.where(fresh, values, access.held.get("anchor", 0.0))
        """What the step's first `read` gives."""
        if sensing.period:
            self._latest = self.measured

    def _as_measured(self, world: World, distance: Floats, side: int) -> Floats:
        return np.where(self.fresh, self._with_noise(world, distance, side), self.measured)

    def _links(self, world: World) -> Random:
        return self._random.at(0)

    def _noise_random(self, world: World) -> Random:
        return self._random

    def _blocked(self, world: World) -> Bools:
        return _obstructed(world, *self._ends, arena_too=True)

    def _distance(self, world: World, offsets: Floats, sign: float) -> Floats:
        if offsets is NO_OFFSETS:
            return self._true.copy()
        np.fmax.at(self._access.probed, self._own.agent, np.einsum("ij,ij->i", offsets, offsets))
        return _lengths(self._displacement(world) + sign * offsets)

    def _displacement(self, world: World) -> Floats:
        return self._ends[0] - self._ends[1]


class AnchorReports:
    """One step's traffic. Each anchor broadcasts its new ranges to targets as one message, which is lost whole."""

    def __init__(self, access: Access, in_earshot: Bools, lag: int) -> None:
        world, held = access.world(), access.held
        shape = (world.runs, -1, len(world.layout.anchors))
        if loss := world.settings.radio.loss:
            links = numbered_by_anchor(world.random, *anchor_rows(len(world.rows), shape[2]))
            in_earshot = in_earshot & (links.uniform("radio") >= loss)
        arrival = world.step + lag
        held[f"anchors' ranges {arrival}"] = _ranges_to_targets(world).reshape(shape)
        held[f"anchors' hearers {arrival}"] = in_earshot.reshape(shape).astype(float)
        self._ranges = held.pop(f"anchors' ranges {world.step}", None)
        self._hearers = held.pop(f"anchors' hearers {world.step}", None)
        self._alive, self._age = world.alive, lag * world.settings.dt

    def arrived(self) -> AnchorTargets:
        """A row for every agent, target and anchor can be many, so they are made only if they are asked for."""
        if self._ranges is None or self._hearers is None:
            return AnchorTargets.none()
        (runs, count, _), targets = self._hearers.shape, self._ranges.shape[1]
        hears, measured = self._hearers > 0, ~np.isnan(self._ranges)
        if self._alive is not None:
            hears &= self._alive.reshape(runs, count, 1)
        if (rows := (hears.sum(axis=1) * measured.sum(axis=1)).sum()) > limits.NEIGHBOUR_PAIRS:
            raise TooCrowded(f"the anchors deliver {rows:,} ranges at one step. Lower radio.range, or use fewer.")
        run, agent, target, anchor = np.nonzero(hears[:, :, None] & measured[:, None])
        values = self._ranges[run, target, anchor]
        return AnchorTargets(
            run * count + agent, anchor.copy(), run * targets + target, values, np.full(rows, self._age)
        )


def _ranges_to_targets(world: World) -> Floats:
    """A row for each target and anchor, which is NaN if it is not measured at this step."""
    settings, anchors = world.settings, world.layout.anchors
    target, anchor = anchor_rows(len(world.targets.position), len(anchors))
    random = numbered_by_anchor(world.targets.random.at(world.step), target, anchor)
    ends = world.targets.position.take(target, axis=0), anchors.take(anchor, axis=0)
    true, paths = (
        _lengths(ends[0] - ends[1]),
        SignalPaths(lambda: random.at(0), lambda: _obstructed(world, *ends, True)),
    )
    measurement = Measurement(true, -1, random, "anchor noise 0", paths, world.step * settings.dt)
    values: Floats = np.maximum(true + settings.sensing.noise.error(measurement), 0)
    if world.step:
        values[~world.turns(random.at(0), len(true), "anchor")] = np.nan
    if world.captures:
        values[world.captures.caught[target]] = np.nan
    return values


def _obstructed(world: World, points: Floats, anchors: Floats, arena_too: bool = False) -> Bools:
    """An anchor is often fixed to a wall, which does not hide it from that side."""
    if not world.walls:
        return np.zeros(len(points), bool)
    return world.walls.obstructed(points, anchors + 4 * world.walls.skin * unit(points - anchors), arena_too=arena_too)


def _lengths(vectors: Floats) -> Floats:
    return np.sqrt(vectors[:, 0] ** 2 + vectors[:, 1] ** 2)
