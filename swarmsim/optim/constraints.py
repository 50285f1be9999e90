"""Convex sets, and the Euclidean projection onto each. Points are rows."""

from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from swarmsim.numerics.arrays import Floats


class Constraint(Protocol):
    def project(self, points: Floats) -> Floats: ...


class Box:
    """low ≤ x ≤ high. Each bound is a number or a vector."""

    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        low, high = np.asarray(low, dtype=float), np.asarray(high, dtype=float)
        if not np.all(low <= high):
            raise ValueError("a box's `low` must not exceed its `high`")
        # NumPy clips to a single bound several times faster than to a row of them.
        self._low, self._high = (bound.flat[0] if np.all(bound == bound.flat[0]) else bound for bound in (low, high))

    def project(self, points: Floats) -> Floats:
        return np.minimum(np.maximum(points, self._low), self._high)


class Ball:
    """‖x − center‖ ≤ radius."""

    def __init__(self, center: ArrayLike, radius: float) -> None:
        if not radius > 0:
            raise ValueError("a ball's radius must be positive")
        self._center, self._radius = np.asarray(center, dtype=float), radius

    def project(self, points: Floats) -> Floats:
        away = points - self._center
        return self._center + away * (self._radius / np.maximum(np.linalg.norm(away, axis=1), self._radius))[:, None]


class ConvexPolygon:
    """A convex polygon in the plane, from its corners in order, either way round."""

    def __init__(self, corners: ArrayLike) -> None:
        ring = np.asarray(corners, dtype=float)
        if ring.ndim != 2 or ring.shape[1] != 2:
            raise ValueError("a polygon's corners must be rows of [x, y]")
        self._corners = ring[(ring != np.roll(ring, 1, axis=0)).any(axis=1)]
        self._edges = np.roll(self._corners, -1, axis=0) - self._corners
        sides = self._sides(self._corners)
        self._turn = np.sign(sides.sum())
        if self._turn == 0 or (self._turn * sides < -1e-12 * np.abs(sides).max()).any():
            raise ValueError("the polygon is not convex; list the corners of a convex one in order")

    def project(self, points: Floats) -> Floats:
        if points.shape[1] != 2:
            raise ValueError(f"a polygon constrains points of dimension 2, not {points.shape[1]}")
        offsets = points[:, None] - self._corners
        shares = np.clip((offsets * self._edges).sum(axis=2) / (self._edges**2).sum(axis=1), 0, 1)
        feet = self._corners + shares[..., None] * self._edges
        nearest = feet[np.arange(len(points)), ((feet - points[:, None]) ** 2).sum(axis=2).argmin(axis=1)]
        return np.where((self._turn * self._sides(points) >= 0).all(axis=1)[:, None], points, nearest)

    def _sides(self, points: Floats) -> Floats:
        """Positive where a point is to the left of an edge."""
        offsets = points[:, None] - self._corners
        return self._edges[:, 0] * offsets[..., 1] - self._edges[:, 1] * offsets[..., 0]


class Simplex:
    """x ≥ 0 and Σ x = 1. `zo_sliding` uses the entropic setup on it."""

    def project(self, points: Floats) -> Floats:
        descending = -np.sort(-points, axis=1)
        shifts = (descending.cumsum(axis=1) - 1) / np.arange(1, points.shape[1] + 1)
        return np.maximum(points - shifts.max(axis=1, keepdims=True), 0)
