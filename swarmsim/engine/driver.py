"""Calling a controller, and turning its faults into errors that say whose, when and where."""

import inspect
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swarmsim import limits
from swarmsim.controllers.drive import Drive
from swarmsim.controllers.interface import Controller, Team, declares, hook
from swarmsim.controllers.robot import Robot
from swarmsim.controllers.robot_team import RobotTeam
from swarmsim.engine.scenario import Scenario, team_of
from swarmsim.errors import InputError, RunError
from swarmsim.estimation import Hypotheses
from swarmsim.numerics.arrays import Floats, Ints
from swarmsim.numerics.kernel import lean_kernel
from swarmsim.numerics.randomness import Random
from swarmsim.scenario.guards import PartFault, ReturnError, real_numbers
from swarmsim.scenario.tracebacks import describe, raising_line, returning_line
from swarmsim.sensing.sensors import Sensors
from swarmsim.sensing.simulated.source import Instruments, SimulatedSource
from swarmsim.world.state import World

_FLOAT = np.dtype(float)


class Driver:
    """Stands between the world and one controller."""

    def __init__(self, scenario: Scenario, world: World, seeds: Sequence[int]) -> None:
        if (found := scenario.prepared.controller) is None:
            raise InputError("this scenario has no controller loaded. Make it with swarmsim.load.")
        self._world, self._seeds, self._first_order = world, seeds, found.first_order
        self._random = Random.for_agents(seeds, world.count, "controller")
        self._shape, self._steers = (len(world.rows), 2), declares(found, "steers")
        self.instruments = Instruments(world)
        self._by_hand: tuple[SimulatedSource, Sensors] | None = None
        self.source: SimulatedSource | None = None
        """What was read and sent at the last step."""
        self.commands: Floats = np.zeros(self._shape)
        """What the bodies were then told: a unicycle's speed and turn rate, or else a move in the odometry frame."""
        self.asked: tuple[Floats, Floats | None] = self.commands, None
        """What the controller last returned: moves, and any speeds and turn rates."""
        self.was_in_control = False
        """Whether the controller chose them."""
        team, params, step = self._team(scenario), world.settings.controller, found.step
        self._source_file = inspect.unwrap(step).__code__.co_filename
        self._drive = Drive(team) if team.body.is_unicycle else None
        self._robots: RobotTeam | None = None
        if issubclass(found, Robot):
            self._robots = self._call(RobotTeam, found, params, team, seeds)
        self.controller: Controller = self._robots or self._call(found, params, team)
        offered = type(self.controller).target_estimates
        self.offers_estimates = callable(offered) and offered is not Controller.target_estimates
        self._call(self.controller.start)

    def retune(self, scenario: Scenario) -> None:
        """Pass on a change of the world's settings."""
        self.controller.params, self.controller.team = scenario.controller, self._team(scenario)

    def step(self) -> Floats:
        """Let the controller take its readings and choose. Any that were taken by hand at this step do not count."""
        if self._by_hand:
            self._by_hand[0].close(counted=False)
        source, sensors = self._open()
        moves = self._checked(self._call(self.controller.step, sensors), type(self.controller).step, "move")
        steering = self._robots.steering if self._robots else moves if self._steers else None
        self.was_in_control, self.asked = True, (moves, steering)
        commands = self._close(source, moves, steering)
        if self.offers_estimates and self._world.step >= self._world.settings.steps // 2:
            self._judge_estimates()
        elif not self._world.step:  # a fault in either shows at once, not halfway through
            self.chosen_targets()
            self.target_estimates()
        return commands

    def sensors_by_hand(self) -> Sensors:
        if not self._by_hand:
            self._by_hand = self._open(tentative=True)
        return self._by_hand[1]

    def step_by_hand(self, moves: ArrayLike) -> Floats:
        """A caller's moves, checked before anything changes."""
        rows = given_moves("moves", moves, self._world.runs, self._world.count, "agent")
        self.was_in_control = False
        return self._close((self._by_hand or self._open())[0], rows, None)

    def _open(self, *, tentative: bool = False) -> tuple[SimulatedSource, Sensors]:
        world = self._world
        source = SimulatedSource(world, self.instruments, self._random.at(world.step), self._first_order, tentative)
        return source, Sensors(source)

    def _close(self, source: SimulatedSource, moves: Floats, steering: Floats | None) -> Floats:
        """Returns the commands as the world takes them."""
        source.close()
        self.source, self._by_hand, self.commands, odometer = source, None, moves, self.instruments.odometer
        if self._drive is None:
            return odometer.to_world(moves) if odometer else moves
        heading = source.heading()
        assert heading is not None
        self.commands = self._drive.commands(moves, heading, steering)
        return self.commands

    def beliefs(self) -> dict[str, Hypotheses]:
        beliefs: dict[str, Hypotheses] = self._call(self._checked_beliefs)
        return beliefs

    def _checked_beliefs(self) -> dict[str, Hypotheses]:
        checked = {}
        for name, given in hook(self.controller, "beliefs")().items():
            checked[name] = found = Hypotheses._make(map(np.asarray, given))
            rows = len(found.agent)
            if [column.shape for column in found] != [(rows,)] * 3 + [(rows, 2)] * 2 + [(rows,)] * 2:
                raise ValueError(f"in beliefs()[{name!r}], every array needs a row for each guess")
        return checked

    def estimates(self) -> Floats | None:
        estimates = self._ask("estimates")
        return None if estimates is None else self._checked(estimates, type(self.controller).estimates, "estimate")

    def chosen_targets(self) -> Ints:
        """The row of each agent's target, or −1."""
        world = self._world
        if not world.assignment.is_free:
            return world.assignment.row
        given = self._ask("chosen_targets")
        chosen, count = np.full(len(world.rows), -1) if given is None else np.asarray(given), world.layout.target_count
        is_sound = chosen.shape == world.rows.shape and chosen.dtype.kind == "i"
        if not (is_sound and ((chosen == -1) | (chosen // count == world.run_of)).all()):
            fault = "chosen_targets() must give each agent −1 or a whole number, run * team.target_count + j"
            raise self._failure(fault, returning_line(type(self.controller).chosen_targets))
        return chosen.astype(np.int64)

    def target_estimates(self) -> Floats | None:
        """From each agent, along the world's axes."""
        given, odometer = self._ask("target_estimates"), self.instruments.odometer
        if given is None:
            return None
        estimates = self._as_rows(given, type(self.controller).target_estimates)
        return odometer.to_world(estimates) if odometer else estimates

    def _judge_estimates(self) -> None:
        """Before anything moves, so that belief and truth are of one moment."""
        world, asked = self._world, self._world.alive
        if world.captures and not world.assignment.is_free:
            chasing = ~world.captures.caught[world.assignment.row]
            asked = chasing if asked is None else asked & chasing
        world.totals.estimates_asked += world.count if asked is None else asked.reshape(world.runs, -1).sum(axis=1)
        if (estimates := self.target_estimates()) is not None:
            chosen = self.chosen_targets()
            chosen = chosen if world.alive is None else np.where(world.alive, chosen, -1)
            chosen = np.where(world.captures.caught[chosen], -1, chosen) if world.captures else chosen
            totals = world.totals.estimates, world.totals.estimate_errors
            _add_errors(estimates, world.position, world.targets.position, chosen, *totals)

    def _team(self, scenario: Scenario) -> Team:
        world = self._world
        known_start = world.start.copy() if scenario.agents.known_starts else None
        return team_of(scenario, world.runs, known_start if world.formation is None else world.start - world.formation)

    def _ask(self, name: str) -> Any:
        return self._call(hook(self.controller, name))

    def _call(self, method: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return method(*arguments)
        except PartFault:  # of a compressor or a noise, which the controller only called
            raise
        except ReturnError as bad:
            assert self._robots
            raise self._failure(bad.fault, returning_line(type(self._robots.robots[0]).step)) from None
        except (Exception, SystemExit) as error:
            where = raising_line(error, self._source_file)
            raise self._failure(f"raised {describe(error)}", where) from error

    def _as_rows(self, result: Any, method: Callable[..., Any]) -> Floats:
        try:
            return real_numbers(result, self._shape)
        except ReturnError as bad:
            name = "" if method.__name__ == "step" else f"{method.__name__}() "
            raise self._failure(name + bad.fault, returning_line(method)) from None

    def _checked(self, result: Any, method: Callable[..., Any], noun: str) -> Floats:
        is_usual = type(result) is np.ndarray and result.dtype is _FLOAT and result.shape == self._shape
        rows = result if is_usual and result.flags.carray else self._as_rows(result, method)
        if not _all_tame(rows, limits.DIVERGED):
            row = int(np.flatnonzero(~(np.abs(rows) <= limits.DIVERGED).all(axis=1))[0])
            run, agent = divmod(row, self._world.count)
            x, y = rows[row]
            fault = f"returned NaN as the {noun} of agent {agent}"
            if not np.isnan(rows[row]).any():
                fault = f"diverged: the {noun} of agent {agent} is ({x:.3g}, {y:.3g}). Try a smaller step size."
            raise self._failure(fault, returning_line(method), run)
        return rows

    def _failure(self, fault: str, where: str, run: int | None = None) -> RunError:
        if self._robots and self._robots.row is not None:
            run = self._robots.row // self._world.count
        whose = f"controller {self._world.settings.controller.label}"
        return PartFault(whose, fault + where, run).at(self._world.step + 1, self._seeds)


def given_moves(name: str, moves: Any, runs: int, count: int, noun: str) -> Floats:
    """A checked copy of a caller's argument, with a row for each of the `count` bodies of each run."""
    try:
        rows = np.ascontiguousarray(moves, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: not an array of numbers ({error}).") from None
    if rows.shape not in ((runs * count, 2), (runs, count, 2)):
        raise InputError(f"{name}: has shape {rows.shape}. Give a row for each {noun}: ({runs * count}, 2).")
    rows = rows.reshape(-1, 2).copy()
    if not _all_tame(rows, limits.DIVERGED):
        raise InputError(f"{name}: one is NaN, or beyond ±{limits.DIVERGED:g}. Give finite moves.")
    return rows


@lean_kernel
def _all_tame(rows: Floats, bound: float) -> bool:
    assert rows.shape[1] == 2
    tame = 0
    for row in range(len(rows)):
        tame += (abs(rows[row, 0]) <= bound) & (abs(rows[row, 1]) <= bound)
    return tame == len(rows)


@lean_kernel
def _add_errors(estimates: Floats, agents: Floats, targets: Floats, chosen: Ints, count: Floats, total: Floats) -> None:
    team = len(agents) // len(total)
    for row, target in enumerate(chosen):
        x = agents[row, 0] + estimates[row, 0] - targets[target, 0]
        y = agents[row, 1] + estimates[row, 1] - targets[target, 1]
        error = math.sqrt(x * x + y * y)
        if target >= 0 and math.isfinite(error):
            count[row // team] += 1
            total[row // team] += error
