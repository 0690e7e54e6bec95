"""The lengths of period that have names."""

PERIOD_DAYS = {"day": 1, "week": 7, "month": 30, "quarter": 91, "year": 365}


def period_name(days: int) -> str:
    """Return what to call a period of so many days."""
    return next((name for name, length in PERIOD_DAYS.items() if length == days), "period")
