"""More cores, and loads on disk, change the time and the memory and nothing else."""

import copy
import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pandas as pd
import pytest

import commonwatt
from commonwatt.config import limits, plugins
from commonwatt.environment import mapped_loads
from commonwatt.environment.inputs import demand
from commonwatt.runs import parallel, simulate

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
forks = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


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
    monkeypatch.setattr(simulate, "_SLOW_CELLS", 0)
    monkeypatch.setattr(plugins.RULES, "plugins", {})
    monkeypatch.setattr(plugins.STRATEGIES, "plugins", {})


def test_variants_on_two_cores_are_those_on_one(scenario, monkeypatch, two_cores):
    setup, heard = scenario(TOWN, WEEKS), []
    spread = commonwatt.compare(setup, progress=heard.append)
    monkeypatch.setenv("COMMONWATT_CORES", "1")

    in_turn = commonwatt.compare(setup)

    assert list(spread) == ["shared", "alone", "other"]
    for name in in_turn:
        assert_same(spread[name], in_turn[name])
    assert heard == sorted(heard)
    assert heard[-1] == 1
    assert len(spread["shared"].trades("2023-06-01T12:00"))


def test_a_plugin_sees_every_variant_in_the_callers_process(scenario, two_cores):
    calls = []

    @commonwatt.rule("noting", batched=True)
    def noting(offers):
        calls.append(offers.surplus_kwh.shape)
        return commonwatt.Trades(0 * offers.surplus_kwh, 0 * offers.deficit_kwh)

    commonwatt.compare(scenario(TOWN, {"sharing": {"rule": "noting"}}))

    assert len(calls) == 3


@forks
def test_slow_work_leaves_this_process_and_comes_back_in_order(two_cores):
    done = list(parallel.each(lambda n: (n, os.getpid()), range(5), is_slow=True))

    assert [n for n, _ in done] == [0, 1, 2, 3, 4]
    assert os.getpid() not in {pid for _, pid in done}


@forks
def test_a_workers_refusal_and_its_death_are_both_reported(two_cores):
    def refuse(_):
        raise commonwatt.InputError("is wrong", "Mend it.", "a.toml", "seed")

    with pytest.raises(commonwatt.InputError, match=r"a\.toml: seed is wrong"):
        list(parallel.each(refuse, [1, 2], is_slow=True))
    with pytest.raises(commonwatt.InputError, match="COMMONWATT_CORES=1"):
        list(parallel.each(os._exit, [1, 2], is_slow=True))


@forks
def test_no_worker_is_left_when_the_caller_stops_asking(two_cores):
    before = multiprocessing.active_children()
    done = parallel.each(bytes, [1, 10**7, 10**7, 10**7], is_slow=True)

    assert next(done) == bytes(1)
    done.close()

    assert multiprocessing.active_children() == before


@forks
def test_no_worker_outlives_a_killed_caller(two_cores):
    script = (
        "import os; from commonwatt.runs.parallel import each\n"
        "for _ in each(abs, range(4), is_slow=True): os.kill(os.getpid(), 9)"
    )

    # Its output ends only when the workers, who share it, have gone too.
    ended = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, timeout=60
    )

    assert (ended.returncode, ended.stderr) == (-9, b"")


def test_nothing_is_forked_from_a_users_threads(two_cores):
    def pids():
        return set(parallel.each(lambda _: os.getpid(), range(2), is_slow=True))

    with ThreadPoolExecutor(1) as threads:
        assert threads.submit(pids).result() == {os.getpid()}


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
