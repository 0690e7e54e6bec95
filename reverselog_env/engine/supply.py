"""How new devices come into stock."""

from reverselog_env.engine.model import Model, Rules
from reverselog_env.engine.state import Episodes
from reverselog_env.support.arrays import Ints
from reverselog_env.support.jit import part

MOST_STOCK = 10**9  # no order takes the stock past this, since counts are 32-bit


@part
def shortage(claims: int, stock: int) -> int:
    """Return the devices that must be bought now, since no claim may wait."""
    return max(claims - stock, 0)


@part
def shortage_to_order(model: Model, period: int, claims: int, stock: int) -> int:
    """Return the shortage, if an order would come at once and is the cheaper way to meet it."""
    market = model.market[period]
    cheaper = model.rules.order_lead == 0 and market["cost"] < market["shortage_cost"]
    return shortage(claims, stock) if cheaper else 0


@part
def purchases(
    rules: Rules, period: int, claims: int, stock: int, order: int, extra: int
) -> tuple[int, int, int]:
    """Return the devices ordered, those of them that come at once, and the shortage left.

    Both ``order`` and ``extra`` are ordered, but only the first counts towards the shortage.
    """
    if period > rules.last_order:
        order, extra = 0, 0
    if rules.order_lead:
        return order + extra, 0, shortage(claims, stock)
    return order + extra, order + extra, shortage(claims, stock + order)


def stock_to_ship(
    rules: Rules, period: int, stock: Ints, claims: Ints, order: int = 0, extra: int = 0
) -> Ints:
    """Return the stock by warranty end, with all that is bought and comes at once."""
    _, at_once, short = purchases(rules, period, int(claims.sum()), int(stock.sum()), order, extra)
    stock = stock.copy()
    stock[period + rules.oem_warranty] += at_once + short
    return stock


@part
def buy(model: Model, episode: Episodes, order: int, extra: int) -> None:
    """Place the period's order, and buy the shortage."""
    rules, period = model.rules, episode.status["period"]
    entry, stock = episode.journal[period], episode.status["stock"]
    ordered, at_once, short = purchases(rules, period, entry["claims"], stock, order, extra)
    entry["ordered"], entry["short"], entry["bought"] = ordered, short, ordered + short
    entry["delivered"] += at_once
    add_new_devices(model, episode, at_once + short)
    if ordered > at_once:
        episode.depot.on_order[period + rules.order_lead] += ordered


@part
def take_delivery(model: Model, episode: Episodes) -> None:
    """Put in stock the order that is due."""
    period = episode.status["period"]
    due = episode.depot.on_order[period]
    episode.journal[period]["delivered"] = due
    if due:
        episode.depot.on_order[period] = 0
        add_new_devices(model, episode, due)


@part
def stock_and_orders(model: Model, episode: Episodes) -> int:
    """Return the devices in stock or on order."""
    period, count = episode.status["period"], episode.status["stock"]
    for due in episode.depot.on_order[period + 1 : period + 1 + model.rules.order_lead]:
        count += due
    return count


@part
def add_new_devices(model: Model, episode: Episodes, count: int) -> None:
    """Put bought or seed devices in stock. Their OEM warranty starts now."""
    end = episode.status["period"] + model.rules.oem_warranty
    episode.depot.stock[end] += count
    episode.depot.unused[end] += count
    episode.status["stock"] += count
    episode.status["oldest"] = min(episode.status["oldest"], end)
