"""Numbers and metrics as people read them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from swarmsim.metrics.interface import metric_named
from swarmsim.results.statistics import Interval
from swarmsim.scenario.schema import Settings

_SI = {
    **dict.fromkeys(("distance", "steady_distance", "estimate_error", "min_separation", "longest_probe"), "m"),
    **dict.fromkeys(("tracking_error", "consensus_error", "initial_error", "mean_error", "final_error"), "m²"),
    **dict.fromkeys(("mean_speed", "top_speed"), "m/s"),
    "standoff_error": "m",
    "settle_time": "s",
    "capture_time": "s",
}
_PLAIN_NAMES = {
    "distance": "Distance to target",
    "steady_distance": "Steady distance to target",
    "observed": "Share of targets observed",
    "captured": "Share of targets captured",
    "still_free": "Share of targets still free",
    "coverage": "Share of region covered",
    "estimate_error": "Error of target estimate",
    "standoff_error": "Distance from the standoff",
}
_KEY_NAMES = {
    "dt": "Time step",
    "agents.count": "Number of agents",
    "targets.count": "Number of targets",
    "objective.penalty": "Collision penalty λ",
    "sensing.noise.sigma": "Sensor noise σ",
    "sensing.dropout": "Chance of missing a neighbour",
    "radio.loss": "Packet loss",
    "controller.smoothing": "Smoothing radius",
    "controller.compressor.bits": "Quantiser bits",
    "controller.compressor.keep": "Share of entries kept",
}
_KEY_UNITS = {  # by a key's last word
    **dict.fromkeys(("radius", "target_radius", "range", "standoff", "clearance", "min_spacing"), "m"),
    **dict.fromkeys(("smoothing", "max_probe", "capture_radius", "footprint", "multipath"), "m"),
    **dict.fromkeys(("dt", "delay", "period", "lag", "multipath_time"), "s"),
    **dict.fromkeys(("speed", "max_speed"), "m/s"),
    "max_acceleration": "m/s²",
}
_WITHOUT_SI = {"m": "units", "m²": "units²", "m/s": "units/step", "m/s²": "units/step²", "s": "steps"}
_OPTIONAL = ("estimate_error", "observed", "standoff_error", "captured", "capture_time")  # most runs have none
_REMARKS = {"settled": "reached once"}


@dataclass(frozen=True)
class Units:
    """A scenario whose `dt` is not 1 is shown in metres and seconds. Any other has steps, and lengths with no name."""

    dt: float = 1.0

    @property
    def are_si(self) -> bool:
        return self.dt != 1

    def of(self, metric: str) -> str:
        return _SI.get(metric, "") if self.are_si else ""

    def labelled(self, title: str, metric: str) -> str:
        return f"{title} ({unit})" if (unit := self.of(metric) or _REMARKS.get(metric)) else title

    def length(self, value: float) -> str:
        return f"{value:g} m" if self.are_si else f"{value:g} unit{'s' * (value != 1)}"

    def moment(self, step: int) -> str:
        """Every step of a run has as many decimals, so that a clock does not jitter."""
        if not self.are_si:
            return f"step {step:,}"
        return f"{step * self.dt:,.{len(f'{self.dt:.3f}'.rstrip('0').partition('.')[2])}f} s"

    @property
    def lead_steps(self) -> int:
        """By how much the window stops short of a contact: half a second, or else two steps."""
        return max(round(0.5 / self.dt), 1) if self.are_si else 2

    def span(self, steps: int) -> str:
        return f"{steps * self.dt:,.6g} s" if self.are_si else f"{steps:,} step{'s' * (steps != 1)}"


def worth_showing(metrics: Iterable[str], cells: Sequence[Mapping[str, Interval]]) -> list[str]:
    """Each once, less the optional ones that no cell has, and with those that must be read beside them."""

    def means(name: str) -> list[float]:
        return [mean for cell in cells if name in cell and (mean := cell[name]["mean"]) is not None]

    shown, names = [], dict.fromkeys(metrics)
    if names.keys() & {"steady_distance", "mean_error"}:  # with a standoff, nearer is not better
        names = {"standoff_error": None} | names
    for name in names:
        if name == "settle_step" and any("settle_time" in cell for cell in cells):
            name = "settle_time"
        if name != "estimate_share" and (name not in _OPTIONAL or means(name)):
            shown.append(name)
        if name == "estimate_error" and min(means("estimate_share"), default=1) < 1:
            shown.append("estimate_share")
    if "capture_time" in shown:  # it leads
        shown.insert(0, "capture_time")
    return list(dict.fromkeys(shown))


def unfinished_note(unfinished: int, runs: int) -> str:
    """What must be read beside a mean of `capture_time`."""
    if not unfinished:
        return "Every run captured all its targets."
    return f"{unfinished:,} of {runs:,} runs ended with a target free. Each counts as its whole length in capture_time."


def title_of(metric: str) -> str:
    return metric.replace("_", " ").capitalize() + " per agent" * (metric_named(metric).unit == "per agent")


def plain_name(metric: str) -> str:
    """Fuller than a table's heading, for an axis or a sentence."""
    return _PLAIN_NAMES.get(metric) or title_of(metric)


