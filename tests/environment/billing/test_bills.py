"""Bills, through whole runs of one home with a steady load."""

import pytest

import commonwatt

HOME = '[[household]]\nname = "a"\nload = { kwh = 1 }\n'
PEAK = {
    "tariff.periods": [{"name": "peak", "hours": "09:15-12:15"}, {"name": "rest"}],
    "tariff.buy": {"peak": 1.0, "rest": 0.0},
}


def lasting(start, steps, step="1h", zone="Europe/Lisbon"):
    return {"time": {"start": start, "steps": steps, "step": step, "zone": zone}}


@pytest.fixture
def bill(members):
    return lambda changes, column="bill": members(HOME, changes).loc["a", column]


@pytest.fixture
def lines(scenario):
    def itemise(changes, **which):
        return commonwatt.run(scenario(HOME, changes)).bills("a", **which)

    return itemise


@pytest.mark.parametrize(
    ("hour", "share"), [("08", 0), ("09", 0.75), ("10", 1), ("12", 0.25)]
)
def test_a_boundary_inside_an_hour_splits_it_by_time(bill, hour, share):
    assert bill(PEAK | lasting(f"2023-06-01T{hour}:00", 1)) == pytest.approx(share)


@pytest.mark.parametrize(
    ("period", "zone", "hours"),
    [
        ({"days": "mon-fri"}, "UTC", 260 * 24),  # 2023 begins and ends on a Sunday
        ({"days": ["sat-sun"]}, "UTC", 105 * 24),
        ({"days": "sun"}, "Europe/Lisbon", 53 * 24),  # both clock changes are Sundays
        ({"hours": "22:00-06:00"}, "UTC", 365 * 8),
        ({"hours": "01:00-02:00", "months": 3}, "Europe/Lisbon", 30),
        ({"hours": "01:00-02:00", "months": [10]}, "Europe/Lisbon", 32),
        ({"season": "summer"}, "Europe/Lisbon", 217 * 24),  # 26 March to 29 October
        ({"season": "summer"}, "Europe/Dublin", 217 * 24),
        ({"season": "winter"}, "Australia/Sydney", 182 * 24),  # 2 April to 1 October
        ({"season": "summer"}, "UTC", 0),
    ],
)
def test_periods_follow_the_local_calendar(bill, period, zone, hours):
    periods = {"tariff.periods": [{"name": "peak", **period}, {"name": "rest"}]}

    assert bill(
        PEAK | periods | lasting("2023-01-01", 8760, zone=zone)
    ) == pytest.approx(hours)


def test_a_holiday_is_not_a_weekday(bill):
    tariff = {
        "tariff.periods": [{"name": "peak", "days": "mon-fri"}, {"name": "rest"}],
        "tariff.holidays": ["06-08", "2023-06-06", "2022-06-07"],
    }

    assert bill(PEAK | tariff | lasting("2023-06-05", 7 * 24)) == pytest.approx(3 * 24)


def test_a_portuguese_bill_is_right_to_the_cent(lines):
    # September 2026 at the regulated flat price: 342 kWh bought on 6.9 kVA.
    tariff = {
        "buy": 0.1654,
        "vat": 0.23,
        "vat_tiers": [{"up_to_kwh": 200, "rate": 0.06}],
        "charges": {
            "power": {"per_day": 0.3659},
            "audiovisual": {"per_month": 2.85, "vat": 0.06},
            "IEC": {"per_kwh": 0.001},
            "DGEG": {"per_month": 0.07},
        },
    }
    load = {"household.a.load.kwh": 342 / 720}

    bill = lines({"tariff": tariff} | load | lasting("2026-09-01", 720))

    assert list(zip(bill["line"], bill["invoiced"], strict=True)) == [
        ("energy", 33.08),
        ("energy", 23.49),
        ("power", 10.98),
        ("audiovisual", 2.85),
        ("IEC", 0.34),
        ("DGEG", 0.07),
        ("VAT 6%", 2.16),
        ("VAT 23%", 8.02),
        ("total", 80.99),
    ]
    exact = (33.08 + 2.85) * 1.06 + (23.4868 + 10.977 + 0.342 + 0.07) * 1.23
    assert bill["amount"].iloc[-1] == pytest.approx(exact)


