"""Where an episode's money went."""

from reverselog_env.support.arrays import Array, Floats


def accounts(trace: Array) -> dict[str, Floats]:
    """Return the parts of a trace's ``cash``: the sales, less the others. Charges are the rest."""
    sales, purchases = trace["sold"] * trace["price"], trace["bought"] * trace["cost"]
    if "short" in (trace.dtype.names or ()):
        sales -= trace["salvaged"] * (trace["price"] - trace["salvage_price"])
        purchases += trace["short"] * (trace["shortage_cost"] - trace["cost"])
    charges = sales - purchases - trace["fees"] - trace["cash"]
    return {"sales": sales, "purchases": purchases, "fees": trace["fees"], "charges": charges}
