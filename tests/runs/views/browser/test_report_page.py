"""report.html, driven in Chromium."""

import pytest
from playwright.sync_api import expect

import commonwatt
from commonwatt.runs.views.report.statement_files import file_names


@pytest.fixture(scope="module")
def report(chromium, lane, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report") / "results"
    results = commonwatt.run(commonwatt.load(lane))
    results.save(folder)
    return (folder / "report.html").as_uri(), results


def test_a_statement_has_the_bill_of_run_fits_a_phone_and_prints_on_a_page(
    visit, report
):
    url, results = report
    bill = results.members.set_index("member").loc["<script>", "bill"]
    name = file_names(["<script>"])["<script>"]

    tab = visit(url.replace("report.html", f"statements/{name}"), width=360)

    expect(tab.locator("h1")).to_have_text("<script>")
    expect(tab.locator(".bill .strong").last).to_contain_text(f"{abs(bill):.2f}")
    assert tab.evaluate("document.documentElement.scrollWidth") <= 360
    assert tab.pdf().count(b"/Type /Page\n") == 1


def test_names_stay_text_and_the_charts_are_drawn(visit, report):
    tab = visit(report[0])

    expect(tab.locator("h1")).to_have_text("A <b>lane</b> {{ 1 + 1 }}")
    expect(tab.locator("script")).to_have_count(0)
    expect(tab.locator("svg text", has_text="<script>").first).to_be_visible()


def test_the_report_fits_a_phone(visit, report):
    tab = visit(report[0], width=360)

    assert tab.evaluate("document.documentElement.scrollWidth") <= 360
