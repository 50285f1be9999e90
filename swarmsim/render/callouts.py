"""Words in the pane, which explain one robot so that the rest need none."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pygame

from swarmsim.numerics.arrays import Floats
from swarmsim.render import marks
from swarmsim.render.style import Colour, Style
from swarmsim.render.text import width_of, write

_SIDES = np.array([[0, -1], [0, 1], [-1, -1], [1, -1], [-1, 1], [1, 1], [-1, 0], [1, 0]])
_REACHES = (30, 60, 95)


class Callout(NamedTuple):
    text: str
    at: Floats
    """The pixel that it is about."""
    colour: Colour
    line: list[list[float]] | None = None
    """The ends of the line that it is about, which no label should cover."""


class Callouts:
    """Each label keeps its place beside its subject until something is in the way, so that it seldom jumps."""

    def __init__(self) -> None:
        self._places: dict[str, int] = {}

    def draw(self, surface: pygame.Surface, style: Style, callouts: list[Callout], bodies: Floats) -> None:
        """Within the surface's clip, and clear of the pixels `bodies` where there is room."""
        theme, size, pane = style.theme, style.px(14), surface.get_clip()
        taken = [pygame.Rect(0, 0, style.px(64), style.px(64)).move_to(center=body) for body in bodies.tolist()]
        labels: list[pygame.Rect] = []
        placed: list[tuple[str, Colour, pygame.Rect]] = []
        lines = [callout.line for callout in callouts if callout.line]
        for text, at, colour, _ in callouts:
            if not pane.collidepoint(at.tolist()):
                continue
            plate = pygame.Rect(0, 0, width_of(text, size, True) + style.px(16), style.px(24))
            centres = np.vstack([at + _SIDES * (np.array(plate.size) / 2 + style.px(reach)) for reach in _REACHES])
            boxes = [plate.move_to(center=centre) for centre in centres.tolist()]
            place = self._places.setdefault(subject := text.split()[0], 0)
            cost = partial(_cost, at=at.tolist(), pane=pane, bodies=taken, labels=labels, lines=lines)
            if (now := cost(boxes[place])) > 1 and cost(best := min(boxes, key=cost)) < now - 1:
                self._places[subject] = boxes.index(best)
            box = boxes[self._places[subject]].clamp(pane)
            labels.append(box.inflate(style.px(6), style.px(6)))
            marks.segments(surface, at[None], np.clip(at, box.topleft, box.bottomright)[None], theme.text, style.px(1))
            placed.append((text, colour, box))
        for text, colour, box in placed:  # after all the leaders, so that none strikes through a label
            pygame.draw.rect(surface, theme.ground, box, border_radius=style.px(5))
            pygame.draw.rect(surface, colour, box, style.px(1.5), border_radius=style.px(5))
            write(surface, text, box, size, theme.text, "center", bold=True)


def _cost(
    box: pygame.Rect,
    at: list[float],
    pane: pygame.Rect,
    bodies: list[pygame.Rect],
    labels: list[pygame.Rect],
    lines: list[list[list[float]]],
) -> int:
    """Of putting a label in a box. A leader that passes over a body would seem to point at it."""
    if box.collidelist(labels) >= 0 or not pane.contains(box):
        return 1000
    crossed = [body for body in bodies if body.clipline(at, box.center) and not body.collidepoint(at)]
    hidden = sum(bool(box.clipline(*line)) for line in lines)
    hidden += sum(bool(label.clipline(at, box.center)) for label in labels)  # its own leader would be
    return len(crossed) + 2 * len(box.collidelistall(bodies)) + 3 * hidden
