"""Virtual sharing of energy that passed one meter in both directions."""

import numpy as np

from commonwatt.environment.arrays import Mask
from commonwatt.environment.market.clearing import Clearing
from commonwatt.environment.market.offers import Channel, Deal, Trades


def share_two_way_readings(clearing: Clearing, members: Mask) -> Clearing:
    """Book as shared what each of the `members` both exported and imported.

    A virtual scheme takes the lesser of all injections and all withdrawals in an
    interval. The rule sees only each meter's net, and this energy adds to both sums.
    """
    direct_kwh = clearing.direct_kwh
    if not direct_kwh.keys() >= {"import", "export"}:
        return clearing
    kwh = np.minimum(direct_kwh["import"], direct_kwh["export"]) * members
    on_offer = clearing.with_direct(-kwh, -kwh).with_needs(kwh, kwh)
    return on_offer.with_deal(Deal(Channel.SHARING, Trades(kwh, kwh)))
