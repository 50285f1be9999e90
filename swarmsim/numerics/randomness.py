"""Random numbers that are a pure function of seed, purpose, step and agent.

Nothing is consumed by a draw, so a run's numbers cannot depend on the other runs in its batch, on the order
of the draws, or on who is watching.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import lru_cache
from hashlib import blake2b

import numpy as np

from swarmsim.errors import ScenarioWarning
from swarmsim.numerics.arrays import Bits, Floats, Ints
from swarmsim.numerics.kernel import inlined, lean_kernel

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_NO_KEYS = np.empty(0, np.uint64)
_SPAN, _HALVINGS = 8.0, 10  # in correlation times, so the finest points are 1/128 of one apart
_LINKS = np.exp(-_SPAN * 2.0 ** np.arange(-_HALVINGS, 0))  # the correlation across half of a gap, from the finest up
_PULLS, _SPREADS = _LINKS / (1 + _LINKS**2), np.sqrt((1 - _LINKS**2) / (1 + _LINKS**2))
_LAYERS = 1024
# The edge of the bottom layer at which a ziggurat of that many equal layers closes at the top.
_TAIL = 4.038849846109504


class Random:
    """A row of random numbers for each agent, or pair of agents, at one step.

    A `purpose` names a draw. The same purpose gives the same numbers within a step, and new ones at the next.
    """

    __slots__ = ("_first", "_keys", "_laws", "_second", "_step")

    def __init__(self, keys: Bits, step: int = 0, first: Ints | None = None, second: Ints | None = None) -> None:
        """With `first` and `second`, the rows are those pairs of `keys`. Their own keys are made if they are drawn."""
        self._keys, self._step, self._first, self._second = keys, step, first, second
        self._laws: dict[str, str] = {}

    @classmethod
    def for_agents(cls, seeds: Sequence[int], count: int, owner: str) -> "Random":
        """A row for each of `count` agents in each run. Different owners' numbers are independent."""
        runs = _joined(np.full(len(seeds), _mixed(_code(owner)), np.uint64), np.array(seeds, np.int64))
        return cls(_joined(runs.repeat(count), np.tile(np.arange(count), len(seeds))))

    def at(self, step: int) -> "Random":
        """The same rows at another step."""
        return Random(self._keys, step, self._first, self._second)

    def rows(self, index: Ints) -> "Random":
        """Some of the rows."""
        return Random(self._own_keys()[index], self._step)

    def pairs(self, first: Ints, second: Ints) -> "Random":
        """A row for each ordered pair of rows."""
        if len(first) != len(second):
            raise ValueError("pairs: the two lists differ in length")
        if not len(first):
            return Random(_NO_KEYS, self._step)
        return Random(self._keys if self._first is None else self._own_keys(), self._step, first, second)

    def numbered(self, numbers: Ints) -> "Random":
        """Rows for things that belong to these rows, and are told apart by a number each. −1 is the row itself."""
        return Random(_joined(self._own_keys(), numbers), self._step)

    def uniform(self, purpose: str, width: int | None = None) -> Floats:
        """Uniform on [0, 1): a number a row, or `width` of them."""
        return self._draw(_uniform, "uniform", purpose, width)

    def normal(self, purpose: str, width: int | None = None) -> Floats:
        """Standard normal: a number a row, or `width` of them."""
        return self._draw(_normal, "normal", purpose, width)

    def wandering(self, purpose: str, time: float) -> Floats:
        """A standard normal number a row, whose values at two times have the correlation exp(−|t₁ − t₂|).

        It is an Ornstein–Uhlenbeck process, but needs no memory: it depends on the time alone, and not on the step.
        """
        keys = self._own_keys()
        out, draws = np.zeros(len(keys)), np.empty(len(keys))
        _wandering(keys, _code(purpose), time % (_SPAN * 2.0**40) / _SPAN * 2**_HALVINGS, draws, out)
        return out

    def _draw(self, fill: Callable[..., None], law: str, purpose: str, width: int | None) -> Floats:
        if self._laws.setdefault(purpose, law) != law:
            _warn_of_both_laws(purpose)
        keys = self._keys if self._first is None else self._own_keys()
        out = np.empty(len(keys) * (width or 1))
        fill(keys, _code(purpose), self._step, width or 1, out)
        return out.reshape(-1, width) if width else out

    def _own_keys(self) -> Bits:
        if self._first is not None and self._second is not None:
            keys = np.empty(len(self._first), np.uint64)
            _pair_keys(self._keys, self._first, self._second, keys)
            self._keys, self._first, self._second = keys, None, None
        return self._keys


def _warn_of_both_laws(purpose: str) -> None:
    """Making them independent would change the numbers of every seed."""
    message = (
        f"uniform({purpose!r}) and normal({purpose!r}) come from the same bits, so they are strongly correlated. "
        "Give each draw a purpose of its own."
    )
    warnings.warn(message, ScenarioWarning, stacklevel=4)


@lru_cache(maxsize=1024)
def _code(name: str) -> int:
    return int.from_bytes(blake2b(name.encode(), digest_size=7).digest())


