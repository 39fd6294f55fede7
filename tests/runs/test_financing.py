"""A loan or an investor changes who pays when, and not what the project is worth."""

import numpy as np
import numpy_financial as npf
import pytest

import commonwatt

# Each hour the roof shares 1 kWh with a and b, and exports 1. In a year a saves 438,
# b saves 1,314, and the exports earn 438.
STREET = """
[finance]
discount_rate = 0.05

[[household]]
name = "a"
load = { kwh = 0.25 }

[[household]]
name = "b"
load = { kwh = 0.75 }

[[plant]]
name = "roof"
pv = { kwh = 2, cost = 4000, om = 90 }
owners = { a = 0.75, b = 0.25 }
"""
THREE_YEARS = {"time": {"start": "2023-01-01", "years": 3}}
CASH_NPV = npf.npv(0.05, [-4000, 2100, 2100, 2100])
OWN_FIGURES = ["npv", "life_cycle_cost", "lcoe", "benefit_cost_ratio", "joining_gain"]


def loan(years, share=0.9, rate=0.05):
    return {"share": share, "rate": rate, "years": years}


@pytest.fixture
def street(scenario):
    return lambda changes=None: scenario(STREET, THREE_YEARS | (changes or {}))


@pytest.mark.parametrize(
    "account",
    [
        {"loan": loan(2)},
        {"loan": loan(25)},
        {"loan": loan(2, share=1), "payout": "keep"},
        {"loan": loan(25), "payout": "keep"},
    ],
)
def test_a_loan_at_the_discount_rate_moves_nobodys_own_figures(street, account):
    cash, financed = (commonwatt.run(street(c)) for c in ({}, {"account": account}))

    assert financed.community["npv"] == pytest.approx(CASH_NPV)
    assert financed.community["lcoe"] == pytest.approx(
        npf.npv(0.05, [4000, 90, 90, 90]) / npf.npv(0.05, [0, 17520, 17520, 17520])
    )
    for figure in OWN_FIGURES:
        assert financed.community[figure] == pytest.approx(cash.community[figure])
        np.testing.assert_allclose(
            financed.members[figure], cash.members[figure], atol=1e-8
        )
    np.testing.assert_allclose(
        financed.allocations["consumption"], cash.allocations["consumption"]
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"sharing.fee": 0.02},
        {"time.start": "2023-09-17T05:00:00"},
        {"finance.grant.share": 0.1},
        {"account.incentives.premium.per_kwh": 0.1, "account.payout": "consumption"},
        {"household.b.membership.leaves": 2, "sharing.rule": "mid_market"},
        {"battery": [{"name": "store", "kwh": 2, "cost": 500}]},
        {
            "tertiary": [{"name": "shop", "load": {"kwh": 0.5}}],
            "plant.roof.owners": {"a": 0.5, "shop": 0.5},
        },
    ],
)
def test_nor_does_it_move_the_communitys_in_other_settings(street, changes):
    cash = commonwatt.run(street(changes)).community
    financed = commonwatt.run(street(changes | {"account.loan": loan(7)})).community

    for figure in OWN_FIGURES:
        assert financed[figure] == pytest.approx(cash[figure])


def test_what_is_owed_at_the_end_is_the_principal_left(street):
    results = commonwatt.run(street({"account.loan": loan(10, rate=0.08)}))

    instalment = -npf.pmt(0.08, 10, 3600)
    owed = npf.fv(0.08, 3, instalment, -3600)
    flows = np.array([-400, 2100, 2100, 2100 - owed]) - [0, *[instalment] * 3]
    totals = results.community
    assert totals["owed_at_end"] == pytest.approx(owed)
    assert list(results.members["owed_at_end"][:2]) == pytest.approx(
        [0.75 * owed, 0.25 * owed]
    )
    assert list(results.community_years["cash_flow"]) == pytest.approx(flows[1:])
    assert totals["npv"] == pytest.approx(npf.npv(0.05, flows))
    assert totals["life_cycle_cost"] == pytest.approx(npf.npv(0.05, [4000, 90, 90, 90]))


@pytest.mark.parametrize(
    ("payout", "shares"), [({}, [0.75, 0.25]), ({"payout": "equal"}, [0.5, 0.5])]
)
def test_owners_repay_the_loan_unless_a_payout_is_stated(street, payout, shares):
    results = commonwatt.run(street({"account": {"loan": loan(2, rate=0), **payout}}))

    assert list(results.members["bill"][:2]) == pytest.approx(
        [3600 * share for share in shares]
    )


