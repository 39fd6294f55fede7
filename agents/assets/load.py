"""The loads that members cannot shift in time."""

import numpy as np

from commonwatt.agents.assets.group import AssetGroup, Plans
from commonwatt.config.bases import Counterfactual
from commonwatt.environment.arrays import Array, Compounding, Mask
from commonwatt.environment.clock import Window
from commonwatt.environment.forecast import Foresight
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.own_use import OwnUse


class LoadGroup(AssetGroup):
    """Each member's load, times its `scale`, and the auxiliaries of a new plant."""

    def __init__(
        self, inputs: Inputs, basis: Counterfactual, scale: Array, foresight: Foresight
    ) -> None:
        self._foresight = foresight
        members, self._load_kwh, self._scale = (
            inputs.participants.members,
            inputs.load_kwh,
            scale,
        )
        growth = np.array([m.load.growth if m.load else 0.0 for m in members])
        self._growth = Compounding(growth)
        auxiliary_kw = np.array([member.auxiliary_kw for member in members])
        self._auxiliary_kwh: Array | None = None
        self.has_new_equipment: Mask | bool = True  # whose auxiliaries draw this year
        if basis != "baseline" and auxiliary_kw.any():
            self._auxiliary_kwh = auxiliary_kw * inputs.clock.timeline.step_h

    def operate(self, window: Window, own: OwnUse, plans: Plans) -> None:
        factor = self._scale * self._growth.level(window.year)
        load_kwh = self._load_kwh.read(window.rows, factor)
        if self._auxiliary_kwh is not None:
            load_kwh = load_kwh + self._auxiliary_kwh * self.has_new_equipment
        own.add("load_kwh", self._foresight.as_known("load", window, load_kwh))
