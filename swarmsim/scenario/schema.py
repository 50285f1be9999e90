"""The tables that every scenario has. A task may change their defaults, and add a table of its own."""

import json
import math
from pathlib import PurePath
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import ConfigDict, Field, SerializeAsAny, ValidationError, field_validator

from swarmsim import limits
from swarmsim.scenario.declare import TINY, Coordinate, Kind, KindError, Point, Table, parameter
from swarmsim.scenario.registry import DYNAMICS, MOTIONS, NETWORKS, NOISES, TASKS
from swarmsim.scenario.shapes import Shape, Spawn

if TYPE_CHECKING:
    from swarmsim.sensing.noises import Noise
    from swarmsim.world.dynamics import Dynamics
    from swarmsim.world.motions.interface import Motion
    from swarmsim.world.networks import Network

    TaskName = str
else:
    Dynamics = Motion = Noise = Network = SerializeAsAny[Kind]  # the registry checks which sort of kind each is
    TaskName = Literal[tuple(TASKS.built_in)]

FORMAT = 1
PAPER_SPAWNS = _AGENTS_BOX, _TARGETS_BOX = Spawn(box=[[-100, -100], [100, 100]]), Spawn(box=[[200, 200], [400, 400]])
Speed = Annotated[float, Field(ge=TINY, le=limits.MAGNITUDE)]


class Failure(Table):
    """An agent that stops for good and falls silent. It can still be hit and ranged."""

    agent: int = parameter(..., "Its number, from 0.", minimum=0)
    time: float = parameter(..., "When it fails.", minimum=0)


class Agents(Table):
    count: int = parameter(20, "The number of agents.", minimum=1, maximum=limits.AGENTS)
    spawn: Spawn = parameter(_AGENTS_BOX, "Where agents start.")
    min_spacing: float = parameter(
        0.0, "The least distance between agents at the start. With a `radius`, the default is twice that.", minimum=0
    )
    max_speed: Speed | list[Speed] | None = parameter(
        None, "The speed limit: a number, or a list with one for each agent. If unset, there is none."
    )
    radius: float = parameter(0.0, "The radius of a body. Walls stop its edge.", minimum=0)
    dynamics: Dynamics = parameter(DYNAMICS, "How a body follows the move that its controller wants.")
    headings: Coordinate | list[Coordinate] | None = parameter(
        None, "The first heading in radians: a number, or a list with one for each agent. If unset, it is random."
    )
    failures: list[Failure] = parameter([], "The agents that fail, and when.")
    known_starts: bool = parameter(False, "Whether each agent is told its own start, in a frame common to all.")


class Targets(Table):
    count: int | None = parameter(
        None, "The number of targets. If unset, one for each agent.", minimum=1, maximum=limits.AGENTS
    )
    assignment: Literal["fixed", "free"] = parameter(
        "fixed", "`fixed`: agent i has target i mod `count`. `free`: the controller chooses."
    )
    spawn: Spawn = parameter(_TARGETS_BOX, "Where targets start, unless they follow routes or tracks.")
    motion: Motion = parameter(MOTIONS, "How targets move.")
    capture_radius: float = parameter(
        0.0,
        "A target that comes this close to a live agent is captured, and leaves the game. At 0, none is.",
        minimum=0,
    )


class Odometry(Table):
    """How an agent's belief about its own moves drifts. The noises grow as square roots, so `dt` does not matter."""

    distance_noise: float = parameter(0.0, "The standard deviation after one unit of travel.", minimum=0)
    heading_noise: float = parameter(0.0, "The standard deviation in radians after one unit of time.", minimum=0)
    heading_bias: float = parameter(
        0.0, "The standard deviation of each robot's constant drift, in radians per unit of time.", minimum=0
    )
    slip: bool = parameter(False, "Whether it counts what the motors did, even against a wall or a robot.")
    aligned: bool = parameter(
        True, "Whether every frame starts along the world's axes, as with a compass. Otherwise each has its own angle."
    )

    @property
    def drifts(self) -> bool:
        return bool(self.distance_noise or self.heading_noise or self.heading_bias)


def _stated(what: str, minimum: float = 0, maximum: float | None = None) -> Any:
    return parameter(None, f"{what} If unset, the truth.", minimum=minimum, maximum=maximum)