def test_fees_that_the_account_keeps_count_for_the_community_and_its_members(street):
    results = commonwatt.run(street({"sharing.fee": 0.02}))

    assert results.community["kept_in_account"] == pytest.approx(3 * 8760 * 0.02)
    assert results.community["npv"] == pytest.approx(CASH_NPV)
    assert results.members["npv"].sum() == pytest.approx(CASH_NPV)


@pytest.mark.parametrize("payout", ["equal", "keep"])
@pytest.mark.parametrize("years", [2, 12])
def test_an_investor_who_earns_the_discount_rate_moves_nothing(street, years, payout):
    # It takes half of the exports' 438 and of the premium's 876, and pays their worth.
    share = npf.pv(0.05, years, -657) / 8000
    account = {"incentives": {"premium": {"per_kwh": 0.1}}, "payout": payout}
    changes = {"plant.roof.pv.cost": 8000, "account": account}
    investor = {"share": share, "income_share": 0.5, "years": years}

    cash = commonwatt.run(street(changes)).community
    financed = commonwatt.run(street(changes | {"account.investor": investor}))

    for figure in OWN_FIGURES:
        assert financed.community[figure] == pytest.approx(cash[figure])


# At noon the roof has 1 kWh to spare, which the battery buys and then sells.
STORE = {
    "time": {"start": "2023-01-01", "years": 1},
    "sharing.rule": "mid_market",
    "plant.roof.pv": {"pattern": {"hours": [0] * 12 + [2] + [0] * 11}, "kwh": {}},
    "battery": [{"name": "store", "kwh": 1, "round_trip": 1, "cost": 100}],
}


def test_an_investor_takes_its_share_of_a_community_batterys_income(street):
    investor = {"share": 0.5, "income_share": 0.4, "years": 1}
    cash = commonwatt.run(street(STORE))
    financed = commonwatt.run(street(STORE | {"account.investor": investor}))

    lines = cash.bills().groupby("line")["amount"].sum()
    battery_income = -lines["share of the battery's income"]
    plant_income = cash.members["revenue"][2]
    assert battery_income > 10
    assert financed.account["to_investor"] == pytest.approx(
        0.4 * (plant_income + battery_income)
    )
    assert financed.community["joining_gain"] == pytest.approx(
        cash.community["joining_gain"]
    )


def test_who_owns_a_community_battery_does_not_change_the_communitys_npv(street):
    changes = STORE | {"tertiary": [{"name": "shop", "load": {"kwh": 0}}]}

    by_a, by_shop = (
        commonwatt.run(street(changes | {"battery.store.owners": {name: 1}})).community
        for name in ("a", "shop")
    )

    assert by_shop["npv"] == pytest.approx(by_a["npv"])


def test_the_range_of_the_npv_does_not_move_with_a_loan_at_the_discount_rate(street):
    cash, financed = (
        commonwatt.uncertainty(street(changes), draws=2).community
        for changes in ({}, {"account": {"loan": loan(25), "payout": "keep"}})
    )

    assert financed["npv_p10"] == pytest.approx(cash["npv_p10"])
    assert cash["npv_p10"] < cash["npv_p90"]


def test_a_grant_adds_its_own_amount_to_the_npv(street):
    changes = {"finance.grant.share": 0.25, "account.loan": loan(9, share=0.75)}

    assert commonwatt.run(street(changes)).community["npv"] == pytest.approx(
        CASH_NPV + 1000
    )


def test_a_loan_changes_neither_the_chosen_size_nor_the_division(street):
    # A kWp gives 876 kWh a year, which repays 400 if used and not if exported.
    changes = {
        "plant.roof.pv": {"kwh": 0.1, "kwp": 1, "cost": 0, "cost_per_kwp": 400},
        "sizing": {"keep": ["shared battery"], "module_kwp": 5},
        "sizing.pv.roof.max_kwp": 20,
    }
    cash, financed = street(changes), street(changes | {"account.loan": loan(25)})

    design = commonwatt.size(financed).results
    assert design.members["pv_kwp"].sum() == 10
    assert design.community["npv"] == pytest.approx(npf.npv(0.05, [-4000, *[1662] * 3]))
    before, after = (commonwatt.share(own, "consumption") for own in (cash, financed))
    assert after.saving == pytest.approx(before.saving)
    assert after.yearly_payments == before.yearly_payments
