"""Crediting a purchase or a sale at once with all that it leads to on its tape.

The `smooth-regret` reward values stock as hindsight would use it. A real policy needs safety stock
that hindsight does not, and finds its use only many periods later. So here a device is valued by
following it through the episode as it was played, until it meets a shortage, is sold, or takes the
place of a later order. This is known as perturbation analysis.
"""

from collections.abc import Mapping

import numpy as np

from reverselog_baselines.policies.steering.layout import FEATURES, HORIZONS
from reverselog_env.kit import Array, Floats, Rules

_SPREADS = ("repair", "order", "later", "peak")


def marginal_worths(journal: Array, rules: Rules, short_charge: float = 0.0) -> Floats:
    """Return what one more device would have earned, by period, periods until due, and episode.

    ``journal`` is by period and episode. The device is added after the period's decisions, and
    later ones are taken to order up to a level and sell down to a level.
    """
    lead, last = rules.order_lead, len(journal) - 1
    worths = np.zeros((len(journal), lead + 1, journal.shape[1]))
    prices = np.where(journal["sold"] >= rules.quota, journal["salvage_price"], journal["price"])
    rush = journal["shortage_cost"] + short_charge
    worths[last - 1, :2] = np.where(journal["short"][last], rush[last], prices[last])
    worths[last - 1, 0] -= rules.holding
    for period in range(last - 1, 0, -1):
        entry, later = journal[period], worths[period]
        selling = (entry["sold"] > 0) & (entry["sold"] != rules.quota)
        response = np.where(selling, prices[period] - later[0], 0.0)
        response = np.where(entry["ordered"], entry["cost"] - later[lead], response)
        worths[period - 1, :2] = np.where(entry["short"], rush[period], later[0] + response)
        worths[period - 1, 0] -= rules.holding
        worths[period - 1, 2:] = later[1:lead] + response
    return worths


def trade_slopes(
    journal: Array, worths: Floats, rules: Rules, observations: Floats, dials: Mapping[str, float]
) -> Floats:
    """Return the slope of what trading earns in each dial, by period and episode.

    A shift of 1 moves a quantity by about one spread of the demand that it has to meet. A dial has
    a slope only where a little more of it would change the decision.
    """
    features = dict(zip(FEATURES, np.moveaxis(observations, -1, 0), strict=False))
    repair, order, later, peak = (
        np.exp(features[f"spread_{HORIZONS.index(name)}"]) / features["grain"] for name in _SPREADS
    )
    salvaging = journal["salvaged"] > 0
    selling = (journal["sold"] > 0) & (journal["sold"] != rules.quota) & (journal["inventory"] > 0)
    keeping = selling * (
        worths[:, 0] - np.where(salvaging, journal["salvage_price"], journal["price"])
    )
    ordering = (journal["ordered"] > 0) * (worths[:, -1] - journal["cost"])
    slopes = {
        "ordering_shift": ordering * np.where(features["last_order"], peak, order),
        "selling_shift": keeping * np.where(features["can_order"], later, np.maximum(peak, repair)),
        "outage_cover": (ordering + keeping)
        * np.expm1(features["outage_stake"])
        / features["grain"],
        "quota_use": keeping * salvaging * journal["inventory"],
    }
    nothing = np.zeros(journal.shape)
    return np.stack([reach * slopes.get(name, nothing) for name, reach in dials.items()], axis=-1)


def worth_of_arrivals(journal: Array, worths: Floats, group: int) -> Floats:
    """Return what the repaired devices bring in, which is less where more were scrapped."""
    by_group = worths[:, 1].reshape(len(journal), -1, group).mean(axis=-1).repeat(group, axis=-1)
    return journal["arrivals"] * np.vstack((by_group[:1], by_group[:-1]))
