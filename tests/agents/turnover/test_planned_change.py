"""Planned comings, goings and purchases, worked by hand."""

import pickle

import numpy as np
import numpy_financial as npf
import pytest

import commonwatt
from commonwatt import InputError
from commonwatt.runs.results.appraisal.returns import payback_years

ROOF = {"name": "roof", "pv": {"kwh": 1, "cost": 9000, "om": 90, "lifetime": 10}}
# Sun in every second hour, and a load in the others.
DAY, NIGHT = [1.0, 0.0] * 4380, [0.0, 1.0] * 4380


def home(name, kwh=1, **keys):
    return {"name": name, "load": {"kwh": kwh}, **keys}


def by_year(table, column):
    return table.groupby("member")[column].apply(list).to_dict()


def test_a_household_outside_shares_nothing_and_pays_its_alone_tariff(run):
    results = run(
        home("a", 0, pv={"kwh": 1}),
        home("b", membership={"joins": 2, "leaves": 3}),
        alone_tariff={"buy": 0.25, "charges": {"power": {"per_year": 100}}},
        sharing__fee=0.01,
    )

    # Outside 8,760 x 0.25 + 100; inside, only the fee on a's gifts.
    assert by_year(results.years, "bill")["b"] == pytest.approx([2290, 87.6, 2290])
    assert by_year(results.years, "bill")["a"] == pytest.approx([-438, 0, -438])
    assert by_year(results.years, "joining_gain")["b"] == pytest.approx([0, 2202.4, 0])
    assert list(results.change.years["members"]) == [1, 2, 1]
    assert set(results.bills("b", year=1)["line"]) == {"energy", "power", "total"}
    assert "network fee" in set(results.bills("b", year=2)["line"])
    assert set(results.trades("2023-05-01", year=2)["giver"]) == {"a"}
    assert set(results.trades("2023-05-01", year=3)["channel"]) == {"grid"}


def test_a_leavers_coefficient_goes_to_the_others_in_proportion(run):
    results = run(
        *(home("a"), home("b"), home("c", membership={"leaves": 2})),
        plant=[ROOF],
        sharing={
            "rule": "coefficients",
            "coefficients": {"a": 0.1, "b": 0.4, "c": 0.5},
        },
    )

    shares = results.years.query("year == 2")["shared_in_kwh"] / 8760
    assert list(shares) == pytest.approx([0.2, 0.8, 0, 0])


@pytest.mark.parametrize(
    ("rule", "paid", "om"),
    [("sold", 3600, [45, 45, 90]), ("given", 0, [45, 45, 90]), ("kept", 0, [45] * 3)],
)
def test_shares_pass_on_by_the_stated_rule(run, rule, paid, om):
    homes = home("a", 0), home("b", 0, membership={"leaves": 3})
    results = run(*homes, plant=[ROOF], change__shares=rule)

    # Half of 9,000, less two of its ten years.
    change = results.change.members
    assert by_year(change, "paid_for_shares")["a"] == pytest.approx([0, 0, paid])
    assert by_year(change, "paid_for_shares")["b"] == pytest.approx([0, 0, -paid])
    assert by_year(results.years, "om")["a"] == pytest.approx(om)
    assert by_year(change, "inherited_costs")["a"] == pytest.approx([0, 0, om[2] - 45])
    # Half of the plant brings 219 - 45 a year.
    flows = [-4500, 174, 174 + paid, 174 * (rule == "kept")]
    assert results.members["npv"][1] == pytest.approx(npf.npv(0.05, flows))
    assert results.members["npv"].sum() == pytest.approx(results.community["npv"])


def test_a_joiner_buys_in_at_what_the_owners_paid_after_the_grant(run):
    results = run(
        *(home("a"), home("b", membership={"joins": 2})),
        plant=[ROOF],
        finance__grant={"share": 0.5, "cap": 1000},
    )

    assert list(results.members["investment"][:2]) == pytest.approx([8000, 0])
    assert results.change.years["paid_for_shares"][1] == pytest.approx(8000 * 0.9 / 2)


def test_a_part_that_was_bought_again_is_worth_its_new_price(run):
    roof = {"name": "roof", "pv": {"kwh": 1, "cost": 1000, "lifetime": 2}}
    results = run(
        *(home("a"), home("b", membership={"leaves": 4})),
        years=4,
        plant=[roof],
        finance__cost_escalation=0.1,
    )

    # Bought again in year 2 for 1,100, and half worn a year later.
    assert results.change.years["paid_for_shares"][3] == pytest.approx(1100 / 2 / 2)


