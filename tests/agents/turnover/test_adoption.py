"""The study `adoption`, against what its prices imply."""

from functools import cache

import commonwatt


@cache
def change(rule):
    study = commonwatt.load("adoption", variant=rule, changes={"time.years": 10})
    return commonwatt.run(study).change


def test_more_buy_pv_when_surplus_is_paid_for_and_neighbours_energy_is_not_free():
    bought = (change(rule).totals["bought_pv"] for rule in ("mid_market", "donation"))

    assert next(bought) > next(bought)


def test_most_who_leave_donation_are_the_few_who_have_pv_to_give():
    leavers = change("donation").events.query("event == 'leaves'")

    their_years = leavers.merge(change("donation").members, on=["year", "member"])

    assert change("donation").years["with_pv"].max() < 40 / 2
    assert (their_years["pv_kwp"] > 0).mean() > 1 / 2
