"""What happens behind each meter, before anything is offered."""

from typing import NamedTuple

import numpy as np

from commonwatt.environment.arrays import Array
from commonwatt.environment.storage import Bank, Operation


class OwnUse(NamedTuple):
    self_consumed_kwh: Array
    battery: Operation | None
    surplus_kwh: Array
    deficit_kwh: Array


def own_use(
    load_kwh: Array, generation_kwh: Array, batteries: Bank | None, step_h: float
) -> OwnUse:
    """Generation serves the load; the battery then takes the rest or fills the gap."""
    self_consumed_kwh = np.minimum(load_kwh, generation_kwh)
    surplus_kwh = generation_kwh - self_consumed_kwh
    deficit_kwh = load_kwh - self_consumed_kwh
    battery = None
    if batteries:
        battery = batteries.operate(surplus_kwh, deficit_kwh, step_h)
        surplus_kwh -= battery.charge_kwh
        deficit_kwh -= battery.discharge_kwh
    return OwnUse(self_consumed_kwh, battery, surplus_kwh, deficit_kwh)
