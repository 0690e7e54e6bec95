"""From an exact decision to the nearest Box action. This inverts ``engine/actions.py``."""

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from reverselog_baselines.imitation.dials import nearest_dials
from reverselog_baselines.imitation.slacks import nearest_slacks
from reverselog_baselines.policies.base import Counts
from reverselog_baselines.policies.steering.squad import SteeredSquad
from reverselog_baselines.tasks.scales import task_blueprint
from reverselog_env import InputError, ReverseLogEnv, kit
from reverselog_env.envs.full import Order, checked_order
from reverselog_env.ids import TASK_MODES
from reverselog_env.kit import Array, actions

_PAST_THE_THRESHOLD = 0.05  # in fees


class _Effect(NamedTuple):
    """What a decision does to the stock, in devices."""

    spare: int  # before it
    extra: int  # ordered beyond the shortage
    held: int  # the spare ones, with any of those that come at once
    kept: int
    repaired: int


def nearest_action(
    env: gym.Env[Any, Any], decision: Mapping[str, Any], action_mode: str | None = None
) -> Array:
    """Return the Box action that comes closest to a ``full`` decision, in ``env``'s present state.

    Where several do equally well, it is the one nearest to zero. A Box cannot say everything: it
    sells the oldest devices, matches by four slacks and, in ``residual``, repairs all or none and
    never sells in a period in which it buys. ``bounded`` is the same within its reach. ``steering``
    follows only the numbers ordered, kept and repaired, and leaves the matching to the heuristic.

    Args:
        env: A ReverseLog env in any action mode, part of the way through an episode.
        decision: An action of the ``full`` mode for this period.
        action_mode: The Box mode. By default it is the env's, or ``residual``.

    Example:
        >>> env = gym.make("ReverseLog-v1", scenario="last-buy")
        >>> observation, info = env.reset(seed=0)
        >>> env.step(nearest_action(env, {"extra": 1000}))[4]["ordered"]
        1000
    """
    inner = getattr(env, "unwrapped", None)
    if not isinstance(inner, ReverseLogEnv):
        raise InputError(f"nearest_action needs a single ReverseLog env, not {env!r:.60}.")
    mode = action_mode or ("residual" if inner.action_mode == "full" else inner.action_mode)
    _check_mode(inner, mode)
    order, model = _checked(inner, decision), kit.blueprint_of(inner.scenario).model
    rules, counts = model.rules, inner.counts()
    if mode == "steering":
        effect_of = functools.partial(_effect, rules, counts)
        return nearest_dials(
            inner._batch,
            lambda trade: effect_of(Order(trade, kit.NO_ROWS, kit.NO_ROWS)),
            effect_of(order),
        )
    entries: list[float] = []
    if inner.view != "matching":
        if mode == "direct":
            invert = _direct if inner.version else _direct_in_version_0
        else:
            invert = _residual if inner.version else _residual_in_version_0
        entries += invert(rules, counts, _effect(rules, counts, order))
    if inner.view != "inventory":
        slacks: Array = np.zeros(kit.BANDS)
        if len(order.assign):
            period = int(counts["period"])
            stock = kit.stock_to_ship(
                rules, period, counts["stock"], counts["claims"], *order.trade[:2]
            )
            slacks = nearest_slacks(model, period, stock, counts["claims"], order.assign)
        entries += map(_squeeze, slacks / (actions.SLACK_WARRANTIES * rules.max_age))
    action = np.array(entries)
    return (_bounded(inner, action) if mode == "bounded" else action).astype(np.float32)


def _check_mode(env: ReverseLogEnv, mode: str) -> None:
    if mode not in ("residual", "direct", *TASK_MODES):
        raise InputError(
            f"The Box modes are 'residual', 'direct', 'bounded' and 'steering', not {mode!r}."
        )
    if mode == "bounded" and (env.view, env.version) != ("joint", 1):
        raise InputError("A bounded action needs ReverseLog-v1 or a task id.")
    if mode == "steering" and not isinstance(env._batch, SteeredSquad):
        raise InputError("A steering action needs an env that was made with a steering id.")


def _bounded(env: ReverseLogEnv, residual: Array) -> Array:
    rules = task_blueprint(env.scenario).model.rules
    reach = (
        rules.order_reach,
        rules.level_reach,
        actions.REPAIR_REACH,
        *[actions.SLACK_REACH] * kit.BANDS,
    )
    return (residual / np.maximum(1 - abs(residual), 1e-13) / reach).clip(-1, 1)


