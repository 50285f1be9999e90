"""Notes and warnings, which go to stderr."""

import sys
from contextlib import suppress

from swarmsim.progress import line_cleared


def note(message: str) -> None:
    with line_cleared(), suppress(OSError):  # a terminal that has gone is no reason to lose work
        print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    note(f"warning: {message}")
