import numpy as np
import pytest
from scipy.optimize import linprog

import commonwatt

STEPS = 72
PERCENTILES = {"name": "percentiles", "discharge_above": [50] * 4}
FORESIGHT = {"name": "optimal", "horizon": "year", "gap": 0}


def random_home(seed, dispatch, *, lowest=0.0):
    rng = np.random.default_rng(seed)
    buy = rng.uniform(lowest, 0.4, STEPS)
    home = {
        "name": "a",
        "load": {"kwh": rng.uniform(0, 2, STEPS)},
        "pv": {"kwh": rng.uniform(0, 4, STEPS) * (rng.random(STEPS) < 0.4)},
        "battery": {
            "kwh": 5,
            "kw": 2,
            "round_trip": 0.81,
            "soc_min": 0.1,
            "dispatch": dispatch,
        },
    }
    return {
        "time": {"start": "2023-06-29", "steps": STEPS},
        "tariff": {"buy": buy, "sell": buy - rng.uniform(0, 0.4, STEPS) * abs(buy)},
        "household": [home],
    }


@pytest.fixture
def run(scenario):
    return lambda changes, **options: commonwatt.run(scenario("", changes), **options)


@pytest.mark.parametrize("seed", range(4))
def test_optimal_dispatch_agrees_with_a_programme_written_another_way(run, seed):
    tables = random_home(seed, FORESIGHT)
    home, tariff = tables["household"][0], tables["tariff"]
    net, one = home["load"]["kwh"] - home["pv"]["kwh"], np.eye(STEPS)
    # Variables: charge, discharge, and each hour's cost, which lies above both prices.
    so_far = np.hstack([0.9 * np.tri(STEPS), -np.tri(STEPS) / 0.9, 0 * one])
    costs = [np.hstack([np.diag(p), -np.diag(p), -one]) for p in tariff.values()]
    best = linprog(
        np.repeat([0, 0, 1], STEPS),
        np.vstack([so_far, -so_far, *costs]),
        np.concatenate(
            [np.full(STEPS, 4.5), np.zeros(STEPS), *(-p * net for p in tariff.values())]
        ),
        bounds=[(0, 2)] * 2 * STEPS + [(None, None)] * STEPS,
    )

    assert run(tables).community["bill"] == pytest.approx(best.fun, abs=1e-5)


@pytest.mark.parametrize("is_shared", [False, True])
@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"export_limit_kw": 1},
        {"import_limit_kw": 1.5},
        {"charges": {"peak": {"per_kw_peak": 9}}},
        {"sell_all": "when_dearer", "sell": 0.2},
    ],
)
@pytest.mark.parametrize(("seed", "lowest"), [(1, 0.0), (2, -0.2)])
def test_perfect_foresight_is_never_beaten(run, seed, lowest, terms, is_shared):
    def saving(dispatch):
        tables = random_home(seed, dispatch, lowest=lowest)
        if is_shared:
            tables["battery"] = [
                {"name": "store", **tables["household"][0].pop("battery")}
            ]
            tables["sharing.one_meter"] = {"vat": 0} | (
                terms if "sell" not in terms else {}
            )
        else:
            tables["tariff"] |= terms
        return run(tables).community["saving"]

    others = [
        saving(dispatch) for dispatch in ("self_consumption", PERCENTILES, "optimal")
    ]

    assert saving(FORESIGHT) >= max(others) - 1e-4
    assert saving(FORESIGHT) > others[0] + 0.1


def test_a_battery_never_burns_energy_even_when_paid_to(run):
    tables = random_home(0, FORESIGHT) | {"tariff": {"buy": -0.1, "sell": -0.2}}

    flows = run(tables).flows

    stored_kwh = np.cumsum(
        0.9 * flows["to_storage_kwh"] - flows["from_storage_kwh"] / 0.9
    )
    assert flows["from_storage_kwh"].sum() > 1
    assert (flows["to_storage_kwh"] * flows["from_storage_kwh"]).max() == 0
    assert stored_kwh.between(-1e-9, 4.5 + 1e-9).all()


def two_hours(dispatch, tariff):
    battery = {"kwh": 3, "round_trip": 1, "dispatch": {"name": "optimal", **dispatch}}
    return {
        "household": [{"name": "a", "load": {"kwh": [0, 1]}, "battery": battery}],
        "tariff": tariff,
    }


@pytest.mark.parametrize(
    ("dispatch", "bill"),
    [
        ({}, 3 * 0.1 - 2 * 0.3),
        ({"export": False}, 0.1),
        ({"grid_charging": False}, 0.4),
    ],
)
def test_optimal_dispatch_may_buy_and_export_unless_told_not_to(run, dispatch, bill):
    tariff = {"buy": [0.1, 0.4], "sell": [0, 0.3]}

    assert run(two_hours(dispatch, tariff)).community["bill"] == pytest.approx(bill)


def test_a_day_may_have_to_end_as_full_as_it_began(run):
    def bill(keep_charge):
        tables = two_hours({"keep_charge": keep_charge}, {"buy": [0.1, 0.4], "sell": 0})
        return run(tables | {"household.a.battery.soc_start": 0.5}).community["bill"]

    assert (bill(False), bill(True)) == pytest.approx((0, 0.1))


