"""Compilation of the loops that NumPy does badly.

A cached kernel is renewed when its own file changes, or that of a module which its file imports whole. So a kernel
reaches another file's kernels and constants only as `module.name`, after `from swarmsim.package import module`.
A kernel's `assert rows.shape[1] == 2` tells the compiler the stride, which lets it use vector instructions.
For several arrays the 2 must come first: `2 == a.shape[1] == b.shape[1]`.
An index of type `np.uint64` is spared the check for counting from the end.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, ParamSpec, TypeVar

import numba
from llvmlite.binding import Linkage
from numba.core import compiler

from swarmsim.numerics import compiling
from swarmsim.numerics.interpreting import interpreted
from swarmsim.numerics.kernel_cache import KernelCache

P = ParamSpec("P")
R = TypeVar("R")
# No fast-math: it lets a row's result depend on the row's place in the batch.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first use, and cache beside the source or, if that is read-only, in the user's cache."""
    return _compiled(function)


def lean_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel that makes and returns no array, but fills those that it is given.

    It keeps no counts of references, so a call costs about half as much, and it compiles sooner.
    """
    return _compiled(function, _nrt=False)


def _compiled(function: Callable[P, R], **options: bool) -> Callable[P, R]:
    if numba.config.DISABLE_JIT:
        return interpreted(function)
    compiled = numba.njit(**_OPTIONS, **options)(function)
    with suppress(RuntimeError, OSError):  # nowhere to write a cache
        compiled._cache = KernelCache(function)  # noqa: SLF001 - as `cache=True` does, with Numba's own class
    compiled._compile_for_args = partial(compiling.first_call, compiled)  # noqa: SLF001
    return compiled


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """A part of kernels. It counts no references, so it may not make or return an array. Python calls it uncompiled."""
    if not numba.config.DISABLE_JIT:
        options = {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
        compiled = numba.njit(**_OPTIONS, **options, pipeline_class=_ForInlining)(function)
        # Otherwise it is compiled anew for each constant that it is called with.
        typed = compiled.get_call_template
        compiled.get_call_template = lambda types, named: typed(tuple(map(numba.types.unliteral, types)), named)
        vars(function).update(inlined_as=compiled, _numba_type_=numba.typeof(compiled))
    return function


class _ForInlining(compiler.Compiler):  # type: ignore[misc]
    """Leaves optimising, and making machine code, to the kernel that a part ends up in.

    That is then done once, not at every level, and where the sizes of a record's arrays are known.
    """

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = library = self.state.targetctx.codegen().create_library(function.__qualname__)

        def leave_unoptimised() -> None:
            for part in library.get_defined_functions():
                if part.linkage == Linkage.external:
                    part.linkage = Linkage.available_externally

        library._optimize_final_module = leave_unoptimised  # noqa: SLF001
        return super().compile_extra(function)
