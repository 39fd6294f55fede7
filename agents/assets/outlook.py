"""What the plans of members' assets can count on from the community."""

import numpy as np

from commonwatt.environment.arrays import Array
from commonwatt.environment.billing.contracts import Quote
from commonwatt.environment.billing.ledger import Ledger
from commonwatt.environment.clock import Window
from commonwatt.environment.market.coefficients import allocation
from commonwatt.environment.market.context import MarketContext
from commonwatt.environment.market.expected_prices import ExpectedPrices
from commonwatt.environment.market.needs import needs_of
from commonwatt.environment.own_use import OwnUse


class CommunityOutlook:
    """The shares, incentives and prices that the community holds out to its members.

    `news` counts the events that outdate plans, such as a day-ahead result.
    """

    def __init__(self, context: MarketContext, ledger: Ledger) -> None:
        self._context, self._incentives = context, ledger.account.incentives
        self.warnings = ledger.warnings
        self.has_incentives = bool(ledger.account.terms.incentives)
        follows = any(member.follows_market for member in context.members)
        self.expected_prices = ExpectedPrices(context) if follows else None
        self.traits, self.news = context.sharing.traits, 0

    @property
    def has_fixed_shares(self) -> bool:
        """Whether members get shares, off their bills, that no plan changes."""
        context, sharing = self._context, self._context.sharing
        return (
            self.traits.coefficients
            and sharing.pool == "plants"
            and context.coefficients is not None
            and not (sharing.virtual or context.has_common_meter)
        )

    def shares(self, own: OwnUse, span: Window, grid: Quote) -> tuple[Array, Array]:
        """Return each member's kWh of the plants' surplus, and the charges on a kWh."""
        needs = needs_of(self._context, own, span, grid)
        allocated_kwh = allocation(needs).allocated_kwh
        return allocated_kwh, np.broadcast_to(needs.fee_per_kwh, allocated_kwh.shape)

    def incentive_per_kwh(self, span: Window, on: str) -> Array:
        """Return what one more kWh earns that is "shared", or "kept" from the grid."""
        if not self.has_incentives:
            return np.zeros(len(span))
        return self._incentives.per_kwh(span, on, self._context.sell_level[span.year])

    def prices(self, span: Window, grid: Quote) -> Quote:
        """Return the prices that each member plans on."""
        if self.expected_prices is None or not self.traits.shares:
            return grid
        incentive_per_kwh = self.incentive_per_kwh(span, "shared")
        return self.expected_prices.quote(span, grid, incentive_per_kwh)