def _checked(env: ReverseLogEnv, decision: Mapping[str, Any]) -> Order:
    env._running_period("nearest_action")
    trade = ("order", "extra", "keep", "repair") if env.version else ("extra", "keep")
    keys = {"inventory": (*trade, "sell"), "matching": ("assign",)}
    return checked_order(
        decision, keys.get(env.view, (*trade, "sell", "assign")), env._batch, env._rig.control
    )


def _effect(rules: kit.Rules, counts: Counts, order: Order) -> _Effect:
    claims, stock = int(counts["claims"].sum()), int(counts["stock"].sum())
    *bought, keep, repair = order.trade
    ordered, at_once, short = kit.purchases(rules, int(counts["period"]), claims, stock, *bought)
    spare, held = max(stock - claims, 0), stock + at_once + short - claims
    kept = min(keep, held - (int(order.sell[:, -1].sum()) if len(order.sell) else 0))
    if counts["period"] == rules.periods - 1:  # all is sold, whatever the action
        kept = held
    extra = ordered if rules.order_lead else held - spare
    return _Effect(spare, extra, held, kept, min(repair, _number(counts.get("expired", 0))))


def _residual(rules: kit.Rules, counts: Counts, effect: _Effect) -> list[float]:
    spare, extra, held, kept, repaired = effect
    if rules.order_lead == 0:
        held = max(kept, spare)
        extra = held - spare
    level = _number(counts["level"])
    salvage_level = kit.whole_units(_number(counts["salvage_level"]))
    if extra and rules.order_lead == 0:  # the level caps such an order
        margin = max(held - level, 0)
    else:
        margin = _margin(counts, rules, held, kept, level, salvage_level)
    short_of = extra - kit.whole_units(_number(counts["need"]))
    capped = rules.order_lead == 0 and extra >= level + margin - spare
    if counts["period"] > rules.last_order or (capped and not extra):
        short_of = 0
    shift = max(short_of, 0) if capped and extra else short_of if extra else min(short_of, 0)
    return [
        _squeeze(shift / (actions.SPREADS * _number(counts["order_spread"]))),
        _squeeze(margin / (actions.SPREADS * _number(counts["spread"]))),
        _repair_entry(rules, counts, repaired),
    ]


def _margin(
    counts: Counts, rules: kit.Rules, held: int, kept: int, level: int, salvage_level: int
) -> int:
    """Return the least shift of the levels that keeps ``kept`` of the ``held`` devices."""
    if counts["period"] == rules.periods - 1:
        return 0
    past_quota = min(kept - level, kept - salvage_level)
    low = past_quota if kept <= held - rules.quota else kept - level
    high = past_quota if kept < held - rules.quota else kept - level
    return int(min(max(0, low if kept else -math.inf), high if kept < held else math.inf))


def _repair_entry(rules: kit.Rules, counts: Counts, repaired: int) -> float:
    expired, worth = _number(counts["expired"]), _number(counts["repair_worth"])
    wanted = 2 * repaired >= expired
    if not (rules.choose and expired) or wanted == (worth >= rules.fee):
        return 0.0
    sign = 1.0 if wanted else -1.0
    return _squeeze(1 - worth / rules.fee + sign * _PAST_THE_THRESHOLD) if rules.fee else sign


def _direct(rules: kit.Rules, counts: Counts, effect: _Effect) -> list[float]:
    expired = _number(counts["expired"]) * rules.choose
    return [
        _squeeze(effect.extra / rules.unit),
        _selling_entry(effect),
        2 * effect.repaired / expired - 1 if expired else 0.0,
    ]


def _selling_entry(effect: _Effect) -> float:
    unsold = max(effect.kept - (effect.held - effect.spare), 0)
    return 1 - 2 * unsold / effect.spare if effect.spare else 0.0


def _residual_in_version_0(rules: kit.Rules, counts: Counts, effect: _Effect) -> list[float]:
    held, level = max(effect.kept, effect.spare), _number(counts["level"])
    margin = _margin(counts, rules, held, effect.kept, level, level)
    buffer = held * (held > effect.spare)
    return [
        _squeeze(buffer / (actions.BUFFER_UNITS * rules.unit)),
        _squeeze(margin / (actions.SPREADS * _number(counts["spread"]))),
    ]


def _direct_in_version_0(rules: kit.Rules, counts: Counts, effect: _Effect) -> list[float]:
    return [_squeeze(effect.extra / (actions.BUFFER_UNITS * rules.unit)), _selling_entry(effect)]


def _squeeze(value: float) -> float:
    return value / (1 + abs(value))


def _number(count: Any) -> Any:
    return np.asarray(count).item()