def test_optimal_dispatch_uses_net_metering(run):
    tariff = {"buy": [0.1, 0.4], "sell": 0, "net_metering": "day"}

    assert run(two_hours({}, tariff)).community["bill"] == pytest.approx(
        3 * 0.1 - 2 * 0.4
    )


def test_a_plan_that_runs_out_of_time_says_so(run):
    tables = random_home(0, FORESIGHT | {"time_limit_s": 1e-9})
    home = {"household.a": {"load": {"kwh": 1}, "pv": {"kwh": 0}}}
    hard = {"time.years": 1, "tariff": {"buy": -0.1, "sell": -0.2}}

    with pytest.raises(
        commonwatt.InputError, match=r'dispatch of "a" found no plan.*time_limit_s'
    ):
        run(tables | home | hard)


@pytest.mark.parametrize("is_shared", [False, True])
@pytest.mark.parametrize("dispatch", [PERCENTILES, "percentiles", "optimal", FORESIGHT])
def test_the_window_changes_no_dispatch_and_energy_balances(run, dispatch, is_shared):
    tables = random_home(3, dispatch)
    if is_shared:
        tables["battery"] = [{"name": "store", **tables["household"][0]["battery"]}]

    results = run(tables)

    kwh = results.flows.filter(like="_kwh").rename(columns=lambda name: name[:-4])
    assert results.flows.equals(run(tables, window=5).flows)
    np.testing.assert_allclose(
        kwh.generation + kwh.from_storage + kwh.grid_import,
        kwh.load + kwh.to_storage + kwh.grid_export,
        atol=1e-12,
    )


def test_a_setting_between_steps_makes_a_new_plan(scenario):
    model = commonwatt.Community(
        scenario("", two_hours({}, {"buy": [0.1, 0.4], "sell": 0}))
    )
    model.step()

    model.agent("a").battery.soc = 1
    model.agent("a").load_scale = 3
    model.step()

    assert model.agent("a").from_storage_kwh == pytest.approx(3)


def test_percentiles_discharge_when_dear_and_fill_from_the_grid_when_cheap(run):
    day = [0.1] * 6 + [0.2] * 14 + [0.3] * 4
    dispatch = {"name": "percentiles", "discharge_above": [100] * 4}
    home = {
        "name": "a",
        "load": {"kwh": 1},
        "battery": {"kwh": 3, "kw": 1, "round_trip": 1, "dispatch": dispatch},
    }
    changes = {
        "time": {"start": "2023-06-01", "steps": 48},
        "tariff.buy": day * 2,
        "household": [home],
    }

    flows = run(changes).flows

    # The first day has no past to compare with.
    assert list(np.flatnonzero(flows["to_storage_kwh"])) == [24, 25, 26]
    assert list(np.flatnonzero(flows["from_storage_kwh"])) == [44, 45, 46]
    searched = run(changes | {"household.a.battery.dispatch": "percentiles"})
    assert searched.found["household.a.battery.dispatch"][1] == 100


def cycling(**battery):
    """One full cycle a day."""
    home = {
        "name": "a",
        "load": {"pattern": {"hours": [0] * 23 + [9]}},
        "pv": {"pattern": {"hours": [9] + [0] * 23}},
        "battery": {"kwh": 2, "round_trip": 1, "cost": 100, **battery},
    }
    return {
        "time": {"start": "2023-01-01", "zone": "UTC", "years": 5},
        "household": [home],
    }


def test_capacity_fades_until_the_battery_is_replaced(run):
    years = run(cycling(fade=0.1, lifetime=3)).years

    assert list(years["from_storage_kwh"] / 730) == pytest.approx(
        [1, 0.9, 0.81, 1, 0.9]
    )


@pytest.mark.parametrize(
    ("life", "replacements"),
    [
        ({"cycle_life": 800}, [0, 0, 100, 0, 100]),
        ({"cycle_life": 800, "lifetime": 1.5}, [0, 100, 100, 0, 100]),
        ({"cycle_life": 1825}, [0] * 5),
    ],
)
def test_a_battery_is_replaced_when_its_first_life_ends(run, life, replacements):
    results = run(cycling(**life))

    assert list(results.years["replacements"]) == replacements
    assert results.batteries["cycles"][0] == pytest.approx(5 * 365)


def test_cycling_costs_upkeep_and_emissions(run):
    tables = cycling(om_per_kwh_cycled=0.01, co2_g_per_kwh=60) | {
        "household.a.pv.co2_g_per_kwh": 20,
        "grid.co2_g_per_kwh": 190,
    }

    year = run(tables).years.iloc[0]

    assert year.om == pytest.approx(14.6)
    assert year.net_co2_avoided_kg == pytest.approx(
        730 * (0.19 - 0.06) - 9 * 365 * 0.02
    )


def test_a_members_battery_behind_one_meter_goes_by_that_meters_prices(run):
    common = {"sharing.one_meter.buy": [0.1, 0.4]}

    results = run(two_hours({}, {"buy": [0.4, 0.1], "sell": 0}) | common)

    assert results.community["bill"] == pytest.approx(0.1)
