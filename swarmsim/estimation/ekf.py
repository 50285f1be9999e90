"""One hypothesis about a thing: its state, how that moves, and what each sort of reading should be.

The state is polar and relative to the agent, so that a range is linear in it however vague the bearing is. The velocity
is along and across the line of sight, as in Aidala and Hammel's modified polar coordinates (1983).
"""

import math
from typing import Any

import numpy as np

from swarmsim.estimation import kalman
from swarmsim.estimation.kalman import Jacobian, Row
from swarmsim.numerics.arrays import Floats
from swarmsim.numerics.kernel import inlined

RANGE, BEARING, RADIAL, TANGENTIAL, BIAS, MULTIPATH, GYRO, SCALE = range(8)
# A thing that reports its moves needs no velocity. It has the angle from its frame to the agent's, and its rate.
FRAME, FRAME_RATE = RADIAL, TANGENTIAL


def hypothesis_type(states: int) -> np.dtype[Any]:
    """With the first 4, 6 or 8 states. `cos` and `sin` are of the bearing."""
    fields = [(name, float) for name in ("weight", "cos", "sin")]
    return np.dtype([*fields, ("x", float, states), ("P", float, (states, states))])


@inlined
def wrapped(angle: float) -> float:
    return float(angle - 2 * math.pi * np.rint(angle * (0.5 / math.pi)))


@inlined
def _angle(cos: float, sin: float) -> float:
    """A step mostly turns the line of sight so little that the series of arcsin is exact, and it is much quicker."""
    if cos < 0.9995:
        return math.atan2(sin, cos)
    s = sin * sin
    return sin * (1 + s * (1 / 6 + s * (3 / 40 + s * (15 / 336 + s * (105 / 3456)))))


@inlined
def _polar(a: float, b: float, da: Row, db: Row, least: float) -> tuple[float, float, float, Row, Row]:
    """The length of (a, b), the cosine and sine of its angle, and the gradients of that length and that angle."""
    length = math.sqrt(a * a + b * b)
    cos, sin = (a * (1 / length), b * (1 / length)) if length > 1e-100 else (1.0, 0.0)
    inverse = 1 / max(length, least)  # on top of the thing, the bearing's derivatives are held finite
    return length, cos, sin, kalman.combined(cos, da, sin, db), kalman.combined(-sin * inverse, da, cos * inverse, db)


@inlined
def coasting(x: Row, forward: float, aside: float, dt: float, kept: float, least: float) -> tuple[Row, Jacobian]:
    """f and F for a thing that keeps the share `kept` of its velocity.

    The agent has moved `forward` along the line of sight, and `aside` to the left of it.
    """
    r, bearing, radial, tangential = x
    a, b = r + radial * dt - forward, tangential * dt - aside
    r, cos, sin, dr, dturn = _polar(a, b, (1.0, -aside, dt, 0.0), (0.0, forward, 0.0, dt), least)
    radial, tangential = kept * (cos * radial + sin * tangential), kept * (cos * tangential - sin * radial)
    F = (
        dr,
        kalman.combined(1.0, (0.0, 1.0, 0.0, 0.0), 1.0, dturn),
        kalman.combined(kept, (0.0, 0.0, cos, sin), tangential, dturn),
        kalman.combined(kept, (0.0, 0.0, -sin, cos), -radial, dturn),
    )
    return (r, bearing + _angle(cos, sin), radial, tangential), F


@inlined
def reporting(
    x: Row, forward: float, aside: float, mx: float, my: float, dt: float, least: float
) -> tuple[Row, Jacobian]:
    """The same for a thing that says that it has moved by (mx, my), in its own frame."""
    r, bearing, frame, frame_rate = x
    cos, sin = math.cos(frame - bearing), math.sin(frame - bearing)
    away, left = cos * mx - sin * my, sin * mx + cos * my
    a, b = r + away - forward, left - aside
    r, cos, sin, dr, dturn = _polar(a, b, (1.0, b, -left, 0.0), (0.0, forward - away, away, 0.0), least)
    F = dr, kalman.combined(1.0, (0.0, 1.0, 0.0, 0.0), 1.0, dturn), (0.0, 0.0, 1.0, dt), (0.0, 0.0, 0.0, 1.0)
    return (r, bearing + _angle(cos, sin), frame + frame_rate * dt, frame_rate), F


@inlined
def decays(model: Any, dt: float) -> tuple[float, float]:
    """The shares of the velocity and of the wandering bias that last through `dt`. Both are Gauss–Markov processes."""
    rate = 0.5 * (model.swerve / model.speed) ** 2 if model.speed else 0.0
    return math.exp(-rate * dt), math.exp(-dt / model.multipath_time) if model.multipath else 1.0


