import json
import math
import pickle
import subprocess
import sys

import networkx as nx
import pandas as pd
import pytest

import commonwatt
from commonwatt import InputError
from commonwatt.environment.feeder import power_flow

ONE_OHM = [("grid", "a", 1)]


def load(*kwh):
    return {"load": {"kwh": list(kwh)}}


def pv(*kwh):
    return {"pv": {"kwh": list(kwh)}}


def far_end_pu(kw, kvar, r_ohm, x_ohm, source_v=400):
    """The root of V^4 + (2(PR + QX) - E^2) V^2 + |S|^2 |Z|^2 = 0."""
    half = source_v**2 / 2 - 1000 * (kw * r_ohm + kvar * x_ohm)
    product = 1e6 * (kw**2 + kvar**2) * (r_ohm**2 + x_ohm**2)
    return math.sqrt(half + math.sqrt(half**2 - product)) / 400


def test_a_resistive_line_gives_the_figures_worked_by_hand(run):
    # 320 V x 80 V / 1 ohm = 25.6 kW, and 6.4 kW is lost. 450 V x 50 V is 22.5 kW.
    feeder = run(ONE_OHM, {"a": load(25.6, 0) | pv(0, 22.5)}).feeder

    first, second = feeder.intervals.to_dict("records")
    assert (first["min_voltage_pu"], second["max_voltage_pu"]) == pytest.approx(
        (0.8, 1.125)
    )
    assert (first["losses_kwh"], second["losses_kwh"]) == pytest.approx((6.4, 2.5))
    assert first["line_loading"] == pytest.approx(80 / math.sqrt(3) / 100)
    totals = feeder.totals
    assert (totals["peak_import_kw"], totals["peak_export_kw"]) == pytest.approx(
        (32, 20)
    )
    assert (totals["undervoltage_h"], totals["overvoltage_h"]) == (1, 1)
    assert (totals["over_limits_h"], totals["line_overload_h"]) == (2, 0)
    assert math.isnan(totals["transformer_loading"])


def test_two_nodes_agree_with_the_closed_form(run):
    cable = {"r_ohm_per_km": 0.3, "x_ohm_per_km": 0.2, "rating_a": 100}
    feeder = {"cable": cable, "power_factor": 0.8, "source_pu": 1.02}
    homes = {"a": load(10, 2) | pv(0, 12)}

    found = run(ONE_OHM, homes, feeder=feeder, time={"step": "15min"}).feeder.nodes

    assert found.loc[1, ["min_voltage_pu", "max_voltage_pu"]].tolist() == pytest.approx(
        [far_end_pu(40, 30, 0.3, 0.2, 408), far_end_pu(-40, 6, 0.3, 0.2, 408)], rel=1e-9
    )


def test_a_transformer_is_an_impedance_with_a_rating(run):
    # The base is 400^2 / 100 kVA = 1.6 ohm, and 0.05^2 - 0.03^2 = 0.04^2.
    own = {"kva": 100, "impedance_pu": 0.05, "resistance_pu": 0.03, "iron_loss_pu": 0}
    feeder = {"transformer": own, "at": {"a": "grid"}}

    found = run([], {"a": load(120, 0)}, feeder=feeder).feeder

    voltage_pu = far_end_pu(120, 0, 0.048, 0.064)
    squared = (1.2 / voltage_pu) ** 2
    first = found.intervals.loc[0]
    assert first["max_voltage_pu"] == pytest.approx(voltage_pu)
    assert first["transformer_kw"] == pytest.approx(120 + 3 * squared)
    assert first["transformer_loading"] == pytest.approx(1.2 / voltage_pu)
    assert found.totals["transformer_overload_h"] == 1


@pytest.mark.parametrize("rule", ["none", "donation", "uniform_auction"])
def test_what_a_rule_credits_does_not_move_the_flow(run, rule):
    lines = [("grid", "a", 1), ("grid", "school", 1)]
    school = {"name": "school", **load(25.6, 0)}

    found = run(lines, {"a": pv(22.5, 0)}, tertiary=[school], sharing={"rule": rule})

    assert found.feeder.lines["losses_kwh"].tolist() == pytest.approx([2.5, 6.4])


@pytest.mark.parametrize("bids", [{}, {"strategy": "truthful"}])
def test_a_community_battery_draws_at_its_own_node(wired, bids):
    lines = [("grid", "a", 1), ("grid", "store", 0.5)]
    store = {"name": "store", "kwh": 50, "kw": 10} | bids
    rule = {"rule": "uniform_auction" if bids else "donation"}
    homes = {"a": pv(22.5, 22.5)}
    model = commonwatt.Community(wired(lines, homes, battery=[store], sharing=rule))

    model.step()
    model.step()

    assert model.agent("store").charge_kwh == 10
    assert model.agent("a").voltage_pu == pytest.approx(1.125)
    assert model.agent("store").voltage_pu == pytest.approx(far_end_pu(10, 0, 0.5, 0))


def test_own_batteries_and_contract_limits_lie_behind_the_connection(run):
    home = pv(40, 0) | load(0, 50) | {"battery": {"kwh": 10, "round_trip": 1.0}}
    limits = {"export_limit_kw": 22.5, "import_limit_kw": 25.6}

    found = run(ONE_OHM, {"a": home | {"tariff": limits}}).feeder

    assert found.intervals["losses_kwh"].tolist() == pytest.approx([2.5, 6.4])


