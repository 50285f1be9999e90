"""Ways among walls: a graph that runs down the middle of every passage, and tours of it."""

import heapq
from collections.abc import Container, Iterator

import numpy as np
import shapely
from scipy import sparse, spatial

from swarmsim.geometry.areas import Geometry
from swarmsim.interrupts import interruptible
from swarmsim.numerics.arrays import Bools, Floats, Ints

_SAMPLES = (4_000, 1_000_000)  # of the walls: enough to find the doors of a small plan, and few enough to hold
_SHORT_CUTS = 8  # the nearest other places that each place is tried against


class Roads:
    """The medial axis of one connected piece of ground, from the Voronoi diagram of points along its walls.

    Its nodes are `points`: first the axis's own, then the places that were added.
    """

    def __init__(self, ground: Geometry, margin: float) -> None:
        """Ways with less room than `margin` are taken only if they save much."""
        self._ground, self._margin = ground, margin
        shapely.prepare(ground)
        spacing = np.clip(2 * margin, ground.length / _SAMPLES[1], ground.length / _SAMPLES[0])
        samples = np.unique(shapely.get_coordinates(shapely.segmentize(ground, spacing)), axis=0)
        self._walls = spatial.KDTree(samples)
        centres, corners, beside = _voronoi(samples, spacing)
        inside = np.flatnonzero(shapely.contains_xy(ground, *centres.T))
        node = np.full(len(centres) + 1, -1)  # the last entry answers for "no triangle"
        node[inside] = np.arange(len(inside))
        self.points: Floats = centres[inside]
        own = np.repeat(np.arange(len(inside)), 3)
        self._cells = sparse.csr_array(
            (np.ones(len(own)), (corners[inside].ravel(), own)), shape=(len(samples) + 4, len(inside))
        )
        pairs = np.column_stack((own, node[beside[inside]].ravel()))
        self._pairs = [self._within(ground, pairs[pairs[:, 0] < pairs[:, 1]])]

    def room(self, points: Floats) -> Floats:
        """Roughly, the distance from each point to the nearest wall."""
        return self._walls.query(points)[0]

    def add(self, places: Floats, roomy: Geometry) -> Ints:
        """Join places to the axis, and to each other across `roomy` ground. Returns their nodes."""
        nodes = len(self.points) + np.arange(len(places))
        self.points = np.concatenate((self.points, places))
        # A place lies in the cell of its nearest sample, whose corners are on the axis and in sight.
        place, corner = self._cells[self._walls.query(places)[1]].nonzero()
        self._pairs.append(self._within(self._ground, np.column_stack((nodes[place], corner))))
        near = spatial.KDTree(places).query(places, range(1, min(len(places), _SHORT_CUTS + 1) + 1))[1]
        pairs = np.column_stack((np.repeat(nodes, near.shape[1]), nodes[near.ravel()]))
        shapely.prepare(roomy)
        self._pairs.append(self._within(roomy, self._once_each(np.sort(pairs, axis=1))))
        return nodes

    def finish(self, lanes: Ints) -> Ints:
        """Open the roads, with pairs of nodes known to be in sight. Returns a label for each node's connected part."""
        pairs = np.concatenate((*self._pairs, lanes))
        pairs = self._once_each(np.concatenate((pairs, pairs[:, ::-1])))
        start, end = self.points[pairs[:, 0]], self.points[pairs[:, 1]]
        tightness = np.maximum(self._margin / np.maximum(self.room((start + end) / 2), 1e-3 * self._margin), 1)
        cost = np.hypot(*(end - start).T) * tightness**2 + 1e-9 * self._margin
        graph = sparse.csr_array((cost, pairs.T), shape=(len(self.points),) * 2)
        self._first, self._to, self._cost = graph.indptr.tolist(), graph.indices.tolist(), graph.data.tolist()
        return sparse.csgraph.connected_components(graph, directed=False)[1]

    def way(self, start: int, goals: Container[int]) -> list[int]:
        """The nodes from `start` to the nearest goal. The search stops there, so a short way is cheap on any map."""
        came_from: dict[int, int] = {}
        waiting = [(0.0, start, -1)]
        while True:
            cost, node, before = heapq.heappop(waiting)
            if node in came_from:
                continue
            came_from[node] = before
            if node in goals:
                break
            for edge in range(self._first[node], self._first[node + 1]):
                if self._to[edge] not in came_from:
                    heapq.heappush(waiting, (cost + self._cost[edge], self._to[edge], node))
        way = [node]
        while way[-1] != start:
            way.append(came_from[way[-1]])
        return way[::-1]

    def tour(self, lanes: Ints) -> Iterator[list[int]]:
        """For each lane in turn, the nodes that lead to it and along it. The nearest by road is always next."""
        other_end = {a: b for lane in lanes.tolist() for a, b in (lane, lane[::-1])}
        here = int(lanes[0, 0])
        while other_end:
            way = self.way(here, other_end)
            here = other_end.pop(way[-1])
            other_end.pop(here, None)
            yield [*way, here]

    def _once_each(self, pairs: Ints) -> Ints:
        keys = np.sort(pairs[:, 0].astype(np.int64) * len(self.points) + pairs[:, 1])
        return np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) > 0], len(self.points)))

    def _within(self, area: Geometry, pairs: Ints) -> Ints:
        clear: Bools = shapely.contains_properly(area, shapely.linestrings(self.points[pairs]))
        return pairs[clear]


@interruptible
def _voronoi(samples: Floats, spacing: float) -> tuple[Floats, Ints, Ints]:
    """The centre of each Delaunay triangle's circle, its three samples, and the triangles beside it."""
    middle, reach = samples.mean(axis=0), 2 * np.ptp(samples, axis=0).max()
    # Qhull is slow on points in line or on one circle, as walls' are. So they are shaken, and put in a frame.
    jitter = 1e-3 * spacing * np.modf(np.arange(len(samples))[:, None] ** 2 * np.sqrt([2, 3]))[0]
    points = np.concatenate((samples - middle + jitter, reach * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])))
    mesh = spatial.Delaunay(points)
    a, b, c = (points @ (1, 1j))[mesh.simplices.T]
    b, c = b - a, c - a
    with np.errstate(divide="ignore", invalid="ignore"):
        centres = a + (abs(b) ** 2 * c - abs(c) ** 2 * b) / (2j * (b.conj() * c).imag)
    return np.column_stack((centres.real, centres.imag)) + middle, mesh.simplices, mesh.neighbors
