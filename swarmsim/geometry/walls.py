"""Distances to walls, and moves that slide along them.

Every wall is a capsule: a segment with a radius. A polygon's edge has no radius, and a circle has no length.
"""

import math
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from swarmsim.numerics.arrays import Bools, Floats, Ints, Records
from swarmsim.numerics.kernel import inlined, kernel, lean_kernel
from swarmsim.numerics.vectors import unit

if TYPE_CHECKING:
    from swarmsim.geometry.areas import Geometry

_CAPSULE = np.dtype([(name, float) for name in ("ax", "ay", "bx", "by", "radius", "is_obstacle")])
_FILED_AT_ONCE = 10_000  # Shapely's query keeps the GIL, and Ctrl-C waits for it
_SLIDES = 4  # a corner stops a move within two; a curved wall takes more


class _Grid(NamedTuple):
    """Square cells, numbered up each column in turn."""

    left: float
    bottom: float
    inverse_side: float
    columns: int
    rows: int
    skin: float


class _Shortlists(NamedTuple):
    """For each cell of a grid, the few obstacle walls that can be the nearest to a point in it."""

    walls: Records
    listed: Ints
    starts: Ints
    grid: _Grid


def skin_for(corners: Floats) -> float:
    """How far short of a wall bodies stop, in a world with these corners: far more than rounding can take back.

    A small world far from the origin, as in UTM, gets a thinner margin, or it would fill the map's cells.
    """
    reach, size = float(np.abs(corners).max()), float(np.ptp(corners, axis=0).max())
    return 1e-9 * max(1.0, min(reach, 100 * size), reach / 100)


class Walls:
    """The edges of the arena and of the obstacles, filed in a grid."""

    def __init__(self, outline: "Geometry | None", polygons: "list[Geometry]", circles: Floats) -> None:
        """`circles` has rows of x, y and radius. The arena's `outline` blocks, but is not sensed."""
        import shapely

        def edges(shapes: "list[Geometry]", is_obstacle: bool) -> Floats:
            corners, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(shapes)), return_index=True)
            ends = np.hstack((corners[:-1], corners[1:]))[ring[:-1] == ring[1:]]
            return np.hstack((ends, np.tile([0.0, is_obstacle], (len(ends), 1))))

        disks = np.hstack((circles[:, :2], circles, np.ones((len(circles), 1))))
        capsules = np.vstack((edges([outline], False), edges(polygons, True), disks))
        ends, records = capsules[:, :4].reshape(-1, 2, 2), capsules.view(_CAPSULE).ravel()
        radius = records["radius"]
        low, high = ((ends.min(axis=1) - radius[:, None]).min(axis=0), (ends.max(axis=1) + radius[:, None]).max(axis=0))
        self.skin = skin_for(np.array([low, high]))

        self._sensed, self._bounds = records[records["is_obstacle"] > 0], (low, high)
        self._has_disks, self.are_sensed = len(circles) > 0, len(self._sensed) > 0
        side = (high - low).max() / min(512, math.ceil(3 * math.sqrt(len(capsules))))
        columns, rows = np.floor((high - low) / side).astype(int) + 1
        x, y = (low + side * np.mgrid[:columns, :rows].reshape(2, -1).T).T
        cells = shapely.STRtree(shapely.box(x, y, x + side, y + side))
        found = []
        for first in range(0, len(ends), _FILED_AT_ONCE):
            some, radii = ends[first : first + _FILED_AT_ONCE], radius[first : first + _FILED_AT_ONCE]
            spines = np.where(radii > 0, shapely.points(some[:, 0]), shapely.linestrings(some))
            found.append(
                cells.query(spines, predicate="dwithin", distance=radii + 4 * self.skin) + np.array([[first], [0]])
            )
        capsule, cell = np.hstack(found)
        order = np.lexsort((capsule, cell))
        self._index = (
            records[capsule[order]],
            np.searchsorted(cell[order], np.arange(columns * rows + 1)),
            _Grid(float(low[0]), float(low[1]), float(1 / side), int(columns), int(rows), self.skin),
        )

    def slide(self, start: Floats, moves: Floats, radius: float = 0.0, slides: bool = True) -> tuple[Floats, Bools]:
        """The moves of disks as the walls allow them, and which of them an obstacle blocked.

        Unless a disk `slides` along a wall that it meets, it stops there.
        """
        allowed, hit = np.empty((len(start), 2)), np.zeros(len(start), bool)
        _slide(start, moves, float(radius), _SLIDES if slides else 1, *self._index, allowed, hit)
        return allowed, hit

    def distance(self, points: Floats, reach: float) -> Floats:
        """From each point to the nearest obstacle, or `reach` if none is closer."""
        if self._has_disks:
            return _nearest(points, reach, *self._shortlists, *self._index)[0]
        out = np.empty(len(points))
        _nearest_edge(points, reach, *self._shortlists, *self._index, out)
        return out

    def away(self, points: Floats, reach: float) -> Floats:
        """The unit vector from the nearest obstacle to each point, or zero if none is within `reach`."""
        return unit(_nearest(points, reach, *self._shortlists, *self._index)[1])

    def obstructed(self, start: Floats, end: Floats, *, arena_too: bool = False) -> Bools:
        """Whether an obstacle stands between each pair of points."""
        return _obstructed(start, end, arena_too, *self._index)

    @cached_property
    def _shortlists(self) -> _Shortlists:
        """One cell lists every wall. Then each cell is quartered, again and again, and its list is thinned."""
        low, high = self._bounds
        rim = (high - low).max() / 8  # for bodies and probes just outside
        (left, bottom), size, count = low - rim, high - low + 2 * rim, len(self._sensed)
        side, columns, rows = float(size.max()), 1, 1
        listed, starts = np.arange(count), np.array([0, count])
        grid = _Grid(float(left), float(bottom), 1 / side, columns, rows, self.skin)
        while count and max(columns, rows) < min(1024, 4 * math.sqrt(count)):
            side /= 2
            columns, rows = (
                min(2 * n, math.ceil(length / side)) for n, length in zip((columns, rows), size, strict=True)
            )
            finer = grid._replace(inverse_side=1 / side, columns=columns, rows=rows)
            kept, kept_starts = np.empty(4 * len(listed), np.int64), np.zeros(columns * rows + 1, np.int64)
            _thin(self._sensed, listed, starts, grid.rows, finer, kept, kept_starts)
            listed, starts, grid = kept[: kept_starts[-1]].copy(), kept_starts, finer
        return _Shortlists(self._sensed, listed, starts, grid)


