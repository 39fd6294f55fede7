"""`[finance]`: interest and price rises, and the help that the state gives."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Tag, model_validator

from commonwatt.config.errors import InputError
from commonwatt.config.schema.base import (
    Amount,
    Fraction,
    Name,
    OneOrMore,
    Table,
    YearlyRate,
    Years,
)
from commonwatt.config.schema.conditions import LegalForm
from commonwatt.config.shipped import preset


class CostCap(Table):
    """The highest cost per kW that a grant counts, for plants of up to `up_to_kw`."""

    up_to_kw: Amount
    """The largest plant for which this cap holds."""
    per_kw: Amount
    """The highest price per kW that counts."""


class Aid(Table):
    """Public money for the equipment and parts in `covers`, or for all equipment."""

    cap: Amount | None = None
    """For a grant, the most that each owner gets. For a tax deduction, the highest
    price that counts for each owner.
    """
    covers: list[Name] | None = None
    """What it is for: `"pv"`, `"battery"` or the names of parts. The default is all
    equipment.
    """

    def applies_to(self, equipment: str) -> bool:
        return self.covers is None or equipment in self.covers


class Grant(Aid):
    """A grant of a `share` of the price, or a lump sum, with a `cap` for each owner.

    The lump sum `amount` is for the plants and community batteries that are built at
    the start. It is at most `share` of the cost that counts.
    """

    share: Fraction = 1.0
    """The share of each member's first investment that it pays. Shares of joint
    equipment count, and replacements do not.
    """
    amount: Amount | None = None
    """A lump sum, which is divided among the plants and community batteries by their
    prices.
    """
    cost_caps: Annotated[
        Annotated[str, Tag("<name>")] | Annotated[list[CostCap], Tag("<list>")],
        Discriminator(lambda value: "<name>" if isinstance(value, str) else "<list>"),
    ] = []
    """The highest price per kW that counts behind each meter, by size, or the preset
    `"italy"`. A larger plant gets nothing, and neither does a community battery.
    """

    @property
    def caps_by_size(self) -> list[CostCap]:
        """The `cost_caps` as a list, also if they are given by a preset's name."""
        if not isinstance(self.cost_caps, str):
            return self.cost_caps
        shipped = preset("grants", self.cost_caps, place="cost_caps")
        return [CostCap(**own) for own in shipped["cost_caps"]]

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if any(a.up_to_kw >= b.up_to_kw for a, b in pairwise(self.caps_by_size)):
            remedy = "List the caps by rising up_to_kw."
            raise InputError("is out of order", remedy, place="cost_caps")
        if not (self.states("share") or self.states("amount")):
            remedy = "Give it, or a lump sum as amount."
            raise InputError("is missing", remedy, place="share")
        return self


class TaxDeduction(Aid):
    """A `share` of an owner's price after grants, returned in equal yearly parts.

    `cap` limits the price that counts for each owner.
    """

    share: Fraction
    """The share of the price that is returned. Every owner is assumed to pay enough
    tax.
    """
    years: Years = 10
    """The number of yearly parts."""
    legal_forms: Annotated[list[LegalForm], OneOrMore] = ["person"]
    """The legal forms of the owners who get it."""


class VatRecovery(Table):
    """Who gets back the VAT on bills, and the VAT that equipment's prices contain."""

    by: Annotated[list[LegalForm | Literal["community"]], OneOrMore] = ["business"]
    """The legal forms that get VAT back. `"community"` is the account."""
    equipment_rate: Fraction
    """The rate of VAT that the prices of equipment contain."""


class Finance(Table):
    discount_rate: YearlyRate = 0.05
    """The yearly rate at which cash flows are discounted."""
    price_escalation: YearlyRate = 0.0
    """The yearly rise of all grid prices and charges, and of the sharing's prices and
    fees.
    """
    sell_escalation: YearlyRate | None = None
    """The yearly rise of export prices. The default is `price_escalation`."""
    cost_escalation: YearlyRate = 0.0
    """The yearly rise of upkeep, fuel and the price of equipment."""
    grant: Grant | None = None
    """A grant towards the first purchase of equipment."""
    tax_deduction: TaxDeduction | None = None
    """A deduction of the equipment's price from the owners' taxes."""
    vat_recovery: VatRecovery | None = None
    """Who gets VAT back."""
