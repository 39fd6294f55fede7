"""Italy's premium follows each plant, the region, the grant and the zonal price."""

import numpy as np
import pytest

import commonwatt
from commonwatt.config.regions import possible_regions

VALORISATION = 0.01057
# At a zonal price of 100 per MWh, the premium is at its cap.
HOUR = {
    "scheme": "italy",
    "time": {"zone": "Europe/Rome", "steps": 1},
    "tariff": {"buy": 0.25, "sell": 0.10},
    "household": [{"name": "home", "load": {"kwh": 100}}],
}


def plants(*arrays):
    return {"plant": [{"name": f"p{n}", "pv": pv} for n, pv in enumerate(arrays)]}


def building(kwh, name="firm", **keys):
    return {"name": name, "member": True, "load": {"kwh": kwh}} | keys


@pytest.fixture
def run(scenario):
    def italy(*changes, window=None):
        community = scenario("", HOUR | plants({"kwh": 100, "cost": 1000}))
        for change in changes:
            community = community.with_changes(change)
        return commonwatt.run(community, window=window)

    return italy


def premium(results):
    shared_kwh = results.members["shared_in_kwh"].sum()
    return results.account["incentives"] - VALORISATION * shared_kwh


@pytest.mark.parametrize(
    ("kwp", "expected"),
    [(200, 12), (201, 11), (600, 11), (601, 10), (1000, 10), (1001, 0)],
)
def test_the_premium_goes_by_the_plants_size(run, kwp, expected):
    results = run(plants({"kwh": 100, "kwp": kwp}))

    assert premium(results) == pytest.approx(expected, abs=1e-12)
    assert any("above 1,000 kW" in note for note in results.warnings) == (not expected)


def test_plants_of_one_age_divide_the_shared_energy_by_their_injections(run):
    results = run(plants({"kwh": 100, "kwp": 150}, {"kwh": 300, "kwp": 700}))

    assert premium(results) == pytest.approx(25 * 0.12 + 75 * 0.10)


def test_the_arrays_behind_one_meter_are_one_plant(run):
    results = run(plants([{"kwh": 50, "kwp": 150}] * 2))

    assert premium(results) == pytest.approx(11)


def test_a_stated_rate_replaces_the_bands(run):
    stated = {"account.incentives.premium.per_kwh.max": 0.09}

    assert premium(run(plants({"kwh": 100, "kwp": 300}), stated)) == pytest.approx(9)


@pytest.mark.parametrize(("kwp", "expected"), [(200, 11.8), (201, 0)])
def test_the_first_scheme_ends_at_200_kw(run, kwp, expected):
    results = run({"scheme": "italy-2020"}, plants({"kwh": 100, "kwp": kwp}))

    assert results.account["incentives"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("site", "expected"),
    [
        ({"latitude": 45.46, "longitude": 9.19}, 13),  # Milan
        ({"latitude": 41.90, "longitude": 12.50}, 12.4),  # Rome
        ({"climate": "pantelleria"}, 12),
        ({"region": "toscana"}, 12.4),
        ({"region": "Emilia Romagna", "latitude": 43.9, "longitude": 12.7}, 13),
    ],
)
def test_the_bonus_goes_by_the_region(run, site, expected):
    results = run({"site": site})

    assert premium(results) == pytest.approx(expected)
    assert not any("site.region" in note for note in results.warnings)


def test_a_weather_file_tells_the_region(run, real_data):
    weather = str(real_data / "weather" / "piedmont-pvgis-tmy.json")

    assert premium(run({"site.weather": weather})) == pytest.approx(13)


def test_without_a_site_there_is_no_bonus_and_the_results_say_so(run):
    assert any("Give site.region" in note for note in run().warnings)


def test_a_site_on_a_border_needs_its_region_unless_the_bonus_is_stated(run):
    cattolica = {"site": {"latitude": 43.96, "longitude": 12.74}}

    with pytest.raises(commonwatt.InputError, match=r"site\.region is missing"):
        run(cattolica)
    stated = {"account.incentives.premium.bonus": 0.01}
    assert premium(run(stated, cattolica)) == pytest.approx(13)


def test_a_misspelt_region_is_refused(run):
    with pytest.raises(commonwatt.InputError, match='Did you mean "Lombardia"'):
        run({"site.region": "Lombadia"})


