"""From a grid of free and blocked cells to polygons."""

import math
import subprocess
import sys
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import shapely

from swarmsim import limits
from swarmsim.errors import InputError
from swarmsim.geometry.areas import Geometry
from swarmsim.geometry.walls import skin_for
from swarmsim.interrupts import interruptible
from swarmsim.numerics.arrays import Bools, Floats, Ints

_MOST_WALLS_HERE = 50_000  # about half a second of `polygonize`
_POLYGONIZE = """
import sys, numpy, shapely
numbers = numpy.frombuffer(sys.stdin.buffer.read())
lines = [shapely.box(*numbers[:4]).exterior, *shapely.linestrings(numbers[4:].reshape(-1, 2, 2))]
sys.stdout.buffer.write(shapely.polygonize(lines).wkb)
"""


class Floor(NamedTuple):
    """A map as polygons. Cells that touch only at a corner are in different ones."""

    free: Geometry
    blocked: Geometry
    """With a rim round the free cells, so that the edge of the map is a wall too."""
    outline: Geometry
    """All that the rim encloses."""


def floor_of(free: Bools, cell: float, origin: tuple[float, float, float]) -> Floor:
    """`free` has its bottom row first, and something free. `origin` is its corner's x and y, and its yaw."""
    padded = np.pad(free, 1).astype(np.int8)
    across, up = np.diff(padded, axis=0), np.diff(padded, axis=1).T
    edges = np.concatenate((_runs(across), _runs(up)[..., ::-1])).astype(float)
    low, high = edges.min(axis=(0, 1)) - 1, edges.max(axis=(0, 1)) + 1
    rim = shapely.box(*low, *high).exterior
    faces = shapely.get_parts(_faces(rim, edges))
    column, row = np.floor(shapely.get_coordinates(interruptible(shapely.point_on_surface)(faces))).astype(int).T
    is_free = padded[row + 1, column + 1] > 0
    rings = shapely.get_rings(faces[shapely.bounds(faces)[:, 0].argmin()])
    x, y, yaw = origin
    cos, sin = math.cos(yaw), math.sin(yaw)

    def placed(corners: Floats) -> Floats:
        u, v = cell * corners.T
        return np.column_stack((x + (cos * u - sin * v), y + (sin * u + cos * v)))

    corners = placed(shapely.get_coordinates(rim))
    if np.abs(corners).max() > limits.MAGNITUDE:
        raise InputError(f"the map reaches past ±{limits.MAGNITUDE:g}. Correct its origin or the size of its cells.")
    if cell < 20 * skin_for(corners):  # it would fill a cell
        raise InputError(f"cells of side {cell:g} are too small for where they lie. Enlarge them, or move the origin.")
    groups = (faces[is_free], faces[~is_free], shapely.polygons(rings[1:]))
    return Floor(*(shapely.transform(shapely.multipolygons(group), placed) for group in groups))


def _faces(rim: Geometry, edges: Floats) -> Geometry:
    """`polygonize` keeps the GIL, so on a large map only a process of its own leaves this one able to hear Ctrl-C."""
    if len(edges) > _MOST_WALLS_HERE and sys.executable and not getattr(sys, "frozen", False):
        with suppress(OSError, subprocess.CalledProcessError, shapely.errors.ShapelyError):
            command, numbers = [sys.executable, "-P", "-c", _POLYGONIZE], np.append(rim.bounds, edges).tobytes()
            return shapely.from_wkb(subprocess.run(command, input=numbers, capture_output=True, check=True).stdout)
    return shapely.polygonize([rim, *shapely.linestrings(edges)])


def _runs(sides: Ints) -> Ints:
    """The straight walls along each row, by their ends. A wall ends where the free cells change sides."""
    changes = sides[:, 1:] != sides[:, :-1]
    starts, ends = changes & (sides[:, 1:] != 0), changes & (sides[:, :-1] != 0)
    # Every corner joins a wall along a row to one along a column, so there are as many of each.
    if (count := 2 * np.count_nonzero(starts)) > limits.MAP_WALLS:
        raise InputError(
            f"the map has {count:,} straight pieces of wall, more than the limit of {limits.MAP_WALLS:,}. "
            "Crop it, clean its specks away, or use larger cells."
        )
    return np.stack((np.argwhere(starts), np.argwhere(ends)), axis=1)[..., ::-1]
