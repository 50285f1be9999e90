"""Where bodies start."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from swarmsim.errors import InputError
from swarmsim.geometry.neighbours import pairs_within
from swarmsim.interrupts import interruptible
from swarmsim.numerics.arrays import Floats, Ints
from swarmsim.numerics.randomness import Random
from swarmsim.progress import working_on
from swarmsim.scenario.shapes import Spawn

if TYPE_CHECKING:
    from swarmsim.geometry.areas import Geometry
    from swarmsim.geometry.terrain import Terrain

_DART_ROUNDS = 100
_LARGEST_LATTICE = 20_000_000
_TILE_CORNERS = 300


class Spawner:
    """Places `count` bodies for any seed. All that could go wrong is found when it is made."""

    def __init__(
        self,
        spawn: Spawn,
        count: int,
        terrain: "Terrain | None",
        spacing: float,
        area_of: "Callable[[Spawn], Geometry]",
        clearance: float = 0.0,
    ) -> None:
        """`clearance` is the room that a body needs between itself and the walls."""
        self._clearance = clearance
        self._count, self._spacing = count, spacing if count > 1 else 0.0
        self._fixed: Floats | None = None
        self._box = np.array(spawn.box) if spawn.box and not (spawn.holes or terrain) else None
        self._lattice: Floats | None = None
        self._corners: Floats = np.empty((0, 4, 2))
        if spawn.positions is not None or spawn.point is not None:
            self._fixed = self._given(spawn, terrain)
        elif spawn.anywhere:
            if not (terrain and terrain.arena):
                raise InputError("`anywhere` needs a world.map or a world.arena. Add one, or give an area.")
            self._prepare(terrain.arena, terrain)
        elif self._box is None or self._spacing:
            self._prepare(area_of(spawn), terrain)

    def place(self, random: Random, runs: int) -> Floats:
        """A row for each body of each run."""
        if self._fixed is not None:
            return np.tile(self._fixed, (runs, 1))
        if not self._spacing:
            return self._draw(random)
        rows = np.arange(runs * self._count).reshape(runs, -1)
        return np.concatenate([self._spaced(random.rows(run)) for run in rows])

    def bounds(self) -> Floats:
        """The lowest and highest corner of where bodies can start."""
        places = next(found for found in (self._fixed, self._box, self._corners) if found is not None).reshape(-1, 2)
        return np.array([places.min(axis=0), places.max(axis=0)])

    def _given(self, spawn: Spawn, terrain: "Terrain | None") -> Floats:
        points = np.array(spawn.positions if spawn.point is None else [spawn.point] * self._count, dtype=float)
        if terrain:
            terrain.check_points(points, "position", self._clearance)
        if self._spacing:
            close = pairs_within(points, self._count, self._spacing * (1 - 1e-12))
            if len(close.agent):
                raise InputError(
                    f"positions {close.agent[0]} and {close.other[0]} are closer than agents.min_spacing. "
                    "Move them apart, or lower it."
                )
        return points

    @working_on("Finding where bodies can start")
    @interruptible
    def _prepare(self, area: "Geometry", terrain: "Terrain | None") -> None:
        import shapely

        on_map = terrain is not None and terrain.main is not None
        whole, area = area, terrain.free_part(area, self._clearance) if terrain else area
        if area.area == 0 and terrain and self._clearance and terrain.free_part(whole, 0.0).area > 0:
            raise InputError(
                f"no place in the area is agents.radius = {self._clearance:g} clear of the walls. "
                "Lower the radius, which is in the world's units, or give a wider area."
            )
        if area.area == 0 and on_map:
            raise InputError(
                "none of the area is on the map's main free ground: it is in walls, in closed pockets or off the map. "
                "Move it, or remove the key to start anywhere."
            )
        if area.area == 0:
            raise InputError("the area is empty: all of it is inside obstacles or outside the arena. Move it.")
        triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(_tiles(area) if on_map else area))
        self._corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)
        self._shares = np.cumsum(shapely.area(triangles))
        # While the bodies' disks cover under half the area, a dart lands more often than not.
        if 2 * self._count * math.pi * self._spacing**2 > area.area:
            self._lattice = _lattice(area, self._spacing)
            if len(self._lattice) < self._count:
                raise InputError(
                    f"the area is too small for {self._count} agents with agents.min_spacing = {self._spacing:g}: "
                    f"it has room for about {max(len(self._lattice), 1)}. Enlarge it, or lower one of the two."
                )

    def _draw(self, random: Random) -> Floats:
        u = random.uniform("place", 3)
        if self._box is not None:
            return self._box[0] + u[:, :2] * (self._box[1] - self._box[0])
        corners = self._corners[np.searchsorted(self._shares, u[:, 2] * self._shares[-1])]
        along = np.where(u[:, :1] + u[:, 1:2] > 1, 1 - u[:, :2], u[:, :2])
        first, second = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
        return corners[:, 0] + along[:, :1] * first + along[:, 1:] * second

    def _spaced(self, random: Random) -> Floats:
        """Darts that keep their distance; where they jam, random sites of the densest packing."""
        points = np.empty((self._count, 2))
        cells: dict[tuple[float, float], list[tuple[float, float]]] = defaultdict(list)
        waiting: Ints = np.arange(self._count)
        side, attempt = max(self._spacing, 1e-9), 0
        while len(waiting) and (attempt < _DART_ROUNDS or self._lattice is None):
            darts = self._draw(random.rows(waiting).at(attempt))
            landed = np.zeros(len(waiting), bool)
            for k, (x, y) in enumerate(darts.tolist()):
                column, row = x // side, y // side
                around = (cells.get((column + i, row + j), ()) for i in (-1, 0, 1) for j in (-1, 0, 1))
                if all(math.dist((x, y), other) >= self._spacing for cell in around for other in cell):
                    cells[column, row].append((x, y))
                    landed[k] = True
            points[waiting[landed]] = darts[landed]
            waiting, attempt = waiting[~landed], attempt + 1
        if len(waiting) and self._lattice is not None:
            sites = np.arange(len(self._lattice))
            for body, u in enumerate(random.uniform("site")):  # the start of a Fisher-Yates shuffle
                other = body + int(u * (len(sites) - body))
                sites[body], sites[other] = sites[other], sites[body]
            return self._lattice[sites[: self._count]]
        return points


def _tiles(area: "Geometry") -> "list[Geometry]":
    """The area in simple pieces. Triangulating it whole takes time in the square of its holes."""
    import shapely

    from swarmsim.geometry.areas import polygons_in

    if shapely.get_num_coordinates(area) <= _TILE_CORNERS:
        return [area]
    left, bottom, right, top = area.bounds
    # Off centre, so that a cut does not run along a wall and leave slivers.
    x, y = left + 0.4871 * (right - left), bottom + 0.4871 * (top - bottom)
    wide = right - left > top - bottom
    halves = (
        (left, bottom, x if wide else right, top if wide else y),
        (x if wide else left, bottom if wide else y, right, top),
    )
    return [
        tile for half in halves for part in polygons_in(area.intersection(shapely.box(*half))) for tile in _tiles(part)
    ]


def _lattice(area: "Geometry", spacing: float) -> Floats:
    """The points of a hexagonal packing that lie in the area."""
    import shapely

    left, bottom, right, top = area.bounds
    step = max(spacing * (1 + 1e-9), math.sqrt((right - left) * (top - bottom) / _LARGEST_LATTICE))
    step = max(step, (right - left + top - bottom) / _LARGEST_LATTICE)
    x, y = np.meshgrid(np.arange(left, right + step, step), np.arange(bottom, top + step, step * math.sqrt(0.75)))
    x[1::2] += step / 2
    inside = shapely.intersects_xy(area, x, y)
    return np.column_stack((x[inside], y[inside]))
