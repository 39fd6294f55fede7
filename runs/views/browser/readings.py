"""The tables behind the page, read from a model between steps."""

import numpy as np
import pandas as pd

from commonwatt.agents.battery import Battery
from commonwatt.config.participants import GRID, Participants
from commonwatt.config.schema.sharing import Sharing
from commonwatt.environment.arrays import Array
from commonwatt.environment.turnover.history import BATTERY
from commonwatt.runs.model import Community
from commonwatt.runs.results.assets import asset_table
from commonwatt.runs.views.browser.standing import Standing
from commonwatt.runs.views.report.wording import size

_PARTS = ("giver", "taker", "channel")
_FLOWS = {"sharing": "shared", "storage": "storage", "sale": "sold", "grid": "grid"}


def sharing(model: Community) -> Sharing:
    """Return the terms in force, whose rule an agent may have changed."""
    return model.membership.context.sharing


def bills_in_rows(
    participants: Participants, bills: pd.DataFrame, most: int
) -> pd.DataFrame:
    """Return the `bills` of the community, one by one if `most` rows suffice.

    Otherwise they are summed by entry, or else by kind. The column `members` says how
    many members a row covers.
    """
    members = participants.members[: participants.inside]
    for key in ("name", "group", "kind"):
        labels = [getattr(member, key) for member in members]
        if len(set(labels)) <= most:
            break
    table = bills.iloc[: participants.inside].assign(members=1)
    return table.groupby(np.array(labels), sort=False).sum()


def built_pv(standings: dict[str, Standing]) -> str:
    """Return the size of the PV that is built by now, or "" if some has no size."""
    kwp = sum(own.pv_kwp for own in standings.values())
    return "" if np.isnan(kwp) else size(kwp, "kWp")


def net_kwh(model: Community) -> dict[str, float]:
    """Return each member's surplus (above 0) or deficit, after its own battery."""
    if model.clearing is None:
        return {}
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


def main_energy(asset: pd.Series) -> tuple[str, float]:
    """Return whether an asset has mostly made or used energy, and how much."""
    if asset["load_kwh"] > asset["generation_kwh"]:
        return "used", asset["load_kwh"]
    return "made", asset["generation_kwh"]


def batteries(model: Community) -> dict[str, Battery]:
    """Return the batteries of the interval just cleared, by the node of each."""
    found = {a.node: a for a in model.agents if isinstance(a, Battery)}
    if history := model.ledger.history:
        # After a year's last interval, the agents already have the next year's.
        is_later = history.bought[BATTERY] > model.ledger.window.year
        for column in np.flatnonzero(is_later):
            member = model.inputs.participants.members[column]
            if member.battery:
                found.pop(member.name, None)
    return found


def trades(model: Community) -> pd.DataFrame:
    """Return the last settlement's trades, largest first, each with its `flow`."""
    steps = range(model.interval - model.clock.settlement_steps, model.interval)
    table = pd.concat(map(model.trades, steps))
    giver, taker, channel = (table[key].to_numpy(object) for key in _PARTS)
    flow = np.array([_FLOWS[own] for own in channel], object)
    flow[taker == GRID] = "export"
    return _summed(giver, taker, flow, *_amounts(table))


def community_trades(model: Community, trades: pd.DataFrame) -> pd.DataFrame:
    """Return `trades` without outside buyers' grid imports, which would dwarf them."""
    participants = model.inputs.participants
    to_neighbour = trades["taker"].isin(participants.names[participants.inside :])
    return trades[~(to_neighbour & (trades["giver"] == GRID))]


def through_hub(trades: pd.DataFrame, hub: str) -> pd.DataFrame:
    """Return the trades as each party's sums to and from `hub`, by flow."""
    hubs = np.full(len(trades), hub, object)
    giver = np.append(trades["giver"].to_numpy(object), hubs)
    taker = np.append(hubs, trades["taker"].to_numpy(object))
    others = (np.tile(own, 2) for own in (trades["flow"].to_numpy(), *_amounts(trades)))
    is_leg = giver != taker
    return _summed(*(own[is_leg] for own in (giver, taker, *others)))


def _amounts(trades: pd.DataFrame) -> tuple[Array, Array]:
    return trades["kwh"].to_numpy(), trades["price_per_kwh"].to_numpy()


def _summed(*columns: np.ndarray) -> pd.DataFrame:
    """Return the kWh and mean price for each giver, taker and flow, largest first.

    The columns are those three, the kWh and the price. pandas' own grouping would take
    a fifth of the time of a step.
    """
    *labels, kwh, per_kwh = columns
    key = np.zeros(len(kwh), int)
    for own in labels:
        codes, names = pd.factorize(own)
        key = key * len(names) + codes
    _, first, group = np.unique(key, return_index=True, return_inverse=True)
    total_kwh, money = (np.bincount(group, own) for own in (kwh, kwh * per_kwh))
    order = np.lexsort((first, -total_kwh))
    table = {
        name: pd.Series(own[first[order]], dtype=object)
        for name, own in zip(("giver", "taker", "flow"), labels, strict=True)
    }
    sums = {"kwh": total_kwh[order], "price_per_kwh": (money / total_kwh)[order]}
    return pd.DataFrame(table | sums)


def curve(offers: pd.DataFrame, side: str, *, then: float) -> tuple[Array, Array]:
    """Return one side of the order book as steps: their edges in kWh, and prices.

    A last step of no width leads to the price `then`, so that the two sides cross.
    """
    own = offers[offers["side"] == side]
    return np.cumsum([0.0, *own["kwh"], 0.0]), np.append(own["limit_per_kwh"], then)
