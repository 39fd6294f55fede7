import pandas as pd
import pytest

import commonwatt
from commonwatt.environment.inputs.sources import InputCache
from commonwatt.runs.views.browser.download import scenario_text
from commonwatt.runs.views.browser.settings import prepared, read_settings

VILLAGE = """
[site]
climate = "lisbon"

[household_defaults]
battery = { kwh = 3 }

[[household]]
name = "villa"
count = 3
load = { annual_kwh = { uniform = [2000, 6000] } }
pv = { kwp = { choice = [2, 4] } }

[[household]]
name = "cottage"
count = 2
load = { residents = 3 }
pv = { modules = "cover_demand", module_kwp = 0.01 }

[[household]]
name = "metered"
load = { file = "meter.csv", column = "load", unit = "kWh" }
pv = { file = "meter.csv", column = "pv", unit = "kWh" }

[[household]]
name = "flat"
load = { kwh = 1 }
strategy = { name = "markup", markup = 0.3 }

[[plant]]
name = "roof"
pv = { kwh = [1.0, 2.0], kwp = 4, cost_per_kwp = 100 }
owners = { cottage = 1 }

[variants.only]
household.flat.battery = {}
"""
EVERYTHING = {
    "rule": "pay_as_bid",
    "mix": {"zip": 1, "markup": 2},
    "pv_percent": 130,
    "home_battery": "4",
    "community_battery": "7.5",
    "buy": "0.3",
    "sell": "0.02",
    "fee": "0.01",
    "seed": "9007199254740993",
}


@pytest.fixture(scope="module")
def cache():
    return InputCache()


@pytest.fixture
def village(scenario, tmp_path):
    rows = "time,load,pv\n2023-06-01 10:00,1,3\n2023-06-01 11:00,2,4\n"
    (tmp_path / "meter.csv").write_text(rows)
    return scenario(VILLAGE)


@pytest.fixture
def changed(cache):
    return lambda scenario, **typed: prepared(scenario, read_settings(typed), cache)


def members(inputs):
    return commonwatt.run(inputs.scenario).members.set_index("member")


def test_pv_is_scaled_however_it_is_given_except_from_a_meter(village, changed):
    before, after = members(changed(village)), members(changed(village, pv_percent=150))

    ratio = after["generation_kwh"] / before["generation_kwh"]
    assert ratio.drop(["metered", "flat"]).tolist() == pytest.approx([1.5] * 6)
    assert ratio["metered"] == 1
    for same in ("load_kwh", "battery_kwh", "group"):
        assert after[same].tolist() == before[same].tolist()
    assert after.loc["cottage-1", "investment"] == pytest.approx(6 * 100 / 2)


def test_a_home_without_pv_gets_no_battery(village, changed):
    sizes = members(changed(village, home_battery="8"))["battery_kwh"]

    assert sizes.tolist() == [8] * 6 + [0, 0]


def test_a_grid_price_holds_in_the_baseline_too_but_not_for_a_neighbour(changed):
    scenario = commonwatt.load("lisbon", changes={"time.steps": 2})

    participants = changed(scenario, variant="EC2", buy="0.3").participants

    home, university = participants.members[0], participants.members[-1]
    assert [tariff.buy for tariff in home.tariffs.values()] == [0.3] * 3
    assert university.tariffs["community"].buy != 0.3


def test_a_strategy_in_the_mix_keeps_the_options_that_a_home_gave_it(village, changed):
    participants = changed(village, mix={"markup": 1, "zip": 0}).participants

    homes = [member.strategy for member in participants.members[:7]]
    assert {strategy.name for strategy in homes} == {"markup"}
    assert [strategy.markup for strategy in homes] == [0.1] * 6 + [0.3]


@pytest.mark.parametrize("typed", [{}, EVERYTHING], ids=["as it is", "all changed"])
@pytest.mark.parametrize("source", ["village", "street", "lisbon"])
def test_the_download_gives_the_same_numbers_beside_the_original(
    source, typed, village, changed, tmp_path
):
    scenario = village
    if source != "village":
        scenario = commonwatt.load(source, changes={"time.steps": 36})
    inputs = changed(scenario, **typed)
    file = tmp_path / "saved.toml"

    file.write_text(scenario_text(inputs.scenario), encoding="utf-8")

    saved = commonwatt.load(file)
    assert saved.seed == int(typed.get("seed", 0))
    pd.testing.assert_frame_equal(
        members(changed(saved)), members(inputs), check_exact=True
    )


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"buy": "0,2"}, 'The price from the grid cannot be "0,2". Write a number'),
        ({"sell": "nan"}, "The price to the grid must be a finite number"),
        ({"home_battery": "-1"}, "battery size must be at least 0, but is -1"),
        ({"seed": "1.5"}, 'The seed cannot be "1.5". Write a whole number'),
        ({"mix": {"zip": 0}}, "The strategy mix is empty"),
    ],
)
def test_a_bad_setting_is_refused_by_its_name_on_the_page(
    lane, changed, typed, message
):
    with pytest.raises(commonwatt.InputError, match=message):
        changed(commonwatt.load(lane), **typed)


def test_the_download_names_its_files_from_the_scenario_s_folder(scenario, tmp_path):
    for name in ("in.csv", "out.csv"):
        (tmp_path / name).write_text("time,kWh\n2023-06-01 10:00,1\n2023-06-01 11:00,1")
    meter = {"file": "in.csv", "export_file": str(tmp_path / "out.csv")}
    home, file = {"name": "a", "meter": meter}, tmp_path / "saved.toml"

    file.write_text(scenario_text(scenario("", {"household": [home]})), "utf-8")

    assert tmp_path.name not in file.read_text("utf-8")
    assert commonwatt.run(commonwatt.load(file)).community["grid_export_kwh"] == 2
