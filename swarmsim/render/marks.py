"""Anti-aliased shapes and lines."""

from functools import cache, lru_cache
from itertools import compress
from typing import Literal

import numpy as np
import pygame

from swarmsim.numerics.arrays import Floats
from swarmsim.render.style import Colour, mixed

Shape = Literal[
    "disk", "diamond", "target", "burst", "star", "halo", "cross", "ring", "anchor",
    "dart", "pointer", "wheeled", "rotors", "puck",
]  # fmt: skip
Paint = Literal["colour", "rim", "pale", "dark"]
Colouring = Colour | list[Colour]
"""One colour for all, or one each: a call for each colour would cost more than the drawing."""
_TYRE = (78, 88, 106)  # shows on either theme's ground
_OVERSAMPLE = 4
_PHASES = 3  # sub-pixel positions along each axis, so that slow marks glide
_HEADINGS = 64
_LARGEST_SPRITE = 40
_FEW_LINES = 64  # up to this, sifting them with NumPy costs more than it saves
_FAR = 20_000  # pygame walks the whole outline of a circle, even off the screen


@cache
def _outline(shape: Shape) -> Floats:
    if shape == "anchor":
        return np.array([[0, -1], [0.87, 0.5], [-0.87, 0.5]])
    corners, dent = {"diamond": (4, 1.0), "target": (4, 1.0), "burst": (16, 0.5), "star": (10, 0.45)}.get(
        shape, (48, 1.0)
    )
    angle = 2 * np.pi * np.arange(corners) / corners
    reach = np.where(np.arange(corners) % 2, dent, 1.0)
    return np.column_stack((reach * np.sin(angle), -reach * np.cos(angle)))


@cache
def _parts(shape: Shape) -> list[tuple[Floats, Paint]]:
    """Polygons of about unit radius that face along x, from the bottom up."""
    disk, own = _outline("disk"), _outline(shape)
    arrow = np.array([[0.85, 0], [0.05, 0.55], [0.28, 0], [0.05, -0.55]])
    if shape == "wheeled":
        wheel = np.array([[-0.58, 0.72], [0.5, 0.72], [0.5, 1.04], [-0.58, 1.04]])
        arrow = np.array([[0.88, 0], [-0.3, 0.46], [-0.1, 0], [-0.3, -0.46]])
        return [(disk, "colour"), (wheel, "dark"), (wheel * (1, -1), "dark"), (arrow, "rim")]
    if shape == "dart":
        return [(np.array([[1.55, 0], [-1.1, 1.05], [-0.6, 0], [-1.1, -1.05]]), "colour")]
    if shape == "pointer":
        nose = np.array([[1.55, 0], [0.64, 0.76], [0.64, -0.76]])
        return [(disk, "colour"), (nose, "colour"), (arrow * (1, 0.9) + (0.1, 0), "rim")]
    if shape == "target":  # open, so that it frames a robot that has reached it
        return [(own, "colour"), (0.76 * own, "pale"), (0.3 * own, "colour")]
    if shape == "ring":
        return [(disk, "colour"), (0.55 * disk, "rim")]
    if shape == "anchor":
        return [(own, "colour"), (0.2 * disk, "rim")]
    if shape == "puck":
        return [(disk, "colour"), (arrow, "rim")]
    bar = np.array([[0.62, 0.8], [0.8, 0.62], [-0.62, -0.8], [-0.8, -0.62]]) * 0.98
    if shape == "cross":
        return [(bar, "colour"), (bar * (1, -1), "colour")]
    if shape == "rotors":
        hubs = 0.46 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
        layers: tuple[tuple[float, Paint], ...] = ((0.39, "colour"), (0.25, "pale"))
        rotors = [(hub + size * disk, paint) for size, paint in layers for hub in hubs]
        return [*rotors, (np.array([[0.85, 0], [-0.45, 0.36], [-0.45, -0.36]]), "dark"), (0.2 * disk, "colour")]
    return [(own, "colour")]


def _paints(colour: Colour, rim: Colour) -> dict[Paint, Colour]:
    return {"colour": colour, "rim": rim, "pale": mixed(colour, rim, 0.2), "dark": _TYRE}


