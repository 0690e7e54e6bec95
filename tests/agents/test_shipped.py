import gymnasium as gym
import pytest

from reverselog.suite.tracks import load_track
from reverselog_agents import load_agent
from reverselog_baselines import evaluate, make_policy, simulate
from reverselog_env import InputError, ReverseLogEnv, Scenario


def test_agent_is_the_specialist_only_for_its_own_scenario():
    for name in (*load_track("core").tasks, "tiny"):
        agent = make_policy("agent", name)
        best = f"watchful-{name}" if name in ("last-buy", "bad-batch") else f"steered-{name}"
        assert (agent.weights_id.split()[0], agent.assumed) == (best, ())
        assert load_agent("agent", ReverseLogEnv(name, "full", version=1)).name == best
    board = evaluate("agent", Scenario.load("phone", loss=0.11), episodes=1, reference=None)
    assert board.agents["agent"].startswith("watchful-generalist ")
    assert "agent is the generalist" in board.method()
    assert not board.assumed


def test_a_plain_loop_gives_the_scored_episode():
    env = gym.make("ReverseLog-v1", scenario="launch", action_mode="full")
    agent, profits = load_agent("agent", env), []
    for seed in (4, 5):  # with no reset of the agent, whose memory must not carry over
        (counts, _), done = env.reset(seed=seed), False
        while not done:
            agent(counts)  # nor must asking twice change it
            counts, _, done, _, info = env.step(agent(counts))
        profits.append(info["profit"])
    board = evaluate("agent", "launch", episodes=2, seed=4, reference=None)
    assert board.outcomes["agent"]["profit"].tolist() == profits


def test_an_agent_with_a_memory_refuses_to_miss_a_period():
    env = ReverseLogEnv("bad-batch", "full")
    counts, _ = env.reset(seed=0)
    with pytest.raises(InputError, match=r"reset\(env\) first"):
        load_agent("steered-bad-batch")(counts)
    agent = load_agent("agent", env)
    for _ in range(3):
        counts, *_ = env.step({})
    with pytest.raises(InputError, match="must see every period"):
        agent(counts)
    agent.reset(env)
    env.step(agent(counts))
    for other in (ReverseLogEnv("bad-batch"), ReverseLogEnv("default", "full", version=0)):
        with pytest.raises(InputError, match=r"'ReverseLog-v1', action_mode='full'"):
            load_agent("agent", other)


@pytest.mark.parametrize(
    ("policy", "changes", "key"),
    [
        ("agent", {"devices": 200}, "devices is 200, against"),
        ("agent", {"failure.mean": 20_000}, "failure ("),
        ("agent", {"consumer_warranty": 20}, "consumer_warranty is 20"),
        ("ppo", {"failure.mean": 20_000}, "failure ("),
    ],
)
def test_a_generalist_names_the_key_that_is_outside_its_training(policy, changes, key, caplog):
    scenario = Scenario.load("default", **changes)
    board = evaluate(policy, scenario, episodes=1, reference=None)
    assert key in board.assumed[policy]
    assert caplog.text.count(key) == 1
    mode, version = ("full", 1) if policy == "agent" else ("residual", 0)
    load_agent(policy, ReverseLogEnv(scenario, mode, version=version))
    assert caplog.text.count(key) == 2


def test_one_failed_unit_in_a_basis_does_not_put_the_failure_rate_outside_the_ranges():
    basis = [
        {"name": name, "failure": {"law": "table", "hazard": [hazard]}, "at_risk": at_risk}
        for name, hazard, at_risk in [
            ("A", 0.002, [9000] * 52),
            ("B", 0.003, [9000] * 52),
            ("C", 0.004, [9000] * 52),
            ("Sample", 1, [1]),
        ]
    ]
    agent = make_policy("agent", Scenario.load("default", learning={"basis": basis}))
    assert "failure" not in " ".join(agent.assumed)


def test_a_specialist_says_so_in_another_scenario():
    board = evaluate(
        {"mine": load_agent("steered-last-buy")}, "new-product", episodes=1, reference=None
    )
    assert "order_lead_time is 0, against 6" in board.assumed["mine"]


def test_the_generalists_decisions_grow_with_the_fleet():
    # Ten and a hundred times the largest fleet that it met.
    small, large = (
        simulate(
            "agent", Scenario.load("default", devices=devices, order_lead_time=3, shortage_cost=200)
        ).trace
        for devices in (300_000, 3_000_000)
    )
    assert large["ordered"].sum() == pytest.approx(10 * small["ordered"].sum(), rel=0.05)
    assert large["short"].sum() < 0.1 * large["ordered"].sum()


def test_the_generalist_holds_few_spares_for_a_rollout_that_hardly_fails(tmp_path):
    rows = ["product,sold,failed,last_seen,units", "Before,2021-03-01,,2022-09-05,7988"]
    rows += [f"Before,2021-03-01,2021-{month:02}-10,,2" for month in range(4, 10)]
    rows += [f"Fleet,2023-02-06,2023-{month:02}-20,,2" for month in range(3, 12)]
    rows += ["Fleet,2023-02-06,,2024-12-30,24000"]
    (tmp_path / "fleet.csv").write_text("\n".join(rows))
    scenario = Scenario.load("default", records=tmp_path / "fleet.csv", product="Fleet")
    board = evaluate(["agent", "ppo"], scenario, episodes=5, reference="cb+oof")
    agent, ppo, heuristic = (
        board.outcomes[name]["regret"].mean() for name in ("agent", "ppo", "cb+oof")
    )
    assert agent < 1.5 * heuristic < ppo
    assert "records" in board.assumed["agent"]
