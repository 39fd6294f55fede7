import re
from html import unescape
from pathlib import Path

import pytest

import commonwatt
from commonwatt.runs.views.report.page import report_html

pytestmark = pytest.mark.filterwarnings("error")
CASES = Path(__file__).parents[3] / "cases"
HOME = '[[household]]\nname = "a"\nload.kwh = 1\npv.kwh = 0.25\n'
PLANT = '[[plant]]\nname = "roof"\npv.kwh = 3\n'
SCHOOL = '[[tertiary]]\nname = "school"\nload.kwh = 1\n'


@pytest.fixture(scope="module")
def appraised():
    return commonwatt.run(commonwatt.load(CASES / "appraisal.toml"))


@pytest.fixture(scope="module")
def full_page(appraised):
    return report_html(appraised)


@pytest.fixture
def page(scenario):
    def write(text, changes=None):
        loaded = scenario(text, changes)
        simulate = commonwatt.compare if loaded.variants else commonwatt.run
        return report_html(simulate(loaded))

    return write


def sections(html):
    return re.findall(r'<section id="(\w+)"', html)


def words(html):
    """What a reader sees."""
    body = html.partition("<body>")[2]
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", body)).split())


def statements(folder):
    return " ".join(words(f.read_text("utf-8")) for f in folder.glob("statements/*"))


def test_a_run_of_years_has_every_section_with_the_answer_first(full_page):
    assert sections(full_page) == [
        *("answer", "savings", "cash", "fairness", "flows", "days", "months", "hours"),
        *("statements", "assumptions"),
    ]
    # 0.26 kWh in each of 8,760 hours, at 0.20.
    assert (
        "That costs 3,000 EUR in all, with 3,000 EUR from the members. The members "
        "save 456 EUR in the first year."
    ) in words(full_page)


def test_the_page_needs_no_script_and_no_other_file(full_page):
    ids = re.findall(r' id="([^"]+)"', full_page)
    targets = re.findall(r'(?:href="|src="|url\()([^")]+)', full_page)

    assert "<script" not in full_page
    assert "://" not in full_page
    assert len(ids) == len(set(ids))
    assert {t for t in targets if not t.startswith("data:")} <= {f"#{i}" for i in ids}


def test_the_page_names_neither_its_scenario_file_nor_the_folder(full_page):
    assert "appraisal.toml" not in full_page
    assert str(CASES) not in full_page


def test_the_same_results_give_the_same_bytes(appraised, full_page):
    assert report_html(appraised) == full_page


@pytest.mark.parametrize(
    ("members", "flows"),
    [
        (HOME, ["flows"]),
        (HOME.replace("pv.kwh = 0.25", ""), ["flows"]),
        (PLANT + SCHOOL, ["flows"]),
        (SCHOOL, []),
    ],
    ids=["a home", "nothing generated", "no households", "only a neighbour"],
)
def test_two_hours_show_only_what_applies(page, members, flows):
    html = page(members)

    assert sections(html) == ["answer", "savings", *flows, "statements", "assumptions"]
    for absent in (r"\bnan\b", "Net present value", "CO₂ avoided", "Batteries"):
        assert not re.search(absent, words(html))
    assert 'class="caution"' not in html


def test_emissions_appear_with_a_factor(page):
    # 0.5 kWh less from the grid, at 400 g each.
    assert "CO₂ avoided 0.20 kg" in words(page(HOME, {"grid.co2_g_per_kwh": 400}))


def test_a_plants_income_is_its_owners_and_a_neighbours_saving_its_own(
    scenario, tmp_path
):
    commonwatt.run(scenario(HOME + PLANT + SCHOOL)).save(tmp_path / "out")
    text = words((tmp_path / "out/report.html").read_text("utf-8"))
    text += statements(tmp_path / "out")

    # Each hour the roof gives 0.75 kWh, sells 1 at 0.125 and exports 1.25 at 0.05.
    assert "in the community 0.38 Saving in the period studied 0.78" in text
    assert "The members save 0.78 EUR" in text
    assert "school 0.15 EUR A neighbour." in text


def test_synthetic_inputs_come_with_the_answer_and_other_notes_at_the_end(page):
    text = '[[household]]\nname = "a"\nload.annual_kwh = 3000\n'
    text += '[[battery]]\nname = "store"\nkwh = 5\n'

    top, _, end = words(page(text, {"sharing.rule": "none"})).partition("Assumptions ")

    assert "not measured here: consumption" in top
    assert "no community battery is used" not in top
    assert "no community battery is used" in end


def test_users_text_stays_text(page):
    names = ["<script>", "$x^$", "=1+1", "山田家", "{{ 7 * 7 }}"]
    text = "".join(HOME.replace('"a"', f'"{name}"') for name in names)
    changes = {"name": "</title><b>", "description": "<i>", "currency": "$<u>$"}

    html = page(text, changes)

    assert not re.search("<(script|b|i|u)>", html)
    for tag in ("th", "text"):
        shown = map(unescape, re.findall(f"<{tag}[^>]*>(.*?)</{tag}>", html))
        assert set(names) <= set(shown)


def test_the_best_variant_is_chosen_among_those_with_equal_assumptions(appraised):
    def run(changes):
        return commonwatt.run(appraised.scenario.with_changes(changes))

    variants = {
        "plain": appraised,
        "patient": run({"finance.discount_rate": 0}),
        "granted": run({"finance.grant.share": 0.01}),
    }

    html = report_html(variants)

    assert variants["patient"].community["npv"] > variants["granted"].community["npv"]
    assert sections(html)[:2] == ["answer", "variants"]
    assert "Variant granted: The plan installs" in words(html)
    assert "details granted, which gains most of the 2 variants" in words(html)
    assert "Member plain patient granted a 438 438 438 b 18 18 18" in words(html)