def _facing(outline: Floats, heading: float) -> Floats:
    """On the screen, whose y points down."""
    cos, sin = np.cos(heading), np.sin(heading)
    return outline @ np.array([[cos, -sin], [sin, cos]]) if heading else outline


def _half_side(radius: float) -> int:
    """Of a sprite, with room for a pointer's nose."""
    return int(1.55 * radius + 2)


@lru_cache(maxsize=6144)
def _sprite(shape: Shape, radius: float, colour: Colour, rim: Colour, pose: int) -> pygame.Surface:
    turn, phase = divmod(pose, _PHASES**2)
    side = 2 * _half_side(radius)
    canvas = pygame.Surface((side * _OVERSAMPLE,) * 2, pygame.SRCALPHA)
    canvas.fill((*(colour if shape == "halo" else rim), 0))
    centre = side / 2 + (np.array(divmod(phase, _PHASES)) + 0.5) / _PHASES
    if shape == "halo":
        pygame.draw.circle(canvas, (*colour, 60), (centre * _OVERSAMPLE).tolist(), radius * _OVERSAMPLE)
    else:
        paints, parts = _paints(colour, rim), [(radius * outline, paint) for outline, paint in _parts(shape)]
        if shape != "cross":
            parts.insert(0, ((radius + 1) * _outline(shape), "rim"))
        for outline, paint in parts:
            corners = centre + _facing(outline, 2 * np.pi * turn / _HEADINGS)
            pygame.draw.polygon(canvas, paints[paint], (corners * _OVERSAMPLE).tolist())
    return pygame.transform.smoothscale(canvas, (side, side))


