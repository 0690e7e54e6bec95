"""Ages that so few units have reached that one failure there would decide a whole forecast."""

import copy

import numpy as np

from reverselog_env.forecasting.types import LifeTable
from reverselog_env.support.arrays import Array

# An age is thin if it has less than this share of the units of the fullest age, and so few that
# they would have fewer than this many failures over all the ages, at the fuller ages' rate.
_THIN_SHARE, _THIN_FAILURES = 0.1, 2.0
# Ages with this many units may show a higher rate of their own, by more than this many failures.
_TELLING_UNITS, _CHANCE_FAILURES = 30, 3.0


def thin_ages(table: LifeTable) -> Array:
    """Mark the thin ages."""
    few = (table.at_risk > 0) & (table.at_risk < _THIN_SHARE * table.at_risk.max())
    if not few.any() or not table.at_risk[~few] @ table.widths[~few]:
        return np.zeros_like(few)
    telling = few & (table.at_risk >= _TELLING_UNITS)
    share = np.maximum(
        _share_failing(table, ~few), telling * _share_failing(table, telling, _CHANCE_FAILURES)
    )
    return few & (table.at_risk * share < _THIN_FAILURES)


def _share_failing(table: LifeTable, ages: Array, ignored: float = 0.0) -> float:
    """Return about how many of all units would fail, if every age were like these."""
    exposure = table.at_risk[ages] @ table.widths[ages]
    failures = max(table.failures[ages].sum() - ignored, 0.0)
    return float(min(failures / exposure * table.widths.sum(), 1.0)) if exposure else 0.0


def without_thin_ages(table: LifeTable, method: str = "") -> tuple[LifeTable, tuple[str, ...]]:
    """Return the table with its thin ages unseen, and a warning if it had any."""
    if not (thin := thin_ages(table)).any():
        return table, ()
    solid = copy.copy(table)
    solid.failures, solid.at_risk = table.failures * ~thin, table.at_risk * ~thin
    warning = (
        f"The record is thin in {name_ages(table, thin)}: it rests on at most "
        f"{np.ceil(table.at_risk[thin].max()):,.0f} of {table.at_risk.max():,.0f} units there, of "
        f"which {table.failures[thin].sum():,.0f} failed. So {method} leaves that part out."
    )
    return solid, (warning,)


def name_ages(table: LifeTable, marked: Array) -> str:
    """Spell the marked ages, like "ages 1, 4 to 9"."""
    ages = np.unique(table.labels[marked])
    runs = np.split(ages, np.flatnonzero(np.diff(ages) > 1) + 1)
    spelled = ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
    return f"age{'s' if len(ages) > 1 else ''} {spelled}"
