import numpy as np
import pytest

import commonwatt
from commonwatt.environment.market.equal_shares import equal_shares

SELLER = '[[plant]]\nname = "roof"\npv = { kwh = [6, 6] }\n'


@pytest.mark.parametrize(
    ("asked", "available", "given"),
    [
        ([100, 200, 300], 100, [100 / 3] * 3),
        ([100, 200, 300], 400, [100, 150, 150]),
        ([1, 2, 3, 10], 9.5, [1, 2, 3, 3.5]),
        ([0, 2, 3], 99, [0, 2, 3]),
        ([0, 0], 1, [0, 0]),
    ],
)
def test_equal_shares_give_nobody_more_than_it_asked(asked, available, given):
    shares = equal_shares(np.array([asked], dtype=float), np.array([float(available)]))

    assert list(shares[0]) == pytest.approx(given)


def buyer(name, load, buy, profit_factor=0.5):
    tariff = {"buy": buy}
    return {
        "name": name,
        "load": {"kwh": load},
        "tariff": tariff,
        "profit_factor": profit_factor,
    }


def test_the_dearest_buyer_of_each_interval_is_served_first(members):
    buyers = [buyer("shop", 4, [0.25, 0.15]), buyer("school", 5, [0.15, 0.35])]

    table = members(SELLER, {"tertiary": buyers})

    assert list(table["shared_in_kwh"]) == pytest.approx([0, 4 + 1, 2 + 5])
    assert table.loc["roof", "revenue"] == pytest.approx(
        4 * 0.15 + 2 * 0.1 + 5 * 0.2 + 0.1
    )


def test_buyers_at_one_price_share_by_load_and_pay_their_own_prices(members):
    buyers = [buyer("shop", 4, 0.15, 0), buyer("school", 8, 0.15, 1)]

    table = members(SELLER, {"tertiary": buyers})

    assert list(table["shared_in_kwh"]) == pytest.approx([0, 4, 8])
    assert list(table["saving"][1:]) == pytest.approx([0.4, 0])


def test_a_seller_whom_the_grid_pays_better_keeps_to_the_grid(members):
    old = {"name": "old", "pv": {"kwh": 6}, "tariff": {"sell": 0.4}}
    changes = {
        "plant": [old, {"name": "new", "pv": {"kwh": 1}}],
        "tertiary": [buyer("shop", 9, 0.2)],
    }

    assert list(members("", changes)["sold_kwh"]) == [0, 2, 0]


def test_the_buyer_weighs_its_price_with_levies_and_vat(members):
    shop = buyer("shop", 6, 0.10)
    shop["tariff"] |= {"vat": 0.25, "charges": {"levy": {"per_kwh": 0.02}}}

    revenue = members(SELLER, {"tertiary": [shop]}).loc["roof", "revenue"]

    assert revenue == pytest.approx(12 * (0.05 + 0.15) / 2)


def test_batteries_fill_in_the_order_listed_and_never_serve_a_buyer(scenario):
    changes = {
        "plant.roof.pv.kwh": [6, 0],
        "battery": [
            {"name": n, "kwh": 4, "round_trip": 1} for n in ("first", "second")
        ],
        "tertiary": [buyer("shop", 9, 0.2)],
    }
    model = commonwatt.Community(scenario(SELLER, changes))

    model.run_model()

    assert [model.agent(name).stored_kwh for name in ("first", "second")] == [4, 2]
    assert model.agent("shop").total("grid_import_kwh") == 18


def test_with_no_rule_there_is_no_sharing_no_shared_battery_and_no_buyer(members):
    changes = {
        "sharing.rule": "none",
        "household": [{"name": "a", "load": {"kwh": 1}}],
        "battery": [{"name": "store", "kwh": 4, "cost": 900}],
        "tertiary": [buyer("shop", 9, 0.2)],
    }

    table = members(SELLER, changes)

    assert table.loc["roof", "grid_export_kwh"] == 12
    assert list(table["bill"]) == list(table["alone_bill"])
    assert table.loc["a", "investment"] == 0
