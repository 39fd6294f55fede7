"""A community whose account owns the plant, and the money that the state adds."""

import numpy as np
import numpy_financial as npf
import pytest

import commonwatt

# Each hour the roof shares 1 kWh with a and b, and exports 1. In a year a saves 438,
# b saves 1,314, and the exports earn 438.
STREET = """
[[household]]
name = "a"
load = { kwh = 0.25 }

[[household]]
name = "b"
load = { kwh = 0.75 }

[[plant]]
name = "roof"
pv = { kwh = 2, kwp = 4, cost = 4000, om = 90 }
owners = "community"
"""
NPV = npf.npv(0.05, [-4000, 2100, 2100, 2100])
LOAN = {"share": 0.9, "rate": 0.05, "years": 2}
INSTALMENT = -npf.pmt(0.05, 2, 3600)
TO_MEMBERS = {"plant.roof.owners": "equal"}


@pytest.fixture
def run(scenario):
    def with_changes(changes=None, years=3):
        time = {"time": {"start": "2023-01-01", "years": years}}
        return commonwatt.run(scenario(STREET, time | (changes or {})))

    return with_changes


def test_the_account_buys_the_plant_and_takes_its_income(run):
    results = run()

    assert list(results.members["investment"][:2]) == [0, 0]
    assert list(results.members["saving"]) == pytest.approx([1314, 3942, 0])
    assert list(results.business_plan["cash"]) == pytest.approx(
        [-4000, -3652, -3304, -2956]
    )
    assert results.account["balance"] == pytest.approx(-2956)
    assert results.community["investment"] == 4000


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"account": {"entry_fee": 3000, "payout": "consumption"}},
        {"account": {"loan": LOAN | {"years": 9}, "fee_per_kwp_year": 300}},
        {"account": {"loan": LOAN, "payout": "keep"}, "sharing.price": 0.1},
        {"account.entry_fee": 50, "household.b.membership.joins": 2},
        {"plant.roof.pv.lifetime": 2, "account.membership_per_month": 99},
        {
            "battery": [{"name": "s", "kwh": 2, "cost": 99, "owners": "community"}],
            "plant.roof.pv": {"kwh": {}, "pattern": {"hours": [0] * 12 + [2] * 12}},
            "sharing.rule": "mid_market",
        },
    ],
)
def test_who_owns_the_plant_does_not_change_what_it_is_worth(run, changes):
    owned, by_members = run(changes), run(changes | TO_MEMBERS)

    for figure in ("npv", "npv_with_value_left", "lcoe"):
        assert owned.community[figure] == pytest.approx(by_members.community[figure])
    for figure in ("npv", "npv_with_value_left"):
        assert owned.members[figure].sum() == pytest.approx(owned.community[figure])
    if not changes:
        assert owned.community["npv"] == pytest.approx(NPV)


def test_the_business_plan_of_a_cooperative_with_a_loan_and_fees(run):
    fees = {"entry_fee": 100, "entry_fee_per_kwp": 50, "fee_per_kwp_year": 400}
    results = run({"account": {"loan": LOAN, "payout": "keep", **fees}})

    plan, left = results.business_plan, 438 + 4 * 400 - 90
    assert list(results.members["investment"][:2]) == [200, 200]
    assert list(plan["cash_flow"]) == pytest.approx(
        [0, left - INSTALMENT, left - INSTALMENT, left]
    )
    assert list(plan["debt"]) == pytest.approx([3600, INSTALMENT / 1.05, 0, 0])
    assert plan["debt_service_cover"][1] == pytest.approx(left / INSTALMENT)
    # b pays 200 to enter, and then 800 a year for its 2 kWp.
    assert results.members["payback_years"][1] == pytest.approx(200 / (1314 - 800))


def test_a_payout_waits_for_the_upkeep_the_reserve_and_the_first_deficit(run):
    inverter = {"plant.roof.pv.parts.inverter": {"cost": 200, "lifetime": 2}}
    account = {"entry_fee": 2000, "payout": "equal"}

    plan = run(inverter | {"account": account}).business_plan

    # 438 a year, less 90 of upkeep and half an inverter, repays the missing 200 first.
    assert list(plan["paid_out"]) == pytest.approx([0, 48, 248, 348])
    assert list(plan["cash"]) == pytest.approx([-200, 100, 0, 0], abs=1e-6)


@pytest.mark.parametrize(
    "key", ["account.membership_per_month", "account.fee_per_kwp_year", "sharing.price"]
)
def test_at_its_break_even_value_the_account_just_pays_its_way(run, key):
    changes = {
        "account": {"loan": LOAN, "entry_fee": 200, "payout": "keep"},
        "finance.price_escalation": 0.1,
    }
    found = run(changes).break_even.set_index("key").loc[key]

    at_end, always = (
        run(changes | {key: float(found[column])}).business_plan["cash"]
        for column in ("by_the_end", "in_every_year")
    )

    assert at_end.iloc[-1] == pytest.approx(0, abs=1e-6)
    assert at_end.min() < -100
    assert always[1:].min() == pytest.approx(0, abs=1e-6)


