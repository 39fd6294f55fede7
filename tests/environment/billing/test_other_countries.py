"""Rates in Portugal, France and Germany follow the contract, the date and the PV."""

import pytest

import commonwatt

# The plant gives 100 kWh in one hour, and the home uses all of it.
HOUR = {
    "time": {"start": "2026-06-01T12:00", "steps": 1},
    "household": [{"name": "a", "load": {"kwh": 100}}],
    "plant": [{"name": "roof", "pv": {"kwh": 100}}],
}


@pytest.fixture
def bill(scenario):
    def lines(scheme, changes=None):
        street = scenario("", HOUR | {"scheme": scheme}).with_changes(changes or {})
        return commonwatt.run(street).bills("a").set_index("line")

    return lines


@pytest.mark.parametrize(
    ("kva", "per_day", "at_reduced_vat"),
    [
        (1.15, 0.0893, 0.0573),
        (2.3, 0.1500, 0.1145),
        (13.8, 0.7136, 0),
        (17.25, 0.8875, 0),
        (20.7, 1.0614, 0),
    ],
)
def test_portugal_has_a_power_term_for_every_contract(
    bill, kva, per_day, at_reduced_vat
):
    lines = bill("portugal", {"tariff.contracted_kw": kva, "time.steps": 24})["amount"]

    assert lines.get("power_access", 0) == pytest.approx(at_reduced_vat)
    assert lines["power"] == pytest.approx(per_day - at_reduced_vat)


@pytest.mark.parametrize(
    ("scheme", "missing"),
    [("portugal", "charges.power"), ("france", "charges.network_fixed")],
)
def test_a_contract_beyond_a_presets_prices_needs_its_own(bill, scheme, missing):
    with pytest.raises(commonwatt.InputError, match=f"{missing} is missing"):
        bill(scheme, {"tariff.contracted_kw": 41.4})


def test_a_large_portuguese_contract_runs_on_its_own_prices(bill):
    own = {"contracted_kw": 41.4, "charges": {"power": {"per_day": 2.4}}}

    lines = bill("portugal", {"household.a.tariff": own})

    assert lines["amount"]["power"] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("zone", "standard", "reduced"),
    [("Atlantic/Azores", 0.16, 0.04), ("Atlantic/Madeira", 0.22, 0.04)],
)
def test_portugals_islands_have_their_own_vat(bill, zone, standard, reduced):
    changes = {"time.zone": zone, "tariff.contracted_kw": 3.45, "plant": {}}

    rates = bill("portugal", changes)["vat_rate"]

    assert (rates["power"], rates["power_access"]) == (standard, reduced)
    assert list(rates["energy"]) == [reduced, standard]


def test_within_a_building_shared_energy_pays_no_network_tariff(scenario):
    street = scenario("", HOUR | {"scheme": "portugal"})
    street = street.with_changes({"tariff.charges.network.per_kwh": 0.02})

    building = street.with_changes({"scheme": "portugal-building"})

    over_the_grid, within = (
        commonwatt.run(s).members["bill"][0] for s in (street, building)
    )
    assert over_the_grid - within == pytest.approx(100 * 0.02 * 1.23)


@pytest.mark.parametrize(
    ("day", "cta", "excise"),
    [
        ("2026-01-31", 0.2193, 0.02998),
        ("2026-02-01", 0.15, 0.03085),
        ("2026-08-01", 0.15, 0.03062),
    ],
)
def test_frances_taxes_are_those_of_the_day(bill, day, cta, excise):
    lines = bill("france", {"time.start": day, "plant": {}})["amount"]

    assert lines["cta"] / lines["network_fixed"] == pytest.approx(cta)
    assert lines["excise"] == pytest.approx(100 * excise)


def test_in_france_energy_shared_from_a_plant_above_1_mw_pays_the_excise(bill):
    small, large = (
        bill("france", {"plant": [{"name": "roof", "pv": {"kwh": 100, "kwp": kwp}}]})
        for kwp in (1000, 1001)
    )

    assert "excise, shared" not in small.index
    assert large["amount"]["excise, shared"] == pytest.approx(3.085)


@pytest.mark.parametrize(("kwp", "electricity_tax"), [(2000, 0), (2001, 2.05)])
def test_energy_shared_over_the_german_grid_pays_the_levies(bill, kwp, electricity_tax):
    plant = {"plant": [{"name": "roof", "pv": {"kwh": 100, "kwp": kwp}}]}

    total = bill("germany-grid", plant)["amount"]["total"]

    levies = 0.446 + 0.941 + 1.559 + 1.32 + electricity_tax
    assert total == pytest.approx(8 + levies * 1.19)


def test_a_change_of_german_scheme_keeps_the_grid_fee_and_drops_the_levies(scenario):
    charges = {"grid_fee": {"per_kwh": 0.1}, "concession_fee": {"per_kwh": 0.02}}
    street = scenario("", HOUR | {"scheme": "germany-grid", "tariff.charges": charges})

    results = commonwatt.run(street.with_changes({"scheme": "germany-building"}))

    assert results.members["baseline_bill"][0] == pytest.approx(100 * (0.2 + 0.1))
    assert results.members["bill"][0] == 0


@pytest.mark.parametrize(("residents", "reduced_kwh"), [(4, 200), (5, 300)])
def test_a_large_portuguese_family_has_more_energy_at_the_reduced_vat(
    bill, residents, reduced_kwh
):
    home = {"name": "a", "load": {"annual_kwh": 9000, "residents": residents}}
    june = {"time": {"start": "2026-06-01", "steps": 720}, "plant": {}}

    energy = bill("portugal", june | {"household": [home]}).loc["energy"]

    assert energy.set_index("vat_rate")["quantity"][0.06] == pytest.approx(reduced_kwh)
