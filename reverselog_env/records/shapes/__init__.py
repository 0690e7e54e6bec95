"""The shapes that records come in. Each has a file, which turns a ``Table`` into a ``Reading``."""

from reverselog_env.records.records import Reading
from reverselog_env.records.shapes.charts import read_chart
from reverselog_env.records.shapes.durations import read_durations
from reverselog_env.records.shapes.lots import read_lots
from reverselog_env.records.shapes.two_tables import read_two_tables
from reverselog_env.records.shapes.units import read_units
from reverselog_env.records.table import Table


def read_shape(table: Table, sales: Table | None = None) -> Reading:
    """Read ``table`` as the shape that its columns show."""
    if sales is not None:
        return read_two_tables(table, sales)
    if table.wide:
        return read_chart(table)
    if not table.has("sold"):
        return read_durations(table)
    if table.has("returned") and table.has("units"):
        return read_lots(table)
    return read_units(table)
