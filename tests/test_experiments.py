"""The shipped experiments, against what their literature and their theory claim."""

from functools import cache

import pytest

import commonwatt

EQUILIBRIUM_PER_KWH = 0.20  # where each market's schedules cross, by construction
MARKETS = ["symmetric", "flat_supply", "excess_demand", "excess_supply"]


@cache
def late_periods(market, strategy):
    study = commonwatt.load("bidders", variant=f"{market}-{strategy}")
    return commonwatt.run(study).intervals[10:]


def price_error(market, strategy):
    return late_periods(market, strategy)["clearing_price"] - EQUILIBRIUM_PER_KWH


@pytest.mark.parametrize("market", MARKETS)
def test_zero_intelligence_wins_over_nine_tenths_of_the_gains_from_trade(market):
    """Gode and Sunder (1993)."""
    assert late_periods(market, "zero_intelligence")["efficiency"].mean() > 0.9


@pytest.mark.parametrize(
    ("market", "side"),
    [("flat_supply", 1), ("excess_demand", -1), ("excess_supply", 1)],
)
def test_zero_intelligence_prices_miss_the_equilibrium_of_a_lopsided_market(
    market, side
):
    """Cliff (1997). One side's limit is the equilibrium, and it quotes beyond it."""
    error = price_error(market, "zero_intelligence").mean()

    assert side * error > 0.05 * EQUILIBRIUM_PER_KWH


@pytest.mark.parametrize("market", MARKETS)
def test_zip_prices_come_closer_to_the_equilibrium_than_random_ones(market):
    """Cliff (1997)."""
    learnt, random = (
        price_error(market, strategy).abs().mean()
        for strategy in ("zip", "zero_intelligence")
    )

    assert learnt < random


@cache
def spring(variant, generosity=None):
    changes = {"time.start": "2026-04-01T00:00:00", "time.steps": 60 * 24}
    if generosity:
        changes["household_defaults.strategy.generosity"] = generosity
    return commonwatt.run(
        commonwatt.load("free-riders", variant=variant, changes=changes)
    )


def test_reciprocity_holds_only_while_generosity_makes_up_for_what_riders_take():
    # With 40% riders, a kWh given brings donors 0.6 back. They pass on 0.6 times
    # their generosity: at 3 giving grows, and at 1 it dies down.
    most_kwh = spring("altruist-40").market["traded_kwh"]
    generous, exact = (spring("reciprocal-40", g).market["traded_kwh"] for g in (3, 1))

    assert generous > most_kwh / 2 > exact


@pytest.mark.parametrize("donor", ["altruist", "reciprocal"])
def test_free_riders_gain_more_than_the_donors_they_live_among(donor):
    groups = spring(f"{donor}-40").groups.set_index(["by", "group"]).loc["strategy"]

    assert list(groups.loc[["free_rider", donor], "members"]) == [8, 12]
    assert groups.loc["free_rider", "joining_gain"] > groups.loc[donor, "joining_gain"]


def test_a_street_of_free_riders_shares_nothing():
    assert spring("reciprocal-100").market["traded_kwh"] == 0


def test_chargers_that_wait_for_one_hour_all_draw_together_unless_coordinated():
    changes = {"time.steps": 3 * 96, "household.home.count": 24}
    prompt, cheapest, coordinated = (
        commonwatt.run(
            commonwatt.load("ev-peak", variant=f"{control}-two_rate", changes=changes)
        )
        for control in ("at_once", "cheapest", "coordinated")
    )
    peak = cheapest.feeder.intervals.set_index("time")["transformer_kw"]

    assert f"{peak.idxmax():%H}" == "22"
    assert peak.max() > 7.4 * len(cheapest.devices)
    assert peak.max() > prompt.feeder.totals["peak_import_kw"]
    assert coordinated.feeder.totals["peak_import_kw"] < peak.max() / 2
    assert list(coordinated.devices["load_kwh"]) == pytest.approx(
        list(prompt.devices["needed_kwh"])
    )


def test_vehicles_that_follow_yesterdays_price_crowd_unless_their_timing_is_random():
    def peak_kw(variant):
        study = commonwatt.load("herding", variant=variant, changes={"time.steps": 96})
        return commonwatt.run(study).intervals["grid_import_kwh"][24:].max()

    assert peak_kw("none-100") > 1.5 * max(peak_kw("none-0"), peak_kw("random-100"))


@pytest.mark.parametrize(
    ("rule", "free_rides"), [("donation", True), ("reputation", False)]
)
def test_imitators_end_up_with_what_pays_under_the_rule(rule, free_rides):
    # Four homes take turns to have 1 kWh to spare, while the other three lack 1 kWh.
    homes = [
        {
            "name": f"home-{turn}",
            "load": {"pattern": {"hours": [float(h % 4 != turn) for h in range(24)]}},
            "pv": {"pattern": {"hours": [float(h % 4 == turn) for h in range(24)]}},
            "strategy": {"name": "imitator", "free_riding": turn % 2}
            | {"review_days": 1, "mutation": 0},
        }
        for turn in range(4)
    ]
    time = {"start": "2025-06-01", "zone": "UTC", "steps": 24 * 10}
    tables = {"time": time, "tariff": {"buy": 0.2, "sell": 0.04}, "household": homes}
    model = commonwatt.Community(commonwatt.load(tables | {"sharing": {"rule": rule}}))

    model.run_model()

    assert [model.agent(own["name"]).free_rides for own in homes] == [free_rides] * 4
