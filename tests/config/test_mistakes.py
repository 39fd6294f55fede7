"""Each mistake gets one message that names the file, the place and the way out."""

import pytest

import commonwatt
from commonwatt.config import limits

HOME = """
[[household]]
name = "a"
load = { kwh = [1.0, 0.5] }
pv = { kwh = 1 }
battery = { kwh = 4 }
"""

MISTAKES = [
    (
        {"household.a.battery.round_trp": 0.9},
        'household.a.battery.round_trp is not a known key. Did you mean "round_trip"?',
    ),
    ({"houshold": [{}]}, 'houshold is not a known key. Did you mean "household"?'),
    (
        {"household.a.battery.kwh": -4},
        "household.a.battery.kwh must be at least 0, but is -4.",
    ),
    (
        {"household.a.battery.round_trip": 86},
        "household.a.battery.round_trip must be above 0 and at most 1, but is 86. "
        "For 86%, write 0.86.",
    ),
    ({"finance.discount_rate": 5}, "For 5%, write 0.05."),
    ({"household.a.load.growth": 1}, "For 1%, write 0.01."),
    ({"household.a.pv.degradation": 0.5}, "For 0.5%, write 0.005."),
    ({"household.a.pv.degradation": -0.005}, "must be at least 0"),
    (
        {"tertiary": [{"name": "a", "load": {"kwh": 1}}]},
        'tertiary.a has a duplicate name: a household is called "a" too.',
    ),
    ({"household.a.name": "grid"}, 'the grid is called "grid" too'),
    (
        {"household.a.load.kwh": [1]},
        "household.a.load.kwh is too short: it has 1 values, and the run has 2",
    ),
    ({"tariff.buy": [1, 2, 3]}, "tariff.buy is too long"),
    (
        {"household.a.load.file": "meter.csv"},
        'household.a.load.file names "meter.csv", but there is no file at',
    ),
    (
        {"household.a.load.kwh": [1, float("nan")]},
        "household.a.load.kwh[2] must be a finite number, but is NaN.",
    ),
    ({"tariff.sell": float("inf")}, "tariff.sell must be a finite number"),
    ({"tariff.buy": "0,20"}, 'tariff.buy must be a number, but is "0,20".'),
    ({"tariff.buy": True}, "tariff.buy must be a number, but is true."),
    (
        {"tariff.buy": {"fil": "a.csv"}},
        'tariff.buy.fil is not a known key. Did you mean "file"?',
    ),
    ({"tariff.sell": {}}, "tariff.sell is missing."),
    ({"tariff.buy": {"peak": 0.3}}, "tariff.buy.peak is not a period."),
    ({"tariff.preset": "lisbon-2024-regulr"}, 'Did you mean "lisbon-2024-regular"?'),
    ({"tariff.preset": "lisbon-2024-regular"}, "tariff.contracted_kw is missing."),
    ({"tariff.charges.fee": {}}, "there is no such charge to remove"),
    ({"household.a.count": 10**9}, "household.a.count makes the run too large"),
    ({"time.steps": 10**12}, "time.steps is 1,000,000,000,000, which is too large"),
    (
        {"household.a.count": 100_000, "time.years": 100},
        "time.years makes the run too large: 100,000 members x 878,400 intervals",
    ),
    ({"time.zone": "Lisbon"}, 'Did you mean "Europe/Lisbon"?'),
    ({"time.zone": "../etc"}, "which is not a time zone"),
    (
        {"time.step": "7min"},
        "time.step must be from 5 to 60 minutes and divide the hour",
    ),
    ({"time.start": "2023-03-26T01:30"}, "which clocks in Europe/Lisbon skip"),
    ({"time.start": "2023-10-29T01:30"}, "as in 2023-10-29T01:30:00+01:00"),
    ({"sharing.rule": "auction"}, "Did you mean one of uniform_auction, "),
    ({"household.a.battery.kwh": {"norml": [4, 1]}}, "as in { normal = ["),
    ({"household.a.pv.parts.x": {}}, "parts.x is not there to remove"),
    ({"sharing.rule": "donate"}, 'Did you mean "donation"?'),
    ({"household.b.count": 2}, "household.b is not the name of a household."),
    ({"household.a.battery.kwx": {}}, "household.a.battery.kwx is not a known key."),
    (
        {"household.a.battery.soc_start": 0.1, "household.a.battery.soc_min": 0.2},
        "outside",
    ),
    (
        {"household.a.load.unit": "kW", "household.a.load.file": {}},
        "has no effect here",
    ),
    ({"household.a.pv.cost_per_kwp": 1000}, "has costs per kWp but no size. Add kwp."),
    (
        {"plant": [{"name": "p", "pv": {"kwh": 1}, "owners": {"a": 0.9}}]},
        "plant.p.owners has shares that sum to 0.9, not 1.",
    ),
    (
        {"battery": [{"name": "p", "kwh": 1, "owners": {"z": 1}}]},
        "battery.p.owners.z is not a household or a tertiary building",
    ),
    ({"finance.grant": {"share": 1, "covers": ["batery"]}}, 'Did you mean "battery"?'),
    ({"plant.*.count": 2}, "plant.* is not the name of a plant."),
    ({"battery": [{"name": "a.battery", "kwh": 1}]}, "has a duplicate name"),
    ({"plant": [{"name": "a", "count": 2, "pv": {"kwh": 1}}]}, "has a duplicate name"),
    (
        {"household.a.load.residents": 2},
        "household.a.load.residents has no effect here",
    ),
    ({"household.a.pv.losses": 0.1}, "household.a.pv.losses has no effect here"),
    (
        {"tariff.periods": [{"name": "all"}, {"name": "peak"}]},
        "periods[1] fits every moment",
    ),
    ({"household": []}, "has no members."),
    ({"format": 2}, "format is 2, but this Commonwatt reads format 1."),
    ({"site.latitude": 38}, "site.longitude is missing."),
    ({"site.climate": "lisboa"}, 'Did you mean "lisbon"?'),
    ({"household.a.pv": {"kwh": {}, "kwp": 3}}, "site has no weather"),
    ({"feeder.edges": [["grid", "b"]]}, 'feeder.edges[1] has the unknown end "b".'),
    (
        {"feeder": {"edges": [["pole", "a"]], "junctions": ["pole"]}},
        'feeder.edges does not connect "a" to the grid.',
    ),
    (
        {"tariff.periods": [{"name": "night", "hours": "22-8"}]},
        "periods leave Thursday 2023-06-01 10:00 in no period.",
    ),
]


