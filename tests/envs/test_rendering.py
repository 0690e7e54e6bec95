import copy

import gymnasium as gym
import numpy as np

from generated import play_out
from reverselog_env import ReverseLogEnv, Scenario


def test_frames_change_and_do_not_depend_on_earlier_ones():
    env = ReverseLogEnv("tiny", render_mode="rgb_array")
    env.reset(seed=0)
    first = env.render()
    for _ in range(4):
        env.step(np.zeros(6))
    later = env.render()
    assert first.shape == later.shape == (640, 960, 3)
    assert first.dtype == np.uint8
    assert (first != later).any()
    np.testing.assert_array_equal(copy.deepcopy(env).render(), later)


def test_text_shows_the_period_and_keeps_a_name_plain():
    env = ReverseLogEnv(Scenario.load("tiny", name="a\x1b[31mb"), render_mode="ansi")
    texts = []
    play_out(env, lambda _: (texts.append(env.render()), np.zeros(6))[1], 0)
    assert "week 3 of 11" in texts[3]
    assert f"profit {env.trace()['cash'].sum():,.0f}" in env.render()
    assert "\x1b" not in texts[3]


def test_record_video_writes_a_file(tmp_path):
    scenario = Scenario.load("tiny", horizon=3, name="$x^$")
    env = gym.make("ReverseLog-v0", scenario=scenario, render_mode="rgb_array")
    env = gym.wrappers.RecordVideo(env, str(tmp_path / "videos"), lambda episode: True)
    play_out(env, lambda _: np.zeros(6, np.float32), 0)
    env.close()
    (video,) = (tmp_path / "videos").glob("*.mp4")
    assert video.stat().st_size > 5000
