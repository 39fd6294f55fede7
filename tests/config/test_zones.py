import pytest

from commonwatt.config.zones import city_of


@pytest.mark.parametrize(
    ("zone", "city"),
    [
        ("Europe/Lisbon", ("PT", 38.72, -9.13)),
        ("Atlantic/Canary", ("ES", 28.1, -15.4)),
        ("Australia/Sydney", ("AU", -33.87, 151.22)),
        ("UTC", None),
    ],
)
def test_a_zone_tells_its_country_and_its_city(zone, city):
    assert city_of(zone) == city
