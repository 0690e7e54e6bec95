"""From a ``today`` table that names a depot's files to settings that stand alone."""

import datetime
import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from reverselog_env.records import Records
from reverselog_env.records.cells import counted
from reverselog_env.records.records import basis_of
from reverselog_env.scenarios.base import Amount, validate
from reverselog_env.scenarios.depot import customers, holdings
from reverselog_env.scenarios.depot.ledgers import WORDS, Ledger, Now, merged, say
from reverselog_env.scenarios.depot.turnaround import learn_turnaround
from reverselog_env.scenarios.keys import Keys
from reverselog_env.scenarios.replay import basis_settings, dated_records
from reverselog_env.scenarios.sources import RecordsFile, RowsFile, read_numbers
from reverselog_env.scenarios.today import READ_FOR, Present
from reverselog_env.support.arrays import Ints
from reverselog_env.support.errors import InputError, log

_FEW_FOLLOWED, _STALE_DAYS = 20, 28


class DepotFiles(Present):
    """The ``today`` table as a user writes it."""

    records: RecordsFile
    stock: RowsFile | None = None
    claims: RowsFile | None = None
    repairs: RowsFile | None = None
    orders: RowsFile | None = None
    replacements: RowsFile | None = None
    sales: tuple[Amount, ...] = ()
    extended: str | None = None  # a filter on the records, or "none"
    departures: bool = False  # every unit that was last seen before the date has left the field
    start: int = 1  # the least number of periods in the past


