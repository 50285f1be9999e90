"""Writing columns as CSV."""

import csv
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from swarmsim.engine.recording import Trajectories
from swarmsim.progress import working_on
from swarmsim.results.summary import Columns

_ROWS_AT_ONCE = 4096


def write_csv(path: Path, columns: Columns) -> None:
    rows = len(next(iter(columns.values())))
    with csv_writer(path, list(columns)) as append, working_on(f"Writing {path.name}", rows) as advance:
        for first in range(0, rows, _ROWS_AT_ONCE):
            append({name: column[first : first + _ROWS_AT_ONCE] for name, column in columns.items()}, {})
            advance(_ROWS_AT_ONCE)


@contextmanager
def csv_writer(path: Path, names: Sequence[str]) -> Iterator[Callable[[Columns, Mapping[str, Any]], None]]:
    """Yields a function that appends columns, beside values that are the same in each row. The rest is empty.

    Numbers read back exactly, NaN is an empty cell, and a spreadsheet takes no text for a formula.
    """
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, names))

        def append(columns: Columns, constants: Mapping[str, Any]) -> None:
            rows = len(next(iter(columns.values())))
            for first in range(0, rows, _ROWS_AT_ONCE):
                parts = {name: column[first : first + _ROWS_AT_ONCE].tolist() for name, column in columns.items()}
                cells = (
                    map(_cell, parts[name]) if name in parts else repeat(_cell(constants.get(name))) for name in names
                )
                writer.writerows(zip(*cells, strict=False))

        yield append


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if value != value else repr(value).removesuffix(".0")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        text = value.replace("\r", " ")
        return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith("\t") else text
    return "" if value is None else str(value)


def write_trajectories(path: Path, recorded: Trajectories, seeds: Sequence[int], dt: float) -> None:
    """A row for each body of each run at each recorded step, as the reader of tracks takes it."""
    moments = {"step": recorded.steps, "time": np.round(recorded.steps * dt, 12)}
    names = ["seed", "step", "time", "id", "x", "y", *["heading"] * (recorded.headings is not None)]
    bodies = len(seeds) * (recorded.agents.shape[2] + recorded.targets.shape[2])
    with csv_writer(path, names) as append, working_on(f"Writing {path.name}", bodies) as advance:
        for run, seed in enumerate(seeds):
            for role, places in (("agent", recorded.agents), ("target", recorded.targets)):
                for body, (x, y) in enumerate(places[run].transpose(1, 2, 0)):
                    columns = {**moments, "x": x, "y": y}
                    if role == "agent" and recorded.headings is not None:
                        columns["heading"] = recorded.headings[run, :, body]
                    append(columns, {"seed": seed, "id": f"{role}-{body}"})
                    advance(1)
