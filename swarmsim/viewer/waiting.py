"""Keeping the window alive while a kernel compiles or a route is planned."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import pygame
from numba.core import event

from swarmsim.numerics.compiling import LABEL
from swarmsim.progress import Advance, shown_by
from swarmsim.render.style import Style
from swarmsim.viewer.overlays import draw_long_notice

_PATIENCE_SECONDS = 0.25  # before the first notice, and between two


class Closed(BaseException):
    """The window was closed during a wait. Like Ctrl-C, it must not be taken for a controller's fault."""


class Wait:
    """The slow work calls back as it goes, so no thread is needed."""

    def __init__(self, window: pygame.Window, style: Style) -> None:
        self._window, self._style = window, style
        self._started = self._shown = time.monotonic()
        self._message = "Loading…"

    @contextmanager
    def explained(self) -> Iterator[None]:
        with (
            event.install_listener("numba:compiler_lock", _Listener(lambda: self._pulse(self._message))),
            event.install_listener("numba:run_pass", _Listener(self._compiling)),
            shown_by(self._showing),
        ):
            yield

    @contextmanager
    def _showing(self, label: str) -> Iterator[Advance]:
        done = 0.0

        def advance(share: float) -> None:
            nonlocal done
            done += share
            self._pulse(f"{label}: {min(done, 1):.0%}" if done else f"{label}…")

        yield advance

    def _compiling(self) -> None:
        self._pulse(self._message if self._message.startswith(LABEL) else f"{LABEL}…")

    def _pulse(self, message: str) -> None:
        self._message, now = message, time.monotonic()
        if now - self._shown < _PATIENCE_SECONDS:
            return
        self._shown = now
        if pygame.event.peek((pygame.QUIT, pygame.WINDOWCLOSE)):  # this also answers the window manager
            raise Closed
        surface = self._window.get_surface()
        beneath = surface.copy()  # the wait may have come halfway through a picture
        draw_long_notice(surface, surface.get_rect(), self._style, f"{message}\n{now - self._started:.0f} s so far")
        self._window.flip()
        surface.blit(beneath)


class _Listener(event.Listener):  # type: ignore[misc]
    def __init__(self, call: Callable[[], None]) -> None:
        self._call = call

    def on_start(self, _: Any) -> None:
        self._call()

    def on_end(self, _: Any) -> None:
        pass
