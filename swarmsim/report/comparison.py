"""The report's tables: means, differences from a baseline, and what makes a comparison unfair."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swarmsim.errors import InputError, suggest
from swarmsim.metrics.added import added_among
from swarmsim.numerics.arrays import Floats
from swarmsim.report.cells import SavedCell, measures_of, shown_of, units_of
from swarmsim.results.formatting import described, format_number, shortfall, span, title_of, unfinished_note
from swarmsim.results.statistics import paired_difference, speeds_differ, unpaired_difference

_COSTS = ("mean_speed", "top_speed", "readings", "longest_probe", "messages", "bits_sent")


@dataclass(frozen=True)
class Entry:
    value: str
    range: str = ""
    shortfall: str = ""
    stands_out: bool = False


@dataclass(frozen=True)
class ReportTable:
    """A row for each cell: its record, a remark, and an entry for each heading."""

    metrics: Sequence[str]
    headings: list[str]
    rows: list[tuple[SavedCell, str, list[Entry]]]


def outcomes(cells: Sequence[SavedCell], rank_by: str | None = None) -> ReportTable:
    return _means(cells, _outcome_names(cells, rank_by))


def costs(cells: Sequence[SavedCell]) -> ReportTable:
    return _means(cells, _COSTS)


def differences(cells: Sequence[SavedCell], baseline: str | None, rank_by: str | None = None) -> ReportTable:
    """Each cell less its baseline. A variant as baseline is taken at the same point of the sweep."""
    names = [name for name in dict.fromkeys([*_outcome_names(cells, rank_by), "bits_sent"]) if name != "spectral_gap"]
    rows = []
    for cell, base in zip(cells, _baselines(cells, baseline), strict=True):
        if base is not None and base is not cell:
            entries = [difference(cell, base, name) for name in names]
            rows.append((cell, f"less {base.facts.name}" + ", unpaired" * (not _same_seeds(cell, base)), entries))
    return ReportTable(names, [units_of(cells).labelled(title_of(name), name) for name in names], rows)


def warnings(cells: Sequence[SavedCell]) -> list[str]:
    """Reasons not to read the tables as a fair race."""
    found = []
    captured = np.concatenate([np.empty(0), *(cell.runs.get("captured", []) for cell in cells)])
    if unfinished := int((captured < 1).sum()):
        found.append(f"{unfinished_note(unfinished, len(captured))} The true times are longer.")
    moving = [cell for cell in cells if cell.facts.display.is_race]
    speeds = [float(cell.runs["top_speed"].mean()) for cell in moving]
    if speeds_differ(speeds):
        slowest, fastest = moving[int(np.argmin(speeds))], moving[int(np.argmax(speeds))]
        found.append(
            f"The cells moved at different speeds: the top speed is {format_number(max(speeds))} for "
            f"{fastest.facts.name}, and {format_number(min(speeds))} for {slowest.facts.name}. "
            "Set agents.max_speed to compare them at one speed."
        )
    if privileged := [cell.facts.name for cell in cells if cell.facts.first_order]:
        found.append(
            f"First order, and so handed more than distances: {'; '.join(privileged[:8])}. "
            "Such a method is told which way to go, where the others must find out."
        )
    if adapted := [cell.facts.name for cell in cells if cell.facts.probes_by_moving]:
        found.append(
            f"Probing by moving, and so not quite the papers' methods: {'; '.join(adapted[:8])}. "
            "As published, they measure from points nearby without going there. These robots must drive there."
        )
    if any(0 < np.nansum(cell.runs["settled"]) < len(cell.runs["settled"]) for cell in cells):
        found.append(
            "In some cells only some runs settled, which is to cut the error to 1% of where it began. "
            "The settling time is the mean over those that did."
        )
    if touching := max((np.count_nonzero(cell.runs.get("start_contacts", 0)) for cell in cells), default=0):
        found.append(
            f"In up to {touching:,} of a cell's runs, agents start within the collision radius. That counts in "
            "collisions and contacts, whatever the controller does. agents.min_spacing prevents it."
        )
    if not all(_same_seeds(cell, cells[0]) for cell in cells):
        found.append(
            "The cells ran on different seeds, so some differences are unpaired, and less precise. "
            "To pair them, give `seed` once, under `set`, and in no variant."
        )
    return found


def _outcome_names(cells: Sequence[SavedCell], rank_by: str | None) -> list[str]:
    names = dict.fromkeys(name for cell in cells for name in cell.facts.display.outcomes if name in cell.runs)
    if any(cell.facts.standoff for cell in cells):
        names = dict.fromkeys(measures_of(cells, ["steady_distance"])) | names  # what the answer then ranks by
    names |= dict.fromkeys(added_among(name for cell in cells for name in cell.facts.columns.runs))
    shown = [
        name
        for name in shown_of(cells, list(names))
        if name != "obstacle_hits" or any(cell.runs[name].any() for cell in cells)
    ]
    return list(dict.fromkeys([rank_by, *shown])) if rank_by else shown


def _means(cells: Sequence[SavedCell], names: Sequence[str]) -> ReportTable:
    def entry(cell: SavedCell, name: str) -> Entry:
        if name not in cell.runs:
            return Entry("-")
        found = cell.interval(name)
        return Entry(format_number(found["mean"]), span(found), shortfall(found, len(cell.runs[name])))

    def remark(cell: SavedCell) -> str:
        return described(cell.facts.controller, cell.facts.first_order, cell.facts.probes_by_moving)

    return ReportTable(
        names,
        [units_of(cells).labelled(title_of(name), name) for name in names],
        [(cell, remark(cell), [entry(cell, name) for name in names]) for cell in cells],
    )


def _baselines(cells: Sequence[SavedCell], baseline: str | None) -> list[SavedCell | None]:
    variants = list(dict.fromkeys(cell.facts.variant for cell in cells))
    if baseline is None and cells:
        baseline = variants[0] if len(variants) > 1 else cells[0].facts.name
    for cell in cells:
        if cell.facts.name == baseline:
            return [cell] * len(cells)
    if cells and baseline not in variants:
        names = dict.fromkeys(filter(None, [*variants, *(cell.facts.name for cell in cells)]))
        raise InputError(
            f"--baseline: no variant or cell is named {baseline!r}. {suggest(baseline or '', list(names)[:30])}"
        )
    at_point = {repr(cell.facts.swept): cell for cell in cells if cell.facts.variant == baseline}
    return [at_point.get(repr(cell.facts.swept)) for cell in cells]


def difference(cell: SavedCell, base: SavedCell, name: str) -> Entry:
    if name not in cell.runs or name not in base.runs:
        return Entry("-")
    compare = paired_difference if _same_seeds(cell, base) else unpaired_difference
    # A count on either side makes it one: `obstacle_hits` is none in a world without obstacles.
    sort = "count" if base.facts.sort_of(name) == "count" else cell.facts.sort_of(name)
    found, runs = compare(_by_seed(cell, name), _by_seed(base, name), sort), len(cell.runs[name])
    mean, low, high = found["mean"], found["low"], found["high"]
    # The runs in which a metric is defined are no fair sample: those that settle are the quick ones.
    stands_out = found["n"] == runs and low is not None and high is not None and (low > 0 or high < 0)
    return Entry(
        f"{'+' if mean and mean > 0 else ''}{format_number(mean)}", span(found), shortfall(found, runs), stands_out
    )


def _same_seeds(cell: SavedCell, other: SavedCell) -> bool:
    return np.array_equal(_by_seed(cell, "seed"), _by_seed(other, "seed"))


def _by_seed(cell: SavedCell, name: str) -> Floats:
    return cell.runs[name][np.argsort(cell.runs["seed"])]
