import json
import math
import tomllib
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

import commonwatt
from commonwatt import InputError
from commonwatt.cli import main
from commonwatt.config.schema.uncertainty import Uncertainty
from commonwatt.environment.inputs.prepare import prepare
from commonwatt.environment.inputs.sources import InputCache
from commonwatt.runs.analysis.uncertainty.assess import uncertainty
from commonwatt.runs.analysis.uncertainty.draws import RandomDraws
from commonwatt.runs.analysis.uncertainty.percentiles import percentiles
from commonwatt.runs.analysis.uncertainty.prices import PricePaths
from commonwatt.runs.analysis.uncertainty.samples import Samples

HEAD = """
[time]
start = 2023-01-01T00:00:00
zone = "UTC"
years = 2

[tariff]
buy = 0.20
sell = 0.05

[finance]
discount_rate = 0

[[household]]
name = "a"
"""
# Each year it avoids buying for 1,752, and sells for 438.
STEADY = "load = { kwh = 1 }\npv = { kwh = 2, cost = 4000 }\n"
FIXED_PRICES = {"uncertainty.buy_spread": 0, "uncertainty.sell_spread": 0}


@pytest.fixture
def home(scenario_file, monkeypatch):
    monkeypatch.setenv("COMMONWATT_CORES", "1")
    return lambda text=STEADY, changes=None: commonwatt.load(
        scenario_file(text, head=HEAD), changes=changes
    )


def samples_of(scenario):
    cache = InputCache()
    return Samples(prepare(scenario, cache), cache)


def yearly_kwh(inputs):
    layer, years = inputs.arrays[0], range(inputs.clock.years)
    return [layer.read(slice(None), year, np.ones(1)).sum() for year in years]


def test_stated_paths_price_each_year_on_top_of_the_escalation(home):
    paths = [{"buy": [1, 2]}, {"buy": [0.5, 1], "sell": [1, 0]}]
    changes = {"uncertainty.price_path": paths, "finance.price_escalation": 0.1}

    found = uncertainty(home(changes=changes), draws=4)

    dear, cheap = 2190 + 1.1 * (2 * 1752 + 438), 876 + 438 + 1.1 * 1752
    assert found.community_draws["saving"].tolist() == pytest.approx([dear, cheap] * 2)
    own = found.members.iloc[0]
    assert own["npv_p10"] == pytest.approx(cheap - 4000)
    assert own["npv_p50"] == pytest.approx((dear + cheap) / 2 - 4000)
    assert own["npv_p90"] == pytest.approx(dear - 4000)
    assert own["payback_years_p10"] == pytest.approx(1 + 1810 / (dear - 2190))
    assert own["payback_years_p50"] == math.inf
    assert own["chance_of_no_payback"] == 0.5
    # The panels have 23 of their 25 years left, which outweighs the poor path's gap.
    assert own["chance_of_loss"] == 0
    assert found.tornado["source"].tolist() == ["buy_prices", "sell_prices"]
    assert found.tornado["swing"].tolist() == pytest.approx([876 + 1.1 * 1752, 481.8])


def test_a_path_gives_the_bills_of_the_same_escalation_in_a_whole_community():
    street = commonwatt.load("street", changes={"time.years": 2})
    path = {"buy": [1, 1.3 / 1.02], "sell": [1, 0.7 / 1.02]}
    rates = {"finance.price_escalation": 0.3, "finance.sell_escalation": -0.3}
    samples = samples_of(street.with_changes({"uncertainty.price_path": [path]}))
    model = commonwatt.Community(
        samples.inputs(0, ["buy_prices", "sell_prices"]), window=1000
    )

    while model.running:
        model.step()

    expected = commonwatt.run(street.with_changes(rates)).members["saving"]
    assert model.ledger.savings().sum(axis=0) == pytest.approx(expected.to_numpy())


