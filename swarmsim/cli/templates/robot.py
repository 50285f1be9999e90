import numpy as np

import swarmsim
from swarmsim.estimation import Model, Tracker

TARGET = -1  # its id in the tracker, where neighbours have their own


class MyRobot(swarmsim.Robot):
    """Works out where its target and neighbours are from their ranges, and drives to the one and round the others."""

    class Parameters(swarmsim.Parameters):
        # Each is a key of [controller], with checks, a line in `swarmsim list` and a slider in the window.
        speed: float = swarmsim.parameter(0.22, "In metres a second.", above=0, slider=(0.05, 0.5))
        orbit: float = swarmsim.parameter(
            0.3, "How far from its target it circles, in metres.", above=0, slider=(0.1, 2)
        )
        caution: float = swarmsim.parameter(5.0, "How hard a near neighbour pushes.", minimum=0, slider=(0, 10))

    params: Parameters

    def start(self) -> None:
        # What it assumes of its radio, and of how things move: in metres and seconds.
        model = Model(sigma=0.05, link_bias=0.08, multipath=0.08, speed=0.1, swerve=0.03, jitter=0.03)
        self.tracker = Tracker(model, memory=20)  # it forgets what it has not ranged for 20 steps
        self.place: np.ndarray | None = None

    def step(self, readings: swarmsim.Readings) -> swarmsim.Command:
        assert readings.pose  # on board, it is stopped rather than stepped when there is no odometry
        place = np.array(readings.pose[:2])
        moved, self.place = place - (place if self.place is None else self.place), place
        ranges = dict(readings.neighbours)
        if self.target is not None and self.target in readings.targets:
            ranges[TARGET] = readings.targets[self.target]
        self.tracker.update([moved], [0] * len(ranges), list(ranges), list(ranges.values()), self.team.dt)

        velocity, estimate, best = np.zeros(2), None, self.tracker.likeliest()
        for thing, (x, y) in zip(best.thing, best.position, strict=True):
            distance = max(np.hypot(x, y), 1e-9)
            towards, sideways = np.array([x, y]) / distance, np.array([-y, x]) / distance
            if thing == TARGET:
                # Only a move across the line of sight shows a bearing, so it weaves on the way and circles there.
                weave = 1.0 if distance < 2 * self.params.orbit else 0.7 * np.sin(readings.time / 1.5)
                velocity += np.clip(distance / self.params.orbit - 1, -1, 1) * towards + weave * sideways
                estimate = x, y
            else:
                velocity -= self.params.caution * max(1 - distance / max(self.team.clearance, 1e-9), 0) * towards
        vx, vy = self.params.speed * velocity / max(np.hypot(*velocity), 1e-9)
        return swarmsim.Command(velocity=(vx, vy), estimate=estimate)
