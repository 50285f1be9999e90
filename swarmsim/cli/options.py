"""The arguments that several commands share."""

from typing import TYPE_CHECKING, Annotated

import typer

from swarmsim.errors import Problems

if TYPE_CHECKING:
    from swarmsim.scenario.overrides import Override

ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a bundled name.")]
ControllerKind = Annotated[
    str | None, typer.Option("--controller", metavar="KIND", help="A controller's name, or file.py:Class.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as agents.count=50. Repeatable."),
]
Seed = Annotated[
    int | None, typer.Option("--seed", metavar="S", help="The first seed, in place of the scenario's.")
]


def overrides_from(controller: str | None, settings: list[str] | None) -> "list[Override]":
    """`--controller` and every `--set`, as `swarmsim.load` takes them."""
    from swarmsim.scenario.overrides import parse_override

    overrides: list[Override] = [] if controller is None else [("controller.kind", controller)]
    problems = Problems()
    for setting in settings or []:
        with problems.gather():
            overrides.append(parse_override(setting))
    problems.raise_any()
    return overrides
