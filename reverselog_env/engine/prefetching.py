"""Fetching what an episode's next step reads: a large batch does not stay in the caches.

It comes in three helpings, each asked for while another part of the previous episode is played,
because the processor stalls once too many fetches are under way.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from reverselog_env.engine.model import Model
from reverselog_env.engine.state import Episodes
from reverselog_env.support.arrays import Array
from reverselog_env.support.jit import part

_MOST_CLAIMS = 256
_LINE_BYTES = 64
_MOST_BYTES = 16384  # past this, the processor's own prefetching keeps up


def _prefetch_line(address: int) -> None:
    """Do nothing, where the engine runs as plain Python."""


@overload(_prefetch_line, jit_options={"forceinline": True, "_nrt": False})
def _compiled_prefetch_line(address):  # type: ignore[no-untyped-def]
    return lambda address: _prefetch_instruction(address)


@intrinsic
def _prefetch_instruction(context: Any, address: Any) -> Any:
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
    start = array.ctypes.data + int(first) * array.strides[0]
    size = min((int(stop) - int(first)) * array.strides[0], _MOST_BYTES)
    # Counting from the start of a line makes sure of the last one.
    for offset in range(-(start % _LINE_BYTES), size, _LINE_BYTES):
        _prefetch_line(start + offset)


@part
def _prefetch_one(array: Array, index: int) -> None:
    """Start fetching ``array[index]``."""
    _prefetch_line(array.ctypes.data + int(index) * array.strides[0])


@part
def prefetch_events(model: Model, batch: Episodes, index: int) -> None:
    """Fetch the claims to serve, the next ones, and those whose repair ends."""
    period, schedule = batch.status[index]["period"], batch.tape.schedule[index]
    if 0 <= period < len(schedule) - 1:
        sent = schedule[max(period + 1 - model.rules.max_lead, 0)]
        today = (schedule[period]["first_claim"], schedule[period + 1]["stop"])
        for first, stop in (today, (sent["first_claim"], sent["stop"])):
            prefetch(batch.tape.events[index], first, stop)
            prefetch(batch.failed_end[index], first, stop)


@part
def prefetch_shipments(batch: Episodes, index: int) -> None:
    """Fetch where today's shipments go, and the earlier ones that fail next."""
    period, schedule = batch.status[index]["period"], batch.tape.schedule[index]
    if 0 <= period < len(schedule) - 1:
        today, tomorrow, shipped = schedule[period], schedule[period + 1], batch.shipped_end[index]
        prefetch(shipped, today["first_claim"], today["stop"])
        events = batch.tape.events[index, tomorrow["first_claim"] : tomorrow["first_return"]]
        for event in range(min(len(events), _MOST_CLAIMS)):
            _prefetch_one(shipped, events[event]["previous"])


@part
def prefetch_ages(model: Model, batch: Episodes, index: int, period: int) -> None:
    """Fetch what is kept by age, where age matters."""
    fleet = batch.fleet
    prefetch(fleet.hazard, index, index + (not model.rules.memoryless))
    for counts in batch.evidence:
        prefetch(counts, index, index + model.rules.learning)
    prefetch(fleet.holding, index, index + 1)
    for cohort in range(len(model.cohorts) if fleet.holders.shape[2] > 1 else 0):
        if model.cohorts[cohort]["sold"] < period <= model.cohorts[cohort]["end"]:
            prefetch(fleet.holders[index, cohort], model.cohorts[cohort]["sold"] + 1, period + 1)
