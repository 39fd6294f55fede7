"""Where sharing has a price, batteries pay for what they take."""

import pytest

import commonwatt
from commonwatt.config import plugins

PRICED = ["mid_market", "supply_demand_ratio", "uniform_auction", "pay_as_bid"]
PRICED += ["trade_reduction", "continuous_auction"]

# The seller has 5 kWh to spare in the first hour, and the buyer lacks 4 in the second.
STREET = """
[[household]]
name = "seller"
load.kwh = 0
pv.kwh = [5, 0]

[[household]]
name = "buyer"
load.kwh = [0, 4]

[[household]]
name = "owner"
load.kwh = 0

[[battery]]
name = "store"
kwh = 10
charge_efficiency = 0.8
discharge_efficiency = 1
owners = { owner = 1 }
"""


@pytest.mark.parametrize(
    "sharing", [*({"rule": rule} for rule in PRICED), {"price": 0.1}]
)
def test_it_pays_the_ask_and_gets_the_bid_for_its_owners(members, sharing):
    bills = members(STREET, {"sharing": sharing})["bill"]

    assert bills.to_dict() == pytest.approx(
        {"seller": -5 * 0.05, "buyer": 4 * 0.20, "owner": 5 * 0.05 - 4 * 0.20}
    )


@pytest.mark.parametrize("rule", ["donation", "nearest", "coefficients"])
def test_it_is_free_where_sharing_is_free(members, rule):
    table = members(STREET, {"sharing.rule": rule})

    assert table.from_storage_kwh["buyer"] == pytest.approx(4)
    assert list(table["bill"]) == pytest.approx([0, 0, 0])


@pytest.mark.parametrize("rule", PRICED)
def test_it_leaves_a_surplus_whose_ask_is_too_high(members, rule):
    asks_nine = {"name": "markup", "markup": 1}  # twice its export price
    changes = {
        "sharing.rule": rule,
        "household.seller": {"strategy": asks_nine, "tariff": {"sell": 4.5}},
    }

    table = members(STREET, changes)

    assert table.to_storage_kwh["seller"] == 0
    assert table.grid_export_kwh["seller"] == 5


def test_it_keeps_its_charge_from_a_bid_that_is_too_low(members):
    bids_a_cent = {"name": "markup", "markup": 0.95}
    changes = {"sharing.rule": "pay_as_bid", "household.buyer.strategy": bids_a_cent}

    assert members(STREET, changes).grid_import_kwh["buyer"] == 4


def test_its_price_leaves_room_for_vat(scenario):
    changes = {"sharing.rule": "mid_market", "tariff.shared_vat": 0.25}

    results = commonwatt.run(scenario(STREET, changes))

    bills = results.members.set_index("member")["bill"]
    assert bills["buyer"] == pytest.approx(4 * 0.20)
    assert bills["owner"] == pytest.approx(5 * 0.05 - 4 * 0.16)
    assert "from the community battery" in set(results.bills("buyer")["line"])


def test_under_a_national_scheme_takers_pay_what_own_surplus_cost(members):
    changes = {"sharing.own_surplus": "paid", "household.buyer.load.kwh": [0, 2]}

    bills = members(STREET, changes)["bill"]

    # Half of what it bought for 0.25 is still in the battery.
    assert bills.to_dict() == pytest.approx(
        {"seller": -0.25, "buyer": 0.125, "owner": 0.125}
    )


def test_under_virtual_sharing_the_account_pays_for_what_it_sells(scenario):
    sharing = {"own_surplus": "paid", "virtual": True}

    results = commonwatt.run(scenario(STREET, {"sharing": sharing}))

    assert list(results.members["joining_gain"]) == pytest.approx([0, 0, 0])
    assert results.account["storage_sales"] == pytest.approx((4 - 5) * 0.05)


def test_under_virtual_sharing_a_plant_is_paid_for_what_it_would_have_sold(members):
    changes = {
        "sharing": {"own_surplus": "paid", "virtual": True},
        "household.seller.pv.kwh": 0,
        "plant": [{"name": "roof", "pv": {"kwh": [5, 0]}, "owners": {"seller": 1}}],
    }

    assert members(STREET, changes)["bill"]["roof"] == pytest.approx(-5 * 0.05)


def test_its_owners_pay_for_what_it_takes_from_the_grid(members):
    changes = {
        "sharing.rule": "mid_market",
        "tariff.buy": [0.1, 0.4],
        "household.seller.pv.kwh": 0,
        "battery.store.dispatch": "optimal",
    }

    bills = members(STREET, changes)["bill"]

    assert bills.to_dict() == pytest.approx(
        {"seller": 0, "buyer": 4 * 0.4, "owner": 5 * 0.1 - 4 * 0.4}
    )


