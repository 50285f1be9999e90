"""What is being shown: up to four runs in step, live or saved, and the moment on display."""

import bisect
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath

import numpy as np

from swarmsim.controllers.interface import Controller
from swarmsim.engine.frames import Beliefs, Frame, Inspection, beliefs_of, capture, inspect_agent, last_step
from swarmsim.engine.scenario import Scenario, display_of
from swarmsim.engine.simulation import Simulation
from swarmsim.numerics.arrays import Floats
from swarmsim.render.background import Background
from swarmsim.render.marks import Shape
from swarmsim.render.rerun import Edit, Rerun
from swarmsim.render.swept import SweptMap
from swarmsim.results.formatting import Units
from swarmsim.scenario.declare import as_data
from swarmsim.tasks.interface import Display
from swarmsim.world.dynamics import Inertial
from swarmsim.world.layout import Layout

_TRAIL_STEPS = (90, 600)  # the usual, and the most
_FACING_STEPS = 16
_TRAIL_RADII = 40  # a body's trail at top speed
_MOST_BYTES = 48 * 2**20
_MOST_FRAMES = 8_000
_MOST_CURVE_POINTS = 600


def _contacts(frame: Frame) -> float:
    """So far. Collisions are counted again while a contact lasts, so they serve only where contacts are not."""
    return frame.figures.get("contacts", frame.figures.get("collisions", 0))


