import pytest

from commonwatt.environment.readers.file import SeriesFile
from commonwatt.environment.timeline import Timeline


def test_twenty_measured_homes_add_up_to_their_published_total(real_data):
    path = real_data / "homes" / "load.csv"
    homes = path.read_text().partition("\n")[0].split(",")[1:]
    file = SeriesFile(path, zone="Europe/London")
    year = Timeline.starting("2013-01-01", "Europe/London", 60, 8760)

    totals = [file.energy_kwh(year, column=home, unit="kWh").sum() for home in homes]

    assert sum(totals) == pytest.approx(72_080.7)
    assert file.notes == []


def test_a_profile_scales_to_its_annual_energy_in_any_year(real_data):
    file = SeriesFile(real_data / "meters" / "ree-profiles-2021.xlsx", zone=None)
    for year, hours in (2021, 8760), (2024, 8784):
        timeline = Timeline.starting(f"{year}-01-01", "Europe/Madrid", 60, hours)
        shares = file.share_of_year(timeline, column="P2.0TD")
        assert 3500 * shares.sum() == pytest.approx(3500)


def test_part_of_a_btn_year_is_its_published_share(real_data):
    file = SeriesFile(real_data / "meters" / "btn-profiles-2023.csv", zone=None)
    timeline = Timeline.starting("2023-03-20", "Europe/Lisbon", 60, 5424)
    assert file.share_of_year(timeline, column="BTN C").sum() == pytest.approx(0.562175)


def test_the_market_year_serves_a_lisbon_year_that_ends_an_hour_later(real_data):
    file = SeriesFile(
        real_data / "prices" / "ren-portugal-2019.csv", zone="Europe/Lisbon"
    )
    year = Timeline.starting("2019-01-01", "Europe/Lisbon", 60, 8760)

    prices = file.price_per_kwh(year, column=None, unit=None)

    assert prices[-3:-1] == pytest.approx([0.03888, 0.03737])
    assert prices.mean() == pytest.approx(0.04787, abs=1e-5)
    assert "so 1 h of the scenario are taken" in file.notes[-1]


def test_two_enedis_layouts_of_one_meter_join(real_data):
    names = "enedis-week.xlsx", "enedis-r63-step-change.csv"
    file = SeriesFile(
        tuple(real_data / "meters" / n for n in names), zone="Europe/Paris"
    )
    day = Timeline.starting("2024-07-15", "Europe/Paris", 60, 24)
    week = Timeline.starting("2024-03-18", "Europe/Paris", 30, 335)

    totals = [file.energy_kwh(t, column=None, unit=None).sum() for t in (day, week)]

    assert totals == pytest.approx([25.247, 212.356])
