"""Text that stays inside its box."""

from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

import pygame

from swarmsim.render.style import Colour

Align = Literal["left", "center", "right"]
_SMALLEST = 0.8  # of its size, before text is cut short instead


def font_file(bold: bool) -> Path:
    """Noto Sans, which pygame_gui ships, so that widgets and pictures match."""
    package = find_spec("pygame_gui")
    assert package and package.origin
    return Path(package.origin).parent / "data" / f"NotoSans-{'Bold' if bold else 'Regular'}.ttf"


@lru_cache(maxsize=64)
def _font(size: int, bold: bool) -> pygame.font.Font:
    pygame.font.init()
    pygame.register_quit(_font.cache_clear)  # a font does not outlive pygame.quit
    return pygame.font.Font(font_file(bold), size)


def width_of(text: str, size: int, bold: bool = False) -> int:
    return _font(size, bold).size(text)[0]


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
    return _font(size, bold).render(shortened(text, size, width, bold), True, colour)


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
