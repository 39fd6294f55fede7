"""Day-ahead prices from the ENTSO-E Transparency Platform, as CSV, xlsx or XML."""

import re
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element

from commonwatt.config.errors import InputError
from commonwatt.environment.readers.layout import Layout, ValueColumn
from commonwatt.environment.readers.limits import check_size
from commonwatt.environment.readers.sheet import Sheet
from commonwatt.environment.readers.table import matches
from commonwatt.environment.readers.time_columns import time_in
from commonwatt.environment.readers.units import currency_in

_PRICE = "day.ahead price.*"


def entsoe(sheet: Sheet) -> list[Layout]:
    """Read ENTSO-E's prices. Each row has a range of time, in the header's zone."""
    if not (table := sheet.find(_PRICE, r"mtu\b.*")):
        return []
    price, stamp = table.named(_PRICE)[0], table.named(r"mtu\b.*")[0]
    currencies = " ".join(table.cells("currency").unique().to_pylist())
    unit = f"{currency_in(f'{table.names[price]} {currencies}') or ''}/MWh"
    # Some areas have a second auction, whose prices are not the coupled market's.
    later = matches(table.cells("sequence"), r".*sequence [2-9]")
    notes: tuple[str, ...] = ()
    if later.any() and not later.all():
        table, notes = table.keeping(~later), ("only Sequence 1 is read.",)
    bidding_zone = next(
        (name for name in table.names if "|" in name), "Day-ahead price"
    )
    return [
        Layout(
            "entsoe",
            part,
            time_in(part, stamp),
            [ValueColumn(area or bidding_zone, price, "price", unit)],
            ("Europe/Brussels",),
            notes=notes,
        )
        for area, part in table.split_by(table.cells("area")).items()
        if matches(part.columns[stamp], r"\d.*").any()
    ]


def entsoe_records(document: Element) -> list[dict[str, str]]:
    """Return the points of the XML as rows like those of the CSV."""
    records: list[dict[str, str]] = []
    for series in document.iter("TimeSeries"):
        currency = series.findtext("currency_Unit.name", "").strip()
        sequence = series.findtext(
            "classificationSequence_AttributeInstanceComponent.position", "1"
        )
        for period in series.iter("Period"):
            start, step, count, prices = _period(period)
            check_size(len(records) + count, "rows")
            price = ""
            for at in range(count):
                # Curve A03 leaves out a point whose price is that of the one before.
                held = (
                    price if series.findtext("curveType", "").strip() == "A03" else ""
                )
                price = prices.get(at + 1, held)
                times = (f"{start + n * step:%Y-%m-%d %H:%M}" for n in (at, at + 1))
                records.append(
                    {
                        "MTU (UTC)": " - ".join(times),
                        "Area": series.findtext("in_Domain.mRID", ""),
                        "Sequence": f"Sequence {sequence.strip()}",
                        "Day-ahead Price": price,
                        "Currency": currency,
                    }
                )
    return records


def _period(period: Element) -> tuple[datetime, timedelta, int, dict[int, str]]:
    try:
        start, end = (
            datetime.fromisoformat(period.findtext(f"timeInterval/{side}", "").strip())
            for side in ("start", "end")
        )
        minutes = re.sub(r"PT(\d+)M", r"\1", period.findtext("resolution", ""))
        step = timedelta(minutes=int(minutes))
        prices = {
            int(point.findtext("position", "")): point.findtext("price.amount", "")
            for point in period.iter("Point")
        }
        return start, step, (end - start) // step, prices
    except (ValueError, TypeError, ArithmeticError):
        raise InputError(
            "has a Period whose interval, resolution or positions cannot be read",
            "Download it again, and use it as it comes.",
        ) from None
