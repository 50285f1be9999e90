"""The tables of metrics that `run` and `batch` print."""

import os
import shlex
import subprocess
from collections.abc import Iterator, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from swarmsim.cli import outcome
from swarmsim.engine.scenario import display_of
from swarmsim.job import Result
from swarmsim.metrics.added import added_among
from swarmsim.results.formatting import Units, counted, format_number, shortfall, span, unfinished_note, worth_showing
from swarmsim.results.statistics import Interval, speeds_differ
from swarmsim.scenario.registry import TASKS


def print_summary(results: Sequence[Result], *, in_full: bool) -> None:
    """A column for each result. They share a scenario and seeds, and differ in the controller."""
    console = Console(markup=False, highlight=False, emoji=False)
    scenario, runs = results[0].scenario, results[0].summary["runs"]
    names = [result.scenario.controller.label for result in results]
    if len(classes := {name.rpartition(":")[2]: None for name in names}) == len(names) > 1:
        names = list(classes)  # a file's name would not fit above a column
    seeds = f"seed {scenario.seed}" if runs == 1 else f"seeds {scenario.seed} to {scenario.seed + runs - 1}"
    units = Units(scenario.dt)
    length = f"{scenario.steps:,} steps" + f" ({units.span(scenario.steps)})" * units.are_si
    team = counted(scenario).replace("agent", outcome.member(results[0]))
    console.print(f"{scenario.name}: {team}, {length}, {seeds}", style="bold", soft_wrap=True)
    for name, result in zip(names, results, strict=True):
        console.print(f"{name}: " * (len(names) > 1) + outcome.sentences(result), soft_wrap=True)

    rows = _every_metric(results) if in_full else _main_figures(results)
    heading = "metric" if in_full else f"mean of {runs:,} runs" if runs > 1 else "controller"
    table = _table(heading, names, rows, beside=runs > 1)
    if runs > 1 and _width(console, table) > console.width:
        table = _table(heading, names, rows, beside=False)
        table.caption = "Under each mean is its 95% interval."
    console.print(table)
    for remark in _remarks(results, in_full):
        console.print(remark, soft_wrap=True)


def _main_figures(results: Sequence[Result]) -> dict[str, list[list[str]]]:
    runs, rows = results[0].summary["runs"], {}
    for label, found, unit, _ in outcome.rows(results):
        rows[label] = cells = list[list[str]]()
        for one in found:
            mean, low, high = (format_number(end, outcome.DIGITS) for end in (one["mean"], one["low"], one["high"]))
            mean += (unit if unit == "%" else f" {unit}") if unit and one["n"] else ""
            mean += f" ({one['n']:,} run{'s' * (one['n'] > 1)})" * (0 < one["n"] < runs)
            cells.append([mean, f"{low} to {high}" * (low != high)] if runs > 1 else [mean])
    return rows


def _every_metric(results: Sequence[Result]) -> dict[str, list[list[str]]]:
    """In the papers' order, unless robots lead with something else."""
    scenario, runs = results[0].scenario, results[0].summary["runs"]
    first = display_of(scenario).headlines if display_of(scenario) != scenario.prepared.task.display else ()
    found = [result.summary["metrics"] for result in results]
    return {
        Units(scenario.dt).labelled(metric, metric): [_cells(own[metric], runs) for own in found]
        for metric in worth_showing((*first, *found[0]), found)
    }


def _remarks(results: Sequence[Result], in_full: bool) -> Iterator[str]:
    for result in results:
        name, summary = result.scenario.controller.label, result.summary
        if (unfinished := summary.get("runs_with_free_targets")) or (in_full and unfinished is not None):
            yield f"{name}: " * (len(results) > 1) + unfinished_note(unfinished, summary["runs"])
        share = summary["metrics"].get("estimate_share", {}).get("mean") or 1
        if share < 1 and not in_full and unfinished is None:
            yield f"{name} knew of its target {outcome.percent(share)} of the time, and its error is of that time."
        if summary["first_order"]:
            yield f"{name} is first order: it is handed exact gradients, not just distances."
        if summary["probes_by_moving"]:
            yield f"{name} probes by moving: unlike the paper's, its differences come from its own path."
    scenario, speeds = results[0].scenario, [result.summary["metrics"]["top_speed"]["mean"] for result in results]
    if results[0].runs["start_contacts"].any():
        yield "Some were already touching at the start. Set agents.min_spacing to prevent that."
    if scenario.prepared.task.display.is_race and speeds_differ(speeds):
        yield "These controllers moved at different speeds. Set agents.max_speed to compare them fairly."
    if in_full:
        yield "The initial, mean and final errors are of squared distances. `swarmsim list metrics` defines each row."
        yield f"Stepping took {sum(result.summary['elapsed_seconds'] for result in results):.2f} s."
    else:
        yield "Add --all for every metric."


