"""The features that show how well the devices' warranties fit the customers'.

As in `farsighted`, the warranty ends are cut at each date, and the young devices are set against
the young claims. Most features add something up over those dates.
"""

import math

from reverselog_baselines.policies.steering.layout import BANDS, soft
from reverselog_baselines.policies.view import View
from reverselog_env.kit import Floats, Model, Record, clear, part, total

_NEARLY_ALL = 0.999


@part
def note_warranties(model: Model, view: View, customers: Floats, spare: float, out: Record) -> None:
    """``spare`` is negative in a shortage, and ``customers`` is room."""
    oldest, newest = _count_customers(model, view, customers)
    soon, later = _flows(view, 1), _flows(view, model.rules.max_lead)
    everyone, in_repair = max(total(customers), 1.0), max(total(view.repairing), 1.0)
    root, kept, span = math.sqrt(soon[0] + 1), max(spare, 0.0), max(newest - oldest + 1, 1)
    # The young devices left after the young claims, and the young share of customers and repairs.
    young = max(-spare, 0.0) + total(view.stock[newest + 1 :]) - total(view.claims[newest + 1 :])
    share, back = 0.0, total(view.repairing[newest + 1 :]) / in_repair
    lack = lack_one = lack_some = lack_many = risk_next = risk_later = repair_gap = stock_gap = 0.0
    clear(out["young"])
    clear(out["young_later"])
    for end in range(newest, view.period, -1):
        young += view.stock[end] - view.claims[end]
        share += customers[end] / everyone
        back += view.repairing[end] / in_repair
        lack, lack_one = lack + (young < 0), lack_one + (young < -1)
        lack_some, lack_many = lack_some + (young < -root / 2), lack_many + (young < -root)
        left = min(max(young, 0.0), kept)
        cover = _cover(left, share, back, later)
        if share < _NEARLY_ALL:
            risk_next += _risk(_cover(left, share, back, soon))
            risk_later += _risk(cover)
        repair_gap += back - share
        stock_gap += (left - share * kept) / (kept + 1)
        if end >= oldest:
            out["young"][(end - oldest) * BANDS // span] += young / root
            out["young_later"][(end - oldest) * BANDS // span] += cover
    for band in range(BANDS):
        out["young"][band] = soft(out["young"][band] * BANDS / span)
        out["young_later"][band] = soft(out["young_later"][band] * BANDS / span)
    tenth = model.rules.max_age / 10
    out["lack"], out["lack_one"] = soft(lack / tenth), soft(lack_one / tenth)
    out["lack_some"], out["lack_many"] = soft(lack_some / tenth), soft(lack_many / tenth)
    out["risk_next"], out["risk_later"] = soft(risk_next / tenth), soft(risk_later / tenth)
    out["repair_gap"], out["stock_gap"] = soft(repair_gap / tenth), soft(stock_gap / tenth)
    out["spare"] = soft(spare / root)
    out["expired_stock"] = total(view.stock[: view.period + 1]) / (total(view.stock) + 1)


@part
def _count_customers(model: Model, view: View, customers: Floats) -> tuple[int, int]:
    """Count them by warranty end, up to a new device's, and return the first and the last end."""
    now = view.period
    oldest, newest = len(customers), now
    clear(customers)
    for cohort in range(len(model.cohorts)):
        entry = model.cohorts[cohort]
        if entry["sold"] <= now < entry["end"]:
            end = min(entry["end"], now + model.rules.oem_warranty)
            customers[end] += view.owners[cohort] + total(view.holders[cohort])
            oldest, newest = min(oldest, end), max(newest, end)
    return oldest, newest


@part
def _flows(view: View, periods: int) -> tuple[float, float, float]:
    coming = slice(view.period + 1, view.period + 1 + periods)
    claims, arrivals = total(view.expected_claims[coming]), total(view.expected_arrivals[coming])
    return claims, arrivals, total(view.expected_seed_stock[coming])


@part
def _cover(young: float, share: float, back: float, flows: tuple[float, float, float]) -> float:
    """Return the young devices expected to be left after ``flows``, in standard deviations."""
    claims, arrivals, seed_stock = flows
    return (young + seed_stock + back * arrivals - share * claims) / math.sqrt(share * claims + 0.5)


@part
def _risk(cover: float) -> float:
    """Return roughly the chance of running out."""
    return 0.5 - 0.5 * cover / math.sqrt(1 + cover * cover)
