"""Finding the constants of `watchful`, on seeds kept for tuning.

With a timetable there are too many to try one at a time. So each pair of episodes on a tape moves
all of them at once, in opposite directions, and the slopes are read from the differences. This is
known as simultaneous perturbation.
"""

import math
from collections.abc import Mapping

import numpy as np

from reverselog_baselines.policies.stocking import tuning
from reverselog_baselines.policies.stocking.squad import Squad
from reverselog_baselines.policies.stocking.timetable import as_table, by_period
from reverselog_baselines.policies.stocking.trading import SIGHTS
from reverselog_baselines.seeds import TUNING_SEED, tape_keys
from reverselog_env import Scenario
from reverselog_env.kit import Floats, Rules, blueprint_of

# As in the search for `base-stock`, whose constants are searched again.
_FURTHER: tuning.Search = {
    "selling_shift": (0.0, 0.3),
    "ordering_shift": (0.0, 0.4),
    "thrift": (0.0, 0.35),
    "thrift_tilt": (0.0, 0.5),
    "thrift_base": (0.0, 0.08),
    "skew": (0.0, 0.5),
    **dict.fromkeys(SIGHTS, (1.0, 0.1)),
}
_TIMED = ("selling_shift", "selling_margin", "ordering_shift", "buffer", "thrift", "thrift_base")
_KNOTS = 6
_ROUNDS = 40  # at an effort of 1. More effort goes equally to rounds and to tapes
_NUDGE = 0.7  # in steps
_GAIN = 0.28  # steps, for a slope of one standard error
_MOST_MOVE = 0.6
_SHRINKING = 0.7  # over all rounds, so that what makes no difference does not wander
_FIRST_SEED = TUNING_SEED + 2**32
_WORK = 2e6  # in a round, counted in claims served
_MOST_TAPES, _TAPES_AT_ONCE = 400, 64


def tune(
    scenario: Scenario, start: Mapping[str, float], effort: float, progress: tuning.Progress
) -> dict[str, float]:
    """Return constants that improve on ``start``, which are those of `base-stock`.

    If the search ends worse than it began, on fresh tapes, its beginning is returned.
    """
    blueprint = blueprint_of(tuning.stand_in(scenario))
    rules, search = blueprint.model.rules, tuning.that_matter(blueprint, tuning.SEARCH | _FURTHER)
    steps = {name: step for name, (_, step) in search.items()}
    steps |= {f"{name}@{k}": steps[name] for name in _TIMED if name in steps for k in _knots(rules)}
    first = dict.fromkeys(steps, 0.0) | {name: value for name, (value, _) in search.items()}
    first |= start
    # [constant, period, column]: what one step in each constant adds.
    effects = np.array(
        [_table(dict.fromkeys(steps, 0.0) | {k: v}, rules) for k, v in steps.items()]
    )
    begins, base = effects.any(axis=2).argmax(axis=1), _table(first, rules)
    more = math.sqrt(effort)
    tapes = int(np.clip(more * _WORK / (2 * tuning.work_of(rules)), 4, more * _MOST_TAPES))
    rounds = max(round(more * _ROUNDS), 2)
    squad = Squad(blueprint, 2 * min(tapes, _TAPES_AT_ONCE))
    rng, path = np.random.default_rng(0), [np.zeros(len(steps))]
    for number in range(rounds):
        signs = rng.choice((-1.0, 1.0), (tapes, len(steps)))
        pairs = path[-1] + _NUDGE * np.stack((signs, -signs), axis=1)
        gains = _gains(squad, _FIRST_SEED + number * tapes, base, effects, pairs)
        # A constant cannot change what was earned before it first applies.
        slopes = signs * np.cumsum(gains[::-1], axis=0)[::-1][begins].T
        scores = slopes.mean(axis=0) / (np.sqrt(np.square(slopes).mean(axis=0) / tapes) + 1e-12)
        move = np.clip(_GAIN * scores, -_MOST_MOVE, _MOST_MOVE)
        path.append((1 - _SHRINKING / rounds) * path[-1] + move * math.sqrt(1 - number / rounds))
        progress(number + 1, rounds)
    found = np.mean(path[2 * rounds // 3 :], axis=0)
    trials = np.tile((found, path[0]), (3 * tapes, 1, 1))
    found *= _gains(squad, _FIRST_SEED + rounds * tapes, base, effects, trials).sum() > 0
    moves = zip(steps.items(), found.tolist(), strict=True)
    return {key: round(first[key] + step * moved, 3) for (key, step), moved in moves}


def _knots(rules: Rules) -> list[int]:
    """Return the periods of a timetable: evenly spread, and more closely before a last order."""
    knots = np.linspace(rules.start, rules.periods - 1, _KNOTS)
    if rules.start < rules.last_order < rules.periods - 1 - rules.order_lead:
        after = knots[knots > rules.last_order + rules.periods / _KNOTS / 2]
        before = np.interp((0, 0.4, 0.7, 0.9, 1), (0, 1), (rules.start, rules.last_order - 1))
        knots = np.append(before, (rules.last_order, *after))
    return np.unique(knots.round()).astype(int).tolist()


def _table(constants: Mapping[str, float], rules: Rules) -> Floats:
    return as_table(by_period(constants, rules.periods))


def _gains(squad: Squad, seed: int, base: Floats, effects: Floats, pairs: Floats) -> Floats:
    """Play each pair of moves on a tape. Return the first's reward less the second's, by period."""
    gains, at_once = np.zeros((len(base), len(pairs))), len(squad.constants) // 2
    for first in range(0, len(pairs), at_once):
        some = pairs[first : first + at_once]
        moves, which = some.reshape(2 * len(some), -1), np.arange(2 * len(some))
        squad.reset(which, tape_keys(range(seed + first, seed + first + len(some))).repeat(2))
        for period in range(squad.model.rules.start, len(base)):
            as_table(squad.constants)[which] = base[period] + moves @ effects[:, period]
            squad.step(which)
            rewards = squad.exchange.rewards[which]
            gains[period, first : first + at_once] = rewards[::2] - rewards[1::2]
    return gains
