"""Text as rows of cells, a block at a time, so that a large table is never held as strings."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from swarmsim.formats.dates import is_time
from swarmsim.formats.numbers import NO_VALUE, NUMBER, THOUSANDS
from swarmsim.progress import Advance

SEPARATORS = ("\t", ";", "|", ",", " ")
COMMENT = ("#", "%", "//")
_BLOCK = 1 << 15  # characters
_HEAD = 1000  # lines from which the layout is told
_QUOTED_CELL = re.compile(r'(?<![^\n,;\t|])"(?:[^"]++|"")*+"(?![^\n,;\t|])')
# The spaces in `2024-01-02 10:00:00 PM` and `x (m)` do not end a cell.
_INNER_SPACE = re.compile(r"(?<=\d) (?=\d\d?:\d\d)|(?<=:\d\d) (?=[AP]M\b|UTC\b)| (?=[(\[])")
_DATE_END = re.compile(r"\d[-/.]\w{1,3}[-/.]\d+$|:\d\d$")


class Line(NamedTuple):
    number: int
    text: str
    cells: list[str]


def head(text: str) -> tuple[str, list[Line]]:
    """The table's separator, and its first lines that are not blank."""
    filled = ((number, line) for block in _blocks(text) for number, line in zip(*block, strict=True) if line.strip())
    lines = list(islice(filled, _HEAD))
    separator = max(SEPARATORS, key=lambda mark: _fitness([split(line, mark) for _, line in lines[:200]]))
    return separator, [Line(number, line, cells) for number, line in lines if any(cells := split(line, separator))]


def blocks_of_rows(text: str, separator: str, advance: Advance) -> Iterator[Iterator[tuple[int, list[str]]]]:
    """Each line's number and cells. `advance` is told how many more characters are read."""
    for numbers, lines in _blocks(text):
        whole = "".join(lines)
        advance(len(whole) + len(lines))
        if separator == " ":
            plain = not any(mark in whole for mark in "\"':([")
        else:
            plain = not any(mark in whole for mark in "\"' \t\0" if mark != separator)
        mark = separator.strip(" ") or None
        yield zip(numbers, (line.split(mark) if plain else split(line, separator) for line in lines), strict=True)


def split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = _INNER_SPACE.sub(_keep_together, " ".join(line.split()))
    try:
        quoted = '"' in line
        cells = (
            next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if quoted else line.split(separator)
        )
    except csv.Error:
        return [line]
    return [cell.replace("\0", " ").strip().strip("'") for cell in cells]


def is_comment(first_cell: str) -> bool:
    """A spreadsheet's `#N/A` or `#DIV/0!` starts a row that is damaged, and must not be lost unseen."""
    return first_cell.startswith(COMMENT) and not NO_VALUE.fullmatch(first_cell)


def is_data(cells: list[str]) -> bool:
    """Whether a row could hold a time and a place."""
    if len(cells) < 3 or is_comment(cells[0]):
        return False
    numbers = sum(bool(NUMBER.fullmatch(cell) or THOUSANDS.fullmatch(cell)) for cell in cells)
    return numbers >= 3 or (numbers == 2 and any(re.search(r"\d[-/.: ]\w+[-/.:, ]+\d|\d:\d", cell) for cell in cells))


def _fitness(rows: list[list[str]]) -> tuple[int, int]:
    """How many rows are surely data, and how many may be."""
    data = [cells for cells in rows if is_data(cells)]
    return sum(len(list(islice(filter(is_time, cells), 3))) == 3 for cells in data), len(data)


def _keep_together(space: re.Match[str]) -> str:
    inner = space.string[space.end()] in "([" or _DATE_END.search(
        space.string, max(space.start() - 12, 0), space.start()
    )
    return "\0" if inner else " "


def _blocks(text: str) -> Iterator[tuple[list[int], list[str]]]:
    """Lines and their numbers. A line break inside a quoted cell ends no line."""
    start, number = 0, 1
    while start < len(text):
        end = _end_of_block(text, start)
        block = unicodedata.normalize("NFKC", text[start:end]).replace("\u2212", "-")
        if '"' in block:
            block = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", "\0"), block)
        numbers, lines = [], block.split("\n")
        for line in lines:
            numbers.append(number)
            number += 1 + line.count("\0")
        yield numbers, lines
        start = end + 1


def _end_of_block(text: str, start: int) -> int:
    """The end of a line, outside quotes if that is near."""
    quotes, end = 0, start + _BLOCK
    for _ in range(100):
        end = text.find("\n", end + 1)
        if end < 0:
            return len(text)
        quotes, start = quotes + text.count('"', start, end), end
        if quotes % 2 == 0:
            break
    return end