def test_those_who_stay_bear_the_loan_and_the_running_costs(run):
    account = {
        "running_costs_per_year": 300,
        "membership_per_month": 1,
        "loan": {"share": 1, "rate": 0, "years": 3},
    }
    results = run(
        *(home(n, 0, membership={"leaves": 3}) for n in "ab"),
        home("c", 0, membership={"leaves": 2}),
        plant=[{"name": "roof", "pv": {"kwh": 0, "cost": 9000}}],
        account=account,
    )

    # 3,300 among three, then two. Wound up, it leaves its last members the loan.
    bills = by_year(results.years, "bill")
    assert (bills["a"], bills["c"]) == (
        pytest.approx([1100, 1650, 1500]),
        pytest.approx([1100, 0, 0]),
    )
    inherited = by_year(results.change.members, "inherited_costs")
    assert inherited["a"] == pytest.approx([0, 550, 500])
    assert inherited["c"] == pytest.approx([0, -1100, -1000])
    assert results.summary["change"]["inherited_costs"] == pytest.approx(2100)
    assert not results.change.members["paid_for_shares"].any()


def test_only_members_earn_incentives_and_draw_on_the_social_fund(run):
    results = run(
        home("a", 0, pv={"kwh": 1}, tags=["poor"]),
        home("b", 0, pv={"kwh": 1}, tags=["poor"], membership={"leaves": 2}),
        years=2,
        account={
            "incentives": {"premium": {"per_kwh": 0.1, "on": "generation"}},
            "social_fund": {"share": 0.5, "tag": "poor"},
        },
    )

    gains = by_year(results.years, "joining_gain")
    assert (gains["a"], gains["b"]) == (
        pytest.approx([876, 876]),
        pytest.approx([876, 0]),
    )


def test_pv_is_paid_for_ages_and_is_replaced_from_the_year_it_is_bought(run):
    pv = {"kwh": 1, "bought": 3, "cost": 2000, "om": 52, "lifetime": 2}
    results = run(home("a", pv=pv | {"degradation": 0.1}), years=5)

    years, a = results.years, results.members.iloc[0]
    assert list(years["generation_kwh"] / 8760) == pytest.approx([0, 0, 1, 0.9, 1])
    assert list(years["om"]) == [0, 0, 52, 52, 52]
    assert list(years["replacements"]) == [0, 0, 0, 2000, 0]
    flows = [0, 0, -2000, 1700, 1524.8 - 2000, 1700]
    assert (a["investment"], a["npv"]) == pytest.approx((2000, npf.npv(0.05, flows)))
    assert a["irr"] == pytest.approx(npf.irr(flows[2:]))
    assert a["payback_years"] == pytest.approx(2 + 775.2 / 1700)
    total = results.community_years["running_total"]
    assert list(total) == pytest.approx([0, 0, -300, -775.2, 924.8])


@pytest.mark.parametrize(
    ("invested", "years"),
    [([50, 0, 300, 0], 3.5), ([50, 0, 100, 0], 0.5), ([900, 0, -750, 0], 2)],
)
def test_payback_waits_for_a_later_purchase_and_counts_a_sale(invested, years):
    assert payback_years(np.array(invested), np.full(4, 100.0)) == years


def test_a_battery_starts_to_age_when_it_is_bought(run):
    battery = {"kwh": 1, "round_trip": 1, "fade": 0.2, "lifetime": 2, "cost": 500}
    results = run(
        home("a", NIGHT, pv={"kwh": DAY}, battery=battery | {"bought": 3}), years=5
    )

    assert list(results.years["from_storage_kwh"] / 4380) == pytest.approx(
        [0, 0, 1, 0.8, 1]
    )
    assert list(results.years["replacements"]) == [0, 0, 0, 500, 0]
    assert list(results.years["alone_bill"]) == pytest.approx(
        list(results.years["bill"])
    )


def test_a_later_purchase_pays_its_years_price_and_gets_what_is_left_of_the_grant(run):
    battery = {"kwh": 1, "cost": 1000, "bought": 3}
    results = run(
        home("a", pv={"kwh": 1, "cost": 1000}, battery=battery),
        finance={"cost_escalation": -0.1, "grant": {"share": 0.5, "cap": 600}},
    )

    assert list(results.change.years["investment"]) == pytest.approx(
        [500, 0, 810 - 100]
    )


def test_a_mesa_user_reads_membership_and_sets_it_between_years(street):
    later = {"kwh": 1, "kwp": 2, "bought": 2}
    homes = home("a", 0, pv=later), home("b", membership={"leaves": 2})
    model = commonwatt.Community(street(*homes, plant=[ROOF]), window=1000)
    a, b = model.agent("a"), model.agent("b")
    model.step()
    assert (b.is_member, a.pv_kwp) == (True, 0)
    with pytest.raises(InputError, match="only between years"):
        b.is_member = False

    model.advance_to("2023-12-31T23:00")
    assert (b.is_member, a.pv_kwp) == (False, 2)
    assert model.agent("roof").owners == {"a": 1}
    b.is_member = True
    model.advance_to("2023-12-31T23:00", year=2)

    assert b.bill == pytest.approx(0)
    assert model.agent("roof").owners == {"a": 0.5, "b": 0.5}
    with pytest.raises(InputError, match=r"a\.is_member is fixed by the scenario"):
        a.is_member = False


