"""How a community shares and runs its batteries, in words for the report and page."""

from collections.abc import Iterator, Mapping
from typing import Any

from commonwatt.config.schema.scenario import Scenario, participants_of
from commonwatt.config.schema.time import minutes_of
from commonwatt.runs.views.report import wording

DISPATCH = {
    "self_consumption": "Store surplus and cover deficits",
    "percentiles": "Discharge at high prices and charge at low ones",
    "optimal": "Follow the cheapest plan, knowing what is to come",
    "market": "Follow the cheapest plan, at the prices expected in the community",
}
_COEFFICIENTS = {
    "equal": "Equal",
    "consumption": "In proportion to each member's consumption in the first year",
    "proportional": "In proportion to what each lacks",
    "hierarchical": "In proportion to what each lacks, within each group first",
}


def sharing_terms(
    scenario: Scenario, found: Mapping[str, Any]
) -> Iterator[tuple[str, str]]:
    """Yield a label and a text for each sharing setting other than the rule.

    `found` holds the values that searches chose.
    """
    sharing = scenario.sharing
    if sharing.traits.coefficients:
        shares = found.get("sharing.coefficients", sharing.coefficients)
        yield "Shares", _shares(shares)
        if sharing.unused == "member":
            yield "An unused share", "Stays the member's, to export or store"
    if minutes_of(sharing.settlement or "") > scenario.time.step_minutes:
        verb = "Summed" if sharing.netting == "none" else "Netted"
        yield "Meters", f"{verb} over {sharing.settlement}"


def dispatches(scenario: Scenario) -> list[str]:
    """Return the names of the dispatches in use, except by batteries that bid."""
    own = [m.battery for m in participants_of(scenario).members if m.battery]
    shared = [battery for battery in scenario.battery if not battery.strategy]
    return list(dict.fromkeys(b.dispatch.name for b in (*own, *shared) if b.kwh))


def _shares(shares: str | Mapping[str, Any]) -> str:
    if isinstance(shares, str):
        return _COEFFICIENTS[shares]
    if not all(isinstance(share, int | float) for share in shares.values()):
        return "Agreed in advance, and changing over time"
    each = (f"{name} {wording.rate(share)}" for name, share in shares.items())
    return wording.listed(each, most=12)
