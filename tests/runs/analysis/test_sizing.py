import itertools
import json
import math
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import commonwatt
from commonwatt import InputError
from commonwatt.cli import main
from commonwatt.runs.analysis.sizing.choose import size
from commonwatt.runs.analysis.sizing.search import Score, Search, pareto_front

# A kWp gives 1 kW from 10:00 to 14:00, so 1,460 kWh a year. In those hours the home
# takes 2 kW. Its first 2 kWp save 292 a year each, and further ones earn 73.
HOME = """
[time]
start = 2023-01-01T00:00:00
zone = "UTC"
years = 2

[tariff]
buy = 0.20
sell = 0.05

[finance]
discount_rate = 0

[grid]
co2_g_per_kwh = 100

[[household]]
name = "a"
load = { kwh = 2 }
"""
SUN = 'file = "sun.csv", unit = "kWh/kWp"'
PV = f"pv = {{ {SUN}, kwp = 1, cost_per_kwp = 300 }}\n"
BATTERY = "battery = { kwh = 4, kw = 2, round_trip = 1, cost_per_kwh = 200 }\n"
LIMITS = {
    "sizing.module_kwp": 1,
    "sizing.pv.a.max_kwp": 4,
    "sizing.keep": "shared battery",
}


@pytest.fixture
def home(scenario_file, tmp_path, monkeypatch):
    monkeypatch.setenv("COMMONWATT_CORES", "1")
    times = pd.date_range("2023-01-01", periods=8760, freq="h", tz="UTC", name="time")
    sun = pd.Series(((times.hour >= 10) & (times.hour < 14)) * 1.0, times, name="pv")
    sun.to_csv(tmp_path / "sun.csv")

    def load(text=PV, changes=None, limits=LIMITS):
        file = scenario_file(text, head=HOME)
        return commonwatt.load(file, changes=limits | (changes or {}))

    return load


def built(found):
    return found.equipment["size"].tolist()


def test_pv_is_built_while_its_own_use_pays_for_it(home):
    found = size(home())

    assert built(found) == [2]
    assert found.is_exhaustive
    assert found.results.community["npv"] == pytest.approx(2 * (2 * 292 - 300))
    by_size = found.designs.set_index("pv_kwp").sort_index()
    assert by_size["npv"].tolist() == pytest.approx([0, 284, 568, 414, 260])
    assert found.front["pv_kwp"].tolist() == [2]


@pytest.mark.parametrize(
    ("changes", "kwp"),
    [
        ({"sizing.budget": 599}, 1),
        ({"sizing.budget": 600}, 2),
        ({"sizing.pv.a.min_kwp": 2.5}, 3),
        ({"sizing.module_kwp": 0.75}, 2.25),
        ({"sizing.pv.a.roof_m2": 9.9, "sizing.module_m2": 5}, 1),
        ({"household.a.pv.cost_per_kwp": 585}, 0),
        ({"household.a.pv.cost": 569}, 0),
    ],
)
def test_limits_modules_and_prices_decide_the_size(home, changes, kwp):
    assert built(size(home(changes=changes))) == [kwp]


@pytest.mark.parametrize("goal", ["self_sufficiency", "co2"])
def test_another_goal_stores_all_the_surplus_and_buys_no_more_than_that(home, goal):
    changes = {"sizing.goal": goal, "sizing.battery.a.kwh": [4, 8, 12]}

    found = size(home(PV + BATTERY, changes))

    assert built(found) == [4, 8]
    assert found.equipment["kw"].tolist()[1] == 4
    assert found.results.community["self_sufficiency"] == pytest.approx(16 / 48)
    assert found.results.community["investment"] == 4 * 300 + 8 * 200
    front = found.front[["pv_kwp", "battery_kwh"]].to_numpy().tolist()
    assert front == [[2, 0], [3, 4], [4, 8]]


def test_a_catalogue_model_brings_its_own_price_and_power(home):
    catalogue = {
        "slow": {"kwh": 8, "kw": 0.5, "cost": 100},
        "bargain": {"kwh": 8, "kw": 2, "cost": 150},
        "dear": {"kwh": 4, "kw": 2, "cost": 900},
    }

    found = size(home(PV + BATTERY, {"sizing.catalogue": catalogue}))

    assert found.equipment["model"].tolist()[1] == "bargain"
    assert found.results.community["npv"] == pytest.approx(4 * 284 - 150)


