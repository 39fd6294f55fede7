"""`[change]`, and a household's `membership`: who comes, goes and buys, and when."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from commonwatt.config.errors import InputError
from commonwatt.config.schema.base import Fraction, Number, Positive, Table

_MOST_YEARS = 100


def _of_the_run(year: int) -> int:
    if not 1 <= year <= _MOST_YEARS:
        problem = f"must be from 1 to {_MOST_YEARS}, but is {year}"
        raise InputError(problem, "Count the years of the run: its first is 1.")
    return year


Year = Annotated[int, AfterValidator(_of_the_run)]
# The year from whose start equipment is in use.
Bought = Annotated[
    Annotated[Year, Tag("<year>")] | Annotated[Literal["by_choice"], Tag("<word>")],
    Discriminator(lambda value: "<word>" if isinstance(value, str) else "<year>"),
]


class MembershipPeriod(Table):
    """When a household is a member.

    `joins` is its first year as a member, and `leaves` is its first year outside.
    """

    founder: bool | None = None
    """Whether it is a member from the start. With `false` it starts outside, with no
    date to join.
    """
    joins: Year | None = None
    """Its first year as a member, counted from 1."""
    leaves: Year | None = None
    """Its first year outside. If this is before `joins`, it leaves and comes back."""
    chooses: bool = False
    """Whether it may join and leave by its own choice, after any planned change."""

    @property
    def plan(self) -> list[tuple[int, bool]]:
        """The stated years in order, each with whether it is a member from then on."""
        stated = ((self.joins, True), (self.leaves, False))
        return sorted((year, is_member) for year, is_member in stated if year)

    @property
    def is_founder(self) -> bool:
        if not self.plan:
            return self.founder is not False
        year, joins = self.plan[0]
        return joins == (year == 1)

    @model_validator(mode="after")
    def _check_plan(self) -> Self:
        if self.joins and self.joins == self.leaves:
            problem = f"both joins and leaves in year {self.joins}"
            raise InputError(problem, "`leaves` is the first year outside: raise it.")
        if self.founder not in (None, self.is_founder):
            side = "a member" if self.is_founder else "outside"
            problem = f"contradicts the years given, by which it starts as {side}"
            raise InputError(problem, "Remove it.", place="founder")
        return self


class Change(Table):
    """How households decide to join, leave and buy. The defaults are assumed, not
    fitted.
    """

    shares: Literal["sold", "given", "kept"] = "sold"
    """How shares of plants and community batteries pass between those who join or leave
    and the other members.
    """
    neighbours: Annotated[int, Field(ge=0, le=1000)] = 4
    """The number of nearest households on the feeder that each one observes. Distance
    is counted in lines, and all that are as near as the last one count too.
    """
    attention: Fraction = 0.2
    """The chance that a household thinks about a step in a year, if no neighbour has
    taken it.
    """
    imitation: Fraction = 0.5
    """What is added to that chance if all its neighbours have taken the step."""
    least_gain: Number = 0.0
    """The yearly gain that a household wants for being a member. Below 0, it accepts a
    loss.
    """
    payback_years: Positive = 8.0
    """The longest payback time that a household accepts for new equipment."""
    spread: Fraction = 0.5
    """Each household draws its own `least_gain` and `payback_years` once, uniformly
    within this fraction of the stated values.
    """
