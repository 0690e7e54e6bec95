"""Series of numbers from tables."""

import numpy as np
import pandas as pd
import pytest

from reverselog_env.records import read_series
from reverselog_env.support.errors import InputError

VALUES = [1200.5, 90, 0.25]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("1200.5\n90\n0.25\n", {}),
        ("Price list\nprice\n1200.5\n90\n0.25\nNA\n", {}),
        ('Week,Price\n1,"$1,200.50"\n2,$90\n3,25%\nTotal,1290.75\n', {}),
        ("Prices\n\nperiod;price\nweeks;EUR\n0;1.200,5\n1;90\n2;0,25\n", {}),
        ("price\tdate\n0.25\t2024-03-01\n90\t2024-02-01\n1200.5\t2024-01-01\n", {}),
        ("month,price\nDec,1200.5\nJan,90\nFeb,0.25\n", {}),
        ("year,week,price\n2023,52,1200.5\n2024,1,90\n2024,2,0.25\n", {}),
        (",price\n0,1200.5\n1,90\n2,0.25\n", {}),
        ("1,1200.5\n2,90\n3,0.25\n", {}),
        ("age,cost,price\n1,5,1200.5\n2,5,90\n3,5,0.25\n4,5,\n", {"column": "PRICE"}),
        ("id,X1,X2,X3,X4,rank\nA,1,2,3,4,1\nB,1200.5,90,0.25,NA,2\n", {"row": "B"}),
        ("3,2,1,id\n0.25,90,1200.5,B\n", {"row": "B"}),
        ("A,7,3,9\nB,1200.5,90,0.25\n", {"row": "b"}),
    ],
)
def test_every_arrangement_gives_the_same_series(saved, content, options):
    assert read_series(saved(content), **options).tolist() == VALUES


def test_a_workbook_keeps_three_decimals(tmp_path):
    pd.DataFrame({"week": [1, 2], "price": [1.234, 5]}).to_excel(tmp_path / "a.xlsx", index=False)
    assert read_series(tmp_path / "a.xlsx").tolist() == [1.234, 5]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("week,cost,price\n1,2,3\n", {}, "several columns.*'cost', 'price'"),
        ("week,price\n1,2\n", {"column": "prise"}, "Did you mean 'price'"),
        ("id,X1,X2\nSKU_1,1,2\n", {"row": "SKU1"}, "Did you mean 'SKU_1'"),
        ("week,price\n1,2\n2,\n3,4\n", {}, "row 3.*not a number"),
        ("week,price\n1,2\n3,4\n", {}, "row 3.*follows a missing one"),
        ("age,hazard\n5,0.1\n6,0.1\n", {}, "ages from 1"),
        ("week;price\n1;1.200\n2;900\n", {}, "row 2.*thousands separator"),
        ("week;price\n1;1.5\n2;2,5\n", {}, "one decimal mark"),
        ("price\n1,5\n2,5\n", {}, "row 2.*beyond the last header"),
        ("price\nabout 5\n4\n", {}, "row 2.*not a number"),
        ("price\ninf\n4\n", {}, "row 2.*not a number"),
        ("week,price\n", {}, "no numbers"),
    ],
)
def test_refusals_name_the_row_and_the_remedy(saved, content, options, message):
    with pytest.raises(InputError, match=message):
        read_series(saved(content), **options)


def test_launch_curves_equal_what_pandas_reads(public_data):
    path = public_data / "dell_weekly_orders.csv"
    curves = pd.read_csv(path, index_col="SKU_ID").filter(like="X")
    for name in curves.index[::34]:
        np.testing.assert_allclose(read_series(path, row=name), curves.loc[name].dropna())


def test_a_period_and_a_value_parted_by_a_space_are_not_one_number(saved):
    assert read_series(saved("week units\n1 100\n2 250\n")).tolist() == [100, 250]
    assert read_series(saved("Units sold\n1 100\n2 250\n")).tolist() == [1100, 2250]
