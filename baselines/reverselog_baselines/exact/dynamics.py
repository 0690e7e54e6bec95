"""A period as a list of binomial moves between counts, none of which depends on a decision.

Apart from stock, the state is the customers to come, the covered customers by the hazard that
they face, and the devices in repair by the period in which they were sent. A count is dropped
once it can no longer affect stock.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from reverselog_env import Scenario
from reverselog_env.kit import build_model, planning_hazards

# A count is the sum of some entries of the `full` observation, each a key and an index.
Count = tuple[tuple[str, tuple[int, ...]], ...]
UNSOLD: Count = (("unsold", ()),)


class Move(NamedTuple):
    """With ``chance``, each unit of ``source`` leaves it and adds one to each of ``targets``."""

    source: Count
    chance: float
    targets: tuple[Count, ...]
    stock: int  # the change in stock for each unit that moves


class Period(NamedTuple):
    """What happens before a period's decision, and the counts that matter at that decision."""

    moves: list[Move]
    counts: list[Count]
    most_states: int


def _in_repair(sent: int) -> Count:
    return (("pipeline", (sent,)),)


class Dynamics:
    """The chain that a scenario's claims and arrivals follow."""

    def __init__(self, scenario: Scenario) -> None:
        self.model = build_model(scenario)
        self.hazards = planning_hazards(scenario)
        self.repeats = bool(self.hazards[1].any())
        self._ages_matter = bool((self.hazards[1] != self.hazards[1, 0]).any())
        cohorts = self.model.cohorts
        self._sold = cohorts["sold"].tolist()
        self._last = np.minimum(cohorts["end"], self.model.rules.periods - 1).tolist()
        self._cohorts = [int(c) for c in np.argsort(self._sold) if cohorts["share"][c] > 0]
        self._leads = np.flatnonzero(self.model.repair["chance"]).tolist()

    def periods(self) -> Iterator[Period]:
        """Yield each period in turn, so that a caller can stop at one that is too large."""
        for period in range(self.model.rules.periods):
            moves = [*self._arrivals(period), *self._claims(period), *self._sales(period)]
            customers, repairs = self._customers(period), self._repairs(period)
            counts = customers + [_in_repair(sent) for sent in repairs]
            yield Period(moves, counts, self._most_states(period, len(customers), len(repairs)))

    def most_claims_after(self, period: int) -> int:
        """Return a number of claims that the rest of the episode cannot exceed."""
        rules = self.model.rules
        chances = min(max(self._last) - period, rules.max_age if self.repeats else 1)
        return rules.devices * max(chances, 0)

    def most_inflow(self) -> int:
        """Return a number of devices that no period's seed stock and arrivals can exceed."""
        rules = self.model.rules
        sendings = len(self._leads) if self.repeats else 1
        return rules.initial_stock + math.ceil(rules.devices * (rules.seed_stock + sendings))

    def _owners(self, cohort: int) -> Count:
        if self.model.rules.memoryless:  # a first device and a replacement are alike
            return ("owners", (cohort,)), ("holders", (cohort, 0))
        return (("owners", (cohort,)),)

    def _holders(self, cohort: int, installed: int) -> Count:
        if self.model.rules.memoryless:
            return self._owners(cohort)
        return (("holders", (cohort, installed if self._ages_matter else 0)),)

    def _replacements(self, cohort: int, period: int) -> dict[Count, int]:
        """Return the counts of replacements shipped up to ``period``, with their installation."""
        if not self.repeats or self.model.rules.memoryless:
            return {}
        installations = range(self._sold[cohort] + 1, period + 1)
        return {self._holders(cohort, installed): installed for installed in installations}

    def _customers(self, period: int) -> list[Count]:
        counts = [UNSOLD] if max(self._sold) > period else []
        for cohort in self._cohorts:
            if self._sold[cohort] <= period < self._last[cohort]:
                counts += [self._owners(cohort), *self._replacements(cohort, period)]
        return counts

    def _repairs(self, period: int) -> list[int]:
        """Return the periods from which a device may still arrive after ``period``."""
        rules = self.model.rules
        first = max(period - rules.max_lead, self._sold[self._cohorts[0]]) + 1
        return [
            sent
            for sent in range(first, min(period, max(self._last)) + 1)
            if any(period < sent + lead < rules.periods for lead in self._leads)
        ]

    def _most_states(self, period: int, customers: int, repairs: int) -> int:
        devices = self.model.rules.devices
        if not self.repeats:  # each customer is in one count at most
            return math.comb(devices + customers + repairs, devices)
        nobody_left = period < min(self._last) and not self.model.rules.regret_window
        return math.comb(devices + customers - nobody_left, devices) * (devices + 1) ** repairs

    def _arrivals(self, period: int) -> Iterator[Move]:
        # A lost device stays in the count: it looks like a late one until the longest lead time.
        repair = self.model.repair
        for sent in self._repairs(period - 1):
            due, out = repair["chance"][period - sent], repair["pending"][period - sent - 1]
            yield Move(_in_repair(sent), min(due / out, 1.0) if due else 0.0, (), 1)

    def _claims(self, period: int) -> Iterator[Move]:
        sent = _in_repair(period)
        for cohort in self._cohorts:
            if not self._sold[cohort] < period <= self._last[cohort]:
                continue
            age, owners = period - self._sold[cohort], self._owners(cohort)
            targets = (sent, self._holders(cohort, period))
            # Replacements go first, so that one shipped today cannot also fail today.
            for holders, installed in self._replacements(cohort, period - 1).items():
                yield Move(holders, self.hazards[1, period - installed - 1], targets, -1)
            if age <= self.model.rules.regret_window:
                yield Move(owners, min(self.model.regret_hazard[age - 1], 1.0), (sent,), 0)
            yield Move(owners, self.hazards[0, age - 1], targets, -1)

    def _sales(self, period: int) -> Iterator[Move]:
        shares = self.model.cohorts["share"][self._cohorts]
        for place, cohort in enumerate(self._cohorts):
            if self._sold[cohort] == period:
                yield Move(UNSOLD, shares[place] / shares[place:].sum(), (self._owners(cohort),), 0)
