"""A member's three bills side by side, and its money over the years."""

import math
import re
from html import unescape

import numpy as np
import pytest

import commonwatt
from commonwatt.runs.results.member_years import lasting_payback_years
from commonwatt.runs.results.statement_lines import statement_lines

# In the first hour a has 5 kWh to spare: b gets 1, the battery 2 and the school 2. In
# the second the battery gives each home 1, and a buys 2.
STREET = """
[[household]]
name = "a"
load.kwh = [1, 3]
pv.kwh = [6, 0]

[[household]]
name = "b"
load.kwh = 1

[[battery]]
name = "store"
kwh = 2
round_trip = 1

[[tertiary]]
name = "school"
load.kwh = [2, 0]
"""


def by_name(results, member):
    """Return each line's kWh and amount today, alone and in the community."""
    return {
        line.name: [entry and (entry.quantity, entry.amount) for entry in line.entries]
        for line in statement_lines(results)[member]
    }


def words(results, folder, name):
    results.save(folder)
    html = (folder / name).read_text("utf-8").partition("<body>")[2]
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())


def test_gifts_sales_and_the_shared_battery_have_lines_of_their_own(scenario):
    lines = by_name(commonwatt.run(scenario(STREET)), "a")

    assert np.allclose(lines["energy"], [(4, 0.8), (3, 0.6), (2, 0.4)])
    assert lines["export"] == [None, pytest.approx((5, -0.25)), None]
    assert lines["to neighbours, free"][2] == (1, 0)
    assert lines["to the community battery, free"][2] == (2, 0)
    assert lines["from the community battery, free"][2] == (1, 0)
    assert lines["to buyers"][2] == pytest.approx((2, -2 * 0.125))
    assert [entry and entry[0] for entry in lines["own supply"]] == [None, 1, 1]


@pytest.mark.parametrize(
    "changes",
    [
        {"sharing.rule": "mid_market", "tariff.vat": 0.2},
        {"sharing.one_meter": {"contracted_kw": 9}},
        *({"scheme": scheme} for scheme in ("spain", "portugal", "italy")),
    ],
)
def test_a_home_without_equipment_is_billed_for_all_that_it_consumes(scenario, changes):
    plant = {"plant": [{"name": "roof", "pv": {"kwh": [4, 0.2]}}]}
    results = commonwatt.run(scenario(STREET, changes | plant))

    lines = statement_lines(results)["b"]

    for column, bill in enumerate(["baseline_bill", "alone_bill", "bill"]):
        own = [(line, line.entries[column]) for line in lines if line.entries[column]]
        billed = [(n, entry) for n, entry in own if not math.isnan(entry.amount)]
        kwh = sum(entry.quantity for line, entry in billed if line.part == "supply")
        money = sum(entry.amount for line, entry in billed if line.part != "total")
        assert kwh == pytest.approx(2)
        assert money == pytest.approx(results.members[bill][1])


def test_credit_lost_to_the_cap_leaves_exports_at_their_real_price(scenario):
    home = '[[household]]\nname = "a"\nload.kwh = [0, 1]\npv.kwh = [10, 0]'

    lines = by_name(
        commonwatt.run(scenario(home, {"tariff.credit_cap": "energy"})), "a"
    )

    assert lines["export"][2] == pytest.approx((10, -0.5))
    assert lines["credit lost"][2][1] == pytest.approx(0.5 - 0.2)


def test_the_export_income_that_is_given_up_explains_a_smaller_saving(
    scenario, tmp_path
):
    text = """
        [[household]]
        name = "a"
        load.kwh = 1

        [[plant]]
        name = "roof"
        pv = { kwh = 1, existing = true }
    """

    for name in ("report.html", "statements/a.html"):
        assert (
            "The bill falls by 0.40 Less what the plants earn from exports today "
            "\N{MINUS SIGN}0.10 Saving in the period studied 0.30"
        ) in words(commonwatt.run(scenario(text)), tmp_path / "out", name)


def test_a_statement_shows_the_replacement_that_undoes_the_payback(scenario, tmp_path):
    text = """
        [[household]]
        name = "a"
        load.kwh = 1
        pv = { kwh = 0.25, parts.inverter = { cost = 800, lifetime = 2.5 } }
    """
    results = commonwatt.run(
        scenario(text, {"time": {"start": "2023-01-01", "years": 4}})
    )

    said = words(results, tmp_path / "out", "statements/a.html").replace(
        "\N{MINUS SIGN}", "-"
    )

    # It saves 438 a year, so 1,600 are back after 3.65 years, and 800 after 1.83.
    assert results.members["payback_years"][0] == pytest.approx(800 / 438)
    assert "You pay 800 EUR for replacements in year 3." in said
    assert "back for good after 3.7 years" in said
    assert "1 -800 438 -362 2 438 76 3 438 -800 -286 4 438 152" in said
    assert "This is an estimate for the energy community street." in said


@pytest.mark.parametrize(
    ("invested", "cash_flow", "years"),
    [
        ([10, 0], [5, 10], 1.5),
        ([0, 4], [1, 6], 1.5),
        ([0, 0], [1, 1], 0),
        ([9, 0], [9, -1], math.nan),
    ],
)
def test_money_is_back_for_good_after_the_last_time_behind(invested, cash_flow, years):
    found = lasting_payback_years(
        *(np.array(a, float)[:, None] for a in (invested, cash_flow))
    )

    assert found[0] == pytest.approx(years, nan_ok=True)
