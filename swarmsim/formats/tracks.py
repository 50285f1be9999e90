"""Tables of time, id, x and y, as programs, people and spreadsheets save them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from swarmsim.errors import InputError, about
from swarmsim.formats.dates import is_date, is_time
from swarmsim.formats.numbers import number
from swarmsim.formats.rows import head
from swarmsim.formats.track_header import KEY, ROLES, Given, Header, find_header
from swarmsim.formats.track_samples import Samples, read_samples
from swarmsim.numerics.arrays import Floats, Ints
from swarmsim.progress import working_on

_METRES = {"km": 1000, "ft": 0.3048, "cm": 0.01, "mm": 0.001, "centimeters": 0.01, "millimeters": 0.001}
_PER_SECOND = {"ms": 1e3, "us": 1e6, "μs": 1e6, "ns": 1e9}
_RATE = re.compile(r"(?:frame ?rate|fps)\W{1,3}(\d+\.?\d*)|(?<![\d.])(\d{1,6}\.?\d{0,9}) ?fps", re.I)
_MARKUP = re.compile(r'\s*+(<(\?xml|gpx|kml)\b|\{\s*+"type"\s*+:)')
MOST_CLASHES = 0.2  # of the rows. A coarse clock gives a few; two movers under one id give half
_PLACEHOLDERS = (0, 1, 99, 999, 9999, 99_999, 999_999)  # of either sign


@dataclass(frozen=True)
class TrackTable:
    """What a file holds, in its own units."""

    tracks: dict[str, Floats]
    """By id, rows of time, x and y in order of time. Dates are seconds from the earliest."""
    in_degrees: bool
    """Whether the header calls x a longitude, and y a latitude."""
    notes: list[str]
    warnings: list[str]


def read_tracks(
    text: str, path: str, columns: Given | None = None, dates: str | None = None, *, prefer_degrees: bool = False
) -> TrackTable:
    """`columns` has a name or a number from 1 for any of time, id, x and y. `dates` is an order, such as day-first."""
    with about(path), np.errstate(over="ignore", invalid="ignore"):
        if _MARKUP.match(text):
            raise InputError(
                "this is XML or JSON, as GPX, KML and GeoJSON are, and not a table. "
                "Export it as CSV, with columns of time, x and y, or of time, longitude and latitude."
            )
        separator, lines = head(text)
        header = find_header(lines, separator, columns or {}, prefer_degrees=prefer_degrees)
        check_first_column(header, columns or {})
        with working_on(f"Reading {Path(path).name}", len(text)) as advance:
            samples = read_samples(text, separator, header, dates, advance)
        if not np.isfinite(np.ptp(samples.time)):
            raise InputError(f"the times are too far apart to count. Check {KEY}.time.")
        warnings = [*header.warnings, *samples.warnings, *warnings_about(samples, header, columns or {})]
        notes = [f"{path}: {note}" for note in _notes(samples, header)]
        tracks = _gather(samples, header, warnings)
    return TrackTable(tracks, header.in_degrees, notes, [f"{path}: {warning}" for warning in warnings])


def _gather(samples: Samples, header: Header, warnings: list[str]) -> dict[str, Floats]:
    """Sort the rows into tracks. Of a track's rows with one time, the first is kept."""
    order = np.lexsort((samples.time, samples.track))
    track, rows = samples.track[order], np.empty((len(order), 3))
    for index, column in enumerate((samples.time, samples.x, samples.y)):
        rows[:, index] = column[order]
    again = (track[1:] == track[:-1]) & (rows[1:, 0] == rows[:-1, 0])
    clashes = order[1:][again & (rows[1:] != rows[:-1]).any(axis=1)]
    if len(clashes):
        first = clashes.min()
        clash = f"line {samples.line[first]}: track {samples.ids[samples.track[first]]} is in two places at one time"
        if len(clashes) > MOST_CLASHES * len(rows):
            cure = "Remove one row, or check" if "id" in header.columns else "Name the column of ids in"
            raise InputError(f"{clash}. {cure} {KEY}.")
        warnings.append(f"{clash}. The first place is kept, and such rows are skipped: {len(clashes):,} in all.")
    if again.any():
        keep = np.append(True, ~again)
        track, rows = track[keep], rows[keep]
    rows.flags.writeable = False
    return dict(zip(samples.ids, np.split(rows, np.flatnonzero(np.diff(track)) + 1), strict=True))


def _notes(samples: Samples, header: Header) -> Iterator[str]:
    roles = [role for role in (*ROLES, "date", "nanoseconds") if role in header.columns]
    yield ", ".join(f"{role} is {header.label(header.columns[role])}" for role in roles)
    tracks, rows = len(samples.ids), len(samples.time)
    extent = ", ".join(f"{role} {v.min():.7g} to {v.max():.7g}" for role, v in (("x", samples.x), ("y", samples.y)))
    duration = f"{np.ptp(samples.time):.7g} {'s' if samples.dated else header.unit('time')}".strip()
    yield f"{tracks:,} track{'s' * (tracks > 1)}, {rows:,} row{'s' * (rows > 1)}, {extent}, duration {duration}"

    preamble = "\n".join(line.text for line in header.preamble)
    stated = re.search(r"Length Units\W(\w+)", preamble)
    if (unit := stated[1].lower() if stated else header.unit("x")) in _METRES:
        yield f"positions are in {unit}, and are not converted: scale = {_METRES[unit]:g} gives metres"
    if second := _second(samples, header, preamble):
        yield f"times seem to count {second:g} a second, and are not converted: time_scale = {second:g} is 1 s"


