"""Members' results, averaged by entry, by strategy and by tag."""

import pandas as pd

from commonwatt.config.participants import Participants
from commonwatt.environment.billing.ledger import ENERGY_COLUMNS

_AVERAGED = [
    *ENERGY_COLUMNS,
    *("bill", "baseline_bill", "alone_bill", "saving", "joining_gain", "imbalance"),
    *("self_sufficiency", "co2_kg", "investment", "npv"),
]


def groups(members: pd.DataFrame, participants: Participants) -> pd.DataFrame:
    """Return the members' mean results by group. A member counts under each tag."""
    tagged = members.assign(
        tag=[member.tags for member in participants.members]
    ).explode("tag")
    by = {
        "entry": (members, "group"),
        "strategy": (members, "strategy"),
        "tag": (tagged, "tag"),
    }
    parts = []
    for kind, (table, column) in by.items():
        grouped = table.groupby(column, sort=False)
        means = grouped[_AVERAGED].mean().rename_axis("group")
        means.insert(0, "members", grouped.size())
        parts.append(means.reset_index().assign(by=kind))
    table = pd.concat([part for part in parts if len(part)], ignore_index=True)
    return table[["by", "group", "members", *_AVERAGED]]
