"""Results as a notebook shows them: tables in HTML, and figures. Only the figures load matplotlib."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from swarmsim.engine.recording import Trajectories
from swarmsim.engine.scenario import Scenario
from swarmsim.progress import working_on
from swarmsim.report.cells import CellFacts, SavedCell
from swarmsim.results.formatting import described, format_number, shortfall, span, worth_showing
from swarmsim.results.summary import Tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Figures(list["Figure"]):
    """A list that a notebook draws. Each figure's `get_label()` is its name in the report."""

    def _repr_html_(self) -> str:
        images = []
        for one in self:
            one.savefig(png := io.BytesIO(), format="png", dpi=150)
            source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
            images.append(f'<img alt="{escape(str(one.get_label()))}" style="max-width: 100%" src="{source}">')
        return "<br>".join(images)


@working_on("Drawing the figures")
def figures_of(cells: Sequence[SavedCell], rank_by: str | None = None) -> Figures:
    from swarmsim.report.figures import make_figures
    from swarmsim.report.style import FigureFonts, figure_style

    fonts = FigureFonts()
    figures = Figures(figure for figure, _ in make_figures(cells, fonts, rank_by))
    fonts.warn()
    with figure_style():
        for one in figures:
            one.draw_without_rendering()  # ticks are made on drawing, and take the style that is then in force
    return figures


def figures_of_run(scenario: Scenario, tables: Tables, trajectories: Trajectories | None) -> Figures:
    facts = CellFacts.model_validate({**tables.summary, "name": tables.summary["controller"]})
    figures = figures_of([SavedCell(facts, tables.runs, tables.steps)])
    if trajectories:
        from swarmsim.report.world_picture import trajectories_figure

        figures.append(trajectories_figure(scenario, trajectories))
    return figures


def table_of_run(summary: dict[str, Any]) -> str:
    runs = summary["runs"]
    controller = described(summary["controller"], summary["first_order"], summary["probes_by_moving"])
    caption = f"{summary['scenario']}, {controller}: {runs:,} runs"
    rows = (
        (name, format_number(one["mean"]), span(one), shortfall(one, runs)) for name, one in summary["metrics"].items()
    )
    return _table(caption, ("metric", "mean", "95% interval", ""), rows)


def table_of_study(summary: dict[str, Any], metrics: Sequence[str]) -> str:
    def entry(cell: dict[str, Any], metric: str) -> str:
        one = cell["metrics"].get(metric)
        return (
            "\n".join(filter(None, (format_number(one["mean"]), span(one), shortfall(one, summary["runs"]))))
            if one
            else "-"
        )

    metrics = worth_showing(metrics, [cell["metrics"] for cell in summary["cells"]])
    rows = [(cell["name"], *(entry(cell, metric) for metric in metrics)) for cell in summary["cells"]]
    rows += [(failure["name"], "failed") for failure in summary["failures"]]
    caption = f"{summary['study']}: means of {summary['runs']:,} runs, above their 95% intervals"
    return _table(caption, ("cell", *metrics), rows)


def _table(caption: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        texts = (escape(cell).replace("\n", "<br>") for cell in cells)
        return f"<tr>{''.join(f'<{tag}>{text}</{tag}>' for text in texts)}</tr>"

    body = "".join(line("td", row) for row in rows)
    # The classes stop MathJax from reading a `$` in a user's name.
    head = f'<table class="tex2jax_ignore mathjax_ignore"><caption>{escape(caption)}</caption>'
    return f"{head}<thead>{line('th', headings)}</thead><tbody>{body}</tbody></table>"
