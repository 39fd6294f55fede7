"""What happens behind each meter, before anything is offered."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from commonwatt.agents.assets.batteries import BatteryGroup, SharesAhead, controller_of
from commonwatt.agents.assets.devices import DeviceGroup
from commonwatt.agents.assets.group import AssetGroup
from commonwatt.agents.assets.load import LoadGroup
from commonwatt.agents.assets.plugged import PluggedAssets
from commonwatt.agents.assets.pv import PvGroup
from commonwatt.config.bases import Counterfactual
from commonwatt.environment.arrays import Array, Mask
from commonwatt.environment.billing.meter_tree import MeterTree
from commonwatt.environment.clock import Window
from commonwatt.environment.devices.devices import Devices
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.own_use import OwnUse

_NOTHING = np.zeros((0, 0))


class MemberAssets:
    """All members' assets, as they are in the community, alone, or today.

    `groups` holds them by kind, in the order in which they act. `shares_ahead` is given
    if batteries can count on their members' shares of the plants.
    """

    def __init__(
        self,
        inputs: Inputs,
        basis: Counterfactual,
        load_scale: Array,
        generation_scale: Array,
        shares_ahead: SharesAhead | None = None,
    ) -> None:
        members, is_today = inputs.participants.members, basis == "baseline"
        self._inputs, self.contracts = inputs, inputs.contracts[basis]
        self.meters = meters = MeterTree(inputs, basis)
        self._premise = premise = partial(
            _premise, load_scale, generation_scale, meters
        )

        # Without a community there is no allocation to wait for.
        own = [
            m.battery if m.battery and (m.battery.existing or not is_today) else None
            for m in members
        ]
        late = [
            b if b and b.charges_from == "allocation" and basis == "community" else None
            for b in own
        ]
        early = [None if waits else b for b, waits in zip(own, late, strict=True)]
        self.batteries = controller_of(early, inputs, meters)
        self.late_batteries = controller_of(late, inputs, meters)

        self.load = LoadGroup(inputs, basis, load_scale)
        self.pv = PvGroup(inputs, basis, generation_scale)
        self.groups: list[AssetGroup] = [self.load, self.pv]
        self.devices: Devices | None = None
        self.plugged: PluggedAssets | None = None
        if any(member.devices for member in members):
            self.devices = Devices(inputs, basis, meters)
            self.groups.append(DeviceGroup(self.devices, premise))
        if any(asset.table.existing or not is_today for asset in inputs.assets):
            self.plugged = PluggedAssets(inputs, basis, meters)
            self.groups.append(self.plugged)
        if self.batteries:
            self.groups.append(
                BatteryGroup(self.batteries, meters, premise, shares_ahead)
            )

    @property
    def premise(self) -> bytes:
        """A value that changes whenever a setting changes what lies ahead."""
        return self._premise()

    @property
    def plans_around_assets(self) -> bool:
        """Whether a battery plans on what assets will do, which needs single steps."""
        return bool(self.plugged and self.batteries and self.batteries.plans)

    def leave_out(self, outside: Mask) -> None:
        """Take these members to be outside the community from now on."""
        self.meters.leave_out(outside)
        if self.devices:
            self.devices.fleet.follow_the_meters()

    def serve(self, window: Window, groups: Sequence[AssetGroup] = ()) -> OwnUse:
        """Let each group act in turn, and return what that leaves at the meters.

        To look ahead without changing anything, give the groups that `fork` returns.
        """
        groups, own = groups or self.groups, OwnUse(_NOTHING, _NOTHING, {})
        # Plans start from how users' assets stand before they act in this window.
        before = groups
        if self.plans_around_assets:
            before = [g.fork() if isinstance(g, PluggedAssets) else g for g in groups]
        for position, group in enumerate(groups):
            group.operate(window, own, partial(_ahead, before[:position]))
        steps = self._inputs.clock.settlement_steps
        nets = self._inputs.scenario.sharing.netting != "none"
        return own.settled(steps, nets=nets) if steps > 1 else own

    def fork(self) -> list[AssetGroup]:
        """Return copies of the groups, which can run ahead of these."""
        return [group.fork() for group in self.groups]

    def load_and_generation(self, span: Window) -> tuple[Array, Array]:
        """Return the kWh of the loads and of the PV alone, and change nothing."""
        entries = _ahead([self.load, self.pv], span).entries
        return entries["load_kwh"], entries["generation_kwh"]


def _ahead(groups: Sequence[AssetGroup], span: Window) -> OwnUse:
    """Return what these groups will leave at the meters in a coming span."""
    own = OwnUse(_NOTHING, _NOTHING, {})
    for position, group in enumerate(groups):
        group.operate_ahead(span, own, partial(_ahead, groups[:position]))
    return own


def _premise(load_scale: Array, generation_scale: Array, meters: MeterTree) -> bytes:
    return load_scale.tobytes() + generation_scale.tobytes() + meters.outside.tobytes()
