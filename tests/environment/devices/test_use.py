"""Devices as a user meets them: habits, mistakes, agents and files."""

import pickle

import pandas as pd
import pytest

import commonwatt
from commonwatt.config.errors import InputError
from commonwatt.environment.inputs.prepare import prepare
from commonwatt.runs.analysis.shares.coalitions import worth
from commonwatt.runs.analysis.sizing.survey import survey

HOME = '[[household]]\nname = "a"\nload.kwh = 0\n'
CAR = "vehicle = { daily_kwh = 10, kw = 4, spread = 0, spread_h = 0 }\n"
YEAR = {"time.start": "2023-01-01T00:00:00", "time.years": 1}


def test_a_year_of_habits_has_the_stated_means(scenario):
    text = """count = 10
        vehicle = { daily_kwh = 8, days = ["mon", "tue", "wed", "thu", "fri"] }
        water_heater = { annual_kwh = 2000 }
        heat_pump = { annual_kwh = 5000 }
        appliances.washer = { kwh = 1, runs_per_week = 3.5 }
    """

    results = commonwatt.run(scenario(HOME + text, YEAR | {"site.climate": "porto"}))

    needed_kwh = results.devices.groupby("kind")["needed_kwh"]
    assert needed_kwh.mean().to_dict() == {
        "vehicle": pytest.approx(260 * 8, rel=0.03),
        "appliance": pytest.approx(365 / 2, rel=0.05),
        "water_heater": pytest.approx(2000),
        "heat_pump": pytest.approx(5000),
    }
    assert needed_kwh.nunique()["vehicle"] == 10
    assert sorted(results.synthetic) == ["habits", "weather"]
    load_kwh = results.community_months["load_kwh"]
    assert load_kwh[0] > 1.5 * load_kwh[6]


def test_habits_depend_on_neither_neighbours_nor_the_step_nor_the_length(scenario):
    def first_days(text, changes):
        car = "vehicle.daily_kwh = 8\n"
        flows = commonwatt.run(scenario(text + HOME + car, changes)).flows
        kwh = flows.query("member == 'a'").set_index("time")["load_kwh"]
        return list(kwh.resample("1h").sum()[:72])

    neighbour = '[[household]]\nname = "b"\nload.kwh = 0\nvehicle.daily_kwh = 8\n'

    assert first_days("", {"time.steps": 120}) == pytest.approx(
        first_days(neighbour, {"time.step": "10min", "time.steps": 6 * 200})
    )


def test_a_vehicle_stays_plugged_in_over_the_days_when_it_is_not_driven(scenario):
    changes = {"time.steps": 5 * 24, "household.a.vehicle.days": ["fri", "mon"]}
    model = commonwatt.Community(scenario(HOME + CAR, changes))
    car, found = model.agent("a.vehicle"), {}

    for time in ("02T12:00", "02T18:00", "04T12:00", "05T07:00"):  # Friday to Monday
        model.advance_to(f"2023-06-{time}")
        found[time] = car.plugged_in and car.stored_kwh

    assert found == {
        "02T12:00": False,
        "02T18:00": 54,
        "04T12:00": 60,
        "05T07:00": False,
    }


def test_members_draw_their_devices_and_their_keys(day):
    text = """count = 30
        vehicle = [{ daily_kwh = 5, arrival = { uniform = [15, 20] } }]
        appliances.dryer = { choice = [{}, { kwh = 2 }] }
    """
    scenario = day(HOME + text, {"household.a.vehicle.control": "cheapest"})

    devices = commonwatt.run(scenario).devices

    assert len({home.vehicle[0].arrival for home in scenario.household}) == 30
    assert 5 < sum(devices["device"] == "appliances.dryer") < 25
    assert sum(devices["control"] == "cheapest") == 30


def test_a_device_is_an_agent_that_can_be_reported_but_not_set(day):
    model = commonwatt.Community(day(HOME + CAR), agent_reporters={"soc": "soc"})
    model.advance_to("2023-06-01T18:00")
    (car,) = model.agents.select(lambda agent: agent.kind == "vehicle")

    assert car is model.agent("a").devices["vehicle"]
    assert (car.node, car.charge_kwh, car.soc) == ("a", 4, 54 / 60)
    assert model.datacollector.get_agent_vars_dataframe()["soc"].max() == 54 / 60
    for key in ("control", "soc", "daily_kwh"):
        with pytest.raises(AttributeError, match="cannot be set in a running model"):
            setattr(car, key, 1)


def test_a_members_demand_includes_its_devices(day):
    heater = "water_heater = { heat_kwh = 0.5, cop = 3 }\n"
    changes = {"household.a.load.kwh": 1}

    inputs = prepare(day(HOME + CAR + heater, changes))

    assert inputs.first_year_demand_kwh() == pytest.approx([24 + 10 + 24 * 0.5 / 3])


def test_the_roof_that_sizing_assumes_provides_for_the_devices(scenario):
    pv = "pv = { kwh = 0.1, kwp = 1, cost_per_kwp = 900 }\n"
    changes = YEAR | {"sizing.module_kwp": 1, "sizing.keep": "shared battery"}

    (roof,) = survey(prepare(scenario(HOME + CAR + pv, changes))).slots

    # A kWp for each 1,000 of the vehicle's 3,650 kWh.
    assert [option.size for option in roof.options] == [0, 1, 2, 3]


def test_a_run_that_holds_no_whole_night_says_why_nothing_is_charged(day):
    results = commonwatt.run(day(HOME + CAR, {"time.start": "2023-06-01T00:00:00"}))

    assert results.community["load_kwh"] == 0
    assert "A vehicle needs no energy in this run (a)" in " ".join(results.warnings)


def test_a_coalition_keeps_its_own_members_devices(day):
    other = '[[household]]\nname = "b"\nload.kwh = 0\n' + CAR
    inputs = prepare(
        day(HOME + CAR + other, {"household.b.vehicle.control": "cheapest"})
    )

    assert worth(inputs, ["a"]) == 0
    assert worth(inputs, ["b"]) == pytest.approx(4 - (0.4 + 0.48 + 0.4))


def test_missed_needs_reach_the_files_and_the_report(day, tmp_path):
    results = commonwatt.run(day(HOME + CAR, {"household.a.vehicle.departure": 20}))

    pickle.loads(pickle.dumps(results)).save(tmp_path / "out", workbook=True)

    assert pd.read_csv(tmp_path / "out/devices.csv")["missed_kwh"][0] == 2
    sheet = pd.read_excel(tmp_path / "out/results.xlsx", "Devices")
    assert sheet["missed_kwh"][0] == 2
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "Not every need was met: 2.00 kWh was lacking" in page


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("vehicle = { daily_kwh = 300 }", "daily_kwh is 300, more than the battery"),
        ("vehicle = { daily_kwh = 8, arrival = '6pm' }", "arrival is '6pm', which is"),
        ("vehicle = { daily_kwh = 8, arrival = 1830 }", "not a time of day"),
        ("vehicle = { daily_kwh = 8, arrival = 18:30:00 }", "a time in quotes"),
        ("vehicle = { daily_kwh = 8, control = 'cheap' }", "cheapest"),
        ("appliances.x = { kwh = 1, control = 'vehicle_to_home' }", "x.control"),
        ("appliances.x = { kwh = 1, hours = 13 }", "is only 12 h"),
        ("water_heater = { kw = 2 }", "has none of annual_kwh, heat_kwh"),
        ("water_heater = { heat_kwh = [1, 2] }", "water_heater.heat_kwh is too short"),
        ("heat_pump = { heat_kwh = 1 }", "site has no weather"),
        ("heat_pump = { heat_kwh = 1, cop = 3, flow_c = 35 }", "both cop and flow_c"),
        (CAR + "[[household]]\nname = 'a.vehicle'\nload.kwh = 1", "duplicate name"),
    ],
)
def test_a_mistake_is_named(day, text, message):
    with pytest.raises(InputError, match=message):
        commonwatt.run(day(HOME + text))


def test_pv_that_covers_demand_covers_the_devices_too(day):
    pv = {"modules": "cover_demand", "module_kwp": 0.4, "yield_kwh_per_kwp": 1500}
    changes = {"site.climate": "lisbon", "household.a.pv": pv}
    changes["household.a.load"] = {"kwh": 0.1}
    heating = {"household.a.heat_pump": {"annual_kwh": 9000, "cop": 3}}

    def kwp(changes):
        return commonwatt.run(day(HOME, changes)).members["pv_kwp"][0]

    # A module gives 600 kWh. The load takes 876, and the heating 3,000 more.
    assert (kwp(changes), kwp(changes | heating)) == pytest.approx((0.8, 2.8))
