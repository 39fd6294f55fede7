"""What an allocated kWh is worth in each interval, as a run of the engine shows."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from commonwatt.environment.arrays import Array, Integers, Mask, fraction
from commonwatt.environment.columns import Columns
from commonwatt.environment.compiled import kernel
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.runs.model import Community
from commonwatt.runs.stepping import run_to


class AllocationGains(NamedTuple):
    """What allocating the pool adds, for each of several trials."""

    worth: Array  # trials x members, before any cap
    nearer: Array  # trials x months x members: the rise in the credit minus its cap


@dataclass(frozen=True, eq=False)
class MarginalValues:
    """What an allocated kWh is worth to each consumer, with all taxes.

    Rows are settlement intervals, and columns are consumers.
    """

    interval: Integers  # within its year
    month: Integers  # the billing month, from 0
    is_member: Mask
    pool_kwh: Array
    load_kwh: Array
    deficit_kwh: Array
    used_per_kwh: Array  # what an allocated kWh saves if it is used
    unused_per_kwh: Array  # and what it earns if it is not
    # The cap, for those who have one: what a kWh adds to the credit if it is unused,
    # what it takes off the cap if it is used, and how things stand with no allocation.
    credit_per_kwh: Array
    cap_per_kwh: Array
    over_cap: Array

    def __getitem__(self, rows: Mask | Integers) -> Self:
        return type(self)(**{key: own[rows] for key, own in vars(self).items()})

    @property
    def memberships(self) -> tuple[Mask, Integers]:
        """The different sets of members, as sets x consumers, and each row's set."""
        _, firsts, month = np.unique(self.month, return_index=True, return_inverse=True)
        sets, number = np.unique(self.is_member[firsts], axis=0, return_inverse=True)
        return sets, number.ravel()[month]

    def outcome(
        self, shares: Array, slot: Integers, months: Integers
    ) -> AllocationGains:
        """Return what each trial's shares gain the members.

        `shares` is slots x trials x members, and `slot` gives each row's slot.
        """
        _, trials, members = shares.shape
        outcome = AllocationGains(
            np.zeros((trials, members)), np.zeros((trials, len(months), members))
        )
        _add_outcomes(
            np.ascontiguousarray(shares),
            slot,
            months.searchsorted(self.month),
            self.pool_kwh,
            self.deficit_kwh,
            (self.used_per_kwh, self.unused_per_kwh),
            (self.cap_per_kwh, self.credit_per_kwh),
            *outcome,
        )
        return outcome

    def over_cap_by_month(self, months: Integers) -> Array:
        return np.array([self.over_cap[self.month == own].sum(0) for own in months])

    def saving(self, shares: Array, slot: Integers) -> float:
        """Return the saving under shares of slots x members, up to a constant."""
        return float(self.savings(shares, slot).sum())

    def savings(self, shares: Array, slot: Integers) -> Array:
        """Return the part of that saving which comes from each member's share."""
        months, (sets, set_of_row) = np.unique(self.month), self.memberships
        scaled = among_members(shares[:, None], sets).reshape(-1, 1, shares.shape[1])
        worth, nearer = self.outcome(scaled, slot * len(sets) + set_of_row, months)
        lost = np.maximum(self.over_cap_by_month(months) + nearer, 0)
        return worth[0] - lost[0].sum(axis=0)

    @property
    def is_concave(self) -> bool:
        """Whether no kWh is worth more unused than used, as the programme assumes."""
        rises = self.used_per_kwh < self.unused_per_kwh
        earns_credit = (self.credit_per_kwh + np.maximum(self.over_cap, 0)).any(axis=0)
        rises |= earns_credit & (self.used_per_kwh < self.cap_per_kwh - 1e-12)
        return not rises[self.pool_kwh > 0].any()


def among_members(shares: Array, is_member: Mask) -> Array:
    """Return the members' shares scaled up to sum to 1, as the rule scales them."""
    own = shares * is_member
    return fraction(own, of=own.sum(axis=-1, keepdims=True))