class History:
    """One run's past, in bounded memory. `frames` is the recent part, and curves and `swept` reach back to step 0."""

    def __init__(
        self, first: Frame, swept: SweptMap | None, most_frames: int | None = None, most_bytes: float = _MOST_BYTES
    ) -> None:
        self.frames: deque[Frame] = deque()
        self.contacts: deque[int] = deque()
        """The steps of those frames by which a new contact had begun."""
        self.pairs: dict[int, tuple[int, int]] = {}
        """Two agents that touched at each of those steps, in a live run."""
        self.swept = swept
        self._most_frames, self._most_bytes = most_frames or _MOST_FRAMES, most_bytes
        self._bytes = 0
        self._curve: Floats = np.empty((0, 1 + len(first.figures)))
        self._stride, self._added = 1, 0
        self.add(first)

    def add(self, frame: Frame) -> None:
        if self.swept:
            self.swept.paint((self.frames[-1] if self.frames else frame).agents, frame.agents, frame.step)
        if self.frames and _contacts(frame) > _contacts(self.frames[-1]):
            self.contacts.append(frame.step)
        self.frames.append(frame)
        self._bytes += frame.nbytes
        while len(self.frames) > 2 and (len(self.frames) > self._most_frames or self._bytes > self._most_bytes):
            self._bytes -= self.frames.popleft().nbytes
        while self.contacts and self.contacts[0] < self.frames[0].step:
            self.pairs.pop(self.contacts.popleft(), None)
        if self._added % self._stride == 0:
            self._curve = np.vstack((self._curve, [frame.step, *frame.figures.values()]))
            if len(self._curve) > _MOST_CURVE_POINTS:
                self._curve, self._stride = self._curve[::2], 2 * self._stride
        self._added += 1

    def amend(self, frame: Frame) -> None:
        """Replace the newest frame, after a body was dragged."""
        self._bytes += frame.nbytes - self.frames[-1].nbytes
        self.frames[-1] = frame

    def index_of(self, step: float) -> int:
        """Of the last frame at or before a step; of the oldest, if there is none."""
        return max(bisect.bisect_right(self.frames, step, key=lambda frame: frame.step) - 1, 0)

    def at(self, step: float) -> Frame:
        return self.frames[self.index_of(step)]

    def recent(self, step: int, length: int, most: int) -> list[Frame]:
        """About `most` frames from the `length` steps up to `step`, oldest first.

        They are picked by step, not by age, so that a trail does not shimmer as it moves.
        """
        first, last = self.index_of(step - length), self.index_of(step)
        spacing = max(self.frames[1].step - self.frames[0].step, 1) if len(self.frames) > 1 else 1
        stride = max(-(-length // (most * spacing)), 1)
        first += -(self.frames[first].step // spacing) % stride
        return [*(self.frames[index] for index in range(first, last, stride)), self.frames[last]]

    def curve(self, name: str, until: Frame) -> Floats:
        """Rows of step and value, from the start to a frame."""
        if name not in until.figures:
            return np.empty((0, 2))
        column = 1 + list(until.figures).index(name)
        earlier = self._curve[: self._curve[:, 0].searchsorted(until.step), [0, column]]
        return np.concatenate((earlier, [(until.step, until.figures[name])]))


def top_speed(scenario: Scenario) -> float:
    """Of the fastest agent, or zero if there is no limit."""
    return float(np.max(scenario.agents.max_speed or 0))


def trail_steps(scenario: Scenario) -> int:
    move = top_speed(scenario) * scenario.dt
    return round(np.clip(_TRAIL_RADII * scenario.agents.radius / move if move else 0, *_TRAIL_STEPS))


@dataclass
class Lane:
    """One controller's run. A saved one has no simulation."""

    scenario: Scenario
    history: History
    simulation: Simulation | None

    def __post_init__(self) -> None:
        self.rerun = Rerun(self.scenario)

    def edit(self, change: Edit) -> None:
        """Change the running simulation, in a way that its rerun will repeat."""
        assert self.simulation
        change(self.simulation)
        self.rerun.note(self.simulation.world.step, change)

    def advance(self, target_moves: dict[int, Floats] | None) -> None:
        assert self.simulation
        world = self.simulation.world
        if target_moves:
            self.rerun.target_moves[world.step] = target_moves
        self.simulation.step(target_moves=target_moves)
        self.history.add(capture(self.simulation))
        if world.new_contacts:
            first, second = np.sort(world.new_contacts, axis=0).tolist()
            self.history.pairs[world.step] = min(zip(first, second, strict=True))

    @property
    def layout(self) -> Layout:
        return self.scenario.prepared.layout

    @cached_property
    def display(self) -> Display:
        return display_of(self.scenario)

    @cached_property
    def shape(self) -> Shape:
        """How its agents are drawn."""
        if self.history.frames[0].headings is not None:
            return "wheeled"
        if isinstance(self.scenario.agents.dynamics, Inertial):
            return "rotors"
        return "puck" if self.scenario.agents.radius else "disk"

    def headings(self, frame: Frame) -> Floats:
        """Bodies that have none face their recent motion, which is steadier than one step's. At the start, targets."""
        if frame.headings is not None:
            return frame.headings
        way = frame.agents - self.history.at(frame.step - _FACING_STEPS).agents
        still = ~way.any(axis=1) & (frame.chosen >= 0)
        way[still] = frame.targets[frame.chosen[still]] - frame.agents[still]
        return np.arctan2(way[:, 1], way[:, 0])

    @property
    def units(self) -> Units:
        return Units(self.scenario.dt)

    @property
    def shows_messages(self) -> bool:
        """The papers' radio reaches just the neighbours in range, which have their own lines."""
        return self.scenario.radio.is_set or (
            self.display.paired and self.scenario.target_count != self.scenario.agents.count
        )

    @property
    def has_beliefs(self) -> bool:
        return bool(self.simulation and type(self.simulation.driver.controller).beliefs is not Controller.beliefs)

    def beliefs(self, frame: Frame, agent: int | None) -> Beliefs | None:
        """Of a live run. A past step has them once `rerun` has reached it."""
        if agent is None or not self.simulation:
            return None
        if frame is self.history.frames[-1]:
            return beliefs_of(self.simulation, agent)
        return memory.beliefs if (memory := self.rerun.memory(frame.step, agent)) else None

    def inspection(self, frame: Frame, agent: int) -> Inspection | None:
        """Likewise."""
        if self.simulation and frame is self.history.frames[-1]:
            return inspect_agent(self.simulation, agent)
        return memory.inspection if (memory := self.rerun.memory(frame.step, agent)) else None

    @property
    def label(self) -> str:
        return self.scenario.controller.label

    @property
    def detail(self) -> str:
        """What sets this controller apart from others of its kind."""
        table = as_data(self.scenario.controller)
        compressor = table.get("compressor")
        words = [table.get("estimator"), "published" if table.get("aggregation") == "published" else None]
        if isinstance(compressor, dict) and compressor.get("kind") != "none":
            words.append(
                f"{PurePath(compressor.get('kind', '')).name}{' with feedback' if table.get('error_feedback') else ''}"
            )
        return ", ".join(word for word in words if isinstance(word, str))


class Playback:
    """`step` is the moment on display, which may be behind the newest."""

    def __init__(self, lanes: list[Lane], background: Background) -> None:
        self.lanes, self.background = lanes, background
        self.step = 0
        self.target_moves: Callable[[Lane], dict[int, Floats]] | None = None
        """Asked before each new step, while the user steers a target."""

    @classmethod
    def live(cls, scenarios: Sequence[Scenario], most_frames: int | None = None) -> "Playback":
        """Each scenario's own seed, from the start."""
        background, lanes = Background(scenarios[0]), []
        for scenario in scenarios:
            simulation = Simulation(scenario, [scenario.seed])
            lanes.append(
                Lane(scenario, History(capture(simulation), _swept(scenario, background), most_frames), simulation)
            )
        return cls(lanes, background)

    @classmethod
    def saved(cls, scenario: Scenario, frames: Sequence[Frame]) -> "Playback":
        background = Background(scenario)
        history = History(frames[0], _swept(scenario, background), len(frames), most_bytes=float("inf"))
        for frame in frames[1:]:
            history.add(frame)
        return cls([Lane(scenario, history, None)], background)

    @property
    def scenario(self) -> Scenario:
        return self.lanes[0].scenario

    @property
    def display(self) -> Display:
        return self.lanes[0].display

    @property
    def units(self) -> Units:
        return self.lanes[0].units

    @property
    def is_live(self) -> bool:
        return self.lanes[0].simulation is not None

    @property
    def oldest(self) -> int:
        return max(lane.history.frames[0].step for lane in self.lanes)

    @property
    def newest(self) -> int:
        return min(lane.history.frames[-1].step for lane in self.lanes)

    @property
    def last(self) -> int:
        """Where the run ends. A live one can be played on past it."""
        return max((last_step(lane.simulation) for lane in self.lanes if lane.simulation), default=self.newest)

    def frames(self) -> list[Frame]:
        return [lane.history.at(self.step) for lane in self.lanes]

    def advance(self) -> None:
        """One step on: through the past if it was scrubbed back, and then by simulating."""
        if self.step >= self.newest:
            for lane in self.lanes:
                if lane.simulation:
                    lane.advance(self.target_moves(lane) if self.target_moves else None)
        self.step = min(self.step + 1, self.newest)

    def seek(self, step: float) -> None:
        self.step = min(max(round(step), self.oldest), self.newest)

    def bounds(self) -> Floats:
        """The corners of all that should be in view."""
        bodies = [points for frame in self.frames() for points in (frame.agents, frame.targets)]
        bodies += [lane.layout.anchors for lane in self.lanes]
        points = np.concatenate(bodies if self.background.bounds is None else [*bodies, self.background.bounds])
        scenario, room = self.scenario, 0.0
        if not (scenario.world.arena or scenario.world.map):
            # However far the sensors reach, the room round the bodies must not dwarf them.
            reach = 5 * scenario.agents.radius or max(scenario.collisions.radius, scenario.sensing.radius / 2, 0.5)
            span = float(np.ptp(points, axis=0).max())
            room = max(min(reach, span / 4) if span else reach, 5 * scenario.agents.radius, scenario.collisions.radius)
        return np.array([points.min(axis=0) - room, points.max(axis=0) + room])


def _swept(scenario: Scenario, background: Background) -> SweptMap | None:
    footprint = scenario.prepared.layout.footprint
    return SweptMap(background.bounds, footprint) if footprint and background.bounds is not None else None
