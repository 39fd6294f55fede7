import pytest

import commonwatt
from commonwatt.config.plugins import RULES, STRATEGIES
from commonwatt.runs.analysis.sweeps.sweeping import sweep

# In each of two hours, a has 2 kWh to spare and b needs 1 kWh, read from a file.
HOMES = """
[sharing]
rule = "donation"

[[household]]
name = "a"
load = { kwh = 1 }
pv = { kwh = 3 }

[[household]]
name = "b"
load = { file = "meters/b.csv", unit = "kWh", stamp = "start" }
"""
METER = "time,load\n2023-06-01 10:00,1\n2023-06-01 11:00,1\n"

PLUGIN = """
import functools, os, sys
import commonwatt

@functools.cache
def half(x):
    return x / 2

@commonwatt.rule("halves")
def halves(offers, fate=0):
    print("chatter")
    if fate == 1:
        raise KeyError("oops")
    if fate == 2:
        os._exit(7)
    if fate == 3:
        sys.exit("enough")
    kwh = half(offers.deficit_kwh.sum())
    return commonwatt.Trades((offers.surplus_kwh > 0) * kwh, offers.deficit_kwh / 2, 0)
"""


@pytest.fixture(autouse=True)
def _own_catalogues(monkeypatch):
    for catalogue in RULES, STRATEGIES:
        monkeypatch.setattr(catalogue, "plugins", {})


@pytest.fixture
def homes(scenario_file, tmp_path):
    """The scenario's file, in a folder with its meter and with halves.py."""
    (tmp_path / "own/meters").mkdir(parents=True)
    (tmp_path / "own/meters/b.csv").write_text(METER)
    (tmp_path / "own/halves.py").write_text(PLUGIN)
    return scenario_file(HOMES, name="own/street.toml")


@pytest.fixture
def swept(homes, tmp_path):
    """Sweeps it; by default in this process, and without a report."""

    def run(changes=None, out="out", **how):
        scenario = commonwatt.load(homes, changes=changes)
        return sweep(scenario, tmp_path / out, **{"workers": 0, "report": False} | how)

    return run
