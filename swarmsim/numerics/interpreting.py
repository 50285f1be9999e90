"""Kernels as plain Python: under `NUMBA_DISABLE_JIT=1`, and in a rehearsal."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
R = TypeVar("R")


def interpreted(function: Callable[P, R]) -> Callable[P, R]:
    """As in machine code, integers wrap and division by zero passes without a word."""

    @wraps(function)
    def call(*arguments: Any, **named: Any) -> R:
        with np.errstate(all="ignore"):
            return function(*map(_as_numba_sees, arguments), **{key: _as_numba_sees(named[key]) for key in named})

    return call


def _as_numba_sees(argument: Any) -> Any:
    """A record's fields are attributes, and a float divides as NumPy's do."""
    if isinstance(argument, tuple):
        return tuple.__new__(type(argument), map(_as_numba_sees, argument))
    if type(argument) is np.ndarray and argument.dtype.names and argument.dtype.type is np.void:
        return argument.view(_with_attributes(argument.dtype))
    return np.float64(argument) if type(argument) is float else argument


@cache
def _with_attributes(record: np.dtype[Any]) -> np.dtype[Any]:
    """Not `np.record`, whose methods would hide a field such as `mean`."""

    def field(name: str) -> property:
        return property(lambda row: row[name], lambda row, value: row.__setitem__(name, value))

    return np.dtype((type("Record", (np.void,), {name: field(name) for name in record.names or ()}), record))
