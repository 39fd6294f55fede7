"""The tables behind the page, read from a model between steps."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from commonwatt.agents.battery import Battery
from commonwatt.config.participants import GRID
from commonwatt.environment.arrays import Array
from commonwatt.environment.billing.books import COLUMNS
from commonwatt.runs.model import Community
from commonwatt.runs.results.assets import asset_table
from commonwatt.runs.results.columns import self_sufficiency

_MONEY = ("bill", "baseline_bill", "alone_bill", "saving")
_FLOWS = {"sharing": "shared", "storage": "storage", "sale": "sold", "grid": "grid"}


def totals(model: Community) -> dict[str, float]:
    """Return the community's totals so far. They end as `Results.community`."""
    inside = model.inputs.participants.inside
    booked = {name: model.ledger.by_period(name) for name in (*COLUMNS, *_MONEY)}
    sums = {name: float(amounts[:, :inside].sum()) for name, amounts in booked.items()}
    sums["self_sufficiency"] = float(self_sufficiency(sums))
    sums["co2_avoided_kg"] = sums["baseline_co2_kg"] - sums["co2_kg"]
    return sums


def bills(model: Community) -> pd.DataFrame:
    """Return each member's three bills and saving so far, by name."""
    sums = {name: model.ledger.by_period(name).sum(axis=0) for name in _MONEY}
    return pd.DataFrame(sums, index=model.inputs.participants.names)


def bills_in_rows(model: Community, most: int) -> pd.DataFrame:
    """Return the bills of households and plants, one by one if `most` rows suffice.

    Otherwise they are summed by entry, or else by kind. The column `members` says how
    many members a row covers.
    """
    participants = model.inputs.participants
    members = participants.members[: participants.inside]
    for key in ("name", "group", "kind"):
        labels = [getattr(member, key) for member in members]
        if len(set(labels)) <= most:
            break
    table = bills(model).iloc[: participants.inside].assign(members=1)
    return table.groupby(np.array(labels), sort=False).sum()


def bill_lines(model: Community, column: int) -> dict[str, float]:
    """Return one member's bill so far, by line, with VAT last."""
    amounts: dict[str, float] = {}
    # A community that changes closes its books each year, and keeps only their sums.
    by_period = model.ledger.bills("community")[:, column]
    if closed := len(by_period) - len(model.ledger.so_far.months):
        amounts["earlier years"] = float(by_period[:closed].sum())
    vat = 0.0
    for members, lines in model.ledger.lines("community"):
        for place in np.flatnonzero(members == column):
            for line in lines:
                if line.quantity[:, place].any():
                    amount = float(line.amount[:, place].sum())
                    amounts[line.name] = amounts.get(line.name, 0.0) + amount
                    vat += amount * line.vat
    if vat:
        amounts["VAT"] = amounts.get("VAT", 0.0) + vat
    return amounts


def net_kwh(model: Community) -> dict[str, float]:
    """Return each member's surplus (above 0) or deficit, after its own battery."""
    assert model.clearing
    needs = model.clearing.needs
    rows = slice(-model.clock.settlement_steps, None)
    net = (needs.surplus_kwh[rows] - needs.deficit_kwh[rows]).sum(axis=0)
    return dict(zip(needs.names, net.tolist(), strict=True))


def last_step(model: Community) -> str:
    """Return the time that offers cover, or "" if it is a whole settlement interval."""
    clock = model.clock
    return f"last {clock.timeline.step_minutes} minutes" * (clock.settlement_steps > 1)


def assets(model: Community) -> pd.DataFrame:
    """Return the rows of `Results.assets` so far, for those that have been bought."""
    year = model.ledger.window.year + 1
    is_there = [own.table.bought <= year for own in model.inputs.assets]
    return asset_table(model.membership.assets.plugged).loc[np.array(is_there, bool)]


def batteries(model: Community) -> dict[str, Battery]:
    """Return the batteries, by the node that each is connected to."""
    return {a.node: a for a in model.agents if isinstance(a, Battery)}


def trades(model: Community) -> pd.DataFrame:
    """Return the last settlement's trades, largest first, each with its `flow`."""
    steps = range(model.interval - model.clock.settlement_steps, model.interval)
    table = summed(pd.concat(map(model.trades, steps)), ["giver", "taker", "channel"])
    flow = table.pop("channel").map(_FLOWS)
    return table.assign(flow=flow.mask(table["taker"] == GRID, "export"))


def community_trades(model: Community, trades: pd.DataFrame) -> pd.DataFrame:
    """Return `trades` without outside buyers' grid imports, which would dwarf them."""
    participants = model.inputs.participants
    to_neighbour = trades["taker"].isin(participants.names[participants.inside :])
    return trades[~(to_neighbour & (trades["giver"] == GRID))]


def summed(trades: pd.DataFrame, by: Iterable[str]) -> pd.DataFrame:
    """Return the kWh and mean price for each group of `by`, largest first."""
    worth = trades.assign(amount=trades["kwh"] * trades["price_per_kwh"])
    sums = worth.groupby(list(by), sort=False)[["kwh", "amount"]].sum().reset_index()
    sums["price_per_kwh"] = sums.pop("amount") / sums["kwh"]
    return sums.sort_values("kwh", ascending=False, kind="stable")


def through_hub(trades: pd.DataFrame, hub: str) -> pd.DataFrame:
    """Return the trades as each party's sums to and from `hub`, by flow."""
    legs = pd.concat([trades.assign(taker=hub), trades.assign(giver=hub)])
    return summed(legs[legs["giver"] != legs["taker"]], ["giver", "taker", "flow"])


def curve(offers: pd.DataFrame, side: str, *, then: float) -> tuple[Array, Array]:
    """Return one side of the order book as steps: their edges in kWh, and prices.

    A last step of no width leads to the price `then`, so that the two sides cross.
    """
    own = offers[offers["side"] == side]
    return np.cumsum([0.0, *own["kwh"], 0.0]), np.append(own["limit_per_kwh"], then)
