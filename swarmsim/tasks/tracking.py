from dataclasses import replace
from typing import ClassVar

from swarmsim.metrics.capture import Captured, CaptureTime
from swarmsim.metrics.errors import Distance, StandoffError, SteadyDistance, TrackingError
from swarmsim.metrics.knowledge import EstimateError, EstimateShare, Observed
from swarmsim.scenario.document import Document
from swarmsim.scenario.schema import Settings
from swarmsim.tasks.interface import ERROR, Curve, Display, Task

_OBSERVED = Curve("observed", "step", "observed", "The share of targets within range of a live agent.")
_CAPTURE = ("capture_time", "captured")


class Tracking(Task):
    """Agents chase targets: one each, or shared."""

    metrics = (
        *(TrackingError, Distance, SteadyDistance, Observed, EstimateError, EstimateShare, StandoffError),
        *(Captured, CaptureTime),
    )
    crowded: ClassVar[Document] = {
        "agents.count": 6,
        "agents.spawn.box": [[0, 0], [14, 14]],
        "targets.spawn.box": [[30, 30], [44, 44]],
        "sensing.noise": {"kind": "gaussian", "sigma": 0.5},
        "world.obstacles": [{"circle": {"center": [20, 20], "radius": 4}}],
    }
    display = Display(
        description="Each agent chases its own target, but can read only distances, never directions. Most controllers "
        "feel for the way by probing at random, which is why paths wobble. An agent swerves from the neighbours that "
        "it detects inside its range circle, and may collide with those that it misses.",
        premise="Robots go after targets. They can measure how far away a thing is, but not in which direction.",
        legend=("agent", "its target", "neighbour detected", "neighbour missed", "collision"),
        live=("captured", "distance", "observed", "estimate_error", "collisions", "readings", "bits_sent"),
        charts=("distance", "observed", "collisions"),
        headlines=(*_CAPTURE, "mean_error", "observed", "estimate_error", "settled", "settle_step", "collisions"),
        outcomes=(
            *_CAPTURE,
            *("mean_error", "final_error", "steady_distance", "observed", "estimate_error", "settled", "settle_step"),
            *("collisions", "contacts", "obstacle_hits"),
        ),
        curves=(
            Curve("distance", "step", "distance", "The mean distance from agent to target.", log_y=True),
            Curve("error", "step", ERROR, "Tracking error at each step.", log_y=True),
            Curve("collisions", "step", "collisions", "Collisions so far."),
            _OBSERVED,
        ),
        sweep=("capture_time", "observed", "steady_distance", "collisions"),
        close_up=True,
        on_robots={
            "description": "Each robot chases its own target, but can read only distances, never directions. "
            "It must move to learn where things are, and keep clear of the neighbours and walls that it detects.",
            "legend": ("robot", "its target", "neighbour detected", "neighbour missed", "contact"),
            "paired": True,
            "live": ("captured", "observed", "distance", "estimate_error", "contacts", "readings", "bits_sent"),
            "charts": ("captured", "observed", "distance", "estimate_error", "contacts"),
            "headlines": (*_CAPTURE, "observed", "steady_distance", "estimate_error", "settled", "contacts"),
            "outcomes": (
                *_CAPTURE,
                *("observed", "steady_distance", "estimate_error", "contacts", "obstacle_hits"),
                *("mean_error", "settled", "settle_step"),
            ),
            "curves": (
                _OBSERVED,
                Curve("distance", "step", "distance", "The mean distance from robot to target.", log_y=True),
                Curve("contacts", "step", "contacts", "Contacts so far."),
                Curve("error", "step", ERROR, "Tracking error at each step.", log_y=True),
            ),
            "trade_off": ("steady_distance", "contacts", "bits_sent"),
            "sweep": ("capture_time", "observed", "steady_distance", "estimate_error", "contacts"),
        },
    )

    @classmethod
    def display_for(cls, settings: Settings) -> Display:
        display, is_free = super().display_for(settings), settings.targets.assignment == "free"
        if settings.targets.capture_radius:
            capture = " A target is captured when anyone comes close enough. It turns grey, and is crossed out."
            display = replace(display, description=display.description + capture)
        else:
            capture = ""
        if not is_free and settings.target_count == settings.agents.count:
            return display
        agent = display.legend[0]
        description = (
            f"Each {agent} chooses a target, which then takes its colour."
            if is_free
            else f"Every {agent} chases the one target."
            if settings.target_count == 1
            else f"Each {agent} chases the target of its own colour."
        )
        description = f"The {agent}s hunt down the targets, from distances alone. " * bool(capture) + description
        description += f" A line joins each {agent} to its target. They read only distances, never directions."
        description += " A target is dim while nobody is in range of it." * bool(settings.sensing.target_radius)
        description += " The dashed ring is the distance to hold." * bool(settings.objective.standoff)
        description += (
            " A small ring is an estimate of a target. Faint lines are radio links, broken where messages are lost."
        )
        return replace(display, description=description + capture, paired=True)
