"""A figure at the size at which a paper prints it: its style, panels, legend, fonts and files."""

import io
import textwrap
import unicodedata
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from swarmsim.errors import ScenarioWarning
from swarmsim.fonts import font_with
from swarmsim.report.series import LineStyle
from swarmsim.results.formatting import compact

FONT = "DejaVu Sans"  # comes with matplotlib, so figures look the same on every machine
COLUMN, PAGE = 3.5, 7.16  # the widths in inches of one column of an IEEE paper, and of both
_MOST_IN_COLUMN = 12  # lines
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
    "text.usetex": False,
    "font.family": FONT,
    "font.size": 8,
    **dict.fromkeys(("xtick.labelsize", "ytick.labelsize", "legend.fontsize"), 7),
    "axes.titlesize": 7.5,
    "axes.titley": 1.0,  # to find it is slow
    "axes.titlepad": 4,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.edgecolor": "#444444",
    **dict.fromkeys(("axes.linewidth", "xtick.major.width", "ytick.major.width", "grid.linewidth"), 0.5),
    "grid.color": "#e4e4e4",
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.7,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "legend.labelspacing": 0.35,
    "pdf.fonttype": 42,
}


@dataclass(frozen=True)
class SavedFigure:
    name: str
    caption: str
    inches: float
    png: bytes
    pdf: bytes

    @classmethod
    def of(cls, figure: Figure, caption: str) -> "SavedFigure":
        png, pdf = io.BytesIO(), io.BytesIO()
        with figure_style():
            figure.savefig(png, format="png", dpi=300, pil_kwargs={"compress_level": 3})
            figure.set_layout_engine("none")  # laying out once is enough
            figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        return cls(str(figure.get_label()), caption, figure.get_figwidth(), png.getvalue(), pdf.getvalue())


@contextmanager
def figure_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE):
        yield


