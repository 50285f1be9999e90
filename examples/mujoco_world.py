"""A world for `mujoco_robots.py`: wheeled robots in MuJoCo, their targets and their ranging radios.

It takes its numbers from a scenario's keys, in metres and seconds, and none of its code from swarmsim.

A robot is a drum of 1 kg on two wheels, in a TurtleBot3 Burger's proportions. Odometry comes from the wheels' encoders,
so it counts slip, and the scenario's drift is added to it. An `escape` target flees by a rule of its own, which takes
only `speed` and `notice`.
"""

import math
from collections import deque
from typing import Any

import mujoco
import numpy as np
import shapely

Keys = dict[str, Any]

LONGEST_STEP = 0.01  # of the physics, in seconds
WHEEL_RADIUS, TRACK = 0.33, 1.6  # in body radii: a Burger's 33 mm and 160 mm
MASS = 1.0
ROTOR = 10.0  # a geared motor's inertia, in units of MASS × the wheel's radius²
ENCODER_TICK = 2 * math.pi / 4096


def area_of(shape: Keys) -> shapely.Geometry:
    if "circle" in shape:
        return shapely.Point(shape["circle"]["center"]).buffer(shape["circle"]["radius"])
    outline = shape.get("polygon") or shapely.box(*shape["box"][0], *shape["box"][1]).exterior
    return shapely.Polygon(outline, shape.get("holes"))


