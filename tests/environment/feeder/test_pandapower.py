"""Nets are built, saved and solved by pandapower, and solved again here."""

import copy
import json
import tomllib
from pathlib import Path

import pytest

import commonwatt
from commonwatt import InputError
from commonwatt.config.shipped import studies

IDLE = """
[[household]]
name = "a"
load = { kwh = 0 }
"""


@pytest.fixture(scope="module")
def pp():
    return pytest.importorskip("pandapower")


@pytest.fixture(scope="module")
def original(pp):
    return pytest.importorskip("pandapower.networks").create_cigre_network_lv()


@pytest.fixture
def net(original):
    return copy.deepcopy(original)


@pytest.fixture
def imported(pp, scenario, tmp_path):
    def run(net, tables=None, **feeder):
        pp.to_json(net, str(tmp_path / "net.json"))
        feeder = {"pandapower": "net.json", "pandapower_loads": "keep"} | feeder
        text = "" if tables else IDLE
        return commonwatt.run(scenario(text, {"feeder": feeder, **(tables or {})}))

    return run


def assert_agrees(pp, net, feeder):
    """Within 0.001%, which is a hundredth of what is promised."""
    pp.runpp(net, numba=False)
    live = net.bus["in_service"]
    names = net.bus["name"][live].replace("Bus 0", "grid")
    voltage_pu = feeder.nodes.set_index("node")["min_voltage_pu"][names]
    assert voltage_pu.tolist() == pytest.approx(list(net.res_bus["vm_pu"][live]), 1e-5)
    first = feeder.intervals.loc[0]
    assert first["transformer_kw"] == pytest.approx(
        1e3 * net.res_ext_grid.p_mw[0], 1e-4
    )
    assert first["line_loading"] == pytest.approx(
        net.res_line["loading_percent"].max() / 100, 1e-4
    )
    losses_mw = net.res_line["pl_mw"].sum() + net.res_trafo["pl_mw"].sum()
    assert first["losses_kwh"] == pytest.approx(1e3 * losses_mw, 1e-3)


def test_the_cigre_feeder_agrees_with_pandapower(pp, net, imported):
    results = imported(net)

    assert_agrees(pp, net, results.feeder)
    assert "net.json" in results.summary["input_sha256"]


def test_the_manuals_example_puts_the_street_on_the_cigre_feeder(
    pp, net, tmp_path, monkeypatch
):
    page = (Path(__file__).parents[3] / "docs/feeder.md").read_text("utf-8")
    example = tomllib.loads(page.split("```toml\n")[-1].split("```")[0])
    monkeypatch.chdir(tmp_path)
    pp.to_json(net, "cigre.json")
    street = tomllib.loads(studies()["street"].read_text("utf-8"))

    scenario = commonwatt.load(street | example, changes={"time.steps": 24})

    assert "Bus R18" in set(commonwatt.run(scenario).feeder.nodes["node"])


def test_cigre_also_agrees_with_members_in_the_place_of_its_loads(pp, net, imported):
    net.load["q_mvar"] = 0.75 * net.load["p_mw"]
    homes = [
        {"name": f"home {number}", "load": {"kwh": 1000 * mw}}
        for number, mw in enumerate(net.load["p_mw"])
    ]
    tables = {"household": homes, "plant": [{"name": "roof", "pv": {"kwh": 80}}]}
    keys = {"pandapower_loads": "replace", "power_factor": 0.8}

    results = imported(net, tables, at={"roof": "Bus R18"}, **keys)

    pp.create_sgen(net, 19, 0.08)
    assert_agrees(pp, net, results.feeder)


