import pytest

import commonwatt
from commonwatt.runs.report.page import report_html
from commonwatt.runs.results import views

AUCTION = {
    "time": {"start": "2026-06-01", "steps": 24 * 15},
    "sharing": {"rule": "uniform_auction", "fee": 0.01},
    "household.*": {"strategy": "zip", "forecast_error": 0.3},
    "household.flat.tags": ["<b>poor</b>"],
    "battery.store.strategy": "truthful",
    "tertiary.school.strategy": "truthful",
}


@pytest.fixture(scope="module")
def auction():
    return commonwatt.run(commonwatt.load("street", changes=AUCTION))


def test_an_auction_gets_its_sections_and_free_gifts_do_not(auction):
    gifts = commonwatt.run(commonwatt.load("street", changes={"time.steps": 48}))

    page = report_html(auction)

    for words in ("The local market", "Mean price", "&lt;b&gt;poor", "network fee"):
        assert words in page
        assert words not in report_html(gifts)


def test_the_flows_of_an_auction_count_each_kwh_once(auction):
    routes = views.energy_routes(auction)

    for end, name in (("source", "generation"), ("use", "load")):
        kwh = routes.loc[routes[end] == name, "kwh"].sum()
        assert kwh == pytest.approx(auction.community[f"{name}_kwh"])


def test_a_days_price_is_weighted_by_volume(scenario):
    homes = [
        {"name": "a", "load": {"kwh": 0}, "pv": {"kwh": [1, 3, *[0] * 398]}},
        {"name": "b", "load": {"kwh": 9}, "tariff": {"buy": [0.15, *[0.35] * 399]}},
    ]
    changes = {"household": homes, "time.steps": 400, "sharing.rule": "mid_market"}

    prices = views.daily_prices(commonwatt.run(scenario("", changes)))["clearing_price"]

    assert prices[0] == pytest.approx((0.1 + 3 * 0.2) / 4)
    assert prices[1:].isna().all()
