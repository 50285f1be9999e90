"""The filter's cycle for every track: predict, split, correct, reduce, and sum up."""

import math
from typing import Any

import numpy as np

from swarmsim.estimation import ekf, kalman, mixture, robust
from swarmsim.numerics import memory
from swarmsim.numerics.arrays import Floats, Ints, Records
from swarmsim.numerics.kernel import inlined, lean_kernel

# A track's `count` hypotheses start at row `first`, with room for `mixture.BEARINGS`, and `best` is the likeliest.
# `owed` is the time that they have not yet been carried through, with the agent's move in it. The rest sums the track
# up, from the agent and along its odometry's axes: the mean place and velocity; the likeliest's range, bearing and
# frame; the variances about those; and the least range and radial velocity that any hypothesis has.
TRACK = np.dtype(
    [
        *((name, np.int64) for name in ("agent", "thing", "first", "count", "best")),
        *((name, float) for name in ("unseen", "strain", "residual", "owed", "owed_x", "owed_y")),
        *((name, float) for name in ("x", "y", "vx", "vy", "range", "range_rate", "cos", "sin", "frame")),
        *((name, float) for name in ("range_variance", "bearing_variance", "frame_variance")),
        *((name, float) for name in ("least_range", "least_radial")),
    ]
)


@inlined
def _correct(h: Any, innovation: float, R: float, gate: float, work: Floats) -> tuple[float, float]:
    """The update, for the H in `work[0]`. Returns the NIS and S."""
    S = kalman.project(h.P, work[0], work[1]) + R
    nis = innovation * innovation / S
    kalman.update(h.x, h.P, work[1], innovation, robust.widened(S, nis, gate))
    h.weight *= robust.likelihood(nis, S)
    return nis, S


@inlined
def _take_range(track: Any, hs: Records, count: int, reading: float, model: Any, work: Floats) -> None:
    (long_gate, gate), R = robust.gates(model), model.sigma**2
    least, is_long, heaviest, best_innovation, best_S = math.inf, False, -1.0, 0.0, R
    for k in range(count):
        h, weight = hs[k], hs[k].weight
        expected = ekf.own_range(h.x, work[0])
        innovation = reading - expected if reading > 0 else min(-expected, 0.0)  # a radio reads zero for anything less
        nis, S = _correct(h, innovation, R, long_gate if innovation > 0 else gate, work)
        if nis < least:
            least, is_long = nis, innovation > 0
        if weight > heaviest:
            heaviest, best_innovation, best_S = weight, innovation, S
    track.strain = robust.strained(track.strain, least, is_long, model)
    if reading > 0 and not math.isnan(track.residual):
        robust.learn_noise(model, best_innovation - track.residual, best_S)
    track.residual = best_innovation * R / best_S if reading > 0 else math.nan


@inlined
def _take_slope(
    hs: Records, count: int, reading: float, slope: float, ox: float, oy: float, model: Any, work: Floats
) -> float:
    """Returns the least NIS."""
    reach, least = ox * ox + oy * oy, math.inf
    R = model.sigma**2 * (1 + reach / max(reading, model.sigma) ** 2)  # it is worse where the probes straddle the thing
    for k in range(count):
        h = hs[k]
        curvature = 0.5 * reach * h.P[ekf.BEARING, ekf.BEARING] ** 2
        innovation = slope - ekf.slope(h.x, ox, oy, work[0])
        least = min(least, _correct(h, innovation, R + curvature, robust.gates(model)[1], work)[0])
    return least


