"""Warnings about scenarios that are valid, but unlikely to be what was meant."""

import math
import warnings
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from swarmsim.engine.preparation import TASK_TABLES
from swarmsim.engine.scenario import Scenario
from swarmsim.errors import ScenarioWarning
from swarmsim.numerics.arrays import Floats
from swarmsim.scenario.declare import Table, as_data, default_of, walk
from swarmsim.scenario.defaults import task_defaults
from swarmsim.scenario.document import value_at
from swarmsim.scenario.guards import is_built_in
from swarmsim.world.dynamics import Dynamics, Unicycle

_FASTEST_TURN = 20.0
_RADIANS = "It is in radians: if you meant degrees, write {radians:.3g}."
_SHARE = "It is a share of the distance: if you meant {value:g}%, write {share:g}."
_SCALE = "It is the share of the distance that is added: for ranges 7% long, write 0.07."
# Each key, a size that no robot in metres and seconds reaches, and the likely mistake.
_UNIT_MISTAKES = (
    ("agents.dynamics.max_turn_rate", _FASTEST_TURN, _RADIANS),
    ("sensing.odometry.heading_noise", 0.25, _RADIANS),
    ("sensing.odometry.heading_bias", 0.1, _RADIANS),
    ("sensing.odometry.distance_noise", 1.0, _SHARE),
    ("sensing.noise.scale", 0.5, _SCALE),
    ("sensing.data_sheet.scale", 0.5, _SCALE),
)


def warn_about(scenarios: Iterable[Scenario]) -> None:
    for warning in warnings_about(list(scenarios)):
        warnings.warn(warning, ScenarioWarning, stacklevel=3)


def warnings_about(scenarios: Sequence[Scenario]) -> list[str]:
    """Of scenarios that are compared, each warning once. A key that matters to any of them is not called idle."""
    found, in_use, idle = list[str](), set(), {}
    for scenario in scenarios:
        controller, reasons = scenario.prepared.controller, idle_keys(scenario)
        found += controller.doubts(scenario.controller) if controller else []
        found += scenario.prepared.layout.warnings
        found += controller.warnings_for(scenario) if controller else []
        for check in (_check_units, _check_times, _check_distances, _check_radio, _check_targets, _check_body):
            found += check(scenario)
        found += _check_anchors(scenario)
        defaults = task_defaults(scenario.prepared.written)
        for key, field, value in walk(scenario):
            if key not in reasons:
                in_use.add(key)
            elif as_data(value) not in (as_data(default_of(field)), value_at(defaults, key)):
                idle[key] = f"{key} has no effect, since {reasons[key]}. Remove it."
    return list(dict.fromkeys([*found, *(warning for key, warning in idle.items() if key not in in_use)]))


def warnings_of_moves(scenario: Scenario, agents: Floats, steering: Floats | None, targets: Floats) -> Iterator[str]:
    """Of a user's controller or motion that seems to use the wrong unit. Only limits give a scale to tell by."""
    controller, motion, dt = scenario.prepared.controller, scenario.targets.motion, scenario.dt
    if steering is not None and isinstance(body := scenario.agents.dynamics, Unicycle):
        most = max(_FASTEST_TURN, 3 * body.max_turn_rate)
        if (np.abs(steering[:, 1]) > most).any():
            yield (
                f"controller {scenario.controller.label} asks for a turn rate of over {most:g}, and the limit is "
                f"{body.max_turn_rate:g}. It is in radians: if you meant degrees, use math.radians."
            )
    if dt > 0.5 or not scenario.agents.max_speed or not controller:
        return
    longest = dt * float(np.max(scenario.agents.max_speed))
    cure = f"It must return the move in one step of {dt:g} s. If it returns a velocity, multiply that by"
    if steering is None and not is_built_in(controller.step) and np.hypot(*agents.T).max() > 2 * longest:
        yield (
            f"controller {scenario.controller.label} asks for over twice agents.max_speed, which allows moves of "
            f"{longest:.3g}. {cure} self.team.dt."
        )
    if not is_built_in(type(motion).move) and np.hypot(*targets.T).max() > 2 * longest:
        yield f"motion {motion.label} moves targets at over twice agents.max_speed. {cure} targets.dt."


def idle_keys(scenario: Scenario) -> dict[str, str]:
    """The keys that have no effect on a scenario, with the reason for each."""
    idle: dict[str, str] = {}
    for prefix, _, table in walk(scenario):
        if isinstance(table, Table) and scenario.task in TASK_TABLES.get(prefix, [scenario.task]):
            idle |= {key if "." in key else f"{prefix}.{key}": why for key, why in table.idle_keys().items()}
    if not scenario.prepared.layout.has_obstacles:
        idle |= dict.fromkeys(("objective.obstacle_penalty", "sensing.line_of_sight"), "there are no obstacles")
    if not (scenario.world.arena or scenario.world.map):
        idle["sensing.arena"] = "there is no world.arena"
    if type(scenario.agents.dynamics).start is Dynamics.start:  # which is where bodies are given one
        idle["agents.headings"] = f"{scenario.agents.dynamics.label} bodies have no heading"
    if scenario.prepared.layout.graph and not scenario.world.anchors:
        idle["radio.range"] = "the network decides who hears"
    controller = scenario.prepared.controller
    return idle | controller.idle_keys_for(scenario) if controller else idle


