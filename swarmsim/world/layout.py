"""What all runs of a scenario share: walls, spawn areas, paths, the region and the graph.

The scenario's task and motion fill it in. They read its data files and find every mistake in them, before any run.
"""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from swarmsim.errors import InputError
from swarmsim.geometry.paths import Paths
from swarmsim.numerics.arrays import Floats
from swarmsim.optim.graphs import Graph
from swarmsim.scenario.schema import PAPER_SPAWNS
from swarmsim.scenario.shapes import Shape, Spawn
from swarmsim.world.coordinates import FileContext
from swarmsim.world.spawning import Spawner

if TYPE_CHECKING:
    from swarmsim.geometry.areas import Geometry
    from swarmsim.geometry.terrain import Terrain


@dataclass
class Layout(FileContext):
    """The fixed parts of a scenario's world. A part that the scenario lacks is None."""

    count: int
    """Agents in each run."""
    target_count: int
    radius: float = 0.0
    """Of an agent's body."""
    room_on_targets: float = 0.0
    """The same if agents start on their targets, and otherwise zero."""
    terrain: "Terrain | None" = None
    anchors: Floats = field(default_factory=lambda: np.empty((0, 2)))
    agent_spawner: Spawner | None = None
    """None if agents start on their targets."""
    target_spawner: Spawner | None = None
    paths: Paths | None = None
    region: "Geometry | None" = None
    """The ground to cover."""
    footprint: float | None = None
    """The radius of the disk that an agent covers."""
    clearance: float | None = None
    """What `objective.clearance` defaults to, where routes run close to walls."""
    graph: Graph | None = None
    formation: Floats | None = None
    """Each agent's offset from its iterate."""
    squared_objective: bool = True
    """Whether an agent's own objective is ½d², or else d, of its distance d from its target."""

    @property
    def counted(self) -> str:
        """The table whose `count` is the number of targets."""
        return "agents" if self.target_count == self.count else "targets"

    @property
    def has_obstacles(self) -> bool:
        """Whether there are walls to sense."""
        return bool(self.terrain and self.terrain.walls.are_sensed)

    def area_of(self, shape: Shape, *, is_whole_ground: bool = False) -> "Geometry":
        from swarmsim.world.shapes import read_area  # the open plane does without shapely

        return read_area(shape, self, is_whole_ground=is_whole_ground).geometry()

    def spawner(self, spawn: Spawn, spacing: float, *, of_targets: bool = False) -> Spawner:
        """Targets are drawn from where a body can reach them, but may be put nearer to a wall by hand."""
        # The paper's boxes mean nothing on a map, or beside an arena that they miss.
        terrain = self.terrain if spawn in PAPER_SPAWNS else None
        if terrain and terrain.arena and (terrain.main is not None or terrain.free_part(self.area_of(spawn)).is_empty):
            spawn = Spawn(anywhere=True)
        room = self.room_on_targets if of_targets and (spawn.positions or spawn.point) else self.radius
        count = self.target_count if of_targets else self.count
        if spawn.positions is not None and len(spawn.positions) != count:
            key = f"{self.counted if of_targets else 'agents'}.count"
            key = "targets.count, or else " * (of_targets and self.counted == "agents") + key
            raise InputError(f"has {len(spawn.positions)} positions, but {key} is {count}. Make them agree.")
        return Spawner(spawn, count, self.terrain, spacing, self.area_of, room)

    def free_part(self, area: "Geometry", clearance: float = 0.0) -> "Geometry":
        """What the walls leave of a region, which must be something."""
        area = self.terrain.free_part(area, clearance) if self.terrain else area
        if area.area == 0:
            raise InputError("the region is empty once obstacles and the arena are allowed for. Move or enlarge it.")
        return area
