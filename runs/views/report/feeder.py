"""Whether the street's cables and transformer can carry the plan."""

import math
from collections.abc import Iterator, Sequence

from commonwatt.runs.results import feeder_views
from commonwatt.runs.results.feeder import FeederResults
from commonwatt.runs.views import figures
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
)
from commonwatt.runs.views.report.wording import (
    DASH,
    amount,
    column,
    fixed,
    percent,
    size,
)

_MOST_LINES = 6
_PARTIAL = " Flows that did not converge are left out, and were probably worse."


def feeder(subject: Subject) -> Section:
    results, blocks = subject.results, list[Block]()
    if found := results.feeder:
        length = results.scenario.time.describe()
        partial = _PARTIAL * bool(found.not_converged)
        blocks = [
            Paragraph(_verdict(found, length), "lead"),
            *_tiles(found.totals),
            *chart(
                figures.feeder_loading,
                results,
                f"How hard the equipment works in {subject.period}, whichever way the "
                "power flows. In a long run, each point is a day's peak." + partial,
                "It rests on what passes each connection. Sharing on paper changes "
                "the bills, but only batteries and habits change this.",
            ),
            *chart(
                figures.feeder_voltages,
                results,
                "Demand pulls the voltage down and solar panels push it up, the more "
                "so the further along the cable." + partial,
                "The three phases are taken as equally loaded, and each interval at "
                "its mean power. Real extremes are wider.",
            ),
            *_busiest(found, length),
        ]
    return Section("feeder", "Can the feeder carry it?", [*blocks, *_variants(subject)])


def hosting(sentences: Sequence[str]) -> Section:
    lead, *others = sentences
    blocks = [
        Paragraph(lead, "lead"),
        *map(Paragraph, others),
        Paragraph(
            "All panels grow or shrink together, where the plan puts them, until an "
            "interval goes over a limit. The years that count are the first, and all "
            "until the last change of members or equipment. The feeder curtails "
            "nothing. Batteries keep their size and their way of working: one that is "
            "full by noon adds little.",
            "note",
        ),
    ]
    return Section("hosting", "How much solar the feeder takes", blocks)


def _verdict(found: FeederResults, length: str) -> str:
    over_h, cut_kwh = (
        found.totals[n] for n in ("over_limits_h", "feeder_curtailed_kwh")
    )
    words = [f"Yes: it stays within its limits over {length}."]
    if over_h:
        words = [f"Not at all times over {length}.", *found.warnings()]
    if cut_kwh:
        words.append(f"Its limits cut {amount(cut_kwh, 'kWh')} of generation.")
    return " ".join(words)


def _tiles(totals: dict[str, float]) -> Iterator[Tiles]:
    """Yield the feeder's extremes, unless a power flow failed and they are unknown."""
    if totals["not_converged_h"]:
        return
    drawn, fed = (fixed(totals[f"peak_{way}_kw"]) for way in ("import", "export"))
    label, key = "Transformer", "transformer_loading"
    if math.isnan(totals[key]):
        label, key = "Busiest line", "line_loading"
    yield Tiles(
        [
            Tile(label, percent(totals[key]), f"at most {drawn} kW in, {fed} kW out"),
            Tile("Voltage", _voltages(totals), "of the nominal"),
            Tile("Losses", amount(totals["losses_kwh"], "kWh"), "on nobody's bill"),
        ]
    )


def _busiest(found: FeederResults, length: str) -> Iterator[PageTable]:
    rows = [
        Row(
            f"{line['from']} to {line['to']}"
            if line["kind"] == "line"
            else f"Transformer at {line['to']}",
            [
                percent(line["peak_loading"]),
                size(line["overload_h"], "h"),
                amount(line["losses_kwh"], "kWh"),
            ],
        )
        for line in feeder_views.busiest(found, _MOST_LINES).to_dict("records")
    ]
    if rows:
        caption = f"The most loaded equipment over {length}"
        caption += ", where the flow converged" * bool(found.not_converged)
        yield PageTable(caption, ["", "Peak loading", "Over its limit", "Losses"], rows)


def _variants(subject: Subject) -> Iterator[PageTable]:
    rows = [
        Row(
            name,
            [
                percent(totals["transformer_loading"]),
                percent(totals["line_loading"]),
                _voltages(totals),
                size(totals["over_limits_h"], "h"),
                *column([totals["losses_kwh"], totals["feeder_curtailed_kwh"]]),
            ],
            name == subject.chosen,
        )
        for name, results in subject.variants.items()
        if results.feeder and (totals := results.feeder.totals)
    ]
    if rows:
        headings = ["Variant", "Transformer", "Busiest line", "Voltage", "Over limits"]
        headings += ["Losses, kWh", "Curtailed, kWh"]
        yield PageTable("Each variant's feeder, over the whole run", headings, rows)


def _voltages(totals: dict[str, float]) -> str:
    low, high = totals["min_voltage_pu"], totals["max_voltage_pu"]
    return DASH if math.isnan(low) else f"{fixed(100 * low, 1)}{DASH}{percent(high, 1)}"