def test_many_variants_become_rows_and_without_an_npv_the_first_is_detailed(page):
    variants = "".join(f"[variants.v{n}]\ntariff.buy = {n}\n" for n in range(1, 11))

    text = words(page(HOME + variants))

    assert "This report details v1, because it comes first" in text
    assert "Variant a v1 0.50 v2 1.00" in text


def test_a_thousand_members_with_long_bills_have_statements(scenario, tmp_path):
    tariff = '{ preset = "lisbon-2024-collective", contracted_kw = 6.9 }'
    text = f"""
        [[household]]
        name = "a home in the long street"
        count = 1000
        load.kwh = 1
        pv = {{ kwh = {[0.0, 3.0] * 12}, cost = 900, om = 9 }}
        battery = {{ kwh = 0.5 }}
        tariff = {tariff}
    """

    commonwatt.run(scenario(text, {"time.steps": 24})).save(tmp_path / "out")

    assert len([*tmp_path.glob("out/statements/*.html")]) == 1000


def test_ten_thousand_members_are_listed_and_the_page_says_what_it_lacks(page):
    html = page(HOME + "count = 10000")

    assert "No statements are written for over 1,000 members" in words(html)
    assert "a-10000 0.40 0.30 0.10" in words(html)
    assert len(html.encode()) < 5_000_000


@pytest.mark.parametrize(
    ("share", "sources"),
    [
        (0.9, "1,000 EUR from the members and 9,000 EUR from a loan"),
        (1, "10,000 EUR from a loan"),
    ],
)
def test_the_answer_gives_the_whole_price_of_a_financed_plant(tmp_path, share, sources):
    results = commonwatt.run(
        commonwatt.load(
            {
                "time": {"start": "2025-01-01", "zone": "UTC", "years": 1},
                "tariff": {"buy": 0.2, "sell": 0.05},
                "household": [{"name": "a", "load": {"kwh": 1}}],
                "plant": [
                    {"name": "roof", "pv": {"kwh": 1, "cost": 10_000, "lifetime": 2}}
                ],
                "account": {"loan": {"share": share, "rate": 0, "years": 10}},
            }
        )
    )
    results.save(tmp_path)
    text = words(report_html(results))

    assert f"That costs 10,000 EUR in all, with {sources}." in text
    assert "What it costs 10,000 EUR" in text
    assert "the plan loses" in text
    assert "money is back for good" not in text
    assert "Paid out" not in text + statements(tmp_path)
    assert f"Paid in by members {1000 * share:,.0f}" in text
    assert "Paid into the community's account" in statements(tmp_path)


def test_the_answer_says_what_an_investor_gets_back(page):
    investor = {"share": 0.5, "income_share": 0.5, "years": 1}
    changes = {"time.years": 1, "plant.roof.pv.cost": 1000, "tariff.sell": 0.05}

    text = words(page(HOME + PLANT, changes | {"account.investor": investor}))

    # Half of what 2.25 kWh an hour earn at 0.05, in a leap year of 8,784 hours.
    assert "The investor gets 494 EUR back over 1 year." in text


def test_a_run_shorter_than_the_equipments_life_is_no_loss(page):
    changes = {"time.years": 1, "household.a.pv.cost": 2000, "finance.discount_rate": 0}

    text = words(page(HOME + "count = 2", changes))

    # Each home saves 439 in a leap year, and uses up a twenty-fifth of 2,000.
    assert "too short for the money to come back" in text
    assert "still worth 3,840 EUR" in text
    assert "the plan gains 718 EUR" in text
    assert "no member is worse off" in text


def test_members_are_counted_as_what_they_are(page):
    hall = HOME.replace('"a"', '"hall"') + 'legal_form = "public"\n'

    assert "150 homes and 1 public body" in words(
        page(HOME + "supply_points = 150\n" + hall)
    )


def test_the_page_names_no_key_or_flag_and_explains_its_abbreviations(scenario):
    changes = {"scheme": "portugal", "sharing.rounds": 2, "plant.roof.pv.cost": 9}
    answer = commonwatt.share(scenario(HOME + PLANT + SCHOOL, changes))

    text = words(report_html(answer.results, [answer]))

    assert any("sharing.rounds" in warning for warning in answer.results.warnings)
    assert not re.search(r"--\w|\w_\w|[a-z]{2}\.[a-z]{2}|\b(NPV|IRR|PV)\b", text)
    assert "kWh A kilowatt-hour" in text
    assert (text.count("Is it fair?"), text.count("Fairness score")) == (2, 1)
    assert "Gini" not in text


def test_a_cooperatives_page_says_what_each_of_its_totals_counts(page):
    text = words(
        page(
            """
            [[household]]
            name = "a"
            count = 2
            load.kwh = 1

            [[plant]]
            name = "roof"
            pv = { kwh = 1, kwp = 4, cost = 4000 }
            owners = "community"

            [account]
            entry_fee = 100
            fee_per_kwp_year = 100
            loan = { share = 0.5, rate = 0, years = 10 }
            """,
            {"time": {"start": "2023-01-01T00:00:00", "steps": {}, "years": 1}},
        )
    )

    assert "The savings are after 400 EUR of fees" in text
    assert text.count("That is before the 200 EUR that the members pay") == 2
    assert "does not count the money that the account still lacks" in text