@inlined
def _cells(low: float, high: float, origin: float, inverse_side: float, count: int) -> tuple[int, int]:
    """The cells that an interval touches, as a range."""
    first = min(max((low - origin) * inverse_side, 0.0), count)
    last = min(max((high - origin) * inverse_side + 1, 0.0), count)
    return int(first), int(last)


@inlined
def _away(x: float, y: float, ax: float, ay: float, bx: float, by: float) -> tuple[float, float]:
    """The vector to a point from the nearest point of a segment."""
    ex, ey = bx - ax, by - ay
    along, squared = (x - ax) * ex + (y - ay) * ey, ex * ex + ey * ey
    if along <= 0:
        return x - ax, y - ay
    if along >= squared:
        return x - bx, y - by
    # A multiple of the edge's normal: a difference of two close points would have an imprecise direction.
    height = ((y - ay) * ex - (x - ax) * ey) / squared
    return -height * ey, height * ex


@inlined
def _disk_impact(x: float, y: float, dx: float, dy: float, radius: float) -> float:
    """When a point moving from outside first touches the disk around the origin, as a share of its move."""
    speed = math.sqrt(dx * dx + dy * dy)
    ahead, aside = -(x * dx + y * dy) / speed, (x * dy - y * dx) / speed
    if ahead <= 0 or abs(aside) >= radius:
        return math.inf
    return max(ahead - math.sqrt(radius * radius - aside * aside), 0.0) / speed


@inlined
def _impact(
    x: float, y: float, dx: float, dy: float, ax: float, ay: float, bx: float, by: float, radius: float, skin: float
) -> float:
    """When a move first comes within `skin` of a capsule, as a share of the move."""
    nx, ny = _away(x, y, ax, ay, bx, by)
    distance = math.sqrt(nx * nx + ny * ny)
    # A capsule is convex, so the gap cannot close faster than it does at the start.
    if -(dx * nx + dy * ny) <= max(distance - radius - skin / 2, 0.0) * distance:
        return math.inf
    radius += skin
    if distance <= radius:
        return 0.0
    first = min(_disk_impact(x - ax, y - ay, dx, dy, radius), _disk_impact(x - bx, y - by, dx, dy, radius))
    ex, ey = bx - ax, by - ay
    length = math.sqrt(ex * ex + ey * ey)
    if length > 0:
        height, closing = ((y - ay) * ex - (x - ax) * ey) / length, (dy * ex - dx * ey) / length
        if height * closing < 0:
            # Rounding can put `height` inside the radius although `distance` is outside it.
            when = max(abs(height) - radius, 0.0) / abs(closing)
            if 0 <= (x + when * dx - ax) * ex + (y + when * dy - ay) * ey <= length * length:
                first = min(first, when)
    return first


