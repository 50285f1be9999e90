"""Splitting a field that has no walls among the agents, and planning a back-and-forth sweep of each share."""

import math
from collections.abc import Callable
from itertools import pairwise

import networkx
import numpy as np
import shapely
from shapely import affinity

from swarmsim import limits
from swarmsim.errors import InputError
from swarmsim.geometry.areas import Geometry, polygons_in
from swarmsim.geometry.paths import Paths, lap
from swarmsim.numerics.arrays import Floats
from swarmsim.progress import Advance

_MOST_CORNERS = 300  # of the visibility graph, whose cost is their square


def sweep_paths(field: Geometry, count: int, gap: float, advance: Advance = lambda share: None) -> Paths:
    """A lap for each agent over its own strip of equal area, with lanes at most `gap` apart."""
    left, bottom, right, top = field.bounds
    # Lanes run up and down; a tall field is mirrored so that the strips are cut across its length.
    mirrored = top - bottom > right - left
    if mirrored:
        field, (left, bottom, right, top) = (
            affinity.affine_transform(field, [0, 1, 1, 0, 0, 0]),
            (bottom, left, top, right),
        )
    check_lanes(right - left, gap, count)
    cuts = _equal_cuts(field, count)
    roads = _Roads(field, gap)
    strips = [_lanes(field, low, high, gap) for low, high in pairwise(cuts)]
    share = 1 / sum(map(len, strips))
    lines = [lap(roads.join(lanes, lambda: advance(share)), closed=False) for lanes in strips]
    return Paths.by_distance([line[:, ::-1] if mirrored else line for line in lines])


def check_lanes(width: float, gap: float, count: int) -> None:
    if width / gap + count > limits.SWEEP_LANES:
        raise InputError(
            f"the sweep needs more than {limits.SWEEP_LANES:,} lanes. "
            "Raise coverage.footprint, or lower agents.count or the region's size."
        )


def _equal_cuts(field: Geometry, count: int) -> Floats:
    left, bottom, right, top = field.bounds
    low, high = np.full(count - 1, left), np.full(count - 1, right)
    wanted = field.area * np.arange(1, count) / count
    for _ in range(40):
        middle = (low + high) / 2
        short = shapely.area(shapely.intersection(field, shapely.box(left, bottom, middle, top))) < wanted
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.array([left, *high, right])


def _lanes(field: Geometry, low: float, high: float, gap: float) -> Floats:
    """The two ends of each piece of lane in a strip, drawn in a little from the field's edge."""
    _, bottom, _, top = field.bounds
    pieces = []
    for part in polygons_in(field.intersection(shapely.box(low, bottom, high, top))):
        left, _, right, _ = part.bounds
        lanes = max(1, math.ceil((right - left) / gap - 1e-9))
        for x in left + (np.arange(lanes) + 0.5) * (right - left) / lanes:
            for piece in shapely.get_parts(part.intersection(shapely.LineString([(x, bottom), (x, top)]))):
                if piece.length > 0:
                    inset = min(gap / 4, piece.length / 4)
                    pieces.append([(x, piece.bounds[1] + inset), (x, piece.bounds[3] - inset)])
    if not pieces:
        raise InputError("the region is too thin to split among the agents. Enlarge it, or lower agents.count.")
    return np.array(sorted(pieces))


class _Roads:
    """Shortest ways between points of a field that stay inside it."""

    def __init__(self, field: Geometry, gap: float) -> None:
        self._field = field.buffer(1e-6 * gap, join_style="mitre")
        shapely.prepare(self._field)
        inner = field.buffer(-gap / 8, join_style="mitre")
        tolerance = gap / 16
        while (
            len(corners := shapely.get_coordinates(inner.simplify(tolerance))) > _MOST_CORNERS and tolerance < 64 * gap
        ):
            tolerance *= 2
        self._corners = np.unique(corners, axis=0)[:: math.ceil(len(corners) / _MOST_CORNERS) or 1]
        self._graph = networkx.Graph()
        for corner, point in enumerate(self._corners):
            self._link(corner, point, corner)

    def join(self, lanes: Floats, joined: Callable[[], None]) -> Floats:
        """One line through all the lanes, always going on to the nearest free end."""
        points, waiting = [*lanes[0]], lanes[1:]
        while len(waiting):
            lane, end = divmod(int(np.linalg.norm(waiting - points[-1], axis=2).argmin()), 2)
            points += [*self._detour(points[-1], waiting[lane, end]), waiting[lane, end], waiting[lane, 1 - end]]
            waiting = np.delete(waiting, lane, axis=0)
            joined()
        return np.array(points)

    def _detour(self, start: Floats, end: Floats) -> list[Floats]:
        if self._field.covers(shapely.LineString([start, end])):
            return []
        self._link("start", start, len(self._corners))
        self._link("end", end, len(self._corners))
        try:
            return list(self._corners[networkx.shortest_path(self._graph, "start", "end", weight="length")[1:-1]])
        except networkx.NetworkXNoPath:  # separate parts of a field are joined by a straight flight
            return []
        finally:
            self._graph.remove_nodes_from(("start", "end"))

    def _link(self, node: int | str, point: Floats, first_corners: int) -> None:
        self._graph.add_node(node)
        corners = self._corners[:first_corners]
        sight = shapely.linestrings(np.stack((np.broadcast_to(point, corners.shape), corners), axis=1))
        for corner in np.flatnonzero(shapely.covers(self._field, sight)).tolist():
            self._graph.add_edge(node, corner, length=math.dist(point, corners[corner]))
