"""Arithmetic on arrays with one vector a row. NumPy's broadcasting is ten times slower on rows of two."""

import math

import numpy as np

from swarmsim.numerics.arrays import Floats, Ints
from swarmsim.numerics.kernel import lean_kernel


def scale(vectors: Floats, factors: Floats) -> Floats:
    """Each row times its own factor."""
    if vectors.shape != (len(factors), 2):
        return vectors * factors[:, None]
    out = np.empty(vectors.shape)
    _scale(vectors, factors, out)
    return out


def unit(vectors: Floats, length: float = 1.0) -> Floats:
    """Each 2-D row scaled to `length`. A zero row stays zero."""
    out = np.empty((len(vectors), 2))
    _unit(vectors, float(length), out)
    return out


def shortened(vectors: Floats, longest: Floats | float) -> Floats:
    """Each 2-D row, scaled down if it is longer than `longest`: one length, or one for each row."""
    out = np.empty((len(vectors), 2))
    _shorten(vectors, longest if isinstance(longest, np.ndarray) else np.full(len(vectors), float(longest)), out)
    return out


def turned(vectors: Floats, angles: Floats) -> Floats:
    """Each 2-D row, turned anticlockwise by its own angle."""
    out = np.empty((len(vectors), 2))
    _turn(vectors, angles, out)
    return out


def sum_by(index: Ints, vectors: Floats, count: int) -> Floats:
    """`count` rows, of which row `k` is the sum of the vectors whose index is `k`."""
    if len(index) != len(vectors):
        raise ValueError(f"{len(index)} indices for {len(vectors)} vectors")
    out = np.zeros((count, vectors.shape[1]))
    _add_by(index, vectors, out)
    return out


@lean_kernel
def _scale(vectors: Floats, factors: Floats, out: Floats) -> None:
    assert 2 == vectors.shape[1] == out.shape[1]
    for row in range(len(vectors)):
        out[row, 0] = vectors[row, 0] * factors[row]
        out[row, 1] = vectors[row, 1] * factors[row]


@lean_kernel
def _unit(vectors: Floats, length: float, out: Floats) -> None:
    assert 2 == vectors.shape[1] == out.shape[1]
    for row in range(len(vectors)):
        x, y = vectors[row, 0], vectors[row, 1]
        norm = math.sqrt(x * x + y * y)
        factor = 0.0 if norm == 0 else length / norm
        out[row, 0] = x * factor
        out[row, 1] = y * factor


@lean_kernel
def _shorten(vectors: Floats, longest: Floats, out: Floats) -> None:
    assert vectors.shape[1] == 2
    assert len(vectors) == len(longest)
    for row in range(len(vectors)):
        length = math.sqrt(vectors[row, 0] ** 2 + vectors[row, 1] ** 2)
        factor = longest[row] / length if length > longest[row] else 1.0
        out[row, 0], out[row, 1] = factor * vectors[row, 0], factor * vectors[row, 1]


@lean_kernel
def _turn(vectors: Floats, angles: Floats, out: Floats) -> None:
    assert vectors.shape[1] == 2
    assert len(vectors) == len(angles)
    for row in range(len(vectors)):
        x, y, cos, sin = vectors[row, 0], vectors[row, 1], math.cos(angles[row]), math.sin(angles[row])
        out[row, 0], out[row, 1] = cos * x - sin * y, sin * x + cos * y


@lean_kernel
def _add_by(index: Ints, vectors: Floats, out: Floats) -> None:
    count, width = out.shape
    highest = np.uint64(0)
    for row in range(len(index)):
        highest = max(highest, np.uint64(index[row]))
    if len(index) and highest >= np.uint64(count):
        raise IndexError("sum_by: an index is out of range")
    if width == 2:
        for row in range(len(index)):
            into = np.uint64(index[row])
            out[into, 0], out[into, 1] = out[into, 0] + vectors[row, 0], out[into, 1] + vectors[row, 1]
    else:
        for row in range(len(index)):
            for column in range(width):
                out[index[row], column] += vectors[row, column]