def distances(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.linalg.norm(points[..., :, None, :] - others[..., None, :, :], axis=-1)


def unit(angle: np.ndarray) -> np.ndarray:
    return np.stack((np.cos(angle), np.sin(angle)), axis=-1)


class Room:
    def __init__(self, keys: Keys) -> None:
        arena = area_of(keys["world"]["arena"])
        self.floor = arena.difference(shapely.union_all([area_of(shape) for shape in keys["world"]["obstacles"]]))
        self.walls = self.floor.boundary
        self.sensed_walls = self.walls if keys["sensing"]["arena"] else self.walls.difference(arena.exterior)
        shapely.prepare([self.floor, self.walls])

    def place(self, spawn: Keys, count: int, margin: float, spacing: float, random: np.random.Generator) -> np.ndarray:
        if "positions" in spawn or "point" in spawn:
            return np.array(spawn.get("positions") or [spawn["point"]] * count, float)
        area = self.floor.buffer(-margin) & (self.floor if spawn.get("anywhere") else area_of(spawn))
        places: list[np.ndarray] = []
        for _ in range(100_000):
            place = random.uniform(area.bounds[:2], area.bounds[2:])
            if shapely.contains_xy(area, *place) and all(math.dist(place, other) >= spacing for other in places):
                places.append(place)
            if len(places) == count:
                return np.array(places)
        raise ValueError(f"agents.spawn: found no room for {count} robots {spacing:g} m apart. Make it larger.")

    def hides(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        ends = np.stack(np.broadcast_arrays(points[:, None], others[None]), axis=2)
        return shapely.intersects(self.walls, shapely.linestrings(ends))

    def xml(self, height: float, thickness: float = 0.02) -> str:
        """A slab behind each edge of the floor."""
        slabs = []
        for part in shapely.get_parts(self.floor):
            for ring in shapely.get_rings(shapely.orient_polygons(part)):  # the floor is on each edge's left
                corners = shapely.get_coordinates(shapely.remove_repeated_points(ring))
                for start, edge in zip(corners[:-1], np.diff(corners, axis=0), strict=True):
                    angle = math.atan2(edge[1], edge[0])
                    x, y = start + edge / 2 + unit(angle - math.pi / 2) * thickness / 2
                    size = f"{math.hypot(*edge) / 2} {thickness / 2} {height}"
                    slabs.append(f'<geom class="solid" type="box" size="{size}" pos="{x} {y} 0" euler="0 0 {angle}"/>')
        return "".join(slabs)


def robot_xml(id: int, radius: float, x: float, y: float, heading: float) -> str:
    """A drum on two wheels, with a slippery caster just off the floor at each end."""
    wheel = WHEEL_RADIUS * radius
    casters = "".join(
        f'<geom class="caster" size="{wheel / 2}" pos="{end * 0.8 * radius} 0 {-0.495 * wheel}"/>' for end in (1, -1)
    )
    wheels = "".join(
        f"""<body pos="0 {side * TRACK * radius / 2} 0">
              <joint name="{name}{id}" axis="0 1 0" armature="{ROTOR * MASS * wheel**2}"/>
              <geom size="{wheel}" mass="{0.03 * MASS}"/>
            </body>"""
        for name, side in (("left", 1), ("right", -1))
    )
    return f"""<body pos="{x} {y} {wheel}" euler="0 0 {heading}">
                 <freejoint/> <geom class="solid" type="cylinder" size="{radius} {0.7 * wheel}" mass="{0.94 * MASS}"/>
                 {casters} {wheels}
               </body>"""


class Robots:
    """Differential drives with a velocity servo and an encoder on each wheel. Friction alone moves them."""

    def __init__(self, keys: Keys, room: Room, random: np.random.Generator, gyro: bool = False) -> None:
        agents, motors, self._errors = keys["agents"], keys["agents"]["dynamics"], keys["sensing"]["odometry"]
        count, radius, self._dt, self._random, self._gyro = agents["count"], agents["radius"], keys["dt"], random, gyro
        self._wheel, self._track = WHEEL_RADIUS * radius, TRACK * radius
        self._substeps = math.ceil(round(self._dt / LONGEST_STEP, 6))
        step = self._dt / self._substeps
        starts = room.place(agents["spawn"], count, radius, max(agents["min_spacing"], 2 * radius), random)
        headings = np.broadcast_to(agents.get("headings", random.uniform(-math.pi, math.pi, count)), count)

        # The servo's gain gives the lag, and its torque limit the acceleration.
        inertia = (ROTOR + 0.5) * MASS * self._wheel**2
        torque = inertia * motors.get("max_acceleration", 1e3) / self._wheel
        servo = f'kv="{inertia / max(motors["lag"], 2 * step)}" forcerange="{-torque} {torque}"'
        servos = (f'<velocity joint="{side}{id}" {servo}/>' for id in range(count) for side in ("left", "right"))
        self._model = mujoco.MjModel.from_xml_string(f"""
            <mujoco>
              <compiler angle="radian"/> <option timestep="{step}" integrator="implicitfast" cone="elliptic"/>
              <default>
                <geom contype="1" conaffinity="0"/>
                <default class="caster"> <geom condim="1" priority="1" mass="0"/> </default>
                <default class="solid"> <geom contype="2" conaffinity="2" friction="0.3"/> </default>
              </default>
              <worldbody>
                <geom type="plane" size="0 0 1" conaffinity="1"/> {room.xml(height=2 * radius)}
                {"".join(robot_xml(id, radius, *starts[id], headings[id]) for id in range(count))}
              </worldbody>
              <actuator> {"".join(servos)} </actuator>
            </mujoco>""")
        self._data = mujoco.MjData(self._model)
        self._state = self._data.qpos.reshape(count, 9)  # position, quaternion, and the two wheels' angles
        self._top_speed = np.reshape(agents["max_speed"] if motors["wheel_limits"] else np.inf, (-1, 1))
        self._in_flight = deque([np.zeros(2 * count)] * round(motors["delay"] / step))
        self._drift = random.normal(0, self._errors["heading_bias"], count)
        self.odometry = np.column_stack((np.zeros((count, 2)), headings * self._errors["aligned"]))

    @property
    def positions(self) -> np.ndarray:
        return self._state[:, :2].copy()

    @property
    def headings(self) -> np.ndarray:
        return 2 * np.arctan2(self._state[:, 6], self._state[:, 3])

    def drive(self, speed: np.ndarray, turn_rate: np.ndarray) -> np.ndarray:
        """Run for one tick. Returns the positions at each step of the physics."""
        rims = speed[:, None] + turn_rate[:, None] * [-self._track / 2, self._track / 2]
        self._in_flight += [rims.clip(-self._top_speed, self._top_speed).ravel() / self._wheel] * self._substeps
        encoders, headings, path = self._encoders(), self.headings, []
        for _ in range(self._substeps):
            self._data.ctrl[:] = self._in_flight.popleft()
            mujoco.mj_step(self._model, self._data)
            path.append(self.positions)
        left, right = (self._encoders() - encoders).T * self._wheel
        turned = (self.headings - headings + math.pi) % (2 * math.pi) - math.pi
        self._dead_reckon((left + right) / 2, turned if self._gyro else (right - left) / self._track)
        return np.array(path)

    def _encoders(self) -> np.ndarray:
        return np.round(self._state[:, 7:] / ENCODER_TICK) * ENCODER_TICK

    def _dead_reckon(self, ahead: np.ndarray, turn: np.ndarray) -> None:
        """MuJoCo's floor is flat and its wheels are round, so the scenario's drift comes on top of their slip."""
        ahead = self._random.normal(ahead, self._errors["distance_noise"] * np.sqrt(np.abs(ahead)))
        turn = self._random.normal(turn + self._drift * self._dt, self._errors["heading_noise"] * math.sqrt(self._dt))
        self.odometry[:, :2] += ahead[:, None] * unit(self.odometry[:, 2] + turn / 2)
        self.odometry[:, 2] += turn


class Targets:
    """Points at a constant speed, which wander or flee, and bounce off walls."""

    FAN = np.linspace(-math.pi, math.pi, 36, endpoint=False)  # the turns that one that flees considers
    LOOK_AHEAD, TURN_TIME = 1.5, 2.0  # metres and seconds

    def __init__(self, keys: Keys, room: Room, random: np.random.Generator) -> None:
        self._motion, self._dt, self._room, self._random = keys["targets"]["motion"], keys["dt"], room, random
        count = keys["targets"].get("count", keys["agents"]["count"])
        self.positions = room.place(keys["targets"]["spawn"], count, 0, 0, random)
        self._headings = random.uniform(-math.pi, math.pi, count)

    def move(self, robots: np.ndarray) -> None:
        if self._motion["kind"] == "wander":
            self._headings = self._random.normal(self._headings, self._motion["turn"] * math.sqrt(self._dt))
        elif self._motion["kind"] == "escape":
            self._headings = self._headings + self._best_turns(robots) * min(self._dt / self.TURN_TIME, 1)
        ahead = self.positions + self._motion.get("speed", 0) * self._dt * unit(self._headings)
        for id, place in enumerate(ahead):
            if shapely.intersects_xy(self._room.floor, *place):
                continue
            x, y = np.diff(shapely.shortest_line(shapely.Point(place), self._room.walls).coords, axis=0)[0]
            self._headings[id], ahead[id] = 2 * math.atan2(y, x) + math.pi - self._headings[id], self.positions[id]
        self.positions = ahead

    def _best_turns(self, robots: np.ndarray) -> np.ndarray:
        """Away from the nearest robots, on open floor. A liking for straight on takes it round corners."""
        gaps = distances(self.positions, robots)[..., None] + 1e-9
        is_noticed = gaps < self._motion.get("notice", math.inf)
        away = np.sum(is_noticed * (self.positions[:, None] - robots) / gaps**3, axis=1)
        away /= np.linalg.norm(away, axis=1, keepdims=True) + 1e-9
        ways = unit(self._headings[:, None] + self.FAN)
        is_open = shapely.contains_xy(self._room.floor, *(self.positions[:, None] + self.LOOK_AHEAD * ways).T).T
        return self.FAN[np.argmax(np.sum(ways * away[:, None], axis=2) + np.cos(self.FAN) + 4 * is_open, axis=1)]


class Links:
    """A table of ranging links. Each is measured once in a period, at a tick of its own, and has its own biases."""

    def __init__(self, keys: Keys, shape: tuple[int, int], random: np.random.Generator, mutual: bool = False) -> None:
        self._shape, self._random, self._mutual = shape, random, mutual
        zeros = dict.fromkeys(("sigma", "link_bias", "multipath", "scale", "outliers", "outlier_mean"), 0.0)
        self._noise = {**zeros, "blocked_bias": 0.0, "multipath_time": 1.0, **keys["sensing"]["noise"]}
        self._kept = math.exp(-keys["dt"] / self._noise["multipath_time"])
        self._rate = keys["dt"] / keys["sensing"].get("period", keys["dt"])
        self._phase = self._shared(random.random(shape))
        self._bias, self._multipath = self._normal("link_bias"), self._normal("multipath")

    def measure(self, truth: np.ndarray, is_heard: np.ndarray, is_hidden: np.ndarray | bool) -> list[dict[int, float]]:
        """For each row, the ranges that come at this tick, by column."""
        noise, random = self._noise, self._random
        self._multipath = self._kept * self._multipath + math.sqrt(1 - self._kept**2) * self._normal("multipath")
        turns, self._phase = np.divmod(self._phase + self._rate, 1)
        ranges = random.normal(truth * (1 + noise["scale"]) + self._bias + self._multipath, noise["sigma"])
        is_outlier = random.random(self._shape) < noise["outliers"]
        ranges += (
            is_outlier * random.exponential(noise["outlier_mean"], self._shape) + is_hidden * noise["blocked_bias"]
        )
        rows = zip(ranges.clip(0).tolist(), (is_heard & (turns > 0)).tolist(), strict=True)
        return [{id: value for id, value in enumerate(row) if came[id]} for row, came in rows]

    def _normal(self, spread: str) -> np.ndarray:
        return self._shared(self._random.normal(0, self._noise[spread], self._shape))

    def _shared(self, values: np.ndarray) -> np.ndarray:
        """Between two robots, both ends have the same link."""
        return np.where(np.tri(*self._shape, dtype=bool), values, values.T) if self._mutual else values


class Radios:
    """What each robot ranges, and which messages reach it."""

    def __init__(self, keys: Keys, room: Room, target_count: int, random: np.random.Generator) -> None:
        self._sensing, self._radio, self._room, self._random = keys["sensing"], keys["radio"], room, random
        count, is_free = keys["agents"]["count"], keys["targets"]["assignment"] == "free"
        self._is_other = ~np.eye(count, dtype=bool)
        self._is_followed = is_free | (np.arange(count)[:, None] % target_count == np.arange(target_count))
        self._targets, self._walls = Links(keys, (count, target_count), random), Links(keys, (count, 1), random)
        self._neighbours = Links(keys, (count, count), random, mutual=True)
        ticks = max(math.ceil(round(self._radio["delay"] / keys["dt"], 6)), 1)
        self._in_flight = deque([[[] for _ in range(count)] for _ in range(ticks)])

    def ranges(self, robots: np.ndarray, targets: np.ndarray) -> tuple[list, list, list]:
        """Each robot's ranges to targets, to neighbours and to the nearest wall."""
        sensing, to_targets, apart = self._sensing, distances(robots, targets), distances(robots, robots)
        to_wall = shapely.distance(shapely.points(robots), self._room.sensed_walls)[:, None]
        is_hidden = self._hidden(robots, robots)
        is_near = self._is_other & (apart <= sensing["radius"]) & ~(is_hidden & sensing["line_of_sight"])
        is_near &= self._random.random(apart.shape) >= sensing["dropout"]
        is_in_range = self._is_followed & (to_targets <= sensing.get("target_radius", math.inf))
        return (
            self._targets.measure(to_targets, is_in_range, self._hidden(robots, targets)),
            self._neighbours.measure(apart, is_near, is_hidden),
            [own.get(0) for own in self._walls.measure(to_wall, to_wall <= sensing["radius"], False)],
        )

    def receive(self) -> list[list[bytes]]:
        return self._in_flight.popleft()

    def send(self, robots: np.ndarray, outboxes: list[list[bytes]]) -> None:
        is_linked = self._is_other & (distances(robots, robots) <= self._radio.get("range", self._sensing["radius"]))
        is_linked &= ~(self._hidden(robots, robots) & self._sensing["line_of_sight"])
        offered = [[packet for sender in row.nonzero()[0] for packet in outboxes[sender]] for row in is_linked]
        self._in_flight.append(
            [[one for one in own if self._random.random() >= self._radio["loss"]] for own in offered]
        )

    def _hidden(self, points: np.ndarray, others: np.ndarray) -> np.ndarray:
        if self._sensing["line_of_sight"] or self._sensing["noise"].get("blocked_bias"):
            return self._room.hides(points, others)
        return np.zeros((len(points), len(others)), bool)
