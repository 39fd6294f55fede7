"""The planner's questions about a community whose members and equipment change.

A year has 8,760 like hours. A kWh costs 0.20 and sells for 0.05.
"""

from itertools import product

import numpy as np
import numpy_financial as npf
import pytest

import commonwatt

HOURS = 8760
CHOOSES = {"change.attention": 1, "change.spread": 0}


def home(name, kwh=1, **keys):
    return {"name": name, "load": {"kwh": kwh}, **keys}


@pytest.fixture
def street(scenario):
    def load(*households, years=2, changes=(), **tables):
        time = {"start": "2023-01-01", "years": years}
        fixed = {"time": time, "household": list(households), "output.flows": False}
        return scenario("", fixed | tables | dict(changes))

    return load


def amounts(division, method):
    return dict(zip(division.members["member"], division.members[method], strict=True))


def test_a_joiner_shares_only_in_the_saving_of_its_own_years(street):
    giver, joiner = home("a", 0, pv={"kwh": 1}), home("c", membership={"joins": 2})

    division = commonwatt.share(street(giver, home("b"), joiner))

    # a sells for 438 a year, and sharing adds 1,314: split 1:1, and then 4:1:1.
    assert amounts(division, "shapley") == pytest.approx(
        {"a": 876 + 657 + 876, "b": 657 + 219, "c": 219}
    )
    assert amounts(division, "equal") == pytest.approx(
        {"a": 876 + 584, "b": 876 + 584, "c": 584}
    )


@pytest.mark.parametrize(
    ("shares", "alone"), [("sold", [1752 + 438 + 1752, 1752]), ("kept", [4380, 0])]
)
def test_a_coalition_has_the_part_of_a_plant_that_it_owns_in_each_year(
    street, shares, alone
):
    homes = home("a"), home("b", membership={"joins": 2})
    roof = {"name": "roof", "pv": {"kwh": 2}}

    division = commonwatt.share(street(*homes, plant=[roof], change={"shares": shares}))

    assert list(division.members["alone"]) == pytest.approx(alone)
    assert division.total == pytest.approx(2190 + 3504)


def test_in_every_coalition_a_household_keeps_the_dates_that_it_chose(street):
    # Under donation a gives its surplus away for a year, and then leaves.
    giver = home("a", 0, pv={"kwh": 1}, membership={"chooses": True})
    homes = giver, home("b"), home("c", 0)

    division = commonwatt.share(street(*homes, changes=CHOOSES))

    assert amounts(division, "shapley") == pytest.approx(
        {"a": 876 + 657, "b": 657, "c": 0}, abs=1e-6
    )


def test_a_plant_is_sized_for_the_members_that_it_will_have(street):
    pv = {"kwh": 1, "kwp": 1, "cost_per_kwp": 2500}
    homes = (
        home("a"),
        home("b", membership={"joins": 2}),
        home("c", membership={"joins": 3}),
    )
    sizing = {"module_kwp": 1, "pv": {"roof": {"max_kwp": 3}}, "keep": "shared battery"}
    plant = [{"name": "roof", "pv": pv}]

    found = commonwatt.size(street(*homes, years=3, plant=plant, sizing=sizing))

    # The second module serves b for two years. A third would serve c for only one.
    assert list(found.equipment["size"]) == [2]
    assert found.chosen.community["npv"] == pytest.approx(
        npf.npv(0.05, [-5000, 2190, 3504, 3504])
    )


def test_pv_bought_by_choice_is_valued_from_the_year_of_that_choice(street):
    pv = {"kwh": 1, "kwp": 1, "cost_per_kwp": 1000, "bought": "by_choice"}
    sizing = {"module_kwp": 1, "pv": {"a": {"max_kwp": 1}}, "keep": "shared battery"}

    found = commonwatt.size(street(home("a", pv=pv), sizing=sizing, changes=CHOOSES))

    npv = npf.npv(0.05, [0, -1000, 1752])
    assert (found.chosen.npv, found.chosen.alone_npv) == (
        pytest.approx({"a": npv}),
    ) * 2
    assert list(found.break_evens["break_even_price"]) == pytest.approx(
        [1752 / 1.05], abs=0.01
    )


