import re

import numpy as np
import pytest

from generated import play_out
from reverselog_baselines import evaluate, simulate
from reverselog_baselines.tasks.envs import TaskVectorEnv
from reverselog_env import InputError, ReverseLogEnv, Scenario
from reverselog_env.scenarios.depot.turnaround import learn_turnaround


def first_counts(scenario):
    env = ReverseLogEnv(scenario, "full")
    return env.reset(seed=0)[0], env.scenario.start


def from_now(counts, start):
    return {int(place) - start: int(counts[place]) for place in np.flatnonzero(counts)}


def test_each_file_is_where_its_dates_say(depot):
    scenario = Scenario.load(depot())
    counts, start = first_counts(scenario)
    assert (start, scenario.devices, counts["unsold"]) == (43, 527 + 60, 60)
    assert from_now(counts["stock"], start) == {-26: 1, 11: 1, 40: 1, 48: 1}
    assert from_now(counts["claims"], start) == {9: 1, 39: 1}
    assert from_now(counts["on_order"], start) == {2: 5}
    # One claim is the records' last failure, out of OEM warranty, and the other is added to them.
    assert from_now(counts["pipeline"], start) == {-1: 3, 0: 1}
    assert (counts["expired"], counts["failures"].sum()) == (1, 28)
    assert (counts["owners"].sum(), counts["holders"].sum()) == (499, 28)
    assert (scenario.lead_time.periods, scenario.loss) == ((3,), pytest.approx(5 / 25))
    assert [product.name for product in scenario.learning.basis] == ["B"]


def test_periods_prices_and_the_last_order_count_from_now(depot):
    env = ReverseLogEnv(depot(), "full")
    *_, infos = play_out(env, lambda _: {"order": 1}, 0)
    trace = env.trace()
    assert [info["period"] for info in infos] == trace["period"].tolist()
    assert trace["period"].tolist() == list(range(env.scenario.periods))
    assert trace["price"] == pytest.approx(np.linspace(50, 20, 60)[: len(trace)])
    assert trace["ordered"][:6].tolist() == [1, 1, 1, 1, 0, 0]
    assert trace["delivered"][:4].tolist() == [0, 0, 6, 1]
    assert trace["sales"].sum() == 60
    assert env.shipments()["period"][:3].tolist()[:2] == [0, 0]
    over = ReverseLogEnv(Scenario.load(env.scenario, last_order=-1), "full")
    assert not sum(info["ordered"] for info in play_out(over, lambda _: {"order": 1}, 0)[2])


def test_the_last_buy_has_its_binomial_claims(last_buy):
    envs = ReverseLogEnv(last_buy)
    envs.reset(seed=0)
    assert envs.counts()["forecast"][0].sum() == pytest.approx(26 * 40)
    futures = envs.futures(400, seed=1)
    steps = (futures.step(np.zeros((400, 7)))[-1] for _ in range(envs.scenario.periods))
    assert sum(infos["claims"] for infos in steps).std() == pytest.approx(32.2, rel=0.15)


def test_it_is_saved_whole_and_plays_without_its_files(depot, tmp_path):
    scenario = Scenario.load(depot())
    for path in tmp_path.iterdir():
        path.unlink()
    (saved := tmp_path / "saved.toml").write_text(scenario.to_toml(), encoding="utf-8")
    assert Scenario.load(saved) == scenario
    with pytest.raises(InputError, match="read for another period_days, consumer_warranty"):
        Scenario.load(saved, consumer_warranty=60)


def test_scoring_and_the_task_ids_take_it(depot):
    scenario = Scenario.load(depot())
    board = evaluate(["zero", "cb-bayes+fifo", "clairvoyant+bins"], scenario, episodes=4)
    assert all((played["regret"] >= 0).all() for played in board.outcomes.values())
    run = simulate("zero", scenario)
    assert run.profit == pytest.approx(board.outcomes["zero"]["profit"][0])
    assert run.forecasts.shape == (scenario.periods + 1, 4, scenario.periods)
    envs = TaskVectorEnv(2, scenario, "steering", "regret", constants="general")
    envs.reset(seed=0)
    steps = [envs.step(0 * envs.action_space.sample()) for _ in range(scenario.periods)]
    total = sum(rewards for _, rewards, *_ in steps) * envs.reward_scale
    assert steps[-1][2].all()
    assert total == pytest.approx(-steps[-1][-1]["regret"])


