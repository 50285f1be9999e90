import numpy as np
from numpy.typing import NDArray

import swarmsim
from swarmsim.estimation import Model, Tracker

TARGET = -1  # its id in the tracker, where neighbours have their rows


class MyController(swarmsim.Controller):
    """Works out where targets and neighbours are from their ranges, for every agent of every run at once."""

    class Parameters(swarmsim.Parameters):
        # Each is a key of [controller], with checks, a line in `swarmsim list` and a slider in the window.
        speed: float = swarmsim.parameter(1.0, "The share of the top speed that it uses.", above=0, slider=(0.1, 1))
        caution: float = swarmsim.parameter(4.0, "How hard a neighbour pushes.", minimum=0, slider=(0, 10))

    params: Parameters

    def start(self) -> None:
        team = self.team
        self.top_speed = team.max_speed or 1 / team.dt
        # What it assumes of its ranges, and of how things move. The tracker learns the noise as it goes.
        error, speed = 0.1 * team.clearance + 0.01, 0.45 * self.top_speed
        noise = team.noise or swarmsim.DataSheet(error, link_bias=error, multipath=error)
        model = Model(noise.sigma + error / 10, noise.outliers, noise.link_bias, multipath=noise.multipath)
        self.tracker = Tracker(model._replace(speed=speed, swerve=speed / 4, jitter=speed / 4), memory=20)
        # Arrays have a row for every agent of every run. Rows of different runs must not mix.
        self.place = np.zeros((team.size, 2))

    def step(self, sensors: swarmsim.Sensors) -> NDArray[np.float64]:
        # `sensors.target` has a row for each agent, and `sensors.neighbours` one for each neighbour that it detects.
        target, seen = sensors.target, sensors.neighbours
        fresh = np.concatenate((target.fresh, seen.fresh))
        agent = np.concatenate((target.agent, seen.agent))[fresh]
        thing = np.concatenate((np.full(len(target), TARGET), seen.other))[fresh]
        ranges = np.concatenate((target.read(), seen.read()))[fresh]
        moved, self.place = sensors.odometry - self.place, sensors.odometry
        self.tracker.update(moved, agent, thing, ranges, self.team.dt)

        # A pull towards each agent's target, and a push from each neighbour that is too near, as complex numbers.
        best = self.tracker.likeliest()
        offset = best.position @ (1, 1j)
        distance = np.maximum(abs(offset), 1e-9)
        weave = 0.7 * np.sin(sensors.step / 15)  # only a move across the line of sight shows a bearing
        push = self.params.caution * np.maximum(1 - distance / max(self.team.clearance, 1e-9), 0)
        pull = np.zeros(self.team.size, complex)
        np.add.at(pull, best.agent, offset / distance * np.where(best.thing == TARGET, 1 + 1j * weave, -push))

        # Return each agent's move in this step, which is its velocity times `dt`.
        move = self.params.speed * self.top_speed * self.team.dt * pull / np.maximum(abs(pull), 1e-9)
        return np.column_stack((move.real, move.imag))
