"""A log of robots' odometry and ranges, as programs, people and spreadsheets save it."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, zip_longest
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from swarmsim.errors import InputError, about
from swarmsim.formats.dates import DateColumn, is_date
from swarmsim.formats.numbers import BLANKS, NO_VALUE, NumberColumn
from swarmsim.formats.rows import SEPARATORS, Line, blocks_of_rows, head, is_comment, split
from swarmsim.formats.text import read_text
from swarmsim.formats.track_names import name_of
from swarmsim.numerics.arrays import Floats, Ints
from swarmsim.progress import Advance, working_on

TEAM = ("time", "robot", "x", "y", "heading", "other", "range")
ONE_ROBOT = ("time", "forward", "turn", "id", "range")
_LARGEST = 1e12
_METRES = {"": 1, "m": 1, "metre": 1, "meter": 1, "cm": 0.01, "mm": 0.001, "km": 1000, "ft": 0.3048}
_RADIANS = {"": 1, "rad": 1, "radian": 1, "deg": math.pi / 180, "degree": math.pi / 180, "°": math.pi / 180}
_SECONDS = {"": 1, "s": 1, "sec": 1, "second": 1, "utc": 1, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9, "min": 60}
_UNITS = {"time": _SECONDS, "heading": _RADIANS, "turn": _RADIANS} | dict.fromkeys(
    ("x", "y", "forward", "range"), _METRES
)


class Odometry(NamedTuple):
    """One robot's poses, in its own frame, each with its line in the file."""

    line: Ints
    time: Floats
    x: Floats
    y: Floats
    heading: Floats


class Ranges(NamedTuple):
    """`robot` and `other` count into the log's `names`."""

    line: Ints
    time: Floats
    robot: Ints
    other: Ints
    range: Floats


@dataclass(frozen=True)
class Log:
    """In metres, seconds and radians. Dates are seconds from the first."""

    names: list[str]
    odometry: dict[int, Odometry]
    ranges: Ranges
    warnings: list[str]


class _Header(NamedTuple):
    line: int
    """Its last, where the units have a row of their own."""
    separator: str
    cells: list[str]
    columns: dict[str, int]
    units: list[str]


def read_log(path: Path, anchors: Collection[str] = ()) -> Log:
    """It has the columns of `TEAM`, or those of `ONE_ROBOT`, whose moves are since the row before."""
    text = read_text(path)
    with about(path), working_on(f"Reading {path.name}", len(text)) as advance:
        header = _find_header(text)
        table = _Table(header)
        for lines, cells in _blocks(text, header, advance):
            table.add(lines, cells)
        del text
        log = table.log()
    log.warnings[:] = [f"{path}: {warning}" for warning in (*log.warnings, *_warnings(log, header, anchors))]
    return log


def _find_header(text: str) -> _Header:
    """Anything above it is a title."""
    lacking, lines = list(TEAM), head(text)[1]
    for place, line in enumerate(lines):
        for separator in SEPARATORS:
            cells = split(line.text.lstrip("#% "), separator)
            words = [name_of(cell).word.removesuffix("rad") for cell in cells]
            for form in (TEAM, ONE_ROBOT):
                if missing := [name for name in form if name not in words]:
                    lacking = min(lacking, missing, key=len) if len(form) - len(missing) > 2 else lacking
                elif twice := [name for name in form if words.count(name) > 1]:
                    raise InputError(f"line {line.number}: two columns are called {twice[0]}. Rename one.")
                else:
                    columns, units = {name: words.index(name) for name in form}, [name_of(c).unit for c in cells]
                    return _with_units_below(_Header(line.number, separator, cells, columns, units), lines[place + 1 :])
    cure = f"The header lacks {' and '.join(lacking)}." if len(lacking) < len(TEAM) else "Add such a header."
    raise InputError(f"no line names the columns {','.join(TEAM)}, or one robot's {','.join(ONE_ROBOT)}. {cure}")


