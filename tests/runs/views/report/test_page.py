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
        *("answer", "savings", "flows", "days", "months", "hours"),
        *("cash", "fairness", "statements", "assumptions"),
    ]
    # 0.26 kWh in each of 8,760 hours, at 0.20.
    assert (
        "For an investment of 3,000 EUR, the community's bills fall by 456 EUR in the "
        "first year. The money is not earned back within 10 years."
    ) in words(full_page)


def test_a_statement_itemises_the_years_bill(appraised, tmp_path):
    appraised.save(tmp_path)
    text = statements(tmp_path)

    assert "energy 2,190 kWh 0.2000 438.00 total 438.00" in text
    assert "Bill today 876.00 New bill 438.00 Saving in the first year 438.00" in text
    assert "Payback, years 5.0" in text
    assert "Payback, years not reached" in text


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
    assert "Share of plants' income 0.38 Saving in the run 0.78" in text
    assert "bills fall by 0.78 EUR" in text
    assert "school 0.15 EUR A neighbour." in text


def test_synthetic_inputs_and_warnings_are_announced_before_the_answer(page):
    text = '[[household]]\nname = "a"\nload.annual_kwh = 3000\n'
    text += '[[battery]]\nname = "store"\nkwh = 5\n'

    top, _, rest = words(page(text, {"sharing.rule": "none"})).partition("In short")

    assert "synthetic loads" in top
    assert "no community battery is used" in top
    assert "no community battery is used" in rest


def test_users_text_stays_text(page):
    names = ["<script>", "$x^$", "=1+1", "山田家", "{{ 7 * 7 }}"]
    text = "".join(HOME.replace('"a"', f'"{name}"') for name in names)
    changes = {"name": "</title><b>", "description": "<i>", "currency": "$<u>$"}

    html = page(text, changes)

    assert not re.search("<(script|b|i|u)>", html)
    for tag in ("th", "text"):
        shown = map(unescape, re.findall(f"<{tag}[^>]*>(.*?)</{tag}>", html))
        assert set(names) <= set(shown)


def test_variants_come_first_and_the_highest_npv_is_detailed(appraised):
    dear = appraised.scenario.with_changes({"tariff.buy": 0.4})

    html = report_html({"cheap": appraised, "dear": commonwatt.run(dear)})

    assert sections(html)[:2] == ["variants", "answer"]
    assert "dear has the highest net present value" in words(html)
    assert "Member cheap dear a 438 876 b 18 35" in words(html)
    assert "bills fall by 911 EUR" in words(html).partition("In short: dear")[2]


def test_many_variants_become_rows_and_without_an_npv_the_first_is_detailed(page):
    variants = "".join(f"[variants.v{n}]\ntariff.buy = {n}\n" for n in range(1, 11))

    text = words(page(HOME + variants))

    assert "v1 is shown in detail below, because it comes first" in text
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
                "plant": [{"name": "roof", "pv": {"kwh": 1, "cost": 10_000}}],
                "account": {"loan": {"share": share, "rate": 0, "years": 10}},
            }
        )
    )
    results.save(tmp_path)
    text = words(report_html(results))

    assert f"The equipment costs 10,000 EUR, with {sources}." in text
    assert "What it costs 10,000 EUR" in text
    assert "the members lose money" in text
    assert "The money is back" not in text
    assert f"Paid in by members {1000 * share:,.0f}" in text
    assert "paid into the community's account" in statements(tmp_path)


def test_the_answer_says_what_an_investor_gets_back(page):
    investor = {"share": 0.5, "income_share": 0.5, "years": 1}
    changes = {"time.years": 1, "plant.roof.pv.cost": 1000, "tariff.sell": 0.05}

    text = words(page(HOME + PLANT, changes | {"account.investor": investor}))

    # Half of what 2.25 kWh an hour earn at 0.05, in a leap year of 8,784 hours.
    assert "The investor gets 494 EUR back over 1 year." in text
