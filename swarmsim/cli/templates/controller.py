import numpy as np
from numpy.typing import NDArray

import swarmsim


class MyController(swarmsim.Controller):
    """Feels which way its target lies, and steps away from the neighbours that it detects."""

    class Parameters(swarmsim.Parameters):
        # Each is a key of [controller], with checks, a line in `swarmsim list` and a slider in the window.
        speed: float = swarmsim.parameter(1.0, "The length of a move.", above=0, slider=(0.1, 3))
        caution: float = swarmsim.parameter(2.0, "How hard a neighbour pushes.", minimum=0, slider=(0, 10))

    params: Parameters
    needs_probes = True

    def start(self) -> None:
        # Arrays have a row for every agent of every run. Rows of different runs must not mix.
        self.heading = np.zeros((self.team.size, 2))

    def step(self, sensors: swarmsim.Sensors) -> NDArray[np.float64]:
        # Probing both ways along a random offset shows how a distance slopes in that direction.
        offsets = sensors.target.random.normal("offset", 2)
        ahead, behind = sensors.target.probe_pair(0.3 * offsets)
        self.heading = 0.8 * self.heading - (ahead - behind)[:, None] * offsets

        # Here there is a row for each detected neighbour; `seen.agent` says whose it is.
        seen = sensors.neighbours
        offsets = seen.random.normal("offset", 2)
        ahead, behind = seen.probe_pair(0.3 * offsets)
        np.add.at(self.heading, seen.agent, self.params.caution * (ahead - behind)[:, None] * offsets)

        length = np.linalg.norm(self.heading, axis=1, keepdims=True)
        return self.params.speed * self.heading / np.maximum(length, 1e-12)
