"""The radio's links. Each sums up many steps' messages, since single ones would flicker."""

from collections.abc import Sequence

import numpy as np
import pygame

from swarmsim.engine.frames import Frame
from swarmsim.numerics.arrays import Floats, Ints
from swarmsim.render import marks
from swarmsim.render.style import Style


def link_losses(frames: Sequence[Frame]) -> tuple[Ints, Floats]:
    """Each pair of agents between which anything was sent, either way, and the share of it that was lost."""
    count, arrived = len(frames[0].agents), sum(len(frame.transmitting) for frame in frames)
    sent = np.concatenate([*(frame.transmitting for frame in frames), *(frame.lost for frame in frames)])
    keys, link = np.unique(np.sort(sent, axis=1) @ (count, 1), return_inverse=True)
    return np.column_stack(np.divmod(keys, count)), np.bincount(link[arrived:], minlength=len(keys)) / np.bincount(link)


def draw_links(surface: pygame.Surface, style: Style, starts: Floats, ends: Floats, lost: Floats) -> None:
    """A link is broken in the middle by a cross, in a gap that widens with the share lost, until no line is left."""
    theme, whole = style.theme, lost == 0
    colour, width = theme.tint(theme.faint, 0.28), style.px(0.8)
    marks.segments(surface, starts[whole], ends[whole], colour, width)
    if whole.all():
        return
    starts, ends = starts[~whole], ends[~whole]
    least = style.px(12) / np.maximum(np.hypot(*(ends - starts).T), style.px(12))
    reach = (ends - starts) * (1 - np.maximum(lost[~whole] ** 2, least))[:, None] / 2
    marks.segments(surface, np.vstack((starts, ends)), np.vstack((starts + reach, ends - reach)), colour, width)
    cross = theme.tint(theme.collision, 0.8)
    marks.stamp(surface, "cross", (starts + ends) / 2, style.px(4), cross, cross)
