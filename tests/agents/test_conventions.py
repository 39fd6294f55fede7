"""What a user of Mesa and pandas expects of the model."""

import mesa
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import commonwatt
from commonwatt import InputError
from commonwatt.config import plugins

HOURS = pd.date_range("2023-06-01 10:00", periods=4, freq="h", tz="Europe/Lisbon")
LOAD = pd.Series([1.0, 2, 3, 4], HOURS)


def tables(load_kwh=1, **more):
    return {
        "time": {"start": "2023-06-01T10:00", "zone": "Europe/Lisbon", "steps": 4},
        "tariff": {"buy": 0.2, "sell": 0.05},
        "household": [
            {"name": "a", "load": {"kwh": load_kwh}},
            {"name": "b", "load": {"kwh": 0}, "pv": {"kwh": 2}},
        ],
        **more,
    }


def loads(scenario):
    return list(commonwatt.run(scenario).flows.query("member == 'a'")["load_kwh"])


@pytest.mark.parametrize(
    "series",
    [
        LOAD[::-1],
        LOAD.tz_convert("Asia/Tokyo"),
        LOAD.tz_localize(None).sample(frac=1, random_state=1),
        LOAD.tz_localize(None).to_period(),
        pd.concat([LOAD.shift(-4, freq="h"), LOAD]),
    ],
)
def test_a_series_is_aligned_by_its_index(series):
    assert loads(commonwatt.load(tables(series))) == [1, 2, 3, 4]
    changed = commonwatt.load(tables()).with_changes({"household.a.load.kwh": series})
    later = {"time.start": "2023-06-01T12:00", "time.steps": 2}
    assert loads(changed.with_changes(later)) == [3, 4]


@pytest.mark.parametrize("order", [1, -1])
def test_local_times_pass_through_the_hour_that_comes_twice(order):
    hours = ["00:00", "01:00", "01:00", "02:00"]
    series = pd.Series([1, 2, 3, 4], pd.to_datetime([f"2023-10-29 {h}" for h in hours]))

    scenario = commonwatt.load(
        tables(series[::order]), changes={"time.start": "2023-10-29"}
    )

    assert loads(scenario) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("series", "problem"),
    [
        (LOAD[1:], "has no value for 2023-06-01 10:00"),
        (LOAD.resample("30min").ffill(), "between two steps, at 2023-06-01 10:30"),
        (pd.concat([LOAD, LOAD[-1:]]), "has two values for 2023-06-01 13:00"),
        (LOAD.set_axis(HOURS.astype(str)), "index holds no times"),
    ],
)
def test_a_series_that_does_not_fit_is_refused(series, problem):
    with pytest.raises(InputError, match=rf"household\.a\.load\.kwh .*{problem}"):
        commonwatt.load(tables(series))


def test_a_mapping_has_variants_and_can_be_swept_and_saved(tmp_path):
    scenario = commonwatt.load(
        tables(LOAD, variants={"shared": {}, "alone": {"sharing": {"rule": "none"}}})
    )

    comparison = commonwatt.compare(scenario)
    comparison.save(tmp_path / "out", report=False)

    assert list(comparison.table["shared_in_kwh"]) == [7, 0]
    assert (tmp_path / "out" / "alone" / "members.csv").exists()
    runs = commonwatt.sweep(
        scenario,
        tmp_path / "sweep",
        grid={"time.steps": [1, 2]},
        report=False,
        workers=1,
    ).runs
    assert list(runs["load_kwh"])[:2] == [1, 3]


@pytest.mark.parametrize(
    "call",
    [
        lambda: commonwatt.Scenario(**tables()),
        lambda: commonwatt.Scenario("street"),
        lambda: commonwatt.Community("street"),
        lambda: commonwatt.run(commonwatt.Scenario.model_validate(tables(name="x"))),
    ],
)
def test_a_scenario_that_was_not_loaded_says_what_to_call(call):
    with pytest.raises(TypeError, match=r"commonwatt\.load"):
        call()


