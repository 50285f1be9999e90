"""The step loop."""

import warnings
from collections.abc import Mapping, Sequence
from copy import deepcopy
from functools import partial
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from swarmsim import limits
from swarmsim.controllers.interface import Team
from swarmsim.engine.driver import Driver, given_moves
from swarmsim.engine.loading import Source, load
from swarmsim.engine.rehearsal import stand_in
from swarmsim.engine.resources import usable_cores
from swarmsim.engine.scenario import Scenario, world_of
from swarmsim.engine.warnings import warnings_of_moves
from swarmsim.errors import InputError, RunError, ScenarioWarning
from swarmsim.geometry.neighbours import TooCrowded
from swarmsim.metrics.table import Metrics
from swarmsim.numerics import compiling
from swarmsim.numerics.arrays import Floats, Ints
from swarmsim.progress import working_on
from swarmsim.scenario.guards import PartFault
from swarmsim.sensing.sensors import Sensors
from swarmsim.world.snapshot import State

_STEPS_CHECKED = 50  # for moves in the wrong unit


class Simulation:
    """Runs of a scenario that step together, under its controller or by hand. It gives the numbers that `run` does.

    `runs` is how many there are, with seeds from `seed` or the scenario's own; or it lists their seeds.

    >>> import numpy as np
    >>> sim = Simulation("tracking", runs=4)
    >>> start = sim.state.agents
    >>> sim.step(np.ones((sim.team.size, 2)))
    >>> (sim.state.agents - start)[3, 19].round(9).tolist()
    [1.0, 1.0]
    """

    @working_on("Setting up the runs")
    def __init__(
        self, scenario: Source = "tracking", runs: int | Sequence[int] = 1, *, seed: int | None = None
    ) -> None:
        self.scenario = scenario if isinstance(scenario, Scenario) else load(scenario)
        self.seeds, self._task = seeds_of(self.scenario, runs, seed), self.scenario.prepared.task
        self._warned: set[str] = set()
        compiling.expect(partial(_rehearse, self.scenario), usable_cores)
        try:
            self.world = world_of(self.scenario, self.seeds)
            self.driver = Driver(self.scenario, self.world, self.seeds)
            self.metrics = Metrics(self.scenario.prepared.metrics, self._task.metrics[0], self.world)
        except PartFault as fault:
            raise fault.at(0, self.seeds) from fault.__cause__

    def step(
        self, moves: ArrayLike | None = None, target_moves: ArrayLike | Mapping[int, ArrayLike] | None = None
    ) -> None:
        """Advance every run a step, even past `scenario.steps`. `moves`, a row an agent, replace the controller's.

        `target_moves` replace the motion's: a row a target, or `{row: move}` for some. Walls limit them, but no speed.
        """
        step = self.world.step + 1
        try:
            self._step(moves, None if target_moves is None else self._by_row(target_moves))
        except PartFault as fault:
            raise fault.at(step, self.seeds) from fault.__cause__
        if step <= _STEPS_CHECKED and moves is target_moves is None:
            for warning in warnings_of_moves(self.scenario, *self.driver.asked, self.world.targets.velocity):
                if warning not in self._warned:
                    self._warned.add(warning)
                    warnings.warn(warning, ScenarioWarning, stacklevel=2)

    def _by_row(self, moves: ArrayLike | Mapping[int, ArrayLike]) -> tuple[Ints, Floats] | None:
        runs, count = self.world.runs, self.scenario.target_count
        if not isinstance(moves, Mapping):
            return np.arange(runs * count), given_moves("target_moves", moves, runs, count, "target")
        rows = np.array([whole_number("target_moves", row, 0, runs * count - 1) for row in moves])
        return (rows, given_moves("target_moves", list(moves.values()), 1, len(rows), "target")) if moves else None

    def _step(self, moves: ArrayLike | None, target_moves: tuple[Ints, Floats] | None) -> None:
        world, before, driver = self.world, self.world.position, self.driver
        commands = driver.step() if moves is None else driver.step_by_hand(moves)
        world.count_collisions()
        world.move_agents(commands)
        try:
            world.move_targets(before, target_moves)
            world.tick()
            world.find_neighbours()
            world.count_contacts(before)
        except TooCrowded as error:
            raise RunError(f"step {world.step}, seed {self.seeds[0]}: {error}", self.seeds[0]) from None
        self.metrics.measure(State(world, driver.estimates() if self._task.has_estimates and moves is None else None))

    @property
    def sensors(self) -> Sensors:
        """What a controller would be given now. What you read through it counts only if you then give the moves."""
        return self.driver.sensors_by_hand()

    @property
    def team(self) -> Team:
        """What a controller is told."""
        return self.driver.controller.team

    @property
    def state(self) -> State:
        """The truth now. It stays as it is when the simulation steps on."""
        return State(self.world)

    @property
    def all_captured(self) -> bool:
        """Whether every target of every run is captured. Further steps then change nothing."""
        return bool(self.world.captures and self.world.captures.over.all())

    def so_far(self) -> dict[str, Floats]:
        """Each run's metrics up to now: the columns of `runs.csv`."""
        try:
            return self.metrics.per_run()
        except PartFault as fault:
            raise fault.at(self.world.step, self.seeds) from fault.__cause__

    def __copy__(self) -> "Simulation":
        """One that shared its world would be no copy."""
        return deepcopy(self)

    def retune(self, scenario: Scenario) -> None:
        """For the window: carry on under a scenario that differs only in keys with sliders, or in the kind of noise."""
        self.scenario = self.world.settings = scenario
        self.world.find_neighbours()
        self.driver.retune(scenario)


def _rehearse(scenario: Scenario) -> None:
    simulation = Simulation(stand_in(scenario))
    for _ in range(simulation.scenario.steps):
        simulation.step()


def seeds_of(scenario: Scenario, runs: int | Sequence[int], seed: int | None) -> Sequence[int]:
    if isinstance(runs, Sequence) and not isinstance(runs, str) and len(runs) and seed is None:
        return [whole_number("runs", each, 0, limits.SEED + limits.RUNS) for each in runs]
    first = whole_number("seed", scenario.seed if seed is None else seed, 0, limits.SEED)
    return range(first, first + whole_number("runs", runs, 1, limits.RUNS))


def whole_number(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name}: {value!r} is out of range. Use a whole number from {least} to {most:,}.")
    return int(value)
