"""Planning a sweep among walls: one tour of the ground that can be reached, shared out by the time that it takes."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from swarmsim.errors import InputError
from swarmsim.geometry.areas import Area, Geometry, polygons_in
from swarmsim.geometry.paths import Paths
from swarmsim.geometry.roads import Roads
from swarmsim.geometry.sweeps import check_lanes
from swarmsim.geometry.terrain import Terrain
from swarmsim.interrupts import interruptible
from swarmsim.numerics.arrays import Floats, Ints
from swarmsim.progress import Advance

_SCATTER = 1.5  # how far a follower strays from its target, in strides
_LOOK_AHEAD = 3  # strides
_SLOWEST = 3  # times as long as in the open
_DOORS, _MAZE = 1.05, 1.3  # how much slowing shows that a follower may be lost, and that it often will be
_MANY_HOLES = 75
_MOST_POINTS = 1_000_000  # at which a route's pace is set


class Sweeper(NamedTuple):
    """What a route must suit."""

    footprint: float
    gap: float
    """The most between lanes."""
    stride: float
    """The length of a follower's move."""
    radius: float = 0.0
    """The least distance from the route to any wall."""

    @property
    def margin(self) -> float:
        """From lanes to walls, where there is room."""
        return max(self.footprint / 2, 2 * self.least)

    @property
    def least(self) -> float:
        """A crack between two walls is no door, even for a point."""
        return self.radius + min(self.footprint, self.stride) / 20


class SweepPlan(NamedTuple):
    paths: Paths
    """A lap for each agent. Its parameter is distance, stretched where the target must slow."""
    rounds: int
    """How often the ground should be gone over."""
    needed: float
    """The parameter by which every target has done so."""
    clearance: float
    """How near the routes come to an obstacle."""
    unreached: list[Geometry]
    """Pieces of the region, largest first."""


class _Lap(NamedTuple):
    route: Floats
    """Rows of parameter, x and y."""
    done: float
    """The parameter at which only the way back is left."""


def plan_sweep(
    terrain: Terrain, region: Geometry, sweeper: Sweeper, count: int, starts: Floats | None, advance: Advance
) -> SweepPlan:
    """Each agent sweeps the piece of ground that it starts in. With no `starts`, all take the largest."""
    check_lanes(np.ptp(np.reshape(region.bounds, (2, 2)), axis=0).max(), sweeper.gap, count)
    frame = _frame(terrain, region, starts, 4 * sweeper.margin)
    pieces = np.array(polygons_in(terrain.free_part(frame, sweeper.least)), object)
    shares = [shapely.MultiPolygon(polygons_in(share)) for share in shapely.intersection(pieces, region)]
    if not shapely.area(shares).any():
        raise InputError("the walls leave no room to move in the region. Move or enlarge it.")
    homes = np.full(count, shapely.area(shares).argmax())
    if starts is not None:
        homes = shapely.STRtree(pieces).nearest(shapely.points(starts))
    advance(0.1)

    laps: dict[int, _Lap] = {}
    swept = []
    for home in np.unique(homes):
        agents = np.flatnonzero(homes == home).tolist()
        own = None if starts is None else starts[agents]
        if not shares[home].area:  # shut out of the region, they stay where they are
            assert starts is not None
            laps |= {agent: _Lap(np.array([[0.0, *starts[agent]]]), 0.0) for agent in agents}
            continue
        tour = _Tour(terrain, pieces[home], shares[home], sweeper, own, _scaled(advance, 0.9 * len(agents) / count))
        laps |= dict(zip(agents, tour.shared_by(len(agents)), strict=True))
        swept.append(tour.reached)
    unreached = _unreached(region, swept, sweeper.least)
    paths = Paths([_thinned(laps[agent].route) for agent in range(count)])
    rounds = _rounds(paths, sweeper)
    needed = max((rounds - 1) * lap.route[-1, 0] + lap.done for lap in laps.values())
    clearance = terrain.walls.distance(np.concatenate([lap.route[:, 1:] for lap in laps.values()]), sweeper.margin)
    return SweepPlan(
        paths, rounds, float(needed), float(clearance.min()), sorted(unreached, key=lambda piece: -piece.area)
    )


@interruptible
def _unreached(region: Geometry, swept: list[Geometry], least: float) -> list[Geometry]:
    # Grown by more than it shrank, so that the fringe along the walls does not count as out of reach.
    left = region.difference(shapely.union_all(shapely.buffer(swept, 1.01 * least, join_style="mitre")))
    return [piece for piece in polygons_in(left) if not piece.buffer(-least).is_empty]


def holes_as_walls(field: Geometry) -> Terrain | None:
    """For a field with no walls, but more holes than the planner of strips can go round in good time."""
    holes = [shapely.Polygon(ring) for part in polygons_in(field) for ring in part.interiors]
    if len(holes) <= _MANY_HOLES:
        return None
    area = Area()
    area.polygons += holes
    islands = shapely.STRtree(holes).query(shapely.point_on_surface(polygons_in(field)), predicate="within")
    return None if islands.size else Terrain(None, {"a hole": area})  # walls would shut an island in