def _ziggurat_edges() -> Floats:
    """The half-widths of equal-area layers under the normal curve (Marsaglia and Tsang, 2000)."""
    height = math.exp(-0.5 * _TAIL**2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [area / height, _TAIL]
    while len(edges) < _LAYERS:
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat_edges()


@inlined
def _mix(bits: np.uint64) -> np.uint64:
    """The SplitMix64 finaliser."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def _join(key: np.uint64, number: int) -> np.uint64:
    return _mix(key + np.uint64(number + 1) * _GOLDEN)


@inlined
def _fraction(bits: np.uint64) -> float:
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@lean_kernel
def _mixed(code: int) -> np.uint64:
    return _mix(np.uint64(code))


@lean_kernel
def _pair_keys(keys: Bits, first: Ints, second: Ints, out: Bits) -> None:
    for row in range(len(out)):
        a, b = np.uint64(first[row]), np.uint64(second[row])
        if a >= np.uint64(len(keys)) or b >= np.uint64(len(keys)):
            raise IndexError("pairs: an index is out of range")
        out[row] = keys[a] * _GOLDEN + keys[b]  # keys are well mixed already, and every draw mixes again


def _joined(keys: Bits, numbers: Ints) -> Bits:
    if len(keys) != len(numbers):
        raise ValueError("numbered: give a number for each row")
    out = np.empty(len(keys), np.uint64)
    _join_each(keys, numbers, out)
    return out


@lean_kernel
def _join_each(keys: Bits, numbers: Ints, out: Bits) -> None:
    for row in range(len(keys)):
        out[row] = keys[row] if numbers[row] == -1 else _join(keys[row], numbers[row])


@inlined
def _salt(purpose: int, step: int, column: int) -> np.uint64:
    return _join(_join(np.uint64(purpose), step), column)


@lean_kernel
def _uniform(keys: Bits, purpose: int, step: int, width: int, out: Floats) -> None:
    """`out` has its rows end to end. With the usual width spelt out, the compiler takes several rows at once."""
    if width == 2:
        first, second = _salt(purpose, step, 0), _salt(purpose, step, 1)
        for row in range(len(keys)):
            out[2 * row], out[2 * row + 1] = _fraction(_mix(keys[row] ^ first)), _fraction(_mix(keys[row] ^ second))
        return
    for column in range(width):
        salt = _salt(purpose, step, column)
        for row in range(len(keys)):
            out[np.uint64(row * width + column)] = _fraction(_mix(keys[row] ^ salt))


@lean_kernel
def _normal(keys: Bits, purpose: int, step: int, width: int, out: Floats) -> None:
    if width == 2:
        first, second = _salt(purpose, step, 0), _salt(purpose, step, 1)
        for row in range(len(keys)):
            out[2 * row], out[2 * row + 1] = _ziggurat(_mix(keys[row] ^ first)), _ziggurat(_mix(keys[row] ^ second))
    for column in range(width):
        salt = _salt(purpose, step, column)
        for row in range(len(keys) if width != 2 else 0):
            out[np.uint64(row * width + column)] = _ziggurat(_mix(keys[row] ^ salt))
        for row in range(len(keys)):
            if math.isnan(out[np.uint64(row * width + column)]):
                out[row * width + column] = _normal_near_edge(_mix(keys[row] ^ salt))


@lean_kernel
def _wandering(keys: Bits, purpose: int, place: float, draws: Floats, out: Floats) -> None:
    """The process at a `place`, in the finest gaps, from independent draws at numbered points (Lévy's construction).

    Points a span apart are independent. The midpoint of two is drawn given both, and so on down to this place. So the
    weight of a midpoint passes to its own draw and to those two points, from the finest gap up.
    """
    low = int(place)
    left, right = low + 1 - place, place - low
    for level in range(_HALVINGS + 2):
        if level >= _HALVINGS:
            point, weight = (low, left) if level == _HALVINGS else (low + 2**_HALVINGS, right)
        else:
            point, is_left = low | 1 << level, low >> level & 1
            middle = left if is_left else right
            weight, passed, low = middle * _SPREADS[level], middle * _PULLS[level], point - (1 << level)
            left, right = (passed, right + passed) if is_left else (left + passed, passed)
        salt = _join(np.uint64(purpose), point)
        for row in range(len(keys)):
            draws[row] = _ziggurat(_mix(keys[row] ^ salt))
        for row in range(len(keys)):
            out[row] += weight * (_normal_near_edge(_mix(keys[row] ^ salt)) if math.isnan(draws[row]) else draws[row])


@inlined
def _ziggurat(bits: np.uint64) -> float:
    """NaN for the rare draw that needs `_normal_near_edge`. Without a call, several are made at once."""
    layer = bits & np.uint64(_LAYERS - 1)
    value = (2 * _fraction(bits) - 1) * _EDGES[layer]
    return float(value if abs(value) < _EDGES[layer + np.uint64(1)] else math.nan)


@lean_kernel
def _normal_near_edge(bits: np.uint64) -> float:
    """The rare draw that is not wholly under the curve: a wedge, the tail, or a fresh try."""
    while True:
        layer = np.int64(bits & np.uint64(_LAYERS - 1))
        value = (2 * _fraction(bits) - 1) * _EDGES[layer]
        if abs(value) < _EDGES[layer + 1]:
            return value
        while layer == 0:
            excess = -math.log(1 - _fraction(_join(bits, 1))) / _TAIL
            if -2 * math.log(1 - _fraction(_join(bits, 2))) > excess * excess:
                return math.copysign(_TAIL + excess, value)
            bits = _join(bits, 0)
        low, high = math.exp(-0.5 * _EDGES[layer] ** 2), math.exp(-0.5 * _EDGES[layer + 1] ** 2)
        if low + _fraction(_join(bits, 1)) * (high - low) < math.exp(-0.5 * value * value):
            return value
        bits = _join(bits, 0)
