"""Turning one product's real records into a scenario."""

from typing import Any

import numpy as np

from reverselog_env.forecasting import Basis
from reverselog_env.forecasting.posterior import prior_hazard
from reverselog_env.records import Records, read_records
from reverselog_env.records.history import merged
from reverselog_env.records.records import basis_of
from reverselog_env.scenarios.limits import check_scenario_size
from reverselog_env.scenarios.loading import PATH_KEYS
from reverselog_env.scenarios.sources import RecordsFile
from reverselog_env.support.errors import InputError, log


def replay_settings(settings: dict[str, Any], file: RecordsFile, source: str) -> dict[str, Any]:
    """Return a scenario's ``settings`` with their sales and first failures taken from ``file``.

    Nothing that policies plan with depends on this product's failures. They know how many units
    are sold and over how long, and the sales curve only if ``sales_known`` says so.
    """
    records, product, account = dated_records(file, settings["period_days"], "records")
    log.info("\n".join(account))
    cohorts = records.cohorts(product)
    warranty = settings["consumer_warranty"]
    sales = np.bincount(cohorts.sold, cohorts.units)
    recorded = max(int((cohorts.sold + cohorts.age).max()) + 1, 2)
    horizon = max(settings["horizon"], min(recorded, len(sales) + warranty))
    check_scenario_size(int(sales.sum()), horizon)

    learning = settings.get("learning", {})
    failure = settings["failure"]
    if (late := records.history(product).entered > 0).any():
        log.warning(
            "Warning: %s units entered the records after their sale. Their earlier failures are "
            "unknown, so the replay has none.",
            f"{records.history(product).units[late].sum():,}",
        )
    if basis := _basis(records, product, warranty, at_launch=file.basis == "launch"):
        products, failure = basis_settings(basis)
        learning = learning | {"basis": products}
    elif not learning:
        log.info("No other product forms a basis, so policies start from the scenario's law.")
        learning = {"basis": [{"name": settings["name"], "failure": failure}]}
    elif failure["law"] == "drawn":
        failure = learning["basis"][0]["failure"]
    if "replay" in settings:
        raise InputError(f"{source}: already replays records; start from another scenario.")

    again = settings["replacement_failure"]
    return settings | {
        "name": f"{settings['name']}, replaying {product}",
        "devices": int(sales.sum()),
        "horizon": horizon,
        **{
            key: _stretch(settings[key], settings["horizon"], horizon)
            for key in PATH_KEYS
            if key in settings
        },
        "sales": sales.tolist() if file.sales_known else {"periods": len(sales), "end": 1},
        "extended_share": 0,
        "regret_share": 0,
        "failure": failure,
        "replacement_failure": failure if again == "same" else again,
        "learning": learning,
        "replay": {
            "periods": min(recorded, horizon),
            "period_days": settings["period_days"],
            "max_age": warranty,
            "rows": _rows(cohorts, warranty),
        },
    }


def dated_records(file: RecordsFile, period_days: int, key: str) -> tuple[Records, str, list[str]]:
    """Return the records that a scenario names under ``key``, its product, and what was read."""
    reading = file.model_dump(exclude={"file", "product", "sales_known", "basis"})
    reading["shipments"] = file.shipments.file if file.shipments else None
    try:
        records = read_records(file.file, period_days=period_days, **reading)
        product = records.resolve(file.product)
    except InputError as error:
        raise InputError(file.advised(str(error), key)) from None
    if not records.clock.dated:
        raise InputError(
            f"{file.file}: holds durations and no dates, so there are no sales to replay. Name a "
            "column of dates of sale with --columns sold=HEADER."
        )
    return records, product, [file.advised(line, key) for line in records.summary().split("\n")]


def basis_settings(basis: Basis) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """Return measured products as a scenario's basis, and the law that they lead one to expect."""
    assert basis.at_risk is not None
    products = [
        {"name": name, "failure": _table(hazard), "at_risk": at_risk.tolist()}
        for name, hazard, at_risk in zip(basis.names, basis.hazards, basis.at_risk, strict=True)
    ]
    return products, _table(prior_hazard(basis))


def _basis(records: Records, product: str, warranty: int, at_launch: bool) -> Basis | None:
    """Return what policies know of the other products, and say if that looks ahead."""
    others, steps = records.other_histories(product, at_launch), records.steps_to(warranty)
    launch = records.history(product).launch
    if at_launch:
        log.info("The basis is the %d products on record at the launch, cut there.", len(others))
    elif others:
        log.info(
            "The basis is the whole records of %d products, %d of them launched after this one. "
            "To cut it at the launch, give --set records.basis=launch.",
            len(others),
            sum(other.launch > launch for other in others.values()),
        )
    return basis_of({name: other.by_period(steps) for name, other in others.items()})


def _table(hazard: Any) -> dict[str, Any]:
    return {"law": "table", "hazard": hazard.tolist()}


def _stretch(path: dict[str, Any], horizon: int, longer: int) -> dict[str, Any]:
    if "values" not in path:
        return path
    along = np.linspace(0, horizon - 1, longer)
    return {"values": np.interp(along, np.arange(horizon), path["values"][:horizon]).tolist()}


def _rows(cohorts: Any, warranty: int) -> list[list[int]]:
    """Merge the units that outlive the warranty, whose later fate does not matter."""
    age, failed = np.minimum(cohorts.age, warranty), cohorts.failed * (cohorts.age <= warranty)
    fields, units = merged([cohorts.sold, age, failed], cohorts.units)
    return np.column_stack((*fields, units)).tolist()
