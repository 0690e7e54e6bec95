"""A scenario's keys, each valid on its own, and the lengths that follow from them."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, TypeAdapter, model_validator

from reverselog_env.forecasting.curves import failure_chances
from reverselog_env.scenarios.base import Amount, Delay, Duration, Moment, Settings, Share
from reverselog_env.scenarios.chances import BadBatch, PriceNoise, Shock
from reverselog_env.scenarios.curves import PricePath, RandomLeadTime, Sales
from reverselog_env.scenarios.hidden import DrawnLaw, Learning, Replay
from reverselog_env.scenarios.laws import AnyLaw, Exponential, Law
from reverselog_env.scenarios.limits import MAX_DEVICES
from reverselog_env.scenarios.today import Today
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


class Charges(Settings):
    """Money for each unit of the trace's count of that name. Another count needs only a field."""

    inventory: Amount = 0
    scrapped: Amount = 0
    short: Amount = 0
    uncovered: Amount = 0
    sold_expired: Amount = 0  # no column of the trace: spares sold after their OEM warranty ended


class FirstKeys(Settings):
    """The keys of version 0. Times are in periods and money is per device."""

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
    out_of_warranty: Literal["repair", "scrap", "choose"] = Field(
        "repair",
        description='"repair" or "scrap" a failed device whose OEM warranty has ended, or let the '
        'action "choose".',
    )
    fee: Amount = Field(100.0, description="Cost of such a repair, due even if the device is lost.")
    sales: Sales = Field(
        Sales(),
        description='When customers buy: a shape ("linear", "geometric" or "bell") over some '
        "periods, with the last rate as a share of the launch or peak rate; or weights; or a file.",
    )
    cost: PricePath = Field(
        PricePath(start=100, end=50),
        description="Cost of a new device: a number, start and end, values, or a file.",
    )
    price: PricePath = Field(
        PricePath(start=75, end=10),
        description="Price that a spare device fetches, in any of the same forms.",
    )
    failure: Failure = Field(
        Exponential(mean=52),
        description="Life of a sold device: exponential (mean), uniform (low, high), lognormal "
        "(median, sigma), weibull (shape, scale), table (hazard, or a file), mixture (parts, "
        "shares), scaled (of, by), never, or drawn (scale) from the learning basis.",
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


class Keys(FirstKeys):
    """With those of version 1. A scenario that changes one of these cannot be played in v0."""

    order_lead_time: Delay = Field(0, description="Periods from an order to its delivery.")
    last_order: Moment | None = Field(
        None, description="The last period in which an order can be placed."
    )
    shortage_cost: PricePath | None = Field(
        None, description="Cost of a claim that finds no stock, if not that of a new device."
    )
    resale_quota: int | None = Field(
        None, ge=0, le=10**9, description="Spare devices a period that can be sold at the price."
    )
    salvage_price: PricePath = Field(
        PricePath(start=0, end=0), description="Price of a spare device beyond the quota."
    )
    price_noise: PriceNoise | None = Field(
        None,
        description="Random moves of the price, as in {spread = 0.04, persistence = 0.93, "
        "drop = 0.1, successor = [44, 60]}.",
    )
    bad_batch: BadBatch | None = Field(
        None,
        description="Some periods' sales may fail more often, as in {chance = 0.5, factor = 4, "
        "periods = 4, start = [0, 20]}.",
    )
    repair_outage: Shock | None = Field(
        None,
        description="The maker may return nothing for a time, as in {chance = 0.5, periods = 4, "
        "start = [8, 60]}.",
    )
    charges: Charges | None = Field(
        None,
        description="Costs of your own for each unit of a count, as in {inventory = 0.15, "
        "scrapped = 6, short = 25, uncovered = 0.1, sold_expired = 10}.",
    )
    today: Today | None = Field(
        None, description="A depot's present state to start from, filled in from its files."
    )

    @model_validator(mode="before")
    @classmethod
    def _read_none(cls, table: Any) -> Any:
        """TOML has no null, so the word turns off a key that a base scenario sets."""
        if not isinstance(table, Mapping):
            return table
        words = [key for key, value in table.items() if isinstance(value, str) and value == "none"]
        fields = cls.model_fields
        return {**table, **{k: None for k in words if k in fields and fields[k].default is None}}

    def path(self, key: str) -> Floats:
        """Return ``cost``, ``price``, ``shortage_cost`` or ``salvage_price`` in each period."""
        if key == "salvage_price" and self.resale_quota is None:
            return np.zeros(self.horizon)
        path: PricePath = getattr(self, key) or self.cost
        return path.over(self.horizon)

    def cheapest_deliveries(self) -> Floats:
        """Return the least that an order can have cost which is in by each period, or infinity."""
        stop = self.horizon if self.last_order is None else max(self.last_order + 1, 0)
        costs = np.full(self.horizon + self.order_lead_time, np.inf)
        placed = self.path("cost")[:stop]
        costs[self.order_lead_time :][: len(placed)] = placed
        return np.minimum.accumulate(costs)[: self.horizon]

    def needs_version_1(self) -> list[str]:
        """Return the keys whose values the v0 ids cannot play."""
        first = FirstKeys.model_fields
        added = (pair for pair in Keys.model_fields.items() if pair[0] not in first)
        keys = [key for key, field in added if getattr(self, key) != field.default]
        keys += [key for key in ("cost", "price") if (np.diff(self.path(key)) > 0).any()]
        return keys + ["out_of_warranty"] * (self.out_of_warranty == "choose")

    @property
    def max_age(self) -> int:
        """The highest age at which any customer is covered."""
        return self.extended_warranty if self.extended_share > 0 else self.consumer_warranty

    @property
    def start(self) -> int:
        """The index of period 0 in the env's counts, which is above 0 if there is a past."""
        return self.today.start if self.today else 0

    def windows(self) -> dict[tuple[str, str], tuple[int, int]]:
        """Return the first and last period in which each chance event can start, by its key."""
        keys = (("bad_batch", "start"), ("repair_outage", "start"), ("price_noise", "successor"))
        return {key: at for key in keys if (at := getattr(getattr(self, key[0]), key[1], None))}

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
        repair = max(self.repair_chances().nonzero()[0].tolist(), default=0) if last_age else 0
        if repair and self.repair_outage is not None:
            repair += self.repair_outage.periods
        natural = max(len(self.sales.shares()) + last_age + repair - self.start, 2)
        return min(natural, self.horizon, self.replay.periods if self.replay else natural)

    def repair_chances(self, *, in_house: bool = True) -> Floats:
        """Return the chance that a failed device is back after 0, 1, 2... periods.

        Without ``in_house``, that is the chance that it is back from the maker then.
        """
        lead_time = self.lead_time
        if isinstance(lead_time, int):
            lead_time = RandomLeadTime(periods=(lead_time,))
        maker = lead_time.chances()
        chances = np.zeros(self.return_time + max(len(maker), self.in_house_lead_time + 1))
        chances[self.return_time :][: len(maker)] = (1 - self.in_house_share) * maker
        chances[self.return_time + self.in_house_lead_time] += self.in_house_share * in_house
        return (1 - self.loss) * chances
