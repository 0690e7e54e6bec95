"""Checking that a native vector env equals a loop over single envs."""

import numpy as np
from gymnasium.vector import AutoresetMode


def assert_same(ours, theirs):
    if isinstance(ours, dict):
        assert ours.keys() == theirs.keys()
        for key in ours:
            assert_same(ours[key], theirs[key])
    elif isinstance(ours, tuple) or getattr(ours, "dtype", None) == np.dtype(object):
        for mine, other in zip(ours, theirs, strict=True):
            assert_same(mine, other)
    else:
        np.testing.assert_array_equal(ours, theirs)


def run_alike(native, looped, steps=40):
    assert_same(native.reset(seed=7), looped.reset(seed=7))
    for step in range(steps):
        actions = native.action_space.sample()
        ours = native.step(actions)
        assert_same(ours, looped.step(actions))
        # Resetting some mid-episode puts the sub-envs out of step with each other.
        mask = np.arange(native.num_envs) % 3 == 0 if step == 4 else np.zeros_like(ours[2])
        if native.autoreset_mode == AutoresetMode.DISABLED:
            mask = mask | ours[2] | ours[3]
        if mask.any():
            assert_same(*(envs.reset(options={"reset_mask": mask}) for envs in (native, looped)))
