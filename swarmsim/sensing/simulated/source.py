"""One step of the simulated sensors and radio, which counts what was read and keeps it for the window."""

from typing import NamedTuple

import numpy as np

from swarmsim.messages import SERVER, Links
from swarmsim.numerics.arrays import Bools, Floats, Ints
from swarmsim.numerics.kernel import kernel, lean_kernel
from swarmsim.numerics.randomness import Random
from swarmsim.sensing.medium import Mailbox
from swarmsim.sensing.noises import NoNoise
from swarmsim.sensing.ranges import AnchorTargets
from swarmsim.sensing.sensors import Source
from swarmsim.sensing.simulated.anchors import AnchorRanges, AnchorReports
from swarmsim.sensing.simulated.odometry import Odometer
from swarmsim.sensing.simulated.pair_ranges import AllTargetRanges, NeighbourRanges
from swarmsim.sensing.simulated.ranges import Access
from swarmsim.sensing.simulated.single_ranges import ObjectiveValues, ObstacleRanges, TargetRanges
from swarmsim.world.state import World


class Reading(NamedTuple):
    """One reading. `of` is target, neighbour, anchor, obstacle or objective; `kind`, plain, probe or exact."""

    of: str
    neighbour: int | None
    kind: str
    value: float


class Instruments:
    """What the sensors keep from one step to the next."""

    def __init__(self, world: World) -> None:
        keys = world.settings.sensing.odometry
        self.odometer, self.is_aligned = Odometer(world) if keys.drifts or not keys.aligned else None, keys.aligned
        self.mailbox = Mailbox()
        self.held: dict[str, Floats] = {}
        """Each agent's latest readings, which stand until their next turn, and the anchors' messages on their way."""
        self.has_anchors = bool(len(world.layout.anchors))
        self._settings: object = None
        self._alive: object = None
        self.index_bits, self.lag, self.radio_is_perfect = (world.count - 1).bit_length(), 0, False
        self.take_turns = self.are_ideal = False
        """Whether ranges are the papers' exact ones, so that the sensors can skip all else."""

    def catch_up(self, world: World) -> None:
        if self.odometer:
            self.odometer.catch_up(world)
        if world.settings is not self._settings or world.alive is not self._alive:  # the window changes settings
            settings, sensing = world.settings, world.settings.sensing
            self._settings, self._alive, self.lag = settings, world.alive, settings.steps_in(settings.radio.delay)
            self.radio_is_perfect = not (settings.radio.loss or self.lag)
            limits = self.odometer, world.alive, sensing.period, sensing.max_probe, sensing.target_radius
            self.are_ideal = sensing.probes and type(sensing.noise) is NoNoise and all(it is None for it in limits)
            self.are_ideal &= not world.captures
            self.take_turns = world.takes_turns


