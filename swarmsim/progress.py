"""What a long wait is doing and how far it has got: in a terminal, a log or a notebook.

The work only adds to a number. A thread shows it, so a wait is seen even while the work has nothing to report.
"""

import html
import multiprocessing
import os
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from contextvars import ContextVar
from time import monotonic
from typing import Any

from swarmsim.interrupts import never_swallowed, start_thread

Advance = Callable[[float], None]
Display = Callable[[str], AbstractContextManager[Advance]]

_TICK_SECONDS = 0.2
_QUIET_SECONDS = 1.0
_FIRST_LINE_SECONDS, _NEXT_LINE_SECONDS = 1.7, 10.0
_BAR_CELLS = 20

_display: ContextVar[Display | None] = ContextVar("display", default=None)


@contextmanager
def working_on(label: str, total: float = 1.0) -> Iterator[Advance]:
    """Yields a function to call with each further amount that is done. Waits may nest and overlap."""
    if display := _display.get():
        with never_swallowed(), display(label) as advance:
            yield lambda amount: advance(amount / (total or 1))
    elif threading.current_thread() is not threading.main_thread() or multiprocessing.parent_process():
        yield lambda amount: None
    else:
        wait = _Wait(label, total)
        try:
            _board.add(wait)
            yield wait.advance
        finally:
            _board.remove(wait)


@contextmanager
def shown_by(display: Display) -> Iterator[None]:
    """Hand the waits in the block to `display`, which is told of each further share of one that is done."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


@contextmanager
def line_cleared() -> Iterator[None]:
    """For printing during a wait."""
    with _board.lock:
        _board.clear()
        yield


class _Wait:
    def __init__(self, label: str, total: float) -> None:
        self.label, self.opened = "".join(filter(str.isprintable, label)), monotonic()
        self.inner_seconds = 0.0  # spent in waits that were opened later
        self._total, self._done = total, 0.0
        self._first: tuple[float, float] | None = None  # when the first work was done, and how much

    def advance(self, amount: float) -> None:
        self._done += amount
        if self._first is None and amount:
            self._first = monotonic() - self.inner_seconds, self._done

    @property
    def share(self) -> float | None:
        return min(self._done / self._total, 1) if self._done and self._total else None

    def state(self, now: float) -> str:
        so_far, share = f"{_duration(now - self.opened)} so far", self.share
        if share is None or self._first is None:
            return so_far
        # The first piece of work includes setting up, so the pace is that of the rest, once there is enough to tell.
        seconds, done = now - self.inner_seconds - self._first[0], self._done - self._first[1]
        if done <= 0 or seconds < _QUIET_SECONDS or share == 1:
            return f"{int(100 * share)}%, {so_far}"
        return f"{int(100 * share)}%, about {_duration(seconds * (self._total - self._done) / done)} left"


def _duration(seconds: float) -> str:
    return f"{max(seconds, 1):.0f} s" if seconds < 120 else f"{seconds / 60:,.0f} min"


class _Log:
    """Few and plain lines: one soon after a wait begins, and then one now and again."""

    def __init__(self) -> None:
        self._stream, self._since, self._said = sys.stderr, monotonic(), dict[str, float]()

    def show(self, wait: _Wait, now: float) -> None:
        is_due = now >= self._said.get(wait.label, -_NEXT_LINE_SECONDS) + _NEXT_LINE_SECONDS
        if is_due and now - (wait.opened if self._said else self._since) >= _FIRST_LINE_SECONDS:
            self._said[wait.label] = now
            self._write(f"{wait.label}: {wait.state(now)}\n")

    def clear(self) -> None:
        pass

    def _write(self, text: str) -> None:
        self._stream.write(text)
        self._stream.flush()


class _Terminal(_Log):
    """One line. The cursor rests at its start, so that whatever else is printed starts there too."""

    _width = 0

    def show(self, wait: _Wait, now: float) -> None:
        room, state, bar = 79, wait.state(now), ""
        with suppress(OSError):
            room = (os.get_terminal_size(self._stream.fileno()).columns or 80) - 1
        if (share := wait.share) is not None and len(wait.label) + len(state) + _BAR_CELLS + 3 <= room:
            full, empty = "━─" if (self._stream.encoding or "").lower().startswith("utf") else "#-"
            bar = (full * int(share * _BAR_CELLS)).ljust(_BAR_CELLS, empty) + " "
        line = f"{wait.label[: max(room - len(state) - 2, 0)]}: {bar}{state}"[:room]
        self._write(f"\r{line.ljust(min(self._width, room))}\r")
        self._width = len(line) + sum(ord(letter) >= 0x1100 for letter in wait.label)  # these may be twice as wide

    def clear(self) -> None:
        if self._width:
            self._write(f"\r{' ' * self._width}\r")
            self._width = 0


class _Notebook:
    """One output of the cell, which is updated in place and left empty."""

    def __init__(self, display: Callable[..., Any]) -> None:
        self._display = display
        self._output: Any = None

    def show(self, wait: _Wait, now: float) -> None:
        line, value = f"{wait.label}: {wait.state(now)}", "" if wait.share is None else f' value="{wait.share:.3f}"'
        forms = {"text/plain": line, "text/html": f"<progress{value}></progress> {html.escape(line)}"}
        if self._output:
            self._output.update(forms, raw=True)
        else:
            self._output = self._display(forms, raw=True, display_id=True)

    def clear(self) -> None:
        if self._output:
            self._output.update({"text/plain": "", "text/html": ""}, raw=True)


def _screen() -> _Log | _Notebook | None:
    if os.environ.get("SWARMSIM_PROGRESS", "").lower() in ("0", "off", "no", "false"):
        return None
    with suppress(KeyError, AttributeError):
        if sys.modules["IPython"].get_ipython().kernel:
            return _Notebook(sys.modules["IPython.display"].display)
    with suppress(AttributeError, ValueError):  # there may be no stderr, or a closed one
        return _Terminal() if sys.stderr.isatty() else _Log()
    return None


def _is_debugging() -> bool:
    """Whether the main thread is at a debugger's prompt, which a line would wipe out."""
    frame = sys._current_frames().get(threading.main_thread().ident or 0)  # noqa: SLF001 - documented
    return bool(frame) and any(each.f_globals.get("__name__") == "bdb" for each, _ in traceback.walk_stack(frame))


