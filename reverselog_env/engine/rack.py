"""Setups kept in compiled form, so that one call can play batches of different scenarios.

A call also spares converting a setup's many arrays, which takes longer than a small step does.
"""

from collections.abc import MutableSequence

from numba.typed import List

from reverselog_env.engine.play import Setup, play
from reverselog_env.support.arrays import Ints
from reverselog_env.support.jit import counting_kernel

Rack = MutableSequence[Setup]


@counting_kernel
def rack_of(setup: Setup, slots: int) -> Rack:
    """Return a rack with ``setup`` in every slot."""
    rack: Rack = List()
    for _ in range(slots):
        rack.append(setup)
    return rack


@counting_kernel
def copy_slot(source: Rack, rack: Rack, slot: int) -> None:
    """Put the first setup of ``source`` in a slot of ``rack``."""
    rack[slot] = source[0]


@counting_kernel
def play_slots(rack: Rack, slots: Ints, rows: tuple[Ints, Ints], which: Ints, stages: int) -> None:
    """Call ``play`` with the setup in each of ``slots``."""
    for slot in slots:
        play(rack[slot], rows, which, stages)
