"""Putting the user's data files into an experiment's settings, which name only what to read.

A ``records`` table replays its ``product``. A ``failure`` table with a ``product`` is that
product's Kaplan-Meier hazard. A ``sales`` table with a ``row`` is that row of the sales file.
"""

from collections.abc import Mapping
from typing import Any

from reverselog.experiments.base import Experiment, Options
from reverselog_env import Scenario
from reverselog_env.forecasting import estimate
from reverselog_env.records import Records, read_records

# For each scenario key, the entry that points into a file, and which file that is.
_POINTERS = {
    "records": ("product", "records"),
    "failure": ("product", "records"),
    "sales": ("row", "sales"),
}


def files_named(settings: Mapping[str, Any]) -> dict[str, str]:
    """Return each key that points into a file, and whether that is ``records`` or ``sales``."""
    return {
        key: file
        for key, (entry, file) in _POINTERS.items()
        if isinstance(table := settings.get(key), Mapping) and entry in table
    }


class OnRecords(Experiment):
    """An experiment on ``--records``."""

    def files_needed(self) -> frozenset[str]:
        return frozenset({"records"})

    def weekly_records(self, options: Options) -> Records:
        """Return them, by week."""
        assert options.records is not None
        return read_records(options.records, period_days=7)


def load_scenario(base: str, settings: Mapping[str, Any], options: Options) -> Scenario:
    """Return ``base`` with ``settings`` applied, and with the data that they point to."""
    settings, keys = dict(settings), files_named(settings)
    for key in keys:
        entry, file = _POINTERS[key]
        settings[key] = settings[key] | {"file": getattr(options, file)}
        if entry == "product" and options.product is not None:
            settings[key]["product"] = options.product
    # These build on the rest: a replay supplies the basis, and the warranty sets the last age.
    later = {key: settings.pop(key) for key in list(settings) if key.startswith("learning.")}
    failure = settings.pop("failure") if "failure" in keys else None
    scenario = Scenario.load(base, **settings)
    if failure is not None:
        records = read_records(failure["file"], period_days=scenario.period_days)
        hazard = estimate("km", records.life_table(failure["product"], scenario.max_age)).hazard
        later["failure"] = {"law": "table", "hazard": hazard.tolist()}
    return Scenario.load(scenario, **later)
