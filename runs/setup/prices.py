"""A first scenario's tariff, from such price files as serve its zone and its period."""

import re
from typing import Any

from commonwatt.config.errors import InputError
from commonwatt.environment.series.choice import Entry, by_role
from commonwatt.environment.series.roles import words
from commonwatt.environment.timeline import Timeline
from commonwatt.runs.setup.joining import Joined
from commonwatt.runs.setup.period import gaps_needed
from commonwatt.runs.setup.survey import Survey
from commonwatt.runs.setup.toml_text import PLACEHOLDER, Section

_BUY, _SELL, _MARGIN = 0.20, 0.05, 0.10
# How the markets' files name the area of each zone's country.
_AREAS = {
    "Europe/Lisbon": "portugal|pt",
    "Europe/Madrid": "spain|espana|es|peninsula|pcb|gen",
    "Europe/Rome": "pun|it",
    "Europe/Paris": "fr",
    "Europe/Brussels": "be",
    "Europe/Vienna": "at",
}
_USES = {
    "sell": r"sell|sale|export|feed in|surplus|excedent\w*|venda|venta",
    "buy": r"buy|purchase|import|retail|pvpc|compra",
}
_SAID = {"buy": "the price of buying", "sell": "the price of selling"}


def tariff_section(prices: list[Joined], timeline: Timeline, survey: Survey) -> Section:
    found: dict[str, dict[str, Any]] = {}
    # The latest file first, as it is the likeliest to be today's prices.
    for file in sorted(prices, key=lambda file: -file.cover.end_s):
        with survey.trying(file.paths):
            for use, entry in _uses(file, timeline.zone).items():
                keys = _column(file, entry, timeline, survey)
                said = _SAID.get(use, "the market's price")
                if use in found:
                    raise InputError(f"is not needed: another file gives {said}")
                found[use] = keys
                survey.use(file.paths, f'{said} ("{entry.name}")')

    market = found.get("market")
    keys = {"buy": _BUY, "sell": _SELL} | ({"sell": market} if market else {})
    remarks = {"buy": f"{PLACEHOLDER}: per kWh, with taxes"}
    remarks["sell"] = "" if market else f"{PLACEHOLDER}: per kWh"
    if market:
        keys["buy"] = {"market": market, "plus": _MARGIN}
        remarks["buy"] = f"{PLACEHOLDER}: plus, for network fees, margin and taxes"
    for use in found.keys() & _USES:
        keys[use], remarks[use] = found[use], ""
    note = (
        "Every member's, unless it has its own. Add charges and vat, or use a preset."
    )
    return Section("[tariff]", keys, [note], remarks)


def _uses(file: Joined, zone: str) -> dict[str, Entry]:
    """Which series is the price of buying, of selling, or the market's."""
    if file.first.format == "table":
        uses = {_use(entry.name): entry for entry in file.series}
        if len(uses) < len(file.series):
            raise InputError("has several prices", "Name one under [tariff] by hand.")
        if "market" in uses and len(uses) == 1:
            return {_use(file.first.path.stem): uses["market"]}
        return uses
    entry = by_role(list(file.series), "price", zone, [])
    area = _AREAS.get(zone, ".+")
    if not re.search(rf"\b({area})\b", words(entry.name)):
        raise InputError(f'is for "{entry.name}", which is not the market of {zone}')
    said = f"{file.first.format} {file.first.title} {file.first.path.stem}"
    # A market's report speaks of the energy bought and sold, so only these words count.
    retail = re.findall(r"pvpc|excedent\w*|surplus", words(said))
    return {_use(" ".join(retail)): entry}


def _use(name: str) -> str:
    named = (
        use for use, said in _USES.items() if re.search(rf"\b({said})\b", words(name))
    )
    return next(named, "market")


def _column(
    file: Joined, entry: Entry, timeline: Timeline, survey: Survey
) -> dict[str, Any]:
    gaps = gaps_needed(
        file, lambda read: read.price_per_kwh(timeline, column=entry.name, unit=None)
    )
    # A year of daily files is better named by its folder.
    folder = file.paths[0].parent
    is_whole = len(file.paths) > 1 and {*folder.iterdir()} == {*file.paths}
    is_whole &= folder.resolve() != survey.home.resolve()
    return {
        "file": survey.names((folder,) if is_whole else file.paths),
        "column": entry.name if len(file.series) > 1 else None,
        "gaps": gaps,
    }
