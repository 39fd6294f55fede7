"""What a tertiary building does, beside all that a household does."""

from dataclasses import replace

import numpy as np

from commonwatt.agents.attributes import Setting
from commonwatt.agents.household import Member
from commonwatt.agents.membership import Membership
from commonwatt.config.schema.base import Fraction
from commonwatt.environment.market.buyers import sell_to_buyers
from commonwatt.environment.market.clearing import Clearing
from commonwatt.environment.market.offers import (
    Channel,
    Deal,
    net_of_charges,
    without_outsiders,
)


class Tertiary(Member):
    """A building such as a shop or a school, which is a member or a buyer."""

    kind = "tertiary"
    profit_factor = Setting("_membership.profit_factor", Fraction)

    @staticmethod
    def buy_what_is_left(members: Membership, clearing: Clearing) -> Clearing:
        """Let the buildings outside the community buy the surplus that is left."""
        buyers = np.flatnonzero(members.is_buyer)
        left = without_outsiders(clearing.on_offer)
        # A buyer with generation of its own sells that to the grid.
        surplus_kwh = left.surplus_kwh * left.context.takes_part
        offers = net_of_charges(replace(left, surplus_kwh=surplus_kwh))
        for trades in sell_to_buyers(offers, buyers, members.profit_factor[buyers]):
            clearing = clearing.with_deal(Deal(Channel.SALE, trades))
        return clearing
