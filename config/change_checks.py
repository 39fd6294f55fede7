"""Checks on a community whose members or equipment change over the years."""

from collections.abc import Iterator

from commonwatt.config.errors import InputError
from commonwatt.config.participants import Participants, Profile
from commonwatt.config.schema.tables import ScenarioTables

# These terms change the physical flows, so they must be the same inside and outside the
# community.
_PHYSICAL_TERMS = ("connected", "import_limit_kw", "export_limit_kw", "sell_all")


def check_change(scenario: ScenarioTables, participants: Participants) -> None:
    if not participants.changes:
        return
    if scenario.time.years is None:
        problem = "cannot go with `membership` or `bought`, which change by the year"
        raise InputError(problem, "Give time.years instead.", place="time.steps")
    for column, member in enumerate(participants.members):
        if member.membership and column >= participants.consumers:
            problem = "is for households and member buildings, and this is a buyer"
            remedy = "Add member = true, or remove it."
            raise InputError(problem, remedy, place=f"{member.place}.membership")
        if member.membership:
            _check_outside(member)
        if member.buys_later and column >= participants.inside:
            _check_buyer(member)
        if member.buys_later:
            _check_purchases(member)
    periods = [
        member.membership for member in participants.members[: participants.consumers]
    ]
    if all(period and not period.is_founder for period in periods):
        problem = "has no member in its first year"
        raise InputError(problem, "Make at least one household a founder.")


def idle_change(scenario: ScenarioTables, participants: Participants) -> Iterator[str]:
    """Yield warnings about keys of change that have no effect.

    They are not errors, so that one line can shorten a run or stop all change.
    """
    periods = [
        member.membership for member in participants.members if member.membership
    ]
    bought = [
        own.bought for m in participants.members for own in (*m.pv, m.battery) if own
    ]
    moves = {"neighbours", "attention", "imitation", "spread", "least_gain"}
    used = {"shares"} if periods and participants.owners else set()
    if any(period.chooses for period in periods):
        used |= moves
    if "by_choice" in bought:
        used |= moves - {"least_gain"} | {"payback_years"}
    for key in sorted(scenario.change.model_fields_set - used):
        yield f"change.{key} is not used: no `membership` or `bought` calls for it."
    years = [year for period in periods for year, _ in period.plan]
    last = max([1, *years, *(year for year in bought if isinstance(year, int))])
    if last > (scenario.time.years or 1):
        yield f"A change is planned for year {last}, after the run has ended."


def _check_outside(member: Profile) -> None:
    place = f"{member.place}.membership"
    inside, alone = member.tariffs["community"], member.tariffs["alone"]
    for key in _PHYSICAL_TERMS:
        if getattr(inside, key) != getattr(alone, key):
            problem = f"cannot go with an alone_tariff whose {key} differs"
            raise InputError(problem, "Give both tariffs the same.", place=place)


def _check_buyer(member: Profile) -> None:
    if any(own and own.bought == "by_choice" for own in (*member.pv, member.battery)):
        problem = 'has equipment bought "by_choice", which is for members'
        raise InputError(
            problem, "Give the year, or add member = true.", place=member.place
        )


def _check_purchases(member: Profile) -> None:
    if member.kind == "plant" and any(pv.bought == "by_choice" for pv in member.pv):
        problem = 'is "by_choice", but a plant has no household to choose'
        raise InputError(problem, "Give the year.", place=f"{member.place}.pv.bought")
