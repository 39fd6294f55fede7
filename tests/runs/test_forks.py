"""A fork is an independent copy, whose changes hold from its next interval."""

import mesa
import numpy as np
import pandas as pd
import pytest

import commonwatt

SUNNY = [0] * 8 + [1, 2, 3, 3, 3, 3, 3, 2, 1] + [0] * 7
PERIODS = [{"name": "day", "hours": ["08:00-20:00"]}, {"name": "night"}]


def model_of(steps=96, **tables):
    time = {"start": "2025-05-30", "zone": "UTC", "steps": steps}
    homes = [
        {"name": "a", "load": {"kwh": 1}, "pv": {"pattern": {"hours": SUNNY}}},
        {"name": "b", "load": {"kwh": 1}},
    ]
    base = {"time": time, "tariff": {"buy": 0.2, "sell": 0.05}, "household": homes}
    return commonwatt.Community(commonwatt.load(base | tables), window=24)


def lively(**sharing):
    home = {
        "name": "home",
        "count": 3,
        "load": {"kwh": {"uniform": [0.3, 2]}},
        "pv": {"pattern": {"hours": SUNNY}, "scale": {"uniform": [0, 2]}},
        "battery": {"kwh": 2, "dispatch": "optimal"},
        "vehicle": {"daily_kwh": 5, "control": "market"},
        "strategy": "zip",
    }
    return model_of(
        household=[home],
        battery=[{"name": "store", "kwh": 3, "dispatch": "optimal"}],
        sharing={"rule": "continuous_auction", "day_ahead": "12:00", **sharing},
        feeder={"transformer": {"kva": 50}},
    )


def finished(model):
    model.run_model()
    return model.results()


def test_a_fork_without_changes_goes_on_as_its_original_does():
    model = lively()
    model.advance_to("2025-05-31T14:00")

    fork = finished(model.fork())

    assert model.interval == 39
    pd.testing.assert_frame_equal(fork.flows, finished(model).flows)
    pd.testing.assert_frame_equal(fork.members, finished(lively()).members)


def test_a_fork_has_its_own_agents_and_other_mesa_agents_come_along():
    class Counter(mesa.Agent):
        calls = 0

        def step(self):
            self.calls += 1
            self.model.agent("b").load_scale = self.calls

    model = model_of(steps=3)
    counter = Counter(model)
    model.step()

    fork = model.fork()
    fork.run_model()

    assert (counter.calls, model.agent("b").load_scale) == (1, 1)
    assert fork.agent("b").total("load_kwh") == 1 + 2 + 3
    assert fork.feeder.nodes["b"]["agent"] == [fork.agent("b")]


def test_a_new_seed_changes_behaviour_and_not_the_loads():
    model = model_of(
        household=[
            {
                "name": "a",
                "load": {"annual_kwh": 3000},
                "strategy": "zero_intelligence",
            },
            {"name": "b", "load": {"kwh": 0}, "pv": {"kwh": 1}},
        ],
        sharing={"rule": "uniform_auction"},
    )
    scenario = model.setup
    model.step()

    runs = [finished(model.fork(rng=seed)) for seed in (1, 1, 2)]
    runs += [commonwatt.run(scenario.with_changes({"behaviour_seed": 5}))]
    one, same, other, by_key = (own.members.iloc[0] for own in runs)

    assert one["bill"] == same["bill"] != other["bill"] != by_key["bill"]
    assert one["load_kwh"] == other["load_kwh"] == by_key["load_kwh"]


