"""What a task is."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from swarmsim import limits
from swarmsim.controllers.interface import ControllerBase
from swarmsim.metrics.interface import Metric
from swarmsim.metrics.table import Metrics
from swarmsim.numerics.arrays import Floats
from swarmsim.scenario.declare import Table
from swarmsim.scenario.document import Document
from swarmsim.scenario.registry import CONTROLLERS, METRICS, TASKS
from swarmsim.scenario.schema import Settings
from swarmsim.world.layout import Layout

ERROR = "error"  # in place of a metric's name: whichever is the task's error


class Curve(NamedTuple):
    """A figure of the report: one column of `steps.csv` against another."""

    name: str
    x: str
    y: str
    caption: str
    log_x: bool = False
    log_y: bool = False


@dataclass(frozen=True)
class Display:
    """How a task is shown. The lists of metrics have their columns' names."""

    description: str
    """What the window's help says is happening."""
    legend: tuple[str, ...]
    live: tuple[str, ...]
    """The figures beside the picture."""
    charts: tuple[str, ...]
    headlines: tuple[str, ...]
    """A study's printed table."""
    outcomes: tuple[str, ...]
    """The report's first table."""
    curves: tuple[Curve, ...]
    trade_off: tuple[str, ...] = ("steady_distance", "collisions", "bits_sent")
    """An outcome, and the costs that it is plotted against."""
    sweep: tuple[str, ...] = ("observed", "steady_distance", "collisions")
    """What is plotted against a swept key. A report ranks by the first that is defined, and the last is the price."""
    words: dict[str, str] = field(default_factory=dict)
    """Other names for metrics, in the picture."""
    close_up: bool = False
    """Whether near misses are the story, so that bodies are drawn to size and shown close up."""
    paired: bool = False
    """Whether the picture spells out which target an agent is after, and what it measures."""
    mark_size: float = 1.0
    trail_share: float = 1.0
    is_race: bool = True
    """Whether a faster controller has an advantage."""
    on_robots: dict[str, Any] = field(default_factory=dict)
    """The fields that differ where agents have bodies, or time is in seconds."""
    premise: str = ""
    """What a report opens with. It holds for every scenario of the task."""

    def suited_to(self, dt: float, radius: float) -> "Display":
        return replace(self, **self.on_robots) if radius or dt != 1 else self


class Task(Table):
    """What the team is to do. Its own keys, if it has any, are the scenario's table of the same name."""

    display: ClassVar[Display]
    metrics: ClassVar[tuple[type[Metric], ...]]
    """Those that it adds to every task's. The first is its error."""
    defaults: ClassVar[Document] = {}
    """Where its defaults differ from the schema's."""
    crowded: ClassVar[Document] = {}
    """Overrides under which all that it has matters within a few steps, for `swarmsim.testing`."""
    tables: ClassVar[tuple[str, ...]] = ()
    """Tables of the schema that only this task reads."""
    has_estimates: ClassVar[bool] = False
    """Whether a controller is judged by its `estimates`."""
    most_runs: ClassVar[int] = limits.RUNS
    """In one batch."""

    @classmethod
    def implied_by(cls, document: Document) -> Document:
        """Defaults that follow from a document's keys, which are not yet checked."""
        return {}

    @classmethod
    def suits(cls, controller: type[ControllerBase]) -> bool:
        """A controller that can do a task can do those derived from it."""
        return any(name in controller.tasks and issubclass(cls, TASKS.find(name)) for name in TASKS.built_in)

    @classmethod
    def controllers(cls) -> dict[str, type[ControllerBase]]:
        """The built-in controllers that can do it, by kind."""
        return {kind: found for kind in CONTROLLERS.built_in for found in CONTROLLERS.classes(kind) if cls.suits(found)}

    @classmethod
    def all_metrics(cls) -> list[type[Metric]]:
        listed = [METRICS.find(kind) for kind in METRICS.built_in]
        return [
            metric for metric in dict.fromkeys([*listed, *cls.metrics]) if metric.every_task or metric in cls.metrics
        ]

    @classmethod
    def display_for(cls, settings: Settings) -> Display:
        return cls.display.suited_to(settings.dt, settings.agents.radius)

    def conflicts(self, settings: Settings) -> Iterator[str]:
        """Keys that are each valid, but not on this task."""
        if settings.sensing.noise.on_value:
            yield 'sensing.noise.on: only the rendezvous task has noise on values. Set it to "distance".'

    def one_target_each(self, settings: Settings, noun: str) -> Iterator[str]:
        """The conflicts of a task in which targets are not shared."""
        if settings.target_count != settings.agents.count:
            yield f"targets.count: on the {settings.task} task each agent has its own {noun}. Remove the key."
        if settings.targets.assignment == "free":
            yield f'targets.assignment: on the {settings.task} task each agent has its own {noun}. Use "fixed".'
        if settings.targets.capture_radius:
            yield f"targets.capture_radius: on the {settings.task} task nothing is captured. Remove the key."

    def start_layout(self, layout: Layout, settings: Settings) -> None:
        """Add to the layout, before the targets' motion does. Raises `InputError`, naming the key at fault."""

    def finish_layout(self, layout: Layout, settings: Settings) -> None:
        """The same, once the rest of the layout is there."""

    def landmarks(self, metrics: Metrics) -> Floats:
        """Points of the first run that a frame marks with a star."""
        return np.empty((0, 2))
