"""Sample paths of net demand from the present state, device by device."""

from typing import Any, NamedTuple

import numpy as np

from reverselog_env import kit
from reverselog_env.kit import Array, Floats, Ints, Model, clear, draws, kernel, part, shared_part

_FEW = 200  # up to this many trials, coins are quicker than inverting a binomial


class Now(NamedTuple):
    """Where a path starts and stops."""

    period: int
    last: int
    unsold: int


class Sketch(NamedTuple):
    """Room for drawing one path."""

    first_life: draws.Sampler
    replacement_life: draws.Sampler
    claims: Ints
    returns: Ints
    sales: Ints
    stream: Array  # a key, and how many of its numbers are used


def empty_sketch(model: Model) -> Sketch:
    """Return room for one path."""
    ages = model.rules.max_age + 1
    claims, returns, sales = np.zeros((3, model.rules.periods), np.int64)
    stream = np.zeros(2, np.uint64)
    return Sketch(
        draws.empty_sampler(ages), draws.empty_sampler(ages), claims, returns, sales, stream
    )


@kernel
def draw_paths(
    model: Model,
    fleet: kit.Fleet,
    now: Now,
    hazards: Floats,
    sketch: Sketch,
    key: Any,
    paths: Floats,
) -> None:
    """Fill each row of ``paths`` with net demand by period, from after ``now.period``.

    ``hazards`` has one pair of laws for all paths, or a pair for each.
    """
    for path in range(len(paths)):
        hazard = hazards[min(path, len(hazards) - 1)]
        if path < len(hazards):
            draws.fill_life_sampler(sketch.first_life, hazard[0])
            draws.fill_life_sampler(sketch.replacement_life, hazard[1])
        sketch.stream[0], sketch.stream[1] = draws.random_bits(key, path), 0
        _draw_claims(model, fleet, now, hazard[0], sketch)
        _net_demand(model, fleet, now, sketch, paths[path])


@part
def _next(stream: Array) -> float:
    stream[1] += np.uint64(1)
    return draws.uniform(stream[0], stream[1])


@shared_part
def _successes(stream: Array, trials: int, chance: float) -> int:
    if trials > _FEW:
        return draws.binomial(trials, chance, _next(stream))
    count, key, used = 0, stream[0], np.int64(stream[1]) + 1
    for trial in range(trials):
        count += draws.uniform(key, used + trial) < chance
    stream[1] += np.uint64(trials)
    return count


@part
def _draw_claims(model: Model, fleet: kit.Fleet, now: Now, hazard: Floats, sketch: Sketch) -> None:
    for counts in (sketch.claims, sketch.returns, sketch.sales):
        clear(counts)
    unsold, to_come = now.unsold, model.market[now.period]["sales_to_come"]
    for cohort in range(len(model.cohorts)):
        sold, share = model.cohorts[cohort]["sold"], model.cohorts[cohort]["share"]
        last, owners = min(model.cohorts[cohort]["end"], now.last), int(fleet.owners[cohort])
        if sold > now.period and share > 0:
            owners = _successes(sketch.stream, unsold, share / max(to_come - 1e-12, share))
            unsold, to_come = unsold - owners, to_come - share
            sketch.sales[sold] += owners
        if last <= max(now.period, sold):
            continue
        age = max(now.period - sold, 0)
        while age < min(model.rules.regret_window, last - sold):
            returned = _successes(sketch.stream, owners, model.regret_hazard[age])
            failed = _successes(sketch.stream, owners - returned, hazard[age])
            owners, age = owners - returned - failed, age + 1
            sketch.returns[sold + age] += returned
            for _ in range(failed):
                _claim_repeatedly(sketch, sold + age, last)
        _draw_failures(sketch, sketch.first_life, owners, (sold, age), last)
        holders = fleet.holders[cohort]
        for column in range(sold + 1, now.period + 1) if len(holders) > 1 else range(1):
            installed = column if len(holders) > 1 else now.period
            since = (installed, now.period - installed)
            _draw_failures(sketch, sketch.replacement_life, int(holders[column]), since, last)


@part
def _draw_failures(
    sketch: Sketch, life: draws.Sampler, devices: int, since: tuple[int, int], last: int
) -> None:
    """Draw the claims of ``devices`` that were installed in one period and have reached one age."""
    installed, age = since
    if not devices:
        return
    low, high = life.cdf[age], life.cdf[last - installed]
    if high > low:
        for _ in range(_successes(sketch.stream, devices, (high - low) / (1 - low))):
            chance = min(low + _next(sketch.stream) * (high - low), 1 - 1e-16)
            _claim_repeatedly(sketch, installed + draws.pick(life, chance), last)


@part
def _claim_repeatedly(sketch: Sketch, period: int, last: int) -> None:
    while period <= last:
        sketch.claims[np.uint64(period)] += 1
        period += draws.pick(sketch.replacement_life, _next(sketch.stream))


@part
def _net_demand(model: Model, fleet: kit.Fleet, now: Now, sketch: Sketch, path: Floats) -> None:
    rules = model.rules
    sales = rules.devices - now.unsold
    for period in range(now.period + 1, now.last + 1):
        delivered = kit.seed_stock_due(rules.seed_stock, sales)
        sales += sketch.sales[period]
        path[period] = sketch.claims[period] - (
            kit.seed_stock_due(rules.seed_stock, sales) - delivered
        )
    for sent in range(max(now.period + 1 - rules.max_lead, 0), now.last):
        waited = max(now.period - sent, 0)
        out = sketch.claims[sent] + sketch.returns[sent]
        out += fleet.pipeline[sent] if sent <= now.period else 0
        for lead in range(
            max(waited + 1, rules.min_lead), min(rules.max_lead, now.last - sent) + 1
        ):
            if model.repair[lead]["chance"] > 0:
                arrived = _successes(sketch.stream, out, kit.arrival_chance(model, lead - 1, lead))
                path[sent + lead] -= arrived
                out -= arrived
