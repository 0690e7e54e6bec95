"""Asking the processor to fetch memory ahead of its use."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from reverselog_env.support.arrays import Array
from reverselog_env.support.jit import part

_LINE_BYTES = 64
_MOST_BYTES = 16384  # past this, the processor's own prefetching keeps up


@intrinsic
def _prefetch_line(context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, every_cache, data = word(0), word(3), word(1)
        pointer = builder.inttoptr(arguments[0], cgutils.voidptr_t)
        builder.call(function, [pointer, for_reading, every_cache, data])

    return types.void(types.intp), generate


@part
def prefetch(array: Array, first: int, stop: int) -> None:
    """Start fetching ``array[first:stop]``. It is only a hint, so any range is safe."""
    start = array.ctypes.data + first * array.strides[0]
    for offset in range(0, min((stop - first) * array.strides[0], _MOST_BYTES), _LINE_BYTES):
        _prefetch_line(start + offset)
