import numpy as np
import pytest

import commonwatt

TOWN = """
[[household]]
name = "h"
count = 400
load.kwh = { lognormal = [3, 1] }
pv = { choice = [{}, { kwh = { uniform = [2, 4] } }], weights = [3, 1] }
tariff.buy = { choice = [0.2, 0.3] }
strategy.choice = ["truthful", { name = "markup", markup = { uniform = [0, 0.2] } }]
tags = { choice = [[], ["vulnerable"]], weights = [0.8, 0.2] }
"""


def test_members_follow_their_distributions_independently(scenario):
    homes = scenario(TOWN).household

    loads = np.array([home.load.kwh for home in homes])
    has_pv = np.array([home.pv is not None for home in homes])
    assert (loads.mean(), loads.std()) == pytest.approx((3, 1), abs=0.15)
    assert has_pv.mean() == pytest.approx(0.25, abs=0.06)
    assert np.mean([home.pv.kwh for home in homes if home.pv]) == pytest.approx(
        3, abs=0.2
    )
    assert abs(np.corrcoef(loads, has_pv)[0, 1]) < 0.15
    assert {home.strategy.name for home in homes} == {"truthful", "markup"}


@pytest.mark.parametrize(
    ("key", "distribution", "low", "high"),
    [
        ("residents", {"integers": [1, 5]}, 1, 5),
        ("annual_kwh", {"normal": [100, 300]}, 0, 1000),
        ("annual_kwh", {"normal": [3000, 900], "min": 2900, "max": 3100}, 2900, 3100),
        ("annual_kwh", {"normal": [3000, 0]}, 3000, 3000),
    ],
)
def test_draws_keep_within_their_bounds(scenario, key, distribution, low, high):
    home = {"name": "h", "count": 200, "load": {key: distribution}}

    drawn = [
        getattr(h.load, key) for h in scenario("", {"household": [home]}).household
    ]

    assert low <= min(drawn) <= low + 0.05 * (high - low)
    assert high - 0.3 * (high - low) <= max(drawn) <= high


def test_adding_a_member_or_a_key_changes_nobody_elses_draws(scenario):
    few = scenario(TOWN, {"household.h.count": 5}).household
    more = scenario(TOWN, {"household.h.count": 6}).household
    wider = scenario(
        TOWN,
        {"household.h.count": 5, "household.h.forecast_error": {"uniform": [0, 1]}},
    )

    assert more[:5] == few
    assert [home.load for home in wider.household] == [home.load for home in few]
    assert scenario(TOWN, {"household.h.count": 5, "seed": 1}).household != few


def test_keys_go_into_each_table_of_a_choice_but_create_none(scenario):
    changes = {"household.h.pv.cost": 9, "household_defaults.pv.om": 1}

    before, after = scenario(TOWN).household, scenario(TOWN, changes).household

    assert [home.pv is None for home in after] == [home.pv is None for home in before]
    assert {(home.pv.cost, home.pv.om) for home in after if home.pv} == {(9, 1)}


def test_results_are_grouped_by_entry_strategy_and_tag(scenario):
    plant = {"name": "roof", "pv": {"kwh": 1, "cost": 400}, "owners": {"h": 1}}
    results = commonwatt.run(
        scenario(TOWN, {"plant": [plant], "household.h.tags.weights": [1, 1]})
    )

    groups = results.groups.set_index(["by", "group"])
    vulnerable = results.members[results.members["tags"] == "vulnerable"]
    assert groups.loc[
        ("entry", "h"), ["members", "investment"]
    ].tolist() == pytest.approx([400, 1])
    assert groups.loc["strategy", "members"].sum() == 401
    assert groups.loc[("tag", "vulnerable"), "members"] == len(vulnerable) > 160
    assert groups.loc[("tag", "vulnerable"), "bill"] == pytest.approx(
        vulnerable["bill"].mean()
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"load.kwh": {"uniform": [4, 2]}},
            "household.h.load.kwh has its bounds reversed",
        ),
        ({"load.kwh": {"normal": [4]}}, "load.kwh.normal must have 2 values"),
        ({"load.kwh": {"normal": [4, -1]}}, "impossible mean or spread"),
        ({"tags.weights": [1]}, "choices and weights that do not match"),
        (
            {"strategy": {"choice": ["zip", "zap"], "weights": [1, 0]}},
            'Did you mean "zip"',
        ),
        ({"forecast_error": {"normal": [0.9, 0.1]}}, "The member drew this"),
        ({"count": 10**9}, "makes the run too large"),
    ],
)
def test_a_mistake_in_a_distribution_is_found_whatever_is_drawn(
    scenario, changes, message
):
    with pytest.raises(commonwatt.InputError, match=message):
        scenario(TOWN, {f"household.h.{key}": value for key, value in changes.items()})
