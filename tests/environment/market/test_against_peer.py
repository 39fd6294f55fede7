"""Random books, as ASSUME 0.6.0 cleared them for benchmarks/peer_auctions.py."""

import json
from pathlib import Path

import pytest

LINES = Path(__file__).with_name("peer_auctions.jsonl").read_text("utf-8").splitlines()


@pytest.mark.parametrize("rule", ["uniform_auction", "pay_as_bid"])
@pytest.mark.parametrize("line", LINES, ids=range(len(LINES)))
def test_every_member_trades_and_pays_as_in_an_independent_auction(members, rule, line):
    case = json.loads(line)
    homes = [
        {
            "name": f"home {number}",
            "load": {"kwh": max(-kwh, 0)},
            "pv": {"kwh": max(kwh, 0)},
            "tariff": {"buy": price, "sell": price},
        }
        for number, (kwh, price) in enumerate(case["book"])
    ]

    ours = members("", {"household": homes, "sharing.rule": rule, "time.steps": 1})

    to_grid_kwh = ours["grid_export_kwh"] - ours["grid_import_kwh"]
    from_neighbours = -ours["bill"] - to_grid_kwh * [price for _, price in case["book"]]
    shared_kwh = ours["shared_out_kwh"] - ours["shared_in_kwh"]
    assert list(shared_kwh) == pytest.approx(case["peer"][rule]["kwh"], abs=1e-9)
    assert list(from_neighbours) == pytest.approx(case["peer"][rule]["money"], abs=1e-9)
