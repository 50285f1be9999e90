"""From a file and overrides to a scenario that is checked and prepared."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from swarmsim import limits
from swarmsim.controllers.interface import ControllerBase
from swarmsim.engine.scenario import Scenario, as_written, scenario_from, world_of
from swarmsim.engine.warnings import warn_about
from swarmsim.errors import InputError, about
from swarmsim.formats.inputs import Inputs
from swarmsim.progress import working_on
from swarmsim.scenario import bundled
from swarmsim.scenario.document import (
    Written,
    anchor_paths,
    anchored,
    locate,
    paths_in,
    read_document,
    refuse_newer,
    sort_of,
)
from swarmsim.scenario.families import Finder
from swarmsim.scenario.overrides import Override, anchor_overrides, apply_overrides, flattened
from swarmsim.scenario.registry import METRICS, TABLES
from swarmsim.scenario.schema import FORMAT

Source = str | os.PathLike[str] | Scenario


def load(
    source: Source = "tracking",
    overrides: Mapping[str, Any] | Iterable[Override] | None = None,
    *,
    controller: str | type[ControllerBase] | None = None,
) -> Scenario:
    """Read and check a scenario: a path, a bundled name, or a loaded scenario to change further.

    `overrides` maps dotted keys to values, as `--set` does. `controller` is a kind, `file.py:Class`, or a class.
    Raises `InputError` with every mistake found. A scenario that names a `.py` file runs that file.

    >>> load("tracking", {"agents.count": 50}, controller="sgdm").controller.momentum
    0.9
    """
    changes = anchor_overrides(overrides or {}, Path())
    if controller is not None:
        changes = [*anchor_overrides({"controller.kind": controller}, Path()), *changes]
    scenario = resolve(source, changes)
    warn_about([scenario])
    return scenario


def check_start(scenario: Scenario) -> None:
    """Refuse a scenario whose first seed starts too crowded to fit in memory."""
    if scenario.agents.count**2 > limits.NEIGHBOUR_PAIRS:
        world_of(scenario, [scenario.seed])


def resolve(
    source: Source, changes: list[Override], *, may_run: Callable[[Path], bool] = lambda path: True
) -> Scenario:
    """`load` without the warnings, for overrides whose paths are anchored.

    `may_run` is asked before a user's file is run. If it declines, that kind's keys go unchecked and the scenario
    can be looked at but not simulated.
    """
    if isinstance(source, Scenario):
        document, name, label = as_written(source), source.name, source.name
        finder = Finder(Inputs(_still_held(source, changes)), dict(source.prepared.passed), may_run)
    else:
        path, finder = locate(source, "scenario"), Finder(may_run=may_run)
        document, name = anchor_paths(read_document(path), path.parent), path.stem
        label = name if path.is_relative_to(bundled.SCENARIOS) else os.fspath(source)
    with about(label), working_on(f"Loading {name}"):
        if sort_of(document) == "study":
            raise InputError("this is a study, not a scenario. Run it with `swarmsim batch`.")
        refuse_newer(document, FORMAT)
        scenario = scenario_from(apply_overrides(document, list(_naming_classes(changes, finder))), name, finder)
    if document.keys() <= {"format"} and not isinstance(source, Scenario):
        scenario.prepared.layout.warnings.append(f"{label} sets no keys, so every default applies. Was it saved?")
    return scenario


def look_at(path: Path) -> Scenario:
    """A saved scenario for drawing alone: no user's code is run, or need be there."""
    document = anchor_paths(read_document(path), path.parent)
    with about(path), working_on(f"Loading {path}"):
        refuse_newer(document, FORMAT)
        return scenario_from(document, path.stem, Finder(only_built_in=True))


def _still_held(scenario: Scenario, changes: list[Override]) -> dict[str, bytes]:
    """A scenario keeps the bytes that it loaded. A file that is named again is read again, with its helpers."""
    named = set()
    for key, value in flattened(changes):
        named |= set(paths_in(value, key.rpartition(".")[2]))
        for text in value if isinstance(value, list) else [value]:
            named |= {anchored(text, text.folder)} if isinstance(text, Written) else set()
    if scenario.world.map and scenario.world.map.file in named:
        from swarmsim.formats.ros_maps import image_of

        named.add(image_of(scenario.world.map.file, Inputs(scenario.prepared.files)) or scenario.world.map.file)
    code = any(path.lower().endswith(".py") for path in named)
    files = scenario.prepared.files
    return {path: files[path] for path in files if path not in named and not (code and path.lower().endswith(".py"))}


def _naming_classes(changes: list[Override], finder: Finder) -> Iterator[Override]:
    """The changes, with each class replaced by the kind under which the finder has it."""
    for key, value in flattened(changes):
        family = TABLES.get(key.removesuffix(".kind").rpartition(".")[2])
        if key == "metrics" and isinstance(value, list | type):
            with about(key):
                listed = value if isinstance(value, list) else [value]
                kinds = [finder.accept(METRICS, item) if isinstance(item, type) else item for item in listed]
            yield key, kinds
        else:
            yield key, finder.accept(family, value) if family and isinstance(value, type) else value
