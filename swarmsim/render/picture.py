"""The whole picture: a heading, a pane for each run, and the sidebar."""

from dataclasses import replace

import numpy as np
import pygame

from swarmsim.engine.frames import Frame
from swarmsim.numerics.arrays import Floats
from swarmsim.render import marks
from swarmsim.render.background import grid_spacing
from swarmsim.render.beliefs import about_pair
from swarmsim.render.callouts import Callouts
from swarmsim.render.camera import Camera, View
from swarmsim.render.pane import CROWD, DEFAULT_LAYERS, Pane
from swarmsim.render.playback import Lane, Playback
from swarmsim.render.sidebar import draw_badge, draw_sidebar
from swarmsim.render.style import Style
from swarmsim.render.text import width_of, write
from swarmsim.results.formatting import compact, counted
from swarmsim.scenario.video import VideoOptions

_FOLLOWED_RADII = 9  # how many sensing radii a following camera spans
_FOLLOWED_RADII_OF_BODIES = 2.5
_DWELL_STEPS = 120  # on one agent, so that the close-up does not flit
_BODY_RADII = 22  # across a close-up


class Picture:
    """Draws a playback. All panes share the camera, so that they can be compared at a glance."""

    def __init__(self, playback: Playback) -> None:
        self.playback = playback
        self.camera = Camera()
        self.layers = DEFAULT_LAYERS
        self.selected: int | None = None
        self.partner: int | None = None
        """The other agent of a contact, which is selected too."""
        self.numbers = False
        self.selected_lane = 0
        self.sidebar = self.insets = self.beliefs = True
        self.is_video = False
        """Nobody can select an agent in a video, so it shows the explained agent's beliefs about its target."""
        self.speed_label = ""
        """How fast a video plays, for its heading."""
        self.views: list[View] = []
        """Each pane's, as last drawn."""
        self._insets = [Inset() for _ in range(4)]
        self._callouts = Callouts()
        self._explained: int | None = None

    @property
    def selection(self) -> tuple[int, ...]:
        agents = () if self.selected is None else (self.selected, self.partner)
        return tuple(agent for agent in dict.fromkeys(agents) if agent is not None)

    def replace_playback(self, playback: Playback) -> None:
        self.partner = None
        self.playback, self.views, self._insets = playback, [], [Inset() for _ in range(4)]
        self.selected_lane = min(self.selected_lane, len(playback.lanes) - 1)
        if self.selected is not None and self.selected >= playback.scenario.agents.count:
            self.selected = None
        if self.camera.mode == "fit":
            self.camera.fit()

    def shows(self, layer: str) -> bool:
        return layer in self.layers

    def toggle_layer(self, layer: str) -> None:
        self.layers ^= {layer}

    def aim(self, options: VideoOptions) -> None:
        """Set the camera as a video's options ask."""
        self.is_video = True
        options.check_camera(self.playback.scenario.agents.count)
        if options.followed is not None:
            self.follow(options.followed)
        elif options.camera == "fixed":
            self.camera.mode = "fixed"

    def follow(self, agent: int, closer: float = 1) -> None:
        scenario = self.playback.scenario
        self.selected = agent
        whole = float(np.ptp(self.playback.bounds(), axis=0).max())
        span = _FOLLOWED_RADII * max(scenario.sensing.radius, scenario.collisions.radius) or whole
        if scenario.agents.radius:
            span = min(max(_FOLLOWED_RADII_OF_BODIES * scenario.sensing.radius, 40 * scenario.agents.radius), whole)
        self.camera.follow(span / closer)

    def draw(self, surface: pygame.Surface, rect: pygame.Rect, style: Style) -> None:
        playback, theme = self.playback, style.theme
        frames, everything = playback.frames(), playback.bounds()
        self.camera.update(everything, frames[self.selected_lane].agents[self.selected or 0])
        surface.fill(theme.panel, rect)

        body = rect.copy()
        if rect.height >= style.px(280):
            heading = pygame.Rect(rect.topleft, (rect.width, style.px(36)))
            self._draw_heading(surface, heading.inflate(-style.px(20), 0), style)
            body = pygame.Rect(heading.bottomleft, (rect.width, rect.height - heading.height))
        if self.sidebar and rect.width >= style.px(640):
            body.width -= style.px(236)
            beliefs = self.beliefs and self.selected is not None and any(lane.has_beliefs for lane in playback.lanes)
            draw_sidebar(surface, pygame.Rect(body.topright, (style.px(236), body.height)), style, playback, beliefs)

        self.views = []
        for number, (lane, area) in enumerate(
            zip(playback.lanes, _panes(body, len(playback.lanes), style.px(6)), strict=True)
        ):
            title = pygame.Rect(area.topleft, (area.width, style.px(26) if area.height >= style.px(120) else 0))
            ground = pygame.Rect(title.bottomleft, (area.width, area.height - title.height))
            spare = self.insets and lane.display.close_up and playback.background.bounds is None
            view = self.camera.view(
                ground, clear_of_inset(ground, style) if spare else ground, frames[number].agents[self.selected or 0]
            )
            self.views.append(view)
            pane = Pane(surface, view, style, playback.background, lane, frames[number], self.layers, self.selected)
            pane.beliefs = lane.beliefs(frames[number], self.selected) if self.beliefs else None
            pane.numbers = self.numbers
            if len(self.selection) > 1:
                self._pair_up(pane, *self.selection)
            is_explained = len(playback.lanes) == 1 and lane.display.paired and ground.width >= style.px(560)
            is_explained &= lane.scenario.agents.count <= CROWD and not playback.target_moves
            if is_explained and self.selected is None:
                self._explain(pane)
            else:
                pane.draw()
            if self.insets:
                self._insets[number].draw(pane, everything)
            if title.height:
                self._draw_title(pane, title, number)
                _draw_scale_bar(pane)
            pygame.draw.rect(surface, theme.border, area, style.px(1))

    def _pair_up(self, pane: Pane, first: int, second: int) -> None:
        pane.partner, chosen = second, pane.frame.chosen
        if pane.beliefs and (other := pane.lane.beliefs(pane.frame, second)):
            pane.beliefs = about_pair(pane.beliefs, second, int(chosen[first]))
            pane.partner_beliefs = about_pair(other, first, int(chosen[second]))

    def _explain(self, pane: Pane) -> None:
        """Draw a pane with words on one agent."""
        frame, surface, clip = pane.frame, pane.surface, pane.surface.get_clip()
        pane.explained = self._explained = pane.worth_explaining(self._explained)
        if self.is_video and (beliefs := pane.lane.beliefs(frame, pane.explained)) and "target" in beliefs.guesses:
            own = about_pair(beliefs, -1, int(frame.chosen[pane.explained]))  # the one that the words are about
            pane.beliefs = replace(beliefs, guesses={"target": own.guesses["target"]})
        pane.draw()
        surface.set_clip(pane.view.rect.clip(clip))
        bodies = pane.view.to_screen(np.vstack((frame.agents, frame.targets)))
        self._callouts.draw(surface, pane.style, pane.callouts(), bodies)
        surface.set_clip(clip)

    def _draw_heading(self, surface: pygame.Surface, box: pygame.Rect, style: Style) -> None:
        scenario, theme = self.playback.scenario, style.theme
        step = self.playback.frames()[0].step
        units = self.playback.units
        end = units.span(scenario.steps) if units.are_si else f"{scenario.steps:,}"
        clock = units.moment(step) + f" of {end}" * (step <= scenario.steps)
        right = write(
            surface, clock, box.move_to(width=box.width // 2, right=box.right), style.px(14), theme.text, "right"
        )
        box = box.move_to(width=right.left - box.left - style.px(24))
        name = write(surface, scenario.name, box.move_to(width=2 * box.width // 3), style.px(16), theme.text, bold=True)
        rest = box.move_to(width=box.right - name.right - style.px(12), right=box.right)
        facts = f"{counted(scenario)}, seed {scenario.seed}" + f", {self.speed_label}" * bool(self.speed_label)
        taken = write(surface, facts, rest, style.px(13), theme.faint)
        description = self.playback.display.description.partition(". ")[0].removesuffix(".") + "."
        rest = rest.move_to(width=rest.right - taken.right - style.px(20), right=rest.right)
        if width_of(description, style.px(12)) <= rest.width:
            write(surface, description, rest, style.px(14), theme.text, "center")

    def _draw_title(self, pane: Pane, box: pygame.Rect, number: int) -> None:
        """At its right is a note if bodies are not to scale."""
        surface, style, lane, theme = pane.surface, pane.style, pane.lane, pane.style.theme
        surface.fill(theme.widget, box)
        box = box.inflate(-style.px(16), 0)
        if len(self.playback.lanes) > 1:
            draw_badge(surface, box.move_to(width=style.px(18)), style, number)
            box = box.move_to(width=box.width - style.px(25), right=box.right)
        name = write(surface, lane.label, box, style.px(13), theme.text, bold=True)
        rest = box.move_to(width=box.right - name.right - style.px(10), right=box.right)
        true_radius = lane.scenario.agents.radius * pane.view.zoom
        if true_radius and pane.agent_radius > 1.1 * true_radius:
            note = f"robots drawn {compact(float(f'{pane.agent_radius / true_radius:.2g}'))}× their size"
            if width_of(note, style.px(12)) <= rest.width:
                rest.width -= write(surface, note, rest, style.px(12), theme.faint, "right").width + style.px(10)
        if width_of(lane.detail, style.px(12)) <= rest.width:
            write(surface, lane.detail, rest, style.px(12), theme.faint)


def _panes(body: pygame.Rect, count: int, gap: int) -> list[pygame.Rect]:
    """The grid in which the panes' shorter side is longest."""
    columns = max(range(1, count + 1), key=lambda across: min(body.width / across, body.height / -(-count // across)))
    width, height = (body.width - gap) // columns, body.height // -(-count // columns)
    corners = ((body.left + gap + k % columns * width, body.top + k // columns * height) for k in range(count))
    return [pygame.Rect(corner, (max(width - gap, 2), max(height - gap, 2))) for corner in corners]


def _draw_scale_bar(pane: Pane) -> None:
    """As long as a square of the grid."""
    surface, view, style = pane.surface, pane.view, pane.style
    spacing, theme, thick = grid_spacing(view, style), style.theme, style.px(1.5)
    bar = pygame.Rect(view.rect.left + style.px(12), view.rect.bottom - style.px(14), round(spacing * view.zoom), thick)
    if bar.width < 0.58 * view.rect.width - style.px(12):
        plate = pygame.Rect(bar.left, bar.top - style.px(20), bar.width, style.px(20) + thick).inflate(
            style.px(10), style.px(6)
        )
        pygame.draw.rect(surface, theme.ground, plate, border_radius=style.px(3))
        surface.fill(theme.faint, bar)
        for x in (bar.left, bar.right - thick):
            surface.fill(theme.faint, (x, bar.top - style.px(4), thick, style.px(4)))
        label = pygame.Rect(bar.left, bar.top - style.px(20), bar.width, style.px(16))
        write(surface, pane.lane.units.length(spacing), label, style.px(11), theme.faint, "center")


def _side(area: pygame.Rect, style: Style) -> int:
    return min(style.px(200), round(0.36 * min(area.size)))


def _close_up_zoom(lane: Lane, area: pygame.Rect, style: Style, zoom: float) -> float:
    """Zero if a pane at this zoom has no need of one."""
    scenario = lane.scenario
    span = _BODY_RADII * scenario.agents.radius or 2.7 * max(scenario.sensing.radius, 2 * scenario.collisions.radius)
    closer = _side(area, style) / span if span and lane.display.close_up else 0.0
    return closer if closer > 2 * zoom else 0.0


def clear_of_inset(area: pygame.Rect, style: Style) -> pygame.Rect:
    """A pane's area, less as much of the inset's side as it can spare and still hold a square."""
    spare = min(abs(area.width - area.height), _side(area, style) + style.px(16))
    return (
        area.move_to(width=area.width - spare) if area.width > area.height else area.move_to(height=area.height - spare)
    )


class Inset:
    """A pane's corner picture, which shows the scale that the pane does not: a close-up, or the whole world."""

    def __init__(self) -> None:
        self._agent = 0
        self._since = -_DWELL_STEPS

    def draw(self, pane: Pane, everything: Floats) -> None:
        style, area = pane.style, pane.view.rect
        side = _side(area, style)
        if side < style.px(84):
            return
        rect = pygame.Rect(0, 0, side, side).move_to(bottomright=(area.right - style.px(8), area.bottom - style.px(8)))
        shown = pane.view.bounds()
        # An arena fills the pane, so a close-up would cover part of it: it waits to be asked for.
        is_wanted = pane.background.bounds is None or pane.selected is not None
        if is_wanted and (zoom := _close_up_zoom(pane.lane, area, style, pane.view.zoom)):
            agent = self._busiest(pane.frame) if pane.selected is None else pane.selected
            view = View(rect, pane.frame.agents[agent], zoom)
            _outline(pane, pane.view, view.bounds())
            replace(pane, view=view, selected=agent, explained=None, labels=False).draw()
            caption = f"close-up: agent {agent}"
        elif (np.ptp(shown, axis=0) < 0.6 * np.ptp(everything, axis=0)).any():
            view = View.around(rect, everything)
            small = replace(style, scale=0.55 * style.scale)
            replace(
                pane,
                view=view,
                style=small,
                layers=frozenset(),
                selected=None,
                explained=None,
                beliefs=None,
                partner=None,
                partner_beliefs=None,
                numbers=False,
            ).draw()
            _outline(pane, view, shown)
            caption = "whole world"
        else:
            return
        strip = pygame.Rect(rect.left, rect.top - style.px(18), rect.width, style.px(18))
        pane.surface.fill(style.theme.panel, strip)
        write(pane.surface, caption, strip.inflate(-style.px(10), 0), style.px(11), style.theme.faint)
        pygame.draw.rect(pane.surface, style.theme.border, rect.union(strip), style.px(1))

    def _busiest(self, frame: Frame) -> int:
        """Stay with an agent while it has company; then go to one that has."""
        company = np.concatenate((frame.colliding[:, 0], frame.detected[:, 0], frame.missed[:, 0]))
        if len(company) and self._agent not in company and abs(frame.step - self._since) >= _DWELL_STEPS:
            self._agent, self._since = int(np.bincount(company).argmax()), frame.step
        return self._agent


def _outline(pane: Pane, view: View, bounds: Floats) -> None:
    """Mark, in one view, the box that the other shows."""
    (left, bottom), (right, top) = view.to_screen(bounds)
    corners = np.array([[left, top], [right, top], [right, bottom], [left, bottom]])
    clip, theme = pane.surface.get_clip(), pane.style.theme
    pane.surface.set_clip(view.rect)
    marks.segments(pane.surface, corners, np.roll(corners, 1, axis=0), theme.tint(theme.faint, 0.6), pane.style.px(1))
    pane.surface.set_clip(clip)
