"""How new devices come into stock."""

from reverselog_env.engine.model import Model
from reverselog_env.engine.state import Episodes
from reverselog_env.support.arrays import Ints
from reverselog_env.support.jit import part


@part
def shortage(claims: int, stock: int) -> int:
    """Return the devices that must be bought now, since no claim may wait."""
    return max(claims - stock, 0)


def stock_to_ship(model: Model, period: int, stock: Ints, claims: Ints, extra: int = 0) -> Ints:
    """Return the stock by warranty end, once the shortage and ``extra`` more are bought."""
    stock = stock.copy()
    bought = shortage(int(claims.sum()), int(stock.sum())) + extra
    stock[period + model.rules.oem_warranty] += bought
    return stock


@part
def add_new_devices(model: Model, episode: Episodes, count: int) -> None:
    """Put bought or seed devices in stock. Their OEM warranty starts now."""
    end = episode.status["period"] + model.rules.oem_warranty
    episode.depot.stock[end] += count
    episode.depot.unused[end] += count
    episode.status["stock"] += count
    episode.status["oldest"] = min(episode.status["oldest"], end)