# The battery takes the seller's 5 kWh at 0.05, and exports them at 0.40 through the
# meter of the buyer, whose only load falls in a third hour in which nothing is stored.
EXPORTING = {
    "time.steps": 3,
    "sharing.rule": "mid_market",
    "tariff": {"buy": [0.5, 0.5, 0.01], "sell": [0.05, 0.4, 0]},
    "household.seller.pv.kwh": [5, 0, 0],
    "household.buyer.load.kwh": [0, 0, 1],
    "battery.store.dispatch": "optimal",
}


def test_what_it_exports_through_a_members_meter_bears_no_vat(scenario):
    street = scenario(STREET, EXPORTING | {"tariff.shared_vat": 0.2})
    model = commonwatt.Community(street, window=3)

    model.step()

    assert model.agent("buyer").bill == pytest.approx(0.01)
    assert model.agent("owner").bill == pytest.approx(5 * 0.05 - 4 * 0.4)
    log = model.trades(1).set_index("taker")
    assert log["paid"]["buyer"] == pytest.approx(4 * 0.4)


def test_under_virtual_sharing_the_account_gets_what_it_exports(scenario):
    results = commonwatt.run(scenario(STREET, EXPORTING | {"sharing.virtual": True}))

    assert list(results.members["bill"]) == pytest.approx([-5 * 0.05, 0.01, 0])
    assert results.account["storage_sales"] == pytest.approx(4 * 0.4 - 5 * 0.05)


def test_it_does_not_export_through_a_meter_whose_credit_is_capped(members):
    bills = members(STREET, EXPORTING | {"tariff.credit_cap": ["energy"]})["bill"]

    # The buyer would hand on 1.60 for exports that earn it no more than its 0.01.
    assert bills["buyer"] == pytest.approx(0.01)


def test_a_members_battery_leaves_overflow_that_is_dearer_than_its_import(members):
    battery = {"kwh": 3, "round_trip": 1, "charges_from": "overflow"}
    changes = {
        "sharing.rule": "mid_market",
        "battery.store.kwh": 0,
        "household.buyer": {"battery": battery, "tariff": {"buy": 0.04}},
        "household.owner.load.kwh": [0, 40],  # which raises the members' mean price
    }

    assert members(STREET, changes)["bill"]["buyer"] == pytest.approx(4 * 0.04)


def test_a_members_battery_pays_for_overflow(members):
    battery = {"kwh": 3, "round_trip": 1, "charges_from": "overflow"}
    changes = {
        "sharing.rule": "mid_market",
        "battery.store.kwh": 0,
        "household.buyer.battery": battery,
    }

    bills = members(STREET, changes)["bill"]

    assert bills["seller"] == pytest.approx(-5 * 0.05)
    assert bills["buyer"] == pytest.approx(3 * 0.05 + 1 * 0.20)


@pytest.mark.parametrize("window", [1, 3])
def test_a_plug_in_is_priced_from_its_first_trade_at_a_price(
    scenario, window, monkeypatch
):
    monkeypatch.setattr(plugins.RULES, "plugins", {})

    @commonwatt.rule("ten_cents")
    def ten_cents(offers):
        kwh = min(offers.surplus_kwh.sum(), offers.deficit_kwh.sum())
        sides = (offers.surplus_kwh > 0, offers.deficit_kwh > 0)
        return commonwatt.Trades(kwh * sides[0], kwh * sides[1], 0.1)

    changes = {
        "time.steps": 3,
        "sharing.rule": "ten_cents",
        "household.seller.pv.kwh": [1, 3, 1],
        "household.buyer.load.kwh": [0, 1, 0],
    }

    results = commonwatt.run(scenario(STREET, changes), window=window)

    assert results.members["bill"][0] == pytest.approx(-0.1 - 3 * 0.05)


def test_a_reciprocal_member_counts_what_it_gives_to_a_battery(members):
    strategy = {"name": "reciprocal", "allowance_kwh": 6, "memory_days": 1e6}
    changes = {
        "time.steps": 48,
        "battery.store.kwh": 500,
        "household.seller": {"pv": {"kwh": 5}, "strategy": strategy},
        "household.buyer.load.kwh": 0,
    }

    given_kwh = members(STREET, changes).to_storage_kwh["seller"]

    assert given_kwh == pytest.approx(6, abs=1e-3)
