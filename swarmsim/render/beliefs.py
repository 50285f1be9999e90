"""What one agent believes, over the truth."""

import math
from collections.abc import Callable

import numpy as np
import pygame

from swarmsim.engine.frames import Beliefs
from swarmsim.estimation.tracker import selected
from swarmsim.numerics.arrays import Floats
from swarmsim.render import marks
from swarmsim.render.camera import View
from swarmsim.render.labels import Label
from swarmsim.render.style import Colour, Style

_DEVIATIONS = 2
_MOST = 150  # of one sort, the heaviest
_MOST_LABELS = 12  # of one sort
_FULL_SIZE = 170  # pixels across, up to which a guess is filled at full strength
_LEAST_ALPHA = 10
_AROUND = np.linspace(0, 2 * np.pi, 96, endpoint=False)


def outlines(position: Floats, distance_spread: Floats, bearing_spread: Floats) -> Floats:
    """An ellipse in distance and bearing for each guess. It bends into an arc as the bearing blurs."""
    distance = np.hypot(*position.T)[:, None] + _DEVIATIONS * distance_spread[:, None] * np.cos(_AROUND)
    half_angle = np.minimum(_DEVIATIONS * bearing_spread, np.pi)
    bearing = np.arctan2(position[:, 1], position[:, 0])[:, None] + half_angle[:, None] * np.sin(_AROUND)
    return np.maximum(distance, 0)[..., None] * np.stack((np.cos(bearing), np.sin(bearing)), axis=-1)


def draw_beliefs(
    surface: pygame.Surface, view: View, style: Style, beliefs: Beliefs, colour_of: Callable[[str, int], Colour]
) -> None:
    """A guess is as strong as its weight. `colour_of` is given the sort and the number of what it is about."""
    theme = style.theme
    for name, guesses in beliefs.guesses.items():
        rows = np.argsort(guesses.weight)[-_MOST:]
        shapes = outlines(guesses.position[rows], guesses.distance_spread[rows], guesses.bearing_spread[rows])
        colours = [colour_of(name, int(thing)) for thing in guesses.thing[rows]]
        for shape, weight, colour in zip(
            view.to_screen(beliefs.origin + shapes), guesses.weight[rows], colours, strict=True
        ):
            draw_guess(surface, style, shape, colour, min(max(float(weight), 0), 1))
        likely = np.flatnonzero(guesses.weight[rows] > 0.25)
        centres = view.to_screen(beliefs.origin + guesses.position[rows[likely]])
        marks.stamp(surface, "disk", centres, style.px(2), [colours[row] for row in likely], theme.ground)


def about_pair(beliefs: Beliefs, other: int, target: int) -> Beliefs:
    """What bears on a contact: the other agent, the target that this one is after, and any wall."""
    things = {"neighbour": other, "teammate": other, "target": target}
    guesses = {
        name: selected(every, every.thing == things[name]) if name in things else every
        for name, every in beliefs.guesses.items()
    }
    return Beliefs(beliefs.origin, guesses)


def labels_of(view: View, agent: int, beliefs: Beliefs, colour: Colour) -> list[Label]:
    """One for each thing, at its likeliest guess."""
    labels = []
    for name, guesses in beliefs.guesses.items():
        order = np.argsort(-guesses.weight, kind="stable")
        for row in order[np.unique(guesses.thing[order], return_index=True)[1]][:_MOST_LABELS]:
            about = "wall" if name == "obstacle" else f"{name} {guesses.thing[row]}"
            labels.append(Label(f"{agent}’s {about}", view.to_screen(beliefs.origin + guesses.position[row]), colour))
    return labels


def draw_guess(surface: pygame.Surface, style: Style, outline: Floats, colour: Colour, weight: float) -> None:
    xs, ys = outline.T.tolist()
    left, top = math.floor(min(xs)), math.floor(min(ys))
    width, height = math.ceil(max(xs)) - left, math.ceil(max(ys)) - top
    box = pygame.Rect(left, top, width + 1, height + 1).clip(surface.get_clip())
    if not box:
        return
    # A vague guess is spread thin, or it would hide all the others.
    density = min(style.px(_FULL_SIZE) ** 2 / max(width * height, 1), 1)
    if (alpha := round((12 + 70 * weight) * density)) >= _LEAST_ALPHA:
        overlay = pygame.Surface(box.size, pygame.SRCALPHA)
        pygame.draw.polygon(overlay, (*colour, alpha), (outline - box.topleft).tolist())
        surface.blit(overlay, box)
    strength = 0.2 + 0.75 * weight**0.5 * max(density, 0.4)
    marks.curve(surface, outline, style.theme.tint(colour, strength), closed=True)
