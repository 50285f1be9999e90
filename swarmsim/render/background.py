"""The parts of the picture that do not move: ground, grid, region, routes and walls."""

import math
from collections.abc import Callable

import numpy as np
import pygame
import shapely

from swarmsim.engine.scenario import Scenario
from swarmsim.geometry.areas import Geometry, polygons_in
from swarmsim.numerics.arrays import Floats
from swarmsim.render import marks
from swarmsim.render.camera import View
from swarmsim.render.style import Colour, Style

Painter = Callable[[pygame.Surface, View, Style], None]
_KEPT = 4  # views: a pane and its inset, and those of a video that is being recorded


class Layer:
    """A map has too many corners to draw for every frame, so what a painter draws is kept while the view stays.

    Unless it is opaque, what has the ground's colour is see-through.
    """

    def __init__(self, paint: Painter, opaque: bool = False) -> None:
        self._paint, self._opaque = paint, opaque
        self._pictures: dict[object, pygame.Surface] = {}

    def draw(self, surface: pygame.Surface, view: View, style: Style) -> None:
        # To an eighth of a pixel, since a camera that eases never quite stops.
        key = (view.rect.size, *(8 * view.zoom * view.centre).round(), f"{view.zoom:.4g}", style)
        picture = self._pictures.pop(key, None)
        if picture is None:
            picture = pygame.Surface(view.rect.size, 0, surface)
            picture.fill(style.theme.ground)
            self._paint(picture, View(picture.get_rect(), view.centre, view.zoom), style)
            picture.set_colorkey(None if self._opaque else style.theme.ground)
        self._pictures = dict([*self._pictures.items(), (key, picture)][-_KEPT:])
        surface.blit(picture, view.rect)


def round_length(at_least: float) -> float:
    """The next of 1, 2, 5, 10, 20 and so on."""
    power = 10.0 ** math.floor(math.log10(at_least))
    return next(power * multiple for multiple in (1, 2, 5, 10) if power * multiple >= at_least)


def grid_spacing(view: View, style: Style) -> float:
    return round_length(style.px(48) / view.zoom)


class Background:
    def __init__(self, scenario: Scenario) -> None:
        layout = scenario.prepared.layout
        self.arena = layout.terrain.arena if layout.terrain else None
        self.obstacles = layout.terrain.obstacles if layout.terrain and layout.terrain.has_obstacles else None
        self.wall: Geometry | None = None
        """Round an arena whose outline is sensed. A map has walls of its own."""
        if scenario.sensing.arena and self.arena and not scenario.world.map:
            thickness = 0.014 * math.sqrt(self.arena.envelope.area)
            self.wall = self.arena.buffer(thickness, join_style="mitre", mitre_limit=2)
        self.region = layout.region
        lines = layout.paths.lines() if layout.paths else []
        self.routes = [shapely.LineString(line) for line in lines if len(line) > 1]
        self.edges = layout.graph.edges if layout.graph else None
        everything = [shape for shape in (self.arena, self.wall, self.region, *self.routes) if shape is not None]
        self.bounds: Floats | None = shapely.total_bounds(everything).reshape(2, 2) if everything else None
        """The corners of what is always kept in view. Obstacles alone may be far from the action."""
        self._ground, self._surround = Layer(self._paint_ground, opaque=True), Layer(self._paint_surround)
        self._map: Layer | None = None
        if layout.terrain and layout.terrain.main is not None:
            self._pieces = np.array([layout.terrain.main, *polygons_in(layout.terrain.pockets)])
            self._map, self.arena = Layer(self._paint_map), None  # its outline is drawn with its walls

    def draw_ground(self, surface: pygame.Surface, view: View, style: Style) -> None:
        if self.bounds is None:  # the camera goes with the bodies, so nothing is worth keeping
            surface.fill(style.theme.ground, view.rect)
            self._paint_ground(surface, view, style)
        else:
            self._ground.draw(surface, view, style)

    def _paint_ground(self, surface: pygame.Surface, view: View, style: Style) -> None:
        theme, thick = style.theme, style.px(0.8)
        _fill(surface, view, self.region, theme.tint(theme.faint, 0.1), theme.tint(theme.faint, 0.5), theme.ground, 1)
        spacing, (low, high), rect = grid_spacing(view, style), view.bounds(), view.rect
        for axis in (0, 1):
            multiples = range(math.ceil(low[axis] / spacing), math.floor(high[axis] / spacing) + 1)[:200]
            for x, y in view.to_screen(spacing * np.array(multiples, float)[:, None]).tolist():
                line = (x, rect.top, thick, rect.height) if axis == 0 else (rect.left, y, rect.width, thick)
                surface.fill(theme.grid, pygame.Rect(line).clip(rect))
        if self.arena is not None:  # over the grid, which would nick the walls
            self._surround.draw(surface, view, style)

    def _paint_surround(self, surface: pygame.Surface, view: View, style: Style) -> None:
        theme = style.theme
        outside = theme.tint(theme.wall, 0.2 if self.wall else 0.45)
        surface.fill(outside)
        _fill(surface, view, self.wall, theme.wall_edge, theme.wall_edge, outside, 1)
        _fill(surface, view, self.arena, theme.ground, theme.wall_edge, outside, style.px(1.4))

    def draw_routes(self, surface: pygame.Surface, view: View, style: Style) -> None:
        if not self.routes:
            return
        colour = style.theme.tint(style.theme.faint, 0.4)
        for line in shapely.get_parts(_visible(view, self.routes)):
            points = view.to_screen(shapely.get_coordinates(line))
            if style.px(1) == 1:
                marks.curve(surface, points, colour)
            else:
                marks.segments(surface, points[:-1], points[1:], colour, style.px(1))

    def draw_obstacles(self, surface: pygame.Surface, view: View, style: Style) -> None:
        theme = style.theme
        if self._map:
            self._map.draw(surface, view, style)
        else:
            _fill(surface, view, self.obstacles, theme.wall, theme.wall_edge, theme.ground, style.px(1))

    def _paint_map(self, surface: pygame.Surface, view: View, style: Style) -> None:
        """Free ground is cut out of solid wall, and closed pockets are shaded."""
        theme = style.theme
        surface.fill(theme.wall)
        parts, piece = shapely.get_parts(_visible(view, self._pieces), return_index=True)
        rings, part = shapely.get_rings(parts, return_index=True)
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        outlines = np.split(view.to_screen(corners), np.flatnonzero(np.diff(ring)) + 1)
        is_hole = np.diff(part, prepend=-1) == 0
        for k in np.argsort(-shapely.area(shapely.envelope(parts))[part], kind="stable"):
            fill = theme.wall if is_hole[k] else theme.tint(theme.wall, 0.55) if piece[part[k]] else theme.ground
            marks.polygon(surface, outlines[k][:-1], fill, theme.wall_edge)


def _visible(view: View, shapes: Geometry) -> Geometry:
    """Cut to the view, and no finer than its pixels."""
    return shapely.simplify(
        shapely.clip_by_rect(shapes, *view.bounds(8).ravel()), 0.15 / view.zoom, preserve_topology=False
    )


def _fill(
    surface: pygame.Surface, view: View, area: Geometry | None, fill: Colour, edge: Colour, hole: Colour, width: int
) -> None:
    if area is None:
        return
    # Larger first, so that an island is drawn after the hole that it lies in.
    for part in sorted(polygons_in(_visible(view, area)), key=lambda part: -part.envelope.area):
        for number, ring in enumerate(shapely.get_rings(part)):
            points = view.to_screen(shapely.get_coordinates(ring)[:-1])
            marks.polygon(surface, points, hole if number else fill, edge, width)