def _rounds(paths: Paths, sweeper: Sweeper) -> int:
    """A follower that took a wrong door is picked up on the next lap, and one that strays fills its gaps then."""
    length = shapely.length(paths.shapes()).sum()
    if paths.ends.sum() > _MAZE * length:
        return 4
    return 2 if paths.ends.sum() > _DOORS * length or sweeper.footprint < sweeper.stride else 1


def _scaled(advance: Advance, weight: float) -> Advance:
    return lambda share: advance(weight * share)


def _frame(terrain: Terrain, region: Geometry, starts: Floats | None, padding: float) -> Geometry:
    """The arena or, on the open plane, a box with room to go round everything."""
    if terrain.arena:
        return terrain.arena
    things = [region, terrain.obstacles, None if starts is None else shapely.multipoints(starts)]
    return shapely.box(*(shapely.total_bounds(things) + padding * np.array([-1, -1, 1, 1])))


class _Tour:
    """A route over all of `share`, which is the region's part of a connected piece of `ground`."""

    def __init__(
        self,
        terrain: Terrain,
        ground: Geometry,
        share: Geometry,
        sweeper: Sweeper,
        starts: Floats | None,
        advance: Advance,
    ) -> None:
        self._terrain, self._sweeper, self._starts, self._advance = terrain, sweeper, starts, advance
        self._roads = roads = Roads(ground, sweeper.margin)
        advance(0.1)
        # Not the terrain's `free_part`, which on a map would drop the rooms behind doors narrower than the margin.
        inset = sweeper.margin - sweeper.least
        field = shapely.MultiPolygon(polygons_in(ground.buffer(-inset, join_style="mitre").intersection(share)))
        lanes = _lanes(field, sweeper)
        stops = _stops(field, share, lanes, roads, sweeper)
        advance(0.15)

        entries = np.empty((0, 2)) if starts is None else _moved_into(ground, starts, sweeper.least)
        roomy = ground.buffer(-inset / 2, join_style="mitre")
        nodes = roads.add(np.concatenate((lanes.reshape(-1, 2), stops, entries)), roomy)
        ends, alone, self._entries = np.split(nodes, np.cumsum([2 * len(lanes), len(stops)]))
        visits = np.concatenate((ends.reshape(-1, 2), np.column_stack((alone, alone))))
        self._parts = roads.finish(visits)
        parts = self._parts[visits[:, 0]]
        lengths = np.hypot(*np.diff(roads.points[visits], axis=1)[:, 0].T)
        self._part = np.bincount(parts, lengths + sweeper.gap).argmax()
        self.reached = ground
        if len(missed := visits[parts != self._part]):  # behind a gap too fine for the roads to find
            spans = shapely.convex_hull(shapely.multipoints(roads.points[missed]))
            self.reached = ground.difference(shapely.union_all(shapely.buffer(spans, 0.6 * sweeper.gap)))
        advance(0.25)

        visits, self._nodes = visits[parts == self._part], []
        for way in roads.tour(visits):
            self._nodes += way
            advance(0.3 / len(visits))

    def shared_by(self, count: int) -> list[_Lap]:
        """Stretches that take equally long. Each is led up to from its agent's start, and led back from its end."""
        roads, nodes = self._roads, self._nodes
        route, leg = _with_speed_profile(roads.points[nodes], self._terrain, self._sweeper)
        cuts = np.searchsorted(route[:, 0], np.linspace(0, route[-1, 0], count + 1)).clip(max=len(route) - 1)
        laps = []
        for agent, (first, last) in enumerate(pairwise(cuts)):
            out, start = route[first : last + 1], nodes[leg[first]]
            home = [*roads.points[roads.way(nodes[leg[last]], {start})], out[0, 1:]]
            if self._starts is not None and self._parts[entry := int(self._entries[agent])] == self._part:
                out = _joined(self._through(*roads.points[roads.way(entry, {start})], out[0, 1:]), out)
                home = [*roads.points[roads.way(nodes[leg[last]], {entry})]]
            lap = _joined(out, self._through(out[-1, 1:], *home))
            laps.append(_Lap(lap, lap[len(out) - 1, 0]))
            self._advance(0.2 / count)
        return laps

    def _through(self, *points: Floats) -> Floats:
        return _with_speed_profile(np.array(points), self._terrain, self._sweeper)[0]


def _joined(first: Floats, second: Floats) -> Floats:
    route = np.concatenate((first, second[1:] + np.array([first[-1, 0] - second[0, 0], 0, 0])))
    route[:, 0] -= first[0, 0]
    return route


def _thinned(route: Floats) -> Floats:
    """Without the rows at which neither course nor pace changes, which would only be more to draw."""
    route = route[np.diff(route[:, 0], prepend=-1) > 0]
    steps = np.diff(route, axis=0)
    keep = np.ones(len(route), bool)
    keep[1:-1] = np.abs(np.diff(steps[:, 1:] / steps[:, :1], axis=0)).max(axis=1) > 1e-7
    return route[keep]


