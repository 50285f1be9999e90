"""What part of the world a pane shows."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pygame
from numpy.typing import ArrayLike

from swarmsim.numerics.arrays import Floats

Mode = Literal["fit", "fixed", "follow"]
_MARGIN = 1.09
_SPANS = (1e-2, 1e16)


@dataclass(frozen=True)
class View:
    """A mapping from the world, whose y points up, to a rectangle of pixels."""

    rect: pygame.Rect
    centre: Floats
    zoom: float
    """Pixels a unit."""

    @classmethod
    def around(cls, rect: pygame.Rect, bounds: Floats) -> "View":
        """The closest view that holds the box between two corners, with a margin."""
        size = np.maximum(bounds[1] - bounds[0], _SPANS[0]) * _MARGIN
        return cls(rect, bounds.mean(axis=0), float(min(max(rect.width, 1) / size[0], max(rect.height, 1) / size[1])))

    def to_screen(self, points: Floats) -> Floats:
        pixels: Floats = (points - self.centre) * (self.zoom, -self.zoom) + self.rect.center
        return pixels.clip(-1e6, 1e6)  # to what pygame's integers can hold

    def to_world(self, pixels: ArrayLike) -> Floats:
        return (np.asarray(pixels, dtype=float) - self.rect.center) / (self.zoom, -self.zoom) + self.centre

    def bounds(self, margin: float = 0.0) -> Floats:
        """The lowest and highest corner in view, with a margin in pixels."""
        half = (np.array(self.rect.size) / 2 + margin) / self.zoom
        return np.array([self.centre - half, self.centre + half])


class Camera:
    """`fit` keeps everything in view, `follow` keeps one agent in the middle, and `fixed` stays where it is."""

    def __init__(self, mode: Mode = "fit") -> None:
        self.mode = mode
        self._bounds: Floats | None = None

    def view(self, rect: pygame.Rect, aim: pygame.Rect, followed: Floats) -> View:
        """For a pane, with the camera's subject in the part `aim` of it. Each pane follows its own agent."""
        assert self._bounds is not None
        inner = View.around(aim, self._bounds)
        inner = View(aim, followed, inner.zoom) if self.mode == "follow" else inner
        return View(rect, inner.to_world(rect.center), inner.zoom)

    def update(self, everything: Floats, followed: Floats) -> None:
        """Called once a picture, with the corners of all that there is, and the followed agent's place."""
        if self._bounds is None:
            self._bounds = everything
        if self.mode == "fit":
            # It gives way at once, so that nothing leaves the picture, and closes in slowly.
            eased = self._bounds + 0.06 * (everything - self._bounds)
            self._bounds = np.array([np.minimum(eased[0], everything[0]), np.maximum(eased[1], everything[1])])
        elif self.mode == "follow":
            self._bounds = self._bounds + followed - self._bounds.mean(axis=0)

    def fit(self) -> None:
        self.mode, self._bounds = "fit", None

    def follow(self, span: float) -> None:
        self.mode, self._bounds = "follow", np.array([[0.0, 0.0], [span, span]])

    def pan(self, shift: Floats) -> None:
        assert self._bounds is not None
        self.mode, self._bounds = "fixed", self._bounds + shift

    def zoom(self, factor: float, about: Floats) -> None:
        """Magnify, keeping the world's point `about` where it is on the screen."""
        assert self._bounds is not None
        if _SPANS[0] < np.ptp(self._bounds, axis=0).max() / factor < _SPANS[1]:
            self._bounds = about + (self._bounds - about) / factor
            self.mode = "follow" if self.mode == "follow" else "fixed"
