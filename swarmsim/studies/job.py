"""`swarmsim.study`, and what it shares with `swarmsim batch`."""

import os
import tempfile
import warnings
from collections.abc import Callable
from contextlib import closing, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from swarmsim.engine.loading import check_start
from swarmsim.engine.parallel import checked_workers
from swarmsim.engine.warnings import warn_about
from swarmsim.errors import InputError
from swarmsim.job import Result
from swarmsim.progress import working_on
from swarmsim.report.cells import CellFacts, SavedCell, check_ranking
from swarmsim.report.notebook import figures_of, table_of_study
from swarmsim.results.summary import Columns
from swarmsim.studies.assembly import assemble
from swarmsim.studies.cluster import Cluster
from swarmsim.studies.runner import Plan, check_study_folder, claimed, warn_of_earlier_work
from swarmsim.studies.study import Study, load_study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class StudyResult:
    """The tables of a study's folder. `pandas.DataFrame(result.runs)` works, as does `result.steps`."""

    summary: dict[str, Any]
    """As in `summary.json`."""
    cells: dict[str, Result]
    """The result of each cell that finished, by name."""

    @property
    def runs(self) -> Columns:
        """The columns of `runs.csv`: `variant`, the swept keys, `seed` and the metrics."""
        return self._stacked([result.runs for result in self.cells.values()])

    @property
    def steps(self) -> Columns:
        """The columns of `steps.csv`."""
        return self._stacked([result.steps for result in self.cells.values()])

    def plot(self, rank_by: str | None = None) -> "list[Figure]":
        """The report's matplotlib figures. `rank_by` replaces the study's."""
        pairs = zip(self._facts(), self.cells.values(), strict=True)
        cells = [SavedCell(facts, result.runs, result.steps) for facts, result in pairs]
        if rank_by is not None:
            check_ranking(cells, rank_by, "rank_by")
        return figures_of(cells, rank_by or self.summary.get("rank_by"))

    def __repr__(self) -> str:
        return f"<StudyResult of {len(self.cells)} cells of {self.summary['study']}: .cells, .runs, .steps, .plot()>"

    def _repr_html_(self) -> str:
        headlines = (name for facts in self._facts() for name in (*facts.display.headlines, "bits_sent"))
        return table_of_study(
            self.summary, list(dict.fromkeys(filter(None, [self.summary.get("rank_by"), *headlines])))
        )

    def _facts(self) -> list[CellFacts]:
        return [CellFacts.model_validate(cell) for cell in self.summary["cells"]]

    def _stacked(self, tables: list[Columns]) -> Columns:
        """One cell's rows after another's. A column that a cell lacks is NaN there."""
        labels = [{"variant": cell["variant"], **cell["swept"]} for cell in self.summary["cells"]]
        lengths, stacked = [len(next(iter(table.values()))) for table in tables], {}
        for key in labels[0] if labels else ():
            values = [label[key] for label in labels]
            has_text = any(isinstance(value, str) for value in values)
            stacked[key] = np.array(values, object if has_text else None).repeat(lengths)
        for name in dict.fromkeys(name for table in tables for name in table):
            parts = (table.get(name, np.full(rows, np.nan)) for table, rows in zip(tables, lengths, strict=True))
            stacked[name] = np.concatenate(list(parts))
        return stacked


def study(
    source: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    runs: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
    rank_by: str | None = None,
) -> StudyResult:
    """Run a study file or a bundled study, as `swarmsim batch` does. Work that is already in `out` is reused.

    With no `out`, nothing is kept on disk. It runs in this process unless you give a Dask `scheduler` or more
    `workers`, for which a script needs `if __name__ == "__main__":`. A cell that fails is left out, with a warning.
    `runs` and `rank_by` replace the study's.
    """
    if workers is not None and scheduler:
        raise InputError("workers is for this machine, and scheduler for a cluster. Give one of them.")
    workers = 1 if workers is None else checked_workers(workers)
    loaded, cells = load_study(source, runs, rank_by=rank_by), dict[str, Result]()
    with tempfile.TemporaryDirectory(prefix="swarmsim-") if out is None else nullcontext(out) as folder:
        summary = run_study(
            loaded, Path(folder), workers, scheduler, report and out is not None, keep=cells.__setitem__
        )
    for failure in summary["failures"]:
        warnings.warn(f"{failure['name']} failed, and is left out: {failure['message']}", RuntimeWarning, stacklevel=2)
    return StudyResult(summary, cells)


def run_study(
    loaded: Study,
    out: Path,
    workers: int | None,
    scheduler: str | None,
    report: bool,
    *,
    note: Callable[[str], None] = lambda message: None,
    keep: Callable[[str, Result], None] = lambda name, result: None,
) -> dict[str, Any]:
    """Check, run what is missing, write the folder, and return its summary. `keep` is given each cell's result."""
    warn_about(cell.scenario for cell in loaded.cells)
    with working_on("Checking the starts", len(loaded.cells)) as advance:
        for cell in loaded.cells:
            check_start(cell.scenario)
            advance(1)
    check_study_folder(out)
    if loaded.video and scheduler is None:
        import swarmsim.render  # noqa: F401 - refuses a broken pygame before any work
    cluster = None if scheduler is None else Cluster(scheduler, note)
    with closing(cluster) if cluster else nullcontext(), claimed(out) as store:
        with working_on("Looking for finished work"):
            plan = Plan(loaded, store)
        aside = warn_of_earlier_work(out, plan)
        if plan.reused:
            note(f"Reusing {plan.reused:,} of {len(loaded.cells) * loaded.runs:,} runs.")
        try:
            with working_on(f"Running {loaded.name}", sum(task.agent_steps for task in plan.tasks)) as advance:
                plan.carry_out(workers, cluster, advance)
            summary = assemble(plan, out, keep, aside)
            if report:
                from swarmsim.report.page import write_report

                write_report(out)
        except KeyboardInterrupt:
            note("Interrupted. Finished work is kept: the same command resumes.")
            raise
    return summary
