"""More cores, and loads on disk, change the time and the memory and nothing else."""

import copy
import os
import pickle
import shutil
from types import SimpleNamespace

import pandas as pd
import pytest

import commonwatt
from commonwatt.config import limits, plugins
from commonwatt.environment import mapped_loads
from commonwatt.environment.inputs import demand

TOWN = """
[sharing]
rule = "coefficients"
coefficients = "proportional"

[[household]]
name = "home"
count = 7
load = { annual_kwh = { uniform = [2000, 5000] }, scale = 1.1 }

[[household]]
name = "steady"
load = { kwh = 0.3 }

[[plant]]
name = "roof"
pv = { kwh = 2.5 }

[variants.shared]

[variants.alone]
sharing = { rule = "none" }

[variants.other]
seed = 1
"""
WEEKS = {"time.steps": 1000}


def assert_same(one, other):
    for table in ("members", "months", "flows", "intervals", "allocations"):
        pd.testing.assert_frame_equal(
            getattr(one, table), getattr(other, table), check_exact=True
        )
    pd.testing.assert_frame_equal(one.bills(), other.bills(), check_exact=True)
    assert str(one.summary) == str(other.summary)


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setenv("COMMONWATT_CORES", "2")
    plugins.ASSETS.names()  # loads the shipped ones
    for catalogue in plugins.CATALOGUES:
        shipped = {n: own for n, own in catalogue.plugins.items() if own.is_shipped}
        monkeypatch.setattr(catalogue, "plugins", shipped)


def test_variants_from_a_worker_are_those_made_here(
    scenario, two_cores, leave_to_a_worker
):
    setup, heard = scenario(TOWN, WEEKS), []
    in_turn = commonwatt.compare(setup)
    leave_to_a_worker()

    spread = commonwatt.compare(setup, progress=heard.append)

    assert list(spread) == ["shared", "alone", "other"]
    for name in in_turn:
        assert_same(spread[name], in_turn[name])
    assert heard == [1 / 3, 2 / 3, 1]
    assert len(spread["shared"].trades("2023-06-01T12:00"))


def test_a_plugin_sees_every_variant_in_the_callers_process(
    scenario, two_cores, leave_to_a_worker
):
    calls = []
    leave_to_a_worker()

    @commonwatt.rule("noting", batched=True)
    def noting(offers):
        calls.append(offers.surplus_kwh.shape)
        return commonwatt.Trades(0 * offers.surplus_kwh, 0 * offers.deficit_kwh)

    commonwatt.compare(scenario(TOWN, {"sharing": {"rule": "noting"}}))

    assert sum(intervals for intervals, _ in calls) == 3 * 2


def test_by_default_only_the_cores_that_the_process_may_use_count(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0}, raising=False)
    monkeypatch.delenv("COMMONWATT_CORES", raising=False)

    assert limits.cores() == 1


def test_a_number_of_cores_that_is_none_is_refused(scenario, monkeypatch):
    monkeypatch.setenv("COMMONWATT_CORES", "all")

    with pytest.raises(commonwatt.InputError, match='COMMONWATT_CORES is "all"'):
        commonwatt.run(scenario(TOWN))


@pytest.mark.parametrize("window", [7, None])
def test_loads_on_disk_are_those_in_memory(scenario, monkeypatch, window):
    held = commonwatt.run(scenario(TOWN, WEEKS))
    monkeypatch.setattr(limits, "MOST_HELD_LOADS", 0)
    monkeypatch.setattr(demand, "_BLOCK_CELLS", 4000)  # blocks of 4, 4 and 1
    monkeypatch.setattr(mapped_loads, "_STRETCH_CELLS", 900)

    spooled = commonwatt.run(scenario(TOWN, WEEKS), window=window)

    assert isinstance(spooled.inputs.load_kwh.table, mapped_loads.MappedLoads)
    assert_same(spooled, held)
    for twin in (pickle.loads(pickle.dumps(spooled)), copy.deepcopy(spooled)):
        time = "2023-06-20T12:00"  # replayed from the loads
        pd.testing.assert_frame_equal(twin.trades(time), held.trades(time))


def test_loads_that_the_disk_cannot_hold_are_refused_at_once(scenario, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**8))
    monkeypatch.setattr(demand, "household_load_kwh", None)  # a draw would fail
    year = {"start": "2023-01-01T00:00", "zone": "UTC", "step": "5min", "years": 1}
    town = '[[household]]\nname = "a"\ncount = 1000\nload = { annual_kwh = 3000 }'

    with pytest.raises(commonwatt.InputError, match=r"need 0\.8 GB.*Set TMPDIR"):
        commonwatt.run(scenario(town, {"time": year}))