@pytest.mark.parametrize("old", [0.2, {"day": 0.3, "night": 0.1}, [0.1, 0.3] * 48])
@pytest.mark.parametrize("new", [0.4, {"day": 0.5, "night": 0.3}, [0.3, 0.5] * 48])
def test_a_new_price_holds_from_the_next_interval_and_not_for_the_past(old, new):
    network = {"network": {"per_kwh": 0.01}}
    tariff = {
        "buy": old,
        "sell": 0.05,
        "vat": 0.1,
        "periods": PERIODS,
        "charges": network,
    }
    model = model_of(tariff=tariff, sharing={"rule": "none"})
    model.advance_to("2025-06-01T23:00")  # which is in its second month
    changes = {
        "tariff.buy": new,
        "tariff.sell": 0.1,
        "tariff.charges.network.per_kwh": 0.02,
    }

    fork = model.fork(changes)

    assert fork.agent("b").bill == pytest.approx(model.agent("b").bill)
    results = finished(fork)
    b = results.members.iloc[1]
    assert (
        b["bill"] == b["baseline_bill"] == pytest.approx(1.1 * (72 * 0.21 + 24 * 0.42))
    )
    exports = results.bills("a").query("line == 'export'")["amount"].sum()
    assert exports == pytest.approx(-12 * (3 * 0.05 + 0.1))
    assert finished(model).members["bill"][1] == pytest.approx(1.1 * 96 * 0.21)


def test_a_price_shock_in_a_later_year_leaves_the_earlier_ones():
    time = {"start": "2025-01-01", "zone": "UTC", "years": 3}
    model = model_of(time=time, sharing={"rule": "none"})
    model.advance_to("2025-12-31T11:00", year=2)

    fork = model.fork({"household.b.tariff.buy": 0.3}).fork(
        {"household.b.tariff.buy": 0.4}
    )
    fork.window = 744

    bills = finished(fork).years.query("member == 'b'")["bill"]
    assert list(bills) == pytest.approx([1752, 1752 + 12 * 0.2, 3504])


def test_a_battery_plans_anew_on_a_forks_prices():
    battery = {"kwh": 1, "round_trip": 1, "dispatch": "optimal"}
    model = model_of(
        4, household=[{"name": "a", "load": {"kwh": 1}, "battery": battery}]
    )
    model.window = 1
    model.step()

    results = finished(model.fork({"tariff.buy": [0.2, 0.2, 0.1, 0.5]}))

    assert list(results.flows["grid_import_kwh"]) == pytest.approx([1, 1, 2, 0])


def test_the_rule_the_fee_and_a_strategy_change_and_the_log_replays_them():
    model = model_of(48)
    model.advance_to("2025-05-30T23:00")
    changes = {"sharing.rule": "uniform_auction", "sharing.fee": 0.01}

    fork = model.fork(
        changes | {"household.b.strategy": {"name": "markup", "markup": 0.1}}
    )

    assert (fork.aggregator.rule, fork.agent("b").strategy) == (
        "uniform_auction",
        "markup",
    )
    assert (model.aggregator.rule, model.agent("b").strategy) == (
        "donation",
        "truthful",
    )
    shared = finished(fork).trades().query("channel == 'sharing'")
    prices = shared.groupby(shared["time"].dt.day)["price_per_kwh"].mean()
    assert list(prices) == pytest.approx([0, (0.18 - 0.01 + 0.05) / 2])


def test_before_the_first_step_a_fork_is_the_changed_scenario():
    changes = {"sharing.rule": "mid_market", "tariff.buy": 0.3}
    model = model_of()

    pd.testing.assert_frame_equal(
        finished(model.fork(changes)).members,
        commonwatt.run(model.setup.with_changes(changes)).members,
    )


@pytest.mark.parametrize(
    "key", ["household.b.load.kwh", "tariff.vat", "seed", "tariff.export_limit_kw"]
)
def test_other_changes_are_refused_by_name(key):
    model = model_of()
    model.step()

    with pytest.raises(
        commonwatt.InputError, match="cannot change in a running"
    ) as refusal:
        model.fork({key: 2 if key != "tariff.vat" else 0.2})

    assert refusal.value.place == key
    assert np.isfinite(model.agent("b").bill)


def test_a_community_battery_can_change_its_strategy_but_cannot_begin_to_bid():
    stores = [{"name": "bids", "kwh": 1, "strategy": "truthful"}]
    stores.append({"name": "waits", "kwh": 1})
    model = model_of(2, battery=stores, sharing={"rule": "uniform_auction"})
    model.window = 1
    model.step()

    assert model.fork({"battery.bids.strategy": "zip"}).agent("bids").strategy == "zip"
    with pytest.raises(commonwatt.InputError, match=r"battery\.waits\.strategy cannot"):
        model.fork({"battery.waits.strategy": "zip"})
