"""`report.html`, and the figures as files."""

import base64
import tempfile
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

import jinja2
import numpy as np

from swarmsim.engine.recording import Trajectories
from swarmsim.errors import InputError, RunError
from swarmsim.progress import working_on
from swarmsim.report import answer, comparison
from swarmsim.report.cells import SavedCell, check_ranking, read_cells, units_of
from swarmsim.report.figures import make_figures, swept_number
from swarmsim.report.meanings import meanings, setting_of
from swarmsim.report.style import FigureFonts, SavedFigure
from swarmsim.report.world_picture import trajectories_figure
from swarmsim.results.folder import FIGURES_FOLDER, REPORT_FILE, SUMMARY_FILE, check_writable, publish, report_files
from swarmsim.results.formatting import axis_title, plain_name, title_of
from swarmsim.results.read_folder import compared_folders, read_replay


@working_on("Writing the report")
def write_report(folder: Path, baseline: str | None = None, rank_by: str | None = None) -> Path:
    """For a run's or a study's folder. The page needs no other file."""
    study = read_cells(folder)
    check_writable(folder, "report")
    cells = study.cells
    if rank_by is not None:
        check_ranking(cells, rank_by, "--rank-by")
    elif cells and study.rank_by:
        rank_by = study.rank_by
        # Only the runs could show that it has no values. The answer then says so, and the rest is still worth a page.
        check_ranking(cells, rank_by, f"{folder / SUMMARY_FILE}: rank_by", may_be_undefined=True)
    if baseline is None and any(study.baseline in (cell.facts.name, cell.facts.variant) for cell in cells):
        baseline = study.baseline  # the study's own, unless that cell failed
    differences = comparison.differences(cells, baseline, rank_by)
    fonts, warnings = FigureFonts(), comparison.warnings(cells)
    made, figures = make_figures(cells, fonts, rank_by), []
    with working_on("Drawing the report's figures", len(made)) as advance:
        for figure_and_caption in made:
            figures.append(SavedFigure.of(*figure_and_caption))
            advance(1)
    if cells:
        main = _main_figure(cells, rank_by)
        figures.sort(key=lambda figure: figure.name != main)
    if is_run := bool(cells) and cells[0].facts.variant == "":
        try:
            figures.insert(1, _trajectories(folder, fonts))
        except InputError as error:
            warnings.append(f"The trajectories are not drawn. {error}")
    fonts.warn()

    is_study = not (is_run or compared_folders(folder))
    outcomes, costs = comparison.outcomes(cells, rank_by), comparison.costs(cells)
    pages = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    pages.filters["base64"] = lambda content: base64.b64encode(content).decode()
    pages.filters |= {"plain_name": plain_name, "title_of": title_of}
    page = pages.from_string((files("swarmsim.report") / "report.html.jinja").read_text(encoding="utf-8")).render(
        study=study,
        row_title="Cell" if is_study else "Controller",
        setting=cells and setting_of(cells, is_study),
        main_terms=cells and meanings(cells, [answer.main_metric(cells, rank_by), answer.cost_metric(cells, rank_by)]),
        terms=cells and meanings(cells, [*outcomes.metrics, *costs.metrics]),
        answer=cells and answer.answer(cells, rank_by),
        price=cells and answer.price(cells, rank_by),
        measure=cells and axis_title(answer.main_metric(cells, rank_by), units_of(cells)),
        worst_seeds=cells and answer.worst_seeds(cells, folder, rank_by),
        warnings=[*warnings, *filter(None, [fonts.notice])],
        outcomes=outcomes,
        costs=costs,
        differences=differences,
        figures=figures,
    )
    try:
        with tempfile.TemporaryDirectory(dir=folder, prefix=".swarmsim-") as aside:
            draft = Path(aside, "draft")
            (draft / FIGURES_FOLDER).mkdir(parents=True)
            for figure in figures:
                (draft / FIGURES_FOLDER / f"{figure.name}.png").write_bytes(figure.png)
                (draft / FIGURES_FOLDER / f"{figure.name}.pdf").write_bytes(figure.pdf)
            (draft / REPORT_FILE).write_text(page, encoding="utf-8", errors="replace")
            publish(draft, folder, report_files(folder))
    except OSError as error:
        raise RunError(f"{folder}: the report could not be written ({error.strerror}).") from None
    return folder / REPORT_FILE


def _main_figure(cells: Sequence[SavedCell], rank_by: str | None) -> str:
    """The one that shows what the answer is about."""
    if (key := swept_number(cells)) and len({cell.facts.swept[key] for cell in cells}) > 2:
        return "sweep"
    if rank_by:
        return "ranking"
    metric = answer.main_metric(cells)
    if metric == "capture_time":
        return "still-free"
    if metric in ("standoff_error", "final_error") and cells[0].facts.standoff:
        return "distance"
    return {"steady_distance": "distance", "mean_error": "error", "final_error": "error"}.get(metric, metric)


def _trajectories(folder: Path, fonts: FigureFonts) -> SavedFigure:
    scenario, frames = read_replay(folder)
    paths = Trajectories(
        np.array([frame.step for frame in frames]),
        np.array([[frame.agents for frame in frames]]),
        np.array([[frame.targets for frame in frames]]),
        None if frames[0].headings is None else np.array([[frame.headings for frame in frames]]),
    )
    caption = f"The paths of the first run, seed {scenario.seed}."
    return SavedFigure.of(trajectories_figure(scenario, paths, fonts), caption)
