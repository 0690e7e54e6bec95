import numpy as np
import pytest

from reverselog_env.support.elementary import exp_in_place, log_in_place


def test_the_quick_exponential_differs_from_numpys_only_in_the_last_bits():
    values = np.concatenate((np.linspace(-700, 700, 1001), np.linspace(-1, 1, 1001)))
    expected, rounding = np.exp(values), 3e-16 * (1 + abs(values))
    exp_in_place(values, True)
    assert (abs(values / expected - 1) <= rounding).all()


def test_so_does_the_quick_logarithm():
    values = np.concatenate((np.geomspace(1e-300, 1e300, 1001), np.linspace(0.5, 2, 1001)))
    expected = np.log(values)
    log_in_place(values, True)
    assert values == pytest.approx(expected, rel=1e-15, abs=0)
