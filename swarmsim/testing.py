"""The contract that every controller keeps, as checks to run on your own.

>>> check_controller("sgdm")

With pytest, a test for each clause:

    @pytest.mark.parametrize("check", swarmsim.testing.CHECKS)
    def test_contract(check):
        check(MyController)
"""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from swarmsim.controllers.interface import ControllerBase, Team
from swarmsim.controllers.robot import Robot
from swarmsim.engine.loading import load
from swarmsim.engine.scenario import Scenario
from swarmsim.engine.simulation import Simulation
from swarmsim.errors import InputError, RunError, ScenarioWarning
from swarmsim.numerics.arrays import Bools, Floats
from swarmsim.scenario.registry import CONTROLLERS, TASKS
from swarmsim.sensing.ranges import Ranges
from swarmsim.sensing.sensors import Sensors

__all__ = [
    "CHECKS",
    "check_batch_independent",
    "check_controller",
    "check_finite",
    "check_isolated",
    "check_repeatable",
]

Overrides = Mapping[str, Any]

_STEPS = 40
_MOST_DISTURBED = 12
_NEEDS_MORE = '\nIf it needs more, raise swarmsim.InputError in `start`, or give overrides such as {"agents.count": 3}.'
_QUIET = {"sensing.noise.kind": "none"}
# The one body that takes both sorts of `Command`.
_WHEELS = {"agents.dynamics": {"kind": "unicycle", "max_turn_rate": 2.84}, "agents.max_speed": 1}
_EDGES: dict[str, Overrides] = {
    "one agent": {"agents.count": 1},
    "agents exactly on their targets": {"agents.spawn.on_targets": True, **_QUIET},
    "agents on each other": {"agents.spawn.point": [1, 1], **_QUIET},
    "no gradient: everything at rest in one place": {
        "agents.spawn.point": [1, 1],
        "targets.spawn.point": [1, 1],
        "targets.motion.kind": "static",
        "world.arena.box": [[-30, -30], [30, 30]],
        **_QUIET,
    },
    "dropout 0": {"sensing.dropout": 0},
    "dropout 1": {"sensing.dropout": 1},
    "a sensing radius below the collision radius": {"sensing.radius": 1, "collisions.radius": 3},
    "a sensing radius of 0": {"sensing.radius": 0},
    "noise larger than the distances": {"sensing.noise": {"kind": "gaussian", "sigma": 100}},
}


def check_repeatable(controller: str | type[ControllerBase], overrides: Overrides | None = None) -> None:
    """A seed gives the same run every time."""
    for scenario in _scenarios(controller, {}, overrides):
        if not np.array_equal(_positions(scenario, [3, 4]), _positions(scenario, [3, 4])):
            raise AssertionError(
                f"{scenario.controller.label} is not repeatable on {scenario.task}: one seed gave two runs. "
                "Draw random numbers from `sensors.random`, or a Robot's `self.random`, and make all state in `start`."
            )


def check_batch_independent(controller: str | type[ControllerBase], overrides: Overrides | None = None) -> None:
    """A seed gives the same run alone as among others."""
    for scenario in _scenarios(controller, {}, overrides):
        together = _positions(scenario, [5, 6, 7])
        if not all(np.array_equal(_positions(scenario, [5 + run])[0], together[run]) for run in range(3)):
            raise AssertionError(
                f"{scenario.controller.label} depends on its batch on {scenario.task}: a seed gave another run among "
                "others than alone. Do not mix the rows of different runs, and draw from `sensors.random`."
            )


def check_finite(controller: str | type[ControllerBase], overrides: Overrides | None = None) -> None:
    """Moves are finite, and nothing is raised, at the edges of the model. It may refuse one with an `InputError`."""
    for name, edge in _EDGES.items():
        for scenario in _scenarios(controller, edge, overrides):
            try:
                _positions(scenario, [0, 1])
            except RunError as error:
                if isinstance(error.__cause__, InputError):
                    continue
                cure = _NEEDS_MORE * (scenario.agents.count == 1)
                raise AssertionError(f"on {scenario.task}, with {name}: {error}{cure}") from error


CHECKS: tuple[Callable[..., None], ...] = (check_repeatable, check_batch_independent, check_finite)


def check_controller(controller: str | type[ControllerBase], overrides: Overrides | None = None) -> None:
    """Run all of `CHECKS` on a class, a kind or `file.py:Class`, on each task that it declares.

    `overrides` sets keys, such as the controller's own. A task that has no use for them, as coverage has none for
    shared targets, is left out. Raises `AssertionError` with the cause and the cure.
    """
    for check in CHECKS:
        check(controller, overrides)


