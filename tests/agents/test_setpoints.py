"""Set-points, from an agent or in an offer, within physical limits and deadlines."""

import numpy as np
import pandas as pd
import pytest

import commonwatt
from commonwatt.config import plugins

BATTERY = {"kwh": 10, "kw": 3, "round_trip": 1, "soc_start": 0.5}
CAR = {
    "daily_kwh": 6,
    "kw": 3,
    "arrival": 1,
    "departure": 7,
    "spread": 0,
    "spread_h": 0,
}


@pytest.fixture(autouse=True)
def _no_plugins_left(monkeypatch):
    monkeypatch.setattr(plugins.STRATEGIES, "plugins", {})
    monkeypatch.setattr(plugins.AGENTS, "plugins", {})


def load(*homes, steps=8, **tables):
    time = {"start": "2025-06-02", "zone": "UTC", "steps": steps}
    named = [
        {"name": n, "load": {"kwh": 0}, **h} for n, h in zip("abc", homes, strict=False)
    ]
    tariff = {"buy": 0.2, "sell": 0.05}
    return commonwatt.load(
        {"time": time, "tariff": tariff, "household": named} | tables
    )


def steered(scenario, name, powers_kw):
    """Gives the agent these set-points one after another, and returns the results."""
    model = commonwatt.Community(scenario)
    for kw in powers_kw:
        model.agent(name).setpoint_kw = kw
        model.step()
    model.run_model()
    return model.results()


def of(results, column, member="a"):
    return results.flows.query("member == @member")[column].round(9).tolist()


def test_a_battery_follows_its_setpoint_as_far_as_power_and_charge_allow():
    results = steered(load({"battery": BATTERY}, steps=7), "a.battery", [9, 9, 1, -9])

    assert of(results, "to_storage_kwh") == [3, 2, 0, 0, 0, 0, 0]
    # The last set-point holds until the battery is empty.
    assert of(results, "grid_export_kwh") == [0, 0, 0, 3, 3, 3, 1]


def test_none_returns_a_battery_to_its_own_control():
    home = {"battery": BATTERY, "load": {"kwh": 1}}

    results = steered(load(home, steps=3), "a.battery", [0, None])

    assert of(results, "from_storage_kwh") == [0, 1, 1]


def test_a_battery_sells_to_a_neighbour_without_an_imbalance():
    homes = {"battery": BATTERY}, {"load": {"kwh": 2}}
    scenario = load(*homes, steps=1, sharing={"rule": "mid_market"})

    bills = steered(scenario, "a.battery", [-2]).members["bill"]

    assert list(bills) == pytest.approx([-2 * 0.125, 2 * 0.125])


def test_a_setpoint_stays_within_the_meters_limits():
    limits = {"buy": 0.2, "import_limit_kw": 2, "export_limit_kw": 1}
    home = {"battery": BATTERY, "load": {"kwh": 0.5}}

    results = steered(load(home, steps=2, tariff=limits), "a.battery", [3, -3])

    assert of(results, "to_storage_kwh") == [1.5, 0]
    assert of(results, "from_storage_kwh") == [0, 1.5]
    assert results.community["unserved_kwh"] == results.community["curtailed_kwh"] == 0


def test_self_sufficiency_does_not_count_what_a_setpoint_took_from_the_grid():
    home = {"battery": BATTERY | {"soc_start": 0}, "load": {"kwh": [0, 2]}}

    results = steered(load(home, steps=2), "a.battery", [2, None])

    assert results.community["self_sufficiency"] == pytest.approx(0)


def test_a_community_battery_takes_surplus_first_and_then_from_the_grid():
    homes = {"pv": {"kwh": [1, 0]}}, {"load": {"kwh": [0, 1]}}
    scenario = load(*homes, steps=2, battery=[{"name": "store", **BATTERY}])

    results = steered(scenario, "store", [3, -3])

    totals = results.flows.groupby("time")[["grid_import_kwh", "grid_export_kwh"]].sum()
    assert totals.to_numpy().tolist() == [[2, 0], [0, 2]]


def test_a_battery_that_bids_trades_the_rest_of_its_setpoint_with_the_grid():
    store = {"name": "store", "strategy": "truthful", **BATTERY}
    auction = {"rule": "uniform_auction"}
    scenario = load({"load": {"kwh": 1}}, steps=1, battery=[store], sharing=auction)

    results = steered(scenario, "store", [-3])

    assert of(results, "shared_out_kwh", "store") == [1]
    assert of(results, "grid_export_kwh", "store") == [2]


@pytest.mark.parametrize(
    ("kw", "drawn_kwh"),
    [
        (0, [0, 0, 0, 0, 0, 3, 3, 0]),
        (0.5, [0, 0.5, 0.5, 0.5, 0.5, 1, 3, 0]),
        (99, [0, 3, 3, 0, 0, 0, 0, 0]),
        (-3, [0, 0, 0, 0, 0, 3, 3, 0]),  # it has no charger that delivers
    ],
)
def test_a_vehicle_follows_its_setpoint_and_is_still_full_in_time(kw, drawn_kwh):
    results = steered(load({"vehicle": CAR}), "a.vehicle", [kw])

    assert of(results, "load_kwh") == drawn_kwh
    assert results.devices["missed_kwh"][0] == 0


