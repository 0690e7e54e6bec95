"""Processor instructions that Numba does not offer: prefetching, and atomic int64 operations."""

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
        for_reading, second_level, data = word(0), word(2), word(1)
        pointer = builder.inttoptr(arguments[0], cgutils.voidptr_t)
        builder.call(function, [pointer, for_reading, second_level, data])

    return types.void(types.intp), generate


@part
def prefetch(array: Array, first: int, stop: int) -> None:
    """Start fetching ``array[first:stop]``. It is only a hint, so any range is safe."""
    start = array.ctypes.data + first * array.strides[0]
    for offset in range(0, min((stop - first) * array.strides[0], _MOST_BYTES), _LINE_BYTES):
        _prefetch_line(start + offset)


@part
def prefetch_one(array: Array, index: int) -> None:
    """Start fetching ``array[index]``."""
    _prefetch_line(array.ctypes.data + index * array.strides[0])


def _element(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]])


@intrinsic
def atomic_load(context: Any, array: Any, index: Any) -> Any:
    """Return ``array[index]``, with all that its writer did before now visible."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_element(context, builder, signature, arguments), "seq_cst", 8)

    return types.int64(array, types.intp), generate


@intrinsic
def atomic_add(context: Any, array: Any, index: Any, amount: Any) -> Any:
    """Add to ``array[index]``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _element(context, builder, signature, arguments)
        return builder.atomic_rmw("add", pointer, arguments[2], "seq_cst")

    return types.int64(array, types.intp, types.int64), generate


@intrinsic
def atomic_swap_if(context: Any, array: Any, index: Any, old: Any, new: Any) -> Any:
    """Set ``array[index]`` to ``new`` if it is still ``old``, and return whether it was."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = _element(context, builder, signature, arguments)
        return builder.extract_value(builder.cmpxchg(pointer, *arguments[2:], "seq_cst"), 1)

    return types.boolean(array, types.intp, types.int64, types.int64), generate
