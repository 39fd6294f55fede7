"""Optimised coefficients: by hand, against every set on a grid, and on real bills."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import commonwatt
from commonwatt.environment.columns import Columns
from commonwatt.environment.inputs.prepare import prepare
from commonwatt.runs.analysis.coefficients.optimise import optimise_coefficients
from commonwatt.runs.analysis.trial import savings

TWO = """
[sharing]
rule = "coefficients"
unused = "member"

[[household]]
name = "a"
load = { kwh = [2, 7] }

[[household]]
name = "b"
load = { kwh = [8, 3] }
tariff = { buy = 0.30 }

[[plant]]
name = "roof"
pv = { kwh = 10 }
"""


def test_static_shares_go_where_the_next_kwh_saves_most(scenario):
    found = optimise_coefficients(scenario(TWO))

    # From 0.3 to 0.8, a kWh more for b brings 0.30 + 0.05, and costs a 0.05 + 0.20.
    assert found.summary["coefficients"] == pytest.approx({"a": 0.2, "b": 0.8})
    # a: 4 x 0.20, and b: 11 x 0.30 + 5 x 0.05. With halves, 1.55 and 2.50.
    assert found.results.community["saving"] == pytest.approx(4.35)
    assert found.summary["saving"]["equal"] == pytest.approx(4.05)


def test_shares_by_consumption_count_what_devices_draw(scenario):
    heater = {"heat_kwh": 12, "kw": 12, "store_kwh": 0}
    loads = {"household.a.load.kwh": 0, "household.b.load.kwh": 4}

    found = optimise_coefficients(
        scenario(TWO, loads | {"household.a.water_heater": heater})
    )

    # 12 to 4: each hour a uses 7.5 kWh at 0.20, and b 2.5 at 0.30.
    assert found.summary["saving"]["consumption"] == pytest.approx(2 * 2.25)


def test_hourly_shares_follow_each_hours_load(scenario):
    found = optimise_coefficients(scenario(TWO), hourly=True)

    june = found.table.query("month == 6 and days == 'weekday' and hour in (10, 11)")
    assert june["coefficient"].tolist() == [0.2, 0.8, 0.7, 0.3]
    assert found.results.community["saving"] == pytest.approx(9 * 0.20 + 11 * 0.30)


def test_credit_goes_to_whoever_has_room_under_the_cap(scenario):
    changes = {
        "plant.roof.pv.kwh": [10, 0],
        "household.a": {"load": {"kwh": [1, 0.5]}, "tariff": {"sell": 0.10}},
        "household.b.load.kwh": [1, 9],
    }

    free, capped = (
        optimise_coefficients(scenario(TWO, changes | cap))
        for cap in ({}, {"tariff.credit_cap": "energy"})
    )

    assert free.summary["coefficients"] == pytest.approx({"a": 0.9, "b": 0.1})
    # a imports 0.5 kWh for 0.10, which is the credit for one kWh.
    assert capped.summary["coefficients"] == pytest.approx({"a": 0.2, "b": 0.8})
    assert capped.results.community["saving"] == pytest.approx(0.5 + 0.10 + 7 * 0.05)


def test_where_shares_make_no_difference_they_go_by_consumption(scenario):
    changes = {"plant.roof.pv.kwh": 1, "household.b.tariff.buy": 0.2}

    found = optimise_coefficients(scenario(TWO, changes))

    assert found.summary["coefficients"] == pytest.approx({"a": 0.45, "b": 0.55})


def block(scenario, changes, seed=0):
    """Three unlike members for 25 days, across the end of a month."""
    rng, steps = np.random.default_rng(seed), 600
    sun = np.maximum(-np.cos(np.arange(steps) * np.pi / 12), 0) * rng.random(steps)
    homes = [
        {"name": name, "load": {"kwh": (size * rng.lognormal(size=steps)).tolist()}}
        for name, size in zip("abc", (0.1, 0.25, 0.5), strict=True)
    ]
    homes[0]["tariff"] = {"buy": 0.25, "sell": 0.09}
    start = {
        "time": {"start": "2026-06-20T00:00:00", "steps": steps},
        "scheme": "spain",
        "household": homes,
        "plant": [{"name": "roof", "pv": {"kwh": (12 * sun).tolist()}}],
    }
    return scenario("", start).with_changes(changes)


REPRESENTED = {
    "spain": {},
    "tolls in the cap": {"tariff.credit_cap": ["energy", "tolls"]},
    "giver": {"sharing.unused": "giver", "sharing.fee": 0.02},
    "price with VAT": {"sharing.price": 0.01, "tariff.shared_vat": 0.2},
    "fee paid back": {"sharing.fee": 0.05, "account.payout": "equal"},
    "tolls on shared energy": {"tariff.shared_factors.tolls": 0.5},
    "quarter-hours": {"time.step": "15min", "time.start": "2026-06-28T00:00:00"},
    "own equipment": {"household.c": {"pv": {"kwh": 0.4}, "battery": {"kwh": 1}}},
}


@pytest.mark.parametrize("setting", REPRESENTED)
def test_the_bills_confirm_the_programmes_gain_to_the_cent(scenario, setting):
    found = optimise_coefficients(block(scenario, REPRESENTED[setting]))

    gain = found.summary["gain"]
    assert gain["equal"] == pytest.approx(found.expected_gain, abs=1e-6)
    assert gain["equal"] > 0.1
    assert gain["consumption"] >= 0
    assert not any("programme" in note for note in found.notes)


def test_no_set_on_a_grid_nor_any_small_move_gives_lower_bills(scenario):
    community = block(scenario, {}, seed=1)
    inputs, found = prepare(community), optimise_coefficients(community)
    best = found.members["coefficient"].to_numpy()
    grid = [(a, b, 5 - a - b) for a, b in product(range(6), repeat=2) if a + b <= 5]
    moves = [
        best + 0.002 * (one - other) for one, other in product(np.eye(3), repeat=2)
    ]

    saved = [
        savings(
            replace(inputs, coefficients=Columns.of([*own, 0.0], 600))
        ).by_year.sum()
        for own in (*grid, *moves)
    ]

    assert max(saved) == pytest.approx(found.results.community["saving"], abs=1e-5)
    # But for its cap, a would get nearly all, since its export price is the highest.
    assert best[0] < 0.3


@pytest.mark.parametrize("hourly", [False, True])
def test_coefficients_are_millionths_that_sum_to_one(scenario, hourly):
    found = optimise_coefficients(block(scenario, {}), hourly=hourly)

    assert set(found.millionths.sum(axis=1)) == {1_000_000}
    assert found.millionths.min() >= 0
    saving = found.summary["saving"]["optimised"]
    assert found.results.community["saving"] == pytest.approx(saving, abs=1e-9)


def test_the_test_does_not_see_the_week_that_it_bills(scenario):
    # Only a is at home in three weeks, and only b in the fourth.
    weeks = np.repeat([1.0, 1, 1, 0], 168)
    changes = {
        "time": {"start": "2023-06-01T00:00:00", "steps": 672},
        "household.a.load.kwh": weeks.tolist(),
        "household.b.load.kwh": (1 - weeks).tolist(),
        "plant.roof.pv.kwh": 1,
        "tariff.sell": 0,
    }

    summary = optimise_coefficients(scenario(TWO, changes)).summary

    assert summary["coefficients"] == {"a": 1, "b": 0}
    assert summary["saving"]["consumption"] == pytest.approx(168 * (0.45 + 0.075))
    # b's week is billed with none of the pool, and a's weeks with two thirds.
    assert summary["held_out_saving"] == pytest.approx(
        {"equal": 168 * 0.45, "consumption": 168 * 0.40, "optimised": 168 * 0.60},
        abs=1e-3,
    )


def test_on_valencia_they_are_no_worse_than_the_papers_search():
    study = commonwatt.load(
        "valencia", variant="n50-r75-pv-static", changes={"time.steps": 24 * 20}
    )

    found = optimise_coefficients(study)

    assert found.results.community["saving"] > commonwatt.run(study).community["saving"]


def test_where_the_programme_is_misled_the_bills_have_the_last_word(scenario):
    # It would give b the last 6 kWh, to export at 0.06. But a's battery makes 0.20.
    changes = {
        "plant.roof.pv.kwh": [10, 0],
        "household.a.battery": {
            "kwh": 9,
            "round_trip": 1,
            "charges_from": "allocation",
        },
        "household.b": {"load": {"kwh": 2}, "tariff": {"sell": 0.06}},
    }

    found = optimise_coefficients(scenario(TWO, changes))

    assert found.summary["coefficients"] == pytest.approx(
        {"a": 0.8, "b": 0.2}, abs=2e-3
    )
    assert found.results.community["saving"] == pytest.approx(2.2, abs=0.005)


def test_a_demand_charge_draws_the_share_that_lowers_a_peak(scenario):
    # b's kWh saves more, but b's peak is at night, and a's is when the sun shines.
    changes = {
        "plant.roof.pv.kwh": [10, 0],
        "household.a.load.kwh": [8, 2],
        "household.b.load.kwh": [10, 10],
        "tariff.charges.peak.per_kw_peak": 900,
    }

    found = optimise_coefficients(scenario(TWO, changes))

    # With 6 kWh, a's peak has fallen to that of its night.
    assert found.summary["coefficients"]["a"] == pytest.approx(0.6, abs=1e-3)
    assert "refined on full runs" in found.notes[0]


def test_net_metering_gives_each_member_what_it_uses_in_the_month(scenario):
    # Both use their kWh after dark, and b's are dearer, so b gets all its 6 kWh.
    changes = {
        "plant.roof.pv.kwh": [10, 0],
        "household.a.load.kwh": [0, 9],
        "household.b.load.kwh": [0, 6],
        "tariff.net_metering": "month",
    }

    found = optimise_coefficients(scenario(TWO, changes))

    assert found.summary["coefficients"]["b"] == pytest.approx(0.6, abs=2e-3)


def test_with_a_community_battery_no_set_on_a_grid_saves_more(scenario):
    changes = {"time.steps": 600, "battery": [{"name": "store", "kwh": 15}]}
    community = block(scenario, changes)
    inputs, found = prepare(community), optimise_coefficients(community)
    grid = [(a, b, 10 - a - b) for a, b in product(range(3), range(2, 6))]

    saved = [
        savings(
            replace(inputs, coefficients=Columns.of([*own, 0.0], 600))
        ).by_year.sum()
        for own in grid
    ]

    assert found.results.community["saving"] >= max(saved)
    assert found.summary["held_out_gain"]["consumption"] > 0


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"sharing.rule": "donation"}, {}, "Add --set scheme=spain"),
        ({"sharing.one_meter.buy": 0.1}, {}, "sharing.one_meter bills"),
        ({"plant": []}, {}, "sharing.pool holds no energy"),
        ({"household.b": {}}, {}, "fewer than two consumers"),
        ({"household.b.count": 1000}, {}, "the limit here is 1,000"),
        ({}, {"months": 3}, "--months has no effect here"),
        ({}, {"hourly": True, "months": 5}, "--months cannot be 5"),
    ],
)
def test_what_cannot_be_optimised_is_refused(scenario, changes, options, message):
    with pytest.raises(commonwatt.InputError, match=f"street.toml: .*{message}"):
        optimise_coefficients(scenario(TWO, changes), **options)
