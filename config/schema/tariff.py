"""`[tariff]`: prices, time-of-use periods, charges and VAT."""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, cast

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from commonwatt.config.errors import InputError
from commonwatt.config.schema.base import (
    Amount,
    Fraction,
    Name,
    Number,
    OneOrMore,
    Positive,
    Table,
    Years,
)
from commonwatt.config.schema.conditions import Condition
from commonwatt.config.schema.series import Price

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun", "holiday")
MINUTES_A_DAY = 1440


def day_numbers(days: str) -> list[int]:
    """Return a day such as "sat", or a range such as "mon-fri", as positions in
    `DAYS`.
    """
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
    """Return the start and end of a span such as "22:00-06:00", in minutes of
    the day.
    """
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
    if text[:1].isalpha():
        public_holidays(text, years=[])
        return text
    try:
        # 2000 is a leap year, so that 02-29 passes.
        day = date.fromisoformat(f"2000-{text}" if len(text) == 5 else text)
    except ValueError:
        raise InputError(
            f'is "{text}", which is not a date',
            'Write 2023-04-07 for one day, or "12-25" for that day of every year.',
        ) from None
    return text if len(text) == 5 else day.isoformat()


def public_holidays(code: str, years: Iterable[int]) -> list[date]:
    """Return the public holidays of a country ("IT") or of a part of it ("DE-BY")."""
    import holidays

    country, _, part = code.partition("-")
    try:
        return [*holidays.country_holidays(country, part or None, years)]
    except NotImplementedError:
        raise InputError(
            f'is "{code}", which is neither a date nor a known calendar',
            'Write a date, or an ISO 3166 code such as "IT" or "DE-BY".',
        ) from None


def _first_of_a_month(text: str) -> str:
    if not re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])-01", text):
        raise InputError(
            "is not the first day of a month",
            "Bills close with the month, so write a date such as 2026-02-01.",
        )
    return text


def _days(days: str) -> str:
    day_numbers(days)
    return days


def _hours(hours: str) -> str:
    span_minutes(hours)
    return hours


_EmptyRemoves = BeforeValidator(lambda table: None if table == {} else table)


def _may_be_off(kind: Any) -> BeforeValidator:
    """Let `false`, `[]` or `{}` switch off what a preset has switched on."""
    return BeforeValidator(
        lambda value: None if value is False or value in ([], {}) else value,
        json_schema_input_type=kind | Literal[False],
    )


class Period(Table):
    """When a time-of-use period applies. The first entry that fits a moment wins."""

    name: Name
    """The period's name. Several entries may have the same one."""
    days: Annotated[list[Annotated[str, AfterValidator(_days)]], OneOrMore] = []
    """`"mon"` to `"sun"`, a range such as `"mon-fri"`, or `"holiday"`. A date in
    `holidays` counts only as `"holiday"`.
    """
    hours: Annotated[list[Annotated[str, AfterValidator(_hours)]], OneOrMore] = []
    """Spans of the local clock, such as `"09:15-12:15"`. `"22:00-06:00"` means both
    ends of the same day.
    """
    months: Annotated[list[Annotated[int, Field(ge=1, le=12)]], OneOrMore] = []
    """The months, from 1 for January."""
    season: Literal["summer", "winter"] | None = None
    """`"summer"` is while daylight saving is in force, and `"winter"` is the rest of
    the year.
    """


Measure = Literal["import", "export", "shared", "self_consumed", "generation"]
Names = Annotated[list[Name], OneOrMore]

_ONE_OR_BY_PERIOD = Discriminator(
    lambda value: "<table>" if isinstance(value, dict) else "<number>"
)
Power = Annotated[
    Annotated[Amount, Tag("<number>")]
    | Annotated[dict[Name, Amount], Field(min_length=1), Tag("<table>")],
    _ONE_OR_BY_PERIOD,
]
PowerPrice = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[dict[Name, Number], Field(min_length=1), Tag("<table>")],
    _ONE_OR_BY_PERIOD,
]

_FIXED = [f"per_{kw}{time}" for kw in ("", "kw_") for time in ("day", "month", "year")]
# Lines that every bill has, and which a tax may name. "sales" is "export" as income.
BUILT_IN_LINES = ("energy", "export", "sales")


