"""`swarmsim run`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from swarmsim.cli.console import announcing_compilation, note, progress
from swarmsim.cli.options import ControllerKind, ScenarioName, Seed, Settings, overrides_from


def command(
    scenario: ScenarioName,
    runs: Annotated[int, typer.Option(metavar="K", help="Run seeds S to S+K-1.")] = 1,
    seed: Seed = None,
    controller: ControllerKind = None,
    settings: Settings = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write a results folder.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace earlier results in the folder.")] = False,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the summary as JSON, and nothing else.")
    ] = False,
) -> None:
    """Run a scenario without a window, and print its metrics."""
    from swarmsim.cli.summary import print_summary
    from swarmsim.loading import load
    from swarmsim.results.folder import summary_json
    from swarmsim.running import Job

    # What a controller prints must not end up in the JSON.
    with announcing_compilation(), redirect_stdout(sys.stderr if as_json else sys.stdout):
        job = Job(load(scenario, overrides_from(controller, settings)), runs, seed, out, force)
        with progress(job.scenario.name, len(job.seeds) * job.scenario.steps) as advance:
            result = job.run(progress=advance)
    if as_json:
        sys.stdout.write(summary_json(result))
    else:
        print_summary([result])
    if out:
        note(f"Results: {out}")
