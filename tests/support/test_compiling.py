import gc

import numba
import pytest

from reverselog_env.support.jit import part, shared_part


@part
def checked(value):
    if value < 0:
        raise ValueError("negative")
    return value + 1


@shared_part
def doubled(value):
    return 2 * checked(value)


def test_parts_without_machine_code_serve_several_kernels_and_can_raise():
    first = numba.njit(lambda value: doubled(value) + checked(value))
    second = numba.njit(lambda value: doubled(value))
    assert (first(1), second(1)) == (6, 4)
    with pytest.raises(ValueError, match="negative"):
        second(-1)


@pytest.mark.parametrize("collecting", [True, False])
def test_a_failed_compilation_leaves_the_collector_as_it_was(collecting):
    def wrong(value):
        return checked(value).missing

    wrong.__module__ = "reverselog_example"
    (gc.enable if collecting else gc.disable)()
    try:
        with pytest.raises(numba.TypingError):
            numba.njit(wrong)(1)
        assert gc.isenabled() == collecting
    finally:
        gc.enable()
