"""Contracted power by period in Spain, and Portugal's two and three rates."""

import pytest

import commonwatt

SIX = {"P1": 16, "P2": 20, "P3": 20, "P4": 20, "P5": 20, "P6": 30}


def bill(scheme, start, **tariff):
    """Return the amounts by line of a home that draws 1 kW for a day."""
    zone = "Europe/Madrid" if scheme == "spain" else "Europe/Lisbon"
    tables = {
        "scheme": scheme,
        "time": {"start": start, "zone": zone, "steps": 24},
        "tariff": {"sell": 0.05} | ({"buy": 0.1} if scheme == "spain" else {}),
        "household": [{"name": "a", "load": {"kwh": 1}, "tariff": tariff}],
    }
    lines = commonwatt.run(commonwatt.load(tables)).bills()
    return lines.groupby("line")["amount"].sum()


def test_a_home_pays_for_its_peak_and_its_off_peak_power():
    lines = bill("spain", "2026-06-10", contracted_kw={"P1": 3.3, "P2": 7}) * 365

    assert lines["power, P1"] == pytest.approx(3.3 * 27.704413)
    assert lines["power, P2"] == pytest.approx(7 * 0.725423)
    assert lines["margin, P1"] == pytest.approx(3.3 * 3.113)


def test_a_large_contract_has_six_powers_and_the_highest_decides_its_tolls():
    lines = bill("spain", "2026-06-10", contracted_kw=SIX | {"P1": 10})

    middle = 20 * (10.617621 + 4.481534 + 3.886333 + 2.513851)
    assert 365 * lines.filter(like="power").sum() == pytest.approx(
        10 * 20.376927 + middle + 30 * 1.442287
    )
    assert lines["tolls"] == pytest.approx(9 * 0.019279 + 7 * 0.009795 + 8 * 0.002898)


@pytest.mark.parametrize("scheme", ["portugal", "portugal-building"])
@pytest.mark.parametrize(
    ("option", "day", "energy"),
    [
        ("two-rate", "2026-01-11", 14 * 0.1988 + 10 * 0.1087),
        ("two-rate-weekly", "2026-01-10", 7 * 0.1988 + 17 * 0.1087),  # a Saturday
        ("three-rate", "2026-07-12", 4 * 0.2495 + 10 * 0.1690 + 10 * 0.1087),
        ("three-rate-weekly", "2026-07-15", 3 * 0.2495 + 14 * 0.1690 + 7 * 0.1087),
    ],
)
def test_a_portuguese_option_prices_each_hour_by_its_cycle(scheme, option, day, energy):
    lines = bill(scheme, day, option=option)

    assert lines.filter(like="energy").sum() == pytest.approx(energy)
    assert lines["power"] == pytest.approx(0.3659)


@pytest.mark.parametrize(
    ("scheme", "tariff", "message"),
    [
        ("spain", {"contracted_kw": {"P1": 20, "P2": 20}}, r"kw\.P3 is missing"),
        ("spain", {"contracted_kw": {"P1": 4, "P3": 4}}, r"kw\.P3 is not a period"),
        ("spain", {"option": "two-rate"}, "not an option"),
        ("portugal", {"option": "two-rates"}, 'Did you mean "?two-rate'),
        ("portugal", {"option": "two-rate", "buy": 0.2}, "option has no effect"),
    ],
)
def test_a_contract_that_does_not_fit_is_refused(scheme, tariff, message):
    with pytest.raises(commonwatt.InputError, match=message):
        bill(scheme, "2026-06-10", **tariff)
