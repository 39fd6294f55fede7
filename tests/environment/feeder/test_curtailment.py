import pickle

import numpy as np
import pandas as pd
import pytest

import commonwatt

CURTAIL = {"curtail": True}
# At the limit of 440 V, one ohm carries 440 V x 40 V = 17.6 kW.
ONE_OHM = [("grid", "a", 1)]
SUPPLY = ["generation", "shared_in", "from_storage", "grid_import", "unserved"]
USE = ["load", "shared_out", "sold", "to_storage", "grid_export", "curtailed"]


def about(expected):
    return pytest.approx(expected, abs=0.01)


def pv(*kwh):
    return {"pv": {"kwh": list(kwh)}}


def test_exports_are_cut_to_the_voltage_limit_and_are_not_paid(run):
    results = run(ONE_OHM, {"a": pv(30, 10)}, feeder=CURTAIL)

    (a,) = results.members.to_dict("records")
    assert (a["curtailed_kwh"], a["grid_export_kwh"]) == about((12.4, 27.6))
    assert (a["bill"], a["joining_gain"]) == about((-27.6 * 0.05, 0))
    assert 1.0999 < results.feeder.totals["max_voltage_pu"] <= 1.1
    assert results.feeder.totals["feeder_curtailed_kwh"] == about(12.4)


def test_only_the_branch_that_is_over_its_limit_is_cut(run):
    lines = [("grid", "a", 1), ("grid", "b", 0.1)]
    homes = {"a": pv(20, 0), "b": pv(30, 0), "c": pv(60, 0)}

    results = run(lines, homes, feeder=CURTAIL | {"at": {"c": "a"}})

    assert results.members["curtailed_kwh"].tolist() == about([15.6, 0, 46.8])


def test_all_behind_a_transformer_share_its_limit(run):
    own = {"kva": 20, "impedance_pu": 1e-4, "resistance_pu": 0, "iron_loss_pu": 0}
    feeder = CURTAIL | {"transformer": own, "at": {"a": "grid", "b": "grid"}}

    results = run([], {"a": pv(10, 5), "b": pv(30, 5)}, feeder=feeder)

    assert results.members["grid_export_kwh"].tolist() == about([5 + 5, 15 + 5])


def test_an_overload_from_demand_cuts_nobody(run):
    homes = {"a": {"load": {"kwh": 90}}, "b": pv(5, 5)}

    results = run([("grid", "a", 0.1)], homes, feeder=CURTAIL | {"at": {"b": "a"}})

    assert results.community["curtailed_kwh"] == 0
    assert results.feeder.totals["line_overload_h"] == 2


@pytest.mark.parametrize(
    "more", [{}, {"transformer": {"kva": 400, "resistance_pu": 0}}]
)
def test_an_overload_in_another_street_cuts_nobody(run, more):
    # a stays under 440 V, and no cut of its export could bring b under 100 A.
    homes = {"a": pv(*range(10, 18)), "b": {"load": {"kwh": list(range(80, 88))}}}
    lines = [("grid", "a", 0.9), ("grid", "b", 0.1)]

    results = run(lines, homes, feeder=CURTAIL | more, time={"steps": 8})

    assert results.community["curtailed_kwh"] == 0
    assert results.feeder.totals["line_overload_h"] == 8


def test_a_model_can_be_pickled_after_a_cut(wired):
    homes = {"a": pv(30, 30), "b": {"load": {"kwh": 40}}}
    setup = wired(ONE_OHM, homes, feeder=CURTAIL | {"at": {"b": "grid"}})
    model = commonwatt.Community(setup)
    model.step()

    twin = pickle.loads(pickle.dumps(model))

    assert twin.trades()["kwh"].tolist() == about([17.6, 22.4])


def test_the_feeder_cuts_on_top_of_a_contract(run):
    homes = {"a": pv(30, 0) | {"tariff": {"export_limit_kw": 20}}}

    results = run(ONE_OHM, homes, feeder=CURTAIL)

    assert results.community["curtailed_kwh"] == about(12.4)
    assert results.feeder.totals["feeder_curtailed_kwh"] == about(2.4)


def test_a_battery_on_the_spot_stores_what_would_be_cut(run):
    store = {"name": "store", "kwh": 10, "round_trip": 1.0}
    feeder = CURTAIL | {"at": {"store": "a"}}

    results = run(ONE_OHM, {"a": pv(30, 30)}, battery=[store], feeder=feeder)

    assert results.flows["curtailed_kwh"].tolist() == about([2.4, 12.4])


def test_a_neighbour_neither_gets_nor_pays_for_what_the_line_cannot_carry(run):
    homes = {"a": pv(30, 0), "b": {"load": {"kwh": [40, 0]}}}
    feeder = CURTAIL | {"at": {"b": "grid"}}

    results = run(ONE_OHM, homes, feeder=feeder, sharing={"price": 0.1})

    assert results.members["bill"].tolist() == about([-1.76, 1.76 + 22.4 * 0.2])
    assert results.trades("2023-06-01T10:00")["kwh"].tolist() == about([17.6, 22.4])


def test_another_giver_steps_in_before_a_taker_goes_short(run):
    homes = {"a": pv(30, 0), "b": {"load": {"kwh": [45, 0]}}, "c": pv(30, 0)}
    feeder = CURTAIL | {"at": {"b": "grid", "c": "grid"}}

    members = run(ONE_OHM, homes, feeder=feeder).members

    assert members["shared_out_kwh"].tolist() == about([17.6, 0, 27.4])
    assert members["grid_import_kwh"].sum() == about(0)


