"""`swarmsim check`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from swarmsim.cli import options
from swarmsim.cli.console import note
from swarmsim.errors import InputError

if TYPE_CHECKING:
    from swarmsim.engine.scenario import Scenario


def command(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A scenario or a study: a path, or a bundled name.")],
    controller: options.ControllerKind = None,
    settings: options.Settings = None,
    code: Annotated[
        bool, typer.Option("--code/--no-code", help="Whether to run a named .py file to check its keys.")
    ] = True,
    picture: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the world as it was read, as a .png, .pdf or .svg.")
    ] = None,
) -> None:
    """Report every mistake in a file, and say what was read from its data files, without simulating."""
    from swarmsim.engine.loading import check_start, resolve
    from swarmsim.engine.warnings import warn_about
    from swarmsim.results.formatting import counted
    from swarmsim.scenario.document import locate, read_document, sort_of
    from swarmsim.scenario.overrides import anchor_overrides

    may_run, overrides = _telling(code), options.overrides_from(controller, settings)
    if picture:
        from swarmsim.report.world_picture import check_picture_path, write_world_picture

        check_picture_path(picture)
    if sort_of(read_document(locate(file, "scenario"))) == "study":
        from swarmsim.studies.study import load_study

        if overrides:
            raise InputError(f"{file}: --set and --controller are for scenarios. Use the study's `set` table.")
        study = load_study(file, may_run=may_run)
        scenarios = [cell.scenario for cell in study.cells]
        verdict = f"study: {len(scenarios):,} cell{'s' * (len(scenarios) > 1)} of {study.runs:,} runs"
    else:
        scenarios = [scenario := resolve(file, anchor_overrides(overrides, Path()), may_run=may_run)]
        agents = counted(scenario)
        verdict = f"scenario: {scenario.task}, {agents}, {scenario.steps:,} step{'s' * (scenario.steps != 1)}, "
        verdict += scenario.controller.label
        if graph := scenario.prepared.layout.graph:
            verdict += f", spectral gap {graph.spectral_gap:.3g}"
    for each in scenarios:
        check_start(each)
    if picture:
        write_world_picture(scenarios[0], picture)
    warn_about(scenarios)
    print(f"{file} is a valid {verdict}.")
    # A sweep may start from the default radio, and its other points must not pass for the whole.
    with_radio = any(each.radio.is_set for each in scenarios)
    for line in dict.fromkeys(
        line for each in scenarios for line in (*_about_robots(each, with_radio), *each.prepared.layout.notes)
    ):
        print(line)
    if picture:
        note(f"Picture: {picture}")


def _about_robots(scenario: "Scenario", with_radio: bool) -> list[str]:
    """A line for each way in which the agents are not the papers' points, so that a slip of units shows."""
    from swarmsim.results.formatting import Units

    agents, sensing, units = scenario.agents, scenario.sensing, Units(scenario.dt)
    m, s = (" m", " s") if units.are_si else ("", "")
    failures = [f"agent {failure.agent} at {failure.time:g}{s}" for failure in agents.failures]
    time = [f"{units.span(scenario.steps)} in steps of {scenario.dt:g} s"] * units.are_si
    (body, real_body), (senses, real_senses) = _about_bodies(scenario, units.are_si), _about_sensing(scenario, m, s)
    parts = {"Time": time, "Bodies": body + real_body, "Sensing": senses + real_senses, "Failures": failures}
    parts = parts if agents.radius or agents.failures or units.are_si or real_body or real_senses else {}
    is_free, radio = scenario.targets.assignment == "free", scenario.radio
    targets = [f"{scenario.targets.assignment} assignment"] * (is_free or scenario.target_count != agents.count)
    targets += [f"ranged within {sensing.target_radius:g}{m}"] if sensing.target_radius else []
    targets += [f"standoff {scenario.objective.standoff:g}{m}"] if scenario.objective.standoff else []
    link = [f"range {scenario.radio_range:g}{m}"] * (not scenario.prepared.layout.graph)
    link += [f"loss {radio.loss:g}", f"delay {radio.delay:g}{s}"]
    heard = "anywhere" if radio.range is None else f"within {radio.range:g}{m}"
    anchors = [f"{len(scenario.world.anchors)}", f"heard {heard}"]
    parts |= {"Targets": targets, "Anchors": anchors * bool(scenario.world.anchors), "Radio": link * with_radio}
    return [f"{name}: {', '.join(facts)}." for name, facts in parts.items() if facts]


def _about_bodies(scenario: "Scenario", are_si: bool) -> tuple[list[str], list[str]]:
    """What every body has, and what only real ones do."""
    from swarmsim.scenario.declare import as_data

    agents, keys = scenario.agents, as_data(scenario.agents.dynamics)

    def fact(name: str, value: Any, unit: str) -> list[str]:
        values = value if isinstance(value, list) else [value]
        if not (values and all(isinstance(each, int | float) for each in values)):
            return []
        span = " to ".join(dict.fromkeys(f"{each:g}" for each in (min(values), max(values))))
        return [f"{name} {span} {unit * are_si}".rstrip()]

    usual = [agents.dynamics.label, *fact("radius", agents.radius, "m")]
    usual += fact("max_speed", agents.max_speed, "m/s") or ["no speed limit"]
    usual += fact("max_turn_rate", keys.get("max_turn_rate"), "rad/s")
    usual += fact("max_acceleration", keys.get("max_acceleration"), "m/s²")
    keys = {} if ":" in agents.dynamics.kind else keys  # a plug-in's keys mean what its author likes
    real = ["wheel limits"] * (keys.get("wheel_limits") is True)
    real += fact("lag", keys.get("lag") or None, "s") + fact("delay", keys.get("delay") or None, "s")
    return usual, real + fact("first heading", agents.headings, "rad") + ["solid"] * scenario.collisions.solid


def _about_sensing(scenario: "Scenario", m: str, s: str) -> tuple[list[str], list[str]]:
    """Likewise for the sensors."""
    from swarmsim.scenario.declare import as_data
    from swarmsim.sensing.noises import Uwb

    sensing, noise, odometry = scenario.sensing, scenario.sensing.noise, scenario.sensing.odometry
    usual = [f"radius {sensing.radius:g}{m}", f"noise {noise.label}", "probes" if sensing.probes else "no probes"]
    usual += [f"a range every {sensing.period:g}{s}"] if sensing.period else []
    if sensing.dropout and not scenario.prepared.layout.graph:  # the papers' default is high for a real radio
        usual.append(f"neighbour dropout {sensing.dropout:g}")
    usual += ["drifting odometry"] * odometry.drifts
    real = ["wheel slip"] * odometry.slip + ["no compass"] * (not odometry.aligned)
    if isinstance(noise, Uwb) and noise.multipath:
        real.append(f"multipath {noise.multipath:g}{m} over {noise.multipath_time:g}{s}")
    if isinstance(stated := as_data(sensing.data_sheet), dict) and stated:
        real.append(f"a data sheet that says {' and '.join(f'{key} {value:g}' for key, value in stated.items())}")
    return usual, real + ["no data sheet"] * (stated is False)


def _telling(allowed: bool) -> Callable[[Path], bool]:
    """Says, once for each file and before anything happens, whether it will be run."""
    told: set[Path] = set()

    def may_run(path: Path) -> bool:
        if path not in told:
            told.add(path)
            note(f"Running {path} to check its keys." if allowed else f"Not running {path}: its keys are unchecked.")
        return allowed

    return may_run
