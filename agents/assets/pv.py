"""The members' PV arrays, and the exports that their meters measured."""

import numpy as np

from commonwatt.agents.assets.group import AssetGroup, Plans
from commonwatt.config.bases import Counterfactual
from commonwatt.environment.arrays import Array, Mask
from commonwatt.environment.clock import Window
from commonwatt.environment.forecast import Foresight
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.own_use import OwnUse, use_at_once


class PvGroup(AssetGroup):
    """Each member's arrays, times its `scale`. They serve its own load first."""

    def __init__(
        self, inputs: Inputs, basis: Counterfactual, scale: Array, foresight: Foresight
    ) -> None:
        self._foresight = foresight
        self._layers, self._contracts = inputs.arrays, inputs.contracts[basis]
        self._is_today, self._scale = basis == "baseline", scale
        step_minutes = inputs.clock.timeline.step_minutes
        self._nets_readings = inputs.scenario.sharing.nets_readings(step_minutes)
        self.array_scale: list[Array] | None = None  # by layer, if PV is bought later

    def operate(self, window: Window, own: OwnUse, plans: Plans) -> None:
        load_kwh = own.entries["load_kwh"]
        for slot, layer in enumerate(self._layers):
            scale: Array | Mask = layer.exists
            if not (self._is_today or layer.is_metered):
                scale = self._scale
                if self.array_scale:
                    scale = scale * self.array_scale[slot]
            kwh = layer.read(window.rows, window.year, scale)
            kwh = self._foresight.as_known(("pv", slot), window, kwh)
            own.add("generation_kwh", kwh)
            if layer.emits:
                own.add("embodied_co2_kg", kwh * layer.co2_kg_per_kwh)
            if layer.is_metered and not self._nets_readings:
                # Import and export in one interval happened at different moments.
                both_kwh = np.minimum(load_kwh, kwh)
                own.direct_kwh = {"import": both_kwh, "export": both_kwh}

        usable_kwh = own.entries["generation_kwh"]
        if own.direct_kwh:
            load_kwh = load_kwh - own.direct_kwh["import"]
            usable_kwh = usable_kwh - own.direct_kwh["import"]
        if (sells_all := self._contracts.sells_all(window)) is not None:
            own.add_direct("export", usable_kwh * sells_all)
            usable_kwh = usable_kwh * ~sells_all
        used_kwh, own.surplus_kwh, own.deficit_kwh = use_at_once(load_kwh, usable_kwh)
        own.add("self_consumed_kwh", used_kwh)
