"""Bodies that stop each other."""

import math

import numpy as np

from swarmsim.geometry.neighbours import NeighbourSearch, Pairs
from swarmsim.numerics.arrays import Bools, Floats, Ints
from swarmsim.numerics.kernel import inlined, lean_kernel
from swarmsim.scenario.schema import Settings

_PARTED = 1.05  # of the distance at which they touch: a touch lasts until they are this far apart
_GIVE = 1e-9  # of that distance: bodies press in by less than this, so that rounding cannot hide a touch
_HALVINGS = 50
_MOST_SLOWINGS = 8  # of one pair in one step. Round a ring of bodies they could go on for ever


class SolidBodies:
    """It shortens the moves of those that would overlap, and counts each touch once."""

    def __init__(self, settings: Settings, run_of: Ints, near: Pairs) -> None:
        """`near` has the pairs that are in contact at the start, and so have been counted."""
        self.width = 2 * settings.agents.radius or settings.collisions.radius
        """The distance between centres at which bodies touch."""
        self._run_of, self._search = run_of, NeighbourSearch(settings.agents.count)
        counted = (near.distance <= settings.collisions.radius) & (near.agent < near.other)
        self._touching = _as_set(near, np.flatnonzero(counted))
        self._new_touches: set[tuple[int, int]] = set()

    def stopped(self, position: Floats, moves: Floats, near: Pairs, reach: float) -> Floats:
        """`near` has the pairs within `reach`, which mostly saves a search."""
        if reach < (needed := self.width + 3 * np.abs(moves).max()):  # two moves close a gap by at most 2√2 of that
            near = self._search.within(position, 2.0 ** math.ceil(math.log2(needed)))  # a steady reach is quicker
        moves, touches = moves.copy(), np.zeros(len(near.agent), bool)
        has_touches = _stop(position, near.agent, near.other, self.width, moves, touches, np.zeros_like(near.agent))
        still = {(a, b) for a, b in self._touching if math.dist(position[a], position[b]) < _PARTED * self.width}
        self._new_touches = _as_set(near, np.flatnonzero(touches)) - still if has_touches else set()
        self._touching = still | self._new_touches
        return moves

    def count_contacts(self, counts: Floats) -> tuple[Ints, Ints] | None:
        """Returns their pairs, if there are any."""
        if not self._new_touches:
            return None
        first, second = np.array(sorted(self._new_touches)).T
        np.add.at(counts, self._run_of[first], 1)
        return first, second


def _as_set(pairs: Pairs, index: Ints) -> set[tuple[int, int]]:
    return set(zip(pairs.agent[index].tolist(), pairs.other[index].tolist(), strict=True))


@inlined
def _overlaps(x: float, y: float, dx: float, dy: float, least: float) -> bool:
    """Whether the gap (x, y) closes to within `least` while it changes by (dx, dy)."""
    closing = -(x * dx + y * dy)
    if closing <= 0:
        return False
    when = closing / max(dx * dx + dy * dy, closing)
    return bool((x + when * dx) ** 2 + (y + when * dy) ** 2 <= least * least)


@lean_kernel
def _stop(
    position: Floats, agent: Ints, other: Ints, width: float, moves: Floats, touches: Bools, slowings: Ints
) -> bool:
    """Shortens the moves to fit, and marks the pairs that touch along them. Returns whether any may.

    Of a pair, only one that heads for the other is slowed, so that nobody is held from behind.
    """
    changed, has_touches = True, False
    while changed:
        changed = False
        for k in range(len(agent)):
            a, b = agent[k], other[k]
            if a > b:
                continue
            x, y = position[a, 0] - position[b, 0], position[a, 1] - position[b, 1]
            ax, ay, bx, by = moves[a, 0], moves[a, 1], moves[b, 0], moves[b, 1]
            touches[k] = x * x + y * y <= width * width or _overlaps(x, y, ax - bx, ay - by, width)
            has_touches |= touches[k]
            slows_a, slows_b = x * ax + y * ay < 0, x * bx + y * by > 0
            if not (touches[k] and (slows_a or slows_b) and _overlaps(x, y, ax - bx, ay - by, width * (1 - _GIVE))):
                continue
            low, high = 0.0, 1.0
            for _ in range(_HALVINGS if slowings[k] < _MOST_SLOWINGS else 0):
                share = (low + high) / 2
                p, q = share if slows_a else 1.0, share if slows_b else 1.0
                fits = not _overlaps(x, y, p * ax - q * bx, p * ay - q * by, width * (1 - _GIVE / 2))
                low, high = (share, high) if fits else (low, share)
            p, q = low if slows_a else 1.0, low if slows_b else 1.0
            moves[a, 0], moves[a, 1], moves[b, 0], moves[b, 1] = p * ax, p * ay, q * bx, q * by
            slowings[k], changed = slowings[k] + 1, True
    return has_touches
