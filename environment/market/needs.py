"""What members have left or lack, as the offers of truthful members."""

from commonwatt.environment.arrays import Array
from commonwatt.environment.billing.contracts import Quote
from commonwatt.environment.clock import Window
from commonwatt.environment.market.context import MarketContext
from commonwatt.environment.market.offers import Offers
from commonwatt.environment.own_use import OwnUse


def needs_of(
    context: MarketContext, own: OwnUse, window: Window, grid: Quote
) -> Offers:
    """Return each member's surplus and deficit, offered at the prices in `grid`."""
    level = float(context.price_level[window.year])
    fee = fee_per_kwh(context, window)
    return Offers(
        own.surplus_kwh, own.deficit_kwh, grid, context, window.first, level, fee
    )


def fee_per_kwh(context: MarketContext, window: Window) -> Array | float:
    """Return the fee and the tariff's charges that a taker pays on a shared kWh."""
    level, charges = float(context.price_level[window.year]), context.shared_charges
    fee = context.sharing.fee * level
    return fee if charges is None else fee + charges.read(window.rows, level)
