import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import reverselog
from reverselog_baselines import Policy

QUICK = {"futures": 4, "compare": ()}


def test_the_last_buy_is_the_newsvendors(last_buy):
    advice = reverselog.advise(last_buy, compare=["ce+oof"])
    claims = binom(26 * 10_000, 0.004)
    assert claims.ppf((300 - 100) / (300 - 20)) == 1058
    assert advice.order == pytest.approx(1058, rel=0.01)
    totals, demand = advice.totals.set_index("total"), np.arange(800, 1300)
    assert totals.loc["claims"].tolist() == pytest.approx([1040, *claims.interval(0.9)], rel=0.01)
    assert totals["mean"]["claims_next_quarter"] == pytest.approx(520, rel=0.01)
    risk = advice.outlook.shortage_by_then.iloc[-1]
    assert risk == pytest.approx(claims.sf(advice.order), abs=0.1)

    def cost(size):
        gap = demand - size
        return 100 * size + claims.pmf(demand) @ np.where(gap > 0, 300 * gap, 20 * gap)

    curve = advice.last_order
    assert curve.cost.tolist() == pytest.approx([*map(cost, curve["size"])], rel=0.012)
    assert abs(curve["size"][curve.cost.idxmin()] - 1058) < 17
    # The thesis's rule never orders ahead, so every claim is a shortage.
    assert advice.comparison.cost.tolist() == pytest.approx([cost(1058), 300 * 1040], rel=0.01)


@pytest.mark.parametrize(("short", "weeks"), [(0, 16), (50, 20)])
def test_with_a_holding_cost_the_plan_buys_only_for_the_weeks_that_repay_it(last_buy, short, weeks):
    assert 100 + 12 * weeks < 300 + short < 100 + 12 * (weeks + 1)
    scenario = reverselog.Scenario.load(last_buy, charges={"inventory": 12, "short": short})
    assert reverselog.ReverseLogEnv(scenario, "full").reset()[0]["need"] == pytest.approx(
        40 * weeks
    )


def test_the_command_prints_the_decision_and_keeps_identifiers_as_text(depot, run):
    line = f"advise {depot()} --futures 4 --picks out/picks.csv --report out/advice.html"
    advice = json.loads(run(line, "--json").out)
    assert all(type(advice[name]) is int for name in ("order", "short", "sell", "repair"))
    assert [(row["claim"], row["serial"], row["warranty_end"]) for row in advice["picks"]] == [
        ("001", "0007", "2025-08-20"),
        ("<b>", "1e5", "2026-03-10"),
    ]
    assert advice["repair"] + advice["scrap"] == 1
    assert len(advice["comparison"]) == 4
    picks = pd.read_csv("out/picks.csv", dtype=str)
    assert picks[["claim", "serial"]][:2].to_numpy().tolist() == [["001", "0007"], ["<b>", "1e5"]]
    page = Path("out/advice.html").read_text(encoding="utf-8")
    assert "<td>0007</td>" in page and "<td>1e5</td>" in page and "<b>" not in page
    assert page.count("<img") == 5 and "http" not in page
    assert f"Order {advice['order']} new devices." in run(line).out
    assert "is an input" in run(f"advise {depot()} --picks stock.csv", status=2).err
    assert "[today]" in run("advise tiny", status=2).err


@pytest.mark.parametrize("last_order", [0, 3])
def test_only_the_last_order_is_called_the_last_chance(depot, run, last_order):
    scenario = depot({"last_order = 3": f"last_order = {last_order}"})
    printed = run(f"advise {scenario} --futures 2 --policy zero").out
    assert ("This is the last chance to order." in printed) == (last_order == 0)


class SellsTheYoungest(Policy):
    action_mode, version, observes = "full", 1, "counts"

    def __call__(self, counts):
        ends = np.flatnonzero(counts["stock"])
        return {"sell": [(ends[-1], 1)]} if counts["period"] == 43 else {}


def test_the_lists_follow_any_policy(depot):
    advice = reverselog.advise(depot(), SellsTheYoungest(), **QUICK)
    assert (advice.sell, advice.to_sell.serial.tolist()) == (1, ["=9"])
    assert advice.picks.serial.tolist() == ["0007", "1e5"]
    advice = reverselog.advise(
        depot(), lambda _: [-1, 1, 1, 0, 0, 0, 0], action_mode="direct", **QUICK
    )
    assert (advice.order, advice.repair, advice.to_sell.serial.tolist()) == (0, 1, ["0012", "=9"])
    with pytest.raises(reverselog.InputError, match="reads the future"):
        reverselog.advise(depot(), "clairvoyant+oof", **QUICK)


def test_a_claim_that_finds_no_stock_gets_a_new_device(depot):
    path = depot(stock_csv="warranty_end,units\n2025-08-20,1")
    advice = reverselog.advise(path, "zero", **QUICK)
    assert advice.short == 1
    assert advice.picks.to_numpy().tolist() == [
        ["001", "2025-08-20", "stock"],
        ["<b>", "2026-05-31", "new"],
    ]


def test_the_lists_add_up_in_the_example():
    example = Path(__file__).parents[2] / "examples" / "depot" / "depot.toml"
    changes = {"today.repairs.where": "sent!=2024-11-10", "charges.inventory": 30}
    advice = reverselog.advise(reverselog.Scenario.load(example, **changes), "zero", **QUICK)
    stock = pd.read_csv(example.with_name("stock.csv")).set_index("warranty_end").units
    used = pd.concat((advice.picks.assign(units=1), advice.to_sell)).groupby("warranty_end").units
    assert advice.to_sell.units.sum() == advice.sell > 0
    assert (used.sum() <= stock[used.sum().index]).all()
    assert sorted(advice.picks.claim) == pd.read_csv(example.with_name("claims.csv")).claim.tolist()
