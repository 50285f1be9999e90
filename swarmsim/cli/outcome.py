"""What happened in a run, in plain words: two sentences, and the few figures behind them."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from swarmsim.job import Result
from swarmsim.metrics.added import added_among
from swarmsim.results.formatting import Units, format_number
from swarmsim.results.statistics import Interval, as_interval

MOST_ROWS, DIGITS = 8, 3
_ALWAYS, _USUALLY, _IF_ROOM = range(3)
_UNDEFINED = as_interval(np.nan, np.nan, np.nan, 0)


class Row(NamedTuple):
    label: str
    found: list[Interval]
    """For each result."""
    unit: str = ""
    need: int = _ALWAYS


def sentences(result: Result) -> str:
    return " ".join(filter(None, (_achieved(result), _touched(result))))


def rows(results: Sequence[Result]) -> list[Row]:
    """Those that some result has, less the least needed."""
    every = [row for row in _all_rows(results) if any(one["n"] for one in row.found)]
    kept = sorted(every, key=lambda row: row.need)[:MOST_ROWS]
    return [row for row in every if row in kept]


def _all_rows(results: Sequence[Result]) -> Iterator[Row]:
    scenario, runs = results[0].scenario, results[0].summary["runs"]
    units, who, aim = Units(scenario.dt), member(results[0]), _aim(results[0])
    length, time = ("m", "s") if units.are_si else ("units", "steps")

    def metric(name: str, convert: Callable[[float], float] = float) -> list[Interval]:
        return [_converted(result.summary["metrics"].get(name), convert) for result in results]

    def share(name: str) -> list[Interval]:
        return metric(name, lambda value: 100 * value)

    if aim == "captured":
        yield Row("Targets captured", share("captured"), "%")
        yield Row("Time of the last capture", metric("capture_time"), time)
    elif aim == "coverage":
        yield Row("Region swept", share("coverage"), "%")
        yield Row("Ground under two footprints at once", share("overlap"), "%", _USUALLY)
    elif aim == "observed":
        yield Row("Targets in sensing range, on average", share("observed"), "%")
    else:
        if runs > 1:
            yield Row("Runs that closed 90% of the gap", share("settled"), "%", _IF_ROOM)
        yield Row("Time to close 90% of the gap", metric("settle_step", lambda step: step * scenario.dt), time)
    if _is_meeting(results[0]):
        yield Row("Distance from the goal, at the end", metric("final_error", math.sqrt), length)
    elif aim == "coverage":
        yield Row("Distance from its place on the route", metric("steady_distance"), length, _USUALLY)
    elif aim != "captured":
        if scenario.objective.standoff:
            wanted = f"Off the wanted {units.length(scenario.objective.standoff)}, over the second half"
            yield Row(wanted, metric("standoff_error"), length)
        else:
            at_end = [_at_the_end(result, "distance") for result in results]
            yield Row("Distance to target, at the end", at_end, length, _IF_ROOM if units.are_si else _ALWAYS)
        yield Row("Distance to target, over the second half", metric("steady_distance"), length, _USUALLY)
    if aim != "captured":  # a hunt is mostly over before the second half
        yield Row(f"Error in each {who}'s guess of its target", metric("estimate_error"), length, _USUALLY)
    for name in added_among(results[0].summary["metrics"]):
        yield Row(name, metric(name))
    if _can_touch(results[0]):
        yield Row(f"Times that two {'footprints' if aim == 'coverage' else f'{who}s'} touched", metric("contacts"))
    if scenario.prepared.layout.has_obstacles:
        is_news = any(one["mean"] for one in metric("obstacle_hits"))
        yield Row("Moves blocked by a wall", metric("obstacle_hits"), "", _USUALLY if is_news else _IF_ROOM + 1)
    yield Row(f"Distances measured, by each {who}", metric("readings"), "", _USUALLY)
    yield Row(f"Data sent, by each {who}", metric("bits_sent", lambda bits: bits / 8000), "kB")


def _converted(found: Interval | None, convert: Callable[[float], float]) -> Interval:
    if not found:
        return _UNDEFINED
    mean, low, high = (np.nan if end is None else convert(end) for end in (found["mean"], found["low"], found["high"]))
    return as_interval(mean, low, high, found["n"])


def _at_the_end(result: Result, name: str) -> Interval:
    if name not in result.steps:
        return _UNDEFINED
    return as_interval(*(result.steps[name + ending][-1] for ending in ("", "_low", "_high", "_n")))


def member(result: Result) -> str:
    scenario = result.scenario
    return "robot" if scenario.agents.radius or scenario.dt != 1 or _is_meeting(result) else "agent"


def _is_meeting(result: Result) -> bool:
    return "consensus_error" in result.runs


def _aim(result: Result) -> str:
    """The metric that says whether the team did its job."""
    scenario = result.scenario
    is_watching = scenario.sensing.target_radius and scenario.target_count > scenario.agents.count
    aims = ("captured", "coverage", *["observed"] * bool(is_watching))
    return next((name for name in aims if name in result.runs), "settled")


def _can_touch(result: Result) -> bool:
    return result.scenario.agents.count > 1 and result.scenario.collisions.radius > 0


def _in_runs(count: int, runs: int) -> str:
    return f"all {runs:,} runs" if count == runs else f"{count:,} of {runs:,} runs"


def _achieved(result: Result) -> str:
    scenario, aim, units = result.scenario, _aim(result), Units(result.scenario.dt)
    found, runs, is_alone = result.runs[aim], result.summary["runs"], scenario.agents.count == 1
    team, whole = f"The {member(result)}{'s' * (not is_alone)}", units.span(scenario.steps)
    if aim == "coverage":
        return f"{team} swept {percent(found.mean())} of the region."
    if aim == "observed":
        return f"{team} kept {percent(found.mean())} of the targets in sensing range, on average."
    done, targets = int((found == 1).sum()), scenario.target_count
    if aim == "captured":
        every = "every target" if targets > 1 else "the target"
        if runs > 1:
            return f"{team} captured {every} in {_in_runs(done, runs)}."
        if done:
            return f"{team} captured {every}, in {_time(result.runs['capture_time'][0], units)}."
        return f"{team} captured {round(found[0] * targets)} of {targets} target{'s' * (targets > 1)} in {whole}."
    goal = "the best meeting point" if _is_meeting(result) else f"the target{'s' * (targets > 1)}"
    if np.isnan(found).all():
        return f"{team} started at {goal}."
    if not done:
        return f"{team} did not close 90% of the gap to {goal} in {whole}{', in any run' * (runs > 1)}."
    when = _in_runs(done, runs) if runs > 1 else _time(result.runs["settle_step"][0] * scenario.dt, units)
    return f"{team} closed 90% of the gap to {goal} in {when}."


def _time(time: float, units: Units) -> str:
    return f"{format_number(time, DIGITS)} {'s' if units.are_si else 'step' if time == 1 else 'steps'}"


def percent(share: float) -> str:
    """Never rounded up to the whole."""
    return f"{math.floor(1000 * share + 1e-9) / 10:g}%"


def _touched(result: Result) -> str:
    if not _can_touch(result):
        return ""
    contacts, they = result.runs["contacts"], "Their footprints" if _aim(result) == "coverage" else "They"
    if not contacts.any():
        return f"{they} never touched each other."
    if len(contacts) > 1:
        return f"{they} touched each other in {_in_runs(int(np.count_nonzero(contacts)), len(contacts))}."
    return f"{they} touched each other {'once' if contacts[0] == 1 else f'{contacts[0]:,.0f} times'}."
