"""The tables' columns: their order, and how each follows from the ledger's sums."""

from collections.abc import Callable, Mapping

import numpy as np

from commonwatt.environment.arrays import Array, fraction
from commonwatt.environment.billing.books import ACCOUNT_PARTS, BILLED, RUNNING_COSTS
from commonwatt.environment.billing.ledger import ENERGY_COLUMNS
from commonwatt.environment.billing.origins import Traced
from commonwatt.runs.results.appraisal.returns import RETURNS

FIRST_COLUMNS = [
    *ENERGY_COLUMNS,
    *("bill", "baseline_bill", "alone_bill", "saving", "self_sufficiency", "co2_kg"),
]
FIRST_RETURNS, FURTHER_RETURNS = ["investment", *RETURNS[:3]], RETURNS[3:-1]
FURTHER_COLUMNS = [
    *("self_consumption", "joining_gain", "revenue", "imbalance_kwh", "imbalance"),
    *("metered_import_kwh", "metered_export_kwh", "credited_kwh"),
    *("community_stored_kwh", "overflow_kwh", "battery_use", "saved_money_rate"),
    *("self_sufficient_h", "self_sufficient_time", "baseline_co2_kg", "co2_avoided_kg"),
]
# These are calculated for each year, and the equipment's owners bear them.
YEARLY_COLUMNS = ["om", "replacements", "embodied_co2_kg", "net_co2_avoided_kg"]
# These are yearly too. They stand last, so that format 1's columns keep their places.
ACCOUNT_COLUMNS = ["financing", "kept_in_account", "owed_at_end"]
LAST_COLUMNS = [*ACCOUNT_COLUMNS, "account_capital", "tax_relief", "value_left"]
LAST_RETURN = RETURNS[-1]
_FROM_LEDGER = [
    *(
        name
        for name in (*FIRST_COLUMNS, *FURTHER_COLUMNS)
        if name.endswith(("_kwh", "_h"))
    ),
    *("co2_kg", "baseline_co2_kg", "embodied_co2_kg", "imbalance", "storage_income"),
    *Traced._fields,
]


def columns_by(period: str, *, is_community: bool) -> list[str]:
    """Return the columns of the tables by "month", by "year" or for the whole "run"."""
    by_month = [*FIRST_COLUMNS, *FURTHER_COLUMNS]
    further = {
        "month": [],
        "year": [*YEARLY_COLUMNS, "cash_flow", *["running_total"] * is_community],
        "run": [*YEARLY_COLUMNS, "investment", *RETURNS, "grant"],
    }
    return by_month + further[period] + LAST_COLUMNS * (period != "month")


def sums_of(read: Callable[[str], Array], hours: Array) -> dict[str, Array]:
    """Return the sums that the tables are made from, each as periods x members.

    `read` returns the ledger's figure of a given name, in that shape.
    """
    sums = {
        name: read(name)
        for name in (*_FROM_LEDGER, *BILLED, *RUNNING_COSTS, *ACCOUNT_PARTS)
    }
    return sums | {
        "saving_before_financing": sums["saving"] + sums["financing_billed"],
        "hours": np.broadcast_to(hours[:, None], sums["bill"].shape),
        "joining_gain": joining_gain(read),
        "co2_avoided_kg": sums["baseline_co2_kg"] - sums["co2_kg"],
    }


def joining_gain(read: Callable[[str], Array]) -> Array:
    """Return what each member gains over being alone, from the ledger's figures."""
    shortfall_avoided = read("alone_unserved_cost") - read("unserved_cost")
    # What is paid to a lender or an investor is a cost of equipment, not of joining.
    energy_bill = read("bill") - read("financing_billed")
    more_fuel = read("cost_of_running_together")
    return read("alone_bill") - energy_bill + shortfall_avoided - more_fuel


def kept_before_financing(sums: Mapping[str, Array]) -> Array:
    """Return what the account would keep if it paid no lender and no investor."""
    return sums["kept_in_account"] + sums["financing"] - sums["financing_billed"]


def of_community(
    sums: Mapping[str, Array], inside: int, self_sufficient_h: Array
) -> dict[str, Array]:
    """Return the community's totals, which cover the first `inside` members."""
    together = {name: a[:, :inside].sum(axis=1) for name, a in sums.items()}
    # The account's balance is the community's own, though it is on nobody's bill.
    kept = kept_before_financing(sums).sum(axis=1)
    return together | {
        "joining_gain": together["joining_gain"] + kept,
        "self_sufficient_h": self_sufficient_h,
        "hours": sums["hours"][:, 0],
    }


def self_sufficiency(sums: Mapping[str, Array] | Mapping[str, float]) -> Array:
    """Return the share of the load that was served, and not with grid energy."""
    from_grid_kwh = sums["grid_import_kwh"] + sums["grid_served_less_import_kwh"]
    missing_kwh = from_grid_kwh + sums["unserved_kwh"]
    missing = fraction(missing_kwh, of=sums["load_kwh"], otherwise=np.nan)
    return np.clip(1 - missing, 0, 1)  # the sums' rounding can pass either end


def with_ratios(
    sums: Mapping[str, Array], *, together: bool = False
) -> dict[str, Array]:
    """Return `sums` with the ratios that follow from them, such as self-sufficiency.

    `together` says that the sums are the community's. Shared energy leaves the member
    who gave it, but still counts as the community's self-consumption.
    """

    def ratio(part: Array, whole: str) -> Array:
        return fraction(part, of=sums[whole], otherwise=np.nan)

    leaving_kwh = sums["grid_export_kwh"] + sums["sold_kwh"] + sums["curtailed_kwh"]
    leaving_kwh = leaving_kwh + sums["shared_out_kwh"]
    if together:
        leaving_kwh = leaving_kwh - sums["shared_in_kwh"] - sums["grid_passed_on_kwh"]
    else:
        leaving_kwh = leaving_kwh - sums["passed_on_kwh"]
    stored_for_load_kwh = sums["from_storage_kwh"] - sums["storage_passed_on_kwh"]
    return {
        **sums,
        "self_sufficiency": self_sufficiency(sums),
        # A battery may export in one month what was generated in the month before.
        "self_consumption": np.clip(1 - ratio(leaving_kwh, "generation_kwh"), 0, 1),
        "battery_use": np.clip(ratio(stored_for_load_kwh, "load_kwh"), 0, 1),
        "saved_money_rate": ratio(sums["saving"], "baseline_bill"),
        "self_sufficient_time": ratio(sums["self_sufficient_h"], "hours"),
    }
