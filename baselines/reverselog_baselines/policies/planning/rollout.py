"""Racing a few decisions on common futures, each followed by `base-stock+farsighted`."""

import numpy as np

from reverselog_baselines.policies.planning.improver import Improver
from reverselog_baselines.policies.stocking.rule import Choice
from reverselog_baselines.policies.stocking.squad import Squad
from reverselog_baselines.policies.view import View
from reverselog_env import Scenario
from reverselog_env.kit import blueprint_of

_ROUND = 16  # futures
_PERIODS = 7
_STEP_SPREADS = 0.3
# In standard errors of its gain: a candidate below the first is dropped, and needs the second.
_TO_GO_ON, _TO_WIN = 0.3, 1.3


class Rollout(Improver):
    """Tries holding a little more and a little less, and takes either only if it is clear."""

    def __init__(self, scenario: Scenario, futures: int) -> None:
        super().__init__(scenario, futures)
        self._squad = Squad(blueprint_of(scenario), 3 * min(futures, _ROUND))
        self._squad.constants[:] = self.constants

    def improve(self, usual: Choice, view: View, spare: int) -> Choice:
        extra, keep, repair = usual
        if spare + extra == 0:
            return usual
        rules, memory = self.model.rules, self.memory()
        spread = self.demand.spread[min(view.period + rules.max_lead, rules.periods - 1)]
        step = max(round(_STEP_SPREADS * spread), 1)
        more = (
            (extra, min(keep + step, spare + extra))
            if keep < spare + extra
            else (extra + step, keep + step)
        )
        less = (max(extra - step, 0), keep) if extra else (0, max(keep - step, 0))
        gains: dict[Choice, list[float]] = {(*each, repair): [] for each in (more, less)}
        for first in range(0, self.futures, _ROUND):
            choices = np.array([usual, *gains])
            keys = self.rng.bit_generator.random_raw(min(self.futures - first, _ROUND))
            opening = np.tile(choices, (len(keys), 1))
            regrets = self._squad.regrets(keys.repeat(len(choices)), (memory, opening, _PERIODS))
            base, *others = regrets.reshape(len(keys), -1).T
            for found, regret in zip(gains.values(), others, strict=True):
                found += (base - regret).tolist()
            gains = {choice: found for choice, found in gains.items() if _score(found) > _TO_GO_ON}
            if not gains:
                return usual
        best = max(gains, key=lambda choice: _score(gains[choice]))
        return best if _score(gains[best]) > _TO_WIN else usual


def _score(gains: list[float]) -> float:
    """Return the mean in standard errors. One future has none, and so proves nothing."""
    error = np.std(gains, ddof=1) / np.sqrt(len(gains)) if len(gains) > 1 else np.inf
    return float(np.mean(gains) / (error + 1e-6))
