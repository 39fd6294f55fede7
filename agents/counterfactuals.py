"""The members' assets as they would run alone, and as they run today."""

from commonwatt.agents.assets.member_assets import MemberAssets
from commonwatt.agents.assets.outlook import CommunityOutlook
from commonwatt.config.bases import Counterfactual
from commonwatt.environment.arrays import Array
from commonwatt.environment.billing.settlement import Settlement
from commonwatt.environment.clock import Window
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.market.clearing import Clearing
from commonwatt.environment.own_use import OwnUse


class Counterfactuals:
    """The two runs that a member's bill is compared with.

    Each has its own state. A battery that exists today, say, fills and empties in the
    baseline without the new PV. Neither ever follows a set-point. As long as the assets
    would do the same alone as in the community, they are run only once.
    """

    def __init__(
        self,
        inputs: Inputs,
        real: MemberAssets,
        outlook: CommunityOutlook,
        settlement: Settlement,
        scales: tuple[Array, Array],
    ) -> None:
        self._real, self._settlement = real, settlement
        bases: tuple[Counterfactual, ...] = ("baseline", "alone")
        self.assets = {basis: MemberAssets(inputs, basis, *scales) for basis in bases}
        self._is_alone_the_same = not _lives_differently_alone(inputs, outlook)
        today = self.assets["baseline"]
        self._has_equipment_today = bool(today.batteries or today.plugged) or any(
            m.meter or m.auxiliary_kw or m.devices or any(pv.existing for pv in m.pv)
            for m in inputs.participants.members
        )

    def part_from_the_community(self) -> None:
        """Run the assets alone separately from now on, from their present state."""
        if self._is_alone_the_same:
            self.assets["alone"].take_state(self._real)
            self._is_alone_the_same = False

    def settle(
        self, own: OwnUse, clearing: Clearing, co2_kg_per_kwh: Array | float
    ) -> dict[str, Array]:
        """Read the meters alone and as today, and return the ledger's entries."""
        window = clearing.window
        alone = own if self._is_alone_the_same else self._serve("alone", window)
        entries = self._settlement.alone(alone, own, clearing)
        if not self._has_equipment_today:
            load_kwh = own.entries["load_kwh"]
            import_kwh = self._settlement.as_a_customer(window, load_kwh)
            return entries | {"baseline_co2_kg": import_kwh * co2_kg_per_kwh}
        today = self._serve("baseline", window)
        passed = self._settlement.without_community("baseline", window, today)
        entries["baseline_co2_kg"] = passed.import_kwh * co2_kg_per_kwh
        if "running_cost" in today.entries:
            entries["baseline_co2_kg"] += today.entries["asset_co2_kg"]
            entries["baseline_running_cost"] = today.entries["running_cost"]
        return entries

    def _serve(self, basis: Counterfactual, window: Window) -> OwnUse:
        own = self.assets[basis].serve(window)
        self.assets[basis].foresight.remember(window)
        return own


def _lives_differently_alone(inputs: Inputs, outlook: CommunityOutlook) -> bool:
    """Return whether any asset would act differently without the community."""
    other_tariffs = inputs.contracts["alone"] is not inputs.contracts["community"]
    other_tariffs |= inputs.one_meter is not None
    plans_differ = outlook.has_fixed_shares or outlook.has_incentives
    for member in inputs.participants.members:
        battery, devices = member.battery, member.devices.values()
        heeds_tariff = (battery and battery.dispatch.name != "self_consumption") or any(
            tariff.sell_all for tariff in member.tariffs.values()
        )
        heeds_community = (
            member.follows_market
            or (battery and battery.charges_from != "own")
            or any(device.control == "coordinated" for device in devices)
            or (plans_differ and (devices or (battery and battery.dispatch.plans)))
        )
        if heeds_community or (
            (heeds_tariff or devices or member.assets) and other_tariffs
        ):
            return True
    return False
