"""Cooperative localisation: where a robot's teammates are, from their reported moves and its ranges to them.

Their own ranges to a target are then ranges from known points.
"""

import math
from typing import Any

import numpy as np

from swarmsim.controllers.interface import Team
from swarmsim.estimation import Hypotheses, Model, Tracker
from swarmsim.estimation.tracker import Sightings, selected
from swarmsim.messages import Heard
from swarmsim.numerics.arrays import Floats, Ints, Records
from swarmsim.numerics.kernel import inlined, lean_kernel

# After a report's own numbers: its age, where in its frame the sender is taken to be now, and whether it has just come.
_ADDED = ("age", "now_x", "now_y", "is_new", "is_current")


class Teammates:
    """A track for each agent and teammate that it has heard lately. `latest` has a row a track."""

    def __init__(self, team: Team, model: Model, report: np.dtype) -> None:
        self.tracker = Tracker.of_agents(model._replace(frame_noise=model.heading_noise), team.size, 0.0, learns=False)
        self._dt = float(team.dt)
        self._type = np.dtype([*report.descr, *((name, float) for name in _ADDED)])
        self.latest: Records = np.empty(0, self._type)
        self._has_common_frame = team.start is not None and team.odometry.aligned
        self._is_aligned = team.odometry.aligned

    def update(
        self,
        heard: Heard,
        near: Sightings,
        moved: Floats,
        place: Floats,
        targets: Tracker,
        scales: Records,
        step: int,
        constants: Records,
    ) -> None:
        """Take in a step's reports, in order of receiver and sender, and its ranges."""
        tracker, dt, time = self.tracker, self._dt, step * self._dt
        memory = np.empty(len(scales))
        _scale_models(tracker.models, targets.models, scales, constants, memory)
        news, before = tracker.admit(heard.receiver, heard.sender, memory, dt)
        old, self.latest, moves = self.latest, np.empty(len(news), self._type), np.empty((len(news), 2))
        old_rows, rows = (table.view(float).reshape(-1, self._type.itemsize // 8) for table in (old, self.latest))
        _carry(old_rows, rows, news, before, heard.values, np.multiply(step - heard.sent_at, dt), dt)
        track, sighting = tracker.find(near.agent, near.thing), np.full(len(news) + 1, -1)
        sighting[track] = np.arange(len(track))  # those with no track go to the spare row
        _extrapolate(self.latest, tracker.tracks, scales, constants, moves, sighting)

        model = tracker.model
        drift = math.sqrt(2 * (model.heading_noise**2 * time + (model.heading_bias * time) ** 2))
        tracker.frame_spread = drift if self._is_aligned and drift < math.pi / 4 else math.inf
        tracker.advance(moved, dt, sighting, near, moves)
        if self._has_common_frame and tracker.frame_spread < math.inf:
            new = np.flatnonzero(tracker.tracks["count"] == 0)
            if len(new) or not step:
                self._place(new, place, scales, time)

    def _place(self, new: Ints, place: Floats, scales: Records, time: float) -> None:
        """From the common frame, which each robot's odometry has since drifted from."""
        tracker, agent, latest = self.tracker, self.tracker.tracks["agent"][new], self.latest[new]
        places, travel = (
            np.column_stack((latest["now_x"], latest["now_y"])) - place[agent],
            scales["speed"][agent] * time,
        )
        spreads = np.hypot(tracker.models["jitter"][agent] * math.sqrt(time), tracker.frame_spread * travel / 3)
        tracker.place(new, places, spreads + 1e-3 * tracker.models["sigma"][agent], tracker.frame_spread)

    def lend_ranges(self, targets: Tracker, scales: Records, constants: Records) -> None:
        """Correct the tracks of targets with the ranges in the reports that have just come."""
        most = self.latest["range"].size
        rows, points, numbers = np.empty(most, np.int64), np.empty((most, 2)), np.empty((3, most))
        known = self.tracker.tracks, self.latest, targets.tracks, targets.models
        found = _shared_ranges(*known, scales, constants, rows, points, numbers)
        targets.take_remote_ranges(rows[:found], points[:found], *numbers[:, :found])

    def sightings_of(self, wanted: Ints, constants: Records) -> tuple[Ints, Floats, Floats]:
        """The agents whose `wanted` target a teammate has placed, where that puts it, and how well."""
        found = np.full((len(wanted), 3), np.nan)
        _relay(self.tracker.tracks, self.latest, wanted, constants, found)
        agents = np.flatnonzero(found[:, 2] > 0)
        return agents, found[agents, :2].copy(), found[agents, 2]

    def hypotheses(self) -> Hypotheses:
        """Of those whose reports are current. The others could be anywhere by now."""
        return selected(self.tracker.hypotheses(), self.latest["is_current"].repeat(self.tracker.tracks["count"]) > 0)

    def better_than(self, neighbours: Tracker, constants: Records) -> Floats:
        """For each of those tracks, ours that places the neighbour better or −1, and its velocity."""
        mate_of = np.empty((len(neighbours.tracks), 3))
        _pair_up(neighbours.tracks, self.tracker.tracks, self.latest, constants, mate_of)
        return mate_of


@inlined
def is_placed(mate: Any, k: Any) -> bool:
    return bool(mate.count > 0 and mate.bearing_variance < k.placed)


@inlined
def in_own_frame(mate: Any, x: float, y: float) -> tuple[float, float]:
    cos, sin = math.cos(mate.frame), math.sin(mate.frame)
    return cos * x - sin * y, sin * x + cos * y


@lean_kernel
def _scale_models(models: Records, targets: Records, scales: Records, constants: Records, memory: Floats) -> None:
    for agent in range(len(models)):
        own = scales[agent]
        models[agent].sigma = targets[agent].sigma
        models[agent].jitter = constants[0].mate_jitter * own.speed * math.sqrt(own.response_time)
        memory[agent] = constants[0].mate_memory * own.response_time


@lean_kernel
def _carry(old: Floats, new: Floats, news: Ints, before: Ints, reports: Floats, ages: Floats, dt: float) -> None:
    """Each track's latest report, as a row of numbers: the one that has just come, or else the one that it had."""
    width = new.shape[1] - len(_ADDED)
    for row in range(len(new)):
        for column in range(new.shape[1]):
            new[row, column] = old[before[row], column] if before[row] >= 0 else 0.0
        new[row, width], new[row, width + 3] = new[row, width] + dt, news[row] >= 0
        if news[row] >= 0:
            new[row, width] = ages[news[row]]
            for column in range(width):
                new[row, column] = reports[news[row], column]


@lean_kernel
def _extrapolate(
    latest: Records, tracks: Records, scales: Records, constants: Records, moves: Floats, sighting: Ints
) -> None:
    """Each teammate's move since the last step. After its report it is taken to carry on for a while.

    Past that it could be anywhere, so a range to it says nothing of where its reports put it, and is left out.
    """
    for row in range(len(latest)):
        report = latest[row]
        ahead = min(report.age, constants[0].mate_coasting * scales[tracks[row].agent].response_time)
        report.is_current = ahead == report.age
        sighting[row] = sighting[row] if report.is_current else -1
        x, y = report.x + ahead * report.vx, report.y + ahead * report.vy
        moves[row, 0], moves[row, 1], report.now_x, report.now_y = x - report.now_x, y - report.now_y, x, y


@lean_kernel
def _shared_ranges(
    mates: Records,
    latest: Records,
    targets: Records,
    models: Records,
    scales: Records,
    constants: Records,
    rows: Ints,
    points: Floats,
    numbers: Floats,
) -> int:
    """A row for each new range of a placed teammate to a tracked target: its track, point, age, range and variance."""
    k, first, found = constants[0], 0, 0
    for row in range(len(mates)):
        mate, report = mates[row], latest[row]
        while first < len(targets) and targets[first].agent < mate.agent:
            first += 1
        if not (report.is_new and is_placed(mate, k)):
            continue
        x, y = in_own_frame(mate, report.x - report.now_x, report.y - report.now_y)
        x, y, model, own = x + mate.range * mate.cos, y + mate.range * mate.sin, models[mate.agent], scales[mate.agent]
        for slot in range(len(report.range)):
            track = first
            while (
                track < len(targets)
                and targets[track].agent == mate.agent
                and targets[track].thing != report.target[slot]
            ):
                track += 1
            if track == len(targets) or targets[track].agent != mate.agent or not report.range[slot] >= 0:
                continue
            # The link's bias and the error in the teammate's place are the same in reading after reading.
            target = targets[track]
            dx, dy = target.range * target.cos - x, target.range * target.sin - y
            across = (dy * mate.cos - dx * mate.sin) ** 2 / max(dx * dx + dy * dy, 1e-300)
            misplaced = (1 - across) * mate.range_variance + across * mate.range**2 * mate.bearing_variance
            lasting = (
                model.link_bias**2 + model.multipath**2 + misplaced + (model.swerve * report.age) ** 2 * report.age
            )
            rows[found], points[found, 0], points[found, 1] = track, x, y
            numbers[0, found], numbers[1, found] = report.age, report.range[slot]
            numbers[2, found] = model.sigma**2 + max(k.lasting * own.manoeuvre_time / k.interval, 1.0) * lasting
            found += 1
    return found


@lean_kernel
def _relay(mates: Records, latest: Records, wanted: Ints, constants: Records, found: Floats) -> None:
    k = constants[0]
    for row in range(len(mates)):
        mate, report = mates[row], latest[row]
        if (
            report.is_new
            and report.chosen == wanted[mate.agent]
            and not math.isnan(report.goal_x)
            and is_placed(mate, k)
        ):
            x, y = in_own_frame(mate, report.goal_x, report.goal_y)
            variance = mate.range_variance + mate.range**2 * mate.bearing_variance
            found[mate.agent, 0], found[mate.agent, 1] = x + mate.range * mate.cos, y + mate.range * mate.sin
            found[mate.agent, 2] = math.sqrt(variance + (x * x + y * y) * (k.placed + mate.frame_variance))


@lean_kernel
def _pair_up(neighbours: Records, mates: Records, latest: Records, constants: Records, out: Floats) -> None:
    k, row = constants[0], 0
    for n in range(len(neighbours)):
        near = neighbours[n]
        while row < len(mates) and (mates[row].agent, mates[row].thing) < (near.agent, near.thing):
            row += 1
        out[n, 0] = -1
        if row < len(mates) and mates[row].agent == near.agent and mates[row].thing == near.thing:
            mate, report = mates[row], latest[row]
            if report.is_current and is_placed(mate, k) and mate.frame_variance < k.placed:
                out[n, 0], (out[n, 1], out[n, 2]) = row, in_own_frame(mate, report.vx, report.vy)
