"""What is kept of each scored episode."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from reverselog_baselines.policies.registry import clairvoyant_by_name
from reverselog_env.support.arrays import Array

MONEY = ("profit", "bound", "regret")
TOTALS = ("fees", "sales", "claims", "out_of_warranty", "uncovered", "bought", "sold")
OUTCOME = np.dtype([*((name, "f8") for name in MONEY + TOTALS), ("clairvoyant", "?")])

_UNGUARDED = (
    "It was scored by an earlier release, which neither kept the future from a policy nor checked "
    "how a model was trained. It is assumed not to be clairvoyant; score it again to be sure."
)


def stored_outcomes(
    columns: Mapping[str, Sequence[Any]], policy: str, weights_id: str
) -> tuple[Array, str]:
    """Return stored columns as ``OUTCOME`` records, and what had to be assumed about them.

    Format 1 has no ``clairvoyant``, so there only a built-in policy's name can tell.
    """
    doubt = ""
    if "clairvoyant" not in columns:
        known = False if weights_id else clairvoyant_by_name(policy)
        columns = {**columns, "clairvoyant": [bool(known)] * len(columns["profit"])}
        doubt = _UNGUARDED * (known is None)
    rows = zip(*(columns[name] for name in OUTCOME.names or ()), strict=True)
    return np.array(list(rows), OUTCOME), doubt
