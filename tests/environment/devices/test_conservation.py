"""Seeded streets with every device: shifting makes no energy, and loses no need."""

import numpy as np
import pandas as pd
import pytest

import commonwatt

CONTROLS = ["at_once", "solar", "cheapest", "coordinated"]
# Over both clock changes, a month's end and a year's.
SPANS = [
    ("2023-03-24T00:00:00", "1h"),
    ("2023-10-27T19:00:00", "30min"),
    ("2023-12-29T07:00:00", "15min"),
    ("2024-02-27T23:00:00", "5min"),
]
EXTRAS = [
    {},
    {"sharing.rule": "mid_market", "sharing.settlement": "1h"},
    {"tariff.import_limit_kw": 2.5},
    {"battery": [{"name": "store", "kwh": 10, "dispatch": "optimal"}]},
]
SOURCES = ["generation", "shared_in", "from_storage", "grid_import", "unserved"]
USES = ["load", "shared_out", "sold", "to_storage", "grid_export", "curtailed"]


def street(seed, control=None, *, loss_per_day=0.2, least=-0.05):
    rng = np.random.default_rng(seed)

    def pick():
        drawn = str(rng.choice(CONTROLS))
        return control or drawn

    def pattern(low, high):
        return {"pattern": {"hours": rng.uniform(low, high, 24).round(2).tolist()}}

    def heater():
        return {
            "heat_kwh": pattern(0, 3),
            "kw": rng.uniform(0.5, 2),
            "store_kwh": rng.uniform(0, 8),
            "loss_per_day": loss_per_day,
            "cop": 2.0,
            "control": pick(),
        }

    def vehicle(lends):
        return {
            "daily_kwh": rng.uniform(2, 25),
            "arrival": rng.uniform(0, 24),
            "departure": rng.uniform(0, 24),
            "days": ["mon", "tue", "thu", "fri", "sat"],
            "spread_h": rng.uniform(0, 4),
            "kw": rng.uniform(2, 11),
            "control": (control or "vehicle_to_home") if lends else pick(),
        }

    homes = [
        {
            "name": name,
            "load": pattern(0, 2),
            "pv": pattern(0, 4 * (name != "a")),
            "battery": {"kwh": 3.0 * (name == "b")},
            "vehicle": [vehicle(name in "ab"), vehicle(False)],
            "water_heater": heater(),
            "heat_pump": heater(),
            "appliances": {
                "washer": {
                    "kwh": 2.0,
                    "hours": rng.uniform(0.2, 5),
                    "ready": rng.uniform(12, 24),
                    "done_by": 6.0,
                    "runs_per_week": 6.0,
                    "control": pick(),
                }
            },
        }
        for name in "abcd"
    ]
    start, step = SPANS[seed % 4]
    steps = 4 * pd.Timedelta("1D") // pd.Timedelta(step)
    time = {"time.start": start, "time.step": step, "time.steps": steps}
    return time | {"seed": seed, "household": homes, "tariff.buy": pattern(least, 0.4)}


def total(flows, columns):
    return sum(flows[f"{column}_kwh"] for column in columns).to_numpy()