def test_half_a_cent_rounds_up(lines):
    bill = lines({"tariff.buy": 1.005} | lasting("2023-06-01", 1))

    assert list(bill["invoiced"]) == [1.01, 1.01]


def test_vat_tiers_start_afresh_each_month_and_shrink_in_a_part_of_one(bill):
    tiers = [{"up_to_kwh": 100, "rate": 0.0}, {"up_to_kwh": 300, "rate": 0.1}]
    tariff = {"tariff": {"buy": 1, "vat": 0.5, "vat_tiers": tiers}}
    may, half_of_june = 100 + 200 * 1.1 + 444 * 1.5, 50 + 100 * 1.1 + 210 * 1.5

    assert bill(tariff | lasting("2023-05-01", 744 + 360)) == pytest.approx(
        may + half_of_june
    )


@pytest.mark.parametrize(
    ("charge", "in_2024"),
    [
        ({"per_day": 1}, 366),
        ({"per_month": 1}, 12),
        ({"per_year": 1}, 1),
        ({"per_kw_day": 1}, 5 * 366),
        ({"per_kw_month": 1}, 5 * 12),
        ({"per_kw_year": 1}, 5),
        ({"per_kwh": 1}, 8784),
    ],
)
def test_a_charge_is_billed_on_its_own_basis(bill, charge, in_2024):
    tariff = {"tariff": {"buy": 0, "contracted_kw": 5, "charges": {"fee": charge}}}
    year = {"time": {"start": "2024-01-01", "years": 1}}

    assert bill(tariff | year) == pytest.approx(in_2024)


def test_a_day_of_25_hours_is_charged_as_one_day(bill):
    tariff = {"tariff": {"buy": 0, "charges": {"fee": {"per_day": 1}}}}

    assert bill(tariff | lasting("2023-10-29", 25)) == pytest.approx(1)


def test_a_levy_may_differ_by_period(lines):
    levy = {"tariff.charges.network": {"per_kwh": {"peak": 0.1, "rest": 0.01}}}

    bill = lines(PEAK | levy | lasting("2023-06-01", 24)).set_index("line")["amount"]

    assert bill["network"] == pytest.approx(3 * 0.1 + 21 * 0.01)


def test_exports_may_follow_a_market(bill):
    sell = {"market": [0.10, -0.02], "factor": 0.9, "plus": -0.01}
    exporting = {"tariff.sell": sell, "household.a.pv.kwh": [3, 2]}

    assert bill(exporting) == pytest.approx(-(2 * 0.08 + 1 * -0.028))


def test_prices_escalate_from_the_second_year(scenario):
    changes = {
        "time": {"start": "2023-01-01", "years": 3},
        "tariff.charges.fee.per_year": 48,
        "finance": {"price_escalation": 0.1, "sell_escalation": -0.2},
        "plant": [{"name": "p", "pv": {"kwh": 1}, "tariff": {"charges": {"fee": {}}}}],
        "sharing.rule": "none",
    }

    bills = commonwatt.run(scenario(HOME, changes)).years.groupby("member")["bill"]

    assert list(bills.get_group("a")) == pytest.approx([1800, 1980, 2178])
    assert list(bills.get_group("p")) == pytest.approx([-438, -350.4, -280.32])


def test_the_baseline_and_going_alone_may_be_on_other_tariffs(members):
    tariffs = {"baseline_tariff.buy": 0.3, "household.a.alone_tariff.buy": 0.25}

    a = members(HOME, tariffs).loc["a"]

    assert [a.bill, a.baseline_bill, a.alone_bill] == pytest.approx([0.4, 0.6, 0.5])
    assert [a.saving, a.joining_gain] == pytest.approx([0.2, 0.1])