def _check_units(scenario: Scenario) -> Iterator[str]:
    for key, most, cure in _UNIT_MISTAKES:
        table = key.rpartition(".")[0]
        if ":" in str(value_at(scenario.prepared.written, f"{table}.kind")):
            continue  # a plug-in's keys mean what its author likes
        value = value_at(scenario.prepared.written, key)
        if isinstance(value, int | float) and value >= most:
            advice = cure.format(value=value, radians=math.radians(value), share=value / 100)
            yield f"{key} = {value:g} is very large. {advice}"


def _check_times(scenario: Scenario) -> Iterator[str]:
    agents, dt, period = scenario.agents, scenario.dt, scenario.sensing.period or 0
    if dt >= 5 and 0 < 10 * agents.radius < (move := dt * float(np.max(agents.max_speed or 0))):
        yield (
            f"dt = {dt:g} lets a body of radius {agents.radius:g} move {move:g} in one step. "
            f"If you meant milliseconds, write {dt / 1000:g}."
        )
    if dt < 1 and period >= max(10, 100 * dt):
        yield (
            f"sensing.period = {period:g} is {period / dt:,.0f} steps between ranges. It is a time, like dt: "
            f"write {period / 1000:g} for milliseconds, or {1 / period:.3g} for hertz."
        )
    for key in ("lag", "delay"):
        if dt < 1 and ":" not in agents.dynamics.kind and (time := getattr(agents.dynamics, key, 0)) >= max(5, 50 * dt):
            cure = f"If you meant milliseconds, write {time / 1000:g}."
            yield f"agents.dynamics.{key} = {time:g} is a time, like dt. {cure}"
    for failure in agents.failures:
        if failure.time > scenario.steps * dt:
            yield (
                f"agents.failures: agent {failure.agent} fails at time {failure.time:g}, but the run is over at "
                f"{scenario.steps * dt:g}. Give a time, not a step."
            )


def _check_distances(scenario: Scenario) -> Iterator[str]:
    width, reach, clearance = 2 * scenario.agents.radius, scenario.sensing.radius, scenario.objective.clearance
    if 0 < reach < (clearance or 0):
        yield "objective.clearance is beyond sensing.radius, where nothing is sensed. Lower it."
    for key, distance in (("sensing.radius", reach), ("objective.clearance", clearance or 0)):
        if 0 < distance <= width:
            yield (
                f"{key} = {distance:g} is measured between centres, and bodies already touch at {width:g}. "
                "Raise it, or nothing keeps them apart."
            )
    if clearance is None and scenario.targets.motion.kind != "sweep" and 0 < 20 * width < reach:
        yield (
            f"objective.clearance is unset, so bodies {width:g} wide repel out to sensing.radius, which is {reach:g}. "
            f"Set it, to {3.5 * width:.2g} for example."
        )


def _check_radio(scenario: Scenario) -> Iterator[str]:
    delay, dt = scenario.radio.delay, scenario.dt
    if delay >= scenario.steps * dt:
        yield (
            f"radio.delay = {delay:g} is no shorter than the run, so no message arrives. It is a time, like dt: "
            f"write {delay / 1000:g} for milliseconds, or raise steps."
        )


def _check_targets(scenario: Scenario) -> Iterator[str]:
    agents, targets = scenario.agents.count, scenario.target_count
    standoff, reach = scenario.objective.standoff, scenario.sensing.target_radius
    if scenario.targets.assignment == "fixed" and targets > agents:
        yield (
            f"targets.count = {targets} leaves {targets - agents} with no agent, and errors and distances ignore them. "
            'Add agents, remove targets, or set targets.assignment = "free".'
        )
    if reach and standoff >= reach:
        yield (
            f"objective.standoff = {standoff:g} is not within sensing.target_radius = {reach:g}, "
            "so an agent that holds it loses its target. Lower it."
        )


def _check_anchors(scenario: Scenario) -> Iterator[str]:
    """An anchor may hang on a wall, but one behind it is more often a slip of the pen or of the unit."""
    terrain, first = scenario.prepared.layout.terrain, dict[tuple[float, float], int]()
    for number, (x, y) in enumerate(scenario.world.anchors):
        which = f"world.anchors: anchor {number}, at ({x:g}, {y:g}),"
        if (twin := first.setdefault((x, y), number)) != number:
            yield f"{which} is in the same place as anchor {twin}. Move or remove it."
        elif terrain and terrain.is_behind_wall(x, y):
            yield f"{which} is outside the arena or inside an obstacle, so it ranges through a wall. Check its place."


def _check_body(scenario: Scenario) -> Iterator[str]:
    has_outline = scenario.world.arena and not scenario.sensing.arena
    if has_outline and isinstance(scenario.agents.dynamics, Unicycle):
        yield (
            "sensing.arena is false, so unicycles drive into the arena's outline unawares, and stick there. "
            "Set it to true, and they sense it and their hits are counted."
        )
    if abs(widest := max(np.ravel(scenario.agents.headings or 0), key=abs)) > 2 * math.pi + 0.01:
        yield f"agents.headings has {widest:g}. {_RADIANS.format(radians=math.radians(widest))}"
