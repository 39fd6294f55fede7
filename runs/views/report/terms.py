"""A community's equipment, its way of sharing and its batteries' rules, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from commonwatt.config.schema.scenario import Scenario, participants_of
from commonwatt.config.schema.time import minutes_of
from commonwatt.runs.views.language import tr, tr_n, translatable
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.blocks import Subject

DISPATCH = {
    "self_consumption": translatable("Store surplus and cover deficits"),
    "percentiles": translatable("Discharge at high prices and charge at low ones"),
    "optimal": translatable("Follow the cheapest plan, knowing what is to come"),
    "market": translatable(
        "Follow the cheapest plan, at the prices expected in the community"
    ),
}
_COEFFICIENTS = {
    "equal": translatable("Equal"),
    "consumption": translatable(
        "In proportion to each member's consumption in the first year"
    ),
    "proportional": translatable("In proportion to what each lacks"),
    "hierarchical": translatable(
        "In proportion to what each lacks, within each group first"
    ),
}
_ASSETS = {"wind": translatable("wind"), "generator": translatable("generator")}
# By the first word of the scheme's name.
_SCHEMES = {
    "spain": translatable("Collective self-consumption in Spain"),
    "portugal": translatable("Collective self-consumption in Portugal"),
    "italy": translatable("Virtual sharing in Italy"),
    "france": translatable("Collective self-consumption in France"),
    "austria": translatable("A renewable energy community in Austria"),
    "germany": translatable("Energy sharing in Germany"),
    "sell": translatable("All generation is sold"),
    "net": translatable("Net metering"),
    "off": translatable("No connection to the grid"),
}


def scheme_name(scheme: str) -> str:
    return tr(_SCHEMES[scheme.partition("-")[0]])


def asset_name(name: str) -> str:
    return tr(_ASSETS[name]) if name in _ASSETS else name.replace("_", " ")


def equipment(kind: str, size: float) -> str:
    """Describe "pv", a "battery", a "device" or an asset, with its size unless 0."""
    names = {
        "pv": (tr("solar panels"), "kWp"),
        "battery": (tr("batteries"), "kWh"),
        "device": (tr("appliances"), ""),
    }
    name, unit = names.get(kind, (asset_name(kind), "kW"))
    if not size > 0:
        return name
    return tr("{size} of {equipment}", size=wording.size(size, unit), equipment=name)


def no_payback(length: str, gain: float) -> str:
    """Say that the money is not back. With a `gain`, the run is just too short."""
    if gain > 0:
        return tr(
            "A period of {length} is too short for the money to come back.",
            length=length,
        )
    return tr("The money put in is not back within {length}.", length=length)


def head_count(counts: Mapping[str, int]) -> str:
    """Return `views.head_count` in words."""
    words = {
        "person": tr_n("{n} home", "{n} homes", counts.get("person", 0)),
        "business": tr_n("{n} business", "{n} businesses", counts.get("business", 0)),
        "public": tr_n("{n} public body", "{n} public bodies", counts.get("public", 0)),
        "non_profit": tr_n(
            "{n} non-profit body", "{n} non-profit bodies", counts.get("non_profit", 0)
        ),
        "plant": tr_n("{n} plant", "{n} plants", counts.get("plant", 0)),
        "battery": tr_n(
            "{n} battery that trades",
            "{n} batteries that trade",
            counts.get("battery", 0),
        ),
        "tertiary": tr_n("{n} neighbour", "{n} neighbours", counts.get("tertiary", 0)),
    }
    return wording.listed((own for k, own in words.items() if k in counts), len(words))


def sharing_terms(
    scenario: Scenario, found: Mapping[str, Any]
) -> Iterator[tuple[str, str]]:
    """Yield a label and a text for each sharing setting other than the rule.

    `found` holds the values that searches chose.
    """
    sharing = scenario.sharing
    if sharing.traits.coefficients:
        shares = found.get("sharing.coefficients", sharing.coefficients)
        yield tr("Shares"), _shares(shares)
        if sharing.unused == "member":
            yield tr("An unused share"), tr("Stays the member's, to export or store")
    if (minutes := minutes_of(sharing.settlement or "")) > scenario.time.step_minutes:
        if sharing.netting == "none":
            yield tr("Meters"), tr("Summed over {number} minutes", number=minutes)
        else:
            yield tr("Meters"), tr("Netted over {number} minutes", number=minutes)


def dispatches(scenario: Scenario) -> list[str]:
    """Return the names of the dispatches in use, except by batteries that bid."""
    own = [m.battery for m in participants_of(scenario).members if m.battery]
    shared = [battery for battery in scenario.battery if not battery.strategy]
    return list(dict.fromkeys(b.dispatch.name for b in (*own, *shared) if b.kwh))


def _shares(shares: str | Mapping[str, Any]) -> str:
    if isinstance(shares, str):
        return tr(_COEFFICIENTS[shares])
    if not all(isinstance(share, int | float) for share in shares.values()):
        return tr("Agreed in advance, and changing over time")
    each = (f"{name} {wording.rate(share)}" for name, share in shares.items())
    return wording.listed(each, most=12)


def before_financing(subject: Subject) -> str:
    """Return the sentence for a figure that leaves out what the saving counts."""
    inside = subject.results.inputs.participants.inside
    paid = float(subject.results.tables.yearly["financing_billed"][0, :inside].sum())
    return bool(round(paid, 2)) * tr(
        "That is before the {amount} that the members pay {when} towards a loan or to "
        "an investor.",
        amount=subject.money(paid),
        when=subject.when,
    )