@pytest.mark.parametrize("seed", range(8))
def test_the_balance_holds_at_any_window_and_in_any_order(scenario, seed):
    changes = street(seed, least=0.06) | EXTRAS[(seed + seed // 4) % 4]
    backwards = changes | {"household": changes["household"][::-1]}

    whole = commonwatt.run(scenario(changes=changes))
    stepped = commonwatt.run(scenario(changes=changes), window=7)
    turned = commonwatt.run(scenario(changes=backwards))

    assert total(whole.flows, SOURCES) == pytest.approx(total(whole.flows, USES))
    assert whole.flows.select_dtypes(float).min(axis=None) > -1e-9
    assert whole.devices["from_storage_kwh"].sum() > 0
    for table in ("flows", "members", "devices"):
        pd.testing.assert_frame_equal(
            getattr(whole, table), getattr(stepped, table), check_exact=True
        )
    pd.testing.assert_frame_equal(
        *(
            r.devices.set_index(["member", "device"]).sort_index()
            for r in (whole, turned)
        )
    )


@pytest.mark.parametrize("seed", range(8))
def test_every_control_draws_and_misses_what_no_control_does(scenario, seed):
    shifted, prompt = (
        commonwatt.run(scenario(changes=street(seed, control, loss_per_day=0.0)))
        for control in (None, "at_once")
    )
    devices = shifted.devices
    stays = devices[devices["kind"].isin(["vehicle", "appliance"])]

    for column in ("needed_kwh", "load_kwh", "missed_kwh"):
        assert list(devices[column]) == pytest.approx(
            list(prompt.devices[column]), abs=1e-5
        )
    assert total(stays, ["load", "missed"]) == pytest.approx(total(stays, ["needed"]))
    assert total(stays, ["from_storage"]) == pytest.approx(
        0.8 * total(stays, ["to_storage"])
    )
    assert list(shifted.members["baseline_bill"]) == list(
        prompt.members["baseline_bill"]
    )
    assert not np.allclose(shifted.flows["load_kwh"], prompt.flows["load_kwh"])


@pytest.mark.parametrize("seed", [0, 1])
def test_stores_keep_their_limits_and_their_books_while_settings_change(scenario, seed):
    changes = street(seed)
    model = commonwatt.Community(scenario(changes=changes))
    step_h = pd.Timedelta(changes["time.step"]) / pd.Timedelta("1h")
    home, table = model.agent("b"), changes["household"][1]
    car, tank = home.devices["vehicle"], home.devices["water_heater"]
    heat_kw = table["water_heater"]["heat_kwh"]["pattern"]["hours"]

    while model.running:
        home.load_scale = 1 + model.interval // 5 % 2
        tank_kwh, car_kwh = tank.stored_kwh, car.stored_kwh
        model.step()

        added_kwh = 2 * tank.charge_kwh + tank.missed_kwh
        left_kwh = tank_kwh * 0.8 ** (step_h / 24) - heat_kw[model.now.hour] * step_h
        assert tank.stored_kwh == pytest.approx(left_kwh + added_kwh, abs=1e-6)
        assert 0 <= tank.soc <= 1 + 1e-9
        assert car.charge_kwh <= table["vehicle"][0]["kw"] * step_h + 1e-9
        if car.plugged_in and not np.isnan(car_kwh):
            added_kwh = car.charge_kwh - car.discharge_kwh / 0.8
            assert car.stored_kwh == pytest.approx(car_kwh + added_kwh)
            assert car.soc <= 1 + 1e-9


CAR = """
[[household]]
name = "a"
load = { kwh = 1, growth = 0.1 }
vehicle = { daily_kwh = 10, kw = 1, spread = 0, spread_h = 0, control = "solar" }
"""


def test_a_night_spans_two_replayed_years_and_only_the_last_is_left_out(scenario):
    changes = {"time.start": "2023-01-01T00:00:00", "time.years": 2}

    results = commonwatt.run(scenario(CAR, changes))

    # It charges from 21:30 to 07:30, and does not grow with the load.
    assert list(results.years["load_kwh"]) == pytest.approx(
        [8760 + 364 * 10 + 2.5, 8760 * 1.1 + 7.5 + 364 * 10]
    )
    assert results.devices["missed_kwh"][0] == 0


@pytest.mark.parametrize(("eve", "hours"), [("03-25", 12.5), ("10-28", 14.5)])
def test_a_night_in_which_the_clocks_change_is_shorter_or_longer(scenario, eve, hours):
    changes = {"time.start": f"2023-{eve}T12:00:00", "time.steps": 24}
    changes["household.a.vehicle.daily_kwh"] = 20

    devices = commonwatt.run(scenario(CAR, changes)).devices

    assert devices["load_kwh"][0] == pytest.approx(hours)
