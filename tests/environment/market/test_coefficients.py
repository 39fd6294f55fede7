import pytest

import commonwatt

STREET = """
[sharing]
rule = "coefficients"

[[household]]
name = "a"
load = { kwh = 20 }

[[household]]
name = "b"
load = { kwh = 80 }

[[plant]]
name = "roof"
pv = { kwh = 60 }
"""


@pytest.mark.parametrize(
    ("coefficients", "used", "exported"),
    [
        ("equal", [40, 60], 20),
        ("proportional", [24, 96], 0),
        ({"a": 0.25, "b": 0.75}, [30, 90], 0),
        ({"a": [1, 0], "b": [0, 1]}, [20, 60], 40),
    ],
)
def test_an_unused_share_is_not_passed_on(members, coefficients, used, exported):
    table = members(STREET, {"sharing.coefficients": coefficients})

    assert list(table["shared_in_kwh"][:2]) == pytest.approx(used)
    assert table.loc["roof", "grid_export_kwh"] == pytest.approx(exported, abs=1e-9)


def test_hourly_coefficients_come_from_a_file(tmp_path, members):
    (tmp_path / "beta.csv").write_text(
        "time,a,b\n2023-06-01 10:00,0.1,0.9\n2023-06-01 11:00,0.2,0.8\n"
    )
    coefficients = {name: {"file": "beta.csv", "column": name} for name in "ab"}

    assert members(STREET, {"sharing.coefficients": coefficients}).loc[
        "a", "shared_in_kwh"
    ] == pytest.approx(18)


def test_coefficients_must_sum_to_one_in_every_interval(members):
    with pytest.raises(commonwatt.InputError, match=r"sum to 0.9 in interval 1 \(2023"):
        members(STREET, {"sharing.coefficients": {"a": [0.5, 0.4], "b": 0.5}})


@pytest.mark.parametrize(("pool", "b_gets"), [("plants", 60), ("all", 140)])
def test_a_givers_share_is_spread_over_the_others_if_all_surplus_is_pooled(
    members, pool, b_gets
):
    changes = {"sharing.pool": pool, "household.a.pv.kwh": 30}

    assert members(STREET, changes).loc["b", "shared_in_kwh"] == pytest.approx(b_gets)


def test_a_hierarchy_serves_its_own_group_first(members):
    changes = {
        "sharing.coefficients": "hierarchical",
        "household.a.group": "block",
        "plant.roof.group": "block",
    }

    assert list(members(STREET, changes)["shared_in_kwh"]) == pytest.approx([40, 80, 0])


def test_the_search_finds_the_best_of_all_sets_on_its_grid(scenario):
    homes = [
        {"name": name, "load": {"kwh": kwh}, "tariff": {"buy": buy}}
        for name, kwh, buy in [
            ("a", [9, 31], 0.3),
            ("b", [50, 5], 0.2),
            ("c", [13, 14], 0.25),
        ]
    ]

    def run(coefficients):
        changes = {"household": homes, "sharing.coefficients": coefficients}
        return commonwatt.run(scenario(STREET, changes))

    tenths = [(a, b, 10 - a - b) for a in range(11) for b in range(11 - a)]
    every_set = [
        {name: n / 10 for name, n in zip("abc", own, strict=True)} for own in tenths
    ]
    best = max(every_set, key=lambda own: run(own).community["saving"])

    assert run("search").found == {"sharing.coefficients": best}


def test_coefficients_and_percentiles_can_both_be_left_to_a_search(scenario):
    changes = {
        "sharing.coefficients": "search",
        "household.a.load.kwh": 0,
        "household.b.battery": {"kwh": 1, "dispatch": "percentiles"},
    }

    found = commonwatt.run(scenario(STREET, changes)).found

    assert found["sharing.coefficients"] == {"a": 0, "b": 1}
    assert len(found["household.b.battery.dispatch"]) == 4


def test_a_battery_with_a_coefficient_takes_its_share_and_gives_in_proportion(members):
    store = {"name": "store", "kwh": 99, "round_trip": 1, "coefficient": 0.5}
    changes = {
        "battery": [store],
        "plant.roof.pv.kwh": [200, 0],
        "household.b.load.kwh": [50, 80],
    }

    table = members(STREET, changes)

    # It stores 99 of its 100. It stops at 20 each, where a would have a surplus.
    assert table.loc["roof", "to_storage_kwh"] == pytest.approx(99)
    assert list(table["from_storage_kwh"]) == pytest.approx([20, 20, 0])


def test_a_home_without_pv_can_store_its_allocation(members):
    changes = {
        "sharing.unused": "member",
        "plant.roof.pv.kwh": [60, 0],
        "household.a.battery": {
            "kwh": 8,
            "round_trip": 1,
            "charges_from": "allocation",
        },
    }

    a = members(STREET, changes).loc["a"]

    assert (a.to_storage_kwh, a.from_storage_kwh, a.grid_export_kwh) == pytest.approx(
        (8, 8, 2)
    )
    assert a.alone_bill == pytest.approx(40 * 0.2)


def test_overflow_fills_members_batteries_by_their_room_after_the_communitys(members):
    def battery(kwh):
        return {"kwh": kwh, "kw": 12, "round_trip": 1, "charges_from": "overflow"}

    changes = {
        "sharing.rule": "donation",
        "plant.roof.pv.kwh": [113, 0],
        "battery": [{"name": "store", "kwh": 5, "round_trip": 1}],
        "household.a.battery": battery(4),
        "household.b.battery": battery(30),
    }

    table = members(STREET, changes)

    assert list(table["overflow_kwh"]) == pytest.approx([2, 6, 0])
    assert list(table["from_storage_kwh"]) == pytest.approx([2 + 2.5, 6 + 2.5, 0])


def test_a_shop_can_be_a_full_member(members):
    shop = {"name": "shop", "member": True, "load": {"kwh": 50}, "pv": {"kwh": 5}}

    table = members(STREET, {"tertiary": [shop]})

    assert list(table.index) == ["a", "b", "shop", "roof"]
    assert table.loc["shop", ["shared_in_kwh", "bill"]].tolist() == pytest.approx(
        [40, 50 * 0.2]
    )


def test_behind_one_meter_there_is_one_contract_and_members_split_its_bill(members):
    common = {"buy": 0.1, "import_limit_kw": 30, "charges": {"power": {"per_day": 24}}}
    changes = {
        "sharing": {"rule": "donation", "one_meter": common},
        "tariff.charges.power.per_day": 36,
    }

    table = members(STREET, changes)

    assert list(table["unserved_kwh"]) == pytest.approx([4, 16, 0])
    assert list(table["bill"]) == pytest.approx([0.2 * (6 + 2), 0.8 * (6 + 2), 0])
    assert table.loc["a", "alone_bill"] == pytest.approx(8 + 3)
