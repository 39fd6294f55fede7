"""What the rest of the model needs to know about a sharing rule."""

from dataclasses import dataclass
from typing import Literal

Pricing = Literal["stated", "own", "pooled"]


@dataclass(frozen=True)
class RuleTraits:
    """The properties of a rule, which built-in rules and plug-ins declare alike."""

    # It reads limit prices. Buildings and batteries may bid, in several rounds.
    auction: bool = False
    # Takers pay `sharing.price` ("stated"), the rule's "own" price, or a part of the
    # "pooled" bills. If this is None, only the rule's trades show whether they pay.
    pricing: Pricing | None = None
    # It allocates by `sharing.coefficients`, and passes no unused share on.
    coefficients: bool = False
    # It is false only for the rule "none", under which there is no community.
    shares: bool = True


DONATIONS = ("donation", "equal_shares", "need_first", "nearest", "reputation")
AUCTIONS = (
    "uniform_auction",
    "pay_as_bid",
    "trade_reduction",
    "continuous_auction",
    "bilateral",
)

BUILT_IN_TRAITS = {
    "none": RuleTraits(shares=False),
    **dict.fromkeys(DONATIONS, RuleTraits(pricing="stated")),
    "coefficients": RuleTraits(pricing="stated", coefficients=True),
    "mid_market": RuleTraits(pricing="own"),
    "supply_demand_ratio": RuleTraits(pricing="own"),
    "bill_sharing": RuleTraits(pricing="pooled"),
    **dict.fromkeys(AUCTIONS, RuleTraits(auction=True, pricing="own")),
}