@inlined
def predict(
    h: Any, ux: float, uy: float, mx: float, my: float, dt: float, kept: tuple[float, float], model: Any
) -> None:
    """x ← f(x) and P ← F P Fᵀ + Q, for the agent's move (ux, uy). `mx` is NaN for a thing that reports no move."""
    x, P, reports = h.x, h.P, not math.isnan(mx)
    forward, aside = ux * h.cos + uy * h.sin, uy * h.cos - ux * h.sin
    travel = math.sqrt(ux * ux + uy * uy) + (math.sqrt(mx * mx + my * my) if reports else 0.0)
    slip = model.jitter**2 * dt + model.distance_noise**2 * travel
    least, state = max(travel + model.speed * dt, math.sqrt(slip), 1e-3 * model.sigma), (x[0], x[1], x[2], x[3])
    # What linearising leaves out: with a vague angle, even the change of range is vague.
    curvature = 0.5 * (forward * P[BEARING, BEARING]) ** 2
    if reports:
        state, F = reporting(state, forward, aside, mx, my, dt, least)
        curvature += 0.5 * (mx * mx + my * my) * P[FRAME, FRAME] ** 2
    else:
        state, F = coasting(state, forward, aside, dt, kept[0], least)
    x[0], x[1], x[2], x[3] = state
    kalman.propagate(P, F)

    turning = model.heading_noise**2 * dt
    # That error repeats itself from step to step, so it adds up faster than a noise would.
    P[RANGE, RANGE] += slip + curvature * (max(model.recent / dt, 1.0) if dt else 1.0)
    P[BEARING, BEARING] += slip / max(x[RANGE], least) ** 2 + turning
    if reports:  # the agent's own heading error turns the bearing and the other's frame alike
        P[FRAME, FRAME] += turning + model.frame_noise**2 * dt
        P[BEARING, FRAME] = P[FRAME, BEARING] = P[BEARING, FRAME] + turning
    else:
        P[RADIAL, RADIAL] += model.speed**2 * (1 - kept[0] ** 2)
        P[TANGENTIAL, TANGENTIAL] += model.speed**2 * (1 - kept[0] ** 2)
    if len(x) > MULTIPATH:
        x[MULTIPATH] *= kept[1]
        kalman.add_state(P, MULTIPATH, kept[1] - 1, MULTIPATH)
        P[MULTIPATH, MULTIPATH] += model.multipath**2 * (1 - kept[1] ** 2)
    if len(x) > GYRO:
        x[BEARING] += dt * x[GYRO]
        kalman.add_state(P, BEARING, dt, GYRO)


@inlined
def _cleared(H: Floats, states: int) -> None:
    for i in range(states):
        H[i] = 0.0


@inlined
def own_range(x: Floats, H: Floats) -> float:
    """h and H for the agent's own range: r (1 + scale) + bias + multipath."""
    _cleared(H, len(x))
    expected, H[RANGE] = x[RANGE], 1.0
    if len(x) > MULTIPATH:
        expected, H[BIAS], H[MULTIPATH] = expected + x[BIAS] + x[MULTIPATH], 1.0, 1.0
    if len(x) > SCALE:
        expected, H[RANGE], H[SCALE] = expected + x[SCALE] * x[RANGE], 1 + x[SCALE], x[RANGE]
    return expected


@inlined
def slope(x: Floats, ox: float, oy: float, H: Floats) -> float:
    """The same for what probes at ±(ox, oy) give: the part of that offset along the line of sight."""
    _cleared(H, len(x))
    cos, sin = math.cos(x[BEARING]), math.sin(x[BEARING])
    H[BEARING] = oy * cos - ox * sin
    return ox * cos + oy * sin


@inlined
def remote_range(x: Floats, qx: float, qy: float, age: float, H: Floats) -> float:
    """The same for a range that another measured from the point (qx, qy), a time `age` ago."""
    _cleared(H, len(x))
    cos, sin = math.cos(x[BEARING]), math.sin(x[BEARING])
    q_ahead, q_left = qx * cos + qy * sin, qy * cos - qx * sin
    a, b = x[RANGE] - age * x[RADIAL] - q_ahead, -age * x[TANGENTIAL] - q_left
    expected, _, _, gradient, _ = _polar(a, b, (1.0, -q_left, -age, 0.0), (0.0, q_ahead, 0.0, -age), 1.0)
    H[0], H[1], H[2], H[3] = gradient
    return expected
