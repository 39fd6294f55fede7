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
    per_kw: Amount


class Aid(Table):
    """Public money for the equipment and parts in `covers`, or for all equipment."""

    cap: Amount | None = None
    covers: list[Name] | None = None

    def applies_to(self, equipment: str) -> bool:
        return self.covers is None or equipment in self.covers


class Grant(Aid):
    """A grant of a `share` of the price, or a lump sum, with a `cap` for each owner.

    The lump sum `amount` is for the plants and community batteries that are built at
    the start. It is at most `share` of the cost that counts.
    """

    share: Fraction = 1.0
    amount: Amount | None = None
    cost_caps: Annotated[
        Annotated[str, Tag("<name>")] | Annotated[list[CostCap], Tag("<list>")],
        Discriminator(lambda value: "<name>" if isinstance(value, str) else "<list>"),
    ] = []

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
    years: Years = 10
    legal_forms: Annotated[list[LegalForm], OneOrMore] = ["person"]


class VatRecovery(Table):
    """Who gets back the VAT on bills, and the VAT that equipment's prices contain."""

    by: Annotated[list[LegalForm | Literal["community"]], OneOrMore] = ["business"]
    equipment_rate: Fraction


class Finance(Table):
    discount_rate: YearlyRate = 0.05
    price_escalation: YearlyRate = 0.0
    sell_escalation: YearlyRate | None = None
    cost_escalation: YearlyRate = 0.0
    grant: Grant | None = None
    tax_deduction: TaxDeduction | None = None
    vat_recovery: VatRecovery | None = None
