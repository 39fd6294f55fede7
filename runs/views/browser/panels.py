"""What the page shows of one interval, in words and figures ready to be laid out."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from commonwatt.runs.model import Community
from commonwatt.runs.results.assets import by_asset
from commonwatt.runs.views.browser import loading, readings
from commonwatt.runs.views.browser.charts import Charts
from commonwatt.runs.views.browser.feeder import FeederPicture
from commonwatt.runs.views.browser.marks import KINDS
from commonwatt.runs.views.browser.matrix import matrix, partners
from commonwatt.runs.views.browser.playback import Playback
from commonwatt.runs.views.labels import FLOWS
from commonwatt.runs.views.report.wording import (
    amount,
    energy,
    fixed,
    mass,
    percent,
    price,
    size,
)

_MOST_TRADES = 40
_MOST_PARTNERS = 4
_ARROWS = ("shared", "storage", "sold", "grid", "export")
_CREDITS = {
    "metered_import_kwh": "Drawn at its meter",
    "metered_export_kwh": "Fed in at its meter",
    "shared_in_kwh": "From neighbours",
    "credited_kwh": "Community energy used",
    "overflow_kwh": "Overflow into its battery",
    "grid_import_kwh": "From the grid",
    "grid_export_kwh": "To the grid",
}


def panels(
    playback: Playback, picture: FeederPicture, picked: str | None, days: int
) -> dict[str, Any]:
    model = playback.model
    every_trade, offers = readings.trades(model), model.offers()
    trades = readings.community_trades(model, every_trade)
    charts = Charts(playback, days, picked)
    member: dict[str, Any] | None = None
    listed = trades
    if picked:
        listed = every_trade[every_trade[["giver", "taker"]].eq(picked).any(axis=1)]
        member = {
            "name": picked,
            "about": " · ".join(_about(model, picked, picture.kinds[picked])),
            "partners": partners(playback.exchange, picked, _MOST_PARTNERS),
        }
        if voltage := loading.voltage(model, picked):
            member["about"] += f" · {voltage}"
        if picked in playback.inputs.participants.column:
            member["offer"] = _offer(model, offers[offers["member"] == picked])
            member["bill"] = list(_bill(model, picked))
            member["credits"] = _credits(model, picked)
            member["chart"] = charts.of_member()
    return {
        "tiles": [*_tiles(model), *loading.tiles(model)],
        "feeder": picture.draw(trades, picked),
        "key": _key(picture),
        "trades": _trades(listed),
        "more_trades": max(len(listed) - _MOST_TRADES, 0),
        "member": member,
        "charts": charts.of_community(offers),
        "matrix": matrix(playback.exchange, playback.inputs.participants, picked),
    }


def _tiles(model: Community) -> Iterator[list[str]]:
    totals, currency = readings.totals(model), model.setup.currency
    baseline = amount(totals["baseline_bill"], currency)
    yield [
        "Saved on bills",
        amount(totals["saving"], currency),
        f"so far, on {baseline}",
    ]
    sharing, shared = model.setup.sharing, "between members"
    if sharing.members_keep_unused:
        shared = f"in shares; {amount(totals['credited_kwh'], 'kWh')} used"
    yield ["Shared", amount(totals["shared_in_kwh"], "kWh"), shared]
    yield ["Self-sufficiency", percent(totals["self_sufficiency"]), "of energy used"]
    if not math.isnan(totals["co2_avoided_kg"]):
        baseline = mass(totals["baseline_co2_kg"])
        yield ["CO₂ avoided", mass(totals["co2_avoided_kg"]), f"of {baseline}"]
    kinds = by_asset(readings.assets(model)) if model.inputs.assets else pd.DataFrame()
    for name, own in kinds.iterrows():
        verb, kwh = _main_energy(own)
        cost = f", for {amount(own['cost'], currency)}" if own["cost"] else ""
        yield [str(name).capitalize(), amount(kwh, "kWh"), f"{verb} so far{cost}"]


def _main_energy(asset: pd.Series) -> tuple[str, float]:
    """Return whether an asset has mostly made or used energy, and how much."""
    if asset["load_kwh"] > asset["generation_kwh"]:
        return "used", asset["load_kwh"]
    return "made", asset["generation_kwh"]


def _key(picture: FeederPicture) -> dict[str, Any]:
    kinds = set(picture.kinds.values())
    needs = {"storage": "battery", "sold": "tertiary"}
    scale = picture.scale
    return {
        "kinds": picture.key(),
        "flows": [[f, FLOWS[f]] for f in _ARROWS if needs.get(f, "grid") in kinds],
        "widths": [[scale.width(kwh), f"{kwh:g} kWh"] for kwh in scale.samples()],
    }


def _trades(trades: pd.DataFrame) -> list[dict[str, str]]:
    return [
        {
            "giver": row.giver,
            "taker": row.taker,
            "flow": row.flow,
            "kwh": energy(row.kwh),
            "price": price(row.price_per_kwh),
        }
        for row in trades.head(_MOST_TRADES).itertuples()
    ]


def _about(model: Community, name: str, kind: str) -> Iterator[str]:
    yield KINDS[kind]
    inputs = model.inputs
    column = inputs.participants.column.get(name)
    history = model.ledger.history
    pv_kwp = history.pv_kwp(history.year) if history else inputs.pv_kwp
    if history and column is not None and history.outside[history.year, column]:
        yield "outside the community"
    if column is not None and pv_kwp[column] > 0:
        yield size(pv_kwp[column], "kWp")
    assets = readings.assets(model)
    for _, own in assets[assets["member"] == name].iterrows():
        verb, kwh = _main_energy(own)
        of_size = f" of {size(own['kw'], 'kW')}" if own["kw"] else ""
        yield f"{own['asset']}{of_size}, {amount(kwh, 'kWh')} {verb}"
    if (battery := readings.batteries(model).get(name)) and battery.kwh:
        yield f"battery of {size(battery.kwh, 'kWh')}, {percent(battery.soc)} full"
    member = None if column is None else inputs.participants.members[column]
    if member and (member.bids or not member.is_buyer):
        yield member.strategy.name


def _offer(model: Community, own: pd.DataFrame) -> str:
    part = readings.last_step(model)
    it = f"In the {part} it" if part else "It"
    if own.empty:
        return f"{it} made no offer to the other members."
    offer, unit = own.iloc[0], f"{model.setup.currency}/kWh"
    is_ask = offer["side"] == "ask"
    said = f"{it} {'offered' if is_ask else 'asked for'} {energy(offer['kwh'])} kWh"
    if model.setup.sharing.traits.auction:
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


def _bill(model: Community, name: str) -> Iterator[dict[str, Any]]:
    def row(label: str, value: float, key: str = "") -> dict[str, str]:
        return {"label": label, "figure": fixed(value, 2), "key": key}

    for label, value in readings.bill_lines(
        model, model.inputs.participants.column[name]
    ).items():
        yield row(label.replace("_", " "), value)
    own = readings.bills(model).loc[name]
    yield row("Bill", own["bill"], "bill")
    yield row("Alone, with its own equipment", own["alone_bill"], "alone_bill")
    yield row("Baseline", own["baseline_bill"], "baseline_bill")
    if unserved := round(own["baseline_bill"] - own["bill"] - own["saving"], 6):
        yield row("Cost of going without", unserved)
    yield row("Saving on the baseline", own["saving"], "saving")
