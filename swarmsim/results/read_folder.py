"""Reading a results folder back. No controller's code is run."""

import json
import math
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from swarmsim.engine.archive import INPUTS_FOLDER, SCENARIO_FILE
from swarmsim.engine.frames import Frame
from swarmsim.engine.loading import look_at
from swarmsim.engine.scenario import Scenario, with_name
from swarmsim.errors import InputError
from swarmsim.formats.text import read_text
from swarmsim.results.folder import CHUNKS_FOLDER, SUMMARY_FILE, TRAJECTORY_FILE
from swarmsim.results.summary import RESULTS_FORMAT
from swarmsim.results.trajectory import read_trajectory
from swarmsim.scenario.document import refuse_newer

_ORDER_FILE = "order.txt"
REMAKE = "Run the command that wrote the folder again."


def read_summary(folder: Path) -> dict[str, Any]:
    """`summary.json`, of a run or a study."""
    path = folder / SUMMARY_FILE
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder. Name one that `run --out` or `batch --out` wrote.")
    if not path.exists():
        if (folder / CHUNKS_FOLDER).exists():
            cure = "Finish the study with the same `swarmsim batch` command."
        elif inside := [str(each) for each in _results_inside(folder)]:
            cure = f"Name one of the results folders inside: {', '.join(inside[:8])}{', ...' * (len(inside) > 8)}."
        else:
            cure = "Name a folder that `run --out` or `batch --out` wrote."
        raise InputError(f"{path}: missing. {cure}")
    try:
        summary = json.loads(read_text(path))
        if not isinstance(summary, dict):
            raise ValueError("not a table")
        refuse_newer(summary, RESULTS_FORMAT)
        if not (isinstance(summary.get("format"), int) and isinstance(summary.get("runs"), int)):
            raise ValueError("no format or runs")
    except InputError as error:
        raise (error if str(path) in str(error) else error.within(path)) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: damaged ({error}). {REMAKE}") from None
    return summary


def compared_folders(folder: Path) -> list[Path]:
    """Those that `run --compare` wrote in it: two to four runs that differ in their controllers alone. Or else none."""
    inside = [] if (folder / SUMMARY_FILE).exists() else _results_inside(folder)
    with suppress(InputError, OSError, tomllib.TOMLDecodeError):
        if 2 <= len(inside) <= 4 and all(_conditions(each) == _conditions(inside[0]) for each in inside[1:]):
            return sorted(inside, key=lambda each: _place_in(folder, each.name))
    return []


def write_order(folder: Path, names: Sequence[str]) -> None:
    """Of a comparison's folders. The first is its report's baseline."""
    (folder / _ORDER_FILE).write_text("".join(f"{name}\n" for name in names), encoding="utf-8")


def _place_in(folder: Path, name: str) -> float:
    with suppress(InputError, ValueError):
        return read_text(folder / _ORDER_FILE).splitlines().index(name)
    return math.inf


def _results_inside(folder: Path) -> list[Path]:
    return sorted(path.parent for path in folder.glob(f"*/{SUMMARY_FILE}"))


def _conditions(folder: Path) -> object:
    """All that decided a run's numbers but its controller."""
    summary, keys = read_summary(folder), tomllib.loads(read_text(folder / SCENARIO_FILE))
    keys.pop("controller", None)
    inputs = {path.relative_to(folder): path for path in (folder / INPUTS_FOLDER).rglob("*") if path.is_file()}
    named = {name: path.read_bytes() for name, path in inputs.items() if name.as_posix() in str(keys)}
    return summary.get("version"), summary["runs"], keys, named


def read_replay(folder: Path) -> tuple[Scenario, list[Frame]]:
    """A run's scenario and its first seed's frames."""
    summary = read_summary(folder)
    if "cells" in summary:
        raise InputError(f"{folder}: a study keeps no trajectories. Run one of its cells/*/scenario.toml with --out.")
    frames = read_trajectory(folder / TRAJECTORY_FILE)
    scenario = look_at(folder / SCENARIO_FILE)
    error = scenario.prepared.task.metrics[0].name
    counts = len(frames[0].agents), len(frames[0].targets)
    if counts != (scenario.agents.count, scenario.target_count) or error not in frames[0].figures:
        raise InputError(f"{folder / TRAJECTORY_FILE}: not a run of the scenario.toml beside it. {REMAKE}")
    return with_name(scenario, str(summary.get("scenario", folder.name))), frames
