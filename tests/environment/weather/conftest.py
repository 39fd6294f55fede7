"""Weather files written from one made-up year, at 45 N, 15 E.

There solar noon is near 11:00 UTC. Every day has the same light, and the air's
temperature is the row's number in hundredths, restarting every 100 days.
"""

import json
from datetime import datetime, timedelta
from functools import cache

import pytest

# By the UTC hour's start: 3,200 Wh/m2 a day, a quarter of it diffuse.
GHI = {7: 100, 8: 300, 9: 500, 10: 700, 11: 700, 12: 500, 13: 300, 14: 100}


def hours(first_year=2023, years=1, utc_offset_h=0):
    start = datetime(first_year, 1, 1)
    for row in range((datetime(first_year + years, 1, 1) - start).days * 24):
        time = start + timedelta(hours=row)
        yield time, GHI.get(time.hour - utc_offset_h, 0), row % 2400 / 100


class Samples:
    """The text of each format. DNI is 1.25 times GHI, and the wind is 2.5 m/s."""

    def epw(self, *, source="Test", comment="", utc_offset_h=1, year=2023):
        head = [
            f"LOCATION,Évora Nova,-,XXX,{source},000000,45.0,15.0,1.0,100.0",
            "DESIGN CONDITIONS,0",
            "TYPICAL/EXTREME PERIODS,0",
            "GROUND TEMPERATURES,0",
            "HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0",
            "COMMENTS 1,made up",
            f"COMMENTS 2,{comment}",
            "DATA PERIODS,1,1,Data,Sunday,1/1,12/31",
        ]
        rows = [
            f"{t.year},{t.month},{t.day},{t.hour + 1},60,?,{temp},0,50,101325,9999,"
            f"9999,9999,{ghi},{ghi * 1.25},{ghi / 4},0,0,0,0,180,2.5" + ",99" * 13
            for t, ghi, temp in hours(year, utc_offset_h=utc_offset_h)
        ]
        return "\n".join([*head, *rows, ""])

    def tmy3(self):
        head = [
            '000000,"MADE UP, TOWN",XX,1.0,45.000,15.000,100',
            "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),DNI (W/m^2),DHI (W/m^2),"
            "Dry-bulb (C),Wspd (m/s)",
        ]
        rows = [
            f"{t:%m/%d/%Y},{t.hour + 1:02}:00,{ghi},{ghi * 1.25},{ghi / 4},{temp},2.5"
            for t, ghi, temp in hours(utc_offset_h=1)
        ]
        return "\n".join([*head, *rows, ""])

    def tmy_csv(self):
        months = [f"{month},2023" for month in range(1, 13)]
        settings = ["Irradiance Time Offset (h): 0.5", "month,year", *months]
        return self._csv(settings, self._typical())

    def tmy_json(self):
        return self._json({"tmy_hourly": self._typical()}, {}, offset=0.5)

    def hourly_csv(self, *, slope=35, azimuth=-10, **period):
        settings = ["Radiation database:\tMADE-UP", f"Slope: {slope} deg. (optimum)"]
        settings.append(f"Azimuth: {azimuth} deg. ")
        return self._csv(settings, self._series(**period))

    def hourly_json(self, *, mounting="fixed", slope=35, **period):
        angles = {"slope": {"value": slope}, "azimuth": {"value": -10}}
        inputs = {"mounting_system": {mounting: angles}}
        return self._json({"hourly": self._series(**period)}, inputs)

    def _typical(self):
        return [
            {"time(UTC)": f"{t:%Y%m%d:%H}00", "T2m": temp, "G(h)": ghi}
            | {"Gb(n)": ghi * 1.25, "Gd(h)": ghi / 4, "WS10m": 2.5}
            for t, ghi, temp in hours()
        ]

    def _series(self, *, in_parts=False, **period):
        parts = {"Gb(i)": 0.75, "Gd(i)": 0.25, "Gr(i)": 0} if in_parts else {"G(i)": 1}
        return [
            {"time": f"{t:%Y%m%d:%H}30"}
            | {title: share * ghi for title, share in parts.items()}
            | {"T2m": temp, "WS10m": 2.5, "Int": 0}
            for t, ghi, temp in hours(**period)
        ]

    def _csv(self, settings, records):
        site = ["Latitude (decimal degrees):\t45.0", "Longitude (decimal degrees): 15"]
        site.append("Elevation (m):\t100")
        table = [",".join(map(str, record.values())) for record in records]
        legend = ["", "T2m: air temperature", "", "Made up, 2001-2026"]
        return "\n".join([*site, *settings, ",".join(records[0]), *table, *legend])

    def _json(self, outputs, inputs, offset=None):
        location = {"latitude": 45.0, "longitude": 15.0}
        if offset is not None:
            location["irradiance_time_offset"] = offset
        inputs = inputs | {"location": location}
        return json.dumps({"inputs": inputs, "outputs": outputs})


@pytest.fixture(scope="session")
def samples():
    # Writing a year takes as long as reading it, so each text is made once.
    samples = Samples()
    for name in ("epw", "tmy3", "tmy_csv", "tmy_json", "hourly_csv", "hourly_json"):
        setattr(samples, name, cache(getattr(samples, name)))
    return samples
