"""A large load without `contracted_kw` does not get a home's contract."""

import pytest

import commonwatt
from commonwatt import InputError

ZONES = {"spain": "Madrid", "portugal": "Lisbon", "france": "Paris"}


def run(scheme, noon_kw, *, step_h=1, **tariff):
    """Run a Wednesday in June, on which the hall draws power only from 12:00."""
    load = {"pattern": {"hours": [noon_kw * (hour == 12) for hour in range(24)]}}
    time = {"start": "2026-06-10", "zone": f"Europe/{ZONES[scheme]}"}
    time |= {"step": f"{60 * step_h:g}min", "steps": round(24 / step_h)}
    own = {"tariff": tariff} if tariff else {}
    tables = {
        "scheme": scheme,
        "time": time,
        "tariff": {"sell": 0.05} | ({} if scheme == "portugal" else {"buy": 0.1}),
        "household": [{"name": "home", "load": {"kwh": 1}}],
        "tertiary": [{"name": "hall", "member": True, "load": load} | own],
    }
    return commonwatt.run(commonwatt.load(tables))


def lines(results, member="hall", basis="community"):
    return results.bills(member, basis=basis).groupby("line")["amount"].sum()


@pytest.mark.parametrize("step_h", [1, 0.25])
@pytest.mark.parametrize("basis", ["community", "baseline", "alone"])
def test_a_large_spanish_building_pays_the_tolls_above_15_kw(step_h, basis):
    results = run("spain", 39.5, step_h=step_h)

    hall, home = lines(results, "hall", basis), lines(results, "home", basis)
    assert hall["tolls"] == pytest.approx(39.5 * 0.019279)  # P3 of 3.0TD
    assert hall["power"] == pytest.approx(40 * 43.318553 / 365)
    assert home["power"] == pytest.approx(4.6 * 28.429836 / 365)


@pytest.mark.parametrize(("kw", "tariff"), [(10, {}), (40, {"contracted_kw": 4.6})])
def test_a_homes_load_or_a_stated_contract_keeps_the_small_contract(kw, tariff):
    hall = lines(run("spain", kw, **tariff))

    assert hall["tolls"] == pytest.approx(kw * 0.097553)
    assert hall["power"] == pytest.approx(4.6 * 28.429836 / 365)


def test_a_portuguese_building_gets_the_next_contract_that_carries_its_load():
    assert lines(run("portugal", 12))["power"] == pytest.approx(0.7136)  # 13.8 kVA


@pytest.mark.parametrize("scheme", ["portugal", "france"])
def test_a_load_beyond_the_presets_prices_is_refused(scheme):
    with pytest.raises(InputError, match=r"tertiary\.hall\.tariff.* 50 kW"):
        run(scheme, 50)
