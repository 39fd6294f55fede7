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
    """The size above which the rate holds."""
    per_kwh: Price
    """The rate."""


class GrantCut(Table):
    """What an incentive loses when the plant has had a grant of share g of its price.

    The rate is multiplied by 1 - `cut` x g, except on energy that is shared with
    members of the legal forms in `spares`. With g above `up_to_share`, nothing is paid.
    """

    cut: Amount
    """The share of the rate that is lost, divided by the grant's share of the price."""
    up_to_share: Fraction = 1.0
    """The largest grant with which the incentive is still paid."""
    spares: list[LegalForm] = []
    """The legal forms whose shared energy keeps the full rate."""


PLANT_TERMS = ["bands", "up_to_kw", "new_only", "grant", "threshold_with_grant"]


class Incentive(Table):
    """A payment of (`per_kwh` + `bonus`) x `scale` on the community's energy."""

    per_kwh: Price
    """The rate, in any form of a price. Only a `market` in it escalates, as export
    prices do.
    """
    on: Literal["shared", "kept", "generation"] = "shared"
    """The energy that earns it. `"shared"` is what is used from neighbours and
    community batteries. `"kept"` is generation less all that is exported, sold or
    curtailed.
    """
    bonus: Number = 0.0
    """An addition to the rate. Where the incentive depends on the plant, only PV gets
    it.
    """
    scale: Amount = 1.0
    """A factor on the rate and the bonus."""
    years: Years | None = None
    """The years for which it is paid. By default it never ends."""
    threshold: Fraction | None = None
    """If q is the year's shared energy divided by its injected energy, the part q -
    `threshold` of the incentive is set aside for consumers that are not businesses.
    """
    bands: list[SizeBand] = []
    """Other rates for larger plants."""
    up_to_kw: Amount | None = None
    """The size above which a plant earns nothing."""
    new_only: bool = False
    """Whether existing generation earns it only if it is `eligible`."""
    renewable_only: bool = False
    """Whether fossil generation earns nothing."""
    grant: GrantCut | None = None
    """What a plant with a grant loses."""
    threshold_with_grant: Fraction | None = None
    """The `threshold` for a plant with a grant."""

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
    """Its share of the incentives."""
    tag: Name | None = None
    """The tag of the members among whom it is divided equally. Without a tag, it is
    spent outside the community.
    """


class Loan(Table):
    """A loan for `share` of the price of the plants and community batteries."""

    share: Fraction
    """The share of the price that it pays."""
    rate: Annotated[YearlyRate, Field(ge=0)]
    """The yearly rate of interest."""
    years: Years
    """The number of equal yearly instalments."""


class Investor(Table):
    """An investor who pays `share` of the equipment for `income_share` of income."""

    share: Fraction
    """The share of the price that the investor pays."""
    income_share: Fraction
    """The share of the equipment's revenue and of the incentives that the investor
    takes.
    """
    years: Years
    """The years for which the investor takes it."""


class PlantFee(Table):
    """A yearly fee for each meter whose generation is above `above_kw`.

    It is `per_year`, plus `per_kw_year` for each kW beyond the first `included_kw`.
    """

    per_year: Amount = 0.0
    """The fixed part, which is paid at the end of each year."""
    per_kw_year: Amount = 0.0
    """The yearly price of each kW beyond `included_kw`."""
    included_kw: Amount = 0.0
    """The power that the fixed part covers."""
    above_kw: Amount = 0.0
    """The size above which a plant pays the fee."""
    years: Years | None = None
    """The years for which it is paid. By default it never ends."""


class Split(Table):
    """The shares of the incentives for producers, consumers and the community."""

    producers: Fraction = 0.0
    """The share that is divided by the shared energy that each member gave."""
    consumers: Fraction = 0.0
    """The share that is divided by the shared energy that each member used."""
    community: Fraction = 0.0
    """The share that goes to the account."""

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
    """Payments to the community for its energy, by any names."""
    split: Split | None = None
    """How the incentives are divided, after the social fund and an investor. The
    account then keeps its part, unless `payout` is stated.
    """
    entry_fee: Amount = 0.0
    """What each household and member building pays once on joining, for each of its
    `supply_points`.
    """
    entry_fee_per_kwp: Amount = 0.0
    """What a member pays once for each kWp that it subscribes, which is its share of
    the plants' power by the coefficients.
    """
    membership_per_month: Amount = 0.0
    """What each household and member building pays every month, for each of its
    `supply_points`.
    """
    fee_per_kwp_year: Amount = 0.0
    """What a member pays each year for each kWp that it subscribes."""
    running_costs_per_year: Amount = 0.0
    """The yearly cost of running the community."""
    plant_fee: PlantFee | None = None
    """A yearly fee that the account pays for each plant."""
    social_fund: SocialFund | None = None
    """A part of the incentives that is set aside."""
    loan: Loan | None = None
    """A loan for the plants and community batteries. The shares of a loan, an investor
    and a grant may sum to at most 1.
    """
    investor: Investor | None = None
    """An outside investor in the plants and community batteries."""
    payout: Annotated[
        Annotated[Literal["equal", "consumption", "shared", "keep"], Tag("<word>")]
        | Annotated[Shares, Tag("<shares>")],
        Discriminator(lambda value: "<word>" if isinstance(value, str) else "<shares>"),
    ] = "equal"
    """How each month's balance, or deficit, is divided: equally, by consumption, by
    shared energy, or by a table of shares. With `"keep"`, it stays in the account.
    """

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
