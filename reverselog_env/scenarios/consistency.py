"""The rules that tie a scenario's keys together."""

from typing import Any

import numpy as np

from reverselog_env.scenarios.hidden import DrawnLaw, Replay
from reverselog_env.scenarios.keys import Keys
from reverselog_env.scenarios.limits import check_scenario_size
from reverselog_env.scenarios.loading import PATH_KEYS
from reverselog_env.scenarios.today import READ_FOR, Life, Today


def check_consistency(scenario: Keys) -> None:
    """Raise ``ValueError`` for the first keys that contradict each other."""
    check_scenario_size(scenario.devices, scenario.start + scenario.horizon)
    _check_prices(scenario)
    _check_lengths(scenario)
    if isinstance(scenario.failure, DrawnLaw) and scenario.learning is None:
        raise ValueError('failure: law = "drawn" needs a [learning] table with a basis.')
    if scenario.replay is not None:
        _check_replay(scenario, scenario.replay)
    for (table, key), (first, _) in scenario.windows().items():
        if first < -scenario.start:
            raise ValueError(f"{table}.{key}: {first} is before the first period.")
    if scenario.today is not None:
        _check_today(scenario, scenario.today)
    elif (scenario.last_order or 0) < 0:
        raise ValueError("last_order: can be negative only in a scenario that starts from today.")


def _check_prices(scenario: Keys) -> None:
    for key in PATH_KEYS:
        if (count := len(scenario.path(key))) < scenario.horizon:
            raise ValueError(f"{key}: {count} values for a horizon of {scenario.horizon}.")
    price, salvage = scenario.path("price"), scenario.path("salvage_price")
    for period in np.flatnonzero(salvage > price)[:1]:
        raise ValueError(
            f"salvage_price: {salvage[period]:g} in period {period} is above the price, "
            f"{price[period]:g}."
        )
    key, unlimited, remedy = "price", price, "Lower it, raise the cost, or set a resale_quota"
    if scenario.resale_quota is not None:
        key, unlimited, remedy = "salvage_price", salvage, "Lower it, or raise the cost"
    cheapest = scenario.cheapest_deliveries()
    for period in np.flatnonzero(unlimited > cheapest)[:1]:
        placed = np.flatnonzero(scenario.path("cost")[: period + 1] == cheapest[period])[-1]
        raise ValueError(
            f"{key}: {unlimited[period]:g} in period {period} is above the cost of "
            f"{cheapest[period]:g} in period {placed}, so buying to resell would earn without "
            f"limit. {remedy}."
        )


def _check_lengths(scenario: Keys) -> None:
    usual = scenario.consumer_warranty
    orders = (
        ("sales periods", len(scenario.sales.shares()) - scenario.start, "horizon", True),
        ("oem_head_start", scenario.oem_head_start, "oem_warranty", True),
        ("consumer_warranty", usual, "extended_warranty", scenario.extended_share),
        ("regret_window", scenario.regret_window, "consumer_warranty", scenario.regret_share),
    )
    for name, length, limit, applies in orders:
        if applies and length > getattr(scenario, limit):
            raise ValueError(
                f"{name} ({length}) cannot exceed {limit} ({getattr(scenario, limit)})."
            )


def _check_replay(scenario: Keys, replay: Replay) -> None:
    if scenario.extended_share or scenario.regret_share or scenario.learning is None:
        raise ValueError("replay: needs learning, and no extended_share or regret_share.")
    if scenario.period_days != replay.period_days or scenario.consumer_warranty > replay.max_age:
        raise ValueError(
            f"replay: the records were read in periods of {replay.period_days} days, up to age "
            f"{replay.max_age}. For another period_days or a longer consumer_warranty, set "
            "it together with the records."
        )
    units = sum(row[3] for row in replay.rows)
    if units != scenario.devices:
        raise ValueError(f"devices: the replayed records have {units:,}, not {scenario.devices:,}.")
    if not max(row[0] for row in replay.rows) < len(scenario.sales.shares()) <= replay.periods:
        raise ValueError("sales: the curve must cover the replay's sales, and end within it.")


def _check_today(scenario: Keys, today: Today) -> None:
    if scenario.replay or scenario.initial_stock:
        raise ValueError("today: has its own records and stock, so no replay or initial_stock.")
    lives: Any = Life(*np.array(today.lives).T)
    if lives.extended.any() and not scenario.extended_share:
        raise ValueError("today: some customers have the longer warranty, so set extended_share.")
    dated = np.isin(lives.sold + today.start, range(len(scenario.sales.shares())))
    ordered = (lives.sold <= lives.given) & (lives.given + lives.failed <= lives.last)
    unchanged = today.read_for == tuple(getattr(scenario, key) for key in READ_FOR)
    if not (unchanged and (dated & ordered).all()):
        raise ValueError(
            f"today: its files were read for another {', '.join(READ_FOR)} or sales. Change those "
            "in the scenario that names the files."
        )
    if (today.price or 0) > max(scenario.path("price")[0], scenario.path("cost")[0]):
        raise ValueError("today.price: is above the cost, so buying to resell would earn money.")
