"""What each control does, in cases that can be checked at sight."""

import numpy as np
import pytest
from scipy.optimize import linprog

import commonwatt
from commonwatt.environment.devices.habits import air_source_cop

HOME = '[[household]]\nname = "a"\nload.kwh = 0\n'
CAR = "vehicle = { daily_kwh = 10, kw = 4, spread = 0, spread_h = 0 }\n"
WASHER = """[household.appliances.washer]
kwh = 3
hours = 1.5
ready = "17:00"
done_by = "07:00"
runs_per_week = 7
spread_h = 0
"""


def at(**kwh):
    """A value for each hour from noon, given as h13=1."""
    return [float(kwh.get(f"h{(12 + row) % 24}", 0)) for row in range(24)]


def changed(device="vehicle", **keys):
    return {f"household.a.{device}.{key}": value for key, value in keys.items()}


def test_a_vehicle_charges_at_once_from_the_minute_it_arrives(day, by_hour):
    scenario = day(HOME + CAR, changed(arrival="18:15"))

    assert by_hour(scenario) == {18: 3, 19: 4, 20: 3}


def test_cheapest_takes_the_cheapest_hours_and_of_equal_ones_the_first(day, by_hour):
    scenario = day(HOME + CAR, changed(control="cheapest"))

    assert by_hour(scenario) == {2: 4, 3: 4, 22: 2}


def test_the_baseline_runs_the_same_device_without_control(day):
    home = commonwatt.run(day(HOME + CAR, changed(control="cheapest"))).members.iloc[0]

    assert home["baseline_bill"] == pytest.approx(10 * 0.4)
    assert home["bill"] == pytest.approx(4 * 0.1 + 4 * 0.12 + 2 * 0.2)
    assert home["alone_bill"] == home["bill"]


def test_solar_takes_the_surplus_and_the_rest_at_the_last_moment(day, by_hour):
    sun = {"household.a.pv.kwh": at(h13=9, h18=1, h19=6)}
    scenario = day(HOME + CAR, changed(control="solar") | sun)

    assert by_hour(scenario) == {18: 1, 19: 4, 6: 3, 7: 2}  # it leaves at 07:30
    assert by_hour(scenario, "self_consumed_kwh") == {18: 1, 19: 4}


def test_cheapest_values_own_surplus_at_the_export_price(day, by_hour):
    changes = changed(control="cheapest") | {"household.a.pv.kwh": at(h19=3)}

    assert by_hour(day(HOME + CAR, changes)) == {19: 3, 2: 4, 3: 3}
    assert 19 not in by_hour(day(HOME + CAR, changes | {"tariff.sell": 0.3}))


def test_a_vehicle_is_served_by_neighbours_like_any_load(day, by_hour):
    roof = f'[[plant]]\nname = "roof"\npv.kwh = {at(h19=9)}'

    assert by_hour(day(HOME + CAR + roof), "shared_in_kwh") == {19: 4}


def test_coordinated_vehicles_fill_the_valley_level_and_alone_take_the_cheapest(day):
    others = at(h18=9, h19=9, h20=9, h21=9, h22=9, h23=9, h0=1, h1=2, h5=9, h6=9, h7=9)
    text = (
        HOME + "count = 2\n" + CAR + f'[[household]]\nname = "b"\nload.kwh = {others}'
    )

    results = commonwatt.run(day(text, changed(control="coordinated", daily_kwh=11)))

    # From 00:00 to 05:00 there are 3 kWh of others' and 22 of theirs.
    assert list(results.intervals["load_kwh"][11:18]) == [9, 5, 5, 5, 5, 5, 9]
    assert results.members["alone_bill"][0] == pytest.approx(0.4 + 0.48 + 3 * 0.2)


def test_without_a_community_nobody_coordinates(day, by_hour):
    scenario = day(
        HOME + CAR, changed(control="coordinated") | {"sharing.rule": "none"}
    )

    assert by_hour(scenario) == {2: 4, 3: 4, 22: 2}
    assert "nobody coordinates" in " ".join(commonwatt.run(scenario).warnings)


