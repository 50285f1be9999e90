"""Each link of a log as a track of its own, which is told nothing of the frames or the noise."""

import cmath
import math
from array import array
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from swarmsim.estimation import Model, Tracker, ekf, robust
from swarmsim.estimation.tracker import Sightings
from swarmsim.formats.logs import Log, Odometry
from swarmsim.numerics.arrays import Floats, Records
from swarmsim.numerics.kernel import lean_kernel

# A wheeled robot and a radio of which little is known, in metres and seconds. These were chosen on the three real logs
# of docs/results.md.
MODEL = Model(
    sigma=0.2,
    outliers=0.04,
    link_bias=0.03,
    scale=0.06,
    distance_noise=0.04,
    heading_noise=0.002,
    frame_noise=0.002,
    heading_bias=0.004,
    multipath_time=2.0,
)
_MULTIPATH, _JITTER = 1.4, 0.1  # times the noise that has been learnt
_TURN_NOISE = 0.015  # of the heading, after a turn of one radian
_TRUST = 0.25  # of the ranges so far: how many that noise is worth, so that a poor first guess is soon forgotten
_LEAST_SIGMA = 0.002
_COURSE_TIME = 20.0  # for which a thing with no odometry keeps its velocity
_LONGEST_STEP, _MOST_STEPS = 0.5, 50  # in which a track follows the odometry between two ranges
_OUTLIER = 4.0  # standard deviations too long
_FEWEST = 20  # ranges from which a link's noise is told
_BLOCK = 500  # ranges between reports of progress
_FIRST, _NONE, _NEVER = np.zeros(1, np.int64), np.full(1, -1), np.full(1, np.inf)


class Pose(NamedTuple):
    place: complex
    heading: float


def pose_at(odometry: Odometry, time: float, line: int) -> Pose:
    """From no row after `line`. Past the last of those, the robot keeps its course for one more of its intervals."""
    known = int(odometry.line.searchsorted(np.int32(line), "right")) - 1
    after = max(min(int(odometry.time.searchsorted(time, "right")), known), 0)
    before = max(after - 1, 0)
    (t0, x0, y0, h0), (t1, x1, y1, h1) = ([column.item(row) for column in odometry[1:]] for row in (before, after))
    beyond = min((time - t1) / (t1 - t0), 1.0) if t1 > t0 else 0.0
    place = complex(x1 + beyond * (x1 - x0), y1 + beyond * (y1 - y0))
    return Pose(place, h1 + beyond * math.remainder(h1 - h0, math.tau))


class Link:
    """The ranges between two things, whichever end measured them. The first end has odometry, and holds the track."""

    def __init__(self, first: int, ends: list[Odometry], model: Model, time: float, line: int) -> None:
        self.first, self.ends = first, ends
        self._tracker = Tracker.of_agents(model, 1, math.inf if len(ends) == 2 else math.nan)
        self._tracker.admit(_FIRST, _FIRST, _NEVER, 0.0)
        self._model = self._tracker.models[0]
        self._model["least_sigma"] = min(_LEAST_SIGMA, model.sigma)
        self._time, self._poses = time, [pose_at(end, time, line) for end in ends]
        self._moves, self._seen = np.zeros((2, 1, 2)), Sightings(_FIRST, _FIRST, np.full(1, math.nan))
        self.count = 0
        # For each range: how it differs from the one before, less what the moves explain; and its residual.
        self._changes, self._residuals, self._expected = array("f"), array("f"), math.nan

    def take(self, time: float, line: int, reading: float) -> None:
        if time == self._time and reading == self._seen.ranges[0]:  # one exchange, which both ends logged
            return
        start, steps = self._time, min(math.ceil((time - self._time) / _LONGEST_STEP), _MOST_STEPS)
        for step in range(1, steps):
            self._advance(start + (time - start) * step / steps, line, None)
        self._advance(time, line, None if reading < 0 else reading)

    def _advance(self, time: float, line: int, reading: float | None) -> None:
        poses, model, sigma = [pose_at(end, time, line) for end in self.ends], self._model, self._model["sigma"]
        for end, (now, before) in enumerate(zip(poses, self._poses, strict=True)):
            move = now.place - before.place
            self._moves[end, 0] = move.real, move.imag
        model["multipath"], model["jitter"] = _MULTIPATH * sigma, _JITTER * sigma
        if time > self._time:  # wheels slip most as they turn
            for key, now, before in zip(("heading_noise", "frame_noise"), poses, self._poses, strict=False):
                rate = abs(math.remainder(now.heading - before.heading, math.tau)) / (time - self._time)
                model[key] = math.sqrt(MODEL.heading_noise**2 + _TURN_NOISE**2 * rate)
        model["trust"] = min(1 + _TRUST * self.count, robust.NOISE_MEMORY)
        if self.count:
            guesses = self._tracker.guesses_of(0)
            self._expected += _range_change(guesses, self._moves, time - self._time, len(poses) == 2)
        if reading is not None:
            self._seen.ranges[0] = reading
        sighting = _NONE if reading is None else _FIRST
        self._tracker.advance(self._moves[0], time - self._time, sighting, self._seen, self._moves[1])
        self._time, self._poses = time, poses
        if reading is None:
            return
        if self.count:
            x = self._likeliest()["x"].tolist()
            self._changes.append(reading - self._expected)
            self._residuals.append(reading - x[ekf.RANGE] * (1 + x[ekf.SCALE]) - x[ekf.BIAS] - x[ekf.MULTIPATH])
        self.count, self._expected = self.count + 1, reading

    def _likeliest(self) -> Records:
        return self._tracker.guesses_of(0)[self._tracker.tracks["best"][0]]

    def estimate(self, robot: int, out: Floats) -> None:
        """Where the other end is from this one, ahead and to the left: x, y, sxx, sxy and syy."""
        is_second = robot != self.first
        _moments(self._tracker.guesses_of(0), is_second, self._poses[is_second].heading, out)

    def noise(self) -> dict[str, float]:
        """In the keys of `sensing.noise`, or empty after too few ranges. A scale that may be zero is left out.

        The tracker's own sigma would be too small: it puts some of each change down to multipath and to slip.
        """
        if self.count < _FEWEST:
            return {}
        changes, residuals, best = np.abs(self._changes), np.array(self._residuals), self._likeliest()
        usual = changes[changes <= 2 * np.quantile(changes, 0.9)]  # to 3.3 standard deviations, if Gaussian
        keys = {"sigma": math.sqrt(np.mean(usual**2) / 2)}
        if best["x"][ekf.SCALE] ** 2 > 9 * best["P"][ekf.SCALE, ekf.SCALE]:
            keys["scale"] = float(best["x"][ekf.SCALE])
        if len(long := residuals[residuals > _OUTLIER * max(keys["sigma"], _LEAST_SIGMA)]):
            keys |= {"outliers": len(long) / len(residuals), "outlier_mean": float(long.mean())}
        return keys


