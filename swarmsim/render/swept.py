"""A picture of the ground that footprints have swept."""

import numpy as np
import pygame

from swarmsim.numerics.arrays import Floats
from swarmsim.numerics.kernel import kernel
from swarmsim.render.camera import View
from swarmsim.render.style import Colour

_CELLS = 900  # along the longer side
_NEVER = np.iinfo(np.int32).max
_OPACITY = 52


class SweptMap:
    """The step at which each cell was first swept, so that any earlier moment can be shown."""

    def __init__(self, bounds: Floats, footprint: float) -> None:
        self._low = bounds[0] - 2 * footprint
        size = bounds[1] + 2 * footprint - self._low
        self._side = float(size.max()) / _CELLS
        self._radius = footprint / self._side
        self._first = np.full(np.ceil(size / self._side).astype(int)[::-1], _NEVER, np.int32)

    def paint(self, before: Floats, after: Floats, step: int) -> None:
        ends = ((points - self._low) / self._side - 0.5 for points in (before, after))
        _paint(self._first, next(ends), next(ends), self._radius, min(step, _NEVER - 1))

    def draw(self, surface: pygame.Surface, view: View, step: int, colour: Colour) -> None:
        rect = view.rect.clip(surface.get_rect())
        corner = (view.to_world(rect.topleft) - self._low) / self._side - 0.5
        pixels = np.empty((rect.height, rect.width), np.uint32)
        _shade(pixels, self._first, corner[0], corner[1], 1 / (view.zoom * self._side), step, int.from_bytes(colour))
        surface.blit(pygame.image.frombuffer(pixels.data, rect.size, "BGRA"), rect)


@kernel
def _paint(first: np.ndarray, before: Floats, after: Floats, radius: float, step: int) -> None:
    rows, columns = first.shape
    for agent in range(len(after)):
        ax, ay, bx, by = before[agent, 0], before[agent, 1], after[agent, 0], after[agent, 1]
        squared = max((bx - ax) ** 2 + (by - ay) ** 2, 1e-12)
        for row in range(int(max(min(ay, by) - radius, 0.0)), int(min(max(ay, by) + radius + 1, rows))):
            for column in range(int(max(min(ax, bx) - radius, 0.0)), int(min(max(ax, bx) + radius + 1, columns))):
                if first[row, column] > step:
                    share = min(max(((column - ax) * (bx - ax) + (row - ay) * (by - ay)) / squared, 0.0), 1.0)
                    if (column - ax - share * (bx - ax)) ** 2 + (row - ay - share * (by - ay)) ** 2 <= radius**2:
                        first[row, column] = step


@kernel
def _shade(pixels: np.ndarray, first: np.ndarray, left: float, top: float, pitch: float, step: int, rgb: int) -> None:
    """Each pixel's opacity, interpolated between the four cells around it."""
    rows, columns = first.shape
    for j in range(pixels.shape[0]):
        y = top - j * pitch
        for i in range(pixels.shape[1]):
            x, alpha = left + i * pitch, 0
            if 0 <= x < columns - 1 and 0 <= y < rows - 1:
                column, row = int(x), int(y)
                a, b = first[row, column] <= step, first[row, column + 1] <= step
                c, d = first[row + 1, column] <= step, first[row + 1, column + 1] <= step
                if a & b & c & d:
                    alpha = _OPACITY
                elif a | b | c | d:
                    u, v = x - column, y - row
                    alpha = int(_OPACITY * ((a * (1 - u) + b * u) * (1 - v) + (c * (1 - u) + d * u) * v))
            pixels[j, i] = (alpha << 24) | rgb
