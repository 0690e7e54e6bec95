"""All that policies, tasks and learners may use of the engine, and the means to compile a policy.

No other package imports the engine itself, so whatever is not named here can change freely. This is
internal too: a user's policy has the envs.
"""

from reverselog_env.engine import actions, draws, ladder
from reverselog_env.engine.actions import BOUNDED, EXACT, FIXED, SPREADS, Control, whole_units
from reverselog_env.engine.batch import NO_ROWS, ONLY, Batch, empty_exchange
from reverselog_env.engine.blueprint import Blueprint, blueprint_of, with_rules
from reverselog_env.engine.clairvoyant import peak_net_demand
from reverselog_env.engine.forecast import (
    Forecast,
    Renewal,
    arrival_chance,
    empty_forecast,
    empty_renewal,
    forecast_arrivals,
    forecast_claims,
)
from reverselog_env.engine.matching import choose_devices
from reverselog_env.engine.model import (
    EVERYTHING,
    NO_QUOTA,
    Model,
    Rules,
    build_model,
    claims_per_customer,
    look_ahead,
    planning_hazards,
)
from reverselog_env.engine.observation import NAMES
from reverselog_env.engine.past import Memory, event_periods
from reverselog_env.engine.play import Exchange
from reverselog_env.engine.rewards import PROFIT, SMOOTH_REGRET
from reverselog_env.engine.scaling import LIMIT, total
from reverselog_env.engine.settlement import BANDS, Trade, band_start, customer_range
from reverselog_env.engine.signals import FADING
from reverselog_env.engine.state import Episodes, Fleet, clear, warranty_ends
from reverselog_env.engine.supply import MOST_STOCK, purchases, shortage_to_order, stock_to_ship
from reverselog_env.engine.tape import seed_stock_due
from reverselog_env.engine.threads import share
from reverselog_env.support.arrays import Array, Floats, Ints, Record
from reverselog_env.support.jit import call_bound, kernel, part, shared_part
