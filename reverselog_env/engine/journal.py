"""The record of each period, which infos and traces show."""

import numpy as np

_INFLOWS = ("sales", "seed_stock", "arrivals", "claims", "returns", "out_of_warranty")
_DECISIONS = ("bought", "sold", "inventory", "shipped", "shipped_new", "shipped_refurbished")
FIRST_JOURNAL = np.dtype(  # what version 0 shows
    [(name, "i8") for name in ("period", *_INFLOWS, *_DECISIONS, "uncovered", "level")]
    + [(name, "f8") for name in ("cost", "price", "fees", "cash")]
)
JOURNAL = np.dtype(
    FIRST_JOURNAL.descr
    + [(name, "i8") for name in ("ordered", "delivered", "short", "salvaged", "scrapped")]
    + [(name, "f8") for name in ("shortage_cost", "salvage_price")]
)
