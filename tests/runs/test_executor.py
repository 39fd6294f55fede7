"""Workers give the results of this process, and never outlive what they work for."""

import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest

import commonwatt
from commonwatt.runs.execution.executor import Executor, each

HOMES = """
[[household]]
name = "a"
load = { kwh = 1 }
pv = { kwh = 3 }

[[household]]
name = "b"
load = { kwh = 2 }
"""
# It has no `if __name__` guard, and its worker stalls in the middle of an item.
STALLING = """
import os, time
from commonwatt.runs.execution.executor import Executor

def stall(item):
    print(os.getpid(), flush=True)
    time.sleep(120)

try:
    with Executor(stall) as executor:
        list(executor.as_finished([1], 1))
except KeyboardInterrupt:
    pass
"""


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_little_work_stays_in_this_process(monkeypatch):
    monkeypatch.setenv("COMMONWATT_CORES", "2")

    assert set(each(lambda _: os.getpid(), range(5))) == {os.getpid()}


def test_one_core_starts_no_worker_however_much_work_there_is(monkeypatch):
    monkeypatch.setenv("COMMONWATT_CORES", "1")
    monkeypatch.setattr(Executor, "_start", None)

    with Executor(abs, expected_s=1000) as executor:
        assert list(executor.in_order([-1, -2, -3])) == [1, 2, 3]


def test_a_worker_joins_this_process_and_the_order_is_kept(monkeypatch, tmp_path):
    monkeypatch.setenv("COMMONWATT_CORES", "2")

    def work(number):
        (tmp_path / str(number)).touch()
        return number, os.getpid()

    def here(number):
        wait_for((tmp_path / "3").exists)
        return work(number)

    with Executor(work, expected_s=1000) as executor:
        numbers, pids = zip(*executor.in_order(range(4), here=here), strict=True)

    assert numbers == (0, 1, 2, 3)
    assert [pid == os.getpid() for pid in pids] == [True, False, False, False]


def test_the_work_is_sent_once_and_its_worker_serves_the_next_call(leave_to_a_worker):
    def count(item):
        seen.append(item)
        return len(seen), os.getpid()

    seen = []
    leave_to_a_worker()

    first, second = list(each(count, "abc")), list(each(count, "de"))

    pid = first[0][1]
    assert pid != os.getpid()
    assert first + second == [(n, pid) for n in (1, 2, 3, 1, 2)]


def test_a_worker_that_holds_large_inputs_is_not_replaced(leave_to_a_worker):
    def hold(megabytes):
        held.append(b"x" * megabytes * 10**6)
        time.sleep(1.1 if megabytes else 0)  # loky looks at the memory once a second
        return os.getpid()

    held = []
    leave_to_a_worker()

    assert len(set(each(hold, [0, 320, 0]))) == 1


def test_a_worker_follows_a_change_of_folder(leave_to_a_worker, monkeypatch, tmp_path):
    leave_to_a_worker()
    list(each(abs, [1]))
    monkeypatch.chdir(tmp_path)

    assert list(each(os.path.realpath, ["."])) == [str(tmp_path.resolve())]


def test_a_workers_refusal_and_its_death_are_both_reported(leave_to_a_worker):
    def refuse(_):
        raise commonwatt.InputError("is wrong", "Fix it.", "a.toml", "seed")

    leave_to_a_worker()

    with pytest.raises(commonwatt.InputError, match=r"a\.toml: seed is wrong"):
        list(each(refuse, [1]))
    with pytest.raises(commonwatt.InputError, match="COMMONWATT_CORES=1"):
        list(each(os._exit, [1]))


def test_a_busy_worker_ends_when_the_caller_stops_asking(leave_to_a_worker, tmp_path):
    def work(seconds):
        (tmp_path / str(seconds)).touch()
        time.sleep(seconds)
        return os.getpid()

    leave_to_a_worker()
    done = each(work, [0, 120])
    pid = next(done)
    wait_for((tmp_path / "120").exists)

    done.close()

    assert has_ended(pid)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no process groups")
@pytest.mark.parametrize("how", ["Ctrl-C", "killed"])
def test_no_worker_outlives_its_caller(tmp_path, how):
    (tmp_path / "script.py").write_text(STALLING)
    with subprocess.Popen(
        [sys.executable, tmp_path / "script.py"],
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as caller:
        pid = int(caller.stderr.readline())

        if how == "killed":
            caller.kill()
        else:
            os.killpg(caller.pid, signal.SIGINT)

        wait_for(lambda: has_ended(pid))
        said = caller.stderr.read()
    assert how == "killed" or (caller.returncode, said) == (0, b"")


def test_each_item_has_fresh_plugins_here_and_in_a_worker(scenario, leave_to_a_worker):
    steps = []

    @commonwatt.agent("doubling_once")
    class DoublingOnce(commonwatt.Household):
        def step(self):
            steps.append(1)
            self.load_scale = 2.0 if len(steps) == 1 else 1.0

    setup = scenario(HOMES, {"household.b.agent": "doubling_once"})

    def load_kwh(item):
        return commonwatt.run(setup).community["load_kwh"]

    here = list(each(load_kwh, range(2), setup))
    leave_to_a_worker()
    there = list(each(load_kwh, range(2), setup))

    # a uses 1 + 1 kWh, and b 4 + 2.
    assert here == there == [8, 8]
    assert steps == []
    commonwatt.run(setup)
    assert steps == [1, 1]


def test_a_plugin_that_cannot_be_copied_works_in_this_process(scenario, monkeypatch):
    monkeypatch.setenv("COMMONWATT_CORES", "2")
    monkeypatch.setattr(Executor, "_start", None)
    lock = threading.Lock()
    commonwatt.rule("with_a_lock")(lambda offers: lock)
    setup = scenario(HOMES, {"sharing.rule": "with_a_lock"})

    with Executor(abs, setup, expected_s=1000) as executor:
        assert list(executor.in_order([-1, -2])) == [1, 2]


def test_the_planner_finds_the_same_in_a_worker(scenario, leave_to_a_worker):
    year = {"start": "2023-01-01T00:00", "zone": "UTC", "years": 1}
    setup = scenario(
        """
        [site]
        climate = "lisbon"

        [sharing]
        rule = "donation"

        [sizing]
        module_kwp = 1
        pv.a.max_kwp = 3

        [[household]]
        name = "a"
        load = { annual_kwh = 3000 }
        pv = { kwp = 2, tilt = 30, cost_per_kwp = 100 }

        [[household]]
        name = "b"
        load = { annual_kwh = 2000 }
        """,
        {"time": year},
    )
    here = commonwatt.size(setup).summary, commonwatt.share(setup).summary

    leave_to_a_worker()

    assert (commonwatt.size(setup).summary, commonwatt.share(setup).summary) == here
