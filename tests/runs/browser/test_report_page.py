"""report.html, driven in Chromium."""

import pytest
from playwright.sync_api import expect

import commonwatt


@pytest.fixture(scope="module")
def report(chromium, lane, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report") / "results"
    results = commonwatt.run(commonwatt.load(lane))
    results.save(folder)
    return (folder / "report.html").as_uri(), results


def test_a_member_s_link_leads_to_its_statement_with_the_bill_of_run(visit, report):
    url, results = report
    bill = results.members.set_index("member").loc["$x^$", "bill"]
    tab = visit(url)

    tab.get_by_role("link", name="$x^$", exact=True).first.click()

    statement = tab.locator("article:target")
    expect(statement.locator("h3")).to_have_text("$x^$")
    expect(statement).to_be_in_viewport()
    expect(statement).to_contain_text(f"{bill:.2f}")


def test_names_stay_text_and_the_charts_are_drawn(visit, report):
    tab = visit(report[0])

    expect(tab.locator("h1")).to_have_text("A <b>lane</b> {{ 1 + 1 }}")
    expect(tab.locator("script")).to_have_count(0)
    expect(tab.locator("svg text", has_text="<script>").first).to_be_visible()


def test_the_report_fits_a_phone_and_prints_a_page_for_each_member(visit, report):
    tab = visit(report[0], width=360)

    assert tab.evaluate("document.documentElement.scrollWidth") <= 360
    pages = tab.pdf().count(b"/Type /Page\n")
    assert pages > tab.locator("article").count() >= 3
