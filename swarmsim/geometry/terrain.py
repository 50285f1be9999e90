"""The arena and its obstacles, as geometry."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from swarmsim.errors import InputError
from swarmsim.geometry.areas import Area, Geometry, polygons_in
from swarmsim.geometry.cells import Floor
from swarmsim.geometry.walls import Walls
from swarmsim.interrupts import interruptible
from swarmsim.numerics.arrays import Bools, Floats

_QUARTER_SEGMENTS = 8


class Terrain:
    """Where bodies may be. `arena` is its outline, or None for the open plane; its holes are obstacles."""

    @interruptible
    def __init__(
        self,
        ground: Geometry | None,
        named: dict[str, Area],
        floor: Floor | None = None,
        starts: Sequence[Geometry] = (),
        mapped: Geometry | None = None,
    ) -> None:
        """`ground` is the arena with its holes, and `named` has the obstacles by the names that errors use.

        `floor` is a map. All its walls are obstacles, and bodies keep to one piece of what is free: that of the
        `starts`, which are points, lines or areas. `mapped` is the free floor without what is unexplored.
        """
        self._starts, self._mapped = np.array(starts, object), mapped
        self.main: Geometry | None = None
        """On a map, the connected piece of the free ground that bodies keep to."""
        self.unexplored: Geometry = shapely.MultiPolygon()
        """The part of it on which nothing starts unless it is put there."""
        self.pockets: Geometry = shapely.MultiPolygon()
        """The other pieces."""
        self._reachable: dict[float, Geometry] = {}
        self.arena: Geometry | None = None
        self._named = {name: area.geometry() for name, area in named.items()}
        obstacles = Area()
        if ground:
            self.arena = shapely.union_all(shapely.polygons(shapely.get_exterior_ring(polygons_in(ground))))
            self._named["a hole of the arena"] = holes = self.arena.difference(ground)
            obstacles.polygons += polygons_in(holes)
        for area in named.values():
            obstacles.extend(area)
        self.has_obstacles = bool(obstacles or floor)
        self.obstacles: Geometry = obstacles.geometry()
        unsensed, sensed = self.arena, obstacles.polygons
        if floor:
            sensed = [*sensed, self._add_floor(floor)]
        self._outlines = unsensed, sensed, np.array(obstacles.circles).reshape(-1, 3)
        self.walls = Walls(*self._outlines)

    @interruptible
    def sense_arena(self) -> None:
        """From now on the arena's outline is sensed like an obstacle's."""
        outline, polygons, circles = self._outlines
        if outline:
            self.walls = Walls(None, [*polygons, outline], circles)

    def touches(self, points: Geometry, radius: float) -> Bools:
        """Whether a body at each point overlaps an obstacle or, if it has a radius, the arena's outline."""
        margin = radius + self.walls.skin
        overlaps: Bools = shapely.dwithin(self.obstacles, points, margin)
        return overlaps | shapely.dwithin(self.arena.boundary, points, margin) if radius and self.arena else overlaps

    def is_behind_wall(self, x: float, y: float) -> bool:
        """Whether a point is outside the arena or inside an obstacle, and not just on its face."""
        point, skin = shapely.Point(x, y), self.walls.skin
        if self.arena and not self.arena.dwithin(point, skin):
            return True
        return bool(self.obstacles.contains(point) and not self.obstacles.boundary.dwithin(point, skin))

    def _add_floor(self, floor: Floor) -> Geometry:
        """Returns the one piece of the map whose walls a body can meet."""
        free = floor.free.intersection(self.arena) if self.arena else floor.free
        pieces = polygons_in(free.difference(self.obstacles) if self.obstacles else free)
        if not pieces:
            raise InputError("world.arena and world.obstacles leave none of its free cells. Move or remove them.")
        self.main = main = pieces.pop(self._choose(pieces))
        if self._mapped is not None and main.intersection(self._mapped).area:
            self.unexplored = shapely.MultiPolygon(polygons_in(main.difference(self._mapped)))
        self.pockets = shapely.MultiPolygon(pieces)
        outline = floor.outline.intersection(self.arena) if self.arena else floor.outline
        self.arena = shapely.MultiPolygon(polygons_in(outline))
        self.obstacles = floor.blocked.union(self.obstacles) if self.obstacles else floor.blocked
        self._named["a wall of the map"] = floor.blocked
        rooms = shapely.get_parts(floor.free)
        return rooms[shapely.intersects(rooms, main.point_on_surface())][0]

    def _choose(self, pieces: list[Geometry], slack: float = 0.0) -> int:
        """The piece that meets the most starts. Of equals, that which holds most of them, and then the most floor."""
        start, piece = shapely.STRtree(pieces).query(self._starts, predicate="dwithin", distance=slack)
        counts = np.bincount(piece, minlength=len(pieces))
        best = np.flatnonzero(counts == counts.max())
        if len(best) == 1:
            return int(best[0])
        floors = np.array(pieces, object)[best]
        whole = shapely.area(floors)
        if self._mapped is not None:
            floors = shapely.intersection(floors, self._mapped)
        # Starts that disagree about the piece have no say, so that the one in the smaller piece is refused.
        met = self._starts[np.bincount(start[np.isin(piece, best)], minlength=len(self._starts)) == len(best)]
        lines, areas = (shapely.intersection(floors[:, None], met[shapely.get_dimensions(met) == n]) for n in (1, 2))
        ranks = whole, shapely.area(floors), shapely.area(areas).sum(axis=1), shapely.length(lines).sum(axis=1)
        return int(best[np.lexsort([-rank for rank in ranks])[0]])

    @interruptible
    def reachable(self, clearance: float = 0.0) -> Geometry:
        """On a map: the piece of the main ground in which a body can go everywhere, `clearance` from every wall."""
        assert self.main is not None
        if clearance not in self._reachable:
            # A body rounds a corner on an arc. The margin is widened so that the arc's chords keep clear too.
            margin = clearance / math.cos(math.pi / (4 * _QUARTER_SEGMENTS)) + 4 * self.walls.skin
            inner = self.main.buffer(-margin, quad_segs=_QUARTER_SEGMENTS, join_style="round" if clearance else "mitre")
            pieces = polygons_in(inner)
            self._reachable[clearance] = pieces[self._choose(pieces, margin)] if pieces else shapely.Polygon()
        return self._reachable[clearance]

    @interruptible
    def free_part(self, area: Geometry, clearance: float = 0.0) -> Geometry:
        """The part of an area that is at least `clearance` from every wall and, on a map, is `reachable`."""
        if self.main is not None:
            ground = self.reachable(clearance)
            if area is not self.arena:
                ground = area.intersection(ground)
            elif self.unexplored:  # "anywhere" is where somebody has been
                ground = ground.difference(self.unexplored)
            return shapely.MultiPolygon(polygons_in(ground))
        margin = clearance + 4 * self.walls.skin
        if self.arena:
            area = area.intersection(self.arena.buffer(-margin, join_style="mitre"))
        return shapely.MultiPolygon(polygons_in(area.difference(self.obstacles.buffer(margin, join_style="mitre"))))

    def fault(self, geometry: Geometry, *, solid: bool = True) -> str | None:
        """Why a body cannot be at a point or run along a line, if it cannot. Only a `solid` one minds obstacles."""
        margin = self.walls.skin
        if self.arena and not self.arena.contains(geometry):
            return "outside the arena" if self.main is None else "outside the arena, or in an outer wall of the map"
        if self.arena and solid and self.arena.boundary.dwithin(geometry, margin):
            return "on the edge of the arena"
        if solid and self.obstacles.dwithin(geometry, margin):
            return f"inside {min(self._named, key=lambda name: _gap(self._named[name], geometry))}"
        if solid and self.pockets.intersects(geometry):
            return "in a closed pocket of the map, with no way to the main free ground"
        return None

    @interruptible
    def check_points(self, points: Floats, noun: str, clearance: float = 0.0) -> None:
        """Refuse the first of these starting places that is not free or, on a map, not `reachable`."""
        bodies = shapely.points(points)
        if self.fault(shapely.multipoints(bodies)):
            number, fault = next((k, fault) for k, body in enumerate(bodies) if (fault := self.fault(body)))
            x, y = points[number]
            raise InputError(f"{noun} {number}, at ({x:g}, {y:g}), is {fault}. Move it to free ground.")
        if clearance and (touching := self.touches(bodies, clearance)).any():
            x, y = points[number := int(touching.argmax())]
            raise InputError(
                f"{noun} {number}, at ({x:g}, {y:g}), is within agents.radius of a wall. Move it {clearance:g} clear."
            )
        if clearance and self.main is not None:
            # The slack is for what `reachable` adds to its margin.
            stuck = np.flatnonzero(~shapely.dwithin(self.reachable(clearance), bodies, 0.01 * clearance))
            if len(stuck):
                x, y = points[stuck[0]]
                raise InputError(
                    f"{noun} {stuck[0]}, at ({x:g}, {y:g}), has no way to the main free ground that keeps "
                    f"{clearance:g} from the walls. Move it to open ground."
                )


def _gap(area: Geometry, geometry: Geometry) -> float:
    return float("inf") if area.is_empty else area.distance(geometry)
