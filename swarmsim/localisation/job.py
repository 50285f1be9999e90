"""`swarmsim.localise` and its result."""

import math
import os
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from swarmsim.errors import InputError, ScenarioWarning, suggest
from swarmsim.formats.logs import Log, read_log
from swarmsim.localisation.links import follow
from swarmsim.localisation.room import check_anchors, places_in_room
from swarmsim.numerics.arrays import Floats
from swarmsim.progress import working_on
from swarmsim.results.summary import Columns
from swarmsim.results.tables import csv_writer

COLUMNS = ("time", "robot", "other", "x", "y", "sxx", "sxy", "syy")
ROOM_COLUMNS = ("room_x", "room_y", "room_heading")
_ROWS_AT_ONCE = 4096


class Localisation:
    """What `localise` found."""

    def __init__(self, log: Log, estimates: Floats, noise: dict[tuple[str, str], dict[str, float]]) -> None:
        self._log, self._estimates = log, estimates
        self.noise = noise
        """By a link's two names, the keys of `sensing.noise`. A link with too few ranges has none."""

    def __len__(self) -> int:
        return len(self._estimates)

    @property
    def estimates(self) -> Columns:
        """The table's columns, with a row for each range."""
        return _columns(self._log, self._estimates, np.array(self._log.names, object), slice(None))


@working_on("Localising")
def localise(
    log: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    speed: float = 0.0,
    sigma: float | None = None,
    anchors: Mapping[str, tuple[float, float]] | None = None,
    picture: str | os.PathLike[str] | None = None,
    columns: Sequence[str] | None = None,
    force: bool = False,
) -> Localisation:
    """For each range of a log, where its other end is from the robot, with a covariance. It uses no later row.

    `speed` is about that of the things that have no odometry, and `sigma` a first guess of the range noise.
    With the places of `anchors`, by their names in the log, it also gives the robot's place in the room.
    `out` gets the `columns`, among which `id` is another name for `other`. Only `force` replaces a file.
    """
    if not 0 <= speed <= 1e6:
        raise InputError(f"--speed: {speed:g} is out of range. Give metres a second, such as 0.5.")
    if sigma is not None and not 1e-9 <= sigma <= 1e9:
        raise InputError(f"--sigma: {sigma:g} is out of range. Give a length above zero, such as 0.1.")
    every = COLUMNS + ROOM_COLUMNS * bool(anchors)
    columns = every if columns is None else columns
    for name in columns or [""]:
        if name not in (*every, "id"):
            raise InputError(f"columns: there is no {name!r}. {suggest(name, every)}")
    files = {flag: Path(path) for flag, path in (("--out", out), ("--picture", picture)) if path is not None}
    if picture is not None:
        from swarmsim.report.world_picture import check_picture_path

        check_picture_path(Path(picture))
    _check_files(Path(log), files, force)
    read = read_log(Path(log), anchors or ())
    places = check_anchors(anchors, read) if anchors else {}
    for warning in read.warnings:
        warnings.warn(warning, ScenarioWarning, stacklevel=3)

    with working_on("Localising") as advance:
        estimates, links = follow(read, sigma, float(speed), advance)
    noise = {(read.names[a], read.names[b]): links[a, b].noise() for a, b in sorted(links)}
    table = np.hstack((estimates, places_in_room(read, places))) if places else estimates
    for flag, path in files.items():
        try:
            if flag == "--out":
                _write_table(read, table, columns, path)
            else:
                from swarmsim.localisation.picture import write_picture

                write_picture(read, estimates, path)
        except OSError as error:
            raise InputError(f"{flag}: {path} cannot be written ({error.strerror}). Choose another path.") from None
    return Localisation(read, table, noise)


def _check_files(log: Path, files: dict[str, Path], force: bool) -> None:
    if len({path.resolve() for path in files.values()}) < len(files):
        raise InputError("--out and --picture name one file. Give each its own.")
    for flag, path in files.items():
        if path.exists() and log.exists() and path.samefile(log):
            raise InputError(f"{flag}: {path} is the log itself. Choose another path.")
        if path.is_dir():
            raise InputError(f"{flag}: {path} is a folder. Name a file in it.")
        if not path.parent.is_dir():
            raise InputError(f"{flag}: there is no folder {path.parent}. Make the folder first.")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"{flag}: {path} cannot be written. Choose another path.")
        if path.is_file() and path.stat().st_size and not force:
            raise InputError(f"{flag}: {path} already exists. Choose another name, or add --force to replace it.")


def _columns(log: Log, estimates: Floats, names: Any, rows: slice) -> Columns:
    ranges = log.ranges
    who = ranges.time[rows], names[ranges.robot[rows]], names[ranges.other[rows]]
    return dict(zip(COLUMNS + ROOM_COLUMNS, (*who, *estimates[rows].T), strict=False))


def _write_table(log: Log, estimates: Floats, columns: Sequence[str], path: Path) -> None:
    # The name -3 is no formula, so it needs no guard.
    names = np.array([int(name) if re.fullmatch(r"-[1-9]\d{0,14}", name) else name for name in log.names], object)
    with csv_writer(path, columns) as append, working_on(f"Writing {path.name}", len(estimates)) as advance:
        for first in range(0, len(estimates), _ROWS_AT_ONCE):
            block = _columns(log, estimates, names, slice(first, first + _ROWS_AT_ONCE))
            # More decimals for the covariance, so that a thin ellipse stays one.
            rounded = {name: block[name].round(8 if name[0] == "s" else 4) + 0.0 for name in list(block)[3:]}
            append({**block, **rounded, "id": block["other"]}, {})
            advance(_ROWS_AT_ONCE)


def typical_noise(noise: dict[tuple[str, str], dict[str, float]]) -> dict[str, float]:
    """The links' median sigma and scale, and their outliers pooled. It is empty if no link's noise is known."""
    known = [keys for keys in noise.values() if keys]
    if not known:
        return {}
    typical = {key: float(np.median([keys.get(key, 0.0) for keys in known])) for key in ("sigma", "scale")}
    if total := math.fsum(keys.get("outliers", 0.0) for keys in known):
        excess = math.fsum(keys["outliers"] * keys["outlier_mean"] for keys in known if "outliers" in keys)
        typical |= {"outliers": total / len(known), "outlier_mean": excess / total}
    return {key: value for key, value in typical.items() if value or key == "sigma"}