@kernel
def _add_outcomes(
    shares: Array,
    slot: Integers,
    month: Integers,
    pool_kwh: Array,
    deficit_kwh: Array,
    worth_per_kwh: tuple[Array, Array],
    nearer_per_kwh: tuple[Array, Array],
    worth: Array,
    nearer: Array,
) -> None:
    """Add each interval's gains to `worth` and `nearer`.

    Each pair of rates is for a kWh that is used, and for one that is not.
    """
    for t in range(len(pool_kwh)):
        saves, earns = worth_per_kwh[0][t], worth_per_kwh[1][t]
        lowers_cap, adds_credit = nearer_per_kwh[0][t], nearer_per_kwh[1][t]
        for trial in range(shares.shape[1]):
            own, monthly = shares[slot[t], trial], nearer[trial, month[t]]
            for m in range(len(own)):
                used_kwh = min(pool_kwh[t] * own[m], deficit_kwh[t, m])
                unused_kwh = pool_kwh[t] * own[m] - used_kwh
                worth[trial, m] += used_kwh * saves[m] + unused_kwh * earns[m]
                monthly[m] += used_kwh * lowers_cap[m] + unused_kwh * adds_credit[m]


def marginal_values_of(inputs: Inputs, years: int) -> MarginalValues:
    """Run the first `years`, and return the values of all their intervals."""
    clock, participants, sharing = (
        inputs.clock,
        inputs.participants,
        inputs.scenario.sharing,
    )
    count, steps = participants.consumers, clock.settlement_steps
    contracts = inputs.contracts["community"]
    credit, cap = (
        Columns.of(
            [own.capped[side] for own in contracts.schedules], clock.timeline.intervals
        )
        for side in (0, 1)
    )
    # The price moves money within the community, but its VAT leaves. So does a fee,
    # unless the account pays it out again, or is a cooperative's.
    account = inputs.scenario.account
    is_kept = not account or account.keeps_balance
    leaving_per_kwh = sharing.fee * (is_kept and not participants.owned_by_community)
    leaving_per_kwh += sharing.price * np.array(
        [t.shared_vat for t in contracts.tariffs]
    )

    def mean(prices: Array) -> Array:
        return prices.reshape(-1, steps, prices.shape[1]).mean(axis=1)[:, :count]

    model = Community(inputs, window=inputs.best_window)
    model.datacollector.until = 0
    context = model.membership.context
    is_pooled = context.is_plant | (sharing.pool == "all")
    windows: list[tuple[np.ndarray, ...]] = []

    def observe() -> None:
        assert model.clearing
        needs, ledger = model.clearing.needs, model.ledger
        rows, year, (buy, sell) = ledger.window.rows, ledger.window.year, needs.grid
        level, history = contracts.price_level[year], ledger.history
        is_in = ~history.outside[year] if history else np.ones_like(is_pooled)
        pooled_kwh = needs.surplus_kwh * (is_pooled & is_in)
        pool_kwh = pooled_kwh.sum(axis=1, keepdims=True)
        credit_per_kwh = credit.read(rows, contracts.sell_level[year])
        cap_per_kwh = cap.read(rows, level)
        over_cap = (ledger["metered_export_kwh"] - pooled_kwh) * credit_per_kwh
        over_cap -= ledger["metered_import_kwh"] * cap_per_kwh
        if contracts.shared is not None:
            buy = buy - contracts.shared.read(rows, level)
        if sharing.unused == "giver":
            earned = (pooled_kwh * sell).sum(axis=1, keepdims=True)
            sell = np.broadcast_to(fraction(earned, of=pool_kwh), sell.shape)
            credit_per_kwh = np.zeros_like(sell)
        buy = buy - leaving_per_kwh * level
        values = (
            np.arange(rows.start, rows.stop, steps),
            np.full(len(buy) // steps, ledger.window.month),
            np.tile(is_in[:count], (len(buy) // steps, 1)),
            steps * context.members_share * mean(pool_kwh)[:, 0],
            steps * mean(ledger["load_kwh"]),
            steps * mean(needs.deficit_kwh),
            *map(mean, (buy, sell, credit_per_kwh, cap_per_kwh)),
            steps * mean(over_cap),
        )
        windows.append(values)

    run_to(model, clock.end_of_year(years), observe)
    model.close()
    parts = map(np.concatenate, zip(*windows, strict=True))
    return MarginalValues(*map(np.ascontiguousarray, parts))
