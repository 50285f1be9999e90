import math

import numpy as np

from swarmsim.controllers.range_filter import guidance
from swarmsim.controllers.range_filter.controller import RangeFilter
from swarmsim.controllers.team_filter import allocation, reports
from swarmsim.controllers.team_filter.anchors import Anchors
from swarmsim.controllers.team_filter.teammates import Teammates
from swarmsim.estimation import Hypotheses
from swarmsim.estimation.tracker import Sightings
from swarmsim.messages import Heard
from swarmsim.numerics.arrays import Floats, Ints, Records
from swarmsim.optim.compressors import FLOAT_BITS
from swarmsim.scenario.declare import parameter
from swarmsim.scenario.schema import Settings, whole_steps
from swarmsim.sensing.sensors import Sensors

_TOPIC = "team-filter"


class TeamFilter(RangeFilter):
    """`range-filter` that talks: robots share ranges, place each other, surround a target, and divide the targets.

    There is no server. Each robot broadcasts its odometry and its ranges to targets, and filters what it hears.
    """

    class Parameters(RangeFilter.Parameters):
        divide: bool = parameter(
            True, "Under free assignment, divide the targets. Otherwise each robot follows its nearest: a baseline."
        )

    params: Parameters
    chooses_targets = True

    @classmethod
    def idle_keys_for(cls, settings: Settings) -> dict[str, str]:
        is_idle = settings.controller.kind == "team-filter" and settings.targets.assignment == "fixed"
        return {"controller.divide": 'targets.assignment is "fixed"'} if is_idle else {}

    def start(self) -> None:
        super().start()
        team = self.team
        self._report = reports.report_type(
            1 if team.assigned is not None else min(team.target_count, reports.MOST_TARGETS)
        )
        self._mates = Teammates(team, self._model, self._report)
        self._anchors = Anchors(team) if len(team.anchors) else None
        self._chosen: Ints = np.full(team.size, -1) if team.assigned is None else team.assigned
        self._shift = np.zeros((team.size, 2))

    def chosen_targets(self) -> Ints:
        return self._chosen

    def beliefs(self) -> dict[str, Hypotheses]:
        return super().beliefs() | {"teammate": self._mates.hypotheses()}

    def _teammates(self) -> tuple[Records, Records, Floats]:
        return self._mates.tracker.tracks, self._mates.tracker.guesses, self._mate_of

    def _set_goals(self, sensors: Sensors, moved: Floats, seen: Sightings, near: Sightings) -> None:
        team, mates, targets, scales = self.team, self._mates, self._targets, self._scales
        place = self._odometry if team.start is None else team.start + self._odometry
        # It listens before it speaks, as a real robot must. What it says is its own, so no news goes round in a circle.
        heard = self._listen(sensors)
        self._followed = targets.find(self._agents, self._chosen)
        if team.count > 1:
            self._speak(sensors, place, moved, seen)
        mates.update(heard, near, moved, place, targets, scales, sensors.step, self._constants)
        self._mate_of = mates.better_than(self._neighbours, self._constants)
        mates.lend_ranges(targets, scales, self._constants)
        if self._anchors:
            ranged = self._sight(sensors.anchors, sensors.anchors.other, sensors.step, reach=0.0)
            if self._anchors.update(sensors, moved, ranged, targets, self._constants):
                self._followed = targets.find(self._agents, self._chosen)
        if team.assigned is None:
            self._choose()
        elif team.target_radius < math.inf:
            self._take_sightings(sensors.step)
        guidance.aim(self._goals, targets.tracks, self._followed, self._estimates)
        if team.assigned is None:
            allocation.shift_goals(self._goals, self._shift)
        if team.standoff:
            ring = self._chosen, mates.tracker.tracks, mates.latest
            allocation.spread_round(self._goals, *ring, self._constants)

    def _listen(self, sensors: Sensors) -> Heard:
        """The latest report of each teammate that matters, in order of receiver and then sender."""
        team, heard = self.team, sensors.radio.receive(_TOPIC)
        rows = np.empty(len(heard.sender), np.int64)
        rows = rows[: reports.latest(heard.receiver, heard.sender, np.zeros(team.size + 1, np.int64), rows)]
        if team.assigned is not None and team.target_radius == math.inf:
            # Only those after the same target, or close by, have anything to add.
            receiver, sender = heard.receiver[rows], heard.sender[rows]
            rows = rows[
                (team.assigned[sender] == team.assigned[receiver]) | (self._neighbours.find(receiver, sender) >= 0)
            ]
        heard = heard.select(rows)
        return heard._replace(values=heard.values.reshape(len(rows), self._report.itemsize // 8))

    def _speak(self, sensors: Sensors, place: Floats, moved: Floats, seen: Sightings) -> None:
        team, values = self.team, np.full((self.team.size, self._report.itemsize // 8), np.nan)
        placed = self._tuning.placed if team.assigned is not None and team.target_radius < math.inf else -1.0
        news = self._targets.tracks, self._followed, self._sighting, seen.ranges, placed
        reports.write(values.view(self._report)[:, 0], place, moved / team.dt, *news)
        senders = None  # which is everyone: once in each period, and with each new range
        if sensors.step % whole_steps(team.period or team.dt, team.dt):
            senders = np.unique(seen.agent)
            values = values[senders]
        bits = (team.count - 1).bit_length() + FLOAT_BITS * np.count_nonzero(values == values, axis=1)
        sensors.radio.send(values, senders=senders, bits=bits, topic=_TOPIC)

    def _take_sightings(self, step: int) -> None:
        """A robot that does not know where its target is starts a track where a teammate has it."""
        agents, places, spreads = self._mates.sightings_of(
            np.where(self._followed < 0, self._chosen, -1), self._constants
        )
        if len(agents) or not step:
            self._targets.admit(agents, self._chosen[agents], np.full(self.team.size, math.inf), 0.0)
            self._followed = self._targets.find(self._agents, self._chosen)
            self._targets.place(self._followed[agents], places, spreads)

    def _choose(self) -> None:
        team, tracks, mates, divides = self.team, self._targets.tracks, self._mates, self.params.divide
        is_limited, heard = team.target_radius < math.inf, slice(None if divides else 0)
        sight = team.target_radius if divides and is_limited and not team.standoff else 0.0
        rules = float(sight), float(team.target_count * is_limited), self._tuning.loyalty * divides, self._constants
        self._chosen = self._chosen.copy()
        outcome = np.empty(len(tracks)), self._chosen, self._followed, self._shift
        allocation.choose(tracks, mates.tracker.tracks[heard], mates.latest[heard], self._scales, *rules, *outcome)
