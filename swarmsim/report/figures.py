"""The report's figures."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from swarmsim.metrics.added import added_among
from swarmsim.numerics.arrays import Floats
from swarmsim.report.cells import SavedCell, measures_of, units_of
from swarmsim.report.series import LineStyle, Series, point_of, series_of, styles_of
from swarmsim.report.style import FigureFonts, figure_style, logarithmic, panel_figure, shortened
from swarmsim.report.survival import STILL_FREE, survival_series
from swarmsim.results.formatting import axis_title, key_title, plain_name, title_of, unfinished_note
from swarmsim.tasks.interface import ERROR, Curve

_MOST_LINES, _MOST_PANELS, _MOST_ROWS = 20, 8, 4
_MOST_DOTS = 200  # for a cell's runs, evenly spaced in rank
_MARKS = 5  # on each curve
_BARS = "Bars are 95% intervals."


def make_figures(
    cells: Sequence[SavedCell], fonts: FigureFonts, rank_by: str | None = None
) -> list[tuple[Figure, str]]:
    """Those that mean something for these cells, each labelled with its name, and with its caption."""
    made = []
    with figure_style():
        for name, caption, figure in _figures(cells, rank_by) if cells else ():
            figure.set_label(name)
            fonts.apply(figure)
            made.append((figure, caption))
    return made


def _figures(every: Sequence[SavedCell], rank_by: str | None) -> Iterator[tuple[str, str, Figure]]:
    series = _limited(series_of(every))
    cells, left_out = series.cells, _left_out(series.cells, every)
    displays = list({cell.facts.task: cell.facts.display for cell in every}.values())
    curves = {curve.name: curve for display in reversed(displays) for curve in display.curves}
    for name in added_among(name for cell in cells for name in cell.facts.columns.steps[1:]):
        curves[f"metric-{name}"] = Curve(f"metric-{name}", "step", name, f"{title_of(name)}, at each step.")
    if rank_by and not any(cell.interval(rank_by)["n"] for cell in cells):
        rank_by = None  # there is nothing to draw
    if rank_by:
        caption = f"{plain_name(rank_by)}, best at the top: {cells[0].facts.better_of(rank_by)} is better. "
        caption += f"Markers are means, and faint dots single runs. {_BARS}"
        best = _best_first(series_of(every), rank_by)
        caption += _fewest(best.cells, [rank_by]) + _left_out(best.cells, every)
        yield "ranking", caption, _ranking(best, rank_by)
    has_bands = max(map(len, series.panels.values())) == 1  # two would overlap into a colour that is nobody's
    if survival := survival_series(series):
        captured = np.concatenate([cell.runs["captured"] for cell in cells if "captured" in cell.runs])
        caption = f"{STILL_FREE.caption} Lines are means over seeds, with their 95% intervals. "
        caption += unfinished_note(int((captured < 1).sum()), len(captured)) + left_out
        yield STILL_FREE.name, caption, _curves(survival, STILL_FREE, has_bands)
    for curve in curves.values():
        if any(np.isfinite(cell.steps.get(_column(cell, curve), np.nan)).any() for cell in cells):
            caption = f"{curve.caption} Lines are means over seeds, and {'bands' if has_bands else 'bars'} their 95% "
            caption += f"intervals.{_fewest_in_curve(cells, curve)}{left_out}"
            if (value := _constant(cells, curve)) is not None:
                caption = f"{curve.caption} It stays at {value:g} in every run.{left_out}"
            if curve.y == "distance" and any(cell.facts.standoff for cell in cells):
                caption += " The dotted line is the standoff, the distance to hold."
            yield curve.name, caption, _curves(series, curve, has_bands)
    outcome, *costs = metrics = measures_of(cells, displays[0].trade_off)
    if rank_by and rank_by not in costs:
        outcome = metrics[0] = rank_by
    better = (cells[0].facts.better_of(outcome) or "lower").capitalize()
    caption = f"{title_of(outcome)} against what it costs. {better} and further left is better. {_BARS}"
    yield "trade-off", caption + _fewest(cells, metrics) + left_out, _trade_off(series, outcome, costs)
    if key := swept_number(every):
        metrics = measures_of(every, displays[0].sweep)
        if rank_by:  # it comes first, and a row holds three
            metrics = [rank_by, *[name for name in metrics if name != rank_by][-2:]]
        rows: dict[str, dict[str, list[SavedCell]]] = {}
        for cell in sorted(every, key=lambda cell: cell.facts.swept[key]):
            rows.setdefault(point_of(cell, every, key), {}).setdefault(cell.facts.method, []).append(cell)
        rows = {title: dict(islice(row.items(), _MOST_LINES)) for title, row in islice(rows.items(), _MOST_ROWS)}
        cells = [cell for row in rows.values() for own in row.values() for cell in own]
        caption = f"Each point is a mean over the runs at one value of {key}. {_BARS}{_fewest(cells, metrics)}"
        yield "sweep", caption + _left_out(cells, every), _sweep(rows, cells, key, metrics)


def swept_number(cells: Sequence[SavedCell]) -> str | None:
    """Of the swept keys whose values are numbers, the one with the most."""
    swept = [cell.facts.swept for cell in cells]
    keys = [key for key in swept[0] if all(type(own.get(key)) in (int, float) for own in swept)]
    return max(keys, key=lambda key: len({own[key] for own in swept}), default=None)


def _limited(series: Series) -> Series:
    styles = dict(islice(series.styles.items(), _MOST_LINES))
    panels = {title: {name: own[name] for name in styles if name in own} for title, own in series.panels.items()}
    return Series(styles, dict(islice(panels.items(), _MOST_PANELS)))


def _best_first(series: Series, metric: str) -> Series:
    """Each panel in order of rank, so that the cells which do not fit are the worst. One with no value is last."""

    def cost(item: tuple[str, SavedCell]) -> float:
        return float(np.nanmean(item[1].costs(metric))) if item[1].interval(metric)["n"] else np.inf

    panels = islice(series.panels.items(), _MOST_PANELS)
    return Series(series.styles, {title: dict(sorted(own.items(), key=cost)[:_MOST_LINES]) for title, own in panels})


def _left_out(drawn: Sequence[SavedCell], every: Sequence[SavedCell]) -> str:
    return f" Only {len(drawn):,} of the {len(every):,} cells are drawn." * (len(drawn) < len(every))


def _fewest(cells: Sequence[SavedCell], metrics: Sequence[str]) -> str:
    return _missing_runs_note(cells, [n for cell in cells for metric in metrics if (n := cell.interval(metric)["n"])])


def _fewest_in_curve(cells: Sequence[SavedCell], curve: Curve) -> str:
    columns = (cell.steps.get(f"{_column(cell, curve)}_n") for cell in cells)
    return _missing_runs_note(cells, [int(column.min()) for column in columns if column is not None])


def _missing_runs_note(cells: Sequence[SavedCell], counts: Sequence[int]) -> str:
    runs = len(cells[0].runs["seed"])
    fewest = min(counts, default=runs)
    return f" Runs without a value are left out: n falls to {fewest:,} of {runs:,}." if fewest < runs else ""


def _column(cell: SavedCell, curve: Curve) -> str:
    return cell.facts.columns.steps[0] if curve.y == ERROR else curve.y


def _constant(cells: Sequence[SavedCell], curve: Curve) -> float | None:
    """The value of a count that stays at zero or a share that stays whole. Its intervals would fill the figure."""
    values = np.unique(np.concatenate([cell.steps.get(_column(cell, curve), []) for cell in cells]))
    bound = {"count": [0], "share": [0, 1]}.get(cells[0].facts.sort_of(_column(cells[0], curve)), [])
    return float(values[0]) if len(values) == 1 and values[0] in bound else None


def _title(cells: Sequence[SavedCell], column: str, width: int = 30) -> str:
    return textwrap.fill(axis_title(column, units_of(cells)), width)


def _curves(series: Series, curve: Curve, has_bands: bool) -> Figure:
    count, cells = len(series.panels), series.cells
    columns = count if count <= 3 else 2 if count == 4 else 3 if count <= 6 else 4
    if len(keys := list(cells[0].facts.conditions)) == 2:  # a column for each value of the second, if they fit
        across = len({cell.facts.swept.get(keys[1]) for cell in cells})
        columns = across if count > across > 1 and across <= 4 else columns
    having = {name for own in series.panels.values() for name, one in own.items() if _column(one, curve) in one.steps}
    styles = {name: style for name, style in series.styles.items() if name in having}
    figure, panels = panel_figure(list(series.panels), columns, styles)
    drawn, is_constant = [], _constant(cells, curve) is not None
    for panel, own in zip(panels, series.panels.values(), strict=True):
        for number, (label, cell) in enumerate(own.items()):
            if (name := _column(cell, curve)) in cell.steps and curve.x in cell.steps:
                names = (curve.x, name, f"{name}_low", f"{name}_high")
                x, y, low, high = (cell.steps[key][int(curve.log_x) :] for key in names)
                x = x * cell.facts.dt if curve.x == "step" else x
                if not cell.facts.sorts:  # such a folder has Student's bands, which can pass below zero
                    low = np.maximum(low, y / 40)
                if is_constant:
                    low = high = y
                marks = _marks(x, (number + 0.5) / len(own), _MARKS if columns < 3 else 3, curve.log_x)
                style = series.styles[label]
                panel.plot(x, y, markevery=marks.tolist(), **style.keywords)
                if has_bands:
                    panel.fill_between(x, low, high, color=style.colour, alpha=0.18, lw=0)
                else:
                    panel.vlines(x[marks], low[marks], high[marks], color=style.colour, lw=0.6)
                shown = slice(None) if has_bands else marks
                drawn.append((x, y, np.append(low[shown], high[shown])))
        if curve.y == "distance":
            for standoff in {cell.facts.standoff for cell in own.values()} - {0}:
                panel.axhline(standoff, color="#444444", linestyle=":", lw=0.7)
                drawn.append((np.empty(0), np.empty(0), np.array([standoff])))
    x, y, ends = map(np.concatenate, zip(*drawn, strict=True))
    for number, panel in enumerate(panels):
        panel.margins(x=0)
        if curve.log_x:
            logarithmic(panel, "x", x)
        if not (curve.log_y and logarithmic(panel, "y", y, ends)):
            _from_zero(panel, np.append(y, ends))
        if number + columns >= count:
            panel.set_xlabel(_title(cells, curve.x))
        if number % columns:
            panel.tick_params(labelleft=False)
        else:
            panel.set_ylabel(_title(cells, _column(cells[0], curve), 32 if count == columns else 22))
    return figure


def _marks(x: Floats, phase: float, count: int, is_log: bool) -> np.ndarray:
    """Evenly spaced places on a curve. Each curve has its own `phase`, so that their markers and bars do not meet."""
    along = np.log(np.maximum(x, x[x > 0].min())) if is_log and (x > 0).any() else x
    wanted = along[0] + (np.arange(count) + phase) / count * (along[-1] - along[0])
    return np.unique(np.searchsorted(along, wanted).clip(max=len(x) - 1))


def _from_zero(panel: Axes, values: Floats) -> None:
    """A margin under zero keeps a line that lies there clear of the axis."""
    bottom, top = np.nanmin(np.append(values, 0)), np.nanmax(np.append(values, 0))
    room = 0.04 * ((top - bottom) or 1)
    panel.set_ylim(bottom - room, top + room if top > bottom else 1)


def _points(cells: Sequence[SavedCell], metric: str) -> Floats:
    """Three rows: each cell's mean, and its interval's ends. NaN is not drawn."""
    found = (cell.interval(metric) for cell in cells)
    return np.array([(one["mean"], one["low"], one["high"]) for one in found], dtype=float).T


def _scale(panel: Axes, cells: Sequence[SavedCell], metric: str) -> None:
    """The same for every panel that shows this metric. A logarithm would hide a mean of zero."""
    points = _points(cells, metric)
    if (points[0] <= 0).any() or not logarithmic(panel, "y", points[0], points[1:]):
        _from_zero(panel, np.append(points, _least_top(points)))


def _least_top(points: Floats) -> float:
    """Where every mean is zero, an axis that just held their intervals would make those look large."""
    return 0 if np.nan_to_num(points[0]).any() else 1


def _mark(panel: Axes, x: Floats, y: Floats, style: LineStyle, *, joined: bool) -> None:
    panel.plot(x[0], y[0], zorder=3, **(style if joined else replace(style, dashes="")).keywords)
    panel.vlines(x[0], y[1], y[2], color=style.colour, lw=0.6)
    if len(x) > 1:
        panel.hlines(y[0], x[1], x[2], color=style.colour, lw=0.6)


def _ranking(series: Series, metric: str) -> Figure:
    """A row for each cell, from the top down: its mean and interval, above its runs."""
    count, cells = len(series.panels), series.cells
    columns, most = min(count, 2), max(map(len, series.panels.values()))
    figure, panels = panel_figure(list(series.panels), columns, {})
    figure.set_figheight(0.5 + -(-count // columns) * (0.3 + 0.3 * most))
    values = np.concatenate([np.append(cell.runs[metric], _points([cell], metric)) for cell in cells])
    values = values[np.isfinite(values)]
    for number, (panel, own) in enumerate(zip(panels, series.panels.values(), strict=True)):
        for row, (name, cell) in enumerate(own.items()):
            style, (mean, low, high) = replace(series.styles[name], dashes=""), _points([cell], metric)
            runs = np.sort(cell.runs[metric][~np.isnan(cell.runs[metric])])
            runs = runs[np.linspace(0, len(runs) - 1, min(len(runs), _MOST_DOTS)).round().astype(int)]
            panel.plot(runs, np.full(len(runs), row + 0.25), ".", color=style.colour, alpha=0.3, ms=3, mew=0)
            panel.hlines([row], low, high, color=style.colour, lw=1)
            panel.plot(mean, [row], zorder=3, **style.keywords)
            # Not a tick's label, which is set again at each drawing, and so would lose its stand-ins for missing fonts.
            label, place = textwrap.fill(shortened(name, 44), 24), panel.get_yaxis_transform()
            panel.text(-0.02, row, label, transform=place, ha="right", va="center")
        panel.set_yticks(range(len(own)))
        panel.set_ylim(len(own) - 0.4, -0.5)
        panel.tick_params(axis="y", length=0, labelleft=False)
        if values.min() <= 0 or not logarithmic(panel, "x", values):
            least, greatest = min(values.min(), 0), max(values.max(), 0)
            room = 0.04 * ((greatest - least) or 1)
            panel.set_xlim(least - room, greatest + room if greatest > least else 1)
        if number + columns >= count:
            panel.set_xlabel(_title(cells, metric, 40))
    return figure


def _trade_off(series: Series, outcome: str, costs: Sequence[str]) -> Figure:
    cells, pairs = series.cells, list(product(series.panels, costs))
    columns = len(costs) * (1 if len(series.panels) <= 3 else 2)
    figure, panels = panel_figure([title for title, _ in pairs], columns, series.styles, linestyle="")
    for number, (panel, (title, cost)) in enumerate(zip(panels, pairs, strict=True)):
        for label, cell in series.panels[title].items():
            _mark(panel, _points([cell], cost), _points([cell], outcome), series.styles[label], joined=False)
        every = _points(cells, cost)
        if (every[0] <= 0).any() or not logarithmic(panel, "x", every[0], every[1:]):
            most = np.nanmax(np.append(every, _least_top(every))) or 1
            panel.set_xlim(-0.04 * most, 1.04 * most)
        _scale(panel, cells, outcome)
        if number + columns >= len(pairs):
            panel.set_xlabel(_title(cells, cost))
        if number % columns:
            panel.tick_params(labelleft=False)
        else:
            panel.set_ylabel(_title(cells, outcome, 22))
    return figure


def _sweep(
    rows: dict[str, dict[str, list[SavedCell]]], cells: Sequence[SavedCell], key: str, metrics: Sequence[str]
) -> Figure:
    styles, pairs = styles_of([method for row in rows.values() for method in row]), list(product(rows, metrics))
    figure, panels = panel_figure([title for title, _ in pairs], len(metrics), styles)
    values = sorted({float(cell.facts.swept[key]) for cell in cells})
    for number, (panel, (title, metric)) in enumerate(zip(panels, pairs, strict=True)):
        for method, own in rows[title].items():
            x = np.array([[cell.facts.swept[key] for cell in own]], dtype=float)
            _mark(panel, x, _points(own, metric), styles[method], joined=True)
        is_log = values[0] > 0 and logarithmic(panel, "x", values)
        places = np.log(values) if is_log else values
        if len(values) <= 6 and (np.diff(places) > np.ptp(places) / 12).all():
            panel.set_xticks(values)
        _scale(panel, cells, metric)
        panel.set_ylabel(_title(cells, metric, 32 if len(rows) == 1 else 22))
        if number + len(metrics) >= len(pairs):
            panel.set_xlabel(key_title(key, units_of(cells)))
    return figure
