import re

import pytest

import commonwatt
from commonwatt.runs.views.report.page import report_html

STREET = """
[[household]]
name = "a"
load = { kwh = 1 }

[[household]]
name = "$b^$"
load = { kwh = 3 }

[variants.cheap]
tariff.buy = 0.1

[variants.dear]
tariff.buy = 0.3

[cross.length.short]
time.steps = 1

[cross.length.long]
time.steps = 3
"""


@pytest.fixture
def compare(scenario):
    def with_chart(**keys):
        chart = {
            "title": "Bills",
            "value": "bill",
            "unit": "EUR",
            "x": "variant",
        } | keys
        return commonwatt.compare(scenario(STREET, {"chart": [chart]}))

    return with_chart


@pytest.mark.parametrize(
    ("keys", "heights"),
    [
        ({}, [0.8, 2.4]),
        ({"where": {"length": "long"}, "scale": 10}, [12, 36]),
        ({"series": "member"}, [0.2, 0.6, 0.6, 1.8]),
        ({"x": "month", "value": ["load_kwh", "bill"], "kind": "stacked"}, [8, 1.6]),
    ],
)
def test_a_chart_averages_over_the_dimensions_that_it_does_not_show(
    compare, keys, heights
):
    figure = commonwatt.figures.scenario_chart(compare(**keys), "Bills")

    assert [bar.get_height() for bar in figure.axes[0].patches] == pytest.approx(
        heights
    )


@pytest.mark.parametrize("kind", ["grid", "lines"])
def test_the_report_shows_a_scenarios_charts_with_names_as_text(compare, kind):
    page = report_html(
        compare(kind=kind, series="member", panels="length", note="<i>Mine")
    )

    assert "The study in charts" in page
    assert "&lt;i&gt;Mine" in page


@pytest.mark.parametrize(
    ("keys", "remedy"),
    [
        ({"value": "bil"}, "bill"),
        ({"x": "lenght"}, "length"),
        ({"where": {"length": "lon"}}, "long"),
    ],
)
def test_a_mistake_in_a_chart_is_found_before_the_run(compare, keys, remedy):
    with pytest.raises(
        commonwatt.InputError, match=f'chart.1. names .* mean "{remedy}"'
    ):
        compare(**keys)


def test_two_charts_on_a_page_do_not_share_markers_or_clip_paths(scenario):
    chart = {"value": "bill", "unit": "EUR", "x": "variant", "kind": "lines"}
    charts = [chart | {"title": title} for title in ("One", "Two")]

    page = report_html(commonwatt.compare(scenario(STREET, {"chart": charts})))

    ids = re.findall(r' id="(chart[^"]*)"', page)
    assert len(ids) == len(set(ids)) > 0
