"""The conditions under which a part of a scheme or of a tariff preset applies."""

from typing import Annotated, Literal, NamedTuple

from commonwatt.config.errors import InputError
from commonwatt.config.regions import regions
from commonwatt.config.schema.base import Amount, OneOrMore, Table

LegalForm = Literal["person", "business", "public", "non_profit"]


class Facts(NamedTuple):
    """What a condition can ask about a community, or about one of its members."""

    # The site's region: two if it lies near a border, and none if it is unknown.
    regions: tuple[str, ...] = ()
    generation_kw: float = 0.0  # the plants together, or a member's own if larger
    largest_plant_kw: float = 0.0
    own_kw: float = 0.0  # the generation behind a member's own meter
    fossil: bool = False  # whether any of the generation that counts is fossil
    own_fossil: bool = False
    residents: int = 0
    legal_form: LegalForm | None = None
    contracted_kw: float | None = None
    option: str | None = None  # of the tariff's preset


class Condition(Table):
    """A condition holds if every key that it states is met."""

    region: Annotated[list[str], OneOrMore] = []
    legal_form: LegalForm | None = None
    option: Annotated[list[str], OneOrMore] = []
    contracted_above_kw: Amount | None = None
    contracted_up_to_kw: Amount | None = None
    generation_above_kw: Amount | None = None
    plant_above_kw: Amount | None = None
    own_above_kw: Amount | None = None
    fossil: bool = False
    own_fossil: bool = False
    residents_from: int = 0

    @property
    def sizes_kw(self) -> set[float]:
        """The sizes of generation that it names."""
        sizes = (self.generation_above_kw, self.plant_above_kw, self.own_above_kw)
        return {kw for kw in sizes if kw is not None}

    def holds(self, facts: Facts) -> bool:
        contracted_kw, most_kw = facts.contracted_kw or 0.0, self.contracted_up_to_kw
        return (
            _exceeds(contracted_kw, self.contracted_above_kw)
            and _exceeds(facts.generation_kw, self.generation_above_kw)
            and _exceeds(facts.largest_plant_kw, self.plant_above_kw)
            and _exceeds(facts.own_kw, self.own_above_kw)
            and (facts.fossil or not self.fossil)
            and (facts.own_fossil or not self.own_fossil)
            and facts.residents >= self.residents_from
            and (most_kw is None or contracted_kw <= most_kw)
            and self.legal_form in (None, facts.legal_form)
            and (not self.option or facts.option in self.option)
            and (not self.region or self._holds_in(facts.regions))
        )

    def _holds_in(self, possible: tuple[str, ...]) -> bool:
        answers = {region in self.region for region in possible}
        if len(answers) > 1:
            one, other, *_ = (regions()[name] for name in possible)
            raise InputError(
                f"is missing, and the site is too near the border between {one.title} "
                f"and {other.title} to tell it from the coordinates",
                f'Name the region, as in region = "{one.names[0]}".',
                place="site.region",
            )
        return True in answers


def _exceeds(kw: float, limit_kw: float | None) -> bool:
    # Rounding keeps 250 modules of 0.4 kWp from counting as more than 100 kW.
    return limit_kw is None or round(kw, 6) > limit_kw