def _moved_into(ground: Geometry, points: Floats, depth: float) -> Floats:
    lines = shapely.shortest_line(ground.buffer(-depth / 100) or ground, shapely.points(points))
    return shapely.get_coordinates(lines)[::2]


def _lanes(field: Geometry, sweeper: Sweeper) -> Floats:
    """The two ends of each piece of lane. Each part of the field has its own, along its longer side."""
    found = [np.empty((0, 2, 2))]
    for part in polygons_in(field):
        low, high = np.reshape(part.bounds, (2, 2))
        across = int((high - low).argmin())
        # The outer lanes also serve the margin between the field and the walls.
        width = high[across] - low[across] + 2 * sweeper.margin
        count = max(1, math.ceil(width / sweeper.gap - 1e-6))
        hair = 1e-3 * min(sweeper.gap, high[across] - low[across])
        at = low[across] - sweeper.margin + (np.arange(count) + 0.5) * width / count
        lines = np.tile([low - sweeper.gap, high + sweeper.gap], (count, 1, 1))
        lines[:, :, across] = at.clip(low[across] + hair, high[across] - hair)[:, None]
        pieces = shapely.get_parts(part.intersection(shapely.multilinestrings(np.unique(lines, axis=0))))
        pieces = pieces[shapely.length(pieces) > 0]
        ends = (shapely.get_coordinates(shapely.get_point(pieces, end)) for end in (0, -1))
        found.append(np.stack(tuple(ends), axis=1))
    lanes = np.concatenate(found)
    return lanes[np.lexsort(lanes[:, 0].T[::-1])]


def _stops(field: Geometry, share: Geometry, lanes: Floats, roads: Roads, sweeper: Sweeper) -> Floats:
    """Places to visit for the ground that lanes miss: beside walls that run their way, and in narrow passages."""
    shapely.prepare(share)
    edge = shapely.get_coordinates(shapely.segmentize(field, sweeper.gap / 2))
    room = roads.room(roads.points)
    narrow = np.flatnonzero((room < 1.5 * sweeper.margin) & shapely.contains_xy(share, *roads.points.T))
    places = np.concatenate((edge, roads.points[narrow[np.argsort(-room[narrow], kind="stable")]]))
    apart = max(sweeper.footprint, 0.6 * sweeper.gap)
    reach = np.full(len(places), apart)
    reach[: len(edge)] = 0.51 * sweeper.gap
    wanted = np.ones(len(places), bool)
    if len(lanes):
        # Long lanes are filed as points, since their boxes would be found by every search.
        marks = shapely.get_coordinates(shapely.segmentize(shapely.linestrings(lanes), sweeper.gap / 6))
        wanted = KDTree(marks, balanced_tree=False).query(places)[0] > reach + sweeper.gap / 100
    places = places[wanted]
    tree, served, chosen = KDTree(places), np.zeros(len(places), bool), []
    for number in range(len(places)):
        if not served[number]:
            chosen.append(number)
            served[tree.query_ball_point(places[number], apart)] = True
    return places[chosen] if chosen or len(lanes) else shapely.get_coordinates(share.point_on_surface())


def _with_speed_profile(line: Floats, terrain: Terrain, sweeper: Sweeper) -> tuple[Floats, Ints]:
    """A line as rows of parameter, x and y, and the leg of it that each row is on.

    A follower strays about its target and heads straight for it. So the target slows wherever a stray follower would
    soon have a wall in its way, as at a door, in proportion to the share of such strays.
    """
    legs = np.diff(line, axis=0, append=line[-1:])
    lengths = np.hypot(*legs.T)
    parts = np.ceil(lengths / max(sweeper.stride / 2, lengths.sum() / _MOST_POINTS)).astype(int)
    parts[-1] = 1
    leg = np.repeat(np.arange(len(line)), parts)
    share = (np.arange(len(leg)) - (np.cumsum(parts) - parts)[leg]) / parts[leg]
    points = line[leg] + share[:, None] * legs[leg]
    along = (np.cumsum(lengths) - lengths)[leg] + share * lengths[leg]
    ahead = np.column_stack([np.interp(along + _LOOK_AHEAD * sweeper.stride, along, axis) for axis in points.T])

    cut_off, angles = np.zeros(len(points)), np.arange(8) * np.pi / 4 + 0.2
    for offset in _SCATTER * sweeper.stride * np.column_stack((np.cos(angles), np.sin(angles))):
        stray = points + terrain.walls.slide(points, np.tile(offset, (len(points), 1)))[0]
        wanted = ahead - stray
        cut_off += np.hypot(*(terrain.walls.slide(stray, wanted)[0] - wanted).T) > sweeper.stride / 2
    # It stays slow until it has passed the place that it looked ahead to.
    slowness = np.minimum(1 + 2 * _SLOWEST * cut_off / len(angles), _SLOWEST)
    behind = np.searchsorted(along, along - _LOOK_AHEAD * sweeper.stride)
    spans = np.column_stack((behind, np.arange(len(along)) + 1)).ravel()
    slowness = np.maximum.reduceat(np.append(slowness, 1), spans)[::2]
    route = np.column_stack((np.cumsum([0, *(np.diff(along) * slowness[:-1])]), points))
    return route, leg