class ChargeTable(Table):
    """A line of the bill: a levy on kWh, fixed amounts, a demand charge, or a tax."""

    per_kwh: Price | None = None
    """A price for each kWh of the energy that `on` names."""
    on: Measure = "import"
    """The energy that `per_kwh` falls on. `"shared"` is what the member uses from
    neighbours and community batteries.
    """
    per_day: Number | None = None
    """A fixed amount for each day. All fixed amounts of one charge are added up."""
    per_month: Number | None = None
    """A fixed amount for each month."""
    per_year: Number | None = None
    """A fixed amount for each year."""
    per_kw_day: PowerPrice | None = None
    """A daily price for each contracted kW, as one number or by period."""
    per_kw_month: PowerPrice | None = None
    """A monthly price for each contracted kW, as one number or by period."""
    per_kw_year: PowerPrice | None = None
    """A yearly price for each contracted kW, as one number or by period."""
    per_kw_peak: Amount | None = None
    """A demand charge: the price of each kW of the month's highest import in one step.
    """
    during: Names = []
    """The periods in which the peak is measured, by default all."""
    share: Fraction | None = None
    """The rate of a tax on the lines that `of` names. The tax is negative if they are.
    """
    of: Names = []
    """The lines that are taxed: `"energy"`, `"export"` (the credit, which is negative),
    `"sales"` (the same, but positive), charges, and taxes that are listed earlier.
    """
    at_least_per_kwh: Amount | None = None
    """The lowest tax for each imported kWh."""
    rate_from: dict[Annotated[str, AfterValidator(_first_of_a_month)], Amount] = {}
    """Later values of `share`, or of a `per_kwh` that is one number, by the first day
    of a month, as in `{ 2026-02-01 = 0.15 }`.
    """
    vat: Fraction | None = None
    """Its own rate of VAT. The default is the tariff's."""
    years: Years | None = None
    """The years after which it ends."""
    invoiced_apart: bool = False
    """Whether it has a VAT line of its own."""

    @property
    def fixed(self) -> dict[str, float | dict[str, float]]:
        """The charge's amounts per day, month or year, which are added together."""
        return {key: getattr(self, key) for key in _FIXED if getattr(self, key)}

    @property
    def is_nothing(self) -> bool:
        return not (self.per_kwh or self.fixed or self.per_kw_peak or self.share)

    @property
    def has_only_terms(self) -> bool:
        """Whether it has no rate, and so amends an earlier layer's charge."""
        return self.model_fields_set <= {"vat", "years", "invoiced_apart"}

    @property
    def later_factors(self) -> dict[str, float]:
        """The later rates as multiples of the first one, in order of their dates."""
        first = self.share or cast(float, self.per_kwh)
        return {day: self.rate_from[day] / first for day in sorted(self.rate_from)}

    @model_validator(mode="after")
    def _check_basis(self) -> Self:
        if self.has_only_terms:
            return self
        self.allow_only_if(
            bool(self.share or (isinstance(self.per_kwh, float) and self.per_kwh)),
            ["rate_from"],
            "a share or a per_kwh that is one number other than 0",
        )
        fixed = next((key for key in _FIXED if self.states(key)), "per_day")
        self.need_one_of("per_kwh", fixed, "per_kw_peak", "share")
        self.allow_only_if(self.states("per_kwh"), ["on"], "per_kwh")
        self.allow_only_if(self.states("per_kw_peak"), ["during"], "per_kw_peak")
        self.allow_only_if(self.states("share"), ["of", "at_least_per_kwh"], "share")
        return self.need_one_of("of") if self.states("share") else self


class VatTier(Table):
    """A rate of VAT on the first `up_to_kwh` of a month's imports."""

    up_to_kwh: Amount
    """The imports up to which the rate holds."""
    rate: Fraction
    """The rate of VAT on their energy."""
    days: Positive | None = None
    """The number of days that `up_to_kwh` is for. The default is the month."""


