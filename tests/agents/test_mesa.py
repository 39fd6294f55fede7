"""What a Mesa user does between steps."""

import mesa
import networkx as nx
import numpy as np
import pytest

import commonwatt
from commonwatt import Battery, Community, Household, InputError

STREET = """
[[household]]
name = "a"
load = { kwh = 1 }
pv = { kwh = 4, kwp = 5 }
battery = { kwh = 10, kw = 1, round_trip = 1 }

[[household]]
name = "b"
load = { kwh = 0.5 }

[[battery]]
name = "store"
kwh = 10
kw = 0.5
round_trip = 1

[[tertiary]]
name = "school"
load = { kwh = 0.75 }
tariff = { buy = 0.15 }

[grid]
co2_g_per_kwh = 100
"""


@pytest.fixture
def model(scenario):
    return Community(scenario(STREET, {"time.steps": 5}))


def test_every_kind_of_agent_is_a_mesa_agent_on_the_feeder(model):
    assert isinstance(model, mesa.Model)
    assert model.agents.get("name") == [
        "a", "a.battery", "b", "school", "store", "grid", "aggregator",
    ]  # fmt: skip
    assert all(
        agent in model.feeder.nodes[agent.node]["agent"] for agent in model.agents
    )
    assert nx.shortest_path(model.feeder, "grid", "school") == [
        "grid",
        "a",
        "b",
        "school",
    ]


def test_the_feeder_follows_the_edges_given(scenario):
    edges = [
        ["grid", "pole"],
        *(["pole", name] for name in ("a", "b", "school", "store")),
    ]
    model = Community(
        scenario(STREET, {"feeder": {"edges": edges, "junctions": ["pole"]}})
    )

    assert nx.shortest_path(model.feeder, "a", "school") == ["a", "pole", "school"]


def test_agents_show_the_interval_just_cleared_and_their_totals(model):
    model.step()
    model.step()
    a = model.agent("a")

    assert (a.shared_out_kwh, a.to_storage_kwh, a.sold_kwh, a.grid_export_kwh) == (
        0.5,
        1.5,
        0.75,
        0.25,
    )
    assert (a.total("sold_kwh"), a.battery.soc, a.battery.charge_kwh) == (1.5, 0.2, 1)
    assert a.bill == pytest.approx(-2 * (0.75 * 0.1 + 0.25 * 0.05))
    homes = model.agents.select(agent_type=Household)
    assert homes.select(lambda home: home.shared_in_kwh > 0).get("name") == ["b"]
    assert str(model.now) == "2023-06-01 11:00:00+01:00"


def test_the_bill_so_far_holds_only_the_days_so_far(scenario):
    model = Community(
        scenario(STREET, {"time.steps": 99, "tariff.charges.fee.per_day": 24})
    )
    before = model.agent("b").bill

    model.step()

    assert (before, model.agent("b").bill) == pytest.approx((0, 1))


@pytest.mark.parametrize(
    ("agent", "setting", "value", "member", "outcome", "expected"),
    [
        ("b", "load_scale", 4, "b", "shared_in_kwh", 2),
        ("a", "generation_scale", 0.5, "a", "generation_kwh", 2),
        ("a", "pv_kwp", 10, "a", "generation_kwh", 8),
        ("a.battery", "kw", 3, "a", "to_storage_kwh", 3),
        ("a.battery", "kw", float("inf"), "a", "to_storage_kwh", 3),
        ("a.battery", "kwh", 1.25, "a.battery", "charge_kwh", 0.25),
        ("a.battery", "kwh", 0.5, "a.battery", "stored_kwh", 0.5),
        ("a.battery", "soc", 1, "a.battery", "charge_kwh", 0),
        ("a.battery", "soc_max", 0.15, "a.battery", "charge_kwh", 0.5),
        ("a.battery", "round_trip", 0.25, "a.battery", "stored_kwh", 1.5),
        ("store", "stored_kwh", 9.75, "store", "charge_kwh", 0.25),
        ("school", "profit_factor", 0, "school", "saving", 0.75 * (0.05 + 0.1)),
        ("aggregator", "rule", "none", "b", "grid_import_kwh", 0.5),
        ("aggregator", "rule", "none", "store", "charge_kwh", 0),
    ],
)
def test_a_setting_holds_from_the_next_step(
    model, agent, setting, value, member, outcome, expected
):
    model.step()

    setattr(model.agent(agent), setting, value)
    model.step()

    assert getattr(model.agent(member), outcome) == pytest.approx(expected)


def test_a_whole_agent_set_can_be_set_at_once(model):
    model.agents.select(agent_type=Battery).set("kw", 0)
    model.agent("b").load_scale = 10
    model.grid.co2_g_per_kwh = 500

    model.step()

    assert model.agent("b").co2_kg == pytest.approx(2 * 0.5)


