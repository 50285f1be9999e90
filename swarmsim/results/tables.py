"""Writing columns as CSV."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

_ROWS_AT_ONCE = 4096


def write_csv(path: Path, columns: Mapping[str, Sequence[Any] | NDArray[Any]]) -> None:
    """Numbers read back exactly, NaN is an empty cell, and a spreadsheet takes no text for a formula."""
    rows = len(next(iter(columns.values())))
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, columns))
        for first in range(0, rows, _ROWS_AT_ONCE):
            parts = (column[first : first + _ROWS_AT_ONCE] for column in columns.values())
            plain = (part.tolist() if hasattr(part, "tolist") else part for part in parts)
            writer.writerows(zip(*(map(_cell, part) for part in plain), strict=True))


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if value != value else repr(float(value)).removesuffix(".0")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r", "'")):
        return f"'{value}"
    return "" if value is None else str(value)
