import numpy as np
import pandas as pd
import pytest

import commonwatt
from commonwatt.environment.inputs.prepare import prepare
from commonwatt.runs.results.so_far import SoFar
from commonwatt.runs.views.browser import readings
from commonwatt.runs.views.browser.opening import sunny_morning
from commonwatt.runs.views.browser.playback import Playback

MARKETS = [
    {"sharing.rule": "none"},
    {"sharing.rule": "donation"},
    {"sharing.rule": "nearest"},
    {"sharing.rule": "continuous_auction", "household.*.forecast_error": 0.2},
    {
        "sharing.rule": "uniform_auction",
        "sharing.rounds": 3,
        "household.*.strategy": "zip",
        "battery.store.strategy": "truthful",
    },
]


def played(file, cleared, changes=None):
    playback = Playback(prepare(commonwatt.load(file, changes=changes)))
    playback.advance(cleared)
    return playback


@pytest.mark.parametrize("changes", MARKETS, ids=lambda c: c["sharing.rule"])
def test_after_a_jump_the_matrix_is_the_sum_of_every_interval_s_trades(lane, changes):
    model, trades = commonwatt.Community(commonwatt.load(lane, changes=changes)), []
    for _ in range(40):
        model.step()
        trades.append(model.trades())

    exchange = played(lane, 40, changes).exchange

    sums = pd.concat(trades).groupby(["giver", "taker"])["kwh"].sum().unstack()
    expected = sums.reindex(index=exchange.parties, columns=exchange.parties)
    assert exchange.kwh == pytest.approx(expected.fillna(0).to_numpy())


@pytest.mark.parametrize("changes", MARKETS, ids=lambda c: c["sharing.rule"])
def test_at_the_end_the_totals_and_bills_are_those_of_run(lane, changes):
    results = commonwatt.run(commonwatt.load(lane, changes=changes))
    members = results.members.set_index("member")

    model = played(lane, 72, changes).model

    so_far = SoFar(model.inputs, model.ledger)
    for name in ("saving", "shared_in_kwh", "self_sufficiency", "co2_avoided_kg"):
        assert so_far.community[name] == pytest.approx(results.community[name])
    money = ["bill", "baseline_bill", "alone_bill", "saving", "joining_gain"]
    assert so_far.members[money].to_numpy() == pytest.approx(members[money].to_numpy())


def test_many_bills_are_summed_by_entry(scenario_file):
    flats = '[[household]]\nname = "flat"\ncount = 20\nload = { kwh = 1 }'

    model = played(scenario_file(flats), 2).model
    bills = SoFar(model.inputs, model.ledger).members

    table = readings.bills_in_rows(model.inputs.participants, bills, most=10)

    assert table.index.tolist() == ["flat"]
    assert table.loc["flat", ["members", "bill"]].tolist() == pytest.approx([20, 8])


def test_the_charts_have_every_interval_of_a_jump(lane):
    recent = played(lane, 12).recent

    assert recent.last("generation_kwh", 5).tolist() == [1, 2, 4, 7, 7]
    assert recent.last("generation_kwh", 3, member=0).tolist() == [3, 6, 6]
    # Nothing is left for the store at 09:00, and then it charges at its 2 kW.
    assert recent.last("community_soc", 3) == pytest.approx([0, 0.2, 0.4])
    assert np.isnan(recent.last("home_soc", 3)).all()


def test_only_about_a_week_of_a_long_run_is_kept(scenario_file):
    file = scenario_file('[[household]]\nname = "a"\nload = { kwh = 1 }')

    recent = played(file, 17_000, {"time.years": 2}).recent

    assert 7 * 24 <= len(recent.last("load_kwh", 17_000)) <= (7 + 31) * 24


def test_a_jump_that_is_out_of_time_stops_after_one_step(lane):
    playback = played(lane, 0)

    playback.advance(72, seconds=-1)

    assert playback.model.interval == 1


def test_by_way_of_the_hub_each_party_has_one_sum_for_each_flow(lane):
    model = played(lane, 11).model
    trades = readings.community_trades(model, readings.trades(model))

    legs = readings.through_hub(trades, "hub").set_index(["giver", "taker", "flow"])

    # Of 6 kWh over, 3 are shared, 2 stored and the last one sold.
    assert legs["kwh"].to_dict() == pytest.approx(
        {
            ("<script>", "hub", "shared"): 2.5,
            ("roof", "hub", "shared"): 0.5,
            ("hub", "$x^$", "shared"): 2,
            ("hub", "=1+1", "shared"): 1,
            ("<script>", "hub", "storage"): 1.5,
            ("roof", "hub", "storage"): 0.5,
            ("hub", "store", "storage"): 2,
            ("<script>", "hub", "sold"): 1,
            ("hub", "school", "sold"): 1,
        }
    )


def test_the_bid_curve_falls_in_steps_as_wide_as_the_bids(lane):
    offers = played(lane, 11, {"sharing.rule": "uniform_auction"}).model.offers()

    edges_kwh, prices = readings.curve(offers, "bid", then=0)

    assert edges_kwh.tolist() == [0, 2, 3, 3]
    assert prices == pytest.approx([0.22, 0.20, 0])


@pytest.mark.parametrize(
    ("changes", "interval"),
    [
        ({}, 0),
        ({"time.start": "2023-06-01T00:00", "time.steps": 24}, 9),
        (
            {"time.start": "2023-06-01T00:00", "time.steps": 999, "time.step": "15min"},
            228,
        ),
        ({"time.start": "2023-06-01T20:00", "household.a.pv.kwh": [0, 1]}, 1),
    ],
    ids=["two steps", "no sun", "quarter hours", "no morning"],
)
def test_a_run_without_a_sunny_morning_opens_on_the_nearest_thing(
    scenario, changes, interval
):
    home = '[[household]]\nname = "a"\nload = { kwh = 1 }'

    assert sunny_morning(prepare(scenario(home, changes))) == interval


def test_the_opening_waits_out_a_dull_day(lane):
    sun = [0] * 72
    sun[10], sun[57], sun[59] = 9, 1, 8  # too early for the charts, dull, and bright
    scenario = commonwatt.load(lane, changes={"household.<script>.pv.kwh": sun})

    assert sunny_morning(prepare(scenario)) == 59
