"""What equipment that a household has not bought would have saved it this year.

It is an estimate from the household's own meter and prices, as an installer would make.
"""

from collections.abc import Mapping

import numpy as np

from commonwatt.environment.arrays import Array, Mask, fraction
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.market.clearing import Clearing
from commonwatt.environment.market.offers import with_charges
from commonwatt.environment.physics.storage import Bank
from commonwatt.environment.sums import add_in_order
from commonwatt.environment.turnover.history import BATTERY


class Prospects:
    """This year's estimated savings from equipment that members could buy."""

    def __init__(self, inputs: Inputs, on_offer: Mask) -> None:
        """Start the sums. They and `on_offer` are PV layers and battery x members."""
        self._inputs, self.on_offer = inputs, on_offer
        self._layers = np.flatnonzero(on_offer[:BATTERY].any(axis=1))
        members = zip(inputs.participants.members, on_offer[BATTERY], strict=True)
        self._bank = Bank.of([m.battery if offered else None for m, offered in members])
        self._bank.stored_kwh[:] = self._bank.kwh * self._bank.soc_min
        # The saving if any new surplus earns the export price, and the kWh of that
        # surplus.
        self.saving, self.spare_kwh = np.zeros((2, *on_offer.shape))
        # Each member's real surplus, and what it earned above the export price.
        self.surplus_kwh, self.premium = np.zeros((2, on_offer.shape[1]))

    def observe(self, clearing: Clearing) -> None:
        inputs, window, needs = self._inputs, clearing.window, clearing.needs
        surplus_kwh, deficit_kwh = needs.surplus_kwh, needs.deficit_kwh
        contracts, (buy, sell) = inputs.contracts["community"], needs.grid
        discount, premium = self._from_the_community(clearing)
        add_in_order(surplus_kwh, self.surplus_kwh)
        add_in_order(premium, self.premium)
        cost_per_kwh = buy - fraction(discount, of=deficit_kwh)

        def exported(kwh: Array) -> Array:
            return contracts.connect(deficit_kwh, kwh).export_kwh

        sells_all = contracts.sells_all(window)
        for slot in self._layers:
            layer = inputs.arrays[slot]
            as_new = self.on_offer[slot] / layer.health(window.year)
            output_kwh = layer.read(window.rows, window.year, as_new)
            used_kwh = np.minimum(output_kwh, deficit_kwh)
            if sells_all is not None:
                used_kwh *= ~sells_all
            spare_kwh = exported(surplus_kwh + output_kwh - used_kwh)
            spare_kwh = spare_kwh - exported(surplus_kwh)
            add_in_order(used_kwh * cost_per_kwh + spare_kwh * sell, self.saving[slot])
            add_in_order(spare_kwh, self.spare_kwh[slot])

        if self.on_offer[BATTERY].any():
            step_h = inputs.clock.timeline.step_h
            taken_kwh, given_kwh, _ = self._bank.operate(
                surplus_kwh, deficit_kwh, step_h
            )
            forgone = (exported(surplus_kwh) - exported(surplus_kwh - taken_kwh)) * sell
            forgone += premium * fraction(taken_kwh, of=surplus_kwh)
            add_in_order(given_kwh * cost_per_kwh - forgone, self.saving[BATTERY])

    @property
    def cycled_kwh(self) -> Array:
        return self._bank.throughput_kwh.sum(axis=0)

    def _from_the_community(self, clearing: Clearing) -> tuple[Array, Array]:
        """Return what the community saved each member, and what it added to its
        income.
        """
        sharing, needs = self._inputs.scenario.sharing, clearing.needs
        (buy, sell), entries = needs.grid, clearing.entries
        taken_kwh = np.minimum(_sum(entries, "credited_kwh"), needs.deficit_kwh)
        given_kwh = _sum(entries, "sold_kwh", "community_stored_kwh")
        saved_per_kwh = -with_charges(needs, 0.0)
        if not sharing.virtual:  # or the meters are billed as if nothing were shared
            saved_per_kwh = saved_per_kwh + buy
            given_kwh = given_kwh + _sum(entries, "shared_out_kwh")
        if sharing.members_keep_unused:
            saved_per_kwh = saved_per_kwh - sell  # its share is its own, used or not
        with_vat = with_charges(needs, 1.0) - with_charges(needs, 0.0)
        paid = _sum(entries, "paid", "storage_paid") * with_vat
        received = _sum(entries, "received", "storage_received")
        return taken_kwh * saved_per_kwh - paid, received - given_kwh * sell


def _sum(entries: Mapping[str, Array], *columns: str) -> Array | float:
    return sum((entries[column] for column in columns if column in entries), 0.0)
