"""How much of the region the footprints have swept, and how much they overlap."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from swarmsim.geometry.areas import Geometry
from swarmsim.geometry.neighbours import Pairs
from swarmsim.numerics.arrays import Bits, Floats, Ints
from swarmsim.numerics.kernel import kernel

_BANDS = 16  # of the lattice, between which Ctrl-C is heard
_MOST_POINTS = 2**22  # half a megabyte a run
_LEAST_POINTS = 2**14
_ALL = np.uint64(0xFFFFFFFFFFFFFFFF)


class _Lattice(NamedTuple):
    left: float
    bottom: float
    inverse_side: float
    radius: float
    """The footprint's, in sides."""


class SweptArea:
    """The share of a region that each run has swept, counted on a lattice of points with one bit each.

    A union of thousands of shapely disks would cost hundreds of times the run itself.
    """

    def __init__(self, region: Geometry, footprint: float, runs: int) -> None:
        left, bottom, right, top = region.bounds
        width, height = right - left, top - bottom
        fine = min(footprint / 6, math.sqrt(region.area / _LEAST_POINTS))
        side = max(fine, math.sqrt(width * height / _MOST_POINTS), (width + 64 * height) / _MOST_POINTS)
        rows, words = math.ceil(height / side), math.ceil(width / side / 64)
        # Each row is shifted by its own fraction of a cell, so that no upright edge lines up with the points.
        self._shifts = np.arange(rows) * (math.sqrt(5) - 1) / 2 % 1
        x = left + side * (np.arange(64 * words) + self._shifts[:, None])
        y = bottom + side * (np.arange(rows)[:, None] + 0.5)
        shapely.prepare(region)
        bands = zip(np.array_split(x, _BANDS), np.array_split(y, _BANDS), strict=True)
        inside = np.vstack([shapely.contains_xy(region, *band) for band in bands])
        self._points = max(int(inside.sum()), 1)
        self._unswept = np.tile(np.packbits(inside, axis=1, bitorder="little").view("<u8"), (runs, 1, 1))
        self._lattice = _Lattice(left, bottom + side / 2, 1 / side, footprint / side)
        self._swept = np.zeros(runs)

    def sweep(self, before: Floats, after: Floats) -> Floats:
        """Sweep each agent's footprint along its move, and return each run's share."""
        _sweep(before, after, self._lattice, self._shifts, self._unswept, self._swept)
        return self._swept / self._points


def overlap(position: Floats, near: Pairs, footprint: float, count: int) -> Floats:
    """For each run, the area under two or more footprints, over the area under at least one. Exact."""
    return _overlap(position, *near, footprint, count)


@kernel
def _set_bits(word: np.uint64) -> int:
    word -= (word >> np.uint64(1)) & np.uint64(0x5555555555555555)
    word = (word & np.uint64(0x3333333333333333)) + ((word >> np.uint64(2)) & np.uint64(0x3333333333333333))
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return int((word * np.uint64(0x0101010101010101)) >> np.uint64(56))


@kernel
def _sweep(before: Floats, after: Floats, lattice: _Lattice, shifts: Floats, unswept: Bits, swept: Floats) -> None:
    runs, rows, words = unswept.shape
    count, (x0, y0, scale, radius) = len(after) // runs, lattice
    for agent in range(len(after)):
        ax, ay = (before[agent, 0] - x0) * scale, (before[agent, 1] - y0) * scale
        bx, by = (after[agent, 0] - x0) * scale, (after[agent, 1] - y0) * scale
        length = math.sqrt((bx - ax) ** 2 + (by - ay) ** 2)
        # The straight edges of the swept capsule are the move, shifted by ±(nx, ny).
        nx, ny = (ay - by) * radius / length, (bx - ax) * radius / length
        run, slope, new = agent // count, (bx - ax) / (by - ay), 0
        lowest = int(min(max(np.ceil(min(ay, by) - radius), 0.0), rows))
        for row in range(lowest, int(min(max(max(ay, by) + radius + 1, 0.0), rows))):
            # The disk at the start was swept by the step before.
            left, right = math.inf, -math.inf
            if abs(row - by) <= radius:
                half = math.sqrt(radius * radius - (row - by) ** 2)
                left, right = bx - half, bx + half
            if by != ay:
                for side in (-1.0, 1.0):
                    if (row - ay - side * ny) * (row - by - side * ny) <= 0:
                        edge = ax + side * nx + (row - ay - side * ny) * slope
                        left, right = min(left, edge), max(right, edge)
            if abs(row - ay) <= abs(ny):  # the diameter across the start
                edge = ax + (row - ay) * nx / ny if ny else ax
                left, right = min(left, edge), max(right, edge)
            low, high = (max(np.ceil(left - shifts[row]), 0.0), min(np.floor(right - shifts[row]), 64.0 * words - 1))
            if low <= high:
                first, last = int(low), int(high)
                for word in range(first >> 6, (last >> 6) + 1):
                    mask = _ALL << np.uint64(max(first - 64 * word, 0))
                    mask &= _ALL >> np.uint64(max(64 * word + 63 - last, 0))
                    new += _set_bits(unswept[run, row, word] & mask)
                    unswept[run, row, word] &= ~mask
        swept[run] += new


@kernel
def _overlap(position: Floats, agent: Ints, other: Ints, distance: Floats, radius: float, count: int) -> Floats:
    """Green's theorem: arcs inside exactly k other disks bound the area that is under more than k."""
    runs = len(position) // count
    once, twice = np.zeros(runs), np.zeros(runs)
    once += count * math.pi
    angles, changes = np.empty(2 * count + 1), np.empty(2 * count + 1, np.int64)
    k = 0
    while k < len(agent):
        a, events, depth = agent[k], 0, 0
        while k < len(agent) and agent[k] == a:
            b = other[k]
            if distance[k] == 0:
                depth += b < a  # of two disks in one place, the later counts as inside the earlier
            elif distance[k] < 2 * radius:
                half = math.acos(distance[k] / (2 * radius))
                toward = math.atan2(position[b, 1] - position[a, 1], position[b, 0] - position[a, 0])
                enter, leave = (toward - half) % (2 * math.pi), (toward + half) % (2 * math.pi)
                depth += enter > leave
                for angle, change in ((enter, 1), (leave, -1)):  # insertion keeps the events in order
                    at = events
                    while at > 0 and angles[at - 1] > angle:
                        angles[at], changes[at], at = angles[at - 1], changes[at - 1], at - 1
                    angles[at], changes[at], events = angle, change, events + 1
            k += 1
        if events or depth:
            run = a // count
            x = (position[a, 0] - position[run * count, 0]) / radius
            y = (position[a, 1] - position[run * count, 1]) / radius
            angles[events], changes[events], start = 2 * math.pi, 0, 0.0
            once[run] -= math.pi
            for event in range(events + 1):
                end = angles[event]
                area = (end - start + x * (math.sin(end) - math.sin(start)) - y * (math.cos(end) - math.cos(start))) / 2
                once[run] += area * (depth == 0)
                twice[run] += area * (depth == 1)
                depth, start = depth + changes[event], end
    for run in range(runs):
        twice[run] = min(max(twice[run] / once[run], 0.0), 1.0)
    return twice