def test_the_break_even_price_is_what_the_battery_saves(home):
    changes = {"sizing.pv.a": {"min_kwp": 3, "max_kwp": 3}, "sizing.battery.a.kwh": 4}

    found = size(home(PV + BATTERY, changes)).break_evens.set_index("kind")

    # Each kWh of it turns 0.05 into 0.20, on 730 days.
    battery = found.loc["own_battery"]
    assert not battery["is_chosen"]
    assert battery["break_even_price"] == pytest.approx(0.15 * 730)
    assert battery["npv_gain"] == pytest.approx(4 * (0.15 * 730 - 200))
    assert abs(battery["npv_gain_at_break_even"]) < 0.005
    assert found.loc["own_pv", "break_even_price"] == pytest.approx(2 * 657 / 3)


def test_a_capped_grant_raises_the_break_even_by_its_cap(home):
    grant = {"share": 0.5, "cap": 100}

    found = size(home(changes={"finance.grant": grant})).break_evens

    assert found["break_even_price"][0] == pytest.approx(584 + 100 / 2, abs=0.01)


def test_storage_with_nothing_to_store_does_not_pay_even_if_free(home):
    found = size(home(PV + BATTERY, {"sizing.pv.a.max_kwp": 2}))

    assert math.isnan(found.break_evens["break_even_price"][1])


def test_equipment_at_a_fixed_price_is_built_as_it_is_or_not_at_all(home):
    fixed = f"pv = {{ {SUN}, kwp = 1, cost = 300 }}"

    found = size(home(fixed, limits={"sizing.keep": "shared battery"}))

    assert sorted(found.designs["pv_kwp"]) == [0, 1]
    assert "fixed sum: a (PV)" in " ".join(found.notes)
    with pytest.raises(InputError, match=r"household.a.pv has no price that follows"):
        size(home(fixed))


def test_an_output_of_unknown_size_may_be_left_out_at_no_cost(home):
    found = size(home("pv = { kwh = 1, cost = 9000 }", limits={}))

    assert built(found) == [0, 0]
    assert found.results.community["investment"] == 0
    assert not any("kwp" in warning for warning in found.results.warnings)
    assert found.in_brief()[0].text.endswith("present value, build nothing.")


def test_a_measured_output_is_scaled_with_its_size_and_beside_an_existing_array(home):
    arrays = (
        "pv = [{ kwh = 1, existing = true }, { kwh = 1, kwp = 2, cost_per_kwp = 1000 }]"
    )

    found = size(home(arrays))

    # Each kWp gives 0.5 kW all day, worth 1,752 until the load is met.
    assert built(found) == [2]
    assert found.designs["npv"].tolist() == pytest.approx([1504, 942, 752, 380, 0])


ROOF = f"""
[[household]]
name = "b"
load = {{ kwh = 0 }}

[[plant]]
name = "roof"
pv = {{ {SUN}, kwp = 1, cost_per_kwp = 200, parts.mount.cost = 0 }}
"""
ROOF_LIMITS = {
    "sizing.module_kwp": 1,
    "sizing.pv.roof.max_kwp": 3,
    "sizing.keep": "shared battery",
}


def test_nobody_worse_off_spares_an_owner_who_would_only_pay(home):
    free = size(home(ROOF, limits=ROOF_LIMITS))
    fair = size(home(ROOF, {"sizing.nobody_worse_off": True}, ROOF_LIMITS))

    assert built(free) == [2]
    assert free.chosen.over_alone == pytest.approx({"a": 2 * 584 - 200, "b": -200})
    assert built(fair) == [0]
    assert not fair.missed


def test_equipment_is_not_credited_with_what_sharing_saves_without_it(home):
    # Sharing 2 kW for four hours a day saves 876 in two years. The battery would keep
    # 4 kWh a day off the grid, which saves 438 of its 800.
    text = f"pv = {{ {SUN}, kwp = 6, existing = true }}\n{BATTERY}"
    text += '[[household]]\nname = "b"\nload = { kwh = 2 }'
    limits = {"goal": "self_sufficiency", "min_npv": 0, "battery": {"a": {"kwh": [4]}}}

    found = size(home(text, limits={"sizing": limits | {"keep": "shared roof"}}))

    assert built(found) == [0]
    assert found.designs["npv"].tolist() == pytest.approx([876, 514])
    assert found.designs["added_npv"].tolist() == pytest.approx([0, -362])
    said = " ".join(block.text for block in found.in_brief()[:4])
    assert "misses a limit; the cheapest costs 800" in said
    assert "With nothing built the net present value is 876" in said


