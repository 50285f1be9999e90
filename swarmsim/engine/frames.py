"""A snapshot of a simulation's first run: all that drawing and replay need."""

from dataclasses import dataclass, field

import numpy as np

from swarmsim.engine.simulation import Simulation
from swarmsim.estimation.tracker import Hypotheses, selected
from swarmsim.metrics.knowledge import EstimateError
from swarmsim.numerics.arrays import Floats, Ints
from swarmsim.sensing.simulated.source import Reading


@dataclass(frozen=True)
class Frame:
    """The state after `step` steps. Pairs are rows of two agents' numbers."""

    step: int
    agents: Floats
    targets: Floats
    detected: Ints
    """The first of each pair sensed the second during the last step."""
    missed: Ints
    """The second was in range of the first, but was dropped."""
    colliding: Ints
    """Each pair within the collision radius, once."""
    transmitting: Ints
    """The first sent to the second during the last step. Messages to a server are not listed."""
    lost: Ints
    """The same, for messages that will never arrive."""
    chosen: Ints
    """The number of each agent's target, or −1."""
    estimates: Floats | None
    """Where each agent believed its target to be at its last readings, or NaN. None if the controller offers none."""
    figures: dict[str, float]
    """The columns of `steps.csv`, of which the first is the task's error, and the present error of any estimates."""
    landmarks: Floats
    """Points that the task marks, such as the true optimum."""
    headings: Floats | None
    """In radians from the x axis, where bodies have them."""
    failed: Ints
    """The numbers of the agents that have failed."""
    captured: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """The numbers of the targets that have been captured."""

    @property
    def has_estimates(self) -> bool:
        return self.estimates is not None and bool(np.isfinite(self.estimates).any())

    @property
    def nbytes(self) -> int:
        arrays = (self.agents, self.targets, self.detected, self.missed, self.colliding, self.transmitting)
        rest = (self.lost, self.chosen, self.estimates, self.headings, self.failed, self.captured)
        return sum(array.nbytes for array in (*arrays, *rest) if array is not None)


@dataclass(frozen=True)
class Inspection:
    """What one agent read and sent during the last step."""

    readings: list[Reading]
    message: list[tuple[int, float, float]]
    """The blocks that are not zero: the agent that each is about, and its two coordinates."""
    command: Floats | None = None
    """A unicycle's speed and turn rate, or else a velocity along the world's axes."""
    velocity: Floats | None = None
    """Of the move that it then made."""


@dataclass(frozen=True)
class Beliefs:
    """One agent's hypotheses, along the world's axes."""

    origin: Floats
    """Where it was at its last readings, which is what they are measured from."""
    guesses: dict[str, Hypotheses]


def capture(simulation: Simulation) -> Frame:
    """The first run as it is now. The frame keeps nothing of the other runs alive."""
    world, metrics, count = simulation.world, simulation.metrics, simulation.world.count

    def first_run(agent: Ints, other: Ints) -> Ints:
        own = agent < count
        return np.column_stack((agent[own], other[own]))

    visible, noticed = world.acted_on
    close = visible.distance < world.settings.sensing.radius
    in_range, detected = first_run(visible.agent[close], visible.other[close]), first_run(noticed.agent, noticed.other)
    # Both are sorted; the last key ends the search.
    seen_keys, keys = np.append(detected @ (count, 1), count * count), in_range @ (count, 1)
    seen = seen_keys[np.searchsorted(seen_keys, keys)] == keys
    near, radius = world.near, world.settings.collisions.radius
    touching = (near.distance <= radius) & (near.agent < near.other) & (radius > 0)
    source = simulation.driver.source
    links, lost = (source.delivered, source.lost) if source else (None, None)
    failed = np.empty(0, np.int64) if world.alive is None else np.flatnonzero(~world.alive[:count])
    figures = dict(zip(metrics.names, metrics.now[:, 0].tolist(), strict=True))
    chosen, estimates = _chosen(simulation, failed), None
    if simulation.driver.offers_estimates:
        estimates, figures[EstimateError.name] = _estimates(simulation, chosen, failed)
    return Frame(
        step=world.step,
        agents=world.position[:count].copy(),
        targets=world.targets.position[: world.layout.target_count].copy(),
        detected=detected,
        missed=in_range[~seen],
        colliding=first_run(near.agent[touching], near.other[touching]),
        transmitting=detected[:0] if links is None else first_run(*links),
        lost=detected[:0] if lost is None else first_run(*lost),
        chosen=chosen,
        estimates=estimates,
        figures=figures,
        landmarks=simulation.scenario.prepared.task.landmarks(metrics),
        headings=None if world.bodies.heading is None else world.bodies.heading[:count].copy(),
        failed=failed,
        captured=np.flatnonzero(world.captures.caught[: world.layout.target_count] if world.captures else []),
    )