def test_a_battery_has_no_size_to_set_until_it_is_bought(street):
    model = commonwatt.Community(street(home("a", battery={"kwh": 4, "bought": 2})))
    battery = model.agent("a.battery")
    assert battery.kwh == 0
    with pytest.raises(InputError, match="not bought yet"):
        battery.kwh = 9

    model.advance_to("2023-12-31T23:00")
    assert battery.kwh == 4
    battery.kwh = 9
    model.advance_to("2023-12-31T23:00", year=2)
    assert battery.kwh == 9


PEAKY = {"vat": 0.2, "charges": {"peak": {"per_kw_peak": 2}}, "net_metering": "day"}


@pytest.mark.parametrize(
    "terms",
    [
        {"scheme": "spain", "tariff__contracted_kw": 4},
        {"scheme": "italy"},
        {"sharing__rule": "bill_sharing", "tariff": PEAKY},
        {"tariff": {"export_limit_kw": 0.3, "import_limit_kw": 0.6}},
    ],
)
def test_a_year_outside_is_the_year_of_a_household_with_no_community(run, terms):
    b = home("b", NIGHT, pv={"kwh": DAY}, battery={"kwh": 0.3})
    tables = {"years": 2, "plant": [ROOF], "battery": [{"name": "store", "kwh": 2}]}

    left = run(home("a"), b | {"membership": {"leaves": 2}}, **tables, **terms)
    alone = run(b, years=2, **terms | {"sharing__rule": "none"})

    columns = ["grid_import_kwh", "grid_export_kwh", "unserved_kwh", "bill", "saving"]
    ours, theirs = (r.years.query("member == 'b'")[columns] for r in (left, alone))
    assert list(ours.iloc[1]) == pytest.approx(list(theirs.iloc[1]))
    assert list(ours.iloc[0]) != pytest.approx(list(theirs.iloc[0]))


def test_the_results_are_saved_reported_and_pickled(run, tmp_path):
    later = {"kwh": 1, "cost": 1000, "bought": 2}
    results = run(
        home("a", pv=later), home("<b>", membership={"leaves": 3}), plant=[ROOF]
    )

    pickle.loads(pickle.dumps(results)).save(tmp_path / "out", workbook=True)

    events = (tmp_path / "out/change_events.csv").read_text().splitlines()
    assert events[1:] == ["2,a,buys_pv,planned,", "3,<b>,leaves,planned,"]
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "members goes from 2 to 1" in page
    assert "<b>" not in page.partition("How the community changes</h2>")[2]


def test_a_membership_that_never_changes_changes_no_figure(run):
    pv = {"kwh": DAY, "cost": 900}
    tables = {"plant": [ROOF], "account": {"running_costs_per_year": 99}}
    fixed = run(home("a", pv=pv), home("b"), **tables)
    free = run(home("a", pv=pv), home("b", membership={"founder": True}), **tables)

    assert fixed.change is None
    assert "change" not in fixed.summary
    figures = [own.members.select_dtypes("number") for own in (fixed, free)]
    np.testing.assert_allclose(*figures, rtol=1e-12)


MOVER = home("b", membership={"leaves": 2})


@pytest.mark.parametrize(
    ("entry", "changes", "words"),
    [
        (MOVER, {"time": {"start": "2023-01-01", "steps": 4}}, "time.steps cannot go"),
        (MOVER, {"alone_tariff": {"export_limit_kw": 1}}, "export_limit_kw differs"),
        (home("b", membership={"leaves": 2030}), {}, "Count the years of the run"),
        (home("b", membership={"joins": 2}), {}, "no member in its first year"),
        (home("b", membership={"joins": 2, "leaves": 2}), {}, "both joins and leaves"),
        (home("b", membership={"joins": 2, "founder": True}), {}, "contradicts"),
        (home("b", pv={"kwh": 1, "bought": 2, "existing": True}), {}, "no effect"),
        (home("a"), {"tertiary": [MOVER]}, "this is a buyer"),
        (
            home("a"),
            {"plant": [{"name": "p", "pv": {"kwh": 1, "bought": "by_choice"}}]},
            "plant",
        ),
    ],
)
def test_what_cannot_be_made_right_is_refused_by_name(street, entry, changes, words):
    with pytest.raises(InputError, match=words):
        street(entry, **changes)


def test_settings_that_come_to_nothing_are_named(run):
    results = run(home("a", membership={"leaves": 9}), years=1, change__attention=1)

    assert (
        "A change is planned for year 9, after the run has ended." in results.warnings
    )
    assert any(w.startswith("change.attention is not used") for w in results.warnings)
