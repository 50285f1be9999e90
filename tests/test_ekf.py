"""The estimator's equations against finite differences, and its cycle against the textbook's plain matrices."""

import cmath
import math

import numba
import numpy as np
import pytest

from swarmsim.estimation import Model, Tracker, ekf
from swarmsim.estimation.tracker import Sightings

ONE, FOREVER = np.zeros(1, np.int64), np.full(1, np.inf)
STATES = np.random.default_rng(0).uniform(
    [1, -3, -0.5, -0.5, -0.2, -0.2, 0, -0.1], [5, 3, 0.5, 0.5, 0.2, 0.2, 1, 0.1], (5, 8)
)


def jacobian(function, x):
    steps = 1e-6 * np.eye(len(x))
    return np.column_stack([(np.atleast_1d(function(x + h)) - function(x - h)) / 2e-6 for h in steps])


def moved(x, own, reported, dt, kept=1.0):
    """The first four states a step later, by way of points in the plane."""
    place, turn = cmath.rect(x[0], x[1]), cmath.exp(1j * x[1])
    velocity = complex(x[2], x[3]) * turn
    after = place - own + (velocity * dt if reported is None else reported * cmath.exp(1j * x[2]))
    velocity *= kept * abs(after) / after
    rest = (velocity.real, velocity.imag) if reported is None else (x[2] + x[3] * dt, x[3])
    return np.array([abs(after), x[1] + cmath.phase(after / place), *rest])


@numba.njit
def equations(x, u, m, H):
    forward, aside = (
        u.real * math.cos(x[1]) + u.imag * math.sin(x[1]),
        u.imag * math.cos(x[1]) - u.real * math.sin(x[1]),
    )
    first = x[0], x[1], x[2], x[3]
    motions = (
        ekf.coasting(first, forward, aside, 0.7, 0.9, 0.0),
        ekf.reporting(first, forward, aside, m.real, m.imag, 0.7, 0.0),
    )
    return motions, (ekf.own_range(x, H[0]), ekf.slope(x, 0.3, -0.4, H[1]), ekf.remote_range(x, 7.0, 2.0, 1.5, H[2]))


@pytest.mark.parametrize("x", STATES)
def test_each_function_is_the_geometry_and_each_jacobian_its_finite_difference(x):
    own, reported, H = 0.3 - 0.2j, -0.1 + 0.4j, np.empty((3, 8))
    motions, expected = equations(x, own, reported, H)
    for (after, F), plain in zip(
        motions, (lambda x: moved(x, own, None, 0.7, 0.9), lambda x: moved(x, own, reported, 0.7)), strict=True
    ):
        assert after == pytest.approx(plain(x))
        np.testing.assert_allclose(F, jacobian(plain, x[:4]), atol=1e-7)
    readings = (
        lambda x: x[0] * (1 + x[7]) + x[4] + x[5],
        lambda x: ((0.3 - 0.4j) * cmath.exp(-1j * x[1])).real,
        lambda x: abs((x[0] - 1.5 * complex(x[2], x[3])) * cmath.exp(1j * x[1]) - (7 + 2j)),
    )
    for value, row, plain in zip(expected, H, readings, strict=True):
        assert value == pytest.approx(plain(x))
        np.testing.assert_allclose(row, jacobian(plain, x)[0], atol=1e-7)


class PlainEkf:
    """One hypothesis, with full matrices and numerical Jacobians."""

    def __init__(self, model, place, spread, frame_spread):
        self.m, self.reports = model, not math.isnan(frame_spread)
        self.x = np.array([abs(place), cmath.phase(place), 0, 0, 0, 0, 0, 0])
        motion = (frame_spread, 2**0.5 * model.heading_bias) if self.reports else (model.speed,) * 2
        sensors = model.link_bias, model.multipath, model.heading_bias, model.scale
        self.P = np.diag(np.square([spread, spread / abs(place), *motion, *sensors]))
        self.P[3, 6] = self.P[6, 3] = self.reports * model.heading_bias**2

    def predict(self, own, reported, dt):
        m, P = self.m, self.P
        kept, lasts = math.exp(-dt * (m.swerve / m.speed) ** 2 / 2), math.exp(-dt / m.multipath_time)

        def f(x):
            return np.array(
                [*moved(x, own, reported, dt, kept) + np.array([0, dt * x[6], 0, 0]), x[4], lasts * x[5], x[6], x[7]]
            )

        curvature = 0.5 * ((own * cmath.exp(-1j * self.x[1])).real * P[1, 1]) ** 2
        curvature += 0.5 * abs(reported or 0) ** 2 * P[2, 2] ** 2
        F, self.x = jacobian(f, self.x), f(self.x)
        slip, turning = (
            m.jitter**2 * dt + m.distance_noise**2 * (abs(own) + abs(reported or 0)),
            m.heading_noise**2 * dt,
        )
        motion = (turning + m.frame_noise**2 * dt, 0) if self.reports else (m.speed**2 * (1 - kept**2),) * 2
        Q = np.diag(
            [slip + curvature, slip / self.x[0] ** 2 + turning, *motion, 0, m.multipath**2 * (1 - lasts**2), 0, 0]
        )
        Q[1, 2] = Q[2, 1] = self.reports * turning
        self.P = F @ P @ F.T + Q

    def update(self, reading, h, R):
        H = jacobian(h, self.x)
        S = H @ self.P @ H.T + R
        K = self.P @ H.T / S
        self.x, self.P = self.x + K[:, 0] * (reading - h(self.x)), (np.eye(8) - K @ H) @ self.P