@pytest.mark.parametrize(("changes", "message"), MISTAKES)
def test_a_mistake_is_named_with_its_file_and_the_way_out(scenario, changes, message):
    with pytest.raises(commonwatt.InputError) as refusal:
        commonwatt.run(scenario(HOME, changes))

    assert message in str(refusal.value)
    assert refusal.value.file.endswith("street.toml")
    assert refusal.value.remedy


def test_a_run_that_needs_more_memory_than_there_is_says_how_much(
    scenario, monkeypatch
):
    monkeypatch.setattr(limits, "memory_bytes", lambda: 8 * 10**9)
    town = {
        "household.a": {"count": 50_000, "load": {"annual_kwh": 3000}},
        "time": {"start": "2023-01-01T00:00", "zone": "UTC", "years": 1},
        "output.flows": True,
    }

    with pytest.raises(
        commonwatt.InputError, match=r"GB of memory, and this machine has 8 GB"
    ):
        scenario(HOME, town)


def test_broken_toml_is_reported_with_its_line(scenario_file):
    with pytest.raises(
        commonwatt.InputError, match=r"street.toml: is not valid TOML.*line 2"
    ):
        commonwatt.load(scenario_file(head="format = 1\nname = Main Street\n"))


def test_a_misspelt_study_gets_the_nearest_name():
    with pytest.raises(commonwatt.InputError, match='Did you mean "lisbon"'):
        commonwatt.load("lisbom")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_scenario_saved_by_windows_reads_the_same(scenario_file, encoding):
    path = scenario_file(HOME.replace(' = "a"', '\xa0=\xa0"Évora"'))
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding))

    assert commonwatt.load(path).household[0].name == "Évora"


def test_an_empty_price_table_is_refused(scenario):
    with pytest.raises(commonwatt.InputError, match="buy is an empty table"):
        scenario(HOME + "[baseline_tariff]\nbuy = {}")


def test_a_mistake_in_the_defaults_is_traced_to_them(scenario):
    with pytest.raises(
        commonwatt.InputError, match=r"\[household_defaults\] sets this"
    ):
        scenario(HOME + "[household_defaults]\nbattery.kww = 2")


def test_variants_whose_results_would_not_fit_are_refused(scenario, monkeypatch):
    monkeypatch.setattr(limits, "memory_bytes", lambda: 10**9)
    variants = "".join(f"[variants.v{number}]\n" for number in range(9))
    changes = {"household.a": {"count": 200, "load": {"kwh": 1}}, "time.years": 1}

    with pytest.raises(commonwatt.InputError, match="too many variants to hold"):
        commonwatt.compare(scenario(HOME + variants, changes))
