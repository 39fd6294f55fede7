"""An array's output follows its size, and its age since it was last bought."""

import json

import pytest

import commonwatt

HOME = """
[[household]]
name = "a"
load = { kwh = 0 }
pv = { %s, kwp = 5, cost_per_kwp = 1000 }

[variants.five]

[variants.one]
household.a.pv.kwp = 1
"""
KWP = "household.a.pv.kwp"


def generated(scenario):
    return commonwatt.run(scenario).community["generation_kwh"]


@pytest.mark.parametrize(
    "output",
    [
        "kwh = 2",
        "kwh = [1, 3]",
        "kwh = 4, scale = 0.5",
        f"pattern.hours = {[2] * 24}",
        'file = "pv.csv"',
    ],
)
def test_a_new_kwp_scales_a_given_output(scenario, tmp_path, output):
    (tmp_path / "pv.csv").write_text(
        "time,kwh\n2023-06-01 10:00,1\n2023-06-01 11:00,3\n"
    )
    five = scenario(HOME % output)
    one = five.with_variant("one")

    assert [generated(five), generated(one)] == pytest.approx([4, 0.8])
    assert generated(one.with_changes({KWP: 10})) == pytest.approx(8)
    none = five.with_changes({KWP: 0})
    assert generated(none) == 0
    assert generated(none.with_changes({KWP: 5})) == pytest.approx(4)


@pytest.mark.parametrize(
    ("changes", "kwh"),
    [
        ({KWP: 10, "household.a.pv.kwh": 3}, 6),
        ({"household.a.pv.kwh": 3, KWP: 10}, 6),
        ({"household.a.pv": {"kwp": 10, "scale": 2}}, 8),
        ({KWP: 10, "household.a.pv.scale": 0.5}, 4),
        ({KWP: 10, "household.a.pv.output_kwp": 10}, 4),
        ({"household.*.pv.kwp": {"choice": [10]}}, 8),
    ],
)
def test_what_is_set_beside_the_new_kwp_is_honoured(scenario, changes, kwh):
    assert generated(scenario(HOME % "kwh = 2", changes)) == pytest.approx(kwh)


@pytest.mark.parametrize(
    ("defaults", "own", "changes"),
    [
        ("{ kwh = 2, kwp = 5 }", "{ kwp = 10 }", {}),
        ("{ kwh = 2, kwp = 5 }", "{ om = 1 }", {"household_defaults.pv.kwp": 10}),
        ("{ kwp = 5 }", "{ kwh = 2 }", {"household_defaults.pv.kwp": 10}),
    ],
)
def test_a_size_in_the_defaults_scales_too(scenario, defaults, own, changes):
    text = f"""
    [household_defaults]
    pv = {defaults}

    [[household]]
    name = "a"
    load.kwh = 0
    pv = {own}
    """

    assert generated(scenario(text, changes)) == pytest.approx(8)


def test_a_sweep_of_kwp_scales_the_output(scenario, tmp_path):
    home, grid = scenario(HOME % "kwh = 2"), {KWP: [1, 10]}

    runs = commonwatt.sweep(
        home, tmp_path / "out", grid=grid, workers=1, report=False
    ).runs

    assert list(runs["generation_kwh"]) == pytest.approx([0.8, 8])


def test_the_resolved_scenario_of_a_resized_array_gives_the_same_run(scenario):
    summary = commonwatt.run(scenario(HOME % "kwh = 2", {KWP: 1})).summary

    again = scenario("", json.loads(json.dumps(summary["scenario"])))

    assert generated(again) == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("keys", "levels"),
    [
        ({"lifetime": 2}, [1, 0.9, 1, 0.9, 1]),
        ({"lifetime": 2.5}, [1, 0.9, 0.81, 0.9**0.5, 0.9**1.5]),
        ({"lifetime": 2, "bought": 2}, [0, 1, 0.9, 1, 0.9]),
        ({"lifetime": 2, "existing": True}, [1, 0.9, 0.81, 0.729, 0.6561]),
        ({"parts": {"inverter": {"lifetime": 2}}}, [1, 0.9, 0.81, 0.729, 0.6561]),
    ],
)
def test_modules_that_are_bought_again_start_new(scenario, keys, levels):
    pv = {"kwh": 1, "cost": 1000, "degradation": 0.1, **keys}
    changes = {
        "time": {"start": "2025-01-01", "years": 5},
        "household": [{"name": "a", "load": {"kwh": 0}, "pv": pv}],
    }

    years = commonwatt.run(scenario("", changes)).years

    assert list(years["generation_kwh"] / 8760) == pytest.approx(levels)
