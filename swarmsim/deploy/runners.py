"""Stepping either sort of controller on readings that have been checked."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from swarmsim.controllers.interface import Controller, Team, declares, hook
from swarmsim.controllers.robot import Readings, Robot, own_team, unpacked
from swarmsim.messages import Message
from swarmsim.numerics.arrays import Floats
from swarmsim.numerics.randomness import Random
from swarmsim.scenario.guards import real_numbers
from swarmsim.scenario.schema import Parameters, whole_steps
from swarmsim.sensing.sensors import Sensors
from swarmsim.sensing.supplied import Feed, OnboardSource, StationSource, Tick


class Wishes(NamedTuple):
    """What a controller wants, with a row for every robot of the team. NaN is what it did not give."""

    moves: Floats
    steering: Floats
    estimates: Floats
    targets: Floats
    outbox: list[Message]
    """For the robots that run elsewhere."""


class RobotRunner:
    """A `Robot` for each of `ids`. At a ground station, they hear each other at the next tick."""

    def __init__(self, kind: type[Robot], params: Parameters, team: Team, ids: Sequence[int], seed: int) -> None:
        self._team, self._robots = team, {id: kind(params, own_team(team, id), id, seed) for id in ids}
        self._sent: list[Message] = []
        for robot in self._robots.values():
            robot.start()

    def step(self, readings: Mapping[int, Readings], steps: int, odometry: Floats, heading: Floats) -> Wishes:
        """A robot is told the time, so it is stepped once however many `steps` have passed."""
        rows, heard, self._sent = np.full((self._team.count, 7), np.nan), self._sent, []
        rows[:, :2] = 0
        for id, own in readings.items():
            local = [message for message in heard if message.sender != id and message.to in (None, id)]
            robot, own = self._robots[id], replace(own, messages=[*own.messages, *local])
            rows[id], messages = unpacked(robot.step(own), robot, self._team.body.is_unicycle)
            self._sent += messages
        outbox = self._sent if len(self._robots) == 1 else []
        return Wishes(rows[:, :2] * self._team.dt, rows[:, 2:4], rows[:, 4:6], rows[:, 6], outbox)


class ControllerRunner:
    """A batched `Controller`, with a row for every robot. On board, only one row is alive."""

    def __init__(
        self, kind: type[Controller], params: Parameters, team: Team, on_board: bool, seed: int, delay: float
    ) -> None:
        """`delay` is that of the anchors' messages."""
        self._team, self._on_board, self._steers = team, on_board, declares(kind, "steers")
        period = whole_steps(team.period or team.dt, team.dt)
        random = Random.for_agents([seed], team.count, "controller")
        self._feed = Feed(team.count, team.assigned, team.target_radius, period, random, len(team.anchors), delay)
        self._step = 0
        self._odometry: Floats | None = None
        self._controller = kind(params, team)
        self._controller.start()

    def step(self, readings: Mapping[int, Readings], steps: int, odometry: Floats, heading: Floats) -> Wishes:
        """A controller counts time in steps, so it first takes those that were missed, with no ranges."""
        before = odometry if self._odometry is None else self._odometry
        for missed in range(1, steps):
            self._step_once(dict.fromkeys(readings, Readings()), before + (odometry - before) * missed / steps, heading)
        given, outbox = self._step_once(readings, odometry, heading)
        self._odometry, shape, nothing = odometry.copy(), odometry.shape, np.full(odometry.shape, np.nan)
        estimates, chosen = hook(self._controller, "target_estimates")(), hook(self._controller, "chosen_targets")()
        if not np.isfinite(given[list(readings)]).all():
            raise ValueError("the controller returned NaN or infinity")
        return Wishes(
            np.zeros(shape) if self._steers else given,
            given if self._steers else nothing,
            nothing if estimates is None else real_numbers(estimates, shape),
            nothing[:, 0] if chosen is None else np.asarray(chosen, float),
            outbox,
        )

    def _step_once(
        self, readings: Mapping[int, Readings], odometry: Floats, heading: Floats
    ) -> tuple[Floats, list[Message]]:
        ticks = {
            id: Tick(own.targets, own.neighbours, own.wall, own.anchors, own.anchor_targets)
            for id, own in readings.items()
        }
        facing = heading if self._team.body.is_unicycle else None
        source = (OnboardSource if self._on_board else StationSource)(self._feed, self._step, ticks, odometry, facing)
        if isinstance(source, OnboardSource):
            source.hear([message for own in readings.values() for message in own.messages], self._team.lag)
        self._step += 1
        moves = real_numbers(self._controller.step(Sensors(source)), odometry.shape)
        return moves, source.outbox if isinstance(source, OnboardSource) else []
