import pytest

import commonwatt

# From noon: dear from 18:00 to 22:00, and cheapest at 02:00 and then 03:00.
PRICES = [0.2] * 6 + [0.4] * 4 + [0.2] * 4 + [0.1, 0.12] + [0.2] * 8


@pytest.fixture
def day(scenario):
    """A scenario of 24 hours from a Thursday's noon."""

    def load(text, changes=None):
        time = {"time.start": "2023-06-01T12:00:00", "time.steps": 24}
        return scenario(text, time | {"tariff.buy": PRICES} | (changes or {}))

    return load


@pytest.fixture
def by_hour():
    """A member's column wherever it is not zero, by the hour of the wall clock."""

    def read(scenario, column="load_kwh", member="a"):
        flows = commonwatt.run(scenario).flows.query("member == @member")
        kwh = flows.groupby(flows["time"].dt.hour)[column].sum().round(9)
        return kwh[kwh != 0].to_dict()

    return read