def test_the_break_even_price_is_not_earned_on_what_a_battery_stores(run):
    pv = {"pattern": {"hours": [2, 0] * 12}, "cost": 657}
    changes = {
        "plant": [{"name": "roof", "pv": pv, "owners": "community"}],
        "battery": [{"name": "store", "kwh": 1, "round_trip": 1}],
        "account": {"payout": "keep"},
        "sharing.price": 0.01,
    }

    found = run(changes, years=1).break_even.set_index("key")["by_the_end"]

    # The roof shares 4,380 kWh, and the battery pays it 0.05 for as many again.
    assert found["sharing.price"] == pytest.approx((657 - 4380 * 0.05) / 4380)


def test_incentives_are_split_between_producers_consumers_and_the_community(run):
    account = {
        "incentives": {"premium": {"per_kwh": 0.1}},
        "split": {"producers": 0.5, "consumers": 0.4, "community": 0.1},
    }

    results = run(TO_MEMBERS | {"account": account}, years=1)

    assert list(results.members["bill"]) == pytest.approx(
        [-0.4 * 876 / 4, -0.4 * 876 * 3 / 4, -438 - 0.5 * 876]
    )
    assert results.account["balance"] == pytest.approx(87.6)


@pytest.mark.parametrize(("kwp", "fee"), [(3, 0), (20, 15), (100, 95)])
def test_gse_charges_for_each_plant_by_its_size(run, kwp, fee):
    """The fee for 100 kW is the example in CER Dinamo's answers."""
    plant = {"plant.roof.pv": {"kwh": 2, "kwp": kwp}}

    assert run({"scheme": "italy"} | plant, years=1).account["plant_fees"] == fee


@pytest.mark.parametrize(
    ("grant", "pv", "paid"),
    [
        ({"amount": 1500}, {}, 1500),
        ({"amount": 1500, "share": 0.25}, {}, 1000),
        ({"share": 0.4, "cost_caps": "italy"}, {}, 1600),
        ({"share": 0.4, "cost_caps": "italy"}, {"cost": 8000}, 0.4 * 4 * 1500),
        ({"share": 0.4, "cost_caps": "italy"}, {"cost": 9e4, "kwp": 50}, 0.4 * 60_000),
    ],
)
def test_a_grant_is_a_share_or_a_lump_sum_within_its_caps(scenario, grant, pv, paid):
    changes = {"finance.grant": grant, "plant.roof.pv": {"kwh": 2} | pv}

    results = commonwatt.run(scenario(STREET, changes))

    assert results.community["grant"] == pytest.approx(paid)


def test_a_person_deducts_its_part_of_the_price_over_the_years(run):
    changes = TO_MEMBERS | {
        "finance.tax_deduction": {"share": 0.5, "years": 4, "cap": 1600},
        "household.b.legal_form": "business",
    }

    plain, aided = (run(own).members for own in (TO_MEMBERS, changes))

    assert list(aided["tax_relief"][:2]) == [600, 0]
    gain = aided["npv"] - plain["npv"]
    assert gain[0] == pytest.approx(npf.npv(0.05, [0, 200, 200, 200]))


def test_a_business_gets_back_the_vat_on_its_bills_and_its_equipment(run):
    changes = TO_MEMBERS | {
        "tariff.vat": 0.25,
        "finance.vat_recovery.equipment_rate": 0.25,
        "household.b.legal_form": "business",
    }

    members = run(changes, years=1).members[:2]

    assert list(members["saving"]) == pytest.approx([438 * 1.25, 1314])
    assert list(members["investment"]) == pytest.approx([2000, 1600])
    assert list(members["om"]) == pytest.approx([45, 36])


@pytest.mark.parametrize("years", [1, 3, 5])
def test_equipment_that_just_pays_over_its_life_just_pays_in_any_run(run, years):
    price = npf.pv(0.05, 5, -2100)
    changes = {"plant.roof.pv": {"cost": price, "lifetime": 5}}

    totals = run(TO_MEMBERS | changes, years).community

    assert totals["value_left"] == pytest.approx(npf.pv(0.05, 5 - years, -2100))
    np.testing.assert_allclose(totals["npv_with_value_left"], 0, atol=1e-6)


def test_coefficients_count_what_members_pay_the_cooperative_as_its_income(scenario):
    sharing = {"rule": "coefficients", "price": 0.17, "unused": "member"}
    street = scenario(STREET, {"sharing": sharing, "plant.roof.pv.kwh": 1})

    found = commonwatt.optimise_coefficients(street)

    # A member gains more by exporting its share, but then the account gets nothing.
    assert list(found.members["coefficient"]) == pytest.approx([0.25, 0.75])
    assert found.comparison["saving"].iloc[-1] == pytest.approx(2 * 0.20)
