"""The community's own account: by month, in total, and as a business plan."""

import math

import numpy as np
import pandas as pd

from commonwatt.environment.arrays import Array, fraction
from commonwatt.environment.billing.ledger import Ledger
from commonwatt.environment.inputs.inputs import Inputs
from commonwatt.runs.results.appraisal.returns import irr
from commonwatt.runs.results.tables import Tables

# Format 1 had these columns, so they keep their places.
_FIRST_COLUMNS = [
    *("price_gap", "network_fees", "imbalance_charges", "incentives", "storage_sales"),
    *("membership_fees", "from_plants", "running_costs", "loan_payments"),
    *("to_investor", "social_fund", "paid_out", "balance", "set_aside"),
]
_INCOME = [*_FIRST_COLUMNS[:7], "subscription_fees", "plant_income"]
_COSTS = ["running_costs", "plant_fees", "upkeep"]
_PASSED_ON = ["to_investor", "social_fund", "to_producers", "to_consumers"]


def account_by_month(inputs: Inputs, ledger: Ledger, tables: Tables) -> pd.DataFrame:
    """Return the community account's income, outgoings and balance for each month."""
    clock, outlays, months = inputs.clock, tables.outlays, inputs.clock.months
    books = [
        {
            **statement.income,
            **statement.outgoings,
            "balance": statement.balance,
            "set_aside": statement.set_aside,
            "paid_in": statement.paid_in,
        }
        for statement in ledger.statements
    ]
    columns = {name: np.concatenate([b[name] for b in books]) for name in books[0]}
    begins = np.diff(months.year, prepend=-1) > 0
    ends = np.diff(months.year, append=-1) != 0
    part = months.days / np.bincount(months.year, months.days)[months.year]
    owns = bool(inputs.participants.owned_by_community)
    equipment = {
        name: owns * yearly[months.year, -1] * when
        for name, yearly, when in (
            ("purchases", outlays.investment, begins),
            ("upkeep", outlays.om, part),
            ("replacements", outlays.replacements, ends),
        )
    }
    columns["entry_fees"] = tables.entry_fees.sum(axis=1)[months.year] * begins
    balance = columns["balance"] + columns["entry_fees"] - sum(equipment.values())
    columns["balance"] = balance.round(9) + 0.0
    return pd.DataFrame(
        {
            "year": months.year + 1,
            "month": clock.times(months.start).strftime("%Y-%m"),
            **dict.fromkeys(_FIRST_COLUMNS),
            **columns,
            **equipment,
        }
    )


def account_totals(by_month: pd.DataFrame, ledger: Ledger) -> dict[str, float]:
    totals = by_month.drop(columns=["year", "month"]).sum().to_dict()
    financing = ledger.account.financing
    returned = by_month.groupby("year")["to_investor"].sum().to_numpy()
    return totals | {
        "borrowed": financing.borrowed,
        "from_investor": financing.from_investor,
        "investor_irr": irr(financing.from_investor, returned),
    }


def business_plan(
    inputs: Inputs, ledger: Ledger, by_month: pd.DataFrame
) -> pd.DataFrame:
    """Return the account's cash flow by year. Year 0 is the moment of the start.

    The debt service cover is the year's income, less its costs and what is passed on,
    over its loan payments. Entry fees and members' payments towards a deficit do not
    count as income.
    """
    years = by_month.drop(columns="month").groupby("year").sum()
    start = years.iloc[:1].set_axis([0]) * 0
    for name in ("entry_fees", "purchases"):
        start[name], years.loc[1, name] = years.loc[1, name], 0.0
    start["balance"] = start["entry_fees"] - start["purchases"]
    years.loc[1, "balance"] -= start.loc[0, "balance"]
    years = pd.concat([start, years])
    income, costs, passed_on = (
        years[names].sum(axis=1) for names in (_INCOME, _COSTS, _PASSED_ON)
    )
    available, due = (income - costs - passed_on).to_numpy(), years["loan_payments"]
    elapsed = np.append(0, inputs.clock.years_elapsed)
    plan = {
        "entry_fees": years["entry_fees"],
        "income": income,
        "costs": costs,
        "passed_on": passed_on,
        "loan_payments": due,
        "equipment": years["purchases"] + years["replacements"],
        "paid_in": years["paid_in"],
        "paid_out": years["paid_out"] + years["paid_in"],
        "cash_flow": years["balance"],
        "cash": years["balance"].cumsum(),
        "debt": ledger.account.financing.debt(elapsed),
        "debt_service_cover": fraction(available, of=due.to_numpy(), otherwise=np.nan),
    }
    return pd.DataFrame(plan).rename_axis("year").reset_index()


def break_even(inputs: Inputs, ledger: Ledger, plan: pd.DataFrame) -> pd.DataFrame:
    """Return the fees and the internal price at which the account pays its way.

    Each row changes one scenario `key` from what is `stated`, and leaves out payouts
    and members' payments towards a deficit. At `by_the_end` the account's cash is zero
    when the run ends. At `in_every_year` it is never below zero, which no later income
    can achieve if it lacks money at the start. Neither is less than 0.
    """
    cash = (plan["cash_flow"] + plan["paid_out"] - plan["paid_in"]).cumsum().to_numpy()
    rows = []
    for key, (stated, yearly) in _sources_of_income(inputs, ledger).items():
        if not yearly.any():
            continue
        units = np.append(0, yearly.cumsum())
        unhelped = np.where(cash < -0.005, math.inf, -math.inf)
        needed = np.where(units > 0, stated + fraction(-cash, of=units), unhelped)
        rows.append((key, stated, max(needed[-1], 0.0), max(needed.max(), 0.0)))
    table = pd.DataFrame(rows, columns=["key", "stated", "by_the_end", "in_every_year"])
    return table.replace(math.inf, math.nan)


def _sources_of_income(
    inputs: Inputs, ledger: Ledger
) -> dict[str, tuple[float, Array]]:
    """Return each key's value, and what raising it by 1 brings in each year."""
    account, months, sharing = (
        ledger.account,
        inputs.clock.months,
        inputs.scenario.sharing,
    )
    terms, fees = account.terms, account.fees

    def by_year(amounts: Array) -> Array:
        return np.bincount(months.year, amounts.sum(axis=1)).astype(float)

    sources = {
        "account.membership_per_month": (
            terms.membership_per_month,
            by_year(fees.member_months(months)),
        ),
        "account.fee_per_kwp_year": (
            terms.fee_per_kwp_year,
            by_year(fees.kwp_years(months)),
        ),
    }
    if sharing.traits.pricing == "stated":
        # The account earns the price on its plants' part of what the members use. A
        # community battery trades at the members' own limits, whatever the price is.
        given_kwh = ledger.by_year("shared_out_kwh")
        own_part = fraction(given_kwh @ account.owns, of=given_kwh.sum(axis=1))
        released_kwh = ledger.by_year("community_released_kwh")
        used_kwh = ledger.by_year("credited_kwh") - released_kwh
        used_kwh = used_kwh[:, : inputs.participants.inside]
        first_months = months[np.flatnonzero(np.diff(months.year, prepend=-1))]
        kept = 1 - account.financing.investors_share(first_months)
        level = inputs.contracts["community"].price_level[: len(kept)]
        sold_kwh = used_kwh.sum(axis=1) * own_part
        sources["sharing.price"] = sharing.price, sold_kwh * level * kept
    return sources