@pytest.mark.parametrize(("soc_min", "lent"), [(0.3, {19: 2, 20: 2}), (0.76, {19: 2})])
def test_a_vehicle_lends_to_its_home_down_to_its_reserve(day, by_hour, soc_min, lent):
    """It comes home with 40.5 kWh of 50, and each kWh lent takes 1.25."""
    keys = {"battery_kwh": 50, "daily_kwh": 9.5, "soc_min": soc_min}
    load = {"household.a.load.kwh": at(h13=2, h19=2, h20=2, h23=2)}
    scenario = day(HOME + CAR, changed(control="vehicle_to_home", **keys) | load)

    home = commonwatt.run(scenario).members.iloc[0]

    assert by_hour(scenario, "from_storage_kwh") == lent
    assert home["load_kwh"] == pytest.approx(8 + 9.5)
    assert home["to_storage_kwh"] == pytest.approx(1.25 * sum(lent.values()))
    assert home["grid_export_kwh"] == 0


def test_a_vehicle_lends_nothing_where_the_losses_would_eat_the_gain(day, by_hour):
    keys = changed(control="vehicle_to_home", round_trip=0.49)  # 0.2 / 0.49 > 0.4
    scenario = day(HOME + CAR, keys | {"household.a.load.kwh": at(h19=2)})

    assert by_hour(scenario, "from_storage_kwh") == {}


@pytest.mark.parametrize("control", ["at_once", "solar", "cheapest", "coordinated"])
def test_what_a_short_stay_cannot_hold_is_reported_as_missed(day, control):
    results = commonwatt.run(day(HOME + CAR, changed(control=control, departure=20)))

    row = results.devices.iloc[0]
    assert list(row[["needed_kwh", "load_kwh", "missed_kwh"]]) == [10, 8, 2]
    assert row["missed_days"] == 1
    assert (
        "Vehicles left short of charge on 1 device-day, by 2.0" in results.warnings[0]
    )
    assert results.members["saving"][0] == pytest.approx(-2 * 0.4)


def test_devices_keep_within_the_import_limit(day, by_hour):
    limit = {"tariff.import_limit_kw": 3, "household.a.load.kwh": at(h18=2, h2=1)}

    at_once = by_hour(day(HOME + CAR, limit))
    cheapest = by_hour(day(HOME + CAR, limit | changed(control="cheapest")))

    assert at_once == {18: 3, 19: 3, 20: 3, 21: 3, 2: 1}
    assert cheapest == {18: 2, 2: 3, 3: 3, 22: 3, 23: 2}


def test_behind_one_meter_devices_go_by_its_prices_and_share_its_limit(day, by_hour):
    other = f'[[household]]\nname = "b"\nload.kwh = {at(h2=3)}\n'
    own = {"household.a.tariff": {"buy": 0.3, "import_limit_kw": 1}}
    common = own | {"sharing.one_meter.import_limit_kw": 5}

    car = day(HOME + CAR + other, common | changed(control="cheapest"))
    washer = day(
        HOME + WASHER + other,
        common
        | changed("appliances.washer", control="cheapest", hours=1)
        | {"household.b.load.kwh": at(h2=2.5)},
    )

    # The neighbour leaves 2 kW of the cheapest hour, and then 2.5: too little to wash.
    assert by_hour(car) == {2: 2, 3: 4, 22: 4}
    assert by_hour(washer) == {3: 3}


@pytest.mark.parametrize("control", ["at_once", "cheapest"])
def test_a_heater_does_not_break_the_limit_only_to_end_full(day, control):
    heater = changed(
        "water_heater", heat_kwh=at(h11=2), loss_per_day=0, control=control
    )
    limit = {"tariff.import_limit_kw": 1, "household.a.load.kwh": 0.5}

    results = commonwatt.run(day(HOME, heater | limit))

    # The last hour's bath comes from the tank, and the meter has room for 0.5 kWh.
    assert list(results.devices.loc[0, ["load_kwh", "missed_kwh"]]) == [0.5, 0]
    assert results.members["unserved_kwh"][0] == 0


def test_what_the_limit_cuts_is_unserved_and_missed_and_no_saving(day):
    changes = {"tariff.import_limit_kw": 1} | changed(departure="22:00")

    results = commonwatt.run(day(HOME + CAR, changes))

    assert results.members["unserved_kwh"][0] == pytest.approx(10 - 4)
    assert results.devices["missed_kwh"][0] == pytest.approx(10 - 4)
    assert results.members["saving"][0] == pytest.approx(0)


@pytest.mark.parametrize(
    ("control", "expected"),
    [
        ("at_once", {17: 2, 18: 1}),
        ("cheapest", {2: 2, 3: 1}),
        ("solar", {5: 1, 6: 2}),
    ],
)
def test_an_appliance_runs_in_one_piece(day, by_hour, control, expected):
    sun = {"household.a.pv.kwh": at(h6=2, h20=1), "tariff.sell": 0.3}
    scenario = day(HOME + WASHER, changed("appliances.washer", control=control) | sun)

    assert by_hour(scenario) == expected


