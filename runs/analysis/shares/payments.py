"""The payments between members that give each what it is owed."""

import heapq
from collections.abc import Sequence

import pandas as pd

from commonwatt.environment.arrays import Integers


def payments(names: Sequence[str], owed_cents: Integers) -> pd.DataFrame:
    """Return the transfers that settle `owed_cents`. Nobody both pays and is paid.

    There are fewer transfers than members, but finding the fewest is a hard problem.
    Here equal sums are paired off, and then the largest debt goes to the largest claim.
    """
    transfers, claims, debts = [], dict[int, list[int]](), []
    for member, cents in enumerate(owed_cents.tolist()):
        if cents > 0:
            claims.setdefault(cents, []).append(member)
    for member, cents in enumerate(owed_cents.tolist()):
        if claims.get(-cents):
            transfers.append((member, claims[-cents].pop(0), -cents))
        elif cents < 0:
            debts.append((cents, member))

    # Both heaps hold negative sums, so that the largest comes first.
    dues = sorted((-cents, m) for cents, members in claims.items() for m in members)
    debts.sort()
    while debts:
        (debt, payer), (due, payee) = heapq.heappop(debts), heapq.heappop(dues)
        cents = min(-debt, -due)
        transfers.append((payer, payee, cents))
        for heap, left, who in (debts, debt + cents, payer), (dues, due + cents, payee):
            if left:
                heapq.heappush(heap, (left, who))
    return pd.DataFrame(
        [(names[one], names[other], c / 100) for one, other, c in sorted(transfers)],
        columns=["payer", "payee", "amount"],
    )
