"""A controller for one robot, in plain Python: `Readings` in, and a `Command` out."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from swarmsim.controllers.interface import ControllerBase, Team
from swarmsim.messages import Message, signed
from swarmsim.scenario.guards import ReturnError
from swarmsim.scenario.schema import Parameters


@dataclass(slots=True)
class Readings:
    """What one robot has at one tick, in the scenario's units. Ranges are only those measured since the last tick."""

    time: float = 0.0
    """By the robot's own clock, from any start."""
    pose: tuple[float, float, float] | None = None
    """x, y and heading in its own odometry frame, from any origin and angle. None if no odometry has come."""
    targets: Mapping[int, float] = field(default_factory=dict)
    neighbours: Mapping[int, float] = field(default_factory=dict)
    anchors: Mapping[int, float] = field(default_factory=dict)
    """Ranges, by the id of the other end."""
    anchor_targets: Mapping[tuple[int, int], float] = field(default_factory=dict)
    """What the anchors have measured and sent, by anchor and target."""
    wall: float | None = None
    """The range to the nearest wall, if one was measured."""
    messages: Sequence[Any] = field(default_factory=list)
    """What was in others' `Command.messages`. On board, they may be given as bytes."""


@dataclass(slots=True)
class Command:
    """A unicycle's `speed` and `turn_rate`, or a `velocity`, which any body follows. With none of them, it stops."""

    speed: float | None = None
    turn_rate: float | None = None
    """In radians per unit of time, anticlockwise."""
    velocity: tuple[float, float] | None = None
    """Along the axes of its odometry."""
    messages: Sequence[Any] = field(default_factory=list)
    """Each a `Message`, or just its numbers."""
    estimate: tuple[float, float] | None = None
    """Where it believes its target is: from itself, along the axes of its odometry."""
    target: int | None = None
    """Under free assignment, the id of the target that it is after."""
    stopped: str = ""
    """On board, why the robot was stopped for safety, if it was."""


class Robot(ControllerBase):
    """Chooses one robot's command from its own readings. It runs in the simulator and on board alike.

    Declare keys in a nested `Parameters` class, make any state in `start`, and return a `Command` from `step`.

    >>> import swarmsim
    >>> class Circle(Robot):
    ...     def step(self, readings):
    ...         return Command(speed=0.1, turn_rate=0.5)
    >>> swarmsim.run(swarmsim.load("lab", {"steps": 50}, controller=Circle)).runs["top_speed"].round(2).tolist()
    [0.1]
    """

    def __init__(self, params: Parameters, team: Team, id: int, seed: int) -> None:
        super().__init__(params, team)
        self.id = id
        """Its number in the team, from 0. Its own entry in each of `team`'s arrays has that index."""
        self.random = np.random.default_rng([seed, id])
        self.target = None if team.assigned is None else int(team.assigned[id])
        """The id of its own target, or None under free assignment."""

    def step(self, readings: Readings) -> Command:
        """Called once in each `team.dt`."""
        raise NotImplementedError


def own_team(team: Team, row: int) -> Team:
    """What the robot of that row is told: of its own run alone, and of no start but its own."""
    run, id = divmod(row, team.count)
    own = slice(run * team.count, (run + 1) * team.count)
    start = None if team.start is None else np.where(np.arange(team.count)[:, None] == id, team.start[own], np.nan)
    assigned = None if team.assigned is None else team.assigned[own] - run * team.target_count
    body = replace(team.body, max_speed=team.body.max_speed[own].copy())
    return replace(team, runs=1, start=start, assigned=assigned, body=body, probes=False, lag=max(team.lag, 1))


def unpacked(command: object, robot: Robot, is_unicycle: bool) -> tuple[list[float], list[Message]]:
    """A command's numbers and its messages. Raises `ReturnError`.

    The numbers are vx, vy, speed, turn rate, the estimate's x and y, and the target. NaN is what was not given.
    """
    if not isinstance(command, Command):
        cure = ". Is a `return` missing?" * (command is None)
        raise ReturnError(f"returned {type(command).__name__}, not a swarmsim.Command{cure}")
    speed, turn_rate, target = command.speed, command.turn_rate, command.target
    if not is_unicycle and command.velocity is None and (speed or turn_rate):
        raise ReturnError('gave a speed or a turn rate, which needs agents.dynamics.kind = "unicycle". Give a velocity')
    try:
        steers = is_unicycle and not (speed is None and turn_rate is None)
        wheels = (float(speed or 0), float(turn_rate or 0)) if steers else (math.nan, math.nan)
        vx, vy = (0.0, 0.0) if steers or command.velocity is None else map(float, command.velocity)
        x, y = (math.nan, math.nan) if command.estimate is None else map(float, command.estimate)
        messages = signed(command.messages, robot.id) if len(command.messages) else []
    except (TypeError, ValueError) as error:
        raise ReturnError(f"returned a Command that is not made of numbers ({error})") from None
    if not math.isfinite(sum(wheels) if steers else vx + vy):
        raise ReturnError(f"returned NaN or infinity in the command of robot {robot.id}")
    if target is not None and target not in range(robot.team.target_count):
        raise ReturnError(f"chose target {target!r}, but the ids run from 0 to {robot.team.target_count - 1}")
    return [vx, vy, *wheels, x, y, -1 if target is None else target], messages
