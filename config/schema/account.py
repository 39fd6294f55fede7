"""`[account]`: what the community itself earns and spends, and who gets the rest."""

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
from commonwatt.config.schema.series import Price


class Incentive(Table):
    """Pays (`per_kwh` + `bonus`) x `scale` on the community's energy."""

    per_kwh: Price
    on: Literal["shared", "kept", "generation"] = "shared"
    bonus: Number = 0.0
    scale: Amount = 1.0
    years: Years | None = None
    threshold: Fraction | None = None

    @model_validator(mode="after")
    def _check_threshold(self) -> Self:
        return self.allow_only_if(self.on == "shared", ["threshold"], "shared energy")


class SocialFund(Table):
    share: Fraction
    tag: Name | None = None


class Loan(Table):
    share: Fraction
    rate: Annotated[YearlyRate, Field(ge=0)]
    years: Years


class Investor(Table):
    share: Fraction
    income_share: Fraction
    years: Years


class Account(Table):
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
        """Of the investment in plants and community batteries."""
        return sum(part.share for part in (self.loan, self.investor) if part)

    @model_validator(mode="after")
    def _check_financing(self) -> Self:
        if self.financed_share > 1 + 1e-9:
            problem = "has a loan and an investor whose shares sum to more than 1"
            raise InputError(problem, "Lower one of them.")
        return self


# Without [account], the community only keeps what fees and auctions leave it.
NO_ACCOUNT = Account(payout="keep")