def test_a_vehicle_supplies_its_home_only_while_it_can_still_refill():
    car = CAR | {"control": "vehicle_to_home", "round_trip": 1}

    results = steered(load({"vehicle": car, "load": {"kwh": 2}}), "a.vehicle", [-3])

    # Four hours at 3 kW refill the 6 kWh that it lacked, and up to 6 that it lent.
    assert of(results, "from_storage_kwh") == [0, 2, 2, 0, 0, 0, 0, 0]
    assert results.devices["missed_kwh"][0] == results.community["grid_export_kwh"] == 0


@pytest.mark.parametrize(
    ("powers_kw", "start"), [([0], 5), ([0, 0, 0, 1, 0], 3), ([1], 1)]
)
def test_an_appliance_starts_when_told_and_runs_to_its_end(powers_kw, start):
    washer = {"kwh": 2, "ready": 1, "done_by": 7, "runs_per_week": 7, "spread_h": 0}
    scenario = load({"appliances": {"washer": washer}})

    results = steered(scenario, "a.appliances.washer", powers_kw)

    assert list(np.flatnonzero(of(results, "load_kwh"))) == [start, start + 1]


def test_a_heater_that_is_held_off_keeps_just_enough_heat():
    heater = {"heat_kwh": 1, "store_kwh": 3, "loss_per_day": 0}

    results = steered(load({"water_heater": heater}, steps=60), "a.water_heater", [0])

    assert of(results, "load_kwh")[:6] == [0, 0, 0, 1, 1, 1]
    assert results.devices["missed_kwh"][0] == 0


@pytest.mark.parametrize("dispatch", ["self_consumption", "optimal"])
def test_the_baseline_and_the_bill_alone_never_follow_a_setpoint(dispatch):
    battery = BATTERY | {"existing": True, "dispatch": dispatch}
    home = {"battery": battery, "load": {"kwh": 1}, "vehicle": CAR}
    scenario = load(home, tariff={"buy": list(np.linspace(0.4, 0.1, 8))})
    columns = ["baseline_bill", "alone_bill"]

    free = commonwatt.run(scenario).members
    results = steered(scenario, "a.battery", [None, None, 3]).members

    pd.testing.assert_frame_equal(results[columns], free[columns])
    assert results["bill"][0] > free["bill"][0]


def test_a_setting_of_a_battery_holds_for_its_member_alone_as_well():
    model = commonwatt.Community(
        load({"battery": BATTERY, "load": {"kwh": 1}}, steps=2)
    )
    model.agent("a").battery.setpoint_kw = 0
    model.agent("a").battery.kw = 0.25

    model.run_model()

    assert model.agent("a").alone_bill == pytest.approx(2 * 0.75 * 0.2)


@pytest.mark.parametrize("window", [1, 3, 24])
@pytest.mark.parametrize("rule", ["mid_market", "none"])
def test_an_offers_setpoint_holds_for_one_interval_at_any_window(window, rule):
    asked = []

    @commonwatt.strategy("evening")
    def evening(view):
        asked.append(view.time.hour)
        return commonwatt.Offer(
            setpoints_kw={"battery": -3 if asked[-1] == 4 else None}
        )

    home = {"battery": BATTERY, "load": {"kwh": 0.25}, "strategy": "evening"}
    scenario = load(home, {"load": {"kwh": 1}}, steps=6, sharing={"rule": rule})

    results = commonwatt.run(scenario, window=window)

    assert asked == [*range(6)]
    assert of(results, "from_storage_kwh") == [0.25] * 4 + [3, 0.25]
    assert of(results, "shared_out_kwh") == [0] * 4 + [rule != "none", 0]
    assert results.community["imbalance_kwh"] == 0
    assert results.members["alone_bill"][0] == 0


def test_a_batched_strategy_steers_each_members_vehicle():
    @commonwatt.strategy("slow", batched=True)
    def slow(view):
        return commonwatt.Offer(setpoints_kw={"vehicle": np.array([1.5, 2, 0])})

    homes = [{"vehicle": CAR, "strategy": "slow"}] * 2 + [{"strategy": "slow"}]

    results = commonwatt.run(load(*homes))

    assert of(results, "load_kwh", "a") == [0] + [1.5] * 4 + [0] * 3
    assert of(results, "load_kwh", "b") == [0] + [2] * 3 + [0] * 4


