import numpy as np
from numpy.typing import NDArray

import swarmsim


class MyMotion(swarmsim.Motion):
    """Each target drives in a circle, from a random heading."""

    # Each is a key of [targets.motion], with checks and a slider in the window.
    speed: float = swarmsim.parameter(0.1, "Distance per unit of time.", minimum=0, slider=(0, 1.5))
    turn: float = swarmsim.parameter(0.05, "Radians per unit of time.", slider=(-0.3, 0.3))

    def start(self, targets: swarmsim.Targets) -> None:
        # Arrays have a row for every target of every run. Keep state in `memory`, since runs share `self`.
        targets.memory.heading = 2 * np.pi * targets.random.uniform("heading")

    def move(self, targets: swarmsim.Targets) -> NDArray[np.float64]:
        # `targets.position` and `targets.pursuers` say where the targets and their nearest agents are.
        # Return each one's move in this step, which is its velocity times `dt`.
        heading = targets.memory.heading = targets.memory.heading + self.turn * targets.dt
        return self.speed * targets.dt * np.column_stack((np.cos(heading), np.sin(heading)))