@inlined
def _first_wall(
    x: float,
    y: float,
    dx: float,
    dy: float,
    body: float,
    skin: float,
    arena_too: bool,
    walls: Records,
    starts: Ints,
    grid: _Grid,
) -> tuple[float, int]:
    """The share of a move that is free for a disk of radius `body`, and the wall that ends it, or −1."""
    free, wall, rim = 1.0, -1, body + skin
    left, right = _cells(min(x, x + dx) - rim, max(x, x + dx) + rim, grid.left, grid.inverse_side, grid.columns)
    bottom, top = _cells(min(y, y + dy) - rim, max(y, y + dy) + rim, grid.bottom, grid.inverse_side, grid.rows)
    length, squared = abs(dx) + abs(dy), dx * dx + dy * dy  # the first errs on the long side
    for column in range(left, right):
        base = column * grid.rows
        for k in range(starts[base + bottom], starts[base + top]):
            found = walls[np.uint64(k)]
            ax, ay, bx, by = found.ax, found.ay, found.bx, found.by
            # Most walls lie wholly to one side of the move, behind it or past its free part, which is quick to see.
            a, b = (ax - x) * dy - (ay - y) * dx, (bx - x) * dy - (by - y) * dx
            c, d = (ax - x) * dx + (ay - y) * dy, (bx - x) * dx + (by - y) * dy
            if (
                max(max(min(a, b), -max(a, b)), max(min(c, d) - free * squared, -max(c, d)))
                > (found.radius + body + 2 * skin) * length
            ):
                continue
            if arena_too or found.is_obstacle:
                when = _impact(x, y, dx, dy, ax, ay, bx, by, found.radius + body, skin)
                if when < free:
                    free, wall = when, k
                    if free == 0:
                        return free, wall
    return free, wall


@lean_kernel
def _slide(
    start: Floats,
    moves: Floats,
    body: float,
    legs: int,
    walls: Records,
    starts: Ints,
    grid: _Grid,
    allowed: Floats,
    hit: Bools,
) -> None:
    skin = grid.skin
    for row in range(len(start)):
        x, y, dx, dy = start[row, 0], start[row, 1], moves[row, 0], moves[row, 1]
        done_x = done_y = 0.0
        for leg in range(legs):
            free, k = _first_wall(x + done_x, y + done_y, dx, dy, body, skin, True, walls, starts, grid)
            next_x, next_y = done_x + free * dx, done_y + free * dy
            # Sliding must not carry a body round something: the straight line from its start stays clear too.
            is_new = (free > 0 or leg == 1) and (next_x != 0 or next_y != 0)
            if (
                leg > 0
                and is_new
                and _first_wall(x, y, next_x, next_y, body, skin / 4, True, walls, starts, grid)[1] >= 0
            ):
                break
            done_x, done_y = next_x, next_y
            if k < 0:
                break
            hit[row] |= walls[k].is_obstacle > 0
            if leg == legs - 1:
                break
            nx, ny = _away(x + done_x, y + done_y, walls[k].ax, walls[k].ay, walls[k].bx, walls[k].by)
            # A little more than the part into the wall is removed, so that rounding leaves none of it.
            into = (dx * nx + dy * ny - 1e-9 * math.hypot(dx, dy) * math.hypot(nx, ny)) / (nx * nx + ny * ny)
            dx, dy = (1 - free) * (dx - into * nx), (1 - free) * (dy - into * ny)
        allowed[row, 0], allowed[row, 1] = done_x, done_y


@inlined
def _gap(x: float, y: float, walls: Records, k: int) -> float:
    nx, ny = _away(x, y, walls[k].ax, walls[k].ay, walls[k].bx, walls[k].by)
    return math.sqrt(nx * nx + ny * ny) - walls[k].radius


@lean_kernel
def _thin(
    walls: Records, listed: Ints, starts: Ints, rows_before: int, grid: _Grid, kept: Ints, kept_starts: Ints
) -> None:
    """The lists of a grid twice as fine, without the walls that one other beats all over a cell."""
    half, count = 0.5 / grid.inverse_side, 0
    for cell in range(grid.columns * grid.rows):
        column, row = cell // grid.rows, cell % grid.rows
        x, y = grid.left + (2 * column + 1) * half, grid.bottom + (2 * row + 1) * half
        parent = column // 2 * rows_before + row // 2
        best, least = 0, math.inf
        for place in range(starts[parent], starts[parent + 1]):
            gap = _gap(x, y, walls, listed[place])
            if gap < least:
                best, least = listed[place], gap
        low_left, low_right = _gap(x - half, y - half, walls, best), _gap(x + half, y - half, walls, best)
        high_left, high_right = _gap(x - half, y + half, walls, best), _gap(x + half, y + half, walls, best)
        for place in range(starts[parent], starts[parent + 1]):
            k = listed[place]
            nx, ny = _away(x, y, walls[k].ax, walls[k].ay, walls[k].bx, walls[k].by)
            length = math.sqrt(nx * nx + ny * ny)
            # Distance to a capsule is convex: it lies above its tangent plane, and the best wall's is under that
            # plane all over the cell if it is at the corners.
            u, v = (half * nx / length, half * ny / length) if length > 0 else (0.0, 0.0)
            needed = max(max(low_left + u + v, low_right - u + v), max(high_left + u - v, high_right - u - v))
            if length - walls[k].radius <= needed + grid.skin:
                kept[count] = k
                count += 1
        kept_starts[cell + 1] = count


