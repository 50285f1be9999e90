"""Notes and warnings, which go to stderr."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from swarmsim.progress import line_cleared


def note(message: str) -> None:
    with line_cleared(), suppress(OSError):  # a terminal that has gone is no reason to lose work
        print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    note(f"warning: {message}")


@contextmanager
def announcing_compilation() -> Iterator[None]:
    from swarmsim.numerics import kernel

    with kernel.announcing_compilation(
        lambda: note("Compiling kernels, the first time only: ten seconds to a minute.")
    ):
        yield
