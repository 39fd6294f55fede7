"""Which meter stands between each member and the grid."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from commonwatt.config.bases import Counterfactual
from commonwatt.environment.arrays import Array, Mask, fraction
from commonwatt.environment.billing.contracts import Connection, Contracts, Quote
from commonwatt.environment.clock import Window
from commonwatt.environment.feeder.curtailment import Curtailment
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.market.donation import pro_rata, total
from commonwatt.environment.market.offers import Trades


class MeterTree:
    """Every member has a meter. A common contract is a parent of the members' meters.

    The grid bills a member by that parent if it is behind one, by its contract alone
    while it is outside the community, and otherwise by its own.
    """

    def __init__(self, inputs: Inputs, counterfactual: Counterfactual) -> None:
        participants, is_real = inputs.participants, counterfactual == "community"
        self.own, self._alone = (
            inputs.contracts[counterfactual],
            inputs.contracts["alone"],
        )
        self._inputs = inputs
        self.parent = inputs.one_meter if is_real else None
        self._may_take_part = np.arange(len(participants.members)) < participants.inside
        self._may_take_part &= is_real and inputs.scenario.sharing.traits.shares
        self.leave_out(np.zeros(len(participants.members), dtype=bool))

    @cached_property
    def curtailment(self) -> Curtailment | None:
        """The feeder's cut in what the meters export, if it makes any."""
        curtails = self._inputs.scenario.feeder.curtail
        return Curtailment(self._inputs) if curtails else None

    def leave_out(self, outside: Mask) -> None:
        """Take these members to be outside the community from now on."""
        self.outside = outside.copy()
        self.takes_part = self._may_take_part & ~outside
        self.is_behind_parent = self.takes_part & (self.parent is not None)
        self._others: list[tuple[Mask, Contracts]] = []
        if self.parent:
            self._others.append((self.is_behind_parent, self.parent))
        if outside.any() and self._alone is not self.own:
            self._others.append((self.outside, self._alone))

    def contract_of(self, member: int) -> tuple[Contracts, int]:
        """Return the contracts that bill a member, and its position in them."""
        if self.parent and self.is_behind_parent[member]:
            return self.parent, 0
        return self._alone if self.outside[member] else self.own, member

    def quote(self, window: Window) -> Quote:
        """Return what the grid bills each member for one more kWh."""
        quote = self.own.quote(window)
        for members, contracts in self._others:
            quote = Quote(*_where(members, contracts.quote(window), quote))
        return quote

    def share_that_fits(self, net_kwh: Array, more_kwh: Array) -> Array:
        """Return the share of `more_kwh` that each meter's limits let through.

        Both arguments are positive for imports. A parent's limits hold for the sum.
        """
        share = _share_that_fits(self.own, net_kwh, more_kwh)
        if self.parent is None:
            return share
        behind = self.is_behind_parent
        sums_kwh = total(net_kwh * behind), total(more_kwh * behind)
        # Cutting those who draw against the sum would only add to it.
        is_cut = more_kwh * sums_kwh[1] > 0
        common = np.where(is_cut, _share_that_fits(self.parent, *sums_kwh), 1.0)
        return np.where(behind, common, share)

    def connect(
        self, import_kwh: Array, export_kwh: Array
    ) -> tuple[Trades | None, Connection]:
        """Return what the parent nets among members, and what then passes the limits.

        The parent's limits hold for the sum, and fall on its members pro rata.
        """
        if self.parent is None:
            return None, self.own.connect(import_kwh, export_kwh)
        behind = self.is_behind_parent
        lacking_kwh, spare_kwh = import_kwh * behind, export_kwh * behind
        netted_kwh = np.minimum(total(lacking_kwh), total(spare_kwh))
        netted = Trades(
            pro_rata(netted_kwh, spare_kwh), pro_rata(netted_kwh, lacking_kwh)
        )
        import_kwh = np.maximum(import_kwh - netted.in_kwh, 0)
        export_kwh = np.maximum(export_kwh - netted.out_kwh, 0)

        wanted_kwh = import_kwh * behind, export_kwh * behind
        common = self.parent.connect(total(wanted_kwh[0]), total(wanted_kwh[1]))
        parts = [pro_rata(*pair) for pair in zip(common[:2], wanted_kwh, strict=True)]
        imported, exported = _where(
            behind, parts, self.own.connect(import_kwh, export_kwh)[:2]
        )
        return netted, Connection(
            imported, exported, import_kwh - imported, export_kwh - exported
        )


def _share_that_fits(contracts: Contracts, net_kwh: Array, more_kwh: Array) -> Array:
    room_kwh = np.where(more_kwh > 0, *contracts.room_kwh(net_kwh))
    return fraction(
        np.minimum(room_kwh, abs(more_kwh)), of=abs(more_kwh), otherwise=1.0
    )


def _where(
    members: Mask, theirs: Sequence[Array], others: Sequence[Array]
) -> list[Array]:
    return [np.where(members, *pair) for pair in zip(theirs, others, strict=True)]
