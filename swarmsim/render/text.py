"""Text in any script, that stays inside its box."""

import unicodedata
import warnings
from contextlib import suppress
from functools import cache, lru_cache
from importlib.util import find_spec
from itertools import chain, groupby
from pathlib import Path
from typing import Literal, NamedTuple

import pygame

from swarmsim.fonts import font_with
from swarmsim.render.style import Colour

Align = Literal["left", "center", "right"]
_SMALLEST = 0.8  # of its size, before text is cut short instead
_SCRIPTS = ("", "JP", "SC", "KR", "Arabic", "Hebrew", "Georgian")
_RIGHT_TO_LEFT = {"AL": "Arab", "R": "Hebr"}  # by Unicode's bidirectional class
_UNASSIGNED = "\u0378"


class Run(NamedTuple):
    """Letters that one font draws in one direction. `script` is set for those that run from right to left."""

    text: str
    file: Path
    script: str | None


@cache
def _shipped(bold: bool) -> tuple[Path, ...]:
    """Noto Sans, which pygame_gui ships, so that widgets and pictures match, and on every machine."""
    package = find_spec("pygame_gui")
    assert package and package.origin
    folder, weight = Path(package.origin).parent / "data", "Bold" if bold else "Regular"
    return tuple(file for script in _SCRIPTS for file in folder.glob(f"NotoSans{script}-{weight}.?tf"))


@lru_cache(maxsize=64)
def font(file: Path, size: int, script: str | None = None) -> pygame.font.Font:
    pygame.font.init()
    pygame.register_quit(font.cache_clear)  # a font does not outlive pygame.quit
    loaded = pygame.font.Font(file, size)
    if script:
        with suppress(pygame.error):  # a build without HarfBuzz cannot shape
            loaded.set_script(script)
            loaded.set_direction(pygame.DIRECTION_RTL)
    return loaded


def _can_draw(file: Path, letter: str) -> bool:
    """pygame cannot be asked, but draws every missing letter as the same box."""
    try:
        drawn, box = (font(file, 16).render(one, True, "white", "black") for one in (letter, _UNASSIGNED))
    except (pygame.error, OSError):
        return False
    return pygame.image.tobytes(drawn, "RGB") != pygame.image.tobytes(box, "RGB")


@cache
def _file_with(letter: str, bold: bool) -> Path:
    if found := font_with(letter, _shipped(bold), _can_draw):
        return found
    name = unicodedata.name(letter, "an unnamed character")
    warnings.warn(
        f"no font has U+{ord(letter):04X} ({name}), so pictures show a box. Install one that does, such as Noto Sans.",
        RuntimeWarning,
        stacklevel=1,
    )
    return _shipped(bold)[0]


@lru_cache(maxsize=1024)
def runs(text: str, bold: bool) -> list[Run]:
    """In their order on the screen, for a line that starts at the left."""
    if text.isascii():
        return [Run(text, _shipped(bold)[0], None)]
    scripts = [_RIGHT_TO_LEFT.get(unicodedata.bidirectional(letter)) for letter in text]
    for k, letter in enumerate(text):
        if k and unicodedata.bidirectional(letter) == "NSM":  # an accent goes with its letter
            scripts[k] = scripts[k - 1]
    items = zip(text, (_file_with(letter, bold) for letter in text), scripts, strict=True)
    parts = [Run("".join(item[0] for item in same), *key) for key, same in groupby(items, lambda item: item[1:])]

    def is_reversed(k: int) -> bool:
        """Spaces and numbers between two right-to-left words are part of their phrase."""
        words = [j for j, part in enumerate(parts) if part.script or any(map(str.isalpha, part.text))]
        before, after = [j for j in words if j <= k][-1:], [j for j in words if j >= k][:1]
        return bool(before and after and parts[before[0]].script and parts[after[0]].script)

    phrases = ((flip, [parts[k] for k in same]) for flip, same in groupby(range(len(parts)), is_reversed))
    return list(chain.from_iterable(phrase[:: -1 if flip else 1] for flip, phrase in phrases))


@lru_cache(maxsize=1024)
def width_of(text: str, size: int, bold: bool = False) -> int:
    return sum(font(run.file, size, run.script).size(run.text)[0] for run in runs(text, bold))


def shortened(text: str, size: int, width: int, bold: bool = False) -> str:
    """The text, or as much of it as fits with an ellipsis."""
    text = "".join(letter if letter.isprintable() else " " for letter in text[:300])
    if width_of(text, size, bold) <= width:
        return text
    while text and width_of(f"{text}…", size, bold) > width:
        text = text[:-1]
    return f"{text.rstrip()}…" if text else ""


def wrapped(text: str, size: int, width: int) -> list[str]:
    lines = [""]
    for word in text.split():
        if lines[-1] and width_of(f"{lines[-1]} {word}", size) > width:
            lines.append(word)
        else:
            lines[-1] = f"{lines[-1]} {word}".lstrip()
    return lines


@lru_cache(maxsize=512)
def _rendered(text: str, size: int, bold: bool, colour: Colour, width: int) -> pygame.Surface:
    least = max(round(size * _SMALLEST), min(size, 10))
    while size > least and width_of(text.replace("\0", " "), size, bold) > width:
        size -= 1
    parts = [(font(run.file, size, run.script), run.text) for run in runs(shortened(text, size, width, bold), bold)]
    usual = font(runs("", bold)[0].file, size)
    if len(parts) == 1 and parts[0][0] is usual:
        return usual.render(parts[0][1], True, colour)
    # Other scripts stand on the usual font's baseline, with room above and below.
    line, left = pygame.Surface((sum(one.size(words)[0] for one, words in parts), 3 * size), pygame.SRCALPHA), 0
    baseline = (line.height - usual.get_height()) // 2 + usual.get_ascent()
    for one, words in parts:
        if one.size(words)[0]:
            left += line.blit(one.render(words, True, colour), (left, baseline - one.get_ascent())).width
    return line


def write(
    surface: pygame.Surface,
    text: str,
    box: pygame.Rect,
    size: int,
    colour: Colour,
    align: Align = "left",
    bold: bool = False,
) -> pygame.Rect:
    """Draw one line in the middle of a box's height, shrunk or cut to its width. Returns the part that it took."""
    image = _rendered(text, size, bold, colour, max(box.width, 0))
    place = image.get_rect(centery=box.centery)
    place.x = {"left": box.left, "center": box.centerx - place.width // 2, "right": box.right - place.width}[align]
    surface.blit(image, place)
    return pygame.Rect(place.x, box.y, place.width, box.height)
