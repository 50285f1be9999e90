"""A hint to the processor's cache, for kernels that read a large table in jumps."""

from typing import Any

import numba
from llvmlite.ir import FunctionType, VoidType
from numba.core import cgutils

_CACHE_LINE = 64


def prefetch(record: Any) -> None:
    """Ask the processor to fetch a record that will soon be changed. It alters no result."""


@numba.extending.intrinsic  # type: ignore[untyped-decorator]
def _prefetch(_: Any, record: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        number, start = cgutils.int32_t, builder.bitcast(arguments[0], cgutils.voidptr_t)
        fetch = builder.module.declare_intrinsic(
            "llvm.prefetch", [start.type], FunctionType(VoidType(), [start.type, number, number, number])
        )
        for offset in range(0, record.size, _CACHE_LINE):
            builder.call(fetch, [builder.gep(start, [number(offset)]), number(1), number(3), number(1)])
        return context.get_dummy_value()

    return numba.types.none(record), generate


numba.extending.overload(prefetch, inline="always")(lambda record: lambda record: _prefetch(record))
