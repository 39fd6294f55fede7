"""The programme of a community battery, against the sum of the members' bills."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from commonwatt.environment.arrays import Array, fraction
from commonwatt.environment.dispatch.draft import Contract, Draft, Flow
from commonwatt.environment.dispatch.meter import PlannedBattery


class Residuals(NamedTuple):
    """What the sharing leaves, as intervals x members."""

    offered_kwh: Array  # the surplus that the battery may take
    asked_kwh: Array  # the deficit that it may cover
    import_kwh: Array  # what would pass each meter without the battery
    export_kwh: Array


@dataclass(frozen=True, eq=False)
class CommunityTerms:
    """The prices that a community battery plans on, as intervals x members."""

    buy_per_kwh: Array
    sell_per_kwh: Array
    # The members whose bills are more than a price for each kWh, by their positions.
    contracts: Mapping[int, Contract]
    load_shares: Array  # by which its trade with the grid passes the members' meters
    # The rest have a value for each interval.
    lowers_imports: bool  # it does not under virtual sharing
    delivered_per_kwh: Array  # what else a kWh to a member earns, less its charges
    kept_per_kwh: Array  # an incentive, which an exported kWh loses
    curtailed_kwh: Array  # the surplus that the feeder would cut
    buyers_kwh: Array  # what buyers would take, and what they pay above the grid
    buyers_premium_per_kwh: Array


def write_community(
    left: Residuals, terms: CommunityTerms, battery: PlannedBattery, draft: Draft
) -> None:
    """Add a community battery to a draft, with the bills of all members.

    It takes from the members and gives to them pro rata, and trades the rest with the
    grid. So every member's readings are linear in four variables.
    """
    lp, buy, sell = draft.programme, terms.buy_per_kwh, terms.sell_per_kwh
    surplus_kwh, deficit_kwh = left.offered_kwh.sum(1), left.asked_kwh.sum(1)
    charge, discharge, most_in, most_out = draft.add_battery(
        battery.column,
        battery.cell,
        battery.table,
        (surplus_kwh, deficit_kwh),
        max(abs(buy).max(), abs(sell).max()),
    )
    unstored, uncovered = lp.variables(surplus_kwh), lp.variables(deficit_kwh)
    bought = lp.variables(most_in * battery.table.grid_charging)
    sold = lp.variables(most_out * battery.table.export)
    lp.require_zero(charge + unstored - bought - surplus_kwh)
    lp.require_zero(discharge + uncovered - sold - deficit_kwh)
    lp.never_both(unstored, bought)
    lp.never_both(uncovered, sold)
    lp.minimise((unstored + uncovered + bought + sold) * draft.tie_per_kwh)
    if np.isfinite(battery.most_discharge_kwh).any():
        lp.require(discharge, high=np.maximum(battery.most_discharge_kwh, deficit_kwh))

    givers = fraction(left.offered_kwh, of=surplus_kwh[:, None])
    takers = fraction(left.asked_kwh, of=deficit_kwh[:, None]) * terms.lowers_imports
    shares, is_plain = terms.load_shares, np.ones(len(terms.load_shares))
    for member, contract in terms.contracts.items():
        is_plain[member] = 0
        imported = bought * shares[member] + left.import_kwh[:, member]
        exported = sold * shares[member] + left.export_kwh[:, member]
        imported += (uncovered - deficit_kwh) * takers[:, member]
        exported += (unstored - surplus_kwh) * givers[:, member]
        imports = Flow(imported, buy[:, member], left.import_kwh[:, member])
        exports = Flow(exported, sell[:, member], left.export_kwh[:, member])
        draft.add_bill(member, contract, imports, exports)
    lp.minimise(uncovered * ((buy * takers) @ is_plain + terms.delivered_per_kwh))
    lp.minimise(bought * (buy @ (shares * is_plain)))
    lp.minimise(unstored * (terms.kept_per_kwh - (sell * givers) @ is_plain))
    lp.minimise(sold * (terms.kept_per_kwh - sell @ (shares * is_plain)))

    if terms.curtailed_kwh.any():
        rescued = lp.variables(terms.curtailed_kwh)
        lp.minimise(rescued * -np.maximum((sell * givers).sum(axis=1), 0))
        lp.require(rescued + unstored, high=surplus_kwh)
    if terms.buyers_kwh.any():
        to_buyers = lp.variables(terms.buyers_kwh)
        lp.minimise(to_buyers * -terms.buyers_premium_per_kwh)
        lp.require(to_buyers - unstored, high=0.0)
