"""The window and its event loop."""

import os
import sys
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from string import ascii_uppercase

import pygame

from swarmsim.errors import InputError, RunError
from swarmsim.render.pane import LAYERS
from swarmsim.render.playback import Playback
from swarmsim.render.style import Style
from swarmsim.viewer import edit_screen, overlays, panel, transport
from swarmsim.viewer.files import Recording, fresh_path
from swarmsim.viewer.pointer import Pointer
from swarmsim.viewer.session import Session
from swarmsim.viewer.steering import Steering
from swarmsim.viewer.waiting import Closed, Wait
from swarmsim.viewer.widgets import Widgets

SMALLEST = (960, 600)
_FPS = 60
_INVISIBLE_DRIVERS = ("dummy", "offscreen", "evdev")
_REPEAT_SECONDS = 0.35  # after which a held arrow key steps with every picture
_LETTERS = {getattr(pygame, f"KSCAN_{letter}"): ord(letter.lower()) for letter in ascii_uppercase}
_DIGITS = {getattr(pygame, f"KSCAN_{digit}"): ord(digit) for digit in "123456789"}
_LATIN = range(1, 0x250)  # code points
_SIGNS = (pygame.K_PLUS, pygame.K_MINUS)


def open_display(instead: str) -> None:
    """SDL falls back on an invisible display without a word, so that is refused unless it was asked for."""
    asked = os.environ.get("SDL_VIDEODRIVER", "")
    refusal = InputError(f"there is no display to open a window on. For a video instead: {instead}")
    if sys.platform == "linux" and not (asked or os.environ.get("WAYLAND_DISPLAY")):
        if not os.environ.get("DISPLAY"):
            raise refusal
        os.environ["SDL_VIDEODRIVER"] = "x11"  # trying Wayland as well would print its complaints
    os.environ.setdefault("SDL_WINDOWS_DPI_SCALING", "1")  # or Windows stretches a blurred picture
    try:
        pygame.display.init()  # not pygame.init, which would open the sound card
    except pygame.error:
        raise refusal from None
    if pygame.display.get_driver() == "x11":  # shared memory needs no OpenGL, which is slow without a graphics card
        os.environ.setdefault("SDL_FRAMEBUFFER_ACCELERATION", "0")
    if pygame.display.get_driver() in _INVISIBLE_DRIVERS:
        if asked not in _INVISIBLE_DRIVERS:
            raise refusal
        print(f"warning: SDL_VIDEODRIVER is {asked}, so the window is invisible. Ctrl-C ends it.", file=sys.stderr)


def _native(size: tuple[int, int]) -> pygame.Window:
    pygame.font.init()
    size = max(size[0], SMALLEST[0]), max(size[1], SMALLEST[1])
    native = pygame.Window("swarmsim", size, resizable=True, allow_high_dpi=True)
    native.minimum_size = SMALLEST
    return native


def open_window(start: Callable[[], Playback], size: tuple[int, int], theme: str) -> "Window | None":
    """It is on the screen while `start` works, which may compile. None if it is closed before then."""
    native = _native(size)
    style = Style.for_size(theme, native.size)
    native.get_surface().fill(style.theme.panel)
    try:
        with Wait(native, style).explained():
            return Window(start(), size, theme, native)
    except Closed:
        native.destroy()
        return None