def check_isolated(controller: str | type[ControllerBase], overrides: Overrides | None = None) -> None:
    """With the radio off, disturbing one agent's readings changes no other's move. This is not one of `CHECKS`."""
    for scenario in _scenarios(controller, {}, {**(overrides or {}), "radio.loss": 1}):
        # Agent i is disturbed in run i, and no one in the last run.
        count = scenario.agents.count
        runs = min(count, _MOST_DISTURBED) + 1
        disturbed = np.zeros((runs, count), bool)
        np.fill_diagonal(disturbed[:-1], True)
        for step, changed in enumerate(_changed_moves(scenario, runs, disturbed.ravel()), 1):
            for run, agent in np.argwhere(changed.reshape(runs, count) & ~disturbed):
                raise AssertionError(
                    f"{scenario.controller.label} is not isolated on {scenario.task}: with the radio off, the move of "
                    f"agent {agent} of run {run} at step {step} changed with another agent's readings. Use only an "
                    "agent's own rows, and what `sensors.radio` delivers to it."
                )


def _changed_moves(scenario: Scenario, runs: int, disturbed: Bools) -> Iterator[Bools]:
    """At each step, whose move differs in a twin with disturbed readings. Both worlds take the undisturbed moves."""
    first, twin = Simulation(scenario, runs, seed=0), Simulation(scenario, runs, seed=0)
    first_step, twin_step = first.driver.controller.step, twin.driver.controller.step
    moves: dict[str, Floats] = {}

    def plainly(sensors: Sensors) -> Floats:
        moves["first"] = first_step(sensors)
        return moves["first"]

    def with_disturbance(sensors: Sensors) -> Floats:
        for ranges in _all_ranges(sensors, twin.team):
            _disturb(ranges, disturbed[ranges.agent])
        moves["first"] = np.array(moves["first"])
        moves["twin"] = twin_step(sensors)
        return moves["first"]

    vars(first.driver.controller)["step"], vars(twin.driver.controller)["step"] = plainly, with_disturbance
    for _ in range(_STEPS):
        first.step()
        twin.step()
        yield np.any(moves["first"] != moves["twin"], axis=1)


def _all_ranges(sensors: Sensors, team: Team) -> Iterator[Ranges]:
    yield from (sensors.targets, sensors.neighbours, sensors.obstacle, sensors.anchors)
    if team.assigned is not None:
        yield sensors.target
    if team.graph:
        yield sensors.objective


def _disturb(ranges: Ranges, rows: Bools) -> None:
    """Stretch and shift these rows, so that differences, ratios and directions all change."""

    def wrong(values: Floats) -> Floats:
        return np.where(rows, 1.25 * values.T + 0.5, values.T).T.copy()

    read, probe, probe_pair, displacement = ranges.read, ranges.probe, ranges.probe_pair, ranges.displacement
    vars(ranges).update(
        read=lambda: wrong(read()),
        probe=lambda offsets: wrong(probe(offsets)),
        probe_pair=lambda offsets: tuple(map(wrong, probe_pair(offsets))),
        displacement=lambda: wrong(displacement()),
    )


def _scenarios(
    controller: str | type[ControllerBase], edge: Overrides, overrides: Overrides | None
) -> Iterator[Scenario]:
    classes = CONTROLLERS.classes(controller) if isinstance(controller, str) else [controller]
    tasks, refused = [task for found in classes for task in found.tasks], 0
    for task in tasks:
        try:
            with warnings.catch_warnings(action="ignore", category=ScenarioWarning):
                # The controller comes with the overrides, since it may not load without them: it may steer a unicycle.
                body = _WHEELS if any(issubclass(found, Robot) for found in classes) else {}
                busy = load(task, {**TASKS.find(task).crowded, **body, **(overrides or {})}, controller=controller)
                scenario = load(busy, {**edge, **(overrides or {})})
        except InputError as error:
            # Keys such as shared targets suit only some tasks, and the check is then of those.
            refused += 1
            if refused == len(tasks) or f"on the {task} task" not in str(error):
                raise
            continue
        yield scenario


def _positions(scenario: Scenario, seeds: Sequence[int]) -> Floats:
    simulation = Simulation(scenario, seeds)
    for _ in range(_STEPS):
        simulation.step()
    return simulation.world.position.reshape(len(seeds), -1, 2)
