"""Arithmetic on arrays with one vector a row. NumPy's broadcasting is ten times slower on rows of two."""

import math

import numpy as np

from swarmsim.numerics.arrays import Floats, Ints
from swarmsim.numerics.kernel import kernel


def scale(vectors: Floats, factors: Floats) -> Floats:
    """Each row times its own factor."""
    if vectors.shape != (len(factors), 2):
        return vectors * factors[:, None]
    return _scale(vectors, factors)


def unit(vectors: Floats, length: float = 1.0) -> Floats:
    """Each 2-D row scaled to `length`. A zero row stays zero."""
    return _unit(_planar(vectors), float(length))


def sum_by(index: Ints, vectors: Floats, count: int) -> Floats:
    """`count` rows, of which row `k` is the sum of the vectors whose index is `k`."""
    if len(index) != len(vectors):
        raise ValueError(f"{len(index)} indices for {len(vectors)} vectors")
    return _sum_by(index, vectors, count)


def _planar(vectors: Floats) -> Floats:
    if vectors.ndim != 2 or vectors.shape[1] != 2:
        raise ValueError(f"expected rows of 2 numbers, not an array of shape {vectors.shape}")
    return vectors


@kernel
def _scale(vectors: Floats, factors: Floats) -> Floats:
    out = np.empty((len(vectors), 2))
    for row in range(len(vectors)):
        out[row, 0] = vectors[row, 0] * factors[row]
        out[row, 1] = vectors[row, 1] * factors[row]
    return out


@kernel
def _unit(vectors: Floats, length: float) -> Floats:
    out = np.empty((len(vectors), 2))
    for row in range(len(vectors)):
        x, y = vectors[row, 0], vectors[row, 1]
        norm = math.sqrt(x * x + y * y)
        factor = 0.0 if norm == 0 else length / norm
        out[row, 0] = x * factor
        out[row, 1] = y * factor
    return out


@kernel
def _sum_by(index: Ints, vectors: Floats, count: int) -> Floats:
    width = vectors.shape[1]
    out = np.zeros((count, width))
    for row in range(len(index)):
        into = index[row]
        if not 0 <= into < count:
            raise IndexError("sum_by: an index is out of range")
        if width == 2:
            out[into, 0] += vectors[row, 0]
            out[into, 1] += vectors[row, 1]
        else:
            for column in range(width):
                out[into, column] += vectors[row, column]
    return out
