"""The scenario's own charts, and the batteries' use."""

from functools import partial

from commonwatt.runs.views.figures.own import scenario_chart
from commonwatt.runs.views.language import tr
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Row,
    Section,
    Subject,
    chart,
)
from commonwatt.runs.views.report.wording import fixed, size

_MOST_BATTERIES = 24


def charts(subject: Subject) -> Section:
    runs = subject.variants or subject.results
    blocks: list[Block] = []
    for own in subject.results.scenario.chart:
        draw = partial(scenario_chart, title=own.title)
        blocks += chart(draw, runs, own.title, own.title, own.note)
    return Section("charts", tr("The study in charts"), blocks)


def batteries(subject: Subject) -> Section:
    table, blocks = subject.results.batteries, []
    rows = [
        Row(
            row.battery,
            [
                size(row.kwh, "kWh"),
                *map(fixed, (row.discharged_kwh, row.cycles, row.replacements)),
            ],
        )
        for row in table.itertuples()
    ]
    if 0 < len(rows) <= _MOST_BATTERIES and subject.results.scenario.time.years:
        headings = [tr("Battery"), tr("Size"), tr("Delivered (kWh)")]
        headings += [tr("Full cycles"), tr("Replacements")]
        caption = wording.capitalised(tr("over {length}", length=subject.length))
        blocks.append(PageTable(caption, headings, rows))
    return Section("batteries", tr("How hard the batteries work"), blocks)