def test_so_does_it_with_taps_meshes_switches_and_generators(pp, net, imported):
    tap = ["tap_side", "tap_neutral", "tap_pos", "tap_step_percent", "tap_changer_type"]
    net.trafo[tap] = net.trafo[tap].astype({"tap_changer_type": object})
    net.trafo.loc[0, tap] = ["hv", 0, -2, 2.5, "Ratio"]
    net.trafo.loc[1, tap] = ["lv", 1, 2, 2.5, "Ratio"]
    net.trafo.loc[2, tap] = ["hv", float("nan"), 2, 2.5, "Ratio"]
    net.trafo.loc[2, ["parallel", "pfe_kw", "i0_percent"]] = [2, 0.9, 0.5]
    net.line.loc[0, ["parallel", "df"]] = [2, 0.3]
    net.ext_grid["vm_pu"] = 1.03
    net.load.loc[1, "scaling"] = 2
    net.load.loc[2, "in_service"] = False
    net.bus.loc[43, "in_service"] = False
    pp.create_line(net, 12, 19, 0.3, "NAYY 4x150 SE")
    pp.create_switch(
        net, 16, pp.create_line(net, 16, 18, 0.01, "NAYY 4x50 SE"), "l", False
    )
    pp.create_sgen(net, 17, 0.05, 0.01)
    pp.create_storage(net, 40, 0.01, 1)

    assert_agrees(pp, net, imported(net).feeder)


def set_cell(table, column, value):
    def change(pp, net):
        net[table].loc[1, column] = value

    return change


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda pp, net: pp.create_gen(net, 5, 0.1), "cannot be represented: gen (1)"),
        (lambda pp, net: pp.create_ext_grid(net, 5), "has 2 external grids"),
        (set_cell("line", "g_us_per_km", 2), 'line 1 ("Line R2-R3") has g_us_per_km'),
        (set_cell("line", "length_km", float("nan")), "has no number for length_km"),
        (set_cell("load", "const_z_p_percent", 50), "has const_z_p_percent = 50"),
        (set_cell("switch", "closed", False), 'does not connect the bus "Bus I0"'),
        (set_cell("bus", "name", "a"), 'a bus with the name of the member "a"'),
    ],
)
def test_what_cannot_be_represented_is_refused(pp, net, imported, change, message):
    change(pp, net)

    with pytest.raises(InputError) as refusal:
        imported(net)

    assert message in str(refusal.value)


def test_a_nets_loads_are_never_dropped_unasked(net, imported):
    with pytest.raises(InputError, match=r"feeder\.pandapower_loads is missing"):
        imported(net, pandapower_loads=None)


def frame(*columns, data):
    table = {"columns": columns, "index": list(range(len(data))), "data": data}
    return {"_class": "DataFrame", "_object": json.dumps(table)}


def test_a_file_is_only_data_and_needs_no_pandapower(scenario, tmp_path, monkeypatch):
    (tmp_path / "named_in_the_net.py").write_text("raise SystemExit('imported')")
    monkeypatch.syspath_prepend(tmp_path)
    thing = {"_module": "named_in_the_net", "_class": "Thing", "_object": "{}"}
    net = {
        "f_hz": 50,
        "name": thing,
        "bus": frame("name", "vn_kv", "geo", data=[["pole", 0.4, thing]]),
        "ext_grid": frame("bus", "vm_pu", data=[[0, 1.04]]),
    }
    saved = {"_class": "pandapowerNet", "_object": net}
    (tmp_path / "net.json").write_text(json.dumps(saved))
    feeder = {"pandapower": "net.json", "at": {"a": "pole"}}

    results = commonwatt.run(scenario(IDLE, {"feeder": feeder}))

    assert results.feeder.totals["max_voltage_pu"] == pytest.approx(1.04)


@pytest.mark.parametrize("content", [b"", b"[1]", b"\x80\x04", b'{"_class": "x"}'])
def test_another_file_is_refused(scenario, tmp_path, content):
    (tmp_path / "net.json").write_bytes(content)

    with pytest.raises(InputError, match=r"net\.json: is not a pandapower net"):
        commonwatt.run(scenario(IDLE, {"feeder.pandapower": "net.json"}))
