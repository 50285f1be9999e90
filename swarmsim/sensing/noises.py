"""The kinds of `sensing.noise`."""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from swarmsim.numerics.arrays import Bools, Floats
from swarmsim.numerics.kernel import lean_kernel
from swarmsim.numerics.randomness import Random
from swarmsim.scenario.declare import TINY, Kind, parameter
from swarmsim.scenario.guards import guard, real_numbers, tame
from swarmsim.scenario.registry import NOISES


class SignalPaths(NamedTuple):
    """What a sensor can work out about the paths that it measures along, if its noise asks."""

    constants: Callable[[], Random]
    blocked: Callable[[], Bools]


class DataSheet(NamedTuple):
    """What a controller can assume of a range: d (1 + scale) + offset, and then the errors below."""

    sigma: float = 0.0
    scale: float = 0.0
    offset: float = 0.0
    link_bias: float = 0.0
    outliers: float = 0.0
    outlier_mean: float = 0.0
    blocked_bias: float = 0.0
    multipath: float = 0.0
    multipath_time: float = 2.0


class Measurement:
    """One call of a sensor, as its noise sees it."""

    def __init__(
        self, true: Floats, side: int, random: Random, name: str, paths: SignalPaths, time: float = 0.0
    ) -> None:
        self.true = true
        """What an exact sensor would read, a row a reading."""
        self.side = side
        """+1 for a probe, or the first of a pair of probes, and −1 for the other reading."""
        self.time = time
        """Since the start of the run."""
        self._links: Random | None = None
        self._random, self._name, self._paths = random, name, paths

    @property
    def blocked(self) -> Bools:
        """Whether a wall lies between the two ends."""
        return self._per_row(self._paths.blocked())

    def link_normal(self, purpose: str = "") -> Floats:
        """A standard normal number for each link, which is the same both ways and lasts the whole run."""
        return self._per_row(self._link_random().normal(f"link {purpose}"))

    def link_wandering(self, correlation_time: float, purpose: str = "") -> Floats:
        """The same, but it wanders: its correlation with an earlier value falls by e in each `correlation_time`."""
        return self._per_row(self._link_random().wandering(f"wandering {purpose}", self.time / correlation_time))

    def _link_random(self) -> Random:
        self._links = self._links or self._paths.constants()
        return self._links

    def _per_row(self, values: Any) -> Any:
        return values if self.true.ndim == 1 else values[:, None]

    def normal(self, purpose: str = "") -> Floats:
        """Standard normal numbers in the shape of `true`. Each measurement has new ones."""
        return self._random.normal(self._name + purpose, *self.true.shape[1:])

    def uniform(self, purpose: str = "") -> Floats:
        """The same, uniform on [0, 1)."""
        return self._random.uniform(f"{self._name} uniform {purpose}", *self.true.shape[1:])


class Noise(Kind):
    """The error in a sensor's readings."""

    family = NOISES

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        guard(cls, "noise", "error", _checked_error)

    @property
    def on_value(self) -> bool:
        """Whether the error is in the value of a robot's objective, and not in the distance behind it."""
        return False

    def error(self, measurement: Measurement) -> Floats | float:
        """What is added to each true value."""
        raise NotImplementedError

    def data_sheet(self) -> DataSheet | None:
        """What controllers are told of it, if anything."""
        return None


def _checked_error(error: Callable[..., Any], self: Noise, measurement: Measurement) -> Floats:
    measurement.true = measurement.true.copy()  # the sensor goes on to use its own
    shape = measurement.true.shape
    return tame(real_numbers(error(self, measurement), shape, ()))


class NoNoise(Noise):
    """Readings are exact."""

    def error(self, measurement: Measurement) -> float:
        return 0.0

    def data_sheet(self) -> DataSheet:
        return DataSheet()


class _OnEither(Noise):
    on: Literal["distance", "value"] = parameter(
        "distance", "What the noise is added to. `value`, the local objective's, is for `rendezvous` alone."
    )

    @property
    def on_value(self) -> bool:
        return self.on == "value"


class Gaussian(_OnEither):
    """Independent Gaussian noise on each reading."""

    sigma: float = parameter(0.5, "The standard deviation.", minimum=0, slider=(0, 2))

    def error(self, measurement: Measurement) -> Floats | float:
        return self.sigma and self.sigma * measurement.normal()

    def data_sheet(self) -> DataSheet:
        return DataSheet(self.sigma)


class Bias(_OnEither):
    """The same error on every reading."""

    amount: float = parameter(0.5, "What is added.", minimum=-1e9, slider=(-2, 2))

    def error(self, measurement: Measurement) -> float:
        return self.amount

    def data_sheet(self) -> DataSheet:
        return DataSheet(offset=self.amount)


class Adversarial(_OnEither):
    """`+amount` on a probe, or the first of a pair of probes, and `−amount` on the other reading."""

    amount: float = parameter(0.5, "What is added or taken away.", minimum=-1e9, slider=(0, 2))
    sigma: float = parameter(0.0, "The standard deviation of Gaussian noise on top.", minimum=0, slider=(0, 2))

    def error(self, measurement: Measurement) -> Floats | float:
        return (self.sigma and self.sigma * measurement.normal()) + self.amount * measurement.side

    def data_sheet(self) -> DataSheet:
        return DataSheet(float(np.hypot(self.sigma, self.amount)))


class Uwb(Noise):
    """An ultra-wideband radio: d (1 + scale), each link's constant and wandering bias, Gaussian noise and outliers."""

    sigma: float = parameter(0.05, "The standard deviation of each reading's own noise.", minimum=0, slider=(0, 0.5))
    link_bias: float = parameter(
        0.0, "The standard deviation of a link's bias, which is drawn once.", minimum=0, slider=(0, 0.5)
    )
    multipath: float = parameter(
        0.0, "The standard deviation of a further bias of each link, which wanders.", minimum=0, slider=(0, 0.5)
    )
    multipath_time: float = parameter(2.0, "Its correlation time.", minimum=TINY)
    scale: float = parameter(0.0, "The share of the distance that is added.", above=-1)
    outliers: float = parameter(0.0, "The chance that a reading is an outlier.", minimum=0, maximum=1, slider=(0, 0.3))
    outlier_mean: float = parameter(0.4, "The mean of the exponential that an outlier adds.", minimum=0)
    blocked_bias: float = parameter(0.0, "What is added where a wall lies between the two ends.", minimum=0)

    def idle_keys(self) -> dict[str, str]:
        idle = {"outlier_mean": "outliers", "multipath_time": "multipath"}
        return {key: f"sensing.noise.{size} is 0" for key, size in idle.items() if not getattr(self, size)}

    def error(self, measurement: Measurement) -> Floats:
        error = self.scale * measurement.true + self.sigma * measurement.normal()
        if self.link_bias:
            error += self.link_bias * measurement.link_normal()
        if self.multipath:
            error += self.multipath * measurement.link_wandering(self.multipath_time)
        if self.outliers:
            _add_outliers(error.ravel(), measurement.uniform("outlier").ravel(), self.outliers, self.outlier_mean)
        if self.blocked_bias:
            error += self.blocked_bias * measurement.blocked
        return error

    def data_sheet(self) -> DataSheet:
        return DataSheet(**{name: getattr(self, name) for name in DataSheet._fields if name != "offset"})


@lean_kernel
def _add_outliers(errors: Floats, draws: Floats, chance: float, mean: float) -> None:
    """A draw below the chance is uniform below it, so the one draw also gives the outlier's size."""
    for row in range(len(errors)):
        if draws[row] < chance:
            errors[row] -= mean * math.log1p(-draws[row] / chance)