def axis_title(column: str, units: Units) -> str:
    if column == "step":
        return "Time (s)" if units.are_si else "Time (steps)"
    return _with_unit(plain_name(column), _SI.get(column, ""), units)


def key_title(key: str, units: Units) -> str:
    """A scenario's key on an axis."""
    return _with_unit(_key_name(key), _key_unit(key), units)


def setting(key: str, value: object, units: Units) -> str:
    """A key with its value, for a legend or a panel's title."""
    if isinstance(value, bool):
        return f"{_key_name(key)}: {'yes' if value else 'no'}"
    if isinstance(value, str):
        return f"{_key_name(key)}: {value}"
    unit = _key_unit(key) if units.are_si else "steps" * (_key_unit(key) == "s")
    return f"{_key_name(key)} = {value} {unit}".strip()


def _key_name(key: str) -> str:
    words = key.removesuffix(".kind").removeprefix("controller.").removeprefix("objective.")
    words = words.replace("agents.", "agent ").replace("targets.", "target ")
    return _KEY_NAMES.get(key) or words.replace(".", " ").replace("_", " ").capitalize()


def _key_unit(key: str) -> str:
    return _KEY_UNITS.get(key.rpartition(".")[2], "")


def _with_unit(title: str, unit: str, units: Units) -> str:
    return f"{title} ({unit if units.are_si else _WITHOUT_SI[unit]})" if unit else title


def format_number(value: float | None, digits: int = 4) -> str:
    """So many significant digits, or all the whole ones, with thousands marked. A dash stands for what is undefined."""
    if value is None or value != value:
        return "-"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e12 else f"{value:.{digits}g}"


def span(found: Interval) -> str:
    """An interval's ends, unless they read the same."""
    low, high = format_number(found["low"]), format_number(found["high"])
    return "" if low == high else f"{low} to {high}"


def shortfall(found: Interval, runs: int) -> str:
    """How many runs an interval rests on, where that is not all of them."""
    return f"n = {found['n']:,}" if found["n"] < runs else ""


def compact(value: float) -> str:
    """Three significant digits in a few characters, for an axis or a narrow column."""
    rounded = float(f"{value:.3g}")
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if size <= abs(rounded) < 1e12:
            return f"{rounded / size:g}{suffix}"
    if 0 < abs(rounded) < 0.01:
        rounded = float(f"{value:.2g}")
    return f"{rounded + 0:g}".replace("e-0", "e-").replace("e+", "e")


def counted(settings: Settings) -> str:
    """How many agents there are, and how many targets unless each has its own."""
    agents, targets = settings.agents.count, settings.target_count
    are_shared = targets != agents or settings.targets.assignment == "free"
    return f"{agents:,} agent{'s' * (agents > 1)}" + f", {targets:,} target{'s' * (targets > 1)}" * are_shared


def described(controller: str, first_order: bool, probes_by_moving: bool) -> str:
    """A controller's name, with how it came by its gradients if that was not by probes."""
    return controller + ", first order" * first_order + ", probing by moving" * probes_by_moving
