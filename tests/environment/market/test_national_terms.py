"""Who may take a community's energy under a national scheme, and who is paid."""

import pytest

import commonwatt

SCHEMES = ["spain", "portugal", "italy", "france", "austria-local", "germany-grid"]


def bills(scenario, scheme, **tables):
    changes = {"scheme": scheme, "time.steps": 1, "tariff.sell": 0.04, **tables}
    results = commonwatt.run(scenario("", changes))
    return results.members.set_index("member"), results


def home(name, load_kwh, pv_kwh=0):
    pv = {"kwh": pv_kwh, "existing": True}
    return {"name": name, "load": {"kwh": load_kwh}, "pv": pv}


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_building_that_is_no_member_buys_nothing(scenario, scheme):
    tables = {
        "household": [home("a", 2)],
        "plant": [{"name": "roof", "pv": {"kwh": 10}}],
    }
    bar = {"tertiary": [{"name": "bar", "load": {"kwh": 50}}]}

    members, results = bills(scenario, scheme, **tables, **bar)

    without, _ = bills(scenario, scheme, **tables)
    assert members.grid_import_kwh["bar"] == 50
    assert members.joining_gain["bar"] == 0
    assert list(members.bill[["a", "roof"]]) == pytest.approx(list(without.bill))
    assert any("member = true" in warning for warning in results.warnings)


@pytest.mark.parametrize("scheme", ["portugal", "france", "austria-local"])
def test_own_surplus_earns_its_export_price_and_a_plants_is_free(scenario, scheme):
    tables = {
        "household": [home("giver", 0, 60), home("a", 75), home("b", 25)],
        "plant": [{"name": "roof", "pv": {"kwh": 40}}],
    }

    _, results = bills(scenario, scheme, **tables)

    lines = results.bills().set_index(["member", "line"])["amount"]
    assert lines["giver", "to neighbours"] == pytest.approx(-60 * 0.04)
    assert lines["a", "from neighbours"] == pytest.approx(0.75 * 60 * 0.04)
    assert lines["b", "from neighbours"] == pytest.approx(0.25 * 60 * 0.04)


@pytest.mark.parametrize(("price", "gain"), [(None, 0), (0, -4), (0.1, 6)])
def test_a_stated_price_goes_over_the_export_price(scenario, price, gain):
    tables = {"household": [home("giver", 0, 100), home("taker", 100)]}
    tables |= {} if price is None else {"sharing.price": price}

    members, _ = bills(scenario, "portugal", **tables)

    assert members.joining_gain["giver"] == pytest.approx(gain)


def test_virtual_sharing_pays_own_surplus_only_at_the_meter(scenario):
    tables = {"household": [home("giver", 0, 100), home("taker", 100)]}

    members, _ = bills(scenario, "italy", **tables)

    assert members.revenue["giver"] == pytest.approx(4.75)  # the guaranteed price
