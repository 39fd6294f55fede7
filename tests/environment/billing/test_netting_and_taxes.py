"""Credits and taxes follow the lines that they come from, at the rates of their day."""

import numpy as np
import pytest

import commonwatt

TIERS = {"vat": 0.23, "vat_tiers": [{"up_to_kwh": 200, "rate": 0.06}]}


def at_hour(hour, kwh):
    return {"pattern": {"hours": [kwh * (own == hour) for own in range(24)]}}


@pytest.fixture
def run(scenario):
    """Run one home through June, or through the `time` that is given."""

    def home(tariff, load, pv=None, time=None):
        changes = {
            "time": time or {"start": "2025-06-01", "steps": 720},
            "tariff": tariff,
            "household": [{"name": "a", "load": load, "pv": pv}],
        }
        return commonwatt.run(scenario("", changes))

    return home


def line_by_month(results, line):
    return results.bills("a").query("line == @line")["amount"].tolist()


@pytest.mark.parametrize(
    ("imported", "exported", "bill"),
    [
        (6, 6, 0),
        (10, 10, 0),
        (10, 5, 150 * 0.2 * 1.06),
        (10, 2, 200 * 0.2 * 1.06 + 40 * 0.2 * 1.23),
    ],
)
def test_net_metering_leaves_the_vat_of_the_net_energy(run, imported, exported, bill):
    tariff = TIERS | {"net_metering": "month"}

    results = run(tariff, at_hour(20, imported), at_hour(12, exported))

    assert results.members["bill"][0] == pytest.approx(bill, abs=1e-9)


def test_a_year_that_nets_to_nothing_costs_nothing_whatever_its_months_tiers(run):
    load = at_hour(20, 4)
    load["pattern"]["months"] = [3, 3, 1, 1, 1, 1, 1, 1, 1, 1, 3, 3]
    tariff = TIERS | {"net_metering": "year", "sell": 0}

    results = run(tariff, load, at_hour(12, 20), {"start": "2025-01-01", "years": 1})

    assert results.members["bill"][0] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_at_flat_prices_net_metering_bills_what_the_net_load_would(run, seed):
    rng = np.random.default_rng(seed)
    levy, vat, share, floor = rng.uniform(0.01, 0.2, 4).tolist()
    tariff = TIERS | {
        "charges": {
            "levy": {"per_kwh": levy, "vat": vat},
            "tax": {"share": share, "of": "levy", "at_least_per_kwh": floor / 10},
        }
    }
    exported, imported = np.sort(rng.uniform(0, 15, 2)).tolist()

    netted = run(
        tariff | {"net_metering": "day"}, at_hour(20, imported), at_hour(12, exported)
    )

    plain = run(tariff, at_hour(20, imported - exported))
    assert netted.members["bill"][0] == pytest.approx(plain.members["bill"][0])


@pytest.mark.parametrize(
    ("floor", "bill"), [({}, -4.24), ({"at_least_per_kwh": 0}, -4)]
)
def test_a_tax_has_a_floor_only_if_one_is_given(run, floor, bill):
    levy = {"share": 0.06, "of": "energy"} | floor
    tariff = {"buy": [0.10, -0.30], "charges": {"levy": levy}}

    results = run(tariff, {"kwh": [2, 14]}, time={"steps": 2})

    assert results.members["bill"][0] == pytest.approx(bill)
    assert results.bills("a")["invoiced"].iloc[-1] == bill


def test_a_later_rate_holds_from_its_date_in_a_replayed_year(run):
    levy = {"per_kwh": 0.1, "rate_from": {"2026-07-01": 0.3}}
    load = {"pattern": {"months": [0, 0, 0, 0, 0, 1, 0, 0, 1, 0, 0, 0]}}

    results = run(
        {"buy": 0, "charges": {"levy": levy}},
        load,
        time={"start": "2025-01-01", "years": 3},
    )

    assert list(results.years["bill"]) == pytest.approx([72 + 72, 72 + 216, 216 + 216])


def test_a_charge_that_buy_includes_is_not_billed_again_nor_offset(run):
    tariff = {
        "buy_includes": "tolls",
        "charges": {"tolls": {"per_kwh": 0.08}},
        "credit_cap": "energy",
    }

    results = run(tariff, at_hour(20, 1), at_hour(12, 10))

    assert results.members["bill"][0] == pytest.approx(30 * 0.08)
    assert results.members["baseline_bill"][0] == pytest.approx(30 * 0.2)


@pytest.mark.parametrize(
    ("calendar", "day", "price"),
    [
        ("IT", "2026-04-06", 0.1),  # Easter Monday
        ("IT", "2027-03-29", 0.1),
        ("IT", "2027-04-06", 0.3),
        (["DE-BY", "12-24"], "2026-06-04", 0.1),  # Corpus Christi
        ("DE", "2026-06-04", 0.3),
    ],
)
def test_a_country_stands_for_its_public_holidays(run, calendar, day, price):
    tariff = {
        "holidays": calendar,
        "periods": [{"name": "work", "days": "mon-fri"}, {"name": "rest"}],
        "buy": {"work": 0.3, "rest": 0.1},
    }

    results = run(tariff, {"kwh": 1}, time={"start": day, "steps": 1})

    assert results.members["bill"][0] == pytest.approx(price)


@pytest.mark.parametrize(
    ("tariff", "message"),
    [
        ({"holidays": "Italia"}, "neither a date nor a known calendar"),
        ({"buy_includes": "tolls"}, "not a charge per kWh imported"),
        ({"charges": {"fee": {"vat": 0.1}}}, "no such charge to amend"),
        (
            {"charges": {"fee": {"per_kwh": 1, "rate_from": {"2026-02-15": 2}}}},
            "not the first day of a month",
        ),
        (
            {"charges": {"fee": {"per_day": 1, "rate_from": {"2026-02-01": 2}}}},
            "goes with a share or a per_kwh",
        ),
    ],
)
def test_a_mistake_in_these_keys_is_refused(run, tariff, message):
    with pytest.raises(commonwatt.InputError, match=message):
        run(tariff, {"kwh": 1})
