"""Dead reckoning that drifts."""

import math

import numpy as np

from swarmsim.numerics.arrays import Floats, Ints
from swarmsim.numerics.kernel import lean_kernel
from swarmsim.numerics.vectors import turned
from swarmsim.world.state import World


class Odometer:
    """Each agent's odometry frame is turned from the world's axes by its heading's error."""

    def __init__(self, world: World) -> None:
        self.reckoned: Floats = np.zeros_like(world.position)
        """Each agent's displacement, as it believes it."""
        self.heading_error: Floats = np.zeros(len(world.rows))
        if not world.settings.sensing.odometry.aligned:
            self.heading_error = np.pi * (2 * world.random.uniform("frame") - 1)
        self._drift = world.settings.sensing.odometry.heading_bias * world.random.normal("gyro bias")
        self._position, self._step = world.position, world.step

    def catch_up(self, world: World) -> None:
        """Take in the moves since the last call, which is at most a step ago."""
        if world.step > self._step:
            keys, dt, draws = world.settings.sensing.odometry, world.settings.dt, world.random.normal("odometry", 2)
            noises = keys.distance_noise, keys.heading_noise * math.sqrt(dt), self._drift, dt
            before, self._position, self._step = self._position, world.felt, world.step
            self.reckoned, self.heading_error = self.reckoned.copy(), self.heading_error.copy()
            _reckon(self.reckoned, self.heading_error, before, self._position, draws, *noises)

    def to_world(self, vectors: Floats, agent: Ints | slice = slice(None)) -> Floats:
        """Vectors in the frames of their agents, as they truly lie."""
        return turned(vectors, -self.heading_error[agent])

    def from_world(self, vectors: Floats, agent: Ints) -> Floats:
        return turned(vectors, self.heading_error[agent])


@lean_kernel
def _reckon(
    reckoned: Floats,
    error: Floats,
    before: Floats,
    after: Floats,
    draws: Floats,
    distance_noise: float,
    heading_noise: float,
    drift: Floats,
    dt: float,
) -> None:
    for row in range(len(error)):
        x, y = after[row, 0] - before[row, 0], after[row, 1] - before[row, 1]
        length = math.sqrt(x * x + y * y)
        stretch = 1 + distance_noise * draws[row, 0] / math.sqrt(length) if length > 0 else 1.0
        cos, sin = stretch * math.cos(error[row]), stretch * math.sin(error[row])
        reckoned[row, 0] += cos * x - sin * y
        reckoned[row, 1] += sin * x + cos * y
        error[row] += drift[row] * dt + heading_noise * draws[row, 1]