@inlined
def _scan(x: float, y: float, reach: float, walls: Records, starts: Ints, grid: _Grid) -> tuple[float, float, float]:
    """The distance from the nearest obstacle and the way from it, by trying every wall within reach."""
    nearest, away_x, away_y = reach, 0.0, 0.0
    left, right = _cells(x - reach, x + reach, grid.left, grid.inverse_side, grid.columns)
    bottom, top = _cells(y - reach, y + reach, grid.bottom, grid.inverse_side, grid.rows)
    for column in range(left, right):
        base = column * grid.rows
        for k in range(starts[base + bottom], starts[base + top]):
            if walls[k].is_obstacle > 0:
                nx, ny = _away(x, y, walls[k].ax, walls[k].ay, walls[k].bx, walls[k].by)
                if nx * nx + ny * ny < (nearest + walls[k].radius) ** 2:
                    nearest, away_x, away_y = max(math.sqrt(nx * nx + ny * ny) - walls[k].radius, 0.0), nx, ny
    return nearest, away_x, away_y


@kernel
def _nearest(
    points: Floats,
    reach: float,
    sensed: Records,
    listed: Ints,
    list_starts: Ints,
    fine: _Grid,
    walls: Records,
    starts: Ints,
    grid: _Grid,
) -> tuple[Floats, Floats]:
    out, away, tie = np.empty(len(points)), np.zeros((len(points), 2)), grid.skin / 1000
    for row in range(len(points)):
        x, y = points[row, 0], points[row, 1]
        across, up = (x - fine.left) * fine.inverse_side, (y - fine.bottom) * fine.inverse_side
        if 0 <= across < fine.columns and 0 <= up < fine.rows:
            cell = int(across) * fine.rows + int(up)
            nearest, second, away_x, away_y = math.inf, math.inf, 0.0, 0.0
            for place in range(list_starts[cell], list_starts[cell + 1]):
                wall = sensed[listed[place]]
                nx, ny = _away(x, y, wall.ax, wall.ay, wall.bx, wall.by)
                gap = math.sqrt(nx * nx + ny * ny) - wall.radius
                if gap != nearest or nx != away_x or ny != away_y:  # two walls that share a corner are no tie
                    second = min(second, max(gap, nearest))
                if gap < nearest:
                    nearest, away_x, away_y = gap, nx, ny
            if nearest > reach + tie:
                out[row] = reach
                continue
            # In a tie, or inside disks, the answer depends on the order of the walls. The scan's order decides.
            if max(nearest, 0.0) + tie < min(second, reach):
                out[row], away[row, 0], away[row, 1] = max(nearest, 0.0), away_x, away_y
                continue
        out[row], away[row, 0], away[row, 1] = _scan(x, y, reach, walls, starts, grid)
    return out, away


@lean_kernel
def _nearest_edge(
    points: Floats,
    reach: float,
    sensed: Records,
    listed: Ints,
    list_starts: Ints,
    fine: _Grid,
    walls: Records,
    starts: Ints,
    grid: _Grid,
    out: Floats,
) -> None:
    """`_nearest`'s distances where there are no disks. The least square decides, so ties need no care."""
    for row in range(len(points)):
        x, y, least = points[row, 0], points[row, 1], math.inf
        across, up = (x - fine.left) * fine.inverse_side, (y - fine.bottom) * fine.inverse_side
        if 0 <= across < fine.columns and 0 <= up < fine.rows:
            cell = int(across) * fine.rows + int(up)
            for place in range(list_starts[cell], list_starts[cell + 1]):
                wall = sensed[np.uint64(listed[np.uint64(place)])]
                nx, ny = _away(x, y, wall.ax, wall.ay, wall.bx, wall.by)
                least = min(least, nx * nx + ny * ny)
            out[row] = min(math.sqrt(least), reach)
        else:
            out[row] = _scan(x, y, reach, walls, starts, grid)[0]


@kernel
def _obstructed(start: Floats, end: Floats, arena_too: bool, walls: Records, starts: Ints, grid: _Grid) -> Bools:
    out = np.empty(len(start), np.bool_)
    for row in range(len(start)):
        x, y = start[row, 0], start[row, 1]
        out[row] = (
            _first_wall(x, y, end[row, 0] - x, end[row, 1] - y, 0.0, grid.skin / 4, arena_too, walls, starts, grid)[1]
            >= 0
        )
    return out
