"""Where the sun is, and how much of the light comes straight from it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from commonwatt.environment.arrays import Array, Integers


@dataclass(frozen=True, eq=False)
class Sun:
    """The sun at a series of instants. Angles are in degrees, and 180 is south."""

    zenith: Array  # as seen, with refraction
    azimuth: Array
    extraterrestrial_w_m2: Array  # facing the sun, above the air
    day_of_year: Integers

    @classmethod
    def at(cls, instants_s: Integers, latitude: float, longitude: float) -> "Sun":
        """Return the sun by NREL's algorithm, at instants in seconds since 1970
        (UTC).
        """
        from pvlib import irradiance, solarposition

        times = pd.to_datetime(instants_s, unit="s", utc=True)
        position = solarposition.get_solarposition(times, latitude, longitude)
        day_of_year = times.day_of_year.to_numpy(dtype=np.int64)
        return cls(
            zenith=position["apparent_zenith"].to_numpy(),
            azimuth=position["azimuth"].to_numpy(),
            extraterrestrial_w_m2=irradiance.get_extra_radiation(day_of_year),
            day_of_year=day_of_year,
        )

    @property
    def cos_zenith(self) -> Array:
        """The share of a beam that falls on level ground: 0 at night."""
        return np.maximum(np.cos(np.radians(self.zenith)), 0.0)


def split_ghi(ghi_w_m2: Array, sun: Sun) -> tuple[Array, Array]:
    """Estimate DNI and DHI from GHI, by the correlation of Erbs et al. (1982)."""
    from pvlib import irradiance

    parts = irradiance.erbs(ghi_w_m2, sun.zenith, sun.day_of_year)
    return parts["dni"], parts["dhi"]
