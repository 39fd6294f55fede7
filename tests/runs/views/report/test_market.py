import pytest

import commonwatt
from commonwatt.runs.results import views
from commonwatt.runs.results.routes import energy_routes

AUCTION = {
    "time": {"start": "2026-06-01", "steps": 24 * 15},
    "sharing": {"rule": "uniform_auction", "fee": 0.01},
    "household.*": {"strategy": "zip", "forecast_error": 0.3},
    "household.flat.tags": ["<b>poor</b>"],
    "battery.store.strategy": "truthful",
    "tertiary.school.strategy": "truthful",
}
ARBITRAGE = {
    "time.steps": 99,
    "tariff.sell": {"day": 0.19, "night": 0.01},
    "battery.store.dispatch": "optimal",
}


@pytest.fixture(scope="module")
def auction():
    return commonwatt.run(commonwatt.load("street", changes=AUCTION))


def pages(results, folder):
    """The report and all the statements, as one text."""
    results.save(folder)
    return "".join(file.read_text("utf-8") for file in folder.rglob("*.html"))


def test_an_auction_gets_its_sections_and_free_gifts_do_not(auction, tmp_path):
    gifts = commonwatt.run(commonwatt.load("street", changes={"time.steps": 48}))

    page, other = pages(auction, tmp_path / "a"), pages(gifts, tmp_path / "b")

    for words in ("The local market", "Mean price", "Fees on shared energy"):
        assert words in page
        assert words not in other


@pytest.mark.parametrize(
    "changes", [AUCTION, ARBITRAGE, {"scheme": "spain", "time.steps": 99}]
)
def test_the_flows_count_each_kwh_once(changes):
    results = commonwatt.run(commonwatt.load("street", changes=changes))

    routes = energy_routes(results)

    charged_kwh = routes.query("source == 'grid' and via == 'storage'")["kwh"].sum()
    assert (charged_kwh > 1) or changes is not ARBITRAGE
    for end, name in (("source", "generation"), ("use", "load")):
        kwh = routes.loc[routes[end] == name, "kwh"].sum()
        assert kwh == pytest.approx(results.community[f"{name}_kwh"])


def test_a_days_price_is_weighted_by_volume(scenario):
    homes = [
        {"name": "a", "load": {"kwh": 0}, "pv": {"kwh": [1, 3, *[0] * 398]}},
        {"name": "b", "load": {"kwh": 9}, "tariff": {"buy": [0.15, *[0.35] * 399]}},
    ]
    changes = {"household": homes, "time.steps": 400, "sharing.rule": "mid_market"}

    prices = views.daily_prices(commonwatt.run(scenario("", changes)))["clearing_price"]

    assert prices[0] == pytest.approx((0.1 + 3 * 0.2) / 4)
    assert prices[1:].isna().all()


def test_a_member_building_is_not_called_a_neighbour(tmp_path):
    member = {
        "time.steps": 48,
        "tertiary.school": {"member": True, "profit_factor": {}},
    }

    page = pages(commonwatt.run(commonwatt.load("street", changes=member)), tmp_path)

    assert "8 homes, 1 business and 1 plant" in page
    assert "outside the community" not in page
