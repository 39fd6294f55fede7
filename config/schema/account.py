"""`[account]`: what the community itself earns and spends, and who gets the rest."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from commonwatt.config.errors import InputError
from commonwatt.config.schema.base import (
    Amount,
    Fraction,
    Name,
    Number,
    Shares,
    Table,
    YearlyRate,
    Years,
)
from commonwatt.config.schema.conditions import LegalForm
from commonwatt.config.schema.series import Price


class SizeBand(Table):
    """The rate of an incentive for plants above a certain power."""

    above_kw: Amount
    per_kwh: Price


class GrantCut(Table):
    """What an incentive loses when the plant has had a grant of share g of its price.

    The rate is multiplied by 1 - `cut` x g, except on energy that is shared with
    members of the legal forms in `spares`. With g above `up_to_share`, nothing is paid.
    """

    cut: Amount
    up_to_share: Fraction = 1.0
    spares: list[LegalForm] = []


PLANT_TERMS = ["bands", "up_to_kw", "new_only", "grant", "threshold_with_grant"]


class Incentive(Table):
    """A payment of (`per_kwh` + `bonus`) x `scale` on the community's energy."""

    per_kwh: Price
    on: Literal["shared", "kept", "generation"] = "shared"
    bonus: Number = 0.0
    scale: Amount = 1.0
    years: Years | None = None
    threshold: Fraction | None = None
    bands: list[SizeBand] = []
    up_to_kw: Amount | None = None
    new_only: bool = False
    renewable_only: bool = False
    grant: GrantCut | None = None
    threshold_with_grant: Fraction | None = None

    @property
    def depends_on_the_plant(self) -> bool:
        return any(map(self.states, PLANT_TERMS))

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if any(a.above_kw >= b.above_kw for a, b in pairwise(self.bands)):
            remedy = "List the bands by rising above_kw."
            raise InputError("is out of order", remedy, place="bands")
        keys = ["threshold", "renewable_only", *PLANT_TERMS]
        return self.allow_only_if(self.on == "shared", keys, "shared energy")


class SocialFund(Table):
    """The share of the incentives that goes to members with `tag`, or to others."""

    share: Fraction
    tag: Name | None = None


class Loan(Table):
    """A loan for `share` of the price of the plants and community batteries."""

    share: Fraction
    rate: Annotated[YearlyRate, Field(ge=0)]
    years: Years


class Investor(Table):
    """An investor who pays `share` of the equipment for `income_share` of income."""

    share: Fraction
    income_share: Fraction
    years: Years


class AccountTable(Table):
    """The community's own income and costs, and how its balance is paid out."""

    incentives: dict[Name, Incentive] = {}
    membership_per_month: Amount = 0.0
    running_costs_per_year: Amount = 0.0
    social_fund: SocialFund | None = None
    loan: Loan | None = None
    investor: Investor | None = None
    payout: Annotated[
        Annotated[Literal["equal", "consumption", "shared", "keep"], Tag("<word>")]
        | Annotated[Shares, Tag("<shares>")],
        Discriminator(lambda value: "<word>" if isinstance(value, str) else "<shares>"),
    ] = "equal"

    @property
    def financed_share(self) -> float:
        """The share of the plants' and batteries' price that a loan or an investor
        pays.
        """
        return sum(part.share for part in (self.loan, self.investor) if part)

    @model_validator(mode="after")
    def _check_financing(self) -> Self:
        if self.financed_share > 1 + 1e-9:
            problem = "has a loan and an investor whose shares sum to more than 1"
            raise InputError(problem, "Lower one of them.")
        return self


# Without [account], the community only keeps what fees and auctions leave it.
NO_ACCOUNT = AccountTable(payout="keep")
