"""`[sharing]`, and a member's `strategy`."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from commonwatt.config.errors import InputError
from commonwatt.config.plugins import RULES, STRATEGIES, traits_of
from commonwatt.config.rule_traits import RuleTraits
from commonwatt.config.schema.base import (
    Amount,
    Efficiency,
    Fraction,
    Name,
    Number,
    Positive,
    Table,
)
from commonwatt.config.schema.devices import TimeOfDay
from commonwatt.config.schema.forecast import Days
from commonwatt.config.schema.series import Amounts
from commonwatt.config.schema.supply_points import Cau, CupsByMember
from commonwatt.config.schema.tariff import Tariff
from commonwatt.config.schema.time import Step, minutes_of

RuleName = Annotated[str, AfterValidator(RULES.check_name)]
Coefficients = Annotated[
    Annotated[
        Literal["equal", "consumption", "proportional", "hierarchical", "search"],
        Tag("<word>"),
    ]
    | Annotated[dict[str, Amounts], Field(min_length=1), Tag("<table>")],
    Discriminator(lambda value: "<word>" if isinstance(value, str) else "<table>"),
]

_KEYS_BY_STRATEGY = {
    "markup": ["markup", "overstate"],
    "zip": ["learning_rate", "momentum"],
    "roth_erev": ["recency", "experimentation"],
    "reciprocal": ["generosity", "allowance_kwh", "memory_days"],
    "imitator": ["free_riding", "review_days", "mutation"],
}


class Sharing(Table):
    """How energy is shared. Unused keys are allowed, so that one line switches
    rules.
    """

    rule: RuleName = "donation"
    price: Number = 0.0
    own_surplus: Literal["free", "paid"] = "free"
    sell_to_buyers: bool = True
    fee: Amount = 0.0
    priority: Name = "vulnerable"
    reputation_days: Positive = 30.0
    fee_per_line: Amount = 0.0
    period: Literal["month", "interval"] = "month"
    rounds: Annotated[int, Field(ge=1, le=1000)] = 1
    coefficients: Coefficients = "equal"
    search_step: Annotated[float, Field(ge=0.01, le=0.5)] = 0.1
    cau: Cau | None = None
    cups: CupsByMember = {}
    pool: Literal["plants", "all"] = "plants"
    unused: Literal["giver", "member"] = "giver"
    settlement: Step | None = None
    netting: Literal["steps", "all", "none"] = "steps"
    virtual: bool = False
    one_meter: Tariff | None = None
    day_ahead: TimeOfDay | None = None
    price_days: Days = 7
    imbalance_price: Number | None = None
    spill_price: Number | None = None
    options: dict[str, Any] = {}

    @property
    def traits(self) -> RuleTraits:
        return traits_of(self.rule)

    @property
    def members_keep_unused(self) -> bool:
        """Whether a member exports what it does not use of its share of the pool."""
        return self.traits.coefficients and self.unused == "member"

    @property
    def allocates_readings(self) -> bool:
        """Whether energy is shared out by the meters afterwards, and not by offers."""
        return self.virtual or self.traits.coefficients

    @property
    def searches_coefficients(self) -> bool:
        return self.traits.coefficients and self.coefficients == "search"

    @property
    def default_owners(self) -> Literal["coefficients", "equal"]:
        """Who pays for a plant or a community battery that names no owners.

        Coefficients hand out a plant's energy, so its cost follows them too. Under
        virtual sharing the plant sells all its energy, and any division is fair.
        """
        hands_out = self.traits.coefficients and not self.virtual
        return "coefficients" if hands_out else "equal"

    def nets_readings(self, step_minutes: int) -> bool:
        """Return whether a measured import and export of one step cancel each other.

        In a step longer than the settlement interval they may belong to different ones.
        """
        is_short = self.settlement is None or step_minutes <= minutes_of(
            self.settlement
        )
        return self.netting == "all" and is_short

    @property
    def pays_own_surplus(self) -> bool:
        """Whether a member's surplus earns its export price. A stated price wins."""
        return self.own_surplus == "paid" and not self.states("price")

    @property
    def takers_pay_own_surplus(self) -> bool:
        """Whether the takers pay that price. Under virtual sharing the grid does."""
        return self.pays_own_surplus and not self.virtual

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        if plugin := RULES.plugins.get(self.rule):
            plugin.check_options(self.options)
        if self.virtual and self.one_meter:
            problem = "is virtual, which bills each member's meter, but has one_meter"
            raise InputError(problem, "Keep only one.")
        if self.day_ahead is not None and self.allocates_readings:
            raise InputError(
                "trades before the day, but coefficients and virtual sharing allocate "
                "what the meters have read",
                "Remove it, or choose another rule.",
                place="day_ahead",
            )
        if self.virtual and self.members_keep_unused:
            problem = "is virtual, so the giver's meter already sells unused shares"
            raise InputError(problem, 'Set unused = "giver".')
        return self


class StrategyTable(Table):
    """How a member makes its offers."""

    name: Annotated[str, AfterValidator(STRATEGIES.check_name)]
    markup: Fraction = 0.1
    overstate: Annotated[float, Field(ge=-1, le=10)] = 0.0
    learning_rate: Efficiency | None = None
    momentum: Fraction | None = None
    recency: Efficiency = 0.1
    experimentation: Fraction = 0.2
    generosity: Amount = 1.5
    allowance_kwh: Amount = 5.0
    memory_days: Positive = 30.0
    free_riding: Fraction = 0.5
    review_days: Positive = 7.0
    mutation: Fraction = 0.02
    options: dict[str, Any] = {}

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        for name, keys in _KEYS_BY_STRATEGY.items():
            self.allow_only_if(self.name == name, keys, f'the strategy "{name}"')
        if plugin := STRATEGIES.plugins.get(self.name):
            plugin.check_options(self.options)
        return self.allow_only_if(bool(plugin), ["options"], "a plug-in")


def _named(value: Any) -> Any:
    return {"name": STRATEGIES.check_name(value)} if isinstance(value, str) else value


Strategy = Annotated[StrategyTable, BeforeValidator(_named)]
TRUTHFUL = StrategyTable(name="truthful")
