"""Who has which device: the records, the replacements on record, and the waiting claims."""

import numpy as np
import pandas as pd

from reverselog_env.records.cells import MISSING, counted
from reverselog_env.records.dates import NO_DATE
from reverselog_env.records.history import History
from reverselog_env.records.states import ANSWERS, state_word
from reverselog_env.scenarios.depot.ledgers import Ledger, Now, merged, say
from reverselog_env.scenarios.keys import Keys
from reverselog_env.scenarios.today import Life
from reverselog_env.support.arrays import Array
from reverselog_env.support.errors import InputError

_COHORT = ["sold", "extended"]


def bought_devices(history: History, now: Now, latest: int, staying: int) -> pd.DataFrame:
    """Return records that run to ``latest`` as lives. A unit last seen before ``staying`` left."""
    clock, failed, ended = history.clock, history.failed, history.ended
    sold = now.nearest(history.sold + clock.lead)
    seen = np.maximum(now.nearest(ended + clock.lead), sold) * (ended < max(latest, now.step - 1))
    # Only the ages that a unit's whole sale has completed are evidence, or no survivor would count.
    whole = (np.minimum(latest + 1, now.step) - history.sold - clock.lead) // clock.period
    life = np.maximum(-((clock.lead - history.age) // clock.period), 1)
    age = np.where(failed, life * (life <= whole), np.minimum(seen - sold, whole).clip(0))
    entered = np.minimum(np.round(history.entered / clock.period), age - failed).clip(0)
    failure = np.minimum(np.maximum(now.period(ended), sold + 1), 0)
    last = np.where(failed, failure, seen * (ended < staying))
    return _lives(sold, 0, sold, last, entered, age, failed, 0, history.units)


def replacements(table: Ledger) -> pd.DataFrame:
    """Return a log of shipped replacements as lives."""
    days = table.days("shipped", "sold", "warranty_end", optional=("failed",))
    now, (shipped, bought, end, failure), failed = table.now, days, days[-1] != NO_DATE
    disordered = (shipped < bought) | (failed & (failure < shipped))
    table["shipped"].refuse(disordered, "is before the sale, or after the failure.")
    given = np.minimum(np.maximum(now.period(shipped), now.nearest(bought) + 1), -1)
    last = np.where(failed, np.clip(now.period(failure), given + 1, 0), 0)
    sold, end = np.minimum(now.nearest(bought), given - 1), now.nearest(end + 1)
    units = table.counts("units")
    return _lives(sold, _extended(table), given, last, 0, last - given, failed, end, units)


def waiting_claims(table: Ledger, lives: pd.DataFrame, keys: Keys, leeway: int) -> pd.DataFrame:
    """Return each claim with the nearest sales on record, at most ``leeway`` periods away."""
    sold, column = table.now.nearest(*table.days("sold")), table["sold"]
    past_usual = (sold < -keys.consumer_warranty - leeway) & (keys.extended_share > 0)
    extended = 1 * (_extended(table) | past_usual | (keys.extended_share == 1))
    warranty = np.where(extended, keys.extended_warranty, keys.consumer_warranty)
    column.refuse(sold < -warranty - leeway, "is out of warranty. Correct it, or remove the claim.")
    sizes = lives[lives.given == lives.sold].groupby(_COHORT).units.sum()
    nearest = np.ones_like(sold)  # no sale is in period 1
    for shift in sorted(range(-leeway, leeway + 1), key=abs, reverse=True):
        known = pd.MultiIndex.from_arrays((sold + shift, extended)).isin(sizes.index)
        nearest = np.where(known & (sold + shift >= -warranty), sold + shift, nearest)
    column.refuse(nearest == 1, "matches no sale in the records that is still under warranty.")
    claims = pd.DataFrame({"sold": nearest, "extended": extended, "units": table.counts("units")})
    excess = claims.groupby(_COHORT).units.cumsum() > claims[_COHORT].join(sizes, _COHORT).units
    column.refuse(excess, "makes more claims than the records have sales around that date.")
    names = np.where(named := table.names("claim"), named, [f"row {row}" for row in column.rows])
    claims = claims.assign(end=np.minimum(nearest, -1) + warranty, name=names)
    return claims.loc[claims.index.repeat(claims.units)]


def settled(lives: pd.DataFrame, claims: pd.DataFrame | None, notes: list[str]) -> pd.DataFrame:
    """Return the lives with the waiting claims as the failures of period 0, and the others earlier.

    A claim is a recent failure on record if its cohort has one, and otherwise a device that the
    records show as working.
    """
    failed, last, own = lives.failed == 1, lives["last"], lives.given == lives.sold
    recent = failed & (last >= (-1 if own.all() else 0))
    rank = np.select([recent, ~failed & (last == 0), failed], [-last, 2, 3], 4)
    lives = lives.assign(rank=rank, own=own).sort_values("rank", kind="stable")
    wanted = (lives[:0] if claims is None else claims).groupby(_COHORT).units.size()
    wanted = lives[_COHORT].join(wanted, _COHORT).units.fillna(0)
    taken = (wanted - lives.groupby(_COHORT).units.cumsum() + lives.units).clip(0, lives.units)
    if unrecorded := int(taken[lives["rank"] >= 2].sum()):
        say(notes, "unrecorded", counted(unrecorded, "waiting claim"))
    others = lives.assign(units=lives.units - taken, last=np.minimum(lives["last"], -lives.failed))
    lives = pd.concat((lives.assign(units=taken, last=0, failed=1), others))
    # Nothing fails in the period in which its customer gets it, so the newest such sales go back.
    given = np.minimum(lives.given, lives["last"] - lives.failed)
    lives = lives.assign(given=given, sold=np.minimum(lives.sold, given - ~lives.own))
    return merged(**lives[list(Life._fields)].reset_index(drop=True))


def check_replacements(table: Ledger, log: pd.DataFrame, lives: pd.DataFrame, keys: Keys) -> None:
    """Refuse a ``log`` unless each covered customer whose claim was served has one in use."""
    own, now = lives.given == lives.sold, lives["last"] == 0
    warranty = np.where(lives.extended, keys.extended_warranty, keys.consumer_warranty)
    surplus = lives.units * (now * ~own - lives.failed * own * ~now) * (lives.sold >= -warranty)
    gaps = surplus.groupby([lives.sold, lives.extended]).sum().loc[lambda gap: gap != 0]
    rows = pd.MultiIndex.from_frame(log[_COHORT]).isin(gaps.index)
    table["sold"].refuse(rows, "is of sales whose failures on record and replacements differ.")
    if len(gaps):
        raise InputError(f"{table.source}: lacks the replacements of some failures on record.")


def _lives(*fields: object) -> pd.DataFrame:
    return pd.DataFrame(dict(zip(Life._fields, fields, strict=True))).astype(np.int64)


def _extended(table: Ledger) -> Array:
    if not table.has("extended"):
        return np.zeros(table.size, bool)
    words = table["extended"].mapped(state_word)
    words.refuse(~words.each((ANSWERS.keys() | MISSING).__contains__, bool), "is not yes or no.")
    return words.each(ANSWERS.get, bool)
