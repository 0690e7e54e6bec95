import datetime
from pathlib import Path

import pytest

TODAY = datetime.date(2025, 6, 2)
FILES = {
    "depot.toml": """
        order_lead_time = 2
        last_order = 3
        cost = 80
        price = { start = 50, end = 20 }
        shortage_cost = 160
        fee = 30
        out_of_warranty = "choose"
        oem_head_start = 20
        horizon = 60
        [today]
        date = 2025-06-02
        records = { file = "returns.csv", product = "C" }
        stock = "stock.csv"
        claims = "claims.csv"
        repairs = "repairs.csv"
        orders = "orders.csv"
        sales = [40, 20]
    """,
    "returns.csv": """
        product,sold,failed,units
        C,2024-08-05,,300
        C,2024-08-05,2024-11-20,20
        C,2024-08-05,2025-05-30,1
        C,2025-03-03,,200
        C,2025-03-03,2025-04-10,6
        B,2023-01-02,,400
        B,2023-01-02,2023-06-01,40
    """,
    "stock.csv": """
        serial,warranty_end
        0012,2024-12-01
        0007,2025-08-20
        1e5,2026-03-10
        =9,2026-05-01
    """,
    "claims.csv": """
        claim,sold
        001,2024-08-05
        <b>,2025-03-04
    """,
    "repairs.csv": """
        sent,back,outcome,warranty_end,units
        2024-11-20,2024-12-11,repaired,2025-03-17,16
        2024-11-20,2024-12-11,scrapped,2025-03-17,4
        2025-04-10,2025-05-01,repaired,2025-10-13,4
        2025-04-10,,,2025-10-13,1
        2025-05-22,,,2025-10-13,3
    """,
    "orders.csv": """
        due,units
        2025-06-10,5
    """,
}


@pytest.fixture
def depot(tmp_path):
    """Write a small depot, with some texts of its files replaced, and return its scenario."""

    def write(changes=None, **files):
        for name, text in (FILES | {key.replace("_", "."): files[key] for key in files}).items():
            for old, new in (changes or {}).items():
                text = text.replace(old, new)
            lines = (line.strip() for line in text.strip().split("\n"))
            Path(tmp_path, name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / "depot.toml"

    return write


@pytest.fixture
def last_buy(depot):
    """Ten thousand customers with 26 weeks left, no repairs, and one order."""
    return depot(
        returns_csv=f"sold,failed,units\n{TODAY - datetime.timedelta(182)},,10000",
        depot_toml="""
            failure = { law = "table", hazard = [0.004] }
            loss = 1
            fee = 0
            last_order = 0
            cost = 100
            shortage_cost = 300
            price = 20
            today = { date = 2025-06-02, records = "returns.csv" }
        """,
    )
