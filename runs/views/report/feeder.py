"""Whether the street's cables and transformer can carry the plan."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from commonwatt.config.participants import GRID
from commonwatt.runs.results import feeder_views
from commonwatt.runs.results.feeder import FeederResults
from commonwatt.runs.results.run_data import RunData
from commonwatt.runs.views import figures
from commonwatt.runs.views.language import tr, tr_n
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Paragraph,
    Row,
    Section,
    Subject,
    Tile,
    Tiles,
    chart,
    sentences,
)
from commonwatt.runs.views.report.wording import (
    DASH,
    amount,
    column,
    fixed,
    listed,
    percent,
)

_MOST_LINES = 6


def feeder(subject: Subject) -> Section:
    results, blocks = subject.results, list[Block]()
    runs = subject.variants or {subject.chosen: results}
    if any(one.feeder for one in runs.values()):
        blocks.append(Paragraph(warning(subject) or _all_clear(subject), "lead"))
    for name, one in runs.items():
        if one.feeder and one.feeder.totals["over_limits_h"]:
            blocks.append(_overloads(one, one.feeder, name * bool(subject.variants)))
    blocks += _variants(subject)
    if results.feeder:
        blocks += _details(subject, results.feeder)
    return Section("feeder", tr("Can the feeder carry it?"), blocks)


def warning(subject: Subject) -> str:
    """Return a sentence on where the feeder is over its limits, if it is anywhere."""
    runs = subject.variants or {subject.chosen: subject.results}
    over = [
        n
        for n, one in runs.items()
        if one.feeder and one.feeder.totals["over_limits_h"]
    ]
    if not (over and subject.variants):
        return bool(over) * tr(
            "The feeder, which is the local network, cannot carry the plan at all "
            "times."
        )
    return tr_n(
        "The feeder, which is the local network, is overloaded in variant {names}.",
        "The feeder, which is the local network, is overloaded in variants {names}.",
        len(over),
        names=listed(over, 12),
    )


def _all_clear(subject: Subject) -> str:
    if names := [name for name, one in subject.variants.items() if one.feeder]:
        return tr(
            "Yes: it stays within its limits in {names}.", names=listed(names, 12)
        )
    return tr("Yes: it stays within its limits over {length}.", length=subject.length)


def _overloads(results: RunData, found: FeederResults, variant: str) -> PageTable:
    over = feeder_views.overloads(found, results.scenario.feeder)
    places = [
        f"{_name(line)} ({percent(line['peak_loading'])})"
        for line in over.equipment.to_dict("records")
    ]
    if over.nodes:
        places.append(tr("The voltage at {names}", names=listed(over.nodes, 4)))
    if found.not_converged:
        places.append(
            tr("The demand is at times too high for the flow to be calculated")
        )
    facts = {
        tr("Where"): "; ".join(
            places[: _MOST_LINES - 2] + places[_MOST_LINES - 2 :][-2:]
        ),
        tr("For how long"): tr(
            "{number} hours in all",
            number=wording.number(found.totals["over_limits_h"]),
        ),
    }
    if over.usual_hour is not None:
        days = listed((wording.span(*map(wording.day, own)) for own in over.days), 20)
        facts[tr("On which days")] = (
            f"{tr_n('{n} day', '{n} days', over.day_count)}: {days}"
        )
        hours = (
            f"{hour % 24:02}:00" for hour in (over.usual_hour, over.usual_hour + 1)
        )
        facts[tr("Most often at")] = wording.span(*hours)
    if len(found.years) > 1:
        facts[tr("In which years")] = listed(map(str, over.years), 30)
    caption = tr("Over its limits")
    if variant:
        caption = tr("Variant {name}: {verdict}", name=variant, verdict=caption)
    return PageTable(
        caption, [], [Row(k, [text]) for k, text in facts.items()], "words pairs"
    )


def _details(subject: Subject, found: FeederResults) -> Iterator[Block]:
    totals = found.totals
    said = tr("The rest of this section is about variant {name}.", name=subject.chosen)
    cut = tr(
        "The feeder's limits cut {energy} of generation.",
        energy=amount(totals["feeder_curtailed_kwh"], "kWh"),
    )
    if text := sentences(
        said * bool(subject.variants), cut * bool(totals["feeder_curtailed_kwh"])
    ):
        yield Paragraph(text)
    partial = bool(found.not_converged) * tr(
        "Flows that could not be calculated are left out, and were probably worse."
    )
    yield from _tiles(totals)
    yield from chart(
        figures.feeder_loading,
        subject.results,
        tr("The loading of the transformer and of the busiest line"),
        sentences(
            tr(
                "This is how hard the equipment works, whichever way the power flows. "
                "Over many days, each point is a day's peak."
            ),
            partial,
        ),
        tr(
            "It rests on what passes each connection. Sharing on paper changes the "
            "bills, but only batteries and habits change this."
        ),
    )
    yield from chart(
        figures.feeder_voltages,
        subject.results,
        tr("The highest and lowest voltage along the cable"),
        tr(
            "Demand pulls the voltage down and solar panels push it up, the more so "
            "the further along the cable."
        ),
        tr(
            "The three phases are taken as equally loaded, and each interval at its "
            "mean power. Real extremes are wider."
        ),
    )
    rows = [
        Row(
            _name(line),
            [
                percent(line["peak_loading"]),
                wording.number(line["overload_h"]),
                *column([line["losses_kwh"]]),
            ],
        )
        for line in feeder_views.busiest(found, _MOST_LINES).to_dict("records")
    ]
    if rows:
        headings = [
            "",
            tr("Peak loading"),
            tr("Hours over the limit"),
            f"{tr('Losses')}, kWh",
        ]
        yield PageTable(tr("The most loaded equipment"), headings, rows)


def _name(line: Mapping[str, Any]) -> str:
    if line["kind"] == "line":
        return tr(
            "Line from {start} to {end}",
            start=_node(line["from"]),
            end=_node(line["to"]),
        )
    if line["to"] == GRID:
        return tr("Transformer")
    return tr("Transformer at {name}", name=line["to"])


def _node(name: str) -> str:
    return tr("the grid") if name == GRID else name


def _tiles(totals: dict[str, float]) -> Iterator[Tiles]:
    """Yield the feeder's extremes, unless a power flow failed and they are unknown."""
    if totals["not_converged_h"]:
        return
    drawn, fed = (fixed(totals[f"peak_{way}_kw"]) for way in ("import", "export"))
    label, key = tr("Transformer"), "transformer_loading"
    if math.isnan(totals[key]):
        label, key = tr("Busiest line"), "line_loading"
    power = tr("at most {drawn} kW in, {fed} kW out", drawn=drawn, fed=fed)
    yield Tiles(
        [
            Tile(label, percent(totals[key]), power),
            Tile(tr("Voltage"), _voltages(totals), tr("of the nominal")),
            Tile(
                tr("Losses"),
                amount(totals["losses_kwh"], "kWh"),
                tr("on nobody's bill"),
            ),
        ]
    )


def _variants(subject: Subject) -> Iterator[PageTable]:
    rows = [
        Row(
            name,
            [
                percent(totals["transformer_loading"]),
                percent(totals["line_loading"]),
                _voltages(totals),
                wording.number(totals["over_limits_h"]),
                *column([totals["losses_kwh"], totals["feeder_curtailed_kwh"]]),
            ],
            name == subject.chosen,
        )
        for name, results in subject.variants.items()
        if results.feeder and (totals := results.feeder.totals)
    ]
    if rows:
        headings = [tr("Variant"), tr("Transformer"), tr("Busiest line"), tr("Voltage")]
        headings += [
            tr("Hours over the limit"),
            f"{tr('Losses')}, kWh",
            f"{tr('Curtailed')}, kWh",
        ]
        yield PageTable(tr("Each variant's feeder"), headings, rows)


def _voltages(totals: dict[str, float]) -> str:
    low, high = totals["min_voltage_pu"], totals["max_voltage_pu"]
    return DASH if math.isnan(low) else f"{fixed(100 * low, 1)}{DASH}{percent(high, 1)}"
