"""`swarmsim batch`."""

from pathlib import Path
from typing import Annotated

import typer

from swarmsim import limits
from swarmsim.cli.console import note
from swarmsim.errors import InputError, RunError


def command(
    study: Annotated[str, typer.Argument(metavar="STUDY", help="A study file, or a bundled name.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The results folder. Work already in it is reused.")],
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=limits.WORKERS, help="Processes to use.  [default: one a core]"),
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on.")] = None,
    runs: Annotated[int | None, typer.Option(metavar="K", help="Seeds in each cell, in place of the study's.")] = None,
    report: Annotated[bool, typer.Option("--report/--no-report", help="Whether to end by writing the report.")] = True,
    rank_by: Annotated[
        str | None, typer.Option(metavar="METRIC", help="What to rank by, in place of the study's.")
    ] = None,
) -> None:
    """Run a study. The same command resumes it."""
    from swarmsim.cli.summary import print_study
    from swarmsim.results.folder import REPORT_FILE
    from swarmsim.studies.job import run_study
    from swarmsim.studies.study import load_study

    if workers and scheduler:
        raise InputError("--workers is for this machine, and --scheduler for a cluster. Give one of them.")
    loaded = load_study(study, runs, rank_by=rank_by)
    summary = run_study(loaded, out, workers, scheduler, report, note=note)
    print_study(summary)
    note(f"Report: {out / REPORT_FILE}" if report else f"Results: {out}")
    if failures := summary["failures"]:
        lines = (f"{failure['name']}: {failure['message']}" for failure in failures)
        raise RunError("\n".join([f"{len(failures)} of {len(loaded.cells)} cells failed, and are left out.", *lines]))
