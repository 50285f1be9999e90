"""Anti-aliased shapes and lines."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

import numpy as np
import pygame

from swarmsim.numerics.arrays import Floats
from swarmsim.render.style import Colour

Shape = Literal["disk", "diamond", "burst", "star", "halo"]
Points = Sequence[Sequence[float]]
_OVERSAMPLE = 4
_PHASES = 3  # sub-pixel positions along each axis, so that slow marks glide
_LARGEST_SPRITE = 40
_FAR = 20_000  # pygame walks the whole outline of a circle, even off the screen


def _outline(shape: Shape) -> Floats:
    corners, dent = {"diamond": (4, 1.0), "burst": (16, 0.5), "star": (10, 0.45)}.get(shape, (48, 1.0))
    angle = 2 * np.pi * np.arange(corners) / corners
    reach = np.where(np.arange(corners) % 2, dent, 1.0)
    return np.column_stack((reach * np.sin(angle), -reach * np.cos(angle)))


@lru_cache(maxsize=1024)
def _sprite(shape: Shape, radius: float, colour: Colour, rim: Colour, phase: int) -> pygame.Surface:
    side = 2 * int(radius + 3)
    canvas = pygame.Surface((side * _OVERSAMPLE,) * 2, pygame.SRCALPHA)
    canvas.fill((*(colour if shape == "halo" else rim), 0))
    centre = side / 2 + (np.array(divmod(phase, _PHASES)) + 0.5) / _PHASES
    if shape == "halo":
        pygame.draw.circle(canvas, (*colour, 60), (centre * _OVERSAMPLE).tolist(), radius * _OVERSAMPLE)
    else:
        for paint, reach in ((rim, radius + 1), (colour, radius)):
            pygame.draw.polygon(canvas, paint, ((centre + reach * _outline(shape)) * _OVERSAMPLE).tolist())
    return pygame.transform.smoothscale(canvas, (side, side))


def stamp(surface: pygame.Surface, shape: Shape, centres: Floats, radius: float, colour: Colour, rim: Colour) -> None:
    """One mark at each centre. The rim keeps marks that touch apart."""
    centres = centres[in_view(surface, centres, radius + 2)]
    if radius > _LARGEST_SPRITE:
        if shape == "halo":
            return rings(surface, centres, radius, colour)
        for centre in centres:
            polygon(surface, centre + min(radius, _FAR) * _outline(shape), colour, colour)
        return None
    radius = round(radius * 4) / 4 if radius < 10 else round(radius)
    whole = np.floor(centres)
    phases = (np.minimum((centres - whole) * _PHASES, _PHASES - 1).astype(int) @ (_PHASES, 1)).tolist()
    sprites = {phase: _sprite(shape, radius, colour, rim, phase) for phase in set(phases)}
    corners = (whole - int(radius + 3)).tolist()
    return surface.fblits(zip(map(sprites.__getitem__, phases), corners, strict=True))


def in_view(surface: pygame.Surface, points: Floats, margin: float) -> np.ndarray:
    view = surface.get_clip()
    x, y = points[..., 0], points[..., 1]
    return (x > view.left - margin) & (x < view.right + margin) & (y > view.top - margin) & (y < view.bottom + margin)


def rings(surface: pygame.Surface, centres: Floats, radius: float, colour: Colour, width: int = 1) -> None:
    if 1.5 <= radius < _FAR:
        unit = _outline("disk") if radius < 60 else _fine_circle()
        for centre in centres[in_view(surface, centres, radius + width)]:
            curve(surface, (centre + radius * unit).tolist(), colour, width, closed=True)


@lru_cache(maxsize=1)
def _fine_circle() -> Floats:
    angle = np.linspace(0, 2 * np.pi, 180, endpoint=False)
    return np.column_stack((np.cos(angle), np.sin(angle)))


def curve(surface: pygame.Surface, points: Points, colour: Colour, width: int = 1, closed: bool = False) -> None:
    if len(points) < 2:
        return
    if width > 1:
        # Thin smooth lines on either side hide the steps of a plain thick one.
        line = np.asarray(points)
        along = np.roll(line, -1, axis=0) - np.roll(line, 1, axis=0) if closed else np.gradient(line, axis=0)
        aside = along[:, ::-1] * (1, -1) / np.maximum(np.hypot(*along.T), 1e-9)[:, None]
        for shift in np.linspace(-0.5, 0.5, 2 * width - 1) * (width - 1):
            pygame.draw.aalines(surface, colour, closed, (line + shift * aside).tolist())
    else:
        pygame.draw.aalines(surface, colour, closed, points)


def segments(surface: pygame.Surface, starts: Floats, ends: Floats, colour: Colour, width: int = 1) -> None:
    view = surface.get_clip().inflate(4 * width, 4 * width)
    low, high = np.minimum(starts, ends), np.maximum(starts, ends)
    shown = (high > view.topleft).all(axis=1) & (low < view.bottomright).all(axis=1) & (high - low > 0.3).any(axis=1)
    bounds = pygame.FRect(view)
    for start, end in zip(starts[shown].tolist(), ends[shown].tolist(), strict=True):
        if inside := bounds.clipline(start, end):
            pygame.draw.aaline(surface, colour, inside[0], inside[1], width)


def dashes(surface: pygame.Surface, starts: Floats, ends: Floats, colour: Colour, width: int, period: float) -> None:
    counts = np.clip(np.hypot(*(ends - starts).T) / period, 1, 60).round().astype(int)
    line = np.arange(len(starts)).repeat(counts)
    step = ((ends - starts) / counts[:, None])[line]
    first = starts[line] + step * (np.arange(len(line)) - (counts.cumsum() - counts)[line] + 0.25)[:, None]
    segments(surface, first, first + 0.5 * step, colour, width)


def polygon(surface: pygame.Surface, points: Floats, fill: Colour, edge: Colour, width: int = 1) -> None:
    if len(points) > 2:
        pygame.draw.polygon(surface, fill, points.round().tolist())
        if width == 1:
            pygame.draw.aalines(surface, edge, True, points.tolist())
        else:
            segments(surface, points, np.roll(points, -1, axis=0), edge, width)
