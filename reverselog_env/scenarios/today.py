"""A depot as it stands, once its files are read. Periods count from now, which is period 0."""

import datetime
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from reverselog_env.scenarios.base import Amount, Delay, Settings
from reverselog_env.scenarios.hidden import Count

Period = Annotated[int, Field(ge=-(10**6), le=10**6)]
Earlier = Annotated[Period, Field(le=0)]
# The files are read for the values of these keys, which cannot change afterwards.
READ_FOR = ("period_days", "consumer_warranty", "extended_warranty", "extended_share", "devices")


class Life(NamedTuple):
    """Like devices that customers have, or had. A failure in period 0 is a waiting claim."""

    sold: Earlier
    extended: Literal[0, 1]
    given: Earlier  # later than the sale, for a replacement
    last: Earlier  # the period of the failure, or the last in which it was in the field
    entered: Count  # the age at which it was first watched
    age: Count  # as evidence on the hazard, so 0 if it is none
    failed: Literal[0, 1]
    end: Period  # of a replacement's OEM warranty
    units: Count


class Present(Settings):
    """What is known of today beyond its tables. All but the date are for an env to write."""

    date: datetime.date
    launch_cost: Amount | None = None
    price: Amount | None = None  # a random price, where it is off its path
    successor: bool = False  # whether it has launched
    recent: tuple[Amount, Amount, Amount, Amount] = (0, 0, 0, 0)  # as in the counts


class Today(Present):
    """All that a scenario keeps of a depot's files. An end is that of an OEM warranty."""

    read_for: tuple[float, ...]
    start: Delay  # the periods of the past, which the engine's arrays have room for
    lives: tuple[Life, ...] = Field(min_length=1)
    stock: tuple[tuple[Period, Count, datetime.date, str], ...] = ()  # end, units, its date, serial
    claims: tuple[tuple[Period, str], ...] = ()  # the customer's warranty end, and the claim's name
    repairs: tuple[tuple[Earlier, Count, Period, Count], ...] = ()  # sent, lead or 0, end, units
    orders: tuple[tuple[Annotated[Period, Field(ge=1)], Count], ...] = ()  # due, units
    notes: tuple[str, ...] = ()  # what was read and assumed
    files: tuple[str, ...] = ()  # where it was read from