def _second(samples: Samples, header: Header, preamble: str) -> float | None:
    """A second in the file's time, where its unit, its frame rate or the size of a Unix time shows that it is not 1."""
    if samples.dated:
        return None
    if header.unit("time") in _PER_SECOND:
        return _PER_SECOND[header.unit("time")]
    if (rate := _RATE.search(preamble)) and (not header.names or "fr" in header.label(header.columns["time"]).lower()):
        return float(rate[1] or rate[2])
    return next((factor for factor in _PER_SECOND.values() if 5e8 < samples.time[0] / factor < 5e9), None)


def check_first_column(header: Header, given: Given) -> None:
    """Without a header the time is taken to come first, which a column of names rules out."""
    if not header.names and "time" not in given and not any(map(is_time, header.first_cells(header.columns["time"]))):
        raise _which_columns(header)


def warnings_about(samples: Samples, header: Header, given: Given) -> Iterator[str]:
    """Signs that the wrong columns were read. A user's choice is warned of, and our own guess raises `InputError`."""
    guessed = {role for role in ROLES if role in header.columns and role not in given and not header.names}
    if {"time", "id"} <= guessed and (_smoother_swapped(samples) or (header.width > 4 and _times_repeat(samples))):
        raise _which_columns(header)
    yield from _lone_rows(samples, header, given)
    yield from _flat(samples, header, given)
    if guessed and header.width != 4:
        yield f"there is no header, so the columns were assumed to be {_as_key(header.columns)}. To be sure, set {KEY}."
    yield from _mixed_tracks(samples, header, given)
    yield from _placeholders(samples)
    yield from _clock_digits(samples, header)
    spellings: dict[str, str] = {}
    for name in samples.ids:
        if (other := spellings.setdefault(name.casefold(), name)) != name:
            yield f"the ids {other!r} and {name!r} differ only in case, and are two tracks. Spell them alike for one."
            break


def _lone_rows(samples: Samples, header: Header, given: Given) -> Iterator[str]:
    rows, tracks = len(samples.time), len(samples.ids)
    if "id" in header.columns and 2 < rows < 1.25 * tracks and np.ptp(samples.time):
        warning = (
            f"with {header.label(header.columns['id'])} as the id, {rows:,} rows make {tracks:,} tracks. "
            f"Set {KEY}: with time, x and y but no id, the table is one track."
        )
        if "id" not in given:
            raise InputError(warning)
        yield warning


def _flat(samples: Samples, header: Header, given: Given) -> Iterator[str]:
    """A straight walk is fine, unless another column could hold the missing direction."""
    ranges = {"x": np.ptp(samples.x), "y": np.ptp(samples.y)}
    spare = samples.z_range > 0 if header.names else header.width > max(header.columns.values()) + 1
    for role, values in (("x", samples.x), ("y", samples.y)):
        if role not in given and not ranges[role] and len(values) > 1:
            warning = (
                f"every {role} is {values[0]:g} in {header.label(header.columns[role])}. Name the columns in {KEY}."
            )
            if spare:
                raise InputError(warning)
            if len(values) >= 20:
                yield warning
    if "y" not in given and samples.z_range > 3 * ranges["y"] > 0 and not header.in_degrees:
        yield (
            f"z ranges over {samples.z_range:.3g}, and y over only {ranges['y']:.3g}. "
            f"If y is the height, set {KEY}.y to {header.columns['z'] + 1}; if not, to {header.columns['y'] + 1}."
        )


def _smoother_swapped(samples: Samples) -> bool:
    """Whether the tracks would take shorter strides with time and id swapped."""
    if samples.dated or not all(map(is_time, samples.ids)):
        return False
    ids = np.array([number(name) for name in samples.ids])
    ids = samples.track.astype(float) if np.isnan(ids).any() else ids[samples.track]  # dates count in the file's order
    return _stride(samples.time, ids, samples.x, samples.y) < _stride(ids, samples.time, samples.x, samples.y)


def _times_repeat(samples: Samples) -> bool:
    order = np.lexsort((samples.time, samples.track))
    again = (np.diff(samples.track[order]) == 0) & (np.diff(samples.time[order]) == 0)
    return bool(again.sum() > MOST_CLASHES * len(order))


def _which_columns(header: Header) -> InputError:
    """Shows the columns, and asks."""
    first = header.data[0]
    shown = ", ".join(f"{place} = {cell[:24]}" for place, cell in enumerate(first.cells[:12], 1))
    likely = _with_id_first(header)
    cure = f"If the id comes first, it is likely {_as_key(likely)}." if likely else "Count them from 1."
    return InputError(
        f"there is no header, and the rows do not seem to be {_as_key(header.columns)}. "
        f"Line {first.number} has the columns {shown}. Say which is which in {KEY}. {cure}"
    )


