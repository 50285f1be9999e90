"""`swarmsim check`."""

from pathlib import Path
from typing import Annotated

import typer

from swarmsim.cli.console import announcing_compilation, note, warn
from swarmsim.cli.options import ControllerKind, Settings, overrides_from


def command(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A scenario or a study: a path, or a bundled name.")
    ],
    controller: ControllerKind = None,
    settings: Settings = None,
    code: Annotated[
        bool,
        typer.Option("--code/--no-code", help="Whether to run a controller's .py file to check its keys."),
    ] = True,
) -> None:
    """Report every mistake in a file, without simulating."""
    from swarmsim.loading import doubts_about, resolve
    from swarmsim.scenario.overrides import anchor_overrides
    from swarmsim.world.state import World

    told: set[Path] = set()

    def may_run(path: Path) -> bool:
        if path not in told:
            told.add(path)
            note(
                f"Running {path} to check its controller."
                if code
                else f"Not running {path}: its keys are unchecked."
            )
        return code

    with announcing_compilation():
        scenario = resolve(
            file, anchor_overrides(overrides_from(controller, settings), Path()), may_run=may_run
        )
        World(scenario, [scenario.seed])  # refuses a start that is too crowded for memory
    for doubt in doubts_about(scenario):
        warn(doubt)
    details = [scenario.task, f"{scenario.agents.count:,} agents", f"{scenario.steps:,} steps"]
    details.append(scenario.controller.label)
    if graph := scenario._layout.graph:
        details.append(f"spectral gap {graph.spectral_gap:.3g}")
    print(f"{file} is a valid scenario: {', '.join(details)}.")
