"""`[account]`: what the community itself earns and spends, and who gets the rest."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from commonwatt.config.errors import InputError
from commonwatt.config.schema.base import (
    SHARE_TOLERANCE,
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


class PlantFee(Table):
    """A yearly fee for each meter whose generation is above `above_kw`.

    It is `per_year`, plus `per_kw_year` for each kW beyond the first `included_kw`.
    """

    per_year: Amount = 0.0
    per_kw_year: Amount = 0.0
    included_kw: Amount = 0.0
    above_kw: Amount = 0.0
    years: Years | None = None


class Split(Table):
    """The shares of the incentives for producers, consumers and the community."""

    producers: Fraction = 0.0
    consumers: Fraction = 0.0
    community: Fraction = 0.0

    @model_validator(mode="after")
    def _check_sum(self) -> Self:
        total = self.producers + self.consumers + self.community
        if abs(total - 1) > SHARE_TOLERANCE:
            problem = f"has shares that sum to {total:.7g}, not 1"
            raise InputError(problem, "Correct producers, consumers or community.")
        return self


class AccountTable(Table):
    """The community's own income and costs, and how its balance is paid out."""

    incentives: dict[Name, Incentive] = {}
    split: Split | None = None
    entry_fee: Amount = 0.0
    entry_fee_per_kwp: Amount = 0.0
    membership_per_month: Amount = 0.0
    fee_per_kwp_year: Amount = 0.0
    running_costs_per_year: Amount = 0.0
    plant_fee: PlantFee | None = None
    social_fund: SocialFund | None = None
    loan: Loan | None = None
    investor: Investor | None = None
    payout: Annotated[
        Annotated[Literal["equal", "consumption", "shared", "keep"], Tag("<word>")]
        | Annotated[Shares, Tag("<shares>")],
        Discriminator(lambda value: "<word>" if isinstance(value, str) else "<shares>"),
    ] = "equal"

    @property
    def keeps_balance(self) -> bool:
        """Whether nothing is paid out. With a `split`, that is the default."""
        return self.payout == "keep" or bool(self.split and not self.states("payout"))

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