@pytest.mark.parametrize(
    ("setpoints_kw", "problem"),
    [
        ({"batery": 1}, 'set-point to "batery".*Did you mean "battery"'),
        ({"battery": float("nan")}, "not a finite number"),
        ({"battery": "full"}, "not a number for each asset"),
        ([1], "not a number for each asset"),
    ],
)
def test_a_bad_setpoint_names_the_plugin_the_member_and_the_interval(
    setpoints_kw, problem
):
    @commonwatt.strategy("wrong")
    def wrong(view):
        return commonwatt.Offer(setpoints_kw=setpoints_kw if view.time.hour else None)

    with pytest.raises(commonwatt.InputError, match=problem) as refusal:
        commonwatt.run(load({"battery": BATTERY, "strategy": "wrong"}))

    assert all(own in str(refusal.value) for own in ('"wrong"', "interval 1", '"a"'))


def test_a_setpoint_that_is_no_number_or_on_no_asset_is_refused():
    model = commonwatt.Community(load({"battery": BATTERY}))

    with pytest.raises(commonwatt.InputError, match=r"a\.battery\.setpoint_kw"):
        model.agent("a.battery").setpoint_kw = float("nan")
    with pytest.raises(AttributeError, match="a battery or a device"):
        model.agent("a").setpoint_kw = 1


@pytest.mark.parametrize("seed", range(4))
def test_energy_and_money_are_conserved_under_random_setpoints(seed):
    rng = np.random.default_rng(seed)
    washer = {"kwh": 2, "runs_per_week": 7, "control": "cheapest"}
    homes = [
        {
            "load": {"kwh": rng.uniform(0, 2, 60)},
            "pv": {"kwh": rng.uniform(0, 3, 60) * (rng.random(60) < 0.4)},
            "battery": BATTERY | {"round_trip": 0.81, "dispatch": dispatch},
            "vehicle": {"daily_kwh": 9, "control": "vehicle_to_home"},
            "water_heater": {"annual_kwh": 2000, "control": "solar"},
            "appliances": {"washer": washer},
            "flexible": {"share": 0.3, "within_h": 4},
        }
        for dispatch in ("self_consumption", "optimal")
    ]
    rule = ["donation", "uniform_auction", "coefficients"][seed % 3]
    store = {"name": "store", **BATTERY}
    scenario = load(*homes, steps=60, battery=[store], sharing={"rule": rule})
    model = commonwatt.Community(scenario)
    assets = [agent for agent in model.agents if hasattr(agent, "setpoint_kw")]
    while model.running:
        for asset in assets:
            asset.setpoint_kw = rng.choice([None, rng.normal(0, 4)])
        model.step()
        assert all(0 <= own.soc <= 1 + 1e-9 for own in assets if own.kind == "battery")

    results, free = model.results(), commonwatt.run(scenario)

    kwh = results.flows.filter(like="_kwh").rename(columns=lambda name: name[:-4])
    np.testing.assert_allclose(
        kwh.eval("generation + shared_in + from_storage + grid_import"),
        kwh.eval("load + shared_out + to_storage + grid_export"),
        atol=1e-9,
    )
    assert kwh.min().min() > -1e-9
    to_grid = 0.2 * kwh.grid_import.sum() - 0.05 * kwh.grid_export.sum()
    assert results.members["bill"].sum() == pytest.approx(to_grid)
    assert results.devices["missed_kwh"].sum() == 0
    without_losses = results.devices["kind"] != "water_heater"
    np.testing.assert_allclose(
        results.devices["load_kwh"][without_losses],
        free.devices["needed_kwh"][without_losses],
        atol=1e-6,
    )
    np.testing.assert_allclose(
        results.members["alone_bill"], free.members["alone_bill"]
    )


def test_a_strategy_still_steers_its_battery_beside_a_learner(scenario):
    @commonwatt.strategy("charging_beside_a_learner")
    def charging(view):
        return commonwatt.Offer(setpoints_kw={"battery": 1})

    home = {"load": {"kwh": 0}, "battery": {"kwh": 9, "kw": 2}}
    homes = [home | {"name": "a"}, home | {"name": "b"}]
    homes[1]["strategy"] = "charging_beside_a_learner"
    env = commonwatt.parallel_env(scenario("", {"household": homes}), "a", ["battery"])
    env.reset()

    env.step({"a": [1]})

    assert [env.model.agent(name).battery.charge_kwh for name in "ab"] == [2, 1]


def test_the_day_ahead_market_does_not_take_an_action_to_last_all_day(scenario):
    homes = [
        {"name": "a", "load": {"kwh": 0}, "battery": {"kwh": 99, "kw": 2}},
        {"name": "b", "load": {"kwh": 0}, "pv": {"kwh": 1}},
    ]
    changes = {"household": homes, "time.start": "2023-06-01T23:00"}
    changes["sharing.day_ahead"] = "23:00"
    env = commonwatt.parallel_env(scenario("", changes), "a", ["battery"])
    env.reset()

    env.step({"a": [1]})
    env.step({"a": [0]})

    results = env.model.results()
    assert results.community["to_storage_kwh"] == 2
    assert results.market["day_ahead_kwh"] == 0
