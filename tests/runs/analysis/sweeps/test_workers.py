import json
import runpy
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import commonwatt
from commonwatt.config.plugins import load_plugin_file
from commonwatt.runs.execution import cluster

HALVES = {"sharing.rule": "halves"}


def test_failures_are_recorded_while_the_rest_go_on(swept, homes, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, homes.parent])  # not a string
    load_plugin_file(homes.with_name("halves.py"))
    fates = [{"fate": 2}, {"fate": 0}, {"fate": 1}, {"fate": 3}, {"fat": 0}]

    found = swept(HALVES, grid={"sharing.options": fates}, workers=2)

    runs = found.runs
    assert runs["status"].tolist() == ["lost", "done", "failed", "failed", "failed"]
    assert runs["error"][0] == "Its worker process ended with status 7."
    assert runs["error"][2].startswith("halves.py: the rule")
    assert "KeyError('oops')" in runs["error"][2]
    assert runs["error"][3].startswith("SystemExit: enough (halves.py, line")
    assert "do not fit" in runs["error"][4]
    serial = swept(HALVES, "serial", grid={"sharing.options": fates[1:2]})
    assert_frame_equal(found.members.iloc[:, 1:], serial.members.iloc[:, 1:])
    # b buys half of its 2 kWh at 0.20, and a sells the other 3 kWh at 0.05.
    assert runs["bill"][1] == pytest.approx(0.05)


def test_a_lost_run_alone_is_tried_again(swept, monkeypatch):
    from commonwatt.runs.analysis.sweeps import runner

    def starved(scenario, cache):
        if scenario.seed == 1:
            raise MemoryError
        return prepare(scenario, cache)

    prepare, steps = runner.prepare, []
    with monkeypatch.context() as patch:
        patch.setattr(runner, "prepare", starved)
        assert swept(seeds=3).runs["status"].tolist() == ["done", "lost", "done"]

    again = swept(seeds=3, progress=steps.append)

    assert (steps, again.summary["done"]) == ([1], 3)


def test_what_a_plugin_remembers_does_not_reach_the_next_run(swept):
    calls = []

    @commonwatt.rule("once")
    def once(offers):
        calls.append(1)
        kwh = float(len(calls) == 1)
        gives, takes = offers.surplus_kwh > 0, offers.deficit_kwh > 0
        return commonwatt.Trades(gives * kwh, takes * kwh, 0)

    runs = swept({"sharing.rule": "once"}, seeds=2).runs

    assert runs["shared_in_kwh"].tolist() == [1, 1]


def test_a_plugin_that_cannot_travel_is_refused_only_if_it_is_used(swept):
    lock = threading.Lock()
    commonwatt.rule("locked")(lambda offers: lock)

    with pytest.raises(commonwatt.InputError, match='"locked" cannot be copied'):
        swept({"sharing.rule": "locked"}, seeds=1)
    assert swept(seeds=1).summary["done"] == 1


@pytest.fixture
def dask(tmp_path):
    """A scheduler's address, and two workers, each in a folder of its own."""
    pytest.importorskip("distributed")
    processes, found = [], tmp_path / "scheduler.json"

    def start(name, program, *flags):
        (tmp_path / name).mkdir()
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *flags]
        command += ["--host", "127.0.0.1", "--scheduler-file", str(found)]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        processes.append(subprocess.Popen(command, cwd=tmp_path / name))

    try:
        start("scheduler", "scheduler", "--port", "0")
        for name in "one", "two":
            flags = "--no-nanny", "--nthreads", "1", "--local-directory", "scratch"
            start(name, "worker", *flags)
        deadline = time.monotonic() + 60
        while not (found.exists() and found.read_text().endswith("}")):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        address = json.loads(found.read_text())["address"]
        with cluster._connect(address) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_table_of_a_serial_run(
    dask, swept, homes, tmp_path, monkeypatch
):
    address, (one, two) = dask

    @commonwatt.rule("from_python", batched=True)
    def from_python(offers):
        # The first worker stalls here, so that it is killed with a run in hand.
        if Path.cwd().name == "one":
            Path("stalled").touch()
            time.sleep(60)
        return commonwatt.Trades(
            offers.surplus_kwh / 4, offers.surplus_kwh[:, ::-1] / 4, 0
        )

    commonwatt.strategy("dear")(lambda view: commonwatt.Offer(price_per_kwh=1.0))

    def kill_when_stalled():
        deadline = time.monotonic() + 60
        while not (tmp_path / "one/stalled").exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        one.kill()

    def connect_with_the_files_gone(address):
        homes.parent.rename(tmp_path / "hidden")
        return connect(address)

    load_plugin_file(homes.with_name("halves.py"))
    grid = {
        "tariff.sell": [0.01, 0.02, 0.03, "dear"],
        "sharing.rule": ["from_python", "from_python", "halves", "donation"],
    }
    serial = swept(out="serial", grid=grid)
    connect = cluster._connect
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "VERSION", "0.0.0")
        with pytest.raises(
            commonwatt.InputError, match=r"but this is Commonwatt 0\.0\.0"
        ):
            swept(grid=grid, workers=None, scheduler=address)
    bids = {"sharing.rule": ["uniform_auction"]}
    bids["household.a.strategy"] = ["truthful", "dear"]
    auctions = swept(out="bids", grid=bids, workers=None, scheduler=address)
    assert auctions.runs["shared_in_kwh"].tolist() == [2, 0]
    monkeypatch.setattr(cluster, "_connect", connect_with_the_files_gone)
    killer = threading.Thread(target=kill_when_stalled)
    killer.start()

    spread = swept(grid=grid, workers=None, scheduler=address)

    killer.join()
    assert (tmp_path / "one/stalled").exists()
    assert (one.wait() != 0, two.poll()) == (True, None)
    assert spread.summary["done"] == 12
    assert spread.summary == serial.summary
    assert_frame_equal(spread.runs, serial.runs, check_exact=True)
    assert_frame_equal(spread.members, serial.members, check_exact=True)


def test_a_scheduler_that_does_not_answer_is_named(swept, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_S", 0.1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"

        with pytest.raises(commonwatt.InputError, match="no Dask scheduler answers"):
            swept(seeds=1, workers=None, scheduler=address)


@pytest.mark.parametrize("address", ["", "127.0.0.1:x", "nonsense://127.0.0.1:1"])
def test_what_is_not_an_address_is_refused(swept, address):
    pytest.importorskip("distributed")

    with pytest.raises(commonwatt.InputError, match="tcp://HOST:8786"):
        swept(seeds=1, workers=None, scheduler=address)


def test_without_dask_the_extra_is_named(swept, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)

    with pytest.raises(commonwatt.InputError, match=r"commonwatt\[cluster\]"):
        swept(seeds=1, workers=None, scheduler="anywhere")


def test_mesas_batch_run_gives_the_saving_of_a_plain_run(monkeypatch):
    # batch_run would choose how the whole test session starts processes.
    monkeypatch.setattr("multiprocessing.set_start_method", lambda *a, **k: None)
    example = Path(__file__).parents[4] / "examples/batch_run.py"

    table = runpy.run_path(str(example), run_name="__main__")["table"]

    plain = commonwatt.run(commonwatt.load("street", changes={"time.steps": 168}))
    own = table.query("rule == 'donation' and store_kwh == 15")["saving"].item()
    assert len(table) == 4
    assert own == pytest.approx(plain.community["saving"])
