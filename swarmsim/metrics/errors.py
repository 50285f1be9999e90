"""How far the team is from its goal, and when it gets there. Distances are in the world's own unit of length."""

import math
from typing import ClassVar

import numpy as np

from swarmsim.metrics.interface import Metric, Sort, earlier_metric
from swarmsim.numerics.arrays import Bools, Floats
from swarmsim.numerics.kernel import lean_kernel
from swarmsim.scenario.schema import Settings
from swarmsim.world.snapshot import State

SETTLED_SHARE = 0.01
_ALL = np.empty(0, bool)


class TrackingError(Metric):
    """The mean of ½(d − standoff)², over the distances d from agent to target."""

    every_task, per_run, sort = False, None, "amount"

    def start(self) -> None:
        self.distance: Floats = np.zeros(self.world.runs)
        """The mean of those distances, which comes almost free."""
        self.late: Floats = np.zeros((2, self.world.runs))
        """Its sum over the steps after `halfway`, and the same for |d − standoff|."""
        self._standoff, self.halfway = self.settings.objective.standoff, self.settings.steps // 2

    def measure(self, state: State) -> Floats:
        (agents, targets), judged = self.world.chases(), self.world.judged_chases()
        sums = self.now, self.distance, self.late
        _misses(agents, targets, _ALL if judged is None else judged, self._standoff, state.step > self.halfway, *sums)
        return self.now


class _OfTheError(Metric):
    per_step = False
    sort: ClassVar[Sort] = "amount"

    def start(self) -> None:
        self.error = next(iter(self.earlier.values()))

    def measure(self, state: State) -> Floats:
        return self.error.now


class InitialError(_OfTheError):
    """The task's error at the start."""

    per_run = "first"


class MeanError(_OfTheError):
    """The task's error, averaged over the steps."""

    measured_each_step = True
    better = "lower"

    def start(self) -> None:
        super().start()
        self.initial, self._total = self.error.now.copy(), np.zeros(self.world.runs)
        self.settle_step: Floats = np.full(self.world.runs, np.nan)
        self._step = -1

    def measure(self, state: State) -> Floats:
        if state.step != self._step:
            self._step = state.step
            _follow_error(state.step, self.error.now, self.initial, self._total, self.settle_step, self.now)
        return self.now


class FinalError(_OfTheError):
    """The task's error at the end."""

    better = "lower"


class SettleStep(Metric):
    """The step at which the run first settled. Undefined if it never did."""

    per_step, sort = False, "amount"
    better = "lower"

    def measure(self, state: State) -> Floats:
        return earlier_metric(self, MeanError).settle_step


class SettleTime(Metric):
    """The time at which the run first settled, where a step is not the unit of time."""

    per_step, sort = False, "amount"
    better = "lower"

    @classmethod
    def applies(cls, settings: Settings) -> bool:
        return settings.dt != 1

    def measure(self, state: State) -> Floats:
        return earlier_metric(self, MeanError).settle_step * self.settings.dt


class Settled(Metric):
    """Whether the error has reached 1% of its initial value at least once. Undefined where that is zero."""

    per_step, unit, sort = False, "share", "flag"
    better = "higher"

    def measure(self, state: State) -> Floats:
        history = earlier_metric(self, MeanError)
        return np.where(history.initial > 0, ~np.isnan(history.settle_step), np.nan)


@lean_kernel
def _misses(
    points: Floats,
    goals: Floats,
    judged: Bools,
    standoff: float,
    is_late: bool,
    error: Floats,
    distance: Floats,
    late: Floats,
) -> None:
    """If `judged` is empty, every row is. A run whose chases have all ended in capture misses by nothing."""
    assert 2 == points.shape[1] == goals.shape[1]
    rows = len(points) // len(error)
    for run in range(len(error)):
        squares = lengths = misses = 0.0
        count = rows
        for row in range(np.uint64(run * rows), np.uint64((run + 1) * rows)):
            if len(judged) and not judged[row]:
                count = max(count - 1, 1)
                continue
            square = (points[row, 0] - goals[row, 0]) ** 2 + (points[row, 1] - goals[row, 1]) ** 2
            length = math.sqrt(square)
            squares, lengths = squares + ((length - standoff) ** 2 if standoff else square), lengths + length
            misses += abs(length - standoff)
        error[run], distance[run] = 0.5 * squares / count, lengths / count
        if is_late:
            late[0, run], late[1, run] = late[0, run] + distance[run], late[1, run] + misses / count


@lean_kernel
def _follow_error(step: int, error: Floats, initial: Floats, total: Floats, settle_step: Floats, mean: Floats) -> None:
    for run in range(len(error)):
        total[run] += error[run] if step else 0.0
        mean[run] = total[run] / max(step, 1)
        if initial[run] > 0 and error[run] <= SETTLED_SHARE * initial[run] and np.isnan(settle_step[run]):
            settle_step[run] = step


class Distance(Metric):
    """The mean distance from agent to target; under free assignment, from each target to its nearest agent."""

    every_task, per_run, sort = False, None, "amount"

    def start(self) -> None:
        self._distance = earlier_metric(self, TrackingError).distance

    def measure(self, state: State) -> Floats:
        return self._distance


class SteadyDistance(Metric):
    """The mean distance from agent to target, over the second half of the run."""

    every_task, per_step, sort = False, False, "amount"
    _sum = 0
    better = "lower"

    def measure(self, state: State) -> Floats:
        error = earlier_metric(self, TrackingError)
        return error.late[self._sum] / (state.step - error.halfway if state.step > error.halfway else np.nan)


class StandoffError(SteadyDistance):
    """How far the distance to the target is from `objective.standoff`, either way, over the second half of the run."""

    _sum = 1

    @classmethod
    def applies(cls, settings: Settings) -> bool:
        return settings.objective.standoff > 0