@pytest.mark.parametrize("reports", [False, True])
def test_the_tracker_follows_a_plain_ekf_step_for_step(reports):
    model = Model(0.05, 0, 0.08, 0.02, 0.01, 0.005, 0.003, 0.2, 0.02, 0.01, frame_noise=0.004, multipath=0.07)
    frame_spread, place, random = 0.1 if reports else math.nan, 3 + 1j, np.random.default_rng(1)
    tracker, plain = Tracker.of_agents(model, 1, frame_spread, learns=False), PlainEkf(model, place, 0.1, frame_spread)
    tracker.admit(ONE, ONE, FOREVER, 0.0)
    tracker.place(ONE, np.array([[3.0, 1.0]]), np.full(1, 0.1), frame_spread)
    for step in range(150):
        own, other = 0.04 * cmath.exp(0.1j * step), 0.03 * cmath.exp(-0.07j * step) if reports else 0.002j
        place, reading = place + other - own, abs(place + other - own) + random.normal(0, 0.05)
        moves = np.array([[own.real, own.imag]]), np.array([[other.real, other.imag]])
        tracker.advance(moves[0], 0.1, ONE - (step % 5 == 0), Sightings(ONE, ONE, np.full(1, reading)), moves[1])
        plain.predict(own, other if reports else None, 0.1)
        if step % 5:
            plain.update(reading, lambda x: x[0] * (1 + x[7]) + x[4] + x[5], 0.05**2)
        if step % 7 == 0 and not reports:  # a teammate's range from (0, 6), which is 0.3 old

            def h(x):
                return abs((x[0] - 0.3 * complex(x[2], x[3])) * cmath.exp(1j * x[1]) - 6j)

            arc = plain.x[0] * plain.P[1, 1] * (1 + plain.x[0] / h(plain.x))
            plain.update(abs(place - 6j), h, 0.04 + arc**2 / 2)
            tracker.take_remote_ranges(ONE, np.array([[0.0, 6.0]]), *np.array([[0.3], [abs(place - 6j)], [0.04]]))
        [guess] = tracker.guesses_of(0)
        np.testing.assert_allclose(guess["x"], plain.x, atol=1e-6)
        np.testing.assert_allclose(guess["P"], plain.P, atol=1e-7)


@pytest.mark.parametrize("angle", [0.0, 1.0, 2.5, -2.0])
def test_it_finds_the_angle_between_two_robots_frames(angle):
    time, random = np.arange(900) / 10, np.random.default_rng(2)
    here, there = (
        1.5 * np.sin(0.13 * time) + 1j * np.sin(0.31 * time),
        3j + 1.2 * np.exp(0.2j * time) + np.sin(0.07 * time),
    )
    tracker = Tracker.of_agents(Model(0.05, link_bias=0.05, jitter=0.003), 1, math.inf)
    for own, other, gap in zip(np.diff(here), np.diff(there) * np.exp(-1j * angle), (there - here)[1:], strict=True):
        seen = Sightings(ONE, ONE, abs(gap) + random.normal(0, 0.05, 1))
        moves = np.array([[own.real, own.imag]]), np.array([[other.real, other.imag]])
        tracker.advance(moves[0], 0.1, tracker.admit(ONE, ONE, FOREVER, 0.1)[0], seen, moves[1])
    assert tracker.tracks["frame"][0] == pytest.approx(angle, abs=0.05)
    assert abs(tracker.likeliest().position[0] @ (1, 1j) - gap) < 0.1


@pytest.mark.parametrize("stated", [0.01, 0.1, 0.3])
def test_it_learns_the_noise_whatever_it_was_told_and_in_spite_of_outliers(stated):
    tracker, random, place = Tracker(Model(stated, outliers=0.03)), np.random.default_rng(3), np.full(20, 4 + 1j)
    for step in range(700):
        place -= (move := 0.03 * cmath.exp(0.03j * step))
        ranges = abs(place) + random.normal(0, 0.1, 20) + random.exponential(1, 20) * (random.random(20) < 0.03)
        tracker.update([(move.real, move.imag)] * 20, range(20), [0] * 20, ranges, 0.1)
    assert np.median(tracker.models["sigma"]) == pytest.approx(
        0.1, rel=0.2
    )  # the outliers that are small count as noise
    assert np.median(abs(tracker.likeliest().position @ (1, 1j) - place)) < 0.1