class StatedNoise(Table):
    """What controllers are told of the ranges' errors, where that is not the truth."""

    sigma: float | None = _stated("Each reading's own noise.")
    scale: float | None = _stated("The share of the distance that is added.", -0.99)
    offset: float | None = _stated("What is added to every range.", -limits.MAGNITUDE)
    link_bias: float | None = _stated("A link's constant bias.")
    multipath: float | None = _stated("A link's wandering bias.")
    multipath_time: float | None = _stated("Its correlation time.", TINY)
    outliers: float | None = _stated("The chance of an outlier.", maximum=1)
    outlier_mean: float | None = _stated("What an outlier adds, on average.")
    blocked_bias: float | None = _stated("What a wall between the two ends adds.")


class Sensing(Table):
    radius: float = parameter(10.0, "How far neighbours and obstacles are sensed.", minimum=0, slider=(0, 40))
    target_radius: float | None = parameter(
        None, "How far targets are ranged. If unset, at any distance.", minimum=TINY
    )
    dropout: float = parameter(0.5, "The chance of missing a neighbour at a step.", minimum=0, maximum=1, slider=(0, 1))
    probes: bool = parameter(True, "Whether distances can be read from a small offset.")
    noise: Noise = parameter(NOISES, "The error in each reading.")
    data_sheet: StatedNoise | bool = parameter(
        True, "What controllers are told of that error: the truth, `false` for nothing, or a table of what differs."
    )
    line_of_sight: bool = parameter(False, "Whether obstacles hide neighbours and cut their radio links.")
    arena: bool = parameter(False, "Whether the arena's outline is sensed, and its hits counted, like an obstacle's.")
    odometry: Odometry = parameter(Odometry(), "The drift of each agent's odometry.")
    period: float | None = parameter(
        None, "The time between a link's measurements. If unset, every call is a fresh reading.", minimum=TINY
    )
    max_probe: float | None = parameter(
        None, "A probe's offset is shortened to this length. If unset, there is no limit.", minimum=0
    )

    @field_validator("data_sheet", mode="before")
    @classmethod
    def _flag_or_table(cls, sheet: Any) -> Any:
        """Left to the union, one mistake would be reported once for each of its types."""
        if not isinstance(sheet, bool | dict | StatedNoise):
            given = json.dumps(sheet, default=str)
            raise ValueError(f"{given} is not true, false or a table. Write a table as {{ sigma = 0.05 }}.")
        try:
            return StatedNoise.model_validate(sheet) if isinstance(sheet, dict) else sheet
        except ValidationError as error:
            raise KindError(StatedNoise, error) from None

    def idle_keys(self) -> dict[str, str]:
        unused = ("dropout", "objective.penalty", "objective.obstacle_penalty", "objective.clearance")
        idle = {} if self.probes else {"max_probe": "sensing.probes is false"}
        return idle if self.radius else idle | dict.fromkeys(unused, "sensing.radius is 0")


class Radio(Table):
    """What happens to messages. The server is always in range, and loss and delay apply both ways."""

    range: float | None = parameter(
        None, "How far a message carries. If unset, the sensing radius, or any distance from an anchor.", minimum=0
    )
    loss: float = parameter(
        0.0, "The chance that a message does not reach a receiver.", minimum=0, maximum=1, slider=(0, 1)
    )
    delay: float = parameter(0.0, "The time that a message takes, rounded up to whole steps.", minimum=0)

    @property
    def is_set(self) -> bool:
        """Whether it differs from the papers' radio."""
        return bool(self.range is not None or self.loss or self.delay)


class Collisions(Table):
    radius: float = parameter(
        3.0,
        "Agents this close collide. The default is twice `coverage.footprint`, or else twice `agents.radius`.",
        minimum=0,
    )
    solid: bool = parameter(False, "Whether bodies stop each other. Otherwise they pass through.")
    cooldown: int = parameter(3, "Steps before an agent's next collision counts.", minimum=0)

    def idle_keys(self) -> dict[str, str]:
        return {} if self.radius else {"cooldown": "collisions.radius is 0"}


class Objective(Table):
    penalty: float = parameter(10.0, "λ, the weight of each detected neighbour.", minimum=0, slider=(0, 200))
    obstacle_penalty: float = parameter(100.0, "The weight of the nearest obstacle.", minimum=0, slider=(0, 300))
    clearance: float | None = parameter(
        None,
        "The distance within which neighbours and obstacles repel. "
        "If unset, the sensing radius; on a sweep among walls, the room that its routes have.",
        minimum=0,
    )
    standoff: float = parameter(0.0, "The distance to hold from a target.", minimum=0)