def test_prices_walk_with_the_stated_spread_and_correlation():
    prices = PricePaths(Uncertainty(), years=9)

    logs = np.log([prices.factors(RandomDraws(0, draw)) for draw in range(4000)])

    buy, sell = logs[:, 0], logs[:, 1]
    assert buy[:, [0, 3, 8]].std(axis=0) == pytest.approx([0.05, 0.1, 0.15], rel=0.05)
    assert np.percentile(sell[:, 8], 10) == pytest.approx(
        NormalDist(0, 0.3).inv_cdf(0.1), rel=0.05
    )
    assert np.median(buy[:, 8]) == pytest.approx(0, abs=1e-12)
    assert np.corrcoef(buy[:, 8], sell[:, 8])[0, 1] == pytest.approx(0.5, abs=0.05)


def test_a_payback_that_is_never_reached_counts_as_the_longest():
    assert percentiles(np.arange(11.0)) == [1, 5, 9]
    assert percentiles(np.array([*range(10), math.inf])) == [1, 5, 9]
    assert percentiles(np.array([*range(9), math.inf, math.inf])) == [1, 5, math.inf]
    assert percentiles(np.full(3, math.inf)) == [math.inf] * 3


def test_given_series_do_not_vary_and_the_answer_says_so(home):
    found = uncertainty(home(changes=FIXED_PRICES), draws=2)

    assert not found.sources["varied"].any()
    assert "The measured or given load of a does not vary" in found.sources["how"][1]
    assert (
        found.community["npv_p10"] == found.community["npv_p90"] == pytest.approx(380)
    )
    assert "Nothing varied" in found.in_brief()[0].text
    assert found.sections()


def test_stated_spreads_move_given_series_too(home):
    spreads = {"uncertainty.yield_spread": 0.1, "uncertainty.demand_spread": 0.2}
    samples = samples_of(home(changes=spreads | {"time.years": 30}))

    draws = [samples.inputs(draw, ["weather", "loads"]) for draw in range(0, 400, 2)]

    assert np.log(yearly_kwh(draws[0])).std() == pytest.approx(0.1, rel=0.3)
    loads = [own.load_kwh.totals(1) for own in draws]
    assert np.log(loads).std() == pytest.approx(0.2, rel=0.15)


def weather_file(folder, year, sun):
    times = pd.date_range(f"{year}-01-01", periods=8760, freq="h")
    light = {7: 100, 8: 300, 9: 500, 10: 700, 11: 700, 12: 500, 13: 300, 14: 100}
    rows = [
        f"{year},{t.month},{t.day},{t.hour + 1},60,?,{20 * sun},0,50,101325,9999,9999,"
        f"9999,{ghi},{ghi * 1.25},{ghi / 4},0,0,0,0,180,2.5" + ",99" * 13
        for t in times
        for ghi in [sun * light.get(t.hour - 1, 0)]
    ]
    head = ["LOCATION,X,-,XXX,Test,0,45.0,15.0,1.0,100.0", "DESIGN CONDITIONS,0"]
    head += ["TYPICAL/EXTREME PERIODS,0", "GROUND TEMPERATURES,0"]
    head += ["HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0", "COMMENTS 1,", "COMMENTS 2,"]
    head += ["DATA PERIODS,1,1,Data,Sunday,1/1,12/31"]
    (folder / f"{year}.epw").write_text("\n".join([*head, *rows, ""]))
    return f"{year}.epw"


def test_each_year_draws_a_real_one_for_the_array_that_was_built(home, tmp_path):
    files = [weather_file(tmp_path, 2021, 0.5), weather_file(tmp_path, 2022, 1)]
    text = "load = { kwh = 1 }\n"
    text += 'pv = { modules = "cover_demand", module_kwp = 1, tilt = 30 }'
    scenario = home(text, {"site.weather": files, "time.years": 20})
    kwp = float(prepare(scenario).pv_kwp[0])
    dull, sunny = (
        yearly_kwh(
            prepare(
                scenario.with_changes(
                    {"household.a.pv.kwp": kwp, "site.weather_years": year}
                )
            )
        )[0]
        for year in (2021, 2022)
    )

    drawn = samples_of(scenario).inputs(0, ["weather"])

    assert sorted(set(np.round(yearly_kwh(drawn), 6))) == pytest.approx([dull, sunny])
    assert drawn.pv_kwp[0] == kwp
    alone = samples_of(scenario.with_changes({"site.weather": files[:1]})).sources[0]
    assert not alone.varied
    assert "only one weather year" in alone.how


