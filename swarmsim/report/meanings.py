"""What a report is about and what its words mean, for a reader who is new to the field."""

from collections.abc import Iterable, Sequence

from swarmsim.metrics.interface import Metric, metric_named
from swarmsim.report.cells import SavedCell, units_of
from swarmsim.results.formatting import key_title
from swarmsim.scenario.describe import summary_of

_ERRORS = {
    "tracking_error": "Half the squared distance from where a robot should be",
    "consensus_error": "The squared distance from a robot's choice of meeting point to the best one",
}
_WHEN = {"initial_error": "at the start", "mean_error": "averaged over the run", "final_error": "at the end"}
# Where a metric's own description needs the manual.
_PLAINER = {
    "collisions": "The times that two robots were found too close at a step. It counts again if they stay so.",
    "contacts": "The times that two robots touched, which is to come within the collision radius.",
    "observed": "The share of targets within sensing range of a working robot, averaged over the run.",
    "standoff_error": "How far robots are from the distance that they should hold, over the second half of the run.",
    "estimate_share": "The share of the time in which robots had an estimate of where their target was.",
    "settled": "The share of runs that closed 90% of the gap, at least once. The error is then 1% of its start.",
    "settle_time": "The time at which 90% of the gap was first closed.",
    "settle_step": "The step at which 90% of the gap was first closed.",
    "obstacle_hits": "The moves that a wall blocked.",
    "objective_gap": "How much worse the robots' meeting point is than the best one, as a share.",
    "spectral_gap": "How well the network is linked, from 0 to 1. The higher it is, the faster news spreads.",
    "top_speed": "The speed of the fastest move.",
    "bits_sent": "The total size of the messages sent.",
}


def setting_of(cells: Sequence[SavedCell], is_study: bool) -> str:
    """What was simulated, and how often."""
    premises, runs = {cell.facts.display.premise for cell in cells}, len(cells[0].runs["seed"])
    said = list(premises) if len(premises) == 1 else []
    often = f"{runs:,} times, each with its own random seed" if runs > 1 else "once"
    if is_study:
        some = f"{len(cells):,} combinations of settings, called cells, and ran each"
        said.append(f"This study has {some} {often}." if len(cells) > 1 else f"This study's one cell ran {often}.")
    elif len(cells) > 1:
        said.append(f"Each of {len(cells)} controllers, the programs that steer them, ran {often}.")
    else:
        said.append(f"The controller {cells[0].facts.controller_name}, the program that steers them, ran {often}.")
    if swept := [key_title(key, units_of(cells)) for key in cells[0].facts.conditions]:
        said.append(f"Its sweep varies: {'; '.join(swept)}.")
    return " ".join(filter(None, said))


def meanings(cells: Sequence[SavedCell], metrics: Iterable[str]) -> dict[str, str]:
    """By name. A folder does not record what a user's own metric means, so that is left out."""
    error = _ERRORS.get(cells[0].facts.columns.steps[0], "The task's error")
    plainer = _PLAINER | {name: f"{error}, {when}." for name, when in _WHEN.items()}
    known = (name for name in metrics if metric_named(name) is not Metric)
    return {name: plainer.get(name) or summary_of(metric_named(name)) for name in known}
