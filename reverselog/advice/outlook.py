"""What the futures say. Traces are by future and period."""

import numpy as np
import pandas as pd

from reverselog_baselines.policies.stocking.squad import Squad
from reverselog_baselines.policies.stocking.store import constants_for
from reverselog_baselines.policies.stocking.timetable import by_period
from reverselog_baselines.seeds import tape_keys
from reverselog_env import Scenario
from reverselog_env.kit import Array, blueprint_of
from reverselog_env.records.clock import QUARTER_DAYS
from reverselog_env.support.accounts import accounts

_SPREADS = np.linspace(-2.5, 2.5, 11)  # by which the last order is varied


def outlook(traces: Array, period_days: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the means and 90% bands of some totals, and of some quantities in each period."""
    sales, later, short = accounts(traces)["sales"], traces["period"] > 0, traces["short"]
    spent, claims = sales - traces["cash"], traces["claims"] * later
    sums = {"claims_next_quarter": claims[:, : round(QUARTER_DAYS / period_days) + 1]}
    sums |= {"claims": claims, "spent": spent, "resale": sales, "cost": spent - sales}
    totals = pd.DataFrame({"total": name} | _band(each.sum(1)) for name, each in sums.items())
    periods = {"period": traces["period"][0], "shortage_chance": (short > 0).mean(axis=0)}
    periods["shortage_by_then"] = ((short * later).cumsum(axis=1) > 0).mean(axis=0)
    periods |= _band(traces["claims"], "claims_") | _band(traces["inventory"], "stock_")
    return totals, pd.DataFrame(periods | _band(spent.cumsum(axis=1), "spent_"))


def _band(values: Array, prefix: str = "") -> dict[str, Array]:
    low, high = np.quantile(values, (0.05, 0.95), axis=0)
    return {f"{prefix}mean": values.mean(axis=0), f"{prefix}low": low, f"{prefix}high": high}


def last_order(scenario: Scenario, traces: Array, seeds: range) -> pd.DataFrame:
    """Return the mean cost under `base-stock+farsighted`, with its last order changed."""
    squad, which = Squad(blueprint_of(scenario), len(_SPREADS)), np.arange(len(_SPREADS))
    squad.constants[:], rules = by_period(constants_for(scenario), 1), squad.model.rules
    demand = (traces["claims"] - traces["arrivals"])[:, rules.last_order - rules.start + 1 :]
    changes, sums = np.round(_SPREADS * max(demand.sum(axis=1).std(), 2)), np.zeros((2, len(which)))
    for key in tape_keys(seeds):
        squad.reset(which, key.repeat(len(which)))
        for period in range(rules.start, rules.periods):
            squad.decide(which)
            if period == rules.last_order:  # an order that comes at once has to be kept too
                trade = squad.exchange.actions[:, 1 : 2 if rules.order_lead else 3]
                trade += np.maximum(changes, -trade[:, 0])[:, None]
            squad.carry_out(which)
        episodes = squad.episodes
        sums += (episodes.journal["ordered"][:, rules.last_order], -episodes.status["profit"])
    return pd.DataFrame(sums.T / len(seeds), columns=["size", "cost"]).drop_duplicates("size")
