"""Distance readings of one kind of thing in the simulated world, with their noise and their count."""

import numpy as np

from swarmsim.numerics.arrays import Bools, Floats, Ints
from swarmsim.numerics.randomness import Random
from swarmsim.numerics.vectors import scale, shortened
from swarmsim.sensing.noises import Measurement, NoNoise, SignalPaths
from swarmsim.sensing.ranges import Ranges
from swarmsim.sensing.simulated.odometry import Odometer
from swarmsim.world.state import World

NO_OFFSETS = np.empty((0, 2))


class SensorLog:
    """One sensor's rows, and the kind and the values of each call."""

    fresh: Bools | None = None
    """The rows that were measured, if not all were."""

    def __init__(self, of: str, agent: Ints, other: Ints | None) -> None:
        self.of, self.agent, self.other = of, agent, other
        self.calls: list[tuple[str, Floats]] = []


class Access:
    """The sensors' only way to the world, which shuts when their step ends."""

    __slots__ = ("_step", "_world", "first_order", "held", "is_ideal", "odometer", "probed", "sensors", "takes_turns")

    def __init__(
        self, world: World, odometer: Odometer | None, held: dict[str, Floats], is_ideal: bool, first_order: bool
    ) -> None:
        self._world: World | None = world
        self._step, self.odometer, self.held, self.probed = world.step, odometer, held, world.probed
        self.is_ideal, self.first_order = is_ideal, first_order
        self.sensors: list[SensorLog] = []
        self.takes_turns = True
        """False if every link is measured at every step, and no reading has to be held."""

    def world(self) -> World:
        if self._world is None:
            raise PermissionError(
                f"these sensors belong to step {self._step + 1}, which is over: keep the readings, not the sensors"
            )
        return self._world

    def close(self) -> World:
        world, self._world = self.world(), None
        return world


class SimulatedRanges(Ranges):
    _first_draw = 0
    _latest: Floats | None = None
    """Under a period, what `read` gives."""
    _latest_vectors: Floats | None = None
    """Likewise for `displacement`, where rows outlast their turn."""

    def __init__(self, access: Access, own: SensorLog) -> None:
        self._access, self._own, self._is_ideal = access, own, access.is_ideal
        access.sensors.append(own)

    @property
    def fresh(self) -> Bools:
        return super().fresh if self._own.fresh is None else self._own.fresh.copy()

    def read(self) -> Floats:
        if self._latest is None:
            return self._take("plain", NO_OFFSETS, 0.0)
        self._note_once("plain", self._latest)
        return self._latest.copy()

    def probe(self, offsets: Floats) -> Floats:
        return self._take("probe", self._checked(offsets), 1.0)

    def probe_along(self, directions: Floats, length: float) -> Floats:
        if self._is_ideal and length > 0:
            return self._take("probe", self._checked(directions), float(length))
        return self.probe(length * directions)

    def probe_pair(self, offsets: Floats) -> tuple[Floats, Floats]:
        offsets = self._checked(offsets)
        return self._take("probe", offsets, 1.0), self._take("probe", offsets, -1.0)

    def displacement(self) -> Floats:
        if not self._access.first_order:
            raise PermissionError("displacement() is more than a distance: declare `first_order = True` to use it")
        vectors = self._vectors(self._access.world()) if self._latest_vectors is None else self._latest_vectors.copy()
        lengths = np.hypot(vectors[:, 0], vectors[:, 1])
        if self._latest is None:
            self._own.calls.append(("exact", lengths))
        else:
            self._note_once("exact", lengths)
        return vectors

    def _vectors(self, world: World) -> Floats:
        """In the agents' frames, and zero where nothing is measured."""
        vectors, odometer = self._displacement(world), self._access.odometer
        if self._own.fresh is not None:
            vectors = scale(vectors, self._own.fresh.astype(float))
        return odometer.from_world(vectors, self._own.agent) if odometer else vectors

    def _hold_vectors(self, world: World, due: Bools) -> None:
        """Between its turns, a row keeps its last displacement."""
        if self._access.first_order:
            name, held, rows = f"{self._own.of} vectors", self._access.held, self._own.agent
            held[name] = every = held.get(name, np.zeros_like(world.position)).copy()
            every[rows] = self._latest_vectors = np.where(due[:, None], self._vectors(world), every[rows])

    def _note_once(self, kind: str, values: Floats) -> None:
        self._access.world()  # which refuses once the step is over
        if all(kind != noted for noted, _ in self._own.calls):
            self._own.calls.append((kind, values))

    def _checked(self, offsets: Floats) -> Floats:
        """The offsets as the world takes them."""
        offsets = np.ascontiguousarray(offsets, np.float64)
        if offsets.shape != (len(self._own.agent), 2):
            raise ValueError(f"offsets must have shape ({len(self._own.agent)}, 2), not {offsets.shape}")
        if self._is_ideal:
            return offsets
        sensing, odometer = self._access.world().settings.sensing, self._access.odometer
        if not sensing.probes:
            raise PermissionError("sensing.probes is false: use read(), or declare `needs_probes = True`")
        if sensing.max_probe is not None:
            offsets = shortened(offsets, sensing.max_probe)
        if self._own.fresh is not None:
            offsets = scale(offsets, self._own.fresh.astype(float))
        return odometer.to_world(offsets, self._own.agent) if odometer else offsets

    def _take(self, kind: str, offsets: Floats, sign: float) -> Floats:
        """One reading of every row, from `sign` times its offset."""
        world = self._access.world()
        values = self._distance(world, offsets, sign)
        if not self._is_ideal:
            values = self._as_measured(world, values, 1 if sign > 0 else -1)
        self._own.calls.append((kind, values))
        return values

    def _as_measured(self, world: World, distance: Floats, side: int) -> Floats:
        values = self._with_noise(world, distance, side)
        if self._own.fresh is None:
            return values
        return np.where(self._own.fresh, values, 0.0 if self._latest is None else self._latest)

    def _measure_once(self, world: World) -> Floats:
        """The step's one plain reading under a period. Probes draw their noise apart from it."""
        values = self._with_noise(world, self._distance(world, NO_OFFSETS, 0.0), -1)
        self._first_draw = 1
        return values

    @staticmethod
    def _due(world: World, links: Random, agent: Ints, of: str) -> Bools:
        """Which of these agents' links are measured now. At the start, all are."""
        if world.step == 0:
            return np.ones(len(agent), bool) if world.alive is None else world.alive[agent]
        return world.measuring(agent, links, of)

    def _with_noise(self, world: World, distance: Floats, side: int) -> Floats:
        if type(world.settings.sensing.noise) is NoNoise:
            return distance
        return np.maximum(distance + self._error(world, distance, side, self._own.of), 0)

    def _error(self, world: World, true: Floats, side: int, of: str) -> Floats | float:
        name = f"{of} noise {self._first_draw + len(self._own.calls)}"
        paths = SignalPaths(lambda: self._links(world), lambda: self._blocked(world))
        time = world.step * world.settings.dt
        return world.settings.sensing.noise.error(Measurement(true, side, self._noise_random(world), name, paths, time))

    def _links(self, world: World) -> Random:
        raise NotImplementedError

    def _blocked(self, world: World) -> Bools:
        return np.zeros(len(self._own.agent), bool)

    def _noise_random(self, world: World) -> Random:
        return world.random

    def _distance(self, world: World, offsets: Floats, sign: float) -> Floats:
        raise NotImplementedError

    def _displacement(self, world: World) -> Floats:
        raise NotImplementedError
