"""A scenario's keys, each valid on its own, and the lengths that follow from them."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, TypeAdapter

from reverselog_env.forecasting.curves import failure_chances
from reverselog_env.scenarios.base import Amount, Delay, Duration, Settings, Share
from reverselog_env.scenarios.curves import PricePath, RandomLeadTime, Sales
from reverselog_env.scenarios.hidden import DrawnLaw, Learning, Replay
from reverselog_env.scenarios.laws import AnyLaw, Exponential, Law
from reverselog_env.scenarios.limits import MAX_DEVICES
from reverselog_env.support.arrays import Floats
from reverselog_env.support.periods import period_name

_LAW = TypeAdapter[Law](AnyLaw)
_DURATION = TypeAdapter[int](Duration)


def _law_name(value: Any) -> Any:
    return value.get("law") if isinstance(value, Mapping) else getattr(value, "law", value)


def _parse_failure(value: Any) -> Law | DrawnLaw:
    if _law_name(value) == "drawn":
        return DrawnLaw.model_validate({} if isinstance(value, str) else value)
    return _LAW.validate_python(value)


def _parse_replacement(value: Any) -> Law | str:
    return "same" if _law_name(value) == "same" else _LAW.validate_python(value)


def _parse_lead_time(value: Any) -> int | RandomLeadTime:
    if isinstance(value, list | tuple):
        value = {"periods": value}
    if isinstance(value, Mapping | RandomLeadTime):
        return RandomLeadTime.model_validate(value)
    return _DURATION.validate_python(value)


# Choosing the form before validating keeps an error to the one form that the user meant.
_PLAIN = PlainSerializer(
    lambda v: v.model_dump(exclude_none=True) if isinstance(v, Settings) else v
)
Failure = Annotated[Law | DrawnLaw, PlainValidator(_parse_failure), _PLAIN]
Replacement = Annotated[Law | Literal["same"], PlainValidator(_parse_replacement), _PLAIN]
LeadTime = Annotated[int | RandomLeadTime, PlainValidator(_parse_lead_time), _PLAIN]


class Keys(Settings):
    """Times are in periods and money is per device."""

    name: str = Field("scenario", description="Shown in tables and reports.")
    description: str = Field("", description="One line on what the scenario is.")
    period_days: int = Field(
        7, ge=1, le=366, description="Days in a period. It sets the units and how records are read."
    )
    devices: int = Field(5000, ge=1, description="Devices sold to customers, in all.")
    horizon: int = Field(
        130, ge=2, description="Periods that prices cover. An episode is at most this long."
    )
    consumer_warranty: Duration = Field(52, description="A claim is covered up to this age.")
    extended_share: Share = Field(0.0, description="Share of customers with the longer warranty.")
    extended_warranty: Duration = Field(104, description="Length of that longer warranty.")
    oem_warranty: Delay = Field(
        52, description="Periods for which the maker repairs a device free."
    )
    oem_head_start: Delay = Field(
        0, description="Periods of a sold device's OEM warranty that pass before the sale."
    )
    loss: Share = Field(0.2, description="Chance that a device sent to repair never comes back.")
    lead_time: LeadTime = Field(
        3,
        description="Periods that the maker's repair takes: a number, or at random, as in "
        "{periods = [2, 3, 5], shares = [1, 2, 1]}.",
    )
    return_time: Delay = Field(
        0, description="Periods that a customer takes to send a device in, added to any repair."
    )
    in_house_share: Share = Field(0.0, description="Share of repairs done in house.")
    in_house_lead_time: Duration = Field(1, description="Periods that an in-house repair takes.")
    regret_share: Share = Field(
        0.0, description="Share of customers who give the device back, unless it fails first."
    )
    regret_window: Duration = Field(2, description="They do so evenly at ages 1 to this.")
    seed_stock: float = Field(
        0.05, ge=0, le=10, description="Free new devices from the maker, per device sold."
    )
    initial_stock: int = Field(0, ge=0, le=MAX_DEVICES, description="New devices held at launch.")
    out_of_warranty: Literal["repair", "scrap"] = Field(
        "repair", description='"repair" or "scrap" a failed device whose OEM warranty has ended.'
    )
    fee: Amount = Field(100.0, description="Cost of such a repair, due even if the device is lost.")
    sales: Sales = Field(
        Sales(),
        description='When customers buy: a shape ("linear", "geometric" or "bell") over some '
        "periods, with the last rate as a share of the launch or peak rate; or weights; or a file.",
    )
    cost: PricePath = Field(
        PricePath(start=100, end=50),
        description="Cost of a new device, never rising: start and end, values, or a file.",
    )
    price: PricePath = Field(
        PricePath(start=75, end=10),
        description="Price that a spare device fetches, never rising and never above the cost.",
    )
    failure: Failure = Field(
        Exponential(mean=52),
        description="Life of a sold device: exponential (mean), uniform (low, high), lognormal "
        "(median, sigma), weibull (shape, scale), table (hazard, or a file), mixture (parts, "
        "shares), never, or drawn (scale) from the learning basis.",
    )
    replacement_failure: Replacement = Field(
        "same", description='Life of a replacement: "same", "never", or a table like failure.'
    )
    learning: Learning | None = Field(
        None, description="Hides the failure law. Policies estimate it from claims and this basis."
    )
    replay: Replay | None = Field(
        None, description="Real sales and first failures, filled in from a records file."
    )

    @property
    def max_age(self) -> int:
        """The highest age at which any customer is covered."""
        return self.extended_warranty if self.extended_share > 0 else self.consumer_warranty

    @property
    def period_name(self) -> str:
        """The unit of time, such as ``"week"``."""
        return period_name(self.period_days)

    @property
    def periods(self) -> int:
        """An episode's length: the horizon, or less once nothing more can be claimed or arrive."""
        last_age = self.max_age
        if self.learning is None and isinstance(self.failure, Law):
            hazards = self.failure.hazards(self.max_age)
            again = self.replacement_failure
            if not (again.hazards(self.max_age) if isinstance(again, Law) else hazards).any() or (
                not hazards.any()
            ):
                last_age = len(np.trim_zeros(failure_chances(hazards), "b"))
        if self.regret_share > 0:
            last_age = max(last_age, self.regret_window)
        repair = max(len(np.trim_zeros(self.repair_chances(), "b")) - 1, 0) if last_age else 0
        natural = max(len(self.sales.shares()) + last_age + repair, 2)
        return min(natural, self.horizon, self.replay.periods if self.replay else natural)

    def repair_chances(self) -> Floats:
        """Return the chance that a failed device is back after 0, 1, 2... periods."""
        lead_time = self.lead_time
        if isinstance(lead_time, int):
            lead_time = RandomLeadTime(periods=(lead_time,))
        maker = lead_time.chances()
        chances = np.zeros(self.return_time + max(len(maker), self.in_house_lead_time + 1))
        chances[self.return_time :][: len(maker)] = (1 - self.in_house_share) * maker
        chances[self.return_time + self.in_house_lead_time] += self.in_house_share
        return (1 - self.loss) * chances