@pytest.mark.parametrize(
    ("area", "towns"),
    [
        # La Spezia, Rimini, Ventimiglia, Trieste
        ("northern", [(44.10, 9.82), (44.06, 12.57), (43.79, 7.61), (45.65, 13.78)]),
        # Massa, Pesaro, Vasto, Gaeta, Ponza, Portoferraio
        ("central", [(44.04, 10.14), (43.91, 12.91), (42.11, 14.71), (41.21, 13.57)]),
        ("central", [(40.90, 12.96), (42.81, 10.32)]),
        # Termoli, Isernia, Olbia, Lampedusa
        ("southern", [(42.00, 14.99), (41.59, 14.23), (40.92, 9.50), (35.50, 12.61)]),
    ],
)
def test_towns_near_the_edges_are_placed_in_their_area(area, towns):
    for town in towns:
        assert possible_regions(None, "Europe/Rome", town) == (f"{area}-italy",)


ONLY_A_FIRM = {"household.home.load.kwh": 0, "tertiary": [building(100)]}


@pytest.mark.parametrize(
    ("grant", "expected"),
    [
        ({"share": 0.4}, 6),
        ({"share": 0.2}, 9),
        ({"share": 0.41}, 0),
        ({"share": 0.8, "cap": 100}, 9),  # two owners get 200 of 1,000
        ({"share": 0.4, "covers": ["battery"]}, 12),
    ],
)
def test_a_grant_cuts_the_premium(run, grant, expected):
    results = run(ONLY_A_FIRM, {"finance.grant": grant})

    assert premium(results) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("legal_form", "expected"),
    [("business", 25 * 0.12 + 75 * 0.06), ("public", 12), ("non_profit", 12)],
)
def test_the_cut_spares_energy_shared_with_all_but_businesses(
    run, legal_form, expected
):
    consumers = {"tertiary": [building(300, legal_form=legal_form)]}

    results = run(consumers, {"finance.grant.share": 0.4})

    assert premium(results) == pytest.approx(expected)
    assert results.account["set_aside"] == pytest.approx((1 - 0.45) * expected)


def test_a_stated_scale_replaces_the_grants_cut(run):
    by_hand = {"finance.grant.share": 0.4, "account.incentives.premium.scale": 0.5}

    assert premium(run(ONLY_A_FIRM, by_hand)) == pytest.approx(6)


EXCESS = plants({"kwh": 1000}) | {"household.home.load.kwh": 200}  # 600 are shared


def payouts(results):
    bills = results.bills().query("line == 'community payout'")
    return (-bills.set_index("member")["amount"]).to_dict()


def test_the_excess_goes_to_all_consumers_that_are_not_businesses(run):
    others = [building(200), building(200, "hall", legal_form="public")]

    results = run(EXCESS, {"tertiary": others})

    assert results.account["set_aside"] == pytest.approx((0.60 - 0.55) * 72)
    third = (72 + 600 * VALORISATION - 3.6) / 3
    expected = {"home": third + 1.8, "firm": third, "hall": third + 1.8}
    assert payouts(results) == pytest.approx(expected)


def test_no_agreement_gives_the_excess_to_a_business_or_an_investor(run):
    account = {
        "payout": {"firm": 1},
        "investor": {"share": 0.5, "income_share": 0.5, "years": 1},
    }

    results = run(EXCESS, {"tertiary": [building(400)], "account": account})

    half = (72 + 600 * VALORISATION - 3.6) / 2
    assert payouts(results) == pytest.approx({"home": 3.6, "firm": half})


def test_among_businesses_alone_the_excess_is_spent_on_social_ends(run):
    results = run(EXCESS, {"household": {}, "tertiary": [building(600)]})

    assert results.account["social_fund"] == pytest.approx(3.6)
    assert payouts(results) == pytest.approx({"firm": 72 + 600 * VALORISATION - 3.6})


OLD = {"kwh": 60, "existing": True}


@pytest.mark.parametrize(
    ("arrays", "paid_kwh"),
    [
        ([OLD], 0),
        ([OLD | {"eligible": True}], 60),
        ([{"kwh": 100}, OLD], 40),  # the older plant's energy is counted first
        ([[{"kwh": 100}, OLD]], 40),
    ],
)
def test_existing_pv_earns_no_premium_unless_it_is_eligible(run, arrays, paid_kwh):
    assert premium(run(plants(*arrays))) == pytest.approx(paid_kwh * 0.12, abs=1e-12)


