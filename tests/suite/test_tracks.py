"""The tracks are frozen, and `transfer` is what it says that it is."""

import hashlib

import numpy as np
import pytest

from reverselog.suite.tracks import TRACKS, load_track
from reverselog_baselines.policies.stocking.store import SHIPPED, fingerprint
from reverselog_baselines.seeds import SCORING_SEEDS
from reverselog_env import Scenario
from reverselog_env.scenarios.families import family_in
from reverselog_env.scenarios.keys import FirstKeys
from reverselog_env.support.files import read_json

TRANSFER = load_track("transfer")


@pytest.mark.parametrize(
    ("name", "version", "digest"),
    [("core", 1, "8cc0730792e3"), ("transfer", 1, "8bf668b62d0c"), ("transfer", 2, "8bf668b62d0c")],
)
def test_a_change_to_a_track_needs_a_new_version(name, version, digest):
    track = load_track(name, version)
    tasks = [(task, fingerprint(track.scenario(task))) for task in track.tasks]
    found = hashlib.sha256(repr((track.episodes, tasks)).encode()).hexdigest()[:12]
    assert (track.version, found) == (version, digest)


@pytest.mark.parametrize("name", TRACKS)
def test_the_reference_needs_no_tuning(name):
    track, stored = load_track(name), read_json(SHIPPED["base-stock"])["scenarios"]
    for scenario_of in (track.scenario, track.shown):
        assert [task for task in track.tasks if fingerprint(scenario_of(task)) not in stored] == []


def rounded(value):
    if isinstance(value, dict):
        return {key: rounded(each) for key, each in value.items()}
    if isinstance(value, list):
        return [rounded(each) for each in value]
    return float(f"{value:.3g}") if isinstance(value, float) else value


def test_the_inside_half_is_the_familys_first_draws():
    family = family_in("wide")
    for number, task in enumerate(TRANSFER.parts["inside"], 1):
        drawn = rounded(family.draw(np.random.default_rng(number)).to_dict())
        assert Scenario.from_dict(drawn).same_model(TRANSFER.scenario(task)), task
    used = {
        key
        for task in TRANSFER.parts["inside"]
        for key in TRANSFER.scenario(task).needs_version_1()
    }
    newer = {"today", "charges"}  # than the family, which is frozen
    assert used >= Scenario.model_fields.keys() - FirstKeys.model_fields.keys() - newer


def first_year(law):
    return 1 - np.prod(1 - law.hazards(52))


def ways_outside(scenario):
    """Each limit is that of configs/families/wide.toml."""
    drawn = getattr(scenario.failure, "law", "") == "drawn"
    laws = [each.failure for each in scenario.learning.basis] if drawn else [scenario.failure]
    scale = scenario.failure.scale if drawn else (1, 1)
    return {
        "rare": max(map(first_year, laws)) < 0.012,
        "bulk": np.count_nonzero(scenario.sales.shares()) < 8,
        "warranty": not 39 <= scenario.consumer_warranty <= 78,
        "daily": scenario.period_days == 1,
        "tiny": scenario.devices < 500,
        "huge": scenario.devices > 30_000,
        "misled": scenario.learning is not None
        and not (drawn and 0.6 <= scale[0] <= scale[1] <= 1.8),
    }


def test_the_outside_half_lies_outside_in_the_way_that_it_is_named_for():
    for task in TRANSFER.parts["outside"]:
        assert ways_outside(TRANSFER.scenario(task))[task.partition("-")[0]], task
    for task in TRANSFER.parts["inside"]:
        assert not any(ways_outside(TRANSFER.scenario(task)).values()), task


@pytest.mark.parametrize("seed", [1, 2, 21_474_835, 21_474_836, SCORING_SEEDS - 200])
def test_another_seed_shares_no_tape_with_the_published_ones(seed):
    seeds = load_track("core").seeds(seed, 200)
    assert 200 <= seeds.start < seeds.stop <= SCORING_SEEDS
