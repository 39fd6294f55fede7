import pytest

from commonwatt.environment.series.file import SeriesFile
from commonwatt.environment.timeline import Timeline


def test_twenty_measured_homes_add_up_to_their_published_total(real_data):
    path = real_data / "homes" / "load.csv"
    homes = path.read_text().partition("\n")[0].split(",")[1:]
    file = SeriesFile(path, zone="Europe/London")
    year = Timeline.starting("2013-01-01", "Europe/London", 60, 8760)

    totals = [file.energy_kwh(year, column=home, unit="kWh").sum() for home in homes]

    assert sum(totals) == pytest.approx(72_080.7)
    assert file.notes == []


@pytest.mark.parametrize(
    ("name", "zone", "day", "hours", "column", "unit", "total_kwh"),
    [
        ("octopus-both-changes", "London", "2023-03-20", 5424, None, None, 2049.279),
        ("enedis-year", "Paris", "2022-07-29", 8760, None, "W", 7302.599),
        ("netz-noe-march-change", "Vienna", "2023-01-01", 2351, None, None, 1727.462),
        ("datadis-year", "Madrid", "2022-01-01", 8760, "consumo_kWh", None, 3590.292),
    ],
)
def test_meter_exports_that_are_plain_tables_read_to_their_totals(
    real_data, name, zone, day, hours, column, unit, total_kwh
):
    zone = f"Europe/{zone}"
    file = SeriesFile(real_data / "meters" / f"{name}.csv", zone=zone, stamp="end")
    timeline = Timeline.starting(day, zone, 60, hours)

    energy_kwh = file.energy_kwh(timeline, column=column, unit=unit)

    assert energy_kwh.sum() == pytest.approx(total_kwh)
