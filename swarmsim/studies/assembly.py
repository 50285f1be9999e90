"""From a study's chunks to its results folder."""

import shutil
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import reduce
from pathlib import Path
from typing import Any

from swarmsim import __version__
from swarmsim.engine.archive import INPUTS_FOLDER, SCENARIO_FILE
from swarmsim.engine.running import Measurements
from swarmsim.job import Result
from swarmsim.progress import working_on
from swarmsim.results import folder as layout
from swarmsim.results.summary import RESULTS_FORMAT, columns_of, summarise
from swarmsim.results.tables import csv_writer
from swarmsim.studies.fingerprint import engine_digest
from swarmsim.studies.runner import STUDY_FILES, Plan

VIDEO_FILE = "video.mp4"


def assemble(plan: Plan, folder: Path, keep: Callable[[str, Result], None], aside: Path | None) -> dict[str, Any]:
    """Write the tables, a cell at a time, and return the summary. A cell that failed has no rows.

    The results that are there now are copied to `aside`, a new folder among them.
    """
    study, draft = plan.study, folder / layout.CHUNKS_FOLDER / "draft"
    shutil.rmtree(draft, ignore_errors=True)  # left by a command that was killed
    draft.mkdir()
    summary: dict[str, Any] = {
        "format": RESULTS_FORMAT,
        "version": __version__,
        "engine": engine_digest(),
        "study": study.name,
        "runs": study.runs,
        "elapsed_seconds": 0.0,
        "baseline": study.baseline,
        "rank_by": study.rank_by,
        "cells": [],
        "failures": [],
    }
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, draft, ignore_errors=True)
        _write_cells(plan, draft, summary, keep)
        (draft / layout.SUMMARY_FILE).write_text(layout.to_json(summary), encoding="utf-8")
        if aside:
            _copy_results(folder, draft / aside.name)
        stack.callback(_remove_empty_cells, folder)
        layout.publish(draft, folder, _cell_files(folder))
    return summary


def _write_cells(plan: Plan, draft: Path, summary: dict[str, Any], keep: Callable[[str, Result], None]) -> None:
    columns = [columns_of(cell.scenario) for cell in plan.study.cells]
    leading = ["variant", *plan.study.cells[0].swept]
    run_names = dict.fromkeys(name for own in columns for name in own["runs"])
    step_names = dict.fromkeys(name + end for own in columns for name in own["steps"] for end in ("", "_low", "_high"))
    step_names |= dict.fromkeys(f"{name}_n" for own in columns for name in own["steps"])
    with (
        csv_writer(draft / layout.RUNS_FILE, [*leading, "seed", *run_names]) as add_runs,
        csv_writer(draft / layout.STEPS_FILE, [*leading, "step", *step_names]) as add_steps,
        working_on("Gathering the results", len(plan.cells)) as advance,
    ):
        for planned, name in zip(
            plan.cells, layout.distinct_names(cell.name for cell in plan.study.cells), strict=True
        ):
            cell, place = planned.cell, f"{layout.CELLS_FOLDER}/{name}"
            planned.files.write(draft / place)
            advance(1)
            about = {"name": cell.name, "variant": cell.variant, "swept": cell.swept, "folder": place}
            if failure := plan.failures.get(planned.setup.fingerprint):
                summary["failures"].append({**about, "seed": failure.seed, "message": failure.message})
                continue
            measured = reduce(
                Measurements.pooled, (plan.store.measurements(planned.setup, part) for part in planned.parts)
            )
            result = Result(cell.scenario, *summarise(cell.scenario, measured))
            labels = {"variant": cell.variant, **cell.swept}
            add_runs(result.runs, labels)
            add_steps(result.steps, labels)
            keep(cell.name, result)
            if planned.clip:
                (draft / place / VIDEO_FILE).write_bytes(plan.store.video(planned.clip))
            summary["elapsed_seconds"] += measured.elapsed_seconds
            facts = ("task", "controller", "steps", "dt", "agent_radius", "first_order", "probes_by_moving")
            own = (*facts, "standoff", "columns", "sorts", "better", "metrics")
            summary["cells"].append(about | {key: result.summary[key] for key in own})


def _copy_results(folder: Path, copy: Path) -> None:
    copy.mkdir()
    for name in (*STUDY_FILES, layout.FIGURES_FOLDER):
        if (folder / name).exists():
            (shutil.copytree if (folder / name).is_dir() else shutil.copy2)(folder / name, copy / name)


def _cell_files(folder: Path) -> list[Path]:
    """Only what a study writes, so that anything which a user has put there stays."""
    patterns = (SCENARIO_FILE, VIDEO_FILE, f"{INPUTS_FOLDER}/**/*")
    return [path for pattern in patterns for path in (folder / layout.CELLS_FOLDER).glob(f"*/{pattern}")]


def _remove_empty_cells(folder: Path) -> None:
    cells = folder / layout.CELLS_FOLDER
    for empty in sorted([*cells.glob(f"*/{INPUTS_FOLDER}/**"), *cells.glob("*")], reverse=True):  # the deepest first
        with suppress(OSError):
            empty.rmdir()
