"""The signals that ask a command to stop: Ctrl-C, a scheduler's SIGTERM and a closed terminal's SIGHUP."""

import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import wraps
from types import FrameType
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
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


def interruptible(work: Callable[P, R]) -> Callable[P, R]:
    """For long calls into C that release the GIL, as most of Shapely's do: a thread makes them while this one listens.

    Interrupted work runs on to its end unseen, so it must leave nothing shared half changed.
    """

    @wraps(work)
    def call(*arguments: P.args, **named: P.kwargs) -> R:
        if threading.current_thread() is not threading.main_thread():
            return work(*arguments, **named)
        results, errors, ended = list[R](), list[BaseException](), threading.Event()

        def attempt() -> None:
            try:
                results.append(work(*arguments, **named))
            except BaseException as error:
                errors.append(error)
            ended.set()

        if not start_thread(attempt):
            return work(*arguments, **named)
        while not ended.wait(0.1):  # on Windows, a wait with no end is deaf to Ctrl-C
            pass
        if errors:
            raise errors.pop()
        return results[0]

    return call


def start_thread(work: Callable[[], None]) -> bool:
    """One that takes no signal and keeps no process alive. False if no more threads are allowed."""
    with signals_blocked(sigterm_too=True), suppress(RuntimeError):
        threading.Thread(target=work, daemon=True).start()
        return True
    return False


@contextmanager
def signals_blocked(*, sigterm_too: bool) -> Iterator[None]:
    """Processes that start in the block leave these signals to this one, even when a whole job is sent them."""
    with ExitStack() as stack:
        if hasattr(signal, "pthread_sigmask"):
            blocked = {signal.SIGINT, signal.SIGHUP, *([signal.SIGTERM] if sigterm_too else [])}
            before = signal.pthread_sigmask(signal.SIG_BLOCK, blocked)
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield
