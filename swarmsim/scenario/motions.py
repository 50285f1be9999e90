"""The kinds of `targets.motion`."""

from typing import Literal

from swarmsim.scenario.declare import TINY, Table, parameter
from swarmsim.scenario.shapes import Route


class Evade(Table):
    """Each target flees straight away from its agent, and slides along any wall in its way."""

    kind: Literal["evade"] = "evade"
    speed: float = parameter(0.1, "Distance per step.", minimum=0, slider=(0, 1.5))


class Static(Table):
    """Targets stand still."""

    kind: Literal["static"] = "static"


class Wander(Table):
    """Each target's heading is a random walk. It turns away from walls."""

    kind: Literal["wander"] = "wander"
    speed: float = parameter(0.1, "Distance per step.", minimum=0, slider=(0, 1.5))
    turn: float = parameter(0.1, "Standard deviation of a step's turn, in radians.", minimum=0, slider=(0, 1))


class Routes(Table):
    """Targets run along circles or polylines."""

    kind: Literal["route"] = "route"
    speed: float = parameter(
        0.35904, "Distance per step. The default is 4 laps of radius 100 in 7,000 steps.", minimum=0, slider=(0, 1.5)
    )
    routes: list[Route] = parameter(
        [],
        "The routes, dealt to the targets in turn. With none, each target has a circle of the paper's patrol, "
        "centred on a corner of a regular polygon, in alternating directions.",
    )
    radius: float = parameter(100.0, "The radius of the patrol's circles.", minimum=TINY)
    spacing: float = parameter(140.0, "The distance between neighbouring centres of the patrol.", minimum=0)
    random_phase: bool = parameter(
        True, "Start at a random point of the route. Otherwise its targets spread evenly from its start."
    )


class Sweep(Table):
    """`coverage.region` is cut into equal areas, and each target sweeps one back and forth."""

    kind: Literal["sweep"] = "sweep"
    speed: float = parameter(0.35, "Distance per step.", minimum=0, slider=(0, 1.5))
    lane_spacing: float = parameter(0.8, "The gap between lanes, in footprint diameters.", minimum=0.05)


class Recorded(Table):
    """Targets replay tracks from a table of time, id, x and y, and rest at their last point."""

    kind: Literal["recorded"] = "recorded"
    file: str = parameter(..., "The table of tracks.")
    scale: float = parameter(1.0, "What the file's positions are multiplied by.", minimum=TINY)
    time_scale: float = parameter(1.0, "Units of the file's time per step; seconds, for timestamps.", minimum=TINY)
    clock: Literal["track", "file"] = parameter(
        "track", "`track`: every track starts at step 0. `file`: tracks keep their times relative to each other."
    )
    ids: list[int | str] = parameter([], "The tracks to follow. With none, those with the longest paths.")


Motion = Evade | Static | Wander | Routes | Sweep | Recorded
