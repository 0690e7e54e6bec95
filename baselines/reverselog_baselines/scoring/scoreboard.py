"""The result of scoring policies, and its stored format."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reverselog_baselines.scoring.naming import scenario_name
from reverselog_baselines.scoring.outcomes import OUTCOME, stored_outcomes
from reverselog_baselines.scoring.statistics import Interval, mean_interval
from reverselog_env import InputError, Scenario
from reverselog_env.support.arrays import Array
from reverselog_env.support.errors import unknown_name
from reverselog_env.support.files import read_stored, write_text
from reverselog_env.support.text import aligned
from reverselog_env.support.versions import installed_versions

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 2
THESIS_RULES = "cb+oof"
_CLAIRVOYANT = "It is clairvoyant: it read the future, which no real policy can."


@dataclass(frozen=True, eq=False, repr=False)
class Scoreboard:
    """Policies' results on the same episodes. Printing it shows the table.

    Attributes:
        scenario: What was played.
        seed: Episode i had seed ``seed + i``.
        names: The policies asked for, in order.
        outcomes: For each of them and for the reference, a record per episode: ``profit``,
            ``bound``, ``regret``, ``fees``, the totals of the trace's main columns, and
            ``clairvoyant``, which is true if the policy read that episode's future.
        agents: For each trained agent, its folder's name and a hash of its weights.
        versions: Of the packages that produced it.
        reference: The policy that differences are taken from, if any.
        assumed: What was guessed about how to play a policy, for those that could not tell.
    """

    scenario: Scenario
    seed: int
    names: tuple[str, ...]
    outcomes: Mapping[str, Array]
    agents: Mapping[str, str]
    versions: Mapping[str, str] = field(default_factory=installed_versions)
    reference: str | None = THESIS_RULES
    assumed: Mapping[str, str] = field(default_factory=dict)

    @property
    def episodes(self) -> int:
        """How many episodes each policy played."""
        return len(self.outcomes[self.names[0]])

    @property
    def scenario_name(self) -> str:
        """The scenario's name, with any keys in which it differs from the built-in one."""
        return scenario_name(self.scenario)

    @property
    def _bound(self) -> float:
        return float(self.outcomes[self.names[0]]["bound"].mean())

    def difference(self, name: str, other: str | None = None) -> tuple[float, Interval]:
        """Return ``name``'s regret less ``other``'s on the same tapes, and its 95% interval.

        Without ``other``, it is the reference.
        """
        if (other := self.reference if other is None else other) is None:
            raise InputError("No reference was played, so name the other policy.")
        for policy in {name, other} - self.outcomes.keys():
            raise unknown_name("policy", policy, self.outcomes)
        paired = self.outcomes[name]["regret"] - self.outcomes[other]["regret"]
        return float(paired.mean()), mean_interval(paired)

    def rows(self) -> list[dict[str, Any]]:
        """Return each policy's means per episode, with 95% intervals."""
        return [self._row(name) for name in self.names]

    def _row(self, name: str) -> dict[str, Any]:
        outcome = self.outcomes[name]
        mean = {key: float(outcome[key].mean()) for key in OUTCOME.names or ()}
        claims = mean["claims"] or 1.0
        difference, interval = self.difference(name) if self.reference else (None, (None, None))
        return {
            "name": name,
            "profit": mean["profit"],
            "regret": mean["regret"],
            "regret_ci": list(mean_interval(outcome["regret"])),
            "regret_per_device": mean["regret"] / self.scenario.devices,
            "difference": difference,
            "difference_ci": list(interval),
            "inventory_regret": mean["regret"] - mean["fees"],
            "warranty_regret": mean["fees"],
            "uncovered": mean["uncovered"] / claims,
            "out_of_warranty": mean["out_of_warranty"] / claims,
            "agent": self.agents.get(name, ""),
            "clairvoyant": bool(outcome["clairvoyant"].any()),
            "assumed": self.assumed.get(name, ""),
        }

    def to_frame(self) -> "pd.DataFrame":
        """Return ``rows`` indexed by name, with each interval as ``_low`` and ``_high``.

        What was assumed of each policy is in ``attrs["assumed"]``, so that ``agent`` stays the only
        column of text.
        """
        import pandas as pd

        frame = pd.DataFrame(map(flatten, self.rows())).set_index("name")
        frame.attrs["assumed"] = frame.pop("assumed").to_dict()
        return frame

    def method(self) -> str:
        """Return a sentence on what the table's numbers are."""
        episodes = f"{self.episodes:,} episode{'s' * (self.episodes > 1)}"
        bound = self._bound
        means = f"Means of {episodes} from seed {self.seed}, ± a 95% interval; bound {bound:,.0f}."
        general = [name for name in ("ppo", "agent") if "generalist " in self.agents.get(name, "")]
        return means + "".join(f" {name} is the generalist." for name in general)

    def table(self) -> tuple[list[str], list[list[str]]]:
        """Return the header and the rows of the table that people read."""
        rows = self.rows()
        digits = 0 if max(row["regret"] for row in rows) >= 200 else 1

        def column(key: str, form: str) -> list[str]:
            return [f"{row[key]:{form}}{_margin(row.get(f'{key}_ci'), digits)}" for row in rows]

        columns = {
            "policy": column("name", ""),
            "profit": column("profit", f",.{digits}f"),
            "regret": column("regret", f",.{digits}f"),
            "per device": column("regret_per_device", ".3f"),
        }
        if self.reference:
            columns[f"vs {self.reference}"] = column("difference", f"+,.{digits}f")
        columns[f"uncovered {self.scenario.period_name}s"] = column("uncovered", ".2f")
        columns["out of warranty"] = column("out_of_warranty", ".2%")
        if any(row["clairvoyant"] for row in rows):
            columns["clairvoyant"] = ["yes" if row["clairvoyant"] else "no" for row in rows]
        return list(columns), [list(cells) for cells in zip(*columns.values(), strict=True)]

    def notes(self) -> list[str]:
        """Return the lines under the table: who read the future, and what was assumed."""
        return [
            f"{name}: {note}"
            for name, outcome in self.outcomes.items()
            for note in (_CLAIRVOYANT * bool(outcome["clairvoyant"].any()), self.assumed.get(name))
            if note
        ]

    def __repr__(self) -> str:
        return "\n".join(aligned(*self.table()) + self.notes())

    def to_dict(self) -> dict[str, Any]:
        """Return the stored form: the rows, and all that is needed to rebuild or repeat them."""
        return {
            "format": FORMAT,
            "episodes": self.episodes,
            "seed": self.seed,
            "reference": self.reference,
            "bound": self._bound,
            "policies": self.rows(),
            "versions": dict(self.versions),
            "scenario_name": self.scenario_name,
            "scenario": self.scenario.to_dict(),
            "outcomes": {
                name: {key: outcome[key].tolist() for key in OUTCOME.names or ()}
                for name, outcome in self.outcomes.items()
            },
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write ``to_dict`` as JSON."""
        write_text(Path(path), json.dumps(self.to_dict()))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Scoreboard":
        """Read what ``save`` or ``benchmark --json`` wrote."""
        stored = read_stored(Path(path), FORMAT)
        try:
            rows = stored["policies"]
            names = tuple(row["name"] for row in rows)
            agents = {row["name"]: row["agent"] for row in rows if row["agent"]}
            assumed = {row["name"]: row["assumed"] for row in rows if row.get("assumed")}
            outcomes = {}
            for name, columns in stored["outcomes"].items():
                outcomes[name], doubt = stored_outcomes(columns, name, agents.get(name, ""))
                assumed |= {name: doubt} if doubt else {}
            scenario = Scenario.from_dict(stored["scenario"], str(path))
            about = (stored["versions"], stored["reference"], assumed)
            return cls(scenario, stored["seed"], names, outcomes, agents, *about)
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"{path}: not a stored scoreboard ({error!r}).") from None


def flatten(row: Mapping[str, Any]) -> dict[str, Any]:
    """Return a row with each interval as two columns."""
    flat: dict[str, Any] = {}
    for key, value in row.items():
        if key.endswith("_ci"):
            flat[f"{key[:-3]}_low"], flat[f"{key[:-3]}_high"] = value
        else:
            flat[key] = value
    return flat


def _margin(interval: list[Any] | None, digits: int) -> str:
    low, high = interval or (None, None)
    return "" if low is None else f" ± {(high - low) / 2:,.{digits}f}"
