"""The result of scoring policies, and its stored format."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from reverselog_baselines.scoring.episodes import OUTCOME
from reverselog_baselines.scoring.statistics import Interval, mean_interval
from reverselog_env import InputError, Scenario
from reverselog_env.support.arrays import Array
from reverselog_env.support.errors import unknown_name
from reverselog_env.support.files import check_format, read_json, write_text
from reverselog_env.support.versions import installed_versions

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1
REFERENCE = "cb+oof"


@dataclass(frozen=True, eq=False, repr=False)
class Scoreboard:
    """Policies' results on the same episodes. Printing it shows the table.

    Attributes:
        scenario: What was played.
        seed: Episode i had seed ``seed + i``.
        names: The policies asked for, in order.
        outcomes: For each of them and for ``cb+oof``, a record per episode: ``profit``, ``bound``,
            ``regret``, ``fees``, and the totals of the trace's main columns.
        agents: For each trained agent, its folder's name and a hash of its weights.
        versions: Of the packages that produced it.
    """

    scenario: Scenario
    seed: int
    names: tuple[str, ...]
    outcomes: Mapping[str, Array]
    agents: Mapping[str, str]
    versions: Mapping[str, str] = field(default_factory=installed_versions)

    @property
    def episodes(self) -> int:
        """How many episodes each policy played."""
        return len(self.outcomes[REFERENCE])

    def difference(self, name: str, other: str = REFERENCE) -> tuple[float, Interval]:
        """Return ``name``'s regret less ``other``'s on the same tapes, and its 95% interval."""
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
        difference, interval = self.difference(name)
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
        }

    def to_frame(self) -> "pd.DataFrame":
        """Return ``rows`` indexed by name, with each interval as ``_low`` and ``_high``."""
        import pandas as pd

        return pd.DataFrame(map(flatten, self.rows())).set_index("name")

    def method(self) -> str:
        """Return a sentence on what the table's numbers are."""
        episodes = f"{self.episodes:,} episode{'s' * (self.episodes > 1)}"
        bound = self.outcomes[REFERENCE]["bound"].mean()
        means = f"Means of {episodes} from seed {self.seed}, ± a 95% interval; bound {bound:,.0f}."
        return means + " ppo is the generalist." * self.agents.get("ppo", "").startswith(
            "generalist"
        )

    def table(self) -> tuple[list[str], list[list[str]]]:
        """Return the header and the rows of the table that people read."""
        unit = f"{self.scenario.period_name}s"
        header = ["policy", "profit", "regret", "per device", f"vs {REFERENCE}"]
        digits = 0 if max(row["regret"] for row in self.rows()) >= 200 else 1
        return [*header, f"uncovered {unit}", "out of warranty"], [
            [
                row["name"],
                f"{row['profit']:,.{digits}f}",
                f"{row['regret']:,.{digits}f}{_margin(row['regret_ci'], digits)}",
                f"{row['regret_per_device']:.3f}",
                f"{row['difference']:+,.{digits}f}{_margin(row['difference_ci'], digits)}",
                f"{row['uncovered']:.2f}",
                f"{row['out_of_warranty']:.2%}",
            ]
            for row in self.rows()
        ]

    def __repr__(self) -> str:
        header, rows = self.table()
        widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
        return "\n".join(
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
            for row in (header, *rows)
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the stored form: the rows, and all that is needed to rebuild or repeat them."""
        return {
            "format": FORMAT,
            "episodes": self.episodes,
            "seed": self.seed,
            "reference": REFERENCE,
            "bound": float(self.outcomes[REFERENCE]["bound"].mean()),
            "policies": self.rows(),
            "versions": dict(self.versions),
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
        stored = read_json(Path(path))
        check_format(stored.get("format"), FORMAT, path)
        try:
            outcomes = {
                name: np.array(
                    list(zip(*map(by_key.get, OUTCOME.names or ()), strict=True)), OUTCOME
                )
                for name, by_key in stored["outcomes"].items()
            }
            names = tuple(row["name"] for row in stored["policies"])
            agents = {row["name"]: row["agent"] for row in stored["policies"] if row["agent"]}
            scenario = Scenario.from_dict(stored["scenario"], str(path))
            return cls(scenario, stored["seed"], names, outcomes, agents, stored["versions"])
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


def _margin(interval: list[Any], digits: int) -> str:
    low, high = interval
    return "" if low is None else f" ± {(high - low) / 2:,.{digits}f}"