@pytest.mark.parametrize(
    ("agent", "setting", "value", "error", "message"),
    [
        ("a", "load_kwh", 2, AttributeError, "set load_scale"),
        ("a", "tariff", None, AttributeError, "with_changes"),
        ("b", "battery", None, AttributeError, "cannot be set in a running model"),
        ("b", "pv_kwp", 3, InputError, "has no array"),
        ("a", "load_scale", float("nan"), InputError, "finite"),
        ("store", "round_trip", 86, InputError, "For 86%, write 0.86"),
        ("store", "stored_kwh", 11, InputError, "capacity is 10 kWh"),
        ("a", "kwp", 9, AttributeError, "is a key of the scenario"),
        ("grid", "buy", 5, AttributeError, "is a key of the scenario"),
        ("b", "generation_scale", 2, InputError, "has no PV"),
        ("store", "soc_max", -0.5, InputError, "from 0 to 1"),
        ("aggregator", "rule", "donate", InputError, 'Did you mean "donation"'),
    ],
)
def test_a_setting_that_cannot_hold_is_refused(
    model, agent, setting, value, error, message
):
    with pytest.raises(error, match=message):
        setattr(model.agent(agent), setting, value)


def test_models_of_one_scenario_share_no_state(model):
    model.agent("store").soc = 1
    model.run_model()

    assert Community(model.setup).agent("store").soc == 0


@pytest.mark.parametrize("window", [1, 2, 5])
def test_reporters_give_every_interval_at_any_window(scenario, window):
    model = Community(
        scenario(STREET, {"time.steps": 5}),
        window=window,
        model_reporters={"pair": lambda m: np.array([1, 2])},
        agent_reporters={"sold": "sold_kwh"},
    )
    model.datacollector.add_reporter(
        "sold", lambda m: m.ledger["sold_kwh"][:, 0], per_interval=True
    )
    model.datacollector.collect(model)
    model.step()
    model.datacollector.collect(model)
    model.datacollector.add_reporter("soc", lambda m: m.agent("store").soc)
    model.run_model()

    table = model.datacollector.get_model_vars_dataframe()

    assert list(table["stored_kwh"]) == [1.5, 3, 4.5, 6, 7.5]
    assert list(table["pair"].iloc[-1]) == [1, 2]
    assert list(table["sold"]) == [0.75] * 5
    assert list(table["baseline_co2_kg"]) == pytest.approx([0.15] * 5)
    assert list(table["buy_per_kwh"]) == [0.2] * 5
    assert list(table["time"].dt.hour) == [10, 11, 12, 13, 14]
    assert table["soc"].dropna().tolist()[-1:] == [0.25]
    sold_kwh = model.datacollector.get_agent_vars_dataframe()["sold"]
    assert (sold_kwh.count(), sold_kwh.sum()) == (3 * 5, 0.75 * 5)


def test_stepping_past_the_end_is_an_error(model):
    model.run_model()

    with pytest.raises(RuntimeError, match="The run is over"):
        model.step()


def test_who_gave_to_whom_names_every_counterparty(model):
    model.step()

    assert model.trades().round(9).to_numpy().tolist() == [
        ["a", "b", "sharing", 0.5, 0, True, 0, 0],
        ["a", "store", "storage", 0.5, 0, False, 0, 0],
        ["a", "school", "sale", 0.75, 0.1, False, 0.075, 0.075],
        ["a", "grid", "grid", 0.25, 0.05, False, 0.0125, 0.0125],
    ]


def test_gifts_are_spread_over_the_takers_by_what_they_took(scenario):
    homes = [
        {"name": name, "load": {"kwh": load, "growth": 0.25}, "pv": {"kwh": pv}}
        for name, load, pv in [("a", 0, 3), ("b", 0, 1), ("c", 0.8, 0), ("d", 2.4, 0)]
    ]
    results = commonwatt.run(scenario("", {"household": homes, "time.years": 2}))

    trades = results.trades("2023-12-25T12:30", year=2).set_index(["giver", "taker"])

    assert trades["kwh"].to_dict() == pytest.approx(
        {("a", "c"): 0.75, ("a", "d"): 2.25, ("b", "c"): 0.25, ("b", "d"): 0.75}
    )
    with pytest.raises(InputError, match="outside the run"):
        results.trades("2025-01-01")


def test_a_batterys_limits_cannot_cross(model):
    model.agent("store").soc_max = 0.5

    with pytest.raises(InputError, match="soc_min would be above soc_max"):
        model.agent("store").soc_min = 0.9


def test_enlarging_existing_pv_leaves_the_baseline_as_it_is_today(scenario):
    home = {"name": "a", "load": {"kwh": 10}, "pv": {"kwh": 2, "existing": True}}
    model = Community(scenario("", {"household": [home]}))

    model.agent("a").generation_scale = 2
    model.step()

    assert model.agent("a").saving == pytest.approx(0.4)


def test_a_reporter_can_call_a_built_in_one(scenario):
    def doubled(model):
        return 2 * model.datacollector.model_reporters["buy_per_kwh"](model)

    model = Community(scenario(STREET), model_reporters={"doubled": doubled})
    model.step()

    assert model.datacollector.model_vars["doubled"] == [pytest.approx(0.4)]
