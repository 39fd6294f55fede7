"""The mechanism by which members' batteries take the surplus that nobody needs."""

from dataclasses import dataclass

import numpy as np

from commonwatt.agents.membership import Membership
from commonwatt.environment.arrays import Array, Mask, fraction
from commonwatt.environment.market.clearing import Clearing
from commonwatt.environment.market.donation import at_givers_prices, pro_rata, total
from commonwatt.environment.market.offers import (
    SAME_PRICE,
    Channel,
    Deal,
    Trades,
    with_charges,
)
from commonwatt.environment.market.storage_prices import Leftovers, leftovers
from commonwatt.environment.physics.storage import Bank, Operation


@dataclass(frozen=True)
class Overflow:
    """Surplus fills the batteries that ask for it, in proportion to their room.

    After Gallarato (2022), section 3.5. A step is then one settlement interval.
    """

    membership: Membership

    def clear(self, clearing: Clearing) -> Clearing:
        membership, bank = self.membership, self.membership.batteries
        if not (bank and bank.last and membership.takes_overflow.any()):
            return clearing
        left = leftovers(clearing)
        if not left.offers.surplus_kwh.any():
            return clearing
        surplus_kwh = self._cheap_enough_kwh(clearing, left, bank)
        takes = membership.takes_overflow & membership.context.takes_part
        # Under virtual sharing, the giver's meter sells this energy all the same.
        is_paid = isinstance(left.price_per_kwh, np.ndarray)
        is_paid &= not membership.context.sharing.virtual
        if is_paid:
            # Nobody stores energy that, after losses, is dearer than its own import.
            cost = total(surplus_kwh * left.price_per_kwh)
            price = with_charges(left.offers, fraction(cost, of=total(surplus_kwh)))
            round_trip = bank.charge_efficiency * bank.discharge_efficiency
            worth_per_kwh = clearing.needs.grid.buy_per_kwh * round_trip
            takes = takes & (price <= worth_per_kwh + SAME_PRICE)
        charge_kwh = self._fill(bank, surplus_kwh, takes)

        trades = Trades(pro_rata(total(charge_kwh), surplus_kwh), charge_kwh)
        if is_paid:
            trades = at_givers_prices(trades, np.asarray(left.price_per_kwh))
        membership.strategies.learn_of_storage(trades)
        return (
            clearing.with_needs(np.zeros_like(charge_kwh), charge_kwh)
            .with_deal(Deal(Channel.SHARING, trades))
            .with_entries(dict.fromkeys(("to_storage_kwh", "overflow_kwh"), charge_kwh))
        )

    def _cheap_enough_kwh(
        self, clearing: Clearing, left: Leftovers, bank: Bank
    ) -> Array:
        """Return the surplus whose price a stored kWh is worth."""
        if left.is_market is None:
            return left.offers.surplus_kwh
        efficiencies = (
            each_way[self.membership.takes_overflow].min()
            for each_way in (bank.charge_efficiency, bank.discharge_efficiency)
        )
        limits = self.membership.stored_value.limits(clearing.window, *efficiencies)
        return left.within(*limits).surplus_kwh

    def _fill(self, bank: Bank, surplus_kwh: Array, takes: Mask) -> Array:
        """Charge the batteries with the power they have left, and return the kWh."""
        before, nothing = bank.last, np.zeros_like(surplus_kwh)
        assert before
        step_h = self.membership.inputs.clock.timeline.step_h
        net_charge_kwh = (before.charge_kwh - before.discharge_kwh).max(axis=0)
        power_kw = np.maximum(bank.kw - net_charge_kwh / step_h, 0)
        asking = np.where(takes, np.inf, nothing)
        room_kwh = bank.copy().operate(asking, nothing, step_h, power_kw).charge_kwh
        taken_kwh = pro_rata(total(surplus_kwh), room_kwh)
        filled = bank.operate(taken_kwh, nothing, step_h, power_kw)
        charge_kwh = before.charge_kwh + filled.charge_kwh
        bank.last = Operation(charge_kwh, before.discharge_kwh, filled.stored_kwh)
        return filled.charge_kwh