def test_a_data_frame_in_place_of_a_series_is_refused():
    with pytest.raises(InputError, match="Give one of its columns"):
        commonwatt.load(tables(LOAD.to_frame()))


@pytest.fixture(scope="module")
def street():
    changes = {
        "time.years": 3,
        "household.flat.count": 2,
        "feeder.transformer.kva": 50,
    }
    return commonwatt.load("street", changes=changes)


@pytest.mark.parametrize(
    ("time", "year", "length"),
    [
        ("2026-02-10T15:00", 1, {"time.steps": 976}),
        ("2026-12-31T23:00", 2, {"time.years": 2}),
    ],
)
def test_the_results_so_far_are_those_of_a_run_of_that_length(
    street, time, year, length
):
    model = commonwatt.Community(street)
    model.advance_to(time, year)

    so_far = model.results()
    model.advance_to("2026-03-01T00:00", 3)

    short = commonwatt.run(street.with_changes(length))
    for table in ("members", "years", "months", "batteries", "account_months"):
        pd.testing.assert_frame_equal(getattr(so_far, table), getattr(short, table))
    pd.testing.assert_frame_equal(so_far.flows, short.flows)
    assert so_far.feeder.totals == pytest.approx(short.feeder.totals)


def test_results_do_not_change_as_the_model_goes_on():
    heater = {"household.a.water_heater": {"heat_kwh": 1}}
    model = commonwatt.Community(commonwatt.load(tables(), changes=heater))
    model.step()
    results, drawn_kwh = model.results(), model.agent("a.water_heater").charge_kwh

    model.run_model()

    assert list(results.devices["load_kwh"]) == [drawn_kwh]
    assert results.months["generation_kwh"].sum() == 2


def test_the_results_of_a_changing_community_can_be_saved_in_the_midst_of_a_year(
    tmp_path,
):
    model = commonwatt.Community(commonwatt.load("adoption"))
    model.advance_to(f"{model.now:%Y}-05-01T00:00", 3)

    results = model.results()
    results.save(tmp_path / "out")

    assert set(results.years["year"]) == {1, 2, 3}
    assert results.members["bill"][0] == pytest.approx(
        model.agent(results.members["member"][0]).bill
    )


def test_the_trades_of_a_stepped_model_follow_what_was_set_on_it():
    class Regulator(mesa.Agent):
        def step(self):
            self.model.aggregator.rule = (
                "mid_market" if self.model.interval else "donation"
            )

    model = commonwatt.Community(commonwatt.load(tables()))
    Regulator(model)
    model.step()
    model.agent("a").load_scale = 2
    model.step()

    trades = model.results().trades("2023-06-01T11:00")

    pd.testing.assert_frame_equal(trades, model.trades())
    assert list(trades["paid"]) == [2 * 0.125]
    with pytest.raises(InputError, match="has not been cleared"):
        model.results().trades("2023-06-01T12:00")


def test_a_run_that_cannot_be_repeated_gives_no_invented_trades(monkeypatch):
    monkeypatch.setattr(plugins.STRATEGIES, "plugins", {})
    hidden = {"kwh": 1}
    commonwatt.strategy("secretive")(
        lambda view: commonwatt.Offer(sell_kwh=hidden["kwh"])
    )
    scenario = commonwatt.load(tables(), changes={"household.b.strategy": "secretive"})
    results = commonwatt.run(scenario)

    hidden["kwh"] = 0

    with pytest.raises(InputError, match="cannot be repeated"):
        results.trades("2023-06-01T11:00")


def test_agent_tables_have_the_time_the_name_and_every_interval():
    model = commonwatt.Community(
        commonwatt.load(tables(LOAD)),
        agent_reporters={"load": "load_kwh"},
        agenttype_reporters={commonwatt.Household: {"sold": "shared_out_kwh"}},
    )

    model.advance_to("2023-06-01T13:00")

    everyone = model.datacollector.get_agent_vars_dataframe()
    homes = model.datacollector.get_agenttype_vars_dataframe(commonwatt.Household)
    a = everyone.query("name == 'a'")
    assert (list(a["time"]), list(a["load"])) == (list(HOURS), [1, 2, 3, 4])
    assert list(homes.query("name == 'b'")["sold"]) == [1, 2, 2, 2]