def print_events(result: Result, view_arguments: list[str], is_written: bool, is_compared: bool) -> bool:
    """Any first contact, and the command that opens it. The arguments name the scenario as `run` was given it."""
    events, units = result.summary["events"], Units(result.scenario.dt)
    whose = f" of {result.scenario.controller.label}" * is_compared
    if is_written and events["listed"] < events["count"]:
        print(f"events.csv{whose} is capped: it lists {events['listed']:,} of {events['count']:,} events.")
    if first := events["first_contact"]:
        step = round(first["time"] / units.dt)
        before = f"{max(step - units.lead_steps, 0) * units.dt:.12g}"
        pair = f"{outcome.member(result)}s {first['agent']} and {first['other']}"
        print_next_step(
            f"First contact{whose}: {pair}, at {units.moment(step)} of seed {first['seed']}. To see it coming",
            ["view", *view_arguments, "--seed", str(first["seed"]), "--at", before],
        )
    return bool(first)


def print_next_step(purpose: str, arguments: list[str]) -> None:
    words = ["swarmsim", *arguments]
    print(f"{purpose}:\n ", subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words))


def print_study(summary: dict[str, Any]) -> None:
    """A row of means for each cell. The report has the rest."""
    cells = summary["cells"]
    tasks = {cell["task"] for cell in cells}
    display = TASKS.find(tasks.pop() if len(tasks) == 1 else TASKS.default).display
    metrics = display.suited_to(*((cells[0]["dt"], cells[0]["agent_radius"]) if cells else (1, 0))).headlines
    metrics = tuple(worth_showing(metrics, [cell["metrics"] for cell in cells]))
    added = added_among(name for cell in cells for name in cell["metrics"])  # asked for, so among the last to go
    metrics = (metrics[0], *added, *metrics[1:], "bits_sent")
    if rank_by := summary.get("rank_by"):
        metrics = (rank_by, *metrics)
    console = Console(markup=False, highlight=False, emoji=False)
    runs, units = summary["runs"], Units(cells[0]["dt"] if cells else 1)
    found = {name: [cell["metrics"].get(name) for cell in cells] for name in metrics}
    columns = {
        units.labelled(name, name).replace("_", "_" if name in added else "\n").replace(" ", "\n"): [
            _mean(one, runs) if one and one["n"] else "-" for one in own
        ]
        for name, own in found.items()
        if name in added or 2 * sum(bool(one and one["n"]) for one in own) > len(cells)
    }
    names = [cell["name"] for cell in cells]
    # Names keep to one line: the last columns give way to them, down to the first two.
    while len(columns) > 2 and _width(console, _study_table(names, columns)) > console.width:
        columns.popitem()
    console.print(f"{summary['study']}: means of {runs:,} runs", style="bold")
    console.print(_study_table(names, columns))
    if unfinished := sum(cell.get("runs_with_free_targets", 0) for cell in cells):
        console.print(unfinished_note(unfinished, runs * len(cells)), soft_wrap=True)
    if len(columns) < sum(any(one and one["n"] for one in own) for own in found.values()):
        console.print("The report and runs.csv have more metrics.", style="dim")


def _study_table(names: list[str], columns: dict[str, list[str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    table.add_column("cell", overflow="fold")
    for heading in columns:
        table.add_column(heading, justify="right", no_wrap=True)
    for row in zip(names, *columns.values(), strict=True):
        table.add_row(*row)
    return table


def _width(console: Console, table: Table) -> int:
    """What it would take with nothing wrapped."""
    return console.measure(table, options=console.options.update_width(10_000)).maximum


def _table(heading: str, names: list[str], rows: dict[str, list[list[str]]], *, beside: bool) -> Table:
    """Intervals go beside their means, or under them, where that would cut names and numbers in two."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 1 if beside or len(names) < 4 else 0))
    table.add_column(heading, no_wrap=len(names) < 3 or heading == "metric")
    for name in names:
        table.add_column(name, justify="right", overflow="fold")
        if beside:
            table.add_column("95% interval", style="dim", overflow="fold")
    for label, cells in rows.items():
        if beside:
            table.add_row(label, *(cell for pair in cells for cell in pair))
        else:
            table.add_row(
                label, *(Text.assemble(mean, *((f"\n{s}", "dim") for s in spans if s)) for mean, *spans in cells)
            )
    return table


def _mean(found: Interval, runs: int) -> str:
    few = shortfall(found, runs) if runs > 1 and found["n"] else ""
    return format_number(found["mean"]) + f" ({few})" * bool(few)


def _cells(found: Interval, runs: int) -> list[str]:
    return [_mean(found, runs), span(found)] if runs > 1 else [_mean(found, runs)]
