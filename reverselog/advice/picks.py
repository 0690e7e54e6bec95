"""A policy's first decision, which goes by periods, as rows of the depot's own files."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from reverselog_baselines import Policy
from reverselog_baselines.scoring.episodes import env_for, play
from reverselog_env import InputError, ReverseLogEnv, Scenario
from reverselog_env.kit import event_periods

_DECIDED = ["ordered", "short", "sold", "out_of_warranty", "scrapped"]


def decide(player: Policy, scenario: Scenario, seed: int) -> tuple[Any, ...]:
    """Return the first decision of an episode, as the fields of ``Advice`` from ``order`` on."""
    env, lists = env_for(player, scenario), list[pd.DataFrame]()
    if play(player, env, seed, lambda: lists.extend(_lists(env, scenario.today))).clairvoyant:
        raise InputError(f"{player.name} reads the future, so it cannot advise.")
    *counts, expired, scrapped = env.trace()[_DECIDED][0].item()
    return (*counts, expired - scrapped, scrapped, *lists)


def _lists(env: ReverseLogEnv, today: Any) -> tuple[pd.DataFrame, ...]:
    """Just after the first step, return the device for each claim, and the spares to sell."""
    if len(env.trace()) != 1:
        return ()
    entry, oem = env.trace()[0], env.scenario.oem_warranty
    new_end = today.date + datetime.timedelta(oem * env.scenario.period_days - 1)
    rows = [(end, units, str(day), serial, "stock") for end, units, day, serial in today.stock]
    new = (oem, entry["delivered"] + entry["short"], str(new_end), "", "new")
    columns = ["end", "units", "warranty_end", "serial", "source"]
    stock = pd.DataFrame([*sorted(rows, key=lambda row: row[2]), new], columns=columns)
    ends = (stock.end + today.start).clip(0, today.start + oem)  # as the env's counts have them
    held, shipped = np.bincount(ends, stock.units), env.shipments()["device_end"] + today.start
    sold = held - np.bincount(shipped, minlength=len(held)) - _kept(env)[: len(held)]
    # Of the devices whose warranties end in one period, the oldest are sold and the next shipped.
    first_kept, through = np.cumsum(held) - held + sold, stock.units.cumsum()
    selling = (first_kept[ends] - through + stock.units).clip(0, stock.units).astype(int)
    place = first_kept[shipped] + pd.Series(shipped).groupby(shipped).cumcount()
    shown = stock.drop(columns=["end", "units"] + ([] if stock.serial.any() else ["serial"]))
    picks = shown.loc[np.searchsorted(through, place, "right")].reset_index(drop=True)
    picks.insert(0, "claim", [name for _, name in sorted(today.claims, key=lambda row: row[0])])
    return picks, shown.assign(units=selling).query("units > 0")


def _kept(env: ReverseLogEnv) -> np.ndarray:
    """Return the stock by warranty end, less what has come back from repair since the decision."""
    episodes, stock = env._batch.episodes, env.counts()["stock"]
    sent, _ = event_periods(episodes.tape.schedule[0])
    end, lead = episodes.failed_end[0, : len(sent)], episodes.tape.events["lead"][0, : len(sent)]
    back = (lead > 0) & (sent + lead == env.scenario.start + 1) & (end >= 0)
    return stock - np.bincount(end[back], minlength=len(stock))