def heater(kind="water_heater", **keys):
    stated = {"kw": 2, "store_kwh": 4, "loss_per_day": 0, "cop": 1} | keys
    return changed(kind, **stated)


def test_a_thermostat_refills_at_once_and_a_timer_when_it_is_cheap(day, by_hour):
    keys = {"heat_kwh": at(h19=3)}

    assert by_hour(day(HOME, heater(**keys))) == {19: 2, 20: 1}
    assert by_hour(day(HOME, heater(control="cheapest", **keys))) == {2: 2, 3: 1}


def test_a_heat_pump_draws_its_heat_over_its_cop(day, by_hour):
    assert by_hour(day(HOME, heater("heat_pump", heat_kwh=at(h19=3), cop=3))) == {19: 1}


def test_a_full_store_loses_its_share_of_a_day(day):
    scenario = day(HOME, heater(heat_kwh=0, loss_per_day=0.24))

    lost_kwh = commonwatt.run(scenario).devices["load_kwh"][0]

    assert lost_kwh == pytest.approx(24 * 4 * (1 - 0.76 ** (1 / 24)))


def test_a_draw_beyond_the_store_and_the_element_is_missed(day):
    results = commonwatt.run(day(HOME, heater(heat_kwh=at(h19=7), control="cheapest")))

    assert results.devices["missed_kwh"][0] == pytest.approx(7 - 4 - 2)
    assert results.warnings[0].startswith("Hot water ran out")


def test_the_cop_follows_the_published_curve_within_its_range():
    """6.81 - 0.121 x + 0.00063 x^2, at lifts of 15, 40 and 60 K."""
    cop = air_source_cop(45, np.array([40.0, 5.0, -30.0]))

    assert cop == pytest.approx([5.13675, 2.978, 1.818])


@pytest.mark.parametrize("seed", range(8))
def test_cheapest_heating_costs_what_a_linear_programme_finds(day, seed):
    rng = np.random.default_rng(seed)
    prices, heat_kwh = rng.uniform(0.05, 0.4, 24), rng.uniform(0, 3, 24)
    keys = {"heat_kwh": heat_kwh.tolist(), "loss_per_day": 0.5, "cop": 2}
    changes = heater(control="cheapest", **keys) | {"tariff.buy": prices.tolist()}
    keeps, hours = 0.5 ** (1 / 24), np.arange(24)
    carried = np.tril(keeps ** np.subtract.outer(hours, hours).astype(float))
    idle_kwh = 4 * keeps ** (hours + 1) - carried @ heat_kwh
    least_kwh = np.append(np.zeros(23), 4)

    best = linprog(
        prices,
        np.vstack([2 * carried, -2 * carried]),
        np.concatenate([4 - idle_kwh, idle_kwh - least_kwh]),
        bounds=(0, 2),
    )

    assert commonwatt.run(day(HOME, changes)).community["bill"] == pytest.approx(
        best.fun
    )


def test_a_battery_that_plans_ahead_sees_the_vehicle(day, by_hour):
    battery = "battery = { kwh = 20, round_trip = 1, dispatch = 'optimal' }\n"
    scenario = day(HOME + CAR + battery)
    model = commonwatt.Community(scenario)
    model.advance_to("2023-06-02T11:00")

    assert by_hour(scenario, "from_storage_kwh") == {18: 4, 19: 4, 20: 2}
    assert model.agent("a").bill == pytest.approx(10 * 0.2)


def test_a_device_is_added_to_a_meters_readings(day, by_hour, tmp_path):
    rows = [
        f"2023-06-{1 + (12 + row) // 24:02}T{(12 + row) % 24:02}:00,{taken},{fed}"
        for row, (taken, fed) in enumerate(zip(at(h18=1), at(h18=3), strict=True))
    ]
    (tmp_path / "m.csv").write_text("\n".join(["time,import_kwh,export_kwh", *rows]))
    scenario = day('[[household]]\nname = "a"\nmeter.file = "m.csv"\n' + CAR)

    # The 1 kWh that was both imported and exported stays with the grid.
    assert by_hour(scenario, "self_consumed_kwh") == {18: 2}
    assert by_hour(scenario, "grid_import_kwh") == {18: 3, 19: 4, 20: 2}
    assert commonwatt.run(scenario).members["saving"][0] == pytest.approx(0)
