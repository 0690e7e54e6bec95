"""Durations with flags, states and causes, against lifelines and counts by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from reverselog_env.forecasting import estimate
from reverselog_env.records import read_records
from reverselog_env.support.errors import InputError

# Of 50 units, 4 fail in the first week, the last of them as it ends, and 2 in the second.
WEEKLY = [4 / 50, 2 / 46]
COUNT_NAMES = ("Weights", "n", "No. of devices", "Unit count", "pcs", "Sample size")


def grouped(header, failed, working):
    return f"{header}\n2,{failed},3\n7,{failed},1\n8,{failed},2\n14,{working},44\n"


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (grouped("days,failed,count", 1, 0), {}),
        (grouped("Time (days),State F or S,Number in State", "F", "S"), {}),
        (grouped("DaysInService,event,freq", "T", "F"), {}),
        (grouped("days,censored,qty", 0, 1), {}),
        (grouped("days,censored,qty", "", "x"), {}),
        (grouped("days,censored,qty", "no", "yes"), {"columns": {"failed": "censored"}}),
        (grouped("days,cens,qty", 1, 0), {"columns": {"failed": "cens"}}),
        (grouped("days,Censor,qty", "F", "C"), {}),
        (grouped("days,Failure mode,qty", "Seal", ""), {}),
        (grouped("days,status,qty", "Seal", "Suspended"), {}),
        (grouped("days,status,qty", 3, 0), {}),
        (grouped("days,status,qty", 2, 1), {"working": ["1"]}),
        (grouped("time,failed,qty", 1, 0), {"duration_unit": "days"}),
        (grouped("days,failed,count", 1, 0) + "Total,,50\n", {}),
        ("id,days,failed,count\na,7,1,4\nb,8,1,2\nc,14,0,44\nTotal,29,2,50\n", {}),
        ("days,censored,x1,x2,qty\n7,0,5,5,4\n8,0,5,5,2\n14,1,5,5,44\n", {}),
        ('"Test\nof, pumps"\n\n' + grouped("days,failed,count", 1, 0), {}),
        (grouped("days,failed,count", 1, 0).replace("\n", "\n\n"), {}),
        *((grouped(f"days,failed,{name}", 1, 0), {}) for name in COUNT_NAMES),
        (grouped("followupdays,failed,qty", 1, 0), {}),
        (grouped("days,failed,qty", 1, 0).replace(",", " "), {}),
        (grouped("days\xa0failed\xa0qty", 1, 0).replace(",", " "), {}),
        ("Pump test\n\n" + grouped('"Days in service",failed,qty', 1, 0).replace(",", "   "), {}),
        ("days,n,failed,censored\n7,50,4,0\n14,46,2,44\n", {}),
        ("Last inspected,State,days,qty\n7,F,7,4\n8,F,8,2\n0,S,14,44\n", {}),
        ("weeks,failures,suspensions\n1,4,\n2,2,44\n", {}),
        ("days,count\n7,4\n7.5,2\n14+,44\n", {}),
        ("hours,failed,count\n168,1,4\n169,1,2\n336,0,44\n", {"period_days": 7}),
        ("days,failed,count\n0,1,4\n9,1,2\n13,0,44\n", {}),
    ],
)
def test_every_spelling_gives_the_same_hazards(hazards, content, options):
    assert hazards(content, 2, **options) == WEEKLY


def test_cells_that_look_like_numbers_stay_as_they_are_written(saved):
    records = read_records(saved("model;days;failed;count\n007;3;1;2\n7;9;0;1.500\n"))
    assert records.products == ("007", "7")
    assert records.cohorts("7").units.sum() == 1500


def test_twelve_months_are_a_year(hazards):
    assert hazards("months,failed\n84,1\n96,0\n", 8, period_days=365) == [0] * 6 + [0.5, 0]


@pytest.mark.parametrize("late", [False, True])
def test_km_and_weibull_equal_lifelines_on_exact_lives(lifelines, late):
    rng = np.random.default_rng(0)
    life, limit = 900 * rng.weibull(1.7, 600), rng.uniform(300, 1200, 600)
    entry = rng.uniform(0, 290, 600) * (rng.random(600) < 0.7) * late
    frame = pd.DataFrame({"entry": entry, "cycles": np.minimum(life, limit), "event": life < limit})
    frame = frame[life > entry].round(1)
    records = read_records(frame)
    assert (records.clock.unit, records.period_days) == ("cycle", 20)

    reference = lifelines.KaplanMeierFitter().fit(frame.cycles, frame.event, entry=frame.entry)
    expected = reference.cumulative_density_at_times(20 * np.arange(1, 41))
    np.testing.assert_allclose(
        estimate("km", records.life_table(None, 40)).cdf, expected, atol=1e-3
    )

    law = lifelines.WeibullFitter().fit(frame.cycles, frame.event, entry=frame.entry)
    fitted = estimate("weibull", records.life_table(None, 60)).parameters
    for name, theirs in (("shape", "rho_"), ("scale", "lambda_")):
        value, error = law.summary.loc[theirs, ["coef", "se(coef)"]]
        ends = value * np.exp(1.645 * error / value * np.array([0, -1, 1]))
        assert fitted[name] == pytest.approx(ends, rel=2e-3)


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("weight", [180, 175, 210, 190]),
        ("n", [1, 2, 3, 4]),
        ("built", [2019, 2021, 2020, 2020]),
        ("weight", [1] * 40 + [0.5]),
    ],
)
def test_a_column_that_only_sounds_like_a_count_is_left_with_a_warning(saved, title, cells):
    rows = [f"{9 + row},{row % 2},{cell}" for row, cell in enumerate(cells)]
    records = read_records(saved("\n".join([f"days,failed,{title}", *rows])))
    assert records.cohorts().units.sum() == len(cells)
    assert repr(title) in records.warnings[0]


def weibull_of(records, product=None, max_age=None):
    table = records.history(product).by_period(records.steps_to(max_age))
    fitted = estimate("weibull", table).parameters
    return fitted["shape"].value, fitted["scale"].value


def scipys_weibull(**lives):
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(**lives), 1, floc=0, scale=500)
    return pytest.approx((shape, scale), rel=1e-3)


@pytest.mark.parametrize("unit", ["cycles", "days"])
def test_weibull_keeps_lives_that_are_tiny_beside_the_longest(unit):
    life = 2000 * np.random.default_rng(1).weibull(0.25, 200)
    assert life.min() < 1e-3
    frame = pd.DataFrame({"model": ["A", "B"] * 100, unit: life.clip(max=3500), "e": life < 3500})
    records, own = read_records(frame, period_days=70), life[1::2]
    for max_age in (50, 10):
        limit = 70 * max_age
        expected = scipys_weibull(uncensored=own[own < limit], right=[limit] * (own > limit).sum())
        assert weibull_of(records, "B", max_age) == expected


@pytest.mark.parametrize(
    "content",
    [
        "Last OK,First failed,qty\n400,,30\n0,150,2\n150,300,7\n250,250,1\n300,400,5\n500,,20\n",
        "lower,upper,n\n400,Inf,30\nNA,150,2\n150,300,7\n250,250,1\n300,400,5\n500,Inf,20\n",
        "Start,End,Frequency\n400,*,30\n*,150,2\n150,300,7\n250,250,1\n300,400,5\n500,*,20\n",
        "Last Inspected,State F or S,State End Time,Number in State\n"
        "0,F,150,2\n150,F,300,7\n250,F,250,1\n300,F,400,5\n400,S,400,30\n500,S,500,20\n",
        "from hours,to hours,failures,suspensions\n"
        "0,150,2,0\n150,300,7,0\n250,250,1,0\n300,400,5,30\n400,500,0,20\n",
    ],
)
def test_weibull_fits_failures_between_inspections_and_other_methods_refuse(saved, run, content):
    records = read_records(path := saved(content))
    assert weibull_of(records) == scipys_weibull(
        uncensored=[250],
        left=[150] * 2,
        interval=[(150, 300)] * 7 + [(300, 400)] * 5,
        right=[400] * 30 + [500] * 20,
    )
    with pytest.raises(InputError, match="between two inspections"):
        estimate("km", records.life_table(None, 5))
    assert "between inspections" in run("forecast --backtest", str(path), status=2).err


def test_durations_beside_dates_of_sale_are_dated(saved):
    dated = "sold,failed,last_seen\n2024-05-01,2024-05-07,\n2024-05-03,,2024-05-22\n"
    lengths = "sold,days,failed\n2024-05-01,7,1\n2024-05-03,20,0\n"
    one, other = (read_records(saved(text)).history() for text in (dated, lengths))
    assert (one.ended.tolist(), one.age.tolist()) == (other.ended.tolist(), [7, 20])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (grouped("days,status,qty", 2, 1), {}, "row 2.*not a failed flag.*--working"),
        (grouped("days,failed,qty", 2, 0), {}, "returned=failed"),
        (grouped("days,cens,qty", 1, 0), {}, "failed=cens.*censored=cens"),
        (grouped("days,cause,qty", "A", "C"), {}, "row 5.*lettered causes.*--working"),
        (grouped("days,cause,qty", "A", "OK"), {"working": ["okay"]}, "Did you mean 'ok'"),
        (grouped("days,failed,qty", 1, 0), {"as_of": "2024-01-01"}, "no dates"),
        (grouped("days,failed,qty", 1, 0), {"chart": "age"}, "takes no --chart"),
        ("days,failed\n-3,1\n", {}, "row 2.*negative"),
        ("days,failed\n3,1\ninf,0\n", {}, "row 3.*'inf' is not a number"),
        ("days,failed\nTrue,1\n", {}, "row 2.*'True' is not a number"),
        ("days,failed\n9000000,1\n", {}, "row 2.*too long"),
        ("days,failed\n5+,1\n", {}, "row 2.*marked as still working"),
        ("entry,days,failed\n9,5,1\n", {}, "row 2.*less than the age at entry"),
        ("days\n5\n8\n", {}, "looks like durations.*duration=days"),
        ("start,stop,event\n0,5,1\n", {}, "entered=start,duration=HEADER"),
        ("days,failures,count\n5,2,30\n", {}, "grouped durations"),
        ("days,return date\n5,2024-01-01\n", {}, "no column gives the dates of sale"),
        ("sold,cycles,failed\n2024-01-01,5,1\n", {}, "--duration-unit.*sold=none"),
    ],
)
def test_refusals_name_the_shape_and_the_remedy(saved, content, options, message):
    with pytest.raises(InputError, match=message):
        read_records(saved(content), **options)