class Window:
    """Call `run`, or `tick` for one picture at a time. The display must be open."""

    def __init__(
        self, playback: Playback, size: tuple[int, int], theme: str, native: pygame.Window | None = None
    ) -> None:
        self.native = native or _native(size)
        self.session = Session(playback, theme)
        self.is_open = True
        self.recording: Recording | None = None
        self.surface = self.native.get_surface()
        self._panel, self.transport = panel.Panel(self.session), transport.Transport(self.session)
        self._pointer = Pointer(self.session, self.transport)
        self._steering = Steering(self.session)
        self._edit_screen = edit_screen.EditScreen(self.session)
        self._appearance: object = None
        self._revision = -1
        self._screenshot_due = False
        self._arrow_seconds = 0.0
        self._keys = self._bindings()
        self._arrange()

    def run(self) -> None:
        clock = pygame.Clock()
        try:
            while self.is_open:
                self.tick(min(clock.tick(_FPS) / 1000, 0.25))
        finally:
            self.close()

    def close(self) -> None:
        if kept_edits := self.session.editor.leave_scenario():
            print(kept_edits, file=sys.stderr)
        if self.recording:
            self.toggle_recording()
        self.native.destroy()

    def tick(self, seconds: float) -> None:
        """Handle the waiting events, let this much time pass, and draw."""
        try:
            with Wait(self.native, self.widgets.style).explained():
                self._tick(seconds)
        except Closed:
            self.is_open = False

    def _tick(self, seconds: float) -> None:
        for event in pygame.event.get():
            with self.session.reporting():
                self._handle(event)
            self._arrange()
        self._repeat_arrows(seconds)
        self._steering.steer()
        self.session.tick(seconds)
        with self.session.reporting():
            self._pointer.hold()
        self._arrange()
        (self._draw_editor if self.session.editor.is_open else self._draw)(seconds)
        self.native.flip()

    def toggle_recording(self) -> None:
        recording, self.recording = self.recording, None
        if recording:
            recording.close()
            self.session.notify(f"Saved {recording.path}")
        else:
            self.recording = Recording(self.session.playback.scenario.name, self.picture_rect.size)
            self.session.notify(f"Recording {self.recording.path}. V stops.")

    def _bindings(self) -> dict[int, Callable[[], object]]:
        session, picture = self.session, self.session.picture
        faster, slower = (lambda: session.player.change_speed(1)), (lambda: session.player.change_speed(-1))
        return {
            pygame.K_SPACE: session.toggle_play,
            pygame.K_RIGHT: partial(session.step, 1),
            pygame.K_LEFT: partial(session.step, -1),
            pygame.K_HOME: partial(session.seek, 0),
            pygame.K_END: lambda: session.seek(session.playback.newest),
            pygame.K_PAGEUP: partial(session.seek_contact, -1),
            pygame.K_PAGEDOWN: partial(session.seek_contact, 1),
            **dict.fromkeys((pygame.K_UP, pygame.K_PLUS, pygame.K_EQUALS, pygame.K_KP_PLUS), faster),
            **dict.fromkeys((pygame.K_DOWN, pygame.K_MINUS, pygame.K_KP_MINUS), slower),
            **{pygame.K_1 + number: partial(picture.toggle_layer, layer) for number, layer in enumerate(LAYERS)},
            **dict.fromkeys((pygame.K_h, pygame.K_F1, pygame.K_SLASH, pygame.K_QUESTION), session.toggle_help),
            pygame.K_r: session.restart,
            pygame.K_n: partial(session.restart, next_seed=True),
            pygame.K_e: session.toggle_edit,
            pygame.K_f: picture.camera.fit,
            pygame.K_g: session.toggle_follow,
            pygame.K_t: session.toggle_theme,
            pygame.K_i: lambda: setattr(picture, "insets", not picture.insets),
            pygame.K_l: lambda: setattr(picture, "numbers", not picture.numbers),
            pygame.K_p: session.toggle_takeover,
            pygame.K_b: session.toggle_beliefs,
            pygame.K_c: lambda: setattr(picture, "sidebar", not picture.sidebar),
            pygame.K_s: lambda: setattr(self, "_screenshot_due", True),
            pygame.K_v: self.toggle_recording,
            pygame.K_ESCAPE: lambda: self.widgets.close_menus() if self.widgets.menu_open else session.dismiss(),
            pygame.K_q: lambda: setattr(self, "is_open", False),
        }

    def _handle(self, event: pygame.Event) -> None:
        if event.type in (pygame.QUIT, pygame.WINDOWCLOSE):
            self.is_open = False
        elif self._steering.handle(event, self._density, self.widgets.menu_open):
            return
        elif event.type == pygame.KEYDOWN:
            key = key_of(event)
            if key == pygame.K_s and event.mod & (pygame.KMOD_CTRL | pygame.KMOD_META):
                self.session.save_scenario()
            elif self.session.editor.is_open and self._edit_screen.input.key(key, event.mod):
                pass
            elif key in self._keys:
                self._keys[key]()
        elif self.session.help_open and event.type == pygame.MOUSEBUTTONDOWN:
            self.session.toggle_help()
        elif self.session.editor.is_open:
            self._edit_screen.input.mouse(event, self._density)
            self.widgets.handle(event)
        else:
            self._pointer.handle(event, self.widgets.style, self._density)
            self.widgets.handle(event)

    def _repeat_arrows(self, seconds: float) -> None:
        pressed = pygame.key.get_pressed()
        direction = pressed[pygame.K_RIGHT] - pressed[pygame.K_LEFT]
        self._arrow_seconds = self._arrow_seconds + seconds if direction and not self.session.takeover else 0.0
        if self._arrow_seconds > _REPEAT_SECONDS and not self.session.editor.is_open:
            self.session.step(direction)

    def _arrange(self) -> None:
        """Make the widgets again, if the size, the theme or the playback has changed."""
        self.surface = self.native.get_surface()
        size = self.surface.get_size()
        self._density = size[0] / self.native.size[0]  # pixels to a point: 2 on a Retina screen
        appearance = size, self._density, self.session.theme
        if appearance != self._appearance:
            style = Style.for_size(self.session.theme, self.native.size)
            self.widgets = Widgets(size, replace(style, scale=style.scale * self._density), self._density)
        elif self._revision == self.session.revision:
            return
        self._appearance, self._revision = appearance, self.session.revision
        if not self.session.picture.views:  # a new playback, in which what was held may not exist
            self._pointer.release()
        self.widgets.clear()
        side, bar = self.widgets.style.px(panel.WIDTH), self.widgets.style.px(transport.HEIGHT)
        self.picture_rect = pygame.Rect(side, 0, max(size[0] - side, 64), max(size[1] - bar, 64)).clip((0, 0), size)
        if not self.session.editor.is_open:
            self._edit_screen.input.reset()
        column = self._edit_screen if self.session.editor.is_open else self._panel
        column.build(self.widgets, pygame.Rect(0, 0, side, size[1] - bar))
        self.transport.build(self.widgets, pygame.Rect(0, size[1] - bar, size[0], bar))

    def _draw_editor(self, seconds: float) -> None:
        session, screen, surface, style = self.session, self._edit_screen, self.surface, self.widgets.style
        screen.draw(surface, self.picture_rect, style)
        with session.reporting():
            self._keep_picture(seconds)
        screen.draw_panel(surface, style)
        self._draw_controls(seconds, (round(screen.input.cursor[0]), round(screen.input.cursor[1])))
        if session.help_open:
            overlays.draw_help(surface, self.picture_rect, style, edit_screen.ABOUT, edit_screen.KEYS)

    def _draw(self, seconds: float) -> None:
        session, picture, surface, style = self.session, self.session.picture, self.surface, self.widgets.style
        try:
            picture.draw(surface, self.picture_rect, style)
        except RunError as error:  # from a controller's `beliefs`
            picture.beliefs = False
            session.notify(str(error))
            picture.draw(surface, self.picture_rect, style)
        view, step = picture.views[picture.selected_lane], session.playback.step
        for side, agent in enumerate(picture.selection):
            pixel = view.to_screen(session.lane.history.at(step).agents[agent])
            facts = overlays.agent_facts(session.lane, step, agent)
            overlays.draw_agent_card(surface, view.rect, style, facts, pixel, on_right=bool(side))
        self._steering.draw(surface, style)
        with session.reporting():
            self._keep_picture(seconds)
        if len(picture.views) > 1:
            pygame.draw.rect(surface, style.theme.lanes[picture.selected_lane], view.rect, style.px(1))
        if self.recording:
            pygame.draw.rect(surface, style.theme.collision, self.picture_rect, style.px(2))
        self._panel.draw(surface)
        self._draw_controls(seconds, self._pointer.position)
        if session.help_open:
            overlays.draw_help(surface, self.picture_rect, style, session.playback.display.description)

    def _draw_controls(self, seconds: float, cursor: tuple[int, int]) -> None:
        self.transport.draw(self.surface)
        self.widgets.draw(self.surface, seconds)
        message = self.session.status(self.widgets.hint_at(cursor))
        if not self.transport.write_status(self.surface, message):
            overlays.draw_long_notice(self.surface, self.picture_rect, self.widgets.style, message)

    def _keep_picture(self, seconds: float) -> None:
        """Screenshots and recordings are of the picture, without the controls."""
        image, playback = self.surface.subsurface(self.picture_rect), self.session.playback
        if self.recording:
            recording, self.recording = self.recording, None  # one that fails is over
            recording.add(image, seconds)
            self.recording = recording
        if self._screenshot_due:
            self._screenshot_due = False
            with fresh_path(f"{playback.scenario.name}-step-{playback.step}", ".png") as path:
                pygame.image.save(image, path)
            self.session.notify(f"Saved {path}")


def key_of(event: pygame.Event) -> int:
    """A Latin letter counts as it is printed, and another alphabet's as the US key in its place.

    So do the digits, for which some layouts need Shift.
    """
    key: int = event.key
    place = getattr(event, "scancode", None)
    if place in _DIGITS and key not in _SIGNS:
        return _DIGITS[place]
    is_character = key < pygame.K_CAPSLOCK
    return _LETTERS.get(place, key) if is_character and key not in _LATIN else key
