"""Checks around the methods of a user's compressor, motion, noise or metric. Built-in ones run bare."""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import numpy as np

from swarmsim import limits
from swarmsim.errors import RunError
from swarmsim.numerics.arrays import Floats
from swarmsim.scenario.declare import Kind
from swarmsim.scenario.tracebacks import describe, raising_line, returning_line


class PartFault(RunError):
    """Whose fault and where. The simulation, which knows when, adds that."""

    def __init__(self, part: str, fault: str, run: int | None = None) -> None:
        super().__init__(f"{part}: {fault}")
        self.part, self.fault, self.run = part, fault, run

    def __reduce__(self) -> tuple[Any, ...]:
        return PartFault, (self.part, self.fault, self.run)

    def at(self, step: int, seeds: Sequence[int]) -> RunError:
        seed = seeds[0] if len(seeds) == 1 else None if self.run is None else seeds[self.run]
        runs = f"seeds {seeds[0]} to {seeds[-1]}" if seed is None else f"seed {seed}"
        return RunError(f"{self.part}, step {step}, {runs}: {self.fault}", seed)


class ReturnError(Exception):
    """What is wrong with a method's result, and in which run if that can be told."""

    def __init__(self, fault: str, run: int | None = None) -> None:
        self.fault, self.run = fault, run


def is_built_in(defined: object) -> bool:
    """Whether a class or a method is swarmsim's own."""
    return getattr(defined, "__module__", "").startswith("swarmsim.")


def guard(owner: type, role: str, name: str, check: Callable[..., Any] | None = None) -> None:
    """Wrap a method, if a user wrote it. `check(method, self, *arguments)` calls it and returns a sound result."""
    method = getattr(owner, name)
    if not hasattr(method, "__code__") or is_built_in(method) or hasattr(method, "is_guarded"):
        return

    @wraps(method)
    def guarded(self: Any, *arguments: Any, **named: Any) -> Any:
        if getattr(type(self), name) is not guarded:  # through super(), so not yet the result
            return method(self, *arguments, **named)
        try:
            return check(method, self, *arguments, **named) if check else method(self, *arguments, **named)
        except PartFault:
            raise
        except ReturnError as bad:
            raise PartFault(_whose(self, role), bad.fault + returning_line(method), bad.run) from None
        except (Exception, SystemExit) as error:
            where = raising_line(error, method.__code__.co_filename) or returning_line(method)
            raise PartFault(_whose(self, role), f"raised {describe(error)}{where}") from error

    vars(guarded)["is_guarded"] = True
    setattr(owner, name, guarded)


def _whose(part: object, role: str) -> str:
    return f"{role} {part.label if isinstance(part, Kind) else type(part).__name__}"


def real_numbers(result: Any, *shapes: tuple[int, ...], kinds: str = "fiu") -> Floats:
    """The result as floats, if it has one of these shapes."""
    try:
        found = np.asarray(result)
    except ValueError:
        found = np.empty(0, object)
    if found.shape not in shapes or found.dtype.kind not in kinds:
        what = f"shape {found.shape}" if found.dtype.kind in kinds else f"{type(result).__name__} ({found.dtype})"
        raise ReturnError(f"returned {'None' if result is None else what}, not real numbers of shape {shapes[0]}")
    return np.asarray(found, dtype=np.float64, order="C")


def tame(numbers: Floats, runs: int | None = None, bound: float = limits.DIVERGED) -> Floats:
    """A copy that the user's code cannot change later. Give `runs` if each run has an equal share of the rows."""
    rows = np.atleast_1d(numbers)
    if len(wild := np.argwhere(~(np.abs(rows) <= bound))):
        value, row = rows[tuple(wild[0])], int(wild[0, 0])
        fault = f"returned {'NaN' if np.isnan(value) else f'{value:.3g}'} in row {row}"
        raise ReturnError(fault, row * runs // len(rows) if runs else None)
    return numbers.copy()
