import pytest

import commonwatt


@pytest.fixture
def street(scenario):
    """Years of 8,760 like hours, so 1 kWh an hour costs 1,752 and sells for 438."""

    def load(*households, years=3, **changes):
        time = {"start": "2023-01-01", "years": years}
        tables = {"time": time, "household": list(households), "output.flows": False}
        keys = {key.replace("__", "."): value for key, value in changes.items()}
        return scenario("", tables | keys)

    return load


@pytest.fixture
def run(street):
    return lambda *households, **changes: commonwatt.run(street(*households, **changes))
