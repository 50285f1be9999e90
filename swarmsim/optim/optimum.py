"""The rendezvous objectives and their true minimisers, by which the methods are judged."""

import math

import numpy as np

from swarmsim.numerics.arrays import Floats
from swarmsim.numerics.kernel import kernel


def geometric_median(points: Floats) -> Floats:
    """The point with the least sum of distances, by Vardi and Zhang's form of Weiszfeld's iteration."""
    median = points.mean(axis=0)
    tolerance = 1e-13 * np.ptp(points, axis=0).max()
    for _ in range(10_000):
        # The iteration only creeps up on a median that is one of the points, so the nearest is tried outright.
        nearest = points[np.linalg.norm(points - median, axis=1).argmin()]
        if not _weiszfeld_step(points, nearest, slack=-1e-9).any():
            return nearest
        step = _weiszfeld_step(points, median, slack=0.0)
        median = median + step
        if np.abs(step).max() <= tolerance:
            break
    return median


def _weiszfeld_step(points: Floats, at: Floats, slack: float) -> Floats:
    distance = np.linalg.norm(points - at, axis=1)
    apart = distance > 0
    pull = ((points[apart] - at) / distance[apart, None]).sum(axis=0)
    strength, held = np.linalg.norm(pull), (~apart).sum() + slack
    if strength <= held:
        return np.zeros_like(at)
    return (1 - held / strength) * pull / (1 / distance[apart]).sum()


@kernel
def objective_at(estimates: Floats, beacons: Floats, count: int, squared: bool) -> Floats:
    """For each run, Σ ½‖x − zᵢ‖² or Σ ‖x − zᵢ‖ at the mean x of its estimates."""
    out = np.zeros(len(beacons) // count)
    for run in range(len(out)):
        x = y = 0.0
        for row in range(run * count, (run + 1) * count):
            x, y = x + estimates[row, 0], y + estimates[row, 1]
        for row in range(run * count, (run + 1) * count):
            square = (x / count - beacons[row, 0]) ** 2 + (y / count - beacons[row, 1]) ** 2
            out[run] += square / 2 if squared else math.sqrt(square)
    return out
