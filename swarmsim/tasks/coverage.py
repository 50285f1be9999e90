from collections.abc import Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, ClassVar

from swarmsim.errors import InputError, about
from swarmsim.metrics import coverage
from swarmsim.scenario.declare import TINY, parameter
from swarmsim.scenario.document import Document, value_at
from swarmsim.scenario.schema import Settings
from swarmsim.scenario.shapes import Shape
from swarmsim.tasks.interface import Curve, Display, Task
from swarmsim.tasks.tracking import Tracking
from swarmsim.world.layout import Layout

if TYPE_CHECKING:
    from swarmsim.geometry.areas import Geometry

_FOOTPRINT = 5.0


@lru_cache(maxsize=64)  # a study's cells and the window's sliders load the same routes again and again
def _lane(route: "Geometry", footprint: float) -> "Geometry":
    return route.buffer(footprint)


class Coverage(Task):
    """For the coverage task: agents patrol routes or sweep a region, and keep their footprints apart."""

    footprint: float = parameter(_FOOTPRINT, "The radius of the disk that an agent covers.", minimum=TINY)
    region: Shape | None = parameter(
        None, "The area to cover. If unset, the arena, or else the ground within a footprint of the routes."
    )

    metrics = (*Tracking.metrics, coverage.Overlap, coverage.Coverage)
    most_runs = 256  # each keeps a map of what it has swept
    defaults: ClassVar[Document] = {
        "steps": 7000,
        "agents": {"count": 3, "spawn": {"on_targets": True}},
        "targets": {"motion": {"kind": "route"}},
        "sensing": {"radius": 20},
        "objective": {"penalty": 100},
    }
    crowded: ClassVar[Document] = {
        "targets.motion.radius": 8,
        "targets.motion.spacing": 10,
        "sensing.noise": {"kind": "gaussian", "sigma": 0.5},
    }
    display = Display(
        description="Each agent follows a point that runs along its route, reading only distances. It swerves from the "
        "neighbours that it detects, because two footprints that overlap are a violation.",
        premise="Robots sweep a region along routes. They can measure distances, but not directions.",
        legend=(
            *("agent", "its place on the route", "footprint", "ground swept"),
            *("neighbour detected", "neighbour missed", "violation"),
        ),
        live=("coverage", "collisions", "overlap", "tracking_error"),
        charts=("coverage", "collisions"),
        headlines=("mean_error", "coverage", "contacts", "collisions"),
        outcomes=("mean_error", "collisions", "contacts", "overlap", "coverage", "obstacle_hits"),
        curves=(*Tracking.display.curves, Curve("coverage", "step", "coverage", "The share of the region swept.")),
        sweep=("coverage", "collisions"),
        words={"collisions": "violations"},
        on_robots={"live": ("coverage", "collisions", "contacts", "overlap", "distance")},
    )

    @classmethod
    def implied_by(cls, document: Document) -> Document:
        footprint = value_at(document, "coverage.footprint") or _FOOTPRINT
        if isinstance(footprint, int | float) and 0 < footprint < 1e8:
            return {"collisions": {"radius": 2 * footprint}}  # a violation is two footprints that overlap
        return {}

    def conflicts(self, settings: Settings) -> Iterator[str]:
        yield from super().conflicts(settings)
        yield from self.one_target_each(settings, "place on a route")

    def start_layout(self, layout: Layout, settings: Settings) -> None:
        layout.footprint = self.footprint
        with about("coverage.region"):
            if self.region:
                layout.region = layout.free_part(layout.area_of(self.region, is_whole_ground=True))
            elif layout.terrain and layout.terrain.arena:
                layout.region = layout.free_part(layout.terrain.arena)

    def finish_layout(self, layout: Layout, settings: Settings) -> None:
        import shapely

        with about("coverage.region"):
            if layout.region is None and layout.paths is None:
                raise InputError("missing. Give the area to cover, or a world.arena.")
            if layout.region is None and layout.paths:
                lanes = [_lane(line, self.footprint) for line in layout.paths.shapes()]
                layout.region = layout.free_part(shapely.union_all(lanes))
