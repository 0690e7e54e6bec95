"""Both backtests of one file, as ``--backtest`` reports them."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from reverselog.forecasts.backtest import Score, TooLittleKnownError, backtest, medians
from reverselog.forecasts.evidence import LEVEL
from reverselog.forecasts.report import FORMAT
from reverselog.forecasts.rolling import ClaimsScore, rolling_backtest, totals
from reverselog_env.records import Records
from reverselog_env.support.errors import InputError


class Comparison(NamedTuple):
    """The scores for the share failed and for claims, and why either has none."""

    max_age: int
    at_launch: bool
    shares: list[Score]
    claims: list[ClaimsScore]
    warnings: list[str]

    def to_json(self) -> dict[str, Any]:
        """Return the document that ``--backtest --json`` prints."""
        return {
            "format": FORMAT,
            "max_age": self.max_age,
            "basis": "launch" if self.at_launch else "whole",
            "products": list(dict.fromkeys(score.product for score in self.shares)),
            "medians": medians(self.shares),
            "scores": [score._asdict() for score in self.shares],
            "interval_level": LEVEL,
            "claims": totals(self.claims),
            "claims_scores": [score._asdict() for score in self.claims],
            "warnings": self.warnings,
        }


def compare(
    records: Records,
    max_age: int | None,
    methods: Sequence[str],
    at_launch: bool,
    seed: int,
    progress: Callable[[int, int], None],
) -> Comparison:
    """Run whichever backtests the records allow, and refuse if they allow neither."""
    if records.clock.inspected:
        raise InputError("A backtest needs each failure's age, and these lie between inspections.")
    claims = rolling_backtest(records, max_age, methods, seed, progress)
    warnings = list(records.warnings)
    try:
        shares = backtest(records, max_age, methods, at_launch=at_launch)
    except TooLittleKnownError as error:
        if not claims:
            raise
        shares = []
        warnings.append(str(error))
    if not claims:
        warnings.append("A backtest of claims needs dates, and a quarter of them after some sales.")
    ages = len(records.clock.period_edges(records.steps_to(max_age))) - 1
    return Comparison(ages, at_launch, shares, claims, warnings)
