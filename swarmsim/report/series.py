"""How cells are told apart in a figure: a method by its colour and marker, and a sweep by panels or line styles."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from swarmsim.report.cells import SavedCell, units_of
from swarmsim.results.formatting import setting

# Okabe and Ito's colours, which the colour-blind can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#222222", "#8c8c8c")
_BUILT_IN = (
    *("fedefzosgd", "gossipzopgd", "sgdm", "fedavg"),
    *("rangefilter", "sparsegossip", "teamfilter", "zosliding"),
)
# Mostly Tol's, and darker or duller than those, so that no other method passes for a built-in one.
_OTHER_COLOURS = ("#332288", "#8c510a", "#117733", "#999933", "#cc6677", "#882255", "#aa4499", "#22aacc", "#555555")
_MARKERS = "osD^vPX<>ph*"
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (8, 2)), (0, (3, 1, 1, 1, 1, 1)))
_NUMBER = r"\d+(?:\.\d+)?"


@dataclass(frozen=True)
class LineStyle:
    colour: str
    marker: str
    dashes: Any = "-"
    is_hollow: bool = False

    @property
    def keywords(self) -> dict[str, Any]:
        """For matplotlib."""
        face = "white" if self.is_hollow else self.colour
        size = {"*": 6.5, "P": 5, "X": 5, "s": 3.7, "D": 3.5}.get(self.marker, 4.4)  # so that they weigh the same
        return {"color": self.colour, "marker": self.marker, "linestyle": self.dashes, "mfc": face, "ms": size}


@dataclass(frozen=True)
class Series:
    """`panels` has each panel's title, and its cells by their names in the legend."""

    styles: dict[str, LineStyle]
    panels: dict[str, dict[str, SavedCell]]

    @property
    def cells(self) -> list[SavedCell]:
        return [cell for panel in self.panels.values() for cell in panel.values()]


def style_of(method: str) -> LineStyle:
    """From the name alone, so that it is the same in every study. What follows a comma changes only the marker."""
    family, whole = (re.sub(r"[\s_-]", "", name.casefold()) for name in (method.partition(",")[0], method))
    colour = COLOURS[_BUILT_IN.index(family)] if family in _BUILT_IN else _drawn(_OTHER_COLOURS, family)
    if whole in _BUILT_IN:
        return LineStyle(colour, _MARKERS[_BUILT_IN.index(whole)])
    return LineStyle(colour, _drawn(_MARKERS, f"marker {whole}"), is_hollow=family != whole)


def _drawn(choices: Sequence[str], name: str) -> str:
    return choices[int.from_bytes(hashlib.sha256(name.encode(errors="replace")).digest(), "big") % len(choices)]


def styles_of(methods: Sequence[str]) -> dict[str, LineStyle]:
    """Those that share a colour differ in their dashes and, should they share a marker too, the later one yields it."""
    styles: dict[str, LineStyle] = {}
    for method in dict.fromkeys(methods):
        style = style_of(method)
        alike = [other for other in styles.values() if other.colour == style.colour]
        taken = {other.marker for other in alike if other.is_hollow == style.is_hollow}
        marker = next((one for one in style.marker + _MARKERS if one not in taken), style.marker)
        styles[method] = replace(style, marker=marker, dashes=_DASHES[len(alike) % len(_DASHES)])
    return styles


def point_of(cell: SavedCell, cells: Sequence[SavedCell], without: str = "") -> str:
    """Its place in the sweep, in words."""
    units = units_of(cells)
    return ", ".join(setting(key, value, units) for key, value in cell.facts.conditions.items() if key != without)


def series_of(cells: Sequence[SavedCell]) -> Series:
    methods = list(dict.fromkeys(cell.facts.method for cell in cells))
    if len(methods) == 1 and len(cells) > 1:
        return _graded(methods[0], {point_of(cell, cells): cell for cell in cells})
    # Variants such as "N = 5" and "N = 10" are a sweep, written out by hand.
    patterns = {(cell.facts.controller, re.sub(_NUMBER, "", cell.facts.method).rstrip("s")) for cell in cells}
    if len(patterns) == 1 and len(methods) == len(cells) > 2 and re.search(r"= ?\d|^\d+ ", methods[0]):
        return _graded(cells[0].facts.controller_name, dict(zip(methods, cells, strict=True)))
    panels: dict[str, dict[str, SavedCell]] = {}
    for cell in cells:
        panels.setdefault(point_of(cell, cells), {})[cell.facts.method] = cell
    return Series(styles_of(methods), panels)


def _graded(method: str, cells: dict[str, SavedCell]) -> Series:
    """One method: its colour from light to dark, with a line style and a marker for each cell."""
    style, styles = style_of(method), {}
    for number, name in enumerate(cells):
        shade = number / max(len(cells) - 1, 1) - 0.35
        mixed = (round(part + abs(shade) * (255 * (shade < 0) - part)) for part in bytes.fromhex(style.colour[1:]))
        dashes = _DASHES[number % len(_DASHES)]
        marker = _MARKERS[(_MARKERS.index(style.marker) + number) % len(_MARKERS)]  # shades alone are too alike
        styles[name] = LineStyle(f"#{bytes(mixed).hex()}", marker, dashes, is_hollow=number % 2 == 1)
    return Series(styles, {"": cells})
