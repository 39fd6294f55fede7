"""A wind turbine. It uses only what any user's asset can use."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from commonwatt.agents.assets.interface import Asset, AssetView, Flow, asset
from commonwatt.config.errors import InputError
from commonwatt.config.schema.asset import Series
from commonwatt.config.schema.base import Amount, Fraction
from commonwatt.environment.arrays import Array

Speed = Annotated[float, Field(gt=0, le=100)]
_MEASURED_AT_M = 10


@asset("wind", batched=True)
class Wind(Asset):
    """Its output follows the weather's wind and a power curve, or is given as `kwh`."""

    generates = "renewable"

    kw: Amount
    hub_m: Annotated[float, Field(ge=2, le=300)] = 30.0
    shear_exponent: Fraction = 1 / 7  # open, level land
    cut_in_m_s: Speed = 3.0
    rated_m_s: Speed = 12.0
    cut_out_m_s: Speed = 25.0
    co2_g_per_kwh: Amount = 0.0
    kwh: Series | None = None

    def __init__(self) -> None:
        self._built_kw = self.kw  # the size to which a given output belongs

    @property
    def needs_weather(self) -> bool:  # type: ignore[override]
        return self.kwh is None

    def operate(self, view: AssetView) -> Flow:
        kwh: Any = self.kwh
        if kwh is None:
            hub_m_s = (
                view.wind_m_s * (self.hub_m / _MEASURED_AT_M) ** self.shear_exponent
            )
            speeds = self.cut_in_m_s, self.rated_m_s, self.cut_out_m_s
            kwh = self.kw * view.step_h * power_share(hub_m_s, *speeds)
        elif self._built_kw:
            kwh = kwh * (self.kw / self._built_kw)
        return Flow(
            generation_kwh=kwh, co2_kg=np.multiply(kwh, self.co2_g_per_kwh / 1000)
        )


def power_share(
    wind_m_s: Array, cut_in_m_s: float, rated_m_s: float, cut_out_m_s: float
) -> Array:
    """Return a turbine's output over its rated power, at these speeds at its hub.

    It rises with the cube of the speed from `cut_in_m_s` to `rated_m_s`, stays there,
    and is 0 above `cut_out_m_s`.
    """
    if not cut_in_m_s < rated_m_s <= cut_out_m_s:
        problem = "needs cut_in_m_s below rated_m_s, and that at most cut_out_m_s"
        raise InputError(problem, "Correct them.")
    rising = (wind_m_s**3 - cut_in_m_s**3) / (rated_m_s**3 - cut_in_m_s**3)
    return np.clip(rising, 0, 1) * (wind_m_s <= cut_out_m_s)
