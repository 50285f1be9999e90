"""What is being shown: up to four runs in step, live or saved, and the moment on display."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swarmsim.frame import Frame, capture
from swarmsim.numerics.arrays import Floats
from swarmsim.render.reel import Reel
from swarmsim.render.scenery import Scenery
from swarmsim.render.swept import SweptMap
from swarmsim.scenario.schema import Scenario
from swarmsim.simulation import Simulation


@dataclass
class Lane:
    """One controller's run. A saved one has no simulation."""

    scenario: Scenario
    reel: Reel
    simulation: Simulation | None

    @property
    def label(self) -> str:
        return self.scenario.controller.label

    @property
    def detail(self) -> str:
        """What sets this controller apart from others of its kind."""
        table = self.scenario.controller.model_dump()
        compressor = table.get("compressor")
        words = [table.get("estimator"), "published" if table.get("aggregation") == "published" else None]
        if isinstance(compressor, dict) and compressor.get("kind") != "none":
            words.append(f"{compressor.get('kind')}{' with feedback' if table.get('error_feedback') else ''}")
        return ", ".join(word for word in words if isinstance(word, str))

    def iterates(self, frame: Frame) -> Floats:
        """On rendezvous, the robots' positions less their formation offsets."""
        return frame.agents - self.scenario._layout.formation


class Show:
    """`step` is the moment on display, which may be behind the newest."""

    def __init__(self, lanes: list[Lane], scenery: Scenery) -> None:
        self.lanes, self.scenery = lanes, scenery
        self.step = 0

    @classmethod
    def live(cls, scenarios: Sequence[Scenario], most_frames: int | None = None) -> "Show":
        """Each scenario's own seed, from the start."""
        scenery, lanes = Scenery(scenarios[0]), []
        for scenario in scenarios:
            simulation = Simulation(scenario, [scenario.seed])
            lanes.append(Lane(scenario, Reel(capture(simulation), _swept(scenario, scenery), most_frames), simulation))
        return cls(lanes, scenery)

    @classmethod
    def saved(cls, scenario: Scenario, frames: Sequence[Frame]) -> "Show":
        scenery = Scenery(scenario)
        reel = Reel(frames[0], _swept(scenario, scenery), len(frames), most_bytes=float("inf"))
        for frame in frames[1:]:
            reel.add(frame)
        return cls([Lane(scenario, reel, None)], scenery)

    @property
    def scenario(self) -> Scenario:
        return self.lanes[0].scenario

    @property
    def is_live(self) -> bool:
        return self.lanes[0].simulation is not None

    @property
    def oldest(self) -> int:
        return max(lane.reel.frames[0].step for lane in self.lanes)

    @property
    def newest(self) -> int:
        return min(lane.reel.frames[-1].step for lane in self.lanes)

    @property
    def last(self) -> int:
        """Where the run ends. A live one can be played on past it."""
        return self.scenario.steps if self.is_live else self.newest

    def frames(self) -> list[Frame]:
        return [lane.reel.at(self.step) for lane in self.lanes]

    def advance(self) -> None:
        """One step on: through the past if it was scrubbed back, and then by simulating."""
        if self.step >= self.newest:
            for lane in self.lanes:
                if lane.simulation:
                    lane.simulation.step()
                    lane.reel.add(capture(lane.simulation))
        self.step = min(self.step + 1, self.newest)

    def seek(self, step: float) -> None:
        self.step = min(max(round(step), self.oldest), self.newest)

    def bounds(self) -> Floats:
        """The corners of all that should be in view."""
        bodies = [points for frame in self.frames() for points in (frame.agents, frame.targets)]
        points = np.concatenate(bodies if self.scenery.bounds is None else [*bodies, self.scenery.bounds])
        room = max(self.scenario.collisions.radius, self.scenario.sensing.radius / 2, 0.5)
        return np.array([points.min(axis=0) - room, points.max(axis=0) + room])


def _swept(scenario: Scenario, scenery: Scenery) -> SweptMap | None:
    if scenario.task != "coverage" or scenery.bounds is None:
        return None
    return SweptMap(scenery.bounds, scenario.coverage.footprint)
