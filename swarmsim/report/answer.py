"""What a report opens with: which method did best, how sure that is, and each cell's worst seed."""

import shlex
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from swarmsim.engine.archive import SCENARIO_FILE
from swarmsim.report.cells import SavedCell, measures_of, units_of
from swarmsim.report.comparison import difference
from swarmsim.report.series import series_of
from swarmsim.results.formatting import Units, format_number, plain_name, span

_MOST_SEEDS = 10  # that are named for their contacts, in each cell


@dataclass(frozen=True)
class WorstSeed:
    cell: str
    seed: int
    value: str
    command: str
    """To be given in the results folder. It is empty if the cell's scenario is no longer there."""
    contacts: str
    """The seeds of the cell's runs that had a contact. It is empty if none had."""


def main_metric(cells: Sequence[SavedCell], rank_by: str | None = None) -> str:
    """Unless one is asked for, the first of the task's measures that every cell has and, if any does, that varies."""
    if rank_by:
        return rank_by
    measures = measures_of(cells, cells[0].facts.display.sweep)[:-1]
    names = [name for name in measures if all(cell.interval(name)["n"] for cell in cells)] + ["mean_error"]

    def varies(name: str) -> bool:
        return len(np.unique(np.concatenate([cell.runs.get(name, []) for cell in cells]))) > 1

    return next(filter(varies, names), names[0])


def answer(cells: Sequence[SavedCell], rank_by: str | None = None) -> str:
    metric = main_metric(cells, rank_by)
    return _ranking(cells, metric, rank_by) + _capture_caution(cells, metric)


def _capture_caution(cells: Sequence[SavedCell], metric: str) -> str:
    """The end of a run cuts a hunt short, so cells of different lengths are not measured alike."""
    unfinished = [cell for cell in cells if (cell.runs.get("captured", np.ones(1)) < 1).any()]
    lengths = {round(cell.facts.steps * cell.facts.dt, 9): cell for cell in cells}
    if metric not in ("capture_time", "captured") or not unfinished or len(lengths) == 1:
        return ""
    least, most = (Units(cell.dt).span(cell.steps) for cell in (lengths[end(lengths)].facts for end in (min, max)))
    why = (
        "a run that ends with a target free counts as its whole length, so a short one that fails looks fast"
        if metric == "capture_time"
        else "a longer run has more time to capture"
    )
    return f" Do not rely on this order: runs last from {least} to {most}, and {why}. Give every cell the same length."


def _ranking(cells: Sequence[SavedCell], metric: str, rank_by: str | None) -> str:
    """Methods are compared only at the same point of a sweep."""
    runs = len(cells[0].runs["seed"])
    name = plain_name(metric)[0].lower() + plain_name(metric)[1:]
    if not rank_by and len({cell.facts.task for cell in cells}) > 1:
        return "The cells have different tasks, so they are not ranked."
    if undefined := [cell.facts.name for cell in cells if not cell.interval(metric)["n"]]:
        return (
            f"The {name} is not defined in every cell, so there is no ranking. No run of {_listed(undefined)} has one."
        )
    if len(cells) == 1:
        over = f"Over {runs:,} runs" if runs > 1 else "In one run"
        return f"{over} of {cells[0].facts.name}, the {name} is {_value(cells[0], metric)}."
    best = f"the {'highest' if cells[0].facts.better_of(metric) == 'higher' else 'lowest'} {name}"
    races = [_race(panel, metric) for panel in series_of(cells).panels.values() if len(panel) > 1]
    if not races:
        return "No two cells ran under the same conditions, so they are not ranked."
    if len(races) == 1:
        [(cell, winner, close)] = races
        lead = f"{winner} has {best}, {_value(cell, metric)}"
        if runs == 1:
            return f"{lead}, but one run cannot show that the lead is more than luck."
        if close:
            return f"{lead}, but these {runs:,} runs do not tell it from {_listed(close)}."
        return f"{lead}. That is unlikely to be luck: the 95% interval of its lead over every rival excludes zero."
    wins = Counter(winner for _, winner, _ in races).most_common()
    (winner, count), clear = wins[0], sum(not close for _, _, close in races)
    lead = f"{winner} has {best} at {'each' if count == len(races) else count} of the sweep's {len(races)} points"
    lead += "".join(f"; {other} at {own}" for other, own in wins[1:])
    if not clear:
        return f"{lead}. At every point, the lead is small enough to be luck."
    where = "every point" if clear == len(races) else f"{clear} of the {len(races)}"
    return f"{lead}. The lead is unlikely to be luck at {where}: its 95% interval excludes zero."


