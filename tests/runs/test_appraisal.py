import math

import numpy as np
import numpy_financial as npf
import pytest

import commonwatt
from commonwatt.environment.billing.costs import replacements_by_year
from commonwatt.runs.results.appraisal.fairness import jain_index
from commonwatt.runs.results.appraisal.returns import irr, npv, payback_years

YEARS = {"time": {"start": "2023-01-01", "years": 4}}


@pytest.mark.parametrize("seed", range(20))
def test_npv_and_irr_agree_with_numpy_financial(seed):
    rng = np.random.default_rng(seed)
    investment, cash_flow = rng.uniform(500, 9000), rng.uniform(10, 600, 25)

    assert npv(investment, cash_flow, 0.05) == pytest.approx(
        npf.npv(0.05, [-investment, *cash_flow])
    )
    assert irr(investment, cash_flow) == pytest.approx(
        npf.irr([-investment, *cash_flow])
    )


def test_irr_is_the_highest_root_and_empty_without_one():
    # -100 x^2 + 230 x - 132 has the roots 1.1 and 1.2.
    assert irr(100, np.array([230.0, -132])) == pytest.approx(0.2)
    assert math.isnan(irr(100, np.array([230.0, -140])))
    assert math.isnan(irr(0, np.array([-1.0, 2])))


def test_payback_is_the_first_crossing_within_its_year():
    assert payback_years(100, np.array([40.0, 80, -200, 500])) == 1.75
    assert math.isnan(payback_years(100, np.array([40.0, 59])))


@pytest.mark.parametrize(
    ("lifetime", "horizon", "years"),
    [
        (12.5, 25, [13]),
        (25, 25, []),
        (10, 25, [10, 20]),
        (2.2, 11, [3, 5, 7, 9]),
        (0.5, 2, [1, 1, 2]),
    ],
)
def test_equipment_is_bought_again_only_within_the_horizon(lifetime, horizon, years):
    bought = replacements_by_year(lifetime, np.arange(1.0, horizon + 1))

    assert list(np.repeat(np.arange(1, horizon + 1), bought.astype(int))) == years


def test_parts_grants_and_joint_equipment_enter_each_owners_cash_flow(scenario):
    street = """
    [[household]]
    name = "a"
    load = { kwh = 0 }

    [[household]]
    name = "b"
    load = { kwh = 0 }

    [[plant]]
    name = "roof"
    owners = { a = 0.75, b = 0.25 }
    [plant.pv]
    kwh = 1
    kwp = 2
    cost = 200
    cost_per_kwp = 500
    om_per_kwp = 19
    parts.inverter = { cost_per_kwp = 100, lifetime = 2.5 }

    [finance]
    discount_rate = 0
    grant = { share = 0.5, cap = 300, covers = ["pv"] }
    """

    results = commonwatt.run(scenario(street, YEARS))

    members, years = (
        results.members.set_index("member"),
        results.years.groupby("member"),
    )
    assert list(members["grant"][:2]) == [300, 150]
    assert list(members["investment"][:2]) == [0.75 * 1400 - 300, 0.25 * 1400 - 150]
    assert list(years.get_group("b")["cash_flow"]) == pytest.approx([100, 100, 50, 100])
    assert members.loc["b", "payback_years"] == pytest.approx(2)
    assert members.loc["roof", ["investment", "npv", "irr"]].isna().all()
    assert members.loc["roof", "bill"] == pytest.approx(-4 * 438)
    assert results.community["npv"] == pytest.approx(4 * 400 - 200 - 950)
    assert members["npv"].sum() == pytest.approx(results.community["npv"])


def test_costs_may_escalate(scenario):
    pv = {"kwh": 0, "cost": 100, "om": 10, "lifetime": 3}
    changes = {
        "household": [{"name": "a", "load": {"kwh": 0}, "pv": pv}],
        "finance.cost_escalation": 0.1,
    }

    years = commonwatt.run(scenario("", YEARS | changes)).years

    assert list(years["cash_flow"]) == pytest.approx([-10, -11, -12.1 - 121, -13.31])