def test_coefficients_fit_every_set_of_members_and_the_file_lists_its_years(
    street, tmp_path
):
    # Only 1:3 uses all 4 kWh in the first year, and only b:c = 3:1 in the second.
    cups = {"a": "ES0000000000000001TR0F", "b": "ES0000000000000002TW0F"}
    cups["c"] = "ES0000000000000003TA0F"
    night = {"pattern": {"hours": [9] * 12 + [1] * 12}}
    homes = (
        home("a", membership={"leaves": 2}),
        home("b", 3),
        {"name": "c", "load": night, "membership": {"joins": 2}},
    )
    roof = {"name": "roof", "pv": {"pattern": {"hours": [0] * 12 + [4] * 12}}}
    sharing = {
        "rule": "coefficients",
        "cau": "ES0000000000000000TT1FA000",
        "cups": cups,
    }

    found = commonwatt.optimise_coefficients(
        street(*homes, plant=[roof], sharing=sharing), year=2024
    )

    assert list(found.members["coefficient"]) == pytest.approx(
        [0.2, 0.6, 0.2], abs=2e-6
    )
    assert found.summary["saving"]["optimised"] == pytest.approx(
        HOURS * 4 * 0.2, abs=0.01
    )
    found.save(tmp_path / "out")
    rows = (tmp_path / "out" / found.filing.name).read_text("utf-8").splitlines()
    assert rows == [f"{cups['b']};0,750000", f"{cups['c']};0,250000"]


def test_no_coefficients_on_a_grid_beat_the_optimum_in_plain_runs(street):
    rng = np.random.default_rng(3)

    def day(most):
        return {"pattern": {"hours": rng.uniform(0, most, 24).tolist()}}

    stays = [{"leaves": 3}, None, {"joins": 2}]
    homes = [
        {"name": name, "load": day(most), "membership": stay}
        for name, most, stay in zip("abc", (1, 3, 2), stays, strict=True)
    ]
    homes[0]["tariff"] = {"buy": 0.35}
    scenario = street(
        *homes,
        years=3,
        plant=[{"name": "roof", "pv": day(6)}],
        sharing={"rule": "coefficients", "unused": "member", "fee": 0.01},
        changes={"finance.price_escalation": 0.1, "tariff.credit_cap": ["energy"]},
    )

    found = commonwatt.optimise_coefficients(scenario)

    def saving(weights):
        shares = dict(zip("abc", (weights / weights.sum()).tolist(), strict=True))
        changed = scenario.with_changes({"sharing.coefficients": shares})
        return commonwatt.run(changed).community["saving"]

    best = found.members["coefficient"].to_numpy()
    assert found.summary["saving"]["optimised"] == pytest.approx(saving(best))
    assert found.expected_gain == pytest.approx(
        found.summary["gain"]["equal"], abs=0.005
    )
    for a, c in set(product((0.9, 1, 1.1), repeat=2)) - {(1, 1)}:
        assert saving(best * [a, 1, c]) < saving(best)


def test_coefficients_are_found_for_a_turbine_that_is_bought_later(street):
    hill = {"name": "hill", "wind": {"kw": 4, "kwh": 4, "bought": 2}}
    sharing = {"rule": "coefficients"}

    found = commonwatt.optimise_coefficients(
        street(home("a"), home("b", 3), plant=[hill], sharing=sharing)
    )

    assert found.summary["gain"]["equal"] == pytest.approx(HOURS * 0.15, abs=0.01)


def test_hosting_counts_pv_and_batteries_from_the_year_that_they_are_bought(street):
    noon = {"pattern": {"hours": [0] * 12 + [10] + [0] * 11}, "kwp": 10}
    battery = {"kwh": 10, "kw": 5, "bought": 2}
    evening = {"pattern": {"hours": [0] * 20 + [5] * 4}}
    homes = (
        home("a", 0, pv=noon),
        {"name": "b", "load": evening, "pv": noon | {"bought": 2}, "battery": battery},
    )
    feeder = {"transformer": {"kva": 50}}

    found = commonwatt.hosting_capacity(street(*homes, years=3, feeder=feeder))

    # The transformer takes 50 kW of the second year's 20 kWp, and the battery 5 more.
    assert list(found.table["pv_kwp"]) == pytest.approx([55, 50], rel=0.015)
    assert list(found.table["year"]) == [2, 2]
    assert "on 1 Jan of year 2 at 12:00" in found.sentences()[0]