def test_a_heat_pump_feels_the_same_year_as_the_pv(home, tmp_path):
    files = [weather_file(tmp_path, 2021, 0.5), weather_file(tmp_path, 2022, 0.7)]
    text = "load = { kwh = 1 }\npv = { kwp = 1, tilt = 30 }\n"
    text += "heat_pump = { annual_kwh = 5000, kw = 3 }"
    scenario = home(text, {"site.weather": files, "time.years": 12})

    drawn = samples_of(scenario).inputs(0, ["weather"])

    heat = [own.sum() for own in drawn.demand_profiles["a", "heat_pump"].heat_kwh]
    assert np.corrcoef(heat, yearly_kwh(drawn))[0, 1] == pytest.approx(-1)


DRAWN = """count = 3
load = { annual_kwh = 3000 }
pv = { kwh = 0.3, cost = { uniform = [500, 1500] } }
battery = { choice = [{}, { kwh = 2, cost = 300 }] }
"""


def test_loads_are_drawn_anew_but_never_the_equipment(home):
    scenario = home(DRAWN, FIXED_PRICES | {"uncertainty.demand_spread": 0})

    found = uncertainty(scenario, draws=3)

    draws = found.member_draws
    assert draws["saving"].nunique() == 9
    paid = np.tile(found.results.members["investment"], 3)
    assert (draws["saving"] - draws["npv"]).to_numpy() == pytest.approx(paid)


def test_the_seed_decides_the_draws_and_the_cores_do_not(home, leave_to_a_worker):
    scenario = home(DRAWN, {"time.steps": 48})
    one = uncertainty(scenario, draws=2)
    reseeded = uncertainty(scenario.with_changes({"seed": 1}), draws=2)
    leave_to_a_worker()

    two = uncertainty(scenario, draws=2)

    assert one.summary == two.summary
    assert one.community["saving_p10"] != reseeded.community["saving_p10"]
    assert one.measure == "saving"
    assert one.summary["community"]["npv_p50"] is None


def test_the_command_saves_the_ranges_with_a_tornado(home, tmp_path, capsys):
    home(STEADY.replace("4000", "9000"))
    out = tmp_path / "out"

    status = main(
        [
            "uncertainty",
            str(tmp_path / "street.toml"),
            "--draws",
            "4",
            "--json",
            "--out",
            str(out),
        ]
    )

    printed = json.loads(capsys.readouterr().out)
    assert status == 0
    assert printed == json.loads((out / "uncertainty.json").read_text("utf-8"))
    assert printed["members"]["a"]["chance_of_no_payback"] == 1
    assert printed["members"]["a"]["payback_years_p10"] is None
    page = (out / "report.html").read_text("utf-8")
    for words in (
        "As planned",
        "not reached",
        "Weather did not vary",
        "5% a year (assumed)",
    ):
        assert words in page


@pytest.mark.parametrize(
    ("changes", "draws", "message"),
    [
        ({"uncertainty.buy_spread": 5}, 2, "For 5%, write 0.05"),
        ({"uncertainty.price_path": [{"buy": [1]}]}, 2, "1 year, and the run has 2"),
        ({"uncertainty.price_path": [{"buy": [1, 1]}] * 3}, 4, "a multiple of 3"),
        (FIXED_PRICES | {"uncertainty.price_path": [{"buy": [1]}]}, 2, "no effect"),
        ({}, 0, "--draws must be at least 2"),
        ({"household.a.count": 100}, 100_000, "at most 50,000"),
    ],
)
def test_mistakes_are_refused_by_name(home, changes, draws, message):
    with pytest.raises(InputError, match=message):
        uncertainty(home(changes=changes), draws=draws)


def test_the_manuals_paths_run(home):
    page = (Path(__file__).parents[3] / "docs/uncertainty.md").read_text("utf-8")
    changes = tomllib.loads(page.split("```toml\n")[1].split("```")[0])

    found = uncertainty(home(changes=changes), draws=2)

    assert found.community_draws["saving"].nunique() == 2