def stamp(
    surface: pygame.Surface,
    shape: Shape,
    centres: Floats,
    radius: float,
    colour: Colouring,
    rim: Colour,
    headings: Floats | None = None,
) -> None:
    """One mark at each centre. The rim keeps marks that touch apart."""
    if not len(centres):
        return
    shown = in_view(surface, centres, radius + 2)
    centres, turns = centres[shown], 0 if headings is None else headings[shown]
    colours = _each(colour, shown)
    if radius > _LARGEST_SPRITE:
        for centre, heading, own in zip(centres, np.broadcast_to(turns, len(centres)), colours, strict=True):
            if shape == "halo":
                rings(surface, centre[None], radius, own)
                continue
            for outline, name in _parts(shape):
                paint = _paints(own, rim)[name]
                polygon(surface, centre + min(radius, _FAR) * _facing(outline, heading), paint, paint)
        return
    radius = round(radius * 4) / 4 if radius < 10 else round(radius)
    whole = np.floor(centres)
    phases = np.minimum((centres - whole) * _PHASES, _PHASES - 1).astype(int) @ (_PHASES, 1)
    if headings is not None:
        # Turning hides the want of sub-pixel positions, and small marks need few headings: there are fewer sprites.
        coarse = 4 if radius < 5 else 2 if radius < 10 else 1
        phases = phases if radius >= 10 else np.full_like(phases, _PHASES**2 // 2)
        phases += np.round(turns * _HEADINGS / (2 * np.pi * coarse)).astype(int) * coarse % _HEADINGS * _PHASES**2
    sprite_keys = list(zip(colours, phases.tolist(), strict=True))
    sprites = {(own, pose): _sprite(shape, radius, own, rim, pose) for own, pose in set(sprite_keys)}
    corners = (whole - _half_side(radius)).tolist()
    surface.fblits(zip(map(sprites.__getitem__, sprite_keys), corners, strict=True))


def _each(colour: Colouring, shown: np.ndarray) -> list[Colour]:
    return list(compress(colour, shown.tolist())) if isinstance(colour, list) else [colour] * np.count_nonzero(shown)


def in_view(surface: pygame.Surface, points: Floats, margin: float) -> np.ndarray:
    view = surface.get_clip()
    x, y = points[..., 0], points[..., 1]
    return (x > view.left - margin) & (x < view.right + margin) & (y > view.top - margin) & (y < view.bottom + margin)


def rings(surface: pygame.Surface, centres: Floats, radius: float, colour: Colour, width: int = 1) -> None:
    if 1.5 <= radius < _FAR:
        unit = _outline("disk") if radius < 60 else _fine_circle()
        radii = radius + 0.8 * (np.arange(width) - (width - 1) / 2)  # thin rings side by side make a thick one
        circles = centres[in_view(surface, centres, radius + width), None, None] + radii[:, None, None] * unit
        for circle in circles.reshape(-1, len(unit), 2).tolist():
            pygame.draw.aalines(surface, colour, True, circle)


def dashed_rings(surface: pygame.Surface, centres: Floats, radius: float, colour: Colour, width: int = 1) -> None:
    if 1.5 <= radius < _FAR:
        unit = _outline("disk")[:: 1 if radius > 20 else 3]
        corners = centres[in_view(surface, centres, radius + width), None] + radius * unit
        segments(surface, corners[:, ::2].reshape(-1, 2), corners[:, 1::2].reshape(-1, 2), colour, width)


@lru_cache(maxsize=1)
def _fine_circle() -> Floats:
    angle = np.linspace(0, 2 * np.pi, 180, endpoint=False)
    return np.column_stack((np.cos(angle), np.sin(angle)))


def curve(surface: pygame.Surface, points: Floats, colour: Colour, width: int = 1, closed: bool = False) -> None:
    if len(points) < 2:
        return
    if width > 1:
        # Thin smooth lines on either side hide the steps of a plain thick one.
        aside = _normals(points, closed)
        for halves in range(1 - width, width):
            pygame.draw.aalines(surface, colour, closed, (points + halves / 2 * aside).tolist())
    else:
        pygame.draw.aalines(surface, colour, closed, points.tolist())


def _normals(lines: Floats, closed: bool = False) -> Floats:
    """A unit vector across each line at each of its points."""
    first, last = lines[..., :1, :], lines[..., -1:, :]
    padded = np.concatenate((last, lines, first) if closed else (first, lines, last), axis=-2)
    along = padded[..., 2:, :] - padded[..., :-2, :]
    return along[..., ::-1] * (1, -1) / np.maximum(np.hypot(along[..., :1], along[..., 1:]), 1e-9)


def fading_curves(surface: pygame.Surface, lines: Floats, shades: list[list[Colour]], width: int) -> None:
    """Curves of as many points each, cut into a piece for each shade, which has a colour for each curve."""
    view, cuts = surface.get_clip(), [round(k * (lines.shape[1] - 1) / len(shades)) for k in range(len(shades) + 1)]
    x, y = lines[..., 0], lines[..., 1]
    shown = (x.max(1) > view.left) & (x.min(1) < view.right) & (y.max(1) > view.top) & (y.min(1) < view.bottom)
    strands = lines[shown][None]
    if width > 1:  # thin lines side by side are far cheaper than a smooth thick one
        strands = strands + 0.8 * (np.arange(width) - (width - 1) / 2)[:, None, None, None] * _normals(strands)
    for colours, first, last in zip(shades, cuts, cuts[1:], strict=False):
        own = _each(colours, shown)
        for strand in strands[:, :, first : last + 1].tolist() if last > first else ():
            for line, colour in zip(strand, own, strict=True):
                pygame.draw.aalines(surface, colour, False, line)


def segments(surface: pygame.Surface, starts: Floats, ends: Floats, colour: Colouring, width: int = 1) -> None:
    bounds = pygame.FRect(surface.get_clip().inflate(4 * width, 4 * width))
    if len(starts) > _FEW_LINES:
        shown = (np.maximum(starts, ends) > bounds.topleft) & (np.minimum(starts, ends) < bounds.bottomright)
        shown = shown[:, 0] & shown[:, 1]
        starts, ends, colour = starts[shown], ends[shown], _each(colour, shown)
    colours = colour if isinstance(colour, list) else [colour] * len(starts)
    for (x, y), (to_x, to_y), own in zip(starts.tolist(), ends.tolist(), colours, strict=True):
        if (abs(to_x - x) > 0.3 or abs(to_y - y) > 0.3) and (inside := bounds.clipline(x, y, to_x, to_y)):
            pygame.draw.aaline(surface, own, inside[0], inside[1], width)


def dashes(surface: pygame.Surface, starts: Floats, ends: Floats, colour: Colour, width: int, period: float) -> None:
    if not len(starts):
        return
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