def test_a_monthly_chart_and_a_file_of_expected_sales(depot):
    chart = "month,shipped,2025-03,2025-04,2025-05\n2025-02,1000,10,12,9\n2025-03,500,,4,6"
    path = depot(
        returns_csv=chart,
        claims_csv="claim,sold\nA,2025-02-20",
        sales_csv="month,units\n2025-06,70\n2025-07,30",
        depot_toml="""
            period_days = 30
            consumer_warranty = 12
            failure = { law = "table", hazard = [0.01] }
            [today]
            date = 2025-06-02
            records = "returns.csv"
            claims = "claims.csv"
            sales = "sales.csv"
        """,
    )
    counts, start = first_counts(path)
    assert from_now(counts["owners"], start) == {-3: 969, -2: 490}
    assert from_now(counts["claims"], start) == {9: 1}
    assert counts["forecast"][0].sum() == pytest.approx(0.01 * (1000 * 9 + 500 * 10 + 100 * 12))


def test_other_products_rows_and_empty_tables_are_left_out(depot):
    stock = "Model;On hand;Warranty expiry\nc;3;20.08.2025\nB;9;20.08.2025"
    counts, start = first_counts(depot(stock_csv=stock, claims_csv="claim,sold"))
    assert from_now(counts["stock"], start) == {11: 3}
    assert not counts["claims"].any()


def test_a_share_of_the_customers_has_the_longer_warranty(depot):
    scenario = Scenario.load(depot(), extended_share=0.25)
    longer = sum(life.units for life in scenario.today.lives if life.extended)
    assert longer == round(527 / 4)
    assert any("25% of the customers" in note for note in scenario.today.notes)


def test_it_says_what_it_assumed(depot):
    changes = {"fee = 30": "", "horizon = 60": "horizon = 20", "2025-06-10,5": "2025-05-10,5"}
    notes = "\n".join(Scenario.load(depot(changes | {"2026-05-01": "2027-05-01"})).today.notes)
    for said in (
        "Warning: fee is still the default",
        "Warning: The horizon is 20 periods",
        "row 2, column 'due': '2025-05-10' has passed",
        "row 5, column 'warranty_end': '2027-05-01' is later than a new device's",
        "whose OEM warranty ends when that of the failed device would have",
        "60 sales still expected as certain",
        "Added 1 waiting claim",
        "a repair takes 3.00 weeks on average",
        "20.0% of the devices sent to repair never come back",
    ):
        assert said in notes
    assert "cost is still the default" not in notes


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"<b>,2025-03-04": "9,2025-01-06"}, r"claims.csv: row 3.*matches no sale"),
        ({"<b>,2025-03-04": "9,2023-01-02"}, r"claims.csv: row 3.*out of warranty"),
        ({"<b>,2025-03-04": "9,2025-07-01"}, r"claims.csv: row 3.*after today.date"),
        ({"<b>,": "001,"}, r"claims.csv: row 3.*'001' is in row 2 too"),
        ({"claim,sold": "units,sold", "<b>": "207"}, r"row 3.*more claims than the records"),
        ({"1e5,": "0007,"}, r"stock.csv: row 4.*'0007' is in row 3 too"),
        ({"0012,2024-12-01": "0012,"}, r"stock.csv: row 2.*is not a date"),
        ({"serial,warranty_end": "bin,warranty_end"}, r"stock.csv: has no quantities"),
        ({"serial,warranty_end": "serial,until"}, r"--set today.stock.columns.ROLE="),
        (
            {"end,units": "end,serial", "2025-10-13,3": "2025-10-13,0007"},
            r"repairs.csv: row 6.*still out.*row 3 of .*stock.csv",
        ),
        ({"2025-04-10,2025-05-01": "2025-04-10,2025-04-01"}, r"row 4.*before the device was sent"),
        ({"2025-05-22,,,": "2025-05-22,,repaired,"}, r"row 6.*no date on which it came back"),
        ({"scrapped": "eaten"}, r"repairs.csv: row 3.*is not an outcome"),
        ({"fee = 30": "return_time = 1"}, r"name lead_time too"),
        ({"fee = 30": "initial_stock = 1"}, r"no replay or initial_stock"),
        ({"stock =": "stok ="}, r"today: Unknown key 'stok'. Did you mean 'stock'"),
        ({', product = "C"': ""}, r"--set today.records.product="),
    ],
)
def test_files_that_are_wrong_or_contradict_each_other_are_refused(depot, changes, message):
    with pytest.raises(InputError, match=message):
        Scenario.load(depot(changes))


