"""A pane's corner picture, which shows the scale that the pane does not: a close-up, or the whole world."""

from dataclasses import replace

import numpy as np
import pygame

from swarmsim.frame import Frame
from swarmsim.numerics.arrays import Floats
from swarmsim.render import marks
from swarmsim.render.camera import View
from swarmsim.render.scene import Scene
from swarmsim.render.style import Style
from swarmsim.render.text import write

_DWELL_STEPS = 120  # on one agent, so that the close-up does not flit


def _side(pane: pygame.Rect, style: Style) -> int:
    return min(style.px(200), round(0.36 * min(pane.size)))


def clear_of_inset(pane: pygame.Rect, style: Style) -> pygame.Rect:
    """The pane, less as much of the inset's side as it can spare and still hold a square."""
    spare = min(abs(pane.width - pane.height), _side(pane, style) + style.px(16))
    return (
        pane.move_to(width=pane.width - spare) if pane.width > pane.height else pane.move_to(height=pane.height - spare)
    )


class Inset:
    def __init__(self) -> None:
        self._agent = 0
        self._since = -_DWELL_STEPS

    def draw(self, scene: Scene, everything: Floats) -> None:
        style, pane, scenario = scene.style, scene.view.rect, scene.lane.scenario
        side = _side(pane, style)
        if side < style.px(84):
            return
        rect = pygame.Rect(0, 0, side, side).move_to(bottomright=(pane.right - style.px(8), pane.bottom - style.px(8)))
        span = 2.7 * max(scenario.sensing.radius, 2 * scenario.collisions.radius)
        shown = scene.view.bounds()
        if scenario.task == "tracking" and span and side / span > 2 * scene.view.zoom:
            agent = self._busiest(scene.frame) if scene.selected is None else scene.selected
            view = View(rect, scene.frame.agents[agent], side / span)
            _outline(scene, scene.view, view.bounds())
            replace(scene, view=view, selected=agent).draw()
            caption = f"close-up: agent {agent}"
        elif (np.ptp(shown, axis=0) < 0.6 * np.ptp(everything, axis=0)).any():
            view = View.around(rect, everything)
            small = replace(style, scale=0.55 * style.scale)
            replace(scene, view=view, style=small, layers=frozenset(), selected=None).draw()
            _outline(scene, view, shown)
            caption = "whole world"
        else:
            return
        strip = pygame.Rect(rect.left, rect.top - style.px(18), rect.width, style.px(18))
        scene.surface.fill(style.theme.panel, strip)
        write(scene.surface, caption, strip.inflate(-style.px(10), 0), style.px(11), style.theme.faint)
        pygame.draw.rect(scene.surface, style.theme.border, rect.union(strip), style.px(1))

    def _busiest(self, frame: Frame) -> int:
        """Stay with an agent while it has company; then go to one that has."""
        company = np.concatenate((frame.colliding[:, 0], frame.detected[:, 0], frame.missed[:, 0]))
        if len(company) and self._agent not in company and abs(frame.step - self._since) >= _DWELL_STEPS:
            self._agent, self._since = int(np.bincount(company).argmax()), frame.step
        return self._agent


def _outline(scene: Scene, view: View, bounds: Floats) -> None:
    """Mark, in one view, the box that the other shows."""
    (left, bottom), (right, top) = view.to_screen(bounds)
    corners = np.array([[left, top], [right, top], [right, bottom], [left, bottom]])
    clip, theme = scene.surface.get_clip(), scene.style.theme
    scene.surface.set_clip(view.rect)
    marks.segments(scene.surface, corners, np.roll(corners, 1, axis=0), theme.tint(theme.faint, 0.6), scene.style.px(1))
    scene.surface.set_clip(clip)
