"""What vehicles, appliances and heaters drew, and whether their needs were met."""

from commonwatt.runs.results.devices import by_kind
from commonwatt.runs.views.figures.devices import device_day
from commonwatt.runs.views.language import tr, translatable
from commonwatt.runs.views.report import wording
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Paragraph,
    Row,
    Section,
    Subject,
    chart,
)
from commonwatt.runs.views.report.wording import column, fixed, listed

_HEADINGS = {
    "load_kwh": translatable("Consumed"),
    "from_storage_kwh": translatable("Lent to the home"),
    "missed_kwh": translatable("Not supplied"),
}
_KINDS = {
    "vehicle": translatable("Vehicles"),
    "appliance": translatable("Appliances"),
    "water_heater": translatable("Water heaters"),
    "flexible": translatable("Other flexible demand"),
    "heat_pump": translatable("Heat pumps"),
}
_CONTROLS = {
    "at_once": translatable("at once"),
    "solar": translatable("with the sun"),
    "cheapest": translatable("in the cheapest hours"),
    "market": translatable("at the community's prices"),
    "coordinated": translatable("coordinated"),
    "vehicle_to_home": translatable("also supplying the home"),
}


def devices(subject: Subject) -> Section:
    results, blocks = subject.results, list[Block]()
    if len(results.devices):
        blocks = [
            Paragraph(subject.verdict(_verdict(subject)), "lead"),
            *chart(
                device_day,
                results,
                tr("The devices' power through an average day"),
                tr(
                    "Today's bills assume the same devices without control, so the "
                    "saving includes what shifting gains."
                ),
                _foresight(subject),
            ),
            _table(subject),
        ]
    return Section("devices", tr("Demand that can wait"), blocks)


def _foresight(subject: Subject) -> str:
    members = subject.results.inputs.participants.members
    if all(member.forecast_days for member in members if member.devices):
        return tr("Controls know only what has happened on earlier days.")
    return tr(
        "Controls know the next day's prices, sun and habits exactly; real ones gain "
        "less."
    )


def _verdict(subject: Subject) -> str:
    table = subject.results.devices
    missed = table[table["missed_days"] > 0]
    if missed.empty:
        return tr("Every need was met.")
    return tr(
        "Not every need was met: {energy} was lacking, for {members}.",
        energy=f"{wording.energy(missed['missed_kwh'].sum())} kWh",
        members=listed(dict.fromkeys(missed["member"]), 4),
    )


def _table(subject: Subject) -> PageTable:
    kinds = by_kind(subject.results.devices)
    shown = [n for n in _HEADINGS if n != "from_storage_kwh" or kinds[n].any()]
    cells = zip(*(column(kinds[name]) for name in shown), strict=True)
    rows = [
        Row(
            f"{tr(_KINDS[own['kind']])}, {tr(_CONTROLS[own['control']])}",
            [fixed(own["count"]), *amounts],
        )
        for own, amounts in zip(kinds.to_dict("records"), cells, strict=True)
    ]
    caption = wording.capitalised(tr("over {length}", length=subject.length))
    headings = ["", tr("Number"), *(f"{tr(_HEADINGS[name])}, kWh" for name in shown)]
    return PageTable(caption, headings, rows)
