"""What a plan builds, who pays for it, and what makes up its saving."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from commonwatt.environment.billing.costs import Item, items, year_bought
from commonwatt.environment.turnover.history import BATTERY
from commonwatt.runs.results.run_data import RunData


class Purchase(NamedTuple):
    """Equipment of one kind that is bought at the start."""

    holder: str  # a plant or a community battery, or "" for members' own equipment
    kind: str  # "pv", "battery", "device", or the name of an asset
    size: float  # in kWp, kWh or kW; 0 if it is not known
    price: float


def purchases_at_start(results: RunData) -> list[Purchase]:
    """Return what is built at the start, without the neighbours' own equipment."""
    inputs, participants = results.inputs, results.inputs.participants
    buyers = set(participants.names[participants.inside :])
    sums: dict[tuple[str, str], np.ndarray] = defaultdict(lambda: np.zeros(2))
    for holder, item in items(inputs):
        if holder in buyers or year_bought(
            inputs, holder, item, results.ledger.history
        ):
            continue
        kind = _kind(item)
        size = _size(results, holder, item) if item.name == kind else 0.0
        sums[holder * (holder in participants.owners), kind] += size, item.cost
    found = [Purchase(*key, *own.tolist()) for key, own in sums.items()]
    return sorted(found, key=lambda purchase: not purchase.holder)


def _kind(item: Item) -> str:
    if item.slot is None:
        return item.asset or "device"
    return "battery" if item.slot == BATTERY else "pv"


def _size(results: RunData, holder: str, item: Item) -> float:
    participants = results.inputs.participants
    for battery in participants.batteries:
        if battery.name == holder:
            return battery.kwh
    column = participants.column[holder]
    member = participants.members[column]
    if item.asset:
        return member.assets[item.asset].size_kw(item.asset)
    if item.slot is None:
        return 0.0
    if item.slot == BATTERY:
        return member.battery.kwh if member.battery else 0.0
    return float(np.nan_to_num(results.inputs.arrays[item.slot].kwp[column]))


class Funding(NamedTuple):
    """Who pays for what is built at the start. The amounts sum to its price."""

    members: float
    entry_fees: float
    grant: float
    vat_recovered: float
    loan: float
    investor: float
    lacking: float  # what the account must pay, and has no money for


def funding(results: RunData) -> Funding:
    own, account = results.tables.joint_outlays, results.account
    paid = own.investment[0]
    by_account = paid[-1] * bool(results.inputs.participants.owned_by_community)
    entry_fees = min(results.tables.entry_fees[0].sum(), max(by_account, 0))
    grant, borrowed = own.grant[0].sum(), account["borrowed"] + account["from_investor"]
    price = sum(purchase.price for purchase in purchases_at_start(results))
    return Funding(
        members=paid.sum() - by_account,
        entry_fees=entry_fees,
        grant=grant,
        vat_recovered=price - paid.sum() - grant - borrowed,
        loan=account["borrowed"],
        investor=account["from_investor"],
        lacking=by_account - entry_fees,
    )


def saving_steps(results: RunData) -> pd.DataFrame:
    """Return the steps from each member's first-year bills to its saving.

    `saving` is `fall` + `plants_new` - `plants_today` - `unserved`. A member has its
    share of the plants' income, and the plants' own rows are left out.
    """
    tables, participants = results.tables, results.inputs.participants
    is_joint = np.isin(participants.names, list(participants.owners))
    today, new, saving = (tables.yearly[n] for n in ("baseline_bill", "bill", "saving"))
    plants_today, plants_new = (
        tables.with_owners(-bills * is_joint)[0, :-1] for bills in (today, new)
    )
    steps = {
        "today": today[0],
        "new": new[0],
        "fall": today[0] - new[0],
        "plants_today": plants_today,
        "plants_new": plants_new,
        "unserved": (today - new - saving)[0],
        "saving": tables.with_owners(saving)[0, :-1],
    }
    return pd.DataFrame(steps, index=participants.names)[~is_joint]


def community_saving_steps(results: RunData) -> dict[str, float]:
    """Return the same steps for the whole community, without its neighbours."""
    participants, yearly = results.inputs.participants, results.tables.yearly
    today, new, saving = (yearly[n][0] for n in ("baseline_bill", "bill", "saving"))
    members = slice(participants.consumers)
    plants = slice(participants.consumers, participants.inside)
    return {
        "today": today[members].sum(),
        "new": new[members].sum(),
        "fall": (today - new)[members].sum(),
        "plants_today": -today[plants].sum(),
        "plants_new": -new[plants].sum(),
        "unserved": (today - new - saving)[: participants.inside].sum(),
        "saving": saving[: participants.inside].sum(),
    }


class WinnersAndLosers(NamedTuple):
    """How many members gain or lose, and when their money is back for good."""

    members: int
    pay_more: int  # in the first year
    worse_off: int  # over the whole run, with the value that is left
    least_saving: float
    most_saving: float
    investors: int
    paid_back: int
    first_payback_years: float
    last_payback_years: float


def winners_and_losers(members: pd.DataFrame) -> WinnersAndLosers:
    """Count the rows of `views.homes`, which must not be empty."""
    paybacks = members.loc[members["investment"] > 0.005, "payback_years"]
    return WinnersAndLosers(
        len(members),
        int((members["benefit"] < -0.005).sum()),
        int((members["npv_with_value_left"] < -0.005).sum()),
        members["benefit"].min(),
        members["benefit"].max(),
        len(paybacks),
        int(paybacks.count()),
        paybacks.min(),
        paybacks.max(),
    )


def subscribed_kwp(results: RunData) -> np.ndarray:
    """Return the power that each member pays fees for in the first year, in kWp."""
    account = results.ledger.account
    if account.terms.fee_per_kwp_year or account.terms.entry_fee_per_kwp:
        return account.fees.subscribed_kwp()[0]
    return np.zeros(len(results.members))
