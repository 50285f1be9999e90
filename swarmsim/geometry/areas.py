"""Areas made of polygons and disks."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import shapely

from swarmsim import limits
from swarmsim.errors import InputError
from swarmsim.interrupts import interruptible
from swarmsim.numerics.arrays import Floats

Geometry = Any  # shapely has no type annotations
_QUARTER_SEGMENTS = 64
_SEAM = 1.5e-7  # just over the rounding of degrees that have the usual seven decimals


class Disk(NamedTuple):
    x: float
    y: float
    radius: float


@dataclass
class Area:
    """Polygons, and circles that are kept exact."""

    polygons: list[Geometry] = field(default_factory=list)
    circles: list[Disk] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.polygons or self.circles)

    def extend(self, other: "Area") -> None:
        self.polygons += other.polygons
        self.circles += other.circles

    def points(self) -> Floats:
        """The polygons' corners in order, and the circles' centres."""
        return np.vstack((shapely.get_coordinates(self.polygons), np.reshape(self.circles, (-1, 3))[:, :2]))

    def close_seams(self) -> None:
        """Give an edge a corner wherever another polygon's corner lies on it, so that nothing can part the two.

        Rounding leaves such a corner beside a slanted edge, and a projection bends the edge away from it.
        """
        polygons = self.polygons
        if len(polygons) < 2:
            return
        tolerance = min(_SEAM, 1e-3 * math.sqrt(shapely.area(polygons).min()))
        pairs = shapely.STRtree(polygons).query(polygons, predicate="dwithin", distance=tolerance)
        for one, other in pairs.T[pairs[0] != pairs[1]]:
            own, corners = (shapely.get_coordinates(polygons[index]) for index in (one, other))
            near = ((corners >= own.min(axis=0) - tolerance) & (corners <= own.max(axis=0) + tolerance)).all(axis=1)
            foreign = corners[near][~np.isin(corners[near] @ (1, 1j), own @ (1, 1j))]
            if (
                len(foreign)
                and (snapped := shapely.snap(polygons[one], shapely.multipoints(foreign), tolerance)).is_valid
            ):
                polygons[one] = snapped

    @interruptible
    def mapped(self, change: Callable[[Floats], Floats]) -> "Area":
        """With each point changed. Circles keep their radii."""
        centres = change(np.reshape(self.circles, (-1, 3))[:, :2]).tolist()
        circles = [Disk(x, y, circle.radius) for (x, y), circle in zip(centres, self.circles, strict=True)]
        # A hole that touched its outline may now cross it by a hair.
        polygons = shapely.make_valid(shapely.transform(self.polygons, change))
        return Area([part for polygon in polygons for part in polygons_in(polygon)], circles)

    @interruptible
    def geometry(self) -> Geometry:
        """One shapely geometry. A circle becomes a polygon that just contains it."""
        widen = 1 / math.cos(math.pi / (4 * _QUARTER_SEGMENTS))
        disks = [
            shapely.Point(circle.x, circle.y).buffer(circle.radius * widen, quad_segs=_QUARTER_SEGMENTS)
            for circle in self.circles
        ]
        return shapely.union_all(self.polygons + disks)


def polygons_in(geometry: Geometry) -> list[Geometry]:
    """The polygons in any geometry, without its stray lines and points."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [part for part in parts if part.geom_type == "Polygon" and not part.is_empty]


def checked_area(polygon: Geometry) -> Area:
    """A polygon that is fit to be a wall, or an `InputError` that says where it is not."""
    polygon = shapely.force_2d(polygon)
    if not (np.abs(shapely.get_coordinates(polygon)) <= limits.MAGNITUDE).all():
        raise InputError(f"a corner is not a number within ±{limits.MAGNITUDE:g}. Correct it.")
    if polygon.convex_hull.area == 0:
        raise InputError("the polygon is empty: it encloses no area. Give three corners that are not in line.")
    if not polygon.is_valid:
        raise InputError(_fault(polygon))
    return Area([polygon])


def _fault(polygon: Geometry) -> str:
    reason, _, place = shapely.is_valid_reason(polygon).rstrip("]").partition("[")
    at = f" at ({', '.join(f'{float(number):g}' for number in place.split())})" if place else ""
    if "intersection" in reason and not all(ring.is_simple for ring in shapely.get_rings(polygon)):
        return f"the polygon crosses itself{at}. List its corners in order around the edge."
    return f"a hole is misplaced{at} ({reason.lower()}). Keep holes inside the outline, and apart."