class _Board:
    """The open waits, oldest first. From the first to the last of them, a thread shows the innermost."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._since = self._changed = 0.0
        self._waits: list[_Wait] = []
        self._screen: _Log | _Notebook | None = None
        self._ending = ExitStack()

    def add(self, wait: _Wait) -> None:
        with self.lock:
            self._settle()
            self._waits.append(wait)
            if len(self._waits) > 1:
                return
            self._since, self._screen = wait.opened, _screen()
            self._ending.enter_context(never_swallowed())
            if self._screen:
                ended = threading.Event()
                self._ending.callback(ended.set)
                start_thread(lambda: self._keep_showing(ended))

    def remove(self, wait: _Wait) -> None:
        with self.lock:
            self._settle()
            self._waits = [other for other in self._waits if other is not wait]
            if not self._waits:
                self.clear()
                self._screen = None
                self._ending.close()

    def show(self) -> None:
        with self.lock, suppress(OSError, ValueError):  # a terminal that has gone is no reason to lose work
            now = self._settle()
            # A brief inner wait would only flicker.
            lasting = [wait for wait in self._waits if now - wait.opened >= _QUIET_SECONDS / 2] or self._waits
            if self._screen and lasting and now - self._since >= _QUIET_SECONDS and not _is_debugging():
                self._screen.show(lasting[-1], now)

    def clear(self) -> None:
        if self._screen:
            with suppress(OSError, ValueError):
                self._screen.clear()

    def _settle(self) -> float:
        """The time since the last call was the innermost wait's alone."""
        now = monotonic()
        for wait in self._waits[:-1]:
            wait.inner_seconds += now - self._changed
        self._changed = now
        return now

    def _keep_showing(self, ended: threading.Event) -> None:
        while not ended.wait(_TICK_SECONDS):
            self.show()


_board = _Board()
if hasattr(os, "register_at_fork"):  # a child would inherit the lock without the thread that holds it
    os.register_at_fork(after_in_child=lambda: globals().update(_board=_Board()))
