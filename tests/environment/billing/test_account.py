import numpy_financial as npf
import pytest

import commonwatt

# Each hour the roof shares 1 kWh with a and b, and exports 1: 438 a year.
STREET = """
[[household]]
name = "a"
load = { kwh = 0.25 }
tags = ["vulnerable"]

[[household]]
name = "b"
load = { kwh = 0.75 }

[[plant]]
name = "roof"
pv = { kwh = 2, cost = 4000 }
"""
PREMIUM = {"incentives": {"premium": {"per_kwh": 0.1, "years": 2}}}


@pytest.fixture
def run(scenario):
    def with_account(account, **changes):
        time = {"time": {"start": "2023-01-01", "years": 3}}
        return commonwatt.run(scenario(STREET, time | {"account": account} | changes))

    return with_account


def bills(results, year=1):
    return list(results.years.query(f"year == {year}")["bill"])


@pytest.mark.parametrize(
    ("payout", "shares"),
    [
        ("equal", [0.5, 0.5]),
        ("consumption", [0.25, 0.75]),
        ({"a": 0.9, "b": 0.1}, [0.9, 0.1]),
        ("keep", [0, 0]),
    ],
)
def test_the_balance_is_paid_out_by_its_key_until_the_incentive_ends(
    run, payout, shares
):
    results = run(PREMIUM | {"running_costs_per_year": 76, "payout": payout})

    assert bills(results)[:2] == pytest.approx([-800 * share for share in shares])
    assert bills(results, 3)[:2] == pytest.approx([76 * share for share in shares])
    assert results.account["balance"] == pytest.approx(
        (2 * 876 - 3 * 76) * (1 - sum(shares))
    )


@pytest.mark.parametrize(
    ("on", "kwh"), [("shared", 8760), ("kept", 8760), ("generation", 17520)]
)
def test_an_incentive_names_its_base(run, on, kwh):
    account = run(
        {"incentives": {"premium": {"per_kwh": 1, "on": on, "years": 1}}}
    ).account

    assert account["incentives"] == pytest.approx(kwh)


def test_fees_come_back_as_payout_and_the_social_fund_goes_to_its_tag(run):
    fund = {"share": 0.25, "tag": "vulnerable"}

    results = run(
        PREMIUM | {"membership_per_month": 10, "social_fund": fund, "payout": {"b": 1}}
    )

    assert bills(results)[:2] == pytest.approx([120 - 219, 120 - 240 - 657])


def test_a_loan_replaces_investment_by_instalments(run):
    results = run({"loan": {"share": 0.75, "rate": 0.05, "years": 2}})

    instalment = -npf.pmt(0.05, 2, 3000)
    assert list(results.members["investment"][:2]) == [500, 500]
    assert (bills(results)[0], bills(results, 3)[0]) == pytest.approx(
        (instalment / 2, 0)
    )
    # At a rate equal to the discount rate, borrowing changes no present value.
    assert results.community["npv"] == pytest.approx(run({}).community["npv"])


def test_an_investor_pays_its_share_and_takes_part_of_the_income(run):
    results = run(
        PREMIUM | {"investor": {"share": 0.25, "income_share": 0.5, "years": 2}}
    )

    assert results.community["investment"] == 3000
    assert bills(results) == pytest.approx([-219, -219, -219])
    assert results.account["investor_irr"] == pytest.approx(npf.irr([-1000, 657, 657]))


def test_money_is_conserved_with_everything_in_the_account(run):
    account = PREMIUM | {
        "membership_per_month": 3,
        "running_costs_per_year": 50,
        "social_fund": {"share": 0.1},
        "loan": {"share": 0.5, "rate": 0, "years": 2},
        "investor": {"share": 0.2, "income_share": 0.3, "years": 1},
    }

    results = run(account, sharing={"fee": 0.01, "price": 0.07})

    comes_in = 3 * 438 + 2 * 876
    goes_out = 3 * 50 + 0.1 * 2 * 876 + 2000 + 0.3 * (876 + 438 + 0.07 * 8760)
    assert results.members["bill"].sum() == pytest.approx(goes_out - comes_in)
    assert results.account["balance"] == pytest.approx(0, abs=1e-9)
