"""`swarmsim new`."""

import shlex
from enum import StrEnum
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from swarmsim.errors import InputError, suggest
from swarmsim.scenario import bundled


class Sort(StrEnum):
    scenario = "scenario"
    robot = "robot"
    controller = "controller"
    compressor = "compressor"
    motion = "motion"
    noise = "noise"
    dynamics = "dynamics"
    metric = "metric"


# The key that names each part.
_KEYS = {
    Sort.compressor: "controller.compressor",
    Sort.motion: "targets.motion",
    Sort.noise: "sensing.noise",
    Sort.dynamics: "agents.dynamics",
    Sort.metric: "metrics",
}


def command(
    sort: Annotated[Sort, typer.Argument(metavar="WHAT", case_sensitive=False, help="What to write.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to make.")],
    source: Annotated[
        str | None, typer.Option("--from", metavar="NAME", help="The bundled scenario to copy, such as lab.")
    ] = None,
) -> None:
    """Write a scenario, robot, controller, compressor, motion, noise, dynamics or metric to start from."""
    suffix = ".toml" if sort is Sort.scenario else ".py"
    if file.suffix.lower() != suffix:
        raise InputError(f"{file}: a {sort} is a {suffix} file. End the name in {suffix}.")
    beside: dict[Path, bytes] = {}
    if source is None:
        text = (files("swarmsim.cli") / "templates" / f"{sort}{suffix}").read_text(encoding="utf-8")
    elif sort is Sort.scenario:
        text, beside = _bundled(source, file.parent)
    else:
        raise InputError(f"--from copies a bundled scenario. Leave it out for a {sort}.")
    if sort is Sort.scenario:
        text = f"#:schema {(bundled.SCENARIOS / 'scenario.schema.json').absolute().as_uri()}\n{text}"
    for path, content in {file: text.encode(), **beside}.items():
        try:
            with path.open("xb") as new:
                new.write(content)
        except FileExistsError:
            raise InputError(f"{path}: already exists. Choose another name.") from None
        except OSError as error:
            raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another path.") from None
    print(f"Wrote {', '.join(map(str, (file, *beside)))}. Try: swarmsim run {shlex.join(_arguments(sort, file))}")


def _bundled(name: str, folder: Path) -> tuple[str, dict[Path, bytes]]:
    """Its text, and those of the files that it names which are not yet in the folder."""
    from swarmsim.engine.loading import resolve
    from swarmsim.scenario.families import canonical

    scenarios = bundled.files_in(bundled.SCENARIOS)
    if not (source := scenarios.get(canonical(name))):
        raise InputError(f"--from {name}: no such bundled scenario. {suggest(name, scenarios)}")
    beside = {folder / Path(path).name: content for path, content in resolve(source, []).prepared.files.items()}
    for path, content in beside.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == content):
            raise InputError(f"{path}: already exists, and {name} needs its own. Write the scenario in another folder.")
    return source.read_text(encoding="utf-8"), {path: beside[path] for path in beside if not path.exists()}


def _arguments(sort: Sort, file: Path) -> list[str]:
    kind = f"{file}:My{sort.capitalize()}"
    if sort is Sort.scenario:
        return [str(file)]
    if sort in (Sort.robot, Sort.controller):
        return ["lab", "--controller", kind]
    return ["tracking", "--set", f"{_KEYS[sort]}={kind}"]
