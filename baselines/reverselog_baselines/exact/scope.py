"""Which scenarios the dynamic program can solve."""

import math

import numpy as np

from reverselog_baselines.exact.dynamics import Dynamics, Period
from reverselog_env import Scenario
from reverselog_env.forecasting.curves import failure_chances
from reverselog_env.support.errors import InputError

# States times stock levels, over all periods. This many take about ten seconds and 1 GB.
MAX_VALUES = 30_000_000


def checked_periods(scenario: Scenario, dynamics: Dynamics) -> list[Period]:
    """Return the scenario's periods, or refuse it before any of its states is listed."""
    refusal = f"Scenario {scenario.name!r} has no exact solution here:"
    advice = "Start from the scenario 'tiny'."
    if scenario.learning is not None:
        raise InputError(
            f"{refusal} its hazard is hidden, and the dynamic program needs a known one. {advice}"
        )
    handled = ("cost", "last_order", "shortage_cost", "out_of_warranty")
    if beyond := [key for key in scenario.needs_version_1() if key not in handled]:
        raise InputError(
            f"{refusal} the dynamic program cannot allow for its {', '.join(beyond)}. {advice}"
        )
    periods, size = [], 0
    for number, period in enumerate(dynamics.periods()):
        levels = scenario.devices + dynamics.most_claims_after(number) + dynamics.most_inflow()
        size += period.most_states * levels
        if size > MAX_VALUES:
            raise InputError(
                f"{refusal} it is too large. With {scenario.devices:,} devices, the table reaches "
                f"up to {_rounded(size)} values by period {number} of {scenario.periods}, and the "
                f"limit is {_rounded(MAX_VALUES)}. {advice}"
            )
        periods.append(period)
    if (scenario.fee > 0 or scenario.out_of_warranty == "scrap") and _can_outlive_cover(dynamics):
        raise InputError(
            f"{refusal} a device can fail after its OEM warranty ends, which problem (3.7) of the "
            'thesis leaves out. Raise oem_warranty, or set fee = 0 with out_of_warranty = "repair".'
        )
    return periods


def _rounded(size: int) -> str:
    """Write a whole number that may be too large for a float."""
    exponent = int(math.log10(size))
    return f"{size / 10**exponent:.1f}e{exponent}"


def _can_outlive_cover(dynamics: Dynamics) -> bool:
    rules, cohorts = dynamics.model.rules, dynamics.model.cohorts
    cover = rules.oem_warranty - rules.oem_head_start
    ages = np.flatnonzero(failure_chances(dynamics.hazards[0])[: rules.periods - 1]) + 1
    if not len(ages):
        return False
    if dynamics.repeats:  # the first device sold may be shipped again for the last customer
        return bool(cover < min(cohorts["end"].max(), rules.periods - 1))
    return bool(cover < ages[-1])