class DepotReader:
    """Reads the files that some ``settings`` name. ``source`` starts any error."""

    def __init__(self, settings: Mapping[str, Any], source: str) -> None:
        self.named, self.source = dict(settings), source
        table = dict(self.named.pop("today"))
        sales = read_numbers(table.get("sales", []), "today.sales", source)
        table["sales"] = sales.get("weights", sales) if isinstance(sales, dict) else sales
        self.files = validate(DepotFiles, table, f"{source}: today")
        self.keys, self.tables = validate(Keys, self.named, source), dict[str, Ledger]()
        self.now = Now(self.files.date.toordinal(), self.keys.period_days)
        self.records, self.product, self.notes = self._records()
        self.say = functools.partial(say, self.notes)

    def settings(self) -> dict[str, Any]:
        """Return the settings with the files' contents, and with the keys that those decide."""
        today = self.files.model_dump(include=set(Present.model_fields), exclude_none=True)
        lives, claims = self._customers()
        today["lives"] = lives.to_numpy().tolist()
        today["claims"] = [] if claims is None else claims[["end", "name"]].to_numpy().tolist()
        today["stock"] = self._read("stock", holdings.read_stock, self.keys.oem_warranty) or []
        today["orders"] = self._read("orders", holdings.read_orders) or []
        today["start"] = max(-int(lives.sold.min()), self.files.start)
        found = self._sales(lives, today["start"]) | self._failure_law()
        repairs = self._read("repairs", holdings.read_repairs, self.tables.get("stock"))
        if repairs is not None:
            found |= self._turnaround(*np.array([-repairs.sent, repairs.lead, repairs.units]))
            today["repairs"] = repairs[repairs.pop("lost") == 0].to_numpy().tolist()
        today["read_for"] = [found.get(key, getattr(self.keys, key)) for key in READ_FOR]
        today["files"] = [file.file for _, file in self.files if isinstance(file, RowsFile)]
        unset = (text for key, text in WORDS["defaults"].items() if key not in self.named | found)
        self.notes += (text.format(s=self.keys) for text in unset)
        log.info("\n".join(self.notes))
        return self.named | found | {"today": today | {"notes": self.notes}}

    def _records(self, *where: str) -> tuple[Records, str, list[str]]:
        file, date = self.files.records, self.files.date
        as_of = min(file.as_of or date - datetime.timedelta(1), date)
        file = file.model_copy(update={"as_of": as_of, "where": file.where + where})
        return dated_records(file, self.keys.period_days, "today.records")

    def _read(self, key: str, reader: Callable[..., Any], *arguments: Any) -> Any:
        """Return what ``reader`` makes of a table, or None if there are no rows."""
        try:
            file = getattr(self.files, key)
            if (table := file and Ledger.open(key, file, self.product)) is None:
                return self.say(f"no_{key}")
            table.now, self.tables[key] = self.now, table
            result = reader(table, *arguments)
        except InputError as error:
            raise InputError(file.advised(str(error), f"today.{key}")) from None
        count = counted(table.counts("units").sum(), WORDS["tables"][key]["counts"])
        columns, *doubts = (line.partition(" If so, ")[0] for line in table.account(True))
        self.say("read", count, table.source, table.header.sheet.form, columns)
        self.notes += (file.advised(line, f"today.{key}") for line in table.notes + doubts)
        return result

    def _customers(self) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        keys, usual, lives = self.keys, self.keys.consumer_warranty, self._bought(self.records)
        failed, share = lives.failed == 1, keys.extended_share * (self.files.extended is None)
        if left := lives.units @ (~failed & (lives["last"] < 0) & (lives.sold >= -keys.max_age)):
            self.say("left", counted(left, "unit"))
        if (days := -lives["last"].where(failed, lives.sold).max() * self.now.length) > _STALE_DAYS:
            self.say("stale", days)
        longer = lives[:0]
        if share:
            some = np.diff(np.round(share * lives.units.cumsum()), prepend=0)
            longer = lives.assign(units=np.where(failed & (lives.age > usual), lives.units, some))
            self.say("extended", share)
        elif self.files.extended not in (None, "none"):
            longer = self._bought(self._records(self.files.extended)[0])
        parts = (lives, longer.assign(units=-longer.units), longer.assign(extended=1))
        shipped = self._read("replacements", customers.replacements)
        lives = merged(**pd.concat((*parts, shipped), ignore_index=True))
        leeway = 1 + self.records.clock.lead  # periods between a claim's sale and the records'
        claims = self._read("claims", customers.waiting_claims, lives, keys, leeway)
        lives = customers.settled(lives, claims, self.notes)
        if shipped is not None:
            customers.check_replacements(self.tables["replacements"], shipped, lives, keys)
        return lives, claims

    def _bought(self, records: Records) -> pd.DataFrame:
        whole, clock = self.records.history(self.product), records.clock
        now = self.now if clock.as_of is None else Now(clock.as_of + 1, clock.period)
        followed, latest = whole.in_service() & (not self.files.departures), whole.ended.max()
        staying = whole.ended[followed].min(initial=max(now.step - 1, latest))
        return customers.bought_devices(records.history(self.product), now, latest, staying)

    def _turnaround(self, waited: Ints, lead: Ints, units: Ints) -> dict[str, Any]:
        if not ((lead > 0) & (lead <= waited)).any() or {"lead_time", "loss"} <= self.named.keys():
            return {}
        chances, mean, loss = learn_turnaround(waited, lead, units)
        leads, found = np.flatnonzero(chances), dict[str, Any]()
        if "loss" not in self.named:
            found["loss"] = loss[0]
            self.say("loss", *loss)
        if "lead_time" not in self.named:
            if self.keys.return_time or self.keys.in_house_share:
                raise InputError(
                    f"{self.source}: the repair log gives the whole time that a device is away. To "
                    "use return_time or in_house_share, name lead_time too."
                )
            found["lead_time"] = {"periods": leads.tolist(), "shares": chances[leads].tolist()}
            self.say("lead_time", *mean, leads[-1], self.keys.period_name)
        if (followed := units @ (waited > leads[-1])) < _FEW_FOLLOWED:
            self.say("young_log", counted(followed, "device"))
        return found

    def _sales(self, lives: pd.DataFrame, start: int) -> dict[str, Any]:
        bought, coming = lives.units * (lives.given == lives.sold), self.files.sales
        weights = [*np.bincount(lives.sold + start, bought, start + 1).tolist(), *coming]
        self.say("sales" if any(coming) else "no_sales", counted(round(sum(coming)), "sale"))
        if replaced := sorted(self.named.keys() & {"devices", "sales"}):
            self.say("replaced", " and ".join(replaced))
        needed = np.flatnonzero(weights)[-1].item() - start + self.keys.max_age + 1
        horizon = self.named.get("horizon", max(self.keys.horizon, needed))
        if horizon < needed:
            self.say("horizon", horizon, needed)
        return {"devices": round(sum(weights)), "sales": {"weights": weights}, "horizon": horizon}

    def _failure_law(self) -> dict[str, Any]:
        if "failure" in self.named or self.keys.learning:
            self.say("own_basis" if self.keys.learning else "known")
            return {}
        records, steps = self.records, self.records.steps_to(self.keys.max_age)
        others = records.other_histories(self.product).items()
        if basis := basis_of({name: history.by_period(steps) for name, history in others}):
            products, failure = basis_settings(basis)
        else:
            own = records.history(self.product).by_period(steps)
            rate = (own.failures.sum() + 0.5) / (own.at_risk.sum() + 1)
            failure = {"law": "table", "hazard": [rate]}
            products = [{"name": self.product, "failure": failure}]
        self.say("basis" if basis else "no_basis", counted(len(products), "other product"))
        return {"failure": failure, "learning": {"basis": products}}
