"""The parts that schemes are made of, each on a home of a few hours."""

import pytest

import commonwatt

HOME = '[[household]]\nname = "a"\nload = { kwh = [1, 4] }\npv = { kwh = [3, 0] }\n'


@pytest.fixture
def home(members):
    return lambda tariff, changes=None: members(
        HOME, {"tariff": tariff} | (changes or {})
    ).loc["a"]


@pytest.mark.parametrize(
    ("tariff", "bill"),
    [
        ({"vat": 0}, 4 * 0.2 - 2 * 0.05),
        ({"sell_all": True}, 5 * 0.2 - 3 * 0.05),
        ({"sell_all": "when_dearer"}, 4 * 0.2 - 2 * 0.05),
        ({"sell_all": "when_dearer", "sell": 0.3}, 5 * 0.2 - 3 * 0.3),
        ({"net_metering": "hour"}, 4 * 0.2 - 2 * 0.05),
        ({"net_metering": "day"}, 2 * 0.2),
        ({"net_metering": "month", "exchange_ratio": 0.5}, 3 * 0.2),
        ({"net_metering": "year", "exchange_ratio": 4}, -1 * 0.05),
        (
            {"net_metering": "day", "vat": 0.1, "charges": {"levy": {"per_kwh": 0.1}}},
            2 * 0.33,
        ),
        ({"charges": {"sun": {"per_kwh": 0.1, "on": "self_consumed"}}}, 0.7 + 0.1),
        ({"charges": {"sun": {"per_kwh": 0.1, "on": "generation"}}}, 0.7 + 0.3),
        ({"charges": {"toll": {"per_kwh": [0.01, 0.5], "on": "export"}}}, 0.7 + 0.02),
        ({"charges": {"tax": {"share": 0.07, "of": "sales"}}}, 0.7 + 0.007),
        (
            {
                "charges": {
                    "tax": {"share": 0.01, "of": "energy", "at_least_per_kwh": 0.01}
                }
            },
            0.74,
        ),
        ({"charges": {"peak": {"per_kw_peak": 360}}}, 0.7 + 4),
        ({"export_limit_kw": 0.5}, 4 * 0.2 - 0.5 * 0.05),
    ],
)
def test_a_bill(home, tariff, bill):
    assert home(tariff).bill == pytest.approx(bill)


def test_a_tax_may_be_taxed(home):
    charges = {
        "one": {"share": 0.5, "of": "energy"},
        "two": {"share": 0.1, "of": ["energy", "one"]},
    }

    assert home({"charges": charges, "vat": 0.2}).bill == pytest.approx(
        0.8 * 1.5 * 1.1 * 1.2 - 0.1
    )


@pytest.mark.parametrize(
    ("period", "bill"), [("day", 0.7), ("month", 0.7), ("year", 0.4)]
)
def test_credit_is_not_carried_past_the_netting_period(home, period, bill):
    midnight = {"time.start": "2023-06-30T23:00"}

    assert home({"net_metering": period}, midnight).bill == pytest.approx(bill)


def test_a_demand_charge_may_hold_in_some_periods_only(home):
    tariff = {
        "periods": [{"name": "morning", "hours": "10-11"}, {"name": "rest"}],
        "charges": {"peak": {"per_kw_peak": 360, "during": "morning"}},
    }

    assert home(tariff).baseline_bill == pytest.approx(5 * 0.2 + 1)


def test_off_grid_surplus_is_curtailed_and_unserved_energy_is_no_saving(home):
    a = home({"connected": False, "charges": {"fee": {"per_day": 12}}})

    assert (a.curtailed_kwh, a.unserved_kwh, a.bill) == (2, 4, 0)
    assert (a.baseline_bill, a.saving, a.self_sufficiency) == pytest.approx(
        (2, 1.2, 0.2)
    )


def test_a_charge_may_expire(scenario):
    changes = {
        "time": {"start": "2023-01-01", "years": 3},
        "household.a": {"load": {"kwh": 0}, "pv": {}},
        "tariff.charges.relief": {"per_year": -5, "years": 2},
    }

    assert list(commonwatt.run(scenario(HOME, changes)).years["bill"]) == pytest.approx(
        [-5, -5, 0]
    )


def test_steps_are_netted_to_the_settlement_interval(members):
    changes = {"time.step": "30min", "sharing.settlement": "1h"}

    a = members(HOME, changes).loc["a"]

    assert (a.grid_import_kwh, a.grid_export_kwh, a.self_consumed_kwh) == (2, 0, 3)


@pytest.mark.parametrize(
    ("tariff", "message"),
    [
        ({"charges": {"tax": {"share": 0.1, "of": "enrgy"}}}, 'Did you mean "energy"'),
        (
            {"charges": {"tax": {"share": 0.1, "of": "tax"}}},
            "not a charge or an earlier tax",
        ),
        ({"charges": {"tax": {"share": 0.1}}}, "tariff.charges.tax.of is missing"),
        ({"charges": {"fee": {"per_day": 1, "per_kwh": 1}}}, "Keep only one"),
        ({"charges": {"energy": {"per_day": 1}}}, "is a line of every bill"),
        ({"credit_bank": True}, "goes with credit_cap"),
        ({"exchange_ratio": 2}, "goes with net_metering"),
        ({"shared_factors": {"fee": 0.5}}, "not a charge per kWh imported"),
    ],
)
def test_a_tariff_that_does_not_hang_together_is_refused(home, tariff, message):
    with pytest.raises(commonwatt.InputError, match=message):
        home(tariff)