@inlined
def _sum_up(track: Any, hs: Records, count: int, has_frame: bool) -> None:
    best = 0
    for k in range(count):
        best = k if hs[k].weight > hs[best].weight else best
    track.count, track.best = count, best
    if not count:
        return
    top = hs[best]
    track.range, track.cos, track.sin = top.x[ekf.RANGE], top.cos, top.sin
    track.frame = top.x[ekf.FRAME] if has_frame else 0.0
    x = y = vx = vy = range_variance = bearing_variance = frame_variance = 0.0
    track.least_range = track.least_radial = math.inf
    for k in range(count):
        h = hs[k]
        track.least_range = min(track.least_range, h.x[ekf.RANGE])
        track.least_radial = min(track.least_radial, h.x[ekf.RADIAL])
        weight, turn = h.weight, ekf.wrapped(h.x[ekf.BEARING] - top.x[ekf.BEARING])
        reach = weight * h.x[ekf.RANGE] / (1 + h.P[ekf.BEARING, ekf.BEARING] / 2)  # the mean of an arc lies inside it
        x, y = x + reach * h.cos, y + reach * h.sin
        range_variance += weight * (h.P[ekf.RANGE, ekf.RANGE] + (h.x[ekf.RANGE] - track.range) ** 2)
        bearing_variance += weight * (h.P[ekf.BEARING, ekf.BEARING] + turn * turn)
        if has_frame:
            frame_variance += weight * (h.P[ekf.FRAME, ekf.FRAME] + ekf.wrapped(h.x[ekf.FRAME] - track.frame) ** 2)
        else:
            radial, tangential = weight * h.x[ekf.RADIAL], weight * h.x[ekf.TANGENTIAL]
            vx, vy = vx + radial * h.cos - tangential * h.sin, vy + radial * h.sin + tangential * h.cos
    track.x, track.y, track.vx, track.vy = x, y, vx, vy
    track.range_variance, track.bearing_variance, track.frame_variance = (
        range_variance,
        bearing_variance,
        frame_variance,
    )


@inlined
def _take_readings(
    track: Any,
    pool: Records,
    used: Ints,
    count: int,
    reading: float,
    slope: float,
    ox: float,
    oy: float,
    frame_spread: float,
    model: Any,
    work: Floats,
) -> int:
    """A track that is new or lost starts from the range, in new rows. `slope` is NaN without probes."""
    if count:
        _take_range(track, pool[track.first :], count, reading, model, work)
    if reading * reading < 4 * (ox * ox + oy * oy):  # probes that straddle the thing are no guide to the noise
        track.residual = math.nan
    while True:
        is_new = not count or track.strain >= robust.LOST
        if is_new:  # a frame that was thought to be known may be why the track was lost
            spread = math.inf if count and not math.isnan(frame_spread) else frame_spread
            count = mixture.scatter(pool[used[0] :], reading, spread, model)
            track.first, track.strain, track.residual, used[0] = used[0], 0.0, math.nan, used[0] + count
        if not math.isnan(slope):
            nis = _take_slope(pool[track.first :], count, reading, slope, ox, oy, model, work)
            track.strain = robust.strained(track.strain, max(nis, robust.USUAL_NIS), False, model)
        if is_new or track.strain < robust.LOST:
            return count


@inlined
def _is_put_off(track: Any, model: Any, sighting: int, dt: float) -> bool:
    return bool(track.count > 0 and track.range > model.far and (sighting < 0 or track.owed + dt < model.far_interval))


