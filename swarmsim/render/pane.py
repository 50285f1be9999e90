"""One run's world at one moment."""

import math
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import pygame

from swarmsim.engine.frames import Beliefs, Frame
from swarmsim.numerics.arrays import Floats, Ints
from swarmsim.render import marks
from swarmsim.render.background import Background
from swarmsim.render.beliefs import draw_beliefs, labels_of
from swarmsim.render.callouts import Callout
from swarmsim.render.camera import View
from swarmsim.render.colours import BESIDE_TEAMS, DIM, Colours, unwatched
from swarmsim.render.labels import Label, draw_labels
from swarmsim.render.messages import draw_links, link_losses
from swarmsim.render.playback import Lane, trail_steps
from swarmsim.render.style import Colour, Style

LAYERS = ("trails", "radii", "links", "missed", "collisions", "coverage", "targets", "messages", "estimates")
DEFAULT_LAYERS = frozenset(LAYERS) - {"radii"}
_FLASH_STEPS = 24
_CAPTURE_STEPS = 80  # for which a capture is pointed out
_MESSAGE_STEPS = 30  # that a radio link sums up
CROWD = 150  # agents; past this, marks shrink and trails are plainer
_FEW = 12  # agents; up to this, lines are bolder
_MOST_LINES = 4000  # of one sort in a picture


def mark_of(lane: Lane) -> marks.Shape:
    """Points have no body to draw, but still show which way they go."""
    if lane.shape != "disk":
        return lane.shape
    return "dart" if lane.scenario.agents.count > CROWD else "pointer"


def draw_failed(surface: pygame.Surface, style: Style, centres: Floats, radius: float) -> None:
    theme = style.theme
    marks.stamp(surface, "disk", centres, radius, theme.tint(theme.faint, 0.45), theme.ground)
    marks.stamp(surface, "cross", centres, 0.8 * radius, theme.text, theme.text)


def draw_captured(surface: pygame.Surface, style: Style, centres: Floats, size: float) -> None:
    theme = style.theme
    marks.stamp(surface, "diamond", centres, size, theme.tint(theme.faint, 0.45), theme.ground)
    marks.stamp(surface, "cross", centres, 0.6 * size, theme.text, theme.text)


def draw_capture_zones(surface: pygame.Surface, style: Style, centres: Floats, radius: float, colour: Colour) -> None:
    marks.stamp(surface, "halo", centres, radius, style.theme.tint(colour, 0.5), style.theme.ground)
    marks.rings(surface, centres, radius, colour, style.px(1))