def test_no_command_replaces_its_own_scenario_or_anothers_answer(
    home, tmp_path, capsys
):
    plan = tmp_path / "plan"
    size(home()).save(plan, report=False)
    design, out = str(plan / "design.toml"), ["--out", str(plan)]

    assert main(["size", design, *out]) == 2
    assert "holds design.toml, which the results would" in capsys.readouterr().err
    for command in (["run"], ["share", "--json"], ["sweep", "--seeds", "2"]):
        assert main([*command, str(tmp_path / "street.toml"), *out]) == 2
        assert "another command's answer, sizes.json" in capsys.readouterr().err
    with pytest.raises(InputError, match=r"sizes\.json"):
        commonwatt.run(home()).save(plan, report=False)
    size(home()).save(plan, report=False)


def test_alone_a_member_keeps_its_own_pv_and_sells_what_it_gave_away(home):
    neighbour = '[[household]]\nname = "b"\nload = { kwh = 2 }'

    free = size(home(PV + neighbour))
    fair = size(home(PV + neighbour, {"sizing.nobody_worse_off": True}))

    assert built(free) == [4]
    assert free.chosen.alone_npv == pytest.approx({"a": 260, "b": 0}, abs=1e-6)
    assert free.chosen.over_alone["a"] == pytest.approx(-2 * 2 * 73)
    assert built(fair) == [2]


def test_a_plant_that_is_not_built_pays_no_standing_charge(home):
    changes = {
        "plant.roof.tariff.charges.meter.per_day": 10,
        "finance.grant": {"share": 0.1, "covers": ["mount"]},
    }

    found = size(home(ROOF, changes, ROOF_LIMITS))

    assert found.results.members["member"].tolist() == ["a", "b"]
    assert found.results.community["npv"] == 0


def test_if_nothing_meets_the_limits_the_nearest_is_named_and_is_no_design(
    home, tmp_path
):
    found = size(home(changes={"sizing.min_self_sufficiency": 0.5}))
    found.save(tmp_path / "out", report=False)

    assert found.in_brief()[0].text == (
        "No design meets the limits. The nearest builds 2\xa0kWp of solar panels, but "
        "is 16.7% self-sufficient, not 50.0%."
    )
    assert found.summary["missed"] == ["min_self_sufficiency"]
    assert [file.name for file in tmp_path.glob("out/*.toml")] == ["nearest.toml"]


def test_the_command_writes_a_design_that_runs_to_the_same_figures_from_anywhere(
    home, tmp_path, monkeypatch, capsys
):
    home(PV + "count = 2\n[variants.cheap]\nhousehold.a.pv.cost_per_kwp = 100")
    monkeypatch.chdir(tmp_path)
    flags = ["--set", "sizing.module_kwp=2", "--set", "sizing.pv.a.max_kwp=4"]
    flags += ["--set", "sizing.battery.shared battery.kwh=5", "--budget", "500"]

    assert main(["size", "street.toml", *flags, "--out", "deep/er"]) == 0

    assert "within 500 EUR, build 4 kWp of solar panels." in capsys.readouterr().out
    folder = tmp_path / "deep/er"
    design = tomllib.loads((folder / "design.toml").read_text("utf-8"))
    assert design["household"][0]["pv"]["file"] == "../../sun.csv"
    monkeypatch.chdir(tmp_path / "deep")
    again = commonwatt.run(commonwatt.load("er/design.toml")).community
    assert again["npv"] == pytest.approx(4 * (584 - 100))
    saved = json.loads((folder / "sizes.json").read_text("utf-8"))
    assert saved["community"]["npv"] == again["npv"]
    page = (folder / "report.html").read_text("utf-8")
    assert "What to build" in page
    assert "Self-sufficiency (%)" in page


def test_homes_with_no_equipment_are_offered_a_roof_and_a_battery_in_so_many_words(
    home,
):
    changes = {"site.climate": "lisbon", "sizing.module_kwp": 10, "time.years": 1}

    found = size(home("", changes, {"sizing.battery.shared battery.max_kwh": 3}))

    assert found.equipment["name"].tolist() == ["shared roof", "shared battery"]
    assert found.equipment["largest"].tolist() == [10, 2.5]
    assert sum("placeholder" in note for note in found.notes) == 2