class ShownFigure(Figure):
    """One that a notebook draws although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        self.savefig(png := io.BytesIO(), format="png", dpi=150)
        return png.getvalue()


def panel_figure(
    titles: Sequence[str], columns: int, styles: Mapping[str, LineStyle], **key_style: Any
) -> tuple[Figure, list[Axes]]:
    """A panel for each title, above any legend. More than one across, or many lines, take the page's width."""
    width, rows = COLUMN if columns == 1 and len(styles) <= _MOST_IN_COLUMN else PAGE, -(-len(titles) // columns)
    names = [shortened(name, 48) for name in styles]
    down = next((down for down in range(1, len(names)) if _legend_width(names, down) < width - 0.1), len(names))
    height = (2.3 if rows == 1 else 0.3 + 1.65 * rows) + 0.135 * down + 0.1
    figure, panels = ShownFigure(figsize=(width, height), layout="constrained"), []
    for number, title in enumerate(titles, 1):
        panels.append(panel := figure.add_subplot(rows, columns, number))
        panel.set_title(_wrapped(shortened(title, 90), int(15 * width / columns)), loc="left")
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_locator(MaxNLocator(5 if columns < 3 else 4, steps=[1, 2, 2.5, 5, 10]))
            axis.set_major_formatter(FuncFormatter(_tick))
    if not styles:
        return figure, panels
    keys = [Line2D([], [], **style.keywords | key_style) for style in styles.values()]
    # Named afterwards, because matplotlib hides a label that starts with an underscore.
    place: dict[str, Any] = {"loc": "outside lower center", "ncols": -(-len(names) // down), "handlelength": 3}
    for text, name in zip(figure.legend(keys, ["cell"] * len(names), **place).get_texts(), names, strict=True):
        text.set_text(name)
    return figure, panels


def _legend_width(names: Sequence[str], down: int) -> float:
    """About, in inches, with `down` names in a column."""
    return sum(0.5 + 0.058 * max(map(len, names[at : at + down])) for at in range(0, len(names), down))


def _tick(value: float, _: object) -> str:
    return f"{value + 0:,.6g}" if 0.001 <= abs(value) < 10_000 else compact(round(value, 15))


def _wrapped(title: str, width: int) -> str:
    """A line for each setting, if one will not hold them all."""
    return title if len(title) <= width else "\n".join(textwrap.fill(part, width) for part in title.split(", "))


def shortened(name: str, most: int) -> str:
    plain = "".join(letter if letter.isprintable() else " " for letter in name)
    return plain if len(plain) <= most else f"{plain[: most // 2 - 1]}…{plain[-most // 2 :]}"


def logarithmic(panel: Axes, which: str, values: Any, ends: Any = ()) -> bool:
    """Only where the values span enough for it to help. The axis also takes in the `ends` of their intervals."""
    positive = np.asarray(values)[np.asarray(values) > 0]
    if not len(positive) or positive.max() <= 12 * positive.min():
        return False
    positive = np.append(positive, np.asarray(ends)[np.asarray(ends) > 0])
    axis = panel.xaxis if which == "x" else panel.yaxis
    (panel.set_xscale if which == "x" else panel.set_yscale)("log")
    (panel.set_xlim if which == "x" else panel.set_ylim)(positive.min() / 1.3, positive.max() * 1.3)
    ratio = positive.max() / positive.min()
    is_sparse = ratio > 50 or which == "x"  # labels need more room side by side
    axis.set_major_locator(LogLocator(subs=(1.0,) if ratio > 300 else (1.0, 3.0) if is_sparse else (1.0, 2.0, 5.0)))
    axis.set_major_formatter(FuncFormatter(_tick))
    axis.set_minor_locator(NullLocator())
    return True


class FigureFonts:
    """Sets fonts for the letters that ours lacks. A word that none has becomes a number, the same in each figure."""

    def __init__(self) -> None:
        self._stand_ins: dict[str, str] = {}

    def apply(self, figure: Figure) -> None:
        """Also makes every text plain, so that no name is taken for a formula."""
        for text in figure.findobj(Text):
            words = "".join(" " if _is_control(letter) else letter for letter in text.get_text())
            text.set(text=words, parse_math=False, usetex=False, wrap=False)
            if not words.isascii():
                text.set_fontfamily(list(dict.fromkeys([FONT, *filter(None, map(_family_with, words))])))
                runs = groupby(words, lambda letter: _family_with(letter) is not None)
                text.set_text("".join("".join(run) if known else self._stand_in("".join(run)) for known, run in runs))

    def _stand_in(self, word: str) -> str:
        return self._stand_ins.setdefault(word, f"[{len(self._stand_ins) + 1}]")

    @property
    def notice(self) -> str:
        if not self._stand_ins:
            return ""
        key = ", ".join(f"{number} for {word}" for word, number in self._stand_ins.items())
        return (
            f"No installed font has the letters of some names, so the figures show {key}. "
            "Install a font that has them, such as one of the Noto family, and draw the figures again."
        )

    def warn(self) -> None:
        if self.notice:
            warnings.warn(self.notice, ScenarioWarning, stacklevel=2)


def _is_control(letter: str) -> bool:
    """Or a byte of a file's name that was not text. No font draws these, and SVG forbids them."""
    return letter != "\n" and unicodedata.category(letter) in ("Cc", "Cs")


def _family_with(letter: str) -> str | None:
    own = Path(font_manager.findfont(FONT))
    file = font_with(letter, (own,), _can_draw)
    return FONT if file == own else _family_of(file) if file else None


def _can_draw(file: Path, letter: str) -> bool:
    return ord(letter) in _letters_of(file) and _family_of(file) is not None


@cache
def _family_of(file: Path) -> str | None:
    with suppress(OSError, RuntimeError):
        font_manager.fontManager.addfont(file)  # matplotlib's own list may be older than the font
        return FT2Font(str(file)).family_name
    return None


@cache
def _letters_of(file: Path) -> frozenset[int]:
    with suppress(OSError, RuntimeError):
        if (font := FT2Font(str(file))).scalable:
            return frozenset(font.get_charmap())
    return frozenset()
