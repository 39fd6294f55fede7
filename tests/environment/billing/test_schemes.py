"""Worked bills under each national scheme: to the cent by line, and exact in total."""

import numpy as np
import pytest

import commonwatt
from commonwatt.config.shipped import presets


def september(year, zone, step, plant_kwh, homes):
    """A plant that gives `plant_kwh` in each interval from 10:00 to 16:00."""
    per_hour = 4 if step == "15min" else 1
    hours = [plant_kwh * per_hour * (10 <= hour < 16) for hour in range(24)]
    return {
        "time": {
            "start": f"{year}-09-01",
            "zone": zone,
            "step": step,
            "steps": 720 * per_hour,
        },
        "household": [
            {"name": name, "load": {"kwh": kwh}} for name, kwh in homes.items()
        ],
        "plant": [{"name": "plant", "pv": {"pattern": {"hours": hours}}}],
    }


@pytest.fixture
def run(scenario):
    return lambda scheme, changes: commonwatt.run(
        scenario("", {"scheme": scheme} | changes)
    )


def invoice(results, member):
    lines = results.bills(member)
    return {line: list(own) for line, own in lines.groupby("line")["invoiced"]}


def assert_invoice(results, member, exact, **lines):
    found = invoice(results, member)
    for name, amounts in lines.items():
        line = name if name in found else name.replace("_", " ").replace("pc", "%")
        assert found.get(line, [0]) == list(np.atleast_1d(amounts)), name
    bill = results.members.set_index("member").loc[member, "bill"]
    assert bill == pytest.approx(exact, abs=0.00005)


SPAIN = september(2026, "Europe/Madrid", "1h", 3, {"A": 0.2, "B": 0.5, "C": 0.8}) | {
    "tariff": {"buy": 0.10, "sell": 0.06, "contracted_kw": 4.6},
    "sharing.coefficients": {"A": 0.5, "B": 0.3, "C": 0.2},
}


@pytest.mark.parametrize(
    ("member", "tolls", "energy", "credit", "tax", "vat", "total", "exact"),
    [
        ("A", 2.70, 10.80, -10.80, 0.79, 3.56, 20.52, 20.5110),
        ("B", 6.75, 27.00, -4.32, 2.15, 9.46, 54.51, 54.5085),
        ("C", 12.81, 46.80, 0, 3.70, 16.12, 92.90, 92.8888),
    ],
)
def test_spain(run, member, tolls, energy, credit, tax, vat, total, exact):
    fixed = {"power": 10.75, "margin": 1.18, "social_levy": 0.74, "meter_rent": 0.80}

    assert_invoice(
        run("spain", SPAIN), member, exact, **fixed, tolls=tolls, energy=energy,
        export=credit, electricity_tax=tax, VAT_21pc=vat, total=total,
    )  # fmt: skip


def test_spain_credits_export_to_members_whose_meters_saw_none(run):
    members = run("spain", SPAIN).members

    assert list(members["grid_export_kwh"]) == pytest.approx([234, 72, 0, 0], abs=1e-9)
    assert list(members["metered_export_kwh"]) == pytest.approx([0, 0, 0, 540])
    assert members["bill"][3] == pytest.approx(0, abs=1e-9)


def test_a_retailer_may_cap_the_credit_with_tolls_or_bank_the_excess(run):
    with_tolls = run("spain", SPAIN | {"tariff.credit_cap": ["energy", "tolls"]})
    banked = run("spain", SPAIN | {"tariff.credit_bank": True, "time.steps": 1000})

    assert invoice(with_tolls, "A")["export"] == [-13.50]
    assert invoice(banked, "A")["banked credit"] == [-3.24]


PORTUGAL = september(2026, "Europe/Lisbon", "15min", 0.25, {"A": 0.05, "B": 0.15}) | {
    "household.A.tariff.contracted_kw": 3.45,
    "household.B.tariff.contracted_kw": 6.9,
    "tariff.buy": 0.1654,
}


@pytest.mark.parametrize(
    ("key", "energy", "excise", "vat", "network", "total", "exact", "sale"),
    [
        ("equal", 23.49, 0.34, 8.02, [1.35, 0.31], 82.65, 82.6435, 2.70),
        ("proportional", 20.51, 0.32, 7.33, [1.62, 0.37], 79.29, 79.2915, 1.80),
    ],
)
def test_portugal(run, key, energy, excise, vat, network, total, exact, sale):
    results = run("portugal", PORTUGAL | {"sharing.coefficients": key})

    assert_invoice(
        results, "A", 29.0367, energy=17.86, power_access=5.15, power=0.60, excise=0.11,
        VAT_6pc=1.55, VAT_23pc=0.18, network=0.54, VAT_23pc_on_network=0.12,
        total=29.03,
    )  # fmt: skip
    assert_invoice(
        results, "B", exact, energy=[33.08, energy], power=10.98, audiovisual=2.85,
        excise=excise, inspection=0.07, VAT_6pc=2.16, VAT_23pc=vat, network=network[0],
        VAT_23pc_on_network=network[1], total=total,
    )  # fmt: skip
    assert_invoice(results, "plant", -sale, total=-sale)


FRANCE = september(2025, "Europe/Paris", "15min", 0.16, {"A": 0.05, "B": 0.15}) | {
    "tariff.buy": 0.10,
    "sharing.price": 0.09,
}


