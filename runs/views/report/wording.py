"""The formatting of numbers for readers. An unknown value is shown as a dash."""

import math
from collections.abc import Iterable

DASH = "\N{EN DASH}"
RULES = {
    "none": "None",
    "donation": "Surplus is given away",
    "equal_shares": "Surplus is given away, in equal amounts",
    "need_first": "Surplus is given away, to those in need first",
    "nearest": "Surplus is given away, to the nearest neighbours first",
    "coefficients": "Each member is allocated a share of the surplus",
    "mid_market": "Surplus is sold halfway between the grid's two prices",
    "supply_demand_ratio": "Surplus is sold at a price that falls as supply grows",
    "bill_sharing": "Members share one bill for energy",
    "uniform_auction": "An auction with one price for all",
    "pay_as_bid": "An auction in which buyers pay what they bid",
    "trade_reduction": "An auction that rewards honest bids",
    "continuous_auction": "A continuous double auction",
}


def fixed(value: float, decimals: int = 0) -> str:
    if math.isnan(value):
        return DASH
    return f"{value:z,.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def column(values: Iterable[float], *, beside: Iterable[float] = ()) -> list[str]:
    """Format `values` alike: no decimals if they or `beside` reach 100, else two."""
    values = list(values)
    decimals = 0 if any(abs(value) >= 100 for value in (*values, *beside)) else 2
    return [fixed(value, decimals) for value in values]


def energy(kwh: float) -> str:
    """Format kWh with about three digits. A tiny amount is "<0.01", never zero."""
    if 0 < kwh < 0.005:
        return "<0.01"
    return fixed(kwh, 2 if abs(kwh) < 10 else 1 if abs(kwh) < 100 else 0)


def price(per_kwh: float) -> str:
    return "free" if per_kwh == 0 else fixed(per_kwh, 3 if abs(per_kwh) < 10 else 1)


def amount(value: float, unit: str) -> str:
    figure = column([value])[0] if value else "0"
    return f"{figure}\N{NO-BREAK SPACE}{unit}"


def size(value: float, unit: str) -> str:
    """Format the size of equipment, with its unit and no trailing zeros."""
    return f"{round(value, 2):,.10g}\N{NO-BREAK SPACE}{unit}"


def percent(share: float, decimals: int = 0) -> str:
    return DASH if math.isnan(share) else fixed(100 * share, decimals) + "%"


def rate(share: float) -> str:
    """Format a rate that the user gave as a percentage, with up to four digits."""
    return f"{100 * share:.4g}%"


def mass(kg: float) -> str:
    return (
        f"{fixed(kg / 1000, 1)}\N{NO-BREAK SPACE}t"
        if abs(kg) >= 1000
        else amount(kg, "kg")
    )


def payback(years: float, *, investment: float, npv: float) -> str:
    """Format a payback time. It is a dash if there is no investment or no NPV."""
    is_asked = investment > 0 and not math.isnan(npv)
    return "not reached" if is_asked and math.isnan(years) else fixed(years, 1)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def listed(words: Iterable[str], most: int = 6) -> str:
    words = list(words)
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
