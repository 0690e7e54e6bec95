"""The episodes of a vector env, which may be of different scenarios."""

import numpy as np

from reverselog_env.engine.batch import ONLY, Batch
from reverselog_env.engine.past import Memory
from reverselog_env.engine.rack import Rack
from reverselog_env.engine.threads import useful_threads
from reverselog_env.envs.rig import Rig
from reverselog_env.envs.sealing import start_episodes
from reverselog_env.envs.settings import check_version
from reverselog_env.scenarios import Scenario
from reverselog_env.scenarios.mixes import Mix
from reverselog_env.support.arrays import Array, Ints

_MOST_SHARED = 16  # each has room for every sub-env
_ALONE = -1


class Lineup:
    """A batch holds one scenario, so this keeps several, over one exchange.

    The sub-envs that play a listed scenario share a batch, and step in one compiled call. One that
    draws its scenario from a family has a batch of its own, and a rack steps those together.
    """

    def __init__(self, mix: Mix, rig: Rig, threads: int | None) -> None:
        count = len(rig.actions)
        self.tasks = np.zeros(count, np.int64)  # each episode's place in its list
        self.scenarios = [mix.examples()[0]] * count
        self.shared: list[tuple[Scenario, Batch]] = []
        self._rig, self._threads = rig, threads
        self._mixes, self.all_alike = [mix] * count, mix.only is not None
        self._places = np.zeros(count, np.int64)  # in `shared`
        self._own = Rack(count)
        self._make_room(mix)

    def switch(self, which: Ints, mix: Mix) -> None:
        """Draw the later episodes of some sub-envs from ``mix``. A refusal changes nothing."""
        earlier, some_go_on = self.shared, len(which) < len(self._mixes)
        self.shared = [pair for pair in earlier if some_go_on or pair[0] in mix.members]
        try:
            self._make_room(mix)
        except BaseException:
            self.shared = earlier
            raise
        self.all_alike = False
        for index in which.tolist():
            self._mixes[index] = mix

    def reset(self, which: Ints, keys: Array, origin: Memory | None) -> None:
        """Start an episode for each key: a new one, or a fork from ``origin``."""
        if origin is not None:
            self.shared[0][1].reset(which, keys, origin)
            return
        if self.all_alike:
            start_episodes(self.shared[0][1], self.scenarios[0], which, keys)
            return
        places: dict[int, int] = {}
        for row, (index, key) in enumerate(zip(which.tolist(), keys.tolist(), strict=True)):
            mix = self._mixes[index]
            scenario = self.scenarios[index] = mix.draw(key)
            self.tasks[index] = mix.place(key)
            if id(scenario) not in places:
                check_version(scenario, "joint", self._rig.control.version)
                listed = any(scenario is member for member in mix.members)
                places[id(scenario)] = self._share(scenario, len(mix.members)) if listed else _ALONE
            self._places[index] = places[id(scenario)]
            if self._places[index] == _ALONE:
                batch = self._rig.batch(scenario, offset=index)
                start_episodes(batch, scenario, ONLY, keys[row : row + 1])
                self._own.put(index, batch)
        for place, (scenario, batch) in enumerate(self.shared):
            rows = self._places[which] == place
            start_episodes(batch, scenario, which[rows], keys[rows])

    def step(self, which: Ints) -> None:
        """Play one period of each sub-env in ``which``."""
        if self.all_alike:
            self.shared[0][1].step(which)
            return
        places = self._places[which]
        for place, (_, batch) in enumerate(self.shared):
            batch.step(which[places == place])
        self._own.step(which[places == _ALONE], self._threads)

    def rule(self, name: str) -> Array:
        """Return one of the engine's numbers for each sub-env's present episode."""
        batches = (
            self._own.batches[index] if place == _ALONE else self.shared[place][1]
            for index, place in enumerate(self._places.tolist())
        )
        return np.array([getattr(batch.model.rules, name) for batch in batches])

    def _make_room(self, mix: Mix) -> None:
        """Refuse a listed scenario that is too large now, and not when it is first drawn."""
        for member in mix.members:
            if isinstance(member, Scenario):
                self._share(member, len(mix.members))

    def _share(self, scenario: Scenario, among: int) -> int:
        """Return the place of the batch for ``scenario``, which one in ``among`` sub-envs plays."""
        for place, (known, _) in enumerate(self.shared):
            if known is scenario or known == scenario:
                return place
        if max(len(self.shared) + 1, among) > _MOST_SHARED:
            return _ALONE
        blueprint, count = self._rig.blueprint(scenario), len(self._mixes)
        threads = self._threads or useful_threads(blueprint.model, count // among)
        self.shared.append((scenario, self._rig.batch(scenario, count, threads)))
        return len(self.shared) - 1