@lean_kernel
def _range_change(guesses: Records, moves: Floats, dt: float, reports: bool) -> float:
    """What the two ends' moves should do to the reading."""
    change, own, other = 0.0, complex(moves[0, 0, 0], moves[0, 0, 1]), complex(moves[1, 0, 0], moves[1, 0, 1])
    for h in guesses:
        toward = complex(h.cos, h.sin)
        coasted = complex(h.x[ekf.RADIAL], h.x[ekf.TANGENTIAL]) * toward * dt
        place = h.x[ekf.RANGE] * toward - own + (other * cmath.exp(1j * h.x[ekf.FRAME]) if reports else coasted)
        change += h.weight * (abs(place) - h.x[ekf.RANGE]) * (1 + h.x[ekf.SCALE])
    return change


@lean_kernel
def _moments(guesses: Records, is_second: bool, heading: float, out: Floats) -> None:
    """The mean and covariance of the whole Gaussian sum, each part of which is an arc."""
    x = y = xx = xy = yy = 0.0
    for h in guesses:
        r, b, f = ekf.RANGE, ekf.BEARING, ekf.FRAME
        angle, variance, shared = h.x[b] - heading, h.P[b, b], h.P[r, b]
        if is_second:  # it looks back along the link, in its own frame
            angle, variance, shared = angle + math.pi - h.x[f], variance + h.P[f, f] - 2 * h.P[b, f], shared - h.P[r, f]
        # For a Gaussian range r and angle θ, E[r exp(iθ)] and E[r² exp(2iθ)] have closed forms.
        mean = complex(h.x[r], shared) * cmath.exp(complex(-variance / 2, angle))
        square = (complex(h.x[r], 2 * shared) ** 2 + h.P[r, r]) * cmath.exp(complex(-2 * variance, 2 * angle))
        size = h.x[r] ** 2 + h.P[r, r]
        x, y, xy = x + h.weight * mean.real, y + h.weight * mean.imag, xy + h.weight * square.imag / 2
        xx, yy = xx + h.weight * (size + square.real) / 2, yy + h.weight * (size - square.real) / 2
    out[0], out[1], out[2], out[3], out[4] = x, y, xx - x * x, xy - x * y, yy - y * y


def follow(
    log: Log, sigma: float | None, speed: float, progress: Callable[[float], None]
) -> tuple[Floats, dict[tuple[int, int], Link]]:
    """For each range, a row of x, y, sxx, sxy and syy; and the links, by their ends."""
    reporting = MODEL._replace(sigma=sigma or MODEL.sigma)
    silent = reporting._replace(speed=speed / math.sqrt(2), swerve=speed / math.sqrt(_COURSE_TIME))
    starts = {robot: int(odometry.line[0]) for robot, odometry in log.odometry.items()}
    estimates, links = np.full((len(log.ranges.line), 5), math.nan), dict[tuple[int, int], Link]()
    for first in range(0, len(estimates), _BLOCK):
        block = [column[first : first + _BLOCK].tolist() for column in log.ranges]
        for out, line, time, robot, other, reading in zip(estimates[first : first + _BLOCK], *block, strict=True):
            pair = min(robot, other), max(robot, other)
            posed, link = [end for end in (robot, other) if starts.get(end, math.inf) <= line], links.get(pair)
            if reading >= 0 and len(posed) > (len(link.ends) if link else 0):  # new, or an end's odometry has begun
                ends = [log.odometry[end] for end in posed]
                link = links[pair] = Link(posed[0], ends, reporting if len(ends) == 2 else silent, time, line)
            if link:
                link.take(time, line, reading)
            if link and robot in posed and (robot == link.first or len(link.ends) == 2):
                link.estimate(robot, out)
            elif reading >= 0:  # with no heading to go by, it is anywhere on a ring
                variance = (reading**2 + reporting.sigma**2) / 2
                out[:] = 0.0, 0.0, variance, 0.0, variance
        progress(len(block[0]) / len(estimates))
    return estimates, links