class Tariff(Table):
    """A contract with the grid. Any key may be left to a preset or to `[tariff]`."""

    preset: str | None = None
    """The name of a shipped tariff that fills in the other keys."""
    option: Name | None = None
    """One of the preset's options, such as `"two-rate"`."""
    buy: Price | None = None
    """The price of an imported kWh, before VAT. Every member needs one."""
    buy_includes: Names | None = None
    """The charges per kWh that `buy` already holds, so that they are not billed again.
    """
    regulated_price_includes: Names = []
    """The same as `buy_includes`, but only if `buy` is a file of Spain's regulated
    price.
    """
    sell: Price | None = None
    """The price of an exported kWh. A member with PV needs one."""
    periods: list[Period] = []
    """The time-of-use periods."""
    network_periods: list[Period] = []
    """A second list of periods, for charges that do not follow the supplier's."""
    holidays: Annotated[list[Annotated[str, BeforeValidator(_holiday)]], OneOrMore] = []
    """Dates, `"MM-DD"` for a day of every year, or a code such as `"IT"` or `"DE-BY"`
    for the public holidays of that place.
    """
    contracted_kw: Power | None = None
    """The contracted power, as one number or by period. It is billed, but not enforced.
    """
    charges: dict[Name, Annotated[ChargeTable | None, _EmptyRemoves]] = {}
    """Further lines of the bill, by any names."""
    vat: Fraction = 0.0
    """The standard rate of VAT."""
    vat_tiers: list[VatTier] = []
    """Other rates of VAT for the first kWh of each month."""
    shared_vat: Fraction = 0.0
    """The rate of VAT on what is paid to neighbours."""
    shared_factors: dict[Name, Number] = {}
    """Charges per kWh that also fall on shared energy, each with its factor, as in `{
    grid_fee = 0.43 }`.
    """
    credit_lowers_vat: bool = False
    """Whether the export credit is taken off the bill before VAT. Otherwise exports are
    not taxed.
    """
    credit_cap: Annotated[Names | None, _may_be_off(Names)] = None
    """The lines whose sum is the most that a month's exports can earn, such as
    `["energy"]`. `false`, `[]` or `{}` removes a preset's cap.
    """
    credit_bank: bool = False
    """Whether credit above the cap pays off later bills."""
    sell_guarantee: Annotated[Number | None, _may_be_off(Number)] = None
    """A guaranteed export price. Each year is settled at this price or at `sell`,
    whichever gives more. `false` or `{}` removes a preset's guarantee.
    """
    sell_all: Literal[True, False, "when_dearer"] = False
    """Whether all generation is sold and all load is bought. With `"when_dearer"`, that
    holds only while `sell` is above `buy`.
    """
    net_metering: Literal["hour", "day", "month", "year"] | None = None
    """The period within which exports cancel imports."""
    exchange_ratio: Positive = 1.0
    """The imported kWh that each exported kWh cancels under net metering."""
    export_limit_kw: Amount | None = None
    """The most power that may be exported. The rest is curtailed."""
    import_limit_kw: Amount | None = None
    """The most power that may be imported. The rest is unserved."""
    connected: bool = True
    """Whether there is a grid connection. Without one, both limits are 0 and there are
    no charges.
    """

    @property
    def billed_charges(self) -> dict[str, ChargeTable]:
        """The charges that are not 0 or removed, and those they put on shared
        energy.
        """
        billed = {}
        for name, charge in self.charges.items():
            if charge is None or charge.is_nothing:
                continue
            billed[name] = charge
            if factor := self.shared_factors.get(name):
                shared = {
                    "on": "shared",
                    "per_kwh": _times(charge.per_kwh, factor),
                    "rate_from": _times(charge.rate_from, factor),
                }
                billed[f"{name}, shared"] = charge.model_copy(update=shared)
        return billed

    @property
    def highest_contracted_kw(self) -> float | None:
        """The contracted power, or the highest of them if it is given by period."""
        kw = self.contracted_kw
        return max(kw.values()) if isinstance(kw, dict) else kw

    def power_terms(
        self, price: float | dict[str, float]
    ) -> dict[str, tuple[float, float]]:
        """Return the kW and the price per kW of each period that is billed apart.

        Unless both are given by period there is one term, whose period is "".
        """
        kw = self.contracted_kw
        if isinstance(price, dict) and isinstance(kw, dict):
            return {period: (kw[period], own) for period, own in price.items()}
        whole = sum(price.values()) if isinstance(price, dict) else price
        return {"": (self.highest_contracted_kw or 0.0, whole)}

    def vat_on(self, charge: ChargeTable) -> float:
        return self.vat if charge.vat is None else charge.vat

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        for key in ("periods", "network_periods"):
            for number, period in enumerate(getattr(self, key)[:-1], start=1):
                if not (period.days or period.hours or period.months or period.season):
                    problem = "fits every moment, so the periods after it never apply"
                    raise InputError(
                        problem, "Move it to the end.", place=f"{key}[{number}]"
                    )
        if any(a.up_to_kwh >= b.up_to_kwh for a, b in pairwise(self.vat_tiers)):
            remedy = "List the tiers by rising up_to_kwh."
            raise InputError("is out of order", remedy, place="vat_tiers")
        return self


def period_names(periods: Sequence[Period]) -> list[str]:
    return list(dict.fromkeys(period.name for period in periods))


def _times(price: Any, factor: float) -> Any:
    if isinstance(price, dict):
        return {period: _times(own, factor) for period, own in price.items()}
    if isinstance(price, list):
        return [own * factor for own in price]
    return price * factor if isinstance(price, float) else None


class Band(Tariff):
    """The keys of a preset that hold for contracts up to a certain power."""

    up_to_kw: Amount


class Case(Tariff):
    """The keys of a preset that hold only for some members, or in some places."""

    when: Condition
    needs: list[str] = []  # keys that the preset has no figures for in this case
    note: str = ""  # shown with the results, or with the refusal if a key is missing


class Preset(Tariff):
    """A tariff that comes with Commonwatt, with its source."""

    source: str
    unverified: list[str] = []
    consumers_only: bool = False  # a plant takes its prices, and none of its charges
    bands: list[Band] = []
    cases: list[Case] = []