def test_replacements_must_match_the_failures_on_record(depot):
    log = "sold,shipped,warranty_end,units\n2024-08-05,2024-11-20,2025-11-01,20\n"
    named = {"sales = [40, 20]": 'replacements = "log.csv"'}
    whole = depot(named, log_csv=log + "2025-03-03,2025-04-10,2026-01-01,6")
    assert first_counts(whole)[0]["holders"].sum() == 28
    with pytest.raises(InputError, match=r"log.csv: row 3.*failures on record and replacements"):
        Scenario.load(depot(named, log_csv=log + "2025-03-03,2025-04-10,2026-01-01,5"))
    with pytest.raises(InputError, match="lacks the replacements of some failures"):
        Scenario.load(depot(named, log_csv=log))


@pytest.mark.parametrize("key", ["last_order", "repair_outage.start"])
def test_without_a_today_nothing_comes_before_period_0(key):
    with pytest.raises(InputError, match=re.escape(key)):
        Scenario.load("launch", **{key: -1})


def test_lead_time_and_loss_are_within_their_intervals_as_often_as_stated():
    rng, inside, naive = np.random.default_rng(0), np.zeros(2), []
    for _ in range(300):
        waited = rng.integers(0, 12, 600)
        lead = rng.choice([0, 2, 3, 6], 600, p=[0.2, 0.3, 0.3, 0.2])
        lead *= lead <= waited
        _, mean, loss = learn_turnaround(waited, lead, np.ones(600, int))
        inside += (mean[1] <= 2.7 / 0.8 <= mean[2], loss[1] <= 0.2 <= loss[2])
        naive.append((lead == 0).mean())
    assert inside / 300 == pytest.approx([0.95, 0.95], abs=0.035)
    assert (
        min(naive) > 0.3
    )  # which is what taking the devices that are still out as lost would give


def test_they_come_back_from_a_simulated_depots_log(tmp_path):
    truth = {"lead_time": {"periods": [2, 5], "shares": [2, 1]}, "loss": 0.3}
    env = ReverseLogEnv(Scenario.load("default", **truth), version=1)
    env.reset(seed=0)
    for _ in range(20):
        env.step(np.zeros(7))
    settings = Scenario.load(path := env.write_depot(tmp_path, "2025-06-02")).to_dict()
    assert settings["loss"] == 0.3
    text = re.sub(r"loss = .*|\[lead_time\][^]]*\][^]]*\]", "", path.read_text(encoding="utf-8"))
    path.write_text(text, encoding="utf-8")
    notes = "\n".join(Scenario.load(path).today.notes)
    loss, lead = (
        map(float, ends) for ends in re.findall(r"interval ([\d.]+)%? to ([\d.]+)", notes)
    )
    assert next(loss) < 30 < next(loss)
    assert next(lead) <= 3 <= next(lead)


@pytest.mark.parametrize(("days", "unseen"), [(73, 0), (74, 0), (77, 4)])
def test_a_lot_that_is_part_of_the_way_through_a_week_gives_its_rate(depot, days, unseen):
    """The failures of its last few days must not count at an age that no survivor has reached."""
    sold = np.datetime64("2025-06-02") - days
    rows = [f"{sold},{sold + day},,20" for day in range(days - unseen)]
    rows.append(f"{sold},,{sold + days - unseen - 1},50000")
    path = depot(
        returns_csv="\n".join(["sold,failed,last_seen,units", *rows]),
        depot_toml='today = { date = 2025-06-02, records = "returns.csv" }',
    )
    counts, start = first_counts(path)
    assert (counts["failures"] <= 0.01 * counts["at_risk"]).all()
    assert counts["forecast"][0, start + 1 :][:4].sum() == pytest.approx(4 * 7 * 20, rel=0.15)