def last_step(simulation: Simulation) -> int:
    """Of the first run: the scenario's last, unless the capture of all its targets has come before."""
    captures, steps = simulation.world.captures, simulation.scenario.steps
    return min(int(captures.last_step[0]), steps) if captures else steps


def _chosen(simulation: Simulation, failed: Ints) -> Ints:
    world, driver = simulation.world, simulation.driver
    if world.assignment.is_free and not driver.was_in_control:
        return np.full(world.count, -1)
    chosen = driver.chosen_targets()[: world.count].copy()
    if world.assignment.is_free:
        chosen[failed] = -1
        if world.captures:
            chosen[world.captures.caught[chosen]] = -1
    return chosen


def _estimates(simulation: Simulation, chosen: Ints, failed: Ints) -> tuple[Floats, float]:
    """As places in the world, and their mean distance from where the targets were at the same moment."""
    world, driver, count = simulation.world, simulation.driver, simulation.world.count
    offsets = driver.target_estimates() if driver.was_in_control else None
    if offsets is None:
        return np.full((count, 2), np.nan), np.nan
    places = world.position[:count] - world.velocity[:count] + offsets[:count]
    held = np.isfinite(places).all(axis=1) & (chosen >= 0)
    held[failed] = False
    if world.captures:
        held &= ~world.captures.caught[chosen]
    places[~held] = np.nan
    errors = places[held] - (world.targets.position[chosen[held]] - world.targets.velocity[chosen[held]])
    return places, float(np.hypot(*errors.T).mean()) if held.any() else np.nan


def beliefs_of(simulation: Simulation, agent: int) -> Beliefs:
    """For an agent of the first run. One that has failed believes nothing."""
    world, odometer, guesses = simulation.world, simulation.driver.instruments.odometer, {}
    if world.step and (world.alive is None or world.alive[agent]):
        for name, every in simulation.driver.beliefs().items():
            numbers = np.column_stack((every.weight, every.position, every.distance_spread, every.bearing_spread))
            rows = np.flatnonzero((every.agent == agent) & np.isfinite(numbers).all(axis=1))
            own = selected(every, rows)
            if odometer:
                agents = np.full(len(rows), agent)
                position, velocity = (
                    odometer.to_world(each.astype(float), agents) for each in (own.position, own.velocity)
                )
                own = own._replace(position=position, velocity=velocity)
            guesses[name] = own
    return Beliefs(world.position[agent] - world.velocity[agent], guesses)


def inspect_agent(simulation: Simulation, agent: int) -> Inspection:
    """For an agent of the first run."""
    source = simulation.driver.source
    if source is None:
        return Inspection([], [])
    said = source.said
    rows = [] if said is None else np.flatnonzero((said.sender == agent) & said.value.any(axis=1)).tolist()
    blocks = (
        [(int(said.subject[row]), float(said.value[row, 0]), float(said.value[row, 1])) for row in rows] if said else []
    )
    world, driver = simulation.world, simulation.driver
    command, odometer = driver.commands[agent].copy(), driver.instruments.odometer
    if not driver.controller.team.body.is_unicycle:
        command = (odometer.to_world(command[None], np.array([agent]))[0] if odometer else command) / world.settings.dt
    return Inspection(source.readings_of(agent), blocks, command, world.velocity[agent] / world.settings.dt)
