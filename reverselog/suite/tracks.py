"""The suite's tracks: what is played, on which tapes, against whom, and by what rules."""

import functools
from collections.abc import Iterable
from numbers import Integral
from pathlib import Path

from reverselog_baselines import Policy
from reverselog_baselines.scoring.evaluation import STRONGEST
from reverselog_baselines.seeds import SCORING_SEEDS, check_seed
from reverselog_env import InputError, Scenario
from reverselog_env.scenarios.base import Settings, validate
from reverselog_env.scenarios.hidden import BELIEVED
from reverselog_env.support.errors import check_name, unknown_name
from reverselog_env.support.files import check_format, configs_folder, read_stored, read_toml

FORMAT = 1
TRACKS = {"core": 1, "transfer": 2}  # and their latest versions
REFERENCE = STRONGEST
_FOLDER = configs_folder() / "suites"
_scenario, _stored = functools.cache(Scenario.load), functools.cache(read_stored)


class Track(Settings):
    """A list of tasks, in parts that are also reported apart. A task is named for its scenario."""

    name: str
    version: int
    description: str
    episodes: int
    one_policy: bool
    family: str | None = None  # the only one that may be trained on
    parts: dict[str, tuple[str, ...]]

    @property
    def tasks(self) -> tuple[str, ...]:
        """Every task's name, in order."""
        return tuple(task for part in self.parts.values() for task in part)

    @property
    def reference_file(self) -> Path:
        """The reference's own result, which ships with the package."""
        return _FOLDER / f"{self.name}-{self.version}-reference.json"

    def published_floors(self) -> dict[str, list[float]]:
        """Return each task's least regret in each of the published episodes."""
        return _stored(_FOLDER / f"{self.name}-floors.json", FORMAT)["floor_regret"]

    def scenario(self, task: str) -> Scenario:
        """Return the task's scenario: one of the track's own files, or a built-in one."""
        own = _FOLDER / self.name / f"{task}.toml"
        return _scenario(own if own.is_file() else task)

    def shown(self, task: str) -> Scenario:
        """Return the scenario as a policy is handed it.

        A blind track hides its name and description, and has the believed law for a hidden one.
        """
        scenario = self.scenario(task)
        if self.name != "transfer" or self.version < 2:
            return scenario
        law = {"failure": BELIEVED} if scenario.learning else {}
        return Scenario.load(scenario, name="unseen", description="", **law)

    def choose(self, tasks: Iterable[str]) -> tuple[str, ...]:
        """Return the tasks, or whole parts, that are named, in the track's order."""
        chosen: set[str] = set()
        for name in tasks:
            if name not in (*self.tasks, *self.parts):
                raise unknown_name(f"task of {self.name}", name, self.tasks)
            chosen.update(self.parts.get(name, [name]))
        if not chosen:
            raise InputError("No task was given.")
        return tuple(task for task in self.tasks if task in chosen)

    def seeds(self, seed: int, episodes: int) -> range:
        """Return the first seeds of a block of tapes. Only seed 0 gives any of the published ones.

        >>> load_track("core").seeds(0, 200), load_track("core").seeds(1, 200)
        (range(0, 200), range(200, 400))
        """
        check_seed(seed)
        if not isinstance(episodes, Integral) or not 1 <= episodes <= self.episodes:
            raise InputError(
                f"episodes must be from 1 to {self.name}'s {self.episodes}, not {episodes}."
            )
        block = seed and 1 + (int(seed) - 1) % (SCORING_SEEDS // self.episodes - 1)
        return range(block * self.episodes, block * self.episodes + episodes)


def load_track(name: str, version: int | None = None) -> Track:
    """Return ``"core"`` or ``"transfer"``, by default in its latest version."""
    check_name("track", name, TRACKS)
    if version not in (None, *range(1, TRACKS[name] + 1)):
        raise InputError(
            f"This release has no version {version} of {name}: its latest is {TRACKS[name]}."
        )
    table = read_toml(path := _FOLDER / f"{name}.toml")
    check_format(table.pop("format", None), FORMAT, path)
    return validate(Track, table | {"name": name, "version": version or TRACKS[name]}, str(path))


def broken_rule(policy: Policy, track: Track) -> str:
    """Return why the policy cannot be ranked on ``track``, or nothing."""
    if track.family and policy.trained_on not in (None, track.family):
        return (
            f"it was trained on {policy.trained_on}, and {track.name} allows only the family "
            f"{track.family}"
        )
    if scored := [seed for seed in policy.training_env_seeds if seed < track.episodes]:
        return f"it was trained on the env seed {min(scored)}, which is scored"
    return ""
