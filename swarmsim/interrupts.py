"""The signals that ask a command to stop: Ctrl-C, a scheduler's SIGTERM and a closed terminal's SIGHUP."""

import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType
from typing import Any, TypeVar

R = TypeVar("R")
_LIKE_CTRL_C = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
_TIDYING_SECONDS = 5.0


@contextmanager
def as_ctrl_c() -> Iterator[list[int]]:
    """Make each raise `KeyboardInterrupt`. Yields the list of those that have come."""
    received: list[int] = []
    ignored_until = 0.0

    def interrupt(number: int, _: object) -> None:
        nonlocal ignored_until
        # `timeout` and shells send theirs twice, and the second must not cut the tidying short.
        if time.monotonic() >= ignored_until:
            ignored_until = time.monotonic() + _TIDYING_SECONDS
            received.append(number)
            raise KeyboardInterrupt

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in _LIKE_CTRL_C:
                if signal.getsignal(number) == signal.SIG_DFL:  # under `nohup`, SIGHUP stays ignored
                    stack.callback(signal.signal, number, signal.signal(number, interrupt))
        stack.enter_context(never_swallowed())
        yield received


@contextmanager
def never_swallowed() -> Iterator[None]:
    """Raise a `KeyboardInterrupt` again if it lands where Python drops errors: in a finaliser, or a callback from C.

    A signal sent from the hook would be handled in the hook. So a profile function raises it, at the next call.
    """
    before = sys.unraisablehook

    def hook(dropped: Any) -> None:
        if issubclass(dropped.exc_type, KeyboardInterrupt):
            sys.setprofile(_interrupt_again)
        else:
            before(dropped)

    sys.unraisablehook = hook
    try:
        yield
    finally:
        if sys.unraisablehook is hook:
            sys.unraisablehook = before
        if sys.getprofile() is _interrupt_again:
            sys.setprofile(None)
            raise KeyboardInterrupt


def _interrupt_again(frame: FrameType, event: str, _: object) -> None:
    """Not while something tidies up, such as LLVM releasing its lock. Python removes a profile function that raises."""
    names = (each.f_code.co_name for each, _ in traceback.walk_stack(frame))
    if event in ("call", "c_call") and {"__exit__", "__del__"}.isdisjoint(names):
        raise KeyboardInterrupt


def interruptibly(work: Callable[[], R]) -> R:
    """For long calls into C that release the GIL, as Shapely's do: they run in a thread, and this one hears Ctrl-C.

    Interrupted work runs on to its end unseen, so it must change nothing that it did not make.
    """
    results: list[R] = []
    errors: list[BaseException] = []

    def attempt() -> None:
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)

    thread = threading.Thread(target=attempt, daemon=True)
    with signals_blocked(sigterm_too=True):
        thread.start()
    while thread.is_alive():
        thread.join(0.1)  # on Windows, a wait with no end is deaf to Ctrl-C
    if errors:
        raise errors.pop()
    return results[0]


@contextmanager
def signals_blocked(*, sigterm_too: bool) -> Iterator[None]:
    """Processes that start in the block leave these signals to this one, even when a whole job is sent them."""
    with ExitStack() as stack:
        if hasattr(signal, "pthread_sigmask"):
            blocked = {signal.SIGINT, signal.SIGHUP, *([signal.SIGTERM] if sigterm_too else [])}
            before = signal.pthread_sigmask(signal.SIG_BLOCK, blocked)
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield
