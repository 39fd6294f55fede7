"""From the keys of a scenario to its series."""

import copy

import numpy as np
import pandas as pd
import pytest

import commonwatt
from commonwatt.environment.inputs.sources import InputCache

YEAR = {"time": {"start": "2023-01-01", "years": 1}}
SUNNY = """
[site]
climate = "lisbon"

[[household]]
name = "a"
load = { annual_kwh = 4000 }
pv = { kwp = 2 }
"""


@pytest.mark.parametrize("step", ["5min", "20min", "1h"])
@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_files_are_resampled_without_losing_energy(tmp_path, scenario, step, suffix):
    times = pd.date_range("2023-06-01 09:00", periods=4, freq="30min", tz="UTC")
    table = pd.DataFrame(
        {"time": times, "kw": [2, 4, 1, 1.0], "spot": [100, 100, 300, 300.0]}
    )
    getattr(table, f"to_{suffix}")(tmp_path / f"meter.{suffix}", index=False)
    file = f"meter.{suffix}"
    changes = {
        "time": {"step": step, "steps": {"5min": 24, "20min": 6, "1h": 2}[step]},
        "household": [
            {"name": "a", "load": {"file": file, "column": "kw", "unit": "kW"}}
        ],
        "tariff.buy": {"file": file, "column": "spot", "unit": "EUR/MWh"},
    }

    results = commonwatt.run(scenario("", changes))

    assert results.community["load_kwh"] == pytest.approx(4)
    assert results.community["bill"] == pytest.approx(3 * 0.1 + 1 * 0.3)
    assert results.synthetic == []
    assert len(results.summary["input_sha256"][file]) == 64


def test_a_file_per_kwp_is_multiplied_by_the_size(tmp_path, members):
    (tmp_path / "pv.csv").write_text(
        "time,pv\n2023-06-01 10:00,0.5\n2023-06-01 11:00,0.25\n"
    )
    plant = {"name": "p", "pv": {"file": "pv.csv", "unit": "kWh/kWp", "kwp": 4}}

    assert members("", {"plant": [plant]}).loc["p", "generation_kwh"] == 3


def test_a_run_without_files_says_that_its_inputs_are_synthetic(scenario):
    results = commonwatt.run(scenario(SUNNY))

    assert results.summary["synthetic"] == ["weather", "loads"]
    assert "synthetic" in results.warnings[0]


def test_coordinates_alone_find_a_nearby_climate_and_say_so(scenario):
    site = {"site": {"climate": {}, "latitude": 38.72, "longitude": -9.14}}

    assert 'nearby climate "lisbon"' in " ".join(
        commonwatt.run(scenario(SUNNY, site)).warnings
    )


@pytest.mark.parametrize(("stated", "warned"), [(1500, False), (2100, True)])
def test_a_stated_yield_is_met_and_an_unlikely_one_is_warned_of(
    scenario, stated, warned
):
    results = commonwatt.run(
        scenario(SUNNY, YEAR | {"household.a.pv.yield_kwh_per_kwp": stated})
    )

    assert results.community["generation_kwh"] == pytest.approx(2 * stated)
    assert any("yield" in warning for warning in results.warnings) == warned


@pytest.mark.parametrize(("annual_kwh", "modules"), [(2999, 5), (3000, 5), (3001, 6)])
def test_the_fewest_modules_cover_the_demand_even_in_a_short_run(
    members, annual_kwh, modules
):
    pv = {"modules": "cover_demand", "module_kwp": 0.4, "yield_kwh_per_kwp": 1500}
    changes = {"household.a": {"pv": pv, "load": {"annual_kwh": annual_kwh}}}

    assert members(SUNNY, changes).loc["a", "pv_kwp"] == pytest.approx(0.4 * modules)


def test_an_entrys_plants_are_sized_to_all_the_households(members):
    pv = {"modules": "cover_demand", "module_kwp": 0.5, "yield_kwh_per_kwp": 1600}
    changes = {"household.a.count": 6, "plant": [{"name": "p", "count": 2, "pv": pv}]}

    assert members(SUNNY, changes).loc["p-1", "pv_kwp"] == 7.5


def test_counted_homes_differ_and_one_more_changes_nobodys_load(scenario):
    def loads(count, seed=0):
        changes = {"household.a.count": count, "time.steps": 200, "seed": seed}
        flows = commonwatt.run(scenario(SUNNY, changes)).flows
        return flows.pivot(index="time", columns="member", values="load_kwh")

    two = loads(2)

    assert two.equals(loads(3)[["a-1", "a-2"]])
    assert not np.allclose(two["a-1"], two["a-2"])
    assert not np.allclose(two, loads(2, seed=1))


@pytest.mark.parametrize(
    ("start", "hours"), [("2023-01-01", 8760), ("2023-07-15", 8784)]
)
def test_years_replay_the_first_twelve_months(scenario, start, hours):
    home = {
        "name": "a",
        "load": {"kwh": 1, "growth": 0.1},
        "pv": {"kwh": 1, "degradation": 0.1},
    }
    changes = {"time": {"start": start, "years": 3}, "household": [home]}

    results = commonwatt.run(scenario("", changes))

    assert list(results.years["load_kwh"] / hours) == pytest.approx([1, 1.1, 1.21])
    assert list(results.years["generation_kwh"] / hours) == pytest.approx(
        [1, 0.9, 0.81]
    )
    assert len(results.flows) == hours


def test_a_run_in_steps_may_pass_into_a_second_year(scenario):
    home = {"name": "a", "load": {"kwh": 1, "growth": 0.1}}
    changes = {"time": {"start": "2023-01-01", "steps": 8770}, "household": [home]}

    years = commonwatt.run(scenario("", changes)).years

    assert list(years["load_kwh"]) == pytest.approx([8760, 11])


def test_a_pattern_gives_power_by_hour_kind_of_day_and_month(scenario):
    pattern = {
        "hours": list(range(24)),
        "sunday": [7] * 24,
        "months": [1] * 5 + [2] * 7,
    }
    changes = {
        "time": {"start": "2023-06-03T22:00", "step": "30min", "steps": 6},
        "household": [{"name": "a", "load": {"pattern": pattern}}],
    }

    assert list(commonwatt.run(scenario("", changes)).flows["load_kwh"]) == [
        22,
        22,
        23,
        23,
        7,
        7,
    ]


def test_patterns_serve_as_shapes_prices_and_emission_factors(members):
    by_month = {"pattern": {"hours": [[month] * 24 for month in range(1, 13)]}}
    load = {"pattern": {"days": [1] * 7}, "annual_kwh": 8784}
    changes = {
        "household": [{"name": "a", "load": load}],
        "tariff.buy": by_month,
        "grid.co2_g_per_kwh": [100, 300],
    }

    a = members("", changes).loc["a"]

    assert (a.load_kwh, a.bill, a.co2_kg) == pytest.approx((2, 12, 0.4))


def test_monthly_bills_are_met_by_period(scenario):
    tariff = {
        "periods": [{"name": "peak", "hours": "09:15-12:15"}, {"name": "rest"}],
        "buy": {"peak": 1, "rest": 1},
    }
    billed = {"peak": list(range(50, 62)), "rest": [200] * 12}
    changes = YEAR | {
        "tariff": tariff,
        "household": [{"name": "a", "load": {"monthly_kwh": billed}}],
    }

    lines = commonwatt.run(scenario("", changes)).bills().groupby("line")["quantity"]

    for period, kwh in billed.items():
        assert list(lines.get_group(f"energy, {period}")) == pytest.approx(kwh)


def test_a_member_may_have_several_arrays_old_and_new(members):
    arrays = [{"kwh": 1, "existing": True, "degradation": 0.1}, {"kwh": 2, "cost": 500}]
    changes = {
        "time": {"start": "2023-01-01", "years": 2},
        "household": [{"name": "a", "load": {"kwh": 5}, "pv": arrays}],
    }

    a = members("", changes).loc["a"]

    assert (a.generation_kwh, a.saving, a.investment) == pytest.approx(
        (5.9 * 8760, 4 * 8760 * 0.2, 500)
    )


def test_an_auxiliary_load_is_in_the_bill_but_not_in_the_baseline(members):
    home = {"name": "a", "load": {"kwh": 1}, "auxiliary_kw": 0.5}

    assert members("", {"household": [home]}).loc["a", "saving"] == pytest.approx(-0.2)


@pytest.fixture
def metered(tmp_path):
    rows = "time,import kWh,export kWh\n2023-06-01 10:00,0.5,3\n2023-06-01 11:00,2,0\n"
    (tmp_path / "meter.csv").write_text(rows)
    return {"name": "a", "meter": {"file": "meter.csv"}}


def test_a_meters_import_and_export_are_kept_apart(members, metered):
    a = members("", {"household": [metered]}).loc["a"]

    assert (a.grid_import_kwh, a.grid_export_kwh, a.saving) == pytest.approx(
        (2.5, 3, 0)
    )


def test_a_battery_can_be_tried_on_the_readings_alone(members, metered):
    a = members(
        "", {"household": [metered | {"battery": {"kwh": 9, "round_trip": 1}}]}
    ).loc["a"]

    assert (a.grid_import_kwh, a.grid_export_kwh) == pytest.approx((0.5, 0.5))
    assert a.saving == pytest.approx(2 * 0.2 - 2.5 * 0.05)


def test_a_metered_home_never_gets_its_pv_twice(members, metered):
    with pytest.raises(commonwatt.InputError, match="hold its existing equipment"):
        members("", {"household": [metered | {"pv": {"kwh": 1, "existing": True}}]})
    with pytest.raises(commonwatt.InputError, match="meter = "):
        members("", {"household": [{"name": "a", "load": metered["meter"]}]})


def test_a_folder_of_downloads_joins_and_each_file_is_hashed(tmp_path, scenario):
    (tmp_path / "meter").mkdir()
    for name, hours in (("early", (9, 10)), ("late", (10, 11))):
        rows = "".join(f"2023-06-01 {hour:02}:00,{hour % 3}\n" for hour in hours)
        (tmp_path / f"meter/{name}.csv").write_text(f"time,kWh\n{rows}")
    home = {"name": "a", "load": {"file": "meter"}}

    results = commonwatt.run(scenario("", {"household": [home]}))

    assert list(results.flows["load_kwh"]) == [1, 2]
    assert {"meter/early.csv", "meter/late.csv"} < results.summary[
        "input_sha256"
    ].keys()


def test_a_standard_profile_is_scaled_to_annual_kwh(members, real_data):
    load = {"file": real_data / "meters/ree-profiles-2021.xlsx", "column": "P2.0TD"}
    home = {"name": "a", "load": load | {"annual_kwh": 2500}}

    assert members("", YEAR | {"household": [home]})["load_kwh"]["a"] == pytest.approx(
        2500
    )


def test_a_file_that_ends_early_is_refused(tmp_path, members):
    (tmp_path / "meter.csv").write_text(
        "time,kWh\n2023-06-01 09:00,1\n2023-06-01 10:00,1\n"
    )

    with pytest.raises(commonwatt.InputError, match=r"meter\.csv.*2023-06-01 11:00"):
        members("", {"household": [{"name": "a", "load": {"file": "meter.csv"}}]})


def test_synthetic_loads_among_measured_ones_are_named(tmp_path, scenario):
    (tmp_path / "meter.csv").write_text(
        "time,kWh\n2023-06-01 10:00,1\n2023-06-01 11:00,1\n"
    )
    homes = [
        {"name": "a", "load": {"file": "meter.csv"}},
        {"name": "b", "load": {"annual_kwh": 2000}},
    ]

    results = commonwatt.run(scenario("", {"household": homes}))

    assert "The loads of b are synthetic." in results.warnings


def test_a_cache_keeps_the_last_scenario_whole_and_older_inputs_while_they_fit():
    cache, made = InputCache(), []

    def prepare(names):
        cache.start_scenario()
        for name in names:  # Each takes 150 MB, and the room is 200 MB.
            cache.get(name, lambda n=name: made.append(n) or np.empty(150_000_000, "b"))

    for names in ("ab", "ab", "c", "ab"):
        prepare(names)

    assert "".join(made) == "abca"


def test_a_copy_of_a_cache_takes_nothing_from_the_first():
    cache = InputCache()
    cache.get("weather", lambda: "made once")
    cache.start_scenario()
    cache.start_scenario()
    twin = copy.copy(cache)

    assert twin.get("weather", lambda: "made again") == "made once"
    assert cache.get("weather", lambda: "made again") == "made once"
