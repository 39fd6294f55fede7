"""The community's own account: what it earns and spends, and who gets the rest."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from commonwatt.config.participants import spread
from commonwatt.config.schema.account import NO_ACCOUNT
from commonwatt.environment.arrays import Array, Mask, compounded, fraction
from commonwatt.environment.billing.financing import AccountParts, Financing
from commonwatt.environment.billing.incentives.payments import Incentives
from commonwatt.environment.billing.lines import Line, lump_sum
from commonwatt.environment.clock import Months, Window
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.environment.sums import add_in_order
from commonwatt.environment.turnover.history import MembershipHistory


class Statement(NamedTuple):
    """The account's monthly income and outgoings, and its lines on members' bills."""

    income: dict[str, Array]  # by month
    outgoings: dict[str, Array]
    set_aside: Array  # of the incentives, what businesses may not receive
    lines: list[Line]  # on the members' bills

    @property
    def balance(self) -> Array:
        """What the community keeps."""
        return np.sum([*self.income.values()], 0) - np.sum(
            [*self.outgoings.values()], 0
        )


class Account:
    """The community's own income and costs, and the payout of its balance."""

    def __init__(self, inputs: Inputs, history: MembershipHistory | None) -> None:
        scenario, participants = inputs.scenario, inputs.participants
        self._inputs, self._history = inputs, history
        self.terms = (scenario.sharing.traits.shares and scenario.account) or NO_ACCOUNT
        self._consumes = np.arange(len(participants.members)) < participants.consumers
        self._is_business = np.array(
            [m.legal_form == "business" for m in participants.members]
        )
        self._storage_sales = np.zeros((len(inputs.clock.months), 1))
        self.incentives = Incentives(inputs, self.terms.incentives, history)
        self.cost_level = compounded(
            scenario.finance.cost_escalation, inputs.clock.years
        )
        self.financing = Financing(inputs, self.terms, history)

    def record_storage_sales(self, window: Window, sales: Array) -> None:
        add_in_order(sales.reshape(-1, 1), self._storage_sales[window.month])

    def statement(
        self, months: Months, book: Mapping[str, Array], revenue: Array
    ) -> Statement:
        """Return the account for these months. `book` holds their ledger columns."""
        terms, participants = self.terms, self._inputs.participants
        incentives = self.incentives.income(months)
        set_aside = self.incentives.set_aside(months)
        rows = self._inputs.clock.months.start.searchsorted(months.start)
        part_of_month, part_of_year = (
            months.days / days for days in (months.days_in_month, months.days_in_year)
        )
        history = self._history
        is_in = (
            ~history.outside[months.year] if history else np.ones((1, 1), dtype=bool)
        )
        is_member = self._consumes & is_in
        membership = (terms.membership_per_month * part_of_month)[:, None] * is_member
        is_running = is_member.any(axis=1) if history else True
        investors_share = self.financing.investors_share(months)
        to_investor = self.financing.from_equipment(
            months, revenue, book["storage_income"]
        )
        gap = book["paid"].sum(axis=1) - book["received"].sum(axis=1)
        income = {
            "price_gap": np.where(
                abs(gap) > 1e-12 * (1 + abs(book["paid"]).sum(axis=1)), gap, 0
            ),
            "network_fees": book["network_fee"].sum(axis=1),
            "imbalance_charges": book["imbalance"].sum(axis=1),
            "incentives": incentives,
            "storage_sales": self._storage_sales[rows, 0],
            "membership_fees": membership.sum(axis=1),
            "from_plants": to_investor.sum(axis=1),
        }
        fund = incentives * (terms.social_fund.share if terms.social_fund else 0)
        liable = history.liable[months.year] if history else self._consumes
        may_receive = liable & ~self._is_business
        # If every consumer is a business, the law allows only social uses of this
        # money.
        unclaimed = set_aside * ~may_receive.any(axis=-1)
        outgoings = {
            "running_costs": terms.running_costs_per_year * part_of_year * is_running,
            "loan_payments": self.financing.loan_payments(months),
            "to_investor": income["from_plants"]
            + investors_share * (incentives - set_aside + income["storage_sales"]),
            "social_fund": fund + unclaimed,
        }
        lines = [
            lump_sum("membership", membership),
            lump_sum("investor's share", to_investor),
        ]
        if terms.social_fund and terms.social_fund.tag:
            tagged = np.array(
                [terms.social_fund.tag in m.tags for m in participants.members]
            )
            lines.append(
                lump_sum("social fund", -fund[:, None] * _parts(tagged * is_in))
            )

        rest = Statement(income, outgoings, set_aside, []).balance
        key = self._key(book, liable)
        reserved = set_aside - unclaimed
        paid_out = (rest - reserved)[:, None] * key
        paid_out += reserved[:, None] * self._set_aside_key(key, may_receive)
        loan_key = self.financing.loan_key(months, key, liable)
        paid_out += outgoings["loan_payments"][:, None] * (key - loan_key)
        outgoings["paid_out"] = paid_out.sum(axis=1)
        lines.append(lump_sum("community payout", -paid_out))
        return Statement(
            income, outgoings, set_aside, [line for line in lines if line.amount.any()]
        )

    def parts(
        self,
        months: Months,
        book: Mapping[str, Array],
        revenue: Array,
        statement: Statement,
    ) -> AccountParts:
        """Return each member's part of the financing, the balance and the debt."""
        liable = self._history.liable[months.year] if self._history else self._consumes
        return self.financing.parts(
            months,
            key=self._key(book, liable),
            liable=liable,
            from_equipment=self.financing.from_equipment(
                months, revenue, book["storage_income"]
            ),
            to_investor=statement.outgoings["to_investor"],
            balance=statement.balance,
        )

    def inherited(
        self, months: Months, book: Mapping[str, Array], statement: Statement
    ) -> Array:
        """Return the costs that members bear for those who left, as months x members.

        These are the running costs and loan instalments that each pays, less what it
        would pay if nobody had left. If the payout goes by shared energy, each member
        who left is assumed to have used the mean of the others.
        """
        assert self._history
        liable = self._history.liable[months.year]
        gone = self._history.have_left[months.year] & ~liable
        credited_kwh = np.sum(book["credited_kwh"], 1, keepdims=True, where=liable)
        mean_kwh = credited_kwh / np.maximum(liable.sum(axis=1, keepdims=True), 1)
        stayed = {
            **book,
            "credited_kwh": np.where(gone, mean_kwh, book["credited_kwh"]),
        }
        key, key_before = self._key(book, liable), self._key(stayed, liable | gone)
        never_joined = self._history.outside & ~self._history.have_left
        more_of_loan = self.financing.loan_key(months, key, liable)
        more_of_loan = more_of_loan - self.financing.loan_key(
            months, key_before, liable | gone, never_joined
        )
        return (
            statement.outgoings["running_costs"][:, None] * (key - key_before)
            + statement.outgoings["loan_payments"][:, None] * more_of_loan
        )

    def _set_aside_key(self, key: Array, may_receive: Mask) -> Array:
        """Return each member's part of what is set aside, as months x members.

        Those who may receive it divide it by the key, or equally if their keys are 0.
        """
        parts = _parts(key * may_receive, otherwise=may_receive.astype(float))
        return parts * key.any(axis=1, keepdims=True)

    def _key(self, book: Mapping[str, Array], among: Mask) -> Array:
        """Return each member's share of the balance, as months x members."""
        participants, payout = self._inputs.participants, self.terms.payout
        equal = np.broadcast_to(among * 1.0, book["load_kwh"].shape)
        if payout == "keep":
            return 0 * equal
        if isinstance(payout, dict):
            shares = spread(payout, participants.named(payout, "account.payout"))
            weights = equal * [shares.get(name, 0) for name in participants.names]
        else:
            by = {
                "equal": 1,
                "consumption": book["load_kwh"],
                "shared": book["credited_kwh"],
            }
            weights = equal * by[payout]
        return _parts(weights, otherwise=equal)


def _parts(weights: Array, otherwise: Array | float = 0.0) -> Array:
    """Return each row as shares of its sum, using `otherwise` for a row of zeros."""
    weights = np.where(weights.any(axis=1, keepdims=True), weights, otherwise)
    return fraction(weights, of=weights.sum(axis=1, keepdims=True))