@dataclass
class Pane:
    """Draws a lane through a view, in layers from the ground up."""

    surface: pygame.Surface
    view: View
    style: Style
    background: Background
    lane: Lane
    frame: Frame
    layers: frozenset[str]
    selected: int | None = None
    beliefs: Beliefs | None = None
    """The selected agent's, or else the explained one's."""
    explained: int | None = None
    """The agent whose range and estimate `callouts` puts into words."""
    partner: int | None = None
    """A second selected agent."""
    partner_beliefs: Beliefs | None = None
    numbers: bool = False
    """Whether every agent has its number beside it. Two that are selected always do."""
    labels: bool = True
    """Whether beliefs say whose they are, and about what."""

    def draw(self) -> None:
        surface, view, style, layers = self.surface, self.view, self.style, self.layers
        self._agents, self._targets = view.to_screen(self.frame.agents), view.to_screen(self.frame.targets)
        self._paired = len(self._agents) <= CROWD
        self._colours = (
            Colours.paired(style.theme, self.frame, self.lane.scenario)
            if self._paired
            else Colours.plain(style.theme, self.frame)
        )
        self._live = np.ones(len(self._agents), bool)
        self._live[self.frame.failed] = False
        self._free = np.ones(len(self._targets), bool)
        self._free[self.frame.captured] = False
        clip = surface.get_clip()
        surface.set_clip(view.rect.clip(clip))
        self.background.draw_ground(surface, view, style)
        if "coverage" in layers and self.lane.history.swept:
            self.lane.history.swept.draw(surface, view, self.frame.step, style.theme.detected)
        self.background.draw_routes(surface, view, style)
        if "messages" in layers and self.lane.shows_messages:
            self._messages()
        if "targets" in layers:
            self._target_rings()
        self.background.draw_obstacles(surface, view, style)
        if "targets" in layers:
            self._tethers()
        if len(anchors := self.lane.layout.anchors):
            marks.stamp(surface, "anchor", view.to_screen(anchors), style.px(11), style.theme.text, style.theme.ground)
        if "trails" in layers:
            self._trails()
        self._ranges()
        if "targets" in layers and self.explained is not None:
            self._range_arc(self.explained)
        for agent, beliefs in ((self.selected, self.beliefs), (self.partner, self.partner_beliefs)):
            if beliefs:
                draw_beliefs(surface, view, style, beliefs, partial(self._belief_colour, agent))
        self._links()
        if "collisions" in layers:
            self._collisions()
        self._captures = self._recent_captures() if "targets" in layers else []
        self._capture_flashes()
        self._bodies()
        if "estimates" in layers and self.frame.estimates is not None:
            self._estimates(self.frame.estimates)
        self._labels()
        surface.set_clip(clip)

    @property
    def agent_radius(self) -> float:
        """In pixels. Bodies are to scale, unless too small to see. Zoomed in, points collide as their disks touch."""
        scenario = self.lane.scenario
        is_crowd, scale = scenario.agents.count > CROWD, self.style.scale
        if self.lane.shape != "disk":
            true = scenario.agents.radius * self.view.zoom
            least, most = (4, 4) if is_crowd else (11, 14) if self.lane.shape == "rotors" else (8.5, 13)
            return max(true, min(max(1.9 * true, least * scale), most * scale))
        least = scale * (2.6 if is_crowd else 5 if self.view.rect.width < 600 * scale else 6.5)
        if not self.lane.display.close_up:
            return least * self.lane.display.mark_size
        return max(least, scenario.collisions.radius / 2 * self.view.zoom)

    def callouts(self) -> list[Callout]:
        """What the explained agent measures and believes, and the latest contact and capture. Only after `draw`."""
        agent, frame, said = self.explained, self.frame, []
        if "collisions" in self.layers and (touches := self._touches()):
            place = self.view.to_screen(touches[-1].agents[touches[-1].colliding[0]].mean(axis=0))
            said.append(Callout("contact", place, self.style.theme.collision))
        for target, colour, _ in self._captures[-1:]:
            count = f"{len(frame.captured):,} of {len(frame.targets):,}"
            said.append(Callout(f"captured: {count}", self._targets[target], colour))
        if agent is None:
            return said
        target = frame.chosen[agent]
        if "targets" in self.layers:
            distance = float(np.hypot(*(frame.targets[target] - frame.agents[agent])))
            length = self.lane.units.length(float(f"{distance:.1f}" if distance < 10 else f"{distance:.0f}"))
            ends, words = np.array([self._agents[agent], self._targets[target]]), "measures only this distance"
            said.append(Callout(f"{words}: {length}", ends.mean(axis=0), self._selected_colour, ends.tolist()))
        if "estimates" in self.layers and frame.estimates is not None and np.isfinite(frame.estimates[agent]).all():
            place = self.view.to_screen(frame.estimates[agent])
            said.append(Callout("believes its target is here", place, self._selected_colour))
        return said

    @property
    def _selected_colour(self) -> Colour:
        """Of the selected or explained agent's target."""
        colours, agent = self._colours, self.explained if self.selected is None else self.selected
        return colours.palette[colours.agents[agent or 0]] if self._paired else self.style.theme.target

    def _belief_colour(self, owner: int | None, sort: str, thing: int) -> Colour:
        """That of what it is about or, with two agents' on show or words on one, that of whose it is."""
        if owner is None:
            return self._selected_colour
        if self.partner is None:
            return self._colour_of(sort, thing)
        own = self._colour_of("neighbour", owner)
        is_shared = owner == self.partner and own == self._colour_of("neighbour", self.selected or 0)
        return self.style.theme.text if is_shared else own

    def _colour_of(self, sort: str, thing: int) -> Colour:
        """Of a target or an agent that a belief is about."""
        theme, colours = self.style.theme, self._colours
        if sort not in ("target", "neighbour", "teammate"):
            return theme.faint
        indices = colours.targets if sort == "target" else colours.agents
        if self._paired and 0 <= thing < len(indices):
            return colours.palette[int(indices[thing])]
        return theme.target if sort == "target" else theme.detected

    def _labels(self) -> None:
        pair = [agent for agent in (self.selected, self.partner) if agent is not None and self.partner is not None]
        shown = np.flatnonzero(marks.in_view(self.surface, self._agents, 0))[:CROWD].tolist() if self.numbers else []
        labels = [Label(str(agent), self._agents[agent], None) for agent in dict.fromkeys((*pair, *shown))]
        for agent, beliefs in ((self.selected, self.beliefs), (self.partner, self.partner_beliefs)):
            if self.labels and agent is not None and beliefs:
                labels += labels_of(self.view, agent, beliefs, self._belief_colour(agent, "neighbour", agent))
        if labels:
            draw_labels(self.surface, self.style, labels, self._agents[:CROWD], self.agent_radius)

    def worth_explaining(self, present: int | None) -> int | None:
        """The agent that ranges its target from furthest. The present one stays until it has all but arrived."""
        frame = self.frame
        is_chasing = (frame.chosen >= 0) & (frame.chosen[:, None] != frame.captured).all(axis=1)
        is_chasing[frame.failed] = False
        rows = np.flatnonzero(is_chasing)
        distances = np.hypot(*(frame.targets[frame.chosen[rows]] - frame.agents[rows]).T)
        distances[distances >= (self.lane.scenario.sensing.target_radius or np.inf)] = 0
        lengths = distances * self.view.zoom / self.agent_radius
        if present in rows[lengths > 3]:
            return present
        return int(rows[lengths.argmax()]) if (lengths > 5).any() else None

    def _range_arc(self, agent: int) -> None:
        """A range puts the target somewhere on a circle round the agent. This is a piece of that circle."""
        offset = self._targets[self.frame.chosen[agent]] - self._agents[agent]
        if (radius := float(np.hypot(*offset))) > 2 * self.agent_radius:
            half = min(self.style.px(150) / radius, 1.1)
            angles = np.arctan2(offset[1], offset[0]) + np.linspace(-half, half, 33)
            arc = self._agents[agent] + radius * np.column_stack((np.cos(angles), np.sin(angles)))
            marks.curve(self.surface, arc, self.style.theme.tint(self._selected_colour, 0.8), self.style.px(2))

    def _messages(self) -> None:
        steps = _MESSAGE_STEPS if len(self._agents) <= CROWD else 1
        pairs, lost = link_losses(self.lane.history.recent(self.frame.step, steps, steps))
        # A network has its own lines, which need only their losses marked.
        rows = np.flatnonzero((lost > 0) | (self.background.edges is None))[:_MOST_LINES]
        draw_links(self.surface, self.style, self._agents[pairs[rows, 0]], self._agents[pairs[rows, 1]], lost[rows])

    def _target_rings(self) -> None:
        """How far each agent ranges targets, how near it must come to capture one, and the distance to hold."""
        theme, scenario, colours, width = self.style.theme, self.lane.scenario, self._colours, self.style.px(0.8)
        if len(self._agents) > CROWD:
            return
        if reach := scenario.sensing.target_radius:
            for colour, rows in colours.groups(colours.agents):
                centres = self._agents[rows[self._live[rows]]]
                marks.rings(self.surface, centres, reach * self.view.zoom, theme.tint(colour, 0.55), width)
        if radius := scenario.targets.capture_radius:
            for colour, rows in colours.groups(colours.targets):
                centres = self._targets[rows[self._free[rows]]]
                draw_capture_zones(self.surface, self.style, centres, radius * self.view.zoom, colour)
        if standoff := scenario.objective.standoff:
            chased = np.unique(self.frame.chosen[self._live & (self.frame.chosen >= 0)])
            chased = chased[self._free[chased]]
            for colour, rows in colours.groups(colours.targets[chased]):
                centres = self._targets[chased[rows]]
                marks.dashed_rings(self.surface, centres, standoff * self.view.zoom, theme.tint(colour, 0.6), width)

    def _tethers(self) -> None:
        theme, colours, chosen = self.style.theme, self._colours, self.frame.chosen
        chasing = np.flatnonzero(self._live & (chosen >= 0) & self._free[chosen])

        def join(rows: Ints, colour: marks.Colouring, width: float) -> None:
            marks.segments(self.surface, self._agents[rows], self._targets[chosen[rows]], colour, self.style.px(width))

        if self._paired:
            join(chasing, colours.of(colours.agents[chasing], theme, 0.5), 2 if len(self._agents) <= _FEW else 1)
        for agent in {self.selected, self.explained}:
            if agent is not None and agent in chasing:
                join(np.array([agent]), theme.tint(self._selected_colour, 0.9), 2.4)

    def _estimates(self, estimates: Floats) -> None:
        held = np.flatnonzero(~np.isnan(estimates).any(axis=1))
        if len(self._agents) > CROWD:
            held = held[held == self.selected]
        size = self.style.px(5.5 if len(self._agents) <= _FEW else 3.5)
        theme, places = self.style.theme, self.view.to_screen(estimates[held])
        marks.stamp(
            self.surface, "ring", places, size, self._colours.of(self._colours.agents[held], theme), theme.ground
        )

    def _trails(self) -> None:
        theme, steps = self.style.theme, trail_steps(self.lane.scenario)
        shown = np.flatnonzero(marks.in_view(self.surface, self._agents, steps * self.view.zoom))[:_MOST_LINES]
        crowded = len(shown) > CROWD
        length = round(steps * self.lane.display.trail_share)
        past = self.lane.history.recent(self.frame.step, length, 5 if crowded else 30 if self.view.zoom < 4 else 60)
        if len(past) < 2:
            return
        trails = self.view.to_screen(np.array([frame.agents for frame in past]).swapaxes(0, 1)[shown])
        shades = (0.3,) if crowded else (0.25, 0.45, 0.65, 0.85)
        width = 1 if crowded else self.style.px(3 if len(self._agents) <= _FEW else 2)
        colours = [self._colours.of(self._colours.agents[shown], theme, shade) for shade in shades]
        marks.fading_curves(self.surface, trails, colours, width)

    def _ranges(self) -> None:
        theme, scenario, zoom = self.style.theme, self.lane.scenario, self.view.zoom
        radius, width = scenario.sensing.radius * zoom, self.style.px(0.8)
        if self.lane.layout.footprint and "coverage" in self.layers:
            footprint = self.lane.layout.footprint * zoom
            for colour, rows in self._colours.groups(self._colours.agents):
                marks.stamp(self.surface, "halo", self._agents[rows], footprint, colour, theme.ground)
                marks.rings(self.surface, self._agents[rows[:_MOST_LINES]], footprint, colour, width)
        if "radii" in self.layers:
            marks.rings(self.surface, self._agents[:_MOST_LINES], radius, theme.tint(theme.faint, 0.35), width)
        if self.selected is not None:
            chosen = self._agents[self.selected : self.selected + 1]
            marks.rings(self.surface, chosen, radius, theme.tint(theme.faint, 0.9), width)

    def _links(self) -> None:
        surface, style, theme, frame = self.surface, self.style, self.style.theme, self.frame
        width = style.px(2 if len(self._agents) <= CROWD or self.view.zoom > 2 else 1)
        detected, missed = frame.detected, frame.missed
        strength = BESIDE_TEAMS if self._paired else 1
        # The middle of a link is left to the radio, whose gaps must show.
        share = 0.25 if "messages" in self.layers and self.lane.shows_messages else 0.5
        if self.lane.shape != "disk":
            width = style.px(1)
        if (period := self.lane.scenario.sensing.period or 0) > self.lane.scenario.dt:
            # A link stays until its next turn, or it would flicker.
            steps = min(math.ceil(period / self.lane.scenario.dt), _FLASH_STEPS)
            past = [one for one in self.lane.history.recent(frame.step, steps, steps) if one.step > frame.step - steps]
            detected, missed = (np.concatenate([getattr(one, name) for one in past]) for name in ("detected", "missed"))
        if "links" in self.layers:
            if self.background.edges is not None:
                marks.segments(
                    surface, *self._ends(self.background.edges, 1), theme.tint(theme.faint, 0.4), style.px(1)
                )
                marks.segments(
                    surface, *self._ends(frame.transmitting, 0.5), theme.tint(theme.signal, 0.85), style.px(1.4)
                )
            # Each agent draws its own half of a link, since it may see a neighbour that misses it.
            marks.segments(surface, *self._ends(detected, share), theme.tint(theme.detected, strength), width)
        if "missed" in self.layers:
            marks.dashes(surface, *self._ends(missed, share), theme.tint(theme.missed, strength), width, style.px(7))

    def _ends(self, pairs: Ints, share: float) -> tuple[Floats, Floats]:
        pairs = pairs[marks.in_view(self.surface, self._agents[pairs[:, 0]], self.view.rect.width)][:_MOST_LINES]
        start = self._agents[pairs[:, 0]]
        return start, start + share * (self._agents[pairs[:, 1]] - start)

    def _touches(self) -> list[Frame]:
        """The recent frames in which any pair touched."""
        past = self.lane.history.recent(self.frame.step, _FLASH_STEPS, _FLASH_STEPS)
        return [frame for frame in past if len(frame.colliding)]

    def _collisions(self) -> None:
        """A burst on each pair that touches, and a ring that spreads and fades where one did."""
        theme, size = self.style.theme, max(self.agent_radius, self.style.px(4))
        if not (touches := self._touches()):
            return
        for frame in [frame for frame in touches[:-1] if frame.step % 6 == 0] + touches[-1:]:
            age = min((self.frame.step - frame.step) / _FLASH_STEPS, 1)
            places = self.view.to_screen(frame.agents[frame.colliding[:20]].mean(axis=1))
            colour, width = theme.tint(theme.collision, 1 - age), self.style.px(2 if self._paired else 1)
            marks.rings(self.surface, places, size * (2 + 2 * age), colour, width)
        places = self._agents[self.frame.colliding[:_MOST_LINES]].mean(axis=1)
        marks.stamp(self.surface, "burst", places, 2.7 * size, theme.collision, theme.ground)

    def _recent_captures(self) -> list[tuple[int, Colour, float]]:
        """Each target, the colour of the agent that was nearest, and how long ago from 0 to 1. The latest is last."""
        if not len(self.frame.captured) or len(self._agents) > CROWD:
            return []
        found = []
        for before, then in pairwise(self.lane.history.recent(self.frame.step, _CAPTURE_STEPS, _CAPTURE_STEPS)):
            if len(then.captured) > len(before.captured):
                for target in np.setdiff1d(then.captured, before.captured).tolist():
                    captor = int(np.hypot(*(then.agents - then.targets[target]).T).argmin())
                    age = (self.frame.step - then.step) / _CAPTURE_STEPS
                    found.append((target, self._colour_of("neighbour", captor), age))
        return found

    def _capture_flashes(self) -> None:
        """Rings that spread and fade."""
        zone = max((self.lane.scenario.targets.capture_radius or 0) * self.view.zoom, self.agent_radius)
        for target, colour, age in self._captures:
            for reach, width in ((1.25, 3), (1.65, 2), (2.05, 1)):
                faded, centre = self.style.theme.tint(colour, max(1 - age, 0)), self._targets[target : target + 1]
                marks.rings(self.surface, centre, zone * (reach + age), faded, self.style.px(width))

    def _target_marks(self, shape: marks.Shape, size: float) -> None:
        if zone := (self.lane.scenario.targets.capture_radius or 0) * self.view.zoom:
            size = min(size, max(0.74 * zone, 0.5 * size))  # or it would hide the ring that a robot must reach
        theme, dim = self.style.theme, unwatched(self.frame, self.lane.scenario)
        colours = self._colours.of(self._colours.targets, theme)
        for row in np.flatnonzero(dim).tolist():
            colours[row] = theme.tint(colours[row], DIM)
        free = np.flatnonzero(self._free)
        marks.stamp(self.surface, shape, self._targets[free], size, [colours[row] for row in free], theme.ground)
        draw_captured(self.surface, self.style, self._targets[self.frame.captured], size)

    def _bodies(self) -> None:
        surface, style, theme, radius = self.surface, self.style, self.style.theme, self.agent_radius
        shape = mark_of(self.lane)
        colours, failed, headings = (
            self._colours.of(self._colours.agents, theme),
            self.frame.failed,
            self.lane.headings(self.frame),
        )
        # A target is wide enough to frame a robot. Zoomed in on robots larger than that, it is drawn on top.
        is_framed = radius <= style.px(15)
        if is_framed:
            self._target_marks("target" if self._paired else "diamond", (1.85 if self._paired else 1.5) * radius)
        marks.stamp(surface, "star", self.view.to_screen(self.frame.landmarks), style.px(11), theme.text, theme.ground)
        if self.lane.layout.formation is not None:
            centre = self.view.to_screen(self.frame.agents - self.lane.layout.formation)
            marks.stamp(surface, "disk", centre, style.px(2.5), colours, theme.ground)
        marks.stamp(surface, shape, self._agents, radius, colours, theme.ground, headings)
        if not is_framed:
            self._target_marks("target", style.px(15))
        if len(failed):
            draw_failed(surface, style, self._agents[failed], radius)
        if self.selected is not None:
            chosen = self._agents[[agent for agent in (self.selected, self.partner) if agent is not None]]
            marks.rings(surface, chosen, radius + style.px(3), theme.text, style.px(1.5))
