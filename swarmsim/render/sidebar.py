"""The column of live figures, charts and the legend."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pygame

from swarmsim.metrics.added import added_among
from swarmsim.metrics.interface import metric_named
from swarmsim.numerics.arrays import Floats
from swarmsim.render import marks
from swarmsim.render.background import round_length
from swarmsim.render.beliefs import draw_guess, outlines
from swarmsim.render.colours import BESIDE_TEAMS, DIM
from swarmsim.render.messages import draw_links
from swarmsim.render.pane import CROWD, draw_capture_zones, draw_captured, draw_failed, mark_of
from swarmsim.render.playback import Playback
from swarmsim.render.style import Style
from swarmsim.render.text import write
from swarmsim.results.formatting import Units, compact

_BELIEF = "where it believes things are"
_RANGE = "range to it, with no bearing"


@lru_cache(maxsize=256)
def _unit(figure: str) -> str:
    return metric_named(figure).unit


def _name(figure: str, playback: Playback) -> str:
    plain = figure.replace("_", " ") + " each" * (_unit(figure) == "per agent")
    return playback.units.labelled(playback.display.words.get(figure, plain), figure)


def _is_share(figure: str) -> bool:
    return _unit(figure) == "share"


def draw_sidebar(surface: pygame.Surface, rect: pygame.Rect, style: Style, playback: Playback, beliefs: bool) -> None:
    """Parts that do not fit the height are left out, the last chart first."""
    display, frames, gap, line = playback.display, playback.frames(), style.px(10), style.px(19)
    rect = rect.inflate(-2 * style.px(12), -2 * style.px(6))
    background = playback.background
    walls = ["obstacle"] * (background.obstacles is not None) + ["wall"] * (background.wall is not None)
    known = {name for frame in frames for name in frame.figures}
    if not (playback.scenario.sensing.target_radius or playback.scenario.agents.failures):
        known.discard("observed")  # it would stand at 100%
    live = (*display.live, *["messages"] * playback.lanes[0].shows_messages, *["obstacle_hits"] * bool(walls))
    figures = [name for name in dict.fromkeys(live) if name in known]
    added = [name for name in added_among(frames[0].figures) if name not in figures]
    figures += added
    legend = [*display.legend[:2], *_team_entries(playback), *display.legend[2:]]
    legend += [*["failed"] * bool(playback.scenario.agents.failures), *walls]
    legend += ["anchor"] * bool(playback.scenario.world.anchors)
    legend += [_BELIEF] * beliefs

    top = _draw_figures(surface, rect, style, playback, figures) + gap
    bottom = rect.bottom - line * len(legend)
    if bottom < top:
        return
    lane = playback.lanes[0]
    keys = _legend(tuple(legend), rect.width, line, style, mark_of(lane), lane.scenario.agents.count <= CROWD)
    surface.blit(keys, (rect.left, bottom))
    steps = max(playback.last, playback.newest, 1)
    charts = [name for name in display.charts if name in known]
    charts = [*charts[:1], *added, *charts[1:]][: (bottom - top) // (style.px(78) + gap)]
    for number, figure in enumerate(charts):
        height = (bottom - top) // len(charts)
        curves = [lane.history.curve(figure, frame) for lane, frame in zip(playback.lanes, frames, strict=True)]
        title, log = _name(figure, playback).capitalize(), figure.endswith("error")
        if _is_share(figure):
            title, curves = f"{title}, %", [curve * (1, 100) for curve in curves]
        box = pygame.Rect(rect.left, top + number * height, rect.width, height - gap)
        title, whole = f"{title}, log scale" if log else title, 100 * (figure == "captured")
        draw_chart(surface, box, style, title, curves, steps, log, playback.units, whole)


@lru_cache(maxsize=4)
def _legend(
    entries: tuple[str, ...], width: int, line: int, style: Style, body: marks.Shape, paired: bool
) -> pygame.Surface:
    surface = pygame.Surface((width, line * len(entries)), depth=32)
    surface.fill(style.theme.panel)
    for number, entry in enumerate(entries):
        _draw_key(surface, pygame.Rect(0, number * line, style.px(26), line), style, entry, body, paired)
        words = pygame.Rect(style.px(34), number * line, width - style.px(34), line)
        write(surface, entry, words, style.px(12), style.theme.faint)
    return surface


def draw_badge(surface: pygame.Surface, box: pygame.Rect, style: Style, lane: int) -> None:
    """A lane's letter on its colour, at the right of a box. It marks the lane's pane, and heads its figures."""
    badge = pygame.Rect(0, 0, style.px(18), style.px(18)).move_to(midright=box.midright)
    pygame.draw.rect(surface, style.theme.lanes[lane], badge, border_radius=style.px(4))
    write(surface, "ABCD"[lane], badge, style.px(12), style.theme.ground, "center", bold=True)


def _team_entries(playback: Playback) -> list[str]:
    scenario, talks = playback.scenario, playback.lanes[0].shows_messages
    entries = {
        "near enough to capture": scenario.targets.capture_radius,
        "captured": scenario.targets.capture_radius,
        _RANGE: playback.display.paired and len(playback.lanes) == 1,
        "target unobserved": scenario.sensing.target_radius,
        "estimate of its target": any(frame.has_estimates for frame in playback.frames()),
        "target range": scenario.sensing.target_radius,
        "standoff": scenario.objective.standoff,
        "messages": talks and playback.background.edges is None,
        "messages lost": scenario.radio.loss,
    }
    return [entry for entry, applies in entries.items() if applies]


def _draw_figures(
    surface: pygame.Surface, rect: pygame.Rect, style: Style, playback: Playback, figures: list[str]
) -> int:
    """A row a figure and a column a lane. Several lanes' values go on a line of their own, below the name."""
    theme, frames, top = style.theme, playback.frames(), rect.top
    stacked = len(frames) > 2
    line = style.px(17 if stacked else 21)
    width = rect.width // len(frames) if stacked else style.px(58 if len(frames) > 1 else 80)
    if len(frames) > 1:
        for number in range(len(frames)):
            right = rect.right - width * (len(frames) - 1 - number)
            draw_badge(surface, pygame.Rect(right - width, top, width, style.px(18)), style, number)
        top += style.px(21)
    for figure in figures[: max(rect.bottom - top, 0) // (line * (1 + stacked))]:
        room = rect.width if stacked else rect.width - width * len(frames)
        write(surface, _name(figure, playback), pygame.Rect(rect.left, top, room, line), style.px(12), theme.faint)
        top += line * stacked
        for number, frame in enumerate(frames):
            value = frame.figures.get(figure, np.nan)
            text = (
                "-"
                if np.isnan(value)
                else compact(value)
                if not _is_share(figure)
                else f"{100 * value:.1f}%"
                if value < 10
                else f"{compact(100 * value)}%"
            )
            box = pygame.Rect(rect.right - width * (len(frames) - number) + style.px(4), top, width - style.px(4), line)
            write(
                surface, text, box, style.px(13), theme.lanes[number] if len(frames) > 1 else theme.text, "right", True
            )
        top += line
    return top


def _draw_key(
    surface: pygame.Surface, box: pygame.Rect, style: Style, entry: str, body: marks.Shape, paired: bool
) -> None:
    target, strength = (style.theme.agent, BESIDE_TEAMS) if paired else (style.theme.target, 1)
    theme, centre = style.theme, np.array([box.center], dtype=float)
    ends = np.array([box.midleft], dtype=float), np.array([box.midright], dtype=float)
    bodies: dict[str, tuple[marks.Shape, float, tuple[int, int, int]]] = {
        **dict.fromkeys(("agent", "robot"), (body, 6 if body in ("pointer", "dart") else 8, theme.agent)),
        "its iterate": ("disk", 2, theme.agent),
        **dict.fromkeys(("collision", "contact", "violation"), ("burst", 8, theme.collision)),
        "anchor": ("anchor", 8, theme.text),
        "true optimum": ("star", 8, theme.text),
        "target unobserved": ("target", 8, theme.tint(theme.faint if paired else theme.target, DIM)),
        "estimate of its target": ("ring", 4, theme.agent),
        "footprint": ("halo", 7, theme.agent),
    }
    lines = {
        "neighbour detected": theme.tint(theme.detected, strength),
        "link": theme.tint(theme.faint, 0.6),
        "link transmitting": theme.signal,
    }
    patches = {"obstacle": theme.wall, "wall": theme.wall_edge, "ground swept": theme.tint(theme.detected, 0.3)}
    if entry in lines:
        marks.segments(surface, *ends, lines[entry], style.px(2))
    elif entry == "neighbour missed":
        marks.dashes(surface, *ends, theme.tint(theme.missed, strength), style.px(2), style.px(7))
    elif entry in ("messages", "messages lost"):
        draw_links(surface, style, *ends, np.array([0.5 * (entry == "messages lost")]))
    elif entry in ("target range", "standoff"):
        draw = marks.dashed_rings if entry == "standoff" else marks.rings
        draw(surface, centre, style.px(7), theme.agent, style.px(0.8))
    elif entry == _RANGE:
        angles = np.linspace(-0.5, 0.5, 9)
        arc = ends[0] + style.px(18) * np.column_stack((np.cos(angles), np.sin(angles)))
        marks.segments(surface, ends[0], arc[4:5], target, style.px(1))
        marks.curve(surface, arc, target, style.px(2))
    elif entry == _BELIEF:
        arc = outlines(np.array([[0.0, -20.0]]), np.array([1.6]), np.array([0.32]))[0] + (0, 19)
        draw_guess(surface, style, centre + style.scale * arc, target, 1)
    elif entry == "near enough to capture":
        draw_capture_zones(surface, style, centre, style.px(7), target)
    elif entry == "captured":
        draw_captured(surface, style, centre, style.px(8))
    elif entry == "failed":
        draw_failed(surface, style, centre, style.px(7))
    elif entry in patches:
        pygame.draw.rect(surface, patches[entry], box.inflate(-style.px(8), -style.px(7)), border_radius=style.px(2))
    else:
        shape, radius, colour = bodies.get(entry, ("target" if paired else "diamond", 8, target))
        marks.stamp(surface, shape, centre, style.px(radius), colour, theme.panel)
        if shape == "halo":
            marks.rings(surface, centre, style.px(radius), colour, style.px(0.8))


def draw_chart(
    surface: pygame.Surface,
    rect: pygame.Rect,
    style: Style,
    title: str,
    curves: Sequence[Floats],
    steps: int,
    log: bool,
    units: Units,
    whole: float = 0,
) -> None:
    """Each curve has rows of step and value, and its lane's colour. A linear axis reaches at least to `whole`."""
    theme, line = style.theme, style.px(16)
    write(surface, title, pygame.Rect(rect.topleft, (rect.width, line)), style.px(12), theme.text, bold=True)
    gutter = style.px(36)
    plot = pygame.Rect(
        rect.left + gutter, rect.top + line + style.px(4), rect.width - gutter, rect.height - 2 * line - style.px(4)
    )
    surface.fill(theme.ground, plot)

    curves = [curve[~np.isnan(curve[:, 1])] for curve in curves]  # a user's metric may be undefined, or negative
    values = np.concatenate([curve[:, 1] for curve in curves])
    log = log and bool((values > 0).any() and (values >= 0).all())
    room = min(max(plot.height // style.px(16), 1), 5)  # gaps between the axis's labels
    low: float
    high: float
    if log:
        top_decade = high = math.ceil(math.log10(values.max()) + 1e-9)
        bottom_decade = low = max(min(math.floor(math.log10(values[values > 0].min())), top_decade - 2), top_decade - 8)
        decades = range(top_decade, bottom_decade - 1, -math.ceil((high - low) / room))
        ticks = {float(decade): compact(10.0**decade) for decade in decades}
    else:
        least, most = values.min(initial=0), values.max(initial=whole)
        low = -round_length(-least) if least < 0 else 0
        # Counts start on an axis of five, so that the first is no cliff.
        high = round_length(max(most, 5.0) if (values % 1 == 0).all() else most or -least)
        gap = round_length((high - low) / room * (1 - 1e-9))
        ticks = {k * gap: compact(k * gap) for k in range(math.ceil(low / gap), math.floor(high / gap + 1e-9) + 1)}
    small = style.px(11)
    inner = plot.inflate(-2, -style.px(6))
    for tick, label in ticks.items():
        y = round(inner.bottom - inner.height * (tick - low) / (high - low))
        surface.fill(theme.grid, (plot.left, y, plot.width, 1))
        box = pygame.Rect(rect.left, y - line // 2, gutter - style.px(4), line)
        write(surface, label, box, style.px(10), theme.faint, "right")
    below = pygame.Rect(plot.left, plot.bottom + 1, plot.width, line - 1)
    write(surface, "0", below, small, theme.faint)
    write(
        surface,
        units.span(steps) if units.are_si else units.moment(steps),
        below.move_to(width=below.width - line, right=below.right),
        small,
        theme.faint,
        "right",
    )

    for curve, colour in zip(curves, theme.lanes, strict=False):
        if not len(curve):
            continue
        heights = np.log10(np.maximum(curve[:, 1], 10.0**low)) if log else curve[:, 1]
        x = inner.left + inner.width * curve[:, 0] / steps
        points = np.column_stack((x, inner.bottom - inner.height * (heights - low) / (high - low)))
        marks.curve(surface, _one_a_pixel(points), colour, style.px(1.6))
        marks.stamp(surface, "disk", points[-1:], style.px(2.4), colour, theme.ground)


def _one_a_pixel(points: Floats) -> Floats:
    """The ends, and each point that enters another pixel, so that no spike is lost."""
    pixels, kept = np.floor(points), np.ones(len(points), bool)
    moved = pixels[1:-1] != pixels[:-2]
    kept[1:-1] = moved[:, 0] | moved[:, 1]
    return points[kept]
