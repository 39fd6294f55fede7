"""`[tariff]`: prices, time-of-use periods, charges and VAT."""

import re
from datetime import date
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from commonwatt.config.errors import InputError
from commonwatt.config.schema.base import Amount, Fraction, Name, Number, Table
from commonwatt.config.schema.series import Price, Rate

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun", "holiday")
MINUTES_A_DAY = 1440


def day_numbers(days: str) -> list[int]:
    """A day such as "sat" or a range such as "mon-fri", as positions in `DAYS`."""
    first, _, last = days.lower().partition("-")
    if not last and first in DAYS:
        return [DAYS.index(first)]
    if first not in DAYS[:7] or last not in DAYS[:7]:
        raise InputError(
            f'is "{days}", which is not a day',
            f'Write one of {", ".join(DAYS)}, or a range such as "mon-fri".',
        )
    count = (DAYS.index(last) - DAYS.index(first)) % 7 + 1
    return [(DAYS.index(first) + later) % 7 for later in range(count)]


def span_minutes(hours: str) -> tuple[int, int]:
    """The start and end of "09:15-12:15" or "22:00-06:00", in minutes of the day."""
    clock = r"\s*(\d\d?)(?::([0-5]\d))?\s*"
    if written := re.fullmatch(f"{clock}-{clock}", hours):
        start = 60 * int(written[1]) + int(written[2] or 0)
        end = 60 * int(written[3]) + int(written[4] or 0)
        if start != end and start < MINUTES_A_DAY >= end:
            return start, end
    raise InputError(
        f'is "{hours}", which is not a span of the day',
        'Write it as "09:15-12:15"; it may pass midnight, as "22:00-06:00" does.',
    )


def _holiday(value: Any) -> str:
    text = str(value)
    try:
        # 2000 is a leap year, so that 02-29 passes.
        day = date.fromisoformat(f"2000-{text}" if len(text) == 5 else text)
    except ValueError:
        raise InputError(
            f'is "{text}", which is not a date',
            'Write 2023-04-07 for one day, or "12-25" for that day of every year.',
        ) from None
    return text if len(text) == 5 else day.isoformat()


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _days(days: str) -> str:
    day_numbers(days)
    return days


def _hours(hours: str) -> str:
    span_minutes(hours)
    return hours


_OneOrMore = BeforeValidator(_listed)
_EmptyRemoves = BeforeValidator(lambda table: None if table == {} else table)


class Period(Table):
    """When a time-of-use period applies. The first entry that fits a moment wins."""

    name: Name
    days: Annotated[list[Annotated[str, AfterValidator(_days)]], _OneOrMore] = []
    hours: Annotated[list[Annotated[str, AfterValidator(_hours)]], _OneOrMore] = []
    months: Annotated[list[Annotated[int, Field(ge=1, le=12)]], _OneOrMore] = []
    season: Literal["summer", "winter"] | None = None


class Charge(Table):
    """A line of the bill beside the energy: a levy, a fee or the contracted power."""

    per_kwh: Rate | None = None
    per_day: Number | None = None
    per_month: Number | None = None
    per_year: Number | None = None
    per_kw_day: Number | None = None
    per_kw_month: Number | None = None
    per_kw_year: Number | None = None
    vat: Fraction | None = None

    @property
    def basis(self) -> str:
        """The one `per_` key that is given."""
        return next(key for key in _BASES if getattr(self, key) is not None)

    @model_validator(mode="after")
    def _check_basis(self) -> Self:
        return self.need_one_of(*_BASES)


_BASES = [key for key in Charge.model_fields if key.startswith("per_")]


class VatTier(Table):
    up_to_kwh: Amount
    rate: Fraction


class Tariff(Table):
    """Any key may be left to a preset or to the scenario's own `[tariff]`."""

    preset: str | None = None
    buy: Price | None = None
    sell: Price | None = None
    periods: list[Period] = []
    holidays: list[Annotated[str, BeforeValidator(_holiday)]] = []
    contracted_kw: Amount | None = None
    charges: dict[Name, Annotated[Charge | None, _EmptyRemoves]] = {}
    vat: Fraction = 0.0
    vat_tiers: list[VatTier] = []

    @property
    def period_names(self) -> list[str]:
        return list(dict.fromkeys(period.name for period in self.periods))

    @property
    def billed_charges(self) -> dict[str, Charge]:
        """Without those that are 0, or that an empty table has removed."""
        return {
            name: charge
            for name, charge in self.charges.items()
            if charge and getattr(charge, charge.basis)
        }

    def vat_on(self, charge: Charge) -> float:
        return self.vat if charge.vat is None else charge.vat

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        for number, period in enumerate(self.periods[:-1], start=1):
            if not (period.days or period.hours or period.months or period.season):
                problem = "fits every moment, so the periods after it never apply"
                raise InputError(
                    problem, "Move it to the end.", place=f"periods[{number}]"
                )
        if any(a.up_to_kwh >= b.up_to_kwh for a, b in pairwise(self.vat_tiers)):
            remedy = "List the tiers by rising up_to_kwh."
            raise InputError("is out of order", remedy, place="vat_tiers")
        return self


class Band(Tariff):
    """The keys of a preset that hold for contracts up to a certain power."""

    up_to_kw: Amount


class Preset(Tariff):
    source: str
    bands: list[Band] = []
