"""Quantities that change with the iteration, which counts from 1."""

from collections.abc import Callable
from dataclasses import dataclass

Schedule = float | Callable[[int], float]


@dataclass(frozen=True)
class Decay:
    """scale / (t + shift)^power at iteration t.

    >>> Decay(2, shift=3)(1)
    0.5
    """

    scale: float
    power: float = 1.0
    shift: float = 0.0

    def __call__(self, t: int) -> float:
        return self.scale / (t + self.shift) ** self.power


def value_at(schedule: Schedule, t: int) -> float:
    return schedule(t) if callable(schedule) else schedule
