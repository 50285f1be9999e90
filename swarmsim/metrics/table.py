"""A simulation's metrics, measured together."""

from collections.abc import Sequence

import numpy as np

from swarmsim.metrics.interface import Metric, Total
from swarmsim.numerics.arrays import Floats, Ints
from swarmsim.numerics.kernel import lean_kernel
from swarmsim.world.snapshot import State
from swarmsim.world.state import World

_KEEP, _ADD, _LOWER, _RAISE = range(4)
_FOLDS: dict[str | None, int] = {"mean": _ADD, "min": _LOWER, "max": _RAISE}


def step_columns(metrics: Sequence[type[Metric]], error: type[Metric]) -> list[str]:
    return [metric.name for metric in dict.fromkeys([error, *metrics]) if metric.per_step]


def run_columns(metrics: Sequence[type[Metric]]) -> list[str]:
    return [metric.name for metric in metrics if metric.per_run]


class Metrics:
    """`now` has a row for each of `names`, the columns of `steps.csv`, and a column for each run."""

    def __init__(self, classes: Sequence[type[Metric]], error: type[Metric], world: World) -> None:
        self.names, self._run_names = step_columns(classes, error), run_columns(classes)
        # Those of `steps.csv` come first, so that `now` is a view.
        rows = list(dict.fromkeys([*self.names, *self._run_names]))
        self._row_of = {name: row for row, name in enumerate(rows)}
        self._latest, self._state, self._totals = np.zeros((len(rows), world.runs)), State(world), world.totals.table
        self.by_name: dict[str, Metric] = {}
        for found in dict.fromkeys([error, *classes]):
            self.by_name[found.name] = metric = found(world, dict(self.by_name))
            metric.now = self._latest[self._row_of[found.name]]
            metric.start()
            metric.now[:] = metric.measure(self._state)
        self._folds = np.array([_FOLDS.get(self.by_name[name].per_run, _KEEP) for name in rows])
        self._folded = np.where(self._folds[:, None] == _ADD, 0.0, self._latest)
        totals, names = [metric for metric in self.by_name.values() if isinstance(metric, Total)], world.totals.NAMES
        copies = [(self._row_of[total.name], names.index(total.name), total.divisor) for total in totals]
        self._copies = np.array(copies, np.int64).reshape(-1, 3)
        self._share_rows()
        # A run that capture has ended keeps the figures of its last step, however long its batch goes on.
        self._captures, self._ended = world.captures, np.zeros(world.runs, bool)
        self._final_latest, self._final_columns = self._latest.copy(), dict[str, Floats]()
        self._keep_ended()

    def _keep_ended(self) -> None:
        if not self._captures:
            return
        np.copyto(self._latest, self._final_latest, where=self._ended)
        if (self._captures.over != self._ended).any():
            self._final_latest, self._final_columns = self._latest.copy(), self.per_run()
            self._ended = self._captures.over

    def _share_rows(self) -> None:
        self.now = self._latest[: len(self.names)]
        for name, metric in self.by_name.items():
            metric.now = self._latest[self._row_of[name]]
        # The rest are needed at the start or at the end alone.
        self._each_step = [
            (metric.measure, metric.now)
            for metric in self.by_name.values()
            if (
                metric.per_step or metric.per_run in _FOLDS
                if metric.measured_each_step is None
                else metric.measured_each_step
            )
        ]

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in ("now", "_each_step")}

    def __setstate__(self, state: dict[str, object]) -> None:
        """The copy of a view is no view of the copy."""
        vars(self).update(state)
        self._share_rows()

    def measure(self, state: State) -> None:
        """Take the figures of the step that has just ended."""
        self._state = state
        for measure, now in self._each_step:
            if (value := measure(state)) is not now:
                now[...] = value
        _fold(self._copies, self._totals, self._folds, self._latest, self._folded)
        if self._captures:
            self._keep_ended()

    def per_run(self) -> dict[str, Floats]:
        """The columns of `runs.csv` so far; NaN where a metric is undefined."""
        columns = {}
        for name in self._run_names:
            metric = self.by_name[name]
            if metric.per_run == "last":
                columns[name] = np.array(metric.now if metric.per_step else metric.measure(self._state), dtype=float)
            else:
                steps = max(self._state.step, 1) if metric.per_run == "mean" else 1
                columns[name] = self._folded[self._row_of[name]] / steps
        for name, final in self._final_columns.items():
            columns[name] = np.where(self._ended, final, columns[name])
        return columns


@lean_kernel
def _fold(copies: Ints, totals: Floats, folds: Ints, latest: Floats, so_far: Floats) -> None:
    for row, total, divisor in copies:
        for run in range(latest.shape[1]):
            latest[row, run] = totals[total, run] / divisor
    for row in range(len(folds)):
        for run in range(latest.shape[1] if folds[row] != _KEEP else 0):
            old, new = so_far[row, run], latest[row, run]
            so_far[row, run] = (
                old + new if folds[row] == _ADD else np.fmin(old, new) if folds[row] == _LOWER else np.fmax(old, new)
            )