def _with_units_below(header: _Header, below: list[Line]) -> _Header:
    if not below or re.search(r"\d", below[0].text) or is_comment(below[0].cells[0]):
        return header
    stated = [cell.lower().strip("()[]- ") for cell in split(below[0].text, header.separator)]
    units = [beside or under for beside, under in zip_longest(header.units, stated, fillvalue="")]
    return header._replace(line=below[0].number, units=units)


def _blocks(text: str, header: _Header, advance: Advance) -> Iterator[tuple[list[int], dict[str, Sequence[str]]]]:
    """The lines that hold data, and their cells by column."""
    pick, width = itemgetter(*header.columns.values()), len(header.cells)
    names = pick(header.cells)
    for block in blocks_of_rows(text, header.separator, advance):
        lines, rows = [], []
        for line, cells in block:
            if line <= header.line or not any(cells) or is_comment(cells[0]):
                continue
            if any(cells[width:]):
                raise InputError(
                    f"line {line}: has more cells than the header. Correct the row. "
                    "If commas are its decimal marks, separate the columns with semicolons."
                )
            if (row := pick(cells + [""] * (width - len(cells)))) != names:  # files that were joined repeat it
                lines.append(line)
                rows.append(row)
        if rows:
            yield lines, dict(zip(header.columns, zip(*rows, strict=True), strict=True))


class _Table:
    """Gathers a block of rows at a time, as numbers, and only the cells that are filled."""

    def __init__(self, header: _Header) -> None:
        self._is_team = "robot" in header.columns
        self._pose = ("x", "y", "heading") if self._is_team else ("forward", "turn")
        self._separator = header.separator
        self._numbers = {name: NumberColumn(name, header.separator) for name in (*self._pose, "range")}
        self._units = {name: _unit(name, header) for name in ("time", *self._numbers)}
        self._times: NumberColumn | DateColumn | None = None
        self._ids: dict[str, int] = {}
        self._names: list[str] = []
        self._parts: dict[str, list[Ints]] = {key: [] for key in ("line", "pose", "range", "posed", "robot", "other")}

    def add(self, lines: list[int], cells: dict[str, Sequence[str]]) -> None:
        if self._times is None:
            self._times = DateColumn(None) if is_date(cells["time"][0]) else NumberColumn("time", self._separator)
        self._times.add(lines, cells["time"])
        # A move that is missing would be lost for good, where a pose is made up for by the next.
        poses = zip(*(cells[name] for name in self._pose), strict=True)
        has_pose = [not self._is_team or any(cell.lower() not in BLANKS for cell in pose) for pose in poses]
        has_range = [cell.lower() not in BLANKS and cell.lower().lstrip("+-") != "inf" for cell in cells["range"]]
        for name, column in self._numbers.items():
            filled = has_range if name == "range" else has_pose
            column.add(list(compress(lines, filled)), list(compress(cells[name], filled)))
        robots, other = cells.get("robot") or ["robot"] * len(lines), "other" if self._is_team else "id"
        for key, label, names, filled in (
            ("posed", "robot", robots, has_pose),
            ("robot", "robot", robots, has_range),
            ("other", other, cells[other], has_range),
        ):
            named = compress(zip(lines, names, strict=True), filled)
            self._parts[key].append(np.array([self._id(name, line, label) for line, name in named], np.int32))
        self._parts["line"].append(np.array(lines, np.int32))
        self._parts["pose"].append(np.array(has_pose))
        self._parts["range"].append(np.array(has_range))

    def _id(self, name: str, line: int, column: str) -> int:
        if name not in self._ids:
            if NO_VALUE.fullmatch(name):
                raise InputError(f"line {line}: no name under {column}. Fill it in, or remove the row.")
            plain = re.sub(r"^(-?\d+)[.,]0+$", r"\1", name)  # a column with gaps turns 7 into 7.0
            if plain not in self._ids:
                self._ids[plain] = len(self._names)
                self._names.append(plain)
            self._ids[name] = self._ids[plain]
        return self._ids[name]

    def log(self) -> Log:
        if self._times is None or not any(map(len, self._parts["other"])):
            raise InputError("has no ranges. Give rows with a range, and the name of what it is to.")
        line, has_pose, has_range, posed, robot, other = (np.concatenate(self._parts.pop(k)) for k in [*self._parts])
        if not len(posed):
            raise InputError("has no odometry, without which a range gives no bearing. Fill in x, y and heading.")
        time = self._values("time", self._times, line)
        if (back := np.diff(time) < 0).any():
            raise InputError(f"line {line[back.argmax() + 1]}: time runs backwards. Sort the rows by time.")
        distance = self._values("range", self._numbers["range"], line[has_range])
        ranges = Ranges(line[has_range], time[has_range], robot, other, distance)
        if (own := robot == other).any():
            raise InputError(f"line {ranges.line[own.argmax()]}: a robot ranges itself. Name the other end.")
        line, time = line[has_pose], time[has_pose]
        pose = [self._values(name, self._numbers[name], line) for name in self._pose]
        if not self._is_team:
            forward, turn = pose
            heading = np.cumsum(turn)
            pose = [*(np.cumsum(forward * part(heading - turn / 2)) for part in (np.cos, np.sin)), heading]
        order = np.argsort(posed, kind="stable")
        odometry = {
            int(posed[rows[0]]): Odometry(line[rows], *(column[rows] for column in (time, *pose)))
            for rows in np.split(order, np.flatnonzero(np.diff(posed[order])) + 1)
        }
        return Log(self._names, odometry, ranges, self._times.warnings if isinstance(self._times, DateColumn) else [])

    def _values(self, name: str, column: NumberColumn | DateColumn, lines: Ints) -> Floats:
        values = column.values()
        values *= self._units[name] if isinstance(column, NumberColumn) else 1
        if (large := np.abs(values) > _LARGEST).any():
            cure = "If it is not in seconds, name its unit: time (ns)." if name == "time" else "Correct the row."
            raise InputError(f"line {lines[large.argmax()]}: {name} is {values[large.argmax()]:g}, too large. {cure}")
        return values


