"""Array types, compiled kernels, row-wise vector arithmetic and keyed random numbers."""

import sys
from importlib.util import find_spec

# Numba would take a results folder named `coverage`, in the working directory, for the package of that name.
if (_found := find_spec("coverage")) and not _found.origin:
    sys.modules["coverage"] = None  # type: ignore[assignment]
