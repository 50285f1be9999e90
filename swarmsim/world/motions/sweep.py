import math
from typing import TYPE_CHECKING

import numpy as np

from swarmsim.errors import InputError
from swarmsim.geometry.paths import Paths
from swarmsim.numerics.arrays import Floats
from swarmsim.progress import Advance, working_on
from swarmsim.scenario.declare import parameter
from swarmsim.scenario.schema import Settings
from swarmsim.world.layout import Layout
from swarmsim.world.motions.along_paths import Laps

if TYPE_CHECKING:
    from swarmsim.geometry.areas import Geometry
    from swarmsim.geometry.terrain import Terrain

# A follower's move, in its target's. It is not read from the controller, since all controllers meet the same world.
_STRIDE = 3
_MOST_NAMED = 5


class Sweep(Laps):
    """`coverage.region` is shared out equally, and each target sweeps its share in lanes."""

    speed: float = parameter(
        0.35, "Distance per unit of time; less at doors and wall ends.", minimum=0, slider=(0, 1.5)
    )
    lane_spacing: float = parameter(0.8, "The gap between lanes, in footprint diameters.", minimum=0.05)

    def plan(self, layout: Layout, settings: Settings) -> None:
        if layout.footprint is None:
            raise InputError('targets.motion.kind: a sweep needs a region to cover. Set task = "coverage".')
        if layout.region is None:
            raise InputError("coverage.region: missing. Give the area to cover, or a world.arena.")
        super().plan(layout, settings)

    def paths(self, layout: Layout, settings: Settings) -> tuple[Paths, list[str]]:
        from swarmsim.geometry.sweeps import sweep_paths
        from swarmsim.geometry.walled_sweeps import holes_as_walls

        assert layout.footprint
        gap = 2 * layout.footprint * self.lane_spacing
        with working_on("Planning the sweep") as advance:
            if terrain := layout.terrain or holes_as_walls(layout.region):
                paths = self._among_walls(terrain, layout, settings, gap, advance)
            else:
                paths = sweep_paths(layout.free_part(layout.region), layout.count, gap, advance)
                self._note_steps(layout, settings, paths.ends.max() / 2)  # a lap is there and back
        return paths, [f"route {number}" for number in range(len(paths))]

    def check(self, layout: Layout, paths: Paths, names: list[str]) -> None:
        """The routes were planned clear of the walls."""

    def _among_walls(
        self, terrain: "Terrain", layout: Layout, settings: Settings, gap: float, advance: Advance
    ) -> Paths:
        from swarmsim.geometry.walled_sweeps import Sweeper, plan_sweep

        assert layout.footprint
        assert layout.region
        sweeper = Sweeper(
            layout.footprint, gap, stride=_STRIDE * self.speed * settings.dt or layout.footprint, radius=layout.radius
        )
        starts = _starts(layout, settings) if layout.terrain else None
        plan = plan_sweep(terrain, layout.region, sweeper, layout.count, starts, advance)
        self._note_steps(layout, settings, plan.needed, plan.rounds)
        if not layout.terrain:
            return plan.paths
        layout.clearance = plan.clearance
        if settings.objective.clearance is None and plan.clearance < settings.sensing.radius:
            layout.notes.append(f"objective.clearance is {plan.clearance:.3g}, to suit the routes.")
        if plan.unreached:
            layout.warnings.append(_naming(plan.unreached, layout.region))
        return plan.paths

    def _note_steps(self, layout: Layout, settings: Settings, distance: float, rounds: int = 1) -> None:
        if self.speed:
            steps = max(math.ceil(distance / (self.speed * settings.dt)), 1)
            again = f", in {rounds} rounds that make up for straying" * (rounds > 1)
            short = f", but steps is {settings.steps:,}. Raise it to sweep everything" * (settings.steps < steps)
            layout.notes.append(f"The sweep needs {steps:,} step{'s' * (steps > 1)}{again}{short}.")


def _starts(layout: Layout, settings: Settings) -> Floats | None:
    """Where each agent starts or, if that is drawn from an area, a point in the middle of the area."""
    from swarmsim.geometry.areas import polygons_in

    spawn = settings.agents.spawn
    if spawn.on_targets:
        return None
    if given := spawn.positions or (spawn.point and [spawn.point]):
        return np.resize(np.array(given, float), (layout.count, 2))
    try:
        area = max(polygons_in(layout.free_part(layout.area_of(spawn))), key=lambda piece: piece.area)
    except InputError:  # the spawner reports it, under its own key
        return None
    return np.tile(area.point_on_surface().coords[0], (layout.count, 1))


def _naming(pieces: "list[Geometry]", region: "Geometry") -> str:
    area, named = sum(piece.area for piece in pieces), []
    for piece in pieces[:_MOST_NAMED]:
        x, y = piece.point_on_surface().coords[0]
        named.append(f"an area of {piece.area:,.6g} around ({x:.6g}, {y:.6g})")
    if more := len(pieces) - len(named):
        named.append(f"and {more:,} smaller")
    return (
        f"{area / region.area:.1%} of the region cannot be reached, and is left out of the sweep: {', '.join(named)}. "
        "Open a way in, or leave it out of coverage.region."
    )