def prices(model):
    model.run_model()
    return list(model.datacollector.get_model_vars_dataframe()["clearing_price"])


@pytest.mark.parametrize("reset", ["reset_rng", "reset_randomizer"])
def test_a_generator_seeds_the_model_and_reseeding_takes_effect(reset):
    changes = {
        "sharing.rule": "uniform_auction",
        "household.b.strategy": "zero_intelligence",
    }
    scenario = commonwatt.load(tables(), changes=changes)

    one, other = (
        commonwatt.Community(scenario, rng=np.random.default_rng(3)) for _ in "ab"
    )
    reseeded = commonwatt.Community(scenario)
    getattr(reseeded, reset)(7)

    assert prices(one) == prices(other) != prices(commonwatt.Community(scenario))
    assert prices(reseeded) == prices(commonwatt.Community(scenario, rng=7))


def test_what_could_have_no_effect_is_refused():
    feeder = {
        "edges": [["grid", "a"], ["a", "b"]],
        "length_m": 20,
        "transformer": {"kva": 100},
    }
    model = commonwatt.Community(commonwatt.load(tables(feeder=feeder)))

    with pytest.raises(nx.NetworkXError, match="Frozen"):
        model.feeder.add_edge("grid", "b")
    with pytest.raises(nx.NetworkXError, match="decided by the scenario"):
        model.feeder.edges["a", "b"]["length_m"] = 500
    with pytest.raises(AttributeError, match="decided by the scenario"):
        model.feeder = nx.Graph()
    with pytest.raises(AttributeError, match="buy_per_kwh is a key of the scenario"):
        model.grid.buy_per_kwh = 0.5
    with pytest.raises(AttributeError, match="subclass"):
        model.agent("a").step = print
    own = model.feeder.copy()
    own.add_edge("grid", "b")
    assert (own.number_of_edges(), model.feeder.number_of_edges()) == (3, 2)


@pytest.mark.parametrize(
    ("agent", "setting", "owner"),
    [
        ("a", "soc", "a battery"),
        ("a", "co2_g_per_kwh", "the grid"),
        ("store", "load_scale", "a member"),
        ("aggregator", "is_member", "a household"),
    ],
)
def test_a_setting_of_another_kind_of_agent_is_refused(agent, setting, owner):
    scenario = commonwatt.load(tables(battery=[{"name": "store", "kwh": 1}]))

    with pytest.raises(AttributeError, match=f"is a setting of {owner}"):
        setattr(commonwatt.Community(scenario).agent(agent), setting, 1)


@pytest.mark.parametrize("equipment", ["assets", "devices"])
def test_equipment_cannot_be_added_to_a_running_model(equipment):
    home = commonwatt.Community(commonwatt.load(tables())).agent("a")

    with pytest.raises(TypeError, match="item assignment"):
        getattr(home, equipment)["new"] = object()


def test_a_learners_margin_and_a_plug_ins_memory_can_be_read(monkeypatch):
    monkeypatch.setattr(plugins.STRATEGIES, "plugins", {})

    @commonwatt.strategy("counter")
    def counter(view):
        view.memory["calls"] = view.memory.get("calls", 0) + 1
        return commonwatt.Offer()

    changes = {"household.a.strategy": "counter", "household.b.strategy": "roth_erev"}
    scenario = commonwatt.load(tables(sharing={"rule": "pay_as_bid"}), changes=changes)
    model = commonwatt.Community(scenario)
    model.run_model()

    ask = model.offers().set_index("member")["limit_per_kwh"]["b"]
    assert ask == pytest.approx(0.05 + model.agent("b").margin * 0.15)
    assert model.agent("a").memory == {"calls": 4}
    assert np.isnan(model.agent("a").margin)
    with pytest.raises(AttributeError, match="is learned"):
        model.agent("b").margin = 0.5
