"""Reading sales and failure records, and series of numbers, as people keep them."""

from reverselog_env.records.reading import read_records
from reverselog_env.records.records import Cohorts, Records
from reverselog_env.records.series import read_series

__all__ = ["Cohorts", "Records", "read_records", "read_series"]
