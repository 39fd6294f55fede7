"""What vehicles, appliances and heaters drew, and whether their needs were met."""

from commonwatt.runs.results.devices import by_kind, missed_needs
from commonwatt.runs.views.figures.devices import device_day
from commonwatt.runs.views.report.blocks import (
    Block,
    PageTable,
    Paragraph,
    Row,
    Section,
    Subject,
    chart,
)
from commonwatt.runs.views.report.wording import column

_HEADINGS = {
    "load_kwh": "Drawn, kWh",
    "from_storage_kwh": "Lent to the home, kWh",
    "missed_kwh": "Missed, kWh",
}


def devices(subject: Subject) -> Section:
    results, blocks = subject.results, list[Block]()
    if len(results.devices):
        missed = list(missed_needs(results.devices))
        verdict = "Not every need was met." if missed else "Every need was met."
        blocks = [
            Paragraph(" ".join([verdict, *missed]), "lead"),
            *chart(
                device_day,
                results,
                f"When the devices draw, on the mean day of {subject.period}.",
                "Today's bills assume the same devices without control, so the saving "
                "includes what shifting gains. Controls know the next day's prices, "
                "sun and habits exactly; real ones gain less.",
            ),
            _table(subject),
        ]
    return Section("devices", "Demand that can wait", blocks)


def _table(subject: Subject) -> PageTable:
    kinds = by_kind(subject.results.devices)
    shown = [
        name for name in _HEADINGS if name != "from_storage_kwh" or kinds[name].any()
    ]
    cells = zip(*(column(kinds[name]) for name in shown), strict=True)
    rows = [
        Row(
            f"{own['kind'].capitalize()}, {own['control']}".replace("_", " "),
            [f"{own['count']:,}", *amounts],
        )
        for own, amounts in zip(kinds.to_dict("records"), cells, strict=True)
    ]
    caption = f"Devices over {subject.results.scenario.time.describe()}"
    return PageTable(caption, ["", "Number", *map(_HEADINGS.__getitem__, shown)], rows)
