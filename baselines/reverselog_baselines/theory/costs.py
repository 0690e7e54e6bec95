"""What it costs to ship a device whose warranty ends before its customer's (§4.3).

Both costs take the periods of warranty that each side has left, as numbers or as arrays that
broadcast. The thesis prints the two cases of (4.1) and (4.2) the wrong way round; here, as in its
text, the cost arises when the device is the older of the two.
"""

import numpy as np
from numpy.typing import ArrayLike

from reverselog_baselines.theory.checks import checked_series
from reverselog_env.forecasting import hazard_to_cdf
from reverselog_env.support.arrays import Array, Floats
from reverselog_env.support.errors import InputError, check_number


def uncovered_time(customer_left: ArrayLike, device_left: ArrayLike) -> Array:
    """Return the linear cost (4.2): by how much the customer's warranty outlasts the device's.

    Args:
        customer_left: z(i) + T_w - t, the periods left of the customer's warranty.
        device_left: z(j) + T_w - t, those of the device's. Negative once it has ended.

    >>> uncovered_time(40, [30, 40, 50]).tolist()
    [10, 0, 0]
    """
    return np.maximum(np.subtract(customer_left, device_left), 0)


def expected_fee(
    customer_left: ArrayLike, device_left: ArrayLike, hazard: ArrayLike, fee: float
) -> Floats:
    """Return the fee times the chance of a failure that only the customer's warranty covers.

    This replaces the example cost of §4.3, which falls as the mismatch grows.

    Args:
        customer_left: The whole periods left of the customer's warranty.
        device_left: Those of the device's. Negative once it has ended.
        hazard: A replacement's hazard by age from 1, up to the largest ``customer_left``.
        fee: r, the cost of a repair out of warranty.

    >>> expected_fee(2, [0, 1, 2], hazard=[0.5, 0.5], fee=100).tolist()
    [75.0, 25.0, 0.0]
    """
    check_number("fee", fee)
    failed_by = np.concatenate(([0.0], hazard_to_cdf(checked_series("hazard", hazard, high=1))))
    customer, device = np.asarray(customer_left), np.asarray(device_left)
    if customer.dtype.kind not in "iu" or device.dtype.kind not in "iu":
        raise InputError("customer_left and device_left must be whole numbers of periods.")
    if (customer >= len(failed_by)).any():
        raise InputError(
            f"hazard ends at age {len(failed_by) - 1}, but a customer has {customer.max()} "
            "periods left."
        )
    customer = np.maximum(customer, 0)
    return fee * (failed_by[customer] - failed_by[np.clip(device, 0, customer)])
