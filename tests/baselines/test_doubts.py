"""What scoring says of a policy whose score is in doubt."""

import random

import numpy as np
import pytest
import torch

from reverselog import evaluate, run_suite, simulate, verify_result


def in_either_version(observation):
    return np.full(6 + (len(observation) > 44), 0.3)


class FirstEntries(torch.nn.Module):
    def forward(self, seen):
        return 0.1 * seen[..., : 6 + (seen.shape[-1] > 44)]


class Fitted:
    def reset(self, env):
        self.shape = env.action_space.shape

    def __call__(self, observation):
        return np.zeros(self.shape)


def said(policy, **options):
    board = evaluate(policy, "tiny", episodes=2, reference=None, **options)
    return board.rows()[0].get("assumed") or ""


def on_the_suite(policy, **options):
    return run_suite(policy, tasks="default", episodes=2, **options)


@pytest.mark.parametrize("policy", [in_either_version, FirstEntries(), Fitted()])
def test_the_version_that_was_assumed_is_named(policy, caplog):
    assert "version 0 is assumed" in said(policy)
    assert "version 0 is assumed" in caplog.text
    assert "version 0 is assumed" in " ".join(simulate(policy, "tiny").assumed)
    assert "version 1 is assumed" in repr(on_the_suite(policy))


@pytest.mark.parametrize("entries", [6, 7])
def test_a_policy_for_one_version_is_in_no_doubt(entries):
    assert not said(lambda _: np.zeros(entries), action_mode="residual")


def test_a_function_that_names_no_action_mode_is_told_which_was_assumed(caplog):
    assert "'residual' is assumed" in said(lambda _: np.zeros(7))
    assert "'residual' is assumed" in caplog.text
    assert not said(lambda _: np.zeros(7), action_mode="bounded")


@pytest.mark.parametrize("draw", [random.random, np.random.rand, lambda: torch.rand(1).item()])
def test_draws_from_a_global_generator_are_noticed(tmp_path, draw):
    def policy(observation):
        return np.array([draw() for _ in range(7)])

    assert "global random generator" in said(policy, action_mode="bounded")
    on_the_suite(policy, action_mode="bounded", out=tmp_path / "result.json")
    verdict = verify_result(tmp_path / "result.json", policy)
    assert not verdict and "Give it a reset(seed)" in repr(verdict)
    policy.reset = lambda seed: (random.seed(seed), np.random.seed(seed), torch.manual_seed(seed))  # noqa: NPY002
    assert not said(policy, action_mode="bounded")


def test_an_exported_module_scores_as_its_original():
    torch.manual_seed(0)
    layer = torch.nn.Linear(75, 7)
    policies = {"own": layer, "exported": torch.export.export(layer, (torch.zeros(1, 75),))}
    board = evaluate(policies, "tiny", episodes=3, action_mode="bounded", reference=None)
    assert board.rows()[0]["regret"] == pytest.approx(board.rows()[1]["regret"])


def test_a_module_without_weights_has_no_hash():
    assert on_the_suite(FirstEntries()).policies()[0].weights == ""