def _unit(name: str, header: _Header) -> float:
    units, unit = _UNITS[name], header.units[header.columns[name]]
    for spelling in (unit, unit.removesuffix("s") or unit):
        if spelling in units:
            return units[spelling]
    raise InputError(f"line {header.line}: {name} is in {unit!r}. Use one of: {', '.join(filter(None, units))}.")


def _warnings(log: Log, header: _Header, anchors: Collection[str]) -> Iterator[str]:
    """Signs of a log that does not mean what it seems to."""
    ranges = log.ranges
    for robot, odometry in log.odometry.items():
        turns = np.abs(np.diff(odometry.heading, prepend=0))
        if "turn" in header.columns:
            if turns.max() > math.pi:
                yield (
                    f"a row turns by {turns.max():g}. "
                    "A turn is in radians, and since the row before: not a heading, or degrees."
                )
        elif np.ptp(odometry.heading) > 4 * math.pi and np.mean(np.cos(turns[turns > 0]) < 0) > 0.05:
            yield f"{log.names[robot]}'s heading leaps about. If it is in degrees, call the column `heading (deg)`."
            break
    if len(gaps := np.diff(np.unique(ranges.time[:1000]))) > 10 and (gap := np.median(gaps)) >= 10:
        yield f"ranges are {gap:g} s apart. If time is not in seconds, name its unit, as in `time (ms)`."
    if (usual := np.median(ranges.range)) > 300:
        yield f"a usual range is {usual:g} m. If it is not in metres, name its unit, as in `range (mm)`."
    if (negative := ranges.range < 0).any():
        yield f"ranges below zero were taken as failed: {negative.sum():,}, from line {ranges.line[negative.argmax()]}."
    for robot in sorted(set(np.unique(ranges.robot).tolist()) - log.odometry.keys()):
        if log.names[robot] in anchors:
            continue
        yield (
            f"{log.names[robot]} has no odometry, so nothing is ahead of it or to its left, and its rows give only a "
            "ring around it. To place it from the other end, swap robot and other."
        )
    spellings: dict[str, str] = {}
    for name in log.names:
        if (other := spellings.setdefault(name.casefold(), name)) != name:
            yield f"the names {other!r} and {name!r} differ only in case, and are two things. Spell them alike for one."
