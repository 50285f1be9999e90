"""The first call of a kernel, and compiling on several cores.

Numba learns a kernel's types from its first call, so by itself it compiles one after another. Here the first kernel
that is not in the cache starts a rehearsal, in which kernels run as plain Python. That lists all that will be needed.
This process then compiles from the light end of the list, and others from the heavy end. They meet in the cache.
"""

import gc
import multiprocessing
import pickle
import subprocess
import sys
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from importlib import import_module
from tempfile import TemporaryFile
from types import ModuleType
from typing import Any, NamedTuple

from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from swarmsim.numerics.interpreting import interpreted
from swarmsim.numerics.kernel_cache import KernelCache
from swarmsim.progress import Advance, working_on

LABEL = "Compiling, the first time only"
_MOST_HELPERS = 3  # the heaviest kernel is a fifth of all the work, so more would wait for it
_WORTH_A_HELPER = 15_000  # in bytecode, of which a second compiles about 4,000
_FIXED_WEIGHT = 300  # what even the shortest kernel costs
_REHEARSAL_SECONDS = 3.0
_PATIENCE_SECONDS = 60.0  # with a process that holds a kernel. It may have been suspended
_HELPER = "import sys; sys.path[:] = sys.argv[1:]; from swarmsim.numerics import compiling; compiling.assist()"


class Need(NamedTuple):
    kernel: Any
    signature: tuple[Any, ...]

    @property
    def cache(self) -> KernelCache | None:
        """None where there is nowhere to write one."""
        cache = self.kernel._cache  # noqa: SLF001
        return cache if isinstance(cache, KernelCache) else None

    @property
    def is_met(self) -> bool:
        if self.signature in self.kernel.overloads:
            return True
        return bool(self.cache and self.cache.has(self.signature, self.kernel.targetctx))

    def meet(self) -> bool:
        """False if another process is at it."""
        with self.cache.claim() if self.cache else nullcontext(True) as is_free:
            return is_free and bool(self.kernel.compile(self.signature))


@dataclass
class _Rehearsal:
    needs: list[Need] = field(default_factory=list)
    deadline: float = field(default_factory=lambda: time.monotonic() + _REHEARSAL_SECONDS)
    is_in_kernel: bool = False

    def stand_in(self, need: Need) -> Callable[..., Any]:
        if not self.is_in_kernel:
            self.needs.append(need)
            if time.monotonic() > self.deadline:
                raise TimeoutError

        def call(*arguments: Any) -> Any:
            before, self.is_in_kernel = self.is_in_kernel, True
            try:
                return interpreted(need.kernel.py_func)(*arguments)
            finally:
                self.is_in_kernel = before

        return call


_rehearsal: ContextVar[_Rehearsal | None] = ContextVar("rehearsal", default=None)
_expected: ContextVar[tuple[Callable[[], None], Callable[[], int]] | None] = ContextVar("expected", default=None)


def expect(rehearse: Callable[[], None], cores: Callable[[], int]) -> None:
    """Say what work is coming. `rehearse` does a little of it, and is called only if a kernel has to be compiled."""
    if not _rehearsal.get():
        _expected.set((rehearse, cores))


def first_call(kernel: Any, *arguments: Any) -> Callable[..., Any]:
    """What to call, for types that the kernel has not met in this process."""
    need = Need(kernel, tuple(map(kernel.typeof_pyval, arguments)))
    if (rehearsal := _rehearsal.get()) and (rehearsal.is_in_kernel or not need.is_met):
        return rehearsal.stand_in(need)
    if not need.is_met:
        with global_compiler_lock, working_on(LABEL) as advance, _without_collecting():
            needs, cores = _foreseen()
            _meet_all([need, *needs], cores, advance)
    entry_point: Callable[..., Any] = kernel.compile(need.signature)
    return entry_point


def _foreseen() -> tuple[list[Need], int]:
    if not (expected := _expected.get()):
        return [], 1
    _expected.set(None)
    token = _rehearsal.set(rehearsal := _Rehearsal())
    try:
        with suppress(Exception):  # what it misses is compiled when it is called, and a real fault shows in the run
            expected[0]()
    finally:
        _rehearsal.reset(token)
    return rehearsal.needs, expected[1]()


def _meet_all(needs: Sequence[Need], cores: int, advance: Advance) -> None:
    weights, of_module = {need: _weight(need.kernel.py_func) for need in needs}, Counter[str]()
    for need, weight in weights.items():  # a module's kernels share their parts, so they stay together
        of_module[need.kernel.__module__] += weight
    left = deque(sorted(weights, key=lambda need: (of_module[need.kernel.__module__], weights[need])))
    total, is_shared = of_module.total(), all(need.cache for need in left)
    helpers = min(cores - 1, _MOST_HELPERS, total // _WORTH_A_HELPER) * is_shared
    with _helping(list(reversed(left)), 0 if multiprocessing.parent_process() else helpers):
        waiting_since = time.monotonic()
        while left:
            done = left[-1] if left[-1].is_met else next((need for need in left if need.meet()), None)
            if done or time.monotonic() > waiting_since + _PATIENCE_SECONDS:
                left.remove(done := done or left[0])
                done.kernel.compile(done.signature)
                advance(weights[done] / total)
                waiting_since = time.monotonic()
            else:
                advance(0.0)
                time.sleep(0.05)


def _weight(function: Any) -> int:
    """The length of a kernel's bytecode with that of its parts, which the time to compile it follows."""
    found, pending = set(), [function]
    while pending:
        found.add(part := pending.pop())
        names = part.__code__.co_names
        modules = [vars(held) for name in names if isinstance(held := part.__globals__.get(name), ModuleType)]
        used = (scope.get(name) for scope in (part.__globals__, *modules) for name in names)
        pending += [one for one in used if hasattr(one, "inlined_as") and one not in found]
    return sum(len(part.__code__.co_code) + _FIXED_WEIGHT for part in found)


@contextmanager
def _helping(needs: Sequence[Need], count: int) -> Iterator[None]:
    named = [(need.kernel.__module__, need.kernel.__name__, need.signature) for need in needs]
    with ExitStack() as stack:
        with suppress(OSError):  # this process can do it all
            for _ in range(count):
                with TemporaryFile() as orders:
                    pickle.dump(named, orders)
                    orders.seek(0)
                    command, quiet = [sys.executable, "-c", _HELPER, *map(str, sys.path)], subprocess.DEVNULL
                    helper = stack.enter_context(subprocess.Popen(command, stdin=orders, stdout=quiet, stderr=quiet))
                stack.callback(helper.kill)
        yield


def assist() -> None:
    """A helper's whole life."""
    with _without_collecting():
        for module, name, signature in pickle.load(sys.stdin.buffer):
            if not (need := Need(getattr(import_module(module), name), signature)).is_met:
                need.meet()


@contextmanager
def _without_collecting() -> Iterator[None]:
    """The compiler makes millions of small objects, and searching them for cycles takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class CompileClock:
    """Adds up the time spent compiling or loading kernels, so that timings can leave it out."""

    def __init__(self) -> None:
        self.seconds = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        with event.install_timer("numba:compiler_lock", self._add):
            yield

    def _add(self, seconds: float) -> None:
        self.seconds += seconds