def _with_id_first(header: Header) -> dict[str, int] | None:
    """The time is then the column that rises most steadily within each id, and the next two are x and y."""
    first = header.columns["time"]
    others = list(range(first + 1, min(header.width, 100)))
    if len(others) < 3:
        return None
    ids = np.array(header.first_cells(first))
    order = np.argsort(ids, kind="stable")

    def steadiness(index: int) -> int:
        cells = header.first_cells(index)
        if is_date(cells[0]):
            return len(cells)
        steps = np.diff(np.array([number(cell) for cell in cells])[order])[ids[order][1:] == ids[order][:-1]]
        rises = steps[steps > 0]
        return int(np.isclose(rises, np.median(rises), rtol=0.2, atol=0).sum()) if len(rises) else 0

    time = max(others, key=steadiness)
    x, y, *_ = (index for index in others if index != time)
    return {"time": time, "id": first, "x": x, "y": y}


def _as_key(columns: dict[str, int]) -> str:
    return f"{{ {', '.join(f'{role} = {columns[role] + 1}' for role in ROLES if role in columns)} }}"


def _mixed_tracks(samples: Samples, header: Header, given: Given) -> Iterator[str]:
    """Look for another column that tells movers apart: the path is far shorter when split by it."""
    cells = {line.number: line.cells for line in header.data}
    count = int(np.searchsorted(samples.line, header.data[-1].number, "right"))
    rows = [cells.get(line, []) for line in samples.line[:count].tolist()]
    first = samples.time[:count], samples.x[:count], samples.y[:count]
    whole = _stride(samples.track[:count], *first)
    for index in sorted(set(range(min(header.width, 100))) - set(header.columns.values())):
        labels, label = np.unique([row[index][:40] if index < len(row) else "" for row in rows], return_inverse=True)
        track = samples.track[:count] * len(labels) + label
        if len(labels) > 1 and len(np.unique(track)) <= count / 3 and _stride(track, *first) < whole / 3:
            other = header.label(index)
            if "id" in header.columns:
                yield f"{other} seems to tell apart tracks that share an id. Name it `run` to make it part of the id."
            else:
                yield f"it was read as one track, but {other} seems to tell several apart. Set {KEY}.id."
            return
    if "id" in header.columns:
        return
    steps = np.diff(samples.time)
    if not given and len(samples.ids) == 1 and len(steps) > 10 and 0 < (steps < 0).sum() <= len(steps) / 5:
        line = samples.line[np.argmax(steps < 0) + 1]
        yield f"it was read as one track, but time goes back on line {line}. If another starts there, set {KEY}.id."


def _placeholders(samples: Samples) -> Iterator[str]:
    """Loggers write a place such as (0, 0) or (-9999, -9999) while they have none, so the track leaps there."""
    suspect = (samples.x == samples.y) & np.isin(np.abs(samples.x), _PLACEHOLDERS)
    if not suspect.any():
        return
    order = np.lexsort((samples.time, samples.track))
    strides = np.hypot(np.diff(samples.x[order]), np.diff(samples.y[order]))
    joined, suspect = np.diff(samples.track[order]) == 0, suspect[order]
    usual = strides[joined & ~suspect[:-1] & ~suspect[1:] & (strides > 0)]
    if len(usual) >= 10:
        leaps = np.flatnonzero(joined & (suspect[:-1] != suspect[1:]) & (strides > 10 * np.quantile(usual, 0.99)))
        if len(leaps):
            row = order[leaps + suspect[leaps + 1]].min()
            yield (
                f"line {samples.line[row]}: the track leaps to or from ({samples.x[row]:g}, {samples.y[row]:g}), which "
                "was read as a place. If it marks a lost position, empty those cells or remove such rows."
            )


def _clock_digits(samples: Samples, header: Header) -> Iterator[str]:
    """GPS receivers write 10:00:59 as 100059. As a number, it gains 40 at each minute."""
    if samples.dated or samples.time.min() < 0 or samples.time.max() >= 240_000:
        return
    times = np.unique(samples.time).astype(int)
    minutes, seconds = np.divmod(times, 100)
    varied = len(np.unique(times)) >= 20 and len(np.unique(seconds)) >= 6 and np.ptp(minutes)
    if varied and 50 <= seconds.max() < 60 and (minutes % 100).max() < 60:
        yield (
            f"the times in {header.label(header.columns['time'])} were read as numbers, but look like hours, minutes "
            "and seconds run together. If they are, write them as 10:00:59."
        )


def _stride(track: Floats | Ints, time: Floats, x: Floats, y: Floats) -> float:
    """The mean distance between a track's successive samples."""
    order = np.lexsort((time, track))
    strides = np.hypot(np.diff(x[order]), np.diff(y[order]))[np.diff(track[order]) == 0]
    return float(strides.mean()) if len(strides) else np.inf
