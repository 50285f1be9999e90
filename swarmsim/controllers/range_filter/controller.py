import math
from typing import ClassVar

import numpy as np

from swarmsim.controllers.interface import Controller, idle_radio_keys
from swarmsim.controllers.range_filter import guidance, navigation, safety, search, tuning
from swarmsim.controllers.range_filter.ranging import sightings
from swarmsim.estimation import Hypotheses, Tracker
from swarmsim.estimation.tracker import Sightings
from swarmsim.estimation.wall import NearestWall
from swarmsim.numerics.arrays import Floats, Ints, Records
from swarmsim.scenario import schema
from swarmsim.scenario.declare import TINY, parameter
from swarmsim.sensing.ranges import Ranges
from swarmsim.sensing.sensors import Sensors

_NO_HEADINGS, _NO_MATES = np.empty(0), np.empty((0, 3))


class RangeFilter(Controller):
    """Each agent works out where its target and neighbours are, and drives to the one and round the others.

    It has no server and sends nothing. It follows a wall round a trap, and searches for a target out of range.
    """

    class Parameters(schema.Parameters):
        step_size: float = parameter(1.0, "The longest move.", minimum=TINY, slider=(0.1, 5))
        margin: float = parameter(
            0.9,
            "The distance to keep from neighbours: 0 is the collision radius, and 1 `objective.clearance`, "
            "or more where ranges are poor.",
            minimum=0,
            maximum=1,
            slider=(0, 1),
        )
        weave: float = parameter(
            3.0, "How widely to weave while the target's bearing is vague.", minimum=0, slider=(0, 5)
        )
        probe_reach: float = parameter(0.5, "The length of a probe's offset.", minimum=0, slider=(0, 2))
        memory: int = parameter(
            12, "How long an unseen neighbour is remembered, in multiples of a robot's time to respond.", minimum=0
        )

        def idle_keys(self) -> dict[str, str]:
            return dict.fromkeys(("objective.penalty", "objective.obstacle_penalty"), f"{self.label} has no loss")

    params: Parameters
    # Private names, so that none can be a subclass's own.
    _tuning: ClassVar[tuning.Tuning] = tuning.Tuning()

    @classmethod
    def idle_keys_for(cls, settings: schema.Settings) -> dict[str, str]:
        return idle_radio_keys(settings, "range-filter")

    def start(self) -> None:
        team, size = self.team, self.team.size
        self._model = tuning.sensor_model(team, self._tuning)
        self._targets, self._neighbours = (
            Tracker.of_agents(self._model, size),
            Tracker.of_agents(self._model, size, learns=False),
        )
        self._wall, self._navigators = NearestWall(size), navigation.navigators(size)
        self._goals: Records = np.zeros(size, guidance.GOAL)
        self._searchers: Records | None = None
        self._memories, self._workspace = np.zeros(size, safety.MEMORY), safety.workspace(team.count)
        self._followed: Ints = np.full(size, -1)
        """The track of the target that each agent is after, or −1."""
        self._agents, self._response_times = np.arange(size), np.empty(size)
        self._odometry, self._estimates = np.zeros((size, 2)), np.full((size, 2), np.nan)
        self._scaled_for: tuple[object, object] | None = None

    def step(self, sensors: Sensors) -> Floats:
        odometry = sensors.odometry
        moved, self._odometry = odometry - self._odometry, odometry
        self._scale(sensors)
        self._estimate(sensors, moved)
        velocities = self._choose_velocities(sensors.step)
        self._keep_safe(velocities, moved, sensors.heading if self.team.body.is_unicycle else None)
        return velocities * self.team.dt

    def target_estimates(self) -> Floats:
        return self._estimates.copy()

    def beliefs(self) -> dict[str, Hypotheses]:
        tracked = {"target": self._targets.hypotheses(), "neighbour": self._neighbours.hypotheses()}
        return tracked | {"obstacle": self._wall.hypotheses()}

    def _scale(self, sensors: Sensors) -> None:
        params, team = self.params, self.team
        if self._scaled_for is None:
            side, self._goals["weaved"], course = sensors.random.at(0).uniform("habits", 3).T
            self._goals["side"] = np.where(side < 0.5, -1, 1)
            self._searchers = search.searchers(2 * np.pi * course) if team.target_radius < math.inf else None
        if self._scaled_for is None or self._scaled_for[0] is not params or self._scaled_for[1] is not team:
            self._scaled_for = params, team  # a slider replaces them
            self._constants = tuning.constants_of(self._tuning, team, params.margin, params.weave)
            self._scales = tuning.body_scales(team, params.step_size, self._tuning)
        models = self._targets.models, self._neighbours.models
        tuning.update_scales(self._scales, *models, self._constants, self._response_times)

    def _estimate(self, sensors: Sensors, moved: Floats) -> None:
        """Update every track, and set each agent's goal."""
        team, dt, times = self.team, float(self.team.dt), self._response_times
        near = self._sight(sensors.neighbours, sensors.neighbours.other, sensors.step)
        sighting, _ = self._neighbours.admit(near.agent, near.thing, self.params.memory * times, dt)
        self._neighbours.advance(moved, dt, sighting, near)
        if team.has_obstacles:
            walls = sensors.obstacle
            seen = self._sight(walls, walls.agent, sensors.step, self._tuning.probe_reach * team.clearance)
            self._wall.update(walls.agent, seen, moved, dt, self._neighbours.models)
        if team.assigned is None:
            seen = self._sight(sensors.targets, sensors.targets.other, sensors.step)
        else:
            seen = self._sight(sensors.target, team.assigned, sensors.step)
        memory = self._tuning.capture_memory if team.capture_radius else math.inf
        memory = self._tuning.target_memory if team.target_radius < math.inf else memory
        self._sighting, _ = self._targets.admit(seen.agent, seen.thing, memory * times, dt)
        self._targets.advance(moved, dt, self._sighting, seen)
        self._set_goals(sensors, moved, seen, near)

    def _set_goals(self, sensors: Sensors, moved: Floats, seen: Sightings, near: Sightings) -> None:
        assert self.team.assigned is not None
        self._followed = self._targets.find(self._agents, self.team.assigned)
        guidance.aim(self._goals, self._targets.tracks, self._followed, self._estimates)

    def _choose_velocities(self, step: int) -> Floats:
        velocities, known = np.empty((len(self._goals), 2)), (self._goals, self._odometry, self._wall.nearest)
        guidance.pursue(self._goals, self._scales, self._constants, velocities)
        if self._searchers is not None:
            mates, time = self._teammates()[0], float(step * self.team.dt)
            search.search(self._searchers, *known, mates, self._scales, self._constants, time, velocities)
        navigation.navigate(self._navigators, *known, self._scales, self._constants, velocities)
        return velocities

    def _keep_safe(self, velocities: Floats, moved: Floats, heading: Floats | None) -> None:
        own = self._memories, moved, _NO_HEADINGS if heading is None else heading
        others = self._neighbours.tracks, self._neighbours.guesses, *self._teammates()
        walls = self._wall.nearest, self._wall.grids, self._navigators
        safety.keep_safe(velocities, *own, *others, *walls, self._scales, self._constants, *self._workspace)

    def _teammates(self) -> tuple[Records, Records, Floats]:
        """Their tracks and hypotheses, and `mate_of` as `safety.keep_safe` takes it. Alone, a robot has none."""
        return self._neighbours.tracks[:0], self._neighbours.guesses[:0], _NO_MATES

    def _sight(self, ranges: Ranges, thing: Ints, step: int, reach: float = math.inf) -> Sightings:
        reach = min(reach, self.params.probe_reach, math.inf if self.team.max_probe is None else self.team.max_probe)
        return sightings(ranges, thing, self.team, reach, step)
