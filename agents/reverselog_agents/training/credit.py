"""Crediting a purchase or a sale at once with all that it leads to on its tape.

The `smooth-regret` reward values stock as hindsight would use it. A real policy needs safety stock
that hindsight does not, and finds its use only many periods later. So here a device is valued by
following it through the episode as it was played, until it meets a shortage, is sold, or takes the
place of a later order. This moves reward between periods, and leaves an episode's sum as it is.
"""

import numpy as np

from reverselog_env.engine.model import Rules
from reverselog_env.support.arrays import Array, Floats


def marginal_worths(journal: Array, rules: Rules) -> Floats:
    """Return what one more device would have earned, by period, periods until due, and episode.

    ``journal`` is by period and episode. The device is added after the period's decisions, and
    later ones are taken to order up to a level and sell down to a level.
    """
    lead, last = rules.order_lead, len(journal) - 1
    worths = np.zeros((len(journal), lead + 1, journal.shape[1]))
    prices = np.where(journal["sold"] >= rules.quota, journal["salvage_price"], journal["price"])
    worths[last - 1, :2] = np.where(
        journal["short"][last], journal["shortage_cost"][last], prices[last]
    )
    for period in range(last - 1, 0, -1):
        entry, later = journal[period], worths[period]
        selling = (entry["sold"] > 0) & (entry["sold"] != rules.quota)
        response = np.where(selling, prices[period] - later[0], 0.0)
        response = np.where(entry["ordered"], entry["cost"] - later[lead], response)
        worths[period - 1, :2] = np.where(
            entry["short"], entry["shortage_cost"], later[0] + response
        )
        worths[period - 1, 2:] = later[1:lead] + response
    return worths


def stock_values(journal: Array, rules: Rules, group: int) -> Floats:
    """Return the worth of the stock and orders after each period, at each group's mean prices."""
    worths, periods = marginal_worths(journal, rules), len(journal)
    worths = worths.reshape(*worths.shape[:2], -1, group).mean(axis=-1).repeat(group, axis=-1)
    values = worths[:, 0] * journal["inventory"]
    for waited in range(min(rules.order_lead, periods)):
        due = rules.order_lead - waited
        values[waited:] += worths[waited:, due] * journal["ordered"][: periods - waited]
    return values