class SimulatedSource(Source):
    """What is done through a `tentative` one leaves no trace, unless it is counted when it is closed."""

    _targets: AllTargetRanges | None = None
    _obstacle: ObstacleRanges | None = None
    _objective: ObjectiveValues | None = None
    _anchors: AnchorRanges | None = None
    _reports: AnchorReports | None = None
    _sent: Ints | None = None

    def __init__(
        self, world: World, instruments: Instruments, random: Random, first_order: bool, tentative: bool = False
    ) -> None:
        instruments.catch_up(world)
        self._instruments, self._is_tentative, odometer = instruments, tentative, instruments.odometer
        self.step, self.rows, self.run_of, self.live = world.step, world.rows, world.run_of, world.alive
        self.random, self.index_bits, self.mailbox = random, instruments.index_bits, instruments.mailbox
        self.lag, self.is_perfect = instruments.lag, instruments.radio_is_perfect
        self.messages, self.bits_sent = world.totals.messages, world.totals.bits_sent
        self._access = access = Access(world, odometer, instruments.held, instruments.are_ideal, first_order)
        access.takes_turns = instruments.take_turns or first_order
        if tentative:
            access.probed, access.held, self.mailbox = access.probed.copy(), access.held.copy(), self.mailbox.copy()
            self.messages, self.bits_sent = self.messages.copy(), self.bits_sent.copy()
        self._position, self._start, self._heading = world.felt, world.start, world.bodies.heading
        self._drifted = (odometer.reckoned, odometer.heading_error) if odometer else None
        self.target = None if world.assignment.is_free else TargetRanges(access, random)
        self.neighbours = NeighbourRanges(access, random)
        if not access.is_ideal and world.settings.sensing.period:
            self.obstacle()  # a link is measured at its turn, whether or not anyone asks
            if world.network:
                self.objective()
        if instruments.has_anchors:
            self._reports = AnchorReports(access, self.anchors().in_earshot, self.lag)

    def targets(self) -> AllTargetRanges:
        if self._targets is None:
            self._targets = AllTargetRanges(self._access, self.random)
        return self._targets

    def obstacle(self) -> ObstacleRanges:
        if self._obstacle is None:
            self._obstacle = ObstacleRanges(self._access, self.random)
        return self._obstacle

    def anchors(self) -> AnchorRanges:
        if self._anchors is None:
            self._anchors = AnchorRanges(self._access, self.random)
        return self._anchors

    def anchor_targets(self) -> AnchorTargets:
        return self._reports.arrived() if self._reports else AnchorTargets.none()

    def objective(self) -> ObjectiveValues:
        if self._objective is None:
            self._objective = ObjectiveValues(self._access, self.random)
        return self._objective

    def odometry(self) -> Floats:
        return self._drifted[0].copy() if self._drifted else self._position - self._start

    def heading(self) -> Floats | None:
        if self._heading is None:
            return None
        heading = self._heading + self._drifted[1] if self._drifted else self._heading.copy()
        if self._instruments.is_aligned:
            return heading
        return (heading + np.pi) % (2 * np.pi) - np.pi  # or it would jump just where the true heading does

    def check_open(self) -> None:
        self._access.world()

    @property
    def degrees_are_known(self) -> bool:  # type: ignore[override]
        world = self._access.world()
        return world.network is not None and not world.settings.network.link_dropout

    def links(self, dropout: float = 0.0) -> Links:
        world = self._access.world()
        if world.network is None:
            near = world.in_earshot()
            return Links(near.agent, near.other).surviving(dropout, world.random)
        dropout = 1 - (1 - dropout) * (1 - world.settings.network.link_dropout)
        links = world.network.surviving(dropout, world.random)
        if world.alive is None:
            return links
        working = world.alive[links.sender] & world.alive[links.receiver]
        return Links(links.sender[working], links.receiver[working])

    def arrives(self, senders: Ints, message: Ints, receiver: Ints) -> Bools | None:
        """A draw depends on its two ends and on how many messages its agent has had this step, not on the batch."""
        world, sender = self._access.world(), senders[message]
        if not world.settings.radio.loss:
            return None
        self._sent = np.zeros(len(world.rows), np.int64) if self._sent is None else self._sent
        is_reply = len(senders) and senders[0] == SERVER
        serial = _serials(receiver if is_reply else senders, self._sent)[message]
        ends = np.where(sender == SERVER, receiver, sender), np.where(receiver == SERVER, sender, receiver)
        return world.random.pairs(*ends).numbered(serial).uniform("radio") >= world.settings.radio.loss

    def close(self, *, counted: bool = True) -> None:
        """Add the step's readings to the world's totals."""
        access = self._access
        world = access.close()
        if not counted:
            return
        if self._is_tentative:
            world.probed, self._instruments.mailbox, self._instruments.held = access.probed, self.mailbox, access.held
            world.totals.messages[:], world.totals.bits_sent[:] = self.messages, self.bits_sent
        by_everyone = 0
        for sensor in access.sensors:
            if sensor.agent is world.rows and sensor.fresh is None:
                by_everyone += len(sensor.calls) * world.count
            elif sensor.calls:
                readers = sensor.agent if sensor.fresh is None else sensor.agent[sensor.fresh]
                _tally(by_everyone, readers, len(sensor.calls), world.run_of, world.totals.readings)
                by_everyone = 0
        if by_everyone:
            _tally(by_everyone, world.rows, 0, world.run_of, world.totals.readings)

    def readings_of(self, row: int) -> list[Reading]:
        return [
            Reading(sensor.of, None if sensor.other is None else int(sensor.other[k]), kind, float(values[k]))
            for sensor in self._access.sensors
            for k in range(*np.searchsorted(sensor.agent, (row, row + 1)))
            if sensor.fresh is None or sensor.fresh[k]
            for kind, values in sensor.calls
        ]

    @property
    def delivered(self) -> Links | None:
        """A row for each message between agents that was sent at this step and gets through, now or later."""
        return _joined(self.deliveries)

    @property
    def lost(self) -> Links | None:
        """The same for those that do not."""
        return _joined(self.losses)


def _joined(parts: tuple[Links, ...]) -> Links | None:
    return Links(*map(np.concatenate, zip(*parts, strict=True))) if parts else None


@kernel
def _serials(agents: Ints, so_far: Ints) -> Ints:
    serials = np.empty(len(agents), np.int64)
    for k, agent in enumerate(agents):
        serials[k] = so_far[agent]
        so_far[agent] += 1
    return serials


@lean_kernel
def _tally(a_run: int, agent: Ints, each: int, run_of: Ints, totals: Floats) -> None:
    """Add `a_run` to every run, and `each` for each entry of `agent`."""
    for run in range(len(totals)):
        totals[run] += a_run
    for k in range(len(agent) if each else 0):
        totals[run_of[agent[k]]] += each
