"""Writing a run's results folder, without ever losing what was there."""

import json
import re
import shutil
import tempfile
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from swarmsim.errors import InputError, RunError
from swarmsim.results.result import Result
from swarmsim.results.tables import write_csv
from swarmsim.results.trajectory import TrajectoryRecorder
from swarmsim.scenario.portable import INPUTS_FOLDER, SCENARIO_FILE, Portable

SUMMARY_FILE, RUNS_FILE, STEPS_FILE, TRAJECTORY_FILE = (
    "summary.json",
    "runs.csv",
    "steps.csv",
    "trajectory.npz",
)
STUDY_FILE, REPORT_FILE, FIGURES_FOLDER = "study.toml", "report.html", "figures"
_OURS = (SUMMARY_FILE, RUNS_FILE, STEPS_FILE, TRAJECTORY_FILE, SCENARIO_FILE)


def check_writable(folder: Path, option: str) -> None:
    """Refuse a folder that could not be made or written, without making it."""
    try:
        nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
        if not nearest.is_dir():
            raise InputError(f"{option}: {nearest} is a file, not a folder. Choose another path.")
        with tempfile.TemporaryDirectory(dir=nearest, prefix=".swarmsim-"):
            pass
    except OSError as error:
        raise InputError(
            f"{option}: cannot write in {folder} ({error.strerror}). Choose another path."
        ) from None


def check_folder(folder: Path, files: Portable, force: bool) -> None:
    """Refuse, before the run, a folder that cannot take its results."""
    check_writable(folder, "--out")
    if (folder / STUDY_FILE).exists() and (folder / SUMMARY_FILE).exists():
        raise InputError(f"--out: {folder} holds a study's results. Choose another folder.")
    inputs = [name for name in files.files if name.startswith(INPUTS_FOLDER)]
    taken = [name for name in (*_OURS, *inputs) if (folder / name).exists()]
    if taken and not force:
        raise InputError(
            f"--out: {folder} already has {taken[0]}. Choose another folder, or add --force to replace it."
        )
    if blocked := [name for name in taken if (folder / name).is_dir()]:
        raise InputError(f"--out: {folder / blocked[0]} is a folder. Choose another place for the results.")


def write_folder(folder: Path, result: Result, files: Portable, trajectory: TrajectoryRecorder) -> None:
    """All is written aside first, so a full disk leaves earlier results whole."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".swarmsim-") as aside:
            draft = Path(aside)
            files.write(draft)
            write_csv(draft / RUNS_FILE, result.runs)
            write_csv(draft / STEPS_FILE, result.steps)
            trajectory.write(draft / TRAJECTORY_FILE)
            (draft / SUMMARY_FILE).write_text(to_json(result.summary), encoding="utf-8")
            if (folder / SUMMARY_FILE).exists() and (
                folder / REPORT_FILE
            ).exists():  # a report on the old results
                (folder / REPORT_FILE).unlink()
                shutil.rmtree(folder / FIGURES_FOLDER, ignore_errors=True)
            # The summary goes first and comes last: a folder that has one is complete.
            (folder / SUMMARY_FILE).unlink(missing_ok=True)
            for name in (*files.files, RUNS_FILE, STEPS_FILE, TRAJECTORY_FILE, SUMMARY_FILE):
                (folder / name).parent.mkdir(exist_ok=True)
                (draft / name).replace(folder / name)
    except OSError as error:
        raise RunError(f"{folder}: the results could not be written ({error.strerror}).") from None


def to_json(summary: object) -> str:
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"


def distinct_names(labels: Iterable[str]) -> list[str]:
    """A file name for each label that is safe on any system, and differs from the others in any letter case."""
    names: dict[str, None] = {}
    for label in labels:
        plain = unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode().lower()
        stem = re.sub(r"[^a-z0-9_]+", "-", plain)[:60].strip("-") or "unnamed"
        name = stem = (
            f"_{stem}" if re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", stem) else stem
        )  # Windows' devices
        copy = 1
        while name in names:
            copy += 1
            name = f"{stem}-{copy}"
        names[name] = None
    return list(names)
