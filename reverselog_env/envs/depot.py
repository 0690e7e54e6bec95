"""An episode's present state as a depot's files."""

import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from reverselog_env.engine.model import Model
from reverselog_env.engine.past import Past, event_periods
from reverselog_env.engine.state import LOST, RECENT, Episodes
from reverselog_env.records.dates import read_as_of
from reverselog_env.scenarios.depot.ledgers import WORDS, merged
from reverselog_env.scenarios.loading import FORMAT, PATH_KEYS
from reverselog_env.scenarios.scenario import Scenario, own_settings
from reverselog_env.support.errors import InputError
from reverselog_env.support.files import write_csv, write_text

_NEVER = 10**6  # in place of a period
_STATED = "consumer_warranty oem_warranty order_lead_time lead_time loss seed_stock fee failure"
_REPLACED = ("name", "description", "devices", "sales", "initial_stock", "replay")


def write_depot(folder: Path, date: Any, scenario: Scenario, model: Model, memory: Any) -> Path:
    """Write the files, and last the scenario that names them. Return its path."""
    past, state, now = memory.past, memory.state, memory.past.period
    if scenario.today or not past.cohort_sizes.any() or now == model.rules.periods - 1:
        raise InputError(
            "A depot is written from an episode that began at the launch, after its first sale and "
            "before its last period."
        )
    date = datetime.date.fromordinal(read_as_of(date, None))
    for name, table in _tables(model, past, state).items():
        table = table.drop(columns=[] if scenario.extended_share else "extended", errors="ignore")
        for column in table.columns.difference(["units", "extended", "claim"]):
            # Sales and last sightings are on the day after their period, and all else on its last.
            origin = np.datetime64(date) - int(column not in ("sold", "last_seen"))
            dates = (origin + (table[column].to_numpy() - now) * scenario.period_days).astype(str)
            table[column] = np.where(table[column] == _NEVER, "", dates)
        write_csv(folder / f"{name}.csv", table)
    coming = scenario.sales.shares()[now + 1 :]
    today = {"date": date, "records": {"file": "records.csv", "as_of": date}}
    today |= {name: f"{name}.csv" for name in WORDS["tables"]}
    today |= {"sales": (past.unsold * coming / coming.sum()).tolist(), "departures": True}
    today |= {"start": now, "launch_cost": model.rules.money}
    today["recent"] = state.status[list(RECENT)].item()
    if scenario.extended_share:
        some = past.cohort_sizes @ model.cohorts["extended"]
        today["extended"] = "extended=1" if some else "none"
    if scenario.price_noise is not None:
        today |= {name: past.schedule[now][name].item() for name in ("price", "successor")}
    settings = {"format": FORMAT} | _from_now(scenario, now) | {"today": today}
    write_text(path := folder / "depot.toml", tomli_w.dumps(settings))
    return path


def _tables(model: Model, past: Past, state: Episodes) -> dict[str, pd.DataFrame]:
    events, cohorts, (period, claim) = past.events, model.cohorts, event_periods(past.schedule)
    buyer = pd.DataFrame(cohorts[["sold", "extended"]])
    owner, first = buyer.iloc[events["cohort"]], events["previous"] == np.arange(len(events))
    failed, seen = np.where(claim, period, _NEVER), np.where(claim, _NEVER, period - 1)
    untroubled = past.cohort_sizes - np.bincount(events["cohort"], first, len(cohorts))
    records = (
        buyer.assign(failed=_NEVER, last_seen=_NEVER, units=untroubled),
        owner.assign(failed=failed, last_seen=seen, units=first),
    )
    waiting, served = claim & (period == past.period), claim & (period < past.period)
    again = np.where(events["next_claim"], events["next_claim"].astype(int), _NEVER)
    shipped = owner.assign(shipped=period, failed=again)[served].reset_index(drop=True)
    shipped_end = state.shipped_end[0][np.flatnonzero(served)]
    back = np.where(events["lead"] > LOST, period + events["lead"], _NEVER)
    end, stock, on_order = state.failed_end[0], state.depot.stock[0], state.depot.on_order[0]
    return {
        "records": merged(**pd.concat(records, ignore_index=True)),
        "replacements": merged(**shipped, warranty_end=shipped_end, units=1),
        "claims": owner[waiting].assign(claim=[f"C{n + 1:05}" for n in range(waiting.sum())]),
        "repairs": merged(sent=period, back=back, warranty_end=end, units=(end >= 0) & ~waiting),
        "stock": merged(warranty_end=np.arange(len(stock)), units=stock),
        "orders": merged(due=np.arange(len(on_order)), units=on_order),
    }


def _from_now(scenario: Scenario, now: int) -> dict[str, Any]:
    """Return the keys that say something, with periods that count from ``now``."""
    whole = scenario.to_dict()
    settings = {key: whole[key] for key in _STATED.split()} | own_settings(scenario)
    settings["horizon"] = scenario.periods - now
    for key in (key for key in PATH_KEYS if key in whole):
        left = scenario.path(key)[now : scenario.periods].tolist()
        settings[key] = left if "values" in whole[key] else {"start": left[0], "end": left[-1]}
    if scenario.last_order is not None:
        settings["last_order"] = scenario.last_order - now
    for (table, entry), window in scenario.windows().items():
        settings[table][entry] = [period - now for period in window]
    if scenario.learning is not None:
        settings["failure"] = {"law": "drawn"}  # the true law stays hidden
    return {key: value for key, value in settings.items() if key not in _REPLACED}
