"""`swarmsim.run`: simulate, write what was asked for, and return a `Result`."""

import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swarmsim import limits
from swarmsim.engine.archive import ScenarioArchive, stranded_classes
from swarmsim.engine.loading import Source, load
from swarmsim.engine.parallel import checked_workers, simulate_in_parallel
from swarmsim.engine.recording import Recorder, Trajectories
from swarmsim.engine.scenario import Scenario, with_seed
from swarmsim.engine.simulation import seeds_of, whole_number
from swarmsim.errors import ScenarioWarning
from swarmsim.progress import working_on
from swarmsim.results.events import describe_events, write_events
from swarmsim.results.folder import (
    EVENTS_FILE,
    LOG_FILE,
    TRAJECTORIES_FILE,
    TRAJECTORY_FILE,
    check_folder,
    write_folder,
)
from swarmsim.results.robot_log import RobotLog
from swarmsim.results.summary import Columns, Tables, summarise
from swarmsim.results.tables import write_trajectories
from swarmsim.results.trajectory import ReplayRecorder

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Result:
    """The three tables of a results folder. `pandas.DataFrame(result.runs)` works, as does `result.steps`."""

    scenario: Scenario
    summary: dict[str, Any]
    """As in `summary.json`: `summary["metrics"]["collisions"]` has `mean`, `low`, `high` and `n`."""
    runs: Columns
    """The columns of `runs.csv`, with NaN where a metric is undefined."""
    steps: Columns
    """The columns of `steps.csv`."""
    trajectories: Trajectories | None = None
    """Every run's positions, if they were recorded."""

    def plot(self) -> "list[Figure]":
        """The report's matplotlib figures and, if they were recorded, the first run's trajectories."""
        from swarmsim.report.notebook import figures_of_run

        return figures_of_run(self.scenario, Tables(self.summary, self.runs, self.steps), self.trajectories)

    def _repr_html_(self) -> str:
        from swarmsim.report.notebook import table_of_run

        return table_of_run(self.summary)

    def __repr__(self) -> str:
        return f"<Result of {self.summary['runs']} runs of {self.scenario.name}: .summary, .runs, .steps, .plot()>"


def run(
    scenario: Source,
    runs: int = 1,
    *,
    seed: int | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    record: bool = False,
    record_every: int | None = None,
    workers: int = 1,
) -> Result:
    """Run seeds `seed` to `seed + runs − 1` of a scenario, a path or a bundled name.

    `seed` is the scenario's own unless given. `out` is a results folder to write; earlier results in it are
    replaced only with `force`. `record` keeps every run's positions as `result.trajectories`, at every step or at every
    `record_every`th. `workers` processes share the seeds; for more than one, a script needs
    `if __name__ == "__main__":`. Raises `InputError` before any work starts, or `RunError` if a run fails.

    >>> result = run(load("tracking", {"steps": 100}), runs=2, seed=7)
    >>> result.runs["seed"].tolist(), len(result.steps["tracking_error"])
    ([7, 8], 101)
    """
    workers = checked_workers(workers)
    scenario = scenario if isinstance(scenario, Scenario) else load(scenario)
    every = 1 if record and record_every is None else record_every
    return run_all([Job(scenario, runs, seed, None if out is None else Path(out), force, every)], workers)[0]


def run_all(jobs: "list[Job]", workers: int | None) -> list[Result]:
    """One after another, as one wait."""
    steps = sum(len(job.seeds) * job.scenario.steps for job in jobs)
    with working_on(f"Running {jobs[0].scenario.name}", steps) as advance:
        return [job.run(advance, workers) for job in jobs]


class Job:
    """A request to run that has been checked, but not started."""

    def __init__(
        self,
        scenario: Scenario,
        runs: int,
        seed: int | None,
        out: Path | None,
        force: bool,
        record_every: int | None,
        *,
        with_table: bool = False,
        with_log: bool = False,
        alongside: int = 0,
    ) -> None:
        """With a `record_every`, positions are recorded; `with_table` also writes them to the folder.

        `alongside` is the number of like jobs whose recordings are yet to be made, and share the memory.
        """
        first = seeds_of(scenario, 1, seed)[0]
        self.seeds = range(first, first + whole_number("runs", runs, 1, limits.RUNS))
        self.scenario = with_seed(scenario, first)
        self._out, self._with_table, self._with_log, self._recorder = out, with_table, with_log, None
        if record_every is not None:
            every = whole_number("record_every", record_every, 1, limits.STEPS)
            self._recorder = Recorder(self.scenario, len(self.seeds), every, alongside)
        if out:
            self._files = ScenarioArchive.of(self.scenario)
            check_folder(out, self._files, force, [TRAJECTORIES_FILE] * with_table + [LOG_FILE] * with_log)
            for kind in stranded_classes(scenario):
                warning = f"{out} will not run again by itself, since {kind} is in no file that can be imported."
                warnings.warn(f"{warning} Move the class to a file of its own.", ScenarioWarning, stacklevel=3)

    def run(self, progress: Callable[[int], None] | None = None, workers: int | None = 1) -> Result:
        """With `workers` None, it uses as many processes as pay."""
        kept: dict[str, ReplayRecorder | RobotLog] = {TRAJECTORY_FILE: ReplayRecorder()} if self._out else {}
        kept |= {LOG_FILE: RobotLog()} if self._with_log else {}
        watchers = list(kept.values())
        measured = simulate_in_parallel(self.scenario, self.seeds, workers, watchers, self._recorder, progress)
        tables, recorded = summarise(self.scenario, measured), self._recorder.trajectories if self._recorder else None
        events = measured.events
        assert events
        tables.summary["events"] = describe_events(events, self.scenario.dt)
        if self._out:
            writers: dict[str, Callable[[Path], None]] = {name: watcher.write for name, watcher in kept.items()}
            writers[EVENTS_FILE] = lambda path: write_events(path, events, self.scenario.dt)
            if recorded and self._with_table:
                writers[TRAJECTORIES_FILE] = lambda path: write_trajectories(
                    path, recorded, self.seeds, self.scenario.dt
                )
            with working_on(f"Writing {self._out}"):
                write_folder(self._out, tables, self._files, writers)
        return Result(self.scenario, *tables, recorded)
