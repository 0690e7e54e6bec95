"""How kernels are compiled and cached.

Kernels run without Numba's reference counting, which otherwise costs more than a whole period
does. So a kernel allocates nothing, returns no array and copies arrays with a loop: its caller
supplies every buffer.
"""

import gc
import multiprocessing
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from reverselog_env.support.kernel_cache import keep_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER_OPTIONS = {**_OPTIONS, "no_cpython_wrapper": True, "forceinline": True}
_LINKING_TESTED_UP_TO = (0, 68)
_BOUND: dict[Any, Any] = {}
_NOT_KEPT = "to keep the result, set NUMBA_CACHE_DIR to a folder that you can write to"

_PART_OPTIONS: dict[str, Any] = dict(_INNER_OPTIONS)
# This shortens compiling. It rests on what Numba's private methods do, which only a test can tell.
if numba.version_info.short <= _LINKING_TESTED_UP_TO:
    from reverselog_env.support.linking import PartCompiler

    _PART_OPTIONS["pipeline_class"] = PartCompiler


def kernel(function: Function) -> Function:
    """Compile ``function`` on first use, callable from Python and cached on disk."""
    return keep_on_disk(numba.njit(**_OPTIONS)(function))


def counting_kernel(function: Function) -> Function:
    """Compile a kernel that does count references, as it must to use one of Numba's lists."""
    return keep_on_disk(numba.njit(**_OPTIONS | {"_nrt": True})(function))


def part(function: Function) -> Function:
    """Compile a piece that only kernels call. It is inlined into them and cached with them."""
    return cast(Function, register_jitable(**_PART_OPTIONS)(function))


def shared_part(function: Function) -> Function:
    """Compile a part that is called from many places, where inlining would only slow compiling."""
    return cast(Function, register_jitable(**_PART_OPTIONS | {"forceinline": False})(function))


def call_bound(function: Any, *arguments: Any) -> Any:
    """Call a kernel without checking the types of its arguments, once it is compiled for them.

    The check costs several times what a step does. Every such call of one kernel must have the same
    types, dtypes and layouts.
    """
    if numba.config.DISABLE_JIT:
        return function(*arguments)
    if function not in _BOUND:
        _BOUND[function] = function.compile(tuple(map(numba.typeof, arguments)))
    return _BOUND[function](*arguments)


def sum_part(function: Function) -> Function:
    """Compile a part whose sum may be taken in any order, which lets it use vector units.

    It is optimised alone, so that the order does not depend on the caller.
    """
    return cast(Function, register_jitable(**_INNER_OPTIONS, fastmath={"reassoc"})(function))


class _WhileCompiling(event.Listener):
    """Explains the first run's wait, once, and holds off Python's collector.

    That would keep searching the compiler's live objects.
    """

    depth, resume, explained = 0, False, False

    def on_start(self, started: Any) -> None:
        compiled = started.data["dispatcher"]
        if self.depth:
            self.depth += 1
        elif str(compiled.__module__).startswith("reverselog_"):
            if not self.explained and multiprocessing.parent_process() is None:
                fate = "later runs reuse the result" if compiled.stats.cache_path else _NOT_KEPT
                print(f"ReverseLog is compiling; {fate}.", file=sys.stderr)
            self.depth, self.resume, self.explained = 1, gc.isenabled(), True
            gc.disable()

    def on_end(self, ended: Any) -> None:
        if self.depth == 1 and self.resume:
            gc.enable()
        self.depth = max(self.depth - 1, 0)


event.register("numba:compile", _WhileCompiling())
