import pytest

import commonwatt

# 1 km of it has 1 ohm and no reactance, so that figures can be checked at sight.
WIRE = {"r_ohm_per_km": 1.0, "x_ohm_per_km": 0.0, "rating_a": 100}


@pytest.fixture
def wired(scenario):
    """A scenario of these homes and other tables, on lines of (end, end, ohms)."""

    def load(lines, homes, **tables):
        feeder = {
            "cable": WIRE,
            "line": [{"ends": ends, "length_m": 1000 * ohm} for *ends, ohm in lines],
        }
        household = [
            {"name": name, "load": {"kwh": 0}} | keys for name, keys in homes.items()
        ]
        feeder |= tables.pop("feeder", {})
        return scenario("", {"household": household, "feeder": feeder, **tables})

    return load


@pytest.fixture
def run(wired):
    return lambda *parts, **tables: commonwatt.run(wired(*parts, **tables))