def cost_metric(cells: Sequence[SavedCell], rank_by: str | None = None) -> str:
    """The one that most often goes against the main metric."""
    cost = cells[0].facts.display.sweep[-1]
    return main_metric(cells) if cost == rank_by else cost


def price(cells: Sequence[SavedCell], rank_by: str | None = None) -> str:
    """The answer ranks by one measure. This says so, and gives the range of the cost."""
    cost = cost_metric(cells, rank_by)
    means = {cell.facts.name: mean for cell in cells if (mean := cell.interval(cost)["mean"]) is not None}
    if len(set(means.values())) < 2:
        return f"{plain_name(cost)}: {format_number(next(iter(means.values())))} a run." if means else ""
    least, most = min(means, key=means.__getitem__), max(means, key=means.__getitem__)
    verb = "range" if cost.endswith("s") else "ranges"
    return (
        f"That is one measure, and the best of several tends to look better than it is. {plain_name(cost)} "
        f"{verb} from {format_number(means[least])} a run ({least}) to {format_number(means[most])} ({most})."
    )


def worst_seeds(cells: Sequence[SavedCell], folder: Path, rank_by: str | None = None) -> list[WorstSeed]:
    """By the main metric. A run in which that is undefined is the worst."""
    metric, found = main_metric(cells, rank_by), []
    for cell in (cell for cell in cells if metric in cell.runs):
        run = int(np.argmax(cell.costs(metric)))
        seed, scenario = int(cell.runs["seed"][run]), Path(cell.facts.folder, SCENARIO_FILE)
        command = f"swarmsim view {_quoted(scenario.as_posix())} --seed {seed}" * (folder / scenario).is_file()
        found.append(
            WorstSeed(cell.facts.name, seed, format_number(cell.runs[metric][run]), command, _seeds_with_contacts(cell))
        )
    return found


def _quoted(path: str) -> str:
    """Letters of any script go bare, because Windows' shell does not know these quotes."""
    special = path.encode("ascii", "ignore").decode()
    return path if shlex.quote(special) == special else shlex.quote(path)


def _seeds_with_contacts(cell: SavedCell) -> str:
    """Those with the most come first."""
    contacts = cell.runs.get("contacts", np.empty(0))
    runs = np.argsort(-contacts, kind="stable")[: np.count_nonzero(contacts > 0)]
    named = ", ".join(str(int(seed)) for seed in cell.runs["seed"][runs[:_MOST_SEEDS]])
    return named + f" and {len(runs) - _MOST_SEEDS:,} more in runs.csv" * (len(runs) > _MOST_SEEDS)


def _race(cells: dict[str, SavedCell], metric: str) -> tuple[SavedCell, str, list[str]]:
    """The best, its name, and those that the runs do not tell from it."""
    means = {name: np.nanmean(cell.costs(metric)) for name, cell in cells.items()}
    winner, *others = sorted(cells, key=means.__getitem__)
    close = [name for name in others if not difference(cells[name], cells[winner], metric).stands_out]
    is_favoured = cells[winner].facts.first_order and not all(cell.facts.first_order for cell in cells.values())
    remarks = " (which is handed exact gradients)" * is_favoured + " (in a tie)" * int(
        means[winner] == means[others[0]]
    )
    return cells[winner], _marked(winner) + remarks, close


def _value(cell: SavedCell, metric: str) -> str:
    found, runs = cell.interval(metric), len(cell.runs["seed"])
    remarks = [f"95% interval {span(found)}"] * bool(span(found))
    remarks += [f"defined in {found['n']:,} of {runs:,} runs"] * (found["n"] < runs)
    if metric == "estimate_error" and (share := cell.interval("estimate_share")["mean"] or 1) < 1:
        remarks.append(f"offered {share:.0%} of the time")
    mean = f"{format_number(found['mean'])} {units_of([cell]).of(metric)}".strip()
    return mean + f" ({'; '.join(remarks)})" * bool(remarks)


def _listed(names: list[str]) -> str:
    return " or ".join(map(_marked, names)) if len(names) <= 2 else f"{_marked(names[0])} or {len(names) - 1} others"


def _marked(name: str) -> str:
    """A name with a comma would run into the sentence."""
    return f"“{name}”" if "," in name else name