def test_a_meter_that_nets_by_the_hour_hides_nothing_from_the_cables(run):
    homes = {"a": load(12.8, 0) | pv(0, 11.25)}

    found = run(ONE_OHM, homes, time={"step": "30min"}, sharing={"settlement": "1h"})

    assert found.feeder.intervals["transformer_kw"].tolist() == pytest.approx([32, -20])


def test_a_flow_without_a_solution_is_named_and_left_empty(run, tmp_path):
    # One ohm can deliver 400^2 / 4 = 40 kW at most.
    results = run(ONE_OHM, {"a": load(25.6, 41)})
    results.save(tmp_path / "out", report=False)

    intervals = pd.read_csv(tmp_path / "out/feeder_intervals.csv")
    assert intervals["converged"].tolist() == [True, False]
    assert intervals.drop(columns=["time", "converged"]).loc[1].isna().all()
    summary = json.loads((tmp_path / "out/summary.json").read_text())["feeder"]
    assert summary["not_converged"] == ["interval 1 (2023-06-01 11:00)"]
    assert (summary["losses_kwh"], summary["min_voltage_pu"]) == (None, None)
    assert (summary["not_converged_h"], summary["over_limits_h"]) == (1, 2)
    assert (
        "not converge for 1 h: in interval 1 (2023-06-01 11:00)" in results.warnings[0]
    )


def test_the_state_is_read_between_steps_also_of_a_copy(wired):
    model = commonwatt.Community(wired(ONE_OHM, {"a": load(25.6, 25.6)}))
    assert math.isnan(model.grid.transformer_kw)

    model.step()
    assert model.grid.transformer_kw == pytest.approx(32)
    assert model.grid.loadings()["grid", "a"] == pytest.approx(0.8 / math.sqrt(3))
    model.agent("a").load_scale = 0.0
    model.step()

    table = model.datacollector.get_model_vars_dataframe()
    assert table["min_voltage_pu"].tolist() == pytest.approx([0.8, 1])
    assert pickle.loads(pickle.dumps(model.grid.monitor)).voltage_at("a") == 1
    with pytest.raises(AttributeError, match="outcome"):
        model.grid.max_voltage_pu = 1.05


def test_later_years_have_totals_of_their_own_in_batches_of_any_size(run, monkeypatch):
    monkeypatch.setattr(power_flow, "_MOST_CELLS", 1000)
    home = {"load": {"kwh": 14.4, "growth": 0.25}}  # 360 V x 40 V, and then 18 kW

    found = run(
        ONE_OHM, {"a": home}, time={"years": 2}, feeder={"min_voltage_pu": 0.89}
    )

    years = found.feeder.years
    assert years["losses_kwh"][0] == pytest.approx(1.6 * 8784)
    assert years["min_voltage_pu"][1] == pytest.approx(far_end_pu(18, 0, 1, 0))
    assert years["undervoltage_h"].tolist() == [0, 8784]
    assert len(found.feeder.intervals) == 8784


HOMES = """
[[household]]
name = "h"
count = 5
load = { kwh = 1 }
"""


def test_a_generated_feeder_deals_members_to_its_branches(scenario):
    feeder = {"transformer": {"kva": 100}, "branches": 2, "length_m": 30}
    model = commonwatt.Community(
        scenario(HOMES, {"feeder": feeder | {"at": {"h-1": "h-5"}}})
    )

    assert nx.shortest_path(model.feeder, "h-4", "h-1") == [
        *("h-4", "h-2", "grid", "h-3", "h-5", "h-1")
    ]
    assert nx.shortest_path_length(model.feeder, "grid", "h-1", "length_m") == 60


def test_without_a_power_flow_its_library_is_not_loaded(scenario_file):
    code = (
        "import sys, commonwatt\n"
        "assert commonwatt.run(commonwatt.load(sys.argv[1])).feeder is None\n"
        "assert 'power_grid_model' not in sys.modules"
    )

    subprocess.run([sys.executable, "-c", code, scenario_file(HOMES)], check=True)


KVA = {"transformer": {"kva": 100}}


@pytest.mark.parametrize(
    ("feeder", "message"),
    [
        ({"curtail": True}, "feeder.curtail has no effect here"),
        ({"length_m": 30}, "It goes with a power flow"),
        (KVA | {"cable": "NAYY 4x150"}, 'Did you mean "NAYY 4x150 SE"'),
        (KVA | {"branches": 6}, "feeder.branches is 6, but only 5 nodes"),
        ({"branches": 2, "edges": [["grid", "h-1"]]}, "has both edges and branches"),
        ({"transformer": {"kva": 100, "impedance_pu": 4}}, "For 4%, write 0.04"),
        ({"line": [{"ends": ["grid", "h-9"]}]}, 'line[1] has the unknown end "h-9"'),
        ({"line": [{"ends": ["grid", "h-1"]}]}, 'line does not connect "h-2"'),
        ({"at": {"g": "grid"}}, "feeder.at.g is not a member"),
        ({"at": {"h": "pole"}}, 'names the unknown node "pole"'),
        ({"at": {"h-1": "h-1"}}, 'feeder.at does not connect "h-1"'),
        ({"at": {"h": "grid"}, "edges": [["grid", "h-1"]]}, "feeder.at places too"),
    ],
)
def test_mistakes_are_refused_by_name(scenario, feeder, message):
    with pytest.raises(InputError) as refusal:
        commonwatt.run(scenario(HOMES, {"feeder": feeder}))

    assert message in str(refusal.value)
