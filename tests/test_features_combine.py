"""Features that meet: some worked by hand, and random ones held to conservation."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import commonwatt
from commonwatt.config import plugins

HOURS = 8760
SUNNY = [0] * 8 + [1, 2, 3, 3, 3, 3, 3, 2, 1] + [0] * 7


def run(*homes, years=2, **tables):
    time = {"start": "2025-01-01", "zone": "UTC", "years": years}
    base = {
        "time": time,
        "tariff": {"buy": 0.2, "sell": 0.05},
        "household": list(homes),
    }
    return commonwatt.run(commonwatt.load(base | tables))


def home(name, load_kwh, **keys):
    return {"name": name, "load": {"kwh": load_kwh}, **keys}


def by_year(results, member, column="bill"):
    return list(results.years.query("member == @member")[column])


def test_a_household_that_leaves_one_meter_gets_its_own_contract():
    leaver = home("b", 1, membership={"leaves": 2})
    common = {"buy": 0.1, "charges": {"fee": {"per_year": 100}}}

    results = run(home("a", 1), leaver, sharing={"one_meter": common})

    assert by_year(results, "a") == pytest.approx([876 + 50, 876 + 100])
    assert by_year(results, "b") == pytest.approx([876 + 50, 1752])


def test_a_leavers_battery_follows_the_prices_of_its_new_contract():
    night = {"buy": {"pattern": {"hours": [0.1] + [0.2] * 23}}}
    dispatch = {"name": "optimal", "horizon": "month"}
    battery = {"kwh": 1, "round_trip": 1, "dispatch": dispatch}
    leaver = home("b", 1, membership={"leaves": 2}, battery=battery, alone_tariff=night)

    results = run(home("a", 0), leaver)

    assert by_year(results, "b") == pytest.approx([1752, 1752 - 2 * 36.5], abs=1e-4)


def test_auxiliaries_draw_from_the_year_in_which_their_equipment_is_bought():
    later = home("a", 0, pv={"kwh": 0, "bought": 2}, auxiliary_kw=0.1)

    assert by_year(run(later), "a", "load_kwh") == pytest.approx([0, 876])


def test_searches_allow_for_those_who_join_or_buy_later():
    prices = {"buy": {"pattern": {"hours": [0.1] * 23 + [0.4]}}, "sell": 0}
    battery = {"kwh": 1, "dispatch": "percentiles", "bought": 2}
    homes = home("a", 1, battery=battery), home("b", 3, membership={"joins": 2})
    sharing = {"rule": "coefficients", "coefficients": "search", "search_step": 0.25}
    plant = {"name": "roof", "pv": {"pattern": {"hours": [4] + [0] * 23}}}

    found = run(*homes, tariff=prices, sharing=sharing, plant=[plant]).found

    assert found["sharing.coefficients"] == {"a": 0.25, "b": 0.75}
    assert found["household.a.battery.dispatch"] == [100] * 4


def test_a_leaver_takes_along_only_the_credit_that_it_really_banked():
    tariff = {"buy": 0.2, "sell": 0.05, "credit_cap": ["energy"], "credit_bank": True}
    fee = {"charges": {"fee": {"per_year": 600}}}
    giver = home("b", 0, pv={"kwh": 1}, membership={"leaves": 2}, tariff=fee)

    results = run(home("a", 0), giver, tariff=tariff)
    shared = run(home("a", 1), giver, tariff=tariff)

    # A month's credit pays the next month's fee. December's is 31 x 24 x 0.05.
    december = 37.2
    assert by_year(results, "b") == pytest.approx([600 - 438 + december, 600 - 438])
    assert by_year(shared, "b") == pytest.approx([600, 600 - 438 + december])


def test_only_members_devices_are_coordinated():
    heater = {"heat_kwh": 0.2, "control": "coordinated"}
    homes = [home("a", 0, pv={"pattern": {"hours": SUNNY}})]
    homes.append(home("b", 0, water_heater=heater, membership={"leaves": 2}))

    results = run(*homes)
    alone = run(*homes, sharing={"rule": "none"})

    assert by_year(results, "b", "shared_in_kwh")[0] > 0.5 * 0.2 * HOURS
    # Only the heat in the tank at the turn of the year differs.
    assert by_year(results, "b")[1] == pytest.approx(by_year(alone, "b")[1], abs=1.5)


def test_a_plant_and_a_battery_are_bought_later_by_that_years_owners():
    pv = {"pattern": {"hours": [2] + [0] * 23}, "cost": 1000, "om": 10, "bought": 2}
    plant = {"name": "roof", "pv": pv, "tariff": {"charges": {"fee": {"per_year": 30}}}}
    store = {"name": "store", "kwh": 1, "round_trip": 1, "cost": 500, "bought": 3}
    homes = home("a", 1), home("b", 0, membership={"leaves": 3})

    results = run(
        *homes, years=3, plant=[plant], battery=[store], change={"shares": "given"}
    )

    assert by_year(results, "a", "shared_in_kwh") == pytest.approx([0, 365, 365])
    assert by_year(results, "a", "from_storage_kwh") == pytest.approx([0, 0, 365])
    assert by_year(results, "roof") == pytest.approx([0, 30 - 365 * 0.05, 30])
    assert by_year(results, "a", "om") == pytest.approx([0, 5, 10])
    assert list(results.members["investment"][:2]) == pytest.approx([500 + 500, 500])


def test_a_buyer_uses_its_own_equipment_first_and_that_is_not_the_communitys():
    shop = home(
        "shop",
        [2, 3, 3],
        pv={"kwh": [5, 0, 0], "cost": 900},
        battery={"kwh": 2, "round_trip": 1},
    )
    time = {"start": "2025-01-01", "zone": "UTC", "steps": 3}

    results = run(
        home("a", [1, 0, 0], pv={"kwh": [0, 4, 4]}), tertiary=[shop], time=time
    )

    flows = results.flows.query("member == 'shop'")
    assert list(flows["grid_export_kwh"]) == [1, 0, 0]
    assert list(flows["shared_in_kwh"]) == [0, 1, 3]
    assert list(results.members["investment"]) == [0, 900]
    assert results.community["investment"] == 0


def test_a_netting_meter_does_not_hide_a_peak_from_the_curtailment():
    time = {"start": "2025-06-01T12:00", "zone": "UTC", "step": "30min", "steps": 2}
    feeder = {"transformer": {"kva": 10}, "curtail": True}
    a = home("a", [0, 4], pv={"kwh": [8, 0]})  # 16 kW out, and then 8 kW in

    netted, each = (
        run(a, time=time, feeder=feeder, sharing={"settlement": settlement})
        for settlement in ("1h", "30min")
    )

    cut_kwh = each.community["curtailed_kwh"]
    assert cut_kwh == pytest.approx(
        3, abs=0.15
    )  # all above about 10 kW for half an hour
    assert netted.community["curtailed_kwh"] == pytest.approx(cut_kwh)
    assert netted.feeder.totals["transformer_loading"] == pytest.approx(1, abs=1e-3)
    assert netted.community["grid_export_kwh"] == pytest.approx(8 - cut_kwh - 4)
    assert netted.community["alone_bill"] == pytest.approx(netted.community["bill"])


def test_a_learner_acts_once_in_each_settlement_interval():
    time = {"start": "2025-06-01T12:00", "zone": "UTC", "step": "30min", "steps": 4}
    homes = [home("a", 0, pv={"kwh": [2, 0, 2, 2]}), home("b", 3)]
    tables = {"time": time, "tariff": {"buy": 0.2, "sell": 0.05}, "household": homes}
    sharing = {"rule": "mid_market", "settlement": "1h"}
    env = commonwatt.parallel_env(commonwatt.load(tables | {"sharing": sharing}), ["a"])
    env.reset()

    rewards = [env.step({"a": [0, share]})[1]["a"] for share in (1, 0.5)]

    assert rewards == pytest.approx([2 * 0.075, 2 * 0.075])
    assert not env.agents


def maybe(key, *values):
    return st.sampled_from([{}, *({key: value} for value in values)])


def merged(*parts):
    return st.tuples(*parts).map(lambda own: {k: v for p in own for k, v in p.items()})


def communities(*, over_years):
    """What goes interval by interval is drawn only for short runs, to save time."""
    quick = ["truthful", "markup", "altruist", "free_rider", "zero_intelligence"]
    strategies = quick if over_years else plugins.STRATEGIES.built_in
    later = maybe("bought", 2) if over_years else st.just({})
    dispatch = [{"name": "percentiles", "discharge_above": [50] * 4}]
    dispatch += [] if over_years else ["optimal", "market"]
    sources = ["allocation"] + ([] if over_years else ["overflow"])
    load = st.lists(st.sampled_from([0, 0.3, 2.5]), min_size=24, max_size=24)
    pv = merged(st.just({"pattern": {"hours": SUNNY}, "cost": 900}), later)
    battery = merged(
        st.just({"kwh": 4, "kw": 2, "cost": 500}), later, maybe("dispatch", *dispatch)
    )
    controls = ["at_once", "solar", "cheapest", "coordinated"]
    control = st.sampled_from(controls + ([] if over_years else ["market"]))
    flexible = control.map(lambda c: {"share": 0.3, "control": c})
    # A forecast makes a new plan in every interval, so it is drawn less often.
    forecasts = [{}] * 5 + [{"forecast": {"days": 1}}] * (not over_years)
    forecast = st.sampled_from(forecasts)

    def table(key, tables):
        return st.one_of(st.just({}), tables.map(lambda own: {key: own}))

    equipment = (
        load.map(lambda hours: {"load": {"pattern": {"hours": hours}}}),
        table("pv", pv),
        table("battery", merged(battery, maybe("charges_from", *sources))),
        table("water_heater", control.map(lambda c: {"heat_kwh": 0.1, "control": c})),
        maybe("generator", *[{"kw": 1, "fuel_per_kwh": 0.12}] * (not over_years)),
        maybe("strategy", *strategies),
        maybe("forecast_error", 0.3),
        st.just({}) if over_years else table("flexible", flexible),
        forecast,
    )
    moves = (
        maybe("membership", {"leaves": 2}, {"joins": 2}) if over_years else st.just({})
    )
    sharing = merged(
        st.sampled_from(plugins.RULES.built_in).map(lambda rule: {"rule": rule}),
        maybe("price", 0.08),
        maybe("fee", 0.01),
        maybe("own_surplus", "paid"),
        maybe("pool", "all"),
        st.sampled_from(
            [{}, {"virtual": True}, {"one_meter": {"vat": 0}}, {"unused": "member"}]
        ),
    )
    limits = maybe("export_limit_kw", 1.5), maybe("import_limit_kw", 2)
    time = {"start": "2025-01-01", "zone": "UTC", "years": 2}
    if not over_years:
        time = {
            "start": "2025-05-31T11:00",
            "zone": "UTC",
            "step": "30min",
            "steps": 48,
        }
        sharing = merged(sharing, maybe("settlement", "1h"), maybe("rounds", 2))
        sharing = merged(sharing, maybe("day_ahead", "12:00"))

    def named(name, tables):
        return tables.map(lambda own: {"name": name, **own})

    return merged(
        st.just({"time": time}),
        st.tuples(
            named("a", merged(*equipment)), named("b", merged(*equipment, moves))
        ).map(lambda homes: {"household": list(homes)}),
        merged(st.just({"buy": 0.2, "sell": 0.05}), *limits).map(
            lambda t: {"tariff": t}
        ),
        sharing.map(lambda own: {"sharing": own}),
        table(
            "plant", named("roof", pv.map(lambda own: {"pv": own})).map(lambda p: [p])
        ),
        table("battery", named("store", battery).map(lambda b: [b])),
        table("tertiary", named("shop", merged(*equipment)).map(lambda t: [t])),
        maybe("account", {"membership_per_month": 2}),
        st.just({})
        if over_years
        else maybe("feeder", {"transformer": {"kva": 3}, "curtail": True}),
    )


def check(tables):
    # Without edges, the order of the entries would be their order along the street.
    kinds = ("household", "plant", "battery", "tertiary")
    names = [entry["name"] for kind in kinds for entry in tables.get(kind, [])]
    edges = [*pairwise(["grid", *names])]
    tables = tables | {"feeder": {**tables.get("feeder", {}), "edges": edges}}
    sharing = tables["sharing"]
    if sharing.get("virtual") or sharing["rule"] == "coefficients":  # a contradiction
        sharing.pop("day_ahead", None)
    scenario = commonwatt.load(tables)

    results = commonwatt.run(scenario)

    kwh = results.years.filter(like="_kwh").rename(columns=lambda name: name[:-4])
    np.testing.assert_allclose(
        kwh.eval("generation + shared_in + from_storage + grid_import + unserved"),
        kwh.eval("load + shared_out + sold + to_storage + grid_export + curtailed"),
        rtol=1e-9,
        atol=1e-7,
    )
    assert kwh.shared_in.sum() == pytest.approx(
        (kwh.shared_out + kwh.sold).sum(), abs=1e-6
    )
    assert results.flows.filter(like="_kwh").min().min() > -1e-9
    bought_kwh, sold_kwh = kwh.grid_import.sum(), kwh.grid_export.sum()
    if scenario.sharing.virtual:  # the meters are billed as if nothing were shared
        is_member = ~results.years["member"].eq("shop")
        bought_kwh += kwh.credited[is_member].sum()
        sold_kwh += kwh.credited[is_member].sum()
    to_grid = 0.2 * bought_kwh - 0.05 * sold_kwh
    kept = results.account["balance"]
    assert results.members["bill"].sum() == pytest.approx(to_grid + kept, abs=1e-6)

    reordered = commonwatt.load(tables | {"household": tables["household"][::-1]})
    other = commonwatt.run(reordered, window=300 if scenario.time.years else 6)
    pd.testing.assert_series_equal(
        *(
            own.members.set_index("member")["bill"].sort_index()
            for own in (results, other)
        ),
        atol=1e-6,
    )


SEEDED = {"derandomize": True, "deadline": None, "database": None}
SEEDED["suppress_health_check"] = list(HealthCheck)
SEEDED["phases"] = ["generate"]  # shrinking a failure would take minutes


@settings(max_examples=14, **SEEDED)
@given(communities(over_years=False))
def test_any_day_conserves_energy_and_money_at_any_window_and_order(tables):
    check(tables)


@settings(max_examples=6, **SEEDED)
@given(communities(over_years=True))
def test_any_two_years_of_change_do_so_too(tables):
    check(tables)
