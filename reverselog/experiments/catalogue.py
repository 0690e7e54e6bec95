"""Finding and reading experiments."""

import re
from pathlib import Path

from reverselog.experiments.base import Experiment
from reverselog.experiments.cohorts import Cohorts
from reverselog.experiments.estimators import (
    RecordedProducts,
    SimulatedProducts,
    SyntheticProducts,
)
from reverselog.experiments.forecast_curves import ProductForecast
from reverselog.experiments.policies import PolicyExperiment
from reverselog.experiments.sales_months import MailInMonths, RecordedMonths
from reverselog.experiments.sales_weeks import MailInWeeks, RecordedWeeks
from reverselog_env.scenarios.base import validate
from reverselog_env.support.errors import unknown_name
from reverselog_env.support.files import built_in, check_format, read_toml

FORMAT = 1
KINDS: dict[str, type[Experiment]] = {
    "policies": PolicyExperiment,
    "synthetic-products": SyntheticProducts,
    "recorded-products": RecordedProducts,
    "simulated-products": SimulatedProducts,
    "product-forecast": ProductForecast,
    "recorded-months": RecordedMonths,
    "mail-in-months": MailInMonths,
    "recorded-weeks": RecordedWeeks,
    "mail-in-weeks": MailInWeeks,
    "cohorts": Cohorts,
}


def built_in_experiments() -> list[str]:
    """Return the built-in names, with figure-3-9 before figure-3-10."""
    return sorted(built_in("experiments"), key=lambda n: re.sub(r"\d+", lambda d: d[0].zfill(3), n))


def load_experiment(source: str) -> tuple[str, Experiment]:
    """Return the name and the declaration of a built-in experiment or of a TOML file."""
    path = built_in("experiments").get(source, Path(source))
    if not path.suffix and len(path.parts) < 2:
        raise unknown_name("experiment", source, built_in_experiments())
    settings = read_toml(path)
    check_format(settings.pop("format", FORMAT), FORMAT, source)
    if (kind := str(settings.pop("kind", ""))) not in KINDS:
        raise unknown_name("kind", kind, KINDS, source)
    return path.stem, validate(KINDS[kind], settings, source)