class Map(Table):
    """A floor plan of square cells. The free ones are the arena, and the rest are obstacles."""

    file: str = parameter(..., "A ROS map's `.yaml`, a Moving AI `.map`, or a picture in which dark is wall.")
    cell: float = parameter(1.0, "The side of a Moving AI map's cells, or of a picture's pixels.", minimum=TINY)

    def idle_keys(self) -> dict[str, str]:
        return {"cell": "a ROS map has its own resolution"} if self.file.lower().endswith((".yaml", ".yml")) else {}


class World(Table):
    arena: Shape | None = parameter(
        None, "The area that bodies cannot leave; its holes are obstacles. If unset, the open plane."
    )
    obstacles: list[Shape] = parameter([], "Areas that bodies cannot enter.")
    map: Map | None = parameter(None, "A ROS map, a Moving AI map or a picture, as arena and obstacles.")
    anchors: list[Point] = parameter(
        [], "The places of fixed stations, which range agents and targets, and broadcast the targets' ranges."
    )
    geographic: bool | None = parameter(
        None,
        "Whether files of shapes and tracks are in degrees. If unset, a file that is plainly in degrees is refused.",
    )
    origin: Point | None = parameter(
        None, "The [longitude, latitude] that becomes (0, 0). If unset, the middle of the files."
    )

    @field_validator("origin")
    @classmethod
    def _on_earth(cls, origin: list[float] | None) -> list[float] | None:
        if origin and not (-180 <= origin[0] <= 360 and -90 <= origin[1] <= 90):
            raise ValueError(f"{origin} is not a place. Write it in degrees, as [longitude, latitude].")
        return origin

    def idle_keys(self) -> dict[str, str]:
        return {} if self.geographic else {"origin": "world.geographic is not true"}


class Parameters(Table):
    """The `[controller]` table. A controller subclasses it to declare its own keys."""

    model_config = ConfigDict(validate_default=True)

    kind: str = parameter("fed-ef-zo-sgd", "A controller's name, or `file.py:Class`.")

    @property
    def label(self) -> str:
        """The kind, without a file's folder."""
        return PurePath(self.kind).name


class UncheckedParameters(Parameters):
    """A `[controller]` table that was read without loading its controller."""

    model_config = ConfigDict(extra="allow")


class Settings(Table):
    """A scenario's keys, as plain data."""

    format: int = parameter(FORMAT, "The version of the file format.", minimum=1, maximum=FORMAT)
    task: TaskName = parameter("tracking", "What the team is to do.")
    steps: int = parameter(1000, "The length of a run.", minimum=1, maximum=limits.STEPS)
    dt: float = parameter(
        1.0, "The time that a step takes. Speeds, rates and periods are per unit of that time.", minimum=TINY
    )
    seed: int = parameter(0, "The first run's seed.", minimum=0, maximum=limits.SEED)
    metrics: list[str] = parameter([], "Metrics to add to the task's: each is `file.py:Class`, or an installed name.")
    agents: Agents = parameter(Agents, "The robots.")
    targets: Targets = parameter(Targets, "What they follow: targets, points on routes, or beacons.")
    sensing: Sensing = parameter(Sensing, "What they can read.")
    radio: Radio = parameter(Radio(), "How they talk.")
    collisions: Collisions = parameter(Collisions(), "How collisions are counted, and whether bodies are solid.")
    objective: Objective = parameter(Objective(), "The weights in an agent's loss.")
    world: World = parameter(World(), "Walls and anchors.")
    network: Network = parameter(NETWORKS, "For the rendezvous task: who can talk to whom.")
    controller: SerializeAsAny[Parameters] = parameter(None, "What drives the robots.")

    @property
    def target_count(self) -> int:
        return self.targets.count or self.agents.count

    @property
    def radio_range(self) -> float:
        return self.sensing.radius if self.radio.range is None else self.radio.range

    def steps_in(self, time: float) -> int:
        return whole_steps(time, self.dt)


def whole_steps(time: float, dt: float) -> int:
    """Rounded up, but not by the error in a division such as 0.3 / 0.1."""
    return math.ceil(round(time / dt, 6))