@lean_kernel
def advance(
    tracks: Records,
    pool: Records,
    used: Ints,
    models: Records,
    moved: Floats,
    reported: Floats,
    dt: float,
    sighting: Ints,
    ranges: Floats,
    slopes: Floats,
    offsets: Floats,
    frame_spread: float,
    work: Floats,
) -> None:
    """Carry the hypotheses through a step, in place. Rows of `pool` from `used[0]` on are free.

    `moved` and `models` have a row an agent. `reported` is empty, or has a row a track: its thing's own move.
    `sighting` has each track's row of `ranges`, or −1. `slopes` and `offsets` are empty without probes.
    """
    has_frame = not math.isnan(frame_spread)
    for row in range(len(tracks)):
        track, hs, seen = tracks[row], pool[tracks[row].first :], sighting[row]
        soon = min(row + 2, len(tracks) - 1)  # a large batch's pool is beyond the cache, and is read in jumps
        if not _is_put_off(tracks[soon], models[tracks[soon].agent], sighting[soon], dt):
            for k in range(tracks[soon].count):
                memory.prefetch(pool[tracks[soon].first + k])
        model, count, before = models[track.agent], track.count, track.range if track.count else math.nan
        time, ux, uy = track.owed + dt, track.owed_x + moved[track.agent, 0], track.owed_y + moved[track.agent, 1]
        is_put_off = _is_put_off(track, model, seen, dt)
        track.owed, track.owed_x, track.owed_y = (time, ux, uy) if is_put_off else (0.0, 0.0, 0.0)
        if not is_put_off:
            mx, my = (reported[row, 0], reported[row, 1]) if has_frame else (math.nan, math.nan)
            kept = ekf.decays(model, time)
            for k in range(count):
                ekf.predict(hs[k], ux, uy, mx, my, time, kept, model)
            count = mixture.split(hs, count, work[0])
            if count and model.speed and not has_frame and not len(slopes):
                count = mixture.add_rivals(hs, count, track.best, model)
            if seen >= 0:
                slope, ox, oy = (
                    (slopes[seen], offsets[seen, 0], offsets[seen, 1]) if len(slopes) else (math.nan, 0.0, 0.0)
                )
                reading = ranges[seen]
                count = _take_readings(track, pool, used, count, reading, slope, ox, oy, frame_spread, model, work)
                hs = pool[track.first :]
            _sum_up(track, hs, mixture.reduce(hs, count, has_frame, work[0]), has_frame)
            if model.recent and not math.isnan(before):
                track.range_rate += (track.range - before - track.range_rate * time) / max(model.recent, time)


@lean_kernel
def take_remote_ranges(
    tracks: Records,
    pool: Records,
    models: Records,
    rows: Ints,
    points: Floats,
    ages: Floats,
    ranges: Floats,
    variances: Floats,
    work: Floats,
) -> None:
    """Ranges that others measured, each from a point that is given from the agent. A track may have several."""
    for k in range(len(rows)):
        track = tracks[rows[k]]
        hs, (long_gate, gate) = pool[track.first :], robust.gates(models[track.agent])
        for h in hs[: track.count]:
            expected = ekf.remote_range(h.x, points[k, 0], points[k, 1], ages[k], work[0])
            # A vague bearing is an arc, which a straight line fits badly.
            arc = h.x[ekf.RANGE] * h.P[ekf.BEARING, ekf.BEARING] * (1 + h.x[ekf.RANGE] / max(expected, 1e-100))
            innovation = ranges[k] - expected
            _correct(h, innovation, variances[k] + 0.5 * arc * arc, long_gate if innovation > 0 else gate, work)
        track.unseen = 0.0
        if k + 1 == len(rows) or rows[k + 1] != rows[k] or track.count > 1:
            _sum_up(track, hs, mixture.reduce(hs, track.count, False, work[0]), False)


@lean_kernel
def place(
    tracks: Records,
    pool: Records,
    used: Ints,
    models: Records,
    rows: Ints,
    places: Floats,
    spreads: Floats,
    frame_spread: float,
) -> None:
    """Start tracks from where their things are known to be."""
    for k in range(len(rows)):
        track, x, y, variance = tracks[rows[k]], places[k, 0], places[k, 1], spreads[k] ** 2
        track.first, track.strain, track.residual, used[0] = used[0], 0.0, math.nan, used[0] + mixture.BEARINGS
        h, squared = pool[track.first], x * x + y * y
        mixture.start(
            h, math.sqrt(squared), variance, variance / max(squared, variance), frame_spread, models[track.agent]
        )
        h.x[ekf.BEARING] = math.atan2(y, x)
        h.cos, h.sin = math.cos(h.x[ekf.BEARING]), math.sin(h.x[ekf.BEARING])
        _sum_up(track, pool[track.first :], 1, not math.isnan(frame_spread))
