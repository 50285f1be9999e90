"""From the move that a controller wants to a unicycle's speed and turn rate. It runs in the simulator and on board."""

import math
from collections import deque

import numpy as np

from swarmsim.controllers.interface import Team
from swarmsim.numerics.arrays import Floats
from swarmsim.numerics.kernel import inlined, lean_kernel

_FULL_TURN_ERROR = 1.5  # radians of heading error at which a gentle drive turns at its full rate
_GEAR_MARGIN = 1.0  # radians past a right angle before it changes gear. With less, it shunts to and fro


class Drive:
    """An ideal unicycle turns to its move as fast as it can, and drives the part of the move that then lies ahead.

    One with wheel limits, lag or delay would then overshoot, or have no speed left. So it steers by the heading that
    the commands in flight will leave it with, turns in proportion to the error, and gives the wheels' remaining room
    to its speed. With wheel limits, it reverses when the way lies behind.
    """

    def __init__(self, team: Team) -> None:
        self._body, self._dt = body, dt = team.body, team.dt
        self._is_gentle = body.is_sluggish
        self._in_flight: deque[Floats] = deque()
        self._turn_to_come, self._motor_rate = np.zeros(team.size), np.zeros(team.size)
        self._arrived, self._gear = np.zeros(team.size), np.ones(team.size)
        self._turn_time = max(dt, _FULL_TURN_ERROR / body.max_turn_rate, 2 * body.lag) if self._is_gentle else dt

    def commands(self, moves: Floats, heading: Floats, steering: Floats | None = None) -> Floats:
        """Rows of a speed and a turn rate, within the body's limits. Call it once a step, in the odometry frame.

        A row of `steering` that is not NaN is a command already, and replaces the move.
        """
        body, commands = self._body, np.full(moves.shape, np.nan) if steering is None else steering.copy()
        if self._is_gentle:
            heading = heading + self._turn_to_come + body.lag * self._motor_rate
        limits = body.max_speed, body.max_turn_rate, body.wheel_limits
        _follow(moves, heading, *limits, self._turn_time, self._dt, self._is_gentle, self._gear, commands)
        if self._is_gentle:
            self._remember(commands[:, 1].copy())
        return commands

    def _remember(self, turn_rate: Floats) -> None:
        body, dt = self._body, self._dt
        whole, part = divmod(round(body.delay / dt, 9), 1)
        self._in_flight.append(turn_rate)
        arriving = self._in_flight.popleft() if len(self._in_flight) > whole else np.zeros_like(turn_rate)
        acting, self._arrived = arriving + part * (self._arrived - arriving), arriving
        self._turn_to_come += (turn_rate - acting) * dt
        if body.lag:
            self._motor_rate -= math.expm1(-dt / body.lag) * (acting - self._motor_rate)


@inlined
def _clipped(value: float, most: float) -> float:
    return min(max(value, -most), most)


@lean_kernel
def _follow(
    moves: Floats,
    heading: Floats,
    max_speed: Floats,
    max_turn_rate: float,
    wheel_limits: bool,
    turn_time: float,
    dt: float,
    is_gentle: bool,
    gear: Floats,
    out: Floats,
) -> None:
    for row in range(len(moves)):
        speed, turn_rate, top = out[row, 0], out[row, 1], max_speed[row]
        if math.isnan(speed):
            x, y = moves[row, 0], moves[row, 1]
            error = math.atan2(y, x) - heading[row] if x != 0 or y != 0 else 0.0
            error -= 2 * math.pi * np.floor(error / (2 * math.pi) + 0.5)
            if wheel_limits:
                gear[row] = -1.0 if abs(error) > math.pi / 2 + gear[row] * _GEAR_MARGIN else 1.0
                error -= math.copysign(math.pi, error) * (gear[row] < 0)
            turn_rate = _clipped(error / turn_time, max_turn_rate)
            left = error if is_gentle else error - turn_rate * dt
            speed = min(math.sqrt(x * x + y * y) / dt, top) * max(math.cos(left), 0.0)
            if wheel_limits:
                speed = gear[row] * min(speed, top * (1 - abs(turn_rate) / max_turn_rate))
        if wheel_limits and abs(speed) / top + abs(turn_rate) / max_turn_rate > 1 + 1e-12:
            ahead, round_ = speed / top, turn_rate / max_turn_rate  # each wheel is clipped, as firmware does
            left, right = _clipped(ahead - round_, 1.0), _clipped(ahead + round_, 1.0)
            speed, turn_rate = top * (right + left) / 2, max_turn_rate * (right - left) / 2
        out[row, 0], out[row, 1] = _clipped(speed, top), _clipped(turn_rate, max_turn_rate)