@pytest.mark.parametrize(
    ("preset", "kw", "energy", "power", "reduced_kwh"),
    [
        ("regular", 3.45, 3 * 0.3040 + 14 * 0.1819 + 7 * 0.1491, 0.2187, 100 / 30),
        ("individual", 4.6, 3 * 0.2879 + 14 * 0.1793 + 7 * 0.1481, 0.2623, 100 / 30),
        ("collective", 10.35, 3 * 0.2739 + 14 * 0.1780 + 7 * 0.1481, 0.4776, 0),
    ],
)
def test_the_low_voltage_presets_bill_a_summer_weekday(
    bill, preset, kw, energy, power, reduced_kwh
):
    tariff = {
        "household.a.tariff": {"preset": f"lisbon-2024-{preset}", "contracted_kw": kw}
    }
    expected = (
        energy * (1.23 - 0.17 * reduced_kwh / 24)
        + (power + 24 * 0.001 + 0.07 / 30) * 1.23
        + 2.85 / 30 * 1.06
    )

    assert bill(tariff | lasting("2023-06-01", 24)) == pytest.approx(expected)


def test_the_medium_voltage_preset_inherits_none_of_the_homes_charges(bill):
    tariffs = {
        "tariff.preset": "lisbon-2024-regular",
        "household.a.tariff": {
            "preset": "lisbon-2024-medium-voltage",
            "contracted_kw": 10,
        },
    }
    winter_weekday = 5 * 0.1394 + 12 * 0.1308 + 3 * 0.1112 + 4 * 0.0991

    assert bill(tariffs | lasting("2023-01-04", 24)) == pytest.approx(
        (winter_weekday + 0.2258 + 10 * 0.1109) * 1.23
    )


@pytest.mark.parametrize("basis", ["community", "baseline", "alone"])
def test_every_years_itemised_bills_add_up_to_its_row(basis):
    results = commonwatt.run(commonwatt.load("street", changes={"time.years": 2}))
    column = "bill" if basis == "community" else f"{basis}_bill"
    expected = results.years.query("year == 2").set_index("member")[column]

    bills = results.bills(year=2, basis=basis)

    for lines in (bills[bills["line"] == "total"], bills[bills["line"] != "total"]):
        totals = lines.groupby("member")["amount"].sum()
        assert totals.reindex(expected.index, fill_value=0).tolist() == pytest.approx(
            expected.tolist()
        )


@pytest.mark.parametrize(
    "start", ["2023-07-01", "2024-07-01", "2023-02-15", "2024-02-29"]
)
@pytest.mark.parametrize("charge", [{"per_year": 1200}, {"per_month": 100}])
def test_a_year_pays_one_years_fees_wherever_it_starts(bill, start, charge):
    tariff = {"tariff": {"buy": 0, "charges": {"fee": charge}}}

    assert bill(tariff | {"time": {"start": start, "years": 2}}) == pytest.approx(2400)


def test_a_change_of_preset_or_periods_replaces_what_they_supersede(scenario):
    def tariff(text, changes):
        model = commonwatt.Community(scenario(text + HOME, changes))
        return model.agent("a").tariff

    preset = {"preset": "lisbon-2024-regular", "contracted_kw": 3.45}
    own_fee = "".join(f"{key} = {value!r}\n" for key, value in preset.items())
    own_fee += "charges.audiovisual.per_month = 1\n"
    by_day = 'periods = [{ name = "all" }]\ncharges.levy.per_kwh = 0\n'

    assert tariff("", {"tariff": preset}).buy["peak"] == 0.3040
    removed = tariff(own_fee, {"tariff.charges.audiovisual": {}})
    assert list(removed.billed_charges) == ["power", "excise", "inspection"]
    assert tariff(
        by_day,
        {"tariff.buy": {"all": 1}}
        | {"tariff": {"periods": [{"name": "x"}], "buy": {"x": 2}}},
    ).buy == {"x": 2}


def test_a_charge_that_the_baseline_lacks_is_warned_of(scenario):
    changes = {
        "tariff.charges.club.per_month": 10,
        "baseline_tariff": {"preset": "lisbon-2024-regular", "contracted_kw": 6.9},
    }

    assert '"club"' in commonwatt.run(scenario(HOME, changes)).warnings[0]
