"""The totals above the feeder: a label, a figure and a few words for each."""

import math
from collections.abc import Iterator

from commonwatt.runs.model import Community
from commonwatt.runs.results.assets import by_asset
from commonwatt.runs.results.so_far import SoFar
from commonwatt.runs.views.browser import loading, readings
from commonwatt.runs.views.browser.standing import Standing
from commonwatt.runs.views.report.wording import amount, mass, percent


def tiles(
    model: Community, so_far: SoFar, standings: dict[str, Standing]
) -> list[list[str]]:
    """Return the tiles. One whose figure is beyond its limit has "over" as a fourth."""
    return [
        *_totals(model, so_far.community),
        *_members(model, standings),
        *_assets(model),
        *loading.tiles(model),
    ]


def _totals(model: Community, totals: dict[str, float]) -> Iterator[list[str]]:
    currency, sharing = model.setup.currency, readings.sharing(model)
    saving, baseline = (
        amount(totals[n], currency) for n in ("saving", "baseline_bill")
    )
    yield ["Saved on bills", saving, f"so far, on {baseline}"]
    shared = "between members"
    if sharing.members_keep_unused:
        shared = f"in shares; {amount(totals['credited_kwh'], 'kWh')} used"
    if sharing.rule != model.setup.sharing.rule:  # an agent has changed it
        shared += f", now by {sharing.rule}"
    yield ["Shared", amount(totals["shared_in_kwh"], "kWh"), shared]
    yield ["Self-sufficiency", percent(totals["self_sufficiency"]), "of energy used"]
    if not math.isnan(totals["co2_avoided_kg"]):
        baseline = mass(totals["baseline_co2_kg"])
        yield ["CO₂ avoided", mass(totals["co2_avoided_kg"]), f"of {baseline}"]


def _members(model: Community, standings: dict[str, Standing]) -> Iterator[list[str]]:
    participants = model.inputs.participants
    if not participants.changes:
        return
    consumers = list(standings.values())[: participants.consumers]
    inside = sum(not own.is_outside for own in consumers)
    moves = [own.move for own in consumers]
    news = f"{moves.count('joins')} joined and {moves.count('leaves')} left this year"
    yield ["Members", f"{inside} of {len(consumers)}", news]
    if any(member.pv for member in participants.members[: participants.consumers]):
        with_pv = sum(own.has_pv for own in consumers)
        built = readings.built_pv(standings)
        yield ["With PV", f"{with_pv} of {len(consumers)}", built and f"{built} in all"]


def _assets(model: Community) -> Iterator[list[str]]:
    if not model.inputs.assets:
        return
    for name, own in by_asset(readings.assets(model)).iterrows():
        verb, kwh = readings.main_energy(own)
        cost = f", for {amount(own['cost'], model.setup.currency)}" * bool(own["cost"])
        yield [str(name).capitalize(), amount(kwh, "kWh"), f"{verb} so far{cost}"]
