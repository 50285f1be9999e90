"""The rows of a table of tracks, as arrays."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from swarmsim.errors import InputError
from swarmsim.formats.dates import DateColumn, is_date, is_time
from swarmsim.formats.numbers import BLANKS, NO_VALUE, NUMBER, NumberColumn, number
from swarmsim.formats.rows import blocks_of_rows, is_comment
from swarmsim.formats.track_header import Header
from swarmsim.formats.track_names import TRACKMATE_IDS
from swarmsim.numerics.arrays import Floats, Ints
from swarmsim.progress import Advance

_NO_FIX = (181, 91)  # the longitude and latitude by which AIS says "not available"
_OPTIONAL = ("z", "seed", "run")


@dataclass
class Samples:
    """An entry for each row, in the file's order. `track` is an index into `ids`."""

    line: Ints
    track: Ints
    time: Floats
    x: Floats
    y: Floats
    ids: list[str]
    dated: bool
    z_range: float
    warnings: list[str]


def track_id(cell: str) -> str:
    """One spelling for an id: `1`, `1.0` and `1,0` are the same track."""
    whole = re.fullmatch(r"\+?(-?\d{1,100})([.,]0*)?", cell)
    if whole:
        return str(int(whole[1]))
    return f"{float(cell.replace(',', '.')):.15g}" if NUMBER.fullmatch(cell) else cell


def read_samples(text: str, separator: str, header: Header, dates: str | None, advance: Advance) -> Samples:
    numbers = {role: NumberColumn(role, separator) for role in ("x", "y", "nanoseconds") if role in header.columns}
    times: NumberColumn | DateColumn | None = None
    ids = _Ids(header)
    lines_read, skipped, heights = [], list[int](), []
    for lines, cells in _blocks(text, separator, header, skipped, advance):
        if "date" in cells:
            cells["time"] = list(map(" ".join, zip(cells["date"], cells["time"], strict=True)))
        times = times or (NumberColumn("time", separator) if _counts(cells["time"][0]) else DateColumn(dates))
        times.add(lines, cells["time"])
        for role, column in numbers.items():
            if sides := cells.get(f"{role} side"):
                pairs = zip(cells[role], sides, strict=True)
                cells[role] = [f"-{cell.lstrip('+-')}" if side in ("S", "W") else cell for cell, side in pairs]
            column.add(lines, cells[role])
        ids.add(lines, cells)
        lines_read.append(np.array(lines, np.int32))
        if "z" in cells:
            some = [z for z in map(number, cells["z"][:: 1 + len(lines) // 200]) if z == z]
            heights += [min(some), max(some)] if some else []
    if times is None:
        raise InputError("no row has a time, an x and a y. Fill them in, or set targets.motion.columns.")
    time = times.values() + (numbers["nanoseconds"].values() / 1e9 if "nanoseconds" in numbers else 0)
    warnings = times.warnings if isinstance(times, DateColumn) else []
    if skipped:
        warnings.append(f"rows with no x, no y or no track were skipped: {len(skipped):,}, from line {skipped[0]}.")
    names, track = ids.values()
    x, y, z_range = numbers["x"].values(), numbers["y"].values(), max(heights, default=0) - min(heights, default=0)
    return Samples(
        np.concatenate(lines_read), track, time, x, y, names, isinstance(times, DateColumn), z_range, warnings
    )


def _counts(time: str) -> bool:
    return bool(NUMBER.fullmatch(time)) and not is_date(time)


class _Ids:
    """A number for each track. A seed or run that varies becomes part of the id."""

    def __init__(self, header: Header) -> None:
        self._header = header
        self._roles = [role for role in ("seed", "run", "id") if role in header.columns]
        self._numbers: dict[tuple[str, ...], int] = {}
        self._blocks: list[Ints] = []

    def add(self, lines: Sequence[int], cells: dict[str, Sequence[str]]) -> None:
        keys = list(zip(*(cells[role] for role in self._roles), strict=True)) or [()] * len(lines)
        for key in dict.fromkeys(keys):
            if key not in self._numbers:
                if "id" in cells and NO_VALUE.fullmatch(key[-1]):
                    raise _empty(lines[keys.index(key)], "id", self._header)
                self._numbers[key] = len(self._numbers)
        self._blocks.append(np.fromiter(map(self._numbers.__getitem__, keys), np.int32, len(keys)))

    def values(self) -> tuple[list[str], Ints]:
        parts = [
            place
            for place, role in enumerate(self._roles)
            if role == "id" or len({track_id(key[place]) for key in self._numbers}) > 1
        ]
        names: dict[str, int] = {}
        spelt = ("/".join(track_id(key[place]) for place in parts) or "1" for key in self._numbers)
        merged = np.array([names.setdefault(name, len(names)) for name in spelt])
        return list(names), merged[np.concatenate(self._blocks)]


def _blocks(
    text: str, separator: str, header: Header, skipped: list[int], advance: Advance
) -> Iterator[tuple[list[int], dict[str, Sequence[str]]]]:
    """The lines that hold samples, and their cells by role. Those of lost fixes and loose spots go to `skipped`."""
    columns = header.columns
    pick, needed, x, y = itemgetter(*columns.values()), max(columns.values()) + 1, columns["x"], columns["y"]
    preamble = {line.number for line in header.preamble}
    titles = [line.cells for line in header.preamble if not is_comment(line.cells[0])]
    repeats = {pick(cells + [""] * needed) for cells in titles} - {("",) * len(columns)}  # as in files that were joined
    loose = columns["id"] if "id" in columns and header.label(columns["id"]) in map(repr, TRACKMATE_IDS) else None
    in_degrees = header.in_degrees
    first = header.data[0]
    width = len(header.names) or len(first.cells)
    whole_numbers = separator == "," and not any("." in line.text for line in header.data)
    for block in blocks_of_rows(text, separator, advance):
        lines, rows = [], []
        for line, cells in block:
            if line in preamble or not any(cells) or is_comment(cells[0]):
                continue
            if whole_numbers and len(cells) != width and len(cells) > 4 and cells[-1].isdecimal():
                raise InputError(
                    f"line {line}: has {len(cells)} cells, where line {(header.preamble or [first])[-1].number} has "
                    f"{width}. If the commas are decimal marks, separate the columns with semicolons."
                )
            is_cut = min(x, y) < len(cells) <= max(x, y)  # it has lost a cell, and not its fix
            if len(cells) < needed:
                cells += [""] * (needed - len(cells))
            if (row := pick(cells)) in repeats:
                continue
            is_lost = cells[x].lower() in BLANKS or cells[y].lower() in BLANKS
            if (
                (is_lost and not is_cut and is_time(cells[columns["time"]]))
                or (loose is not None and cells[loose] in ("", "None"))
                or (in_degrees and cells[x].startswith("181") and (number(cells[x]), number(cells[y])) == _NO_FIX)
            ):
                skipped.append(line)
                continue
            lines.append(line)
            rows.append(row)
        if rows:
            by_role: dict[str, Sequence[str]] = dict(zip(columns, zip(*rows, strict=True), strict=True))
            for role, column in by_role.items():
                if role not in _OPTIONAL and "" in column:
                    raise _empty(lines[column.index("")], role, header)
            yield lines, by_role


def _empty(line: int, role: str, header: Header) -> InputError:
    return InputError(f"line {line}: no {role} in column {header.columns[role] + 1}. Fill it in, or remove the row.")
