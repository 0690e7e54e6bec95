"""Keeping finished tasks beside a result file until it is whole, so that a killed run goes on."""

import hashlib
import json
import sys
from collections.abc import Sequence
from pathlib import Path

from reverselog.suite.entrants import Entrant
from reverselog.suite.stored import Episodes
from reverselog_baselines.scoring.resuming import Checkpoint
from reverselog_env.scenarios.base import Settings, validate
from reverselog_env.support.errors import log
from reverselog_env.support.versions import installed_versions

FORMAT = 1


class _Stored(Settings):
    format: int
    fingerprint: str
    finished: dict[int, Episodes]


def fingerprint(track: str, seeds: range, entrants: Sequence[Entrant]) -> str:
    """Return a hash that changes with the tapes, and with a policy's weights, code or behaviour."""
    policies = [
        (each.task, each.identity.model_dump(mode="json"), each.trial, _code(each))
        for each in entrants
    ]
    everything = [track, seeds.start, len(seeds), installed_versions(), policies]
    return hashlib.sha256(json.dumps(everything).encode()).hexdigest()


def _code(entrant: Entrant) -> list[str]:
    names = f"{entrant.identity.source}+{entrant.identity.wrap}".split("+")
    homes = (name.partition(":")[0].removesuffix(".py") for name in names if ":" in name)
    modules = map(sys.modules.get, homes)
    paths = (Path(getattr(module, "__file__", None) or "") for module in modules)
    return [hashlib.sha256(path.read_bytes()).hexdigest() for path in paths if path.is_file()]


class Unfinished(Checkpoint):
    """The entrants that have been played, by their place. Without ``out``, none is written."""

    def __init__(self, out: Path | None, fingerprint: str) -> None:
        super().__init__(out and out.with_name(f"{out.name}.unfinished"), FORMAT)
        self._fingerprint = fingerprint
        self.finished: dict[int, Episodes] = {}
        if (stored := self.read(lambda table: validate(_Stored, table, self.path))) is None:
            return
        if stored.fingerprint == fingerprint:
            self.finished = stored.finished
            log.info("Going on from %s.", self.path)
        else:
            log.info("Starting again: %s is from another policy or other tapes.", self.path)

    def keep(self, place: int, episodes: Episodes) -> None:
        """Add a finished entrant."""
        self.finished[place] = episodes
        stored = _Stored(format=FORMAT, fingerprint=self._fingerprint, finished=self.finished)
        self.write(stored.model_dump(mode="json"))

    def remove(self) -> None:
        """Delete the file, once the result is written."""
        if self.path is not None:
            self.path.unlink(missing_ok=True)
