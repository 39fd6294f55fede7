import gc
import tracemalloc
import weakref

import mesa
import pandas as pd
import pytest

import commonwatt
from commonwatt.config import limits

HOME = '[[household]]\nname = "a"\nload = { kwh = 1 }'
# Credit, netting, ageing, incentives and a loan all reach from one year to the next.
LONG_MEMORIES = """
[site]
climate = "lisbon"

[sharing]
rule = "mid_market"

[finance]
price_escalation = 0.03

[account]
payout = "consumption"
loan = { share = 0.5, rate = 0.04, years = 3 }
incentives.premium = { per_kwh = 0.1, years = 2 }

[[household]]
name = "banker"
load = { kwh = 1.0, growth = 0.4 }
pv = { kwp = 9, tilt = 30, degradation = 0.01 }
battery = { kwh = 3, fade = 0.02, cost = 900, lifetime = 3 }
tariff = { sell = 0.15, credit_cap = ["energy"], credit_bank = true }

[[household]]
name = "netter"
load = { kwh = 0.5 }
pv = { kwp = 2, tilt = 30 }
tariff = { net_metering = "year" }

[[plant]]
name = "roof"
pv = { kwp = 1, tilt = 30, cost = 1000 }
"""


def years(count):
    return {"time": {"start": "2023-06-15T00:00", "zone": "UTC", "years": count}}


def test_nothing_of_a_run_outlives_its_results(scenario):
    results = commonwatt.run(scenario(HOME))
    setup = weakref.ref(results.scenario)

    del results
    gc.collect()

    assert setup() is None


def test_a_model_that_a_user_has_stepped_is_freed_with_its_own_agents(scenario):
    model = commonwatt.Community(scenario(HOME))
    mesa.Agent(model)
    model.step()
    assert sorted(agent.unique_id for agent in model.agents) == [1, 2, 3, 4]
    held = weakref.ref(model)

    del model
    gc.collect()

    assert held() is None


def test_a_closed_model_frees_its_records_without_a_collection(scenario):
    model = commonwatt.Community(scenario(LONG_MEMORIES, years(1)), window=24)
    model.step()
    parts = [weakref.ref(own) for own in (model.flows, model.datacollector)]

    gc.disable()
    try:
        model.close()
        assert [part() for part in parts] == [None, None]
    finally:
        gc.enable()


@pytest.mark.parametrize("years_a_book", [1, 2])
def test_closing_the_books_on_the_way_changes_nothing(
    scenario, monkeypatch, years_a_book
):
    setup = scenario(LONG_MEMORIES, years(5))
    whole = commonwatt.run(setup)
    monkeypatch.setattr(limits, "BOOK_CELLS", 12 * 3 * years_a_book)

    closed = commonwatt.run(setup)

    banked = whole.bills("banker", year=3).query("line == 'banked credit'")
    assert banked["amount"].sum() < -50
    for table in ("members", "years", "months", "account_months", "community_years"):
        pd.testing.assert_frame_equal(
            getattr(closed, table), getattr(whole, table), check_exact=True
        )
    for year in range(1, 6):
        pd.testing.assert_frame_equal(closed.bills(year=year), whole.bills(year=year))


def test_a_further_year_costs_less_memory_than_its_months_would(scenario, monkeypatch):
    monkeypatch.setattr(limits, "BOOK_CELLS", 1)

    def peak_bytes(count):
        changes = years(count) | {"output.flows": False}
        setup = scenario(HOME + "\ncount = 60", changes)
        peaks = []
        tracemalloc.start()
        commonwatt.run(
            setup, progress=lambda _: peaks.append(tracemalloc.get_traced_memory()[1])
        )
        tracemalloc.stop()
        return peaks[-1]

    peak_bytes(1)  # loads the compiled code
    # The ledger has 28 columns, and the reporters 25.
    a_year_of_months = 8 * (28 * 12 * 60 + 25 * 8760)
    assert peak_bytes(8) - peak_bytes(3) < 5 * a_year_of_months / 20
