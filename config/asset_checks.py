"""The facts that a scheme or an incentive needs to know about members' assets."""

from commonwatt.config.errors import InputError
from commonwatt.config.participants import Profile
from commonwatt.config.schema.asset import AssetTable
from commonwatt.config.schema.scenario import Scenario, participants_of
from commonwatt.config.shipped import presets
from commonwatt.config.size_limits import legal_sizes_kw


def check_assets_for_the_law(scenario: Scenario) -> None:
    """Refuse an asset that the law does not admit, or that lacks a fact for it."""
    members = {m.place: m for m in participants_of(scenario).members if m.assets}
    if not members:
        return
    incentives = scenario.account.incentives.values() if scenario.account else ()
    by_plant = any(own.depends_on_the_plant or own.renewable_only for own in incentives)
    by_size = bool(legal_sizes_kw(scenario))
    law = presets("schemes").get(scenario.scheme or "", {})
    renewable_only = law.get("renewable_only") and scenario.sharing.traits.shares
    if not (by_plant or by_size or renewable_only):
        return
    for member in members.values():
        for name, table in member.assets.items():
            place, generation = f"{member.place}.{name}", table.generation(name)
            if generation is None:
                raise InputError(
                    "is missing, and the scheme or an incentive depends on it",
                    'Give "renewable", "fossil" or "nothing", here or in the class.',
                    place=f"{place}.generates",
                )
            if generation == "fossil" and renewable_only and not member.is_buyer:
                raise InputError(
                    f'is fossil, but the scheme "{scenario.scheme}" is for renewables',
                    'Remove it, or give generates = "renewable" if its fuel is.',
                    place=place,
                )
            if generation != "nothing" and by_size and not table.has_size(name):
                problem = "has no size, and the scheme or an incentive depends on it"
                raise InputError(problem, "Give its class an option kw.", place=place)
            if by_plant and _lacks_output(member, name, table):
                raise InputError(
                    "is missing, and divides the exports of one meter for an incentive",
                    "Give the yearly output that you expect, or make it a [[plant]].",
                    place=f"{place}.output_kwh_per_year",
                )


def _lacks_output(member: Profile, name: str, table: AssetTable) -> bool:
    """Return whether an asset's output is unknown, and shares a meter with other
    generation.
    """
    generating = [
        n for n, own in member.assets.items() if own.generation(n) != "nothing"
    ]
    shares_meter = member.pv or member.meter or len(generating) > 1
    is_known = table.output_kwh_per_year or "kwh" in table.stated_options
    return bool(name in generating and shares_meter and not is_known)
