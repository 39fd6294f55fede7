"""One member's offer, equipment, bills and saving, in the words of its statement."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from commonwatt.runs.model import Community
from commonwatt.runs.results.so_far import SoFar
from commonwatt.runs.results.statement_lines import lines_of_year
from commonwatt.runs.views.browser import loading, readings
from commonwatt.runs.views.browser.marks import KINDS
from commonwatt.runs.views.browser.standing import Standing, membership
from commonwatt.runs.views.report.bill import lines_table
from commonwatt.runs.views.report.blocks import PageTable
from commonwatt.runs.views.report.terms import asset_name
from commonwatt.runs.views.report.wording import (
    amount,
    capitalised,
    energy,
    fixed,
    percent,
    price,
    rate,
    size,
)

_CREDITS = {
    "metered_import_kwh": "Drawn at its meter",
    "metered_export_kwh": "Fed in at its meter",
    "shared_in_kwh": "From neighbours",
    "credited_kwh": "Community energy used",
    "overflow_kwh": "Overflow into its battery",
    "grid_import_kwh": "From the grid",
    "grid_export_kwh": "To the grid",
}


def about(model: Community, name: str, kind: str, standing: Standing) -> Iterator[str]:
    """Yield a few words on any party: its kind, its class, its state and strategy."""
    yield KINDS[kind]
    if plugin := model.agent(name).plugin:
        yield f'agent "{plugin.name}"'
    if (words := membership(kind, standing)) != "member":
        yield words
    if (battery := readings.batteries(model).get(name)) and battery.kwh:
        yield f"battery of {size(battery.kwh, 'kWh')}, {percent(battery.soc)} full"
    participants = model.inputs.participants
    if (column := participants.column.get(name)) is not None:
        mix = model.membership.strategies
        if mix.bids[column] or not participants.members[column].is_buyer:
            yield mix.tables[column].name
    if voltage := loading.voltage(model, name):
        yield voltage


def statement(
    model: Community, name: str, so_far: SoFar, standing: Standing
) -> dict[str, Any]:
    return {
        "offer": _offer(model, name),
        "saving": list(_saving(so_far.members.loc[name])),
        "owns": list(_owned(model, name, standing)) or [("No equipment", "")],
        "bill": as_data(_bill(model, name)),
        "credits": _credits(model, name),
    }


def as_data(table: PageTable) -> dict[str, Any]:
    """Return one of the report's tables in a form that page.vue can be given."""
    return table._asdict() | {"rows": [row._asdict() for row in table.rows]}


def _bill(model: Community, name: str) -> PageTable:
    year = model.ledger.window.year
    lines = lines_of_year(model.inputs, model.ledger.so_far, year, [name])[name]
    when = f"in year {year + 1} so far" if model.clock.years > 1 else "so far"
    caption = f"The bill {when} ({model.setup.currency})"
    return lines_table(caption, readings.sharing(model), lines)


def _saving(own: pd.Series) -> Iterator[dict[str, str]]:
    """Yield the rows that lead from the bills since the start to the saving."""
    unserved = own["baseline_bill"] - own["bill"] - own["saving"]
    has_plants = bool(round(own["plant_saving"], 2))
    with_plants = (own["saving"] + own["plant_saving"]) * has_plants
    # Each row's key, label and amount, and whether it is shown when the amount is 0.
    rows = [
        ("baseline_bill", "Bill today", own["baseline_bill"], True),
        ("alone_bill", "Bill alone", own["alone_bill"], True),
        ("bill", "Bill in the community", own["bill"], True),
        ("unserved", "Worth of energy not supplied", unserved, False),
        ("own_gain", "Saved by its own equipment", own["own_gain"], True),
        ("joining_gain", "Gained by joining", own["joining_gain"], True),
        ("fuel", "Further fuel, on no bill", own["fuel"], False),
        ("financing", "Loan or investor", -own["financing_billed"], False),
        ("saving", "Saving in all", own["saving"], True),
        ("plant_saving", "Its share of the plants' saving", own["plant_saving"], False),
        ("benefit", "Saving with that share", with_plants, False),
    ]
    for key, label, money, is_always_shown in rows:
        if is_always_shown or round(money, 2):
            yield {"key": key, "label": label, "figure": fixed(money, 2)}


def _owned(
    model: Community, name: str, standing: Standing
) -> Iterator[tuple[str, str]]:
    participants, year = model.inputs.participants, model.ledger.window.year
    column = participants.column[name]
    if standing.has_pv:
        is_known = not math.isnan(standing.pv_kwp)
        kwp = size(standing.pv_kwp, "kWp") if is_known else "Given by their output"
        yield "Solar panels", kwp
    if (battery := readings.batteries(model).get(name)) and battery.kwh:
        yield "Battery", size(battery.kwh, "kWh")
    for device in participants.members[column].devices:
        kw = model.agent(f"{name}.{device}").kw
        power = size(kw, "kW") if math.isfinite(kw) else ""
        yield capitalised(device.replace("_", " ")), power
    assets = readings.assets(model)
    for _, own in assets[assets["member"] == name].iterrows():
        verb, kwh = readings.main_energy(own)
        power = f"{size(own['kw'], 'kW')}, " * bool(own["kw"])
        yield (
            capitalised(asset_name(own["asset"])),
            f"{power}{amount(kwh, 'kWh')} {verb}",
        )
    idle = {own.name for own in participants.batteries if not own.kwh}
    for asset in (own for own in participants.owners if own not in idle):
        if share := model.ledger.owners(asset, year).get(name):
            yield f"Share of {asset}", rate(share, 3)
    if column < participants.consumers and not standing.is_outside:
        yield from ((own, "The community's") for own in participants.owned_by_community)


def _offer(model: Community, name: str) -> str:
    offers = model.offers()
    own = offers[offers["member"] == name]
    part = readings.last_step(model)
    it = f"In the {part} it" if part else "It"
    if own.empty:
        return f"{it} made no offer to the other members."
    offer, unit = own.iloc[0], f"{model.setup.currency}/kWh"
    is_ask = offer["side"] == "ask"
    said = f"{it} {'offered' if is_ask else 'asked for'} {energy(offer['kwh'])} kWh"
    if readings.sharing(model).traits.auction:
        bound = "at least" if is_ask else "at most"
        said += f", for {bound} {fixed(offer['limit_per_kwh'], 3)} {unit}"
    if not offer["traded_kwh"] > 0:
        return f"{said}, and no member {'took' if is_ask else 'gave'} any."
    per_kwh = offer["price_per_kwh"]
    terms = f"at {price(per_kwh)} {unit}" if per_kwh else "for free"
    outcome = f"{'gave' if is_ask else 'got'} {energy(offer['traded_kwh'])} kWh"
    return f"{said}, and {outcome} {terms}."


def _credits(model: Community, name: str) -> list[tuple[str, str]]:
    """Return a member's metered energy, and how the rule or scheme counted it."""
    booked, column = model.ledger.by_period, model.inputs.participants.column[name]
    kwh = {label: booked(key)[:, column].sum() for key, label in _CREDITS.items()}
    return [(label, energy(total)) for label, total in kwh.items() if round(total, 6)]
