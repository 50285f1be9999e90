"""Running seeds to the end, and pooling what they give."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from swarmsim import limits
from swarmsim.engine.scenario import Scenario
from swarmsim.engine.simulation import Simulation
from swarmsim.numerics.arrays import Floats
from swarmsim.numerics.compiling import CompileClock
from swarmsim.numerics.moments import Moments
from swarmsim.world.events import Events

Watcher = Callable[[Simulation], None]

# Enough agents to spread the cost of each call, and few enough for their arrays to stay in the cache.
_BATCH_AGENTS = 16384
_BUFFERED_STEPS = 128


@dataclass(frozen=True)
class Measurements:
    """What some seeds of a scenario gave. It holds no history of single runs, so it stays small."""

    runs: dict[str, Floats]
    """`seed`, then each metric: an entry a run, NaN where undefined."""
    step_names: tuple[str, ...]
    steps: Moments
    """Over runs: a row a step from 0, and a column for each of `step_names`."""
    elapsed_seconds: float
    """Stepping alone: not compiling, watching or writing."""
    events: Events | None = None

    def pooled(self, other: "Measurements") -> "Measurements":
        runs = {name: np.concatenate((column, other.runs[name])) for name, column in self.runs.items()}
        events = self.events.pooled(other.events) if self.events and other.events else None
        seconds = self.elapsed_seconds + other.elapsed_seconds
        return Measurements(runs, self.step_names, self.steps.pooled(other.steps), seconds, events)


def runs_per_batch(scenario: Scenario) -> int:
    """How many seeds step together. It bounds memory, and changes no run's numbers."""
    count = scenario.agents.count
    if_all_meet = limits.TRACKS // count**2  # so that a crowd that fits alone fits in its batch
    return max(min(_BATCH_AGENTS // count, if_all_meet, scenario.prepared.task.most_runs), 1)


def simulate(
    scenario: Scenario,
    seeds: Sequence[int],
    watchers: Sequence[Watcher] = (),
    progress: Callable[[int], None] | None = None,
    with_events: bool = False,
) -> Measurements:
    """Run every seed to the end.

    `watchers` are called with each batch's simulation, at the start and after each step. A batch stops once all its
    targets are captured. `progress` is told how many more steps of single runs are done.
    """
    size = runs_per_batch(scenario)
    batches = (seeds[first : first + size] for first in range(0, len(seeds), size))
    parts = (_simulate_batch(scenario, batch, watchers, progress, with_events) for batch in batches)
    return reduce(Measurements.pooled, parts)


def _simulate_batch(
    scenario: Scenario,
    seeds: Sequence[int],
    watchers: Sequence[Watcher],
    progress: Callable[[int], None] | None,
    with_events: bool,
) -> Measurements:
    simulation = Simulation(scenario, seeds)
    log = simulation.world.log_events(seeds) if with_events else None
    metrics, rows = simulation.metrics, scenario.steps + 1
    mean, squares = np.empty((2, rows, len(metrics.names)))
    count = np.empty(mean.shape, np.int64)
    buffer = np.empty((_BUFFERED_STEPS, *metrics.now.shape))
    elapsed = 0.0
    for first in range(0, rows, _BUFFERED_STEPS):
        steps = range(first, min(first + _BUFFERED_STEPS, rows))
        compiling = CompileClock()
        with compiling.running():
            for step in steps:
                started = time.perf_counter()
                is_over = step > 0 and simulation.all_captured
                if step and not is_over:
                    simulation.step()
                buffer[step - first] = metrics.now
                elapsed += time.perf_counter() - started
                for watch in () if is_over else watchers:
                    watch(simulation)
                if progress and step:
                    progress(len(seeds))
        elapsed -= compiling.seconds
        moments = Moments.of(buffer[: len(steps)])
        mean[first : steps.stop], squares[first : steps.stop] = moments.mean, moments.squares
        count[first : steps.stop] = moments.count
    runs = {"seed": np.array(seeds, dtype=float), **simulation.so_far()}
    events = log.events() if log else None
    return Measurements(runs, tuple(metrics.names), Moments(count, mean, squares), max(elapsed, 0.0), events)