def test_under_coefficients_members_export_only_what_the_plant_could_feed_in(run):
    sharing = {"rule": "coefficients", "unused": "member"}
    roof = {"name": "a", **pv(30, 0)}
    feeder = CURTAIL | {"at": {"b": "grid"}}
    homes = {"b": {"load": {"kwh": [5, 0]}}}

    members = run(ONE_OHM, homes, plant=[roof], feeder=feeder, sharing=sharing).members

    assert members["grid_export_kwh"].tolist() == about([12.6, 0])
    assert members["credited_kwh"].tolist() == about([5, 0])
    assert members["grid_import_kwh"].sum() == about(0)


@pytest.mark.parametrize(
    ("limit_kw", "curtail", "fed_kw"), [(2, False, 7), (2, True, 7), (20, True, 17.6)]
)
def test_a_share_that_its_member_may_not_export_is_cut_at_the_plant(
    run, limit_kw, curtail, fed_kw
):
    # b uses 5 kWh of the plant's 30, and may export only so much of the rest.
    homes = {"b": {"load": {"kwh": [5, 0]}, "tariff": {"export_limit_kw": limit_kw}}}

    results = run(
        ONE_OHM,
        homes,
        plant=[{"name": "a", **pv(30, 0)}],
        feeder={"curtail": curtail, "at": {"b": "grid"}},
        sharing={"rule": "coefficients", "unused": "member"},
    )

    # Over one ohm, U x (U - 400 V) is the power.
    volts = 200 + (200**2 + 1000 * fed_kw) ** 0.5
    assert 400 * results.feeder.totals["max_voltage_pu"] == about(volts)
    assert results.community["grid_export_kwh"] == about(fed_kw - 5)


def random_street(seed, sharing):
    rng, steps = np.random.default_rng(seed), 24

    def energy(most):
        return {"kwh": rng.uniform(0, most, steps) * (rng.random(steps) < 0.7)}

    def member(name, **keys):
        return {"name": name, "tariff": {"buy": rng.uniform(0.1, 0.3)}, **keys}

    bids = {"strategy": "zip", "forecast_error": 0.2} if seed % 2 else {}
    homes = [member(f"h{n}", load=energy(9), pv=energy(15), **bids) for n in range(5)]
    homes[0]["battery"] = {"kwh": 5, "kw": 0.5}
    homes[1]["tariff"]["export_limit_kw"] = 6
    names = [*(home["name"] for home in homes), "roof", "shop", "store"]
    lines = [
        {"ends": [name, rng.choice(["grid", *names[:n]])], "length_m": 200}
        for n, name in enumerate(names)
    ]
    return {
        "time": {"start": "2023-06-30T12:00", "steps": steps},
        "household": homes,
        "plant": [member("roof", pv=energy(60))],
        "tertiary": [member("shop", load=energy(30))],
        "battery": [{"name": "store", "kwh": 30, "kw": 2}],
        "sharing": sharing,
        "feeder": CURTAIL
        | {"line": lines, "transformer": {"kva": 60}, "max_voltage_pu": 1.02},
    }


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "sharing",
    [
        {"rule": "none"},
        {"rule": "nearest", "fee": 0.01},
        {"rule": "supply_demand_ratio"},
        {"rule": "bill_sharing"},
        {"rule": "pay_as_bid"},
        {"rule": "trade_reduction"},
        {"rule": "coefficients", "unused": "member"},
    ],
    ids=lambda sharing: sharing["rule"],
)
def test_limits_hold_and_energy_and_money_are_conserved_at_any_window(
    scenario, seed, sharing
):
    tables = random_street(seed, sharing)

    results = commonwatt.run(scenario("", tables))
    stepped = commonwatt.run(scenario("", tables), window=1 + 4 * seed)

    totals, flows, members = results.feeder.totals, results.flows, results.members
    assert totals["feeder_curtailed_kwh"] > 10
    assert totals["overvoltage_h"] == totals["line_overload_h"] == 0
    assert totals["peak_export_kw"] <= 60
    supply, use = (
        flows[[f"{c}_kwh" for c in side]].sum(axis=1) for side in (SUPPLY, USE)
    )
    np.testing.assert_allclose(supply, use, atol=1e-9)
    assert flows.filter(like="_kwh").min().min() >= 0
    by_time = flows.drop(columns="member").groupby("time").sum()
    given_kwh = by_time["shared_out_kwh"] + by_time["sold_kwh"]
    np.testing.assert_allclose(by_time["shared_in_kwh"], given_kwh, atol=1e-9)
    # What the books trade with the grid is what the transformer passes, less losses.
    physical = results.feeder.intervals
    np.testing.assert_allclose(
        by_time["grid_import_kwh"] - by_time["grid_export_kwh"],
        physical["transformer_kw"] - physical["losses_kwh"],
        atol=1e-9,
    )
    entries = (*tables["household"], *tables["plant"], *tables["tertiary"])
    buy = [entry["tariff"]["buy"] for entry in entries]
    to_grid = members["grid_import_kwh"] @ buy - members["grid_export_kwh"].sum() * 0.05
    kept = results.account["balance"]
    assert members["bill"].sum() == pytest.approx(to_grid + kept)
    assert kept > -1e-9

    pd.testing.assert_frame_equal(stepped.members, members, check_exact=True)
    for name, table in results.feeder.tables().items():
        other = stepped.feeder.tables()[name]
        pd.testing.assert_frame_equal(other, table, check_exact=True)
