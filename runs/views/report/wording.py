"""Numbers, dates and lists in the readers' language. An unknown value is a dash."""

import math
from collections.abc import Iterable
from datetime import date, datetime

from babel import dates, lists, numbers

from commonwatt.config.schema.time import Time
from commonwatt.runs.views.language import (
    ENGLISH,
    current_language,
    current_locale,
    in_local_digits,
    tr,
    tr_n,
    translatable,
)

DASH = "\N{EN DASH}"
_SPACE = "\N{NO-BREAK SPACE}"
RULES = {
    "none": translatable("None"),
    "donation": translatable("Surplus is given away"),
    "equal_shares": translatable("Surplus is given away, in equal amounts"),
    "need_first": translatable("Surplus is given away, to those in need first"),
    "nearest": translatable("Surplus is given away, to the nearest neighbours first"),
    "reputation": translatable("Surplus is given away, to those who gave most first"),
    "coefficients": translatable("Each member is allocated a share of the surplus"),
    "mid_market": translatable("Surplus is sold halfway between the grid's two prices"),
    "supply_demand_ratio": translatable(
        "Surplus is sold at a price that falls as supply grows"
    ),
    "bill_sharing": translatable("Members share one bill for energy"),
    "uniform_auction": translatable("An auction with one price for all"),
    "pay_as_bid": translatable("An auction in which buyers pay what they bid"),
    "trade_reduction": translatable("An auction that rewards honest bids"),
    "continuous_auction": translatable("A continuous double auction"),
    "bilateral": translatable("Members trade in pairs, partners and neighbours first"),
}


def fixed(value: float, decimals: int = 0) -> str:
    return DASH if math.isnan(value) else in_local_digits(f"{value:z,.{decimals}f}")


def number(value: float) -> str:
    """Format a number with all its decimals, and no trailing zeros."""
    return in_local_digits(f"{value:z,.10g}")


def column(values: Iterable[float], *, beside: Iterable[float] = ()) -> list[str]:
    """Format `values` alike: no decimals if they or `beside` reach 100, else two."""
    values = list(values)
    decimals = 0 if any(abs(value) >= 100 for value in (*values, *beside)) else 2
    return [fixed(value, decimals) for value in values]


def energy(kwh: float) -> str:
    """Format kWh with about three digits. A tiny amount is "<0.01", never zero."""
    if 0 < kwh < 0.005:
        return "<" + fixed(0.01, 2)
    return fixed(kwh, 2 if abs(kwh) < 10 else 1 if abs(kwh) < 100 else 0)


def price(per_kwh: float) -> str:
    return "free" if per_kwh == 0 else fixed(per_kwh, 3 if abs(per_kwh) < 10 else 1)


def symbol(currency: str) -> str:
    """Return the sign that readers know the currency by.

    English has readers in many countries, so it keeps the code.
    """
    if current_language() == ENGLISH:
        return currency
    return numbers.get_currency_symbol(currency, current_locale())


def amount(value: float, unit: str) -> str:
    """Format a value with its unit or currency."""
    figure = column([value])[0] if value else "0"
    return f"{figure}{_SPACE}{symbol(unit)}"


def size(value: float, unit: str) -> str:
    """Format the size of equipment, with its unit and no trailing zeros."""
    return f"{number(round(value, 2))}{_SPACE}{unit}"


def percent(share: float, decimals: int = 0) -> str:
    return DASH if math.isnan(share) else fixed(100 * share, decimals) + _per_cent()


def rate(share: float, digits: int = 4) -> str:
    """Format a share as a percentage, with up to so many digits."""
    return in_local_digits(f"{100 * share:.{digits}g}") + _per_cent()


def _per_cent() -> str:
    return current_locale().percent_formats[None].suffix[0]


def mass(kg: float) -> str:
    if abs(kg) < 1000:
        return amount(kg, "kg")
    return tr("{number} tonnes", number=fixed(kg / 1000, 1))


def years(time_years: float) -> str:
    return tr("{number} years", number=fixed(time_years, 1))


def payback(years: float, *, investment: float, npv: float) -> str:
    """Format a payback time. It is a dash if there is no investment or no NPV."""
    if not (investment > 0 and not math.isnan(npv)):
        return DASH
    return tr("not reached") if math.isnan(years) else fixed(years, 1)


def whole_years(count: int) -> str:
    return tr_n("{n} year", "{n} years", count)


def length(time: Time) -> str:
    """Return the length of a run in years, days, hours or minutes."""
    if time.years:
        return whole_years(time.years)
    minutes = time.intervals * time.step_minutes
    if minutes % 1440 == 0:
        return tr_n("{n} day", "{n} days", minutes // 1440)
    if minutes % 60 == 0:
        return tr_n("{n} hour", "{n} hours", minutes // 60)
    return tr_n("{n} minute", "{n} minutes", minutes)


def when(is_first_year: bool) -> str:
    """Return the period of the bills in words, with its preposition."""
    return tr("in the first year") if is_first_year else tr("in the period studied")


def day(moment: date, *, with_year: bool = False) -> str:
    if with_year:
        return dates.format_date(moment, "long", current_locale())
    return dates.format_date(moment, "d MMM", current_locale())


def month(number: int) -> str:
    """Return the short name of a month. January is 1."""
    names = dates.get_month_names("abbreviated", "stand-alone", current_locale())
    return names[number].removesuffix(".")


def clock_time(moment: datetime) -> str:
    return f"{moment:%H:%M}"


def span(first: str, last: str) -> str:
    """Return a range in words, or one value if both ends are the same."""
    return first if first == last else tr("{first} to {last}", first=first, last=last)


def count(number: int, noun: str) -> str:
    """Return a count in English, for the terminal and for technical notes."""
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def listed(words: Iterable[str], most: int = 6) -> str:
    words = list(words)
    if len(words) > most:
        rest = tr("{number} more", number=fixed(len(words) - most + 1))
        words = [*words[: most - 1], rest]
    return lists.format_list(words, locale=current_locale())


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