def test_the_premium_falls_as_the_zonal_price_escalates(run):
    years = {
        "time": {"start": "2023-01-01", "years": 4},
        "tariff": {"buy": 0, "sell": 0.125},
        "finance.sell_escalation": 0.2,
    }

    bills = run(years).years.query("member == 'home'")["bill"]

    # The zonal price is 0.125, 0.15, 0.18 and 0.216.
    rates = -bills.to_numpy() / 876_000 - VALORISATION
    assert rates == pytest.approx([0.12, 0.11, 0.08, 0.08])


def test_pv_that_is_bought_later_has_its_own_years(run):
    roof = {"name": "roof", "load": {"kwh": 0}, "pv": {"kwh": 1, "bought": 2}}
    changes = {
        "time": {"start": "2023-01-01", "years": 4},
        "plant": {},
        "household": [*HOUR["household"], roof],
        "account.incentives.premium.years": 2,
    }

    assert premium(run(changes)) == pytest.approx(2 * 8760 * 0.12)


def test_a_meter_that_imports_and_exports_in_one_hour_shares_with_itself(run):
    home = {"name": "home", "load": {"kwh": [1, 1, 0, 0]}, "pv": {"kwh": [0, 0, 1, 1]}}
    quarters = {"time": {"step": "15min", "steps": 4}, "household": [home], "plant": {}}

    results = run(quarters)

    bill = results.bills("home").set_index("line")["amount"]
    assert results.members["shared_in_kwh"][0] == pytest.approx(2)
    assert results.account["incentives"] == pytest.approx(2 * (0.12 + VALORISATION))
    assert (bill["energy"], bill["export"]) == pytest.approx((0.50, -0.20))


@pytest.mark.parametrize(("eligible", "rate"), [(False, 0), (True, 0.12)])
def test_a_measured_export_is_that_of_existing_pv(run, tmp_path, eligible, rate):
    rows = "".join(f"2023-06-01 {hour}:00,3,2\n" for hour in range(9, 13))
    (tmp_path / "m.csv").write_text(f"time,import (kWh),export (kWh)\n{rows}")
    meter = {"file": "m.csv", "eligible": eligible}

    results = run({"household.home.meter": meter, "plant": {}})

    assert results.account["incentives"] == pytest.approx(2 * (rate + VALORISATION))


@pytest.mark.parametrize("seed", range(4))
def test_shared_energy_is_each_hours_lesser_sum_at_any_window(run, seed):
    load, pv = np.random.default_rng(seed).uniform(0, 2, (2, 3, 24))
    homes = [
        {
            "name": f"h{n}",
            "load": {"kwh": load[n]},
            "pv": {"kwh": pv[n], "existing": not n},
        }
        for n in range(3)
    ]
    changes = {"time": {"step": "15min", "steps": 24}, "household": homes, "plant": {}}

    results = run(changes)

    injected, withdrawn = (
        np.maximum(net, 0).reshape(3, 6, 4).sum(axis=2)
        for net in (pv - load, load - pv)
    )
    shared = np.minimum(injected.sum(axis=0), withdrawn.sum(axis=0))
    of_new_pv = np.maximum(shared - injected[0], 0).sum()
    assert results.members["shared_in_kwh"].sum() == pytest.approx(shared.sum())
    assert premium(results) == pytest.approx(0.12 * of_new_pv)
    assert results.members.equals(run(changes, window=4).members)


@pytest.mark.parametrize(("kwp", "price"), [(100, 0.0475), (101, 0.02)])
def test_only_a_plant_of_up_to_100_kw_has_the_guaranteed_price(run, kwp, price):
    both = plants({"kwh": 100, "kwp": kwp}, {"kwh": 10, "kwp": 10})

    revenue = run(both, {"tariff.sell": 0.02}).members["revenue"]

    assert list(revenue[1:]) == pytest.approx([100 * price, 10 * 0.0475])


def test_a_premium_that_is_moved_to_generation_loses_the_terms_by_plant(run):
    moved = {"scheme": "italy-2020", "account.incentives.premium.on": "generation"}

    results = run(moved, plants({"kwh": 300}))

    assert results.account["incentives"] == pytest.approx(300 * 0.11 + 100 * 0.008)
