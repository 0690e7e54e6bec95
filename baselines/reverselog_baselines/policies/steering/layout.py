"""What a steering policy sees: ratios and standard scores, which mean the same at any size."""

import math

import numpy as np

from reverselog_env.kit import shared_part

# Next period, a repair's time, an order's time, a little later, the peak of net demand, the end.
HORIZONS = ("next", "repair", "order", "later", "peak", "end")
BANDS = 4  # of the customers' warranty ends, oldest first
_SINGLE = (
    "passed unsold left to_peak to_last_order near_last_order last_order can_order "
    "grain activity growth loss repair_time order_time on_order "
    "cost price shortage salvage price_fall price_step cost_fall price_gap price_spread successor "
    "fee scrap exposure glut backlog ordering_odds keeping_odds last_odds outage_odds "
    "doubt claims claims_recent claims_ever arrivals arrivals_recent arrivals_ever "
    "worst_gap since_gap outage_soon outage_ahead outage_stake batch_ahead batch_score "
    "batch_excess spare expired_stock stock_gap repair_gap lack lack_one lack_some "
    "lack_many risk_next risk_later"
).split()
_SERIES = dict.fromkeys(("position", "drift", "spread"), len(HORIZONS)) | dict.fromkeys(
    ("young", "young_later"), BANDS
)
# What `watchful` knows. They come last, since agents of format 2 see only the others.
_WATCHED = (
    "batch_begun batch_unseen batch_claims batch_level outage_seen outage_left outage_held"
).split()
FEATURE_SET = np.dtype(
    [(name, "f8") for name in _SINGLE]
    + [(name, "f8", (size,)) for name, size in _SERIES.items()]
    + [(name, "f8") for name in _WATCHED]
)
FIRST_FEATURES = (*_SINGLE, *(f"{name}_{n}" for name, size in _SERIES.items() for n in range(size)))
FEATURES = (*FIRST_FEATURES, *_WATCHED)


@shared_part
def soft(value: float) -> float:
    """Keep a small value, and take the logarithm of a large one."""
    return math.copysign(math.log(1 + abs(value)), value)