@pytest.mark.parametrize(
    ("member", "energy", "shared", "network", "excise", "vat", "total", "exact"),
    [
        ("A", 11.52, 2.59, [0.22, 1.74], 3.45, 5.99, 35.92, 35.9321),
        ("B", 34.56, 7.78, [0.66, 5.23], 10.36, 13.80, 82.80, 82.7992),
    ],
)
def test_france(run, member, energy, shared, network, excise, vat, total, exact):
    results = run("france", FRANCE)

    assert_invoice(
        results, member, exact, energy=energy, from_neighbours=shared,
        network_fixed=8.54,
        network_shared=network[0], network=network[1], excise=excise, cta=1.87,
        VAT_20pc=vat, total=total,
    )  # fmt: skip
    assert invoice(results, "plant")["total"] == [-10.37]


def test_france_with_static_halves_leaves_some_unshared(run):
    results = run("france", FRANCE | {"sharing.coefficients": "equal"})

    assert [invoice(results, name)["total"] for name in "AB"] == [[35.50], [84.50]]
    assert results.community["grid_export_kwh"] == pytest.approx(21.6)


ITALY = {
    "time.steps": 3,
    "tariff": {"buy": 0.25, "sell": [0.10, 0.15, 0.20]},
    "household": [
        {"name": "A", "load": {"kwh": 30}},
        {"name": "B", "load": {"kwh": [50, 20, 60]}},
    ],
    "plant": [{"name": "plant", "pv": {"kwh": [100, 120, 40]}}],
}
LOMBARDY = {"site.region": "Lombardy"}


def test_italy(run):
    results = run("italy", ITALY | LOMBARDY)

    income = 20 + 170 * 0.01057
    assert_invoice(
        results, "A", 22.5 - income / 2, community_payout=-10.90, total=11.60
    )
    assert_invoice(results, "B", 32.5 - income / 2, energy=32.50, total=21.60)
    assert_invoice(results, "plant", -36, total=-36.00)
    assert results.account["set_aside"] == pytest.approx(2.08, abs=0.005)


def test_italy_with_a_grant_and_under_the_first_scheme(run):
    grant = {"account.incentives.premium": {"scale": 0.5, "threshold": 0.45}}

    granted = run("italy", ITALY | LOMBARDY | grant).account

    assert granted["incentives"] == pytest.approx(10 + 170 * 0.01057)
    assert granted["set_aside"] == pytest.approx(2.04, abs=0.005)
    assert run("italy-2020", ITALY).account["incentives"] == pytest.approx(18.70 + 1.36)


def test_what_italy_sets_aside_does_not_go_to_a_business(run):
    shop = {"name": "B", "member": True, "load": {"kwh": [50, 20, 60]}}

    results = run("italy", ITALY | LOMBARDY | {"household.B": {}, "tertiary": [shop]})

    half, set_aside = (20 + 170 * 0.01057) / 2, 20 * (170 / 260 - 0.55)
    expected = [22.5 - half - set_aside / 2, 32.5 - half + set_aside / 2]
    assert list(results.members["bill"][:2]) == pytest.approx(expected)


def test_a_year_of_low_prices_settles_at_the_guaranteed_one(run):
    results = run("italy", ITALY | {"tariff.sell": [0.06, 0.0, 0.05]})

    assert results.members["revenue"][2] == pytest.approx(260 * 0.0475)


@pytest.mark.parametrize(
    ("scheme", "on_shared"),
    [
        ("austria-local", [0.41, 1.65]),
        ("austria-regional", [0.69, 2.76]),
        ("germany-building", [0, 0]),
        ("germany-grid", [0.96, 3.84]),
    ],
)
def test_austria_and_germany(run, scheme, on_shared):
    street = {
        "time.steps": 1,
        "household": [
            {"name": "A", "load": {"kwh": 20}},
            {"name": "B", "load": {"kwh": 80}},
        ],
        "plant": [{"name": "plant", "pv": {"kwh": 60}}],
        "sharing.coefficients": "proportional",
    }

    bills = [invoice(run(scheme, street), name) for name in "AB"]

    assert [bill.get("grid_fee, shared", [0])[0] for bill in bills] == on_shared
    assert [bill["grid_fee"][0] for bill in bills] == [0.64, 2.56]


@pytest.mark.parametrize("scheme", presets("schemes"))
def test_one_line_puts_the_street_under_any_scheme_at_any_window(scheme):
    days = {"time": {"start": "2026-05-30", "step": "15min", "steps": 96 * 4}}
    street = commonwatt.load("street", changes={"scheme": scheme} | days)

    results = commonwatt.run(street)

    assert results.members.equals(commonwatt.run(street, window=7).members)
    assert not any("overrides" in warning for warning in results.warnings)
    is_told = any(f'Unverified in the scheme "{scheme}"' in w for w in results.warnings)
    assert is_told == ("unverified" in presets("schemes")[scheme])


def test_a_key_that_overrides_the_law_is_pointed_out(run):
    warnings = run("spain", SPAIN | {"tariff.vat": 0.1}).warnings

    assert 'The scenario overrides tariff.vat of the scheme "spain".' in warnings


def test_a_key_that_repeats_the_law_overrides_nothing(run):
    warnings = run("spain", SPAIN | {"sharing.rule": "coefficients"}).warnings

    assert not any("overrides" in warning for warning in warnings)