@pytest.mark.parametrize(
    ("pv_exists", "battery_exists", "baseline_bill", "investment"),
    [
        (False, False, 2 * 0.2, 1100),
        (True, False, 0.2 - 2 * 0.05, 100),
        (False, True, 1.5 * 0.2, 1000),
        (True, True, -0.05, 0),
    ],
)
def test_existing_equipment_belongs_to_the_baseline(
    members, pv_exists, battery_exists, baseline_bill, investment
):
    home = {
        "name": "a",
        "load": {"kwh": 1},
        "pv": {"kwh": [3, 0], "cost": 1000, "existing": pv_exists},
        "battery": {
            "kwh": 1.5,
            "round_trip": 1,
            "soc_start": 1 / 3,
            "cost": 100,
            "existing": battery_exists,
        },
    }

    a = members("", {"household": [home]}).loc["a"]

    assert (a.baseline_bill, a.investment) == pytest.approx((baseline_bill, investment))
    assert a.bill == pytest.approx(-0.05)
    assert a[["npv", "irr", "payback_years"]].isna().all()


def test_a_new_plants_meter_fees_count_against_it(members):
    changes = {
        "plant": [{"name": "p", "pv": {"kwh": 0}}],
        "tariff.charges.fee.per_day": 12,
    }

    assert members("", changes).loc["p", "saving"] == pytest.approx(-1)


def test_jains_index_runs_from_one_over_n_to_one():
    assert jain_index(np.array([3.0, 3, 3])) == 1
    assert jain_index(np.array([5.0, 0, 0, 0])) == 0.25


def test_the_four_allocations_each_divide_the_whole_saving(scenario):
    homes = [
        {"name": "a", "load": {"kwh": [1, 1]}, "pv": {"kwh": [4, 0]}},
        {"name": "b", "load": {"kwh": [2, 4]}, "pv": {"kwh": [1, 1]}},
    ]

    results = commonwatt.run(scenario("", {"household": homes}))

    # a saves 0.2 and exports 2 kWh; b saves 0.6. They import 1 and 3. First a has all
    # the surplus and b all the deficit, so their weights are 2 + 3/4 and 0 + 1/4.
    shares = results.allocations.set_index("member")
    assert list(shares["as_settled"]) == pytest.approx([0.3, 0.6])
    assert list(shares["equal"]) == pytest.approx([0.45, 0.45])
    assert list(shares["consumption"]) == pytest.approx([0.225, 0.675])
    assert list(shares["surplus_deficit"]) == pytest.approx([0.825, 0.075])
    assert results.fairness["equal"] == pytest.approx((1 + 2) ** 2 / (2 * (1 + 4)))
    assert list(results.members["self_consumption"]) == pytest.approx([0.25, 1])
    assert results.community["self_consumption"] == pytest.approx(4 / 6)


def test_life_cycle_indicators(scenario):
    pv = {"kwh": 0.5, "cost": 1000, "om": 76}
    changes = {
        "time": {"start": "2023-01-01", "years": 2},
        "finance.discount_rate": 0.25,
    }

    results = commonwatt.run(
        scenario(
            "", changes | {"household": [{"name": "a", "load": {"kwh": 1}, "pv": pv}]}
        )
    )

    # Two years are worth 0.8 + 0.64. It saves 876 a year, of a bill of 1,752.
    for figures in (results.members.iloc[0], results.community):
        assert figures["life_cycle_cost"] == pytest.approx(1000 + 1.44 * 76)
        assert figures["lcoe"] == pytest.approx(1109.44 / (1.44 * 4380))
        assert figures["benefit_cost_ratio"] == pytest.approx(1.44 * 876 / 1109.44)
        assert figures["discounted_payback_years"] == pytest.approx(1 + 360 / 512)
        assert figures["saved_money_rate"] == pytest.approx(0.5)
    assert results.months["saving"][1] == pytest.approx(28 * 24 * 0.1)


def test_the_community_is_self_sufficient_only_while_nobody_imports(scenario):
    homes = [
        {"name": "a", "load": {"kwh": 1}, "pv": {"kwh": [3, 1]}},
        {"name": "b", "load": {"kwh": 1}},
    ]

    results = commonwatt.run(scenario("", {"household": homes}))

    assert list(results.members["self_sufficient_time"]) == [1, 0.5]
    assert results.community["self_sufficient_time"] == 0.5


def test_battery_use_is_the_share_of_the_load_that_storage_served(members):
    home = {
        "name": "a",
        "load": {"kwh": [1, 4]},
        "pv": {"kwh": [3, 0]},
        "battery": {"kwh": 5, "round_trip": 1},
    }

    assert members("", {"household": [home]})["battery_use"]["a"] == pytest.approx(0.4)