def test_what_members_drew_is_sized_member_by_member(home):
    drawn = PV.replace("kwp = 1,", "kwp = { integers = [1, 3] },") + "count = 2"

    found = size(home(drawn, {"sizing.pv.a.max_kwp": 2}))

    assert found.equipment["name"].tolist() == ["a-1", "a-2"]
    assert built(found) == [2, 2]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sizing.pv.aa.max_kwp": 1}, 'sizing.pv names "aa".*Did you mean "a"'),
        ({"time.steps": 24}, "time.steps gives no NPV"),
        ({"sizing.goal": "co2", "grid": {}}, "grid.co2_g_per_kwh is missing"),
        ({"sizing.goal": "profit"}, 'sizing.goal cannot be "profit"'),
        ({"sizing.keep": "*"}, "which sizing.keep leaves as it is"),
        ({"sizing.keep": "a"}, "which sizing.keep leaves as it is"),
        ({"sizing.battery.a.models": "x"}, "not in sizing.catalogue"),
        ({"sizing.catalogue.x.kwh": 5}, "not a battery that can be bought"),
        ({"sizing.pv.a.max_kwp": 1e12}, "the limit is"),
        ({"sizing.pv.a": [{"max_kwp": 1}] * 2}, "a limit for each new array"),
    ],
)
def test_mistakes_are_refused_by_name(home, changes, message):
    with pytest.raises(InputError, match=f"street.toml: .*{message}"):
        size(home(changes=changes))


@pytest.mark.parametrize("seed", range(2))
def test_the_search_finds_the_optimum_of_a_loop_over_every_design(
    scenario_file, seed, monkeypatch
):
    monkeypatch.setenv("COMMONWATT_CORES", "1")
    rng = np.random.default_rng(seed)
    goal, budget = [("npv", 1e9), ("npv", 330), ("self_sufficiency", 420)][seed]
    text = f"""
    load = {{ annual_kwh = {rng.uniform(3000, 5000)} }}
    pv = {{ kwp = 1, tilt = 30, cost_per_kwp = {rng.uniform(100, 130)} }}

    [[battery]]
    name = "store"
    kwh = 1
    cost_per_kwh = {rng.uniform(15, 30)}
    """
    head = HOME.replace("load = { kwh = 2 }", "").replace("years = 2", "years = 1")
    changes = {"seed": seed, "site.climate": "lisbon"}
    scenario = commonwatt.load(scenario_file(text, head=head), changes=changes)
    batteries_kwh = [2, 4, 6, 9]
    totals = {
        (kwp, kwh): commonwatt.run(
            scenario.with_changes({"household.a.pv.kwp": kwp, "battery.store.kwh": kwh})
        ).community
        for kwp, kwh in itertools.product(np.arange(8) * 0.5, [0, *batteries_kwh])
    }
    allowed = [own for own in totals if totals[own]["investment"] <= budget]
    best = max(allowed, key=lambda own: totals[own][goal])
    sizing = {"goal": goal, "budget": budget, "module_kwp": 0.5}
    sizing |= {
        "pv": {"a": {"max_kwp": 3.5}},
        "battery": {"store": {"kwh": batteries_kwh}},
    }

    found = size(scenario.with_changes({"sizing": sizing}), runs=30)

    assert not found.is_exhaustive
    assert tuple(built(found)) == best
    assert found.results.community[goal] == pytest.approx(totals[best][goal])


@pytest.mark.parametrize("seed", range(10))
def test_the_search_trades_one_size_for_another_within_a_budget(seed):
    rng = np.random.default_rng(seed)
    worth, price = rng.uniform(5, 15, 3), rng.uniform(1, 4, 3)

    def score(design):
        gain = worth @ np.sqrt(design) + 0.5 * min(design[:2]) - price @ design
        return Score(np.array([gain]), np.array([price @ design - 25]))

    options = [20, 8, 6]
    every = map(score, itertools.product(*map(range, options)))
    best = max(own.goals[0] for own in every if own.shortfalls[0] <= 0)
    search = Search(options, [[0], [1, 2]], lambda batch: map(score, batch), 200)

    assert score(search.best((0, 0, 0), 0)).goals[0] == best


def test_the_front_keeps_what_nothing_beats():
    goals = np.array([[3, 1], [2, 2], [2, 1], [1, 2], [0, 5]], float)

    assert pareto_front(goals).tolist() == [True, True, False, False, True]


def test_the_manuals_limits_are_a_valid_scenario():
    page = (Path(__file__).parents[3] / "docs/sizing.md").read_text("utf-8")
    changes = tomllib.loads(page.split("```toml\n")[1].split("```")[0])

    sizing = commonwatt.load("street", changes=changes).sizing

    assert sizing.budget == changes["sizing"]["budget"]
